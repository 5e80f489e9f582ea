//! Counts what a scenario's references come to once written out, before that is done.

use super::Scenario;
use crate::api::{Code, Problem, limits};

/// In names: a short id held once is one.
#[derive(Clone, Copy)]
pub struct Budget {
    most: usize,
    spent: usize,
    /// What is being counted, and the remedy.
    words: [&'static str; 2],
}

pub fn cost_of(id: &str) -> usize {
    1 + id.len() / 32
}

/// A small file may not cost much, however its references multiply.
fn allowance(scenario: Scenario) -> usize {
    let files = scenario.routes.iter().chain(scenario.additional).chain([&scenario.net]);
    limits::SUMO_NAMES
        + limits::SUMO_NAMES_A_BYTE * files.map(|file| file.bytes.len()).sum::<usize>()
}

impl Budget {
    pub fn for_demand(scenario: Scenario) -> Self {
        let words = [
            "districts, distributions and repeats written out, the demand",
            "Route it with duarouter, or cut it down.",
        ];
        Self { most: allowance(scenario).min(limits::ROUTE_ROADS), spent: 0, words }
    }

    pub fn for_net(scenario: Scenario) -> Self {
        let words = [
            "rights of way, signal states and timetables written out, the network",
            "Split its largest junctions and programs, or cut it down.",
        ];
        Self { most: allowance(scenario), spent: 0, words }
    }

    pub fn spend(&mut self, names: usize) -> Result<(), Problem> {
        self.spent = self.spent.saturating_add(names);
        if self.spent <= self.most {
            return Ok(());
        }
        let ([what, remedy], most) = (self.words, self.most);
        let detail = format!(
            "With its {what} has more than {most} entries, the limit for files of this size. {remedy}"
        );
        Err(Problem::new(Code::LimitExceeded, detail))
    }
}
