//! What a tunnel has. All of this is stored, so that a restart changes nothing.

use std::sync::Arc;

use super::protection::Orders;
use super::reception::{BadRoute, Grade, Reception};
use super::spec::PathSpec;
use super::time::Time;
use crate::network::{
    Connection, Direction, EndCentres, Holder, LinkId, Name, PerDirection, Priority, Route,
    Topology,
};
use crate::physics::{Db, Gbps};
use crate::routing::Failure;

/// How an LSP fares in the network. Best first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Health {
    Good,
    /// It works, but has lost its margin.
    Degraded,
    /// Light arrives, but too poor to be received.
    Failed,
    Cut,
}

impl Health {
    pub fn is_up(self) -> bool {
        self <= Self::Degraded
    }
}

/// How an LSP stands with its tunnel's configuration.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Standing {
    #[default]
    Current,
    /// It no longer meets the configuration, and the search for its replacement has not ended.
    Outdated,
    /// It has no replacement. It stays booked and lit, and goes on carrying its traffic.
    Retained,
}

/// A connection that is booked. A move makes another LSP, so its route and frequency never change.
/// An ODU gets other tributary slots only when the server signal of its link changes.
#[derive(Clone, Debug, PartialEq)]
pub struct Lsp {
    /// Odd. The way back, if any, is shown with the next number.
    pub id: u16,
    pub connection: Arc<Connection>,
    /// The worse of what the model and `reception` say.
    pub health: Health,
    pub reception: PerDirection<Reception>,
    pub standing: Standing,
    pub is_lit: bool,
    /// Its path's, or that of the strongest ODU on it.
    pub hold_priority: Priority,
    /// The `gsnr-margin` of the last configuration that it met.
    pub margin: Db,
    /// What it reserves of its links' bandwidth.
    pub rate: Gbps,
    /// What it carried under the last configuration that it met. Its mode may have gone since.
    pub line_rate: Option<Gbps>,
    /// It is no part of the working and protecting pair, and takes over from them.
    pub is_stand_in: bool,
}

impl Lsp {
    pub fn is_current(&self) -> bool {
        self.standing == Standing::Current
    }

    /// The grade of its worse direction.
    pub fn grade(&self) -> Grade {
        self.reception
            .forward
            .grade
            .max(self.reception.reverse.grade)
    }

    /// Its health by its readings and by the wavelengths under it, without the model.
    pub(super) fn health_by_evidence(&self, topology: &Topology) -> Health {
        let is_degraded = |link: LinkId| topology.link(link).is_on_degraded_wavelength();
        match self.grade() {
            Grade::Good if self.connection.links().any(is_degraded) => Health::Degraded,
            Grade::Good => Health::Good,
            Grade::LacksMargin | Grade::BelowRequired => Health::Degraded,
            Grade::Failed => Health::Failed,
        }
    }

    /// The directions that readings have failed.
    pub(super) fn failed_routes(&self) -> impl Iterator<Item = &Route> {
        let routes = Direction::BOTH.into_iter().zip(self.connection.routes());
        let failed =
            routes.filter(|(direction, _)| self.reception[*direction].grade == Grade::Failed);
        failed.map(|(_, route)| route)
    }

    /// Takes the grade of each direction in which `other` has the same mode and links, since its
    /// readings hold for both.
    pub(super) fn take_grades(
        &mut self,
        topology: &Topology,
        other: &Self,
        other_topology: &Topology,
    ) {
        if self.connection.mode() != other.connection.mode()
            || topology.name() != other_topology.name()
        {
            return;
        }
        for direction in Direction::BOTH {
            let routes = self
                .connection
                .route(direction)
                .zip(other.connection.route(direction));
            let has_same_links = |(route, other_route): (&Route, &Route)| {
                let other_links = other_topology.link_names(other_route.links());
                topology.link_names(route.links()).eq(other_links)
            };
            if routes.is_some_and(has_same_links) {
                self.reception[direction] = other.reception[direction];
            }
        }
    }

    /// Whether it can carry traffic, and is not retained.
    pub fn is_in_service(&self) -> bool {
        self.health.is_up() && self.standing != Standing::Retained
    }

    pub(super) fn holder(&self, tunnel: &Name) -> Holder {
        Holder {
            tunnel: tunnel.clone(),
            lsp: self.id,
            connection: self.connection.clone(),
            signal: self.connection.forward.signal.clone(),
            hold_priority: self.hold_priority,
            lit: self.is_lit,
            rate: self.rate,
            margin: self.margin,
            is_stand_in: self.is_stand_in,
            is_outdated: !self.is_current(),
        }
    }
}

