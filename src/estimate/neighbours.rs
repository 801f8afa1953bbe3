//! What a new channel does to those beside it, and they to it.
//!
//! A path is admitted on its GSNR in a full comb of channels like itself. That is the worst case
//! only while no neighbour is hotter or denser than it is. Where a network mixes signals, the GSNR
//! of each channel that shares a link with the newcomer is therefore worked out with the channels
//! that are really there. Dark reservations count as lit, since they light up unasked.

use std::cell::RefCell;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::live::{Load, LoadedLink, Occupant, gsnr_under};
use super::quality::assess;
use super::transmitter::Transmitter;
use crate::network::{Connection, Holder, Ledger, LinkId, Name, Optical, Route, Topology};
use crate::physics::Db;

/// The estimates are in single precision, so a smaller shortfall than this is rounding.
const ROUNDING: Db = Db(1e-3);

/// A channel that would be left with too little.
#[derive(Clone, Debug)]
pub struct Harm {
    /// `None` for the newcomer itself.
    pub victim: Option<Name>,
    pub need: Db,
    /// The newcomer's links on which it happens.
    pub links: Vec<LinkId>,
}

/// Whether channels like `other` disturb `own` no more than the comb that it was admitted in.
fn is_allowed_for(own: &Transmitter, other: &Transmitter) -> bool {
    own.mode.symbol_rate == other.mode.symbol_rate
        && own.slot_width == other.slot_width
        && other.offset <= own.offset
        && other.power <= own.power
        && other.mode.tuning.low >= own.mode.tuning.low
        && other.mode.tuning.high <= own.last
}

/// The channels that a newcomer would join.
pub struct Neighbourhood<'a> {
    topology: &'a Topology,
    ledger: &'a Ledger,
    /// The signals, the newcomer's included, whose own comb is not their worst case.
    exposed: Vec<&'a Optical>,
}

impl<'a> Neighbourhood<'a> {
    /// `None` where no channel can be harmed, wherever the newcomer goes.
    pub fn of(topology: &'a Topology, ledger: &'a Ledger, new: &'a Optical) -> Option<Self> {
        let is_alone = ledger.signals().all(|signal| signal == new);
        if is_alone && new.full_load.is_none() {
            return None;
        }
        let signals: Vec<(&Optical, Transmitter)> = ledger
            .signals()
            .chain([new])
            .filter_map(|signal| Some((signal, Transmitter::new(topology, signal)?)))
            .collect();
        let is_exposed =
            |own: &Transmitter| signals.iter().any(|(_, other)| !is_allowed_for(own, other));
        let exposed: Vec<&Optical> = signals
            .iter()
            .filter(|(_, own)| is_exposed(own))
            .map(|(signal, _)| *signal)
            .collect();
        (!exposed.is_empty()).then_some(Self {
            topology,
            ledger,
            exposed,
        })
    }

    /// Whether a channel that is booked has less than it needs among all that are.
    pub fn leaves_short(&self, connection: &Connection, margin: Db) -> bool {
        let loaded = |link| LoadedLink::cached(self.topology, self.ledger, link, Load::Booked);
        self.exposed_routes(connection).any(|route| {
            let gsnr = gsnr_under(self.topology, route, &loaded);
            gsnr.zip(self.needs(route, margin))
                .is_some_and(|(gsnr, need)| gsnr < need.with_margins)
        })
    }

    /// The first channel that `newcomer` would harm, itself last. Holders that `counts` rejects are
    /// leaving.
    pub fn harm(&self, newcomer: &Holder, counts: &dyn Fn(&Holder) -> bool) -> Option<Harm> {
        let booked = Trial::new(self, newcomer, counts, Load::Booked);
        let lit = Trial::new(self, newcomer, counts, Load::Lit);
        let mut seen = BTreeSet::new();
        for link in newcomer.connection.links() {
            for booking in &self.ledger.link(link).bookings {
                let holder = &*booking.holder;
                // The tentative paths of a tunnel have one LSP number, so that cannot tell them apart.
                if counts(holder)
                    && seen.insert(Arc::as_ptr(&holder.connection))
                    && let Some(harm) = self.harm_to(holder, &booked, &lit)
                {
                    return Some(harm);
                }
            }
        }
        self.harm_to_itself(newcomer, &booked)
    }

    fn harm_to_itself(&self, newcomer: &Holder, booked: &Trial<'_>) -> Option<Harm> {
        for route in self.exposed_routes(&newcomer.connection) {
            let need = self.needs(route, newcomer.margin);
            if let Some((gsnr, need)) = booked.after(route).zip(need)
                && gsnr + ROUNDING < need.with_margins
            {
                return Some(Harm {
                    victim: None,
                    need: need.with_margins,
                    links: route.links().collect(),
                });
            }
        }
        None
    }

