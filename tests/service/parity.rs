//! The command line and HTTP answer alike for the same file.

use std::fs;

use serde_json::Value;

use crate::cli::platoon;
use crate::client::*;

const JSON: &str = "application/json";
const FILE: &str = "application/octet-stream";
const SVG: &str = "image/svg+xml";

/// Some files of the project, each with its flag, and the name of its part in a form.
#[derive(Clone, Copy)]
struct Input(&'static [(&'static str, &'static str, &'static str)]);

const STREETS: [Input; 4] = [
    Input(&[("", "file", "examples/street.json")]),
    Input(&[("", "file", "examples/three-signals.utdf.csv")]),
    // It has a locked controller and a half cycle.
    Input(&[("", "file", "tests/data/utdf/rings.csv")]),
    Input(&[
        ("-n", "net", "examples/sumo/two-signals.net.xml"),
        ("-r", "routes", "examples/sumo/two-signals.rou.xml"),
    ]),
];
const NETWORK: Input = Input(&[("", "file", "examples/corridor.json")]);
const LOGS: Input = Input(&[
    ("--events", "events", "examples/corridor-events.csv"),
    ("--detectors", "detectors", "examples/corridor-detectors.csv"),
]);
const COUNTS: Input =
    Input(&[("", "counts", "examples/counts-oak.csv"), ("", "counts", "examples/counts-elm.csv")]);

struct Printed {
    stdout: String,
    directory: tempfile::TempDir,
}

impl Printed {
    fn json(&self) -> Value {
        serde_json::from_str(&self.stdout).unwrap()
    }

    fn file(&self, name: &str) -> Vec<u8> {
        fs::read(self.directory.path().join(name)).unwrap()
    }

    fn json_file(&self, name: &str) -> Value {
        serde_json::from_slice(&self.file(name)).unwrap()
    }
}

impl Input {
    /// Each file is called as a form calls it, since answers name their files.
    fn run(self, command: &str) -> Printed {
        let (directory, mut arguments) = (tempfile::tempdir().unwrap(), Vec::new());
        for (flag, _, path) in self.0 {
            let name = path.rsplit('/').next().unwrap();
            fs::copy(project_file(path), directory.path().join(name)).unwrap();
            arguments.extend([*flag, name].into_iter().filter(|word| !word.is_empty()));
        }
        let ran = platoon(directory.path(), &[command.split(' ').collect(), arguments].concat());
        assert!(ran.succeeded, "{command} {:?}: {}", self.0, ran.stderr);
        Printed { stdout: ran.stdout, directory }
    }

    fn post(self, route: &str, accept: &str) -> Reply {
        let read = |path: &str| fs::read(project_file(path)).unwrap();
        let reply = match self.0 {
            [(_, "file", path)] if !route.contains("/report") => {
                send("POST", route, &[("accept", accept)], read(path))
            }
            parts => {
                let mut body = Vec::new();
                for (_, part, path) in parts {
                    let name = path.rsplit('/').next().unwrap();
                    let head = format!(
                        "--cut\r\nContent-Disposition: form-data; name=\"{part}\"; filename=\"{name}\"\r\n\r\n"
                    );
                    body.extend([head.as_bytes(), &read(path), b"\r\n"].concat());
                }
                body.extend(b"--cut--\r\n");
                let form = ("content-type", "multipart/form-data; boundary=cut");
                send("POST", route, &[form, ("accept", accept)], body)
            }
        };
        assert_eq!(reply.status, 200, "{route} {:?}: {}", self.0, reply.text());
        reply
    }

    #[track_caller]
    fn assert_same_json(self, command: &str, route: &str) -> Printed {
        let printed = self.run(command);
        assert_eq!(printed.json(), self.post(route, JSON).json(), "{command} {:?}", self.0);
        printed
    }
}

#[test]
fn every_command_that_answers_has_a_test_here() {
    let help = platoon(&project_file(""), &["--help"]).stdout;
    let listed = help.split("Commands:\n").nth(1).unwrap().lines();
    let commands: Vec<&str> = listed.map_while(|line| line.split_whitespace().next()).collect();
    assert!(commands.contains(&"retime"), "{help}");
    for command in commands {
        let is_tested = include_str!("parity.rs").contains(&format!("\nfn {command}_"));
        assert!(is_tested || ["serve", "health", "help"].contains(&command), "{command}");
    }
}

