//! From posted profiles to observations that can be fitted.

use super::{ProfilesRequest, Site};
use crate::api::disperse::Profile;
use crate::api::greens::{Green, check_greens, costs};
use crate::api::read::{Faults, Place};
use crate::api::travel_time::Travel;
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Draft, Problem, limits, quoted, rounded};
use crate::model::KMH_PER_MPS;
use crate::model::SECONDS_PER_HOUR;
use crate::model::field::fit::Observation;
use crate::model::field::judge::Judge;
use crate::model::network::{Cycle, StopLine};
use crate::model::stream::Wave;

pub struct Study {
    pub step_s: f64,
    pub sites: Vec<Observed>,
    pub warnings: Warnings,
}

pub struct Observed {
    pub name: String,
    pub observation: Observation,
    pub travel: Option<Travel>,
    /// `None` unless the profiles are cyclic.
    pub judge: Option<Judge>,
    pub wave: Option<Wave>,
}

pub fn study(draft: Draft<ProfilesRequest>, mut warnings: Warnings) -> Result<Study, Problem> {
    let Draft { request, mut faults } = draft;
    let (root, step_s) = (Place::ROOT, request.step_s.unwrap_or(1.0));
    let upstream = Profile::check(
        request.flow_vph.as_deref(),
        request.counts_veh.as_deref(),
        &root,
        &mut faults,
    );
    let departures = upstream
        .and_then(|profile| vehicles(&profile, step_s, "The upstream profile", &root, &mut faults));
    let cycle_s = departures
        .as_ref()
        .filter(|_| faults.is_sound(&root.field("step_s")))
        .map(|departures| departures.len() as f64 * step_s);
    check_greens(
        request.greens.as_deref().unwrap_or_default(),
        1.0,
        cycle_s,
        &root.field("greens"),
        &mut faults,
    );
    let list = root.field("sites");
    let observe = |(index, site): (usize, &Site)| {
        let name =
            site.name.clone().or(site.length_m.map(|length_m| format!("{} m", rounded(length_m))));
        let name = name.unwrap_or_else(|| format!("Site {}", index + 1));
        observe(
            &request,
            site,
            name,
            departures.as_deref(),
            &list.item(index),
            &mut faults,
            &mut warnings,
        )
    };
    let sites: Vec<Option<Observed>> = request.sites.iter().enumerate().map(observe).collect();
    let work: usize = sites
        .iter()
        .flatten()
        .map(|site| site.observation.arrivals.len().max(site.observation.departures.len()).pow(2))
        .sum();
    if work > limits::FIT_WORK {
        let detail = format!(
            "The sites times the square of their steps come to {work}, and the limit is {}. Use a longer step, or fewer sites.",
            limits::FIT_WORK
        );
        faults.add_over_limit(&root.field("step_s"), detail);
    }
    let diagram = request
        .stream
        .and_then(|stream| stream.check(&root.field("stream"), &mut faults, &mut warnings));
    let mut sites: Vec<Observed> = faults.accept(sites.into_iter().collect())?;
    for (site, posted) in sites.iter_mut().zip(&request.sites) {
        let lanes = request.lanes.unwrap_or(1).into();
        site.wave = diagram
            .zip(posted.length_m)
            .map(|(diagram, length_m)| Wave::new(diagram, length_m, lanes, step_s));
    }
    for site in sites.iter_mut().filter(|site| site.observation.cyclic) {
        site.judge = Some(judge(&request, &site.observation.arrivals, step_s));
    }
    if sites[0].judge.is_some()
        && (request.greens.is_none() || request.saturation_flow_vph.is_none())
    {
        let message = "Offsets are judged at an assumed signal: unless given, its green is half of the cycle and its v/c is 0.8.";
        warnings.add(WarningCode::AssumedSignal, message);
    }
    Ok(Study { step_s, sites, warnings })
}

