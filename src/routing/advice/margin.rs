//! The margin that is missing.

use super::remedy::{Advice, Remedy, served};
use crate::estimate::assess;
use crate::network::{Connection, Topology};
use crate::physics::Db;
use crate::routing::coexistence::harm_of;
use crate::routing::context::Context;
use crate::routing::request::Request;

/// The margin is lowered in hundredths of a dB, which is how it is shown.
const STEPS_PER_DB: f64 = 100.0;
/// A request may ask for 100 dB of its own, and no line is this much too noisy.
const MAX_BEYOND_OWN: Db = Db(40.0);

fn relieved(request: &Request, relief: Db) -> Request {
    let mut request = request.clone();
    request.wdm.margin = request.wdm.margin - relief;
    request
}

/// In steps, rounded up. `None` without physical data.
fn shortfall(topology: &Topology, request: &Request, connection: &Connection) -> Option<u32> {
    let routes = connection.routes();
    let margins = routes.filter_map(|route| Some(assess(topology, route)?.margin));
    let missing = request.wdm.margin - margins.reduce(Db::min)?;
    Some((missing.0 * STEPS_PER_DB).ceil() as u32)
}

/// The check of neighbours is most of a search's work, and can only ask for more relief. So it is
/// made once at the end, and in every search only if that fails.
pub fn least_relief(context: Context<'_>, request: &Request) -> Option<Advice> {
    let unchecked = Context {
        protects_neighbours: false,
        ..context
    };
    let (mut relief, mut connection) = bisect(unchecked, request)?;
    if context.protects_neighbours
        && harm_of(context, &relieved(request, relief), &connection).is_some()
    {
        (relief, connection) = bisect(context, request)?;
    }
    Some(Advice {
        remedy: Remedy::LessMargin(relief),
        connection,
    })
}

/// Bisects between a relief that is too little and one that is enough.
fn bisect(context: Context<'_>, request: &Request) -> Option<(Db, Connection)> {
    let in_db = |steps: u32| Db(f64::from(steps) / STEPS_PER_DB);
    let with = |steps: u32| served(context, &relieved(request, in_db(steps)));

    let mut too_little = 0;
    let mut enough = ((request.wdm.margin + MAX_BEYOND_OWN).0 * STEPS_PER_DB) as u32;
    let mut connection = with(enough)?;
    while enough - too_little > 1 {
        // The best so far is often the best of all, which two tries around what it lacks show.
        let lacks = shortfall(context.topology, request, &connection)?;
        let halfway = too_little.midpoint(enough);
        for tried in [lacks, lacks.saturating_sub(1), halfway] {
            if tried <= too_little || tried >= enough {
                continue;
            }
            match with(tried) {
                Some(better) => {
                    connection = better;
                    enough = tried;
                }
                None => too_little = tried,
            }
        }
    }
    Some((in_db(enough), connection))
}

/// Also where no margin would do, as beyond a mode's reach.
pub fn nearest_miss(context: Context<'_>, request: &Request) -> Option<Connection> {
    let heedless = Context {
        ignores_margin: true,
        ..context
    };
    let least = least_relief(context, request).map(|advice| advice.connection);
    least.or_else(|| served(heedless, request))
}

/// Whether its receivers would work, if with nothing to spare.
pub fn is_received(topology: &Topology, connection: &Connection) -> bool {
    let mut qualities = connection
        .routes()
        .filter_map(|route| assess(topology, route));
    qualities.all(|quality| !quality.is_lost)
}
