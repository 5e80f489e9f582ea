//! Tables of field data, each read into what its route takes.

pub mod detectors;
pub mod events;
pub mod passages;
pub mod profiles;
pub mod sightings;
pub mod survey;

use indexmap::IndexMap;

use super::table::{Column, Quantity, Role, Table, Unit};
use crate::api::table::Units;
use crate::api::{Code, Problem, limits, quoted};

const DATE: Role = Role { name: "date", exactly: "date datum fecha surveydate", mentions: "" };
const TIME: Role = Role {
    name: "time",
    exactly: "t zeit uhrzeit heure hora passage arrival seconds ts epoch unix",
    mentions: "time times timestamp datetime tstamp",
};
const SPEED: Role = Role {
    name: "speed",
    exactly: "v u mph kmh kph",
    mentions: "speed velocity geschwindigkeit vitesse velocidad",
};

/// How many lanes a row is about.
const LANES: Role = Role {
    name: "lanes",
    exactly: "lanes numlanes nlanes numberoflanes nooflanes nolanes oflanes lanecount numberlanes \
        totallanes lanescovered lanesobserved lanepoints throughlanes fahrstreifenanzahl",
    mentions: "",
};
/// The way that vehicles go.
const DIRECTION: Role = Role {
    name: "direction",
    exactly: "dir bound richtung sens leg arm way carriageway heading",
    mentions: "direction approach",
};
/// Where they were seen.
const PLACE: Role = Role {
    name: "place",
    exactly: "det detid channel point road street vds",
    mentions: "site station location detector sensor loop device reader camera intersection \
        junction signal link segment section",
};
/// What tells one link's or period's trips from another's.
const GROUP: Role = Role {
    name: "group",
    exactly: "from to dir bound leg arm road street od strecke richtung peak",
    mentions: "link segment section route direction period site corridor origin destination dest \
        approach pair path tmc xd reader station intersection signal node location movement \
        sensor",
};

/// A column of speeds or lengths with its unit: the one that it names, or else the `metric` or `us`
/// one as the user chose.
fn with_unit(
    table: &Table,
    column: Option<Column>,
    units: Option<Units>,
    [metric, us]: [Unit; 2],
) -> Result<Option<(Column, Unit)>, Problem> {
    let Some(column) = column else { return Ok(None) };
    let chosen = units.map(|units| if units == Units::Us { us } else { metric });
    if let Some(unit) = column.unit_of(metric.quantity).or(chosen) {
        return Ok(Some((column, unit)));
    }
    let name = quoted(&table.name(column));
    let choice = if metric.quantity == Quantity::Speed { "km/h or mph" } else { "metres or feet" };
    let detail = format!(
        "The column {name} may be in {choice}. Add units=metric or units=us, or put the unit in its heading."
    );
    Err(Problem::at(Code::InvalidRequest, "/units", detail))
}

/// Items sorted by name, in the order in which the names first come.
#[derive(Clone)]
struct Groups<T>(IndexMap<String, Vec<T>>);

impl<T> Groups<T> {
    fn new() -> Self {
        Self(IndexMap::new())
    }

    /// Past the limit, it keeps just enough names for [`Self::finish`] to refuse.
    fn place_of(&mut self, name: &str) -> usize {
        match self.0.get_index_of(name) {
            Some(index) => index,
            None if self.0.len() > limits::GROUPS => 0,
            None => self.0.insert_full(name.to_owned(), Vec::new()).0,
        }
    }

    fn of(&mut self, name: &str) -> &mut Vec<T> {
        let index = self.place_of(name);
        &mut self.0[index]
    }

    fn finish(self, called: &str) -> Result<Vec<(String, Vec<T>)>, Problem> {
        if self.0.len() > limits::GROUPS {
            let detail = format!(
                "The table has more than {} {called}. Check which column names them, or split it.",
                limits::GROUPS
            );
            return Err(Problem::new(Code::LimitExceeded, detail));
        }
        Ok(self.0.into_iter().collect())
    }
}
