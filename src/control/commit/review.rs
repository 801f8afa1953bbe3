//! Bringing what a tunnel has into line with its configuration and its network, without a search.

use super::conformity::{Examiner, health};
use super::reassign::reassign;
use super::upset::Review;
use super::work::Commit;
use crate::control::protection::Leg;
use crate::control::search::Demand;
use crate::control::spec::{Kept, Origin};
use crate::control::status::{Health, Move, PathStatus, Standing};
use crate::control::tunnel::Tunnel;
use crate::network::{Name, Topology};

impl Commit<'_> {
    pub fn review(&mut self, name: &Name, review: &Review) {
        let Some(mut tunnel) = self.tunnel(name) else {
            return;
        };
        if let Origin::Kept(kept) = &tunnel.spec.origin {
            if self.is_obsolete(&tunnel, kept) {
                self.put(name, None);
            }
            return;
        }
        if tunnel.spec.is_disabled {
            tunnel.status = tunnel.status.cleared();
        }
        if review.is_timer {
            for path in &mut tunnel.status.paths {
                path.retiring = None;
            }
        }
        if review.has_other_riders {
            // Its paths may now preempt more than they could.
            self.state.watches.remove_all_of(name);
        }
        tunnel
            .status
            .drop_lsps(|lsp| review.severed.contains(&lsp.id));
        if review.is_whole {
            self.examine(name, &mut tunnel, review);
            // The links that it makes inherit from those that it runs over.
            if tunnel.spec.link.is_some() {
                self.stale_links.insert(name.clone());
            }
        }
        self.settle(name, tunnel);
    }

    fn is_obsolete(&self, tunnel: &Tunnel, kept: &Kept) -> bool {
        let Some(network) = self.state.network_of(tunnel) else {
            return true;
        };
        let mut routes = tunnel.status.paths.iter().flat_map(PathStatus::connections);
        kept.expires <= self.now || !routes.all(|route| route.exists_in(&network.topology))
    }

    fn examine(&mut self, name: &Name, tunnel: &mut Tunnel, review: &Review) {
        let Some(network) = self.state.network_of(tunnel).cloned() else {
            tunnel.status.network = None;
            for path in &mut tunnel.status.paths {
                path.planned.clear();
            }
            return;
        };
        let examiner = Examiner::new(&self.state, name, &network, tunnel);
        update_health(tunnel, &network.topology);
        reassign(tunnel, &examiner);
        // Standbys first: where the two clash, the working LSP is the one to stay.
        let mut oversized = Vec::new();
        for leg in Leg::ALL.into_iter().rev() {
            if conform(tunnel, leg, &examiner, review) {
                oversized.push(leg);
            }
        }
        // Giving up carriers interrupts the traffic, so an edit of anything else must not do it.
        let has_new_signal = review.is_edit && tunnel.status.seeks_new_signal;
        if has_new_signal && oversized.iter().any(|leg| !tunnel.runs_at_kept_rate(*leg)) {
            tunnel.status.ask_for(Move::Shrink);
        }
        // An LSP may have another margin or signal now.
        let graded: Vec<_> = tunnel.status.lsps().map(|lsp| lsp.reception).collect();
        self.state.regrade(name, &network.topology, tunnel);
        if review.is_edit || !tunnel.status.lsps().map(|lsp| lsp.reception).eq(graded) {
            update_health(tunnel, &network.topology);
        }
        self.drop_invalid_plans(name, tunnel, examiner.is_in_place());
    }

    fn drop_invalid_plans(&mut self, name: &Name, tunnel: &mut Tunnel, is_in_place: bool) {
        let spec = tunnel.spec.clone();
        for (index, path) in spec.paths.iter().enumerate() {
            let planned = tunnel
                .status
                .of(path)
                .map(|own| own.planned.clone())
                .unwrap_or_default();
            if planned.is_empty() {
                continue;
            }
            let demand = Demand::new(&self.state, name, tunnel, index).filter(|_| is_in_place);
            let mut valid = planned.clone();
            valid.retain(|plan| {
                demand
                    .as_ref()
                    .is_some_and(|demand| demand.is_shown_truly(&self.state, plan))
            });
            if valid.len() < planned.len() {
                tunnel.status.entry(path).planned = valid;
                self.wake_planner(name);
            }
        }
    }
}

fn update_health(tunnel: &mut Tunnel, topology: &Topology) {
    for lsp in tunnel.status.lsps_mut() {
        lsp.health = health(topology, lsp);
    }
}

/// Keeps the LSP of a leg current if it meets its path's constraints, and else marks it for
/// replacement. Returns whether it stays with carriers that it should give up.
fn conform(tunnel: &mut Tunnel, leg: Leg, examiner: &Examiner<'_>, review: &Review) -> bool {
    let Some((path, lsp)) = tunnel.held(leg) else {
        return false;
    };
    let path = path.clone();
    let mut lsp = lsp.clone();
    let conforming = examiner.conforming(tunnel, &path, &lsp);
    // An edit that could not be met and is taken back leaves the LSP as it was.
    let is_oversized = conforming.as_ref().is_some_and(|conforming| {
        conforming.is_oversized && (lsp.is_current() || conforming.lsp.rate < lsp.rate)
    });
    match conforming {
        Some(conforming) => {
            let needs_new_health = !review.is_edit && (!lsp.is_current() || conforming.lsp != lsp);
            lsp = conforming.lsp;
            if needs_new_health && lsp.health != Health::Cut {
                lsp.health = health(examiner.topology(), &lsp);
            }
        }

        None if lsp.is_current() => {
            lsp.standing = Standing::Outdated;
            tunnel.status.entry(&path).fault = None;
        }
        None => {}
    }
    tunnel.status.entry(&path).lsp = Some(lsp);
    is_oversized
}
