//! The time-space diagrams of the heaviest routes.

use std::cmp::Reverse;

use super::{Case, Study, reopened};
use crate::api::network::Checked;
use crate::api::network::diagram::{Diagram, along};
use crate::api::{Cancel, Draft, Problem, limits};

const MOST_ROUTES: usize = 6;

pub struct RouteDiagrams {
    pub name: String,
    /// Under each plan, with its name. There is none where the signals do not share a cycle.
    pub diagrams: Vec<(&'static str, Option<Diagram>)>,
}

impl Study<'_> {
    fn place_of(&self, signal: &str) -> usize {
        self.sheets.iter().position(|sheet| sheet.id == signal).unwrap_or(0)
    }

    /// With the report's names for their signals.
    fn networks(&self, case: &Case, cancel: &Cancel) -> Result<Vec<Checked>, Problem> {
        let imported = reopened(case.checked.document.clone(), cancel)?.into_networks();
        let mut networks = imported.map(|imported| imported.networks).unwrap_or_default();
        for signal in networks.iter_mut().flat_map(|network| &mut network.signals) {
            let name = &self.names.controllers[self.place_of(&signal.id)];
            signal.name = Some(name.chars().take(200).collect());
        }
        networks.iter().map(|network| Checked::new(Draft::of(network)?)).collect()
    }

    /// Along the signals at these places, if one of the networks has them all.
    fn diagram(&self, networks: &[Checked], places: &[usize]) -> Option<Diagram> {
        let ids: Vec<&str> = places.iter().map(|&place| &*self.sheets[place].id).collect();
        let mut route =
            networks.iter().find_map(|network| along(network, &ids, self.units).ok())?;
        let number = |at: usize| &self.names.numbers[places[at]];
        route.title = format!("{} to {}", number(0), number(places.len() - 1));
        for (signal, &place) in route.signals.iter_mut().zip(places) {
            let name = signal.name.strip_suffix(&format!(" ({})", signal.id));
            signal.name = self.names.with_number(name.unwrap_or(&signal.name), place);
            signal.id.clone_from(&self.names.numbers[place]);
        }
        Some(Diagram::Route(route))
    }

    /// Those of the last plan that carry most traffic past most signals.
    pub(super) fn routes(&self, cancel: &Cancel) -> Result<Vec<RouteDiagrams>, Problem> {
        let networks = self.cases.iter().map(|case| self.networks(case, cancel));
        let networks: Vec<Vec<Checked>> = networks.collect::<Result<_, _>>()?;
        let mut routes = Vec::new();
        for Checked { document, routes: found, .. } in &networks[networks.len() - 1] {
            for path in found.iter().map(|named| &named.route.forward) {
                let signals = path.links.iter().map(|link| &document.links[link.0].signal);
                let places: Vec<usize> = signals.map(|id| self.place_of(id)).collect();
                routes.push((Reverse((path.flow_vph * (places.len() - 1) as f64) as u64), places));
            }
        }
        routes.retain(|(_, places)| places.len() <= limits::DRAWN_SIGNALS);
        routes.sort();
        let drawn = |(_, places): &(_, Vec<usize>)| {
            cancel.check()?;
            let [from, to] = [0, places.len() - 1].map(|at| &self.names.controllers[places[at]]);
            let cases = self.cases.iter().zip(&networks);
            let diagrams = cases.map(|(case, groups)| (case.name, self.diagram(groups, places)));
            Ok(RouteDiagrams { name: format!("From {from} to {to}"), diagrams: diagrams.collect() })
        };
        routes.iter().take(MOST_ROUTES).map(drawn).collect()
    }
}
