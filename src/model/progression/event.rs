//! What each code of the Indiana enumerations (Sturdevant and others 2012, and their 2020
//! revision) means for progression.

use std::fmt;

/// The events that matter, in the order in which they count at equal times.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Its clearance is over, or it is dark.
    Off,
    Green,
    /// Stands in for a yellow that the log lacks.
    GreenEnd,
    Yellow,
    /// Stands in for a red that the log lacks.
    YellowEnd,
    Red,
    DetectorOn,
    DetectorFault,
    /// Flash begins, or the power fails.
    Outage,
    OutageEnd,
    ClockSet,
    /// Preemption, manual control or stop time.
    Interruption,
}

pub enum Meaning {
    Phase(Kind),
    Overlap(Kind),
    Other(Kind),
    /// It changes no green and no arrival, or only through events that are read.
    Harmless,
    /// The enumerations keep it for future use.
    Reserved,
    /// Past the enumerations' range.
    Vendors,
}

impl Meaning {
    /// `parameter` is asked for only where it decides.
    pub fn of<E>(code: u32, parameter: impl FnOnce() -> Result<u32, E>) -> Result<Self, E> {
        /// Clocks are nudged by a second as a matter of routine.
        const LEAST_CORRECTION_S: u32 = 2;
        Ok(match code {
            1 => Self::Phase(Kind::Green),
            7 => Self::Phase(Kind::GreenEnd),
            8 => Self::Phase(Kind::Yellow),
            9 => Self::Phase(Kind::YellowEnd),
            10 => Self::Phase(Kind::Red),
            11 | 12 => Self::Phase(Kind::Off),
            61 => Self::Overlap(Kind::Green),
            63 => Self::Overlap(Kind::Yellow),
            64 => Self::Overlap(Kind::Red),
            65 | 66 => Self::Overlap(Kind::Off),
            82 => Self::Other(Kind::DetectorOn),
            84..=88 => Self::Other(Kind::DetectorFault),
            105 | 107 => Self::Other(Kind::Interruption),
            // NTCIP 1202's flash status, in which 2 is "not in flash".
            173 => match parameter()? {
                0 | 2 => Self::Other(Kind::OutageEnd),
                _ => Self::Other(Kind::Outage),
            },
            178 | 180 => match parameter()? {
                0 => Self::Harmless,
                _ => Self::Other(Kind::Interruption),
            },
            181 => match parameter()? {
                ..LEAST_CORRECTION_S => Self::Harmless,
                _ => Self::Other(Kind::ClockSet),
            },
            182 => Self::Other(Kind::Outage),
            184 => Self::Other(Kind::OutageEnd),
            // Why a green ends; pedestrians; barriers and flashing arrows; calls, holds and omits.
            0 | 2..=6 | 13..=26 | 31..=33 | 41..=56
            // A trailing green; pedestrian overlaps and warning signs; other detector events.
            | 62 | 67..=72 | 81 | 83 | 89..=94
            // The stages of preemption and priority; plans, which the yellows show; the cabinet.
            | 101..=119 | 131..=156 | 171..=179 | 185 | 200..=218 => Self::Harmless,
            ..=255 => Self::Reserved,
            _ => Self::Vendors,
        })
    }
}

/// What shows an approach its green: a phase, or an overlap of phases.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Head {
    pub is_overlap: bool,
    pub number: u32,
}

impl fmt::Display for Head {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} {}", if self.is_overlap { "overlap" } else { "phase" }, self.number)
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Event {
    pub time_us: i64,
    pub kind: Kind,
    pub is_overlap: bool,
    /// The phase or overlap, or the detector's channel.
    pub parameter: u32,
    /// How many quarter hours its clock is ahead of UTC, if the log says.
    pub zone: Option<i8>,
}

impl Event {
    pub fn head(&self) -> Head {
        Head { is_overlap: self.is_overlap, number: self.parameter }
    }
}
