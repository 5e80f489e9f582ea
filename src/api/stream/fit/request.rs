//! What a fit is asked with: lists in JSON, or the options of a table.

use serde::{Deserialize, Serialize};
use utoipa::ToSchema;

use crate::api::KM_PER_MILE;
use crate::api::read::{Faults, Place, request};
use crate::api::stream::StreamModel;
use crate::api::stream::readings::{Reading, Series, density_of, flow_of};
use crate::api::table::{Units, table_options};

/// One detector reading. A negative one counts as missing.
#[derive(Debug, Clone, Copy, Serialize, Deserialize, ToSchema)]
#[schema(minimum = -1000000, maximum = 1000000)]
pub struct DetectorValue(pub f64);

/// `density_bins` gives each fortieth of the range of density the same weight, so that the many
/// free-flowing readings do not outvote the congested ones. The default is `none`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, ToSchema)]
#[serde(rename_all = "snake_case")]
pub enum Weighting {
    #[default]
    None,
    DensityBins,
}

/// Parameters that the fit must keep.
#[derive(Debug, Clone, Copy, Default, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
pub struct Pinned {
    /// In km/h.
    #[schema(minimum = 5, maximum = 300)]
    pub free_speed_kmh: Option<f64>,
    /// In km/h.
    #[schema(minimum = 2.5, maximum = 300)]
    pub speed_at_capacity_kmh: Option<f64>,
    /// In veh/h.
    #[schema(minimum = 50, maximum = 30000)]
    pub capacity_vph: Option<f64>,
    /// In veh/km.
    #[schema(minimum = 5, maximum = 3000)]
    pub jam_density_vpkm: Option<f64>,
}

/// A detector's readings, as lists of the same length. Any two of flow, speed and density are enough.
#[derive(Debug, Deserialize, ToSchema)]
#[serde(deny_unknown_fields)]
#[schema(as = StreamFitRequest)]
pub struct FitRequest {
    /// Flows, in veh/h.
    #[schema(max_items = 600000)]
    pub flow_vph: Option<Vec<DetectorValue>>,
    /// The same as vehicles in each `interval_s`.
    #[schema(max_items = 600000)]
    pub counts_veh: Option<Vec<DetectorValue>>,
    /// Space-mean speeds, in km/h.
    #[schema(max_items = 600000)]
    pub speed_kmh: Option<Vec<DetectorValue>>,
    /// The same in mph.
    #[schema(max_items = 600000)]
    pub speed_mph: Option<Vec<DetectorValue>>,
    /// Densities, in veh/km.
    #[schema(max_items = 600000)]
    pub density_vpkm: Option<Vec<DetectorValue>>,
    /// The same in veh/mi.
    #[schema(max_items = 600000)]
    pub density_vpmi: Option<Vec<DetectorValue>>,
    /// In place of density: the share of the time that the detector is covered, from 0 to 1.
    #[schema(max_items = 600000)]
    pub occupancy: Option<Vec<DetectorValue>>,
    /// The time over which `counts_veh` are counted, in seconds.
    #[schema(minimum = 1, maximum = 86400)]
    pub interval_s: Option<f64>,
    /// For `occupancy`: the mean vehicle's length plus the detector's, in metres.
    #[schema(minimum = 1, maximum = 50)]
    pub vehicle_length_m: Option<f64>,
    /// How many lanes the flows and densities are the sum of.
    #[schema(minimum = 1, maximum = 20, default = 1)]
    pub lanes: Option<u32>,
    pub model: Option<StreamModel>,
    pub weighting: Option<Weighting>,
    pub pinned: Option<Pinned>,
}
request!(FitRequest);

