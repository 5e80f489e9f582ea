use proptest::prelude::*;

use super::*;
use crate::model::delay::LevelOfService;
use crate::model::testing::{assert_close, seeded};

const COSTS: Costs = Costs { stop_penalty_s: 4.0, random_delay_period_s: Some(900.0) };

fn stop_line(greens: &[(f64, f64)], cycle: Cycle) -> StopLine {
    let green = |&(start_s, duration_s): &(f64, f64)| Green {
        start_s,
        duration_s,
        saturation_flow_vph: 1800.0,
    };
    StopLine::new(greens.iter().map(green).collect(), cycle)
}

fn even_arrivals(flow_vph: f64, greens: &[(f64, f64)], cycle: Cycle) -> LinkMeasures {
    let arrivals = vec![flow_vph * cycle.step_s / 3600.0; cycle.steps];
    LinkMeasures::new(&stop_line(greens, cycle), &arrivals, 1.0, cycle, COSTS)
}

/// Webster's uniform delay for each vehicle, as in the Highway Capacity Manual.
fn webster_s(cycle_s: f64, green_s: f64, degree_of_saturation: f64) -> f64 {
    let share = green_s / cycle_s;
    0.5 * cycle_s * (1.0 - share).powi(2) / (1.0 - degree_of_saturation.min(1.0) * share)
}

#[test]
fn one_link_matches_the_manual_wherever_its_green_lies() {
    for start_s in [0.0, 20.0, 70.0] {
        let link = even_arrivals(810.0, &[(start_s, 45.0)], Cycle { steps: 90, step_s: 1.0 });
        assert_close(link.per_vehicle_s(link.uniform_delay_veh_h_per_h), 20.4545, 6e-5);
        assert_close(link.per_vehicle_s(link.random_delay_veh_h_per_h), 13.780, 6e-4);
        assert_close(link.stops_per_h, 736.36, 6e-3);
        assert_close(link.performance_index, 8.52099, 6e-6);
        assert_close(link.longest_queue_veh, 810.0 / 3600.0 * 45.0, 1e-9);
        assert_close(link.platoon_ratio, 1.0, 1e-12);
        assert_eq!((link.arrival_type(), link.level_of_service()), (3, LevelOfService::C));
    }
}

#[test]
fn two_greens_act_as_a_half_cycle() {
    let link =
        even_arrivals(600.0, &[(10.0, 20.0), (55.0, 20.0)], Cycle { steps: 90, step_s: 1.0 });
    assert_close(
        link.per_vehicle_s(link.uniform_delay_veh_h_per_h),
        webster_s(45.0, 20.0, 0.75),
        1e-9,
    );
}

#[test]
fn a_fractional_green_keeps_its_capacity() {
    // Inside a step the queue cannot tell red from green, so delay is right to half a step.
    for (steps, step_s, tolerance_s) in [(90, 1.0, 0.5), (900, 0.1, 1e-6)] {
        let link = even_arrivals(500.0, &[(80.3, 33.4)], Cycle { steps, step_s });
        assert_close(link.capacity_vph, 668.0, 1e-9);
        let delay_s = link.per_vehicle_s(link.uniform_delay_veh_h_per_h);
        assert_close(delay_s, webster_s(90.0, 33.4, 500.0 / 668.0), tolerance_s);
    }
}

#[test]
fn an_overloaded_link_stops_everyone() {
    let link = even_arrivals(1080.0, &[(0.0, 45.0)], Cycle { steps: 90, step_s: 1.0 });
    assert_close(link.degree_of_saturation, 1.2, 1e-12);
    assert_close(
        link.per_vehicle_s(link.uniform_delay_veh_h_per_h),
        webster_s(90.0, 45.0, 1.2),
        1e-6,
    );
    assert_close(link.stops_per_h, 1080.0, 1e-6);
    assert_eq!(link.level_of_service(), LevelOfService::F);
}

#[test]
fn each_bound_belongs_to_the_lower_class() {
    use LevelOfService::{A, B, C, D, E, F};
    let link = even_arrivals(360.0, &[(0.0, 45.0)], Cycle { steps: 90, step_s: 1.0 });
    let arrival_type = |platoon_ratio| LinkMeasures { platoon_ratio, ..link }.arrival_type();
    assert_eq!([0.5, 0.85, 1.15, 1.5, 2.0].map(arrival_type), [1, 2, 3, 4, 5]);
    assert_eq!([0.51, 0.86, 1.16, 1.51, 2.01].map(arrival_type), [2, 3, 4, 5, 6]);
    let level = |delay_s: f64| {
        LinkMeasures {
            uniform_delay_veh_h_per_h: delay_s / 10.0,
            random_delay_veh_h_per_h: 0.0,
            ..link
        }
        .level_of_service()
    };
    assert_eq!([10.0, 20.0, 35.0, 55.0, 80.0].map(level), [A, B, C, D, E]);
    assert_eq!([10.1, 20.1, 35.1, 55.1, 80.1].map(level), [B, C, D, E, F]);
}

#[test]
fn windows_merge_across_the_end_of_the_cycle() {
    let window = |(start_s, duration_s)| Window { start_s, duration_s };
    let merged =
        merge_windows([(0.0, 10.0), (50.0, 10.0), (5.0, 10.0), (30.0, 5.0)].map(window), 60.0);
    assert_eq!(merged, [(30.0, 5.0), (50.0, 25.0)].map(window));
    assert_eq!(
        merge_windows([(10.0, 30.0), (40.0, 40.0)].map(window), 60.0),
        [window((10.0, 60.0))]
    );
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_stop_line_passes_its_arrivals_or_its_capacity(
        arrivals in prop::collection::vec(0.0..0.6, 60),
        start_s in 0.0..60.0,
        duration_s in 1.0..60.0,
    ) {
        let stop_line = stop_line(&[(start_s, duration_s)], Cycle { steps: 60, step_s: 1.0 });
        let expected_veh = arrivals.iter().sum::<f64>().min(duration_s / 2.0);
        let profiles = Profiles::new(&stop_line, arrivals);
        assert_close(profiles.departures.iter().sum(), expected_veh, 1e-8);
        prop_assert!(profiles.departures.iter().zip(&stop_line.step_capacity_veh).all(|(leaving, capacity)| leaving <= capacity));
    }
}
