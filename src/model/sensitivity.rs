//! What the offset from a wrong α and β costs on one link (Farzaneh 2005, chapter 5).

use super::dispersion::Robertson;
use super::field::fit::Recurrence;
use super::field::judge::{Judge, Verdict};
use super::network::LinkCurve;

pub struct Sweep<'a> {
    judge: &'a Judge,
    departures: &'a [f64],
    mean_steps: f64,
    /// Under the link's real arrivals.
    pub truth: LinkCurve,
    textbook_step: usize,
}

impl<'a> Sweep<'a> {
    /// The profiles are the vehicles in each step.
    pub fn new(judge: &'a Judge, departures: &'a [f64], arrivals: &[f64], mean_s: f64) -> Self {
        let (mean_steps, truth) = (mean_s / judge.cycle.step_s, judge.curve(arrivals));
        let sweep = Self { judge, departures, mean_steps, truth, textbook_step: 0 };
        let textbook = sweep.curve(Robertson::TRANSYT_ALPHA, Robertson::TRANSYT_BETA);
        Self { textbook_step: textbook.best_step, ..sweep }
    }

    fn curve(&self, alpha: f64, beta: f64) -> LinkCurve {
        let kernel = Recurrence::from_factors(alpha, beta, self.mean_steps).kernel();
        self.judge.curve(&kernel.disperse_cyclic(self.departures))
    }

    /// Their offset on the real link, and the textbook's offset on a link where they are true.
    pub fn verdicts(&self, alpha: f64, beta: f64) -> (Verdict, Verdict) {
        let curve = self.curve(alpha, beta);
        (
            self.judge.verdict(curve.best_step, &self.truth),
            self.judge.verdict(self.textbook_step, &curve),
        )
    }
}
