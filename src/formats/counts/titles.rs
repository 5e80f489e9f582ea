//! What the rows above a table say of it: its junction, date, class and interval.

use super::times::{self, Date};
use super::words::{Class, class, mentions, split_name};
use crate::api::street::counts::{StreetName, crossing, words};
use crate::formats::among;

#[derive(Clone, Default)]
pub struct Titles {
    pub junction: Option<String>,
    pub id: Option<String>,
    /// The north-south street, and the east-west one.
    pub streets: [Option<String>; 2],
    pub date: Option<Date>,
    pub class: Option<Class>,
    pub interval_min: Option<u32>,
    pub is_afternoon: Option<bool>,
}

pub const JUNCTION_KEYS: &str = "location intersection junction site sitename studyname intersectionname locationname junctionname";
pub const ID_KEYS: &str = "intid intersectionid junctionid node nodeid signalid";
pub const CLASS_KEYS: &str =
    "class vehicleclass vehicletype classification mode vehicle vehicles type";

/// Whether a name or a title says PM, or AM, and not both.
pub fn half(text: &str) -> Option<bool> {
    let is_pm = mentions(text, "pm");
    (is_pm != mentions(text, "am") && !text.contains(':')).then_some(is_pm)
}

impl Titles {
    /// `is_near` the table: further up, "Pedestrians" is more likely the label of a drawing.
    pub fn read(&mut self, cells: &[&str], is_near: bool) {
        for (at, cell) in cells.iter().enumerate() {
            let next = cells.get(at + 1).copied().filter(|next| !next.ends_with(':'));
            let (key, value) = match cell.split_once(':') {
                Some((key, value)) if !value.trim().is_empty() => (key, Some(value.trim())),
                _ => (*cell, next),
            };
            if let Some(value) = value {
                self.keyed(&words(key).concat(), value);
            }
            if let Some(class) = class(cell).filter(|_| is_near && cells.len() <= 3) {
                self.class = Some(class);
            }
            let words = words(cell);
            if self.junction.is_none() && !cell.contains(':') && names_a_junction(cell) {
                self.junction = Some(split_name(cell).0);
            }
            if let Some(pair) = words.windows(2).find(|pair| among(&pair[1], "min minute minutes"))
            {
                self.interval_min = pair[0].parse().ok().or(self.interval_min);
            }
            if is_near && words.len() <= 4 {
                self.is_afternoon = half(cell).or(self.is_afternoon);
            }
        }
    }

    fn keyed(&mut self, key: &str, value: &str) {
        if among(key, JUNCTION_KEYS) {
            // "Location" may be only the town.
            if self.junction.as_deref().is_none_or(|known| crossing(known).len() < 2) {
                self.junction = Some(split_name(value).0).filter(|name| !name.is_empty());
            }
        } else if among(key, ID_KEYS) {
            self.id = Some(id(value));
        } else if among(key, "date startdate countdate surveydate dateofcount datecounted") {
            self.date = times::date(value).map(|(date, _)| date).or(self.date.take());
        } else if among(key, CLASS_KEYS) {
            self.class = class(value).or(self.class.take());
        } else if among(key, "ns nsstreet northsouth northsouthstreet") {
            self.streets[0] = Some(value.to_owned());
        } else if among(key, "ew ewstreet eastwest eastweststreet") {
            self.streets[1] = Some(value.to_owned());
        }
    }

    pub fn says_something(&self) -> bool {
        self.names_a_place()
            || self.date.is_some()
            || self.class.is_some()
            || self.is_afternoon.is_some()
    }

    fn names_a_place(&self) -> bool {
        self.junction.is_some() || self.id.is_some() || self.streets.iter().any(Option::is_some)
    }

    /// What these leave out is as it was `before`, or for another junction, as in the whole `sheet`.
    pub fn following(self, before: &Self, sheet: &Self) -> Self {
        let is_elsewhere = self.names_a_place()
            && (&self.junction, &self.id, &self.streets)
                != (&before.junction, &before.id, &before.streets);
        let usual = if is_elsewhere { sheet } else { before }.clone();
        Self {
            junction: self.junction.or(usual.junction),
            id: self.id.or(usual.id),
            streets: if is_elsewhere { self.streets } else { usual.streets },
            date: self.date.or(usual.date),
            // Another class starts its day again.
            is_afternoon: self.is_afternoon.or(if self.class.is_some() {
                sheet.is_afternoon
            } else {
                usual.is_afternoon
            }),
            class: self.class.or(usual.class),
            interval_min: self.interval_min.or(before.interval_min),
        }
    }
}

/// A workbook holds 7 as 7.0.
pub fn id(cell: &str) -> String {
    cell.strip_suffix(".0").unwrap_or(cell).to_owned()
}

fn names_a_junction(cell: &str) -> bool {
    let streets = crossing(cell);
    streets.len() == 2
        && streets.iter().all(|street| words(street).len() <= 5)
        && streets.iter().any(|street| StreetName::new(street).has_kind())
}
