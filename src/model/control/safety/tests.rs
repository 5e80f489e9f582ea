//! The safety checker rejects a plan that breaks each rule.

use super::*;
use crate::model::control::*;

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
        reserved_for: None,
        end_window_s: None,
    }
}

fn conflict(heads: [usize; 2], is_permitted_left: bool) -> Conflict {
    Conflict {
        turns: heads,
        heads,
        yields: [is_permitted_left, false],
        is_turning: [is_permitted_left, false],
        is_across_oncoming: is_permitted_left,
        is_from_the_side: false,
        is_tolerable: false,
    }
}

struct Signal {
    controller: Controller,
    in_force: Timing,
    conflicts: Vec<Conflict>,
}

impl Signal {
    fn checker(&self) -> Checker<'_> {
        Checker::new(&self.controller, &self.in_force, &self.conflicts, 5.0)
    }
}

fn fixed_time(phases: Vec<Phase>, splits_s: &[f64], cycle_s: f64) -> Signal {
    let set = |&split_s: &f64| PhaseTiming {
        split_s,
        min_green_s: None,
        max_green_s: None,
        passage_s: 3.0,
    };
    let in_force = Timing {
        control: Control::FixedTime,
        cycle_s,
        offset_s: 10.0,
        phases: splits_s.iter().map(set).collect(),
        order: (0..phases.len()).collect(),
    };
    let controller = Controller {
        id: String::new(),
        name: None,
        heads: Vec::new(),
        crossings: Vec::new(),
        is_program: false,
        reference_phases: vec![0],
        reference_point: ReferencePoint::FirstGreen,
        locks: Locks::default(),
        phases,
    };
    Signal { controller, in_force, conflicts: Vec::new() }
}

/// Leading left turns 0 and 2, through phases 1 and 3, and a side street 4. The left turn of phase 0 is
/// also permitted in phase 3, against the traffic of phase 1.
fn dual_ring() -> Signal {
    let phases = vec![phase(1, 1), phase(1, 1), phase(2, 1), phase(2, 1), phase(1, 2)];
    let mut signal = fixed_time(phases, &[15.0, 35.0, 15.0, 35.0, 30.0], 80.0);
    signal.controller.heads =
        (0..5).map(|phase| Head { protected: vec![phase], ..Head::default() }).collect();
    signal.controller.heads[0].permitted = vec![3];
    Signal { conflicts: vec![conflict([0, 1], true)], ..signal }
}

/// Two greens, each with its yellow. A crossing of 18 m is green in the first.
fn program() -> Signal {
    let stage = |is_fixed| Phase { yellow_s: 0.0, all_red_s: 0.0, is_fixed, ..phase(1, 1) };
    let mut signal =
        fixed_time([false, true, false, true].map(stage).into(), &[27.0, 3.0, 27.0, 3.0], 60.0);
    signal.controller.is_program = true;
    signal.controller.heads =
        [0, 2].map(|phase| Head { protected: vec![phase], ..Head::default() }).into();
    signal.controller.crossings = vec![Crossing { length_m: 18.0, phases: vec![0] }];
    signal
}

fn broken(signal: &Signal, change: impl FnOnce(&mut Timing)) -> Option<Rule> {
    let mut timing = signal.in_force.clone();
    change(&mut timing);
    signal.checker().check(&timing).err()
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
    let locked = |locks| Signal {
        controller: Controller { locks, ..dual_ring().controller },
        conflicts: Vec::new(),
        ..dual_ring()
    };
    let [offset, split, order] = [0, 1, 2]
        .map(|lock| locked(Locks { offset: lock == 0, splits: lock == 1, order: lock == 2 }));
    assert_eq!(broken(&offset, |timing| timing.offset_s = 11.0), Some(Rule::Locked));
    assert_eq!(broken(&split, splits(&[16.0, 34.0], 80.0)), Some(Rule::Locked));
    assert_eq!(broken(&order, |timing| timing.order.swap(0, 1)), Some(Rule::Locked));
    assert_eq!(broken(&split, |timing| timing.offset_s = 11.0), None);
}

