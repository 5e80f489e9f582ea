//! Lists the workbench's files for `http::workbench`, so that nobody keeps that list by hand.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn list(directory: &Path, route: &str, entries: &mut Vec<String>) -> io::Result<()> {
    for entry in fs::read_dir(directory)? {
        let entry = entry?;
        let (path, route) = (entry.path(), format!("{route}/{}", entry.file_name().display()));
        if path.is_dir() {
            list(&path, &route, entries)?;
        } else if path.extension().is_some_and(|end| end == "js" || end == "css" || end == "svg") {
            let file = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/src\", {route:?})");
            entries.push(format!("({route:?}, include_str!({file}))"));
        }
    }
    Ok(())
}

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=src/web");
    let mut entries = Vec::new();
    list(Path::new("src/web"), "/web", &mut entries)?;
    entries.sort();
    let directory = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(directory.join("workbench.rs"), format!("[{}]", entries.join(",\n")))
}
