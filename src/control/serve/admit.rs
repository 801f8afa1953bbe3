//! Finding room for one path, by the least drastic means that will do, and booking it.

use super::admission::Admission;
use super::grooming::Unlit;
use super::{Deferred, Serving};
use crate::control::commit::{Handover, Preemption, drop_leg};
use crate::control::protection::Leg;
use crate::control::search::{Demand, Displacement, Method, Solution, Victim};
use crate::control::spec::{PathRole, PathSpec, Scheme};
use crate::control::tunnel::Tunnel;
use crate::network::{Name, Priority};
use crate::routing::{Failure, Reason};

impl Serving<'_, '_> {
    pub(super) fn admit(
        &mut self,
        view: &Tunnel,
        path: &PathSpec,
    ) -> Result<Result<Admission, Failure>, Deferred> {
        let demand = match self.demand(view, path) {
            Ok(demand) => demand,
            Err(failure) => return Ok(Err(failure)),
        };
        if let Some(solution) = self.precomputed(view, &demand) {
            return Ok(Ok(Admission::of(solution)));
        }
        let alone = self.ask(&demand, Method::Route)?;
        if wants_pair(view, path, alone.is_ok())
            && let Some(admission) = self.pair(view, &demand)?
        {
            return Ok(Ok(admission));
        }
        let failure = match alone {
            Ok(solution) => return Ok(Ok(Admission::of(solution))),
            Err(Some(failure))
                if !matches!(failure.reason, Reason::NoResource | Reason::NoRoute) =>
            {
                return Ok(Err(failure));
            }
            Err(failure) => failure,
        };
        let unlit = match self.make_room(view, &demand)? {
            Ok(admission) => return Ok(Ok(admission)),
            Err(unlit) => unlit,
        };
        let failure = self.explain(&demand, failure)?;
        self.explain_grooming(failure, unlit).map(Err)
    }

    /// For a path that finds nothing free: a new wavelength, a trade, or at last preemption.
    fn make_room(
        &mut self,
        view: &Tunnel,
        demand: &Demand,
    ) -> Result<Result<Admission, Unlit>, Deferred> {
        let unlit = match self.groom(view, demand, Method::Route)? {
            Ok(admission) => return Ok(Ok(admission)),
            Err(unlit) => unlit,
        };
        let is_replacement = !demand.path().is_secondary() && view.lsp(Leg::Working).is_some();
        if is_replacement && let Ok(solution) = self.ask(demand, Method::Swap)? {
            return Ok(Ok(Admission::of(solution)));
        }
        if demand.setup_priority.is_stronger_than(Priority::WEAKEST) {
            if let Ok(solution) = self.ask(demand, Method::Preempt)? {
                return Ok(Ok(Admission::of(solution)));
            }
            if let Ok(admission) = self.groom(view, demand, Method::Preempt)? {
                return Ok(Ok(admission));
            }
        }
        Ok(Err(unlit))
    }

    /// The route that has been shown for a restoration path, if it passes every check now.
    fn precomputed(&self, view: &Tunnel, demand: &Demand) -> Option<Solution> {
        let planned = view.status.of(demand.path())?.planned.first();
        let planned = planned.filter(|_| demand.path().is_precomputed())?;
        let network = self.commit.state.network_of(view)?;
        demand.admit(network, None, planned).map(Solution::of)
    }

    /// The best two routes for a primary path and its partner, which both start afresh.
    pub(super) fn pair(
        &mut self,
        view: &Tunnel,
        primary: &Demand,
    ) -> Result<Option<Admission>, Deferred> {
        let Some(partner) = view.spec.partner_of(primary.path()) else {
            return Ok(None);
        };
        let Some(network) = self.commit.state.network_of(view) else {
            return Ok(None);
        };
        let mut demand = primary.clone();
        demand.avoid.clear();
        demand.shares.extend(
            partner
                .leg()
                .and_then(|leg| view.lsp(leg))
                .map(|lsp| lsp.id),
        );
        let secondary = view.spec.index_of(partner);
        let is_made_in_advance = matches!(
            partner.role,
            PathRole::Restores(Scheme::Reserved | Scheme::Precomputed)
        );
        let method = Method::Pair {
            secondary,
            keeps_frequency: is_made_in_advance && !view.may_retune(&network.topology),
        };
        let solution = self.ask(&demand, method)?.ok();
        Ok(solution.map(|solution| Admission {
            partner: Some(secondary),
            ..Admission::of(solution)
        }))
    }

    /// Books an admission, and in the same step gives up what it replaces. `view` is left to be
    /// settled.
    pub(super) fn book(&mut self, view: &mut Tunnel, path: &PathSpec, admission: Admission) {
        let Admission {
            solution,
            partner,
            wavelength,
        } = admission;
        self.evict(&solution.victims);
        if let Some(wavelength) = wavelength {
            self.light_wavelength(wavelength);
        }
        for Displacement { demand, connection } in solution.displaced {
            if let Some(mut other) = self.commit.tunnel(&demand.tunnel) {
                self.commit
                    .set_up(&mut other, demand.path(), connection, Handover::AtOnce);
                self.commit.settle(&demand.tunnel, other);
            }
        }
        self.commit
            .set_up(view, path, solution.connection, Handover::AtOnce);
        let spec = view.spec.clone();
        let partner = partner.map(|index| &spec.paths[index]);
        // A restoration path is left to its own job, which knows whether it is needed.
        if let Some(partner) = partner.filter(|path| path.role == PathRole::Protects) {
            match solution
                .others
                .into_iter()
                .next()
                .filter(|_| !partner.compute_only)
            {
                Some(connection) => self
                    .commit
                    .set_up(view, partner, connection, Handover::AtOnce),
                None => drop_leg(view, Leg::Protecting),
            }
        }
    }

    pub(super) fn evict(&mut self, victims: &[Victim]) {
        for victim in victims {
            if let Some(mut other) = self.commit.tunnel(&victim.tunnel) {
                other.status.drop_lsps(|lsp| lsp.id == victim.lsp);
                other.status.preempted_by = Some(Name::clone(self.name));
                self.commit.settle(&victim.tunnel, other);
                self.commit.preemptions.push(Preemption {
                    victim: victim.tunnel.clone(),
                    lsp: victim.lsp,
                    by: Name::clone(self.name),
                });
            }
        }
    }
}

/// Whether a primary path should be searched together with its partner.
fn wants_pair(view: &Tunnel, path: &PathSpec, has_route_alone: bool) -> bool {
    let Some(partner) = view.spec.partner_of(path).filter(|_| !path.is_secondary()) else {
        return false;
    };
    match partner
        .leg()
        .and_then(|leg| view.held(leg))
        .filter(|(_, lsp)| lsp.is_current())
    {
        None => has_route_alone,
        // A standby that is in the way moves too, unless it carries the traffic.
        Some((standby, lsp)) => !has_route_alone && !view.is_active(lsp) && !standby.lockdown,
    }
}
