//! The eight guarantees, each worked out from the model and from what the store shows.
//!
//! Nothing here calls into `control` or `routing`. Only the physics is the product's own, since the
//! GN model is checked against GNPy elsewhere. Each message starts with the number of its
//! guarantee.

mod brute_force;
mod constraints;
mod edits;
mod exclusive;
mod moves;
mod neighbours;
mod rendering;
mod scene;
mod shown;
mod traffic;
mod waiting;
mod what_if;

pub use edits::{is_current_again, is_undone};
pub use moves::{gains_what_was_shown, makes_before_it_breaks};
pub use rendering::{Rendering, configuration};
pub use scene::Scene;
pub use what_if::has_come_true;

/// What has brought a commit about.
#[derive(Clone, Debug, PartialEq)]
pub enum Cause {
    Set,
    Report,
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
    if *cause == Cause::Rollback {
        edits::commands_outlast_a_rollback(before, after);
    } else {
        constraints::new_lsps_are_checked_whole(before, after);
        neighbours::neighbours_are_safe(before, after);
        waiting::the_strongest_comes_first(before, after, cause);
    }
}

/// What holds once the backlog is empty.
pub fn at_rest(scene: &Scene) {
    edits::what_is_retained_does_not_fit(scene);
    shown::errors_are_true(scene);
    traffic::traffic_is_where_it_can_flow(scene);
    waiting::nobody_waits_for_nothing(scene);
}
