//! Tables that would give a confident wrong answer if a column or a convention went unnoticed.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::client::*;

/// Those that are not about the size of these small tables.
fn codes(answer: &Value) -> Vec<&str> {
    texts(&answer["warnings"], "code").into_iter().filter(|&code| code != "few_samples").collect()
}

fn table(headings: &str, count: usize, row: impl Fn(usize) -> String) -> String {
    (0..count).fold(format!("{headings}\n"), |text, place| text + &row(place) + "\n")
}

#[track_caller]
fn answer(route: &str, text: &str) -> Value {
    let reply = send("POST", &format!("/v1/{route}"), &[], text.to_owned());
    assert_eq!(reply.status, 200, "{text:.200}\n{}", reply.text());
    reply.json()
}

/// Any eight in a row have a mean of 40.
fn time_s(place: usize) -> usize {
    [40, 37, 43, 39, 41, 38, 42, 40][place % 8]
}

proptest! {
    #![proptest_config(seeded(200))]

    /// The csv crate writes what RFC 4180 asks for.
    #[test]
    fn any_name_survives_quoting(name in "Oak[a;,|\t\" \n]{0,8}k", delimiter in prop::sample::select(&b",;\t"[..]), quotes_all: bool) {
        let style = if quotes_all { csv::QuoteStyle::Always } else { csv::QuoteStyle::Necessary };
        // Bare tabs in every row of a CSV make it a TSV.
        prop_assume!(quotes_all || !name.contains('\t'));
        let mut writer = csv::WriterBuilder::new().delimiter(delimiter).quote_style(style).from_writer(Vec::new());
        for row in [["Link", "Travel time"], [&name, "20"], [&name, "22"], [&name, "27"]] {
            writer.write_record(row).unwrap();
        }
        let answer = answer("calibrate?group_by=Link", &String::from_utf8(writer.into_inner().unwrap()).unwrap());
        prop_assert_eq!(&answer["groups"][0]["group"], &json!(name.split_whitespace().collect::<Vec<_>>().join(" ")));
        prop_assert_eq!(&answer["groups"][0]["travel_time"]["mean_s"], 23.0);
    }
}

#[test]
fn a_stray_quote_that_swallows_rows_is_named() {
    let text = "Travel time,Weather\n40,dry\n41,\"\n42,\"\n43,dry\n39,dry\n";
    assert_eq!(codes(&answer("calibrate", text)), ["quote_spans_rows"]);
    let long = format!("Travel time,Note\n40,\"{}\"\n42,\n", "slow, wet\n".repeat(400));
    assert_eq!(answer("calibrate", &long)["table"]["skipped_count"], 0);
}

#[test]
fn links_that_are_pooled_are_named() {
    let pooled = |headings: &str, row: &dyn Fn(usize) -> String| {
        let text = table(&format!("{headings},Travel time"), 800, row);
        let found = answer("calibrate", &text);
        let warning =
            items(&found["warnings"]).iter().find(|warning| warning["code"] == "groups_pooled")?;
        let remedy = warning["message"]
            .as_str()?
            .rsplit_once("add ")?
            .1
            .trim_end_matches('.')
            .replace(' ', "+");
        Some(items(&answer(&format!("calibrate?{remedy}"), &text)["groups"]).len())
    };
    let readers = |place: usize| format!("{},{}", ["a,b", "b,c"][place % 2], time_s(place));
    assert_eq!(pooled("origin_reader_identifier,destination_reader_identifier", &readers), Some(2));
    assert_eq!(pooled("From,To", &readers), Some(2));
    assert_eq!(pooled("Upstream,Downstream", &readers), Some(2));
    // The second link starts after the rows from which the layout is judged.
    assert_eq!(pooled("Link", &|place| format!("{},{}", place / 400, time_s(place))), Some(2));
    // An unknown heading counts if the times differ with it.
    assert_eq!(
        pooled("Tramo", &|place| format!(
            "{},{}",
            ["x", "y"][place / 400],
            time_s(place) + place / 400 * 9
        )),
        Some(2)
    );
    assert_eq!(
        pooled("Driver", &|place| format!("{},{}", ["x", "y"][place / 8 % 2], time_s(place))),
        None
    );
    let both = table("Link,Direction,Travel time", 32, |place| {
        format!("{},{},{}", place / 16, ["NB", "SB"][place % 2], time_s(place))
    });
    assert_eq!(codes(&answer("calibrate?group_by=Link", &both)), ["groups_pooled"]);
    assert!(codes(&answer("calibrate?group_by=Link,Direction", &both)).is_empty());
    let marked = table("Travel time,match_validity", 16, |place| {
        format!("{},{}", time_s(place), ["valid", "invalid"][place / 12])
    });
    assert_eq!(codes(&answer("calibrate", &marked)), ["column_not_read"]);
}

