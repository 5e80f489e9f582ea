//! A plan that a client brings, to be checked and written into a file.

use serde::Deserialize;

use super::document::{Control, StreetDocument};
use super::{CheckedStreet, TimingSheet};
use crate::api::read::{Faults, Place, parse_json};
use crate::api::{Code, Problem, quoted, tidy};
use crate::model::control::{Timing, USUAL_MIN_GREEN_S};

/// The `controllers` of a retiming's answer or of a street document. Their other fields are not looked at.
#[derive(Deserialize)]
pub struct NewPlan {
    controllers: Vec<NewTiming>,
}

#[derive(Deserialize)]
struct NewTiming {
    id: String,
    control: Option<Control>,
    cycle_s: Option<f64>,
    offset_s: Option<f64>,
    #[serde(default)]
    phases: Vec<NewPhase>,
}

#[derive(Deserialize)]
struct NewPhase {
    id: String,
    split_s: f64,
    yellow_s: Option<f64>,
    all_red_s: Option<f64>,
    walk_s: Option<f64>,
    dont_walk_s: Option<f64>,
    min_green_s: Option<f64>,
    max_green_s: Option<f64>,
    passage_s: Option<f64>,
}

impl NewPlan {
    pub fn read(json: &[u8]) -> Result<Self, Problem> {
        let mut faults = Faults::default();
        let value = parse_json(json, &mut faults)?;
        faults.accept(Some(()))?;
        serde_json::from_value(value).map_err(|error| {
            let detail = format!("This is no plan: {error}. Give the answer of /v1/street/retime, or a street document.");
            Problem::at(Code::InvalidRequest, "/plan", detail)
        })
    }
}

impl CheckedStreet {
    /// Every controller's sheet, with `new` in place of the timings that it names.
    pub fn check_plan(&self, new: &NewPlan) -> Result<Vec<TimingSheet>, Problem> {
        let (mut plan, mut faults) = (self.street.in_force.clone(), Faults::default());
        let root = Place::ROOT.field("plan");
        for (index, posted) in new.controllers.iter().enumerate() {
            let list = root.field("controllers");
            match self.street.controllers.iter().position(|controller| controller.id == posted.id) {
                Some(place) => self.apply(place, posted, &mut plan.timings[place]).unwrap_or_else(|detail| faults.add(&list.item(index), detail)),
                None => faults.add(&list.item(index), format!("The file has no signal {} with a timing. Use the ids that importing it gives.", quoted(&posted.id))),
            }
        }
        faults.accept(Some(()))?;
        self.sheets(&plan, &[], USUAL_MIN_GREEN_S)
    }

    fn apply(&self, place: usize, new: &NewTiming, timing: &mut Timing) -> Result<(), String> {
        let controller = &self.street.controllers[place];
        let in_force = &self.street.in_force.timings[place];
        timing.control = new.control.map_or(timing.control, Into::into);
        if in_force.has_cycle() && !timing.has_cycle()
            || controller.is_program
                && timing.control != in_force.control
                && new.control != Some(Control::FixedTime)
        {
            return Err("The file has no settings for this kind of control. Keep its own, or use fixed_time.".into());
        }
        let mut order = Vec::new();
        for phase in &new.phases {
            let unknown = || {
                format!(
                    "The signal has no phase {}. Use the ids that importing the file gives.",
                    quoted(&phase.id)
                )
            };
            let place = controller
                .phases
                .iter()
                .position(|known| known.id == phase.id)
                .ok_or_else(unknown)?;
            let (fixed, set) = (&controller.phases[place], &mut timing.phases[place]);
            let kept = [
                (phase.yellow_s, fixed.yellow_s),
                (phase.all_red_s, fixed.all_red_s),
                (phase.walk_s, fixed.walk_s),
                (phase.dont_walk_s, fixed.dont_walk_s),
            ];
            if kept.iter().any(|(new_s, old_s)| new_s.is_some_and(|new_s| new_s != *old_s)) {
                return Err(format!(
                    "Phase {} has a new yellow, all-red or pedestrian time, and a plan may change none. Edit the file itself.",
                    quoted(&phase.id)
                ));
            }
            if !(0.0..=1e5).contains(&phase.split_s) {
                return Err(format!(
                    "The split of phase {} is out of range. Use 0 to 100000 seconds.",
                    quoted(&phase.id)
                ));
            }
            if tidy(set.split_s) != phase.split_s {
                set.split_s = phase.split_s;
            }
            set.passage_s = phase
                .passage_s
                .filter(|gap_s| (0.0..=3600.0).contains(gap_s))
                .unwrap_or(set.passage_s);
            (set.min_green_s, set.max_green_s) =
                (phase.min_green_s.or(set.min_green_s), phase.max_green_s.or(set.max_green_s));
            order.push(place);
        }
        if !order.is_empty() && controller.sequence(&order) != controller.sequence(&timing.order) {
            timing.order = order;
        }
        let is_whole = timing.order.len() == timing.phases.len();
        timing.cycle_s = new
            .cycle_s
            .unwrap_or_else(|| {
                if is_whole { tidy(controller.phase_times(timing).cycle_s) } else { timing.cycle_s }
            })
            .max(1.0);
        timing.offset_s = new
            .offset_s
            .filter(|&offset_s| offset_s != timing.offset_s)
            .map_or(timing.offset_s, |offset_s| {
                tidy(offset_s.rem_euclid(timing.cycle_s)) % timing.cycle_s
            });
        Ok(())
    }

    /// The document with these timings in force.
    pub fn document_with(&self, sheets: &[TimingSheet]) -> StreetDocument {
        let mut document = self.document.clone();
        for (controller, sheet) in
            document.controllers.iter_mut().zip(sheets).filter(|(_, sheet)| sheet.changes.is_any())
        {
            controller.offset_s = Some(sheet.offset_s);
            controller.cycle_s = controller.cycle_s.map(|_| sheet.cycle_s);
            if sheet.changes.control {
                controller.control = Some(sheet.control);
            }
            if sheet.changes.order {
                controller.reference_phases.clone_from(&sheet.reference_phases);
                controller.phases.sort_by_key(|phase| {
                    sheet.phases.iter().position(|listed| listed.id == phase.id)
                });
            }
            for phase in &mut controller.phases {
                let Some(new) = sheet.phases.iter().find(|listed| listed.id == phase.id) else {
                    continue;
                };
                (phase.split_s, phase.min_green_s, phase.max_green_s) =
                    (new.split_s, new.min_green_s, new.max_green_s);
                phase.passage_s = Some(new.passage_s)
                    .filter(|&gap_s| gap_s != 3.0)
                    .or(phase.passage_s.map(|_| 3.0));
            }
        }
        document
    }
}
