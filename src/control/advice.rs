//! What would serve a tunnel's path that has no route.
//!
//! Any booking can outdate such advice, so it is worked out when it is asked for, and not stored.

use super::search::{Demand, Ground};
use super::spec::PathSpec;
use super::state::State;
use super::tunnel::Tunnel;
use crate::network::Name;
use crate::routing::{Budget, Failure, Prospects, advise};

pub struct Unserved<'a> {
    pub path: &'a PathSpec,
    pub failure: &'a Failure,
    pub prospects: Prospects,
}

impl State {
    /// The first of the tunnel's paths that shows an error. `None` if none does.
    pub fn unserved<'a>(
        &self,
        name: &Name,
        tunnel: &'a Tunnel,
        budget: &Budget<'_>,
    ) -> Option<Unserved<'a>> {
        let mut paths = tunnel.spec.paths.iter().enumerate();
        let (index, path, fault) = paths.find_map(|(index, path)| {
            Some((index, path, tunnel.status.of(path)?.fault.as_ref()?))
        })?;
        let prospects = || {
            let ground = Ground {
                network: self.network_of(tunnel)?,
                budget,
                trace: None,
            };
            let demand = Demand::new(self, name, tunnel, index)?;
            Some(demand.search(ground, None, |context| {
                advise(context, &path.request, fault.failure.reason)
            }))
        };
        Some(Unserved {
            path,
            failure: &fault.failure,
            prospects: prospects().unwrap_or_default(),
        })
    }
}
