//! One request, from its constraints to a connection with labels.
//!
//! The two directions take the same fibres wherever they can. They are routed apart only where the
//! way back has constraints of its own, or the graph has no such route.

use std::borrow::Cow;

use super::cheapest::cheapest;
use super::context::Context;
use super::failure::{Failure, Reason};
use super::found::{Attempt, Found};
use super::packing::save_capacity;
use super::request::{Constraints, Goal, Request};
use super::risk::Risk;
use super::rules::{Course, Rules};
use super::search::{Anything, search};
use super::yen::Routes;
use crate::network::{Bitmap, Connection, Direction, Layer, LinkId, PerDirection, Topology};

/// Forward routes to try when the way back is routed apart.
const MAX_FORWARD_ROUTES: usize = 64;

/// Like `compute`, without the cost of explaining a search that finds nothing.
pub fn attempt(context: Context<'_>, request: &Request) -> Attempt {
    attempt_fixed(context, request, None)
}

/// `connection` as it must now be labelled, if it still meets the request where it is.
pub fn recheck(
    context: Context<'_>,
    request: &Request,
    connection: &Connection,
) -> Option<Connection> {
    if request.bidirectional != connection.reverse.is_some() {
        return None;
    }
    let found = attempt_fixed(context, request, Some(connection)).ok()??;
    Some(found.connection)
}

/// The cheapest route that meets the constraints, whatever its spectrum and margin.
pub fn shortest_route(context: Context<'_>, request: &Request) -> Option<Vec<LinkId>> {
    let rules = Rules::new(context, request, &request.forward, Course::of(request)).ok()?;
    Some(search(&rules, &Anything, None)?.output)
}

fn check_layer(topology: &Topology, request: &Request) -> Result<(), Failure> {
    let network = topology.name();
    let detail = match topology.layer() {
        own if request.layer.is_none_or(|asked| asked == own) => return Ok(()),
        Layer::Otn => format!("this is a WDM request, and network {network} is of the OTN layer"),
        _ => format!("this is an OTN request, and network {network} is of the WDM layer"),
    };
    Err(Failure::new(Reason::NoTopology, detail))
}

/// With `fixed`, that is the only connection that is tried.
fn attempt_fixed(context: Context<'_>, request: &Request, fixed: Option<&Connection>) -> Attempt {
    check_layer(context.topology, request)?;
    let may_part = request.may_route_directions_apart();
    let has_parted = fixed.is_some_and(|fixed| !fixed.is_co_routed(context.topology));
    if may_part && (request.reverse.is_some() || has_parted) {
        return Parted::new(context, request, fixed).solve();
    }

    let course = if request.bidirectional {
        Course::BothWays
    } else {
        Course::There
    };
    let mut rules = Rules::new(context, request, &request.forward, course)?;
    rules.fixed = PerDirection::from_fn(|direction| fixed?.route(direction));
    match solve(&rules)? {
        None if may_part && fixed.is_none() && is_worth_parting(&rules) => {
            Parted::new(context, request, None).solve()
        }
        found => Ok(found),
    }
}

/// Whether the graph itself offers no way there and back over the same fibres.
fn is_worth_parting(rules: &Rules<'_>) -> bool {
    let context = rules.context;
    let is_narrowed =
        !context.avoid.is_empty() || !context.prefix.is_empty() || !context.not_next.is_empty();
    let with_every_link = Context {
        ignores_status: true,
        ..context
    };
    !is_narrowed
        && search(rules, &Anything, None).is_none()
        && shortest_route(with_every_link, rules.request).is_none()
}

fn solve(rules: &Rules<'_>) -> Attempt {
    if rules.fixed.forward.is_some() {
        return cheapest(rules, None);
    }
    let occupancy = |link| rules.context.availability.occupancy(rules.topology, link);
    match rules.constraints.objective.goal {
        Goal::LeastCost => cheapest(rules, None),
        Goal::SaveCapacity => save_capacity(rules),
        Goal::LeastLoad => least_bottleneck(rules, |link| {
            let occupancy = occupancy(link);
            i64::from(occupancy.used) * 1_000_000 / i64::from(occupancy.total.max(1))
        }),
        Goal::MostResidualBandwidth => least_bottleneck(rules, |link| {
            let occupancy = occupancy(link);
            i64::from(occupancy.used) - i64::from(occupancy.total)
        }),
    }
}

