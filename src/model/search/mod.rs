//! The offset search. Every method moves signals by whole steps from their posted offsets.
//!
//! A constant that names no source was chosen.

mod auto;
mod bandwidth;
mod combination;
mod exhaustive;
mod hill_climb;
mod part;
pub mod plans;
mod run;
mod tables;
mod tuned;
pub mod yardsticks;

use super::network::{Evaluation, Network, Route};
use part::Part;
use run::Run;
use tuned::TunedNetwork;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Auto,
    HillClimb,
    Combination,
    Exhaustive,
}

/// What offsets are chosen for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Criterion {
    PerformanceIndex,
    ArrivalsOnGreen,
    Bandwidth,
}

/// How much work `Method::Auto` does. It is counted in work and not in time, so answers repeat.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Effort {
    Quick,
    Standard,
    Thorough,
}

#[derive(Debug, Clone, Copy)]
pub struct Options {
    pub method: Method,
    pub criterion: Criterion,
    pub effort: Effort,
    pub seed: u64,
}

/// Why a search ended, from the strongest claim to the weakest. A network of several parts
/// reports the weakest of theirs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Ending {
    /// No plan of whole-step moves is better, and that is proved.
    Optimal,
    /// The method's own moves find nothing better.
    Converged,
    /// The work that the effort allows is done.
    EffortSpent,
    /// The observer asked for it.
    Interrupted,
}

/// Watches a search, from any of its threads.
pub trait Observer: Sync {
    /// Asked often. Once true, it must stay true.
    fn should_stop(&self) -> bool {
        false
    }

    /// Whether to call `progress` now, which costs one plain evaluation.
    fn wants_progress(&self) -> bool {
        false
    }

    fn progress(&self, _fraction_done: f64, _best: &Evaluation) {}
}

/// Lets a search run to its end in silence.
pub struct Unobserved;

impl Observer for Unobserved {}

#[derive(Debug, Clone)]
pub struct Outcome {
    pub posted: Evaluation,
    /// Never worse than `posted` by the criterion.
    pub best: Evaluation,
    pub ending: Ending,
    pub evaluations: u64,
    /// Edges that `Method::Combination` had to leave out to make the network series-parallel.
    pub pairs_left_out: usize,
}

/// An exhaustive search that would take too long.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TooManyPlans {
    /// In the connected group that is too large, counting its fixed signals as one.
    pub signals: usize,
    /// The most that such a group may have, at this number of steps and links.
    pub most_signals: usize,
}

/// A search that is known to be of a size that can be run.
pub struct Search {
    options: Options,
    posted: Evaluation,
    models: Vec<TunedNetwork>,
}

impl Search {
    pub fn prepare(network: &Network, options: Options) -> Result<Self, TooManyPlans> {
        let posted = network.evaluate(&network.offsets_s());
        let model = |part| TunedNetwork::new(network, part, &posted, options.criterion);
        let models: Vec<TunedNetwork> = Part::split(network).into_iter().map(model).collect();
        if options.method == Method::Exhaustive && options.criterion != Criterion::Bandwidth {
            exhaustive::check_size(&models)?;
        }
        Ok(Self { options, posted, models })
    }

    pub fn posted(&self) -> &Evaluation {
        &self.posted
    }

    /// `network` is the one it was prepared for. Only `Criterion::Bandwidth` reads `routes`.
    pub fn run(self, network: &Network, routes: &[Route], observer: &dyn Observer) -> Outcome {
        let Self { options, posted, models } = self;
        let run = Run::new(network, routes, options.criterion, posted, observer);
        let weakest = |search: &dyn Fn(&TunedNetwork) -> Ending| {
            models.iter().map(search).max().unwrap_or(Ending::Optimal)
        };
        let mut pairs_left_out = 0;
        let ending = match (options.criterion, options.method) {
            (Criterion::Bandwidth, _) => weakest(&|model| bandwidth::search(model, &run)),
            (_, Method::Auto) => auto::search(&models, options, &run),
            (_, Method::HillClimb) => weakest(&|model| hill_climb::search(model, &run)),
            (_, Method::Exhaustive) => weakest(&|model| exhaustive::search(model, &run)),
            (_, Method::Combination) => {
                pairs_left_out = models.iter().map(|model| combination::search(model, &run)).sum();
                weakest(&|_| Ending::Converged)
            }
        };
        Outcome { pairs_left_out, ..run.finish(ending) }
    }
}
