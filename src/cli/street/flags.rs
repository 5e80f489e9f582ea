//! The flags of the commands about a whole street.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;

use crate::api::network::Effort;
use crate::api::street::exchange::Target;
use crate::api::street::{Judge, RetimeOptions, SimulateOptions};
use crate::cli::flags::{InputFlags, choice, number_within};

#[derive(clap::Args)]
pub struct AnswerFlags {
    /// Print the answer as JSON, as the service gives it
    #[arg(long)]
    pub json: bool,
    /// Print every table in full, and name everything that a warning concerns
    #[arg(short, long)]
    pub verbose: bool,
}

#[derive(clap::Args)]
pub struct IntervalFlags {
    /// Hold yellow, all-red and pedestrian times to the rules of the United States; =false does not
    /// [default: true, or false for SUMO]
    #[arg(long, value_name = "BOOL", num_args = 0..=1, require_equals = true, default_missing_value = "true")]
    pub check_intervals: Option<bool>,
}

#[derive(clap::Args)]
pub struct EvaluateArguments {
    #[command(flatten)]
    pub intervals: IntervalFlags,
    #[command(flatten)]
    pub answer: AnswerFlags,
    #[command(flatten)]
    pub input: InputFlags,
}

#[derive(clap::Args)]
pub struct SimulateArguments {
    /// How many runs, each with its own traffic [default: 10]
    #[arg(long, value_parser = clap::value_parser!(u16).range(1..=1000))]
    seeds: Option<u16>,
    /// The first run's seed [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    /// Run every signal's splits as fixed-time
    #[arg(long)]
    fixed_time: bool,
    /// With --json, give the first run's trajectories for this long
    #[arg(long, value_name = "SECONDS", requires = "json", value_parser = number_within(1.0, 86_400.0))]
    trajectories_s: Option<f64>,
    /// They start this far into the period [default: 0]
    #[arg(long, value_name = "SECONDS", requires = "trajectories_s", value_parser = number_within(0.0, 200_000.0))]
    trajectories_from_s: Option<f64>,
    #[command(flatten)]
    pub answer: AnswerFlags,
    #[command(flatten)]
    pub input: InputFlags,
}

#[derive(clap::Args)]
pub struct RetimeArguments {
    /// Write the same kind of file with the new plan here; for SUMO, an additional file
    #[arg(short, long = "output-file", alias = "output", value_name = "OUT")]
    pub output: Option<PathBuf>,
    /// What may change, with commas between [default: all]
    #[arg(long, value_delimiter = ',', value_parser = PossibleValuesParser::new(["offsets", "splits", "cycle", "order"]))]
    change: Vec<String>,
    /// Signals that must stay as they are, with commas between
    #[arg(long, value_name = "IDS")]
    lock: Vec<String>,
    /// Score and write every signal as fixed-time; otherwise actuated ones stay actuated
    #[arg(long)]
    fixed_time: bool,
    /// The shortest cycle, half cycles included [default: the search starts at 30]
    #[arg(long, value_name = "SECONDS", value_parser = number_within(10.0, 600.0))]
    min_cycle_s: Option<f64>,
    /// The longest cycle [default: the search ends at 150, or at the longest in force]
    #[arg(long, value_name = "SECONDS", value_parser = number_within(10.0, 600.0))]
    max_cycle_s: Option<f64>,
    /// The shortest green [default: 5 where a phase has no minimum of its own]
    #[arg(long, value_name = "SECONDS", value_parser = number_within(1.0, 120.0))]
    min_green_s: Option<f64>,
    /// New splits, offsets and cycles are multiples of this [default: 1]
    #[arg(long, value_name = "SECONDS", value_parser = number_within(0.1, 5.0))]
    resolution_s: Option<f64>,
    /// Which model decides [default: vehicles]
    #[arg(long, value_parser = choice::<Judge>())]
    judge: Option<Judge>,
    /// How much work the search does [default: standard]
    #[arg(long, value_parser = choice::<Effort>())]
    effort: Option<Effort>,
    /// Chooses the random numbers [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    /// Take the best plan so far after this many seconds
    #[arg(long, value_name = "SECONDS", value_parser = number_within(0.001, 3600.0))]
    time_limit_s: Option<f64>,
    #[command(flatten)]
    pub intervals: IntervalFlags,
    #[command(flatten)]
    pub answer: AnswerFlags,
    #[command(flatten)]
    pub input: InputFlags,
}

#[derive(clap::Args)]
pub struct ConvertArguments {
    /// A street document, or a scenario that SUMO runs
    #[arg(long, value_parser = choice::<Target>())]
    pub to: Target,
    /// The document; or for SUMO a directory, or a .sumocfg to write the other files beside
    #[arg(short, long = "output-file", alias = "output", value_name = "OUT")]
    pub output: PathBuf,
    /// Name everything that a warning concerns
    #[arg(short, long)]
    pub verbose: bool,
    #[command(flatten)]
    pub input: InputFlags,
}

impl SimulateArguments {
    pub fn options(&self) -> SimulateOptions {
        let &Self { seeds, seed, fixed_time, trajectories_s, trajectories_from_s, .. } = self;
        SimulateOptions {
            seeds: seeds.map(usize::from),
            seed,
            fixed_time: Some(fixed_time),
            trajectories_s,
            trajectories_from_s,
        }
    }
}

impl RetimeArguments {
    pub fn options(&self) -> RetimeOptions {
        let &Self {
            fixed_time,
            min_cycle_s,
            max_cycle_s,
            min_green_s,
            resolution_s,
            judge,
            effort,
            seed,
            time_limit_s,
            ..
        } = self;
        let [change, lock] =
            [&self.change, &self.lock].map(|words| (!words.is_empty()).then(|| words.join(",")));
        RetimeOptions {
            change,
            lock,
            fixed_time: Some(fixed_time),
            min_cycle_s,
            max_cycle_s,
            min_green_s,
            resolution_s,
            judge,
            effort,
            seed,
            time_limit_s,
        }
    }
}
