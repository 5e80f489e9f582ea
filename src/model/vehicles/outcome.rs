//! What a run costs its vehicles: in all, by zone, and by lane group and class.

use super::NONE;

/// A vehicle that waits this long on its way to one signal has stopped. Chosen.
pub const STOP_S: f32 = 4.0;

#[derive(Debug, Clone, Default)]
pub struct Outcome {
    pub vehicles: usize,
    /// Still on the street, or waiting to enter, when the run ended.
    pub unfinished: usize,
    /// The road of each vehicle that was lifted out of a gridlock.
    pub gridlocks: Vec<usize>,
    /// Of all vehicles together. The last zone is the roads that lead to no controller.
    pub zone_losses_s: Vec<f64>,
    /// The loss that no plan changes, which is in no zone.
    pub dawdling_s: f64,
    /// The part of the zones' loss that is spent outside the street.
    pub wait_to_enter_s: f64,
    /// Where the run was recorded, or its engine keeps them.
    pub tallies: Option<Tallies>,
}

/// Some vehicles that passed a stop line, and what they met since the signal before.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Tally {
    pub vehicles: u32,
    pub stops: u32,
    pub loss_s: f64,
}

/// A tally for each lane group and vehicle class.
#[derive(Debug, Clone, Default)]
pub struct Tallies {
    classes: usize,
    /// One more lane group stands for all other places.
    all: Vec<Tally>,
}

/// One vehicle on its way from one signal to the next.
#[derive(Clone, Copy, Default)]
pub struct Approach {
    pub class: u8,
    /// The lane group of its lane if that ends at a signal, and its arrival at that lane's end.
    pub lane_group: u32,
    pub arrives_s: f32,
    waited_s: f32,
    /// In speeding up again.
    lost_s: f32,
}

impl Outcome {
    pub fn loss_s(&self) -> f64 {
        self.zone_losses_s.iter().sum::<f64>() + self.dawdling_s
    }
}

impl Tally {
    pub fn sum(tallies: &[Self]) -> Self {
        tallies.iter().fold(Self::default(), |sum, tally| Self {
            vehicles: sum.vehicles + tally.vehicles,
            stops: sum.stops + tally.stops,
            loss_s: sum.loss_s + tally.loss_s,
        })
    }
}

impl Tallies {
    pub(super) fn new(lane_groups: usize, classes: usize) -> Self {
        Self { classes, all: vec![Tally::default(); (lane_groups + 1) * classes] }
    }

    /// By lane group, and then by class.
    pub fn lane_groups(&self) -> impl Iterator<Item = &[Tally]> {
        self.all[..self.all.len() - self.classes].chunks(self.classes)
    }

    /// At signals and elsewhere.
    pub fn stops(&self) -> u32 {
        Tally::sum(&self.all).stops
    }

    /// Counts a vehicle that leaves its lane. If it has stopped for this signal, returns its wait.
    #[inline(always)]
    pub(super) fn add(&mut self, way: &mut Approach, left_s: f32, lost_s: f32) -> Option<f32> {
        (way.waited_s, way.lost_s) = (way.waited_s + left_s - way.arrives_s, way.lost_s + lost_s);
        if way.lane_group == NONE {
            return None;
        }
        let Approach { class, lane_group, waited_s, lost_s, .. } = *way;
        (way.waited_s, way.lost_s) = (0.0, 0.0);
        let tally = &mut self.all[lane_group as usize * self.classes + usize::from(class)];
        tally.vehicles += 1;
        tally.stops += u32::from(waited_s >= STOP_S);
        tally.loss_s += f64::from(waited_s + lost_s);
        (waited_s >= STOP_S).then_some(waited_s)
    }

    /// Counts a stop after a vehicle's last signal.
    pub(super) fn end_trip(&mut self, way: &Approach) {
        let elsewhere = self.all.len() - self.classes;
        self.all[elsewhere + usize::from(way.class)].stops += u32::from(way.waited_s >= STOP_S);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn waits_add_up_to_the_next_signal_and_count_for_its_lane_group_and_the_class() {
        let (mut tallies, mut bus) = (Tallies::new(2, 2), Approach::default());
        // Waits of 3 and 2 s make one stop. Then 1 s at the next signal, and 6 s after the last.
        for (lane_group, arrives_s, left_s) in
            [(NONE, 10.0, 13.0), (1, 20.0, 22.0), (0, 30.0, 31.0), (NONE, 40.0, 46.0)]
        {
            bus = Approach { class: 1, lane_group, arrives_s, ..bus };
            tallies.add(&mut bus, left_s, 0.5);
        }
        tallies.end_trip(&bus);
        let of_bus = |stops, loss_s| [Tally::default(), Tally { vehicles: 1, stops, loss_s }];
        assert_eq!(Vec::from_iter(tallies.lane_groups()), [of_bus(0, 1.5), of_bus(1, 6.0)]);
        assert_eq!(tallies.stops(), 2);
    }
}