#[test]
fn a_split_is_at_least_the_lesser_of_its_minimum_and_what_it_had() {
    let mut signal = dual_ring();
    assert_eq!(broken(&signal, splits(&[8.9, 41.1], 80.0)), Some(Rule::ShortSplit));
    signal.controller.phases[0].min_split_s = Some(18.0);
    assert_eq!(broken(&signal, splits(&[15.0, 36.0, 15.0, 36.0], 81.0)), None);
    assert_eq!(broken(&signal, splits(&[14.9, 35.1], 80.0)), Some(Rule::ShortSplit));
}

#[test]
fn a_split_holds_the_walk_and_the_flashing_dont_walk() {
    let mut signal = dual_ring();
    (signal.controller.phases[4].walk_s, signal.controller.phases[4].dont_walk_s) = (7.0, 14.0);
    assert_eq!(broken(&signal, splits(&[15.0, 35.0, 15.0, 35.0, 25.0], 75.0)), None);
    assert_eq!(
        broken(&signal, splits(&[15.0, 35.0, 15.0, 35.0, 24.0], 74.0)),
        Some(Rule::ShortSplit)
    );
}

#[test]
fn a_yellow_keeps_its_length_and_a_green_its_bounds() {
    let mut signal = program();
    assert_eq!(broken(&signal, splits(&[26.0, 4.0], 60.0)), Some(Rule::GreenBounds));
    let green = &mut signal.in_force.phases[2];
    (green.min_green_s, green.max_green_s) = (Some(10.0), Some(40.0));
    assert_eq!(broken(&signal, splits(&[27.0, 3.0, 41.0], 74.0)), Some(Rule::GreenBounds));
    assert_eq!(
        broken(&signal, |timing| timing.phases[2].min_green_s = Some(9.0)),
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
    let signal = dual_ring();
    let plan = Plan { timings: vec![signal.in_force.clone()] };
    let within = |cycle_s: f64| {
        let groups = [Group { cycle_s, controllers: vec![0] }];
        check(&[signal.checker()], &plan, &groups).map_err(|violation| violation.rule)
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
    let mut apart = Signal { conflicts: vec![conflict([0, 3], false)], ..dual_ring() };
    apart.controller.heads[0].permitted.clear();
    assert_eq!(broken(&apart, splits(&[14.0, 36.0], 80.0)), None);
    assert_eq!(broken(&apart, splits(&[16.0, 34.0], 80.0)), Some(Rule::Conflict));
}

#[test]
fn a_lagging_left_turn_makes_no_yellow_trap() {
    // If phase 2 lags, phase 3 ends while the oncoming phase 1 goes on.
    assert_eq!(broken(&dual_ring(), |timing| timing.order.swap(2, 3)), Some(Rule::YellowTrap));
    let mut protected_only = dual_ring();
    protected_only.controller.heads[0].permitted.clear();
    assert_eq!(broken(&protected_only, |timing| timing.order.swap(2, 3)), None);
}

/// `dual_ring`, coordinated on its through phases.
fn coordinated() -> Signal {
    let mut signal = dual_ring();
    (signal.in_force.control, signal.controller.reference_phases) =
        (Control::Coordinated, vec![1, 3]);
    signal
}

#[test]
fn both_arrows_may_lag_only_where_the_oncoming_green_is_sure_to_end() {
    let lag = |timing: &mut Timing| timing.order = vec![1, 0, 3, 2, 4];
    assert_eq!(broken(&dual_ring(), lag), None);
    // If phase 0 is skipped, the oncoming phase 1 stays green beside the other arrow.
    let mut signal = coordinated();
    assert_eq!(broken(&signal, lag), Some(Rule::YellowTrap));
    signal.controller.phases[0].recall = Recall::Minimum;
    assert_eq!(broken(&signal, lag), None);
    // Running free, either through phase may gap out first.
    signal.in_force.control = Control::Actuated;
    assert_eq!(broken(&signal, lag), Some(Rule::YellowTrap));
}

#[test]
fn a_stage_that_keeps_only_the_oncoming_green_is_a_trap() {
    let mut stages = fixed_time(vec![phase(1, 1); 3], &[15.0, 30.0, 30.0], 75.0);
    stages.controller.heads = vec![
        Head { permitted: vec![1], ..Head::default() },
        Head { protected: vec![0, 1], ..Head::default() },
        Head { protected: vec![2], ..Head::default() },
    ];
    let signal = Signal { conflicts: vec![conflict([0, 1], true)], ..stages };
    assert_eq!(broken(&signal, |timing| timing.order.swap(0, 1)), Some(Rule::YellowTrap));
}

#[test]
fn a_hazard_in_force_stays_only_under_the_same_control() {
    let fix = |timing: &mut Timing| timing.control = Control::FixedTime;
    assert_eq!(broken(&coordinated(), fix), None);
    let (mut trapped, mut crossed, mut short) = (coordinated(), coordinated(), coordinated());
    trapped.in_force.order.swap(2, 3);
    crossed.conflicts.push(conflict([1, 3], false));
    short.controller.phases[4].min_split_s = Some(35.0);
    for (signal, rule) in
        [(trapped, Rule::YellowTrap), (crossed, Rule::Conflict), (short, Rule::ShortSplit)]
    {
        assert_eq!(broken(&signal, splits(&[15.0, 40.0, 15.0, 40.0], 85.0)), None);
        assert_eq!(broken(&signal, fix), Some(rule));
    }
}

#[test]
fn a_short_split_may_stay_only_while_its_walk_is_seldom_served() {
    // It has 30 s, and its walk needs 34 s.
    let mut signal = coordinated();
    let side = &mut signal.controller.phases[4];
    (side.walk_s, side.dont_walk_s, side.min_split_s) = (7.0, 23.0, Some(15.0));
    let resplit = || splits(&[15.0, 40.0, 15.0, 40.0, 30.0], 85.0);
    assert_eq!(broken(&signal, resplit()), None);
    let shorter = splits(&[15.0, 36.0, 15.0, 36.0, 29.0], 80.0);
    assert_eq!(broken(&signal, shorter), Some(Rule::ShortSplit));
    signal.controller.phases[4].recall = Recall::Pedestrian;
    assert_eq!(broken(&signal, resplit()), Some(Rule::ShortSplit));
    assert_eq!(broken(&signal, splits(&[15.0, 31.0, 15.0, 31.0, 34.0], 80.0)), None);
    signal.conflicts.clear();
    let hazards = signal.checker().hazards(&signal.in_force);
    assert_eq!(hazards, [Hazard::WalkCut { phase: 4, needed_s: 34.0 }]);
}

#[test]
fn a_phase_without_vehicles_keeps_its_length_its_place_and_its_overlap() {
    // Phase 0 now serves nobody. It runs beside phase 2, and ends before phase 3 starts.
    let mut signal = Signal { conflicts: Vec::new(), ..dual_ring() };
    signal.controller.heads[0].protected.clear();
    assert_eq!(broken(&signal, splits(&[15.0, 40.0, 20.0, 35.0], 85.0)), None);
    assert_eq!(broken(&signal, splits(&[14.0, 36.0], 80.0)), Some(Rule::HeldPhase));
    assert_eq!(broken(&signal, |timing| timing.order.swap(0, 1)), Some(Rule::HeldPhase));
    assert_eq!(broken(&signal, splits(&[15.0, 35.0, 14.0, 36.0], 80.0)), Some(Rule::HeldOverlap));
}

#[test]
fn a_brief_trap_in_force_excuses_no_long_one() {
    // Both arrows lag, and the permitted turn's yellow starts 1 s before the oncoming one.
    let mut signal = dual_ring();
    signal.in_force.order = vec![1, 0, 3, 2, 4];
    signal.controller.phases[3].all_red_s = 2.0;
    assert_eq!(broken(&signal, splits(&[20.0, 30.0, 20.0, 30.0], 80.0)), None);
    assert_eq!(broken(&signal, splits(&[15.0, 35.0, 20.0, 30.0], 80.0)), Some(Rule::YellowTrap));
}
