//! Small files whose references multiply are refused before they are written out.

use crate::client::*;
use crate::sumo::{THROUGH, import, net};
use crate::utdf;

fn each(count: usize, element: impl Fn(usize) -> String) -> String {
    (0..count).map(element).collect()
}

#[track_caller]
fn assert_refused(net: &str, demand: &str, additional: &str, words: &str) {
    assert!(net.len() + demand.len() + additional.len() < 300_000);
    let problem = import(net, demand, additional).problem(422, "limit_exceeded");
    assert!(problem["detail"].as_str().unwrap().contains(words), "{problem}");
}

fn flows(count: usize, attributes: &str) -> String {
    each(count, |id| format!(r#"<flow id="{id}" end="99" number="1" {attributes}/>"#))
}

#[test]
fn repeats_distributions_and_long_ids_are_counted() {
    let repeated = |edges: &str, laps: usize| {
        format!(r#"<route id="r" edges="{edges}" repeat="{laps}"/>{}"#, flows(1, r#"route="r""#))
    };
    assert_refused(&net(&[]), &repeated("WA AB BE", 1_000_000), "", "repeats");
    let long = "x".repeat(3000);
    let renamed = net(&[("\"AB\"", &format!("\"{long}\""))]);
    assert_refused(&renamed, &repeated(&format!("WA {long} BE"), 100_000), "", "repeats");

    let routes = format!(
        r#"<route id="r" edges="WA AB BE"/><routeDistribution id="d" routes="{}"/>"#,
        "r ".repeat(20_000)
    );
    assert_refused(&net(&[]), &(routes + &flows(2000, r#"route="d""#)), "", "distributions");
    let types = format!(
        r#"<vType id="{long}"/><vTypeDistribution id="d" vTypes="{}"/>"#,
        format!("{long} ").repeat(30)
    );
    assert_refused(
        &net(&[]),
        &(types + &flows(2000, r#"type="d" from="WA" to="BE""#)),
        "",
        "distributions",
    );
}

#[test]
fn a_district_is_counted_each_time_that_it_is_named() {
    let edges = each(1500, |id| format!(r#"<edge id="{id}"><lane speed="9" length="9"/></edge>"#));
    let district = format!(r#"<taz id="z" edges="{}"/>"#, each(1500, |id| format!("{id} ")));
    let wide = net(&[("</net>", &format!("{edges}</net>"))]);
    assert_refused(&wide, &flows(2000, r#"fromTaz="z" toTaz="z""#), &district, "districts");

    let listed = flows(1, &format!(r#"fromTaz="{}" toTaz="z""#, "z ".repeat(20_000)));
    import(&wide, &listed, &district).problem(422, "invalid_request");
}

#[test]
fn timetables_and_programs_are_counted() {
    let switches = each(1000, |time| format!(r#"<wautSwitch time="{time}" to="0"/>"#));
    let signals = each(2000, |id| format!(r#"<wautJunction wautID="w" junctionID="{id}"/>"#));
    let timetable = format!(r#"<WAUT id="w" startProg="0">{switches}</WAUT>{signals}"#);
    assert_refused(&net(&[]), THROUGH, &timetable, "timetables");
    let programs = each(300, |id| {
        format!(r#"<tlLogic id="B" programID="p{id}"><phase duration="9" state="GG"/></tlLogic>"#)
    });
    assert_refused(&net(&[]), THROUGH, &programs, "programs of one signal");
}

#[test]
fn rights_of_way_are_counted() {
    let long = "x".repeat(400);
    let edges = format!(
        r#"<edge id="in"><lane speed="9" length="9"/></edge><edge id="{long}"><lane speed="9" length="9"/></edge>"#
    );
    let rows = format!(r#"<request response="{}"/>"#, "1".repeat(256)).repeat(256);
    let turns =
        format!(r#"<connection from="in" to="{long}" fromLane="0" toLane="0"/>"#).repeat(256);
    let junction = format!(r#"{edges}<junction id="j" incLanes="in_0">{rows}</junction>{turns}"#);
    let many = each(20, |id| {
        junction.replace("\"in", &format!("\"{id}in")).replace(&long, &format!("{id}{long}"))
    });
    let packed = gzip(net(&[("</net>", &format!("{many}</net>"))]).as_bytes());
    // Packed too well, it would be refused for that.
    let packed =
        [packed, gzip(each(9000, |id| format!("<!--{}-->", id * 7919 % 10_007)).as_bytes())]
            .concat();
    let routes = format!("<routes>{THROUGH}</routes>");
    let reply = post_form("/v1/import/sumo", &[("net", &packed), ("routes", routes.as_bytes())]);
    assert!(
        reply.problem(422, "limit_exceeded")["detail"].as_str().unwrap().contains("rights of way")
    );
}

#[test]
fn elements_are_counted_against_the_packed_size() {
    let routes = gzip(format!("<routes>{}</routes>", "<vType/>".repeat(100_000)).as_bytes());
    let reply = post_form("/v1/import/sumo", &[("net", net(&[]).as_bytes()), ("routes", &routes)]);
    assert!(reply.problem(422, "limit_exceeded")["detail"].as_str().unwrap().contains("packed"));
}

#[test]
fn rows_of_headings_in_a_utdf_file_are_counted() {
    let headings = format!("RECORDNAME,INTID{}\n", ",D1".repeat(20)).repeat(2000);
    let problem = utdf::import(utdf::file(&[]) + &headings).problem(422, "limit_exceeded");
    assert!(problem["detail"].as_str().unwrap().contains("rows of headings"));
}
