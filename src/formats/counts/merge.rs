//! Makes one count of a junction's tables: of one day and one interval, with each vehicle once.

use std::collections::{BTreeMap, BTreeSet};

use super::sites::{Reading, Site, Sites};
use super::words::{Class, Kind};
use super::{times, warn_of_unmotorised};
use crate::api::street::counts::{DAY_MIN, JunctionCount, SLOTS, Vehicles, clock, listed};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Cancel, Code, Problem, quoted};

/// By class and movement: a count, and the reading that it is from.
type Classes<'a> = BTreeMap<&'a Class, [Option<(f64, &'a Reading)>; SLOTS]>;

static ALL: Class = Class::ALL;

struct Merger<'a> {
    name: String,
    tables: &'a [(String, Option<u32>)],
    warnings: &'a mut Warnings,
}

pub fn all(
    sites: Sites,
    date: Option<&str>,
    warnings: &mut Warnings,
    cancel: &Cancel,
) -> Result<Vec<JunctionCount>, Problem> {
    let Sites { mut all, tables, .. } = sites;
    if let Some(text) = date {
        let key = times::date(text.trim()).map(|(date, _)| date.key);
        let is_then =
            |reading: &Reading| reading.date.as_ref().is_some_and(|date| Some(date.key) == key);
        if !all.iter().flat_map(|site| &site.readings).any(is_then) {
            let detail = format!(
                "Nothing was counted on {}. Write the date as the sheets do.",
                quoted(text)
            );
            return Err(Problem::at(Code::InvalidRequest, "/date", detail));
        }
        for site in all.iter_mut().filter(|site| site.readings.iter().any(is_then)) {
            site.readings.retain(|reading| reading.date.is_none() || is_then(reading));
        }
    }
    let merge = |site: Site| {
        cancel.check()?;
        Merger { name: site.name(), tables: &tables, warnings: &mut *warnings }.merge(site)
    };
    all.into_iter().map(merge).collect()
}

impl Merger<'_> {
    fn place(&self, reading: &Reading) -> String {
        format!("line {} of {}", reading.line, self.tables[reading.table].0)
    }

    fn refusal(&self, detail: String) -> Problem {
        Problem::new(Code::InvalidRequest, format!("{}: {detail}", self.name))
    }

    fn warn(&mut self, code: WarningCode, message: &str) {
        self.warnings.add(code, format!("{}: {message}", self.name));
    }

    fn merge(mut self, mut site: Site) -> Result<JunctionCount, Problem> {
        let interval_min = self.keep_finest(&mut site.readings)?;
        let by_minute = self.by_minute(&site.readings, interval_min)?;
        let classes: BTreeSet<&Class> =
            by_minute.values().flat_map(|classes| classes.keys().copied()).collect();
        let has = |kind: Kind| classes.iter().any(|class| class.kind == kind);
        if has(Kind::Unmotorised) {
            warn_of_unmotorised(self.warnings);
        }
        if has(Kind::Heavy)
            && !has(Kind::Light)
            && site.readings.iter().any(|reading| reading.class.is_none())
        {
            let message = "The table that names no class was taken to hold all vehicles, the heavy ones too. If it holds only cars, title it Cars.";
            self.warn(WarningCode::CountsAssumed, message);
        }
        if has(Kind::Light) && !has(Kind::Heavy) && !has(Kind::All) {
            self.warn(
                WarningCode::CountsAssumed,
                "Only light vehicles were found. If heavy ones were counted, add their sheet.",
            );
        }
        let (mut intervals, mut differing, mut lacking) = (BTreeMap::new(), Vec::new(), Vec::new());
        for (&minute, counts) in &by_minute {
            let mut differs = false;
            intervals
                .insert(minute, std::array::from_fn(|slot| vehicles(counts, slot, &mut differs)));
            differing.extend(differs.then(|| clock(minute)));
            let is_missing = |class: &&Class| {
                matches!(class.kind, Kind::Light | Kind::Heavy) && !counts.contains_key(class)
            };
            lacking.extend(classes.iter().any(is_missing).then(|| clock(minute)));
        }
        if !differing.is_empty() {
            let message = format!(
                "The classes do not add up to the table of all vehicles at {}. That table was used. Check that no class is missing, or is part of another.",
                listed(&differing)
            );
            self.warn(WarningCode::TotalsDiffer, &message);
        }
        if !lacking.is_empty() {
            let times = listed(&lacking);
            let message =
                format!("A class has no row at {times}, and was taken to have no vehicles then.");
            self.warn(WarningCode::CountsAssumed, &message);
        }
        self.keep_whole(&mut intervals)?;
        let dates = by_date(&by_minute, &site.readings);
        Ok(JunctionCount {
            has_classes: has(Kind::Heavy) || (has(Kind::Light) && has(Kind::All)),
            id: site.id,
            name: self.name,
            streets: site.streets,
            dates,
            interval_min,
            intervals,
        })
    }

    /// Leaves the readings of the shortest interval, each with the minute at which it starts.
    fn keep_finest(&mut self, readings: &mut Vec<Reading>) -> Result<u32, Problem> {
        let mut lengths = BTreeMap::new();
        for table in readings.chunk_by(|a, b| a.table == b.table) {
            let Reading { table: place, length_min, .. } = table[0];
            lengths.insert(place, length_min.or(usual_step_min(table)).or(self.tables[place].1));
        }
        let finest = lengths.values().flatten().min().copied();
        let Some(finest) = finest.filter(|&length| 60_u32.is_multiple_of(length)) else {
            let found = finest
                .map_or("of unknown length".into(), |length| format!("{length} minutes long"));
            return Err(self.refusal(format!("Its intervals are {found}. Give an hour or more of counts, in intervals that divide an hour, such as 5 or 15 minutes.")));
        };
        let coarse: Vec<Reading> =
            readings.extract_if(.., |reading| lengths[&reading.table] != Some(finest)).collect();
        if let Some(first) = coarse.first() {
            let message = format!(
                "Rows that are not {finest} minutes long were taken for a summary and not read, from {}.",
                self.place(first)
            );
            self.warn(WarningCode::RowsSkipped, &message);
        }
        for reading in readings.iter_mut().filter(|reading| reading.is_end) {
            reading.minute = (reading.minute + DAY_MIN - finest) % DAY_MIN;
        }
        Ok(finest)
    }

    /// What comes twice alike, as in a summary of the peak hour, counts once.
    fn by_minute<'r>(
        &self,
        readings: &'r [Reading],
        interval_min: u32,
    ) -> Result<BTreeMap<u32, Classes<'r>>, Problem> {
        let mut by_minute: BTreeMap<u32, Classes> = BTreeMap::new();
        let mut firsts: BTreeMap<u32, &Reading> = BTreeMap::new();
        for reading in readings {
            let first = *firsts.entry(reading.minute).or_insert(reading);
            if let Some((a, b)) =
                first.date.as_ref().zip(reading.date.as_ref()).filter(|(a, b)| a.key != b.key)
            {
                return Err(self.refusal(format!("It was counted at the same time on several days, such as {} and {}. Choose one with the option date.", a.text, b.text)));
            }
            let slots = by_minute
                .entry(reading.minute)
                .or_default()
                .entry(reading.class.as_ref().unwrap_or(&ALL))
                .or_default();
            for (slot, count) in slots.iter_mut().zip(reading.counts) {
                let Some(count) = count else { continue };
                let (known, other) = *slot.get_or_insert((count, reading));
                if known != count {
                    return Err(self.refusal(format!(
                        "It has two different counts for {}: {}, and {}. Title each table with its junction (Location: Main St & Oak St) and its class (Cars, Trucks or Total), or leave a sheet out with the option skip_sheets.",
                        clock(reading.minute), self.place(other), self.place(reading)
                    )));
                }
            }
        }
        match firsts.values().zip(firsts.values().skip(1)).find(|(a, b)| b.minute - a.minute < interval_min) {
            Some((a, b)) => Err(self.refusal(format!(
                "Its intervals of {interval_min} minutes overlap: {} on {}, and {} on {}. Correct the times, or give counts that are not rolling sums.",
                clock(a.minute), self.place(a), clock(b.minute), self.place(b)
            ))),
            None => Ok(by_minute),
        }
    }

    /// Leaves the intervals in which every approach was counted.
    fn keep_whole(
        &mut self,
        intervals: &mut BTreeMap<u32, [Option<Vehicles>; SLOTS]>,
    ) -> Result<(), Problem> {
        let total =
            |slots: &[Option<Vehicles>]| slots.iter().flatten().map(|count| count.all).sum::<f64>();
        let used: Vec<usize> = (0..SLOTS)
            .step_by(4)
            .filter(|&at| intervals.values().any(|slots| total(&slots[at..at + 4]) > 0.0))
            .collect();
        let mut partial = Vec::new();
        intervals.retain(|&minute, slots| {
            let is_whole = used.iter().all(|&at| slots[at..at + 4].iter().any(Option::is_some));
            partial.extend((!is_whole).then(|| clock(minute)));
            is_whole
        });
        if used.is_empty() || intervals.is_empty() {
            return Err(self.refusal("No interval has cars, or all vehicles, on every approach. Add their table, and check that it has the same title as the others.".into()));
        }
        if !partial.is_empty() {
            let times = listed(&partial);
            let message = format!(
                "Not every approach has a count at {times}, so those intervals were left out."
            );
            self.warn(WarningCode::RowsSkipped, &message);
        }
        let is_broken = |count: &Vehicles| count.all.fract() != 0.0;
        if let Some((&minute, _)) =
            intervals.iter().find(|(_, slots)| slots.iter().flatten().any(is_broken))
        {
            let message = format!(
                "Some counts are not whole numbers, first at {}. They were used as they are. Check that they are vehicles, and that no point marks thousands.",
                clock(minute)
            );
            self.warn(WarningCode::CountsAssumed, &message);
        }
        let rows = Vec::from_iter(intervals.values());
        let rises = |pair: &[&[Option<Vehicles>; SLOTS]]| {
            pair[0].iter().flatten().zip(pair[1].iter().flatten()).all(|(a, b)| b.all >= a.all)
        };
        if rows.len() >= 4
            && rows.windows(2).all(rises)
            && total(rows[rows.len() - 1]) > 0.7 * rows.len() as f64 * total(rows[0])
        {
            self.warn(WarningCode::CountsAssumed, "No count ever falls, as in running totals. They were taken as the vehicles of each interval. If they are running totals, give their differences.");
        }
        Ok(())
    }
}

