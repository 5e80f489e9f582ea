//! What the service counts, for Prometheus.

use std::sync::atomic::AtomicI64;
use std::time::Duration;

use prometheus_client::encoding::text::{encode_eof, encode_registry};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::{ConstGauge, Gauge};
use prometheus_client::metrics::histogram::Histogram;
use prometheus_client::registry::{Registry, Unit};

use super::Shared;
use crate::api::limits;

type Labels<const COUNT: usize> = [(&'static str, String); COUNT];

const BUCKETS_S: [f64; 12] =
    [0.001, 0.005, 0.025, 0.1, 0.25, 1.0, 2.5, 10.0, 30.0, 60.0, 180.0, 600.0];

pub struct Metrics {
    requests: Family<Labels<2>, Counter>,
    durations: Family<Labels<1>, Histogram>,
}

impl Metrics {
    pub fn new() -> Self {
        Self {
            requests: Family::default(),
            durations: Family::new_with_constructor(|| Histogram::new(BUCKETS_S)),
        }
    }

    pub fn record(&self, route: &str, status: u16, elapsed: Duration) {
        let labels = [("route", route.to_owned()), ("status", status.to_string())];
        self.requests.get_or_create(&labels).inc();
        let [route, _] = labels;
        self.durations.get_or_create(&[route]).observe(elapsed.as_secs_f64());
    }
}

/// The counts so far and the load now, as OpenMetrics text.
pub fn text(shared: &Shared) -> Result<String, std::fmt::Error> {
    let mut own = Registry::with_prefix("platoon");
    own.register(
        "http_requests",
        "Requests that ended; 499 is a client that left",
        shared.metrics.requests.clone(),
    );
    own.register_with_unit(
        "http_request_duration",
        "From a request's head to its answer's",
        Unit::Seconds,
        shared.metrics.durations.clone(),
    );
    let [running, waiting, version] =
        [(); 3].map(|()| Family::<Labels<1>, Gauge<i64, AtomicI64>>::default());
    for (name, lane) in [("heavy", &shared.heavy), ("light", &shared.light)] {
        let (labels, load) = ([("lane", name.to_owned())], lane.load());
        running.get_or_create(&labels).set(load.running as i64);
        waiting.get_or_create(&labels).set(load.waiting as i64);
    }
    version.get_or_create(&[("version", env!("CARGO_PKG_VERSION").to_owned())]).set(1);
    own.register("jobs_running", "Jobs that have a worker", running);
    own.register(
        "jobs_waiting",
        "Admitted requests that are arriving or waiting for a worker",
        waiting,
    );
    own.register("build_info", "The version that is running", version);
    let held = limits::HELD_BYTES - shared.body_room.available_permits();
    own.register_with_unit(
        "held_body",
        "Large request bodies in memory",
        Unit::Bytes,
        ConstGauge::new(held as i64),
    );

    let mut process = Registry::with_prefix("process");
    if let Some(bytes) = resident_bytes() {
        process.register_with_unit(
            "resident_memory",
            "Resident memory",
            Unit::Bytes,
            ConstGauge::new(bytes),
        );
    }
    let mut text = String::new();
    encode_registry(&mut text, &own)?;
    encode_registry(&mut text, &process)?;
    encode_eof(&mut text).map(|()| text)
}

/// The same in Prometheus's older format, which names a counter as its samples are named, and has
/// neither units nor an end mark.
pub fn in_older_format(text: &str) -> String {
    let is_counter = |name: &str| text.contains(&format!("# TYPE {name} counter\n"));
    let line = |line: &str| match line.splitn(4, ' ').collect::<Vec<_>>()[..] {
        ["#", "UNIT" | "EOF", ..] => String::new(),
        ["#", kind, name, rest] if is_counter(name) => format!("# {kind} {name}_total {rest}\n"),
        _ => format!("{line}\n"),
    };
    text.lines().map(line).collect()
}

/// Known on Linux only.
fn resident_bytes() -> Option<i64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    Some(1024 * status.split_once("VmRSS:")?.1.split_whitespace().next()?.parse::<i64>().ok()?)
}
