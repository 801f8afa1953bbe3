//! What a tunnel lacks, as a function of its spec and its status.

use super::protection::{Condition, Group, Leg, decide};
use super::reception::Grade;
use super::spec::{Origin, PathRole, PathSpec, Scheme};
use super::status::{Health, Lsp, Standing};
use super::time::Time;
use super::tunnel::Tunnel;
use crate::control::spec::SharedSrlgs;
use crate::network::{Claim, Connection, NodeClaim, Route, Topology};
use crate::routing::{Disjointness, Risk, shared_risk};

/// One kind of thing that a tunnel can lack, in the order in which a tunnel sees to them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Task {
    Working,
    Protection,
    /// A restoration LSP for traffic that needs it now.
    Restoration,
    /// A restoration LSP that is held, dark, in advance.
    Reservation,
    Move,
    /// The routes and the errors that are only shown.
    Plan,
}

impl Task {
    pub const ALL: [Self; 6] = [
        Self::Working,
        Self::Protection,
        Self::Restoration,
        Self::Reservation,
        Self::Move,
        Self::Plan,
    ];
}

/// What a path of a tunnel is used for at present.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Purpose {
    Unused,
    /// It has an LSP, and shows nothing else.
    Held,
    /// An LSP is being sought for it.
    Sought,
    /// It shows routes that it does not hold.
    Shown,
    /// It shows only why a path that is less preferred has the LSP.
    Explained,
}

/// How a standby fails to stand by for the working LSP.
pub enum Misplacement {
    Shares(Risk),
    /// The laser that it shares with the working LSP would need another frequency or mode.
    OtherSignal,
    /// It carries less than the tunnel's rate.
    Slower,
}

impl Misplacement {
    /// Completes a sentence whose subject is the standby.
    pub fn describe(&self, topology: &Topology) -> String {
        match self {
            Self::Shares(risk) => {
                format!("shares {} with the working path", risk.describe(topology))
            }
            Self::OtherSignal => {
                "has another frequency or mode than the laser that it shares".into()
            }
            Self::Slower => "carries less than the tunnel's rate".into(),
        }
    }
}

impl PathSpec {
    pub(super) fn leg(&self) -> Option<Leg> {
        match self.role {
            PathRole::Primary => Some(Leg::Working),
            PathRole::Protects => Some(Leg::Protecting),
            PathRole::Restores(_) => Some(Leg::Restoring),
            PathRole::Idle => None,
        }
    }

    /// Its planned route stays for as long as it is valid. Others follow the best route.
    pub(super) fn is_precomputed(&self) -> bool {
        self.role == PathRole::Restores(Scheme::Precomputed) && !self.compute_only
    }
}

fn first_centres(connection: &Connection) -> Vec<Option<i32>> {
    connection.routes().map(Route::first_centre).collect()
}

impl Tunnel {
    /// The primary path that has the LSP, or else the preferred one.
    pub fn working_path(&self) -> &PathSpec {
        let primaries = || self.spec.paths.iter().filter(|path| !path.is_secondary());
        let holding = primaries().find(|path| self.status.lsp_of(path).is_some());
        holding
            .or_else(|| primaries().find(|path| !path.compute_only))
            .unwrap_or(&self.spec.paths[0])
    }

    /// The route that secondary paths stand by for: the working LSP's, or else the one shown.
    pub(super) fn working_connection(&self) -> Option<&std::sync::Arc<Connection>> {
        self.status.of(self.working_path())?.connections().next()
    }

    /// The paths that may have the LSP of a leg, best first.
    pub(super) fn paths_of(&self, leg: Leg) -> Vec<&PathSpec> {
        let working = self.working_path();
        let mut paths = match leg {
            _ if self.spec.is_disabled || working.compute_only => Vec::new(),
            Leg::Working => self.spec.paths.iter().collect(),
            _ => self.spec.secondaries_of(working),
        };
        paths.retain(|path| path.leg() == Some(leg) && !path.compute_only);
        paths
    }