/// The commonest step of up to an hour between the times of a table; of equals, the shortest.
fn usual_step_min(table: &[Reading]) -> Option<u32> {
    let minutes: BTreeSet<u32> = table.iter().map(|reading| reading.minute).collect();
    let steps = Vec::from_iter(minutes.iter().zip(minutes.iter().skip(1)).map(|(a, b)| b - a));
    let count = |step: &u32| steps.iter().filter(|&other| other == step).count();
    (1..=60).rev().filter(|step| steps.contains(step)).max_by_key(count)
}

/// The date of each interval that has one, in one spelling.
fn by_date(
    by_minute: &BTreeMap<u32, Classes>,
    readings: &[Reading],
) -> BTreeMap<u32, (i64, String)> {
    let dates = readings.iter().filter_map(|reading| reading.date.as_ref());
    let texts: BTreeMap<i64, &String> = dates.map(|date| (date.key, &date.text)).collect();
    let date = |(&minute, classes): (&u32, &Classes)| {
        let key = classes
            .values()
            .flatten()
            .flatten()
            .find_map(|(_, reading)| reading.date.as_ref())?
            .key;
        Some((minute, (key, (*texts.get(&key)?).clone())))
    };
    by_minute.iter().filter_map(date).collect()
}

/// A table of all vehicles stands for its classes, and is never added to them.
fn vehicles(classes: &Classes, slot: usize, differs: &mut bool) -> Option<Vehicles> {
    let sum = |kind: Kind| {
        let alike = classes.iter().filter(|(class, _)| class.kind == kind);
        alike.filter_map(|(_, counts)| Some(counts[slot]?.0)).reduce(|a, b| a + b)
    };
    let (heavy, bicycles) = (sum(Kind::Heavy), sum(Kind::Unmotorised).unwrap_or(0.0));
    let (light, known) = (sum(Kind::Light), heavy.unwrap_or(0.0));
    let Some(all) = sum(Kind::All) else {
        // A movement that only buses make has no cars.
        let has_cars = classes.keys().any(|class| class.kind == Kind::Light);
        return light
            .or(heavy.filter(|_| has_cars).map(|_| 0.0))
            .map(|light| Vehicles { all: light + known, heavy: known });
    };
    Some(match (light, heavy) {
        // Some firms' totals hold the bicycles on the road.
        (Some(light), _) if (light + known + bicycles - all).abs() < 0.01 => {
            Vehicles { all: light + known, heavy: known }
        }
        (Some(light), None) => {
            *differs |= light > all;
            Vehicles { all, heavy: (all - light).max(0.0) }
        }
        _ => {
            *differs |=
                known > all || light.is_some_and(|light| (light + known - all).abs() > 0.51);
            Vehicles { all, heavy: known.min(all) }
        }
    })
}
