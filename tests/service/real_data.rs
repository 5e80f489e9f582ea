//! Checks on public data, which is not part of the project:
//! `PLATOON_DATA=<directory> cargo test --test service real_data -- --ignored`.

use std::path::PathBuf;

use serde_json::Value;

use crate::client::*;

pub fn data(path: &str) -> Vec<u8> {
    let path =
        PathBuf::from(std::env::var_os("PLATOON_DATA").expect("set PLATOON_DATA")).join(path);
    std::fs::read(&path).unwrap_or_else(|error| panic!("{}: {error}", path.display()))
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn reference_networks_evaluate_as_expected_and_reach_their_best_known_plans() {
    let expected: Value = serde_json::from_slice(&data("networks/expected.json")).unwrap();
    for (name, expected) in expected.as_object().unwrap() {
        let answer = send("POST", OPTIMIZE, &[], data(&format!("networks/{name}.json"))).ok();
        let (posted, best) =
            (number(&expected["posted_index"]), number(&expected["best_known_index"]));
        assert_close(index(&answer["baseline"]), posted, 1e-6 * posted);
        let allowed = match items(&answer["signals"]).len() {
            ..=4 => 1e-7,
            5..=25 => 1e-3,
            _ => 3e-3,
        };
        assert!(
            index(&answer) <= best * (1.0 + allowed),
            "{name}: {} against {best}",
            index(&answer)
        );
    }
}
