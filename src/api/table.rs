//! What every route that takes a table shares: how to read it, and the report of what was read.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use super::first_few;
use super::warning::{Warning, WarningCode, Warnings};

/// What separates the cells of a text file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Separator {
    Comma,
    Semicolon,
    Tab,
    Space,
}

/// The decimal mark.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
#[schema(as = DecimalMark)]
pub enum Decimal {
    Point,
    Comma,
}

/// How to read a date such as 04/05/2024.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}

/// The units of a column that names none: km/h, veh/km and metres, or mph, veh/mi and feet.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Units {
    Metric,
    Us,
}

/// What the user has settled about a file. The rest is found from the file itself.
#[derive(Debug, Clone, Default)]
pub struct Reading {
    pub sheet: Option<String>,
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    pub date_order: Option<DateOrder>,
}

/// Declares the query of a route that takes a table: its own options, and then the reader's.
/// A column is chosen by its heading, or by its number from 1.
macro_rules! table_options {
    ($(#[$doc:meta])* $name:ident { $($rest:tt)* }) => {
        $(#[$doc])*
        #[derive(Debug, Default, PartialEq, serde::Deserialize, utoipa::ToSchema)]
        #[serde(deny_unknown_fields)]
        pub struct $name {
            $($rest)*
            /// A workbook's sheet, by name or number. The default is the one whose headings fit best.
            pub sheet: Option<String>,
            /// What separates the cells, where the file leaves doubt.
            pub separator: Option<$crate::api::table::Separator>,
            /// The decimal mark, where the file leaves doubt.
            pub decimal: Option<$crate::api::table::Decimal>,
            /// Whether the day or the month comes first, where the file leaves doubt.
            pub date_order: Option<$crate::api::table::DateOrder>,
        }
        $crate::api::read::request!($name);

        impl $name {
            #[allow(dead_code, reason = "some queries hand their options to another's reader")]
            pub fn reading(&self) -> $crate::api::table::Reading {
                $crate::api::table::Reading {
                    sheet: self.sheet.clone(),
                    separator: self.separator,
                    decimal: self.decimal,
                    date_order: self.date_order,
                }
            }
        }
    };
}
pub(super) use table_options;

/// What was read from a table.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct TableReport {
    /// The rows that were read.
    pub rows: usize,
    /// The columns that were read.
    pub columns: Vec<ColumnUsed>,
    /// How many rows were not.
    pub skipped_count: usize,
    /// Those rows, up to the first 1,000.
    pub skipped: Vec<SkippedRow>,
}

/// A column, and what it was taken for.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct ColumnUsed {
    /// What it was read as, such as `travel_time`.
    pub role: &'static str,
    /// Its heading.
    pub name: String,
    /// Its place, from 1.
    pub number: usize,
}

/// A row that was not used.
#[derive(Debug, Clone, Serialize, ToSchema)]
pub struct SkippedRow {
    /// Its line in the file, or its row in the sheet, from 1.
    pub line: usize,
    /// The heading of the cell at fault.
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub column: Option<String>,
    /// Why.
    pub reason: String,
}

impl TableReport {
    pub fn warn(&self, warnings: &mut Warnings) {
        let Some((first, others)) = self.skipped.split_first() else { return };
        let column = first.column.as_ref().map(|column| format!(", {column}")).unwrap_or_default();
        let (count, all) = (self.skipped_count, self.skipped_count + self.rows);
        let mut message =
            format!("{count} of {all} rows skipped. Line {}{column}: {}", first.line, first.reason);
        if !others.is_empty() {
            let lines = others.iter().map(|row| row.line.to_string());
            message +=
                &format!(" Also skipped: line {}.", first_few(lines, Warning::NAMED_SUBJECTS));
        }
        warnings.add(WarningCode::RowsSkipped, message);
    }
}

/// What a table holds, with the report and the warnings of reading it.
pub struct FromTable<T> {
    pub data: T,
    pub report: TableReport,
    pub warnings: Warnings,
}
