//! Parquet and workbooks: what they hold, and what small ones may cost.

use std::io::{Cursor, Write};
use std::sync::Arc;

use parquet::data_type::Int64Type;
use parquet::file::writer::SerializedFileWriter;
use parquet::schema::parser::parse_message_type;

use crate::client::*;
use crate::progression::measure;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(project_file("tests/data/tables").join(name)).unwrap()
}

fn calibrate(file: Vec<u8>) -> Reply {
    send("POST", "/v1/calibrate", &[], file)
}

/// Each file is `examples/events.csv`, as the program in its name wrote it.
#[test]
fn parquet_from_other_programs_reads_as_its_csv() {
    let detectors = example_text("detectors.csv");
    let expected = measure("", &example_text("events.csv"), &detectors).ok();
    let read = |events: &[u8]| {
        post_form("/v1/progression", &[("events", events), ("detectors", detectors.as_bytes())])
    };
    for name in
        ["pyarrow-snappy", "pyarrow-plain", "pyarrow-int96-gzip-v2", "polars-zstd", "duckdb"]
    {
        let answer = read(&fixture(&format!("{name}.parquet"))).ok();
        for field in ["bins", "profiles", "warnings"] {
            assert_eq!(answer[field], expected[field], "{name}");
        }
    }
    for file in [fixture("pyarrow-brotli.parquet"), fixture("duckdb.parquet")[..900].to_vec()] {
        assert!(
            read(&file).problem(400, "unreadable_body")["detail"]
                .as_str()
                .unwrap()
                .contains("Parquet")
        );
    }
}

fn parquet_of(fields: &str, values: &[i64]) -> Vec<u8> {
    let schema = Arc::new(parse_message_type(&format!("message table {{ {fields} }}")).unwrap());
    let mut writer = SerializedFileWriter::new(Vec::new(), schema, Arc::default()).unwrap();
    if !values.is_empty() {
        let mut group = writer.next_row_group().unwrap();
        while let Some(mut column) = group.next_column().unwrap() {
            column.typed::<Int64Type>().write_batch(values, None, None).unwrap();
            column.close().unwrap();
        }
        group.close().unwrap();
    }
    writer.into_inner().unwrap()
}

#[test]
fn parquet_serves_every_route_within_limits() {
    let field = "required int64 travel_time;";
    assert_eq!(calibrate(parquet_of(field, &[28, 30, 32])).ok()["travel_time"]["mean_s"], 30.0);
    // Equal values pack to almost nothing.
    let swollen = parquet_of(field, &vec![1_000_000_000_000_030; 150_000]);
    assert!(swollen.len() < 2000);
    calibrate(swollen).problem(413, "body_too_large");
    let wide: String = (0..501).map(|column| format!("required int64 c{column};")).collect();
    calibrate(parquet_of(&wide, &[])).problem(422, "limit_exceeded");
    // As deep as the count of columns allows, without overflowing the stack.
    let deep = "required group g { ".repeat(499) + field + &"}".repeat(499);
    let deep =
        std::thread::Builder::new().stack_size(64 << 20).spawn(move || parquet_of(&deep, &[]));
    assert_eq!(calibrate(deep.unwrap().join().unwrap()).status / 100, 4);
}

/// A workbook of three travel times, with some parts replaced.
fn workbook(changes: &[(&str, String)]) -> Vec<u8> {
    let row =
        |row: u32| format!(r#"<row r="{row}"><c r="A{row}"><v>{}</v></c></row>"#, 26 + 2 * row);
    let relation = |kind: &str, target: &str| {
        format!(
            r#"<Relationships><Relationship Id="r1" Type="http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}" Target="{target}"/></Relationships>"#
        )
    };
    let mut parts = std::collections::BTreeMap::from([
        ("_rels/.rels", relation("officeDocument", "xl/workbook.xml")),
        ("xl/workbook.xml", sheets(1)),
        ("xl/_rels/workbook.xml.rels", relation("worksheet", "worksheets/sheet1.xml")),
        (
            "xl/worksheets/sheet1.xml",
            format!(
                "<worksheet><sheetData>{}</sheetData></worksheet>",
                [1, 2, 3].map(row).concat()
            ),
        ),
    ]);
    parts.extend(changes.iter().cloned());
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        // Stored parts show that a limit holds whatever the packing ratio.
        let method = if name.contains("packed") {
            zip::CompressionMethod::Deflated
        } else {
            zip::CompressionMethod::Stored
        };
        archive
            .start_file(name, zip::write::SimpleFileOptions::default().compression_method(method))
            .unwrap();
        archive.write_all(text.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

fn sheets(count: usize) -> String {
    let sheets: String = (1..=count)
        .map(|id| format!(r#"<sheet name="S{id}" sheetId="{id}" r:id="r1"/>"#))
        .collect();
    format!(r#"<workbook xmlns:r="r"><sheets>{sheets}</sheets></workbook>"#)
}

#[test]
fn a_workbooks_references_are_counted_before_they_are_followed() {
    assert_eq!(calibrate(workbook(&[])).ok()["travel_time"]["mean_s"], 30.0);
    let format = format!(
        r#"<numFmts><numFmt numFmtId="200" formatCode="{}"/></numFmts>"#,
        "0".repeat(50_000)
    );
    let styles = format!(
        "<styleSheet>{format}<cellXfs>{}</cellXfs></styleSheet>",
        r#"<xf numFmtId="200"/>"#.repeat(2000)
    );
    let far_cells: String = (1..500)
        .map(|row| format!(r#"<row r="{row}"><c r="XFD{row}"><v>1</v></c></row>"#))
        .collect();
    for (changes, status, cause) in [
        (
            vec![("xl/sharedStrings.xml", format!("<sst>{}</sst>", "<si/>".repeat(2_001_000)))],
            422,
            "texts",
        ),
        (vec![("xl/styles.xml", styles)], 422, "styles"),
        (vec![("xl/workbook.xml", sheets(30))], 400, "the same part"),
        (
            vec![("xl/packed.xml", " ".repeat(3 << 20)), ("xl/picture.png", " ".repeat(1 << 20))],
            413,
            "times its packed size",
        ),
        (
            vec![(
                "xl/worksheets/sheet1.xml",
                format!("<worksheet><sheetData>{far_cells}</sheetData></worksheet>"),
            )],
            413,
            "times its packed size",
        ),
    ] {
        let reply = calibrate(workbook(&changes));
        assert!(
            reply.status == status && reply.text().contains(cause),
            "{}: {}",
            changes[0].0,
            reply.text()
        );
    }
}
