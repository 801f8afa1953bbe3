//! A batch of requests on one network, without a server.

mod batch;
mod demand;
mod options;
mod outcome;
mod pinned;

pub use options::{Options, Progress};
pub use outcome::{Outcome, Plan, Summary};

use self::demand::Demand;
use crate::import::{Demands, Faults, Study};
use crate::model::Preference;
use crate::store;
use crate::tree::{self, Node};

/// `None` if `faults` has errors.
pub fn plan(
    mut study: Study,
    demands: Demands,
    options: Options,
    faults: &Faults,
    report: &mut dyn FnMut(Progress),
) -> Option<Plan> {
    if let Demands::Tunnels(document) = &demands {
        tree::graft(&mut study.config, &[], Node::Container(document.clone()));
    }
    let state = faults.check("the configuration", store::state_of(&study.config))?;
    match demands {
        Demands::Tunnels(document) => {
            if options.bidirectional || options.preference != Preference::default() {
                let cause = "tunnels state their own direction and objective-function, so --bidir \
                             and --policy cannot be used";
                faults.error("the services", cause);
                return None;
            }
            Some(Plan {
                outcomes: outcome::of_tunnels(&state, options.lists_channels),
                tunnels: Some(document),
            })
        }
        Demands::Services(services, sets) => {
            let network = faults.check("the network", demand::network_for(&state, &services))?;
            let mut demands = Vec::new();
            for service in &services {
                let demand = Demand::read(&network.topology, &study, service, options);
                demands.extend(faults.check(&service.place, demand));
            }
            if faults.has_errors() {
                return None;
            }
            Some(Plan {
                outcomes: batch::run(network, demands, &sets, options, report),
                tunnels: None,
            })
        }
    }
}
