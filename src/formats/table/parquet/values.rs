//! Spells the values of a Parquet column as a CSV would hold them.

use std::fmt::{Debug, Write};

use parquet::basic::{ConvertedType, LogicalType, TimeUnit};
use parquet::column::reader::{ColumnReader, ColumnReaderImpl, get_column_reader};
use parquet::data_type::DataType;
use parquet::errors::Result;
use parquet::schema::types::{ColumnDescPtr, ColumnDescriptor};

use super::pages::{Pages, fault};
use crate::formats::cells::push_cell;

/// What a whole number stands for.
#[derive(Clone, Copy)]
enum Sense {
    Plain,
    /// With this many decimals.
    Decimal(i32),
    Date,
    /// In units of which this many make a second.
    TimeOfDay(i64),
    Moment {
        per_second: i64,
        is_utc: bool,
    },
}

impl Sense {
    fn of(column: &ColumnDescriptor) -> Self {
        let per_second = |unit: &TimeUnit| match unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        };
        let moment = |per_second: i64| Self::Moment { per_second, is_utc: false };
        match (column.logical_type_ref(), column.converted_type()) {
            (Some(LogicalType::Timestamp(kind)), _) => Self::Moment {
                per_second: per_second(&kind.unit),
                is_utc: kind.is_adjusted_to_u_t_c,
            },
            (Some(LogicalType::Time(kind)), _) => Self::TimeOfDay(per_second(&kind.unit)),
            (_, ConvertedType::TIMESTAMP_MILLIS) => moment(1_000),
            (_, ConvertedType::TIMESTAMP_MICROS) => moment(1_000_000),
            (_, ConvertedType::TIME_MILLIS) => Self::TimeOfDay(1_000),
            (_, ConvertedType::TIME_MICROS) => Self::TimeOfDay(1_000_000),
            (_, ConvertedType::DATE) => Self::Date,
            (_, ConvertedType::DECIMAL) => Self::Decimal(column.type_scale()),
            _ => Self::Plain,
        }
    }

    fn write(self, text: &mut String, count: i64) {
        let civil = |seconds: i64| {
            jiff::Timestamp::from_second(seconds)
                .ok()
                .map(|at| jiff::tz::Offset::UTC.to_datetime(at))
        };
        // Writing to a string cannot fail.
        let _ = match self {
            Self::Plain => write!(text, "{count}"),
            Self::Decimal(places) => write!(text, "{:?}", count as f64 / 10f64.powi(places)),
            Self::Date => match civil(count.saturating_mul(86_400)) {
                Some(midnight) => write!(text, "{}", midnight.date()),
                None => text.write_str("#date"),
            },
            Self::TimeOfDay(per_second) | Self::Moment { per_second, .. } => {
                let Some(at) = civil(count.div_euclid(per_second)) else {
                    return text.push_str("#time");
                };
                let mut fraction = count.rem_euclid(per_second) * 1_000_000 / per_second;
                let mut digits = 6;
                while digits > 1 && fraction % 10 == 0 {
                    (fraction, digits) = (fraction / 10, digits - 1);
                }
                match self {
                    Self::Moment { is_utc: true, .. } => write!(text, "{at}.{fraction:0digits$}Z"),
                    Self::Moment { .. } => write!(text, "{at}.{fraction:0digits$}"),
                    _ => write!(text, "{}.{fraction:0digits$}", at.time()),
                }
            }
        };
    }

    fn write_bytes(self, text: &mut String, bytes: &[u8]) {
        const LONGEST: usize = 256;
        match (self, bytes) {
            // Two's complement, the highest byte first.
            (Self::Decimal(places), [first, rest @ ..]) if rest.len() < 16 => {
                let count = (rest.iter())
                    .fold(i128::from(*first as i8), |count, &byte| count << 8 | i128::from(byte));
                let _ = write!(text, "{:?}", count as f64 / 10f64.powi(places));
            }
            _ => push_cell(text, &String::from_utf8_lossy(&bytes[..bytes.len().min(LONGEST)])),
        }
    }
}

/// Writes one column of one row group, a cell at each call.
pub type Writer = Box<dyn FnMut(&mut String) -> Result<()>>;

pub fn writer(column: ColumnDescPtr, pages: Pages) -> Writer {
    let (sense, filled) = (Sense::of(&column), column.max_def_level());
    let old_moment = Sense::Moment { per_second: 1_000_000, is_utc: false };
    match get_column_reader(column, Box::new(pages)) {
        ColumnReader::BoolColumnReader(reader) => cells(reader, filled, as_it_is),
        ColumnReader::FloatColumnReader(reader) => cells(reader, filled, as_it_is),
        ColumnReader::DoubleColumnReader(reader) => cells(reader, filled, as_it_is),
        ColumnReader::Int32ColumnReader(reader) => {
            cells(reader, filled, move |text, &count| sense.write(text, count.into()))
        }
        ColumnReader::Int64ColumnReader(reader) => {
            cells(reader, filled, move |text, &count| sense.write(text, count))
        }
        ColumnReader::Int96ColumnReader(reader) => {
            cells(reader, filled, move |text, at| old_moment.write(text, at.to_micros()))
        }
        ColumnReader::ByteArrayColumnReader(reader) => {
            cells(reader, filled, move |text, bytes| sense.write_bytes(text, bytes.data()))
        }
        ColumnReader::FixedLenByteArrayColumnReader(reader) => {
            cells(reader, filled, move |text, bytes| sense.write_bytes(text, bytes.data()))
        }
    }
}

fn as_it_is(text: &mut String, value: &impl Debug) {
    let _ = write!(text, "{value:?}");
}

/// A cell has a value if its definition level is `filled`.
fn cells<T: DataType>(
    mut reader: ColumnReaderImpl<T>,
    filled: i16,
    write: impl Fn(&mut String, &T::T) + 'static,
) -> Writer {
    const BATCH: usize = 512;
    let (mut levels, mut values) = (Vec::new(), Vec::new());
    let (mut rows, mut row, mut value) = (0, 0, 0);
    Box::new(move |text| {
        if row == rows {
            levels.clear();
            values.clear();
            rows = reader.read_records(BATCH, Some(&mut levels), None, &mut values)?.0;
            (row, value) = (0, 0);
        }
        if row == rows {
            return Err(fault("a column has too few rows"));
        }
        if levels.get(row).is_none_or(|&level| level == filled) {
            write(text, values.get(value).ok_or_else(|| fault("a column has too few values"))?);
            value += 1;
        }
        row += 1;
        Ok(())
    })
}
