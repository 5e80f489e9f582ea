use proptest::prelude::*;

use super::Formulation::{Equivalent, Interval, SecondBySecond, YuVanAerde};
use super::*;
use crate::model::testing::{assert_close, seeded};

const SHAPES: [Shape; 7] = [
    Shape::NormalTime,
    Shape::LognormalTime,
    Shape::UniformTime,
    Shape::GammaTime,
    Shape::NormalSpeed,
    Shape::LognormalSpeed,
    Shape::UniformSpeed,
];

fn travel(mean_s: f64, sd_s: f64) -> TravelTime {
    TravelTime { mean_s, sd_s }
}

fn robertson(travel: TravelTime, formulation: Formulation, lag: LagRule, step_s: f64) -> Kernel {
    let parameters = Robertson::calibrate(travel, formulation.parameter_step_s(step_s)).unwrap();
    parameters.kernel(formulation, lag, step_s)
}

/// Mean and deviation, in steps, of one vehicle's arrival.
fn moments(kernel: &Kernel) -> (f64, f64) {
    let shares = kernel.disperse_open(&[1.0]);
    let about = |centre: f64, power: i32| -> f64 {
        shares.iter().enumerate().map(|(k, share)| share * (k as f64 - centre).powi(power)).sum()
    };
    let mean = about(0.0, 1);
    (mean, about(mean, 2).sqrt())
}

#[test]
fn calibration_matches_rakha_and_farzaneh() {
    for [mean_s, sd_s, step_s, alpha, beta, factor] in [
        [22.8, 5.951, 10.0, 0.1384, 0.8784, 0.7829],
        [40.0, 8.46, 1.0, 0.2490, 0.8006, 0.1114],
        [19.0, 7.6, 1.0, 0.5988, 0.6255, 0.1232],
        [19.0, 7.6, 2.0, 0.5404, 0.6492, 0.2308],
        [19.0, 7.6, 6.0, 0.3739, 0.7279, 0.5371],
        [30.5, 11.3, 4.0, 0.4507, 0.6893, 0.2968],
        [17.38, 1.59, 6.0, 0.0233, 0.9773, 0.9382],
        [25.44, 2.29, 2.0, 0.0626, 0.9411, 0.5716],
        [30.0, 0.0, 2.0, 0.0, 1.0, 1.0],
    ] {
        let found = Robertson::calibrate(travel(mean_s, sd_s), step_s).unwrap();
        assert_close(found.alpha, alpha, 6e-5);
        assert_close(found.beta, beta, 6e-5);
        assert_close(found.smoothing_factor, factor, 6e-5);

        let in_transyt =
            Robertson::from_factors(found.alpha, 0.8, found.transyt_travel_time_s(), step_s);
        assert_close(in_transyt.smoothing_factor, factor, 6e-5);
        assert_close(in_transyt.lag_s, beta * mean_s, 3e-3);
    }
}

#[test]
fn a_deviation_past_the_bound_is_refused() {
    assert!(Robertson::calibrate(travel(16.0, 19.99), 9.0).is_ok());
    assert_eq!(
        Robertson::calibrate(travel(16.0, 20.0), 9.0),
        Err(Unrepresentable::DeviationTooLarge { largest_sd_s: 20.0 })
    );
}

#[test]
fn formulations_match_the_worked_example() {
    for (formulation, eighth, ninth) in
        [(SecondBySecond, 498.4, 814.7), (Interval, 753.2, 846.1), (Equivalent, 748.1, 842.4)]
    {
        let kernel = robertson(travel(40.0, 8.46), formulation, LagRule::Rounded, 4.0);
        let arrivals = kernel.disperse_open(&[2000.0, 1000.0]);
        assert_eq!(arrivals[..8], [0.0; 8]);
        assert_close(arrivals[8], eighth, 0.06);
        assert_close(arrivals[9], ninth, 0.06);
    }
}

