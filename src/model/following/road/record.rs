//! What is measured on the road.

use super::Road;
use crate::model::following::Track;

#[derive(Debug, Default)]
pub struct Outcome {
    /// Over the whole run.
    pub entered: usize,
    pub exited: usize,
    pub turned_off: usize,
    pub on_road: usize,
    pub waiting: usize,
    pub forced_steps: usize,
    /// After the warm-up, as is all that follows.
    pub measured_entries: usize,
    /// Those that a queue or a red light had slowed before they entered.
    pub slow_entries: usize,
    pub entry_wait_s: f64,
    pub distance: f64,
    pub time_s: f64,
    pub delay_s: f64,
    /// That up to the end of each quarter of the time.
    pub delay_so_far_s: [f64; 4],
    pub stops: f64,
    pub fuel_l: f64,
    pub lane_changes: usize,
    pub stop_lines: Vec<StopLineCount>,
    pub detectors: Vec<Detector>,
    pub tracks: Vec<Track>,
}

#[derive(Debug, Clone)]
pub struct StopLineCount {
    pub on_red: usize,
    /// Vehicles in each step of the cycle.
    pub profile: Vec<f64>,
}

#[derive(Debug, Clone)]
pub struct Detector {
    /// The nearest signal upstream, on whose clock the profile and the departures are.
    pub signal: Option<usize>,
    pub all: Spot,
    pub bins: Vec<Spot>,
    pub profile: Vec<f64>,
    pub travel_times: Moments,
    /// Departure and travel time.
    pub passages: Vec<(f64, f64)>,
}

#[derive(Debug, Clone, Copy, Default)]
pub struct Moments {
    pub count: usize,
    pub mean: f64,
    squares: f64,
}

impl Moments {
    /// Welford's (1962) update.
    pub(super) fn add(&mut self, value: f64) {
        let away = value - self.mean;
        self.count += 1;
        self.mean += away / self.count as f64;
        self.squares += away * (value - self.mean);
    }

    pub fn deviation(&self) -> Option<f64> {
        (self.count > 1).then(|| (self.squares / (self.count - 1) as f64).sqrt())
    }
}

/// The speeds of the vehicles that passed a point.
#[derive(Debug, Clone, Copy, Default)]
pub struct Spot {
    pub speeds: Moments,
    paces: f64,
}

impl Spot {
    pub(super) fn add(&mut self, speed: f64) {
        // One vehicle that sets off from the detector itself must not stand for a whole interval.
        const SLOWEST: f64 = 0.3;
        self.speeds.add(speed);
        self.paces += 1.0 / speed.max(SLOWEST);
    }

    /// The harmonic mean, which is the one that q = k·u holds for.
    pub fn space_mean_speed(&self) -> Option<f64> {
        (self.speeds.count > 0).then(|| self.speeds.count as f64 / self.paces)
    }
}

impl Outcome {
    /// The highest flow in a lane, in vehicles a second: at a detector, or at a stop line while it
    /// is open. The first vehicles of a count have no headway, and are left out.
    pub fn highest_flow(&self, road: &Road, measured_s: f64) -> f64 {
        let lanes = road.lanes as f64;
        let detectors = self
            .detectors
            .iter()
            .map(|detector| (detector.all.speeds.count as f64 / lanes - 1.0) / measured_s);
        let lines = self.stop_lines.iter().zip(&road.signals).map(|(line, signal)| {
            let (greens, open_s) = signal.greens_in(measured_s);
            (line.profile.iter().sum::<f64>() / lanes - greens) / open_s
        });
        detectors.chain(lines).fold(0.0, f64::max)
    }

    /// The mean number of vehicles held up in each quarter of the time, which is the delay in a second.
    pub fn queues_veh(&self, measured_s: f64) -> [f64; 4] {
        let [a, b, c, d] = self.delay_so_far_s;
        [a, b - a, c - b, d - c].map(|delay_s| 4.0 * delay_s / measured_s)
    }

    /// The coefficient of variation of speeds within a bin, pooled over the first `share` of the bins.
    pub fn speed_variation(&self, share: f64) -> f64 {
        let (mut squares, mut freedoms) = (0.0, 0.0);
        for bins in self.detectors.iter().map(|detector| &detector.bins) {
            for (speeds, deviation) in bins[..(share * bins.len() as f64) as usize]
                .iter()
                .filter_map(|spot| Some((spot.speeds, spot.speeds.deviation()?)))
            {
                squares += (speeds.count - 1) as f64 * (deviation / speeds.mean).powi(2);
                freedoms += (speeds.count - 1) as f64;
            }
        }
        (squares / freedoms.max(1.0)).sqrt()
    }

    pub(super) fn new(road: &Road, measured_s: f64) -> Self {
        let profile = vec![0.0; road.wanted.profile_steps];
        let detector = |&position: &f64| Detector {
            signal: road.signals.iter().rposition(|signal| signal.position < position),
            all: Spot::default(),
            bins: vec![Spot::default(); (measured_s / road.wanted.interval_s + 1e-9) as usize],
            profile: profile.clone(),
            travel_times: Moments::default(),
            passages: Vec::new(),
        };
        Self {
            detectors: road.detectors.iter().map(detector).collect(),
            stop_lines: vec![StopLineCount { on_red: 0, profile }; road.signals.len()],
            ..Self::default()
        }
    }
}
