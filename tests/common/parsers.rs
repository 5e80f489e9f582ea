//! Each file reader as a function of one run of bytes, for the fuzzer and for its quick seeded version.

use std::sync::LazyLock;

use axum::Router;
use axum::body::Body;
use axum::http::Request;
use tokio::runtime::Runtime;
use tower::ServiceExt;

/// Stands between the files of a reader that takes several.
const BETWEEN: &[u8] = b"\n=====\n";

pub struct Parser {
    pub name: &'static str,
    route: &'static str,
    /// The form's parts, if it takes a form.
    parts: &'static [&'static str],
    /// Valid files, from `examples/`.
    examples: &'static [&'static str],
}

const fn parser(
    name: &'static str,
    route: &'static str,
    parts: &'static [&'static str],
    examples: &'static [&'static str],
) -> Parser {
    Parser { name, route, parts, examples }
}

const fn event_log(name: &'static str, examples: &'static [&'static str]) -> Parser {
    parser(name, "/v1/progression", &["events", "detectors"], examples)
}

const NET: &str = "sumo/two-signals.net.xml";
const ROUTES: &str = "../tests/data/sumo/demand.rou.xml";
const PROGRAMS: &str = "../tests/data/sumo/programs.add.xml";

pub const PARSERS: &[Parser] = &[
    parser("survey", "/v1/calibrate", &[], &["survey.csv"]),
    parser("profiles", "/v1/calibrate/profiles", &[], &["profiles.csv"]),
    parser("passages", "/v1/platoons", &[], &["passages.csv"]),
    // With every parameter pinned, the time goes into reading and not into the search.
    parser(
        "detectors",
        "/v1/stream/fit?free_speed_kmh=100&speed_at_capacity_kmh=80&capacity_vph=2000&jam_density_vpkm=140",
        &[],
        &["loops.csv"],
    ),
    parser("events", "/v1/progression", &["events", "detectors"], &["events.csv", "detectors.csv"]),
    event_log("maxtime", &["../tests/data/tables/maxtime.xml", "detectors.csv"]),
    event_log("econolite", &["../tests/data/tables/econolite.csv", "detectors.csv"]),
    event_log("no-headings", &["../tests/data/tables/no-headings.csv", "detectors.csv"]),
    event_log("parquet", &["../tests/data/tables/pyarrow-plain.parquet", "detectors.csv"]),
    event_log("parquet-zstd", &["../tests/data/tables/polars-zstd.parquet", "detectors.csv"]),
    parser(
        "log-network",
        "/v1/import/events",
        &["events", "detectors"],
        &["corridor-events.csv", "corridor-detectors.csv"],
    ),
    parser(
        "matches",
        "/v1/calibrate/matches",
        &["upstream", "downstream"],
        &["plates-upstream.csv", "plates-downstream.csv"],
    ),
    parser("split-times", "/v1/calibrate", &[], &["../tests/data/tables/split-times.csv"]),
    parser("workbook", "/v1/calibrate", &[], &["../tests/data/tables/survey.xlsx"]),
    parser("utdf", "/v1/import/utdf", &[], &["three-signals.utdf.csv"]),
    parser("sumo", "/v1/import/sumo", &["net", "routes"], &[NET, "sumo/two-signals.rou.xml"]),
    parser("utdf-rings", "/v1/street/evaluate", &[], &["../tests/data/utdf/rings.csv"]),
    parser(
        "utdf-export",
        "/v1/export/utdf",
        &["file", "offsets"],
        &["../tests/data/utdf/rings.csv", "../tests/data/utdf/offsets.json"],
    ),
    // The files of most interest come first, where the seeded version does most damage.
    parser(
        "sumo-demand",
        "/v1/import/sumo",
        &["routes", "additional", "net"],
        &[ROUTES, PROGRAMS, NET],
    ),
    parser(
        "sumocfg",
        "/v1/street/evaluate",
        &["config", "additional", "routes", "net"],
        &["../tests/data/sumo/run.sumocfg", PROGRAMS, ROUTES, NET],
    ),
    parser(
        "sumo-export",
        "/v1/export/sumo",
        &["additional", "offsets", "routes", "net"],
        &[PROGRAMS, "../tests/data/sumo/offsets.json", ROUTES, NET],
    ),
    parser(
        "counts",
        "/v1/import/counts",
        &["counts", "counts"],
        &["counts-oak.csv", "counts-elm.csv"],
    ),
    parser("street", "/v1/street/evaluate", &[], &["street.json"]),
    parser("network", "/v1/network/evaluate", &[], &["corridor.json"]),
];

impl Parser {
    pub fn valid_input(&self, project: &std::path::Path) -> Vec<u8> {
        let files: Vec<_> = self
            .examples
            .iter()
            .map(|name| std::fs::read(project.join("examples").join(name)).unwrap())
            .collect();
        files.join(BETWEEN)
    }

    fn request(&self, input: &[u8], accept: &str) -> Request<Body> {
        let request = Request::post(self.route).header("accept", accept);
        if self.parts.is_empty() {
            return request.body(input.to_vec().into()).unwrap();
        }
        let mut rest = input;
        let files = std::iter::repeat_with(|| {
            let cut = rest.windows(BETWEEN.len()).position(|bytes| bytes == BETWEEN);
            let file;
            (file, rest) =
                cut.map_or((rest, &[][..]), |cut| (&rest[..cut], &rest[cut + BETWEEN.len()..]));
            file
        });
        let head = |name| {
            format!("--cut\r\nContent-Disposition: form-data; name=\"{name}\"\r\n\r\n").into_bytes()
        };
        let parts = self
            .parts
            .iter()
            .zip(files)
            .flat_map(|(name, file)| [&head(name), file, b"\r\n"].concat());
        let body: Vec<u8> = parts.chain(*b"--cut--\r\n").collect();
        request
            .header("content-type", "multipart/form-data; boundary=cut")
            .body(body.into())
            .unwrap()
    }

    /// The status. It panics on a defect: a 5xx, or a number that is not finite.
    pub fn feed(&self, input: &[u8]) -> u16 {
        static SERVICE: LazyLock<(Runtime, Router)> =
            LazyLock::new(|| (Runtime::new().unwrap(), platoon::router()));
        let ask = |accept: &str| {
            SERVICE.0.block_on(async {
                let response =
                    SERVICE.1.clone().oneshot(self.request(input, accept)).await.unwrap();
                let status = response.status().as_u16();
                let body = axum::body::to_bytes(response.into_body(), usize::MAX).await.unwrap();
                assert!(status < 500, "{}: {status}", self.name);
                (status, body)
            })
        };
        let (status, body) = ask("application/json");
        if status == 200 && self.route.starts_with("/v1/export") {
            let has_nan = |bytes: &[u8]| bytes.windows(3).any(|word| word == b"NaN");
            assert!(has_nan(input) || !has_nan(&body), "{}", self.name);
            return status;
        }
        let text = String::from_utf8(body.into()).unwrap();
        // serde_json writes such a number as null.
        assert!(!has_null(&serde_json::from_str(&text).unwrap()), "{}: {text}", self.name);
        if status == 200 && input.len().is_multiple_of(4) {
            ask("image/svg+xml");
        }
        status
    }
}

fn has_null(value: &serde_json::Value) -> bool {
    match value {
        serde_json::Value::Array(items) => items.iter().any(has_null),
        serde_json::Value::Object(fields) => fields.values().any(has_null),
        other => other.is_null(),
    }
}
