//! What the model's tests and the service's share.

use proptest::test_runner::{Config, RngSeed};

#[track_caller]
pub fn assert_close(found: f64, expected: f64, tolerance: f64) {
    assert!(
        (found - expected).abs() <= tolerance,
        "found {found}, expected {expected} ± {tolerance}"
    );
}

pub fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1969),
        failure_persistence: None,
        // A failing case may be a whole search.
        max_shrink_iters: 20,
        ..Config::default()
    }
}
