//! Headings of one to four rows: streets, approaches, classes and movements.

use super::approaches::{bound, fitness, labels, owners};
use super::titles::{CLASS_KEYS, ID_KEYS, JUNCTION_KEYS};
use super::words::{self, Class, Compass, Kind, Movement, UNMOTORISED, mentions};
use super::{fault, letter};
use crate::api::street::counts::{BareDirections, Bound, slot, words};
use crate::api::{Problem, quoted};
use crate::formats::among;
use crate::formats::cells::Line;

const TIME_WORDS: &str = "time times datetime timestamp start starttime endtime begin beginning \
    end ending interval period from to";

/// A column of counts.
pub struct Counted {
    pub column: usize,
    pub approach: Bound,
    pub slot: usize,
    pub class: Option<Class>,
    pub variant: String,
}

/// Any other column.
pub struct Other {
    pub column: usize,
    pub role: Role,
    pub heading: String,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Time {
        is_end: bool,
    },
    Date,
    Junction,
    Id,
    Class,
    Total,
    Unmotorised,
    /// Such as a rolling hour, which follows from the counts.
    Derived,
    Unknown,
}

pub struct Headings {
    /// The places of its first and last rows among the sheet's.
    pub top: usize,
    pub bottom: usize,
    pub counted: Vec<Counted>,
    pub others: Vec<Other>,
    pub streets: [Option<String>; 4],
}

impl Headings {
    /// The headings whose movements stand in `rows[at]`. They start no higher than `rows[from]`.
    pub fn find(
        rows: &[Line],
        from: usize,
        at: usize,
        bare: Option<BareDirections>,
    ) -> Result<Option<Self>, Problem> {
        let row = &rows[at];
        let mut movements = movements_in(row);
        if movements.len() < 2 {
            return Ok(None);
        }
        let (first, above) = (movements[0].0, from.max(at.saturating_sub(3))..at);
        let is_whole = |(_, movement): &(usize, Movement)| {
            matches!(movement.approach, Some(Compass::Travelling(_)))
        };
        let approach_row = above.clone().filter(|_| !movements.iter().all(is_whole));
        let approach_row = approach_row.map(|place| (fitness(&rows[place]), place)).max();
        let approach_row =
            approach_row.filter(|(fitness, _)| fitness.0 > 0).map(|(_, place)| place);
        if approach_row.is_none()
            && movements.iter().all(|(_, movement)| movement.approach.is_none())
        {
            return Ok(None);
        }
        let below = (at + 1 < rows.len()).then_some(at + 1);
        let class_row = below
            .into_iter()
            .chain(above.clone().rev())
            .find(|&place| names_classes(&rows[place], first));
        if let Some(classes) = class_row.filter(|&place| place > at) {
            movements = spread(row, &rows[classes]);
            if movements.is_empty() {
                return Ok(None);
            }
        }

        let labels = approach_row.map_or(Vec::new(), |place| labels(&rows[place]));
        let is_of_legs = approach_row.is_some_and(|place| {
            rows[place].filled().any(|(column, cell)| column < first && mentions(cell, "leg arm"))
        });
        let bare = bare.or(is_of_legs.then_some(BareDirections::From));
        let mut headings = Self {
            top: [approach_row, class_row].into_iter().flatten().fold(at, usize::min),
            bottom: class_row.unwrap_or(at).max(at),
            counted: Vec::new(),
            others: Vec::new(),
            streets: Default::default(),
        };
        for ((column, movement), label) in movements.iter().zip(owners(&movements, &labels)) {
            let labelled = label.and_then(|label| label.approach.clone());
            let compass = match movement.approach {
                Some(Compass::Travelling(_)) => movement.approach,
                _ => labelled.as_ref().map(|(compass, _)| *compass).or(movement.approach),
            };
            let text = label.map_or(row.cell(*column), |label| label.text);
            let approach =
                bound(compass, bare, text).map_err(|detail| fault(row, *column, detail))?;
            let street = &mut headings.streets[approach as usize];
            *street = street.take().or(labelled.and_then(|(_, street)| street));
            let over = class_row
                .and_then(|place| rows[place].over(*column))
                .filter(|_| movement.class.is_none());
            let class = over
                .map(|cell| class_in(cell, row, *column))
                .transpose()?
                .or(movement.class.clone());
            let (slot, variant) = (slot(approach, movement.direction), movement.variant.clone());
            let is_same = |known: &&Counted| {
                (known.slot, &known.class, &known.variant) == (slot, &class, &variant)
            };
            if let Some(known) = headings.counted.iter().find(is_same) {
                let detail = format!(
                    "This is the same movement of the same approach as column {}. Head each approach's first column with its direction, such as Northbound.",
                    letter(known.column)
                );
                return Err(fault(row, *column, detail));
            }
            headings.counted.push(Counted { column: *column, approach, slot, class, variant });
        }
        let near = approach_row.unwrap_or(at);
        for place in [near.wrapping_sub(1), near + 1] {
            if above.contains(&place)
                && Some(place) != class_row
                && headings.name_streets(&rows[place])
            {
                headings.top = headings.top.min(place);
            }
        }
        headings.name_others(&rows[headings.top..=headings.bottom], at - headings.top);
        Ok(Some(headings))
    }

