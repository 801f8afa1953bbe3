//! The eleven guarantees, each worked out from the model and from what the store shows.
//!
//! The physics is the product's own, since the GN model is checked against GNPy elsewhere. A few
//! checks also read what the store claims, such as the rate that a tunnel keeps, and others hold
//! those claims against the model. Each message starts with the number of its guarantee.

mod brute_force;
mod constraints;
mod coverage;
mod edits;
mod exclusive;
mod moves;
mod neighbours;
mod rendering;
mod scene;
mod shown;
mod traffic;
mod verdicts;
mod waiting;
mod what_if;

pub use constraints::mode_of;
pub use coverage::{Check, Counts, assert_every_check_is_reached};
pub use edits::{commands_outlast_a_restore, is_current_again, rollback_is_complete};
pub use moves::{gains_what_was_shown, makes_before_it_breaks};
pub use rendering::{Rendering, configuration};
pub use scene::{Lsp, Scene};
pub use verdicts::forget_outdated_readings;
pub use what_if::has_come_true;

use crate::readings::Receiver;

/// What has brought a commit about.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    Set,
    /// A report, a measured loss, or a round of calibration.
    Report,
    Reading(Receiver),
    Restore,
    /// An action on this tunnel.
    Operator(String),
    Rollback,
    /// A timer, or the findings of a search.
    Deferred,
}

pub fn after_commit(before: &Scene, after: &Scene, cause: &Cause, rendering: &Rendering) {
    exclusive::nothing_is_given_twice(before, after, cause);
    exclusive::counters_equal_a_recount(after, rendering);
    traffic::traffic_stays(before, after, cause);
    edits::what_still_fits_stays(before, after, cause);
    edits::what_is_current_fits(after);
    shown::state_is_true(after, rendering);
    verdicts::verdicts_are_true(after, rendering, cause);
    edits::odus_outlast_a_new_rate(before, after, cause);
    constraints::new_lsps_are_checked_whole(before, after, cause);
    neighbours::neighbours_are_safe(before, after, cause);
    waiting::the_strongest_comes_first(before, after, cause);
    match cause {
        Cause::Report | Cause::Reading(_) | Cause::Deferred => edits::commands_stand(before, after),
        Cause::Rollback => edits::commands_outlast_a_rollback(before, after),
        Cause::Set | Cause::Restore | Cause::Operator(_) => {}
    }
}

/// What holds once the backlog is empty.
pub fn at_rest(scene: &Scene) {
    edits::what_is_retained_does_not_fit(scene);
    shown::errors_are_true(scene);
    traffic::traffic_is_where_it_can_flow(scene);
    waiting::nobody_waits_for_nothing(scene);
}
