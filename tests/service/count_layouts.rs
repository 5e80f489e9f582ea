//! The same turning counts, laid out as one firm and another does.

use proptest::prelude::*;
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook};
use serde_json::Value;

use crate::client::*;
use crate::counts::{read, says, send_counts, turn};

const APPROACHES: [&str; 4] = ["NB", "SB", "EB", "WB"];
const MOVEMENTS: [&str; 4] = ["left", "through", "right", "u_turn"];
const BOUND: [&str; 4] = ["Northbound", "Southbound", "Eastbound", "Westbound"];
const STREETS: [&str; 4] = ["North Ave", "I-5 NB Ramp", "Main St", "Main St"];

type Row = [u32; 16];

/// Quarter hours from `start`, by approach and movement.
#[derive(Debug)]
struct Count {
    start: usize,
    cars: Vec<Row>,
    trucks: Vec<Row>,
}

fn clock(minute: usize) -> String {
    format!("{:02}:{:02}", minute / 60 % 24, minute % 60)
}

fn twelve(minute: usize) -> String {
    let half = if minute / 60 % 24 < 12 { "AM" } else { "PM" };
    format!("{}:{:02} {half}", (minute / 60 + 11) % 12 + 1, minute % 60)
}

fn joined(cells: impl IntoIterator<Item = impl ToString>) -> String {
    cells.into_iter().map(|cell| cell.to_string()).collect::<Vec<_>>().join(",")
}

fn over(labels: [&str; 4], width: usize) -> String {
    labels.map(|label| label.to_owned() + &",".repeat(width)).concat()
}

fn codes() -> String {
    joined(APPROACHES.iter().flat_map(|own| ["L", "T", "R", "U"].map(|way| format!("{own}{way}"))))
}

impl Count {
    fn all(&self) -> Vec<Row> {
        let sum = |(cars, trucks): (&Row, &Row)| std::array::from_fn(|at| cars[at] + trucks[at]);
        self.cars.iter().zip(&self.trucks).map(sum).collect()
    }

    fn lines(&self, rows: &[Row], line: impl Fn(usize, &Row) -> String) -> String {
        rows.iter().enumerate().map(|(at, row)| line(self.start + 15 * at, row) + "\n").collect()
    }

    fn plain(&self, rows: &[Row]) -> String {
        self.lines(rows, |at, row| format!("{},{}", clock(at), joined(row)))
    }

