//! The jobs that give a leg of a tunnel its LSP.

use super::admission::Admission;
use super::{Deferred, Serving, Verdict};
use crate::control::agenda::Cause;
use crate::control::commit::{Review, drop_leg};
use crate::control::needs::{Misplacement, Task};
use crate::control::protection::Leg;
use crate::control::search::Method;
use crate::control::spec::{PathRole, PathSpec, Scheme};
use crate::control::status::Standing;
use crate::control::tunnel::Tunnel;
use crate::network::Topology;
use crate::routing::{Failure, Reason, Risk};

/// For each path that was tried, why it has found no room.
type Failures<'p> = Vec<(&'p PathSpec, Failure)>;

fn leg_of(task: Task) -> Leg {
    match task {
        Task::Protection => Leg::Protecting,
        Task::Restoration | Task::Reservation => Leg::Restoring,
        _ => Leg::Working,
    }
}

fn describe(risk: &Risk, topology: &Topology) -> String {
    match risk {
        Risk::Node(node) => format!("node {}", topology.node(*node).name),
        Risk::Srlg(srlg) => format!("SRLG {srlg}"),
        Risk::Fiber { fiber, .. } => format!("fibre {fiber}"),
        Risk::Link(link) | Risk::OneWay(link) => format!("link {}", topology.fiber_name(*link)),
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
                let outcome = match tunnel.held(leg).filter(|_| misplacement.is_some()) {
                    Some((path, lsp)) if path.lockdown || tunnel.is_active(lsp) => {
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

        let shared = match misplacement.zip(topology) {
            Some((Misplacement::Shares(risk), topology)) => Some(describe(&risk, &topology)),
            Some((Misplacement::OtherFrequency, _)) => {
                drop_leg(&mut tunnel, leg);
                None
            }
            None => None,
        };
        for (path, mut failure) in failures {
            if let Some(shared) = shared
                .as_ref()
                .filter(|_| tunnel.status.lsp_of(path).is_some())
            {
                failure.detail = format!(
                    "this path shares {shared} with the working path, and cannot move: {failure}"
                );
            }
            if task == Task::Protection
                && tunnel.lsp(Leg::Working).is_some_and(|lsp| lsp.is_current())
            {
                failure.detail = format!("the tunnel is unprotected: {failure}");
            }
            self.fail(&mut tunnel, path, failure);
        }
        give_up(&mut tunnel, leg);
        self.commit.settle(self.name, tunnel);
        Ok(Verdict::Waits)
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
            && let Ok(demand) = self.demand(&view, working)
            && let Ok(solution) = self.ask(&demand, Method::Route)?
        {
            self.book(&mut view, demand.path(), Admission::of(solution));
            self.commit.settle(self.name, view);
            return Ok(Ok(()));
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
    // A restoration LSP that has failed in turn is nobody's home to return to.
    if let Some((path, lsp)) = tunnel.held(leg)
        && matches!(
            path.role,
            PathRole::Restores(Scheme::OnFailure | Scheme::Precomputed)
        )
        && !lsp.health.is_up()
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
