//! `platoon optimize` on network documents, and `platoon openapi`.

use std::fs;
use std::path::Path;
use std::process::Command;

use crate::client::*;

pub struct Ran {
    pub succeeded: bool,
    pub stdout: String,
    pub stderr: String,
}

pub fn platoon(directory: &Path, arguments: &[&str]) -> Ran {
    let output = Command::new(env!("CARGO_BIN_EXE_platoon"))
        .current_dir(directory)
        .args(arguments)
        .output()
        .unwrap();
    let text = |bytes| String::from_utf8(bytes).unwrap();
    Ran {
        succeeded: output.status.success(),
        stdout: text(output.stdout),
        stderr: text(output.stderr),
    }
}

#[test]
fn a_document_is_retimed_in_place_and_only_its_offsets_change() {
    let directory = tempfile::tempdir().unwrap();
    let original = fs::read_to_string(project_file("examples/two-signals.json"))
        .unwrap()
        .replace('\n', "\r\n");
    let signal_b = r#"{"id": "B", "offset_s": 0}"#;
    for posted in [signal_b, r#"{"id": "B"}"#, r#"{"id": "B", "offset_s": null}"#] {
        fs::write(
            directory.path().join("plan.json"),
            format!("\u{feff}{}", original.replace(signal_b, posted)),
        )
        .unwrap();
        let ran = platoon(directory.path(), &["optimize", "plan.json", "-o", "plan.json"]);
        assert!(
            ran.succeeded && ran.stdout.contains("9.77   4.49  -54.0 %"),
            "{}{}",
            ran.stdout,
            ran.stderr
        );
        let expected =
            format!("\u{feff}{}", original.replace(signal_b, r#"{"id": "B", "offset_s": 25}"#));
        assert_eq!(fs::read_to_string(directory.path().join("plan.json")).unwrap(), expected);
        assert_eq!(fs::read_dir(directory.path()).unwrap().count(), 1);
    }
}

#[test]
fn a_failure_explains_itself_and_leaves_the_output_alone() {
    let directory = tempfile::tempdir().unwrap();
    fs::write(
        directory.path().join("bad.json"),
        with(&example("two-signals.json"), &[("/cycle_s", 20.into())]).to_string(),
    )
    .unwrap();
    fs::write(directory.path().join("out.json"), "kept").unwrap();
    for (input, output, words) in [
        ("bad.json", "out.json", "/links/1/greens/0/duration_s: This green lasts 30 s"),
        ("absent.json", "out.json", "cannot read absent.json"),
        ("bad.json", "absent/out.json", "cannot write absent/out.json"),
    ] {
        let ran = platoon(directory.path(), &["optimize", input, "-o", output]);
        assert!(!ran.succeeded && ran.stderr.contains(words), "{}", ran.stderr);
    }
    assert_eq!(fs::read_to_string(directory.path().join("out.json")).unwrap(), "kept");
}

#[test]
fn openapi_prints_what_the_service_serves() {
    assert_eq!(platoon(&project_file(""), &["openapi"]).stdout, get("/openapi.json").text());
}

#[test]
fn a_flag_is_held_to_the_bounds_of_its_route() {
    for (flag, advice) in [
        ("--change=", "offsets, splits, cycle, order"),
        ("--min-cycle-s=9", "use a number from 10 to 600"),
        ("--seed=1.5", "--seed"),
        ("--effort=most", "quick, standard, thorough"),
    ] {
        let ran = platoon(&project_file("examples"), &["retime", "junction.json", flag]);
        assert!(!ran.succeeded && ran.stderr.contains(advice), "{flag}: {}", ran.stderr);
    }
}
