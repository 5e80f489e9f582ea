//! SUMO's programs, read and written. What SUMO makes of them is from `checks/sumo_programs.py`.

use serde_json::{Value, json};

use crate::cli::{Ran, platoon};
use crate::client::*;
use crate::sumo::{THROUGH, import, link, net, program};

const SIDE: &str = r#"<flow id="s" begin="0" end="3600" vehsPerHour="450" from="SB" to="BE"/>"#;
const STAGES: [(u32, &str); 4] = [(27, "rG"), (3, "ry"), (27, "Gr"), (3, "yr")];

/// Signal B's program, with more attributes on its phases.
fn staged(attributes: &str, edits: &[(&str, &str)]) -> String {
    edited(&program(attributes, &STAGES), edits)
}

fn network(additional: &str) -> Value {
    import(&net(&[]), THROUGH, additional).ok()["networks"][0].clone()
}

fn export(additional: &str, offset_s: f64) -> String {
    let parts = [
        ("net", net(&[])),
        ("routes", format!("<routes>{THROUGH}</routes>")),
        ("additional", format!("<additional>{additional}</additional>")),
        ("offsets", json!([{"id": "B", "offset_s": offset_s}]).to_string()),
    ];
    let parts = parts.each_ref().map(|(name, text)| (*name, text.as_bytes()));
    post_form("/v1/export/sumo", &parts).text().to_owned()
}

/// With what it wrote, if anything.
fn run(command: &[&str], net: &str, demand: &str, additional: &str) -> (Ran, Option<String>) {
    let directory = tempfile::tempdir().unwrap();
    let (routes, additional) =
        (format!("<routes>{demand}</routes>"), format!("<additional>{additional}</additional>"));
    for (name, text) in [("n", net), ("r", &routes), ("a", &additional)] {
        std::fs::write(directory.path().join(name), text).unwrap();
    }
    let files = ["-n", "n", "-r", "r", "-a", "a", "-o", "out"];
    let ran = platoon(directory.path(), &[command, &files].concat());
    (ran, std::fs::read_to_string(directory.path().join("out")).ok())
}

#[test]
fn every_state_letter_has_its_capacity() {
    let capacity_vph = |letter: char| {
        let states = [format!("{letter}r"), format!("{letter}G")];
        let phases = [(54, states[0].as_str()), (6, states[1].as_str())];
        let demand = THROUGH.replace("\"360\"", "\"100\"") + SIDE;
        let imported = import(&net(&[]), &demand, &program("", &phases)).ok();
        let links = items(&imported["networks"][0]["links"]);
        links.iter().find(|link| link["id"] == "SB_0").map_or(0.0, |link| {
            let rate_vph = |green: &Value| {
                green["saturation_flow_vph"]
                    .as_f64()
                    .unwrap_or(number(&link["saturation_flow_vph"]))
            };
            items(&link["greens"])
                .iter()
                .map(|green| rate_vph(green) * number(&green["duration_s"]) / 60.0)
                .sum()
        })
    };
    // SUMO passes 540 veh/h under s, and 1,225 under g.
    assert_close(capacity_vph('s'), 540.0, 54.0);
    assert_close(capacity_vph('g'), 1225.0, 190.0);
    assert_eq!(
        ['o', 'O', 'u', 'r'].map(capacity_vph),
        [capacity_vph('g'), capacity_vph('G'), 0.0, 0.0]
    );
    let refusal =
        import(&net(&[]), THROUGH, &program("", &[(60, "xG")])).problem(422, "invalid_request");
    assert_eq!(refusal["errors"][0]["column"], "state");
}

