//! Which columns of an event log hold what: by their headings, or without any, by their cells.

use super::SIGNAL;
use crate::api::Problem;
use crate::api::progression::ProgressionOptions;
use crate::formats::field::{DATE, TIME};
use crate::formats::table::{Column, Role, Table};

const EVENT: Role = Role {
    name: "event",
    exactly: "event code",
    mentions: "eventid eventcode eventtype eventtypeid",
};
const PARAMETER: Role =
    Role { name: "parameter", exactly: "eventparam eventparameter", mentions: "parameter param" };
/// Columns that repeat the event in words, or tell how it was stored.
const GLOSS: Role = Role {
    name: "gloss",
    exactly: "name phase channel detector category type zone tz",
    mentions: "event param parameter date time timestamp timezone day hour",
};
pub const ROLES: [&Role; 4] = [&TIME, &SIGNAL, &EVENT, &PARAMETER];

pub struct Columns {
    pub date: Option<Column>,
    pub time: Column,
    pub code: Column,
    pub parameter: Column,
    pub signal: Option<Column>,
}

pub fn find(table: &mut Table, options: &ProgressionOptions) -> Result<Columns, Problem> {
    let chosen = [
        &options.date_column,
        &options.time_column,
        &options.event_column,
        &options.parameter_column,
        &options.signal_column,
    ];
    let mut names = chosen.map(Clone::clone);
    if !table.has_headings() {
        guess(table, &mut names);
    }
    let [date, time, code, parameter, signal] = names.each_ref().map(Option::as_deref);
    let date = table.find(&DATE, date)?;
    let (time, parameter, code) = match date
        .filter(|_| time.is_none() && table.likeliest(&TIME).is_empty())
    {
        Some(date) => {
            let [parameter, code] = table.require_all([(&PARAMETER, parameter), (&EVENT, code)])?;
            (date, parameter, code)
        }
        None => table.require_all([(&TIME, time), (&PARAMETER, parameter), (&EVENT, code)])?.into(),
    };
    let signal = table.find(&SIGNAL, signal)?;
    let mut others = table.name_marks();
    if signal.is_none() {
        others.retain(|&column| !table.fits(column, &GLOSS) && table.holds_labels(column));
        table.name_varying(
            others,
            "All rows count as one signal's. If it tells signals apart, give it as signal_column.",
        );
    }
    Ok(Columns { date, time, code, parameter, signal })
}

/// Fills in the numbers of the columns of date, time, code, parameter and signal that are not given.
fn guess(table: &Table, names: &mut [Option<String>; 5]) {
    let mut free = table.unread();
    free.retain(|&column| table.is_filled(column));
    let given = names.each_ref().map(|name| table.named(name.as_deref()?, "").ok());
    free.retain(|&column| !given.contains(&Some(column)));
    let share = |column: Column, test: &dyn Fn(&str) -> bool| {
        let passing = table.samples(column).filter(|cell| test(cell)).count();
        passing as f64 / table.samples(column).count() as f64
    };
    let is_among = |codes: &[f64], cell: &str| cell.parse().is_ok_and(|code| codes.contains(&code));
    // The free column with the highest score, if that is above 0; the first of equals.
    let mut pick = |role: usize, score: &dyn Fn(Column) -> f64| {
        let scored = free.iter().rev().map(|&column| (score(column), column));
        let best = scored.filter(|(score, _)| *score > 0.0).max_by(|a, b| a.0.total_cmp(&b.0));
        let found = given[role].or(best.filter(|_| names[role].is_none()).map(|best| best.1))?;
        free.retain(|&column| column != found);
        names[role] = Some((found.index + 1).to_string());
        Some(found)
    };
    let is_unix = |cell: &str| cell.parse::<f64>().is_ok_and(|count| count >= 4e8);
    let time = pick(1, &|column| {
        share(column, &|cell| cell.contains(':')).max(0.9 * share(column, &is_unix)) - 0.5
    });
    let is_date = |cell: &str| cell.matches(['-', '/', '.']).count() == 2;
    pick(0, &|column| f64::from(table.holds_values(column)) * share(column, &is_date) - 0.5);
    // Phases and channels may be 1, 8 or 10 too, but a code is also 81 or 82.
    let code = pick(2, &|column| {
        let detecting = share(column, &|cell| is_among(&[81.0, 82.0], cell));
        if table.distinct(column) > 1 { detecting } else { 0.0 }
    });
    let (Some(_), Some(code)) = (time, code) else { return };
    let is_byte = |cell: &str| cell.parse::<f64>().is_ok_and(|number| number <= 255.0);
    pick(3, &|column| {
        let nearness = if column.index == code.index + 1 { 2.0 } else { 1.0 };
        let variety = if table.distinct(column) > 1 { 3.0 } else { 1.0 };
        if share(column, &is_byte) > 0.5 { nearness * variety } else { 0.0 }
    });
    // Words that change from row to row are the event's name.
    pick(4, &|column| {
        let is_label =
            table.holds_labels(column) && (table.holds_values(column) || column.index < code.index);
        if is_label || table.distinct(column) == 1 {
            1.0 / table.distinct(column) as f64
        } else {
            0.0
        }
    });
}
