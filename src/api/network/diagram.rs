//! What the pictures of a network show, in the street's own units.

use serde::Deserialize;
use utoipa::ToSchema;

use super::routes::{NamedRoute, route_through};
use super::{Checked, Link, LinkProfiles, NetworkDocument, Signal, StopLineResult};
use crate::api::greens::Window;
use crate::api::read::request;
use crate::api::warning::Warnings;
use crate::api::{Code, Draft, Problem, limits, quoted};
use crate::model::KMH_PER_MPS;
pub use crate::model::network::PlatoonPart;
use crate::model::network::{Band, Evaluation, LinkId, Path};

/// What a queued vehicle takes of one lane, and what one lane discharges, where a link does not say.
const VEHICLE_M: f64 = 7.5;
const LANE_VPH: f64 = 1800.0;

/// What to draw.
#[derive(Debug, Clone, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct DiagramOptions {
    /// The route to draw: its id, or how its name begins, such as `Main St`. The default is the
    /// first, which is the heaviest if none was posted.
    pub route: Option<String>,
    /// In place of `route`, the ids of the signals to draw, in the order of travel, with commas between.
    pub signals: Option<String>,
    /// The id of a link: draws its arrivals against its green, with the queue, instead of a route.
    pub link: Option<String>,
    /// How many cycles a time-space diagram shows. The default is 3, or 2 of a cycle over 120 s.
    #[schema(minimum = 1, maximum = 6)]
    pub cycles: Option<u8>,
    /// The unit of distance: `metric` (the default) or `us`.
    pub units: Option<Units>,
}
request!(DiagramOptions);

/// Metres or feet.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Units {
    #[default]
    Metric,
    Us,
}

impl Units {
    /// The unit of length, and how many of it make a metre.
    pub fn length(self) -> (&'static str, f64) {
        match self {
            Self::Metric => ("m", 1.0),
            Self::Us => ("ft", 1.0 / 0.3048),
        }
    }

    /// The unit of speed, and how many of it make a km/h.
    pub fn speed(self) -> (&'static str, f64) {
        match self {
            Self::Metric => ("km/h", 1.0),
            Self::Us => ("mph", 1.0 / crate::api::KM_PER_MILE),
        }
    }
}

pub enum Diagram {
    Route(TimeSpace),
    Link(StopLineCycle),
}

/// A route's signals, and one cycle of each direction.
pub struct TimeSpace {
    pub title: String,
    pub cycle_s: f64,
    pub cycles: u8,
    pub performance_index: f64,
    /// `None` where a link has no length, and positions are seconds of travel.
    pub units: Option<Units>,
    pub signals: Vec<DrawnSignal>,
    /// The route's own, and then the reverse if there is one.
    pub directions: Vec<Direction>,
}

pub struct DrawnSignal {
    pub id: String,
    pub name: String,
    pub offset_s: f64,
    /// Metres, or seconds of travel, from the first.
    pub position: f64,
}

pub struct Direction {
    pub band: Band,
    /// In the order of travel.
    pub approaches: Vec<Approach>,
}

/// All times are on the common clock.
pub struct Approach {
    /// Its place in [`TimeSpace::signals`].
    pub signal: usize,
    /// From the direction's first stop line.
    pub travel_s: f64,
    pub greens: Vec<Window>,
    /// Moments of one cycle, and the queue's length then in the unit of positions.
    pub queue: Vec<(f64, f64)>,
    /// The traffic from the signal before.
    pub platoon: Vec<PlatoonPart>,
    pub saturation_flow_vph: f64,
}

/// One cycle at a stop line, on its signal's own clock.
pub struct StopLineCycle {
    pub title: String,
    pub step_s: f64,
    pub greens: Vec<Window>,
    pub profiles: LinkProfiles,
    pub result: StopLineResult,
    pub storage_veh: Option<f64>,
}

pub fn diagram(
    draft: Draft<NetworkDocument>,
    options: &DiagramOptions,
) -> Result<Diagram, Problem> {
    let checked = Checked::new(draft)?;
    let subject = Subject::choose(&checked, options)?;
    Ok(subject.draw(&checked, &checked.network.offsets_s()))
}

