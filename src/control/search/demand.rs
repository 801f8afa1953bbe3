//! One path of one tunnel, with what its other paths impose on it.

use std::sync::Arc;

use crate::control::protection::Leg;
use crate::control::reception::{BadRoute, Grade};
use crate::control::spec::{PathSpec, SharedSrlgs, TunnelSpec};
use crate::control::state::State;
use crate::control::status::Lsp;
use crate::control::tunnel::{Network, Tunnel};
use crate::network::{
    Connection, EndCentres, Holder, LinkId, Name, Priority, Topology, Tributaries,
};
use crate::physics::Gbps;
use crate::routing::{
    Availability, Budget, Context, Request, Risk, Trace, attempt, recheck, risks,
};

/// It is all that a search needs to know of the tunnel, so equal demands have equal answers.
#[derive(Clone, Debug, PartialEq)]
pub struct Demand {
    pub tunnel: Name,
    pub spec: Arc<TunnelSpec>,
    /// Of `spec.paths`.
    pub path: usize,
    pub network: Name,
    pub setup_priority: Priority,
    pub avoid: Vec<Risk>,
    /// `avoid` has some of the [`suspect_links`].
    pub avoids_suspect_links: bool,
    pub shared_srlgs: SharedSrlgs,
    pub keep_frequency: Option<EndCentres>,
    pub keep_mode: Option<Name>,
    pub min_rate: Option<Gbps>,
    pub tributaries: Option<Arc<Tributaries>>,
    /// The tunnel's own LSPs that the new one replaces or stands in for. Their resources are its
    /// own.
    pub shares: Vec<u16>,
    /// Tunnels that it must not preempt, however weak they are.
    pub spares: Vec<Name>,
}

/// Where and with what means a demand is searched.
#[derive(Clone, Copy)]
pub struct Ground<'a> {
    pub network: &'a Network,
    pub budget: &'a Budget<'a>,
    pub trace: Option<&'a Trace>,
}

impl Demand {
    /// `tunnel` may lack LSPs that the state still has for it. Those are about to go.
    pub fn new(state: &State, name: &Name, tunnel: &Tunnel, index: usize) -> Option<Self> {
        let topology = &state.network_of(tunnel)?.topology;
        let path = tunnel.spec.paths.get(index)?;
        let stored = state.tunnels.get(name);
        let withheld = stored.and_then(|stored| stronger_active_standby(stored, path));
        let is_shared = |booked: &&Lsp| {
            let kept = tunnel.status.lsps().find(|lsp| lsp.id == booked.id);
            Some(booked.id) != withheld && kept.is_none_or(|lsp| shares(tunnel, path, lsp))
        };
        let booked = stored.into_iter().flat_map(|own| own.status.lsps());
        // A `resetup` releases even the standby whose resources this path may not share. It would
        // thus preempt others for resources that are about to be free, so it preempts nobody.
        let setup_priority = match withheld {
            Some(_) if !tunnel.status.holds_anything() => Priority::WEAKEST,
            _ => state.setup_priority(name, tunnel, path),
        };
        let working = tunnel.working_connection();
        let keeps_frequency = tunnel.must_keep_frequency(path, topology);
        let keeps_mode = tunnel.spec.shares_transmitter(tunnel.working_path(), path);
        let suspects = suspect_links(tunnel, path.leg(), topology).concat();
        let avoids_suspect_links = !suspects.is_empty();
        let mut avoid = to_avoid(tunnel, path, topology, SharedSrlgs::Avoided);
        avoid.extend(suspects);
        Some(Self {
            tunnel: name.clone(),
            spec: tunnel.spec.clone(),
            path: index,
            network: topology.name().clone(),
            setup_priority,
            avoid,
            avoids_suspect_links,
            shared_srlgs: SharedSrlgs::Avoided,
            keep_frequency: working
                .filter(|_| keeps_frequency)
                .and_then(|working| working.end_centres()),
            keep_mode: working
                .filter(|_| keeps_mode)
                .and_then(|working| working.mode().cloned()),
            min_rate: tunnel.min_rate(),
            tributaries: state.tributaries(name, tunnel).map(Arc::new),
            shares: booked.filter(is_shared).map(|lsp| lsp.id).collect(),
            spares: Vec::new(),
        })
    }

