//! Reads the file, or the SUMO files, that a command was given.

use std::path::{Path, PathBuf};

use super::flags::InputFlags;
use super::{Failure, files};
use crate::api::street::exchange::ReadingOptions;
use crate::api::{Cancel, Problem, limits};
use crate::formats::street::{Opened, Source, is_street_document};
use crate::formats::sumo::{Config, Scenario};
use crate::formats::{File, document};

struct Loaded {
    path: PathBuf,
    name: String,
    bytes: Vec<u8>,
}

pub struct Input {
    options: ReadingOptions,
    /// The one file, or SUMO's net.
    main: Loaded,
    sumo: Option<SumoFiles>,
}

struct SumoFiles {
    config: Option<Loaded>,
    routes: Vec<Loaded>,
    additional: Vec<Loaded>,
}

impl Loaded {
    fn read(path: &Path, most_bytes: usize) -> Result<Self, Failure> {
        Ok(Self {
            path: path.to_owned(),
            name: path.display().to_string(),
            bytes: files::read(path, most_bytes)?,
        })
    }

    fn files(all: &[Self]) -> Vec<File<'_>> {
        all.iter().map(Self::file).collect()
    }

    fn file(&self) -> File<'_> {
        File { name: &self.name, bytes: &self.bytes }
    }
}

impl Input {
    /// With a configuration, `-n` and `-r` replace its files, and `-a` is loaded after its own.
    pub fn read(flags: &InputFlags) -> Result<Self, Failure> {
        let (options, sumo) = (flags.reading_options(), &flags.sumo);
        let config = match flags
            .file
            .as_ref()
            .or(sumo.configuration_file.as_ref())
            .map(|path| Loaded::read(path, limits::BODY_BYTES))
            .transpose()?
        {
            Some(main) if flags.file.is_some() && !Config::is_one(&main.bytes) => {
                return Ok(Self { options, main, sumo: None });
            }
            config => config,
        };
        let named = config
            .as_ref()
            .map(|config| Config::read(config.file()))
            .transpose()
            .map_err(|problem| problem.to_string())?
            .unwrap_or_default();
        let beside = |name: &String| {
            config
                .as_ref()
                .and_then(|config| config.path.parent())
                .unwrap_or(Path::new(""))
                .join(name)
        };
        let net = sumo
            .net_file
            .clone()
            .or(named.net.as_ref().map(beside))
            .ok_or("the configuration names no net-file. Add one, or give it with -n.")?;
        let routes = if sumo.route_file.is_empty() {
            named.routes.iter().map(beside).collect()
        } else {
            sumo.route_file.clone()
        };
        let additional: Vec<PathBuf> = named
            .additional
            .iter()
            .map(beside)
            .chain(sumo.additional_file.iter().cloned())
            .collect();
        let (mut spare_bytes, mut seen) = (limits::SUMO_BYTES, std::collections::HashSet::new());
        let mut read_all = |paths: &[PathBuf]| -> Result<Vec<Loaded>, Failure> {
            let new = paths.iter().filter(|path| {
                seen.insert(path.canonicalize().unwrap_or_else(|_| path.to_path_buf()))
            });
            new.map(|path| {
                Loaded::read(path, spare_bytes).inspect(|file| spare_bytes -= file.bytes.len())
            })
            .collect()
        };
        let (additional, routes) = (read_all(&additional)?, read_all(&routes)?);
        Ok(Self {
            options,
            main: Loaded::read(&net, limits::SUMO_BYTES)?,
            sumo: Some(SumoFiles { config, routes, additional }),
        })
    }

    pub fn checking_intervals(mut self, check_intervals: Option<bool>) -> Self {
        self.options.check_intervals = check_intervals;
        self
    }

    pub fn options(&self) -> ReadingOptions {
        self.options
    }

    pub fn is_sumo(&self) -> bool {
        self.sumo.is_some()
    }

    /// The file's bytes, if it is JSON and no street document.
    pub fn json(&self) -> Option<&[u8]> {
        let Loaded { name, bytes, .. } = &self.main;
        let is_json = name.to_lowercase().ends_with(".json") || document::is_json(bytes);
        (!self.is_sumo() && is_json && !is_street_document(bytes)).then_some(bytes)
    }

    /// Refuses an output that would replace an input with something of another kind.
    pub fn keep_from(&self, output: &files::Output) -> Result<(), Failure> {
        let others = self
            .sumo
            .iter()
            .flat_map(|sumo| sumo.config.iter().chain(&sumo.routes).chain(&sumo.additional));
        output.keep(others.chain([&self.main]).map(|input| input.path.as_path()))
    }

    pub fn with_source<T>(&self, job: impl FnOnce(Source) -> T) -> T {
        let Some(sumo) = &self.sumo else { return job(Source::File(&self.main.bytes)) };
        let (routes, additional) = (Loaded::files(&sumo.routes), Loaded::files(&sumo.additional));
        let (net, config) = (self.main.file(), sumo.config.as_ref().map(Loaded::file));
        job(Source::Sumo(Scenario { net, routes: &routes, additional: &additional, config }))
    }

    pub fn with_street<T>(
        &self,
        job: impl FnOnce(Opened) -> Result<T, Problem>,
    ) -> Result<T, Failure> {
        self.with_source(|source| job(source.open(self.options, &Cancel::default())?))
            .map_err(|problem| self.blame(&problem))
    }

    /// A problem as a message that names its file. SUMO's already do.
    pub fn blame(&self, problem: &Problem) -> Failure {
        if self.is_sumo() { problem.to_string() } else { format!("{}: {problem}", self.main.name) }
    }
}
