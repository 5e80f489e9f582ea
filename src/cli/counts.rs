//! `platoon counts`.

use std::path::PathBuf;

use super::report::{printable, table, warnings};
use super::{Failure, files, logs, print};
use crate::api::street::counts::{Bound, CountOptions, CountedJunction, ImportedCounts};
use crate::api::street::document::Direction;
use crate::api::{self, Cancel, cells, limits};
use crate::formats::street::document_text;
use crate::formats::{self, File};

#[derive(clap::Args)]
pub struct CountsArguments {
    /// Count sheets as xlsx or CSV; without --street, from west to east or from south to north
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// The street document or UTDF file to put the volumes on
    #[arg(long, value_name = "FILE")]
    street: Option<PathBuf>,
    /// Look for the peak hour only at these times, such as 07:00-09:00
    #[arg(long)]
    hours: Option<String>,
    /// The day to take where a junction was counted on several
    #[arg(long)]
    date: Option<String>,
    /// Whether a heading such as "North" is where traffic comes from, or where it is heading
    #[arg(long, value_parser = ["from", "towards"])]
    directions: Option<String>,
    /// Sheets to leave out, with commas between
    #[arg(long, value_name = "NAMES")]
    skip_sheets: Option<String>,
    /// The distance between junctions [default: 300]
    #[arg(long, value_name = "METRES", conflicts_with = "street")]
    spacing_m: Option<String>,
    /// The sheets run from east to west, or from north to south
    #[arg(long, conflicts_with = "street")]
    reverse: bool,
    /// Traffic keeps to the left
    #[arg(long, conflicts_with = "street")]
    left_hand_traffic: bool,
    /// Write the street document here
    #[arg(short, long = "output-file", alias = "output", value_name = "OUT.json")]
    output: Option<PathBuf>,
    /// Print the answer of /v1/import/counts instead of tables
    #[arg(long)]
    json: bool,
}

impl CountsArguments {
    fn options(&self) -> Result<CountOptions, Failure> {
        let flags = [
            ("hours", self.hours.clone()),
            ("date", self.date.clone()),
            ("directions", self.directions.clone()),
            ("skip_sheets", self.skip_sheets.clone()),
            ("spacing_m", self.spacing_m.clone()),
            ("reverse", Some(self.reverse.to_string())),
            ("left_hand_traffic", Some(self.left_hand_traffic.to_string())),
        ];
        let flags = flags.into_iter().filter_map(|(name, value)| Some((name.to_owned(), value?)));
        api::read_options(flags.collect()).map_err(|problem| problem.to_string())
    }
}

pub fn run(arguments: &CountsArguments) -> Result<(), Failure> {
    let (options, paths) =
        (arguments.options()?, || arguments.files.iter().chain(&arguments.street));
    let output = logs::output(arguments.output.as_deref(), paths())?;
    let read =
        |path: &PathBuf| Ok((path.display().to_string(), files::read(path, limits::BODY_BYTES)?));
    let read: Vec<(String, Vec<u8>)> = paths().map(read).collect::<Result<_, Failure>>()?;
    let all: Vec<File> = read.iter().map(|(name, bytes)| File { name, bytes }).collect();
    let (sheets, street) = all.split_at(arguments.files.len());
    let answer =
        formats::counts::import(sheets, street.first().copied(), &options, &Cancel::default())
            .map_err(|problem| {
                problem.to_string().lines().map(printable).collect::<Vec<_>>().join("\n")
            })?;
    output.map(|output| output.write(&document_text(&answer.street))).transpose()?;
    print(&if arguments.json { api::written::pretty(&answer) } else { report(&answer) })
}

fn report(answer: &ImportedCounts) -> String {
    let peak = &answer.peak_hour;
    let mut sections =
        vec![format!("Peak hour {}-{}, factor {:.2}\n", peak.start, peak.end, peak.factor)];
    sections.extend(answer.junctions.iter().map(volumes));
    let mut rows = vec![cells(["Does not balance", "Leaving", "Arriving", "Difference"])];
    rows.extend(answer.imbalances.iter().map(|road| {
        vec![
            format!("{} to {}", road.from_name, road.to_name),
            format!("{:.0}", road.leaving_vph),
            format!("{:.0}", road.arriving_vph),
            format!("{:+.0}", road.arriving_vph - road.leaving_vph),
        ]
    }));
    sections.extend((rows.len() > 1).then(|| table(&rows)));
    let checked = answer.totals_checked;
    sections.extend(
        (checked > 0)
            .then(|| format!("{checked} of the sheets' own totals agree with what was read.\n")),
    );
    sections.extend((!answer.warnings.is_empty()).then(|| warnings(&answer.warnings, false)));
    sections.join("\n")
}

fn volumes(junction: &CountedJunction) -> String {
    let mut rows =
        vec![cells(["Approach", "Left", "Through", "Right", "U-turn", "Total", "Heavy"])];
    for bound in [Bound::North, Bound::South, Bound::East, Bound::West] {
        let turns = || junction.turns.iter().filter(move |turn| turn.approach == bound);
        let total: f64 = turns().map(|turn| turn.volume_veh).sum();
        let heavy: f64 = turns().map(|turn| turn.volume_veh * turn.heavy_share).sum();
        let mut row = vec![bound.letters().to_owned()];
        row.extend([Direction::Left, Direction::Through, Direction::Right, Direction::UTurn].map(
            |way| {
                turns()
                    .find(|turn| turn.movement == way)
                    .map_or("-".into(), |turn| format!("{:.0}", turn.volume_veh))
            },
        ));
        row.push(format!("{total:.0}"));
        row.push(if junction.classes_counted && total > 0.0 {
            format!("{:.1} %", 100.0 * heavy / total)
        } else {
            "-".into()
        });
        rows.extend(turns().next().map(|_| row));
    }
    let peak = &junction.own_peak_hour;
    format!(
        "{}: {:.0} vehicles, factor {:.2}; its own peak is {}-{}\n{}",
        printable(&junction.name),
        junction.volume_veh,
        junction.peak_hour_factor,
        peak.start,
        peak.end,
        table(&rows)
    )
}
