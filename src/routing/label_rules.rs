//! The labels that a request pins or rules out, and the links that each applies to.

use super::failure::{Failure, Reason};
use super::request::{LabelRule, WantedLabel};
use super::rules::Rules;
use super::spot::Spot;
use crate::network::{Direction, Grid, Layer, LinkId, Topology};

/// Half of 50 GHz, in slices.
const DEFAULT_DWDM_M: u16 = 4;

fn dwdm_grids_on(topology: &Topology, links: impl IntoIterator<Item = LinkId>) -> Vec<u16> {
    let spectra = links
        .into_iter()
        .filter_map(|link| topology.link(link).spectrum());
    let mut found = Vec::new();
    for (grid, _) in spectra.flat_map(|spectrum| spectrum.grids()) {
        if let Grid::Dwdm { m } = grid {
            found.push(m);
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// The half spacings of a link's fixed DWDM grids, else those of the network, else that of 50 GHz.
pub fn dwdm_grids(topology: &Topology, link: Option<LinkId>) -> Vec<u16> {
    let mut grids = dwdm_grids_on(topology, link);
    if grids.is_empty() {
        grids = dwdm_grids_on(topology, topology.link_ids());
    }
    if grids.is_empty() {
        grids.push(DEFAULT_DWDM_M);
    }
    grids
}

struct Located<'a> {
    /// `None` is every link.
    spot: Option<Spot>,
    rule: &'a LabelRule,
}

/// The label hops of a request, each with where it applies.
pub struct LabelRules<'a>(Vec<Located<'a>>);

impl<'a> LabelRules<'a> {
    pub fn new(rules: &Rules<'a>) -> Result<Self, Failure> {
        let topology = rules.topology;
        let mut located = Vec::new();
        for rule in &rules.constraints.labels {
            let is_odu = matches!(rule.label, WantedLabel::Odu { .. });
            if is_odu != (topology.layer() == Layer::Otn) {
                let network = topology.name();
                let detail = format!("a label hop is of another layer than network {network}");
                return Err(Failure::new(Reason::NoTopology, detail));
            }
            let spot = match &rule.at {
                Some(place) if rule.excludes => Some(Spot::find_optional(rules.context, place)?),
                Some(place) => Some(Spot::find(topology, place)?),
                None => None,
            };
            located.push(Located { spot, rule });
        }
        Ok(Self(located))
    }

    /// The rules for one direction of `link`.
    pub fn on<'s>(
        &'s self,
        rules: &'s Rules<'_>,
        link: LinkId,
        direction: Direction,
    ) -> impl Iterator<Item = &'a LabelRule> + 's {
        let edge = rules.topology.edge(link);
        let applies = move |located: &&Located<'_>| match &located.spot {
            _ if located.rule.direction != direction => false,
            // A label after the destination belongs to the last link.
            Some(Spot::Node(node)) => {
                edge.from == *node || (edge.to == *node && *node == rules.ends.destination)
            }
            Some(links) => {
                links.is_passed_by(rules.topology, link)
                    || links.is_passed_by(rules.topology, rules.carrying(link, direction))
            }
            None => true,
        };
        self.0.iter().filter(applies).map(|located| located.rule)
    }
}
