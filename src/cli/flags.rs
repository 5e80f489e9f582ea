//! The flags of `platoon optimize` and `platoon diagram`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use serde::de::{DeserializeOwned, IntoDeserializer};

use super::options::{Flags, number_within};
use crate::api::network::SearchOptions;
use crate::api::network::diagram::Units;
use crate::api::street::exchange::ReadingOptions;

#[derive(clap::Args)]
#[command(infer_long_args = true, mut_arg("file", or_logs))]
pub struct OptimizeArguments {
    /// Write the same file with the new offsets here; it may be the input itself. For SUMO, an
    /// additional file [default for SUMO: tlsOffsets.add.xml]
    #[arg(short, long = "output-file", alias = "output", value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// Name every signal and link that a warning concerns
    #[arg(short, long)]
    pub verbose: bool,
    /// With --events: draw each link's logged and fitted arrivals here
    #[arg(long, value_name = "OUT.svg", requires = "events")]
    pub fits: Option<PathBuf>,
    /// Print the API's answer instead of tables
    #[arg(long, conflicts_with = "evaluate")]
    pub json: bool,
    #[command(flatten)]
    pub input: InputFlags,
    /// Run sumo with the new offsets, and print its statistics
    // The alias keeps its shortest form, which --events would make ambiguous.
    #[arg(short, long, alias = "ev", conflicts_with_all = ["file", "events"])]
    pub evaluate: bool,
    /// Accepted, and changes nothing: Platoon weighs traffic, not road priority
    #[arg(short, long, conflicts_with = "file")]
    ignore_priority: bool,
    #[command(flatten)]
    pub logs: LogFlags,
    #[command(flatten, next_help_heading = "Search (each overrides a document's own)")]
    pub search: Flags<SearchOptions>,
}

#[derive(clap::Args)]
#[command(
    after_help = "FILE may also be a request for /v1/disperse or /v1/link/optimize.",
    mut_arg("file", or_logs)
)]
pub struct DiagramArguments {
    /// Write the picture here instead of to standard output
    #[arg(short, long = "output-file", alias = "output", value_name = "OUT.svg")]
    pub output: Option<PathBuf>,
    /// Which group of a UTDF or SUMO file, as `platoon optimize` numbers them
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    pub group: u16,
    /// The route's id, or how its name begins, such as "Main St" [default: the first or heaviest]
    #[arg(long)]
    pub route: Option<String>,
    /// Draw the way through these signals, in the order of travel, with commas between
    #[arg(long, value_name = "IDS", conflicts_with_all = ["route", "link"])]
    pub signals: Option<String>,
    /// Draw this link's arrivals, green and queue instead of a route
    #[arg(long, conflicts_with = "route")]
    pub link: Option<String>,
    /// How many cycles to show [default: 3, or 2 of a cycle over 120 s]
    #[arg(long, value_parser = clap::value_parser!(u8).range(1..=6))]
    pub cycles: Option<u8>,
    /// The unit of distance [default: metric]
    #[arg(long, value_parser = choice::<Units>())]
    pub units: Option<Units>,
    #[command(flatten)]
    pub input: InputFlags,
    #[command(flatten)]
    pub logs: LogFlags,
}

/// Logs may stand in the file's place.
fn or_logs(file: clap::Arg) -> clap::Arg {
    file.required_unless_present("events")
}

#[derive(clap::Args)]
#[command(next_help_heading = "Controller logs")]
pub struct LogFlags {
    /// Event logs of any length, plain or gzipped; several files are read as one
    #[arg(long, value_name = "LOG", num_args = 1.., requires = "detectors", conflicts_with_all = NOT_WITH_LOGS)]
    pub events: Vec<PathBuf>,
    /// The table of their detectors
    #[arg(long, value_name = "TABLE", requires = "events")]
    pub detectors: Option<PathBuf>,
    /// The timing plan, by its number in the report [default: the one that ran longest]
    #[arg(long, requires = "events")]
    pub plan: Option<u32>,
    #[command(flatten)]
    pub choice: LogChoice,
}

const NOT_WITH_LOGS: [&str; 10] = [
    "file",
    "net_file",
    "route_file",
    "additional_file",
    "configuration_file",
    "begin_s",
    "end_s",
    "travel_time_spread",
    "speed_factor",
    "keep_locked",
];