    pub fn path(&self) -> &PathSpec {
        &self.spec.paths[self.path]
    }

    pub fn request(&self) -> &Request {
        &self.path().request
    }

    pub fn is_shared(&self, holder: &Holder) -> bool {
        self.shares.contains(&holder.lsp) && holder.tunnel == self.tunnel
    }

    /// Whether the holder goes when this demand is met, so that other tunnels may have its place. A
    /// restoration LSP is shared too, and stays.
    pub fn releases(&self, holder: &Holder) -> bool {
        self.is_shared(holder) && holder.is_outdated
    }

    /// Runs a search in which the holders that `is_absent` picks are taken to have gone.
    pub fn search<T>(
        &self,
        ground: Ground<'_>,
        is_absent: Option<&dyn Fn(&Holder) -> bool>,
        run: impl FnOnce(Context<'_>) -> T,
    ) -> T {
        let ignores = |holder: &Holder| {
            self.is_shared(holder) || is_absent.is_some_and(|is_absent| is_absent(holder))
        };
        let ignores_any = !self.shares.is_empty() || is_absent.is_some();
        let availability = Availability {
            ledger: &ground.network.ledger,
            owner: Some(&self.tunnel),
            ignores: ignores_any.then_some(&ignores),
            trace: ground.trace,
        };
        run(Context {
            avoid: &self.avoid,
            avoids_suspect_links: self.avoids_suspect_links,
            keep_frequency: self.keep_frequency,
            keep_mode: self.keep_mode.as_ref(),
            min_rate: self.min_rate,
            tributaries: self.tributaries.as_deref(),
            // Misspelt places are found out before any search.
            forgives_absent_places: true,
            ..Context::for_admission(&ground.network.topology, availability, ground.budget)
        })
    }

    /// `connection` as it must be labelled, if it passes every check that a new LSP must pass.
    pub fn admit(
        &self,
        network: &Network,
        is_absent: Option<&dyn Fn(&Holder) -> bool>,
        connection: &Connection,
    ) -> Option<Connection> {
        self.check(network, is_absent, connection, true)
    }

    /// A connection over this one link, if it meets the demand.
    pub fn route_over(&self, network: &Network, link: LinkId) -> Option<Connection> {
        let ground = Ground {
            network,
            budget: &Budget::default(),
            trace: None,
        };
        let search = |context: Context<'_>| {
            attempt(
                Context {
                    prefix: &[link],
                    ..context
                },
                self.request(),
            )
        };
        Some(self.search(ground, None, search).ok()??.connection)
    }

    /// Whether a route that is shown and not held could be set up, its neighbours permitting.
    pub fn is_shown_truly(&self, state: &State, plan: &Connection) -> bool {
        let network = state.networks.get(&self.network);
        network.is_some_and(|network| self.check(network, None, plan, false).as_ref() == Some(plan))
    }

    fn check(
        &self,
        network: &Network,
        is_absent: Option<&dyn Fn(&Holder) -> bool>,
        connection: &Connection,
        protects_neighbours: bool,
    ) -> Option<Connection> {
        let is_retuned = |kept: EndCentres| {
            let centres = connection.end_centres();
            centres.is_some_and(|centres| centres.0.forward != kept.0.forward)
        };
        if !connection.exists_in(&network.topology) || self.keep_frequency.is_some_and(is_retuned) {
            return None;
        }
        let ground = Ground {
            network,
            budget: &Budget::default(),
            trace: None,
        };
        self.search(ground, is_absent, |context| {
            recheck(
                Context {
                    protects_neighbours,
                    ..context
                },
                self.request(),
                connection,
            )
        })
    }
}

