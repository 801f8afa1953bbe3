//! Undoing a Set: its configuration, and what that did to the tunnels.
//!
//! Each tunnel that the Set has touched is lifted out of its network and put back as it was before.
//! What has happened for other reasons stays. So a tunnel does not return to a slot that another
//! has been restored into, nor to a route that has been reported cut or measured as dead.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::configure::asks_for_another_signal;
use super::conformity::health;
use super::upset::Review;
use super::work::Commit;
use crate::control::changes::Changes;
use crate::control::load::Stored;
use crate::control::spec::Origin;
use crate::control::status::{Lsp, Status};
use crate::control::tunnel::Tunnel;
use crate::network::{Claim, Connection, Holder, Layer, Name, NodeClaim, Topology};
use crate::routing::{Availability, Budget, Context, harm_of, is_free};

/// A tunnel that the Set has touched.
pub struct Former {
    pub name: Name,
    /// As it was before. `None` if it did not exist.
    pub stored: Option<Stored>,
    /// An operator has given it a command since, which is not the Set's to undo.
    pub keeps_orders: bool,
    /// It has changed only after the Set, and maybe for another reason. While it carries traffic,
    /// it stays as it is, unless it is in the way.
    pub is_bystander: bool,
}

pub struct Rollback {
    /// Back to the configuration as it was.
    pub changes: Changes,
    pub formers: Vec<Former>,
    /// The tunnels that a report or an operator has moved since. They stay where they are.
    pub moved: BTreeSet<Name>,
}

/// A tunnel as it was when the rollback began.
struct Lifted {
    name: Name,
    tunnel: Option<Tunnel>,
    topology: Option<Arc<Topology>>,
    keeps_orders: bool,
    is_bystander: bool,
}

impl Lifted {
    fn had_lsp(&self, lsp: &Lsp) -> bool {
        let mut lsps = self.tunnel.iter().flat_map(|tunnel| tunnel.status.lsps());
        lsps.any(|held| held.id == lsp.id)
    }

    /// Tunnels that have kept their regenerators return first, since those are booked again without
    /// a count. Tunnels that take regenerators back then see what is left of each pool.
    fn turn_to_return(&self, former: Option<&Tunnel>) -> impl Ord + use<> {
        let lsps = former.into_iter().flat_map(|former| former.status.lsps());
        let (kept, released): (Vec<&Lsp>, Vec<&Lsp>) = lsps
            .filter(|lsp| lsp.connection.claims.iter().any(is_of_regenerators))
            .partition(|lsp| self.had_lsp(lsp));
        (kept.is_empty(), !released.is_empty())
    }

    fn carries_traffic(&self) -> bool {
        let tunnel = self.tunnel.as_ref();
        tunnel.is_some_and(|tunnel| tunnel.status.carries_traffic())
    }
}

fn is_of_regenerators(held: &NodeClaim) -> bool {
    matches!(held.claim, Claim::Regenerators(_))
}

