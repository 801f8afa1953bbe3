//! Moving LSPs that work: re-optimisation, setting up anew, and making way for protection.

use super::admission::Admission;
use super::{Deferred, Serving, Verdict};
use crate::control::commit::Handover;
use crate::control::needs::Task;
use crate::control::protection::Leg;
use crate::control::search::Method;
use crate::control::spec::{PathRole, PathSpec, SharedSrlgs};
use crate::control::status::Move;
use crate::control::tunnel::Tunnel;
use crate::routing::shared_risk;

impl Serving<'_, '_> {
    /// A move that finds nothing leaves the tunnel as it is.
    pub(super) fn make_move(&mut self) -> Result<Verdict, Deferred> {
        let Some(wanted) = self
            .commit
            .tunnel(self.name)
            .and_then(|tunnel| tunnel.status.pending_move)
        else {
            return Ok(Verdict::Done);
        };
        match wanted {
            Move::Optimize | Move::Repack => self.improve(wanted, Handover::Overlapping)?,
            Move::MakeWay => self.make_way()?,
            Move::Shrink | Move::Resteer | Move::Relabel => {
                self.make_way()?;
                self.improve(wanted, Handover::AtOnce)?;
            }
            Move::Resetup => self.set_up_anew()?,
        }
        if let Some(mut tunnel) = self.commit.tunnel(self.name) {
            tunnel.status.pending_move = None;
            self.commit.settle(self.name, tunnel);
        }
        Ok(Verdict::Done)
    }

    /// The tunnel, if it holds something and is where it should be.
    fn movable(&mut self) -> Option<Tunnel> {
        let mut tunnel = self.commit.tunnel(self.name)?;
        self.prepare(&mut tunnel)
            .ok()
            .filter(|view| view.status.holds_anything())
    }

    fn improve(&mut self, wanted: Move, handover: Handover) -> Result<(), Deferred> {
        let is_disruptive = matches!(wanted, Move::Shrink | Move::Relabel | Move::Repack);
        for leg in Leg::ALL {
            let Some(mut tunnel) = self.movable() else {
                return Ok(());
            };
            let Some((path, lsp)) = tunnel.held(leg) else {
                continue;
            };
            // A failed LSP whose traffic has moved elsewhere is the home to revert to.
            let has_recovery =
                tunnel.spec.protection.is_some() || tunnel.spec.restoration.is_some();
            if path.lockdown || !lsp.is_current() || (has_recovery && !lsp.health.is_up()) {
                continue;
            }
            if wanted == Move::Shrink && lsp.connection.forward.carriers().len() <= 1 {
                continue;
            }
            let Ok(mut demand) = self.demand(&tunnel, path) else {
                continue;
            };
            demand.shares.retain(|id| *id != lsp.id);
            let network = self.commit.state.network_of(&tunnel);
            if network.is_some_and(|network| tunnel.has_fixed_laser(&network.topology)) {
                demand.keep_frequency = lsp.connection.end_centres();
            }
            let method = Method::Improve {
                lsp: lsp.id,
                held: lsp.connection.clone(),
                is_disruptive,
            };
            if let Ok(solution) = self.ask(&demand, method)? {
                self.commit
                    .set_up(&mut tunnel, demand.path(), solution.connection, handover);
                self.commit.settle(self.name, tunnel);
            }
        }
        Ok(())
    }

    fn make_way(&mut self) -> Result<(), Deferred> {
        let Some(mut tunnel) = self.movable() else {
            return Ok(());
        };
        let topology = self
            .commit
            .state
            .network_of(&tunnel)
            .map(|network| &*network.topology);
        let is_unprotected = !tunnel
            .sought(Task::Protection, topology, self.commit.now)
            .is_empty();
        let Some((primary, working)) = tunnel.held(Leg::Working) else {
            return Ok(());
        };
        let can_move = working.is_current()
            && working.is_in_service()
            && tunnel.is_active(working)
            && !primary.lockdown;
        let is_held = |path: &&PathSpec| path.role == PathRole::Protects && !path.compute_only;
        let partner = tunnel.spec.partner_of(primary).filter(is_held);
        let Some(partner) = partner.filter(|_| is_unprotected && can_move) else {
            return Ok(());
        };
        let (Ok(standby), Ok(demand)) =
            (self.demand(&tunnel, partner), self.demand(&tunnel, primary))
        else {
            return Ok(());
        };
        // A pair that shares a risk group is no gain over a standby that does.
        let network = self.commit.state.network_of(&tunnel).cloned();
        let disjointness = partner.disjointness_from(primary, SharedSrlgs::Avoided);
        let is_gain = |Admission { solution, .. }: &Admission| {
            let pair = network.as_ref().zip(solution.others.first());
            let shared = pair.and_then(|(network, standby)| {
                shared_risk(
                    &network.topology,
                    &solution.connection,
                    standby,
                    disjointness,
                )
            });
            shared.is_none() || tunnel.lsp(Leg::Protecting).is_none()
        };
        if self.ask(&standby, Method::Route)?.is_err()
            && let Some(admission) = self.pair(&tunnel, &demand, None)?.filter(is_gain)
        {
            self.book(&mut tunnel, demand.path(), admission);
            self.commit.settle(self.name, tunnel);
        }
        Ok(())
    }

    fn set_up_anew(&mut self) -> Result<(), Deferred> {
        let Some(tunnel) = self.movable() else {
            return Ok(());
        };
        let mut afresh = tunnel.clone();
        afresh.status = tunnel.status.cleared();
        afresh.status.network = tunnel.status.network.clone();
        afresh.status.kept_rate = tunnel.min_rate();
        // If nothing is found, the LSPs stay.
        let _ = self.set_up_first_of(afresh, &tunnel.paths_of(Leg::Working))?;
        Ok(())
    }
}