/// Whether a new LSP on `path` may use what the tunnel's `lsp` holds.
fn shares(tunnel: &Tunnel, path: &PathSpec, lsp: &Lsp) -> bool {
    let is_of = |leg: &Leg| tunnel.lsp(*leg).is_some_and(|own| own.id == lsp.id);
    let Some(leg) = Leg::ALL.into_iter().find(is_of) else {
        // It is retiring, or has no path any more.
        return true;
    };
    let has_working = tunnel.lsp(Leg::Working).is_some_and(Lsp::is_current);
    match path.leg() {
        Some(own) if own == leg => true,
        Some(Leg::Working) => leg == Leg::Restoring || (!has_working && !lsp.is_current()),
        Some(Leg::Restoring) => leg == Leg::Working || !lsp.health.is_up(),
        Some(Leg::Protecting) | None => false,
    }
}

/// The LSP that carries the traffic on a secondary path which holds more strongly than `primary`.
/// If the primary took its place, a tunnel of a priority between the two could preempt the traffic.
fn stronger_active_standby(tunnel: &Tunnel, primary: &PathSpec) -> Option<u16> {
    let (standby, lsp) = tunnel
        .standbys()
        .find(|(_, lsp)| tunnel.is_active(lsp) && lsp.is_current() && lsp.health.is_up())?;
    let is_stronger = standby
        .effective_hold_priority()
        .is_stronger_than(primary.effective_hold_priority());
    (!primary.is_secondary() && is_stronger).then_some(lsp.id)
}

/// A primary keeps clear of the standbys that are set up, and a secondary of the working route.
pub(super) fn to_avoid(
    tunnel: &Tunnel,
    path: &PathSpec,
    topology: &Topology,
    shared_srlgs: SharedSrlgs,
) -> Vec<Risk> {
    if path.is_secondary() {
        let primary = tunnel.working_path();
        let is_outdated = tunnel
            .status
            .lsp_of(primary)
            .is_some_and(|lsp| !lsp.is_current());
        let working = tunnel.working_connection().filter(|_| !is_outdated);
        return working.map_or_else(Vec::new, |working| {
            risks(
                topology,
                working,
                path.disjointness_from(primary, shared_srlgs),
            )
        });
    }
    tunnel
        .standbys()
        .filter(|(_, lsp)| lsp.is_current())
        .flat_map(|(standby, lsp)| {
            risks(
                topology,
                &lsp.connection,
                standby.disjointness_from(path, shared_srlgs),
            )
        })
        .collect()
}

/// The links on which the fault may lie, for each route that readings have failed. A receiver tells
/// only of the last segment, which is known while an LSP is on the route.
///
/// A failed working or protecting LSP may be replaced on its own route, unless an outdated LSP
/// carries the traffic, since the replacement would tear that LSP down.
pub(in crate::control) fn suspect_links(
    tunnel: &Tunnel,
    leg: Option<Leg>,
    topology: &Topology,
) -> Vec<Vec<Risk>> {
    let status = &tunnel.status;
    let cable = |link: LinkId| Risk::cable(topology, link);
    let is_up_but_outdated = |lsp: &Lsp| lsp.health.is_up() && !lsp.is_current();
    let replaced = leg
        .filter(|leg| {
            *leg != Leg::Restoring && !status.active_lsp().is_some_and(is_up_but_outdated)
        })
        .and_then(|leg| tunnel.lsp(leg));
    let others = status
        .lsps()
        .filter(|lsp| replaced.is_none_or(|replaced| replaced.id != lsp.id));
    let routes = others.flat_map(|lsp| lsp.failed_routes());
    let held = routes.map(|route| {
        route
            .last_segment()
            .iter()
            .map(|hop| cable(hop.link))
            .collect()
    });
    let is_left = |bad: &&BadRoute| {
        bad.reception.grade == Grade::Failed
            && bad.network == *topology.name()
            && !status.lsps().any(|lsp| bad.is_route_of(topology, lsp))
    };
    let left = status.bad_routes.iter().filter(is_left).map(|bad| {
        let links = bad.links.iter().filter_map(|name| topology.link_id(name));
        links.map(cable).collect()
    });
    held.chain(left).collect()
}
