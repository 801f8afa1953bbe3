//! Finding room for one path, by the least drastic means that will do, and booking it.

use super::admission::Admission;
use super::grooming::Unlit;
use super::{Deferred, Serving};
use crate::control::commit::{Handover, Preemption, drop_leg};
use crate::control::protection::Leg;
use crate::control::search::{Demand, Displacement, Method, Solution, Victim, suspect_links};
use crate::control::spec::{PathRole, PathSpec, Scheme, SharedSrlgs};
use crate::control::tunnel::Tunnel;
use crate::network::{Name, Priority};
use crate::physics::Gbps;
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
        let Some(network) = self.commit.state.network_of(view) else {
            return self.admit_as(view, demand);
        };
        let mut outcome = Err(Failure::cut_short());
        let stored = self.commit.state.tunnels.get(self.name);
        let has_traffic = stored.is_some_and(|tunnel| tunnel.status.carries_traffic());
        for demand in demand.with_concessions(view, has_traffic, &network.topology) {
            outcome = self.admit_as(view, demand)?;
            if outcome.is_ok() {
                break;
            }
        }
        Ok(outcome)
    }

    fn admit_as(
        &mut self,
        view: &Tunnel,
        demand: Demand,
    ) -> Result<Result<Admission, Failure>, Deferred> {
        if let Some(solution) = self.precomputed(view, &demand) {
            return Ok(Ok(Admission::of(solution)));
        }
        let path = demand.path();
        let mut on_same_frequency = Err(None);
        if let Some(centres) = demand.preferred_centres(view) {
            let demand = Demand {
                keep_frequency: Some(centres),
                ..demand.clone()
            };
            on_same_frequency = self.ask(&demand, Method::Route)?;
            if let Ok(alone) = &on_same_frequency {
                if !wants_pair(view, path, true) {
                    return Ok(Ok(Admission::of(alone.clone())));
                }
                if let Some(admission) = self.pair(view, &demand, Some(alone))? {
                    return Ok(Ok(admission));
                }
            }
        }

        // A pair counts for more than the frequency, and the frequency for more than a cheap route.
        let alone = match on_same_frequency {
            Ok(alone) => Ok(alone),
            Err(_) => self.ask(&demand, Method::Route)?,
        };
        if wants_pair(view, path, alone.is_ok())
            && let Some(admission) = self.pair(view, &demand, alone.as_ref().ok())?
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

    /// The best two routes for a primary path and its partner, which both start afresh. `alone` is
    /// the primary's best route by itself, whose rate a new pair is to have.
    pub(super) fn pair(
        &mut self,
        view: &Tunnel,
        primary: &Demand,
        alone: Option<&Solution>,
    ) -> Result<Option<Admission>, Deferred> {
        let partner = view.spec.partner_of(primary.path());
        let Some(partner) = partner.filter(|partner| self.demand(view, partner).is_ok()) else {
            return Ok(None);
        };
        let Some(network) = self.commit.state.network_of(view) else {
            return Ok(None);
        };
        let mut demand = primary.clone();
        let suspects = suspect_links(view, Some(Leg::Working), &network.topology).concat();
        demand.avoid.retain(|risk| suspects.contains(risk));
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
        let topology = network.topology.clone();
        let method = Method::Pair {
            secondary,
            keeps_frequency: (is_made_in_advance || partner.role == PathRole::Protects)
                && view.must_keep_frequency(partner, &topology),
        };

        let mut rates: Vec<Option<Gbps>> = vec![demand.min_rate];
        let first_rate = alone.and_then(|alone| alone.connection.forward.line_rate(&topology));
        if demand.min_rate.is_none() && first_rate.is_some() && view.spec.keeps_rate() {
            rates.insert(0, first_rate);
        }
        let strict = partner.disjointness_from(primary.path(), SharedSrlgs::Avoided);
        let can_concede_srlgs = || {
            strict != partner.disjointness_from(primary.path(), SharedSrlgs::Allowed)
                && topology
                    .link_ids()
                    .any(|link| !topology.link(link).srlgs.is_empty())
        };
        for rate in rates {
            for shared_srlgs in [SharedSrlgs::Avoided, SharedSrlgs::Allowed] {
                if shared_srlgs == SharedSrlgs::Allowed && !can_concede_srlgs() {
                    continue;
                }
                let demand = Demand {
                    min_rate: rate,
                    shared_srlgs,
                    ..demand.clone()
                };
                if let Ok(solution) = self.ask(&demand, method.clone())? {
                    return Ok(Some(Admission {
                        partner: Some(secondary),
                        rate,
                        ..Admission::of(solution)
                    }));
                }
            }
        }
        Ok(None)
    }

    /// Books an admission, and in the same step gives up what it replaces. `view` is left to be
    /// settled.
    pub(super) fn book(&mut self, view: &mut Tunnel, path: &PathSpec, admission: Admission) {
        let Admission {
            solution,
            partner,
            wavelength,
            rate,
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
        let has_rate = view.min_rate().is_some();
        self.commit
            .set_up(view, path, solution.connection, Handover::AtOnce);
        if rate.is_some() && !has_rate {
            view.status.kept_rate = rate;
        }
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
