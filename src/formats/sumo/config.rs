//! A `.sumocfg`: the files that it names, and the options that change the traffic.

use super::vocabulary::warn_of_unmodelled;
use super::xml::{Inflater, Visit, is_true, parse_time};
use crate::api::warning::Warnings;
use crate::api::{Cancel, Problem, quoted};
use crate::formats::{File, among};

/// Options in these sections, or that start or end so, change only what SUMO shows or writes.
const HARMLESS_SECTIONS: &str = "output report gui_only random_number traci_server";
const HARMLESS: &str = "-output output-prefix log verbose no-warnings duration-log xml-validation \
    gui- seed random time-to-teleport collision. ignore-route-errors route-steps threads start \
    quit-on-end delay device.emissions device.tripinfo device.fcd waiting-time-memory";

#[derive(Debug, Default)]
pub struct Config {
    pub net: Option<String>,
    pub routes: Vec<String>,
    pub additional: Vec<String>,
    pub(super) begin_s: Option<f64>,
    pub(super) end_s: Option<f64>,
    pub(super) scale: Option<f64>,
    pub(super) are_signals_off: bool,
    pub(super) warnings: Warnings,
}

impl Config {
    pub fn is_one(file: &[u8]) -> bool {
        let head = String::from_utf8_lossy(&file[..file.len().min(4096)]);
        head.contains("<configuration") || head.contains("<sumoConfiguration")
    }

    pub fn read(file: File) -> Result<Self, Problem> {
        let (mut config, mut section) = (Self::default(), String::new());
        Inflater::new(&Cancel::default()).open(file)?.walk(&mut |visit| {
            let Visit::Open(element) = visit else { return Ok(()) };
            if element.depth == 0 && !element.name.to_lowercase().ends_with("configuration") {
                return Err(element.spot.fault(format!("This holds <{}>, and a configuration starts with <configuration>. Give the .sumocfg file here.", element.name)));
            }
            if element.depth == 1 {
                element.name.clone_into(&mut section);
            }
            let Some(value) = element.get("value").or(element.get("v")) else { return Ok(()) };
            let list = || value.split(',').map(str::trim).filter(|name| !name.is_empty()).map(str::to_owned).collect();
            let number = || {
                let wrong = || element.fault("value", format!("Use a number up to 100000000, not {}.", quoted(value)));
                parse_time(value).filter(|number| *number <= 1e8).map(|number| Some(number).filter(|number| *number >= 0.0)).ok_or_else(wrong)
            };
            match element.name {
                "net-file" | "net" | "n" => config.net = Some(value.to_owned()),
                "route-files" | "routes" | "r" => config.routes = list(),
                "additional-files" | "additional" | "a" => config.additional = list(),
                "begin" | "b" => config.begin_s = number()?,
                "end" | "e" => config.end_s = number()?,
                "scale" => config.scale = number()?.map(|scale| scale.min(1e4)),
                "tls.all-off" => config.are_signals_off = is_true(value),
                "step-length" if number()? == Some(1.0) => {}
                name if among(&section, HARMLESS_SECTIONS) || HARMLESS.split(' ').any(|part| name.starts_with(part) || name.ends_with(part)) => {}
                name => warn_of_unmodelled(format!("option {name}"), &mut config.warnings),
            }
            Ok(())
        })?;
        Ok(config)
    }
}
