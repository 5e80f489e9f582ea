//! The safety checker rejects a plan that breaks each rule.

use super::safety::{Conflict, Rule, check};
use super::*;

fn phase(ring: usize, barrier: usize) -> Phase {
    Phase {
        id: String::new(),
        ring,
        barrier,
        yellow_s: 3.0,
        all_red_s: 1.0,
        walk_s: 0.0,
        dont_walk_s: 0.0,
        pedestrian_calls_per_h: 0.0,
        recall: Recall::None,
        min_split_s: None,
        inhibits_max: false,
        is_fixed: false,
        end_window_s: None,
    }
}

fn controller(phases: Vec<Phase>, splits_s: &[f64], cycle_s: f64) -> Controller {
    let set = |&split_s: &f64| PhaseTiming {
        split_s,
        min_green_s: None,
        max_green_s: None,
        passage_s: 3.0,
    };
    Controller {
        id: String::new(),
        name: None,
        heads: Vec::new(),
        crossings: Vec::new(),
        is_program: false,
        reference_phases: vec![0],
        reference_point: ReferencePoint::FirstGreen,
        locks: Locks::default(),
        in_force: Timing {
            control: Control::FixedTime,
            cycle_s,
            offset_s: 10.0,
            phases: splits_s.iter().map(set).collect(),
            order: (0..phases.len()).collect(),
        },
        phases,
    }
}

/// Leading left turns 0 and 2, through phases 1 and 3, and a side street 4. The left turn of phase 0 is
/// also permitted in phase 3, against the traffic of phase 1.
fn dual_ring() -> (Controller, Vec<Conflict>) {
    let phases = vec![phase(1, 1), phase(1, 1), phase(2, 1), phase(2, 1), phase(1, 2)];
    let mut own = controller(phases, &[15.0, 35.0, 15.0, 35.0, 30.0], 80.0);
    own.heads = (0..5).map(|phase| Head { protected: vec![phase], ..Head::default() }).collect();
    own.heads[0].permitted = vec![3];
    (own, vec![Conflict { head: 0, other: 1, yields: true, is_across_oncoming: true }])
}

/// Two greens, each with its yellow. A crossing of 18 m is green in the first.
fn program() -> (Controller, Vec<Conflict>) {
    let stage = |is_fixed| Phase { yellow_s: 0.0, all_red_s: 0.0, is_fixed, ..phase(1, 1) };
    let mut own =
        controller([false, true, false, true].map(stage).into(), &[27.0, 3.0, 27.0, 3.0], 60.0);
    own.is_program = true;
    own.crossings = vec![Crossing { length_m: 18.0, phases: vec![0] }];
    (own, Vec::new())
}

fn broken(
    (own, conflicts): &(Controller, Vec<Conflict>),
    change: impl FnOnce(&mut Timing),
) -> Option<Rule> {
    let mut timing = own.in_force.clone();
    change(&mut timing);
    let (controllers, plan) = (std::slice::from_ref(own), Plan { timings: vec![timing] });
    check(controllers, std::slice::from_ref(conflicts), &plan, &[], 5.0)
        .err()
        .map(|violation| violation.rule)
}

fn splits(splits_s: &'static [f64], cycle_s: f64) -> impl FnOnce(&mut Timing) {
    move |timing| {
        timing
            .phases
            .iter_mut()
            .zip(splits_s)
            .for_each(|(phase, &split_s)| phase.split_s = split_s);
        timing.cycle_s = cycle_s;
    }
}

#[test]
fn a_plan_that_keeps_every_rule_passes() {
    assert_eq!(broken(&dual_ring(), splits(&[9.0, 31.0, 12.0, 28.0, 20.0], 60.0)), None);
    assert_eq!(broken(&program(), splits(&[15.0, 3.0, 5.0, 3.0], 26.0)), None);
}

#[test]
fn every_phase_is_there_once_and_every_time_is_a_number() {
    assert_eq!(broken(&dual_ring(), |timing| timing.order[1] = 0), Some(Rule::Whole));
    assert_eq!(broken(&dual_ring(), |timing| timing.offset_s = f64::NAN), Some(Rule::Whole));
}

#[test]
fn what_is_locked_stays() {
    let locked = |locks| (Controller { locks, ..dual_ring().0 }, Vec::new());
    let [offset, split, order] = [0, 1, 2]
        .map(|lock| locked(Locks { offset: lock == 0, splits: lock == 1, order: lock == 2 }));
    assert_eq!(broken(&offset, |timing| timing.offset_s = 11.0), Some(Rule::Locked));
    assert_eq!(broken(&split, splits(&[16.0, 34.0], 80.0)), Some(Rule::Locked));
    assert_eq!(broken(&order, |timing| timing.order.swap(0, 1)), Some(Rule::Locked));
    assert_eq!(broken(&split, |timing| timing.offset_s = 11.0), None);
}