#[test]
fn interval_means_are_not_taken_for_trips() {
    type Row = fn(usize) -> String;
    let layouts: [(&str, Row, bool); 5] = [
        (
            "measurement_tstamp,travel_time_seconds",
            |place| format!("2024-05-14 {:02}:{:02}:00", 8 + place / 4, place % 4 * 15),
            true,
        ),
        ("Time,Travel time", |place| format!("8:{:02}", place * 2), true),
        ("Day,Avg travel time", |place| place.to_string(), true),
        ("number_samples,Travel time", |place| (place % 5 + 3).to_string(), true),
        ("Time,Travel time", |place| format!("08:{place:02}:{:02}", place * 7 % 60), false),
    ];
    for (headings, row, are_means) in layouts {
        let found = answer(
            "calibrate",
            &table(headings, 24, |place| format!("{},{}", row(place), time_s(place))),
        );
        assert_eq!(
            codes(&found),
            if are_means { &["interval_means"][..] } else { &[] },
            "{headings}"
        );
    }
}

#[test]
fn unmatched_trips_are_skipped_however_many() {
    for nothing in ["-1", "-1.0", "0", "-999", "999", "9999", "NA", "", "#N/A", "no match"] {
        let cell = |place: usize| {
            if place.is_multiple_of(3) { time_s(place / 3).to_string() } else { nothing.into() }
        };
        let found = answer(
            "calibrate",
            &table("Vehicle,Travel time", 48, |place| format!("{place},{}", cell(place))),
        );
        assert_eq!(
            (&found["travel_time"]["mean_s"], &found["table"]["skipped_count"], codes(&found)),
            (&json!(40.0), &json!(32), vec!["rows_skipped"]),
            "{nothing}"
        );
    }
    let row = |place: usize| match place % 3 {
        0 => format!("{},{}", 10 * place, 10 * place + time_s(place / 3)),
        1 => format!("-1,{}", 10 * place),
        _ => format!("{},-1", 10 * place),
    };
    assert_eq!(answer("calibrate", &table("Entry,Exit", 48, row))["travel_time"]["mean_s"], 40.0);
}

#[test]
fn a_time_in_several_columns_is_one_time() {
    for text in [
        "Minutes,Seconds\n1,5\n1,15\n0,58\n1,22\n",
        "Run,Travel time (min),Travel time (s)\n1,1,5\n2,1,15\n3,0,58\n4,1,22\n",
        "Run,Travel time (min),Travel time (s)\n1,1,5\n2,1,15\n",
        "Entry hour,Entry min,Entry sec,Exit hour,Exit min,Exit sec\n7,59,30,8,0,35\n8,2,0,8,3,15\n",
        "Entry date,Entry time,Exit date,Exit time\n2024-05-14,23:59:30,2024-05-15,00:00:35\n2024-05-15,00:02:00,2024-05-15,00:03:15\n",
        // These only look like parts.
        "Distance (m),Time (s)\n400,65\n400,75\n",
        "Hour,Travel time (s)\n7,65\n8,75\n",
    ] {
        assert_eq!(answer("calibrate", text)["travel_time"]["mean_s"], 70.0, "{text}");
    }
    assert_eq!(
        answer("calibrate", "Distance (m),Time (s)\n400,25\n400,35\n")["travel_time"]["mean_s"],
        30.0
    );
    type Row = fn(usize, usize) -> String;
    let layouts: [(&str, Row); 6] = [
        ("Second,Min,Hour", |minute, second| format!("{second}.0,{minute},1.9E+01")),
        ("Hour,Min,Second", |minute, second| format!("19,{minute},{second}")),
        ("HH,MM,SS,AM/PM", |minute, second| format!("7,{minute},{second},PM")),
        ("Time,Sec", |minute, second| format!("19:0{minute},{second}")),
        ("Time,ms", |minute, second| format!("19:0{minute}:{second},0")),
        ("Year,Month,Day,Hour,Minute,Second", |minute, second| {
            format!("2024,5,4,19,{minute},{second}")
        }),
    ];
    for (headings, row) in layouts {
        let found =
            answer("platoons", &table(headings, 20, |place| row(place / 4, 10 + place % 4 * 2)));
        assert_eq!(
            (items(&found["platoons"]).len(), &found["platoons"][1]["start_s"], codes(&found)),
            (5, &json!(19.0 * 3600.0 + 70.0), vec![]),
            "{headings}"
        );
    }
    let in_parts = table("Hour,Minute,Lane", 9, |place| format!("8,{},1", place / 3));
    assert!(send("POST", "/v1/platoons", &[], in_parts).text().contains("no seconds"));
    let by_minute = table("Time", 9, |place| format!("2024-05-14 08:0{}", place / 3));
    assert!(send("POST", "/v1/platoons", &[], by_minute).text().contains("no seconds"));
}

