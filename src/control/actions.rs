//! What an operator can do to a tunnel without changing its configuration.

use std::sync::Arc;

use super::admit::Terms;
use super::session::{Cause, Session};
use super::settle::Visit;
use super::spec::{Duty, Kept, Origin, PathSpec, TunnelSpec};
use super::state::Tunnel;
use super::status::{Command, Health, Lsp, PathStatus, Status};
use crate::network::{Connection, LinkId, Name};
use crate::routing::{Context, Found, attempt};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Action {
    /// A disruptive one may overlap its own old slot, and moves for a better slot alone.
    Reoptimize {
        is_disruptive: bool,
    },
    /// Tear down and set up anew.
    Resetup,
    /// To whichever path of the protection group is not active.
    SwitchPath,
    Order(Command),
    Clear,
    /// Checks that a switch would work, and switches nothing.
    Exercise,
    Freeze(bool),
    LockoutOfNormal(bool),
}

impl Session<'_> {
    /// `Err` says why the action was not carried out.
    pub fn act(&mut self, name: &Name, action: Action) -> Result<(), String> {
        let mut visit =
            Visit::start(self, name).ok_or_else(|| format!("there is no tunnel {name}"))?;
        match action {
            Action::Reoptimize { is_disruptive } => visit.reoptimize(is_disruptive)?,
            Action::Resetup => visit.clear(),
            _ => visit.command(action)?,
        }
        // The visit that follows would end a make-before-break in the same step that began it.
        let is_mid_move = visit
            .status
            .paths
            .iter()
            .any(|path| path.retiring.is_some());
        visit.store();
        if !is_mid_move {
            self.enqueue(
                name,
                Cause {
                    plans: true,
                    ..Cause::default()
                },
            );
        }
        Ok(())
    }

    /// Keeps a computed path in the state, and returns the name of the tunnel that shows it.
    pub fn keep(&mut self, network: &Name, kept: Kept, connections: Vec<Connection>) -> Name {
        let name = self.unused_name("computed");
        let path = PathStatus {
            name: TunnelSpec::IMPLIED_PRIMARY.into(),
            planned: connections.into_iter().map(Arc::new).collect(),
            ..PathStatus::default()
        };
        let status = Status {
            network: Some(network.clone()),
            paths: vec![path],
            wake_at: Some(kept.expires),
            ..Status::default()
        };
        self.state.put(
            &name,
            Some(Tunnel {
                spec: Arc::new(TunnelSpec::of_kept(kept)),
                status,
            }),
        );
        name
    }

    /// Drops the kept results of a transaction. Returns whether there were any.
    pub fn forget(&mut self, transaction: &str) -> bool {
        let is_of = |tunnel: &Tunnel| matches!(&tunnel.spec.origin, Origin::Kept(kept) if kept.transaction.as_deref() == Some(transaction));
        let names: Vec<Name> = self
            .state
            .system_tunnels()
            .filter(|(_, tunnel)| is_of(tunnel))
            .map(|(name, _)| name.clone())
            .collect();
        names.iter().for_each(|name| self.remove(name));
        !names.is_empty()
    }

    pub(super) fn unused_name(&self, kind: &str) -> Name {
        let mut names =
            (1u64..).map(|number| format!("{}{kind}-{number}", TunnelSpec::SYSTEM_PREFIX));
        names
            .find(|name| !self.state.tunnels.contains_key(name.as_str()))
            .unwrap_or_default()
            .into()
    }
}

impl Visit<'_, '_> {
    fn command(&mut self, action: Action) -> Result<(), String> {
        let spec = self.spec.clone();
        let (working, protecting) = (
            self.lsp_with(&spec, |duty| duty == Duty::Primary),
            self.lsp_with(&spec, |duty| duty == Duty::Protects),
        );
        if spec.protection.is_none() {
            return Err("the tunnel has no protection".into());
        }
        if self.status.is_frozen && !matches!(action, Action::Freeze(_)) {
            return Err("the protection group is frozen".into());
        }
        let is_good = |pair: &Option<(&PathSpec, Lsp)>| {
            pair.as_ref()
                .is_some_and(|(_, lsp)| lsp.health == Health::Good)
        };
        let is_on_protecting = protecting
            .as_ref()
            .is_some_and(|(_, lsp)| self.status.active == Some(lsp.id));
        let wanted = match action {
            Action::Freeze(is_frozen) => {
                self.status.is_frozen = is_frozen;
                return Ok(());
            }
            Action::LockoutOfNormal(locks_out) => {
                self.status.locks_out_normal = locks_out;
                return Ok(());
            }
            Action::Clear => {
                // Clearing also ends a wait to revert, and an order's end needs no such wait.
                if self.status.command.take().is_some() || self.status.revert_at.is_some() {
                    self.status.revert_at = Some(self.session.now);
                }
                return Ok(());
            }
            Action::Order(command) => command,
            _ if is_on_protecting => Command::ManualToWorking,
            _ => Command::ManualToProtecting,
        };
        let is_manual = wanted <= Command::ManualToProtecting;
        if self
            .status
            .command
            .is_some_and(|standing| standing > wanted.max(Command::ManualToProtecting))
            || (self.status.locks_out_normal && wanted != Command::LockoutOfProtection)
        {
            return Err("a command of higher priority stands; clear it first".into());
        }
        if is_manual && !(is_good(&working) && is_good(&protecting)) {
            return Err("a path of the protection group has failed or is degraded".into());
        }
        if wanted == Command::Forced && !protecting.is_some_and(|(_, lsp)| lsp.health.is_up()) {
            return Err("the protecting path is not up".into());
        }
        if action != Action::Exercise {
            self.status.command = Some(wanted);
        }
        Ok(())
    }

