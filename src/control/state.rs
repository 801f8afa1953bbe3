//! All networks and tunnels at one moment. A copy shares everything.

use std::ops::Deref;
use std::sync::Arc;

use imbl::ordmap::DiffItem;
use imbl::{OrdMap, OrdSet};

use super::spec::{NetworkRef, Origin, TunnelSpec};
use super::status::{Lsp, Status, Time};
use crate::network::{Blueprint, Holder, Layer, Ledger, Name, Topology};
use crate::routing::{Failure, Reason, Request};
use crate::tree::{did_you_mean, excerpt};

/// Equal only to itself, so that comparing two states never looks inside.
#[derive(Debug)]
pub struct Shared<T>(Arc<T>);

impl<T> Clone for Shared<T> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<T> PartialEq for Shared<T> {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
    }
}

impl<T> Deref for Shared<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

/// The names whose values differ between two maps.
pub fn differences<'a, V: PartialEq + Clone>(
    old: &'a OrdMap<Name, V>,
    new: &'a OrdMap<Name, V>,
) -> impl Iterator<Item = &'a Name> {
    old.diff(new).map(
        |(DiffItem::Add(name, _)
         | DiffItem::Remove(name, _)
         | DiffItem::Update { new: (name, _), .. })| name,
    )
}

#[derive(Clone)]
pub struct Network {
    pub topology: Arc<Topology>,
    pub ledger: Ledger,
}

#[derive(Clone, Debug)]
pub struct Tunnel {
    pub spec: Arc<TunnelSpec>,
    pub status: Status,
}

/// The tunnels that something other than their own links can affect.
#[derive(Clone, Copy)]
pub(super) enum Watch {
    /// They have a fault or a planned route, which any change of topology may alter.
    Topology,
    /// They would gain from resources being released.
    Room,
    /// Their compute-only routes follow the occupancy.
    Bookings,
    /// They make links in another network.
    Layer,
    /// They wait for other tunnels to come up.
    Tunnels,
    /// The server made them.
    System,
}

impl Watch {
    const ALL: [Self; 6] = [
        Self::Topology,
        Self::Room,
        Self::Bookings,
        Self::Layer,
        Self::Tunnels,
        Self::System,
    ];

    fn applies(self, Tunnel { spec, status }: &Tunnel) -> bool {
        let has_plans = || status.paths.iter().any(|path| !path.planned.is_empty());
        let computes_only = || spec.paths.iter().any(|path| path.compute_only);
        match self {
            Self::Topology => status.faults().next().is_some() || has_plans(),
            Self::Room => {
                status
                    .faults()
                    .any(|fault| fault.reason.waits_for_room() || spec.grooming.is_some())
                    || (computes_only() && has_plans())
            }
            Self::Bookings => computes_only() && has_plans(),
            Self::Layer => spec.link.is_some(),
            Self::Tunnels => !spec.depends_on.is_empty() && status.lsps().next().is_none(),
            Self::System => spec.origin != Origin::Configured,
        }
    }
}

/// A stored tunnel, whose routes can be read once the networks that they run on are there.
pub struct Restored<'a, E> {
    pub name: Name,
    pub network: Option<Name>,
    #[expect(clippy::type_complexity, reason = "named once")]
    pub read: Box<dyn FnOnce(Option<&Topology>) -> Result<Tunnel, E> + 'a>,
}

#[derive(Clone, Default)]
pub struct State {
    pub networks: OrdMap<Name, Network>,
    pub tunnels: OrdMap<Name, Shared<Tunnel>>,
    watchers: [OrdSet<Name>; 6],
    timers: OrdSet<(Time, Name)>,
}

impl Lsp {
    pub(super) fn holder(&self, tunnel: &Name) -> Holder {
        Holder {
            lsp: self.id,
            hold_priority: self.hold_priority,
            lit: self.is_lit,
            connection: self.connection.clone(),
            ..Holder::tentative(tunnel.clone(), (*self.connection).clone())
        }
    }
}

impl State {
    pub fn next_timer(&self) -> Option<Time> {
        self.timers.get_min().map(|(time, _)| *time)
    }

    pub(super) fn due(&self, now: Time) -> Vec<Name> {
        self.timers
            .iter()
            .take_while(|(time, _)| *time <= now)
            .map(|(_, name)| name.clone())
            .collect()
    }

    pub(super) fn watching(&self, watch: Watch) -> &OrdSet<Name> {
        &self.watchers[watch as usize]
    }

    /// The tunnels that the server has made.
    pub fn system_tunnels(&self) -> impl Iterator<Item = (&Name, &Tunnel)> {
        self.watching(Watch::System)
            .iter()
            .filter_map(|name| Some((name, &**self.tunnels.get(name)?)))
    }

    /// The tunnels with a fault or a planned route.
    pub fn planners(&self) -> impl Iterator<Item = &Name> {
        self.watching(Watch::Topology).iter()
    }

    pub fn link_makers(&self) -> impl Iterator<Item = &Name> {
        self.watching(Watch::Layer).iter()
    }

    pub fn network_of(&self, tunnel: &Tunnel) -> Option<&Network> {
        self.networks.get(tunnel.status.network.as_ref()?)
    }

