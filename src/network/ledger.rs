//! Who holds what.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use imbl::OrdMap;

use super::bitmap::Bitmap;
use super::holder::{Booking, HeldClaim, Holder};
use super::ids::{LinkId, Name, NodeId};
use super::link::Link;
use super::memo::Memo;
use super::route::{Claim, Connection, NodeClaim, Optical, Route, Signal};
use super::spectrum::Taken;

/// The bookings of one link. Two LSPs of one tunnel may overlap while one takes over from the
/// other.
#[derive(Debug, Default)]
pub struct LinkUse {
    pub bookings: Vec<Booking>,
    /// The spectrum of all the bookings together.
    pub taken: Taken,
    /// For what is estimated of these very bookings.
    pub memo: Memo,
}

impl LinkUse {
    /// What `link` offers, less the spectrum that is taken. A guard band counts as taken.
    pub fn free_slices(&self, link: &Link) -> Option<Bitmap> {
        let mut free = link.offered()?.clone();
        free.subtract(&self.taken.slots);
        free.subtract(&self.taken.guards);
        Some(free)
    }
}

/// Links to a chunk. A booking copies one chunk, and the list of chunks.
const CHUNK: usize = 32;

type Chunk = [Option<Arc<LinkUse>>; CHUNK];

#[derive(Clone, Debug)]
struct SignalCount {
    signal: Optical,
    bookings: usize,
}

/// The bookings and the claims of one network.
///
/// It records and does not judge: whoever books has checked that the resources are free. A copy
/// shares everything, and a booking copies only the links that it touches.
#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// Two levels by link number: searches read this far more often than anything writes it.
    links: Arc<Vec<Arc<Chunk>>>,
    nodes: OrdMap<NodeId, Arc<Vec<HeldClaim>>>,
    signals: Arc<Vec<SignalCount>>,
}

impl Ledger {
    pub fn link(&self, id: LinkId) -> &LinkUse {
        static UNUSED: LazyLock<LinkUse> = LazyLock::new(LinkUse::default);
        self.links
            .get(id.index() / CHUNK)
            .and_then(|chunk| chunk[id.index() % CHUNK].as_deref())
            .unwrap_or(&UNUSED)
    }

    pub fn claims(&self, node: NodeId) -> &[HeldClaim] {
        self.nodes.get(&node).map_or(&[], |claims| claims)
    }

    fn put(&mut self, id: LinkId, usage: LinkUse) {
        let chunks = Arc::make_mut(&mut self.links);
        chunks.resize_with(chunks.len().max(id.index() / CHUNK + 1), Arc::default);
        let chunk = Arc::make_mut(&mut chunks[id.index() / CHUNK]);
        chunk[id.index() % CHUNK] = (!usage.bookings.is_empty()).then(|| Arc::new(usage));
    }

    /// Takes a link's bookings out, to be changed. They are copied only if a snapshot shares them.
    fn take(&mut self, id: LinkId) -> LinkUse {
        let chunk = Arc::make_mut(&mut self.links).get_mut(id.index() / CHUNK);
        let taken_out = chunk.and_then(|chunk| Arc::make_mut(chunk)[id.index() % CHUNK].take());
        match taken_out.map(Arc::try_unwrap) {
            Some(Ok(own)) => LinkUse {
                memo: Memo::default(),
                ..own
            },
            Some(Err(shared)) => {
                let mut bookings = Vec::with_capacity(shared.bookings.len() + 1);
                bookings.extend_from_slice(&shared.bookings);
                LinkUse {
                    bookings,
                    taken: shared.taken.clone(),
                    memo: Memo::default(),
                }
            }
            None => LinkUse::default(),
        }
    }

    /// A copy for a search that asks what room on these links would do. Nothing can be released
    /// from it, since their holders keep all else.
    pub fn without_bookings_on(&self, links: &[LinkId]) -> Self {
        let mut copy = self.clone();
        for link in links {
            copy.put(*link, LinkUse::default());
        }
        copy
    }

    /// A copy for a search that asks what the spectrum of these holders would do. They keep what
    /// they have at the nodes.
    pub fn without_bookings_of(&self, is_gone: impl Fn(&Holder) -> bool) -> Self {
        let mut copy = self.clone();
        for index in 0..self.links.len() * CHUNK {
            copy.release_on(LinkId(index as u32), &is_gone);
        }
        copy
    }

    /// The different optical signals that are booked anywhere.
    pub fn signals(&self) -> impl Iterator<Item = &Optical> {
        self.signals.iter().map(|count| &count.signal)
    }

    fn count(&mut self, signal: &Signal, change: isize) {
        let Signal::Optical(optical) = signal else {
            return;
        };
        let signals = Arc::make_mut(&mut self.signals);
        match signals.iter_mut().find(|known| known.signal == *optical) {
            Some(known) => known.bookings = known.bookings.saturating_add_signed(change),
            None => signals.push(SignalCount {
                signal: optical.clone(),
                bookings: change.max(0).unsigned_abs(),
            }),
        }
        signals.retain(|count| count.bookings > 0);
    }