/// Why a path has no route.
#[derive(Clone, Debug, PartialEq)]
pub struct Fault {
    pub failure: Failure,
    pub since: Time,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct PathStatus {
    pub name: Name,
    pub is_secondary: bool,
    /// The reverse path by which a fallback differs from the other forms of its secondary path.
    pub fallback: Option<Name>,
    pub lsp: Option<Lsp>,
    /// The LSP that `lsp` has just replaced. It goes in the next step.
    pub retiring: Option<Lsp>,
    /// Routes that hold nothing: results, or alternatives to the LSP's.
    pub planned: Vec<Arc<Connection>>,
    pub fault: Option<Fault>,
}

impl PathStatus {
    pub fn is_of(&self, path: &PathSpec) -> bool {
        self.name == path.name
            && self.is_secondary == path.is_secondary()
            && self.fallback.as_ref() == path.fallback()
    }

    pub fn lsps(&self) -> impl Iterator<Item = &Lsp> {
        self.lsp.iter().chain(&self.retiring)
    }

    /// The LSP's route, then the planned ones.
    pub fn connections(&self) -> impl Iterator<Item = &Arc<Connection>> {
        let held = self.lsp.iter().map(|lsp| &lsp.connection);
        held.chain(&self.planned)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.lsps().next().is_none() && self.planned.is_empty() && self.fault.is_none()
    }
}

/// A move of LSPs that work. It is made if a search finds a gain. A later kind outranks an earlier.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Move {
    /// To a cheaper route, with the old and the new LSP both lit for a step.
    Optimize,
    /// Onto the best pair, if the working LSP leaves no room for its new protecting path.
    MakeWay,
    /// To fewer carriers, for the LSPs that have more than an edited rate needs.
    Shrink,
    /// To a route that an edited objective prefers.
    Resteer,
    /// To a route, a mode or a slot that an edit prefers.
    Relabel,
    /// To a cheaper route or a better slot, which may overlap the old one.
    Repack,
    /// To whatever a new tunnel would get.
    Resetup,
}

/// A node and the number of one of its transponders.
pub type NumberedTransponder = (Name, u32);

/// All that a tunnel has. Its LSPs are booked in the ledger of `network`, and nowhere else.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Status {
    /// The network of all its LSPs and planned routes.
    pub network: Option<Name>,
    pub paths: Vec<PathStatus>,
    /// The LSP that carries the traffic, or would if it were up. It stays when that LSP is lost,
    /// and so tells that the tunnel has been up.
    pub active: Option<u16>,
    pub last_lsp_id: u16,
    pub orders: Orders,
    /// When the trouble that hold-off times count from began.
    pub troubled_since: Option<Time>,
    pub revert_at: Option<Time>,
    pub reoptimize_at: Option<Time>,
    /// The next time at which something is due.
    pub wake_at: Option<Time>,
    pub preempted_by: Option<Name>,
    pub pending_move: Option<Move>,
    /// The exclusions and wishes that have never named anything. They are taken for misspellings,
    /// while one whose place has been deleted is simply met.
    pub unknown_places: Vec<String>,
    /// The pinned transponders that their nodes list, or once did.
    pub listed_transponders: Vec<NumberedTransponder>,
    /// The line rate that the tunnel keeps, as `control::rate` describes.
    pub kept_rate: Option<Gbps>,
    /// An edit has asked for other ends, modes or another rate, so neither `kept_rate` nor the frequency
    /// binds the next LSP that takes the traffic.
    pub seeks_new_signal: bool,
    /// The frequencies of a working LSP that has been lost, until there is a new one.
    pub last_centres: Option<EndCentres>,
    /// How many active LSPs readings have failed since the receiver last read a signal on any LSP.
    pub failures_in_a_row: PerDirection<u8>,
    pub bad_routes: Vec<BadRoute>,
}

impl Status {
    pub fn lsps(&self) -> impl Iterator<Item = &Lsp> {
        self.paths.iter().flat_map(PathStatus::lsps)
    }

    pub(super) fn lsps_mut(&mut self) -> impl Iterator<Item = &mut Lsp> {
        let paths = self.paths.iter_mut();
        paths.flat_map(|path| path.lsp.iter_mut().chain(&mut path.retiring))
    }

    /// The direction whose receiver has failed on a second route, so that moving again is no use.
    pub fn suspect_receiver(&self) -> Option<Direction> {
        let active = self.active_lsp()?;
        Direction::BOTH.into_iter().find(|direction| {
            self.failures_in_a_row[*direction] >= 2
                && active.reception[*direction].grade == Grade::Failed
        })
    }

    /// Gives each LSP the grades that its path has in `later`, a later version of the tunnel.
    pub(super) fn take_grades(
        &mut self,
        topology: &Topology,
        later: &Self,
        later_topology: &Topology,
    ) {
        for lsp in self.lsps_mut() {
            for other in later.lsps() {
                lsp.take_grades(topology, other, later_topology);
            }
        }
    }