/// A profile as vehicles in each step, if it has a shape to fit.
fn vehicles(
    profile: &Profile,
    step_s: f64,
    called: &str,
    holder: &Place,
    faults: &mut Faults,
) -> Option<Vec<f64>> {
    const FEWEST_VEHICLES: f64 = 1e-6;
    let (place, vehicles) = (holder.field(profile.field()), profile.vehicles(step_s));
    if faults.is_sound(&place)
        && vehicles.iter().all(|count| (count - vehicles[0]).abs() < FEWEST_VEHICLES)
    {
        faults.add(&place, format!("{called} is the same in every step, so it shows no platoon. Give the flow in each step of the cycle."));
    }
    faults.is_sound(&place).then_some(vehicles)
}

fn observe(
    request: &ProfilesRequest,
    site: &Site,
    name: String,
    departures: Option<&[f64]>,
    here: &Place,
    faults: &mut Faults,
    warnings: &mut Warnings,
) -> Option<Observed> {
    let (step_s, cyclic) = (request.step_s.unwrap_or(1.0), request.cyclic.unwrap_or(true));
    let is_timed = site.travel_time.is_some() || site.passages.is_some();
    let travel = is_timed
        .then(|| {
            Travel::check(
                site.travel_time.as_ref(),
                site.passages.as_deref(),
                here,
                faults,
                warnings,
            )
        })
        .flatten();
    let profile =
        Profile::check(site.flow_vph.as_deref(), site.counts_veh.as_deref(), here, faults)?;
    let arrivals =
        vehicles(&profile, step_s, &format!("The profile {}", quoted(&name)), here, faults)?;
    let mut departures = departures?.to_vec();
    if cyclic && arrivals.len() != departures.len() {
        let detail = format!(
            "This profile has {} steps, and the upstream one {}. Give one whole cycle of each, or set cyclic to false.",
            arrivals.len(),
            departures.len()
        );
        faults.add(&here.field(profile.field()), detail);
    }
    let ratio = arrivals.iter().sum::<f64>() / departures.iter().sum::<f64>();
    if cyclic {
        departures.iter_mut().for_each(|count| *count *= ratio);
    }
    if (ratio - 1.0).abs() > 0.1 {
        let scaled =
            if cyclic { "The upstream profile was scaled to match" } else { "Nothing was scaled" };
        let message = format!(
            "It counts {:.0} % of the upstream traffic. {scaled}; traffic that joins on the way looks like dispersion.",
            100.0 * ratio
        );
        warnings.add_for(WarningCode::FlowsDiffer, About::Site, &name, message);
    }
    let at_speed_s =
        site.length_m.map(|length_m| KMH_PER_MPS * length_m / request.speed_kmh.unwrap_or(50.0));
    let hint_s = travel
        .as_ref()
        .map(|travel| travel.statistics.mean_s)
        .or(site.rough_travel_time_s)
        .or(at_speed_s);
    if hint_s.is_some_and(|hint_s| hint_s / step_s > limits::CYCLE_STEPS as f64 * 10.0) {
        faults.add_over_limit(
            here,
            format!(
                "The trip takes more than {} steps. Use a longer step.",
                10 * limits::CYCLE_STEPS
            ),
        );
    }
    let observation =
        Observation { departures, arrivals, cyclic, hint: hint_s.map(|hint_s| hint_s / step_s) };
    Some(Observed { name, observation, travel, judge: None, wave: None })
}

fn judge(request: &ProfilesRequest, arrivals: &[f64], step_s: f64) -> Judge {
    const USUAL_LOAD: f64 = 0.8;
    let cycle = Cycle { steps: arrivals.len(), step_s };
    let half =
        [Green { start_s: 0.0, duration_s: cycle.length_s() / 2.0, saturation_flow_vph: None }];
    let greens = request.greens.as_deref().unwrap_or(&half);
    let green_s: f64 = greens.iter().map(|green| green.duration_s).sum();
    let saturation_flow_vph = request
        .saturation_flow_vph
        .unwrap_or(arrivals.iter().sum::<f64>() / USUAL_LOAD / green_s * SECONDS_PER_HOUR);
    let greens =
        check_greens(greens, saturation_flow_vph, None, &Place::ROOT, &mut Faults::default());
    Judge {
        stop_line: StopLine::new(greens, cycle),
        cycle,
        costs: costs(request.stop_penalty_s, None, None),
    }
}
