//! A table that a page and a workbook show alike.

#[derive(Debug, Clone, PartialEq)]
pub enum Cell {
    Empty,
    Text(String),
    /// With the decimals to show.
    Number(f64, usize),
}

#[derive(Debug, Clone, Default)]
pub struct Table {
    pub name: &'static str,
    pub headings: Vec<String>,
    pub rows: Vec<Vec<Cell>>,
}

impl Cell {
    pub fn text(text: impl Into<String>) -> Self {
        Self::Text(text.into())
    }

    /// A setting, with as many decimals as it has, since it is keyed into a controller.
    pub fn exact(value: f64) -> Self {
        let is_whole = |decimals: &usize| {
            let scaled = value * 10f64.powi(*decimals as i32);
            (scaled - scaled.round()).abs() < 1e-6
        };
        Self::Number(value, (0..3).find(is_whole).unwrap_or(3))
    }

    pub fn shown(&self) -> String {
        match self {
            Self::Empty => String::new(),
            Self::Text(text) => text.clone(),
            &Self::Number(value, decimals) => {
                let text = format!("{:.decimals$}", value.abs());
                let is_negative =
                    value < 0.0 && text.contains(|digit| ('1'..='9').contains(&digit));
                format!("{}{text}", if is_negative { "−" } else { "" })
            }
        }
    }
}

impl Table {
    pub fn new(name: &'static str, headings: Vec<String>, rows: Vec<Vec<Cell>>) -> Self {
        Self { name, headings, rows }
    }

    /// Tables with the same headings, each row after its table's label.
    pub fn joined<'a>(heading: &str, tables: impl Iterator<Item = (&'a str, &'a Self)>) -> Self {
        let mut joined = Self::default();
        for (label, table) in tables {
            (joined.name, joined.headings) =
                (table.name, [&[heading.to_owned()], &table.headings[..]].concat());
            joined
                .rows
                .extend(table.rows.iter().map(|row| [&[Cell::text(label)], &row[..]].concat()));
        }
        joined
    }

    /// The columns that hold anything.
    pub fn filled_columns(&self) -> Vec<usize> {
        (0..self.headings.len())
            .filter(|&column| self.rows.iter().any(|row| row[column] != Cell::Empty))
            .collect()
    }
}
