//! A batch of requests on one network, without a server.
//!
//! Every plan takes the same steps, whatever its requests and its policy. What it reports as served
//! has come up in a store that was given the plan's own tunnels.
//!
//! | Step | Files |
//! |---|---|
//! | A planner's request becomes a tunnel | `declare`, `service`, `modes`, `places` |
//! | Each tunnel becomes a demand | `demand`, `sets`, `redesign` |
//! | Demands get routes and slots, a year at a time | `batch`, `optimized`, `optimize`, `allocation` |
//! | Their tunnels are pinned, and loaded as a server loads them | `pinned`, `check` |
//! | The blocked get advice, and all are reported | `blocked`, `outcome`, `response` |

mod allocation;
mod batch;
mod blocked;
mod check;
mod declare;
mod demand;
mod modes;
mod optimize;
mod optimized;
mod options;
mod outcome;
mod pinned;
mod places;
mod redesign;
mod response;
mod service;
mod sets;

use std::collections::BTreeMap;

pub use declare::{LeftOut, declare};
pub use optimize::{Ending, Report, Search, Stage};
pub use options::{Options, Progress};
pub use outcome::{Outcome, Plan, Summary};
pub use redesign::redesigned;
pub use response::{Metrics, Response, ResponsePath};

use self::allocation::Problem;
use self::batch::Batch;
use self::declare::RequestedTunnels;
use self::demand::{Decision, Demand};
use crate::control::State;
use crate::import::{Faults, Requests, Study, Synchronization};
use crate::network::Ledger;
use crate::store::{self, Snapshot};
use crate::tree::{self, Container, Node, Step, View};

/// Routes all requests, with the optimizer if there is a `search`, and else greedily. `None` if `faults` has errors.
pub fn plan(
    study: &Study,
    mut requests: Requests,
    options: Options,
    search: Option<Search<'_>>,
    faults: &Faults,
    report: &mut dyn FnMut(Progress),
) -> Option<Plan> {
    options.check_for(study, &requests, faults);
    let base = faults.check("the configuration", base_of(study, &mut requests))?;
    let design = study.design.as_ref();
    let tunnels = RequestedTunnels::of(
        &base.state,
        None,
        design,
        requests,
        options.is_one_way(),
        faults,
    )?;
    let mut demands = tunnels.demands(&base, faults)?;
    if let Some(design) = design.filter(|_| options.redesigns) {
        redesign::set_amplifiers(design, &mut demands, faults);
    }
    let (searched, left_to_server): (Vec<Demand>, Vec<Demand>) = demands
        .into_iter()
        .partition(|demand| demand.obstacle.is_none());
    if search.is_some() {
        optimized::check_obstacles(&searched, &left_to_server, faults);
    }
    if faults.has_errors() {
        return None;
    }

    let sets = &tunnels.sets;
    let mut planned = year_by_year(&base.state, searched, sets, options, search, report);
    let decisions = &mut planned.decisions;
    decisions.extend(left_to_server.into_iter().map(Decision::pending));
    // With gains of its own, each request is in a network of its own, and no server has that.
    let mut pinned = Container::default();
    if !options.redesigns {
        let checked = check::load(&base, &tunnels.document, decisions, options);
        let (file, state) = faults.check("the plan", checked)?;
        let searched = decisions
            .iter()
            .find(|decision| decision.demand.obstacle.is_none());
        if let Some(decision) = searched {
            planned.ledger = ledger_of(&state, &decision.demand);
        }
        pinned = file;
    }
    blocked::explain(decisions, &planned.ledger, options, search, faults, report);

    let responses = options
        .has_responses
        .then(|| response::responses(decisions, design, options));
    Some(Plan {
        outcomes: outcome::of_all(decisions, options.lists_channels),
        responses: responses.unwrap_or_default(),
        optimization: planned.optimization,
        tunnels: pinned,
    })
}

/// The store that the plan is loaded into: the network, with any tunnels that are not requests. A
/// request that edits one of the network's tunnels becomes that whole tunnel.
fn base_of(study: &Study, requests: &mut Requests) -> Result<Snapshot, store::Error> {
    let mut config = study.config.clone();
    let Requests::Tunnels(document) = requests else {
        return store::snapshot_of(&config);
    };
    tree::graft(&mut config, &[], Node::Container(document.clone()));
    let te = View::of_schema().te();
    for tunnel in View::root(&document.clone())
        .te()
        .tunnels()
        .tunnel()
        .entries()
    {
        let key = tunnel.name().value().into_iter().cloned().collect();
        let path = [
            Step::node(te.schema()),
            Step::node(te.tunnels().schema()),
            Step::entry(te.tunnels().tunnel().schema(), key),
        ];
        let whole = tree::lookup(&config, &path).cloned().map(Node::Container);
        tree::put(document, &path, whole);
        tree::put(&mut config, &path, None);
    }
    store::snapshot_of(&config)
}

fn ledger_of(state: &State, demand: &Demand) -> Ledger {
    let network = state.networks.get(demand.topology.name());
    network
        .map(|network| network.ledger.clone())
        .unwrap_or_default()
}

/// What the searches have come to, before a store has seen it.
#[derive(Default)]
struct Draft {
    decisions: Vec<Decision>,
    /// The base's ledger, with every served demand booked.
    ledger: Ledger,
    optimization: Option<Report>,
}

/// Plans the years in turn, so that a later one moves nothing of an earlier one.
fn year_by_year(
    base: &State,
    mut demands: Vec<Demand>,
    sets: &[Synchronization],
    options: Options,
    search: Option<Search<'_>>,
    report: &mut dyn FnMut(Progress),
) -> Draft {
    let mut draft = Draft::default();
    if let Some(first) = demands.first() {
        draft.ledger = ledger_of(base, first);
    }
    sets::bring_years_forward(&mut demands, sets);
    let mut years: BTreeMap<Option<u16>, Vec<Demand>> = BTreeMap::new();
    for demand in demands {
        years.entry(demand.year).or_default().push(demand);
    }
    let count = years.len() as u32;
    for (turn, mut demands) in (0..).zip(years.into_values()) {
        let groups = sets::separate(&mut demands, sets);
        let problem = Problem {
            ledger: draft.ledger.clone(),
            demands,
            groups,
            protects_neighbours: !options.redesigns,
        }
        .with_policy(options.preference);
        let batch = match search {
            None => Batch::greedy(&problem, report),
            Some(search) => {
                let (batch, later) = optimized::serve(&problem, search.share(turn, count));
                let earlier = draft.optimization.take();
                draft.optimization = Some(later.after(earlier));
                batch
            }
        };
        draft.ledger = batch.ledger().clone();
        let decisions = batch.decisions(draft.decisions.len());
        draft.decisions.extend(decisions);
    }
    draft
}
