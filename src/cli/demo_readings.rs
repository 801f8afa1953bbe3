//! Made-up readings for the demo: every link is a little off its data sheet, and one degrades.

use std::convert::Infallible;
use std::time::Duration;

use tokio_util::sync::CancellationToken;

use super::demo::WDM;
use crate::control::{Network, Observations, Quantity, Reading, State, Subject};
use crate::estimate::{corrected_noise, live_breakdown};
use crate::network::{Direction, Name};
use crate::physics::{Correction, Db};
use crate::server::Server;
use crate::store::Request;

const INTERVAL: Duration = Duration::from_secs(1);
const MAX_HIDDEN_ERROR_DB: f64 = 0.6;
const MAX_READING_ERROR_DB: f64 = 0.05;

/// The link is sound for so many readings. Then its noise rises a step with each, up to the most.
const SOUND_READINGS: u32 = 10;
const STEP_DB: f64 = 0.04;
const MAX_RISE_DB: f64 = 2.0;

pub struct Simulation {
    pub degrading_link: Name,
    readings: u32,
    random: fastrand::Rng,
}

fn within(limit: f64, random: &mut fastrand::Rng) -> f64 {
    limit * (2.0 * random.f64() - 1.0)
}

impl Simulation {
    /// The link that degrades is the one with the most wavelengths, and of those the longest.
    /// `is_new` says that the demo has just been loaded into an empty store.
    pub fn of(state: &State, is_new: bool) -> Result<Self, &'static str> {
        const REFUSAL: &str = "--simulate-readings would mix made-up figures into a store that \
                               has other data; give it an empty one";

        let is_safe = is_new || state.observed(WDM).is_some_and(|own| own.is_simulated);
        let network = state.networks.get(WDM).filter(|_| is_safe);
        let Network { topology, ledger } = network.ok_or(REFUSAL)?;
        let busiest = topology.link_ids().max_by_key(|link| {
            let km = topology.link(*link).length.unwrap_or_default().0;
            (ledger.link(*link).bookings.len(), km as u64)
        });
        Ok(Self {
            degrading_link: topology.link(busiest.ok_or(REFUSAL)?).name.clone(),
            readings: 0,
            random: fastrand::Rng::with_seed(1),
        })
    }

    fn correction_of(&self, link: &Name) -> Correction {
        let mut of_link = fastrand::Rng::with_seed(crc32fast::hash(link.as_bytes()).into());
        let mut db = within(MAX_HIDDEN_ERROR_DB, &mut of_link);
        if *link == self.degrading_link {
            let steps = self.readings.saturating_sub(SOUND_READINGS);
            db += (f64::from(steps) * STEP_DB).min(MAX_RISE_DB);
        }
        Correction {
            ase: Db(db),
            ..Correction::default()
        }
    }

    /// `None` where no signal arrives.
    fn gsnr_of(&self, state: &State, tunnel: &Name, direction: Direction) -> Option<Db> {
        let tunnel = state.tunnels.get(tunnel)?;
        let network = state.network_of(tunnel);
        let Network { topology, ledger } = network.filter(|own| **own.topology.name() == *WDM)?;
        let lsp = tunnel
            .status
            .active_lsp()
            .filter(|lsp| lsp.health.is_up())?;
        let route = lsp.connection.route(direction)?;
        let breakdown = live_breakdown(topology, ledger, route)?;
        let hops = route.last_segment().iter();
        let corrections = hops.map(|hop| self.correction_of(&topology.link(hop.link).name));
        let noise = corrected_noise(breakdown.shares.into_iter().zip(corrections));
        Some(breakdown.gsnr - Db::of(noise))
    }

    fn next_readings(&mut self, state: &State) -> Observations {
        let mut readings = Vec::new();
        for name in state.tunnels.keys() {
            for direction in Direction::BOTH {
                let Some(gsnr) = self.gsnr_of(state, name, direction) else {
                    continue;
                };
                let name = name.clone();
                readings.push(Reading {
                    subject: Subject::Tunnel {
                        name,
                        direction,
                        path: None,
                    },
                    quantity: Quantity::GsnrDb,
                    value: Some(gsnr.0 + within(MAX_READING_ERROR_DB, &mut self.random)),
                    time: None,
                });
            }
        }
        self.readings = self.readings.saturating_add(1);
        Observations {
            readings,
            is_simulated: true,
            ..Observations::default()
        }
    }

    pub async fn feed(mut self, server: &Server) -> Infallible {
        loop {
            if let Some(store) = server.store() {
                let readings = self.next_readings(&store.snapshot().state);
                let request = Request::Observe(Box::new(readings));
                match store
                    .submit(request, "simulation", CancellationToken::new())
                    .await
                {
                    Ok(receipt) => server.count_readings(&receipt.tallies),
                    Err(error) => tracing::warn!(%error, "simulated readings were not taken"),
                }
            }
            tokio::time::sleep(INTERVAL).await;
        }
    }
}
