//! Finding routes for the paths that lack one.

use std::sync::Arc;

use super::settle::Visit;
use super::spec::{Duty, PathSpec, Scheme, TunnelSpec};
use crate::network::{Connection, Holder, Layer};
use crate::routing::{
    Apart, Context, Disjointness, Failure, Member, Reason, Risk, alternatives, compute, risks,
    together,
};

/// What a new LSP must respect beside its own request.
#[derive(Default)]
pub(super) struct Terms {
    pub avoid: Vec<Risk>,
    pub keep_frequency: Option<Arc<Connection>>,
    /// The tunnel's own LSPs whose resources it may share.
    pub shares: Vec<u16>,
}

impl Visit<'_, '_> {
    pub fn under<T>(
        &self,
        terms: &Terms,
        also_ignores: Option<&dyn Fn(&Holder) -> bool>,
        run: impl FnOnce(Context<'_>) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let ignores = |holder: &Holder| {
            (terms.shares.contains(&holder.lsp) && holder.tunnel == self.name)
                || also_ignores.is_some_and(|also| also(holder))
        };
        let ignores = (!terms.shares.is_empty() || also_ignores.is_some())
            .then_some(&ignores as &dyn Fn(&Holder) -> bool);
        self.search(ignores, |context| {
            run(Context {
                avoid: &terms.avoid,
                keep_frequency: terms.keep_frequency.as_deref(),
                ..context
            })
        })
    }

    fn risks_of(&self, connection: &Connection, disjointness: Disjointness) -> Vec<Risk> {
        self.network().map_or_else(Vec::new, |network| {
            risks(&network.topology, connection, disjointness)
        })
    }

    /// A primary keeps clear of the secondaries that are set up, and a secondary of the primary.
    pub fn terms_for(&self, spec: &TunnelSpec, path: &PathSpec) -> Terms {
        let primary = if path.is_secondary() {
            self.working_path(spec)
        } else {
            path
        };
        let own = |wanted: fn(Duty) -> bool| {
            spec.paths
                .iter()
                .filter(move |other| wanted(other.duty) && *other != path)
                .filter_map(|other| Some((other, self.status.lsp_of(other)?)))
        };
        let is_restoration = |duty: Duty| matches!(duty, Duty::Restores(_));
        if !path.is_secondary() {
            let avoid = own(|duty| duty != Duty::Primary)
                .flat_map(|(other, lsp)| self.risks_of(&lsp.connection, other.apart_from(primary)))
                .collect();
            return Terms {
                avoid,
                keep_frequency: None,
                shares: own(is_restoration).map(|(_, lsp)| lsp.id).collect(),
            };
        }
        let working = self
            .status
            .of(primary)
            .and_then(|status| status.connections().next());
        let avoid = working.map_or_else(Vec::new, |connection| {
            self.risks_of(connection, path.apart_from(primary))
        });
        if !is_restoration(path.duty) {
            return Terms {
                avoid,
                ..Terms::default()
            };
        }
        let may_retune = spec
            .restoration
            .is_some_and(|restoration| restoration.may_retune)
            && !self.has_fixed_laser();
        let is_taken_over = |(other, lsp): &(&PathSpec, &super::Lsp)| {
            other.duty == Duty::Primary || !lsp.health.is_up()
        };
        Terms {
            avoid,
            keep_frequency: working.filter(|_| !may_retune).cloned(),
            shares: own(|_| true)
                .filter(is_taken_over)
                .map(|(_, lsp)| lsp.id)
                .collect(),
        }
    }

    pub fn has_fixed_laser(&self) -> bool {
        let Some(network) = self.network() else {
            return false;
        };
        let mut claims = self.status.lsps().flat_map(|lsp| &lsp.connection.claims);
        claims.any(|(node, claim)| matches!(claim, crate::network::Claim::Transponder { id, .. } if network.topology.node(*node).transponders.iter().any(|known| known.id == *id && !known.tunable)))
    }