table_options! {
    /// How to fit to a detector table.
    FitOptions {
        /// The units of the columns that name none.
        pub units: Option<Units>,
        /// The model to answer with. The others are ranked beside it.
        pub model: Option<StreamModel>,
        /// `density_bins` gives congested readings as much say as the many free-flowing ones.
        pub weighting: Option<Weighting>,
        /// The time over which vehicles are counted, in seconds. The default is the step of the time column.
        #[schema(minimum = 1, maximum = 86400)]
        pub interval_s: Option<f64>,
        /// How many lanes the flows and densities are the sum of.
        #[schema(minimum = 1, maximum = 20, default = 1)]
        pub lanes: Option<u32>,
        /// For occupancy: the mean vehicle's length plus the detector's, in metres.
        #[schema(minimum = 1, maximum = 50)]
        pub vehicle_length_m: Option<f64>,
        /// Pins the free speed, in km/h.
        #[schema(minimum = 5, maximum = 300)]
        pub free_speed_kmh: Option<f64>,
        /// Pins the speed at capacity, in km/h.
        #[schema(minimum = 2.5, maximum = 300)]
        pub speed_at_capacity_kmh: Option<f64>,
        /// Pins the capacity, in veh/h.
        #[schema(minimum = 50, maximum = 30000)]
        pub capacity_vph: Option<f64>,
        /// Pins the jam density, in veh/km.
        #[schema(minimum = 5, maximum = 3000)]
        pub jam_density_vpkm: Option<f64>,
        /// The column of flows or counts, by its heading or its number from 1.
        pub flow_column: Option<String>,
        /// The column of speeds.
        pub speed_column: Option<String>,
        /// The column of densities.
        pub density_column: Option<String>,
        /// The column of occupancies, in percent or from 0 to 1.
        pub occupancy_column: Option<String>,
        /// The column of times. It only serves to find the interval.
        pub time_column: Option<String>,
    }
}

/// A list that may give a quantity: its field, its values, and what turns one into the quantity.
type Candidate<'a> = (&'static str, &'a Option<Vec<DetectorValue>>, f64);

impl FitRequest {
    pub(super) fn series(&self, faults: &mut Faults) -> Option<Series> {
        let (root, lanes) = (Place::ROOT, f64::from(self.lanes.unwrap_or(1)));
        if self.counts_veh.is_some() && self.interval_s.is_none() {
            faults.add(
                &root.field("interval_s"),
                "Counts give no flow without the time that they cover. Add interval_s.",
            );
        }
        if self.occupancy.is_some() && self.vehicle_length_m.is_none() {
            faults.add(&root.field("vehicle_length_m"), "Occupancy gives no density without a length. Add vehicle_length_m: the mean vehicle's plus the detector's, often about 6.5.");
        }
        if let Some(index) = self.occupancy.iter().flatten().position(|share| share.0 > 1.0) {
            faults.add(
                &root.field("occupancy").item(index),
                "An occupancy is a share from 0 to 1. Divide percentages by 100.",
            );
        }
        let per_count = flow_of(1.0, self.interval_s.unwrap_or(1.0)) / lanes;
        let per_share = density_of(1.0, self.vehicle_length_m.unwrap_or(1.0));
        let quantities: [&[Candidate]; 3] = [
            &[("speed_kmh", &self.speed_kmh, 1.0), ("speed_mph", &self.speed_mph, KM_PER_MILE)],
            &[
                ("flow_vph", &self.flow_vph, 1.0 / lanes),
                ("counts_veh", &self.counts_veh, per_count),
            ],
            &[
                ("density_vpkm", &self.density_vpkm, 1.0 / lanes),
                ("density_vpmi", &self.density_vpmi, 1.0 / (lanes * KM_PER_MILE)),
                ("occupancy", &self.occupancy, per_share),
            ],
        ];
        let lists = quantities.map(|candidates| {
            let mut given = candidates
                .iter()
                .filter_map(|&(field, list, factor)| Some((field, list.as_deref()?, factor)));
            let first = given.next()?;
            given.for_each(|(field, ..)| {
                faults.add(
                    &root.field(field),
                    format!("{} gives the same quantity. Keep one.", first.0),
                )
            });
            Some(first)
        });
        let given: Vec<_> = lists.iter().flatten().collect();
        let [(first, values, _), others @ ..] = given.as_slice() else { return too_few(faults) };
        if others.is_empty() {
            return too_few(faults);
        }
        for (field, other, _) in others.iter().filter(|other| other.1.len() != values.len()) {
            let detail = format!(
                "This list has {} readings, and {first} has {}. Give one of each for every interval.",
                other.len(),
                values.len()
            );
            faults.add(&root.field(field), detail);
        }
        let reading = |index: usize| {
            let [speed, flow, density] =
                lists.map(|list| list.map(|(_, values, factor)| values[index].0 * factor));
            Reading::completed(speed, flow, density)
        };
        faults.is_empty().then(|| Series {
            places: (0..values.len()).collect(),
            readings: (0..values.len()).map(reading).collect(),
        })
    }
}

fn too_few(faults: &mut Faults) -> Option<Series> {
    faults.add(&Place::ROOT.field("flow_vph"), "A fit needs two of flow, speed and density. Give two of flow_vph, speed_kmh and density_vpkm, or post a table.");
    None
}
