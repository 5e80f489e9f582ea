//! SUMO: one small change to the example scenario for each rule of reading and writing.

use proptest::prelude::*;
use serde_json::{Value, json};

use crate::cli::platoon;
use crate::client::*;

pub const IMPORT: &str = "/v1/import/sumo";
pub const THROUGH: &str =
    r#"<flow id="f" begin="0" end="3600" vehsPerHour="360" from="WA" to="BE"/>"#;

pub fn net(edits: &[(&str, &str)]) -> String {
    edited(&example_text("sumo/two-signals.net.xml"), edits)
}

pub fn import(net: &str, demand: &str, additional: &str) -> Reply {
    let (routes, additional) = (
        format!("<routes>\n{demand}\n</routes>"),
        format!("<additional>{additional}</additional>"),
    );
    post_form(
        IMPORT,
        &[
            ("net", net.as_bytes()),
            ("routes", routes.as_bytes()),
            ("additional", additional.as_bytes()),
        ],
    )
}

pub fn link(net: &str, demand: &str, additional: &str, id: &str) -> Value {
    by_id(&import(net, demand, additional).ok()["networks"][0]["links"], id).clone()
}

/// A second program for signal B, whose second head is the main street's.
pub fn program(attributes: &str, phases: &[(u32, &str)]) -> String {
    let phases: String = phases
        .iter()
        .map(|(duration, state)| format!(r#"<phase duration="{duration}" state="{state}"/>"#))
        .collect();
    format!(r#"<tlLogic id="B" programID="peak" {attributes}>{phases}</tlLogic>"#)
}

#[test]
fn a_lane_group_is_read_as_worked_by_hand() {
    let main = link(&net(&[]), THROUGH, "", "AB_0");
    // Green from 30 to 57 s; a headway of 1 s + 7.5 m / 13.89 m/s + 0.42 s.
    assert_eq!(
        (&main["greens"], &main["saturation_flow_vph"]),
        (&json!([{"start_s": 31.5, "duration_s": 26.5}]), &json!(1837.0))
    );
    // 11.2 m across the junction and 342 m of road, at 85 % of the limit.
    assert_eq!((&main["length_m"], &main["storage_veh"]), (&json!(353.2), &json!(45.6)));
    assert_close(
        number(&main["sources"][0]["travel_time"]["mean_s"]),
        353.2 / (0.85 * 13.89),
        1e-3,
    );
    assert_eq!(
        (&main["sources"][0]["link"], &main["sources"][0]["flow_vph"]),
        (&json!("WA_0"), &json!(360.0))
    );
}

#[test]
fn every_way_of_writing_demand_gives_the_same_flow() {
    let named = r#"<route id="r" edges="WA AB BE"/><route id="side" edges="SB BE"/>"#;
    let hour = r#"id="f" begin="16:00:00" end="17:00:00""#;
    let each = |element: &dyn Fn(u32) -> String| {
        (0..=359).map(|place| element(57_600 + place * 3600 / 359)).collect::<String>()
    };
    for demand in [
        format!(r#"{named}<flow {hour} period="10" route="r"/>"#),
        format!(r#"<flow {hour} period="exp(0.1)"><route edges="WA AB BE"/></flow>"#),
        format!(r#"<flow {hour} probability="0.1" from="WA" via="AB" to="BE"/>"#),
        format!(r#"<flow {hour} number="360" fromJunction="W" toJunction="E"/>"#),
        format!(r#"<taz id="in"><tazSource id="WA"/></taz><taz id="out" edges="BE"/><flow {hour} perHour="360" fromTaz="in" toTaz="out"/>"#),
        r#"<interval begin="0" end="1800"><flow id="f" number="180" from="WA" to="BE"/></interval>"#.into(),
        r#"<flow id="f" vehsPerHour="360" from="WA" to="BE"/>"#.into(),
        format!(r#"{named}<routeDistribution id="d" routes="r side" probabilities="3 1"/><flow {hour} number="480" route="d"/>"#),
        format!(r#"{named}<flow {hour} number="720"><routeDistribution><route refId="r" probability="2"/><route edges="SB BE" probability="2"/></routeDistribution></flow>"#),
        each(&|time_s| format!(r#"<vehicle id="{time_s}" depart="{time_s}"><route edges="WA AB BE"/></vehicle>"#)),
        each(&|time_s| format!(r#"<trip id="{time_s}" depart="{time_s}" from="WA" to="BE"/>"#)),
    ] {
        assert_close(number(&link(&net(&[]), &demand, "", "AB_0")["flow_vph"]), 360.0, 1e-3);
    }
}

#[test]
fn a_days_demand_is_timed_for_its_busiest_hour() {
    let day = r#"<flow id="a" begin="0" end="86400" vehsPerHour="100" from="WA" to="BE"/>
                 <flow id="b" begin="27000" end="30600" vehsPerHour="400" from="WA" to="BE"/>"#;
    assert_eq!(link(&net(&[]), day, "", "AB_0")["flow_vph"], 500.0);
    let routes = format!("<routes>{day}</routes>");
    let night = post_form(
        &format!("{IMPORT}?begin_s=0&end_s=7200"),
        &[("net", &gzip(net(&[]).as_bytes())), ("routes", &gzip(routes.as_bytes()))],
    )
    .ok();
    assert_eq!(
        (&by_id(&night["networks"][0]["links"], "AB_0")["flow_vph"], warned(&night, "peak_hour")),
        (&json!(100.0), None)
    );
}

/// The net with a second road from A to B, by way of an unsignalised junction.
fn with_bypass(speed: f64, allowed: &str) -> String {
    let edge = |id: &str| {
        format!(
            r#"<edge id="{id}"><lane id="{id}_0" speed="{speed}" length="200" {allowed}/></edge>"#
        )
    };
    let join = |from: &str, to: &str, head: &str| {
        format!(r#"<connection from="{from}" to="{to}" fromLane="0" toLane="0" {head}/>"#)
    };
    let roads = [
        edge("AX"),
        edge("XB"),
        join("WA", "AX", r#"tl="A" linkIndex="1""#),
        join("AX", "XB", ""),
        join("XB", "BE", r#"tl="B" linkIndex="1""#),
    ];
    net(&[("</net>", &format!("{}</net>", roads.concat()))])
}

#[test]
fn a_trip_takes_the_fastest_road_that_its_class_may_use() {
    let used = |net: &str, demand: &str| {
        texts(&import(net, demand, "").ok()["networks"][0]["links"], "id")[1].to_owned()
    };
    assert_eq!(used(&with_bypass(15.0, ""), THROUGH), "AB_0");
    assert_eq!(used(&with_bypass(20.0, ""), THROUGH), "XB_0");
    let bus_road = with_bypass(20.0, r#"allow="bus""#);
    assert_eq!(used(&bus_road, THROUGH), "AB_0");
    assert_eq!(
        used(
            &bus_road,
            &format!(r#"<vType id="b" vClass="bus"/>{}"#, THROUGH.replace("/>", r#" type="b"/>"#))
        ),
        "XB_0"
    );
    assert_eq!(link(&with_bypass(20.0, ""), THROUGH, "", "XB_0")["length_m"], 400.0);
}

#[test]
fn an_additional_files_program_replaces_the_nets() {
    let twice =
        program(r#"offset="12""#, &[(10, "rG"), (3, "ry"), (17, "Gr"), (20, "rG"), (10, "Gr")]);
    let greens =
        json!([{"start_s": 1.5, "duration_s": 9.5}, {"start_s": 31.5, "duration_s": 18.5}]);
    assert_eq!(link(&net(&[]), THROUGH, &twice, "AB_0")["greens"], greens);
    let earlier_result = format!(r#"{twice}<tlLogic id="B" programID="peak" offset="40"/>"#);
    assert_eq!(
        offsets(&import(&net(&[]), THROUGH, &earlier_result).ok()["networks"][0]),
        [0.0, 40.0]
    );

    let additional = format!("<additional>{twice}</additional>");
    let parts = [
        ("net", net(&[])),
        ("additional", additional),
        ("offsets", json!({"signals": [{"id": "B", "offset_s": -5}]}).to_string()),
    ];
    let written = post_form(
        "/v1/export/sumo",
        &parts.each_ref().map(|(name, text)| (*name, text.as_bytes())),
    );
    assert!(written.text().ends_with("<additional>\n    <tlLogic id=\"B\" programID=\"peak\" offset=\"55\"/>\n</additional>\n"), "{}", written.text());
}

#[test]
fn a_permitted_green_discharges_through_gaps() {
    let demand = format!(
        r#"{THROUGH}<flow id="s" begin="0" end="3600" vehsPerHour="450" from="SB" to="BE"/>"#
    );
    let main = link(&net(&[]), &demand, &program("", &[(30, "Gg"), (3, "yy"), (27, "rr")]), "AB_0");
    // The Highway Capacity Manual's rate, against 450 veh/h squeezed into 29.5 s of 60.
    let opposing_vph = 450.0 * 60.0 / 29.5_f64;
    let expected_vph = opposing_vph * (-opposing_vph * 4.5 / 3600.0).exp()
        / (1.0 - (-opposing_vph * 2.5 / 3600.0).exp());
    assert_close(number(&main["saturation_flow_vph"]), expected_vph, 0.51);
}

#[test]
fn movements_that_share_a_lane_are_one_link() {
    let demand = format!(
        r#"{THROUGH}<flow id="x" begin="0" end="3600" vehsPerHour="90" from="WA" via="AX" to="BE"/>"#
    );
    assert_eq!(link(&with_bypass(10.0, ""), &demand, "", "WA_0")["flow_vph"], 450.0);
}

#[test]
fn cycles_that_meet_often_are_coordinated_and_others_are_listed() {
    let with_cycle =
        |red_s: u32| import(&net(&[]), THROUGH, &program("", &[(40, "rG"), (red_s, "Gr")])).ok();
    assert_eq!(with_cycle(50)["networks"][0]["cycle_s"], 180.0);
    assert_eq!(
        (&with_cycle(33)["networks"], warned(&with_cycle(33), "no_neighbour_on_cycle")),
        (&json!([]), Some(vec!["A", "B"]))
    );
    let actuated = program(r#"type="actuated""#, &[(40, "rG"), (20, "Gr")])
        .replace("duration=\"40\"", "duration=\"40\" minDur=\"5\" maxDur=\"50\"");
    assert_eq!(warned(&import(&net(&[]), THROUGH, &actuated).ok(), "runs_free"), Some(vec!["B"]));
}

#[test]
fn demand_that_is_not_understood_is_never_taken_for_none() {
    let turning = r#"<flow id="jtr" begin="0" end="3600" number="50" from="WA"/>"#;
    for (demand, words) in [
        (turning, "jtrrouter"),
        (
            r#"<vehicle id="v" depart="0"><route edges="WA ZZ"/></vehicle>"#,
            "Line 2, edges: The network has no edge \"ZZ\"",
        ),
        (r#"<vehicle id="v" depart="0" route="r"/>"#, "no route \"r\""),
        (r#"<trip id="t" depart="0" from="BE" to="WA"/>"#, "No road joins"),
        (r#"<person id="p" depart="0"><walk edges="WA"/></person>"#, "no <vehicle>"),
    ] {
        let problem = import(&net(&[]), demand, "").problem(422, "invalid_request");
        assert!(problem["detail"].as_str().unwrap().contains(words), "{problem}");
    }
    assert_eq!(
        warned(&import(&net(&[]), &format!("{THROUGH}{turning}"), "").ok(), "no_route"),
        Some(vec!["jtr"])
    );
}

#[test]
fn malformed_and_oversized_files_are_refused() {
    let (whole, routes) = (net(&[]), format!("<routes>{THROUGH}</routes>"));
    let with_net = |net: &[u8]| post_form(IMPORT, &[("net", net), ("routes", routes.as_bytes())]);
    let entities = r#"<!DOCTYPE net [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]><net x="&b;"/>"#;
    let (packed, nested) = (gzip(whole.as_bytes()), format!("<net>{}", "<a>".repeat(10_000)));
    for broken in [
        &whole.as_bytes()[..2000],
        whole.replace("</net>", "").as_bytes(),
        entities.as_bytes(),
        &packed[..300],
        nested.as_bytes(),
        b"plain text",
    ] {
        assert_eq!(
            with_net(broken).problem(400, "unreadable_body")["errors"][0]["file"],
            "net.file"
        );
    }
    with_net(&gzip(&vec![b' '; 16 << 20])).problem(413, "body_too_large");
    with_net(routes.as_bytes()).problem(422, "invalid_request");
    post_form(IMPORT, &[("net", whole.as_bytes())]).problem(422, "invalid_request");
    post(IMPORT, &json!({})).problem(415, "unsupported_media_type");
}

#[test]
fn the_command_line_takes_tls_coordinators_flags() {
    let directory = tempfile::tempdir().unwrap();
    std::fs::write(directory.path().join("n.xml"), net(&[])).unwrap();
    std::fs::write(directory.path().join("r.xml"), format!("<routes>{THROUGH}</routes>")).unwrap();
    let ran = platoon(
        directory.path(),
        &[
            "optimize",
            "--net-file=n.xml",
            "--route-file",
            "r.xml",
            "-v",
            "-i",
            "--speed-factor",
            "1",
            "--travel-time-spread",
            "0",
        ],
    );
    assert!(ran.succeeded, "{}", ran.stderr);
    // With equal greens and a rigid platoon, the offset is the travel time: 353.2 m at 13.89 m/s.
    let written = std::fs::read_to_string(directory.path().join("tlsOffsets.add.xml")).unwrap();
    assert!(
        ["25", "26"]
            .iter()
            .any(|offset| written.contains(&format!(r#"id="B" programID="0" offset="{offset}""#))),
        "{written}"
    );
    assert!(
        platoon(directory.path(), &["optimize", "-n", "n.xml", "-r", "r.xml", "-o", "n.xml"])
            .stderr
            .contains("is an input")
    );
}

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn no_damage_causes_a_defect(changes in prop::collection::vec((any::<prop::sample::Index>(), prop::sample::select(vec![
        "", "0", "-1", "1", "99", "1e7", "1e-9", "NaN", "A", "AB", ":A_1_0", "é",
    ])), 1..5)) {
        let text = net(&[]) + "\0" + &example_text("sumo/two-signals.rou.xml");
        let mut pieces: Vec<&str> = text.split('"').collect();
        for (place, value) in changes {
            let attribute = 2 * place.index(pieces.len() / 2) + 1;
            pieces[attribute] = value;
        }
        let damaged = pieces.join("\"");
        let (net, routes) = damaged.split_once('\0').unwrap();
        let reply = post_form(IMPORT, &[("net", net.as_bytes()), ("routes", routes.as_bytes())]);
        prop_assert!(reply.status < 500 && !reply.text().contains("null"), "{}", reply.text());
    }
}

/// Trips that lead nowhere cost the most, since each searches all that it can reach.
#[test]
fn too_much_routing_is_refused_from_a_sample() {
    const EDGES: usize = 50_000;
    let each = |element: &dyn Fn(usize) -> String| (0..EDGES).map(element).collect::<String>();
    let edges = each(&|edge| {
        format!(r#"<edge id="{edge}"><lane id="{edge}_0" index="0" speed="9" length="9"/></edge>"#)
    });
    let ring = each(&|edge| {
        format!(
            r#"<connection from="{edge}" to="{}" fromLane="0" toLane="0"/>"#,
            (edge + 1) % EDGES
        )
    });
    let net = net(&[("</net>", &format!("{edges}{ring}</net>"))]);
    let trips = each(&|edge| {
        format!(r#"<trip id="{edge}" depart="{}" from="{edge}" to="BE"/>"#, edge / 20)
    });
    let refusal = import(&net, &trips, "").json();
    assert_eq!(refusal["code"], "limit_exceeded");
    assert!(refusal["detail"].as_str().unwrap().contains("duarouter"));
}