#[test]
fn second_by_second_equals_its_published_sum() {
    let parameters = Robertson::calibrate(travel(40.0, 8.46), 1.0).unwrap();
    let factor = parameters.smoothing_factor;
    let shares = parameters.kernel(SecondBySecond, LagRule::Rounded, 4.0).disperse_open(&[1.0]);
    for step in 0..20 {
        let sum: f64 = (0..100)
            .map(|k: i32| {
                factor * (1.0 - factor).powi(k) * f64::from((4 - (step * 4 - k).abs()).max(0)) / 4.0
            })
            .sum();
        assert_close(shares[8 + step as usize], sum, 1e-12);
    }
}

#[test]
fn counts_match_the_lecture_example() {
    let kernel = robertson(travel(22.8, 5.951), Equivalent, LagRule::Rounded, 10.0);
    let once = kernel.disperse_open(&[20.0, 10.0, 15.0, 18.0, 14.0, 12.0]);
    let printed = [0.0, 0.0, 15.66, 11.23, 14.18, 17.17, 14.69, 12.58, 2.73, 0.59, 0.13];
    for (step, count) in printed.into_iter().enumerate() {
        assert_close(once[step], count, 0.006);
    }
    assert_close(once.iter().sum(), 89.0, 1e-12);
    let twice = kernel.disperse_open(&once);
    for (step, count) in [12.26, 11.45, 13.59, 16.39].into_iter().enumerate() {
        assert_close(twice[4 + step], count, 0.006);
    }
}

#[test]
fn hcm_matches_the_manual() {
    let found = Robertson::hcm(33.54, 1.0);
    assert_close(found.smoothing_factor, 0.16825, 6e-6);
    assert_close(found.lag_s, 28.846, 6e-4);
}

#[test]
fn customary_factors_lengthen_the_mean_by_eight_percent() {
    let kernel = Robertson::from_factors(0.35, 0.8, 50.0, 1.0).kernel(
        Equivalent,
        LagRule::Interpolated,
        1.0,
    );
    assert_close(moments(&kernel).0, 54.0, 1e-5);
}

#[test]
fn two_formulations_move_the_mean_as_published() {
    let mean_s = |formulation| {
        4.0 * moments(&robertson(travel(40.0, 8.46), formulation, LagRule::Interpolated, 4.0)).0
    };
    assert!((38.0..39.9).contains(&mean_s(Interval)));
    // The tail of 40·(1 − β) seconds is stretched over steps four times as long.
    assert_close(mean_s(YuVanAerde), 40.0 * (0.8006 + 4.0 * 0.1994), 0.01);
}

#[test]
fn every_shape_has_the_asked_mean_and_deviation() {
    for shape in SHAPES {
        for sd_s in [1.0, 6.0, 9.0] {
            let (mean, sd) = moments(&shape.kernel(travel(45.0, sd_s), 0.25).unwrap());
            assert_close(mean * 0.25, 45.0, 1e-4);
            // Sharing between two steps adds a sixth of a step² of variance.
            assert_close((sd * sd - 1.0 / 6.0).sqrt() * 0.25, sd_s, 2e-3);
        }
    }
}

#[test]
fn shapes_match_numerical_integration_in_scipy() {
    // scipy.integrate.quad of each density times the triangle round step 14: 30 ± 5 s in 2 s steps.
    for (shape, share) in [
        (Shape::NormalTime, 0.14567960),
        (Shape::LognormalTime, 0.16033282),
        (Shape::UniformTime, 0.11547005),
        (Shape::GammaTime, 0.15471158),
    ] {
        let shares = shape.kernel(travel(30.0, 5.0), 2.0).unwrap().disperse_open(&[1.0]);
        assert_close(shares[14], share, 1e-7);
    }
    // The same for 400 m at 48 ± 8 km/h.
    for (shape, share) in [
        (Shape::NormalSpeed, 0.16403029),
        (Shape::LognormalSpeed, 0.14977531),
        (Shape::UniformSpeed, 0.13289421),
    ] {
        let (kernel, _) = shape.kernel_from_speed(30.0, 8.0 / 48.0, 2.0).unwrap();
        assert_close(kernel.disperse_open(&[1.0])[14], share, 1e-7);
    }
}