    fn harm_to(&self, holder: &Holder, booked: &Trial<'_>, lit: &Trial<'_>) -> Option<Harm> {
        for route in self.exposed_routes(&holder.connection) {
            let is_shared = |link: &LinkId| booked.touches(*link);
            if !route.links().any(|link| is_shared(&link)) {
                continue;
            }
            let Some((worst, need)) = booked.after(route).zip(self.needs(route, holder.margin))
            else {
                continue;
            };
            if worst + ROUNDING >= need.with_margins {
                continue;
            }
            // A channel that is short already is not made the newcomer's fault, unless it fails.
            for trial in [booked, lit] {
                let Some((before, after)) = trial.before(route).zip(trial.after(route)) else {
                    continue;
                };
                let is_crossed = |need: &Db| before + ROUNDING >= *need && after + ROUNDING < *need;
                if let Some(need) = [need.with_margins, need.bare].into_iter().find(is_crossed) {
                    return Some(Harm {
                        victim: Some(holder.tunnel.clone()),
                        need,
                        links: route.links().filter(is_shared).collect(),
                    });
                }
            }
        }
        None
    }

    fn exposed_routes<'c>(&self, connection: &'c Connection) -> impl Iterator<Item = &'c Route> {
        let is_exposed = |signal: &Optical| self.exposed.contains(&signal);
        connection
            .routes()
            .filter(move |route| route.optical().is_some_and(is_exposed))
    }

    fn needs(&self, route: &Route, own_margin: Db) -> Option<Needs> {
        let library = self.topology.library();
        let mode = library.mode(route.optical()?.mode.as_ref()?)?;
        let bare = if mode.has_penalties() || mode.receiver.is_some() {
            let quality = assess(self.topology, route)?;
            quality.gsnr - quality.headroom
        } else {
            mode.required_osnr
        };
        Some(Needs {
            bare,
            with_margins: bare + library.system_margin_for(mode) + own_margin,
        })
    }
}

/// The GSNR that a channel needs, penalties included.
#[derive(Clone, Copy)]
struct Needs {
    bare: Db,
    with_margins: Db,
}

/// The network under one load, with the newcomer and without it.
struct Trial<'a> {
    topology: &'a Topology,
    ledger: &'a Ledger,
    newcomer: &'a Holder,
    counts: &'a dyn Fn(&Holder) -> bool,
    load: Load,
    /// The links that have been asked for, as they would be with the newcomer.
    links: RefCell<BTreeMap<LinkId, Option<Arc<LoadedLink>>>>,
}

impl<'a> Trial<'a> {
    fn new(
        neighbourhood: &Neighbourhood<'a>,
        newcomer: &'a Holder,
        counts: &'a dyn Fn(&Holder) -> bool,
        load: Load,
    ) -> Self {
        Self {
            topology: neighbourhood.topology,
            ledger: neighbourhood.ledger,
            newcomer,
            counts,
            load,
            links: RefCell::default(),
        }
    }

    fn touches(&self, link: LinkId) -> bool {
        self.newcomer.connection.links().any(|own| own == link)
    }

    fn before(&self, route: &Route) -> Option<Db> {
        gsnr_under(self.topology, route, &|link| {
            LoadedLink::cached(self.topology, self.ledger, link, self.load)
        })
    }

    fn after(&self, route: &Route) -> Option<Db> {
        gsnr_under(self.topology, route, &|link| {
            let mut links = self.links.borrow_mut();
            let loaded = links.entry(link).or_insert_with(|| self.loaded(link));
            loaded.clone()
        })
    }

    fn loaded(&self, link: LinkId) -> Option<Arc<LoadedLink>> {
        if !self.touches(link) {
            return LoadedLink::cached(self.topology, self.ledger, link, self.load);
        }
        let own = self.newcomer.connection.routes().flat_map(|route| {
            let hops = route.hops.iter().filter(|hop| hop.link == link);
            hops.map(|hop| Occupant {
                tunnel: &self.newcomer.tunnel,
                signal: &route.signal,
                label: &hop.label,
            })
        });
        let staying = self
            .ledger
            .link(link)
            .bookings
            .iter()
            .filter(|booking| (self.counts)(&booking.holder) && self.load.has(&booking.holder))
            .map(Occupant::of);
        LoadedLink::new(self.topology, link, self.load, own.chain(staying)).map(Arc::new)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::estimate::fixtures::{amplified, optical_network, signal};
    use crate::network::fixtures::{channel, join};

    #[test]
    fn a_hot_newcomer_harms_a_close_neighbour_and_not_a_distant_one() {
        let network = |required| join(optical_network([amplified("A", "B", 10)], required), None);
        let old = channel(&network(0.0), "old", "A-B", 0, signal(0.0));
        let full_band = assess(&network(0.0), &old.connection.forward).unwrap().gsnr;
        let topology = network(full_band.0 - 0.1);
        let mut ledger = Ledger::default();
        ledger.book(old);
        assert!(Neighbourhood::of(&topology, &ledger, &signal(0.0)).is_none());

        let hot = signal(9.0);
        let neighbourhood = Neighbourhood::of(&topology, &ledger, &hot).unwrap();
        let victim_at = |n| {
            let newcomer = channel(&topology, "new", "A-B", n, hot.clone());
            neighbourhood.harm(&newcomer, &|_| true)?.victim
        };
        assert_eq!(victim_at(8).as_deref(), Some("old"));
        assert_eq!(victim_at(400), None);
    }
}
