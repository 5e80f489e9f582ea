//! One invented log, as each maker and tool writes it.

use serde_json::json;

use crate::client::*;
use crate::log_faults::{DETECTORS, Logged, clock, codes, cycles, log};
use crate::progression::measure;

/// 2024-05-14 08:00 UTC.
const UNIX_S: f64 = 1_715_673_600.0;

fn spelt(row: impl Fn(Logged) -> String) -> String {
    cycles(0..15).into_iter().map(|event| row(event) + "\n").collect()
}

#[track_caller]
fn assert_reads(text: &str) {
    let (reply, start) =
        (measure("", text, &format!("Signal,{}", DETECTORS.replace("\n2", "\n7,2"))), &text[..200]);
    assert_eq!(reply.status, 200, "{start}\n{}", reply.text());
    let (answer, expected) = (reply.json(), measure("", &log(&cycles(0..15)), DETECTORS).ok());
    assert_eq!((&answer["bins"], codes(&answer)), (&expected["bins"], vec![]), "{start}");
}

#[test]
fn a_log_needs_no_headings() {
    assert_reads(&spelt(|(at_s, code, of)| format!("7,2024-05-14 {},{code},{of}", clock(at_s))));
    assert_reads(&spelt(|(at_s, code, of)| format!("2024-05-14 {},7,{code},{of}", clock(at_s))));
    assert_reads(&spelt(|(at_s, code, of)| format!("2024-05-14 {}\t{code}\t{of}\t7", clock(at_s))));
    assert_reads(&spelt(|(at_s, code, of)| format!("5/14/2024;{};{of};{code}", clock(at_s))));
    assert_reads(&spelt(|(at_s, code, of)| format!("2024-05-14 {} {code} {of}", clock(at_s))));
    let unknown = measure(
        "",
        &log(&cycles(0..2)).replace("TimeStamp,DeviceId,EventId,Parameter", "A,B,C,D"),
        DETECTORS,
    );
    assert!(
        ["time_column", "event_column", "parameter_column"]
            .iter()
            .all(|option| unknown.text().contains(option))
    );
}

#[test]
fn times_are_read_in_any_unit_and_in_several_columns() {
    let tenths = |at_s: f64| ((UNIX_S + at_s) * 10.0).round() as i64;
    for zeros in ["", "0", "00", "00000", "00000000"] {
        assert_reads(&spelt(|(at_s, code, of)| format!("{}{zeros}, {code}, {of}", tenths(at_s))));
    }
    assert_reads(&spelt(|(at_s, code, of)| format!("{:.1},{code},{of}", UNIX_S + at_s)));
    assert_reads(&spelt(|(at_s, code, of)| {
        format!("{}000000,{code},{of}", 621_355_968_000 + tenths(at_s))
    }));
    type Spelling = fn(&str) -> String;
    let spellings: [(&str, Spelling); 5] = [
        ("Timestamp", |time| format!("20240514{}", time.replace(':', ""))),
        ("Date,Time", |time| format!("20240514,{time}")),
        ("Timestamp,Milliseconds", |time| format!("2024-05-14 {}00", time.replace('.', ","))),
        ("Date,Hour,Minute,Second", |time| format!("5/14/2024,{}", time.replace(':', ","))),
        ("Year,Month,Day,Hour,Min,Sec,Tenths", |time| {
            format!("2024,5,14,{}", time.replace([':', '.'], ","))
        }),
    ];
    for (headings, spell) in spellings {
        let rows = spelt(|(at_s, code, of)| format!("{},{code},{of}", spell(&clock(at_s))));
        assert_reads(&format!("{headings},Event,Parameter\n{rows}"));
    }
}

fn econolite(id: u32, date: &str, events: &[Logged]) -> String {
    let remarks = [
        "Version #:,3",
        "log_0800.dat",
        &format!("Intersection #:,{id}"),
        "IP Address:,0.0.0.0",
        "Phases in use:,2,4",
    ];
    let remarks = remarks.map(|remark| format!("{date} 08:00:00.0,{remark}\r\n")).concat();
    let row = |&(at_s, code, of): &Logged| format!("{date} {},{code},{of}\r\n", clock(at_s));
    remarks + &events.iter().map(row).collect::<String>()
}

#[test]
fn econolites_files_are_read_alone_or_joined() {
    let file = |id, minutes| econolite(id, "5-14-2024", &cycles(minutes));
    assert_reads(&file(7, 0..15));
    assert_reads(&format!(
        "sep=;\nOak St\n{}",
        file(7, 0..15).replace(',', ";").replace('.', ",").replace(",dat", ".dat")
    ));
    assert_reads(&(file(7, 0..5) + &file(7, 5..15)));
    assert_reads(&format!("Timestamp,Event Type,Parameter\n{}", file(7, 0..15)));
    let table = "Signal,Phase,Channel,Function\n7,2,3,Advance\n8,2,3,Advance\n";
    assert_eq!(texts(&measure("", &file(8, 0..15), table).ok()["bins"], "signal"), ["8"]);
    assert_eq!(
        texts(&measure("", &(file(7, 0..15) + &file(8, 0..15)), table).ok()["bins"], "signal"),
        ["7", "8"]
    );
    let answer =
        measure("", &(econolite(7, "5-4-2024", &cycles(0..1)) + "soon,82,3\n"), DETECTORS).ok();
    assert_eq!(
        (&answer["bins"][0]["start"], &answer["events"]["skipped"][0]["line"]),
        (&json!("2024-05-04T08:00:00"), &json!(15))
    );
}

#[test]
fn maxtimes_xml_is_read() {
    let events = spelt(|(at_s, code, of)| {
        format!(
            r#"<Event ID="{at_s}" TimeStamp="5-14-2024 {}" EventTypeID="{code}" Parameter="{of}"/>"#,
            clock(at_s)
        )
    });
    let xml = format!(
        "<?xml version=\"1.0\"?>\n<EventResponses><EventResponse>\n{events}</EventResponse></EventResponses>"
    );
    assert_reads(&xml);
    assert_reads(&xml.replace('\n', ""));
    let children = spelt(|(at_s, code, of)| {
        format!(
            "<event>\n<code>{code}</code><param>{of}</param><time>2024-05-14T{}</time></event>",
            clock(at_s)
        )
    });
    assert_reads(&format!("<log SignalId=\"7\">{children}</log>"));
    let spoilt = measure("", &xml.replacen("08:00:12.0", "noon", 1), DETECTORS).ok();
    assert_eq!(spoilt["events"]["skipped"][0]["line"], 5);
    let fields: String = (0..40).map(|field| format!(" a{field}=\"1\"")).collect();
    for broken in [
        &xml[..xml.len() - 17],
        &"<a>".repeat(100),
        "<net><edge id=\"1\"/></net>",
        &format!("<Event{fields}/>"),
    ] {
        assert!(
            measure("", broken, DETECTORS).problem(400, "unreadable_body")["detail"]
                .as_str()
                .unwrap()
                .contains("XML")
        );
    }
    assert!(send("POST", "/v1/calibrate", &[], xml).text().contains("This is XML"));
}

#[test]
fn a_column_that_may_be_the_signal_is_named() {
    let rows = |cabinet: u32, minutes| {
        log(&cycles(minutes)).replace(",7,", &format!(",{cabinet},")).replace("DeviceId", "Cabinet")
    };
    let later = rows(8, 60..75);
    let text = rows(7, 0..60) + later.split_once('\n').unwrap().1;
    assert_eq!(codes(&measure("", &text, DETECTORS).ok()), ["column_not_read"]);
}
