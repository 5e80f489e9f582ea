//! Which approach a column belongs to.

use super::words::{self, Compass, Movement};
use crate::api::quoted;
use crate::api::street::counts::{BareDirections, Bound};
use crate::formats::cells::Line;

/// A filled cell of the row of approaches.
pub struct Label<'a> {
    column: usize,
    pub text: &'a str,
    pub approach: Option<(Compass, Option<String>)>,
}

pub fn bound(
    compass: Option<Compass>,
    bare: Option<BareDirections>,
    text: &str,
) -> Result<Bound, String> {
    match (compass, bare) {
        (Some(Compass::Travelling(bound)), _)
        | (Some(Compass::Bare(bound)), Some(BareDirections::Towards)) => Ok(bound),
        (Some(Compass::Bare(bound)), Some(BareDirections::From)) => Ok(bound.opposite()),
        (Some(Compass::Bare(_)), None) => Err(format!(
            "{} may be where traffic comes from, or where it is heading. Write it as \"From North\" or \"Northbound\" is written, or set the option directions to from or towards.",
            quoted(text)
        )),
        (None, _) => Err(format!(
            "{} names no approach. Head these columns Northbound, Southbound, Eastbound or Westbound, whichever is nearest. A fifth leg cannot be read.",
            quoted(text)
        )),
    }
}

pub fn labels(row: &Line) -> Vec<Label<'_>> {
    row.filled()
        .map(|(column, text)| Label { column, text, approach: words::approach(text) })
        .collect()
}

/// How well a row does as that of the approaches: how many it names, and how many beyond doubt.
pub fn fitness(row: &Line) -> (usize, usize) {
    let (mut named, mut certain) = ([false; 4], [false; 4]);
    for (compass, _) in row.filled().filter_map(|(_, cell)| words::approach(cell)) {
        let (Compass::Travelling(bound) | Compass::Bare(bound)) = compass;
        named[bound as usize] = true;
        certain[bound as usize] |= matches!(compass, Compass::Travelling(_));
    }
    [named, certain].map(|bounds| bounds.into_iter().filter(|&is| is).count()).into()
}

/// Each movement's label. A merged cell is at its approach's first column, but a typed one may
/// stand in the middle; the approaches then part where a movement comes again.
pub fn owners<'a>(
    movements: &[(usize, Movement)],
    labels: &'a [Label<'a>],
) -> Vec<Option<&'a Label<'a>>> {
    let leftward = |column: usize| labels.iter().take_while(|label| label.column <= column).last();
    let merged = movements.iter().map(|(column, _)| leftward(*column)).collect();
    let named: Vec<&Label> = labels.iter().filter(|label| label.approach.is_some()).collect();
    if named.first().is_none_or(|label| label.column <= movements[0].0) {
        return merged;
    }
    let mut runs: Vec<Vec<&(usize, Movement)>> = Vec::new();
    for movement in movements {
        let is_new = |known: &&(usize, Movement)| {
            (known.1.direction, &known.1.variant) != (movement.1.direction, &movement.1.variant)
        };
        match runs.last_mut() {
            Some(run) if run.iter().all(is_new) => run.push(movement),
            _ => runs.push(vec![movement]),
        }
    }
    let is_over = |(run, label): (&Vec<&(usize, Movement)>, &&Label)| {
        (run[0].0..=run[run.len() - 1].0).contains(&label.column)
    };
    if runs.len() != named.len() || !runs.iter().zip(&named).all(is_over) {
        return merged;
    }
    runs.iter()
        .zip(named)
        .flat_map(|(run, label)| std::iter::repeat_n(Some(label), run.len()))
        .collect()
}