    pub(super) fn held(&self, leg: Leg) -> Option<(&PathSpec, &Lsp)> {
        let mut paths = self
            .spec
            .paths
            .iter()
            .filter(|path| path.leg() == Some(leg));
        paths.find_map(|path| Some((path, self.status.lsp_of(path)?)))
    }

    /// The protecting and the restoration LSP, each with its path.
    pub(super) fn standbys(&self) -> impl Iterator<Item = (&PathSpec, &Lsp)> {
        let legs = [Leg::Protecting, Leg::Restoring].into_iter();
        legs.filter_map(|leg| self.held(leg))
    }

    pub(super) fn lsp(&self, leg: Leg) -> Option<&Lsp> {
        self.held(leg).map(|(_, lsp)| lsp)
    }

    pub(super) fn is_active(&self, lsp: &Lsp) -> bool {
        self.status.active == Some(lsp.id)
    }

    pub(super) fn is_locked_down(&self) -> bool {
        let mut held = Leg::ALL.into_iter().filter_map(|leg| self.held(leg));
        held.all(|(path, _)| path.lockdown)
    }

    pub(super) fn group(&self) -> Group {
        let is_transceiver_suspect = self.status.suspect_receiver().is_some();
        let condition = |leg: Leg| {
            self.lsp(leg).map(|lsp| match lsp.health {
                Health::Failed | Health::Cut => Condition::Down,
                _ if is_transceiver_suspect => Condition::Down,
                _ if self.is_too_slow(lsp) => Condition::Slower,
                _ if lsp.standing == Standing::Retained => Condition::Retained,
                _ if lsp.grade() == Grade::BelowRequired => Condition::Unconfirmed,
                Health::Degraded => Condition::Degraded,
                Health::Good => Condition::Good,
            })
        };
        let is_active = |leg: &Leg| self.lsp(*leg).is_some_and(|lsp| self.is_active(lsp));
        Group {
            working: condition(Leg::Working),
            protecting: condition(Leg::Protecting),
            restoring: condition(Leg::Restoring),
            protection: self.spec.protection,
            // One that is set to be down has no fault to hold off for.
            restoration: self.spec.restoration.filter(|_| !self.spec.is_disabled),
            active: Leg::ALL.into_iter().find(is_active),
            orders: self.status.orders,
            troubled_since: self.status.troubled_since,
            revert_at: self.status.revert_at,
        }
    }

    pub(super) fn has_fixed_laser(&self, topology: &Topology) -> bool {
        let mut claims = self.status.lsps().flat_map(|lsp| &lsp.connection.claims);
        claims.any(|NodeClaim { node, claim }| {
            let Claim::Transponder { id, .. } = claim else {
                return false;
            };
            let transponder = topology.node(*node).transponder(id);
            transponder.is_some_and(|known| !known.tunable)
        })
    }

    pub(super) fn may_retune(&self, topology: &Topology) -> bool {
        self.spec.may_retune && !self.has_fixed_laser(topology)
    }

    /// Whether a secondary path must be on the frequency of the working path.
    pub(super) fn must_keep_frequency(&self, standby: &PathSpec, topology: &Topology) -> bool {
        let primary = self.working_path();
        match standby.leg() {
            Some(Leg::Restoring) => !self.may_retune(topology),
            Some(Leg::Protecting) => {
                self.spec.shares_transmitter(primary, standby)
                    || (standby.shares_transceiver_with(primary) && self.has_fixed_laser(topology))
            }
            _ => false,
        }
    }

    /// Whether the protecting LSP has another frequency or mode than its laser can give it.
    pub(super) fn is_protection_detuned(&self, topology: &Topology) -> bool {
        let Some(((path, standby), (primary, working))) =
            self.held(Leg::Protecting).zip(self.held(Leg::Working))
        else {
            return false;
        };
        let (standby, working) = (&standby.connection, &working.connection);
        (self.must_keep_frequency(path, topology) && standby.end_centres() != working.end_centres())
            || (self.spec.shares_transmitter(primary, path) && standby.mode() != working.mode())
    }

