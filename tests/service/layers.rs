//! Dependencies run one way: `cli`, `http` → `formats`, `render` → `api` → `model`.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use crate::client::project_file;

fn sources(directory: &Path) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap().path());
    entries.flat_map(|path| if path.is_dir() { sources(&path) } else { vec![path] }).collect()
}

#[test]
fn no_layer_reaches_upwards() {
    let outside = [
        "axum",
        "tokio",
        "clap",
        "std::fs",
        "std::env",
        "std::net",
        "println!",
        "crate::http",
        "crate::cli",
    ];
    for (layer, also_forbidden) in [
        (
            "model",
            &[
                "serde",
                "utoipa",
                "std::time",
                "std::io",
                "crate::api",
                "crate::formats",
                "crate::render",
            ][..],
        ),
        ("api", &["crate::formats", "crate::render"]),
        ("formats", &["crate::model", "crate::render"]),
        ("render", &["crate::model", "crate::formats"]),
    ] {
        for path in sources(&project_file("src").join(layer)) {
            let text = std::fs::read_to_string(&path).unwrap();
            let code = text
                .lines()
                .filter(|line| !line.trim_start().starts_with("//"))
                .collect::<String>();
            for name in outside.iter().chain(also_forbidden).chain(&["use crate::{", "use std::{"])
            {
                assert!(!code.contains(name), "{} uses {name}", path.display());
            }
        }
    }
}

type Module = Vec<String>;

/// The paths that a `use` names, such as `a::b` and `a::c` for `a::{b, c}`.
fn paths(tree: &str) -> Vec<Module> {
    let (mut all, mut path, mut open) = (Vec::new(), Module::new(), Vec::new());
    for piece in tree.split_inclusive(['{', '}', ',', ';']) {
        let names = piece.trim_end_matches(['{', '}', ',', ';']).split("::");
        path.extend(names.filter_map(|name| name.split_whitespace().next()).map(str::to_owned));
        if piece.ends_with('{') {
            open.push(path.len());
            continue;
        }
        all.push(path.clone());
        open.pop_if(|_| piece.ends_with('}'));
        path.truncate(open.last().copied().unwrap_or(0));
    }
    all
}

/// The files and directories that import, directly or not, a sibling that imports them.
fn circles(files: &[(Module, String)]) -> BTreeSet<String> {
    let mut edges = BTreeSet::new();
    for (module, text) in files {
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let trees = code.split_inclusive(';').filter_map(|line| line.rsplit_once("use "));
        for path in trees.flat_map(|(_, tree)| paths(tree)) {
            let ups = path.iter().take_while(|name| *name == "super").count();
            let target = match path.first().map(String::as_str) {
                Some("crate") => path[1..].to_vec(),
                Some("super") => [&module[..module.len() - ups], &path[ups..]].concat(),
                _ => continue,
            };
            let Some(fork) = module.iter().zip(&target).position(|(a, b)| a != b) else { continue };
            edges.insert((module[..=fork].join("/"), target[..=fork].join("/")));
        }
    }
    // What is left once every edge that no other continues, or leads to, is gone.
    loop {
        let before = edges.clone();
        edges.retain(|(from, to)| {
            before.iter().any(|edge| edge.0 == *to) && before.iter().any(|edge| edge.1 == *from)
        });
        if edges == before {
            return edges.into_iter().map(|edge| edge.0).collect();
        }
    }
}

#[test]
fn no_siblings_import_each_other() {
    let module = |path: &str| -> Module {
        let names = path.trim_end_matches(".rs").split(['/', '\\']);
        names.filter(|name| *name != "mod").map(str::to_owned).collect()
    };
    let control = [
        ("a/b.rs", "use super::{c::C, e};"),
        ("a/c/d.rs", "use crate::a::b::{self, B};"),
        ("a/e.rs", "use super::A;"),
    ];
    let control = control.map(|(path, text)| (module(path), text.to_owned()));
    assert_eq!(Vec::from_iter(circles(&control)), ["a/b", "a/c"]);

    let root = project_file("src");
    let files: Vec<_> = (sources(&root).iter())
        .filter(|path| path.extension().is_some_and(|kind| kind == "rs"))
        .map(|path| {
            let name = path.strip_prefix(&root).unwrap().to_str().unwrap();
            (module(name), std::fs::read_to_string(path).unwrap())
        })
        .collect();
    assert_eq!(circles(&files), BTreeSet::new());
}

#[test]
fn every_unit_test_is_in_a_file_that_is_run() {
    let run = std::fs::read_to_string(crate::client::project_file("tests/units.rs")).unwrap();
    let mut waiting = vec![crate::client::project_file("src")];
    while let Some(path) = waiting.pop() {
        if let Ok(entries) = std::fs::read_dir(&path) {
            waiting.extend(
                entries.map(|entry| entry.unwrap().path()).filter(|path| !path.ends_with("model")),
            );
        } else if std::fs::read_to_string(&path).is_ok_and(|text| text.contains("#[cfg(test)]")) {
            let name = path.file_stem().unwrap().display();
            assert!(
                run.contains(&format!("mod {name};")),
                "add {} to tests/units.rs",
                path.display()
            );
        }
    }
}
