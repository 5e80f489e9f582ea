//! Reading within a limit, and writing whole or not at all.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::Failure;

pub fn read(path: &Path, most_bytes: usize) -> Result<Vec<u8>, Failure> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(most_bytes as u64 + 1).read_to_end(&mut bytes))
        .map_err(|error| format!("cannot read {}: {error}", path.display()))?;
    if bytes.len() > most_bytes {
        return Err(format!(
            "{} is over the limit of {} MiB. Split it.",
            path.display(),
            most_bytes >> 20
        ));
    }
    Ok(bytes)
}

/// A file that is known to be writable before a long search starts.
pub struct Output(PathBuf);

impl Output {
    pub fn check(path: &Path) -> Result<Self, Failure> {
        // Through a link to its target, so that the link stays one.
        let output = Self(fs::canonicalize(path).unwrap_or_else(|_| path.to_owned()));
        if output.0.is_dir() {
            return Err(format!(
                "cannot write {}: it is a directory. Name a file.",
                path.display()
            ));
        }
        if !output.is_stream() {
            output.draft().map_err(|error| output.failure(&error))?;
        }
        Ok(output)
    }

    /// Refuses to replace an input with something of another kind.
    pub fn keep<'a>(&self, mut inputs: impl Iterator<Item = &'a Path>) -> Result<(), Failure> {
        let lost = inputs.find(|input| fs::canonicalize(input).is_ok_and(|input| input == self.0));
        lost.map_or(Ok(()), |input| {
            Err(format!(
                "{} is an input, and would be lost. Name another file with -o.",
                input.display()
            ))
        })
    }

    /// Writes beside the target and then renames, so that a failure leaves what was there.
    pub fn write(&self, bytes: &[u8]) -> Result<(), Failure> {
        let replace = || {
            let mut draft = self.draft()?;
            draft.write_all(bytes)?;
            if let Ok(existing) = fs::metadata(&self.0) {
                draft.as_file().set_permissions(existing.permissions())?;
            }
            draft.as_file().sync_all()?;
            draft.persist(&self.0).map(drop).map_err(io::Error::from)
        };
        if self.is_stream() { fs::write(&self.0, bytes) } else { replace() }
            .map_err(|error| self.failure(&error))
    }

    /// A pipe or a device, which must be written to and not replaced.
    fn is_stream(&self) -> bool {
        fs::metadata(&self.0).is_ok_and(|existing| !existing.is_file())
    }

    fn draft(&self) -> io::Result<tempfile::NamedTempFile> {
        let directory = self
            .0
            .parent()
            .filter(|parent| !parent.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        // Opened as any new file is, so that it gets the usual permissions.
        tempfile::Builder::new()
            .prefix(".platoon")
            .make_in(directory, |path| File::create_new(path))
    }

    fn failure(&self, error: &io::Error) -> Failure {
        format!(
            "cannot write {}: {}. Check that its directory exists and can be written to.",
            self.0.display(),
            error.kind()
        )
    }
}
