//! Names the columns that a route does not read, where they could change its answer.

use std::collections::BTreeSet;

use super::joints::is_fraction;
use super::{Column, Role, Table};
use crate::api::warning::WarningCode;

/// What marks rows as bad, in any table.
const QUALITY: Role = Role {
    name: "quality",
    exactly: "ok good use used keep include included matched",
    mentions: "valid validity invalid isvalid outlier outliers flag flagged status quality error \
        fault exclude excluded rejected filtered imputed observed health",
};
/// What describes a row, and changes nothing.
const REMARK: Role = Role {
    name: "remark",
    exactly: "id no nr number row index seq sequence record recordid",
    mentions: "note notes comment comments remark remarks description desc lat latitude lon lng \
        longitude unnamed",
};

impl Table<'_> {
    /// The columns not yet taken that hold anything but remarks.
    pub fn unread(&self) -> Vec<Column> {
        let mut columns = self.all();
        columns.retain(|&column| !self.is_taken(column) && !self.fits(column, &REMARK));
        columns
    }

    /// Whether its heading names or mentions the role.
    pub fn fits(&self, column: Column, role: &Role) -> bool {
        role.likeness(self.heading(column.index)) > 0
    }

    /// How many values its first cells have.
    pub fn distinct(&self, column: Column) -> usize {
        self.samples(column).collect::<BTreeSet<_>>().len()
    }

    /// Whether its first cells have a few values that repeat, as names of groups do.
    pub fn holds_labels(&self, column: Column) -> bool {
        const MOST: usize = 24;
        let is_whole = |number: &f64| number.fract() == 0.0;
        column.unit.is_none()
            && self.distinct(column) <= MOST.min(self.samples(column).count().div_ceil(2))
            && self.sample_numbers(column).iter().all(is_whole)
    }

    /// Those of `columns` that have several values. Every row counts, since tables are often sorted.
    pub fn varying(&self, columns: Vec<Column>) -> Vec<Column> {
        let mut constant: Vec<(Column, String)> =
            columns.iter().map(|&column| (column, String::new())).collect();
        self.scan(&mut |row| {
            constant.retain_mut(|(column, first)| match row.text(*column) {
                text if text.is_empty() || text == first => true,
                text if text == self.heading(column.index).text || row.check().is_err() => true,
                text => first.is_empty().then(|| first.push_str(text)).is_some(),
            });
            !constant.is_empty()
        });
        let varies = |column: &Column| constant.iter().all(|(other, _)| other != column);
        columns.into_iter().filter(varies).collect()
    }

    /// Warns of `columns`, if there are any, with what follows from not reading them.
    pub fn name_unread(&mut self, columns: &[Column], consequence: &str) {
        let (noun, verb) = match columns {
            [] => return,
            [_] => ("column", "was"),
            _ => ("columns", "were"),
        };
        let message = format!("The {noun} {} {verb} not read. {consequence}", self.names(columns));
        self.warnings.add(WarningCode::ColumnNotRead, message);
    }

    /// The same for those of `columns` that have several values.
    pub fn name_varying(&mut self, columns: Vec<Column>, consequence: &str) {
        self.name_unread(&self.varying(columns), consequence);
    }

    /// Warns of what any table may leave unread: marks of bad rows, and fractions of a second that
    /// stand apart from their time. Returns the other unread columns.
    pub fn name_marks(&mut self) -> Vec<Column> {
        let mut others = self.unread();
        let fractions = others.extract_if(.., |column| is_fraction(&self.name(*column))).collect();
        let marks = others.extract_if(.., |column| self.fits(*column, &QUALITY)).collect();
        self.name_varying(
            fractions,
            "If it is a part of the time, put it just after the whole seconds.",
        );
        self.name_varying(
            marks,
            "Rows that are marked as bad count like the others, so remove them first.",
        );
        others
    }
}
