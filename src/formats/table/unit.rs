//! The units that a heading or a cell may name.

use crate::api::{KM_PER_MILE, KMH_PER_MPS};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Quantity {
    /// In seconds.
    Time,
    /// In metres.
    Length,
    /// In km/h.
    Speed,
    /// In vehicles an hour.
    Flow,
    /// In vehicles a kilometre.
    Density,
    /// In vehicles.
    Count,
    /// As a fraction.
    Share,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Unit {
    pub quantity: Quantity,
    /// One of it, in the quantity's own unit.
    pub factor: f64,
    pub is_us: bool,
}

impl Unit {
    pub const SECONDS: Self = Self::metric(Quantity::Time, 1.0);
    pub const METRES: Self = Self::metric(Quantity::Length, 1.0);
    pub const FEET: Self = Self::us(Quantity::Length, 0.3048);
    pub const KMH: Self = Self::metric(Quantity::Speed, 1.0);
    pub const MPH: Self = Self::us(Quantity::Speed, KM_PER_MILE);
    pub const VPH: Self = Self::metric(Quantity::Flow, 1.0);
    pub const VPKM: Self = Self::metric(Quantity::Density, 1.0);
    pub const VPMI: Self = Self::us(Quantity::Density, 1.0 / KM_PER_MILE);
    pub const VEHICLES: Self = Self::metric(Quantity::Count, 1.0);
    pub const PERCENT: Self = Self::metric(Quantity::Share, 0.01);

    pub const fn metric(quantity: Quantity, factor: f64) -> Self {
        Self { quantity, factor, is_us: false }
    }

    const fn us(quantity: Quantity, factor: f64) -> Self {
        Self { quantity, factor, is_us: true }
    }

    /// The unit that `text` spells, whatever its case, brackets and slashes.
    pub fn named(text: &str) -> Option<Self> {
        const LONGEST: usize = 40;
        if text.is_empty() || text.len() > LONGEST {
            return None;
        }
        let letters = text.chars().filter(|&letter| letter.is_alphanumeric() || letter == '%');
        let name = letters.flat_map(char::to_lowercase).collect::<String>();
        if name == "percent" {
            return Some(Self::PERCENT);
        }
        // Without its `lane`, this would be seconds.
        if name == "lanes" {
            return None;
        }
        let name = name.replace("per", "").replace("lane", "").replace("ln", "");
        let name = name.strip_suffix("pl").unwrap_or(&name);
        let name = name.strip_prefix("in").unwrap_or(name);
        let vehicles = ["vehicles", "vehs", "veh", "pcu", "pc", "kfz", "fz", "vp"];
        if let Some(per) = vehicles
            .iter()
            .find_map(|vehicles| name.strip_prefix(vehicles))
            .filter(|_| name != "pct")
        {
            let (count, span) = per.split_at(per.find(char::is_alphabetic).unwrap_or(per.len()));
            let interval = Self::named(span).filter(|unit| unit.quantity == Quantity::Time);
            return match per {
                "" if name != "vp" => Some(Self::VEHICLES),
                "h" | "hr" | "hour" => Some(Self::VPH),
                "km" => Some(Self::VPKM),
                "mi" | "mile" | "m" if per != "m" || name == "vpm" => Some(Self::VPMI),
                _ => {
                    let seconds = interval?.factor;
                    let count: u16 = if count.is_empty() { 1 } else { count.parse().ok()? };
                    (count > 0).then(|| {
                        Self::metric(Quantity::Flow, 3600.0 / (f64::from(count) * seconds))
                    })
                }
            };
        }
        Some(match name {
            "s" | "sec" | "secs" | "second" | "seconds" | "sek" | "sekunden" | "secondes"
            | "segundos" | "seconden" => Self::SECONDS,
            "ms" if text.contains('/') => Self::metric(Quantity::Speed, KMH_PER_MPS),
            "ms" | "msec" | "milliseconds" => Self::metric(Quantity::Time, 0.001),
            "min" | "mins" | "minute" | "minutes" | "minuten" | "minutos" | "minuti" => {
                Self::metric(Quantity::Time, 60.0)
            }
            "h" | "hr" | "hrs" | "hour" | "hours" | "stunden" | "heures" | "horas" => {
                Self::metric(Quantity::Time, 3600.0)
            }
            "m" | "metres" | "meters" => Self::METRES,
            "km" => Self::metric(Quantity::Length, 1000.0),
            "ft" | "feet" => Self::FEET,
            "mi" | "miles" => Self::us(Quantity::Length, 1000.0 * KM_PER_MILE),
            "kmh" | "kph" | "kmph" | "kmhr" | "kmhour" => Self::KMH,
            "mph" | "mih" | "mihr" | "mileshour" => Self::MPH,
            "mps" => Self::metric(Quantity::Speed, KMH_PER_MPS),
            "fps" | "fts" => Self::us(Quantity::Speed, 0.3048 * KMH_PER_MPS),
            "%" | "pct" => Self::PERCENT,
            _ => return None,
        })
    }
}
