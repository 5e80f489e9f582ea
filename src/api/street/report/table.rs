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

    /// As a number if it is one, so that a spreadsheet sorts it as one.
    pub fn id(id: &str) -> Self {
        let number = id.parse::<u32>().ok().filter(|number| number.to_string() == id);
        number.map_or_else(|| Self::text(id), |number| Self::Number(number.into(), 0))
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

    /// Tables with the same headings. Each row gets its table's first label before it, and the second after.
    pub fn joined<'a>(
        [first, last]: [&str; 2],
        tables: impl Iterator<Item = ([Cell; 2], &'a Self)>,
    ) -> Self {
        let mut joined = Self::default();
        for (labels, table) in tables {
            joined.name = table.name;
            joined.headings =
                [&[first.to_owned()], &table.headings[..], &[last.to_owned()]].concat();
            joined
                .rows
                .extend(table.rows.iter().map(|row| [&labels[..1], row, &labels[1..]].concat()));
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
