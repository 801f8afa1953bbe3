//! The moves as messages.

use super::propose::Outcome;
use crate::control::{Anchor, Limit, Step};
use crate::model::MoveReport;
use crate::server::paths::{path, texts};
use crate::server::proto::v1::{DefragResponse, Move, Staying};
use crate::store::MoveTicket;

fn of_step(step: &Step) -> Move {
    let report = MoveReport::of(step);
    let relocation = &step.relocation;
    Move {
        tunnel: relocation.tunnel.to_string(),
        path: step.path.name.to_string(),
        network_id: step.topology.name().to_string(),
        from: Some(path(report.from)),
        to: Some(path(report.to)),
        makes_room_for: relocation.serves.as_deref().unwrap_or_default().into(),
        brings_up: texts(&step.brings_up),
        protects: texts(&step.protects),
        free_block_gain_ghz: report.growth_ghz,
        ticket: MoveTicket::of(step).encode(),
    }
}

pub fn response(outcome: Outcome, is_applied: bool) -> DefragResponse {
    let count = |anchor: Anchor| outcome.anchored.get(&anchor).copied().unwrap_or(0);
    let limit = match outcome.limit {
        Some(Limit::Moves) => "max-moves",
        Some(Limit::Time) => "time",
        None => "",
    };
    DefragResponse {
        moves: outcome.steps.iter().map(of_step).collect(),
        applied: is_applied,
        limit: limit.into(),
        waiting: outcome.waiting.iter().map(ToString::to_string).collect(),
        staying: Some(Staying {
            locked_down: count(Anchor::LockedDown),
            pinned: count(Anchor::Pinned),
            not_allowed_to_retune: count(Anchor::MayNotRetune),
            unsettled: count(Anchor::Unsettled),
        }),
        stopped: outcome.stop.unwrap_or_default(),
    }
}
