//! Who holds what. A copy shares everything, and a booking copies only the links that it touches.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use imbl::OrdMap;

use super::Name;
use super::grid::Taken;
use super::live::LiveCache;
use super::otn::{Odu, OduLabel};
use super::route::{Claim, Connection, Label, Optical, Signal};
use super::topology::{LinkId, NodeId};
use crate::physics::Db;

/// An LSP, as far as those who compete with it need to know it.
#[derive(Clone, Debug, PartialEq)]
pub struct Holder {
    pub tunnel: Name,
    pub lsp: u16,
    pub connection: Arc<Connection>,
    /// Of the direction that is booked.
    pub signal: Signal,
    /// 0 is the strongest.
    pub hold_priority: u8,
    /// Whether there is light in the slot, as opposed to a reservation only.
    pub lit: bool,
    /// What it counts for against a link's bandwidth limits.
    pub gbps: f64,
    /// What it must keep, beside the system margin.
    pub margin: Db,
    /// It carries its tunnel's traffic only in place of another LSP, whose regenerators it shares.
    pub is_stand_in: bool,
    /// It no longer meets its configuration, and stays only until it is replaced.
    pub is_outdated: bool,
}

impl Holder {
    /// No LSP has this number, so nothing that ignores LSPs by their number ignores these holders.
    pub const TENTATIVE: u16 = 0;

    /// For a connection that no LSP has yet. It is lit, and cannot be preempted.
    pub fn tentative(tunnel: Name, connection: Connection) -> Self {
        Self {
            tunnel,
            lsp: Self::TENTATIVE,
            signal: connection.forward.signal.clone(),
            connection: Arc::new(connection),
            hold_priority: 0,
            lit: true,
            gbps: 0.0,
            margin: Db(0.0),
            is_stand_in: false,
            is_outdated: false,
        }
    }

    /// Whether `self`, a later form of `old`, stands in the way of less than `old` did.
    pub fn yields_more_than(&self, old: &Self) -> bool {
        self.connection != old.connection
            || self.hold_priority > old.hold_priority
            || self.gbps < old.gbps
            || self.margin < old.margin
            || self.is_stand_in != old.is_stand_in
            || self.is_outdated != old.is_outdated
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Booking {
    pub holder: Arc<Holder>,
    pub label: Label,
}

impl Booking {
    pub fn odu(&self) -> Option<(Odu, &OduLabel)> {
        if let (Signal::Odu(odu), Label::Odu(label)) = (&self.holder.signal, &self.label) {
            Some((*odu, label))
        } else {
            None
        }
    }

    pub(super) fn channel(&self) -> (&Name, &Signal, &Label) {
        (&self.holder.tunnel, &self.holder.signal, &self.label)
    }

    pub fn guard(&self) -> u16 {
        if let Signal::Optical(optical) = &self.holder.signal {
            optical.guard
        } else {
            0
        }
    }

    pub fn add_to(&self, taken: &mut Taken) {
        for placed in self.label.carriers() {
            taken.slots.insert(placed.slot.slices());
            if self.guard() > 0 {
                taken.guards.insert(placed.slot.padded(self.guard()));
            }
        }
    }
}

/// Two LSPs of one tunnel may overlap while one takes over from the other.
#[derive(Debug, Default)]
pub struct LinkUse {
    pub bookings: Vec<Booking>,
    pub taken: Taken,
    pub(super) live: LiveCache,
}

const CHUNK: usize = 32;

type Chunk = [Option<Arc<LinkUse>>; CHUNK];
type Claims = Vec<(Arc<Holder>, Claim)>;

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// Two levels by link number: searches read this far more often than anything writes it.
    links: Arc<Vec<Arc<Chunk>>>,
    nodes: OrdMap<NodeId, Arc<Claims>>,
    /// Each optical signal that is booked, with the number of its bookings.
    signals: Arc<Vec<(Optical, usize)>>,
}

impl Ledger {
    pub fn link(&self, id: LinkId) -> &LinkUse {
        static UNUSED: LazyLock<LinkUse> = LazyLock::new(LinkUse::default);
        self.links
            .get(id.index() / CHUNK)
            .and_then(|chunk| chunk[id.index() % CHUNK].as_deref())
            .unwrap_or(&UNUSED)
    }

    pub fn claims(&self, node: NodeId) -> &[(Arc<Holder>, Claim)] {
        self.nodes.get(&node).map_or(&[], |claims| claims)
    }

    fn replace(&mut self, id: LinkId, bookings: Vec<Booking>, taken: Taken) {
        let chunks = Arc::make_mut(&mut self.links);
        chunks.resize_with(chunks.len().max(id.index() / CHUNK + 1), Arc::default);
        let usage = (!bookings.is_empty()).then(|| {
            Arc::new(LinkUse {
                bookings,
                taken,
                live: LiveCache::default(),
            })
        });
        Arc::make_mut(&mut chunks[id.index() / CHUNK])[id.index() % CHUNK] = usage;
    }

