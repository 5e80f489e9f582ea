//! The report, as a page and as a workbook.

use std::io::Cursor;

use calamine::{Data, Reader, Xlsx};
use serde_json::{Value, json};

use crate::client::*;
use crate::streets::*;

fn report(query: &str, street: &Value, plan: Option<&Value>) -> Reply {
    let (street, plan) = (street.to_string(), plan.map_or(String::new(), Value::to_string));
    post_form(
        &format!("/v1/street/report?{query}"),
        &[("file", street.as_bytes()), ("plan", plan.as_bytes())],
    )
}

/// A sheet's rows, each by its headings.
fn rows(reply: &Reply, sheet: &str) -> Vec<Value> {
    let mut workbook = Xlsx::new(Cursor::new(&reply.body)).unwrap();
    assert!(workbook.worksheet_formula(sheet).unwrap().is_empty());
    let range = workbook.worksheet_range(sheet).unwrap();
    let value = |cell: &Data| {
        if let Data::Float(number) = cell { json!(number) } else { json!(cell.to_string()) }
    };
    let row = |cells: &[Data]| {
        range.headers().unwrap().into_iter().zip(cells.iter().map(value)).collect()
    };
    range.rows().skip(1).map(row).collect()
}

/// B's green starts with A's, or as A's platoon comes.
fn before_and_after() -> [Value; 2] {
    let before = two_signals(450.0, [600.0, 200.0]);
    let after = with(&before, &[("/controllers/1/offset_s", json!(30))]);
    [before, after]
}

#[test]
fn its_figures_are_those_of_evaluate_and_simulate() {
    let [before, after] = before_and_after();
    let reply = report("format=xlsx&units=us", &before, Some(&after));
    let (summary, groups) = (&rows(&reply, "Summary")[0], rows(&reply, "Lane groups"));
    for (street, plan) in [(&before, "Before"), (&after, "After")] {
        let loss_s = mean(&ask("simulate?seeds=40", street)["loss_s"]);
        assert_close(number(&summary[plan]), loss_s, 0.1 * loss_s);
        let evaluation = ask("evaluate", street);
        assert_eq!(groups.len(), lane_groups(&evaluation).count());
        for (row, own) in groups.iter().zip(lane_groups(&evaluation)) {
            let cell = |heading: &str| number(&row[format!("{heading}, {}", plan.to_lowercase())]);
            assert_close(cell("Delay (s)"), number(&own["control_delay_s"]), 1e-9);
            assert_close(0.3048 * cell("95 % queue (ft)"), number(&own["queue_95_m"]), 1e-6);
        }
    }
    assert!(
        number(&summary["95 % interval, from"]) < number(&summary["Change"])
            && number(&summary["to"]) < 0.0
    );
    assert_eq!(
        rows(&reply, "Controllers")
            .iter()
            .map(|row| number(&row["Offset (s)"]))
            .collect::<Vec<_>>(),
        [0.0, 0.0, 0.0, 30.0]
    );
    assert_eq!(groups[0]["Lane group"], "EB through");
    assert_eq!(reply.body, report("format=xlsx&units=us", &before, Some(&after)).body);
}

#[test]
fn a_gain_is_called_one_and_a_loss_is_not() {
    let [before, after] = before_and_after();
    let (better, worse) = (report("", &before, Some(&after)), report("", &after, Some(&before)));
    assert!(better.text().contains("a gain of") && better.text().contains("at 1 of 2 signals"));
    assert!(worse.text().contains("which is worse by") && !worse.text().contains("a gain of"));
    // Two maps, two time-space diagrams and two ring diagrams.
    assert_eq!(better.text().matches("role=\"img\"").count(), 6);
    for plan in [None, Some(&before)] {
        assert!(!report("", &before, plan).text().contains("After"));
    }
}

#[test]
fn names_stay_text_and_the_page_needs_nothing_else() {
    let [markup, formula] = ["<script>alert(1)</script>", "=HYPERLINK(\"x\")"];
    let names = [
        ("/name", markup),
        ("/roads/0/name", formula),
        ("/roads/1/name", markup),
        ("/controllers/0/name", formula),
        ("/controllers/1/name", markup),
    ];
    let street = with(&before_and_after()[0], &names.map(|(place, name)| (place, json!(name))));
    let page = report("", &street, None);
    assert!(page.text().contains("&lt;script&gt;alert(1)"));
    for outside in ["<script", "<link", "<img", "src=", "@import", "href=\"http"] {
        assert!(!page.text().contains(outside), "{outside}");
    }
    let junctions = rows(&report("format=xlsx", &street, None), "Junctions");
    assert_eq!([&junctions[0]["Junction"], &junctions[1]["Junction"]], [formula, markup]);
}

