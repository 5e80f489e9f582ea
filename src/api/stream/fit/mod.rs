//! Fitting every steady-state model to detector readings.

mod request;

use serde::Serialize;
use serde_with::skip_serializing_none;
use utoipa::ToSchema;

use super::curve::{Outline, outline};
use super::readings::{Reading, Series, SetAside, screened};
use super::{FIELDS, Stream, StreamModel, broken_bound};
use crate::api::read::{Faults, Place};
use crate::api::table::{FromTable, TableReport};
use crate::api::warning::{Warning, WarningCode, Warnings};
use crate::api::{Cancel, Draft, KM_PER_MILE, Problem, named};
use crate::model::stream::Family;
use crate::model::stream::fit::{Fitted, Fitter, Pins};
use crate::model::stream::screen::Coverage;
use request::Weighting;

use crate::model::parallel;
use crate::model::sort_by_number;
pub use request::{FitOptions, FitRequest};

/// In the order that settles a tie.
const FAMILIES: [Family; 7] = [
    Family::VanAerde,
    Family::Pipes,
    Family::Greenshields,
    Family::Gipps,
    Family::Greenberg,
    Family::Underwood,
    Family::Northwestern,
];

/// One lane's diagram, as the readings show it.
#[derive(Debug, Serialize, ToSchema)]
pub struct StreamFit {
    pub stream: Stream,
    /// The mean squared distance from a reading to the curve, with speed, flow and density each
    /// divided by its largest reading. It is weighted if the fit was.
    pub error: f64,
    pub us: UsStream,
    /// The fields of `stream` that the readings leave open. Pin them before relying on them.
    pub undetermined: Vec<&'static str>,
    /// Every model that can keep the pins, the best fit first.
    pub models: Vec<RankedStream>,
    /// How many readings were fitted.
    pub readings: usize,
    /// Those that were not, by reason.
    pub set_aside: Vec<SetAside>,
    #[serde(skip_serializing_if = "Option::is_none")]
    #[schema(nullable = false)]
    pub table: Option<TableReport>,
    /// What deserves a look.
    pub warnings: Vec<Warning>,
    #[serde(skip)]
    pub drawn: Drawn,
}

#[derive(Debug)]
pub struct Drawn {
    pub readings: Vec<Reading>,
    /// The model that was asked for, and then the best of the others.
    pub outlines: Vec<(StreamModel, Outline)>,
    pub is_us: bool,
}

/// The same lane in US units.
#[skip_serializing_none]
#[derive(Debug, Serialize, ToSchema)]
pub struct UsStream {
    /// In mph.
    #[schema(nullable = false)]
    pub free_speed_mph: Option<f64>,
    /// In mph.
    pub speed_at_capacity_mph: f64,
    /// In veh/mi.
    #[schema(nullable = false)]
    pub jam_density_vpmi: Option<f64>,
}

/// One model at its best.
#[derive(Debug, Serialize, ToSchema)]
pub struct RankedStream {
    pub model: StreamModel,
    pub stream: Stream,
    /// As the answer's own `error`.
    pub error: f64,
}

/// A table's readings, and whether it gave them in US units.
pub struct Detectors {
    pub series: Vec<Series>,
    pub is_us: bool,
}

struct Asked<'a> {
    family: Family,
    weighting: Option<Weighting>,
    pins: Pins,
    /// What holds the pins, and the word for a reading's place.
    pinned: Place<'a>,
    row: &'static str,
}

pub fn fit(draft: Draft<FitRequest>, cancel: &Cancel) -> Result<StreamFit, Problem> {
    let Draft { request, mut faults } = draft;
    let (root, pins) = (Place::ROOT, request.pinned.unwrap_or_default());
    let asked = Asked {
        family: request.model.unwrap_or_default().into(),
        weighting: request.weighting,
        pins: [
            pins.free_speed_kmh,
            pins.speed_at_capacity_kmh,
            pins.capacity_vph,
            pins.jam_density_vpkm,
        ],
        pinned: root.field("pinned"),
        row: "index",
    };
    let series = request.series(&mut faults);
    asked.check(&mut faults);
    let detectors = Detectors {
        series: vec![faults.accept(series)?],
        is_us: request.speed_mph.is_some() || request.density_vpmi.is_some(),
    };
    asked.answer(detectors, Warnings::default(), cancel)
}

pub fn fit_table(
    table: FromTable<Detectors>,
    options: &FitOptions,
    cancel: &Cancel,
) -> Result<StreamFit, Problem> {
    let asked = Asked {
        family: options.model.unwrap_or_default().into(),
        weighting: options.weighting,
        pins: [
            options.free_speed_kmh,
            options.speed_at_capacity_kmh,
            options.capacity_vph,
            options.jam_density_vpkm,
        ],
        pinned: Place::ROOT,
        row: "line",
    };
    let mut faults = Faults::default();
    asked.check(&mut faults);
    let answer = asked.answer(faults.accept(Some(table.data))?, table.warnings, cancel)?;
    Ok(StreamFit { table: Some(table.report), ..answer })
}

