//! Runs every model and method at every site. Times are in steps until they enter a [`Fit`].

use super::answer::{Fit, Method, ProfilesAnswer, SiteFits, standings};
use super::check::{Observed, Study};
use crate::api::dispersion::DispersionModel;
use crate::api::travel_time::Statistics;
use crate::api::warning::{About, WarningCode, Warnings};
use crate::api::{Cancel, Problem, held_out, limits, named, rounded, sort_by_number};
use crate::model::dispersion::{ByPosition, Kernel, Robertson, TravelTime};
use crate::model::field::fit::{Recurrence, fit_factors, hcm_kernel};
use crate::model::network::LinkCurve;
use crate::model::{SECONDS_PER_HOUR, parallel};

/// In the order that settles a tie.
const MODELS: [DispersionModel; 13] = [
    DispersionModel::Robertson,
    DispersionModel::LognormalTime,
    DispersionModel::NormalTime,
    DispersionModel::GammaTime,
    DispersionModel::UniformTime,
    DispersionModel::NormalSpeed,
    DispersionModel::LognormalSpeed,
    DispersionModel::UniformSpeed,
    DispersionModel::Hcm,
    DispersionModel::None,
    DispersionModel::Empirical,
    DispersionModel::PlatoonPosition,
    DispersionModel::KinematicWave,
];

struct Bench<'a> {
    site: &'a Observed,
    step_s: f64,
    /// The index against offset for the observed arrivals.
    truth: Option<LinkCurve>,
    best: Recurrence,
}

pub fn fit(study: Study, stop: &Cancel) -> Result<ProfilesAnswer, Problem> {
    let Study { step_s, sites, mut warnings } = study;
    let benches: Vec<Bench> = parallel::each(&sites, &|site| Bench::new(site, step_s));
    let mut fitted = Vec::new();
    for bench in &benches {
        let models =
            parallel::each(&MODELS, &|&model| stop.check().map(|()| bench.fit_model(model)));
        fitted.push(bench.rank(models.into_iter().collect::<Result<_, _>>()?, &mut warnings));
    }
    let timed: Vec<_> = sites
        .iter()
        .zip(&fitted)
        .map(|(site, fits)| (&site.observation, fits.travel_time.mean_s / step_s))
        .collect();
    let (free, fixed) = rayon::join(
        || fit_factors(&timed, None),
        || fit_factors(&timed, Some(Robertson::TRANSYT_BETA)),
    );
    for (bench, fits) in benches.iter().zip(&mut fitted) {
        stop.check()?;
        fits.methods = bench.methods(fits.travel_time, free, fixed);
        if fits.methods.iter().all(|fit| fit.method != Some(Method::M2)) {
            warnings.add_for(
                WarningCode::MethodNotApplicable,
                About::Site,
                &fits.name,
                "m2 is left out, because the travel times vary too much for its β to be positive.",
            );
        }
    }
    let ranked = |fits: fn(&SiteFits) -> &[Fit]| {
        let mut ranking = standings(&fitted, fits);
        sort_by_number(&mut ranking, |standing| standing.fit_error);
        ranking
    };
    Ok(ProfilesAnswer {
        step_s,
        ranking: ranked(|site| &site.models),
        methods: standings(&fitted, |site| &site.methods),
        ranking_by_moments: ranked(|site| &site.by_moments),
        sites: fitted,
        table: None,
        warnings: warnings.finish(),
    })
}

impl<'a> Bench<'a> {
    fn new(site: &'a Observed, step_s: f64) -> Self {
        let truth = site.judge.as_ref().map(|judge| judge.curve(&site.observation.arrivals));
        Self { site, step_s, truth, best: site.observation.fit_recurrence() }
    }

    fn hourly(&self, vehicles: &[f64]) -> Vec<f64> {
        vehicles.iter().map(|count| count * SECONDS_PER_HOUR / self.step_s).collect()
    }

    fn score(&self, model: DispersionModel, predicted: &[f64], mean: f64, sd: Option<f64>) -> Fit {
        let seen = &self.site.observation;
        let (error, steps) = (seen.error_of(predicted), seen.arrivals.len() as f64);
        let level = seen.arrivals.iter().sum::<f64>() / steps;
        let judged = self.site.judge.as_ref().zip(self.truth.as_ref());
        let verdict =
            judged.map(|(judge, truth)| judge.verdict(judge.curve(predicted).best_step, truth));
        Fit {
            model,
            method: None,
            alpha: None,
            beta: None,
            mean_s: mean * self.step_s,
            sd_s: sd.map(|sd| sd * self.step_s),
            fit_error: (error / steps).sqrt() / level,
            r_squared: 1.0 - error / seen.error_of(&vec![level; seen.arrivals.len()]),
            offset_s: verdict.map(|verdict| verdict.offset_s),
            offset_error_s: verdict.map(|verdict| verdict.offset_error_s),
            extra_index: verdict.map(|verdict| verdict.extra_index),
            flow_vph: self.hourly(predicted),
        }
    }