impl Commit<'_> {
    pub fn roll_back(&mut self, rollback: Rollback) {
        let Rollback {
            changes,
            formers,
            moved,
        } = rollback;
        let (staying, mut formers): (Vec<Former>, Vec<Former>) = formers
            .into_iter()
            .partition(|former| moved.contains(&former.name));
        // Wavelengths of grooming come last, when the ODUs that are to leave them have left.
        formers.sort_by_key(|former| self.is_groomed(&former.name));
        let mut lifted_tunnels = Vec::new();
        for former in formers {
            if !self.is_groomed(&former.name)
                || former.stored.is_some()
                || self.state.riders(&former.name).is_empty()
            {
                lifted_tunnels.push((self.lift(&former), former.stored));
            }
        }
        self.configure(changes);
        for former in staying {
            self.return_to_former_rate(former);
        }

        let is_upper = |(lifted, stored): &(Lifted, Option<Stored>)| match stored {
            Some(stored) if stored.network.is_some() => self.state.layer_of(stored) == Layer::Otn,
            _ => lifted
                .topology
                .as_ref()
                .is_some_and(|topology| topology.layer() == Layer::Otn),
        };
        let (upper, lower): (Vec<_>, Vec<_>) = lifted_tunnels.into_iter().partition(is_upper);
        let mut displaced = Vec::new();
        for layer in [lower, upper] {
            self.run_reviews_but_of_retained_lsps();
            let mut pending = Vec::new();
            for (lifted, stored) in layer {
                let former = stored.and_then(|stored| self.state.read(stored).ok());
                let former = former.map(|former| self.with_present_grades(former, &lifted));
                pending.push((lifted, former));
            }
            if !moved.is_empty() {
                pending
                    .sort_by_cached_key(|(lifted, former)| lifted.turn_to_return(former.as_ref()));
            }
            // Each tunnel that returns may take the place of a bystander, which then returns too.
            let mut count = usize::MAX;
            while pending.len() < count {
                count = pending.len();
                pending.retain(|(lifted, former)| {
                    let returns = |former: &Tunnel| self.reinstate(lifted, former, &moved);
                    !former.as_ref().is_some_and(returns)
                });
            }
            let mut displaced_here = Vec::new();
            // An ODU that needs other slots must not take those of one that can keep its own.
            pending.sort_by_cached_key(|(lifted, _)| !self.can_keep_active_lsp(lifted));
            for (lifted, former) in pending {
                let is_displaced = lifted.carries_traffic() && !self.can_keep_active_lsp(&lifted);
                self.put_back(&lifted, former.as_ref());
                displaced_here.extend(is_displaced.then_some((lifted, former)));
            }
            displaced.push(displaced_here);
            self.run_reviews();
            self.derive_links();
        }
        // No waiting ODU is to board a wavelength that only the Set has lit.
        self.darken_empty_wavelengths();
        // A wavelength that has returned and gone dark again leaves its slots to those it displaced.
        for layer in displaced.into_iter().filter(|layer| !layer.is_empty()) {
            for (lifted, former) in layer {
                if self.can_keep_active_lsp(&lifted) {
                    self.put_back(&lifted, former.as_ref());
                }
            }
            self.run_reviews();
            self.derive_links();
        }
    }

    /// A retained LSP is reviewed later, since it could take the wider slot that its configuration
    /// asks for from a tunnel that is about to return.
    fn run_reviews_but_of_retained_lsps(&mut self) {
        let can_wait = |(name, review): &(Name, Review)| {
            let mut lsps = self
                .state
                .tunnels
                .get(name)
                .into_iter()
                .flat_map(|tunnel| tunnel.status.lsps());
            !review.is_edit && review.severed.is_empty() && lsps.any(|lsp| !lsp.is_current())
        };
        let (later, now) = std::mem::take(&mut self.reviews)
            .into_iter()
            .partition(can_wait);
        self.reviews = now;
        self.run_reviews();
        self.reviews = later;
    }

    /// A tunnel that stays where it is gets its former rate back, if the Set has asked for another.
    fn return_to_former_rate(&mut self, Former { name, stored, .. }: Former) {
        let tunnel = self
            .tunnel(&name)
            .filter(|tunnel| tunnel.status.seeks_new_signal);
        let former = stored.and_then(|stored| self.state.read(stored).ok());
        if let Some((mut tunnel, former)) = tunnel.zip(former) {
            tunnel.take_rate_of(&former.status);
            self.put(&name, Some(tunnel));
        }
    }

    fn with_present_grades(&self, mut former: Tunnel, lifted: &Lifted) -> Tunnel {
        let Some(present) = &lifted.tunnel else {
            return former;
        };
        let topology = self
            .state
            .network_of(&former)
            .map(|network| &*network.topology);
        if let Some((topology, present_topology)) = topology.zip(lifted.topology.as_ref()) {
            former
                .status
                .take_grades(topology, &present.status, present_topology);
            // The count starts anew with another signal, and then says nothing of the former one.
            if !asks_for_another_signal(&former.spec, &present.spec) {
                former.status.failures_in_a_row = present.status.failures_in_a_row;
            }
        }
        former.status.take_bad_routes(topology, &present.status);
        former
    }

    fn is_groomed(&self, name: &Name) -> bool {
        let tunnel = self.state.tunnels.get(name);
        tunnel.is_some_and(|tunnel| matches!(tunnel.spec.origin, Origin::Groomed(_)))
    }

    fn lift(&mut self, former: &Former) -> Lifted {
        let name = former.name.clone();
        let tunnel = self.tunnel(&name);
        let network = tunnel
            .as_ref()
            .and_then(|tunnel| self.state.network_of(tunnel));
        let topology = network.map(|network| network.topology.clone());
        if let Some(tunnel) = &tunnel {
            let bare = Tunnel {
                spec: tunnel.spec.clone(),
                status: tunnel.status.cleared(),
            };
            self.put(&name, Some(bare));
        }
        Lifted {
            name,
            tunnel,
            topology,
            keeps_orders: former.keeps_orders,
            is_bystander: former.is_bystander,
        }
    }

    /// Whether an LSP that is not booked could be booked as it is.
    fn has_room_for(
        &self,
        name: &Name,
        tunnel: &Tunnel,
        connection: &Connection,
        moved: &BTreeSet<Name>,
    ) -> bool {
        let Some(network) = self.state.network_of(tunnel) else {
            return false;
        };
        let is_own = |holder: &Holder| holder.tunnel == *name;
        let availability = Availability {
            owner: Some(name),
            ignores: Some(&is_own),
            ..Availability::of(&network.ledger)
        };
        let budget = Budget::default();
        let context = Context::new(&network.topology, availability, &budget);
        // The others were its neighbours before, so only those that have moved can be surprised.
        let surprises = || {
            let harm = harm_of(context, tunnel.spec.request(), connection);
            harm.is_some_and(|harm| harm.victim.is_some_and(|victim| moved.contains(&victim)))
        };
        is_free(&network.topology, availability, connection) && (moved.is_empty() || !surprises())
    }

    /// Whether an LSP that the tunnel had when it was lifted could be booked again.
    fn can_keep(&self, lifted: &Lifted, lsp: &Lsp) -> bool {
        let Some((tunnel, old)) = lifted.tunnel.as_ref().zip(lifted.topology.as_ref()) else {
            return false;
        };
        self.state.network_of(tunnel).is_some_and(|network| {
            lsp.connection.carries_over(old, &network.topology)
                && self.has_room_for(&lifted.name, tunnel, &lsp.connection, &BTreeSet::new())
        })
    }

    /// Whether its active LSP could be booked again, with the labels that it has.
    fn can_keep_active_lsp(&self, lifted: &Lifted) -> bool {
        let tunnel = lifted.tunnel.as_ref();
        let active = tunnel.and_then(|tunnel| {
            self.state
                .network_of(tunnel)
                .zip(tunnel.status.active_lsp())
        });
        active.is_some_and(|(network, lsp)| {
            self.can_keep(lifted, lsp) && lsp.connection.suits_servers(&network.topology)
        })
    }

    /// Returns whether the tunnel has the LSPs that it had before the Set.
    fn reinstate(&mut self, lifted: &Lifted, former: &Tunnel, moved: &BTreeSet<Name>) -> bool {
        let Some(network) = self.state.network_of(former) else {
            return false;
        };
        let works = |lsp: &Lsp| {
            health(&network.topology, lsp).is_up()
                && lsp.connection.suits_servers(&network.topology)
        };
        let has_failed =
            former.status.carries_traffic() && !former.status.active_lsp().is_some_and(works);
        let is_own_name = lifted
            .tunnel
            .as_ref()
            .is_none_or(|tunnel| tunnel.spec.origin == former.spec.origin);
        let stays = || lifted.is_bystander && self.can_keep_active_lsp(lifted);
        if !is_own_name || (lifted.carries_traffic() && (has_failed || stays())) {
            return false;
        }
        // A pool may have been overdrawn before the Set. Only a tunnel that has moved can make it
        // worse, and only by taking what the LSP had released.
        let fits = |lsp: &Lsp| {
            let mut connection = Connection::clone(&lsp.connection);
            if moved.is_empty() || lifted.had_lsp(lsp) {
                connection.claims.retain(|held| !is_of_regenerators(held));
            }
            self.has_room_for(&lifted.name, former, &connection, moved)
        };
        let mut tunnel = former.clone();
        tunnel.status.drop_lsps(|lsp| !fits(lsp));
        let is_result = matches!(former.spec.origin, Origin::Kept(_));
        let is_back = match former.status.active_lsp() {
            Some(_) => tunnel.status.active_lsp().is_some(),
            // A lockout leaves a tunnel with a standby and no traffic.
            None => tunnel.status.holds_anything(),
        };
        if !is_back && !is_result {
            return false;
        }
        self.put_in(lifted, tunnel);
        true
    }

    /// A tunnel that cannot be as it was keeps what it has got since, if it may.
    fn put_back(&mut self, lifted: &Lifted, former: Option<&Tunnel>) {
        let Some(bare) = self.tunnel(&lifted.name) else {
            return;
        };
        let had_lsps = former.is_none_or(|former| former.status.holds_anything());
        let present = lifted.tunnel.as_ref().map(|tunnel| {
            let mut status = tunnel.status.clone();
            status.drop_lsps(|lsp| !self.can_keep(lifted, lsp));
            status
        });
        if let Some(mut status) = present.filter(Status::holds_anything) {
            for path in &mut status.paths {
                path.planned.clear();
            }
            if let Some(former) = former.filter(|_| !lifted.keeps_orders) {
                status.orders = former.status.orders;
            }
            let earlier = &former.unwrap_or(&bare).status;
            status.unknown_places = earlier.unknown_places.clone();
            status.listed_transponders = earlier.listed_transponders.clone();
            let spec = bare.spec.clone();
            let mut tunnel = Tunnel { spec, status };
            let has_other_signal =
                |present: &Tunnel| asks_for_another_signal(&present.spec, &bare.spec);
            if lifted.tunnel.as_ref().is_some_and(has_other_signal) {
                tunnel.take_rate_of(earlier);
            }
            self.put(&lifted.name, Some(tunnel));
            self.remultiplex_links_of(&lifted.name);
            self.await_tunnel(&lifted.name);
            let review = self.review_of_lifted(&lifted.name);
            self.review(&lifted.name, &review);
            let is_current = |tunnel: Tunnel| tunnel.status.lsps().all(Lsp::is_current);
            if had_lsps || self.tunnel(&lifted.name).is_some_and(is_current) {
                return;
            }
        }
        let mut status = former.map_or(bare.status, |former| former.status.clone());
        status.drop_lsps(|_| true);
        let spec = bare.spec;
        self.put_in(lifted, Tunnel { spec, status });
    }

    fn put_in(&mut self, lifted: &Lifted, mut tunnel: Tunnel) {
        if let Some(present) = lifted.tunnel.as_ref().filter(|_| lifted.keeps_orders) {
            tunnel.status.orders = present.status.orders;
        }
        if let Some(present) = &lifted.tunnel {
            // An id that the Set has given to one route must not now name another.
            tunnel.status.last_lsp_id = present.status.last_lsp_id;
        }
        self.cancel_jobs_of(&lifted.name);
        self.await_tunnel(&lifted.name);
        self.put(&lifted.name, Some(tunnel));
        *self.review_later(&lifted.name) = self.review_of_lifted(&lifted.name);
    }

    /// Any of its links may have become another while it was out of the network.
    fn review_of_lifted(&self, name: &Name) -> Review {
        let tunnel = self.state.tunnels.get(name);
        let network = tunnel.and_then(|tunnel| self.state.network_of(tunnel));
        let mut review = Review::whole();
        if let Some((tunnel, network)) = tunnel.zip(network) {
            let misfits = tunnel
                .status
                .lsps()
                .filter(|lsp| !lsp.connection.suits_servers(&network.topology));
            review.severed = misfits.map(|lsp| lsp.id).collect();
        }
        review
    }
}