#[test]
fn evaluate_gives_the_same_figures() {
    for street in STREETS {
        street.assert_same_json("evaluate --json", "/v1/street/evaluate");
        street.assert_same_json(
            "evaluate --json --speed-factor=0.7 --check-intervals=false",
            "/v1/street/evaluate?speed_factor=0.7&check_intervals=false",
        );
    }
}

#[test]
fn simulate_gives_the_same_figures() {
    for street in STREETS {
        street.assert_same_json(
            "simulate --json --seeds=2 --seed=7 --trajectories-s=20",
            "/v1/street/simulate?seeds=2&seed=7&trajectories_s=20",
        );
    }
}

#[test]
fn retime_gives_the_same_plan_and_file() {
    let route = "/v1/street/retime?effort=quick&change=offsets,splits&seed=2";
    for street in STREETS {
        let command = "retime --json --effort=quick --change=offsets,splits --seed=2 -o out";
        let printed = street.assert_same_json(command, route);
        assert!(printed.file("out") == street.post(route, FILE).body, "{:?}", street.0);
    }
}

#[test]
fn optimize_gives_the_same_offsets_and_file() {
    for (flags, query) in [
        ("", ""),
        (" --keep-locked --objective=bandwidth", "?keep_locked=true&objective=bandwidth"),
    ] {
        for street in STREETS {
            let route = format!("/v1/street/optimize{query}");
            let printed =
                street.assert_same_json(&format!("optimize --json -o out{flags}"), &route);
            assert!(printed.file("out") == street.post(&route, FILE).body, "{:?}", street.0);
        }
    }
    NETWORK.assert_same_json("optimize --json", OPTIMIZE);
    LOGS.assert_same_json("optimize --json", "/v1/progression/optimize");
}

#[test]
fn convert_gives_the_same_files() {
    for street in STREETS {
        let converted = street.post("/v1/street/convert?to=street", JSON).json();
        assert_eq!(street.run("convert --to=street -o out").json_file("out"), converted["street"]);
        let printed = street.run("convert --to=sumo -o out");
        let scenario = street.post("/v1/street/convert?to=sumo", JSON).json();
        assert_eq!(items(&scenario["files"]).len(), 3);
        for file in items(&scenario["files"]) {
            let written = printed.file(&format!("out/{}", file["name"].as_str().unwrap()));
            assert!(written == file["text"].as_str().unwrap().as_bytes(), "{}", file["name"]);
        }
    }
}

#[test]
fn report_gives_the_same_page_and_workbook() {
    for street in STREETS {
        let printed = street.run("report -o out.html -o out.xlsx");
        assert!(printed.file("out.html") == street.post("/v1/street/report", FILE).body);
        assert!(
            printed.file("out.xlsx") == street.post("/v1/street/report?format=xlsx", FILE).body
        );
    }
}

#[test]
fn diagram_gives_the_same_picture() {
    let drawn = |network: &Value| post("/v1/network/diagram", network).text().to_owned();
    assert_eq!(NETWORK.run("diagram").stdout, drawn(&example("corridor.json")));
    for (input, route) in [
        (STREETS[1], "/v1/import/utdf"),
        (STREETS[3], "/v1/import/sumo"),
        (LOGS, "/v1/import/events"),
    ] {
        assert_eq!(
            input.run("diagram").stdout,
            drawn(&input.post(route, JSON).json()["networks"][0])
        );
    }
}

#[test]
fn counts_gives_the_same_street() {
    let printed = COUNTS.assert_same_json(
        "counts --json --spacing-m=420 -o out",
        "/v1/import/counts?spacing_m=420",
    );
    assert_eq!(printed.json_file("out"), printed.json()["street"]);
}

#[test]
fn compare_gives_the_same_figures_and_picture() {
    let route = "/v1/progression/compare?change_at=2024-05-14T16:15";
    let printed =
        LOGS.assert_same_json("compare --json --change-at=2024-05-14T16:15 -o out", route);
    assert!(printed.file("out") == LOGS.post(route, SVG).body);
}

#[test]
fn openapi_gives_the_same_specification() {
    assert_eq!(Input(&[]).run("openapi").stdout, get("/openapi.json").text());
}