    /// Gives `path` an LSP, by grooming or preemption if need be, or else a fault.
    pub fn establish(&mut self, path: &PathSpec, terms: &Terms) -> bool {
        let mut outcome = self
            .under(terms, None, |context| compute(context, &path.request))
            .map(|found| found.connection);
        let is_otn = self
            .network()
            .is_some_and(|network| network.topology.layer() == Layer::Otn);
        outcome = outcome.or_else(|failure| {
            if is_otn && matches!(failure.reason, Reason::NoResource | Reason::NoRoute) {
                self.groom(path, terms, failure)
            } else {
                Err(failure)
            }
        });
        outcome = outcome.or_else(|failure| {
            if failure.reason == Reason::NoResource {
                self.preempt(path, terms).ok_or(failure)
            } else {
                Err(failure)
            }
        });
        match outcome {
            Ok(connection) => self.set_up(path, connection),
            Err(failure) => self.fail(path, failure),
        }
        self.status.lsp_of(path).is_some()
    }

    /// The best two routes, searched together.
    fn pair(&self, primary: &PathSpec, secondary: &PathSpec) -> Option<[Connection; 2]> {
        let members = [primary, secondary].map(|path| Member {
            request: &path.request,
            tunnel: self.name.clone(),
            keeps_frequency: false,
            needs_own_room: !matches!(path.duty, Duty::Restores(_)),
        });
        let apart = Apart {
            members: [0, 1],
            disjointness: secondary.apart_from(primary),
        };
        let found = self
            .search(None, |context| together(context, &members, &[apart]))
            .ok()?;
        found
            .into_iter()
            .map(|found| found.connection)
            .collect::<Vec<_>>()
            .try_into()
            .ok()
    }

    /// The secondary that a primary must leave room for.
    fn partner<'p>(spec: &'p TunnelSpec, primary: &'p PathSpec) -> Option<&'p PathSpec> {
        spec.secondaries_of(primary)
            .into_iter()
            .filter(|path| path.apart_from(primary).is_any())
            .min_by_key(|path| path.duty != Duty::Protects)
    }

    /// Sets up a primary path, and the secondaries that are to be ready before any failure.
    pub fn admit(&mut self) {
        let spec = self.spec.clone();
        if self.status.lsp_of(self.working_path(&spec)).is_none() {
            let _ = spec
                .paths
                .iter()
                .filter(|path| !path.is_secondary() && !path.compute_only)
                .any(|primary| self.admit_primary(&spec, primary));
        }
        let primary = self.working_path(&spec);
        let has_primary = self.status.lsp_of(primary).is_some();
        for duty in [Duty::Protects, Duty::Restores(Scheme::Reserved)] {
            let mut paths = spec.secondaries_of(primary);
            paths.retain(|path| {
                path.duty == duty
                    && !path.compute_only
                    && !primary.compute_only
                    && (has_primary || !path.is_implied)
            });
            if paths.iter().all(|path| self.status.lsp_of(path).is_none()) {
                let _ = paths
                    .iter()
                    .any(|path| self.establish(path, &self.terms_for(&spec, path)));
            }
        }
    }

    fn admit_primary(&mut self, spec: &TunnelSpec, primary: &PathSpec) -> bool {
        let partner = Self::partner(spec, primary).filter(|_| self.status.lsps().next().is_none());
        let Some((partner, [working, standby])) =
            partner.and_then(|partner| Some((partner, self.pair(primary, partner)?)))
        else {
            return self.establish(primary, &self.terms_for(spec, primary));
        };
        self.set_up(primary, working);
        if partner.duty == Duty::Protects && !partner.compute_only {
            self.set_up(partner, standby);
        }
        true
    }

