//! A tunnel's `summary`.

use super::scope::Scope;
use crate::control::{State, Tunnel};
use crate::model::entry::Entry;
use crate::model::landmarks::AT;
use crate::model::summary::{Summary, live_gsnr_db};
use crate::network::Name;
use crate::tree::{Builder, Fragment, Out, Step, View, yang};

type SummaryOut<'a> = Out<'a, yang::Summary>;

/// Nothing if there is no such tunnel.
fn fragment(
    state: &State,
    name: &Name,
    write: impl FnOnce(SummaryOut<'_>, &Tunnel),
) -> Vec<Fragment> {
    let Some(tunnel) = state.tunnels.get(name) else {
        return Vec::new();
    };
    let place = View::of_schema().te().tunnels().tunnel().blank().summary();
    let builder = Builder::new(place);
    write(builder.out(), tunnel);

    let mut path = Entry::Tunnel(name.clone()).path();
    path.push(Step::node(AT.summary));
    let data = builder.finish();
    vec![Fragment { path, data }]
}

fn write_live(out: SummaryOut<'_>, state: &State, name: &Name, tunnel: &Tunnel, scope: Scope<'_>) {
    if scope.wants_node(out.gsnr_db()) {
        out.gsnr_db().set(live_gsnr_db(state, tunnel));
    }
    if let Some(db) = state.measured_gsnr_db(name, tunnel) {
        out.measured_gsnr_db().set(db);
        let network = tunnel.status.network.as_ref();
        let observed = network.and_then(|network| state.observed(network));
        if observed.is_some_and(|observed| observed.is_simulated) {
            out.simulated().set(true);
        }
    }
}

pub fn render(state: &State, name: &Name, scope: Scope<'_>) -> Vec<Fragment> {
    fragment(state, name, |out, tunnel| {
        let summary = Summary::of(state, tunnel);
        out.health().set(summary.health.name());
        out.reason().set(summary.reason);
        out.route().set_all(&summary.route);
        out.mode_name().set(summary.mode_name.as_ref());
        out.traffic_gbps().set(summary.traffic_gbps);
        out.frequency_thz().set(summary.frequency_thz);
        out.width_ghz().set(summary.width_ghz);
        out.margin_db().set(summary.margin_db);
        write_live(out, state, name, tunnel, scope);
    })
}

/// Only the leaves that other tunnels and readings change.
pub fn render_live(state: &State, name: &Name, scope: Scope<'_>) -> Vec<Fragment> {
    fragment(state, name, |out, tunnel| {
        write_live(out, state, name, tunnel, scope);
    })
}
