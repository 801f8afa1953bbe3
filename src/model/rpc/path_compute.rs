//! `tunnels-path-compute`: from its input to its responses.

use std::time::Duration;

use super::call::Effect;
use super::path_request::{self, Question};
use super::solver::{Answer, answer_all};
use super::synchronization;
use crate::control::{Kept, KeptResult, State, Time};
use crate::model::effort::Effort;
use crate::model::state::properties::{Report, write_error, write_properties};
use crate::network::{Direction, PerEnd};
use crate::tree::{Error, Out, View, check_memory, yang};

pub fn run<'a>(
    input: View<'a, yang::TunnelsPathComputeInput>,
    te: View<'a, yang::Te>,
    state: &State,
    now: Time,
    effort: Effort<'_>,
    out: Out<'_, yang::TunnelsPathComputeOutput>,
) -> Result<Effect, Error> {
    let info = input.path_compute_info();
    let mut questions = info.within(|info| path_request::questions(info, te))?;
    let sets = info.within(|info| synchronization::read_all(info, te, &mut questions))?;
    let outcomes = answer_all(state, &questions, &sets, effort)?;

    let responses = out.path_compute_result().response();
    let mut response_ids = Vec::new();
    let mut results = Vec::new();
    for (question, outcome) in questions.iter().zip(&outcomes) {
        check_memory()?;
        responses.update(question.id, |response| match outcome {
            Ok(answer) => respond(response, question, answer),
            Err(failure) => {
                let since = state.on_wall_clock(now);
                write_error(response.computed_path_error_infos(), failure, Some(since));
            }
        });
        if let Ok(answer) = outcome
            && let Some(result) = to_keep(question, answer, now)
        {
            response_ids.push(question.id);
            results.push(result);
        }
    }
    if results.is_empty() {
        return Ok(Effect::None);
    }
    Ok(Effect::Keep {
        response_ids,
        results,
    })
}

fn respond(out: Out<'_, yang::Response>, question: &Question<'_>, answer: &Answer) {
    let view = question.view;
    let requested = view.requested_metrics().entries();
    let metrics: Vec<&str> = requested
        .filter_map(|entry| entry.metric_type().word())
        .collect();
    let report = Report {
        topology: &answer.network.topology,
        direction: Direction::Forward,
        metrics: &metrics,
        srlgs: view.return_srlgs().is_true(),
        affinities: view.return_affinities().is_true(),
        disjointness: answer.disjointness,
        extra_margin: question.demand.request.wdm.margin,
        wants: &|_| true,
    };
    for (k, connection) in (1..).zip(&answer.connections) {
        write_properties(out.computed_paths_properties(), k, connection, report);
    }
}

/// What a request with `requested-state` asks to have kept.
fn to_keep(question: &Question<'_>, answer: &Answer, now: Time) -> Option<KeptResult> {
    let wanted = question.view.requested_state().given()?;
    let topology = &answer.network.topology;
    let route = &answer.connections.first()?.forward;
    let minutes = wanted.timer().number_or_default() as u64;
    let kept = Kept {
        ends: PerEnd {
            source: topology.link(route.links().next()?).from.clone(),
            destination: topology.link(route.links().next_back()?).to.clone(),
        },
        expires: now + Duration::from_secs(60 * minutes),
        transaction: wanted.transaction_id().text(),
    };
    Some(KeptResult {
        topology: topology.clone(),
        kept,
        connections: answer.connections.clone(),
    })
}
