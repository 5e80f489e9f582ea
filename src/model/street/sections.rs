//! A road cut where its bays begin.

use super::{Road, Set};
use crate::model::sort_by_number;

/// Bays that begin within this distance of each other begin together.
const NEAR_M: f64 = 15.0;

/// A stretch of a road with the same lanes throughout.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Section {
    /// From the road's start.
    pub start_m: f64,
    pub length_m: f64,
    pub lanes: Set,
}

impl Road {
    /// From its start to its stop line. There is at least one, and each has a lane.
    pub fn sections(&self) -> Vec<Section> {
        let longest_m =
            self.lanes.iter().map(|lane| lane.bay_m.unwrap_or(f64::MAX)).fold(0.0, f64::max);
        let reach_m = |lane: usize| match self.lanes[lane].bay_m {
            Some(bay_m) if bay_m < longest_m && bay_m < self.length_m - NEAR_M => bay_m,
            _ => self.length_m,
        };
        let mut lanes: Vec<usize> = (0..self.lanes.len()).collect();
        sort_by_number(&mut lanes, |&lane| -reach_m(lane));
        let mut sections: Vec<Section> = Vec::new();
        for lane in lanes {
            let (start_m, alone) = (self.length_m - reach_m(lane), Set::of([lane]));
            match sections.last_mut() {
                Some(last) if start_m - last.start_m < NEAR_M => last.lanes = last.lanes.or(alone),
                Some(last) => {
                    last.length_m = start_m - last.start_m;
                    let lanes = last.lanes.or(alone);
                    sections.push(Section { start_m, length_m: reach_m(lane), lanes });
                }
                None => sections.push(Section { start_m, length_m: self.length_m, lanes: alone }),
            }
        }
        sections
    }
}

impl Section {
    /// Its lane that leads most directly into `lane`, which may be a bay that has not begun.
    pub fn lane_towards(&self, lane: usize) -> usize {
        self.lanes.iter().min_by_key(|other| other.abs_diff(lane)).unwrap_or(lane)
    }
}
