//! Reads a column of dates and times, settling for the whole column what one cell leaves open.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;

use super::moment::{DAY_US, Moment, ORDERS, compact_moment, digits, moment, split_date, time_us};
use super::number::{is_placeholder, parse};
use super::{Column, Quantity, Row, Skip, Table};
use crate::api::table::DateOrder;
use crate::api::{Code, Problem, quoted};

/// Days from a spreadsheet's day 0 to 1970.
const SERIAL_EPOCH: f64 = 25_569.0;

/// Unix times from 1982 to 2096. No two powers of ten put one count within them.
const UNIX_S: std::ops::RangeInclusive<f64> = 4e8..=4e9;

/// From a count of tenths, milliseconds or any finer unit since 1970, or of .NET's ticks.
fn unix_s(count: f64) -> f64 {
    const TICKS_TO_1970: f64 = 621_355_968e9;
    if (TICKS_TO_1970..6.6e17).contains(&count) {
        return ((count - TICKS_TO_1970) / 1e4).round() / 1e3;
    }
    let scaled = (1..=9).map(|places| count / 10f64.powi(places));
    scaled.into_iter().find(|seconds| UNIX_S.contains(seconds)).unwrap_or(f64::MAX)
}

/// What a plain number means in a column of moments.
#[derive(Clone, Copy, PartialEq)]
enum Numbers {
    /// Or the column's own unit.
    Seconds,
    SpreadsheetDays,
    /// `160005` is 16:00:05.
    ClockDigits,
    /// `20240513160005` is a date and a time.
    DateDigits,
}

/// Reads one column of moments.
#[derive(Clone)]
pub struct Clock {
    pub column: Column,
    date_column: Option<Column>,
    order: DateOrder,
    numbers: Numbers,
    /// Whether 8:05 is hours and minutes, and not minutes and seconds.
    starts_with_hours: bool,
    /// Whether -1 is a time, as it is on a clock that starts before its zero.
    runs_negative: bool,
    /// For times of day: the last one, and the midnights passed since the first.
    last: Cell<(i64, i64)>,
    /// The last date, as it was spelt and as its midnight. Most rows share it.
    date: RefCell<(String, i64)>,
}

