//! The models' and the search's answers, so that none moves by accident. They are
//! Platoon's own and prove nothing right. After a change that should move them, run this with `PIN=1`.
// Another platform's logarithms may differ in their last bit, and one vehicle then changes a whole run.
#![cfg(all(target_os = "linux", target_arch = "x86_64", target_env = "gnu"))]

use serde_json::Value;

use crate::cli::platoon;
use crate::client::*;

#[test]
fn no_answer_has_moved() {
    let path = project_file("tests/data/pinned.json");
    let pinned: Value = serde_json::from_slice(&std::fs::read(&path).unwrap()).unwrap();
    let mut found = pinned.clone();
    for (command, figures) in found.as_object_mut().unwrap() {
        let ran =
            platoon(&project_file(""), &command.split(' ').chain(["--json"]).collect::<Vec<_>>());
        let answer: Value = serde_json::from_str(&ran.stdout).expect(&ran.stderr);
        for (pointer, figure) in figures.as_object_mut().unwrap() {
            *figure = answer.pointer(pointer).expect(pointer).clone();
        }
    }
    if std::env::var_os("PIN").is_some() {
        return std::fs::write(path, format!("{found:#}\n")).unwrap();
    }
    for (command, figures) in pinned.as_object().unwrap() {
        for (pointer, figure) in figures.as_object().unwrap() {
            let now = number(&found[command][pointer]);
            assert!(
                (now - number(figure)).abs() < 1e-9,
                "{command}: {pointer} is {now}, not {figure}"
            );
        }
    }
}
