//! Whole plans on Synchro's public exports. They run with the other checks on public data.

use std::collections::HashMap;

use crate::client::*;
use crate::plan_rules::retime_and_check;
use crate::real_data::data;
use crate::streets::lane_groups;

const EXPORTS: [&str; 3] = ["utdf/grand-ave-us60.csv", "utdf/tempe.csv", "utdf/bullhead-seg4.csv"];

fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn every_export_is_retimed_by_the_rules() {
    for (name, least) in EXPORTS.into_iter().zip([15, 150, 8]) {
        let changed = retime_and_check(&data(name), "judge=profile&effort=quick");
        assert!(changed >= least, "{name}: {changed}");
    }
    assert!(retime_and_check(&data(EXPORTS[0]), "effort=quick") > 0);
}

#[test]
#[ignore = "needs PLATOON_DATA"]
fn estimates_agree_with_synchros_saturation_flows_and_actuated_greens() {
    for name in &EXPORTS[..2] {
        let file = data(name);
        let evaluation = send("POST", "/v1/street/evaluate", &[], file.clone()).ok();
        let error = |group: &serde_json::Value| (number(&group["estimated_saturation_flow_vph"]) / number(&group["saturation_flow_vph"]) - 1.0).abs();
        let flow_error = median(lane_groups(&evaluation).map(error).collect());

        let text = String::from_utf8_lossy(&file);
        let rows = text.lines().filter_map(|line| line.trim().strip_prefix("ActGreen,")?.split_once(','));
        let greens: HashMap<&str, Vec<&str>> = rows.map(|(id, cells)| (id, cells.split(',').collect())).collect();
        let mut errors_s = Vec::new();
        for sheet in items(&evaluation["controllers"]).iter().filter(|sheet| sheet["control"] == "coordinated") {
            for id in items(&sheet["reference_phases"]).iter().map(|id| id.as_str().unwrap()) {
                let stated_s = greens[sheet["id"].as_str().unwrap()][id.parse::<usize>().unwrap() - 1].parse::<f64>();
                errors_s.extend(stated_s.map(|stated_s| (number(&by_id(&sheet["phases"], id)["mean_green_s"]) - stated_s).abs()));
            }
        }
        let green_error_s = median(errors_s);
        println!("{name}: saturation flow {:.2} %, green {green_error_s:.1} s", 100.0 * flow_error);
        assert!(flow_error <= 0.03 && green_error_s <= 3.0, "{name}");
    }
}