#[test]
fn each_approach_and_site_has_its_own_platoons() {
    let passages = |heading: &str, names: &[&str]| {
        let row = |place: usize| {
            format!(
                "{}.5,{},1",
                place / names.len() * 20 + place % names.len(),
                names[place % names.len()]
            )
        };
        answer("platoons", &table(&format!("Time,{heading},Lane"), 48, row))
    };
    for (heading, names) in [
        ("Approach", &["EB", "NB"][..]),
        ("Leg", &["1", "2", "3"]),
        ("Direction", &["N", "NE", "E", "S", "SW", "W"]),
        ("Site ID", &["101", "102"]),
        ("Detector", &["a", "b"]),
    ] {
        let found = passages(heading, names);
        assert_eq!(
            (&found["share_in_platoons"], codes(&found)),
            (&json!(0.0), vec![]),
            "{heading}"
        );
    }
    assert_eq!(codes(&passages("Zufahrt", &["Ost", "Nord"])), ["column_not_read"]);
    assert_eq!(codes(&passages("Class,Tenths", &["car,2", "bus,7"])), ["column_not_read"]);
    assert_eq!(codes(&passages("Volume", &["12", "7"])), ["column_not_read"]);
    assert!(codes(&passages("Vehicle class", &["car", "bus"])).is_empty());
}

/// Five lanes of Greenshields's diagram with 100 km/h and 80 veh/km: 2,000 veh/h each.
#[test]
fn counts_of_several_lanes_are_read_or_named() {
    let station = |headings: &str, cells: &str| {
        table(&format!("Time,AggFlow,Speed (km/h){headings}"), 19, |place| {
            let speed = 5.0 * (place + 1) as f64;
            format!(
                "{}:{:02},{},{speed}{cells}",
                6 + place / 12,
                place % 12 * 5,
                (0.8 * speed * (100.0 - speed) * 5.0 / 12.0).round()
            )
        })
    };
    for (query, headings, cells) in [
        ("", ",# Lane Points", ",5"),
        ("", ",Number of lanes,Interval (min)", ",5,5"),
        ("?lanes=5", "", ""),
    ] {
        let fit = answer(&format!("stream/fit{query}"), &station(headings, cells));
        assert_close(number(&fit["stream"]["capacity_vph"]), 2000.0, 20.0);
    }
    let capitals = answer("stream/fit", &station(",Total lanes", ",5").to_uppercase());
    assert_close(number(&capitals["stream"]["capacity_vph"]), 2000.0, 20.0);
    let message = &answer("stream/fit", &station("", ""))["warnings"][0]["message"];
    assert!(message.as_str().unwrap().contains("interval_s=300 and lanes"), "{message}");
    let two = station(",Station", ",1") + station(",Station", ",2").split_once('\n').unwrap().1;
    assert!(warned(&answer("stream/fit?lanes=5", &two), "groups_pooled").is_some());
}
