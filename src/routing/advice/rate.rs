//! The fastest rate that works.

use super::remedy::{Advice, Remedy, served};
use crate::network::{Connection, Layer, Odu, PerEnd, Topology};
use crate::physics::Gbps;
use crate::routing::candidates::MAX_CARRIERS;
use crate::routing::context::Context;
use crate::routing::otn::odu_for;
use crate::routing::request::{OtnDemand, Request};

/// What whole carriers of the request's modes carry, below the rate that it asks for. Ascending.
fn rates_below(topology: &Topology, request: &Request, asked: Gbps) -> Vec<Gbps> {
    let allowed = &request.wdm.modes;
    let mut rates = Vec::new();
    for mode in &topology.library().modes {
        if allowed.is_empty() || allowed.contains(&mode.name) {
            let multiples = (1..=MAX_CARRIERS).map(|carriers| mode.rate.times(carriers));
            rates.extend(multiples.take_while(|rate| *rate < asked));
        }
    }
    rates.sort_by(|a, b| a.0.total_cmp(&b.0));
    rates.dedup();
    rates
}

/// Fewer carriers fit wherever more do, so the rates can be bisected.
fn fastest_below(context: Context<'_>, request: &Request) -> Option<Connection> {
    let rates = rates_below(context.topology, request, request.rate?);
    let mut slower = request.clone();
    let mut fastest = None;
    let mut untried = 0..rates.len();
    while !untried.is_empty() {
        // The first try is the slowest, so a request that no rate helps costs one search.
        let middle = match fastest {
            None => untried.start,
            Some(_) => untried.start + untried.len() / 2,
        };
        slower.rate = Some(rates[middle]);
        match served(context, &slower) {
            Some(connection) => {
                fastest = Some(connection);
                untried.start = middle + 1;
            }
            None => untried.end = middle,
        }
    }
    fastest
}

/// A link may carry a larger ODU and not a smaller one, so each is tried.
fn largest_odu(context: Context<'_>, request: &Request) -> Option<Connection> {
    let asked = odu_for(request).ok()?.rate();
    let mut smaller = Odu::FIXED
        .into_iter()
        .filter(|odu| odu.rate() < asked)
        .rev();
    smaller.find_map(|odu| {
        let otn = OtnDemand {
            odu: Some(odu),
            clients: PerEnd::default(),
            ..request.otn.clone()
        };
        let request = Request {
            otn,
            rate: None,
            ..request.clone()
        };
        served(context, &request)
    })
}

pub fn lower_rate(context: Context<'_>, request: &Request) -> Option<Advice> {
    let connection = match context.topology.layer() {
        Layer::Otn => largest_odu(context, request),
        _ => fastest_below(context, request),
    };
    Some(Advice {
        remedy: Remedy::LowerRate,
        connection: connection?,
    })
}

/// `None` unless it carries more than `lower`, which keeps to the request's modes.
pub fn other_mode(
    context: Context<'_>,
    request: &Request,
    lower: Option<&Advice>,
) -> Option<Advice> {
    if request.wdm.modes.is_empty() && request.forward.mode.is_none() {
        return None;
    }
    let mut any_mode = request.clone();
    any_mode.wdm.modes.clear();
    any_mode.forward.mode = None;
    any_mode.wdm.modes_in_order = false;
    let connection = served(context, &any_mode).or_else(|| fastest_below(context, &any_mode))?;

    let rate_of = |connection: &Connection| connection.forward.line_rate(context.topology);
    let is_faster = lower.is_none_or(|lower| rate_of(&connection) > rate_of(&lower.connection));
    is_faster.then_some(Advice {
        remedy: Remedy::OtherMode,
        connection,
    })
}
