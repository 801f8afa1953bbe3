//! `tunnels-path-compute`: solving the requests, and writing the responses.

use super::solver::{Answer, answer_all};
use std::time::Duration;

use super::Effort;
use super::call::Effect;
use super::path_request::{self, Question};
use crate::control::{Kept, KeptResult, State, Time};
use crate::model::state::route::{self, Report};
use crate::tree::{Builder, Error, View};

pub fn run<'a>(
    input: View<'a>,
    te: View<'a>,
    state: &State,
    now: Time,
    effort: Effort<'_>,
    out: &mut Builder,
) -> Result<Effect, Error> {
    let (questions, sets) = input.at("path-compute-info").within(input, |info| {
        let mut questions = path_request::questions(info, te)?;
        let sets = path_request::sets(info, te, &mut questions)?;
        Ok((questions, sets))
    })?;
    let answers = answer_all(state, &questions, &sets, effort)?;
    let mut response_ids = Vec::new();
    let mut results = Vec::new();
    for (question, answer) in questions.iter().zip(&answers) {
        if let Some(result) = answer
            .as_ref()
            .ok()
            .and_then(|answer| to_keep(question, answer, now))
        {
            response_ids.push(question.id);
            results.push(result);
        }
    }
    out.extend(
        "path-compute-result/response",
        questions.iter().zip(&answers),
        |out, (question, answer)| {
            out.set("response-id", question.id);
            match answer {
                Ok(answer) => respond(out, question, answer),
                Err(failure) => route::error(out, failure, Some(now)),
            }
        },
    );
    Ok(match results.is_empty() {
        true => Effect::None,
        false => Effect::Keep {
            response_ids,
            results,
        },
    })
}

fn respond(out: &mut Builder, question: &Question<'_>, answer: &Answer) {
    let (view, topology) = (question.view, &answer.network.topology);
    let metrics: Vec<&str> = view
        .entries("requested-metrics")
        .filter_map(|entry| entry.word("metric-type"))
        .collect();
    let (srlgs, affinities) = (
        view.flag("return-srlgs") == Some(true),
        view.flag("return-affinities") == Some(true),
    );
    let report = Report {
        metrics: &metrics,
        srlgs,
        affinities,
        disjointness: answer.disjointness,
        extra_margin: question.request.wdm.margin.0,
        wants: &|_| true,
    };
    for (k, connection) in (1..).zip(&answer.connections) {
        route::properties(
            out,
            k,
            topology,
            &connection.forward,
            connection.reverse.as_ref(),
            report,
        );
    }
}

/// What a request with `requested-state` asks to have kept.
fn to_keep(question: &Question<'_>, answer: &Answer, now: Time) -> Option<KeptResult> {
    let wanted = question.view.given("requested-state")?;
    let topology = &answer.network.topology;
    let route = &answer.connections.first()?.forward;
    let source = &topology.link(route.links().next()?).from;
    let destination = &topology.link(route.links().next_back()?).to;
    let minutes = wanted.number_or_default("timer") as u64;
    let kept = Kept {
        ends: [source.clone(), destination.clone()],
        expires: now + Duration::from_secs(60 * minutes),
        transaction: wanted.text("transaction-id"),
    };
    Some(KeptResult {
        topology: topology.clone(),
        kept,
        connections: answer.connections.clone(),
    })
}
