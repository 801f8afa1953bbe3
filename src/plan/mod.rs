//! A batch of requests on one network, without a server.

mod advising;
mod batch;
mod declare;
mod demand;
mod modes;
mod optimize;
mod optimized_services;
mod optimized_tunnels;
mod options;
mod outcome;
mod pinned;
mod pinned_paths;
mod places;
mod redesign;
mod response;
mod sets;

pub use declare::declare;
pub use optimize::{Ending, Report, Search, Stage};
pub use options::{Options, Progress};
pub use outcome::{Outcome, Plan, Summary};
pub use redesign::redesigned;
pub use response::{Metrics, Response, ResponsePath};

use self::advising::Advising;
use self::batch::Batch;
use self::demand::Demand;
use self::redesign::Redesigns;
use crate::control::NetworkRef;
use crate::import::{Demands, Faults, Service, Study, Synchronization};
use crate::model::Preference;
use crate::store;
use crate::tree::{self, Container, Node};

/// With a `search` it is optimized, and else greedy. `None` if `faults` has errors.
pub fn plan(
    study: &Study,
    demands: Demands,
    options: Options,
    search: Option<Search<'_>>,
    faults: &Faults,
    report: &mut dyn FnMut(Progress),
) -> Option<Plan> {
    match demands {
        Demands::Tunnels(document) => of_tunnels(study, document, options, search, faults),
        Demands::Services(services, sets) => {
            of_services(study, &services, &sets, options, search, faults, report)
        }
    }
}

fn of_tunnels(
    study: &Study,
    document: Container,
    options: Options,
    search: Option<Search<'_>>,
    faults: &Faults,
) -> Option<Plan> {
    if options.bidirectional || options.preference != Preference::default() {
        let cause = "tunnels state their own direction and objective-function, so --bidir and \
                     --policy cannot be used, other than --policy optimize";
        faults.error("the services", cause);
    }
    if options.redesigns || options.has_responses {
        let cause =
            "are tunnels, and --redesign-per-request and --format gnpy need GNPy's requests";
        faults.error("the services", cause);
    }
    let mut config = study.config.clone();
    tree::graft(&mut config, &[], Node::Container(document.clone()));
    let state = faults.check("the configuration", store::state_of(&config))?;
    if faults.has_errors() {
        return None;
    }
    if let Some(search) = search {
        return optimized_tunnels::plan(&config, document, &state, options, search, faults);
    }
    Some(Plan {
        outcomes: outcome::of_tunnels(&state, options),
        responses: Vec::new(),
        optimization: None,
        tunnels: Some(document),
    })
}

fn of_services(
    study: &Study,
    services: &[Service],
    sets: &[Synchronization],
    options: Options,
    search: Option<Search<'_>>,
    faults: &Faults,
    report: &mut dyn FnMut(Progress),
) -> Option<Plan> {
    let state = faults.check("the configuration", store::state_of(&study.config))?;
    let network = demand::network_for(&state, &NetworkRef::default(), services);
    let network = faults.check("the network", network)?;
    let design = study.design.as_ref();
    let mut redesigns = design.filter(|_| options.redesigns).map(Redesigns::of);
    if options.redesigns && design.is_none() {
        let cause = "has its gains and no rules for them, so --redesign-per-request cannot be used";
        faults.error("the network", cause);
    }

    let mut demands = Vec::new();
    for service in services.iter().filter(|service| service.has_ends()) {
        let mut read = || {
            let mut demand = Demand::read(&network.topology, design, service, options)?;
            if let Some(redesigns) = &mut redesigns {
                demand.topology = redesigns.topology_for(&demand)?;
            }
            Ok::<_, String>(demand)
        };
        demands.extend(faults.check(&service.place, read()));
    }
    if faults.has_errors() {
        return None;
    }

    let (decisions, optimization) = match search {
        None => (
            batch::run(&network.ledger, demands, sets, options, report),
            None,
        ),
        Some(search) => {
            let mut batch = Batch::separated(&network.ledger, demands, sets);
            let optimization = optimized_services::serve(&mut batch, network, options, search);
            let advising = Advising::new(options, search);
            let decisions = batch.decisions(&|| advising.takes_one_more(), report);
            advising.finish(faults);
            (decisions, Some(optimization))
        }
    };
    let outcome = |at: usize| outcome::of_decision(&decisions[at], options.lists_channels);
    let responses = options
        .has_responses
        .then(|| response::responses(&decisions, design));
    Some(Plan {
        outcomes: store::on_all_cores(decisions.len(), outcome, &mut |_| {}),
        responses: responses.unwrap_or_default(),
        optimization,
        tunnels: None,
    })
}
