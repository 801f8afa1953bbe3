//! What a path may do without, when nothing meets its whole demand.
//!
//! A standby that shares a duct, or a restoration at a lower rate, is better than none. The tunnel's
//! summary then says that it is unprotected or degraded.

use super::demand::{Demand, suspect_links, to_avoid};
use crate::control::protection::Leg;
use crate::control::spec::SharedSrlgs;
use crate::control::tunnel::Tunnel;
use crate::network::{EndCentres, Topology};
use crate::routing::{Risk, shared_risk};

impl Demand {
    /// The demand itself, and then its weaker forms, in the order in which they are tried.
    /// A tunnel that `has_traffic` may have it in another network, which `tunnel` does not show.
    pub fn with_concessions(
        self,
        tunnel: &Tunnel,
        has_traffic: bool,
        topology: &Topology,
    ) -> Vec<Self> {
        let path = self.path().clone();
        let mut avoid = to_avoid(tunnel, &path, topology, SharedSrlgs::Avoided);
        let mut choices = vec![(avoid.clone(), SharedSrlgs::Avoided)];
        let without_srlgs = to_avoid(tunnel, &path, topology, SharedSrlgs::Allowed);
        if without_srlgs != avoid && self.gains_by_sharing_srlgs(tunnel, topology) {
            avoid = without_srlgs;
            choices.push((avoid, SharedSrlgs::Allowed));
        }

        let mut demands = Vec::new();
        let may_be_slower = self.min_rate.is_some() && self.gains_by_a_lower_rate(tunnel);
        for min_rate in std::iter::once(self.min_rate).chain(may_be_slower.then_some(None)) {
            for suspects in suspect_choices(tunnel, path.leg(), has_traffic, topology) {
                demands.extend(choices.iter().map(|(avoid, shared_srlgs)| Self {
                    avoid: [&avoid[..], &suspects].concat(),
                    avoids_suspect_links: !suspects.is_empty(),
                    shared_srlgs: *shared_srlgs,
                    min_rate,
                    ..self.clone()
                }));
            }
        }
        demands
    }

    /// A standby that is set up and works gains only if it shares a link with the working LSP.
    fn gains_by_sharing_srlgs(&self, tunnel: &Tunnel, topology: &Topology) -> bool {
        let standby = self.path().leg().filter(|leg| *leg != Leg::Working);
        let held = standby.and_then(|leg| tunnel.lsp(leg));
        let held = held.filter(|lsp| lsp.is_current() && !self.replaces_failed(tunnel));
        let Some((held, working)) = held.zip(tunnel.working_connection()) else {
            return true;
        };
        let stated = self
            .path()
            .disjointness_from(tunnel.working_path(), SharedSrlgs::Allowed);
        shared_risk(topology, working, &held.connection, stated).is_some()
    }

    fn gains_by_a_lower_rate(&self, tunnel: &Tunnel) -> bool {
        let held = self.path().leg().and_then(|leg| tunnel.lsp(leg));
        let has_whole_rate_elsewhere =
            tunnel.status.carries_traffic() && !self.path().is_secondary();
        match held {
            Some(lsp) if lsp.is_current() => self.replaces_failed(tunnel),
            Some(lsp) if tunnel.is_too_slow(lsp) => true,
            Some(lsp) if tunnel.is_active(lsp) => !lsp.health.is_up(),
            _ => !has_whole_rate_elsewhere,
        }
    }

    /// Whether it is for a restoration LSP, in place of one that is down while the working LSP is.
    fn replaces_failed(&self, tunnel: &Tunnel) -> bool {
        let is_down = |leg: Leg| tunnel.lsp(leg).is_none_or(|lsp| !lsp.health.is_up());
        self.path().leg() == Some(Leg::Restoring)
            && is_down(Leg::Restoring)
            && is_down(Leg::Working)
    }

    /// The frequencies to try first, so that a tunnel which is rerouted is not retuned without need.
    pub fn preferred_centres(&self, tunnel: &Tunnel) -> Option<EndCentres> {
        if self.keep_frequency.is_some() || tunnel.status.seeks_new_signal {
            return None;
        }
        let centres = |leg: Leg| tunnel.lsp(leg)?.connection.end_centres();
        let of_working = || centres(Leg::Working).or(tunnel.status.last_centres);
        match self.path().leg()? {
            Leg::Working => {
                let standby = tunnel.held(Leg::Protecting).filter(|(path, lsp)| {
                    lsp.is_current() && tunnel.spec.shares_transmitter(self.path(), path)
                });
                standby.map_or_else(of_working, |(_, lsp)| lsp.connection.end_centres())
            }
            Leg::Protecting => centres(Leg::Protecting),
            Leg::Restoring => centres(Leg::Restoring).or_else(of_working),
        }
    }
}

/// Readings do not tell which link is at fault. Where no route avoids them all, one that leaves a
/// single link of the failed routes may still work. An LSP on a failed route can at least be tested.
fn suspect_choices(
    tunnel: &Tunnel,
    leg: Option<Leg>,
    has_traffic: bool,
    topology: &Topology,
) -> Vec<Vec<Risk>> {
    let by_route = suspect_links(tunnel, leg, topology);
    let all = by_route.concat();
    let mut singles = Vec::new();
    if all.iter().any(|link| *link != all[0]) {
        let is_on_each = |link: &&Risk| by_route.iter().all(|links| links.contains(link));
        singles.extend(
            by_route[0]
                .iter()
                .filter(is_on_each)
                .map(|link| vec![link.clone()]),
        );
    }
    let risks_no_traffic = match leg {
        Some(Leg::Restoring) => false,
        Some(Leg::Working) => !has_traffic,
        _ => true,
    };
    let none = (risks_no_traffic && !all.is_empty()).then(Vec::new);
    std::iter::once(all).chain(singles).chain(none).collect()
}
