//! What became of each request.

use std::collections::BTreeMap;

use serde::Serialize;

use super::batch::Decision;
use super::demand::Demand;
use super::optimize::Report;
use super::options::Options;
use super::pinned::{Pinned, write_priority};
use super::response::Response;
use crate::control::{State, Tunnel};
use crate::model;
use crate::model::{AdviceReport, Blockage, CombReport, Effort, PathReport};
use crate::network::{Connection, Name, Priority, Topology};
use crate::routing::Request;
use crate::store::on_all_cores;
use crate::tree::{Builder, Container, Error, View};

#[derive(Default, Serialize)]
pub struct Outcome {
    pub id: String,
    pub source: Name,
    pub destination: Name,
    pub requested_gbps: Option<f64>,
    #[serde(skip)]
    pub(super) priority: Option<Priority>,
    #[serde(rename = "served")]
    pub is_served: bool,
    /// Served on a route other than its shortest.
    #[serde(rename = "rerouted")]
    pub is_rerouted: bool,
    pub reason: Option<&'static str>,
    pub detail: Option<String>,
    pub notes: Vec<String>,
    /// What would serve a blocked request, beside all those that are served.
    pub advice: Vec<AdviceReport>,
    /// Of a blocked request, what its shortest route would give.
    pub path: Option<PathReport>,
    pub comb: Option<CombReport>,
    pub reverse_comb: Option<CombReport>,
    #[serde(skip)]
    pub(super) pinned: Option<Pinned>,
}

impl Outcome {
    pub fn remarks(&self) -> impl Iterator<Item = &str> {
        let advice = self.advice.iter().map(|advice| &advice.text);
        let all = self.detail.iter().chain(advice).chain(&self.notes);
        all.map(String::as_str)
    }

    fn of(id: &str, request: &Request) -> Self {
        Self {
            id: id.into(),
            source: request.source.node.clone(),
            destination: request.destination.node.clone(),
            requested_gbps: request.rate.map(|rate| rate.0),
            priority: request.setup_priority,
            ..Self::default()
        }
    }

    fn describe(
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

    fn serve(
        &mut self,
        topology: &Topology,
        request: &Request,
        connection: &Connection,
        lists_channels: bool,
    ) {
        self.describe(topology, request, connection, lists_channels);
        self.is_served = true;
        self.pinned = Some(Pinned::of(topology, connection));
    }

    /// A path that has been described stays, without its slots.
    fn block(&mut self, reason: &'static str, detail: &str) {
        self.reason = Some(reason);
        self.detail = Some(detail.into());
        self.path.iter_mut().for_each(PathReport::clear_labels);
    }
}

pub(super) fn of_decision(decision: &Decision<'_>, lists_channels: bool) -> Outcome {
    let Demand {
        service,
        request,
        topology,
        notes,
        ..
    } = &decision.demand;
    let mut outcome = Outcome::of(&service.id, request);
    outcome.notes = notes.clone();
    outcome.is_rerouted = decision.is_rerouted;
    match &decision.result {
        Ok(connection) => outcome.serve(topology, request, connection, lists_channels),
        Err(failure) => {
            if let Some(probe) = &decision.probe {
                outcome.describe(topology, request, probe, lists_channels);
            }
            outcome.block(failure.reason.name(), &failure.detail);
            let advice = decision.advice.iter();
            outcome.advice = advice.map(|own| AdviceReport::of(topology, own)).collect();
        }
    }
    outcome
}

/// Of a tunnel that a plan leaves out.
pub(super) fn of_blockage(name: &Name, request: &Request, blockage: Blockage) -> Outcome {
    let mut outcome = Outcome::of(name, request);
    outcome.block(blockage.failure.reason.name(), &blockage.failure.detail);
    outcome.advice = blockage.advice;
    outcome
}

pub(super) fn of_tunnel(state: &State, name: &Name, tunnel: &Tunnel, options: Options) -> Outcome {
    let request = tunnel.spec.request();
    let mut outcome = Outcome::of(name, request);
    let summary = model::Summary {
        state,
        name,
        tunnel,
    };
    if (tunnel.status.is_in_service() || summary.state_name() == "planned")
        && let Some(connection) = tunnel.status.shown_connection()
        && let Some(network) = state.network_of(tunnel)
    {
        outcome.serve(
            &network.topology,
            request,
            connection,
            options.lists_channels,
        );
        outcome.notes.extend(summary.why_down_or_retained());
    } else {
        let fault = tunnel.status.faults().next();
        let reason = fault.map_or("disabled", |fault| fault.reason.name());
        outcome.block(reason, &summary.why_down_or_retained().unwrap_or_default());
        if !options.skips_advice
            && let Some((_, blockage)) = Blockage::of_tunnel(state, name, tunnel, Effort::UNHURRIED)
        {
            outcome.advice = blockage.advice;
        }
    }
    outcome
}

pub(super) fn of_tunnels(state: &State, options: Options) -> Vec<Outcome> {
    let tunnels: Vec<_> = state.tunnels.iter().collect();
    let outcome = |index: usize| {
        let (name, tunnel) = tunnels[index];
        of_tunnel(state, name, tunnel, options)
    };
    on_all_cores(tunnels.len(), outcome, &mut |_| {})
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
    /// Empty unless the options ask for them.
    pub responses: Vec<Response>,
    /// Only from the optimizer.
    pub optimization: Option<Report>,
    /// The requests, if they came as tunnels.
    pub(super) tunnels: Option<Container>,
}

impl Plan {
    pub fn summary(&self) -> Summary {
        let mut summary = Summary {
            requests: self.outcomes.len(),
            served: 0,
            rerouted: 0,
            blocked: BTreeMap::new(),
        };
        for outcome in &self.outcomes {
            summary.served += usize::from(outcome.is_served);
            summary.rerouted += usize::from(outcome.is_rerouted);
            if let Some(reason) = outcome.reason {
                *summary.blocked.entry(reason).or_default() += 1;
            }
        }
        summary
    }

    /// A document for `gnmic set`.
    pub fn as_tunnels(&self) -> Result<Container, Error> {
        if let Some(document) = &self.tunnels {
            return Ok(document.clone());
        }
        let root = Builder::new(View::of_schema());
        for outcome in &self.outcomes {
            let Some(pinned) = &outcome.pinned else {
                continue;
            };
            root.out().te().tunnels().tunnel().push(|tunnel| {
                tunnel.name().set(outcome.id.as_str());
                tunnel.source().node_id().set(&outcome.source);
                tunnel.destination().node_id().set(&outcome.destination);
                write_priority(tunnel, outcome.priority);
                pinned.write(tunnel);
            });
        }
        root.check()
    }
}
