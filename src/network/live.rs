//! The GSNR with the channels that are lit now.
//!
//! A new channel moves all of its neighbours, so this is worked out by whoever reads it and kept
//! with the link's bookings. The writer never pays for it.

use std::sync::{Arc, Mutex, PoisonError};

use super::Name;
use super::grid::frequency_of;
use super::ledger::Ledger;
use super::noise::Transmitter;
use super::quality::Junction;
use super::route::Route;
use super::topology::{Library, LinkId, Topology};
use crate::physics::{Ageing, Carrier, Db, Levelling, Light, Line, Plan, REFERENCE_BANDWIDTH};

/// The lit carriers of one link, lowest first.
#[derive(Debug)]
struct Lit {
    /// Each carrier's position on the grid, and its tunnel.
    owners: Vec<(i32, Name)>,
    carriers: Vec<Carrier>,
    nominal_watts: Vec<f64>,
    light: Light,
    basis: (Arc<Line>, Option<Levelling>, Arc<Library>),
}

#[derive(Debug, Default)]
pub struct LiveCache(Mutex<Option<Arc<Lit>>>);

impl Lit {
    fn of(topology: &Topology, ledger: &Ledger, link: LinkId) -> Option<Arc<Self>> {
        let (line, levelling, library) = (
            topology.link(link).line.as_ref()?,
            topology.levelling(link),
            &topology.blueprint.library,
        );
        let usage = ledger.link(link);
        let mut cache = usage.live.0.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(lit) = cache.as_ref().filter(|lit| {
            Arc::ptr_eq(&lit.basis.0, line)
                && lit.basis.1 == levelling
                && Arc::ptr_eq(&lit.basis.2, library)
        }) {
            return Some(lit.clone());
        }
        let mut found = Vec::with_capacity(usage.bookings.len());
        for booking in usage.bookings.iter().filter(|booking| booking.holder.lit) {
            let super::Signal::Optical(optical) = &booking.holder.signal else {
                continue;
            };
            let Some(transmitter) = Transmitter::new(topology, optical) else {
                continue;
            };
            for placed in booking.label.carriers() {
                let carrier = transmitter.carrier(frequency_of(placed.centre));
                let watts = levelling.map_or(transmitter.power.watts(), |levelling| {
                    levelling.target_watts(&carrier)
                });
                found.push((
                    (placed.centre, booking.holder.tunnel.clone()),
                    (carrier, watts),
                ));
            }
        }
        found.sort_by_key(|((centre, _), _)| *centre);
        found.dedup_by_key(|((centre, _), _)| *centre);
        let (owners, (carriers, nominal_watts)): (_, (Vec<Carrier>, Vec<f64>)) =
            found.into_iter().unzip();
        let light = line.propagate(
            &Plan::new(carriers.clone()),
            nominal_watts.clone(),
            Ageing::default(),
        );
        Some(
            cache
                .insert(Arc::new(Self {
                    owners,
                    carriers,
                    nominal_watts,
                    light,
                    basis: (line.clone(), levelling, library.clone()),
                }))
                .clone(),
        )
    }

    fn find(&self, centre: i32) -> Option<usize> {
        self.owners
            .binary_search_by_key(&centre, |owner| owner.0)
            .ok()
    }
}

/// Of the route's worst segment and worst carrier. `None` if it is dark, or physical data is lacking.
pub fn live_gsnr(topology: &Topology, ledger: &Ledger, route: &Route) -> Option<Db> {
    let transmitter = Transmitter::new(topology, route.optical()?)?;
    let mut worst = 1e-10f64;
    for segment in route.segments() {
        let links: Vec<LinkId> = segment.iter().map(|hop| hop.link).collect();
        for placed in segment[0].label.carriers() {
            worst = worst.max(noise_of(
                topology,
                ledger,
                &links,
                &transmitter,
                placed.centre,
            )?);
        }
    }
    Some(-Db::of(worst))
}

/// Noise over signal in 0.1 nm.
fn noise_of(
    topology: &Topology,
    ledger: &Ledger,
    links: &[LinkId],
    transmitter: &Transmitter,
    centre: i32,
) -> Option<f64> {
    let (mut signal, mut added) = (1.0, transmitter.mode.tx_noise);
    let mut before: Option<(Arc<Lit>, Option<Light>)> = None;
    for junction in Junction::along(links) {
        let (impairment, _) = junction.impairments(topology);
        added += impairment(frequency_of(centre)).noise;
        let Some(link) = junction.1 else { break };
        let lit = Lit::of(topology, ledger, link)?;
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
                junction.levelled(
                    topology,
                    watts / impairment(carrier.frequency).loss.ratio(),
                    carrier,
                )
            })
        };
        let redone = ((entering(own) / lit.nominal_watts[own] - 1.0).abs() > 1e-6).then(|| {
            lit.basis.0.propagate(
                &Plan::new(lit.carriers.clone()),
                (0..lit.carriers.len()).map(entering).collect(),
                Ageing::default(),
            )
        });
        signal *= redone.as_ref().unwrap_or(&lit.light).signal[own];
        before = Some((lit, redone));
    }
    Some((1.0 / signal - 1.0) * REFERENCE_BANDWIDTH.0 / transmitter.mode.symbol_rate.0 + added)
}