    /// Each with whether it tells the trucks apart.
    fn texts(&self) -> Vec<(String, bool)> {
        let (all, codes) = (self.all(), codes());
        let turns = "Left,Thru,Right,U-Turn,".repeat(4);
        let with_totals = self.lines(&all, |at, row| {
            let legs = row.chunks(4).map(|own| {
                format!(
                    "{},{},{},{},3,{}",
                    own[2],
                    own[1],
                    own[0],
                    own[3],
                    own.iter().sum::<u32>() + 3
                )
            });
            format!("{},{},{}", twelve(at), joined(legs), row.iter().sum::<u32>() + 12)
        });
        let five_minutes = self.lines(&all, |at, row| {
            let third = joined(row.map(|count| count / 3));
            [0, 1, 2].map(|part| format!("{},{third}", twelve(at + 5 * part))).join("\n")
        });
        let named = [0, 1, 2, 3].map(|at| format!("{} ({})", STREETS[at], BOUND[at]));
        let by_class = |at: usize, line: &dyn Fn(&Row, &Row) -> String| {
            let place = (at - self.start) / 15;
            line(&self.cars[place], &self.trucks[place])
        };
        let class_column = self.lines(&all, |at, row| {
            by_class(at, &|cars, trucks| {
                format!(
                    "{},Cars,{}\n,Trucks,{}\n,Total,{}",
                    clock(at),
                    joined(cars),
                    joined(trucks),
                    joined(row)
                )
            })
        });
        let class_row = self.lines(&all, |at, _| {
            by_class(at, &|cars, trucks| {
                format!(
                    "{},{}",
                    clock(at),
                    joined(cars.iter().zip(trucks).flat_map(|(a, b)| [a, b]))
                )
            })
        });
        let from = ["From South", "North Approach", "From West", "East Leg"];
        vec![
            (format!("Time,{codes}\n{}", self.plain(&all)), false),
            (
                format!(
                    "Period ending,{codes}\n{}",
                    self.lines(&all, |at, row| format!(
                        "{},{}",
                        clock(at + 15).replace(':', ""),
                        joined(row)
                    ))
                ),
                false,
            ),
            (
                format!(
                    ",,{}\nTime,{}\n{}",
                    over(BOUND, 4),
                    "L,T,R,U,".repeat(4),
                    self.lines(&all, |at, row| format!(
                        "{} - {},{}",
                        twelve(at),
                        twelve(at + 15),
                        joined(row)
                    ))
                ),
                false,
            ),
            (
                format!(
                    "Groups Printed- Cars - Trucks\n,{}\n,{}\nStart Time,{}Int. Total\n{with_totals}",
                    over(STREETS, 6),
                    over(from, 6),
                    "Right,Thru,Left,U Turn,Peds,App. Total,".repeat(4)
                ),
                false,
            ),
            (
                format!(
                    "5-Min Count Period,{}\nBeginning At,{turns}\n{five_minutes}",
                    over(named.each_ref().map(String::as_str), 4)
                ),
                false,
            ),
            (
                format!(
                    "NS/EW Streets:,{}\n,{}\n,{}\n,{}\n{}",
                    over(STREETS, 4),
                    over(BOUND, 4),
                    "1,2,0,0,".repeat(4),
                    codes.replace('B', ""),
                    self.plain(&all)
                )
                .replace('\n', "\r\n")
                .replace(',', ";"),
                false,
            ),
            (
                format!(
                    "Cars\nTime,{codes}\n{}\nHeavy vehicles\n{}\nAll vehicles\nTime,{codes}\n{}",
                    self.plain(&self.cars),
                    self.plain(&self.trucks),
                    self.plain(&all)
                ),
                true,
            ),
            (format!("Time,Class,{codes}\n{class_column}"), true),
            (
                format!(
                    ",{}\n,{}\nTime,{}\n{class_row}",
                    over(BOUND, 8),
                    "Left,,Thru,,Right,,U-Turn,,".repeat(4),
                    "Cars,Trucks,".repeat(16)
                ),
                true,
            ),
        ]
    }

    /// A sheet for each class and one of totals, with merged headings and real times.
    fn workbook(&self) -> Vec<u8> {
        let (mut book, bicycles) = (Workbook::new(), vec![[1; 16]; self.cars.len()]);
        let totals: Vec<Row> = self.all().iter().map(|row| row.map(|count| count + 1)).collect();
        book.add_worksheet().set_name("Notes").unwrap().write(0, 0, "Dry").unwrap();
        for (name, rows) in [
            ("Lights", &self.cars),
            ("Single-Unit Trucks", &self.trucks),
            ("Bicycles on Road", &bicycles),
            ("Totals", &totals),
        ] {
            let sheet = book.add_worksheet().set_name(name).unwrap();
            sheet.write_row(0, 0, ["Study Name", "Main St at North Ave"]).unwrap();
            for (at, first) in [1, 5, 9, 13].into_iter().enumerate() {
                sheet.merge_range(2, first, 2, first + 3, STREETS[at], &Format::new()).unwrap();
                sheet.merge_range(3, first, 3, first + 3, BOUND[at], &Format::new()).unwrap();
                sheet.write_row(4, first, ["Left", "Thru", "Right", "U-Turn"]).unwrap();
            }
            sheet.write(4, 0, "Start Time").unwrap();
            for (at, row) in rows.iter().enumerate() {
                let minute = self.start + 15 * at;
                let time =
                    ExcelDateTime::from_hms((minute / 60 % 24) as u16, (minute % 60) as u8, 0)
                        .unwrap();
                sheet
                    .write_with_format(
                        5 + at as u32,
                        0,
                        &time,
                        &Format::new().set_num_format("h:mm AM/PM"),
                    )
                    .unwrap();
                sheet.write_row(5 + at as u32, 1, *row).unwrap();
            }
        }
        book.save_to_buffer().unwrap()
    }

