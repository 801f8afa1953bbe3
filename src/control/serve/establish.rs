//! The jobs that give a leg of a tunnel its LSP.

use super::admission::Admission;
use super::{Deferred, Serving, Verdict};
use crate::control::agenda::Cause;
use crate::control::commit::{Review, drop_leg};
use crate::control::needs::{Misplacement, Task};
use crate::control::protection::Leg;
use crate::control::reception::Grade;
use crate::control::search::Method;
use crate::control::spec::{PathRole, PathSpec, Scheme};
use crate::control::status::Standing;
use crate::control::tunnel::Tunnel;
use crate::routing::{Failure, Reason};

/// For each path that was tried, why it has found no room.
type Failures<'p> = Vec<(&'p PathSpec, Failure)>;

fn leg_of(task: Task) -> Leg {
    match task {
        Task::Protection => Leg::Protecting,
        Task::Restoration | Task::Reservation => Leg::Restoring,
        _ => Leg::Working,
    }
}

impl Serving<'_, '_> {
    pub(super) fn establish(&mut self, task: Task) -> Result<Verdict, Deferred> {
        let leg = leg_of(task);
        let is_outdated = |tunnel: &Tunnel| tunnel.lsp(leg).is_some_and(|lsp| !lsp.is_current());
        let stored = self.commit.state.tunnels.get(self.name);
        // What has woken it may have made room for the LSP to stay where it is.
        if self.job.order.cause == Cause::Wake && stored.is_some_and(|tunnel| is_outdated(tunnel)) {
            self.commit.review(self.name, &Review::whole());
        }
        let Some(mut tunnel) = self.commit.tunnel(self.name) else {
            return Ok(Verdict::Done);
        };
        let topology = self
            .commit
            .state
            .network_of(&tunnel)
            .map(|network| network.topology.clone());
        let spec = tunnel.spec.clone();
        let sought = tunnel
            .sought(task, topology.as_deref(), self.commit.now)
            .into_iter();
        let paths: Vec<&PathSpec> = sought
            .map(|path| &spec.paths[spec.index_of(path)])
            .collect();
        if paths.is_empty() {
            return Ok(Verdict::Done);
        }
        let misplacement = match (task, &topology) {
            (Task::Protection | Task::Reservation, Some(topology)) => {
                tunnel.misplacement(leg, topology)
            }
            _ => None,
        };

        let failures = match self.prepare(&mut tunnel) {
            Err(failure) => paths.iter().map(|path| (*path, failure.clone())).collect(),
            Ok(view) => {
                let is_slower = matches!(misplacement, Some(Misplacement::Slower));
                let outcome = match tunnel.held(leg).filter(|_| misplacement.is_some()) {
                    Some((path, _)) if path.lockdown && is_slower => {
                        let failure = Failure::new(Reason::NoRoute, "it is locked down");
                        Err(vec![(&spec.paths[spec.index_of(path)], failure)])
                    }
                    Some((path, lsp)) if !is_slower && (path.lockdown || tunnel.is_active(lsp)) => {
                        self.move_working_aside(view, &spec.paths[spec.index_of(path)])?
                    }
                    _ => self.set_up_first_of(view, &paths)?,
                };
                match outcome {
                    Ok(()) => return Ok(Verdict::Done),
                    Err(failures) => failures,
                }
            }
        };

        if leg == Leg::Restoring && matches!(misplacement, Some(Misplacement::OtherSignal)) {
            drop_leg(&mut tunnel, leg);
            // A path that is locked down has not been searched, and now has nothing to stay on.
            if failures.iter().any(|(path, _)| path.lockdown) {
                self.commit.settle(self.name, tunnel);
                return Ok(Verdict::Done);
            }
        }
        let flaw = misplacement
            .zip(topology)
            .map(|(misplacement, topology)| misplacement.describe(&topology));
        for (path, mut failure) in failures {
            if let Some(flaw) = flaw
                .as_ref()
                .filter(|_| tunnel.status.lsp_of(path).is_some())
            {
                failure.detail = format!("this path {flaw}, and cannot move: {failure}");
            }
            if task == Task::Protection
                && tunnel.lsp(Leg::Working).is_some_and(|lsp| lsp.is_current())
            {
                failure.detail = format!("the tunnel is unprotected: {failure}");
            }
            self.fail(&mut tunnel, path, failure);
        }
        give_up(&mut tunnel, leg);
        self.depend_on_retained_lsps(&tunnel);
        self.commit.settle(self.name, tunnel);
        Ok(Verdict::Waits)
    }

