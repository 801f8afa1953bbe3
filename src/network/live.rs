//! The GSNR with the channels that are lit now.
//!
//! A new channel moves all of its neighbours, so this is worked out by whoever asks for it and kept
//! with the link's bookings.

use std::sync::{Arc, Mutex, PoisonError};

use super::Name;
use super::grid::frequency_of;
use super::ledger::{Booking, Holder, Ledger};
use super::noise::Transmitter;
use super::quality::Junction;
use super::route::{Label, Route, Signal};
use super::topology::{Library, LinkId, Topology};
use crate::physics::{
    Ageing, Carrier, ChannelPlan, Db, Levelling, Light, Line, REFERENCE_BANDWIDTH,
};

/// Which of a link's channels are taken to have light.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Load {
    Lit,
    /// Dark reservations too.
    Booked,
}

impl Load {
    pub fn has(self, holder: &Holder) -> bool {
        holder.lit || self == Self::Booked
    }
}

/// The carriers of one link, lowest first, and what the link does to them.
#[derive(Debug)]
pub(super) struct Loaded {
    /// Each carrier's position on the grid, and its tunnel.
    owners: Vec<(i32, Name)>,
    carriers: Vec<Carrier>,
    nominal_watts: Vec<f64>,
    light: Light,
    line: Arc<Line>,
    levelling: Option<Levelling>,
    library: Arc<Library>,
}

/// By `Load`.
#[derive(Debug, Default)]
pub struct LiveCache([Mutex<Option<Arc<Loaded>>>; 2]);

impl Loaded {
    /// `None` for a link without physical data. Of two channels on one frequency, the first counts.
    pub fn new<'a>(
        topology: &Topology,
        link: LinkId,
        channels: impl Iterator<Item = (&'a Name, &'a Signal, &'a Label)>,
    ) -> Option<Self> {
        let line = topology.link(link).line.as_ref()?;
        let levelling = topology.levelling(link);
        let mut found = Vec::new();
        for (tunnel, signal, label) in channels {
            let Signal::Optical(optical) = signal else {
                continue;
            };
            let Some(transmitter) = Transmitter::new(topology, optical) else {
                continue;
            };
            for placed in label.carriers() {
                let carrier = transmitter.carrier(frequency_of(placed.centre));
                let watts = match levelling {
                    Some(levelling) => levelling.target_watts(&carrier),
                    None => transmitter.power.watts(),
                };
                found.push(((placed.centre, tunnel.clone()), (carrier, watts)));
            }
        }
        found.sort_by_key(|((centre, _), _)| *centre);
        found.dedup_by_key(|((centre, _), _)| *centre);
        let (owners, (carriers, nominal_watts)): (_, (Vec<Carrier>, Vec<f64>)) =
            found.into_iter().unzip();
        let plan = ChannelPlan::new(carriers.clone());
        Some(Self {
            light: line.propagate(&plan, nominal_watts.clone(), Ageing::default()),
            owners,
            carriers,
            nominal_watts,
            line: line.clone(),
            levelling,
            library: topology.blueprint.library.clone(),
        })
    }

    pub fn cached(
        topology: &Topology,
        ledger: &Ledger,
        link: LinkId,
        load: Load,
    ) -> Option<Arc<Self>> {
        let line = topology.link(link).line.as_ref()?;
        let usage = ledger.link(link);
        let is_current = |known: &&Arc<Self>| {
            Arc::ptr_eq(&known.line, line)
                && known.levelling == topology.levelling(link)
                && Arc::ptr_eq(&known.library, &topology.blueprint.library)
        };
        let mut cache = usage.live.0[load as usize]
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        if let Some(known) = cache.as_ref().filter(is_current) {
            return Some(known.clone());
        }
        let bookings = usage.bookings.iter();
        let channels = bookings
            .filter(|booking| load.has(&booking.holder))
            .map(Booking::channel);
        let loaded = Arc::new(Self::new(topology, link, channels)?);
        Some(cache.insert(loaded).clone())
    }

    fn find(&self, centre: i32) -> Option<usize> {
        self.owners
            .binary_search_by_key(&centre, |owner| owner.0)
            .ok()
    }
}

/// Of the route's worst segment and worst carrier. `None` if it is dark, or physical data is lacking.
pub fn live_gsnr(topology: &Topology, ledger: &Ledger, route: &Route) -> Option<Db> {
    gsnr_under(topology, route, &|link| {
        Loaded::cached(topology, ledger, link, Load::Lit)
    })
}

/// The same, with each link loaded as `load` says.
pub(super) fn gsnr_under(
    topology: &Topology,
    route: &Route,
    load: &dyn Fn(LinkId) -> Option<Arc<Loaded>>,
) -> Option<Db> {
    let transmitter = Transmitter::new(topology, route.optical()?)?;
    let mut worst = 1e-10f64;
    for segment in route.segments() {
        let links: Vec<LinkId> = segment.iter().map(|hop| hop.link).collect();
        let loaded: Vec<Arc<Loaded>> = links
            .iter()
            .map(|link| load(*link))
            .collect::<Option<_>>()?;
        for placed in segment[0].label.carriers() {
            let noise = noise_of(topology, &links, &loaded, &transmitter, placed.centre)?;
            worst = worst.max(noise);
        }
    }
    Some(-Db::of(worst))
}

/// Noise over signal in 0.1 nm.
fn noise_of(
    topology: &Topology,
    links: &[LinkId],
    loaded: &[Arc<Loaded>],
    transmitter: &Transmitter,
    centre: i32,
) -> Option<f64> {
    let mut signal = 1.0;
    let mut added = transmitter.mode.tx_noise;
    let mut watts = transmitter.power.watts();
    let mut before: Option<(&Loaded, Option<Light>)> = None;
    for (hop, junction) in Junction::along(links).enumerate() {
        let (impairment, _) = junction.impairments(topology);
        let own_impairment = impairment(frequency_of(centre));
        added += own_impairment.noise;
        let Some(lit) = loaded.get(hop) else { break };
        let own = lit.find(centre)?;
        // Carriers that came along the same way share its deficit. The others are taken to be levelled.
        let entering = |at: usize| {
            let arriving = match &before {
                Some((previous, redone)) => {
                    let there = previous
                        .find(lit.owners[at].0)
                        .filter(|there| previous.owners[*there] == lit.owners[at]);
                    there.map(|there| redone.as_ref().unwrap_or(&previous.light).watts[there])
                }
                None => (at == own).then(|| transmitter.power.watts()),
            };
            let carrier = &lit.carriers[at];
            arriving.map_or(lit.nominal_watts[at], |watts| {
                let left = watts / impairment(carrier.frequency).loss.ratio();
                junction.levelled(topology, left, carrier)
            })
        };
        let is_surely_levelled = lit.levelling.is_some()
            && watts / own_impairment.loss.ratio() >= lit.nominal_watts[own];
        let has_deficit =
            !is_surely_levelled && (entering(own) / lit.nominal_watts[own] - 1.0).abs() > 1e-6;
        let redone = has_deficit.then(|| {
            lit.line.propagate(
                &ChannelPlan::new(lit.carriers.clone()),
                (0..lit.carriers.len()).map(entering).collect(),
                Ageing::default(),
            )
        });
        let light = redone.as_ref().unwrap_or(&lit.light);
        signal *= light.signal[own];
        watts = light.watts[own];
        before = Some((lit, redone));
    }
    Some((1.0 / signal - 1.0) * REFERENCE_BANDWIDTH.0 / transmitter.mode.symbol_rate.0 + added)
}
