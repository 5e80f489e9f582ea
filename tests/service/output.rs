//! What other programs make of the answers.

use proptest::prelude::*;

use crate::client::*;

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn no_cell_is_a_formula_whichever_separator_splits_the_row(id in "[x;,|\t\n\r\" =+@-]{0,8}=2") {
        let network = example_text("two-signals.json");
        let old = example("two-signals.json")["links"][0]["id"].to_string();
        let reply = send("POST", EVALUATE, &[("accept", "text/csv")], network.replace(&old, &serde_json::json!(id).to_string()));
        prop_assert_eq!(reply.status, 200);
        for delimiter in *b",;\t|" {
            let mut reader = csv::ReaderBuilder::new().delimiter(delimiter).flexible(true).from_reader(&reply.body[..]);
            for record in reader.records() {
                for cell in &record.unwrap() {
                    prop_assert!(!cell.trim_start().starts_with(['=', '+', '-', '@']), "{cell:?} in {}", reply.text());
                }
            }
        }
    }
}

/// In format 0.0.4 a type names its samples; in OpenMetrics, a counter's samples add `_total`.
#[test]
fn each_sample_belongs_to_the_type_above_it_in_either_format() {
    get("/healthz");
    for (accept, of_counter, last) in
        [("text/plain", "", false), ("application/openmetrics-text", "_total", true)]
    {
        let reply = send("GET", "/metrics", &[("accept", accept)], "");
        assert_eq!(
            (reply.text().ends_with("# EOF\n"), reply.text().contains("# UNIT")),
            (last, last)
        );
        let (mut names, mut counted) = (Vec::new(), 0);
        for line in reply.text().lines() {
            if let Some((name, kind)) =
                line.strip_prefix("# TYPE ").and_then(|rest| rest.split_once(' '))
            {
                let endings = match kind {
                    "counter" => &[of_counter][..],
                    "histogram" => &["_bucket", "_sum", "_count"],
                    _ => &[""],
                };
                names = endings.iter().map(|ending| format!("{name}{ending}")).collect();
            } else if !line.starts_with('#') {
                let name = line.split(['{', ' ']).next().unwrap();
                assert!(names.iter().any(|known| known == name), "{line} under {names:?}");
                counted += usize::from(name == "platoon_http_requests_total");
            }
        }
        assert!(counted > 0);
    }
}
