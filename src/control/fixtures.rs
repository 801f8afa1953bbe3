//! States, tunnels and jobs for this layer's unit tests.

use super::agenda::{Cause, Job, JobKey, ServiceOrder, Urgency};
use super::changes::Changes;
use super::event::{Event, step};
use super::needs::Task;
use super::search::Pace;
use super::spec::{NetworkRef, TunnelSpec};
use super::state::State;
use super::time::Time;
use crate::network::fixtures::{blueprint, triangle_links};
use crate::network::{Blueprint, Layer, Link, Priority};
use crate::routing::fixtures::{nodes_of, request};

pub fn after(state: &State, event: Event) -> State {
    let transition = step(state, event, Time::default(), Pace::UNHURRIED);
    transition.unwrap().state
}

pub fn with_network(state: &State, name: &str, links: Vec<Link>) -> State {
    let blueprint = Blueprint {
        name: name.into(),
        ..blueprint(links)
    };
    let changes = Changes {
        networks: vec![(name.into(), Some(blueprint))],
        tunnels: Vec::new(),
    };
    after(state, Event::Configure(changes))
}

/// From A to B, directly or at twice the cost through C. Each link has one slot of 50 GHz.
pub fn triangle() -> State {
    with_network(&State::default(), "net", triangle_links(-3..=3))
}

/// From A to B. It sets up and holds with the same priority.
pub fn spec(priority: u8) -> TunnelSpec {
    let mut spec = TunnelSpec::single(NetworkRef::default(), request("A", "B"));
    spec.paths[0].setup_priority = Priority::new(priority);
    spec.paths[0].hold_priority = Priority::new(priority);
    spec
}

/// `None` deletes it.
pub fn with_tunnel(state: &State, name: &str, spec: Option<TunnelSpec>) -> State {
    let changes = Changes {
        networks: Vec::new(),
        tunnels: vec![(name.into(), spec)],
    };
    after(state, Event::Configure(changes))
}

/// That of the active LSP, as `A-C-B`.
pub fn route(state: &State, name: &str) -> Option<String> {
    let tunnel = &state.tunnels[name];
    let lsp = tunnel.status.active_lsp()?;
    let network = state.network_of(tunnel)?;
    Some(nodes_of(&network.topology, &lsp.connection))
}

/// The set-up of a new tunnel, which nobody waits for.
pub fn job(tunnel: &str, priority: u8) -> Job {
    Job {
        order: ServiceOrder {
            layer: Layer::Wdm,
            urgency: Urgency::SetUp,
            setup_priority: Priority::new(priority),
            cause: Cause::Request,
            may_take_any_label: true,
        },
        key: JobKey {
            tunnel: tunnel.into(),
            task: Task::Working,
        },
        hold_priority: Priority::new(priority),
        is_awaited: false,
        steps: 0,
    }
}