    /// What the active LSP has in common with a standby that the protection is not to share.
    pub fn risk_shared_with_active(&self, standby: &Lsp, topology: &Topology) -> Option<Risk> {
        let protecting = self.paths_of(Leg::Protecting).into_iter().next()?;
        let disjointness = protecting.disjointness_from(self.working_path(), SharedSrlgs::Avoided);
        let active = &self.status.active_lsp()?.connection;
        shared_risk(topology, active, &standby.connection, disjointness)
    }

    pub fn misplacement_of_protection(&self, topology: &Topology) -> Option<Misplacement> {
        self.misplacement(Leg::Protecting, topology)
    }

    /// Why the LSP of a standby leg is no use where it is, although it meets its own constraints.
    pub(super) fn misplacement(&self, leg: Leg, topology: &Topology) -> Option<Misplacement> {
        let (path, standby) = self.held(leg).filter(|(_, lsp)| lsp.is_current())?;
        let (primary, working) = self
            .held(Leg::Working)
            .filter(|(_, lsp)| lsp.is_current())?;
        let is_detuned = match leg {
            Leg::Protecting => self.is_protection_detuned(topology),
            _ => {
                !self.is_active(standby)
                    && self.must_keep_frequency(path, topology)
                    && first_centres(&standby.connection) != first_centres(&working.connection)
            }
        };
        if is_detuned {
            return Some(Misplacement::OtherSignal);
        }
        let disjointness = path.disjointness_from(primary, SharedSrlgs::Avoided);
        let shared = shared_risk(
            topology,
            &working.connection,
            &standby.connection,
            disjointness,
        );
        let slower = self.is_too_slow(standby).then_some(Misplacement::Slower);
        shared.map(Misplacement::Shares).or(slower)
    }

    /// What of the disjointness that a secondary path asks for holds for this route of it.
    pub fn disjointness(
        &self,
        path: &PathSpec,
        route: &Connection,
        topology: &Topology,
    ) -> Disjointness {
        let Some(working) = self.working_connection().filter(|_| path.is_secondary()) else {
            return Disjointness::default();
        };
        let asked = path.disjointness_from(self.working_path(), SharedSrlgs::Avoided);
        let holds = |kind: Disjointness| shared_risk(topology, working, route, kind).is_none();
        Disjointness {
            link: asked.link && holds(Disjointness::LINK),
            node: asked.node && holds(Disjointness::NODE),
            srlg: asked.srlg && holds(Disjointness::SRLG),
        }
    }

    /// Secondary paths are placed by the working one, so they wait until that has had its answer.
    fn is_working_path_decided(&self) -> bool {
        let working = self.working_path();
        let lsp = self.status.lsp_of(working);
        working.compute_only
            || lsp.is_some_and(Lsp::is_current)
            || self.status.has_fault_on(working)
    }

    /// The paths on which a task is to find an LSP, best first. None if the tunnel has that LSP.
    pub(super) fn sought(
        &self,
        task: Task,
        topology: Option<&Topology>,
        now: Time,
    ) -> Vec<&PathSpec> {
        let has_working = self.lsp(Leg::Working).is_some_and(Lsp::is_current);
        if task == Task::Working && !has_working {
            return self.paths_of(Leg::Working);
        }
        if self.spec.paths.len() == 1 || !self.is_working_path_decided() {
            return Vec::new();
        }
        let is_in_place = |leg: Leg| {
            let is_misplaced =
                topology.is_some_and(|topology| self.misplacement(leg, topology).is_some());
            self.lsp(leg).is_some_and(Lsp::is_current) && !is_misplaced
        };
        let is_reserved = PathSpec::is_reserved_restoration;
        let mut paths;
        // A path that is only implied must not hide a primary that could never be routed.
        match task {
            Task::Protection if !is_in_place(Leg::Protecting) => {
                paths = self.paths_of(Leg::Protecting);
                paths.retain(|path| has_working || !path.is_implied);
            }
            Task::Restoration if self.lacks_restoration(now) => {
                let has_been_up = self.status.active.is_some();
                paths = self.paths_of(Leg::Restoring);
                paths.retain(|path| has_been_up || !path.is_implied);
            }
            Task::Reservation
                if !self.lacks_restoration(now)
                    && !is_in_place(Leg::Restoring)
                    && self
                        .held(Leg::Restoring)
                        .is_none_or(|(path, _)| is_reserved(path)) =>
            {
                paths = self.paths_of(Leg::Restoring);
                paths.retain(|path| is_reserved(path) && (has_working || !path.is_implied));
            }
            _ => paths = Vec::new(),
        }
        paths
    }