    /// Against every hour tried in turn.
    fn check(&self, answer: &Value, has_classes: bool, layout: &str) {
        let all = self.all();
        let quarters: Vec<u32> = all.iter().map(|row| row.iter().sum()).collect();
        let hours: Vec<u32> = quarters.windows(4).map(|hour| hour.iter().sum()).collect();
        let most = *hours.iter().max().unwrap();
        let is_found = |&at: &usize| {
            hours[at] == most && answer["peak_hour"]["start"] == clock(self.start + 15 * at)
        };
        let at = (0..hours.len())
            .find(is_found)
            .unwrap_or_else(|| panic!("{}\n{layout}", answer["peak_hour"]));
        let factor = f64::from(most) / f64::from(4 * quarters[at..at + 4].iter().max().unwrap());
        assert_close(number(&answer["peak_hour"]["factor"]), factor, 0.00051);
        assert_eq!(items(&answer["junctions"]).len(), 1, "{layout}");
        for slot in 0..16 {
            let sum =
                |rows: &[Row]| f64::from(rows[at..at + 4].iter().map(|row| row[slot]).sum::<u32>());
            let found = turn(&answer["junctions"][0], APPROACHES[slot / 4], MOVEMENTS[slot % 4]);
            assert_eq!(found["volume_veh"], sum(&all), "{layout}");
            let share = if has_classes { sum(&self.trucks) / sum(&all) } else { 0.02 };
            assert_close(number(&found["heavy_share"]), share, 0.00051);
        }
        for code in ["totals_differ", "rows_skipped"] {
            assert_eq!(warned(answer, code), None, "{}\n{layout}", answer["warnings"]);
        }
    }
}

proptest! {
    #![proptest_config(seeded(24))]

    /// Whatever the time of day, also across noon and midnight.
    #[test]
    fn every_layout_gives_the_same_volumes(quarter in prop_oneof![0..96_usize, Just(45), Just(93)], rows in prop::collection::vec((prop::array::uniform16(1..40_u32), prop::array::uniform16(0..4_u32)), 4..12)) {
        // In threes, so that no hour of five-minute intervals beats those of the quarters.
        let (cars, trucks) = rows.into_iter().map(|(cars, trucks)| (cars.map(|own| 3 * own), trucks.map(|own| 3 * own))).unzip();
        let count = Count { start: 15 * quarter, cars, trucks };
        for (text, has_classes) in count.texts() {
            let reply = send_counts("", &[text.as_bytes()]);
            assert_eq!(reply.status, 200, "{}\n{text}", reply.text());
            count.check(&reply.json(), has_classes, &text);
        }
        count.check(&send_counts("", &[&count.workbook()]).ok(), true, "the workbook");
    }
}

#[test]
fn a_bare_direction_is_read_only_as_told() {
    let rows = "7:00,1,2,3,4\n7:15,1,2,3,4\n7:30,1,2,3,4\n7:45,1,2,3,4\n";
    for (query, corner, approach) in
        [("directions=from", "", "SB"), ("directions=towards", "", "NB"), ("", "Leg", "SB")]
    {
        let answer =
            read(query, &format!("{corner},North,,South\nTime,Left,Thru,Left,Thru\n{rows}"));
        assert_eq!(turn(&answer["junctions"][0], approach, "left")["volume_veh"], 4.0);
    }
}

