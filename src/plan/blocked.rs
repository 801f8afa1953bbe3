//! What a blocked demand is told beside its failure: the figures of its shortest route, and advice.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::allocation::{risks_for, with_context};
use super::demand::{Decision, Demand};
use super::optimize::Search;
use super::options::{Options, Progress};
use crate::import::Faults;
use crate::model::AdviceReport;
use crate::network::{Connection, Ledger};
use crate::routing::{Advice, Context, Reason, Remedy, Request, advise, attempt, compute};
use crate::store::on_all_cores;

/// On its shortest route in an empty network: the mode that it would get, or else its most robust
/// one. If even that has no room for it, one carrier stands for all.
fn probe(demand: &Demand) -> Option<Connection> {
    let prefix = demand.route.as_ref()?;
    let whole = demand.request().clone();
    let mut one_carrier = whole.clone();
    one_carrier.rate = None;
    one_carrier.forward.labels.clear();
    let mut requests = [whole, one_carrier];
    let first_of = |requests: &[Request], ignores_margin: bool| {
        with_context(demand, &Ledger::default(), &[], false, |context| {
            let context = Context {
                prefix,
                ignores_margin,
                ..context
            };
            let found = requests
                .iter()
                .find_map(|request| attempt(context, request).ok()?);
            Some(found?.connection)
        })
    };
    first_of(&requests, false).or_else(|| {
        requests
            .iter_mut()
            .for_each(|request| request.wdm.modes.reverse());
        first_of(&requests, true)
    })
}

/// The finished plan, beside which all advice must hold.
struct Adviser<'a> {
    decisions: &'a [Decision],
    ledger: &'a Ledger,
    protects_neighbours: bool,
}

impl Adviser<'_> {
    /// The connections that a demand would have by itself, on its shortest route if it can.
    fn alone(&self, demand: &Demand, ledger: &Ledger) -> Option<Vec<Connection>> {
        with_context(demand, ledger, &[], self.protects_neighbours, |context| {
            let prefix = demand.route.as_deref().unwrap_or_default();
            demand
                .search(Context { prefix, ..context })
                .or_else(|| demand.search(context))
        })
    }

    /// Partners that are blocked with it count as served, where they could be by themselves.
    fn advice(&self, demand: &Demand, reason: Reason) -> Vec<AdviceReport> {
        let mut ledger = self.ledger.clone();
        let mut avoid = Vec::new();
        for partner in &demand.partners {
            let other = &self.decisions[partner.request];
            let mut working = other.working().cloned();
            if working.is_none()
                && demand.all_or_nothing_set.contains(&partner.request)
                && let Some(connections) = self.alone(&other.demand, &ledger)
            {
                other.demand.book(&mut ledger, 0, &connections[0]);
                working = connections.into_iter().next();
            }
            let risks = working.map(|working| risks_for(demand, &working, partner.disjointness));
            avoid.extend(risks.unwrap_or_default());
        }
        let search = |context: Context<'_>| advice_for_paths(demand, context, reason);
        let mut advice = with_context(demand, &ledger, &avoid, self.protects_neighbours, search);

        let is_of_set = !demand.partners.is_empty() || !demand.all_or_nothing_set.is_empty();
        if let Some(connections) = is_of_set.then(|| self.alone(demand, self.ledger)).flatten() {
            advice.push(report(demand, Remedy::NoDisjointness, &connections[0]));
        }
        advice
    }
}

fn report(demand: &Demand, remedy: Remedy, connection: &Connection) -> AdviceReport {
    let connection = connection.clone();
    AdviceReport::of(&demand.topology, &Advice { remedy, connection })
}

/// Advice for the first of its paths that has no room.
fn advice_for_paths(demand: &Demand, context: Context<'_>, reason: Reason) -> Vec<AdviceReport> {
    let for_path = |context: Context<'_>, path: usize, reason: Reason| {
        let advice = advise(context, &demand.paths[path], reason).advice;
        let reports = advice
            .iter()
            .map(|advice| AdviceReport::of(&demand.topology, advice));
        let mut reports: Vec<AdviceReport> = reports.collect();
        for report in reports.iter_mut().filter(|_| demand.is_protected()) {
            let role = ["working", "protecting"][path];
            report.text = format!("for its {role} path, {}", report.text);
        }
        reports
    };
    if !demand.is_protected() && demand.partners.is_empty() {
        return for_path(context, 0, reason);
    }
    let working = match compute(context, demand.request()) {
        Ok(found) => found.connection,
        Err(failure) => return for_path(context, 0, failure.reason),
    };
    let Some(standby) = demand.paths.get(1) else {
        return Vec::new();
    };
    demand.beside_working(context, &working, |context| {
        let Err(failure) = compute(context, standby) else {
            return Vec::new();
        };
        let mut advice = for_path(context, 1, failure.reason);
        advice.push(report(demand, Remedy::NoProtection, &working));
        advice
    })
}

/// Gives each blocked demand that was searched its probe and its advice. `ledger` has all that the
/// plan serves. With a `search`, advice is given only while there is time.
pub fn explain(
    decisions: &mut [Decision],
    ledger: &Ledger,
    options: Options,
    search: Option<Search<'_>>,
    faults: &Faults,
    report: &mut dyn FnMut(Progress),
) {
    let adviser = Adviser {
        decisions,
        ledger,
        protects_neighbours: !options.redesigns,
    };
    let reason_at = |(at, decision): (usize, &Decision)| {
        let failure = decision.result.as_ref().err()?;
        decision
            .demand
            .obstacle
            .is_none()
            .then_some((at, failure.reason))
    };
    let blocked: Vec<(usize, Reason)> =
        decisions.iter().enumerate().filter_map(reason_at).collect();
    let overdue = AtomicUsize::new(0);
    let look_into = |index: usize| {
        let (at, reason) = blocked[index];
        let demand = &decisions[at].demand;
        // A tunnel does not say how narrow the slots of its request are.
        let wants_advice = !options.skips_advice && !demand.lacks_slots;
        let is_overdue = wants_advice && search.is_some_and(|search| search.is_overdue());
        overdue.fetch_add(is_overdue.into(), Ordering::Relaxed);
        let advice = (wants_advice && !is_overdue).then(|| adviser.advice(demand, reason));
        (probe(demand), advice.unwrap_or_default())
    };
    let total = blocked.len();
    let found = on_all_cores(total, look_into, &mut |done| {
        report(Progress {
            things: "blocked requests",
            done,
            total,
        });
    });
    for ((at, _), (probe, advice)) in blocked.into_iter().zip(found) {
        decisions[at].probe = probe;
        decisions[at].advice = advice;
    }
    let count = overdue.into_inner();
    if count > 0 {
        let cause = format!(
            "no time was left to advise on {count} of the blocked requests; a run with --steps \
             advises on all"
        );
        faults.note("the plan", cause);
    }
}