#[test]
fn shapes_refuse_what_they_cannot_show() {
    let too_wide = Shape::UniformSpeed.kernel(travel(30.0, 60.0), 1.0);
    assert!(matches!(too_wide, Err(Unrepresentable::DeviationTooLarge { .. })));
    let too_long = Shape::LognormalTime.kernel(travel(3000.0, 3000.0), 0.1);
    assert!(matches!(too_long, Err(Unrepresentable::TailTooLong { .. })));
}

fn any_kernel(choice: usize, travel: TravelTime, step_s: f64) -> Kernel {
    match choice {
        0..7 => SHAPES[choice].kernel(travel, step_s).unwrap(),
        7 => Kernel::rigid(travel.mean_s / step_s),
        _ => {
            let formulation = [Equivalent, SecondBySecond, Interval, YuVanAerde][choice - 8];
            robertson(travel, formulation, LagRule::Interpolated, step_s)
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_cyclic_profile_is_the_open_one_wrapped_and_keeps_every_vehicle(
        choice in 0..12usize,
        mean_s in 1.0..200.0,
        variation in prop_oneof![Just(0.0), 1e-7..1e-2, 0.0..0.6],
        step_s in 1..7u8,
        departures in prop::collection::vec(0.0..3600.0, 1..60),
    ) {
        let kernel = any_kernel(choice, travel(mean_s, variation * mean_s), step_s.into());
        let total: f64 = departures.iter().sum();
        let mut wrapped = vec![0.0; departures.len()];
        for (step, flow) in kernel.disperse_open(&departures).into_iter().enumerate() {
            prop_assert!(flow >= 0.0);
            wrapped[step % departures.len()] += flow;
        }
        let cyclic = kernel.folded(departures.len()).disperse_cyclic(&departures);
        assert_close(wrapped.iter().sum(), total, 1e-11 * total);
        assert_close(cyclic.iter().sum(), total, 1e-11 * total);
        for (closed_form, summed) in cyclic.into_iter().zip(wrapped) {
            assert_close(closed_form, summed, 1e-8 * total);
        }
    }

    #[test]
    fn mean_travel_time_is_kept(
        choice in 0..10usize,
        mean_s in 1.0..200.0,
        variation in prop_oneof![Just(0.0), 1e-7..1e-2, 0.0..0.2],
        step_s in 1..11u8,
    ) {
        let kernel = any_kernel(choice, travel(mean_s, variation * mean_s), step_s.into());
        assert_close(moments(&kernel).0 * f64::from(step_s), mean_s, 1e-5 * mean_s);
        assert_close(kernel.mean_steps() * f64::from(step_s), mean_s, 1e-5 * mean_s);
    }
}

#[test]
fn the_distance_between_two_fixed_times_is_their_difference() {
    let (area, largest) = Kernel::rigid(10.0).distance(&Kernel::rigid(13.5));
    assert_close(area, 3.5, 1e-12);
    assert_close(largest, 1.0, 1e-12);
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn second_by_second_is_the_recurrence_at_one_second_summed_over_steps(
        flows in prop::collection::vec(0.0..1.0, 1..12),
        step in 1..12_usize,
        lag_s in prop_oneof![0.0..60.0, (0..60).prop_map(f64::from)],
        tail_s in prop_oneof![Just(0.0), 0.0..0.01, 0.0..40.0],
        lag in prop::sample::select(vec![LagRule::Interpolated, LagRule::Rounded]),
    ) {
        let parameters = Robertson::from_lag(lag_s, tail_s, lag_s + tail_s, 1.0);
        let seconds: Vec<f64> = flows.iter().flat_map(|&flow| vec![flow; step]).collect();
        let fine = parameters.kernel(Equivalent, lag, 1.0).disperse_cyclic(&seconds);
        let found = parameters.kernel(SecondBySecond, lag, step as f64).disperse_cyclic(&flows);
        for (found, seconds) in found.into_iter().zip(fine.chunks(step)) {
            assert_close(found, seconds.iter().sum::<f64>() / step as f64, 1e-7);
        }
    }
}
