//! A route as route objects and path properties.

use super::link_use::granularity_name;
use crate::control::Time;
use crate::estimate::assess;
use crate::model::otn_tunnel::slot_list;
use crate::network::{Bitmap, Grid, Hop, Label, Metric, Route, Signal, Topology};
use crate::routing::{Disjointness, Failure, Reason};
use crate::tree::{Builder, SchemaId};

/// Each node, then the link out of it, then that link's label.
pub fn objects(out: &mut Builder, list: &str, topology: &Topology, route: &Route) {
    enum Object<'a> {
        Node(&'a crate::network::Node, bool),
        Link(&'a Hop),
        Label(&'a Hop),
    }
    let hops = route.hops.iter().flat_map(|hop| {
        [
            Object::Node(topology.node(topology.edge(hop.link).from), hop.regenerated),
            Object::Link(hop),
            Object::Label(hop),
        ]
    });
    let last = route
        .hops
        .last()
        .map(|hop| Object::Node(topology.node(topology.edge(hop.link).to), false));
    out.extend(
        list,
        (1u32..).zip(hops.chain(last)),
        |entry, (index, object)| {
            entry.set("index", index);
            match object {
                Object::Node(node, regenerates) => entry.within("numbered-node-hop", |hop| {
                    hop.set("node-id-uri", &node.name)
                        .set("node-id", node.te_id.as_ref());
                    if regenerates && hop.offers("regenerator") {
                        hop.set("regenerator", true);
                    }
                }),
                Object::Link(hop) => {
                    let link = topology.link(hop.link);
                    entry.within("unnumbered-link-hop", |hop| {
                        _ = hop.set("node-id-uri", &link.from).set(
                            "link-tp-id-uri",
                            link.from_port.as_ref().unwrap_or(&link.name),
                        )
                    })
                }
                Object::Label(hop) => {
                    entry.within("label-hop/te-label", |out| label(out, &hop.label))
                }
            };
        },
    );
}

pub fn label(out: &mut Builder, label: &Label) {
    let number = |placed: &crate::network::Placed| placed.grid.label_at(placed.slot.n);
    match (label, label.carriers()) {
        (Label::Odu(label), _) if label.slots.is_empty() => out.set("tpn", label.tpn),
        (Label::Odu(label), _) => out
            .set("tpn", label.tpn)
            .set("tsg", granularity_name(label.granularity))
            .set("ts-list", slot_list(&label.slots)),
        (_, [only]) => match only.grid {
            Grid::Flexi => out.set("flexi-n", only.slot.n).set("flexi-m", only.slot.m),
            Grid::Dwdm { .. } => out.set("dwdm-n", number(only)),
            Grid::Cwdm => out.set("cwdm-n", number(only)),
        },
        (_, all)
            if all
                .iter()
                .all(|placed| matches!(placed.grid, Grid::Dwdm { .. })) =>
        {
            out.set_all("subcarrier-dwdm-n", all.iter().map(number))
        }
        (_, all) => out.extend("frequency-slots/frequency-slot", all, |slot, placed| {
            _ = slot
                .set("flexi-n", placed.slot.n)
                .set("flexi-m", placed.slot.m)
        }),
    };
}

/// What to tell of a route beside its hops.
#[derive(Clone, Copy)]
pub struct Report<'a> {
    /// Empty means all that are known.
    pub metrics: &'a [&'a str],
    pub srlgs: bool,
    pub affinities: bool,
    pub disjointness: Disjointness,
    /// The request's `gsnr-margin`, in dB.
    pub extra_margin: f64,
    pub wants: &'a dyn Fn(SchemaId) -> bool,
}

const METRICS: [&str; 4] = [
    "path-metric-te",
    "path-metric-igp",
    "path-metric-hop",
    "path-metric-delay-average",
];