    /// What a neighbour releases may let a retained LSP meet its configuration where it is, also on
    /// links that no search enters, such as those that are cut.
    fn depend_on_retained_lsps(&mut self, tunnel: &Tunnel) {
        let Some(network) = &tunnel.status.network else {
            return;
        };
        for lsp in tunnel.status.lsps().filter(|lsp| !lsp.is_current()) {
            let footprint = self.depend_on(network);
            for link in lsp.connection.links() {
                footprint.busy_links.add(link.0);
            }
            for claim in &lsp.connection.claims {
                footprint.busy_nodes.add(claim.node.0);
            }
        }
    }

    /// Sets up the first path that finds room.
    pub(super) fn set_up_first_of<'p>(
        &mut self,
        mut view: Tunnel,
        paths: &[&'p PathSpec],
    ) -> Result<Result<(), Failures<'p>>, Deferred> {
        let mut failures = Vec::new();
        for path in paths {
            match self.admit(&view, path)? {
                Err(failure) => failures.push((*path, failure)),
                Ok(admission) => {
                    self.book(&mut view, path, admission);
                    for (passed_over, failure) in failures {
                        self.fail(&mut view, passed_over, failure);
                    }
                    self.commit.settle(self.name, view);
                    return Ok(Ok(()));
                }
            }
        }
        Ok(Err(failures))
    }

    /// Where the standby cannot move, the working LSP does, if it is whole and carries nothing.
    fn move_working_aside<'p>(
        &mut self,
        mut view: Tunnel,
        standby: &'p PathSpec,
    ) -> Result<Result<(), Failures<'p>>, Deferred> {
        let movable = view
            .held(Leg::Working)
            .filter(|(path, lsp)| !path.lockdown && lsp.health.is_up() && !view.is_active(lsp));
        if let Some(working) = movable.map(|(path, _)| path)
            && let Ok(mut demand) = self.demand(&view, working)
            && let Some(network) = self.commit.state.network_of(&view)
        {
            let kept = view.status.lsp_of(standby).map(|lsp| &lsp.connection);
            if standby.role == PathRole::Protects
                && view.must_keep_frequency(standby, &network.topology)
            {
                demand.keep_frequency = kept.and_then(|kept| kept.end_centres());
            }
            if view.spec.shares_transmitter(working, standby) {
                demand.keep_mode = kept.and_then(|kept| kept.mode().cloned());
            }
            if let Ok(solution) = self.ask(&demand, Method::Route)?
                && movable.is_some_and(|(_, lsp)| *lsp.connection != solution.connection)
            {
                self.book(&mut view, demand.path(), Admission::of(solution));
                self.commit.settle(self.name, view);
                return Ok(Ok(()));
            }
        }
        let why = if standby.lockdown {
            "it is locked down"
        } else {
            "it carries the traffic"
        };
        Ok(Err(vec![(standby, Failure::new(Reason::NoRoute, why))]))
    }
}

/// What becomes of the LSPs that a job has found no replacement for.
fn give_up(tunnel: &mut Tunnel, leg: Leg) {
    // A restoration LSP that has failed in turn is nobody's home to return to. One that readings
    // have failed stays, since the model would offer its route again.
    if let Some((path, lsp)) = tunnel.held(leg)
        && matches!(
            path.role,
            PathRole::Restores(Scheme::OnFailure | Scheme::Precomputed)
        )
        && !lsp.health.is_up()
        && lsp.grade() != Grade::Failed
    {
        drop_leg(tunnel, leg);
    }
    let own = tunnel.lsp(leg).map(|lsp| lsp.id);
    for lsp in tunnel
        .status
        .paths
        .iter_mut()
        .filter_map(|path| path.lsp.as_mut())
    {
        if !lsp.is_current() && (leg == Leg::Working || own == Some(lsp.id)) {
            lsp.standing = Standing::Retained;
        }
    }
}
