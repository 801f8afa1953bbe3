//! The result of a path computation: the properties of a route, or why there is none.

use super::route::write_objects;
use crate::control::Time;
use crate::estimate::assess;
use crate::model::otn_tunnel::odu_identity;
use crate::model::te_types::{hex_string, metric_named};
use crate::network::{Bitmap, Connection, Direction, Grid, Route, Signal, Topology};
use crate::physics::Db;
use crate::routing::{Disjointness, Failure, Reason};
use crate::tree::{Out, SchemaId, yang};

const ALL_METRICS: [&str; 4] = [
    "path-metric-te",
    "path-metric-igp",
    "path-metric-hop",
    "path-metric-delay-average",
];

type Properties<'a> = Out<'a, yang::PathProperties>;

/// What to tell of a connection.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    pub topology: &'a Topology,
    pub direction: Direction,
    /// Empty means all that are known.
    pub metrics: &'a [&'a str],
    pub srlgs: bool,
    pub affinities: bool,
    pub disjointness: Disjointness,
    /// The request's `gsnr-margin`.
    pub extra_margin: Db,
    /// What is costly is worked out only if it is wanted.
    pub wants: &'a dyn Fn(SchemaId) -> bool,
}

impl Report<'_> {
    fn wants_node<S>(&self, node: Out<'_, S>) -> bool {
        node.schema().is_some_and(self.wants)
    }
}

/// Adds the entry with the `k-index` `k`, unless the connection lacks the report's direction.
pub fn write_properties(
    out: Out<'_, yang::ComputedPathsProperties>,
    k: usize,
    connection: &Connection,
    report: Report<'_>,
) {
    let Some(route) = connection.route(report.direction) else {
        return;
    };
    let topology = report.topology;
    out.computed_path_properties().update(k, |entry| {
        let out = entry.path_properties();
        write_metrics(out, route, report);
        if report.wants_node(out.path_route_objects()) {
            let objects = out.path_route_objects().path_route_object();
            write_objects(objects.widen(), topology, route);
        }
        out.disjointness_type()
            .set(disjointness_bits(report.disjointness));
        if report.srlgs {
            write_srlgs(out, route.srlgs(topology));
        }
        if report.affinities {
            write_affinities(out, topology, route);
        }
        out.length()
            .set(route.length(topology).map(|length| length.0));

        match &route.signal {
            Signal::Odu(odu) => out.te_bandwidth().odu_type().set(odu_identity(*odu)),
            Signal::Optical(optical) => {
                out.mode().set(optical.mode.as_ref());
                out.carriers().set(route.carriers().len());
                if let Some(rate) = route.line_rate(topology) {
                    let bytes = format!("{:.0}", rate.bytes_per_second());
                    out.te_bandwidth().generic().set(bytes);
                }
                let opposite = connection.route(report.direction.opposite());
                write_estimates(out, route, opposite, report);
            }
        }
    });
}

fn write_metrics(out: Properties<'_>, route: &Route, report: Report<'_>) {
    let names = match report.metrics {
        [] => &ALL_METRICS,
        asked => asked,
    };
    for &name in names {
        if let Some(metric) = metric_named(name)
            && route.has_metric(report.topology, metric)
        {
            let total = route.metric(report.topology, metric);
            out.path_metric()
                .update(name, |entry| entry.accumulative_value().set(total));
        }
    }
}

fn disjointness_bits(disjointness: Disjointness) -> Option<String> {
    let names = [
        disjointness.node.then_some("node"),
        disjointness.link.then_some("link"),
        disjointness.srlg.then_some("srlg"),
    ];
    let set: Vec<&str> = names.into_iter().flatten().collect();
    (!set.is_empty()).then(|| set.join(" "))
}

fn write_srlgs(out: Properties<'_>, srlgs: Vec<u32>) {
    if !srlgs.is_empty() {
        let lists = out.path_srlgs_lists().path_srlgs_list();
        lists.update("route-include-object", |entry| {
            entry.values().set_all(srlgs)
        });
    }
}

/// The administrative groups that any of its links is in.
fn write_affinities(out: Properties<'_>, topology: &Topology, route: &Route) {
    let mut groups = Bitmap::default();
    for link in route.links() {
        groups.unite(&topology.link(link).groups);
    }
    if let Some(mask) = hex_string(&groups) {
        let values = out.path_affinities_values().path_affinities_value();
        values.update("resource-aff-include-any", |entry| entry.value().set(mask));
    }
}

/// Path computation has the estimated leaves twice, once for each kind of grid.
fn module_of_estimates(out: Properties<'_>, route: &Route) -> &'static str {
    const OF_TUNNELS: &str = "ietf-wdm-tunnel";
    if out
        .estimated_gsnr()
        .in_module(OF_TUNNELS)
        .schema()
        .is_some()
    {
        return OF_TUNNELS;
    }
    match route.carriers().first().map(|placed| placed.grid) {
        Some(Grid::Flexi) => "ietf-flexi-grid-path-computation",
        _ => "ietf-wson-path-computation",
    }
}

fn write_estimates(
    out: Properties<'_>,
    route: &Route,
    opposite: Option<&Route>,
    report: Report<'_>,
) {
    let module = module_of_estimates(out, route);
    let own = out.estimated_gsnr().in_module(module);
    let lowest = out.estimated_lowest_gsnr().in_module(module);
    let end_of_life = out.estimated_eol_gsnr().in_module(module);
    let leaves = [own, lowest, end_of_life, out.margin(), out.reverse_gsnr()];
    if !leaves.into_iter().any(|leaf| report.wants_node(leaf)) {
        return;
    }

    let Some(quality) = assess(report.topology, route) else {
        return;
    };
    own.set(quality.gsnr.0);
    lowest.set(quality.lowest.0);
    end_of_life.set(quality.end_of_life.0);
    out.margin().set((quality.margin - report.extra_margin).0);
    if let Some(reverse) = opposite.and_then(|route| assess(report.topology, route)) {
        out.reverse_gsnr().set(reverse.gsnr.0);
    }
}

pub fn timestamp(time: Time) -> Option<String> {
    let milliseconds = time.0.try_into().ok()?;
    Some(
        jiff::Timestamp::from_millisecond(milliseconds)
            .ok()?
            .to_string(),
    )
}

pub fn write_error(
    out: Out<'_, yang::ComputedPathErrorInfos>,
    failure: &Failure,
    since: Option<Time>,
) {
    let reason = match failure.reason {
        Reason::NoTopology => "no-topology",
        Reason::SourceUnknown => "source-unknown",
        Reason::DestinationUnknown => "destination-unknown",
        Reason::NoInclusionHop => "no-inclusion-hop",
        Reason::NoRoute | Reason::NoMode | Reason::NoMargin => "path-not-found",
        Reason::NoResource => "no-resource",
        Reason::NoJointSolution => "no-gco-solution",
        Reason::CutShort => "pce-unavailable",
    };
    out.computed_path_error_info().push(|entry| {
        entry
            .error_reason()
            .set(format!("path-computation-error-{reason}"));
        entry.error_description().set(failure.detail.as_str());
        entry.error_timestamp().set(since.and_then(timestamp));
    });
}