#[test]
fn a_connection_without_a_head_still_has_its_row_of_rights() {
    let slip = r#"<edge id="BX" from="B" to="X"><lane id="BX_0" speed="9" length="90"/></edge>
        <connection from="SB" to="BX" fromLane="0" toLane="0" uncontrolled="1"/><connection from="SB" to="BE""#;
    let rows = [
        (
            r#"<request index="0" response="00" foes="10" cont="0"/>"#,
            r#"<request index="0" response="000"/><request index="1" response="000"/>"#,
        ),
        (
            r#"<request index="1" response="01" foes="01" cont="0"/>"#,
            r#"<request index="2" response="010"/>"#,
        ),
        (r#"<connection from="SB" to="BE""#, slip),
    ];
    let permitted = program("", &[(30, "Gg"), (3, "yy"), (27, "rr")]);
    let [plain, with_slip] = [net(&[]), net(&rows)].map(|net| {
        number(&link(&net, &format!("{THROUGH}{SIDE}"), &permitted, "AB_0")["saturation_flow_vph"])
    });
    assert!(plain == with_slip && plain < 900.0, "{plain} and {with_slip}");
}

#[test]
fn a_head_without_a_program_is_named() {
    let crossing = net(&[(r#"tl="B" linkIndex="0""#, r#"tl="rails" linkIndex="0""#)]);
    assert_eq!(warned(&import(&crossing, THROUGH, "").ok(), "no_timing"), Some(vec!["rails"]));
}

#[test]
fn a_cycle_follows_next_and_is_written_without_what_it_skips() {
    let skipping = staged(
        "",
        &[(r#"state="yr"/>"#, r#"state="yr" next="0"/><phase duration="10" state="rG"/>"#)],
    );
    assert_eq!(network(&skipping), network(&staged("", &[])));
    let written = export(&skipping, 24.0);
    assert!(written.contains(r#"offset="24""#) && !written.contains("next="), "{written}");
    assert_eq!(written.matches("<phase").count(), 4);
}

#[test]
fn cycles_that_differ_by_rounding_are_one() {
    let rounded = network(&staged("", &[(r#""27" state="Gr""#, r#""26.99" state="Gr""#)]));
    assert_eq!((number(&rounded["cycle_s"]), items(&rounded["signals"]).len()), (60.0, 2));
}

#[test]
fn an_actuated_program_with_fixed_greens_starts_with_a_phase_and_is_written_static() {
    // At 0 s, an offset of 13 s falls in the phase that starts 30 s into the cycle.
    for (offset_s, runs_s) in [(13, 30.0), (44, 0.0)] {
        let actuated = staged(&format!(r#"type="actuated" offset="{offset_s}""#), &[]);
        assert_eq!(offsets(&network(&actuated)), [0.0, runs_s]);
        assert!(
            export(&actuated, 24.0).contains(r#"type="static" programID="platoon" offset="24""#)
        );
    }
}

fn coordinated() -> String {
    staged(
        r#"type="actuated""#,
        &[
            (
                r#"state="rG""#,
                r#"state="rG" minDur="9" maxDur="40" earliestEnd="27" latestEnd="27""#,
            ),
            (
                r#"state="Gr""#,
                r#"state="Gr" minDur="5" maxDur="40" earliestEnd="57" latestEnd="57""#,
            ),
            (
                "</tlLogic>",
                r#"<param key="coordinated" value="true"/><param key="cycleTime" value="60"/></tlLogic>"#,
            ),
        ],
    )
}

#[test]
fn a_coordinated_program_keeps_its_windows_unless_it_is_made_static() {
    assert_eq!(network(&coordinated())["links"], network(&staged("", &[]))["links"]);
    let written = export(&coordinated(), 24.0);
    for part in
        [r#"type="actuated""#, r#"offset="24""#, r#"earliestEnd="57""#, r#"key="cycleTime""#]
    {
        assert!(written.contains(part), "{written}");
    }
    let command = ["retime", "--fixed-time", "--judge", "profile", "--effort", "quick"];
    let (ran, written) = run(&command, &net(&[]), &format!("{THROUGH}{SIDE}"), &coordinated());
    let written = written.unwrap_or_else(|| panic!("{}", ran.stderr));
    assert!(
        written.contains(r#"id="B" type="static""#) && !written.contains("earliestEnd"),
        "{written}"
    );
}

#[test]
fn windows_that_sumo_would_slip_out_of_are_named() {
    let doubts = |edits: &[(&str, &str)]| {
        warned(&import(&net(&[]), THROUGH, &edited(&coordinated(), edits)).ok(), "not_modelled")
            .is_some()
    };
    assert!(!doubts(&[]));
    // The side street may now end early, and SUMO then serves the main street twice in a cycle.
    let early = (r#"earliestEnd="57""#, r#"earliestEnd="40""#);
    assert!(doubts(&[early]));
    assert!(!doubts(&[
        early,
        (r#"maxDur="40" earliestEnd="27""#, r#"maxDur="90" earliestEnd="20""#)
    ]));
    assert!(doubts(&[(r#"value="true""#, r#"value="false""#)]));
}

#[test]
fn signals_without_a_cycle_give_the_reason_and_a_remedy_that_works() {
    let free = staged(r#"type="actuated""#, &[(r#"state="rG""#, r#"state="rG" minDur="27""#)]);
    let demand = format!("{THROUGH}{SIDE}");
    let (ran, written) = run(&["optimize"], &net(&[]), &demand, &free);
    assert!(!ran.succeeded && written.is_none() && !ran.stdout.contains("Load"), "{}", ran.stdout);
    assert!(
        ran.stdout.contains("actuated") && ran.stdout.contains("--fixed-time"),
        "{}",
        ran.stdout
    );
    let (drawn, _) = run(&["diagram"], &net(&[]), &demand, &free);
    assert!(!drawn.succeeded && drawn.stderr.contains("actuated"), "{}", drawn.stderr);

    let command = ["retime", "--fixed-time", "--judge", "profile", "--effort", "quick"];
    let plan = run(&command, &net(&[]), &demand, &free).1.unwrap();
    let plan = plan.split_once("<additional>").unwrap().1.replace("</additional>", "");
    assert_eq!(warned(&import(&net(&[]), &demand, &(free + &plan)).ok(), "runs_free"), None);
}

fn timetable(attributes: &str, time_s: u32) -> String {
    format!(
        r#"{}<WAUT id="w" {attributes}><wautSwitch time="{time_s}" to="peak"/></WAUT><wautJunction wautID="w" junctionID="B"/>"#,
        program("", &[(60, "rG"), (60, "Gr")])
    )
}

#[test]
fn the_program_that_a_timetable_runs_in_the_period_is_the_one_retimed() {
    for (attributes, time_s, id, cycle_s) in [
        (r#"startProg="0""#, 50_000, "0", 60.0),
        (r#"startProg="0""#, 0, "peak", 120.0),
        (r#"startProg="0" refTime="40000""#, 0, "0", 60.0),
        (r#"startProg="0" period="86400""#, 86_410, "peak", 120.0),
    ] {
        let additional = timetable(attributes, time_s);
        assert_eq!(network(&additional)["cycle_s"], cycle_s);
        assert!(export(&additional, 24.0).contains(&format!(r#"programID="{id}" offset="24""#)));
    }
    // Of two switches at one moment, SUMO may take either first.
    let actuated =
        timetable(r#"startProg="0""#, 10).replace("programID", r#"type="actuated" programID"#);
    assert!(export(&actuated, 24.0).contains(r#"<wautSwitch time="10.001" to="platoon"/>"#));

    let stretched =
        timetable(r#"startProg="0""#, 10).replace("wautID", r#"procedure="Stretch" wautID"#);
    let imported = import(&net(&[]), THROUGH, &stretched).ok();
    assert_eq!(warned(&imported, "not_modelled"), Some(vec!["<wautJunction> procedure"]));
}

const MARKUP: &str = r#"a&b<c>"d'"#;

/// An attribute of each element of this name, as an independent parser reads it.
fn attributes(xml: &str, element: &str, name: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let elements = document.descendants().filter(|node| node.has_tag_name(element));
    elements.filter_map(|node| node.attribute(name)).map(str::to_owned).collect()
}

#[test]
fn markup_in_ids_and_names_comes_back_from_a_retimed_program() {
    let escaped = "a&amp;b&lt;c&gt;&quot;d&apos;";
    let net = net(&[])
        .replace(r#"tlLogic id="B""#, &format!(r#"tlLogic id="{escaped}""#))
        .replace(r#"tl="B""#, &format!(r#"tl="{escaped}""#));
    let program = format!(
        r#"<tlLogic id="{escaped}" programID="peak" type="actuated">
            <phase duration="30" minDur="5" state="rG" name="{escaped}&#10;"/>
            <phase duration="30" minDur="5" state="Gr"/>
            <param key="{escaped}" value="{escaped}"/>
        </tlLogic>
        <WAUT id="w" startProg="peak"><wautSwitch time="90000" to="{escaped}"/></WAUT>
        <wautJunction wautID="w" junctionID="{escaped}"/>"#
    );
    let export = |additional: &str| {
        let parts = [
            ("net", net.clone()),
            ("additional", format!("<additional>{additional}</additional>")),
            ("offsets", json!([{"id": MARKUP, "offset_s": 7}]).to_string()),
        ];
        let parts = parts.each_ref().map(|(name, text)| (*name, text.as_bytes()));
        post_form("/v1/export/sumo", &parts).text().to_owned()
    };
    assert_eq!(attributes(&export(""), "tlLogic", "id"), [MARKUP]);
    let written = export(&program);
    for (element, name) in [
        ("tlLogic", "id"),
        ("param", "key"),
        ("param", "value"),
        ("wautSwitch", "to"),
        ("wautJunction", "junctionID"),
    ] {
        assert_eq!(attributes(&written, element, name), [MARKUP], "{element} {name}");
    }
    assert_eq!(attributes(&written, "phase", "name"), [format!("{MARKUP}\n")]);
    assert_eq!(attributes(&written, "WAUT", "id"), [format!("platoon-{MARKUP}")]);
}

#[test]
fn markup_in_a_street_stays_in_its_names_and_leaves_its_ids() {
    let quoted = json!(MARKUP).to_string();
    let street = example_text("junction.json").replace(r#""Main St""#, &quoted);
    let street: Value = serde_json::from_str(&street.replace(r#""A""#, &quoted)).unwrap();
    let files = &post("/v1/street/convert?to=sumo", &street).ok()["files"];
    let [net, routes] = [0, 1].map(|place| files[place]["text"].as_str().unwrap());
    assert!(attributes(net, "edge", "name").contains(&MARKUP.to_owned()));
    assert_eq!(attributes(net, "tlLogic", "id"), ["a_b_c__d_"]);
    assert!(!attributes(routes, "route", "edges").is_empty());
}

#[test]
fn a_dual_ring_offset_refers_to_what_its_controller_type_says() {
    let file = std::fs::read_to_string(project_file("tests/data/sumo/programs.add.xml")).unwrap();
    let start = file.find(r#"<tlLogic id="B""#).unwrap();
    let rings = &file[start..start + file[start..].find("</tlLogic>").unwrap()];
    // A green of 32 s, and 4 s to clear. Under Type 170 those end at the offset.
    for (kind, green_s) in [("TS2", 0.0), ("Type 170", 24.0)] {
        let additional =
            format!(r#"{rings}<param key="controllerType" value="{kind}"/></tlLogic>"#);
        let greens = json!([{"start_s": green_s + 1.5, "duration_s": 31.5}]);
        assert_eq!(link(&net(&[]), THROUGH, &additional, "AB_0")["greens"], greens);
    }
}

#[test]
fn offsets_that_single_vehicles_would_lose_by_are_not_written() {
    // Over 700 m, SUMO's best offset is 0 to 3 s. The profile model's 54 s loses 2 s a vehicle more.
    let long = net(&[
        (r#"length="342.00""#, r#"length="689.00""#),
        (
            r#"id="B" type="static" programID="0" offset="0""#,
            r#"id="B" type="static" programID="0" offset="1""#,
        ),
    ]);
    let demand = THROUGH.replace("\"360\"", "\"600\" departSpeed=\"max\"");
    let (ran, written) = run(&["optimize"], &long, &demand, "");
    assert!(ran.succeeded && ran.stdout.contains("offsets in force are kept"), "{}", ran.stdout);
    assert!(written.unwrap().contains(r#"id="B" programID="0" offset="1""#));
}
