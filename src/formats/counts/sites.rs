//! Sorts the rows of all tables by their junction.

use std::collections::BTreeMap;

use super::over_limit;
use super::tables::{Cell, Interval, Table};
use super::times::{self, Date, Time};
use super::words::Class;
use crate::api::street::counts::{Bound, SLOTS, StreetName, crossing, listed, words};
use crate::api::warning::{WarningCode, Warnings};
use crate::api::{Problem, limits};

/// One class in one interval.
pub struct Reading {
    /// Its place in [`Sites::tables`].
    pub table: usize,
    pub line: usize,
    pub minute: u32,
    pub length_min: Option<u32>,
    pub is_end: bool,
    pub date: Option<Date>,
    pub class: Option<Class>,
    pub counts: [Option<f64>; SLOTS],
}

#[derive(Default)]
pub struct Site {
    pub id: Option<String>,
    title: Option<String>,
    /// By approach.
    pub streets: [Option<String>; 4],
    pub readings: Vec<Reading>,
}

#[derive(Default)]
pub struct Sites {
    pub all: Vec<Site>,
    /// Where each table stands, and the interval that its title states.
    pub tables: Vec<(String, Option<u32>)>,
    last_in_file: Option<usize>,
    readings: usize,
}

impl Site {
    /// The east-west street and the north-south one.
    fn pair(&self) -> Option<[&str; 2]> {
        let along = |bound: Bound| {
            self.streets[bound as usize]
                .as_deref()
                .or(self.streets[bound.opposite() as usize].as_deref())
        };
        Some([along(Bound::East)?, along(Bound::North)?])
    }

    fn full_title(&self) -> Option<&str> {
        self.title.as_deref().filter(|title| crossing(title).len() > 1)
    }

    pub fn name(&self) -> String {
        let name = self.full_title().map(str::to_owned).or_else(|| Some(self.pair()?.join(" & ")));
        name.or(self.title.clone())
            .or(self.id.clone())
            .unwrap_or_default()
            .chars()
            .take(200)
            .collect()
    }

    /// By the best evidence that both have.
    fn is(&self, other: &Self) -> bool {
        let alike = |a: &[&str], b: &[&str]| {
            a.len() == b.len()
                && a.iter().all(|a| b.iter().any(|b| StreetName::new(a) == StreetName::new(b)))
        };
        let pairs = self.pair().zip(other.pair()).map(|(a, b)| alike(&a, &b));
        if let Some((a, b)) = self.id.as_ref().zip(other.id.as_ref()) {
            a == b
        } else if let Some((a, b)) = self.full_title().zip(other.full_title()) {
            alike(&crossing(a), &crossing(b)) && pairs != Some(false)
        } else {
            let titles = self.title.as_deref().zip(other.title.as_deref());
            let titles = titles.map(|(a, b)| words(a) == words(b));
            match (pairs, titles) {
                (Some(pairs), titles) => pairs && titles != Some(false),
                (None, Some(true)) => true,
                (None, _) => alike(&crossing(&self.name()), &crossing(&other.name())),
            }
        }
    }
}

impl Sites {
    pub fn start_file(&mut self) {
        self.last_in_file = None;
    }

    /// `names` are the sheet's and the file's, for a junction that has no other.
    pub fn add_sheet(
        &mut self,
        tables: Vec<Table>,
        place: &str,
        names: [String; 2],
        warnings: &mut Warnings,
    ) -> Result<(), Problem> {
        let (mut last_in_sheet, mut blanks) = (None, Vec::new());
        for mut table in tables {
            if self.tables.len() == limits::COUNT_TABLES {
                return Err(over_limit(limits::COUNT_TABLES, "tables"));
            }
            self.tables.push((place.to_owned(), table.titles.interval_min));
            settle_times(&mut table, place, warnings);
            // A column with no number at all is a movement that was not counted.
            let columns = 0..table.headings.counted.len();
            let is_used: Vec<bool> = columns
                .map(|at| table.rows.iter().any(|row| row.counts[at].count().is_some()))
                .collect();
            let mut known = BTreeMap::new();
            for row in &table.rows {
                let site = match known.get(&row.place) {
                    Some(&site) => site,
                    None => self.site(&table, row, last_in_sheet, &names)?,
                };
                known.insert(&row.place, site);
                (last_in_sheet, self.last_in_file) = (Some(site), Some(site));
                let mut cells = row.counts.iter().zip(&is_used);
                if cells.any(|(&cell, &is_used)| is_used && cell == Cell::Blank) {
                    blanks.push(row.line);
                }
                self.add_row(site, &table, row, &is_used)?;
            }
        }
        if !blanks.is_empty() {
            let message = format!(
                "{place}: Empty cells were taken as no vehicles, on the lines {}. If they were not counted, remove those rows.",
                listed(&blanks)
            );
            warnings.add(WarningCode::CountsAssumed, message);
        }
        Ok(())
    }

