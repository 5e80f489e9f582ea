//! Finds the column that plays a role, by its heading or by the user's choice.

use super::heading::Heading;
use super::number::{Mark, duration_s, parse};
use super::{Quantity, Table, Unit};
use crate::api::table::ColumnUsed;
use crate::api::{Code, Problem, first_few, nearest, quoted};
use crate::formats::among;

/// Something that a route reads from a table.
pub struct Role {
    /// Its name in an answer. The option that chooses its column is this with `_column`.
    pub name: &'static str,
    /// Headings that mean it, set apart by spaces. Each is in lower case, with its words run together.
    pub exactly: &'static str,
    /// Likewise, words that suggest it within a longer heading.
    pub mentions: &'static str,
}

impl Role {
    /// Whether a heading's key is one of its own, with nothing else in it.
    pub fn names(&self, key: &str) -> bool {
        among(key, self.exactly) || among(key, self.mentions)
    }

    pub(super) fn likeness(&self, heading: &Heading) -> usize {
        if self.names(&heading.key()) { 2 } else { heading.mentions(self.mentions).into() }
    }

    fn refuse(&self, detail: String) -> Problem {
        Problem::at(Code::InvalidRequest, format!("/{}_column", self.name), detail)
    }

    fn spoken(&self) -> String {
        self.name.replace('_', " ")
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Column {
    pub index: usize,
    /// The one that its heading names, or else its cells.
    pub unit: Option<Unit>,
}

impl Column {
    pub fn unit_of(self, quantity: Quantity) -> Option<Unit> {
        self.unit.filter(|unit| unit.quantity == quantity)
    }

    /// Seconds, unless it names another.
    pub fn time_unit(self) -> Unit {
        self.unit_of(Quantity::Time).unwrap_or(Unit::SECONDS)
    }
}

impl Table<'_> {
    fn column(&self, index: usize) -> Column {
        let typed = || self.layout.samples(index).find_map(|cell| parse(cell, self.mark).ok())?.1;
        Column { index, unit: self.heading(index).unit.or_else(typed) }
    }

    /// The column that the user `chose`, or else the one whose heading fits best.
    pub fn find(&mut self, role: &Role, chose: Option<&str>) -> Result<Option<Column>, Problem> {
        let found = match chose {
            Some(name) => Some(self.named(name, &format!("/{}_column", role.name))?),
            None => match self.likeliest(role).as_slice() {
                [] => None,
                &[column] => Some(column),
                several => {
                    let (names, name) = (self.names(several), role.name);
                    return Err(role.refuse(format!(
                        "The {} may be any of {names}. Choose one with {name}_column.",
                        role.spoken()
                    )));
                }
            },
        };
        found.inspect(|&column| self.take(role.name, column));
        Ok(found)
    }

    pub fn require(&mut self, role: &Role, chose: Option<&str>) -> Result<Column, Problem> {
        self.find(role, chose)?.ok_or_else(|| self.missing(role, ""))
    }

    /// `otherwise` is a further remedy, which starts with a comma.
    pub fn missing(&self, role: &Role, otherwise: &str) -> Problem {
        let remedy = if self.layout.has_headings { "its heading" } else { "its number" };
        role.refuse(format!(
            "No column is known to hold the {}. The columns are {}. Give {remedy} as {}_column{otherwise}.",
            role.spoken(),
            self.names(&self.all()),
            role.name
        ))
    }

    /// Finds a column for each of several roles, or refuses once for all that lack one.
    pub fn require_all<const COUNT: usize>(
        &mut self,
        wanted: [(&Role, Option<&str>); COUNT],
    ) -> Result<[Column; COUNT], Problem> {
        let (mut found, mut lacking) = (Vec::new(), Vec::new());
        for (role, chose) in wanted {
            match self.find(role, chose)? {
                Some(column) => found.push(column),
                None => lacking.push(role),
            }
        }
        found.try_into().map_err(|_| {
            let others: Vec<String> = (lacking[1..].iter())
                .map(|role| format!(", and that of the {} as {}_column", role.spoken(), role.name))
                .collect();
            self.missing(lacking[0], &others.concat())
        })
    }

    /// The columns not yet taken whose headings fit `role` best.
    pub fn likeliest(&self, role: &Role) -> Vec<Column> {
        let likeness = |column: &Column| role.likeness(self.heading(column.index));
        let mut free = self.all();
        free.retain(|&column| !self.is_taken(column) && likeness(&column) > 0);
        // A column with nothing in it is no rival.
        if free.iter().any(|&column| self.is_filled(column)) {
            free.retain(|&column| self.is_filled(column));
        }
        let best = free.iter().map(likeness).max();
        free.retain(|column| Some(likeness(column)) == best);
        free
    }

    /// The columns for `role` whose headings hold one small number, as `Lane 2 Flow` does.
    pub fn numbered(&self, role: &Role) -> Vec<(u32, Column)> {
        let numbered = |column: Column| {
            let words = self.heading(column.index).words.join(" ");
            let runs = words.split(|letter: char| !letter.is_ascii_digit());
            let [digits] = Vec::from_iter(runs.filter(|run| !run.is_empty()))[..] else {
                return None;
            };
            let number = digits.parse().ok().filter(|&number| number <= 20)?;
            let rest = Heading::new(&words.replace(|letter: char| letter.is_ascii_digit(), " "));
            (role.likeness(&rest) > 0 && self.is_filled(column)).then_some((number, column))
        };
        self.all().into_iter().filter_map(numbered).collect()
    }

    /// The column with this heading, or this number from 1.
    pub fn named(&self, name: &str, pointer: &str) -> Result<Column, Problem> {
        let (name, headings) = (name.trim(), &self.layout.headings);
        let key = Heading::new(name).key();
        let by_text =
            headings.iter().position(|heading| heading.text.to_lowercase() == name.to_lowercase());
        let by_number = name.parse::<usize>().ok().and_then(|number| number.checked_sub(1));
        let by_key = || headings.iter().position(|heading| !key.is_empty() && heading.key() == key);
        let position =
            by_text.or(by_number.filter(|&index| index < self.file_columns())).or_else(by_key);
        position.map(|index| self.column(index)).ok_or_else(|| {
            let remedy = match nearest(name, headings.iter().map(|heading| heading.text.as_str())) {
                Some(guess) => format!("Did you mean {}?", quoted(guess)),
                None => format!("Use one of {}.", self.names(&self.all())),
            };
            let detail = format!("There is no column {}. {remedy}", quoted(name));
            Problem::at(Code::InvalidRequest, pointer, detail)
        })
    }

    /// Records, for the answer, what a column is read as.
    pub fn take(&mut self, role: &'static str, column: Column) {
        for index in self.parts(column) {
            let name = self.name(self.column(index));
            self.used.push(ColumnUsed { role, name, number: index + 1 });
        }
    }

    /// The file's own columns that it is made of.
    fn parts(&self, column: Column) -> Vec<usize> {
        let joint = column.index.checked_sub(self.file_columns());
        joint.map_or(vec![column.index], |joint| self.joints[joint].columns())
    }

    pub(super) fn is_taken(&self, column: Column) -> bool {
        let parts = self.parts(column);
        self.used.iter().any(|used| parts.contains(&(used.number - 1)))
    }

    /// In the file's order. A joint stands in place of its parts.
    pub(super) fn all(&self) -> Vec<Column> {
        let mut places: Vec<Option<usize>> = (0..self.file_columns()).map(Some).collect();
        for (index, joint) in (self.file_columns()..).zip(&self.joints) {
            let parts = joint.columns();
            parts.iter().for_each(|&part| places[part] = None);
            places[parts[0]] = Some(index);
        }
        places.into_iter().flatten().map(|index| self.column(index)).collect()
    }

    /// The columns of numbers or times that are not yet taken, and do not merely count the rows.
    pub fn measurements(&self) -> Vec<Column> {
        const LABELS: &str = "id no nr number run vehicle veh vehicleid index trip step lane";
        let counts_rows = |&column: &Column| {
            let numbers = self.sample_numbers(column);
            among(&self.key(column), LABELS)
                || (numbers.len() > 2 && numbers[0] <= 1.0 && self.counts_up(column))
        };
        let mut columns = self.all();
        columns.retain(|&column| self.holds_values(column));
        if columns.len() > 1 {
            columns.retain(|column| !counts_rows(column));
        }
        columns.retain(|&column| !self.is_taken(column));
        columns
    }

    /// Whether its first numbers rise by one from row to row.
    pub fn counts_up(&self, column: Column) -> bool {
        let numbers = self.sample_numbers(column);
        numbers.len() > 1 && numbers.windows(2).all(|pair| pair[1] == pair[0] + 1.0)
    }

    pub fn is_filled(&self, column: Column) -> bool {
        self.samples(column).next().is_some()
    }

    /// Whether it mostly holds numbers, dates or times.
    pub fn holds_values(&self, column: Column) -> bool {
        self.layout.valued.contains(&column.index)
    }

    /// Its heading, or else its place.
    pub fn name(&self, column: Column) -> String {
        match self.heading(column.index).text.as_str() {
            "" => format!("column {}", column.index + 1),
            text => text.to_owned(),
        }
    }

    pub fn names(&self, columns: &[Column]) -> String {
        const NAMED: usize = 20;
        first_few(columns.iter().map(|&column| quoted(&self.name(column))), NAMED)
    }

    /// Whether its cells could be the times of trips, and not dates, times of day or another quantity.
    pub fn holds_durations(&self, column: Column) -> bool {
        let is_duration = |cell: &&str| {
            parse(cell, Mark::Point).is_ok()
                || duration_s(cell).is_some_and(|time_s| time_s <= 3600.0)
        };
        let is_time = column.unit.is_none_or(|unit| unit.quantity == Quantity::Time);
        is_time
            && 2 * self.samples(column).filter(is_duration).count() >= self.samples(column).count()
    }

    /// Its heading in lower case, without spaces or unit.
    pub fn key(&self, column: Column) -> String {
        self.heading(column.index).key()
    }

    pub fn distance_m(&self, column: Column) -> Option<f64> {
        self.heading(column.index).amount_of(Quantity::Length)
    }

    /// A span of time in its heading, in seconds.
    pub fn interval_s(&self, column: Column) -> Option<f64> {
        let heading = self.heading(column.index);
        heading.amount_of(Quantity::Time).or(heading.mentions("hourly").then_some(3600.0))
    }

    /// Whether its heading mentions any of these words, which are set apart by spaces.
    pub fn mentions(&self, column: Column, words: &str) -> bool {
        self.heading(column.index).mentions(words)
    }

    pub fn samples(&self, column: Column) -> impl Iterator<Item = &str> {
        self.layout.samples(column.index)
    }

    pub fn sample_numbers(&self, column: Column) -> Vec<f64> {
        self.samples(column).filter_map(|cell| Some(parse(cell, self.mark).ok()?.0)).collect()
    }
}
