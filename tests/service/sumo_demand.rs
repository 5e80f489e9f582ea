//! SUMO's demand and speeds. The expected values are what SUMO drives: `checks/sumo_demand.py`.

use serde_json::Value;

use crate::cli::platoon;
use crate::client::*;
use crate::sumo::{IMPORT, THROUGH, import, link, net};

fn flow_vph(demand: &str, id: &str) -> f64 {
    number(&link(&net(&[]), demand, "", id)["flow_vph"])
}

fn through(attributes: &str, inside: &str) -> String {
    THROUGH.replace("/>", &format!(" {attributes}>{inside}</flow>"))
}

fn typed(attributes: &str) -> String {
    format!(r#"<vType id="t" {attributes}/>{}"#, through(r#"type="t""#, ""))
}

fn configured(query: &str, options: &str, demand: &str) -> Value {
    let parts = [
        ("net", net(&[])),
        ("routes", format!("<routes>{demand}</routes>")),
        ("config", format!("<configuration>{options}</configuration>")),
    ];
    let parts = parts.each_ref().map(|(name, text)| (*name, text.as_bytes()));
    post_form(&format!("{IMPORT}{query}"), &parts).ok()
}

fn main_flow_vph(imported: &Value) -> f64 {
    number(&by_id(&imported["networks"][0]["links"], "AB_0")["flow_vph"])
}

#[test]
fn each_vehicle_draws_its_type_and_its_route() {
    let mix = r#"<vTypeDistribution id="t"><vType id="a" probability="0.3"/><vType id="b" probability="0.3"/>
        <vType id="c" vClass="bicycle" probability="0.4"/></vTypeDistribution>"#;
    assert_close(flow_vph(&(mix.to_owned() + &through(r#"type="t""#, "")), "AB_0"), 216.0, 1e-3);
    assert_close(flow_vph(&typed(r#"scale="0.5""#), "AB_0"), 180.0, 1e-3);

    let referred = r#"<route id="w" edges="WA AB BE" probability="9"/><route id="n" edges="NA AB BE"/>
        <routeDistribution id="d"><route refId="w"/><route refId="n"/></routeDistribution>
        <flow id="f" begin="0" end="3600" vehsPerHour="400" route="d"/>"#;
    assert_eq!(["WA_0", "NA_0"].map(|id| flow_vph(referred, id)), [200.0; 2]);
}

#[test]
fn a_flow_without_a_begin_or_an_end_has_the_simulations() {
    let times = r#"<time><begin value="7:00:00"/><end value="28800"/></time>"#;
    for ends in [r#"end="28800""#, r#"begin="25200""#, ""] {
        let flow = format!(r#"<flow id="f" {ends} number="500" from="WA" to="BE"/>"#);
        assert_eq!(main_flow_vph(&configured("", times, &flow)), 500.0);
        assert_eq!(main_flow_vph(&configured("?begin_s=25200&end_s=28800", "", &flow)), 500.0);
    }
    assert_eq!(main_flow_vph(&configured("", r#"<scale value="1.5"/>"#, THROUGH)), 540.0);
}

#[test]
fn a_stray_trip_does_not_stretch_the_period() {
    let late = format!(r#"{THROUGH}<trip id="t" depart="7100" from="WA" to="BE"/>"#);
    let imported = import(&net(&[]), &late, "").ok();
    assert_eq!((main_flow_vph(&imported), number(&imported["period"]["end_s"])), (360.0, 3600.0));
    assert!(warned(&imported, "demand_outside_period").is_some());
}

#[test]
fn a_route_is_driven_as_often_and_as_far_as_it_says() {
    let back = r#"<edge id="EW" from="E" to="W"><lane id="EW_0" speed="14" length="950"/></edge>
        <connection from="BE" to="EW" fromLane="0" toLane="0"/><connection from="EW" to="WA" fromLane="0" toLane="0"/></net>"#;
    let flows_vph = |route: &str, flow: &str| {
        let demand = format!(
            r#"<route id="r" edges="WA AB BE EW" {route}/><flow id="f" begin="0" end="3600" number="40" route="r" {flow}/>"#
        );
        ["WA_0", "AB_0"]
            .map(|id| number(&link(&net(&[("</net>", back)]), &demand, "", id)["flow_vph"]))
    };
    assert_eq!(flows_vph(r#"repeat="4""#, ""), [200.0, 200.0]);
    assert_eq!(flows_vph(r#"repeat="1""#, r#"departEdge="1""#), [40.0, 80.0]);
    assert_eq!(flows_vph(r#"repeat="1""#, r#"arrivalEdge="5""#), [80.0, 40.0]);

    let by_stops = r#"<flow id="f" begin="0" end="3600" number="90"><stop edge="NA" duration="1"/><stop lane="BE_0" duration="1"/></flow>"#;
    assert_eq!(flow_vph(by_stops, "NA_0"), 90.0);
}

#[test]
fn travel_times_are_within_a_tenth_of_sumos() {
    let sign =
        r#"<variableSpeedSign id="s" lanes="AB_0"><step time="0" speed="7"/></variableSpeedSign>"#;
    // SUMO 1.28's means over 350 m.
    for (demand, additional, sumos_s) in [
        (THROUGH.to_owned(), "", 29.0),
        (typed(r#"maxSpeed="8""#), "", 48.1),
        (typed(r#"desiredMaxSpeed="8""#), "", 52.7),
        (typed(r#"speedFactor="normc(0.7,0.05,0.2,2)""#), "", 40.8),
        (through(r#"speedFactor="0.6""#, ""), "", 46.0),
        (THROUGH.to_owned(), sign, 60.6),
        (through("", r#"<stop lane="AB_0" duration="20"/>"#), "", 52.6),
    ] {
        let main = link(&net(&[]), &demand, additional, "AB_0");
        assert_close(number(&main["sources"][0]["travel_time"]["mean_s"]), sumos_s, 0.1 * sumos_s);
    }
}

#[test]
fn what_can_change_the_traffic_and_is_not_read_is_named() {
    let parameter = |key: &str| through("", &format!(r#"<param key="{key}" value="true"/>"#));
    for (demand, subject) in [
        (typed(r#"carFollowModel="IDM""#), "<vType> carFollowModel"),
        (typed(r#"jmDriveAfterRedTime="9""#), "<vType> jmDriveAfterRedTime"),
        (through(r#"departEdge="1""#, ""), "<flow> departEdge"),
        (through("", r#"<stop edge="AB" until="900"/>"#), "<stop> until"),
        (through("", r#"<stop edge="AB" duration="9" parking="true"/>"#), "<stop> that parks"),
        (parameter("has.glosa.device"), "<param> has.glosa.device"),
        (format!("<flwo/>{THROUGH}"), "<flwo>"),
    ] {
        assert_eq!(
            warned(&import(&net(&[]), &demand, "").ok(), "not_modelled"),
            Some(vec![subject])
        );
    }
    let unknown_stop = through("", r#"<stop busStop="s" duration="9"/>"#);
    assert!(warned(&import(&net(&[]), &unknown_stop, "").ok(), "demand_not_counted").is_some());
    let mesoscopic = configured("", r#"<mesosim value="true"/>"#, THROUGH);
    assert_eq!(warned(&mesoscopic, "not_modelled"), Some(vec!["option mesosim"]));

    let harmless = r#"<type id="x"><laneType index="0"/></type><taz id="z"><tazSource id="WA" weight="3"/></taz>
        <inductionLoop id="d" lane="AB_0" pos="9" file="d.xml"/>"#;
    let quiet = import(&net(&[]), &parameter("has.emissions.device"), harmless).ok();
    assert_eq!(texts(&quiet["warnings"], "code"), ["assumed_spread"]);
}

#[test]
fn departures_that_sumo_would_drop_are_named_in_route_files_only() {
    let unsorted = format!(r#"<trip id="t" depart="300" from="WA" to="BE"/>{THROUGH}"#);
    assert_eq!(
        warned(&import(&net(&[]), &unsorted, "").ok(), "unsorted_departures"),
        Some(vec!["f"])
    );
    assert_eq!(warned(&import(&net(&[]), THROUGH, &unsorted).ok(), "unsorted_departures"), None);
}

#[test]
fn a_configuration_names_its_files_from_where_it_lies() {
    let (directory, config) =
        (tempfile::tempdir().unwrap(), project_file("tests/data/sumo/run.sumocfg"));
    for flags in [&["optimize"][..], &["optimize", "-c"]] {
        let ran = platoon(directory.path(), &[flags, &[config.to_str().unwrap()]].concat());
        assert!(ran.succeeded && ran.stdout.contains("Demand from 0 to 3600 s"), "{}", ran.stderr);
        let written = directory.path().join("tlsOffsets.add.xml");
        assert!(std::fs::read_to_string(&written).unwrap().contains(r#"type="NEMA""#));
        std::fs::remove_file(written).unwrap();
    }
}