    /// A link's bookings, moved out if no snapshot shares them.
    fn take(&mut self, id: LinkId) -> (Vec<Booking>, Taken) {
        let chunk = Arc::make_mut(&mut self.links).get_mut(id.index() / CHUNK);
        match chunk
            .and_then(|chunk| Arc::make_mut(chunk)[id.index() % CHUNK].take())
            .map(Arc::try_unwrap)
        {
            Some(Ok(own)) => (own.bookings, own.taken),
            Some(Err(shared)) => {
                let mut bookings = Vec::with_capacity(shared.bookings.len() + 1);
                bookings.extend_from_slice(&shared.bookings);
                (bookings, shared.taken.clone())
            }
            None => Default::default(),
        }
    }

    /// The different optical signals that are booked anywhere.
    pub fn signals(&self) -> impl Iterator<Item = &Optical> {
        self.signals.iter().map(|(signal, _)| signal)
    }

    fn count(&mut self, signal: &Signal, change: isize) {
        let Signal::Optical(optical) = signal else {
            return;
        };
        let signals = Arc::make_mut(&mut self.signals);
        match signals.iter_mut().find(|(known, _)| known == optical) {
            Some((_, count)) => *count = count.saturating_add_signed(change),
            None => signals.push((optical.clone(), change.max(0).unsigned_abs())),
        }
        signals.retain(|(_, count)| *count > 0);
    }

    pub fn book(&mut self, holder: Holder) {
        let holder = Arc::new(holder);
        for route in holder.connection.routes() {
            let holder = if route.signal == holder.signal {
                holder.clone()
            } else {
                Arc::new(Holder {
                    signal: route.signal.clone(),
                    ..(*holder).clone()
                })
            };
            for hop in &route.hops {
                let (mut bookings, mut taken) = self.take(hop.link);
                let booking = Booking {
                    holder: holder.clone(),
                    label: hop.label.clone(),
                };
                booking.add_to(&mut taken);
                bookings.push(booking);
                self.replace(hop.link, bookings, taken);
            }
            self.count(&route.signal, route.hops.len().cast_signed());
        }
        for (node, claim) in &holder.connection.claims {
            Arc::make_mut(self.nodes.entry(*node).or_default())
                .push((holder.clone(), claim.clone()));
        }
    }

    pub fn release(&mut self, tunnel: &str, lsp: u16, connection: &Connection) {
        let is_other = |holder: &Holder| holder.lsp != lsp || *holder.tunnel != *tunnel;
        for link in connection.links() {
            let (mut bookings, _) = self.take(link);
            for gone in bookings.extract_if(.., |booking| !is_other(&booking.holder)) {
                self.count(&gone.holder.signal, -1);
            }
            let mut taken = Taken::default();
            for booking in &bookings {
                booking.add_to(&mut taken);
            }
            self.replace(link, bookings, taken);
        }
        for (node, _) in &connection.claims {
            let left: Claims = self
                .claims(*node)
                .iter()
                .filter(|(holder, _)| is_other(holder))
                .cloned()
                .collect();
            if left.is_empty() {
                self.nodes.remove(node);
            } else {
                self.nodes.insert(*node, Arc::new(left));
            }
        }
    }

    /// A tunnel takes what its regular LSPs need together, or what one stand-in needs if that is
    /// more.
    pub fn regenerators_in_use(&self, node: NodeId, counts: impl Fn(&Holder) -> bool) -> u16 {
        #[derive(Default)]
        struct Need {
            regular: u16,
            stand_in: u16,
        }
        let mut by_tunnel: BTreeMap<&Name, Need> = BTreeMap::new();
        for (holder, claim) in self.claims(node) {
            if let Claim::Regenerators(count) = claim
                && counts(holder)
            {
                let need = by_tunnel.entry(&holder.tunnel).or_default();
                if holder.is_stand_in {
                    need.stand_in = need.stand_in.max(*count);
                } else {
                    need.regular = need.regular.saturating_add(*count);
                }
            }
        }
        let needs = by_tunnel
            .values()
            .map(|need| need.regular.max(need.stand_in));
        needs.fold(0, u16::saturating_add)
    }

    /// The links whose bookings may differ from those in `other`.
    pub fn changed_links(&self, other: &Self) -> Vec<LinkId> {
        let is_shared = |index: &usize| {
            self.links
                .get(*index)
                .zip(other.links.get(*index))
                .is_some_and(|(a, b)| Arc::ptr_eq(a, b))
        };
        let chunks = (0..self.links.len().max(other.links.len())).filter(|index| !is_shared(index));
        let ids = chunks
            .flat_map(|index| index * CHUNK..(index + 1) * CHUNK)
            .map(|index| LinkId(index as u32));
        ids.filter(|id| !std::ptr::eq(self.link(*id), other.link(*id)))
            .collect()
    }

    /// The nodes whose claims differ from those in `other`.
    pub fn changed_nodes(&self, other: &Self) -> Vec<NodeId> {
        use imbl::ordmap::DiffItem::{Add, Remove, Update};
        self.nodes
            .diff(&other.nodes)
            .map(|(Add(node, _) | Remove(node, _) | Update { new: (node, _), .. })| *node)
            .collect()
    }
}