    /// Puts the traffic on the route that it has in `later`, if an LSP is set up there. A route
    /// that has failed counts only for a frozen group.
    pub(super) fn take_active_route(
        &mut self,
        topology: &Topology,
        later: &Self,
        later_topology: &Topology,
    ) {
        let stays = |lsp: &&Lsp| lsp.health.is_up() || later.orders.is_frozen;
        let Some(wanted) = later.active_lsp().filter(stays) else {
            return;
        };
        let is_on_wanted_links = |lsp: &&Lsp| {
            let wanted_links = later_topology.link_names(wanted.connection.links());
            topology.link_names(lsp.connection.links()).eq(wanted_links)
        };
        let held = self.paths.iter().filter_map(|path| path.lsp.as_ref());
        let mut candidates = self.active_lsp().into_iter().chain(held);
        if let Some(lsp) = candidates.find(is_on_wanted_links) {
            self.active = Some(lsp.id);
        }
    }

    pub fn holds_anything(&self) -> bool {
        self.lsps().next().is_some()
    }

    pub fn active_lsp(&self) -> Option<&Lsp> {
        self.lsps().find(|lsp| Some(lsp.id) == self.active)
    }

    /// The one that stands for the tunnel in a report: the active one, or else the first that it
    /// has.
    pub fn shown_connection(&self) -> Option<&Connection> {
        let active = self.active_lsp().map(|lsp| &lsp.connection);
        let first = || self.paths.iter().flat_map(PathStatus::connections).next();
        active.or_else(first).map(|connection| &**connection)
    }

    /// Whether it carries traffic, on an LSP that is not retained.
    pub fn is_in_service(&self) -> bool {
        self.active_lsp().is_some_and(Lsp::is_in_service)
    }

    /// True also on a retained LSP.
    pub fn carries_traffic(&self) -> bool {
        self.active_lsp().is_some_and(|lsp| lsp.health.is_up())
    }

    pub fn of(&self, path: &PathSpec) -> Option<&PathStatus> {
        self.paths.iter().find(|status| status.is_of(path))
    }

    pub fn lsp_of(&self, path: &PathSpec) -> Option<&Lsp> {
        self.of(path)?.lsp.as_ref()
    }

    pub fn faults(&self) -> impl Iterator<Item = &Failure> {
        let faults = self.paths.iter().filter_map(|path| path.fault.as_ref());
        faults.map(|fault| &fault.failure)
    }

    pub(super) fn has_fault_on(&self, path: &PathSpec) -> bool {
        self.of(path).is_some_and(|status| status.fault.is_some())
    }

    pub(super) fn entry(&mut self, path: &PathSpec) -> &mut PathStatus {
        let known = self.paths.iter().position(|status| status.is_of(path));
        let at = known.unwrap_or_else(|| {
            self.paths.reserve_exact(1);
            self.paths.push(PathStatus {
                name: path.name.clone(),
                is_secondary: path.is_secondary(),
                fallback: path.fallback().cloned(),
                ..PathStatus::default()
            });
            self.paths.len() - 1
        });
        &mut self.paths[at]
    }

    /// Lets go of the LSPs that `is_dropped` picks, retiring ones included.
    pub(super) fn drop_lsps(&mut self, is_dropped: impl Fn(&Lsp) -> bool) {
        for path in &mut self.paths {
            for place in [&mut path.lsp, &mut path.retiring] {
                if place.as_ref().is_some_and(&is_dropped) {
                    *place = None;
                }
            }
        }
    }

    /// The status of a tunnel that starts afresh. The commands of operators still stand.
    pub(super) fn cleared(&self) -> Self {
        Self {
            orders: self.orders,
            last_lsp_id: self.last_lsp_id,
            unknown_places: self.unknown_places.clone(),
            listed_transponders: self.listed_transponders.clone(),
            bad_routes: self.bad_routes.clone(),
            ..Self::default()
        }
    }

    pub(super) fn ask_for(&mut self, wanted: Move) {
        self.pending_move = match (self.pending_move, wanted) {
            // Neither of these does the other's work.
            (Some(Move::Resteer), Move::Shrink) | (Some(Move::Shrink), Move::Resteer) => {
                Some(Move::Relabel)
            }
            (pending, _) => pending.max(Some(wanted)),
        };
    }

    pub(super) fn next_lsp_id(&mut self) -> u16 {
        loop {
            self.last_lsp_id = match self.last_lsp_id {
                last if last >= u16::MAX - 2 => 1,
                last => (last + 1) | 1,
            };
            if self.lsps().all(|lsp| lsp.id != self.last_lsp_id) {
                return self.last_lsp_id;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::control::fixtures::{spec, triangle, with_tunnel};

    #[test]
    fn lsp_ids_are_odd_and_wrap_around_those_in_use() {
        let state = with_tunnel(&triangle(), "t", Some(spec(7)));
        let mut status = state.tunnels["t"].status.clone();
        assert_eq!(status.active, Some(1));

        // 65535 is left out, since its way back would have no number.
        status.last_lsp_id = 65531;
        assert_eq!(status.next_lsp_id(), 65533);
        assert_eq!(status.next_lsp_id(), 3);
    }
}
