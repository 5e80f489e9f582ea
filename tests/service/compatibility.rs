//! What was released keeps working. The files in `tests/data/released` are never edited: a release
//! adds its own directory, with `checks/record_release.py`.

use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::cli::platoon;
use crate::client::*;

#[derive(Clone, Copy, PartialEq)]
enum Promise {
    /// Every field is still there, and every number is within 1 % of what it was.
    Values,
    /// Every field is still there, with the same type. A search or a simulation may get better.
    Fields,
}

fn assert_kept(promise: Promise, then: &Value, now: &Value, place: &str) {
    match (then, now) {
        (Value::Object(fields), Value::Object(_)) => {
            for (name, then) in fields {
                assert_kept(promise, then, &now[name], &format!("{place}/{name}"));
            }
        }
        (Value::Array(then), Value::Array(now)) if then.len() <= now.len() => {
            for (index, (then, now)) in then.iter().zip(now).enumerate() {
                assert_kept(promise, then, now, &format!("{place}/{index}"));
            }
        }
        _ if promise == Promise::Fields
            && std::mem::discriminant(then) == std::mem::discriminant(now) => {}
        (Value::Number(_), Value::Number(_))
            if (number(then) - number(now)).abs() <= 0.01 * number(then).abs() + 1e-6 => {}
        _ => assert_eq!(then, now, "{place}"),
    }
}

/// The files of every release whose names start so.
fn released(name: &str) -> Vec<PathBuf> {
    let listed = |directory: PathBuf| directory.read_dir().unwrap().map(|own| own.unwrap().path());
    let mut files: Vec<PathBuf> = listed(project_file("tests/data/released"))
        .flat_map(listed)
        .filter(|file| file.file_name().unwrap().to_str().unwrap().starts_with(name))
        .collect();
    assert!(!files.is_empty(), "no release has {name}");
    files.sort();
    files
}

fn json_in(file: &Path) -> Value {
    serde_json::from_slice(&std::fs::read(file).unwrap()).unwrap()
}

pub struct Exchange {
    pub route: String,
    pub media_type: String,
    pub body: String,
    recorded: Value,
}

/// Each release's requests, the oldest first.
pub fn exchanges() -> Vec<Vec<Exchange>> {
    let read = |line: &str| {
        let recorded: Value = serde_json::from_str(line).unwrap();
        let [route, media_type, body] =
            ["route", "media_type", "body"].map(|field| recorded[field].as_str().unwrap().into());
        Exchange { route, media_type, body, recorded }
    };
    let lines = |file| std::fs::read_to_string(file).unwrap().lines().map(read).collect();
    released("exchanges").iter().map(lines).collect()
}

#[test]
fn every_release_has_its_requests_and_a_network() {
    let releases = project_file("tests/data/released").read_dir().unwrap().count();
    assert_eq!([exchanges().len(), released("network.json").len()], [releases; 2]);
    assert!(exchanges().iter().all(|release| release.len() > 20));
}

#[test]
fn released_requests_get_the_answers_that_they_got() {
    for Exchange { route, media_type, body, recorded } in exchanges().into_iter().flatten() {
        let reply = send("POST", &route, &[("content-type", &media_type)], body);
        assert_eq!(reply.status, 200, "{route}");
        if let Some(answered) = recorded.get("answer_type") {
            assert_eq!(reply.header("content-type"), answered, "{route}");
        }
        match (recorded.get("answer"), recorded.get("fields")) {
            (Some(Value::String(file)), _) => assert_eq!(reply.text(), file, "{route}"),
            (Some(answer), _) => assert_kept(Promise::Values, answer, &reply.json(), &route),
            (_, Some(fields)) => assert_kept(Promise::Fields, fields, &reply.json(), &route),
            _ => assert!(!reply.body.is_empty(), "{route}"),
        }
    }
}

/// The names that a schema gives to fields and to choices, also in its parts.
fn names_in(schema: &Value) -> Vec<&str> {
    let listed = |key: &str| schema[key].as_array().into_iter().flatten();
    let fields = schema["properties"].as_object().into_iter().flatten();
    (fields.map(|(name, _)| name.as_str()))
        .chain(listed("enum").filter_map(Value::as_str))
        .chain(listed("allOf").chain(listed("oneOf")).flat_map(names_in))
        .collect()
}

#[test]
fn released_options_fields_and_flags_are_still_there() {
    let specification = get("/openapi.json").ok();
    let mut lost = Vec::new();
    for interface in released("interface").iter().map(|file| json_in(file)) {
        let mut hold = |kind: &str, names_now: &dyn Fn(&str) -> Vec<String>| {
            for (owner, names) in interface[kind].as_object().unwrap() {
                let now = names_now(owner);
                let names = names.as_str().unwrap().split_whitespace();
                let missing = names.filter(|name| !now.iter().any(|own| own == name));
                lost.extend(missing.map(|name| format!("{owner}: {name}")));
            }
        };
        hold("routes", &|route| {
            let (method, path) = route.split_once(' ').unwrap();
            let operation = &specification["paths"][path][method];
            let options = operation["parameters"].as_array().into_iter().flatten();
            (options.map(|option| &option["name"]).chain([&operation["operationId"]]))
                .filter_map(|name| Some(name.as_str()?.to_owned()))
                .collect()
        });
        hold("schemas", &|name| {
            let schema = &specification["components"]["schemas"][name];
            names_in(schema).into_iter().map(String::from).collect()
        });
        hold("commands", &|command| {
            let help = platoon(&std::env::temp_dir(), &[command, "--help"]).stdout;
            help.split([' ', ',', '\n']).map(String::from).collect()
        });
    }
    assert_eq!(lost, [""; 0]);
}

/// Opens each saved file with a command that writes it again.
fn reopened(name: &str, command: &[&str]) -> Vec<[Value; 2]> {
    let reopen = |saved: &PathBuf| {
        let directory = tempfile::tempdir().unwrap();
        let files = [saved.to_str().unwrap(), "-o", "again.json"];
        let ran = platoon(directory.path(), &[command, &files].concat());
        assert!(ran.succeeded, "{saved:?}: {}", ran.stderr);
        [json_in(saved), json_in(&directory.path().join("again.json"))]
    };
    released(name).iter().map(reopen).collect()
}

#[test]
fn a_saved_network_opens_whole() {
    for [saved, again] in reopened("network", &["optimize"]) {
        assert_kept(Promise::Values, &with_offsets(&saved, &offsets(&again)), &again, "");
    }
}

#[test]
fn a_saved_street_opens_whole() {
    for [saved, again] in reopened("street", &["convert", "--to", "street"]) {
        assert_kept(Promise::Values, &saved, &again, "");
    }
}
