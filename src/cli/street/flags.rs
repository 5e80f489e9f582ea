//! The flags of the commands about a whole street.

use std::path::PathBuf;

use crate::api::street::exchange::Target;
use crate::api::street::{CHANGES, RetimeOptions, SimulateOptions};
use crate::cli::flags::{InputFlags, choice};
use crate::cli::options::Flags;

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
#[command(
    mut_arg("trajectories_s", |flag| flag.requires("json").help("With --json, give the first run's trajectories for this many seconds")),
    mut_arg("trajectories_from_s", |flag| flag.requires("trajectories_s"))
)]
pub struct SimulateArguments {
    #[command(flatten)]
    pub options: Flags<SimulateOptions>,
    #[command(flatten)]
    pub answer: AnswerFlags,
    #[command(flatten)]
    pub input: InputFlags,
}

#[derive(clap::Args)]
#[command(
    mut_arg("change", |flag| flag.value_delimiter(',').value_parser(CHANGES)),
    mut_arg("lock", |flag| flag.value_name("IDS"))
)]
pub struct RetimeArguments {
    /// Write the same kind of file with the new plan here; for SUMO, an additional file
    #[arg(short, long = "output-file", alias = "output", value_name = "OUT")]
    pub output: Option<PathBuf>,
    #[command(flatten)]
    pub options: Flags<RetimeOptions>,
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
