//! Reads the file, or the SUMO files, that a command was given.

use std::path::{Path, PathBuf};

use super::flags::InputFlags;
use super::{Failure, files};
use crate::api::Cancel;
use crate::api::exchange::{Imported, NewOffsets, SumoOptions, UtdfOptions};
use crate::api::{Problem, limits};
use crate::formats::sumo::{self, Scenario};
use crate::formats::{Exported, File, document, utdf};

pub struct Input<'a> {
    flags: &'a InputFlags,
    /// The one file, or else the net, the additional files and the route files.
    files: Vec<(String, Vec<u8>)>,
}

impl<'a> Input<'a> {
    pub fn read(flags: &'a InputFlags) -> Result<Self, Failure> {
        let most_bytes = if flags.file.is_some() { limits::BODY_BYTES } else { limits::SUMO_BYTES };
        let read =
            |path: &PathBuf| Ok((path.display().to_string(), files::read(path, most_bytes)?));
        Ok(Self { flags, files: flags.paths().map(read).collect::<Result<_, Failure>>()? })
    }

    pub fn is_sumo(&self) -> bool {
        self.flags.file.is_none()
    }

    /// The file's bytes, if it is JSON.
    pub fn json(&self) -> Option<&[u8]> {
        let (name, bytes) = &self.files[0];
        (!self.is_sumo() && (name.to_lowercase().ends_with(".json") || document::is_json(bytes)))
            .then_some(bytes)
    }

    /// Refuses an output that would replace an input with something of another kind.
    pub fn keep_from(&self, output: &files::Output) -> Result<(), Failure> {
        let input: Option<&Path> =
            self.flags.paths().map(PathBuf::as_path).find(|input| output.is(input));
        input.map_or(Ok(()), |input| {
            Err(format!(
                "{} is an input, and would be lost. Name another file with -o.",
                input.display()
            ))
        })
    }

    pub fn with_scenario<T>(&self, job: impl FnOnce(Scenario) -> T) -> T {
        let files: Vec<File> =
            self.files.iter().map(|(name, bytes)| File { name, bytes }).collect();
        let (additional, routes) = files[1..].split_at(self.flags.sumo.additional_file.len());
        job(Scenario { net: files[0], routes, additional })
    }

    pub fn import(&self) -> Result<Imported, Problem> {
        let InputFlags { reading, sumo, .. } = self.flags;
        let (travel_time_spread, speed_factor) = (reading.travel_time_spread, reading.speed_factor);
        if self.is_sumo() {
            let options = SumoOptions {
                travel_time_spread,
                speed_factor,
                begin_s: sumo.begin_s,
                end_s: sumo.end_s,
            };
            return self
                .with_scenario(|scenario| sumo::import(scenario, options, &Cancel::default()));
        }
        utdf::import(
            &self.files[0].1,
            UtdfOptions {
                travel_time_spread,
                speed_factor,
                keep_locked: Some(reading.keep_locked),
            },
        )
    }

    pub fn export(&self, offsets: &NewOffsets) -> Result<Exported, Problem> {
        if self.is_sumo() {
            self.with_scenario(|scenario| sumo::export(scenario, offsets, &Cancel::default()))
        } else {
            utdf::export(&self.files[0].1, offsets)
        }
    }

    /// A problem as a message that names its file. SUMO's already do.
    pub fn blame(&self, problem: &Problem) -> Failure {
        if self.is_sumo() { problem.to_string() } else { format!("{}: {problem}", self.files[0].0) }
    }
}
