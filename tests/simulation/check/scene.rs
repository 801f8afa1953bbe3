//! One version of the store in plain terms, beside the model of the same moment.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use lightpath::internals::control::{self, Standing};
use lightpath::internals::estimate::assess;
use lightpath::internals::network::{Claim, Connection, Label, NodeClaim, Route, Topology};
use lightpath::internals::store::Snapshot;

use super::Cause;

use super::coverage::Exemption;
use crate::model::{Model, OTN, OTN_CABLE, Scheme, Tunnel, WDM};
use crate::readings::{Heard, Receiver};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Role {
    Working,
    Protecting,
    Restoring,
    /// Of a secondary path that is never set up, or of one that has gone.
    Other,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Hop {
    pub link: String,
    pub from: char,
    pub to: char,
    /// Slices of spectrum, or tributary slots. An ODU that is mapped straight has all the slots.
    pub units: BTreeSet<i32>,
    pub tpn: Option<u16>,
    pub is_regenerated: bool,
}

/// A connection by names.
#[derive(Clone)]
pub struct Way {
    pub tunnel: String,
    pub network: String,
    pub forward: Vec<Hop>,
    pub reverse: Vec<Hop>,
    pub connection: Arc<Connection>,
}

impl std::fmt::Debug for Way {
    /// Such as `slow A-B[0] *B-C[8]`, with each hop's first slice or slot, and `*` for a
    /// regenerator.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mode = self
            .connection
            .forward
            .optical()
            .and_then(|own| own.mode.as_deref());
        f.write_str(mode.unwrap_or("ODU"))?;
        if self.carriers() > 1 {
            write!(f, " x{}", self.carriers())?;
        }
        for hop in self.hops() {
            let site = if hop.is_regenerated { "*" } else { "" };
            write!(f, " {site}{}[{}]", hop.link, hop.units.first().unwrap())?;
        }
        Ok(())
    }
}

#[derive(Clone, Debug)]
pub struct Lsp {
    pub id: u16,
    pub path: String,
    pub role: Role,
    pub way: Way,
    pub is_lit: bool,
    pub is_active: bool,
    pub is_retiring: bool,
    pub standing: Standing,
}

#[derive(Clone, Default)]
pub struct Seen {
    /// As configured. For a wavelength of grooming, as the documentation describes it.
    pub spec: Tunnel,
    pub lsps: Vec<Lsp>,
    /// With their paths' names.
    pub plans: Vec<(String, Way)>,
    pub errors: BTreeMap<String, String>,
    /// The rate that the store binds new LSPs to. Guarantee 9 holds `ok` against the model's own.
    pub kept_gbps: Option<u32>,
    pub status: control::Status,
}

impl std::fmt::Debug for Seen {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?} {:?} {:?}", self.lsps, self.plans, self.errors)
    }
}

#[derive(Clone)]
pub struct Scene {
    pub snapshot: Snapshot,
    pub model: Model,
    pub now: u64,
    /// Without the kept results of path computation.
    pub tunnels: BTreeMap<String, Seen>,
}

pub fn is_groomed(name: &str) -> bool {
    name.starts_with("lightpath:wavelength")
}

fn node_of(name: &str) -> char {
    name.chars().next().unwrap()
}

fn hops_of(route: &Route, topology: &Topology) -> Vec<Hop> {
    let hop = |hop: &lightpath::internals::network::Hop| {
        assert!(
            topology.edge(hop.link).exists,
            "6: a route has a link that is gone"
        );
        let link = topology.link(hop.link);
        let (units, tpn) = match &hop.label {
            Label::Carriers(all) => (
                all.iter().flat_map(|placed| placed.slot.slices()).collect(),
                None,
            ),
            Label::Odu(label) if label.slots.is_empty() => {
                (link.otn().unwrap().slots.iter().collect(), Some(label.tpn))
            }
            Label::Odu(label) => (label.slots.iter().collect(), Some(label.tpn)),
        };
        Hop {
            link: link.name.to_string(),
            from: node_of(&link.from),
            to: node_of(&link.to),
            units,
            tpn,
            is_regenerated: hop.regenerated,
        }
    };
    route.hops.iter().map(hop).collect()
}