    fn site(
        &mut self,
        table: &Table,
        row: &Interval,
        last_in_sheet: Option<usize>,
        [sheet, file]: &[String; 2],
    ) -> Result<usize, Problem> {
        let (titles, [id, title]) = (&table.titles, row.place.clone());
        let mut named = Site { id, title, ..Site::default() };
        if row.place == [None, None] {
            (named.id, named.title) = (titles.id.clone(), titles.junction.clone());
            named.streets = std::array::from_fn(|at| {
                table.headings.streets[at].clone().or(titles.streets[at % 2].clone())
            });
        }
        if named.name().is_empty() {
            if let Some(site) = last_in_sheet.or(self.last_in_file.filter(|_| sheet.is_empty())) {
                return Ok(site);
            }
            let name = [sheet, file].into_iter().find(|name| !name.is_empty());
            named.title = Some(name.map_or("Junction", String::as_str).to_owned());
        }
        if let Some(at) = self.all.iter().position(|site| site.is(&named)) {
            let site = &mut self.all[at];
            for (known, new) in site.streets.iter_mut().zip(named.streets) {
                *known = known.take().or(new);
            }
            (site.id, site.title) =
                (site.id.take().or(named.id), site.title.take().or(named.title));
            return Ok(at);
        }
        if self.all.len() == limits::COUNTED_JUNCTIONS {
            return Err(over_limit(limits::COUNTED_JUNCTIONS, "junctions"));
        }
        self.all.push(named);
        Ok(self.all.len() - 1)
    }

    fn add_row(
        &mut self,
        site: usize,
        table: &Table,
        row: &Interval,
        is_used: &[bool],
    ) -> Result<(), Problem> {
        let mut classes: BTreeMap<Option<&Class>, [Option<f64>; SLOTS]> = BTreeMap::new();
        let cells = table.headings.counted.iter().zip(&row.counts);
        for ((counted, cell), _) in cells.zip(is_used).filter(|(_, is_used)| **is_used) {
            let class =
                counted.class.as_ref().or(row.class.as_ref()).or(table.titles.class.as_ref());
            let count = &mut classes.entry(class).or_default()[counted.slot];
            if *cell != Cell::Struck || row.place == [None, None] {
                *count.get_or_insert(0.0) += cell.count().unwrap_or(0.0);
            }
        }
        self.readings += classes.len();
        if self.readings > limits::COUNT_ROWS {
            return Err(over_limit(limits::COUNT_ROWS, "rows, each class counting as one"));
        }
        let readings = classes.into_iter().map(|(class, counts)| Reading {
            table: self.tables.len() - 1,
            line: row.line,
            minute: row.time.minute,
            length_min: row.time.length_min,
            is_end: row.is_end,
            date: row.time.date.clone().or(table.titles.date.clone()),
            class: class.cloned(),
            counts,
        });
        self.all[site].readings.extend(readings);
        Ok(())
    }
}

fn settle_times(table: &mut Table, place: &str, warnings: &mut Warnings) {
    let mut runs: BTreeMap<_, Vec<&mut Time>> = BTreeMap::new();
    for row in &mut table.rows {
        let date = row.time.date.as_ref().map(|date| date.key);
        runs.entry((&row.place, &row.class, date)).or_default().push(&mut row.time);
    }
    for run in runs.values_mut() {
        let doubt = if times::settle(run, table.titles.is_afternoon == Some(true)) {
            "Times without AM or PM were taken to run on into the afternoon."
        } else if table.titles.is_afternoon.is_none()
            && run.iter().all(|time| !time.is_certain && (60..420).contains(&time.minute))
        {
            "Times before 7:00 without AM or PM were taken as the morning's. If they are the afternoon's, add PM."
        } else {
            continue;
        };
        warnings.add(WarningCode::CountsAssumed, format!("{place}: {doubt}"));
    }
}
