//! Which constraint leaves no route at all.

use crate::network::{LinkId, Metric, PerMetric, Side, Status};
use crate::routing::attempt::shortest_route;
use crate::routing::context::Context;
use crate::routing::failure::{Failure, Reason};
use crate::routing::request::{Constraints, Objective, Request};
use crate::routing::rules::Rules;

/// A kind of constraint that can be left out.
#[derive(Clone, Copy)]
enum Relaxation {
    Bounds,
    Disjointness,
    Exclusions,
    Strictness,
    Inclusions,
    WayBack,
}

impl Relaxation {
    /// Each comes on top of those before it.
    const IN_ORDER: [Self; 6] = [
        Self::Bounds,
        Self::Disjointness,
        Self::Exclusions,
        Self::Strictness,
        Self::Inclusions,
        Self::WayBack,
    ];

    fn apply(self, request: &mut Request, context: &mut Context<'_>) {
        let constraints = &mut request.forward;
        match self {
            Self::Bounds => constraints.bounds = PerMetric::default(),
            Self::Disjointness => context.avoid = &[],
            Self::Exclusions => {
                constraints.exclude.clear();
                constraints.affinities = None;
                constraints.least_protection = None;
            }
            Self::Strictness => {
                for waypoint in &mut constraints.include {
                    waypoint.strict = false;
                }
            }
            Self::Inclusions => *constraints = Constraints::default(),
            Self::WayBack => request.bidirectional = false,
        }
    }

    fn reason(self) -> Reason {
        match self {
            Self::Strictness | Self::Inclusions => Reason::NoInclusionHop,
            _ => Reason::NoRoute,
        }
    }

    /// What no route does.
    fn requirement(self, context: Context<'_>) -> &'static str {
        match self {
            Self::Bounds => {
                "keeps within all the metric bounds at once, over links whose delay is known if \
                 that is bounded"
            }
            Self::Disjointness if context.avoids_suspect_links => {
                "leaves the links on which its readings were too poor, and is as disjoint as asked"
            }
            Self::Disjointness => "that can carry it is disjoint from the other path",
            Self::Exclusions => "meets the exclusions, affinities and link protection",
            Self::Strictness => {
                "has the strict hops next to each other (hop-type is strict unless given as loose)"
            }
            Self::Inclusions => "passes the included hops in order without a loop",
            Self::WayBack => "has a way back",
        }
    }
}

/// Drops one kind of constraint after the other, to find which stands in the way.
pub fn no_route(rules: &Rules<'_>) -> Failure {
    let from = &rules.topology.node(rules.ends.source).name;
    let to = &rules.topology.node(rules.ends.destination).name;
    let request = Request {
        source: rules.terminal(Side::Source).clone(),
        destination: rules.terminal(Side::Destination).clone(),
        bidirectional: rules.is_both_ways(),
        forward: rules.constraints.clone(),
        ..Request::default()
    };
    let with_every_link = Context {
        ignores_status: true,
        ..rules.context
    };
    let Some(links) = shortest_route(with_every_link, &request) else {
        return unmet_constraint(with_every_link, request, from, to).unwrap_or_else(|| {
            let means = "no links, or no connections inside the nodes and transponders";
            Failure::new(
                Reason::NoRoute,
                format!("{means}, lead from {from} to {to}"),
            )
        });
    };
    let route = with_every_link.cite(&links);
    let link = first_not_up(rules, &links).map_or("", |link| &rules.topology.link(link).name);
    let cut = format!("on {route}, link {link} is not up");
    let detail = match unmet_constraint(rules.context, request, from, to) {
        Some(other) => format!("{cut}; over the links that are up, {other}"),
        None => format!("every route from {from} to {to} is cut; {cut}"),
    };
    Failure::new(Reason::NoRoute, detail)
}

/// `None` if there is no route even without any constraint.
fn unmet_constraint(
    mut context: Context<'_>,
    mut request: Request,
    from: &str,
    to: &str,
) -> Option<Failure> {
    if let Some(failure) = past_one_bound(context, &mut request) {
        return Some(failure);
    }
    for relaxation in Relaxation::IN_ORDER {
        relaxation.apply(&mut request, &mut context);
        if let Some(links) = shortest_route(context, &request) {
            let requirement = relaxation.requirement(context);
            let route = context.cite(&links);
            let detail =
                format!("no route from {from} to {to} {requirement}; the nearest is {route}");
            return Some(Failure::new(relaxation.reason(), detail));
        }
    }
    None
}

fn first_not_up(rules: &Rules<'_>, links: &[LinkId]) -> Option<LinkId> {
    let mut carrying = rules
        .directions()
        .flat_map(|direction| rules.route_in(links, direction));
    carrying.find(|link| rules.topology.edge(*link).status != Status::Up)
}

/// The first bound that no route keeps, even with the others left out. It takes them all out of
/// `request`.
fn past_one_bound(context: Context<'_>, request: &mut Request) -> Option<Failure> {
    let bounds = std::mem::take(&mut request.forward.bounds);
    for metric in Metric::ALL {
        let Some(bound) = bounds[metric] else {
            continue;
        };
        request.forward.objective = Objective::minimizing(metric);
        let links = shortest_route(context, request)?;
        let route = context.cite(&links);
        let least = context.topology.metric_along(links, metric);
        if least > bound {
            let name = match metric {
                Metric::Te => "TE metric",
                Metric::Igp => "IGP metric",
                Metric::Hops => "hops",
                Metric::Delay => "delay",
            };
            let detail =
                format!("best route {route} has {least} of {name}, and the bound is {bound}");
            return Some(Failure::new(Reason::NoRoute, detail));
        }
    }
    None
}
