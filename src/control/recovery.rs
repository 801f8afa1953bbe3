//! Which LSP carries the traffic: protection switching, restoration and reversion.

use std::time::Duration;

use super::settle::Visit;
use super::spec::{Duty, PathSpec, Scheme, TunnelSpec};
use super::status::{Command, Health, Lsp};
use crate::routing::recheck;

impl Visit<'_, '_> {
    pub fn lsp_with<'p>(
        &self,
        spec: &'p TunnelSpec,
        has_duty: fn(Duty) -> bool,
    ) -> Option<(&'p PathSpec, Lsp)> {
        spec.paths
            .iter()
            .filter(|path| has_duty(path.duty))
            .find_map(|path| Some((path, self.status.lsp_of(path)?.clone())))
    }

    /// Whether `wait` has passed since the trouble began. If not, the tunnel wakes when it has.
    fn has_waited(&mut self, wait: Duration) -> bool {
        let due = *self.status.troubled_since.get_or_insert(self.session.now) + wait;
        if due > self.session.now {
            self.wake_at(due);
        }
        due <= self.session.now
    }

    pub fn recover(&mut self) {
        let spec = self.spec.clone();
        let working = self
            .lsp_with(&spec, |duty| duty == Duty::Primary)
            .map(|(_, lsp)| lsp);
        let protecting = self
            .lsp_with(&spec, |duty| duty == Duty::Protects)
            .map(|(_, lsp)| lsp);
        let is_down = |lsp: &Option<Lsp>| !lsp.as_ref().is_some_and(|lsp| lsp.health.is_up());
        if spec.protection.is_none() {
            (
                self.status.command,
                self.status.is_frozen,
                self.status.locks_out_normal,
            ) = (None, false, false);
        }
        let is_barred = self.status.locks_out_normal
            || self.status.command == Some(Command::LockoutOfProtection);
        let needs_restoration = spec.restoration.is_some_and(|restoration| {
            is_down(&working) && (restoration.on_any_failure || is_barred || is_down(&protecting))
        });
        if needs_restoration
            && !self.status.is_frozen
            && self.has_waited(
                spec.restoration
                    .map_or(Duration::ZERO, |restoration| restoration.hold_off),
            )
        {
            self.restore(&spec, working.is_some() || self.status.active.is_some());
        }
        let restoring = self.lsp_with(&spec, |duty| matches!(duty, Duty::Restores(_)));
        let standbys = [
            protecting.as_ref().filter(|_| !is_barred),
            restoring.as_ref().map(|(_, lsp)| lsp),
        ];
        let is_waiting = (!self.status.is_frozen || self.status.active_lsp().is_none())
            && self.select(&spec, working.as_ref(), standbys);
        if !is_waiting && !needs_restoration {
            self.status.troubled_since = None;
        }
        if needs_restoration {
            return;
        }
        for path in spec.paths.iter().filter(|path| {
            matches!(
                path.duty,
                Duty::Restores(Scheme::OnFailure | Scheme::Precomputed)
            )
        }) {
            let active = self.status.active;
            let Some(held) = self
                .status
                .paths
                .iter_mut()
                .find(|status| status.is_of(path))
            else {
                continue;
            };
            held.fault.take_if(|_| path.is_implied);
            if let Some(unused) = held.lsp.take_if(|lsp| Some(lsp.id) != active) {
                self.retire(path, unused);
            }
        }
    }

    /// Sets `active`. Returns whether a hold-off time is running.
    fn select(
        &mut self,
        spec: &TunnelSpec,
        working: Option<&Lsp>,
        standbys: [Option<&Lsp>; 2],
    ) -> bool {
        let protecting = standbys[0].filter(|lsp| lsp.health.is_up());
        let are_both_good = [working, standbys[0]]
            .iter()
            .all(|lsp| lsp.is_some_and(|lsp| lsp.health == Health::Good));
        // G.808.1: a failure outranks a manual switch and clears it.
        self.status
            .command
            .take_if(|command| *command <= Command::ManualToProtecting && !are_both_good);
        let ordered = match self.status.command {
            Some(Command::Forced | Command::ManualToProtecting) => protecting,
            Some(Command::ManualToWorking) => working,
            _ => None,
        };
        let mut eligible = [working, standbys[0], standbys[1]].into_iter().flatten();
        let best = eligible
            .clone()
            .min_by_key(|lsp| lsp.health.min(Health::Failed));
        let current = eligible.find(|lsp| Some(lsp.id) == self.status.active);
        let revert_at = self.status.revert_at.take();
        let (Some(current), Some(best), None) = (current, best, ordered) else {
            // With nothing to choose from, `active` still tells that the tunnel has been up.
            self.status.active = ordered.or(best).map(|lsp| lsp.id).or(self.status.active);
            return false;
        };
        let is_restoration =
            |lsp: &Lsp| standbys[1].is_some_and(|restoring| restoring.id == lsp.id);
        let timers = |lsp: &Lsp| match is_restoration(lsp) {
            true => spec
                .restoration
                .map(|restoration| (restoration.hold_off, restoration.wait_to_revert)),
            false => spec
                .protection
                .map(|protection| (protection.hold_off, protection.wait_to_revert)),
        };
        if best.health < current.health && best.health.is_up() {
            let standby = if working.is_some_and(|working| working.id == best.id) {
                current
            } else {
                best
            };
            let may_switch =
                self.has_waited(timers(standby).map_or(Duration::ZERO, |(hold_off, _)| hold_off));
            self.status.active = Some(if may_switch { best.id } else { current.id });
            return !may_switch;
        }
        let home = working.filter(|working| {
            working.id != current.id && working.health.is_up() && working.health <= current.health
        });
        if let Some((home, wait)) =
            home.zip(timers(current).and_then(|(_, wait_to_revert)| wait_to_revert))
        {
            let due = revert_at.unwrap_or(self.session.now + wait);
            if due <= self.session.now {
                self.status.active = Some(home.id);
            } else {
                self.status.revert_at = Some(due);
                self.wake_at(due);
            }
        }
        false
    }

    /// Sets up a restoration LSP, unless there is one that works. A path that is only implied is
    /// for a tunnel that has been up: it must not hide a primary that could never be routed.
    fn restore(&mut self, spec: &TunnelSpec, has_been_up: bool) {
        let primary = self.working_path(spec);
        let mut paths = spec.secondaries_of(primary);
        paths.retain(|path| {
            matches!(path.duty, Duty::Restores(_))
                && !path.compute_only
                && !primary.compute_only
                && (has_been_up || !path.is_implied)
        });
        if paths.iter().any(|path| {
            self.status
                .lsp_of(path)
                .is_some_and(|lsp| lsp.health.is_up())
        }) {
            return;
        }
        paths.iter().for_each(|path| self.tear_down(path));
        for path in paths {
            let terms = self.terms_for(spec, path);
            let planned = self
                .status
                .of(path)
                .and_then(|status| status.planned.first())
                .filter(|_| path.duty == Duty::Restores(Scheme::Precomputed));
            let is_whole = |connection: &&std::sync::Arc<crate::network::Connection>| {
                self.network()
                    .is_some_and(|network| connection.is_intact(&network.topology))
            };
            match planned.filter(is_whole).and_then(|planned| {
                self.under(&terms, None, |context| {
                    Ok(recheck(context, &path.request, planned))
                })
                .ok()?
            }) {
                Some(connection) => return self.set_up(path, connection),
                None if self.establish(path, &terms) => return,
                None => {}
            }
        }
    }
}