    fn score_kernel(
        &self,
        model: DispersionModel,
        kernel: &Kernel,
        mean: f64,
        sd: Option<f64>,
    ) -> Fit {
        self.score(model, &self.site.observation.predict(kernel), mean, sd)
    }

    /// Farzaneh's (2005) comparison: every distribution has the surveyed mean and deviation, and
    /// nothing is fitted. Empty unless the site has a deviation.
    fn by_moments(&self) -> Vec<Fit> {
        let surveyed = self.site.travel.as_ref().map(|travel| travel.statistics);
        let Some(Statistics { mean_s, sd_s: Some(sd_s), .. }) = surveyed else { return Vec::new() };
        let (mean, sd) = (mean_s / self.step_s, sd_s / self.step_s);
        DispersionModel::with_moments(TravelTime { mean_s, sd_s }, self.step_s)
            .map(|(model, kernel)| self.score_kernel(model, &kernel, mean, Some(sd)))
            .collect()
    }

    /// A recurrence, with its α and β as shares of `mean`.
    fn score_recurrence(&self, recurrence: Recurrence, mean: f64, sd: Option<f64>) -> Fit {
        // A lag of nothing has no α, so it counts as a moment.
        const MOMENT: f64 = 1e-3;
        let (lag, mean) = (recurrence.lag.max(MOMENT), mean.max(MOMENT));
        let fit = self.score_kernel(DispersionModel::Robertson, &recurrence.kernel(), mean, sd);
        Fit { alpha: Some(recurrence.tail / lag), beta: Some(lag / mean), ..fit }
    }

    fn score_best(&self) -> Fit {
        let travel = self.best.travel_time();
        self.score_recurrence(self.best, travel.mean_s, Some(travel.sd_s))
    }

