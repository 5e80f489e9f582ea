//! The same request gives the same bytes, in another process and on any number of threads.
#![cfg(unix)]

use serde_json::json;

use crate::client::*;
use crate::compatibility::exchanges;
use crate::process::Server;

/// The newest release's request to every route, and larger ones that keep several threads busy.
fn requests() -> Vec<[String; 3]> {
    let released = exchanges().pop().unwrap().into_iter();
    let searched_by = |method: &str| {
        with(&example("corridor.json"), &[("/search", json!({"method": method}))]).to_string()
    };
    let larger = [
        (OPTIMIZE, example_text("corridor.json")),
        (OPTIMIZE, searched_by("combination")),
        (OPTIMIZE, searched_by("hill_climb")),
        ("/v1/street/retime?effort=quick&seed=3", example_text("street.json")),
        ("/v1/street/retime?judge=profile", example_text("street.json")),
        ("/v1/street/optimize", example_text("street.json")),
        ("/v1/street/simulate?trajectories_s=60", example_text("street.json")),
        ("/v1/street/corridor", example_text("empty-corridor.json")),
    ];
    (released.map(|own| [own.route, own.media_type, own.body]))
        .chain(larger.map(|(route, body)| [route.into(), "application/json".into(), body]))
        .collect()
}

#[test]
fn every_route_gives_the_same_bytes_on_one_thread_and_on_five() {
    let requests = requests();
    for path in get("/openapi.json").ok()["paths"].as_object().unwrap().keys() {
        let is_asked = requests.iter().any(|[route, ..]| route.split('?').next() == Some(path));
        assert!(is_asked || !path.starts_with("/v1/"), "add a request to {path}");
    }
    let servers = ["--threads=1", "--threads=5"].map(|threads| Server::start(&[threads]));
    for [route, media_type, body] in requests {
        let (start, header) = (format!("POST {route}"), format!("Content-Type: {media_type}"));
        let [one, five] = servers.each_ref().map(|server| server.ask(&start, &[&header], &body));
        assert_eq!(one.status, 200, "{route}: {}", one.text());
        assert!(one.body == five.body, "{route} differs");
    }
}
