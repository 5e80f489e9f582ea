//! The time-space diagrams of the heaviest routes.

use std::cmp::Reverse;

use super::{Case, Study, reopened};
use crate::api::network::diagram::{Diagram, DiagramOptions, diagram};
use crate::api::network::{Checked, NetworkDocument};
use crate::api::{Cancel, Draft, Problem, limits};

const MOST_ROUTES: usize = 6;

pub struct RouteDiagrams {
    pub name: String,
    /// Under each plan, with its name. There is none where the signals do not share a cycle.
    pub diagrams: Vec<(&'static str, Option<Diagram>)>,
}

impl Study<'_> {
    /// With the report's names for their signals. An id may hold a comma, so a place stands in for it.
    fn networks(&self, case: &Case, cancel: &Cancel) -> Result<Vec<NetworkDocument>, Problem> {
        let imported = reopened(case.checked.document.clone(), cancel)?.into_networks();
        let mut networks = imported.map(|imported| imported.networks).unwrap_or_default();
        let place_of = |id: &str| self.sheets.iter().position(|sheet| sheet.id == id).unwrap_or(0);
        for network in &mut networks {
            for signal in &mut network.signals {
                let place = place_of(&signal.id);
                signal.name = Some(self.names.controllers[place].chars().take(200).collect());
                signal.id = place.to_string();
            }
            network
                .links
                .iter_mut()
                .for_each(|link| link.signal = place_of(&link.signal).to_string());
        }
        Ok(networks)
    }

    /// Puts each signal's own number in the place of its stand-in.
    fn numbered(&self, mut diagram: Diagram, title: &str) -> Diagram {
        if let Diagram::Route(route) = &mut diagram {
            route.title = title.into();
            for signal in &mut route.signals {
                let place: usize = signal.id.parse().unwrap_or_default();
                let name = signal.name.strip_suffix(&format!(" ({place})")).unwrap_or(&signal.name);
                signal.name = self.names.with_number(name, place);
                signal.id.clone_from(&self.names.numbers[place]);
            }
        }
        diagram
    }

    /// Those of the last plan that carry most traffic past most signals.
    pub(super) fn routes(&self, cancel: &Cancel) -> Result<Vec<RouteDiagrams>, Problem> {
        let networks = self.cases.iter().map(|case| self.networks(case, cancel));
        let networks: Vec<Vec<NetworkDocument>> = networks.collect::<Result<_, _>>()?;
        let mut routes = Vec::new();
        for network in &networks[networks.len() - 1] {
            for named in Checked::new(Draft::of(network)?)?.routes {
                let path = &named.route.forward;
                let ids: Vec<&str> =
                    path.links.iter().map(|link| &*network.links[link.0].signal).collect();
                routes.push((Reverse((path.flow_vph * (ids.len() - 1) as f64) as u64), ids));
            }
        }
        routes.retain(|(_, ids)| ids.len() <= limits::DRAWN_SIGNALS);
        routes.sort();
        let drawn = |(_, ids): &(_, Vec<&str>)| {
            let options = DiagramOptions {
                signals: Some(ids.join(",")),
                units: Some(self.units),
                ..Default::default()
            };
            let [from, to] = [ids[0], ids[ids.len() - 1]].map(|id| id.parse().unwrap_or_default());
            let title = format!("{} to {}", self.names.numbers[from], self.names.numbers[to]);
            let draw = |groups: &Vec<NetworkDocument>| {
                let network = groups
                    .iter()
                    .find(|group| group.signals.iter().any(|signal| signal.id == ids[0]))?;
                Some(self.numbered(diagram(Draft::of(network).ok()?, &options).ok()?, &title))
            };
            let [from, to] = [from, to].map(|place: usize| &self.names.controllers[place]);
            let diagrams =
                self.cases.iter().map(|case| case.name).zip(networks.iter().map(draw)).collect();
            cancel
                .check()
                .map(|()| RouteDiagrams { name: format!("From {from} to {to}"), diagrams })
        };
        routes.iter().take(MOST_ROUTES).map(drawn).collect()
    }
}