/// The plan in force along the signals with these ids.
pub fn along(checked: &Checked, ids: &[&str], units: Units) -> Result<TimeSpace, Problem> {
    let named = route_through(&checked.document, &checked.network, ids)?;
    let options = DiagramOptions { units: Some(units), ..DiagramOptions::default() };
    let evaluation = checked.network.evaluate(&checked.network.offsets_s());
    Ok(time_space(checked, &evaluation, &named, &options))
}

/// A choice of picture that the network is known to have.
pub enum Subject {
    Route(Box<NamedRoute>, DiagramOptions),
    Link(LinkId),
}

impl Subject {
    pub fn choose(checked: &Checked, options: &DiagramOptions) -> Result<Self, Problem> {
        let refuse =
            |option: &str, detail: String| Problem::at(Code::InvalidRequest, option, detail);
        if let Some(id) = &options.link {
            let place = checked.document.links.iter().position(|link| link.id == *id);
            return place.map(|place| Self::Link(LinkId(place))).ok_or_else(|| {
                refuse("/link", format!("There is no link {}. Use an id from /links.", quoted(id)))
            });
        }
        if let Some(ids) = &options.signals {
            if options.route.is_some() {
                return Err(refuse(
                    "/signals",
                    "Both route and signals are given. Keep one.".into(),
                ));
            }
            let ids: Vec<&str> = ids.split(',').map(str::trim).collect();
            let named = route_through(&checked.document, &checked.network, &ids)?;
            return Ok(Self::Route(Box::new(named), options.clone()));
        }
        let by_id = |named: &&NamedRoute| options.route.as_ref().is_none_or(|id| named.id == *id);
        let by_name = |named: &&NamedRoute| {
            let start = options.route.as_deref().unwrap_or_default().to_lowercase();
            !start.is_empty() && named.name.to_lowercase().starts_with(&start)
        };
        let routes = || checked.routes.iter();
        let Some(named) = routes().find(by_id).or_else(|| routes().find(by_name)) else {
            let listed = |named: &NamedRoute| match named.name == named.id {
                true => quoted(&named.id),
                false => format!("{} ({})", quoted(&named.id), named.name),
            };
            let ids: Vec<String> = routes().map(listed).collect();
            return Err(match options.route.as_ref().filter(|_| !ids.is_empty()) {
                Some(id) => refuse("/route", format!("There is no route {}. Use one of {}.", quoted(id), ids.join(", "))),
                None => refuse("/links", "No link has a source at another signal, so there is no route to draw. Add sources to the links.".into()),
            });
        };
        if named.route.forward.links.len() > limits::DRAWN_SIGNALS {
            let detail = format!(
                "The route has more than {} signals, too many to draw. Post a part of it in routes.",
                limits::DRAWN_SIGNALS
            );
            return Err(Problem::at(Code::LimitExceeded, "/routes", detail));
        }
        Ok(Self::Route(Box::new(named.clone()), options.clone()))
    }

    pub fn draw(&self, checked: &Checked, offsets_s: &[f64]) -> Diagram {
        let (network, evaluation) = (&checked.network, checked.network.evaluate(offsets_s));
        match *self {
            Self::Route(ref named, ref options) => {
                Diagram::Route(time_space(checked, &evaluation, named, options))
            }
            Self::Link(id) => {
                let link = &checked.document.links[id.0];
                Diagram::Link(StopLineCycle {
                    title: link
                        .name
                        .as_ref()
                        .map_or(link.id.clone(), |name| format!("{name} ({})", link.id)),
                    step_s: network.cycle.step_s,
                    greens: network.link(id).stop_line.windows(network.cycle),
                    profiles: LinkProfiles::new(evaluation.profiles(network, id), network.cycle),
                    result: StopLineResult::new(&evaluation.links[id.0], &mut Warnings::default()),
                    storage_veh: link.storage_veh,
                })
            }
        }
    }
}