#[test]
fn morning_and_afternoon_are_kept_apart_and_a_summary_counts_once() {
    let block = |hour: u32, counts: [u32; 4]| -> String {
        counts
            .iter()
            .enumerate()
            .map(|(at, count)| format!("{hour}:{:02},{count},1\n", 15 * at))
            .collect()
    };
    let (morning, afternoon) = (block(8, [9, 9, 90, 90]), block(4, [99, 99, 9, 9]));
    for text in [
        format!(
            "Time,NBT,SBT\n{morning}*** BREAK ***\n{afternoon}Grand Total,414,8\nPeak Hour Analysis\nTime,NBT,SBT\n{morning}Total Volume,198,4\nPHF,.55,1\n"
        ),
        format!("AM,NBT,SBT\n{morning}\nPM,NBT,SBT\n{afternoon}"),
    ] {
        let answer = read("", &text);
        assert_eq!(
            (&answer["peak_hour"]["start"], number(&answer["peak_hour"]["volume_veh"])),
            (&"16:00".into(), 220.0)
        );
        assert!(says(&answer, "other_periods", "08:00-09:00, 16:00-17:00"));
        assert_eq!(warned(&answer, "totals_differ"), None);
        assert_eq!(read("hours=6-10", &text)["peak_hour"]["volume_veh"], 202.0);
    }
}

#[test]
fn a_table_that_names_no_class_holds_the_heavy_vehicles_too() {
    let table = |title: &str, counts: &str| {
        let rows =
            ["00", "15", "30", "45"].map(|minute| format!("4:{minute} PM,{counts}\n")).concat();
        format!(
            "{title}\nInterval Start,Eastbound,,Westbound,,15-min Total,Rolling One Hour\n,LT,TH,LT,TH\n{rows}"
        )
    };
    let text = table("Two-Hour Count Summaries", "5,50,5,40,100,7")
        + "Peak Hour,20,200,20,160\n"
        + &table("Two-Hour Count Summaries - Heavy Vehicles", "0,5,0,2,7,7")
        + &table("Two-Hour Count Summaries - Bikes", "1,1,1,1,4,7");
    let answer = read("", &text);
    let through = turn(&answer["junctions"][0], "EB", "through");
    assert_eq!([&through["volume_veh"], &through["heavy_share"]], [200.0, 0.1]);
    assert!(says(&answer, "counts_assumed", "title it Cars"));
    assert_eq!(answer["totals_checked"], 12);
}

#[test]
fn hourly_counts_have_no_factor_of_their_own() {
    let answer = read("", "60 Minute Counts\nDATE,TIME,INTID,EBT,WBT\n5/12/2026,1700,4,500,400\n");
    assert_eq!(
        (&answer["peak_hour"]["end"], number(&answer["peak_hour"]["factor"])),
        (&"18:00".into(), 1.0)
    );
    assert!(says(&answer, "counts_assumed", "factor may be lower"));
}

#[test]
fn the_busiest_15_minutes_may_start_at_any_five() {
    let counts = [1, 1, 10, 10, 10, 1, 1, 1, 1, 1, 1, 2];
    let rows: String = counts
        .iter()
        .enumerate()
        .map(|(at, count)| format!("7:{:02},{count},0\n", 5 * at))
        .collect();
    // 40 over 4 × 30.
    assert_eq!(read("", &format!("Time,EBT,WBT\n{rows}"))["peak_hour"]["factor"], 0.333);
}

#[test]
fn sheets_without_titles_are_junctions_by_their_names() {
    let mut book = Workbook::new();
    for (name, count) in
        [("Oak Cars", 10), ("Elm Cars", 20), ("Oak Buses", 1), ("Elm - Buses", 5), ("Draft", 7)]
    {
        let sheet = book.add_worksheet().set_name(name).unwrap();
        sheet.write_row(0, 0, ["Time", "EB Thru", "WB Thru"]).unwrap();
        for (row, time) in (1..).zip([700, 715, 730, 745]) {
            sheet.write_row(row, 0, [time, count, count]).unwrap();
        }
    }
    let answer = send_counts("skip_sheets=draft", &[&book.save_to_buffer().unwrap()]).ok();
    assert_eq!(texts(&answer["junctions"], "name"), ["Oak", "Elm"]);
    let elm = turn(&answer["junctions"][1], "EB", "through");
    assert_eq!([&elm["volume_veh"], &elm["heavy_share"]], [100.0, 0.2]);
    assert_eq!(
        by_id(&answer["street"]["roads"], "2-EB")["turns"][0]["conditions"]["heavy_share"],
        0.2
    );
}