    pub fn reoptimize_when_due(&mut self) {
        let Some(period) = self
            .spec
            .reoptimize_every
            .filter(|_| self.status.lsps().next().is_some())
        else {
            return self.status.reoptimize_at = None;
        };
        if self
            .status
            .reoptimize_at
            .take_if(|due| *due <= self.session.now)
            .is_some()
        {
            // A locked-down tunnel refuses, and that is as it should be.
            let _ = self.reoptimize(false);
        }
        let due = *self
            .status
            .reoptimize_at
            .get_or_insert(self.session.now + period);
        self.wake_at(due);
    }

    fn reoptimize(&mut self, is_disruptive: bool) -> Result<(), String> {
        let spec = self.spec.clone();
        let held: Vec<(&PathSpec, Lsp)> = spec
            .paths
            .iter()
            .filter_map(|path| Some((path, self.status.lsp_of(path)?.clone())))
            .collect();
        if held.iter().all(|(path, _)| path.lockdown) {
            return Err(if held.is_empty() {
                "the tunnel has no LSP"
            } else {
                "the path is locked down"
            }
            .into());
        }
        // A failed LSP whose traffic has moved elsewhere is the home to revert to.
        let is_home = |lsp: &Lsp| {
            !lsp.health.is_up() && (spec.protection.is_some() || spec.restoration.is_some())
        };
        for (path, lsp) in held
            .iter()
            .filter(|(path, lsp)| !path.lockdown && !is_home(lsp))
        {
            if let Some(connection) = self.better_than(&spec, path, lsp, is_disruptive) {
                self.set_up(path, connection);
            }
        }
        self.light();
        Ok(())
    }

    fn better_than(
        &self,
        spec: &TunnelSpec,
        path: &PathSpec,
        lsp: &Lsp,
        is_disruptive: bool,
    ) -> Option<Connection> {
        let mut beside = self.terms_for(spec, path);
        if self.has_fixed_laser() {
            beside.keep_frequency = Some(lsp.connection.clone());
        }
        let over = Terms {
            avoid: beside.avoid.clone(),
            keep_frequency: beside.keep_frequency.clone(),
            shares: [&beside.shares[..], &[lsp.id]].concat(),
        };
        let search = |terms: &Terms, prefix: &[LinkId]| {
            self.under(terms, None, |context| {
                attempt(Context { prefix, ..context }, &path.request)
            })
            .ok()?
        };
        let route_of = |connection: &Connection| connection.forward.links().collect::<Vec<_>>();
        let (best, in_place) = (
            search(&over, &[])?,
            search(&over, &route_of(&lsp.connection)),
        );
        let is_gain = |found: &Found| {
            let is_other_signal = found.connection.forward.signal != lsp.connection.forward.signal;
            let is_steered = path.request.forward.objective.goal != crate::routing::Goal::LeastCost
                && route_of(&found.connection) != route_of(&lsp.connection);
            in_place.as_ref().is_none_or(|in_place| {
                found.cost < in_place.cost
                    || is_steered
                    || (found.cost == in_place.cost && is_other_signal)
            })
        };
        if is_disruptive {
            return Some(if is_gain(&best) { best } else { in_place? }.connection)
                .filter(|connection| *connection != *lsp.connection);
        }
        // While both are lit, the new LSP is either on the old one's very frequency or clear of it.
        let same_frequency = Terms {
            keep_frequency: Some(lsp.connection.clone()),
            avoid: over.avoid.clone(),
            shares: over.shares.clone(),
        };
        let options = [search(&same_frequency, &[]), search(&beside, &[])];
        options
            .into_iter()
            .flatten()
            .filter(is_gain)
            .min_by_key(|found| found.cost)
            .map(|found| found.connection)
    }
}