/// Adds one entry to `computed-paths-properties`. `opposite` is the route the other way.
pub fn properties(
    out: &mut Builder,
    k: usize,
    topology: &Topology,
    route: &Route,
    opposite: Option<&Route>,
    report: Report<'_>,
) {
    out.push(
        "computed-paths-properties/computed-path-properties",
        |entry| {
            entry.set("k-index", k).within("path-properties", |out| {
                let is_known = |name: &&str| {
                    crate::model::te_constraints::metric_named(name).is_some_and(|metric| {
                        route
                            .links()
                            .all(|link| topology.link(link).has_metric(metric))
                    })
                };
                let names = if report.metrics.is_empty() {
                    &METRICS[..]
                } else {
                    report.metrics
                }
                .iter()
                .copied()
                .filter(is_known);
                out.extend("path-metric", names, |entry, name| {
                    entry.set("metric-type", name).set(
                        "accumulative-value",
                        route.metric(
                            topology,
                            crate::model::te_constraints::metric_named(name).unwrap_or(Metric::Te),
                        ),
                    );
                });
                if (report.wants)(out.schema().at("path-route-objects")) {
                    objects(out, "path-route-objects/path-route-object", topology, route);
                }
                traffic_engineering(out, topology, route, report);
                out.set("length", route.length(topology).map(|length| length.0));
                match &route.signal {
                    Signal::Odu(odu) => {
                        _ = out.set("te-bandwidth/odu-type", format!("prot-{}", odu.name()))
                    }
                    Signal::Optical(optical) => {
                        out.set("mode", optical.mode.as_ref())
                            .set("carriers", route.carriers().len());
                        out.set(
                            "te-bandwidth/generic",
                            route
                                .line_rate(topology)
                                .map(|gbps| format!("{:.0}", gbps.bytes_per_second())),
                        );
                        estimates(out, topology, route, opposite, report);
                    }
                }
            });
        },
    );
}

fn traffic_engineering(out: &mut Builder, topology: &Topology, route: &Route, report: Report<'_>) {
    let Disjointness { node, link, srlg } = report.disjointness;
    let bits: Vec<&str> = [("node", node), ("link", link), ("srlg", srlg)]
        .into_iter()
        .filter(|(_, is_set)| *is_set)
        .map(|(name, _)| name)
        .collect();
    out.set(
        "disjointness-type",
        (!bits.is_empty()).then(|| bits.join(" ")),
    );
    if let Some(srlgs) = report
        .srlgs
        .then(|| route.srlgs(topology))
        .filter(|srlgs| !srlgs.is_empty())
    {
        out.push("path-srlgs-lists/path-srlgs-list", |entry| {
            _ = entry
                .set("usage", "route-include-object")
                .set_all("values", srlgs)
        });
    }
    let mut groups = Bitmap::default();
    route
        .links()
        .filter(|_| report.affinities)
        .for_each(|link| groups.unite(&topology.link(link).groups));
    if let Some(highest) = groups.last() {
        let byte = |index: i32| {
            format!(
                "{:02x}",
                (0..8)
                    .filter(|bit| groups.contains(index * 8 + bit))
                    .map(|bit| 1u8 << bit)
                    .sum::<u8>()
            )
        };
        let value = (0..=(highest / 8).max(3))
            .rev()
            .map(byte)
            .collect::<Vec<_>>()
            .join(":");
        out.push("path-affinities-values/path-affinities-value", |entry| {
            _ = entry
                .set("usage", "resource-aff-include-any")
                .set("value", value)
        });
    }
}

fn estimates(
    out: &mut Builder,
    topology: &Topology,
    route: &Route,
    opposite: Option<&Route>,
    report: Report<'_>,
) {
    // Path computation has these leaves twice, once for each kind of grid.
    let module = match route.carriers().first().map(|placed| placed.grid) {
        _ if out.offers("ietf-wdm-tunnel:estimated-gsnr") => "ietf-wdm-tunnel",
        Some(Grid::Flexi) => "ietf-flexi-grid-path-computation",
        _ => "ietf-wson-path-computation",
    };
    let leaves = [
        "estimated-gsnr",
        "estimated-lowest-gsnr",
        "estimated-eol-gsnr",
    ]
    .map(|leaf| format!("{module}:{leaf}"));
    let is_wanted = |leaf: &str| (report.wants)(out.schema().at(leaf));
    if !(leaves.iter().any(|leaf| is_wanted(leaf))
        || is_wanted("margin")
        || is_wanted("reverse-gsnr"))
    {
        return;
    }
    let Some(quality) = assess(topology, route) else {
        return;
    };
    for (leaf, value) in leaves
        .iter()
        .zip([quality.gsnr, quality.lowest, quality.end_of_life])
    {
        out.set(leaf, value.0);
    }
    out.set("margin", quality.margin.0 - report.extra_margin)
        .set(
            "reverse-gsnr",
            opposite
                .and_then(|route| assess(topology, route))
                .map(|quality| quality.gsnr.0),
        );
}

pub fn error(out: &mut Builder, failure: &Failure, since: Option<Time>) {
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
    let timestamp =
        since.and_then(|time| jiff::Timestamp::from_millisecond(time.0.try_into().ok()?).ok());
    out.push(
        "computed-path-error-infos/computed-path-error-info",
        |entry| {
            entry
                .set("error-reason", format!("path-computation-error-{reason}"))
                .set("error-description", failure.detail.as_str());
            entry.set(
                "error-timestamp",
                timestamp.map(|timestamp| timestamp.to_string()),
            );
        },
    );
}
