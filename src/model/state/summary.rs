//! A tunnel's `summary`.

use super::scope::Scope;
use crate::control::State;
use crate::model::entry::Entry;
use crate::model::landmarks::AT;
use crate::model::summary::Summary;
use crate::network::Name;
use crate::tree::{Builder, Fragment, Out, Step, View, yang};

type SummaryOut<'a> = Out<'a, yang::Summary>;

/// Nothing if there is no such tunnel.
fn fragment(
    state: &State,
    name: &Name,
    write: impl FnOnce(SummaryOut<'_>, Summary<'_>),
) -> Vec<Fragment> {
    let Some(summary) = Summary::find(state, name) else {
        return Vec::new();
    };
    let place = View::of_schema().te().tunnels().tunnel().blank().summary();
    let builder = Builder::new(place);
    write(builder.out(), summary);

    let mut path = Entry::Tunnel(name.clone()).path();
    path.push(Step::node(AT.summary));
    let data = builder.finish();
    vec![Fragment { path, data }]
}

fn write_live(out: SummaryOut<'_>, summary: Summary<'_>, scope: Scope<'_>) {
    if scope.wants_node(out.gsnr_db()) {
        out.gsnr_db().set(summary.gsnr_db());
    }
    if let Some(db) = summary.measured_gsnr_db() {
        out.measured_gsnr_db().set(db);
        out.simulated().set(summary.is_simulated().then_some(true));
    }
}

pub fn render(state: &State, name: &Name, scope: Scope<'_>) -> Vec<Fragment> {
    fragment(state, name, |out, summary| {
        out.health().set(summary.health().name());
        out.reason().set(summary.reason());
        out.standing_command().set_all(summary.standing_commands());
        out.route().set_all(&summary.route());
        out.mode_name().set(summary.mode_name().as_ref());
        out.traffic_gbps().set(summary.traffic_gbps());
        out.frequency_thz().set(summary.frequency_thz());
        out.width_ghz().set(summary.width_ghz());
        out.margin_db().set(summary.margin_db());
        write_live(out, summary, scope);
    })
}

/// Only the leaves that other tunnels change, and with `has_new_readings` those that readings do.
pub fn render_live(
    state: &State,
    name: &Name,
    has_new_readings: bool,
    scope: Scope<'_>,
) -> Vec<Fragment> {
    fragment(state, name, |out, summary| {
        write_live(out, summary, scope);
        if has_new_readings && scope.wants_node(out.margin_db()) {
            out.margin_db().set(summary.margin_db());
        }
    })
}