    pub fn book(&mut self, holder: Holder) {
        let holder = Arc::new(holder);
        for route in holder.connection.routes() {
            if route.signal == holder.signal {
                self.book_route(&holder, route);
            } else {
                let mut for_route = Holder::clone(&holder);
                for_route.signal = route.signal.clone();
                self.book_route(&Arc::new(for_route), route);
            }
        }
        for NodeClaim { node, claim } in &holder.connection.claims {
            Arc::make_mut(self.nodes.entry(*node).or_default()).push(HeldClaim {
                holder: holder.clone(),
                claim: claim.clone(),
            });
        }
    }

    fn book_route(&mut self, holder: &Arc<Holder>, route: &Route) {
        for hop in &route.hops {
            let booking = Booking {
                holder: holder.clone(),
                label: hop.label.clone(),
            };
            let mut usage = self.take(hop.link);
            booking.add_to(&mut usage.taken);
            usage.bookings.push(booking);
            self.put(hop.link, usage);
        }
        self.count(&route.signal, route.hops.len().cast_signed());
    }

    fn release_on(&mut self, link: LinkId, is_released: impl Fn(&Holder) -> bool) {
        let mut usage = self.take(link);
        for gone in usage
            .bookings
            .extract_if(.., |booking| is_released(&booking.holder))
        {
            self.count(&gone.holder.signal, -1);
        }
        // Bookings may overlap, so the spectrum is added up anew.
        usage.taken = Taken::default();
        for booking in &usage.bookings {
            booking.add_to(&mut usage.taken);
        }
        self.put(link, usage);
    }

    pub fn release(&mut self, tunnel: &str, lsp: u16, connection: &Connection) {
        let is_released = |holder: &Holder| holder.lsp == lsp && *holder.tunnel == *tunnel;
        for link in connection.links() {
            self.release_on(link, is_released);
        }
        for NodeClaim { node, .. } in &connection.claims {
            let mut left = self.claims(*node).to_vec();
            left.retain(|held| !is_released(&held.holder));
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
        for HeldClaim { holder, claim } in self.claims(node) {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::fixtures::{channel, link, links_along, of_width, topology};

    #[test]
    fn a_release_frees_only_what_no_other_booking_holds() {
        let topology = topology([link("A", "B", 1), link("B", "C", 1)]);
        let links = links_along(&topology, "A-B-C");
        let long = channel(&topology, "long", "A-B-C", 0, of_width(4));
        let mut ledger = Ledger::default();
        ledger.book(long.clone());
        ledger.book(channel(&topology, "short", "A-B", 2, of_width(3)));
        let snapshot = ledger.clone();

        ledger.release("long", long.lsp, &long.connection);
        assert_eq!(ledger.link(links[0]).taken.slots, Bitmap::of(-1..5));
        assert!(ledger.link(links[1]).bookings.is_empty());
        assert_eq!(ledger.signals().collect::<Vec<_>>(), [&of_width(3)]);
        assert_eq!(snapshot.link(links[0]).taken.slots, Bitmap::of(-4..5));
        assert_eq!(ledger.changed_links(&snapshot), links);
    }

    #[test]
    fn a_copy_without_some_holders_has_the_spectrum_of_the_others() {
        let topology = topology([link("A", "B", 1)]);
        let mut ledger = Ledger::default();
        ledger.book(channel(&topology, "goes", "A-B", 0, of_width(4)));
        ledger.book(channel(&topology, "stays", "A-B", 7, of_width(3)));
        let copy = ledger.without_bookings_of(|holder| &*holder.tunnel == "goes");
        assert_eq!(copy.link(LinkId(0)).taken.slots, Bitmap::of(4..10));
        assert_eq!(ledger.link(LinkId(0)).taken.slots, Bitmap::of(-4..10));
    }

    #[test]
    fn a_stand_in_shares_the_regenerators_of_its_own_tunnel() {
        let topology = topology([link("A", "B", 1)]);
        let node = NodeId(0);
        let mut ledger = Ledger::default();
        let mut book = |tunnel, is_stand_in, count| {
            let mut holder = channel(&topology, tunnel, "A-B", 0, of_width(4));
            let claim = Claim::Regenerators(count);
            Arc::make_mut(&mut holder.connection)
                .claims
                .push(NodeClaim { node, claim });
            ledger.book(Holder {
                is_stand_in,
                ..holder
            });
            ledger.regenerators_in_use(node, |_| true)
        };
        assert_eq!(book("a", false, 1), 1);
        assert_eq!(book("a", false, 1), 2);
        assert_eq!(book("a", true, 2), 2);
        assert_eq!(book("b", true, 1), 3);
    }
}