#[test]
fn warnings_name_streets_and_links_say_whether_they_were_measured() {
    let changes = [
        ("/roads/2/name", json!("Oak St")),
        ("/roads/0/name", json!("Main St")),
        ("/roads/2/turns/0/flow_vph", json!(1500)),
        ("/roads/1/travel_time", json!({"mean_s": 41, "sd_s": 5})),
    ];
    let street = with(&before_and_after()[0], &changes);
    let notes = json!(["Counted in rain."]).to_string();
    let reply = post_form(
        "/v1/street/report?format=xlsx",
        &[("file", street.to_string().as_bytes()), ("notes", notes.as_bytes())],
    );
    let notes = json!(rows(&reply, "Notes")).to_string();
    assert!(
        notes.contains("Oak St NB through at Main St & Oak St: Its flow is")
            && notes.contains("Counted in rain."),
        "{notes}"
    );
    let [measured, assumed] = [reply, report("format=xlsx", &before_and_after()[0], None)]
        .map(|own| rows(&own, "Links").remove(0));
    assert_close(number(&measured["Travel time (s)"]), 41.0, 0.01);
    assert_close(number(&assumed["Travel time (s)"]), 450.0 / 15.0, 0.01);
    assert_eq!([&measured["Source"], &assumed["Source"]], ["measured, deviation 5.0 s", "assumed"]);
}

#[test]
fn a_plan_that_is_not_safe_is_not_reported() {
    let [before, after] = before_and_after();
    let unsafe_plan = with(&after, &[("/controllers/0/phases", two_phases([55.0, 5.0]))]);
    let refusal = report("", &before, Some(&unsafe_plan)).problem(422, "invalid_request");
    assert!(refusal.to_string().contains("not safe"), "{refusal}");
    post_form("/v1/street/report", &[("notes", b"[]")]).problem(422, "invalid_request");
}

#[test]
fn a_retimed_file_is_the_same_plan_as_the_answer() {
    let (utdf, net, routes) =
        ["three-signals.utdf.csv", "sumo/two-signals.net.xml", "sumo/two-signals.rou.xml"]
            .map(example_text)
            .into();
    let retime = "/v1/street/retime?effort=quick&judge=profile";
    let answer = send("POST", retime, &[], utdf.clone()).body;
    let file = send("POST", retime, &[("accept", "application/octet-stream")], utdf.clone()).body;
    let [by_answer, by_file] = [answer, file]
        .map(|plan| post_form("/v1/street/report", &[("file", utdf.as_bytes()), ("plan", &plan)]));
    assert!(
        by_file.text().contains("queue (ft)") && by_file.text().contains("The new plan changes"),
        "{}",
        by_file.text()
    );
    assert_eq!(by_answer.text(), by_file.text());

    let offset = br#"<additional><tlLogic id="B" programID="0" offset="17"/></additional>"#;
    let reply = post_form(
        "/v1/street/report?format=xlsx",
        &[("net", net.as_bytes()), ("routes", routes.as_bytes()), ("plan", offset)],
    );
    assert_eq!(rows(&reply, "Controllers")[3]["Offset (s)"], 17.0);
}

#[test]
fn what_was_guessed_from_counts_reaches_the_report() {
    let directory = tempfile::tempdir().unwrap();
    let run = |arguments: &[&str]| crate::cli::platoon(directory.path(), arguments);
    run(&["counts", project_file("examples/counts-oak.csv").to_str().unwrap(), "-o", "oak.json"]);
    let bounded = ["retime", "oak.json", "--effort=quick", "--min-cycle-s=150", "-o", "long.json"];
    let retimed = run(&bounded).stdout;
    assert!(
        retimed.contains("the plan costs") && retimed.contains("Lanes were guessed"),
        "{retimed}"
    );
    assert!(
        run(&["retime", "oak.json", "--max-cycle-s=20"]).stderr.contains("Raise --max-cycle-s")
    );
    run(&["report", "oak.json", "--plan", "long.json"]);
    let report = std::fs::read_to_string(directory.path().join("report.html")).unwrap();
    for guess in ["Lanes were guessed", "not the timing in force"] {
        assert_eq!(report.matches(guess).count(), 1, "{guess}");
    }
}
