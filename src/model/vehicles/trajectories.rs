//! Where each vehicle was. One that waits stands where the queue ahead of it ends, until the
//! start-up wave reaches it.

use super::drivers::Vehicle;
use super::layout::Layout;
use super::outcome::STOP_S;
use super::record::Record;
use super::traffic::Traffic;

/// One vehicle's way.
pub struct Trajectory {
    pub kind: usize,
    /// Each is a road, a lane, a time, and the metres from the road's start.
    pub points: Vec<(usize, usize, f64, f64)>,
}

impl Record {
    /// Of those on the street at some time within the window, from the period's start.
    pub fn trajectories(
        &self,
        layout: &Layout,
        traffic: &Traffic,
        [from_s, until_s]: [f64; 2],
    ) -> Vec<Trajectory> {
        let mut exits_s = vec![Vec::new(); layout.lanes.len()];
        for visit in self.visits.iter().filter(|visit| !visit.left_s.is_nan()) {
            exits_s[visit.lane as usize].push(visit.left_s);
        }
        exits_s.iter_mut().for_each(|exits_s| exits_s.sort_by(f32::total_cmp));
        let spacing_m = layout.street.usual_vehicle.spacing_m() as f32;
        let trajectory = |vehicle: &Vehicle| {
            let first = vehicle.first_traversal as usize;
            let way = self.visits[first..].split(|visit| visit.left_s.is_nan()).next()?;
            let last = way.last()?;
            if f64::from(way[0].entered_s) >= until_s || f64::from(last.left_s) < from_s {
                return None;
            }
            let mut points = Vec::new();
            for visit in way {
                let lane = &layout.lanes[visit.lane as usize];
                let (road, section) = layout.sections[lane.section as usize];
                let mut add = |time_s: f32, along_m: f32| {
                    let position_m = section.start_m + f64::from(along_m);
                    points.push((road, lane.number.into(), time_s.into(), position_m));
                };
                add(visit.entered_s, 0.0);
                if visit.left_s - visit.arrives_s >= STOP_S / 2.0 {
                    let exits_s = &exits_s[visit.lane as usize];
                    let before = |time_s: f32| exits_s.partition_point(|&exit_s| exit_s < time_s);
                    let ahead = before(visit.left_s) - before(visit.arrives_s);
                    let back_m = (ahead as f32 * spacing_m).min(lane.length_m);
                    let driving_s = (visit.arrives_s - visit.entered_s) * back_m / lane.length_m;
                    add(visit.arrives_s - driving_s, lane.length_m - back_m);
                    add(visit.left_s - driving_s, lane.length_m - back_m);
                }
                add(visit.left_s, lane.length_m);
            }
            let exit = traffic.traversals[first + way.len()];
            let step = &layout.steps[exit.step as usize];
            if step.is_exit() && step.length_m > 0.0 {
                let road = layout.sections[step.section as usize].0;
                let gone_s = last.left_s + last.lost_s + exit.travel_s;
                points.push((road, 0, last.left_s.into(), 0.0));
                points.push((road, 0, gone_s.into(), step.length_m.into()));
            }
            Some(Trajectory { kind: vehicle.kind as usize, points })
        };
        traffic.vehicles.iter().filter_map(trajectory).collect()
    }
}