    /// Moves a tunnel that has just been given a secondary onto the best pair, if its primary is in the way.
    pub fn make_way_for_secondary(&mut self) {
        let spec = self.spec.clone();
        let primary = self.working_path(&spec);
        let Some(partner) = Self::partner(&spec, primary).filter(|partner| {
            partner.duty == Duty::Protects && self.status.lsp_of(partner).is_none()
        }) else {
            return;
        };
        let Some(old) = self
            .status
            .lsp_of(primary)
            .filter(|_| !primary.lockdown && !partner.compute_only)
            .cloned()
        else {
            return;
        };
        let (saved, had_released) = (
            self.session.state.networks.clone(),
            self.session.has_released,
        );
        self.release(&old);
        match self.pair(primary, partner) {
            Some([working, standby]) => {
                self.status.entry(primary).lsp = None;
                self.set_up(primary, working);
                self.set_up(partner, standby);
            }
            None => {
                (self.session.state.networks, self.session.has_released) = (saved, had_released)
            }
        }
    }

    /// Works out the routes that are shown and not held.
    pub fn plan(&mut self, is_stale: bool) {
        let spec = self.spec.clone();
        let working = self.working_path(&spec);
        let secondaries = spec.secondaries_of(working);
        for path in &spec.paths {
            let (has_lsp, is_shown) = (
                self.status.lsp_of(path).is_some(),
                self.status
                    .of(path)
                    .is_some_and(|status| !status.planned.is_empty()),
            );
            let is_planned_ahead =
                !path.is_implied || path.duty == Duty::Restores(Scheme::Precomputed);
            let stands_by = secondaries.contains(&path)
                && (working.compute_only || (is_planned_ahead && path.duty != Duty::Protects));
            let is_needed_now = self.status.troubled_since.is_some()
                && matches!(path.duty, Duty::Restores(_))
                && !is_shown
                && self
                    .status
                    .of(path)
                    .is_some_and(|status| status.fault.is_some());
            if !(if has_lsp {
                path.alternatives > 1
            } else {
                (path.compute_only || stands_by) && !is_needed_now
            }) {
                self.status
                    .paths
                    .iter_mut()
                    .filter(|status| status.is_of(path))
                    .for_each(|status| status.planned.clear());
            } else if is_stale || !is_shown {
                self.plan_one(&spec, path);
            }
        }
    }

    fn plan_one(&mut self, spec: &TunnelSpec, path: &PathSpec) {
        let (mut terms, held) = (
            self.terms_for(spec, path),
            self.status.lsp_of(path).cloned(),
        );
        terms.shares.extend(held.as_ref().map(|lsp| lsp.id));
        let count = usize::from(path.alternatives.max(1));
        let search = |terms: &Terms| {
            self.under(terms, None, |context| {
                alternatives(context, &path.request, count)
            })
        };
        let paired = Self::partner(spec, path)
            .filter(|_| !path.is_secondary() && held.is_none() && count == 1)
            .and_then(|partner| self.pair(path, partner));
        // A restoration route is worth showing only if it differs from the one that it is to replace.
        let elsewhere = || {
            let working = self
                .status
                .of(self.working_path(spec))?
                .connections()
                .next()
                .filter(|_| matches!(path.duty, Duty::Restores(_)))?;
            let avoid = [
                terms.avoid.clone(),
                self.risks_of(working, Disjointness::LINK),
            ]
            .concat();
            search(&Terms {
                avoid,
                keep_frequency: terms.keep_frequency.clone(),
                shares: terms.shares.clone(),
            })
            .ok()
        };
        let connections = match paired {
            Some([own, _]) => Ok(vec![own]),
            None => elsewhere()
                .map_or_else(|| search(&terms), Ok)
                .map(|found| found.into_iter().map(|found| found.connection).collect()),
        };
        match connections {
            Ok(connections) => {
                let others = connections.into_iter().filter(|connection| {
                    held.as_ref().is_none_or(|lsp| {
                        !lsp.connection
                            .forward
                            .links()
                            .eq(connection.forward.links())
                    })
                });
                let entry = self.status.entry(path);
                (entry.planned, entry.fault) = (
                    others
                        .take(count - usize::from(held.is_some()))
                        .map(Arc::new)
                        .collect(),
                    None,
                );
            }
            Err(_) if held.is_some() => self.status.entry(path).planned.clear(),
            Err(failure) => self.fail(path, failure),
        }
    }
}
