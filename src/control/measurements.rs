//! All that a state has of readings. A copy shares everything.

use std::sync::{Arc, OnceLock};

use imbl::OrdMap;
use serde::{Deserialize, Serialize};

use super::contact::Contact;
use super::shared::Shared;
use crate::calibration::{Evidence, Level, Posterior, Receiver, SoftFailure, Spread};
use crate::network::{Measured, Name, Topology};

/// Those of one tunnel, on its present routes and on former ones. This is stored.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Receivers {
    pub all: Vec<Receiver>,
    /// When its traffic last took another route. A reading from before that is stale.
    #[serde(skip)]
    pub(super) moved_at: u64,
}

/// What is known of one network. All of this is stored.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Observed {
    pub measured: Measured,
    /// `None` while there is no evidence.
    pub spread: Option<Arc<Spread>>,
    /// By link. One that names several links is there for each.
    pub soft_failures: OrdMap<Name, Arc<SoftFailure>>,
    /// By device.
    pub contacts: OrdMap<Name, Contact>,
    /// Some of the readings that the rest follows from were simulated.
    pub is_simulated: bool,
}

type Posteriors = OrdMap<Name, Arc<Posterior>>;

#[derive(Clone, Default)]
pub struct Measurements {
    /// By tunnel, up to the last reading. It is not stored, so a reading costs no write.
    pub latest: OrdMap<Name, Shared<Receivers>>,
    /// By tunnel, as last stored. The calibration rests on this, so it is alike on all replicas.
    pub kept: OrdMap<Name, Shared<Receivers>>,
    pub networks: OrdMap<Name, Observed>,
    /// By network. The first question after a change of the calibration works them out.
    pub(super) posteriors: Arc<OnceLock<Posteriors>>,
}

impl Measurements {
    pub fn is_empty(&self) -> bool {
        self.latest.is_empty() && self.kept.is_empty() && self.networks.is_empty()
    }

    pub fn is_stored_like(&self, other: &Self) -> bool {
        self.kept == other.kept && self.networks == other.networks
    }

    /// Edits what is known of a network. It has no entry while nothing is.
    pub fn update(&mut self, network: &Name, edit: impl FnOnce(&mut Observed)) {
        let known = self.networks.get(network);
        let mut observed = known.cloned().unwrap_or_default();
        edit(&mut observed);
        if known == Some(&observed) {
            return;
        }
        if observed != Observed::default() {
            self.networks.insert(network.clone(), observed);
        } else if known.is_some() {
            self.networks.remove(network);
        }
    }

    /// Edits a tunnel's latest receivers. With `stores`, they are stored in the same commit, so that
    /// a restart finds the readings that the grades of its LSPs rest on.
    pub(super) fn edit_receivers(
        &mut self,
        tunnel: &Name,
        stores: bool,
        edit: impl FnOnce(&mut Receivers),
    ) {
        let Some(mut receivers) = self.latest.get(tunnel).map(|known| Receivers::clone(known))
        else {
            return;
        };
        edit(&mut receivers);
        let receivers = Shared::new(receivers);
        if stores {
            self.kept.insert(tunnel.clone(), receivers.clone());
            self.forget_posteriors();
        }
        self.latest.insert(tunnel.clone(), receivers);
    }

    /// Takes from `live` all that it has of the networks that `is_known` picks.
    pub(super) fn overlay_live(&mut self, live: &Self, is_known: impl Fn(&Name) -> bool) {
        let is_of_unknown = |receivers: &Receivers| {
            let mut all = receivers.all.iter();
            all.all(|receiver| !is_known(&receiver.sight.network))
        };
        let restored = std::mem::replace(self, live.clone());
        for (network, observed) in restored.networks {
            if !is_known(&network) {
                self.networks.insert(network, observed);
            }
        }
        for (tunnel, receivers) in restored.kept {
            if is_of_unknown(&receivers) && !self.latest.contains_key(&tunnel) {
                self.latest.insert(tunnel.clone(), receivers.clone());
                self.kept.insert(tunnel, receivers);
            }
        }
        self.forget_posteriors();
    }

    /// To be called when `kept` or a calibration has changed.
    pub fn forget_posteriors(&mut self) {
        self.posteriors = Arc::default();
    }

    /// The stored readings that were compared with the lines as they are now.
    pub(super) fn evidence<'a>(
        kept: &'a OrdMap<Name, Shared<Receivers>>,
        topology: &Topology,
    ) -> Vec<Evidence<'a>> {
        let of_receiver = |receiver: &'a Receiver| {
            let sight = &*receiver.sight;
            let counts = sight.network == *topology.name() && sight.is_up_to_date(topology);
            counts.then_some(Evidence {
                sight,
                deviation_db: receiver.trend?.deviation_db,
                time: receiver.time,
            })
        };
        let receivers = kept.values().flat_map(|own| &own.all);
        receivers.filter_map(of_receiver).collect()
    }

    /// What it has read so far stays evidence, and no longer tells how it fares.
    pub(super) fn note_move(&mut self, tunnel: &Name, time: u64) {
        self.edit_receivers(tunnel, self.kept.contains_key(tunnel), |receivers| {
            receivers.moved_at = time;
            for receiver in &mut receivers.all {
                receiver.level = Level::Silent;
            }
        });
    }
}