    /// The first column of counts.
    pub fn first(&self) -> usize {
        self.counted.first().map_or(0, |counted| counted.column)
    }

    pub fn column(&self, role: Role) -> Option<usize> {
        self.others.iter().find(|other| other.role == role).map(|other| other.column)
    }

    /// Whether a column tells a row's class or junction.
    pub fn sorts_rows(&self, column: usize) -> bool {
        [Role::Class, Role::Id, Role::Junction]
            .iter()
            .any(|&role| self.column(role) == Some(column))
    }

    /// Takes the streets from this row, if it is theirs.
    fn name_streets(&mut self, row: &Line) -> bool {
        let is_key = |cell: &str| {
            !mentions(cell, "street streets road")
                && (cell.contains(':') || among(&words(cell).concat(), JUNCTION_KEYS))
        };
        let mut found: [Option<String>; 4] = Default::default();
        for (column, cell) in row.filled() {
            // A name stands over its approach, or over a column of pedestrians just before it.
            let over =
                self.counted.iter().find(|counted| (column..=column + 1).contains(&counted.column));
            let is_name = cell.contains(char::is_alphabetic)
                && words::class(cell).is_none()
                && !mentions(cell, "total time interval start")
                && words::approach(cell).is_none_or(|(_, street)| street.is_some());
            if let Some(over) = over.filter(|_| is_name && column + 1 >= self.first().max(2)) {
                found[over.approach as usize].get_or_insert(cell.to_owned());
            }
        }
        let is_theirs =
            found.iter().flatten().count() >= 2 && !row.filled().any(|(_, cell)| is_key(cell));
        for (street, found) in self.streets.iter_mut().zip(found).filter(|_| is_theirs) {
            *street = street.take().or(found);
        }
        is_theirs
    }

    /// `place` is the place of the movements' row in the `stack`.
    fn name_others(&mut self, stack: &[Line], place: usize) {
        let width = stack.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let mut group = "";
        for column in 0..width {
            let over = stack[..place]
                .iter()
                .rev()
                .map(|row| row.cell(column))
                .find(|cell| !cell.is_empty());
            group = over.unwrap_or(group);
            if self.counted.iter().any(|counted| counted.column == column) {
                continue;
            }
            let cells: Vec<&str> =
                stack.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty()).collect();
            let (whole, last) = (cells.join(" "), cells.last().copied().unwrap_or_default());
            let key = words(last).concat();
            let role = if among(&key, ID_KEYS) {
                Role::Id
            } else if among(&key, JUNCTION_KEYS) {
                Role::Junction
            } else if among(&key, CLASS_KEYS) {
                Role::Class
            } else if mentions(last, "date day") && !mentions(last, "time") {
                Role::Date
            } else if column < self.first() && mentions(&whole, TIME_WORDS) {
                let is_end =
                    mentions(&whole, "end ending ends endtime") && !mentions(&whole, "start begin");
                Role::Time { is_end: is_end || key == "to" }
            } else if mentions(&whole, UNMOTORISED) || mentions(group, UNMOTORISED) {
                Role::Unmotorised
            } else if mentions(&whole, "hour hourly hr rolling peak phf exclu inclu ns ew out exit")
                || whole.contains(['%', '/'])
            {
                Role::Derived
            } else if mentions(&whole, "total totals tot sum all app") {
                Role::Total
            } else {
                Role::Unknown
            };
            self.others.push(Other { column, role, heading: last.to_owned() });
        }
    }
}

pub fn movements_in(row: &Line) -> Vec<(usize, Movement)> {
    row.filled().filter_map(|(column, cell)| Some((column, words::movement(cell)?))).collect()
}

/// The class that `cell` must name. The fault is put at this column of the row.
pub fn class_in(cell: &str, row: &Line, column: usize) -> Result<Class, Problem> {
    words::class(cell).ok_or_else(|| {
        let remedy = "Call it Cars, Trucks, Buses, Bicycles or Total.";
        fault(row, column, format!("{} is no known class of vehicle. {remedy}", quoted(cell)))
    })
}

fn names_classes(row: &Line, first: usize) -> bool {
    let classes = row.cells.iter().skip(first).filter_map(|cell| words::class(cell));
    let kinds: Vec<Kind> = classes.map(|class| class.kind).collect();
    kinds.len() >= 2 && kinds.iter().any(|kind| matches!(kind, Kind::Light | Kind::Heavy))
}

/// The movements of `row`, once for each of the `classes` under them.
fn spread(row: &Line, classes: &Line) -> Vec<(usize, Movement)> {
    let columns = classes.filled().map(|(column, _)| column);
    columns.filter_map(|column| Some((column, words::movement(row.over(column)?)?))).collect()
}
