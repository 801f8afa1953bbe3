//! What became of each request.

use std::collections::BTreeMap;

use serde::Serialize;

use super::demand::Decision;
use super::optimize::Report;
use super::response::Response;
use crate::model::{AdviceReport, CombReport, PathReport};
use crate::network::{Connection, Name};
use crate::routing::{Disjointness, shared_risk};
use crate::store::on_all_cores;
use crate::tree::Container;

#[derive(Default, Serialize)]
pub struct Outcome {
    pub id: String,
    pub source: Name,
    pub destination: Name,
    pub requested_gbps: Option<f64>,
    #[serde(rename = "two_way")]
    pub is_two_way: bool,
    pub year: Option<u16>,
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
    /// For a blocked request, this is what its shortest route would give.
    pub path: Option<PathReport>,
    /// The protecting path, or else a restoration path that is reserved.
    pub standby: Option<PathReport>,
    /// A restoration path that is reserved beside a protecting one.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub second_standby: Option<PathReport>,
    pub comb: Option<CombReport>,
    pub reverse_comb: Option<CombReport>,
}

impl Outcome {
    pub fn remarks(&self) -> impl Iterator<Item = &str> {
        let advice = self.advice.iter().map(|advice| &advice.text);
        let all = self.detail.iter().chain(advice).chain(&self.notes);
        all.map(String::as_str)
    }

    pub fn standbys(&self) -> impl Iterator<Item = &PathReport> {
        self.standby.iter().chain(&self.second_standby)
    }
}

/// A note for each risk group that a served request shares with a partner, since its set does not
/// ask to avoid those.
fn shared_srlgs(decision: &Decision, all: &[Decision]) -> impl Iterator<Item = String> {
    let topology = &*decision.demand.topology;
    decision.demand.partners.iter().filter_map(move |partner| {
        let other = &all[partner.request];
        let risk = shared_risk(
            topology,
            decision.working()?,
            other.working()?,
            Disjointness::SRLG,
        )?;
        Some(format!(
            "it shares {} with {}",
            risk.describe(topology),
            other.demand.name
        ))
    })
}

fn of_decision(decision: &Decision, all: &[Decision], lists_channels: bool) -> Outcome {
    let demand = &decision.demand;
    let (request, topology) = (demand.request(), &*demand.topology);
    let report = |connection: &Connection| PathReport::of(topology, connection, request.wdm.margin);
    let comb = |route| CombReport::of(topology, route, lists_channels);
    let shown = decision.shown();
    let mut standbys = decision.result.iter().flatten().skip(1).map(report);
    let taken = decision
        .working()
        .map(|working| working.forward.link_list());
    let failure = decision.result.as_ref().err();
    let stated_rate = demand.service.as_ref().and_then(|service| service.rate);
    let mut outcome = Outcome {
        id: demand.name.to_string(),
        source: request.source.node.clone(),
        destination: request.destination.node.clone(),
        requested_gbps: stated_rate
            .filter(|rate| rate.0 > 0.0)
            .or(request.rate)
            .map(|rate| rate.0),
        is_two_way: request.bidirectional,
        year: demand.service.as_ref().and_then(|service| service.year),
        is_served: failure.is_none(),
        is_rerouted: demand.obstacle.is_none()
            && taken
                .zip(demand.route.as_ref())
                .is_some_and(|(taken, first)| taken != *first),
        reason: failure.map(|failure| match demand.path_indexes[..] {
            [] if demand.spec.is_disabled => "disabled",
            [] => "compute-only",
            _ => failure.reason.name(),
        }),
        detail: failure.map(|failure| failure.detail.clone()),
        notes: demand
            .notes
            .iter()
            .cloned()
            .chain(shared_srlgs(decision, all))
            .collect(),
        advice: decision.advice.clone(),
        path: shown.map(report),
        standby: standbys.next(),
        second_standby: standbys.next(),
        comb: shown.and_then(|connection| comb(&connection.forward)),
        reverse_comb: shown.and_then(|connection| comb(connection.reverse.as_ref()?)),
    };
    if failure.is_some() {
        outcome.path.iter_mut().for_each(PathReport::clear_labels);
    }
    outcome
}

/// In the order in which the requests were given.
pub(super) fn of_all(decisions: &[Decision], lists_channels: bool) -> Vec<Outcome> {
    let mut in_order: Vec<&Decision> = decisions.iter().collect();
    in_order.sort_by_key(|decision| decision.demand.position);
    let outcome = |at: usize| of_decision(in_order[at], decisions, lists_channels);
    on_all_cores(in_order.len(), outcome, &mut |_| {})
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
    /// The served requests as pinned tunnels, in a document that a Set takes at the root.
    pub tunnels: Container,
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
}