impl Table<'_> {
    /// Unless the answer `shows_dates`, the order of day and month matters only if there are several.
    pub fn clock(
        &self,
        column: Column,
        date_column: Option<Column>,
        shows_dates: bool,
    ) -> Result<Clock, Problem> {
        let dated = date_column.unwrap_or(column);
        let order = self.date_order.map_or_else(|| self.date_order(dated, shows_dates), Ok)?;
        Ok(self.ordered_clock(column, date_column, order))
    }

    /// For the steps between times of day, which no doubt about day and month changes.
    pub fn step_clock(&self, column: Column) -> Clock {
        let order = self.date_order.or_else(|| self.date_order(column, false).ok());
        Clock {
            starts_with_hours: true,
            ..self.ordered_clock(column, None, order.unwrap_or(DateOrder::DayFirst))
        }
    }

    fn ordered_clock(
        &self,
        column: Column,
        date_column: Option<Column>,
        order: DateOrder,
    ) -> Clock {
        let numbers = if self.holds_days(column) {
            Numbers::SpreadsheetDays
        } else if self.samples(column).all(|cell| compact_moment(cell).is_some()) {
            Numbers::DateDigits
        } else if self.holds_clock_digits(column) {
            Numbers::ClockDigits
        } else {
            Numbers::Seconds
        };
        Clock {
            column,
            date_column,
            order,
            numbers,
            starts_with_hours: date_column.is_some(),
            runs_negative: (self.samples(column))
                .any(|cell| cell.starts_with('-') && !is_placeholder(cell)),
            last: Cell::new((0, 0)),
            date: RefCell::default(),
        }
    }

    /// The heading or a leading zero shows it; or many numbers, none of which has 60 or more seconds.
    fn holds_clock_digits(&self, column: Column) -> bool {
        const MANY: usize = 20;
        let numbers = self.sample_numbers(column);
        let is_clock =
            |&number: &f64| number < 240_000.0 && number % 1e4 < 6000.0 && number % 100.0 < 60.0;
        let is_padded = |cell: &str| {
            cell.starts_with('0')
                && digits(cell)
                    .is_some_and(|(time, rest)| time >= 10_000 && cell.len() - rest.len() == 6)
        };
        let distinct = |unit: f64| {
            numbers.iter().map(|number| (number / unit) as u32).collect::<BTreeSet<_>>().len()
        };
        let is_telling = || {
            distinct(1.0) >= MANY
                && distinct(100.0) >= 3
                && numbers.iter().all(|&number| number >= 1e4)
                && numbers.iter().any(|number| number % 2.0 >= 1.0)
        };
        self.name(column).to_lowercase().contains("hhmmss")
            || (column.unit.is_none()
                && numbers.iter().all(is_clock)
                && (self.samples(column).any(is_padded) || is_telling()))
    }

    /// One order holds for the whole table, so a date in any column may show it.
    fn date_order(&self, column: Column, shows_dates: bool) -> Result<DateOrder, Problem> {
        let open =
            |cell: &str| split_date(cell).map(|(date, _)| date).filter(|date| date.order_is_open);
        let is_open = |&column: &Column| self.samples(column).any(|cell| open(cell).is_some());
        if !is_open(&column) {
            return Ok(DateOrder::DayFirst);
        }
        let dated: Vec<Column> = self.all().into_iter().filter(is_open).collect();
        let (mut order, mut doubt, mut first, mut several) = (None, None, None, false);
        self.scan(&mut |row| {
            for cell in dated.iter().map(|&column| row.text(column)) {
                match open(cell).map(|date| date.parts) {
                    Some([(13..), ..]) => order = Some(DateOrder::DayFirst),
                    Some([_, (13..), _]) => order = Some(DateOrder::MonthFirst),
                    Some(parts) => {
                        several |= *first.get_or_insert(parts) != parts;
                        if parts[0] != parts[1] && doubt.is_none() {
                            doubt = Some((row.line, quoted(cell)));
                        }
                    }
                    None => {}
                }
            }
            order.is_none()
        });
        match (order, doubt) {
            (None, Some((line, cell))) if several || shows_dates => {
                let detail = format!(
                    "{cell} may have the day or the month first, and no date shows which. Add date_order=day_first or date_order=month_first."
                );
                Err(Problem::on_line(Code::InvalidRequest, line, Some(&self.name(column)), detail))
            }
            _ => Ok(order.unwrap_or(DateOrder::DayFirst)),
        }
    }

    /// The step of its times, if they are whole minutes at even steps, as intervals are and vehicles are not.
    pub fn grid_step_s(&self, column: Column) -> Option<f64> {
        ORDERS.into_iter().find_map(|order| self.ordered_step_s(column, order))
    }

    fn ordered_step_s(&self, column: Column, order: DateOrder) -> Option<f64> {
        const FEWEST: usize = 5;
        const MINUTE_US: i64 = 60_000_000;
        let time_us = |cell: &str| {
            let unix = || cell.parse::<f64>().ok().filter(|&count| count >= *UNIX_S.start());
            let seconds = |count: f64| if UNIX_S.contains(&count) { count } else { unix_s(count) };
            let found = moment(cell, order, true).or_else(|| compact_moment(cell));
            found
                .map(|found| found.us)
                .or_else(|| unix().map(|count| (seconds(count) * 1e6) as i64))
        };
        let times_us: BTreeSet<i64> = self.samples(column).filter_map(time_us).collect();
        let steps_us = times_us.iter().zip(times_us.iter().skip(1));
        let steps_us: Vec<i64> = steps_us.map(|(one, next)| next.saturating_sub(*one)).collect();
        let step_us = *steps_us.iter().min().filter(|&&step_us| step_us <= 60 * MINUTE_US)?;
        let even = steps_us.iter().filter(|&&other_us| other_us == step_us).count();
        (times_us.iter().all(|time_us| time_us % MINUTE_US == 0)
            && even >= FEWEST
            && 4 * even >= 3 * steps_us.len())
        .then_some(step_us as f64 / 1e6)
    }

    /// Whether the numbers are a spreadsheet's days: no vehicles pass a twentieth of a second apart.
    fn holds_days(&self, column: Column) -> bool {
        let mut numbers = self.sample_numbers(column);
        numbers.sort_by(f64::total_cmp);
        numbers.dedup();
        let close = numbers.windows(2).filter(|pair| pair[1] - pair[0] < 0.05).count();
        let in_range =
            |number: &f64| (0.0..1.0).contains(number) || (20_000.0..80_000.0).contains(number);
        column.unit.is_none()
            && numbers.iter().all(in_range)
            && 2 * close >= numbers.len().max(2) - 1
    }
}

