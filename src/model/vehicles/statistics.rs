//! A mean over seeds, with its interval.

use statrs::distribution::{ContinuousCDF, StudentsT};
use statrs::statistics::Statistics;

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Estimate {
    pub mean: f64,
    /// Half the width of the 95 % interval (Student's t). With one seed it is 0.
    pub margin: f64,
}

impl Estimate {
    pub fn of(samples: impl IntoIterator<Item = f64>) -> Self {
        let samples: Vec<f64> = samples.into_iter().collect();
        let count = samples.len() as f64;
        let margin = StudentsT::new(0.0, 1.0, count - 1.0).map_or(0.0, |student| {
            student.inverse_cdf(0.975) * (&samples).std_dev() / count.sqrt()
        });
        Self { mean: samples.iter().sum::<f64>() / count.max(1.0), margin }
    }
}
