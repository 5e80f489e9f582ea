//! Writes new offsets as an additional file, to be loaded after the programs that it retimes.

use quick_xml::escape::escape;

use super::Scenario;
use super::net::Net;
use super::programs::Programs;
use super::xml::Inflater;
use crate::api::exchange::NewOffsets;
use crate::api::{Cancel, Problem};
use crate::formats::Exported;
use crate::formats::groups::tidy;

/// The scenario's route files are not read.
pub fn export(
    scenario: Scenario,
    offsets: &NewOffsets,
    stop: &Cancel,
) -> Result<Exported, Problem> {
    let (mut inflater, mut programs) = (Inflater::new(stop), Programs::default());
    Net::read(&inflater.open(scenario.net)?, &mut programs)?;
    for &file in scenario.additional {
        inflater.open(file)?.walk(|visit| programs.visit(&visit))?;
    }
    let timed = || programs.running().filter(|program| program.cycle_s() > 0.0);
    offsets.check_ids(timed().map(|program| program.signal.as_str()))?;

    let mut text = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<additional>\n");
    let mut written = NewOffsets::default();
    for (program, offset_s) in
        timed().filter_map(|program| Some((program, offsets.get(&program.signal)?)))
    {
        let offset_s = tidy(offset_s.rem_euclid(program.cycle_s())).abs() % program.cycle_s();
        written.set(&program.signal, offset_s);
        let (signal, id) = (escape(&program.signal), escape(&program.id));
        text +=
            &format!("    <tlLogic id=\"{signal}\" programID=\"{id}\" offset=\"{offset_s}\"/>\n");
    }
    Ok(Exported { file: (text + "</additional>\n").into(), offsets: written })
}
