//! Holds what was read against the sheet's own totals.

use super::headings::{Headings, Role};
use super::letter;
use super::titles::Titles;
use super::words::number;
use crate::api::rounded;
use crate::formats::cells::Line;

#[derive(Default)]
pub struct Totals {
    pub agreeing: usize,
    pub differing: usize,
    /// Where the first that differs stands, and by how much.
    pub first: Option<String>,
    /// Each row's minute and counts since the table's start, through any repeated headings.
    rows: Vec<(u32, Vec<f64>)>,
    /// The sums of all of those, of those under these headings, and of those since the last total.
    sums: [Vec<f64>; 3],
}

fn is_same(a: f64, b: f64) -> bool {
    (a - b).abs() < 0.51
}

impl Totals {
    /// Unless its titles name a junction or a class, the table goes on, as a PM count may.
    pub fn restart(&mut self, headings: &Headings, said: &Titles) {
        let (columns, is_sequel) =
            (headings.counted.len(), said.junction.is_none() && said.class.is_none());
        let kept = usize::from(is_sequel && self.sums[0].len() == columns);
        self.sums[kept..].fill(vec![0.0; columns]);
        self.rows.clear();
    }

    fn note(&mut self, row: &Line, difference: Option<(usize, f64, f64)>) {
        let Some((column, stated, sum)) = difference else {
            self.agreeing += 1;
            return;
        };
        self.differing += 1;
        self.first.get_or_insert_with(|| {
            let (stated, sum) = (rounded(stated), rounded(sum));
            format!(
                "line {}, column {} has {stated}, but the counts add up to {sum}",
                row.number,
                letter(column)
            )
        });
    }

    /// A total may be of an approach or of the junction, and with or without the pedestrians.
    pub fn add_interval(&mut self, headings: &Headings, row: &Line, minute: u32, counts: Vec<f64>) {
        let having = |role: Role| {
            let columns = headings.others.iter().filter(move |other| other.role == role);
            columns.filter_map(|other| Some((other.column, number(row.cell(other.column))?)))
        };
        // Columns of classes are held against each other later.
        let is_plain = headings.counted.iter().all(|counted| counted.class.is_none());
        let people: Vec<(usize, f64)> = having(Role::Unmotorised).collect();
        for (column, stated) in having(Role::Total).filter(|_| is_plain) {
            let cells = || headings.counted.iter().zip(&counts);
            let of = |approach| cells().filter(move |(cell, _)| Some(cell.approach) == approach);
            let sum_of = |approach| of(approach).map(|(_, count)| count).sum::<f64>();
            let approach = headings
                .counted
                .iter()
                .rfind(|cell| cell.column < column)
                .map(|cell| cell.approach);
            let start = of(approach).next().map_or(0, |(cell, _)| cell.column.saturating_sub(1));
            let (near, all) = (sum_of(approach), counts.iter().sum::<f64>());
            let walking = |from: usize| -> f64 {
                let between = people.iter().filter(|(at, _)| (from..column).contains(at));
                between.map(|(_, count)| count).sum()
            };
            let mut sums =
                vec![near, near + walking(start), near + walking(start + 1), all, all + walking(0)];
            // The approaches' totals may also stand together at the end.
            if headings.counted.last().is_some_and(|last| last.column < column) {
                sums.extend(headings.counted.iter().map(|cell| sum_of(Some(cell.approach))));
            }
            let nearest = if (near - stated).abs() < (all - stated).abs() { near } else { all };
            let differs = !sums.iter().any(|&sum| is_same(sum, stated));
            self.note(row, differs.then_some((column, stated, nearest)));
        }
        for sums in &mut self.sums {
            sums.iter_mut().zip(&counts).for_each(|(sum, count)| *sum += count);
        }
        self.rows.push((minute, counts));
    }

    /// A row of totals may be of the last hour, of all since the last such row, or of all.
    pub fn add_total(&mut self, headings: &Headings, row: &Line) {
        let Some(&(last, _)) = self.rows.last() else { return };
        let mut hour = vec![0.0; headings.counted.len()];
        let recent = self
            .rows
            .iter()
            .rev()
            .take(60)
            .take_while(|(minute, _)| *minute <= last && last - minute < 60);
        for (_, counts) in recent {
            hour.iter_mut().zip(counts).for_each(|(sum, count)| *sum += count);
        }
        let differences = |sums: &Vec<f64>| -> Vec<(usize, f64, f64)> {
            let cells = headings.counted.iter().zip(sums);
            cells
                .filter_map(|(counted, &sum)| {
                    Some((counted.column, number(row.cell(counted.column))?, sum))
                })
                .filter(|&(_, stated, sum)| !is_same(stated, sum))
                .collect()
        };
        let nearest = self.sums.iter().chain([&hour]).map(differences).min_by_key(Vec::len);
        self.note(row, nearest.and_then(|differences| differences.first().copied()));
        self.sums[2].fill(0.0);
    }
}