    fn score_wave(&self) -> Result<Fit, &'static str> {
        let (seen, needs) = (
            &self.site.observation,
            "It was not ranked, because it needs stream and a site's length_m.",
        );
        let wave = self.site.wave.as_ref().ok_or(needs)?;
        if (seen.cyclic && !wave.can_repeat(&seen.departures))
            || wave.open_steps(&seen.departures) > limits::OPEN_STEPS as f64
        {
            return Err(
                "It was not ranked, because the flow is too much for this stream and these lanes.",
            );
        }
        let mut carried = if seen.cyclic {
            wave.carry_cyclic(&seen.departures)
        } else {
            wave.carry_open(&seen.departures)
        };
        carried.arrivals.resize(seen.arrivals.len(), 0.0);
        Ok(self.score(DispersionModel::KinematicWave, &carried.arrivals, carried.mean_steps, None))
    }

    /// The model at its best, or why it cannot run.
    fn fit_model(&self, model: DispersionModel) -> Result<Fit, &'static str> {
        const TOO_WIDE: &str = "Its travel times cannot be spread this widely at this step.";
        let (seen, step_s, rough) =
            (&self.site.observation, self.step_s, self.best.travel_time().mean_s.max(0.1));
        let scored = |kernel: Kernel, mean, sd| self.score_kernel(model, &kernel, mean, sd);
        if let Some(shape) = model.shape() {
            let travel = seen.fit_shape(shape, rough).ok_or(TOO_WIDE)?;
            let kernel = shape.kernel(travel, 1.0).or(Err(TOO_WIDE))?;
            return Ok(scored(kernel, travel.mean_s, Some(travel.sd_s)));
        }
        let of_mean = |kernel: &dyn Fn(f64) -> Kernel| {
            let mean = seen.fit_mean(rough, kernel);
            scored(kernel(mean), mean, None)
        };
        let travel = self.site.travel.as_ref().filter(|travel| match model {
            DispersionModel::Empirical => !travel.samples_s.is_empty(),
            _ => !travel.passages.is_empty(),
        });
        let (travel, kernel) = match (model, travel) {
            (DispersionModel::Robertson, _) => return Ok(self.score_best()),
            (DispersionModel::Hcm, _) => {
                return Ok(of_mean(&|mean| hcm_kernel(mean.max(1e-3), step_s)));
            }
            (DispersionModel::KinematicWave, _) => return self.score_wave(),
            (DispersionModel::None, _) => return Ok(of_mean(&Kernel::rigid)),
            (DispersionModel::Empirical, Some(travel)) => {
                (travel, Kernel::empirical(&travel.samples_s, step_s))
            }
            (_, Some(travel)) => {
                let steps = seen.departures.len();
                (
                    travel,
                    ByPosition::fit(&travel.passages, steps as f64 * step_s).kernel(steps, step_s),
                )
            }
            (_, None) => return Err("It was not ranked, because it needs a site's passages."),
        };
        let Statistics { mean_s, sd_s, .. } = travel.statistics;
        Ok(scored(kernel.or(Err(TOO_WIDE))?, mean_s / step_s, sd_s.map(|sd_s| sd_s / step_s)))
    }

    fn rank(&self, tried: Vec<Result<Fit, &'static str>>, warnings: &mut Warnings) -> SiteFits {
        let Observed { name, observation, travel, .. } = self.site;
        for (model, reason) in
            MODELS.iter().zip(&tried).filter_map(|(model, fit)| Some((model, fit.as_ref().err()?)))
        {
            warnings.add(WarningCode::ModelNotRanked, format!("{}: {reason}", named(model)));
        }
        let mut models: Vec<Fit> = tried.into_iter().flatten().collect();
        sort_by_number(&mut models, |fit| fit.fit_error);
        // The best distribution's mean is the distance between the centres of gravity, with the
        // wrap round the cycle undone.
        let best = models.iter().find(|fit| fit.sd_s.is_some()).unwrap_or(&models[0]);
        let travel_time = match travel.as_ref().map(|travel| travel.statistics) {
            Some(given) => Statistics { sd_s: given.sd_s.or(best.sd_s), ..given },
            None => Statistics { mean_s: best.mean_s, sd_s: best.sd_s, count: None },
        };
        let cycle = observation.arrivals.len() as f64;
        let is_near_hint = observation
            .hint
            .is_some_and(|hint| (hint - best.mean_s / self.step_s).abs() < 0.35 * cycle);
        if observation.cyclic && travel.is_none() && !is_near_hint {
            let (mean_s, cycle_s) = (travel_time.mean_s, rounded(cycle * self.step_s));
            let message = format!(
                "The profiles fix the travel time only up to whole cycles of {cycle_s} s, and {mean_s:.1} s was taken. α and β depend on that. Give length_m with speed_kmh, or rough_travel_time_s; in a table, put the distance in the site's heading."
            );
            warnings.add_for(WarningCode::TravelTimeAmbiguous, About::Site, name, message);
        }
        SiteFits {
            name: name.clone(),
            travel_time,
            methods: Vec::new(),
            models,
            held_out: (travel.iter().filter(|_| observation.cyclic))
                .flat_map(|travel| held_out::ranking(&travel.passages, cycle * self.step_s))
                .collect(),
            by_moments: self.by_moments(),
            upstream_vph: self.hourly(&observation.departures),
            observed_vph: self.hourly(&observation.arrivals),
        }
    }

    /// `free` and `fixed` are the α and β of all sites together.
    fn methods(&self, travel: Statistics, free: (f64, f64), fixed: (f64, f64)) -> Vec<Fit> {
        let (mean, sd) = (travel.mean_s / self.step_s, travel.sd_s.unwrap_or(0.0) / self.step_s);
        let with = |(alpha, beta): (f64, f64)| Fit {
            alpha: Some(alpha),
            beta: Some(beta),
            ..self.score_recurrence(Recurrence::from_factors(alpha, beta, mean), mean, None)
        };
        let closed = Robertson::calibrate(TravelTime { mean_s: mean, sd_s: sd }, 1.0).ok();
        let alone = fit_factors(&[(&self.site.observation, mean)], Some(Robertson::TRANSYT_BETA));
        let fits = [
            (Method::M1, Some(self.score_best())),
            (Method::M2, closed.map(|found| with((found.alpha, found.beta)))),
            (Method::M3, Some(self.score_recurrence(self.best, mean, None))),
            (Method::M4, Some(with(alone))),
            (Method::M5, Some(with((Robertson::TRANSYT_ALPHA, Robertson::TRANSYT_BETA)))),
            (Method::M6, Some(with(free))),
            (Method::M7, Some(with(fixed))),
        ];
        fits.into_iter()
            .filter_map(|(method, fit)| Some(Fit { method: Some(method), ..fit? }))
            .collect()
    }
}