impl Way {
    pub fn of(tunnel: &str, connection: &Arc<Connection>, topology: &Topology) -> Self {
        Self {
            tunnel: tunnel.into(),
            network: topology.name().to_string(),
            forward: hops_of(&connection.forward, topology),
            reverse: connection
                .reverse
                .as_ref()
                .map_or(Vec::new(), |route| hops_of(route, topology)),
            connection: connection.clone(),
        }
    }

    pub fn hops(&self) -> impl Iterator<Item = &Hop> {
        self.forward.iter().chain(&self.reverse)
    }

    pub fn receiver(&self, is_reverse: bool) -> Receiver {
        let hops = if is_reverse {
            &self.reverse
        } else {
            &self.forward
        };
        Receiver {
            tunnel: self.tunnel.clone(),

            links: hops.iter().map(|hop| hop.link.clone()).collect(),
            is_reverse,
        }
    }

    pub fn nodes(&self) -> Vec<char> {
        let rest = self.forward.iter().map(|hop| hop.to);
        std::iter::once(self.forward[0].from).chain(rest).collect()
    }

    pub fn is_same(&self, other: &Self) -> bool {
        self.forward == other.forward
            && self.reverse == other.reverse
            && self.connection.forward.signal == other.connection.forward.signal
    }

    pub fn guard(&self) -> i32 {
        self.connection
            .forward
            .optical()
            .map_or(0, |optical| optical.guard.into())
    }

    pub fn carriers(&self) -> u32 {
        self.connection.forward.carriers().len() as u32
    }

    pub fn regenerators_at(&self, node: char) -> u32 {
        let is_site = self
            .forward
            .iter()
            .any(|hop| hop.is_regenerated && hop.from == node);
        if is_site { self.carriers() } else { 0 }
    }

    /// The node whose transponder or client port it takes.
    pub fn terminal(&self) -> Option<char> {
        let is_terminal = |taken: &NodeClaim| !matches!(taken.claim, Claim::Regenerators(_));
        self.connection
            .claims
            .iter()
            .any(is_terminal)
            .then_some(self.forward[0].from)
    }
}

impl Lsp {
    /// What tells it from every other LSP, of any version of the store. An LSP that gives up its
    /// reverse direction is still the same one.
    pub fn identity(&self) -> String {
        let way = Way {
            reverse: Vec::new(),
            ..self.way.clone()
        };
        format!("{} {} {way:?}", way.tunnel, self.id)
    }
}

/// As `docs/models.md` gives it.
pub fn role_of(spec: &Tunnel, path: &str) -> Role {
    match path {
        "main" | "renamed" | "second" | "primary" => Role::Working,
        "protection" => Role::Protecting,
        "restoration" => Role::Restoring,
        "spare" if spec.protection.is_some() => Role::Protecting,
        "spare" if spec.restoration.is_some() => Role::Restoring,
        _ => Role::Other,
    }
}

impl Seen {
    fn of(
        tunnel_name: &str,
        spec: Tunnel,
        tunnel: &control::Tunnel,
        topology: Option<&Topology>,
    ) -> Self {
        let mut seen = Self {
            spec,
            kept_gbps: tunnel.min_rate().map(|rate| rate.0 as u32),
            status: tunnel.status.clone(),
            ..Self::default()
        };
        for path in &tunnel.status.paths {
            let name = path.name.to_string();
            for lsp in path.lsps() {
                seen.lsps.push(Lsp {
                    id: lsp.id,
                    path: name.clone(),
                    role: role_of(&seen.spec, &name),
                    way: Way::of(tunnel_name, &lsp.connection, topology.unwrap()),
                    is_lit: lsp.is_lit,
                    is_active: tunnel.status.active == Some(lsp.id),
                    is_retiring: path.retiring.as_ref().is_some_and(|own| own.id == lsp.id),
                    standing: lsp.standing,
                });
            }
            for plan in &path.planned {
                seen.plans
                    .push((name.clone(), Way::of(tunnel_name, plan, topology.unwrap())));
            }
            if let Some(fault) = &path.fault {
                seen.errors.insert(name, fault.failure.detail.clone());
            }
        }
        seen
    }