    /// Stores or removes a tunnel and keeps the indexes true. Its bookings are the caller's business.
    pub(super) fn put(&mut self, name: &Name, tunnel: Option<Tunnel>) {
        for (watch, watchers) in Watch::ALL.into_iter().zip(&mut self.watchers) {
            match (
                tunnel.as_ref().is_some_and(|tunnel| watch.applies(tunnel)),
                watchers.contains(name),
            ) {
                (true, false) => drop(watchers.insert(name.clone())),
                (false, true) => drop(watchers.remove(name)),
                _ => {}
            }
        }
        let wake_at = tunnel.as_ref().and_then(|tunnel| tunnel.status.wake_at);
        let old = match tunnel {
            Some(tunnel) => self.tunnels.insert(name.clone(), Shared(Arc::new(tunnel))),
            None => self.tunnels.remove(name),
        };
        if let Some(time) = old.and_then(|old| old.status.wake_at) {
            self.timers.remove(&(time, name.clone()));
        }
        self.timers.extend(wake_at.map(|time| (time, name.clone())));
    }

    /// Removes a tunnel with its bookings. Returns whether it had any.
    pub(super) fn evict(&mut self, name: &Name) -> bool {
        let Some(old) = self.tunnels.get(name).cloned() else {
            return false;
        };
        if let Some(network) = old
            .status
            .network
            .as_ref()
            .and_then(|network| self.networks.get_mut(network))
        {
            old.status
                .lsps()
                .for_each(|lsp| network.ledger.release(name, lsp.id, &lsp.connection));
        }
        self.put(name, None);
        old.status.lsps().next().is_some()
    }

    /// Returns the network as it was.
    pub(super) fn put_network(
        &mut self,
        name: &Name,
        blueprint: Option<Blueprint>,
    ) -> Option<Network> {
        let Some(blueprint) = blueprint else {
            return self.networks.remove(name);
        };
        let old = self.networks.get(name);
        let derived = old
            .map(|old| old.topology.derived.clone())
            .filter(|_| blueprint.layer == Layer::Otn)
            .unwrap_or_default();
        let ledger = old.map(|old| old.ledger.clone()).unwrap_or_default();
        let topology = Arc::new(Topology::new(
            blueprint,
            derived,
            Default::default(),
            old.map(|old| &*old.topology),
            &ledger,
        ));
        self.networks
            .insert(name.clone(), Network { topology, ledger })
    }

    /// Takes over what was decided before, or elsewhere, and decides nothing.
    pub fn restore<E>(
        &mut self,
        networks: Vec<(Name, Option<Blueprint>)>,
        removed: &[Name],
        tunnels: Vec<Restored<'_, E>>,
    ) -> Result<(), E> {
        let makes_link = |state: &Self, name: &Name| state.watching(Watch::Layer).contains(name);
        let mut layers_changed = !networks.is_empty();
        for name in removed
            .iter()
            .chain(tunnels.iter().map(|tunnel| &tunnel.name))
        {
            layers_changed |= makes_link(self, name);
            self.evict(name);
        }
        networks
            .into_iter()
            .for_each(|(name, blueprint)| drop(self.put_network(&name, blueprint)));
        let is_on_top = |tunnel: &Restored<'_, E>| {
            tunnel
                .network
                .as_ref()
                .and_then(|name| self.networks.get(name))
                .is_some_and(|network| network.topology.layer() == Layer::Otn)
        };
        let (upper, lower): (Vec<_>, Vec<_>) = tunnels.into_iter().partition(is_on_top);
        for layer in [lower, upper] {
            for Restored {
                name,
                network,
                read,
            } in layer
            {
                let network = network.and_then(|network| self.networks.get_mut(&network));
                let tunnel = read(network.as_ref().map(|network| &*network.topology))?;
                if let Some(network) = network {
                    tunnel
                        .status
                        .lsps()
                        .for_each(|lsp| network.ledger.book(lsp.holder(&name)));
                }
                self.put(&name, Some(tunnel));
                layers_changed |= makes_link(self, &name);
            }
            if std::mem::take(&mut layers_changed) {
                self.derive_links();
            }
        }
        Ok(())
    }

    /// The network that is named, or else the one that has both end points.
    pub fn find_network(
        &self,
        wanted: &NetworkRef,
        request: &Request,
    ) -> Result<&Network, Failure> {
        let missing = |detail: String| Failure::new(Reason::NoTopology, detail);
        if let Some(name) = &wanted.name {
            let hint = || did_you_mean(name, self.networks.keys().map(|name| &**name));
            return self.networks.get(name).ok_or_else(|| {
                missing(format!("there is no network {:?}{}", excerpt(name), hint()))
            });
        }
        let mut found: Vec<&Network> = self.networks.values().collect();
        found.retain(|network| {
            wanted
                .key
                .as_ref()
                .is_none_or(|key| *key == network.topology.blueprint.key)
        });
        found.retain(|network| {
            request
                .layer
                .is_none_or(|layer| layer == network.topology.layer())
        });
        let has = |network: &Network, node: &str| network.topology.find_node(node).is_some();
        let narrowings: [&dyn Fn(&Network) -> bool; 3] = [
            &|network| has(network, &request.source.node),
            &|network| has(network, &request.destination.node),
            &|network| network.topology.layer() == Layer::Wdm,
        ];
        for suits in narrowings {
            if found.len() > 1 && found.iter().any(|network| suits(network)) {
                found.retain(|network| suits(network));
            }
        }
        match found[..] {
            [only] => Ok(only),
            [] if wanted.key.is_some() => Err(missing(
                "no network of that layer has that te-topology-identifier".into(),
            )),
            [] => Err(missing("there is no network of that layer".into())),
            [one, other, ..] => Err(missing(format!(
                "networks {} and {} both fit; name one with network-id",
                one.topology.name(),
                other.topology.name()
            ))),
        }
    }
}
