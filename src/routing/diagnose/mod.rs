//! Explaining a search that found nothing: the cause, and what came nearest.
//!
//! The search is repeated with less and less asked of it. What had to be left out before it
//! succeeds is the cause: the neighbours, the free spectrum or slots, the margin, or a constraint.

mod margin;
mod resources;
mod route;

use self::margin::{Miss, nearest, no_margin};
use self::resources::{no_slots, no_spectrum};
use self::route::no_route;
use super::attempt::attempt;
use super::candidates::{Candidate, candidates};
use super::cheapest::usable_candidates;
use super::coexistence::harm_of;
use super::context::Context;
use super::failure::{Failure, Reason};
use super::request::{Constraints, Request};
use super::rules::{Course, Rules};
use super::search::{Anything, search};
use crate::estimate::Neighbourhood;
use crate::network::Layer;
use crate::physics::Db;

pub fn diagnose(context: Context<'_>, request: &Request) -> Failure {
    if let Some(failure) = harms_neighbours(context, request) {
        return failure;
    }
    let failure = on_course(context, request, &request.forward, Course::of(request));
    let Some(reverse) = request.reverse.as_deref().filter(|_| request.bidirectional) else {
        return failure;
    };

    let there = Request {
        bidirectional: false,
        reverse: None,
        ..request.clone()
    };
    let back = Request {
        source: request.destination.clone(),
        destination: request.source.clone(),
        forward: reverse.clone(),
        ..there.clone()
    };
    let succeeds = |request: &Request| matches!(attempt(context, request), Ok(Some(_)));
    if !succeeds(&there) {
        return failure;
    }
    if succeeds(&back) {
        let detail = "the two directions have routes, but no frequency in common";
        return Failure::new(Reason::NoResource, detail);
    }
    let failure = on_course(context, request, reverse, Course::Back);
    Failure::new(failure.reason, format!("on the way back, {failure}"))
}

/// The failure of a request that only its neighbours stand in the way of.
fn harms_neighbours(context: Context<'_>, request: &Request) -> Option<Failure> {
    if !context.protects_neighbours || context.topology.layer() != Layer::Wdm {
        return None;
    }
    let rules = Rules::new(context, request, &request.forward, Course::There).ok()?;
    let ledger = context.availability.ledger;
    let may_harm = |candidate: &Candidate| {
        Neighbourhood::of(context.topology, ledger, &candidate.optical).is_some()
    };
    if !candidates(&rules).ok()?.iter().any(may_harm) {
        return None;
    }

    let heedless = Context {
        protects_neighbours: false,
        ..context
    };
    let connection = attempt(heedless, request).ok()??.connection;
    let harm = harm_of(context, request, &connection)?;
    let route = context.cite(&connection.forward.link_list());
    let need = harm.need.0;
    let effect = match harm.victim {
        Some(victim) => {
            format!("it would take tunnel {victim} below the {need:.1} dB that it needs")
        }
        None => format!("its neighbours would take it below the {need:.1} dB that it needs"),
    };
    let detail = format!("no free slot is safe for all channels; on {route}, {effect}");
    Some(Failure::new(Reason::NoResource, detail))
}

fn on_course(
    context: Context<'_>,
    request: &Request,
    constraints: &Constraints,
    course: Course,
) -> Failure {
    let cause = Rules::new(context, request, constraints, course).and_then(|rules| cause(&rules));
    match cause {
        _ if context.budget.is_spent() => Failure::cut_short(),
        Ok(failure) | Err(failure) => failure,
    }
}

/// `Err` is a failure that is met before any route is looked for.
fn cause(rules: &Rules<'_>) -> Result<Failure, Failure> {
    let signals = match rules.topology.layer() {
        Layer::Wdm => usable_candidates(rules)?,
        _ => Vec::new(),
    };
    let mut misses = Vec::new();
    for signal in &signals {
        let Some(miss) = nearest(rules, &signal.candidate) else {
            return Ok(no_route(rules));
        };
        misses.push(miss);
    }

    let feasible = misses.iter().filter(|miss| miss.margin >= Db(0.0));
    let width = |miss: &&Miss<'_>| miss.candidate.carriers() * miss.candidate.optical.m;
    if let Some(narrowest) = feasible.min_by_key(width) {
        return Ok(no_spectrum(rules, narrowest));
    }
    let best = misses.iter().reduce(|best, miss| {
        if miss.margin > best.margin {
            miss
        } else {
            best
        }
    });
    if let Some(best) = best {
        return Ok(no_margin(rules, best));
    }
    match search(rules, &Anything, None) {
        Some(shortest) => no_slots(rules, shortest.output),
        None => Ok(no_route(rules)),
    }
}