    pub fn lsp(&self, role: Role) -> Option<&Lsp> {
        self.lsps
            .iter()
            .find(|lsp| lsp.role == role && !lsp.is_retiring)
    }

    pub fn current(&self, role: Role) -> Option<&Lsp> {
        self.lsp(role)
            .filter(|lsp| lsp.standing == Standing::Current)
    }

    pub fn active(&self) -> Option<&Lsp> {
        self.lsps.iter().find(|lsp| lsp.is_active)
    }

    pub fn with_id(&self, id: u16) -> Option<&Lsp> {
        self.lsps.iter().find(|lsp| lsp.id == id)
    }

    /// Whether `lsp` is one that this version of the tunnel does not have as it is.
    pub fn lacks(&self, lsp: &Lsp) -> bool {
        !self
            .with_id(lsp.id)
            .is_some_and(|own| own.way.is_same(&lsp.way))
    }

    pub fn wants_lsps(&self) -> bool {
        !self.spec.is_disabled && (!self.spec.is_compute_only || self.spec.has_second_choice)
    }

    pub fn reserves_restoration(&self) -> bool {
        self.spec.restoration == Some(Scheme::Presignaled)
    }

    pub fn setup_priority(&self, path: &str) -> u8 {
        let own = self
            .spec
            .secondary
            .and_then(|own| own.priority)
            .filter(|_| path == "spare");
        own.or(self.spec.setup_priority).unwrap_or(7)
    }

    pub fn hold_priority(&self, path: &str) -> u8 {
        let own = self
            .spec
            .secondary
            .and_then(|own| own.priority)
            .filter(|_| path == "spare");
        own.or(self.spec.hold_priority)
            .unwrap_or(7)
            .min(self.setup_priority(path))
    }
}

impl Scene {
    pub fn new(snapshot: Snapshot, model: Model, now: u64) -> Self {
        let state = &snapshot.state;
        let mut tunnels = BTreeMap::new();
        for (name, tunnel) in &state.tunnels {
            let spec = if is_groomed(name) {
                Tunnel {
                    source: node_of(&tunnel.spec.request().source.node),
                    destination: node_of(&tunnel.spec.request().destination.node),
                    gbps: Some(100),
                    is_bidirectional: true,
                    regenerates: true,
                    converts: true,
                    makes_link: true,
                    ..Tunnel::default()
                }
            } else if name.starts_with("lightpath:") {
                continue;
            } else {
                model
                    .config
                    .tunnels
                    .get(&**name)
                    .expect("8: a tunnel that was deleted is there")
                    .clone()
            };
            let topology = state.network_of(tunnel).map(|network| &*network.topology);
            tunnels.insert(name.to_string(), Seen::of(name, spec, tunnel, topology));
        }
        assert!(
            model
                .config
                .tunnels
                .keys()
                .all(|name| tunnels.contains_key(name)),
            "8: a tunnel is lost"
        );
        Self {
            snapshot,
            model,
            now,
            tunnels,
        }
    }

    pub fn topology(&self, network: &str) -> &Topology {
        &self.snapshot.state.networks[network].topology
    }

    pub fn lsps(&self) -> impl Iterator<Item = (&str, &Lsp)> {
        let tunnels = self.tunnels.iter();
        tunnels.flat_map(|(name, seen)| seen.lsps.iter().map(move |lsp| (name.as_str(), lsp)))
    }

    /// The wavelength that makes an OTN link.
    pub fn carrier_of(&self, link: &str) -> Option<&Seen> {
        self.tunnels
            .get(link.trim_end_matches(":reverse"))
            .filter(|seen| seen.spec.makes_link)
    }

