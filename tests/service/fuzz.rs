//! The fuzzer's quick, seeded version.

use proptest::prelude::*;
use proptest::sample::Index;

use crate::client::*;
use crate::parsers::PARSERS;

const SCRAPS: &[&[u8]] = &[
    b"",
    b"0",
    b"-",
    b"9",
    b"99999999999",
    b"e308",
    b"e-320",
    b"NaN",
    b".",
    b",",
    b";",
    b":",
    b"\t",
    b"\n",
    b"\r",
    b"\"",
    b"<",
    b"[",
    b"\0",
    b"\xff",
    b"\xc3\xa9",
];

#[test]
fn each_parser_starts_from_a_valid_input() {
    for parser in PARSERS {
        assert_eq!(parser.feed(&parser.valid_input(&project_file(""))), 200, "{}", parser.name);
    }
}

#[test]
fn the_fuzzer_runs_every_parser() {
    let script = std::fs::read_to_string(project_file("fuzz/run")).unwrap();
    let listed = script.split_once("|| parsers=(").unwrap().1.split_once(')').unwrap().0;
    let mut listed: Vec<&str> = listed.split_whitespace().collect();
    let mut names: Vec<&str> = PARSERS.iter().map(|parser| parser.name).collect();
    listed.sort_unstable();
    names.sort_unstable();
    assert_eq!(listed, names);
}

proptest! {
    #![proptest_config(seeded(2500))]

    #[test]
    fn no_splice_causes_a_defect(parser in 0..PARSERS.len(), splices in prop::collection::vec((any::<Index>(), 0..12_usize, prop::sample::select(SCRAPS)), 1..5)) {
        let mut input = PARSERS[parser].valid_input(&project_file(""));
        for (place, length, scrap) in splices {
            // Squaring puts more of the damage in the headings.
            let start = place.index(input.len()).pow(2) / input.len();
            input.splice(start..input.len().min(start + length), scrap.iter().copied());
        }
        prop_assert!([200, 400, 413, 422].contains(&PARSERS[parser].feed(&input)));
    }
}