fn time_space(
    checked: &Checked,
    evaluation: &Evaluation,
    named: &NamedRoute,
    options: &DiagramOptions,
) -> TimeSpace {
    let Checked { document, network, .. } = checked;
    let forward = &named.route.forward;
    let lengths_m: Option<Vec<f64>> = forward.links[1..]
        .iter()
        .map(|id| document.links[id.0].length_m.filter(|&length_m| length_m > 0.0))
        .collect();
    let stop = |(place, &id): (usize, &LinkId)| {
        let signal = network.link(id).signal.0;
        let posted = &document.signals[signal];
        DrawnSignal {
            id: posted.id.clone(),
            name: cross_street(posted, &document.links[id.0]),
            offset_s: evaluation.offsets_s[signal],
            position: lengths_m.as_ref().map_or(forward.times_s[place], |lengths_m| {
                lengths_m[..place].iter().fold(0.0, |sum, length_m| sum + length_m)
            }),
        }
    };
    // With no lengths, a queue is drawn as the time to drive past it at 45 km/h.
    let position_per_m = if lengths_m.is_some() { 1.0 } else { KMH_PER_MPS / 45.0 };
    let direction = |(way, path): (usize, &Path)| {
        let approach = |place: usize| Approach {
            signal: if way == 0 { place } else { path.links.len() - 1 - place },
            ..approach(checked, evaluation, path, place, position_per_m)
        };
        Direction {
            band: network.band(path, &evaluation.offsets_s),
            approaches: (0..path.links.len()).map(approach).collect(),
        }
    };
    let cycle_s = network.cycle.length_s();
    TimeSpace {
        title: named.name.clone(),
        cycle_s,
        cycles: options.cycles.unwrap_or(if cycle_s > 120.0 { 2 } else { 3 }),
        performance_index: evaluation.totals.performance_index,
        units: lengths_m.as_ref().map(|_| options.units.unwrap_or_default()),
        signals: forward.links.iter().enumerate().map(stop).collect(),
        directions: named.route.paths().enumerate().map(direction).collect(),
    }
}

/// A signal named "Main St & Oak St" is "Oak St (12)" along a link named "Main St EB".
fn cross_street(signal: &Signal, link: &Link) -> String {
    let Some(name) = &signal.name else { return signal.id.clone() };
    let along = format!("{} ", link.name.as_deref().unwrap_or_default().to_lowercase());
    let others: Vec<&str> = name
        .split(" & ")
        .filter(|street| !along.starts_with(&format!("{} ", street.to_lowercase())))
        .collect();
    format!("{} ({})", if others.is_empty() { name.clone() } else { others.join(" & ") }, signal.id)
}

fn approach(
    checked: &Checked,
    evaluation: &Evaluation,
    path: &Path,
    place: usize,
    position_per_m: f64,
) -> Approach {
    let (network, id) = (&checked.network, path.links[place]);
    let (link, posted) = (network.link(id), &checked.document.links[id.0]);
    let offset_s = evaluation.offsets_s[link.signal.0];
    let lanes = (posted.saturation_flow_vph / LANE_VPH).round().max(1.0);
    let queue = evaluation.profiles(network, id).queue;
    let steps = queue.len();
    // A long route has less room for detail, and a page redraws it at every move of a drag.
    let most_slices = (400 / path.links.len()).clamp(20, 40);
    let moment = |step: usize| {
        (
            offset_s + step as f64 * network.cycle.step_s,
            queue[(step + steps - 1) % steps] * VEHICLE_M / lanes * position_per_m,
        )
    };
    Approach {
        signal: place,
        travel_s: path.times_s[place],
        greens: link
            .stop_line
            .windows(network.cycle)
            .into_iter()
            .map(|window| Window { start_s: window.start_s + offset_s, ..window })
            .collect(),
        queue: (0..steps)
            .step_by(steps.div_ceil(2 * most_slices))
            .chain([steps])
            .map(moment)
            .collect(),
        platoon: place
            .checked_sub(1)
            .map(|before| network.platoon(evaluation, path.links[before], id, most_slices))
            .unwrap_or_default(),
        saturation_flow_vph: posted.saturation_flow_vph,
    }
}