    /// The ODUs on a wavelength.
    pub fn riders<'a>(&'a self, wavelength: &'a str) -> impl Iterator<Item = (&'a str, &'a Lsp)> {
        let is_its_link = move |hop: &Hop| hop.link.trim_end_matches(":reverse") == wavelength;
        self.lsps()
            .filter(move |(_, lsp)| lsp.way.network == OTN && lsp.way.hops().any(is_its_link))
    }

    /// A wavelength is as strong as the strongest ODU on it.
    pub fn strength(&self, name: &str, lsp: &Lsp) -> u8 {
        let riders = self
            .riders(name)
            .map(|(rider, own)| self.tunnels[rider].hold_priority(&own.path));
        riders.fold(self.tunnels[name].hold_priority(&lsp.path), u8::min)
    }

    pub fn is_link_up(&self, network: &str, link: &str) -> bool {
        match network {
            WDM => self.model.is_link_up(link),
            _ if OTN_CABLE.contains(&link) => self.model.config.has_otn_cable,
            _ => self
                .carrier_of(link)
                .and_then(Seen::active)
                .is_some_and(|lsp| {
                    lsp.way.network == WDM
                        && self.is_whole(&lsp.way)
                        && self.topology(OTN).link_id(link).is_some()
                }),
        }
    }

    /// The link of a wavelength that is to have other ends takes no more ODUs.
    pub fn takes_new_lsps(&self, network: &str, link: &str) -> bool {
        let is_leaving = |seen: &Seen| {
            let nodes = seen.active().map(|lsp| lsp.way.nodes()).unwrap_or_default();
            [nodes.first(), nodes.last()] != [Some(&seen.spec.source), Some(&seen.spec.destination)]
        };
        self.is_link_up(network, link) && !self.carrier_of(link).is_some_and(is_leaving)
    }

    /// Whether a signal gets through. The way may be one of an earlier scene.
    pub fn is_whole(&self, way: &Way) -> bool {
        let is_received = |route: &Route| {
            assess(self.topology(WDM), route).is_none_or(|own| own.headroom.0 >= 0.0)
        };
        way.hops()
            .all(|hop| self.is_link_up(&way.network, &hop.link))
            && (way.network == OTN || way.connection.routes().all(is_received))
            && !self.has_failed_by_readings(way)
    }

    pub fn receivers<'a>(&'a self, way: &'a Way) -> impl Iterator<Item = Heard> + 'a {
        let heard = |is_reverse: bool| self.model.readings.of(&way.receiver(is_reverse));
        [false, true].into_iter().filter_map(heard)
    }

    pub fn has_failed_by_readings(&self, way: &Way) -> bool {
        self.model.readings.has_failed_once(&way.tunnel)
            && self.receivers(way).any(Heard::has_failed)
    }

    /// Whether the commit that follows this scene has set `lsp` up. One that a rollback brings back
    /// has passed its checks before.
    pub fn is_set_up_next(&self, lsp: &Lsp, cause: &Cause) -> bool {
        let old = self.tunnels.get(&lsp.way.tunnel);
        let returns = || {
            let known = &self.model.pending.as_ref().unwrap().lsps;
            Exemption::LspReturnsInARollback.when(known.contains(&lsp.identity()))
        };
        match cause {
            // A rollback gives out the ids of the Set's LSPs again.
            Cause::Rollback => {
                let held = old.and_then(|old| old.with_id(lsp.id));
                held.is_none_or(|held| held.way.nodes() != lsp.way.nodes()) && !returns()
            }
            _ => old.is_none_or(|old| old.with_id(lsp.id).is_none()),
        }
    }

    /// What its worse direction has with the band full, before the tunnel's own margin.
    pub fn margin(&self, way: &Way) -> f64 {
        let qualities = way
            .connection
            .routes()
            .filter_map(|route| assess(self.topology(&way.network), route));
        qualities
            .map(|quality| quality.margin.0)
            .fold(f64::INFINITY, f64::min)
    }

    /// The LSP that carries the tunnel's traffic.
    pub fn carrying(&self, name: &str) -> Option<&Lsp> {
        self.tunnels
            .get(name)?
            .active()
            .filter(|lsp| lsp.is_lit && self.is_whole(&lsp.way))
    }

    pub fn is_up(&self, name: &str) -> bool {
        self.carrying(name).is_some()
    }
}
