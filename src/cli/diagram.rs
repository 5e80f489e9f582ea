//! `platoon diagram`.

use super::files::Output;
use super::flags::DiagramArguments;
use super::input::Input;
use super::{Failure, logs, print};
use crate::api::network::diagram::{DiagramOptions, diagram};
use crate::api::progression::offsets;
use crate::api::street::exchange::Imported;
use crate::api::warning::WarningCode;
use crate::api::{self, Cancel, Code, Draft, Problem};
use crate::formats::street::Source;
use crate::render::Picture;

pub fn run(arguments: &DiagramArguments) -> Result<(), Failure> {
    let input = Input::read(&arguments.input)?;
    let output = arguments.output.as_deref().map(Output::check).transpose()?;
    output.iter().try_for_each(|output| input.keep_from(output))?;
    let svg = draw(&input, arguments).map_err(|problem| input.blame(&problem))?;
    output.map_or_else(|| print(&svg), |output| output.write(svg.as_bytes()))
}

/// Of the offsets in force.
pub fn of_logs(arguments: &DiagramArguments) -> Result<(), Failure> {
    let output = logs::output(arguments.output.as_deref(), arguments.logs.paths())?;
    let imported = arguments.logs.study(offsets::import)?;
    let drawn = imported.networks.first().ok_or_else(|| imported.refusal());
    let drawn = drawn.and_then(|network| diagram(Draft::of(network)?, &options(arguments)));
    let svg = drawn.map_err(|problem| problem.to_string())?.to_svg();
    output.map_or_else(|| print(&svg), |output| output.write(svg.as_bytes()))
}

fn options(arguments: &DiagramArguments) -> DiagramOptions {
    DiagramOptions {
        route: arguments.route.clone(),
        signals: arguments.signals.clone(),
        link: arguments.link.clone(),
        cycles: arguments.cycles,
        units: arguments.units,
    }
}

fn draw(input: &Input, arguments: &DiagramArguments) -> Result<String, Problem> {
    let options = options(arguments);
    let Some(json) = input.json() else {
        let open = |source: Source| source.open_for_offsets(input.options(), &Cancel::default());
        let Imported { networks, warnings, .. } = input.with_source(open)?.into_networks()?;
        if let Some(why) =
            warnings.iter().find(|warning| warning.code == WarningCode::NothingToCoordinate)
        {
            let detail = format!("There is no route to draw. {}", why.message);
            return Err(Problem::new(Code::InvalidRequest, detail));
        }
        let network = networks.get(usize::from(arguments.group) - 1).ok_or_else(|| {
            let detail = format!(
                "There is no group {}; the file has {}. platoon optimize lists them.",
                arguments.group,
                networks.len()
            );
            Problem::new(Code::InvalidRequest, detail)
        })?;
        return Ok(diagram(Draft::of(network)?, &options)?.to_svg());
    };
    let request: serde_json::Value =
        serde_json::from_slice(api::without_byte_order_mark(json)).unwrap_or_default();
    let has = |field: &str| request.get(field).is_some();
    Ok(match (has("flow_vph") || has("counts_veh"), has("greens")) {
        (true, true) => api::link::optimize_link(api::read(json)?)?.to_svg(),
        (true, false) => api::disperse::disperse(api::read(json)?)?.to_svg(),
        (false, _) => diagram(api::read(json)?, &options)?.to_svg(),
    })
}