/// Bisects for the lowest level at which the links up to it still hold a path.
fn least_bottleneck(rules: &Rules<'_>, level_of: impl Fn(LinkId) -> i64) -> Attempt {
    let mut levels: Vec<i64> = rules.topology.link_ids().map(&level_of).collect();
    levels.sort_unstable();
    levels.dedup();

    let mut best = None;
    let mut untried = 0..levels.len();
    while !untried.is_empty() {
        // The first try has every link, so a request with no path at all costs one search.
        let middle = match best {
            None => untried.end - 1,
            Some(_) => untried.start + untried.len() / 2,
        };
        let is_low_enough = |link: LinkId| level_of(link) <= levels[middle];
        let limited = Rules {
            filter: Some(&is_low_enough),
            ..rules.clone()
        };
        if let Some(found) = cheapest(&limited, None)? {
            best = Some(found);
            untried.end = middle;
        } else {
            untried.start = middle + 1;
        }
    }
    Ok(best)
}

/// A request whose two directions are routed one after the other.
struct Parted<'a> {
    context: Context<'a>,
    request: &'a Request,
    way_back: Cow<'a, Constraints>,
    fixed: Option<&'a Connection>,
    /// The two must be on the same frequency.
    must_match: bool,
}

impl<'a> Parted<'a> {
    fn new(context: Context<'a>, request: &'a Request, fixed: Option<&'a Connection>) -> Self {
        let way_back = match &request.reverse {
            Some(own) => Cow::Borrowed(&**own),
            None => Cow::Owned(request.forward.turned()),
        };
        Self {
            context,
            request,
            way_back,
            fixed,
            must_match: !request.wdm.unmatched && context.topology.layer() == Layer::Wdm,
        }
    }

    /// The best way there that leaves a way back.
    fn solve(&self) -> Attempt {
        if self.back(self.context.avoid, None)?.is_none() {
            return Ok(None);
        }
        let mut routes = Routes::new(self.context, |context| self.there(context));
        for _ in 0..MAX_FORWARD_ROUTES {
            let Some(there) = routes.next()? else {
                return Ok(None);
            };
            let both = self.with_way_back(there)?;
            if both.is_some() || self.fixed.is_some() {
                return Ok(both);
            }
        }
        Err(Failure::cut_short())
    }

    fn there(&self, context: Context<'_>) -> Attempt {
        let mut rules = Rules::new(context, self.request, &self.request.forward, Course::There)?;
        rules.fixed.forward = self.fixed.map(|fixed| &fixed.forward);
        solve(&rules)
    }

    fn back(&self, avoid: &[Risk], not_centres: Option<&Bitmap>) -> Attempt {
        let context = Context {
            avoid,
            not_centres,
            prefix: &[],
            not_next: &[],
            ..self.context
        };
        let mut rules = Rules::new(context, self.request, &self.way_back, Course::Back)?;
        rules.fixed.forward = self.fixed.and_then(|fixed| fixed.route(Direction::Reverse));
        solve(&rules)
    }

    /// Tries the frequencies of one forward route, until one leaves a way back.
    fn with_way_back(&self, mut there: Found) -> Attempt {
        let links = there.connection.forward.link_list();
        let mut avoid = self.context.avoid.to_vec();
        avoid.extend(links.iter().copied().map(Risk::OneWay));
        let mut tried = self.context.not_centres.cloned().unwrap_or_default();
        loop {
            let centre = there
                .connection
                .forward
                .first_centre()
                .filter(|_| self.must_match);
            if let Some(back) = self.back(&avoid, centre.map(all_but).as_ref())? {
                return Ok(Some(joined(there, back.connection)));
            }
            let Some(centre) = centre.filter(|_| self.fixed.is_none()) else {
                return Ok(None);
            };
            tried.insert(centre..centre + 1);
            let on_same_route = Context {
                prefix: &links,
                not_next: &[],
                not_centres: Some(&tried),
                ..self.context
            };
            let Some(retuned) = self.there(on_same_route)? else {
                return Ok(None);
            };
            there = retuned;
        }
    }
}

fn all_but(centre: i32) -> Bitmap {
    let mut all = Bitmap::of(i16::MIN.into()..i16::MAX.into());
    all.remove(centre..centre + 1);
    all
}

fn joined(mut there: Found, mut back: Connection) -> Found {
    back.claims
        .retain(|claim| !there.connection.claims.contains(claim));
    there.connection.claims.extend(back.claims);
    there.connection.reverse = Some(back.forward);
    there
}