#[derive(clap::Args)]
pub struct LogChoice {
    /// Only these times of day, such as 07:00-09:30
    #[arg(long, requires = "events")]
    pub hours: Option<String>,
    /// Only these dates, such as 2024-05-14 or 2024-05-13/2024-05-17
    #[arg(long, requires = "events")]
    pub dates: Option<String>,
    /// Any other option of the route, such as signals=101,102 or setback_m=120; repeat it for several
    #[arg(long, value_name = "NAME=VALUE", requires = "events", value_parser = named_value)]
    pub with: Vec<(String, String)>,
}

fn named_value(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').ok_or("write it as setback_m=120")?;
    Ok((name.to_owned(), value.to_owned()))
}

impl LogFlags {
    pub fn is_used(&self) -> bool {
        !self.events.is_empty()
    }
}

#[derive(clap::Args)]
pub struct InputFlags {
    /// A Synchro UTDF 8 file (CSV), a street document (JSON) or a .sumocfg. optimize and diagram also take a network document
    #[arg(required_unless_present_any = ["net_file", "configuration_file"], conflicts_with_all = ["net_file", "route_file", "additional_file", "configuration_file"])]
    pub file: Option<PathBuf>,
    #[command(flatten)]
    pub reading: ReadingFlags,
    #[command(flatten)]
    pub sumo: SumoFlags,
}

impl InputFlags {
    pub fn reading_options(&self) -> ReadingOptions {
        let (
            &ReadingFlags { travel_time_spread, speed_factor, keep_locked },
            &SumoFlags { begin_s, end_s, .. },
        ) = (&self.reading, &self.sumo);
        ReadingOptions {
            travel_time_spread,
            speed_factor,
            keep_locked: keep_locked.then_some(true),
            begin_s,
            end_s,
            check_intervals: None,
        }
    }
}

#[derive(clap::Args)]
#[command(next_help_heading = "Reading UTDF and SUMO files")]
pub struct ReadingFlags {
    /// The deviation of travel time, as a share of its mean [default: 0.15]
    #[arg(long, value_name = "SHARE", value_parser = number_within(0.0, 0.9))]
    pub travel_time_spread: Option<f64>,
    /// The mean speed, as a share of the file's [default: 1 for UTDF, 0.85 for SUMO]
    #[arg(long, value_name = "SHARE", value_parser = number_within(0.1, 2.0))]
    pub speed_factor: Option<f64>,
    /// UTDF: leave controllers with Lock Timings alone. retime always does
    #[arg(long)]
    pub keep_locked: bool,
}

#[derive(clap::Args)]
#[command(next_help_heading = "SUMO, with the flags of its tlsCoordinator.py", group = clap::ArgGroup::new("demand").multiple(true))]
pub struct SumoFlags {
    /// A .sumocfg. -n and -r replace its files, and -a is loaded after its own
    #[arg(short, long, value_name = "SUMOCFG", group = "demand")]
    pub configuration_file: Option<PathBuf>,
    /// The network
    #[arg(short, long, value_name = "NET", requires = "demand")]
    pub net_file: Option<PathBuf>,
    /// Vehicles, trips or flows; separate several files with commas
    #[arg(
        short,
        long,
        alias = "route-files",
        value_name = "ROUTES",
        value_delimiter = ',',
        group = "demand"
    )]
    pub route_file: Vec<PathBuf>,
    /// Signal programs, vehicle types or districts; separate several files with commas
    #[arg(
        short,
        long,
        alias = "additional-files",
        value_name = "ADDITIONAL",
        value_delimiter = ','
    )]
    pub additional_file: Vec<PathBuf>,
    /// Count only the demand from this simulation time on
    #[arg(long, value_name = "SECONDS", value_parser = number_within(0.0, 1e8))]
    pub begin_s: Option<f64>,
    /// Count only the demand before this simulation time
    #[arg(long, value_name = "SECONDS", value_parser = number_within(0.0, 1e8))]
    pub end_s: Option<f64>,
}

impl ReadingFlags {
    pub fn is_used(&self) -> bool {
        self.travel_time_spread.is_some() || self.speed_factor.is_some() || self.keep_locked
    }
}

/// A flag that takes the same words as the JSON field.
pub fn choice<T: utoipa::PartialSchema + DeserializeOwned + Clone + Send + Sync + 'static>()
-> impl TypedValueParser<Value = T> {
    let words: Vec<String> =
        serde_json::from_value(serde_json::json!(T::schema())["enum"].take()).unwrap_or_default();
    PossibleValuesParser::new(words).try_map(|word| -> Result<T, serde::de::value::Error> {
        T::deserialize(word.into_deserializer())
    })
}