#[test]
fn a_split_is_at_least_the_lesser_of_its_minimum_and_what_it_had() {
    let mut own = dual_ring();
    assert_eq!(broken(&own, splits(&[8.9, 41.1], 80.0)), Some(Rule::ShortSplit));
    own.0.phases[0].min_split_s = Some(18.0);
    assert_eq!(broken(&own, splits(&[15.0, 36.0, 15.0, 36.0], 81.0)), None);
    assert_eq!(broken(&own, splits(&[14.9, 35.1], 80.0)), Some(Rule::ShortSplit));
}

#[test]
fn a_split_holds_the_walk_and_the_flashing_dont_walk() {
    let mut own = dual_ring();
    (own.0.phases[4].walk_s, own.0.phases[4].dont_walk_s) = (7.0, 14.0);
    assert_eq!(broken(&own, splits(&[15.0, 35.0, 15.0, 35.0, 25.0], 75.0)), None);
    assert_eq!(broken(&own, splits(&[15.0, 35.0, 15.0, 35.0, 24.0], 74.0)), Some(Rule::ShortSplit));
}

#[test]
fn a_yellow_keeps_its_length_and_a_green_its_bounds() {
    let mut own = program();
    assert_eq!(broken(&own, splits(&[26.0, 4.0], 60.0)), Some(Rule::GreenBounds));
    let green = &mut own.0.in_force.phases[2];
    (green.min_green_s, green.max_green_s) = (Some(10.0), Some(40.0));
    assert_eq!(broken(&own, splits(&[27.0, 3.0, 41.0], 74.0)), Some(Rule::GreenBounds));
    assert_eq!(
        broken(&own, |timing| timing.phases[2].min_green_s = Some(9.0)),
        Some(Rule::GreenBounds)
    );
}

#[test]
fn rings_meet_at_barriers() {
    assert_eq!(broken(&dual_ring(), splits(&[15.0, 34.0], 80.0)), Some(Rule::RingsMeet));
}

#[test]
fn splits_add_up_to_the_cycle() {
    assert_eq!(broken(&dual_ring(), |timing| timing.cycle_s = 81.0), Some(Rule::Cycle));
}

#[test]
fn a_signal_runs_its_groups_cycle_or_half_of_it() {
    let (own, conflicts) = dual_ring();
    let plan = Plan { timings: vec![own.in_force.clone()] };
    let within = |cycle_s: f64| {
        let groups = [Group { cycle_s, controllers: vec![0] }];
        check(std::slice::from_ref(&own), std::slice::from_ref(&conflicts), &plan, &groups, 5.0)
            .map_err(|violation| violation.rule)
    };
    assert_eq!([80.0, 160.0, 120.0].map(within), [Ok(()), Ok(()), Err(Rule::GroupCycle)]);
}

#[test]
fn a_programs_states_keep_their_order() {
    assert_eq!(broken(&program(), |timing| timing.order.swap(0, 2)), Some(Rule::ProgramOrder));
}

#[test]
fn a_crossing_keeps_the_time_to_walk_it() {
    assert_eq!(broken(&program(), splits(&[14.0, 3.0, 40.0], 60.0)), Some(Rule::Crossing));
}

#[test]
fn movements_that_cross_do_not_become_green_together() {
    // Phases 0 and 3 are in different rings, and only their times keep them apart.
    let mut apart = (
        dual_ring().0,
        vec![Conflict { head: 0, other: 3, yields: false, is_across_oncoming: false }],
    );
    apart.0.heads[0].permitted.clear();
    assert_eq!(broken(&apart, splits(&[14.0, 36.0], 80.0)), None);
    assert_eq!(broken(&apart, splits(&[16.0, 34.0], 80.0)), Some(Rule::NewConflict));
}

#[test]
fn a_lagging_left_turn_makes_no_yellow_trap() {
    // If phase 2 lags, phase 3 ends while the oncoming phase 1 goes on.
    assert_eq!(broken(&dual_ring(), |timing| timing.order.swap(2, 3)), Some(Rule::YellowTrap));
    let mut protected_only = dual_ring();
    protected_only.0.heads[0].permitted.clear();
    assert_eq!(broken(&protected_only, |timing| timing.order.swap(2, 3)), None);
}
