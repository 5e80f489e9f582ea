//! `platoon optimize`.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use indicatif::{ProgressBar, ProgressStyle};
use serde::de::{DeserializeOwned, IntoDeserializer};

use super::files::{self, Output};
use super::{Failure, print, report};
use crate::api::network::{
    Effort, Method, NetworkAnswer, NetworkDocument, Objective, Optimization, Progress,
    SearchOptions, Watch,
};
use crate::api::{self, Draft, Problem, limits};
use crate::formats::document;

#[derive(clap::Args)]
pub struct Arguments {
    /// A network document (JSON)
    file: PathBuf,
    /// Write the same file with the new offsets here; it may be the input itself
    #[arg(short, long = "output-file", visible_alias = "output", value_name = "OUT")]
    output: Option<PathBuf>,
    #[command(flatten)]
    search: SearchFlags,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Search (each overrides the document's)")]
struct SearchFlags {
    /// How to search [default: auto]
    #[arg(long, value_parser = choice::<Method>())]
    method: Option<Method>,
    /// What to make best [default: performance_index]
    #[arg(long, value_parser = choice::<Objective>())]
    objective: Option<Objective>,
    /// How much work auto does [default: standard]
    #[arg(long, value_parser = choice::<Effort>())]
    effort: Option<Effort>,
    /// Chooses auto's random numbers [default: 0]
    #[arg(long)]
    seed: Option<u64>,
    /// Take the best plan so far after this many seconds, for each network
    #[arg(long, value_name = "SECONDS", value_parser = number_within(0.001, 3600.0))]
    time_limit_s: Option<f64>,
}

/// A flag that takes the same words as the JSON field.
fn choice<T: utoipa::PartialSchema + DeserializeOwned + Clone + Send + Sync + 'static>()
-> impl TypedValueParser<Value = T> {
    let words: Vec<String> =
        serde_json::from_value(serde_json::json!(T::schema())["enum"].take()).unwrap_or_default();
    PossibleValuesParser::new(words).try_map(|word| -> Result<T, serde::de::value::Error> {
        T::deserialize(word.into_deserializer())
    })
}

fn number_within(least: f64, most: f64) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.parse()
            .ok()
            .filter(|number| (least..=most).contains(number))
            .ok_or(format!("use a number from {least} to {most}"))
    }
}

pub fn run(arguments: &Arguments) -> Result<(), Failure> {
    let original = files::read(&arguments.file, limits::BODY_BYTES)?;
    let output = arguments.output.as_deref().map(Output::check).transpose()?;
    let in_file = |problem: Problem| format!("{}: {problem}", arguments.file.display());
    let (document, answer) =
        api::read(&original).and_then(|draft| search(draft, &arguments.search)).map_err(in_file)?;
    if let Some(output) = output {
        output.write(&document::retime(&original, &answer.signals).map_err(in_file)?)?;
    }
    print(&report::before_and_after(&document, &answer))
}

/// Runs one search, with a progress bar if standard error is a terminal.
fn search(
    mut draft: Draft<NetworkDocument>,
    flags: &SearchFlags,
) -> Result<(NetworkDocument, NetworkAnswer), Problem> {
    const TICKS: f64 = 1000.0;
    let &SearchFlags { method, objective, effort, seed, time_limit_s } = flags;
    draft.override_search(SearchOptions { method, objective, effort, seed, time_limit_s });
    let optimization = Optimization::prepare(draft)?;
    let document = optimization.document().clone();
    let style = ProgressStyle::with_template("Searching {bar:30} {percent:>3} %  {msg}");
    let bar = ProgressBar::new(TICKS as u64)
        .with_style(style.unwrap_or_else(|_| ProgressStyle::default_bar()));
    let show = |progress: Progress| {
        bar.set_position((progress.fraction_done * TICKS) as u64);
        bar.set_message(format!("best index so far {:.1}", progress.performance_index));
    };
    let answer = optimization
        .run(Watch { cancelled: None, on_progress: (!bar.is_hidden()).then_some(&show) });
    bar.finish_and_clear();
    Ok((document, answer))
}