    fn lacks_restoration(&self, now: Time) -> bool {
        let is_due =
            || decide(self.group(), now).restores_now && self.status.suspect_receiver().is_none();
        match self.lsp(Leg::Restoring) {
            Some(lsp) if !lsp.is_current() => self.is_active(lsp) || is_due(),
            Some(lsp) => !lsp.health.is_up() && is_due(),
            None => is_due(),
        }
    }

    /// For each path of the spec.
    pub(super) fn purposes(&self, topology: Option<&Topology>, now: Time) -> Vec<Purpose> {
        let sought: Vec<&PathSpec> = Task::ALL
            .into_iter()
            .flat_map(|task| self.sought(task, topology, now))
            .collect();
        let working = self.working_path();
        let secondaries = self.spec.secondaries_of(working);
        let purpose = |path: &PathSpec| {
            let is_among =
                |paths: &[&PathSpec]| paths.iter().any(|other| std::ptr::eq(*other, path));
            let is_planned_ahead =
                path.is_precomputed() || (!path.is_implied && path.role != PathRole::Protects);
            let stands_by = is_among(&secondaries) && (working.compute_only || is_planned_ahead);
            match self.status.lsp_of(path) {
                _ if self.spec.is_disabled => Purpose::Unused,
                _ if is_among(&sought) => Purpose::Sought,
                Some(lsp) if path.alternatives > 1 && lsp.is_current() => Purpose::Shown,
                Some(_) => Purpose::Held,
                None if path.compute_only || stands_by => Purpose::Shown,
                None if self.status.has_fault_on(path) && self.is_passed_over(path) => {
                    Purpose::Explained
                }
                None => Purpose::Unused,
            }
        };
        self.spec.paths.iter().map(purpose).collect()
    }

    /// Whether a path that is less preferred than this one has their leg's LSP.
    fn is_passed_over(&self, path: &PathSpec) -> bool {
        let rivals = path.leg().map(|leg| self.paths_of(leg)).unwrap_or_default();
        let mut later = rivals
            .into_iter()
            .skip_while(|other| !std::ptr::eq(*other, path));
        later.any(|other| self.status.lsp_of(other).is_some())
    }

    /// The paths whose routes or errors `Task::Plan` keeps up to date.
    pub(super) fn to_plan(
        &self,
        topology: Option<&Topology>,
        now: Time,
    ) -> Vec<(&PathSpec, Purpose)> {
        if !self.is_working_path_decided() {
            return Vec::new();
        }
        let has_plan = |path: &PathSpec| {
            self.status
                .of(path)
                .is_some_and(|own| !own.planned.is_empty())
        };
        let is_planned = |(path, purpose): &(&PathSpec, Purpose)| match purpose {
            Purpose::Shown => !(path.is_precomputed() && has_plan(path)),
            Purpose::Explained => true,
            _ => false,
        };
        let paths = self.spec.paths.iter().zip(self.purposes(topology, now));
        paths.filter(is_planned).collect()
    }

    /// The path that a task is mainly about, if the tunnel has need of that task.
    pub(super) fn lacks(
        &self,
        task: Task,
        topology: Option<&Topology>,
        now: Time,
    ) -> Option<&PathSpec> {
        match task {
            _ if matches!(self.spec.origin, Origin::Kept(_)) => None,
            Task::Move => self.status.pending_move.map(|_| self.working_path()),
            Task::Plan => self.to_plan(topology, now).first().map(|(path, _)| *path),
            _ => self.sought(task, topology, now).first().copied(),
        }
    }
}