impl Clock {
    pub fn read(&self, row: &Row) -> Result<Moment, Skip> {
        let moment = self.cell(row, self.column, self.numbers)?;
        match self.date_column {
            Some(column) if !moment.has_date => {
                let day_us =
                    self.cell(row, column, Numbers::SpreadsheetDays)?.us.div_euclid(DAY_US)
                        * DAY_US;
                Ok(Moment { us: day_us + moment.us, has_date: true })
            }
            _ => Ok(moment),
        }
    }

    /// Whether the date of a moment that it read was in the same cell.
    pub fn dates_itself(&self, moment: Moment) -> bool {
        moment.has_date && self.date_column.is_none()
    }

    /// The same, in a table that runs forwards: a time of day far before the last is on the next day.
    pub fn read_onward(&self, row: &Row) -> Result<Moment, Skip> {
        let moment = self.read(row)?;
        if moment.has_date
            || !(row.text(self.column).contains(':') || self.numbers == Numbers::ClockDigits)
        {
            return Ok(moment);
        }
        let (last_us, mut midnights) = self.last.get();
        if last_us - moment.us > DAY_US * 3 / 4 {
            midnights += 1;
        } else if moment.us - last_us > DAY_US * 3 / 4 && midnights > 0 {
            midnights -= 1;
        }
        self.last.set((moment.us, midnights));
        Ok(Moment { us: moment.us + midnights * DAY_US, has_date: false })
    }

    fn cell(&self, row: &Row, column: Column, numbers: Numbers) -> Result<Moment, Skip> {
        let text = row.text(column);
        let (spelling, midnight_us) = &mut *self.date.borrow_mut();
        if let Some(rest) = text.strip_prefix(spelling.as_str()).filter(|_| !spelling.is_empty())
            && let Some(time_us) = time_us(rest, true)
        {
            return Ok(Moment { us: *midnight_us + time_us, has_date: true });
        }
        if is_placeholder(text) && !(self.runs_negative && parse(text, row.table.mark).is_ok()) {
            return Err(Skip::absent(row, column));
        }
        if (numbers == Numbers::DateDigits || Some(column) == self.date_column)
            && let Some(found) = compact_moment(text)
        {
            return Ok(found);
        }
        if let Some(found) = moment(text, self.order, self.starts_with_hours) {
            let dated =
                split_date(text).and_then(|(_, rest)| text.get(..text.len() - rest.len() + 1));
            if let Some((dated, midnight)) =
                dated.and_then(|dated| Some((dated, moment(dated, self.order, false)?)))
            {
                (*spelling, *midnight_us) = (dated.to_owned(), midnight.us);
            }
            return Ok(found);
        }
        let unreadable =
            || Skip::of(row, column, "a time. Use 2024-05-13 16:00:05.2, 16:00:05.2 or seconds");
        let (number, unit) = parse(text, row.table.mark).map_err(|_| unreadable())?;
        let unit = unit.or(column.unit).filter(|unit| unit.quantity == Quantity::Time);
        let factor = unit.map_or(1.0, |unit| unit.factor);
        let (seconds, has_date) = match number {
            days if numbers == Numbers::SpreadsheetDays => {
                let has_date = days >= 1.0;
                let since_epoch = days - if has_date { SERIAL_EPOCH } else { 0.0 };
                // Days hold a time only to about a tenth of a millisecond.
                ((since_epoch * 86_400e3).round() / 1e3, has_date)
            }
            time if numbers == Numbers::ClockDigits => (
                (time / 1e4).floor() * 3600.0 + (time % 1e4 / 100.0).floor() * 60.0 + time % 100.0,
                false,
            ),
            count if count * factor >= *UNIX_S.end() => (unix_s(count), true),
            _ => (number * factor, number * factor >= 1e8),
        };
        let us = (seconds * 1e6).round() as i64;
        (-4e9..8e9).contains(&seconds).then_some(Moment { us, has_date }).ok_or_else(unreadable)
    }
}
