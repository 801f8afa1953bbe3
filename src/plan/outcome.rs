//! What became of each request.

use std::collections::BTreeMap;

use serde::Serialize;

use super::tunnels::{self, Pinned};
use crate::control::{State, Tunnel};
use crate::model::{CombReport, PathReport, overview, trouble};
use crate::network::{Connection, Name, Topology};
use crate::routing::Request;
use crate::tree::{Container, Error};

#[derive(Default, Serialize)]
pub struct Outcome {
    pub id: String,
    pub source: Name,
    pub destination: Name,
    pub requested_gbps: Option<f64>,
    #[serde(rename = "served")]
    pub is_served: bool,
    /// Served on a route other than its shortest.
    #[serde(rename = "rerouted")]
    pub is_rerouted: bool,
    pub reason: Option<&'static str>,
    pub detail: Option<String>,
    pub notes: Vec<String>,
    /// Of a blocked request, what its shortest route would give.
    pub path: Option<PathReport>,
    pub comb: Option<CombReport>,
    pub reverse_comb: Option<CombReport>,
    #[serde(skip)]
    pub(super) pinned: Option<Pinned>,
}

impl Outcome {
    pub(super) fn of(id: &str, request: &Request) -> Self {
        Self {
            id: id.into(),
            source: request.source.node.clone(),
            destination: request.destination.node.clone(),
            requested_gbps: request.rate.map(|rate| rate.0),
            ..Self::default()
        }
    }

    pub(super) fn describe(
        &mut self,
        topology: &Topology,
        request: &Request,
        connection: &Connection,
        lists_channels: bool,
    ) {
        self.path = Some(PathReport::of(topology, connection, request.wdm.margin));
        self.comb = CombReport::of(topology, &connection.forward, lists_channels);
        self.reverse_comb = connection
            .reverse
            .as_ref()
            .and_then(|route| CombReport::of(topology, route, lists_channels));
    }

    pub(super) fn serve(
        &mut self,
        topology: &Topology,
        request: &Request,
        connection: &Connection,
        lists_channels: bool,
    ) {
        self.describe(topology, request, connection, lists_channels);
        (self.is_served, self.pinned) = (true, Some(Pinned::of(topology, connection)));
    }

    pub(super) fn block(&mut self, reason: &'static str, detail: &str) {
        (self.reason, self.detail) = (Some(reason), Some(detail.into()));
        let mut direction = self.path.as_mut();
        while let Some(path) = direction {
            path.slots.clear();
            path.hops.iter_mut().for_each(|hop| hop.slots.clear());
            direction = path.reverse.as_deref_mut();
        }
    }
}

pub(super) fn of_tunnels(state: &State, lists_channels: bool) -> Vec<Outcome> {
    let outcome = |name: &Name, tunnel: &Tunnel| {
        let (request, status) = (tunnel.spec.request(), &tunnel.status);
        let mut outcome = Outcome::of(name, request);
        let connection = status.shown_connection();
        match connection
            .zip(state.network_of(tunnel))
            .filter(|_| matches!(overview::state_name(tunnel), "up" | "planned"))
        {
            Some((connection, network)) => {
                outcome.serve(&network.topology, request, connection, lists_channels);
                outcome.notes.extend(trouble(state, tunnel));
            }
            None => outcome.block(
                status
                    .faults()
                    .next()
                    .map_or("disabled", |fault| fault.reason.name()),
                &trouble(state, tunnel).unwrap_or_default(),
            ),
        }
        outcome
    };
    state
        .tunnels
        .iter()
        .map(|(name, tunnel)| outcome(name, tunnel))
        .collect()
}

#[derive(Serialize)]
pub struct Summary {
    pub requests: usize,
    pub served: usize,
    pub rerouted: usize,
    /// By reason.
    pub blocked: BTreeMap<&'static str, usize>,
}

pub struct Plan {
    pub outcomes: Vec<Outcome>,
    /// The requests, if they came as tunnels.
    pub(super) tunnels: Option<Container>,
}

impl Plan {
    pub fn summary(&self) -> Summary {
        let (count, mut blocked) = (
            |is: fn(&Outcome) -> bool| self.outcomes.iter().filter(|outcome| is(outcome)).count(),
            BTreeMap::new(),
        );
        self.outcomes
            .iter()
            .filter_map(|outcome| outcome.reason)
            .for_each(|reason| *blocked.entry(reason).or_default() += 1);
        Summary {
            requests: self.outcomes.len(),
            served: count(|outcome| outcome.is_served),
            rerouted: count(|outcome| outcome.is_rerouted),
            blocked,
        }
    }

    /// A document for `gnmic set`.
    pub fn as_tunnels(&self) -> Result<Container, Error> {
        self.tunnels
            .clone()
            .map_or_else(|| tunnels::document(&self.outcomes), Ok)
    }
}
