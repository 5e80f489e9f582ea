//! Dependencies run one way: `cli`, `http` → `formats`, `render` → `api` → `model`.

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
