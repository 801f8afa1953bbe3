//! A batch of requests on one network, without a server.

mod batch;
mod demand;
mod options;
mod outcome;
mod tunnels;

pub use options::{Options, Progress};
pub use outcome::{Outcome, Plan, Summary};

use crate::import::{Demands, Faults, Study};
use crate::model::Preference;
use crate::tree::{self, Node};

/// `None` if `faults` has errors.
pub fn plan(
    mut study: Study,
    demands: Demands,
    options: Options,
    faults: &Faults,
    progress: &mut dyn FnMut(Progress),
) -> Option<Plan> {
    if let Demands::Tunnels(document) = &demands {
        tree::graft(&mut study.config, &[], Node::Container(document.clone()));
    }
    let state = study
        .state()
        .map_err(|error| faults.error("the configuration", error))
        .ok()?;
    match demands {
        Demands::Tunnels(_)
            if options.bidirectional || options.preference != Preference::default() =>
        {
            faults.error(
                "the services",
                "tunnels state their own direction and objective-function, so --bidir and --policy cannot be used",
            );
            None
        }
        Demands::Tunnels(document) => Some(Plan {
            outcomes: outcome::of_tunnels(&state, options.lists_channels),
            tunnels: Some(document),
        }),
        Demands::Services(services, sets) => {
            let (network, demands) = demand::read_all(&state, &study, &services, options, faults)?;
            Some(Plan {
                outcomes: batch::run(network, demands, &sets, options, progress),
                tunnels: None,
            })
        }
    }
}