impl Asked<'_> {
    fn foreign_pins(&self, family: Family) -> impl Iterator<Item = usize> {
        (0..4).filter(move |&number| self.pins[number].is_some() && !family.takes()[number])
    }

    fn check(&self, faults: &mut Faults) {
        let pinnable: Vec<&str> = (0..4)
            .filter(|&number| self.family.takes()[number])
            .map(|number| FIELDS[number])
            .collect();
        for number in self.foreign_pins(self.family) {
            let detail = format!(
                "The model {} is set by {} alone. Pin one of those, or use van_aerde.",
                named(StreamModel::from(self.family)),
                pinnable.join(", ")
            );
            faults.add(&self.pinned.field(FIELDS[number]), detail);
        }
    }

    /// Why `fitted` had to move a pin, if it did.
    fn broken_pin(&self, fitted: &Fitted) -> Option<(usize, String)> {
        let numbers = fitted.diagram.stream.numbers();
        broken_bound(
            fitted.diagram.family,
            fitted.diagram.family.least_speed_share(),
            [0, 1, 2, 3].map(|number| self.pins[number].unwrap_or(numbers[number])).into(),
        )
    }

    fn answer(
        &self,
        detectors: Detectors,
        mut warnings: Warnings,
        cancel: &Cancel,
    ) -> Result<StreamFit, Problem> {
        let (readings, set_aside) = screened(detectors.series, self.row, &mut warnings)?;
        let fitter = Fitter::new(&readings, self.weighting == Some(Weighting::DensityBins));
        cancel.check()?;
        let (able, mut unable): (Vec<Family>, Vec<Family>) =
            FAMILIES.iter().partition(|&&family| self.foreign_pins(family).next().is_none());
        let chosen = || {
            let fitted = fitter.fit(self.family, self.pins);
            rayon::join(
                || fitter.refine(&fitted, self.pins),
                || fitter.undetermined(&fitted, self.pins),
            )
        };
        let others = Vec::from_iter(able.iter().filter(|&&family| family != self.family));
        let ((fitted, loose), mut ranked): (_, Vec<Fitted>) = rayon::join(chosen, || {
            parallel::each(&others, &|&&family| fitter.fit(family, self.pins))
        });
        if let Some((number, detail)) = self.broken_pin(&fitted) {
            let mut faults = Faults::default();
            faults.add(&self.pinned.field(FIELDS[number]), detail);
            return Err(faults.into_problem());
        }
        unable.extend(
            ranked
                .extract_if(.., |other| self.broken_pin(other).is_some())
                .map(|other| other.diagram.family),
        );
        if !unable.is_empty() {
            let names: Vec<String> =
                unable.into_iter().map(|family| named(StreamModel::from(family))).collect();
            warnings.add(
                WarningCode::ModelNotRanked,
                format!(
                    "These models cannot keep the pins, and were not ranked: {}.",
                    names.join(", ")
                ),
            );
        }
        sort_by_number(&mut ranked, |fitted| fitted.error);
        let outlines = [&fitted]
            .into_iter()
            .chain(ranked.first())
            .map(|fit| (fit.diagram.family.into(), outline(&fit.diagram)))
            .collect();
        ranked.insert(ranked.partition_point(|other| other.error < fitted.error), fitted);
        let stream = Stream::from(&fitted.diagram);
        let ranked = ranked.iter().map(|fit| RankedStream {
            model: fit.diagram.family.into(),
            stream: (&fit.diagram).into(),
            error: fit.error,
        });
        Ok(StreamFit {
            stream,
            error: fitted.error,
            us: UsStream {
                free_speed_mph: stream.free_speed_kmh.map(|speed| speed / KM_PER_MILE),
                speed_at_capacity_mph: fitted.diagram.stream.speed_at_capacity / KM_PER_MILE,
                jam_density_vpmi: stream.jam_density_vpkm.map(|density| density * KM_PER_MILE),
            },
            undetermined: self.doubts(&fitted, loose, &readings, &mut warnings),
            models: ranked.collect(),
            readings: readings.len(),
            set_aside,
            table: None,
            warnings: warnings.finish(),
            drawn: Drawn { readings, outlines, is_us: detectors.is_us },
        })
    }

    /// Warns of what the fit cannot be trusted for, and names the fields that it leaves open.
    fn doubts(
        &self,
        fitted: &Fitted,
        mut loose: [bool; 4],
        readings: &[Reading],
        warnings: &mut Warnings,
    ) -> Vec<&'static str> {
        let stream = fitted.diagram.stream;
        let Coverage { is_congested, is_light } = Coverage::of(readings, stream);
        loose = [0, 1, 2, 3].map(|number| {
            let is_unseen = if number == 0 { !is_light } else { !is_congested };
            (loose[number] || is_unseen)
                && self.pins[number].is_none()
                && self.family.takes()[number]
        });
        let open: Vec<&str> =
            (0..4).filter(|&number| loose[number]).map(|number| FIELDS[number]).collect();
        if !open.is_empty() {
            let cause = match (is_congested, is_light) {
                (false, _) => "The readings hold no congestion, so they",
                (_, false) => "The readings hold no light traffic, so they",
                _ => "Values far from the fitted ones fit nearly as well, so the readings",
            };
            let message = format!(
                "{cause} do not determine {}. Add readings from other periods, or pin what you know; a lane jams at 110 to 160 veh/km.",
                open.join(", ")
            );
            warnings.add(WarningCode::ParameterUndetermined, message);
        }
        let remedy = match stream.capacity {
            3000.0.. => "If the readings are of several lanes, give lanes.",
            ..650.0 => "If the flows are counts, give interval_s.",
            _ => return open,
        };
        warnings.add(
            WarningCode::UnusualCapacity,
            format!(
                "{:.0} veh/h is unusual for the capacity of one lane. {remedy}",
                stream.capacity
            ),
        );
        open
    }
}
