//! The examples in the README and docs/ do what they say.
//!
//! In a `console` block, each line that starts with `$ ` is run, and the lines under it must come
//! out in that order. `…` stands for anything, and white space is not compared. A block marked
//! `console roughly` shows a search's result: whole lines, whose numbers may be off by a tenth.
#![cfg(unix)]

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::client::project_file;
use crate::process::Server;

fn squeezed(text: &str) -> String {
    text.split_whitespace().collect()
}

fn pages() -> impl Iterator<Item = PathBuf> {
    (fs::read_dir(project_file("docs")).unwrap().map(|entry| entry.unwrap().path()))
        .chain([project_file("README.md")])
        .filter(|page| page.extension().is_some_and(|kind| kind == "md"))
}

fn has_pieces(printed: &str, shown: &str) -> bool {
    let all = squeezed(printed);
    let mut pieces = shown.split('…').map(squeezed);
    pieces.try_fold(all.as_str(), |rest, piece| Some(rest.split_once(&piece)?.1)).is_some()
}

fn has_lines_roughly(printed: &str, shown: &str) -> bool {
    let number = |word: &str| word.trim_matches(['(', ')', ',', '.']).parse::<f64>();
    let is_near = |(a, b): (&str, &str)| match (number(a), number(b)) {
        (Ok(a), Ok(b)) => (a - b).abs() <= 0.1 * a.abs() + 0.2,
        _ => a == b,
    };
    let is_like = |a: &str, b: &str| {
        let [a, b] = [a, b].map(str::split_whitespace);
        a.clone().count() == b.clone().count() && a.zip(b).all(is_near)
    };
    let mut rest = printed.lines();
    shown.lines().filter(|line| *line != "…").all(|line| rest.any(|own| is_like(line, own)))
}

fn run(command: &str, directory: &Path, port: u16) -> String {
    let binaries = Path::new(env!("CARGO_BIN_EXE_platoon")).parent().unwrap();
    let output = Command::new("sh")
        .args(["-c", &command.replace("localhost:8080", &format!("127.0.0.1:{port}"))])
        .env("PATH", format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap()))
        .env("no_proxy", "127.0.0.1")
        .current_dir(directory)
        .output()
        .unwrap();
    assert!(output.status.success(), "{command}\n{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8_lossy(&output.stdout).into_owned()
}

#[test]
fn console_examples_print_what_is_shown() {
    let mut missing = vec!["curl", "jq"];
    missing.retain(|tool| Command::new(tool).arg("--version").output().is_err());
    assert!(missing.is_empty() || std::env::var_os("PLATOON_CI").is_none(), "install {missing:?}");
    let (server, directory) = (Server::start(&[]), tempfile::tempdir().unwrap());
    std::os::unix::fs::symlink(project_file("examples"), directory.path().join("examples"))
        .unwrap();
    let (mut commands, mut wrong) = (0, Vec::new());
    for page in pages() {
        let text = fs::read_to_string(page).unwrap().replace("\\\n", "");
        for block in text.split("```console").skip(1).map(|rest| rest.split("```").next().unwrap())
        {
            for (command, shown) in block
                .split("\n$ ")
                .skip(1)
                .map(|entry| entry.split_once('\n').unwrap_or((entry, "")))
            {
                if !missing.iter().any(|tool| block.contains(tool)) {
                    let printed = run(command, directory.path(), server.port);
                    let has =
                        if block.starts_with(" roughly") { has_lines_roughly } else { has_pieces };
                    if !has(&printed, shown) {
                        wrong.push(format!(
                            "{command}\nshould print\n{shown}\nbut prints\n{printed}"
                        ));
                    }
                    commands += 1;
                }
            }
        }
    }
    assert!(commands > 0 && wrong.is_empty(), "{}", wrong.join("\n"));
}

/// As GitHub names a heading in a link.
fn anchor(heading: &str) -> String {
    let is_kept = |letter: &char| letter.is_alphanumeric() || " -_".contains(*letter);
    heading.trim().to_lowercase().replace(' ', "-").chars().filter(is_kept).collect()
}

#[test]
fn every_link_leads_somewhere_and_the_readme_lists_every_page() {
    let readme = fs::read_to_string(project_file("README.md")).unwrap();
    let mut broken = Vec::new();
    for page in pages() {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(name == "README.md" || readme.contains(&format!("(docs/{name})")), "{name}");
        let text = fs::read_to_string(&page).unwrap();
        let links = text.split("](").skip(1).filter_map(|rest| rest.split(')').next());
        for link in links.filter(|link| !link.starts_with("http")) {
            let (file, place) = link.split_once('#').unwrap_or((link, ""));
            let file = page.with_file_name(if file.is_empty() { name } else { file });
            let has_place = |text: String| {
                let mut headings = text.lines().filter(|line| line.starts_with('#'));
                headings.any(|line| anchor(line.trim_start_matches('#')) == place)
            };
            if !file.exists()
                || !(place.is_empty() || fs::read_to_string(file).is_ok_and(has_place))
            {
                broken.push(format!("{name}: {link}"));
            }
        }
    }
    assert_eq!(broken, [""; 0]);
}
