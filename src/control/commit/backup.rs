//! Laying what has happened in the network over a state that has come from a backup.

use std::collections::BTreeSet;

use super::work::Commit;
use crate::control::shared::differences;
use crate::control::state::State;
use crate::network::Name;

impl Commit<'_> {
    /// `live` is the state that the backup replaces. For each network that it knows, its reports
    /// and readings are the later ones, and so are the grades and the commands of its tunnels.
    pub fn overlay_live(&mut self, live: &State) {
        let known: BTreeSet<&Name> = live.networks.keys().chain(live.outages.keys()).collect();
        for name in &known {
            let outages = live.outages.get(*name).cloned();
            self.replace_outages(name, outages.unwrap_or_default());
        }

        let restored = self.state.measurements.networks.clone();
        self.state
            .measurements
            .overlay_live(&live.measurements, |name| known.contains(name));
        for name in differences(&restored, &self.state.measurements.networks.clone()) {
            self.remeasure(name);
        }

        // The last readings of a tunnel that has been deleted since may still be there.
        for name in live.measurements.latest.keys() {
            self.review_later(name).is_whole = true;
        }
        for (name, present) in &live.tunnels {
            let Some(mut tunnel) = self.tunnel(name) else {
                continue;
            };
            let before = tunnel.status.clone();
            tunnel.status.orders = present.status.orders;
            let networks = self.state.network_of(&tunnel).zip(live.network_of(present));
            if let Some((network, live_network)) = networks {
                tunnel.status.take_grades(
                    &network.topology,
                    &present.status,
                    &live_network.topology,
                );
                tunnel.status.failures_in_a_row = present.status.failures_in_a_row;
                // An LSP without a path stays only for as long as it has the traffic.
                if tunnel.orphan().is_none() {
                    tunnel.status.take_active_route(
                        &network.topology,
                        &present.status,
                        &live_network.topology,
                    );
                }
            }
            let topology = self
                .state
                .network_of(&tunnel)
                .map(|network| &*network.topology);
            tunnel.status.take_bad_routes(topology, &present.status);
            if tunnel.status != before {
                self.put(name, Some(tunnel));
                self.review_later(name).is_whole = true;
            }
        }
    }
}
