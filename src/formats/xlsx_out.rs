//! A report's tables as a workbook. A name is always written as text, so none can run as a formula.

use rust_xlsxwriter::{DocProperties, ExcelDateTime, Format, Workbook, Worksheet, XlsxError};

use crate::api::street::report::{Cell, Table};
use crate::api::{Code, Problem};

pub const MEDIA_TYPE: &str = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
/// The most that a cell holds, counted as a spreadsheet counts it.
const CELL_LETTERS: usize = 16_000;

fn fill(sheet: &mut Worksheet, table: &Table) -> Result<(), XlsxError> {
    sheet.set_name(table.name)?.set_freeze_panes(1, 0)?;
    sheet.write_row_with_format(0, 0, &table.headings, &Format::new().set_bold())?;
    for (row, cells) in (1..).zip(&table.rows) {
        for (column, cell) in (0..).zip(cells) {
            match cell {
                Cell::Text(text) => sheet.write_string(
                    row,
                    column,
                    text.chars().take(CELL_LETTERS).collect::<String>(),
                )?,
                &Cell::Number(value, decimals) => {
                    let format = Format::new().set_num_format(format!("{:.decimals$}", 0.0));
                    sheet.write_number_with_format(row, column, value, &format)?
                }
                Cell::Empty => sheet,
            };
        }
    }
    sheet.autofit();
    Ok(())
}

pub fn workbook(tables: &[Table]) -> Result<Vec<u8>, Problem> {
    let write = || {
        let mut workbook = Workbook::new();
        // The same request gives the same bytes.
        workbook.set_properties(
            &DocProperties::new().set_creation_datetime(&ExcelDateTime::from_ymd(2000, 1, 1)?),
        );
        tables.iter().try_for_each(|table| fill(workbook.add_worksheet(), table))?;
        workbook.save_to_buffer()
    };
    write().map_err(|error| {
        Problem::new(
            Code::LimitExceeded,
            format!("The tables do not fit a workbook: {error}. Report on a part of the street."),
        )
    })
}
