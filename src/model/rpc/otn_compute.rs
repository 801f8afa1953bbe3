//! `otn-te-tunnel-path-compute`, which reports its faults as return codes.

use super::Effort;
use crate::control::{NetworkRef, State};
use crate::model::state::route;
use crate::model::{otn_tunnel, route_objects, te_constraints};
use crate::network::{Layer, Metric, Name, Route, Topology, TopologyKey};
use crate::routing::{
    Availability, Context, DisjointPair, Disjointness, End, Member, Objective, Reason, Request,
    together,
};
use crate::tree::{Builder, Error, View};

const LISTS: [&str; 2] = [
    "p2p-primary-paths/p2p-primary-path",
    "p2p-secondary-paths/p2p-secondary-path",
];
const METRICS: [(&str, Metric); 3] = [
    ("te-default-metric", Metric::Te),
    ("te-delay-metric", Metric::Delay),
    ("te-hop-metric", Metric::Hops),
];

struct Path {
    list: &'static str,
    name: Name,
    request: Request,
}

pub fn run(input: View<'_>, state: &State, effort: Effort<'_>, out: &mut Builder) {
    let outcomes: Vec<Result<(), &str>> = input
        .entries("request")
        .map(|view| answer(view, state, effort, out))
        .collect();
    let code = match outcomes.iter().find_map(|outcome| outcome.err()) {
        _ if outcomes.is_empty() => "invalid-argument",
        Some(_) if outcomes.iter().any(Result::is_ok) => "some-path-not-found",
        code => code.unwrap_or("success"),
    };
    out.set("return-code", code);
}

/// A metric that is given for a path is an upper bound.
fn paths(view: View<'_>) -> Result<Vec<Path>, Error> {
    let is_otn =
        |leaf: &str, words: [&str; 2]| view.word(leaf).is_none_or(|word| words.contains(&word));
    let is_understood = is_otn("switching-layer", ["switching-otn", "switching-tdm"])
        && is_otn(
            "encoding",
            ["lsp-encoding-oduk", "lsp-encoding-digital-wrapper"],
        );
    let end = |node: &str, transponder: &str| {
        Some(End {
            node: view.text(node)?,
            transponder: view.bytes(transponder),
            client_port: None,
        })
    };
    let (Some(source), Some(destination), true) = (
        end("source", "src-tp-id"),
        end("destination", "dst-tp-id"),
        is_understood && view.word("type") != Some("te-tunnel-p2mp"),
    ) else {
        return Err(Error::invalid("not a point-to-point OTN request"));
    };
    let mut request = Request {
        source,
        destination,
        layer: Some(Layer::Otn),
        otn: otn_tunnel::demand(view, view.word("odu-type"))?,
        ..Request::default()
    };
    if view.has("te-path-metric-type") {
        request.forward.objective =
            Objective::least(te_constraints::metric(view, "te-path-metric-type")?);
    }
    let is_protected = view
        .word("protection-type")
        .is_some_and(|word| !word.ends_with("unprotected"));
    let mut paths = Vec::new();
    for (list, implied) in LISTS
        .into_iter()
        .zip([Some("primary"), is_protected.then_some("secondary")])
    {
        let given = view.each(list, |entry| {
            let mut request = request.clone();
            METRICS.iter().for_each(|(leaf, metric)| {
                request.forward.bounds[*metric] = entry.integer(leaf).filter(|bound| *bound > 0)
            });
            route_objects::add(
                entry,
                "explicit-route-objects/explicit-route-object",
                false,
                &mut request.forward,
            )?;
            Ok(Path {
                list,
                name: entry.text("name").unwrap_or_default(),
                request,
            })
        })?;
        paths.extend(implied.filter(|_| given.is_empty()).map(|name| Path {
            list,
            name: name.into(),
            request: request.clone(),
        }));
        paths.extend(given);
    }
    Ok(paths)
}

fn answer(
    view: View<'_>,
    state: &State,
    effort: Effort<'_>,
    out: &mut Builder,
) -> Result<(), &'static str> {
    let code = |failure: crate::routing::Failure| match failure.reason {
        Reason::NoTopology => "topology-error",
        Reason::SourceUnknown => "source-not-found",
        Reason::DestinationUnknown => "destination-not-found",
        Reason::NoMode => "invalid-argument",
        Reason::CutShort => "aborted",
        _ => "no-path-found",
    };
    let paths = paths(view)
        .ok()
        .filter(|paths| paths.len() <= 16)
        .ok_or("invalid-argument")?;
    let key = TopologyKey {
        provider: view.integer("provider-id").unwrap_or(0),
        client: view.integer("client-id").unwrap_or(0),
        name: view.text("te-topology-id").unwrap_or_default(),
    };
    let network = state
        .find_network(
            &NetworkRef {
                name: None,
                key: Some(key).filter(|key| *key != TopologyKey::default()),
            },
            &paths[0].request,
        )
        .map_err(code)?;
    let members: Vec<Member<'_>> = paths
        .iter()
        .map(|path| Member::new(&path.request, Name::default()))
        .collect();
    let pairs = (0..paths.len())
        .flat_map(|a| (0..a).map(move |b| [b, a]))
        .filter(|[a, b]| paths[*a].list != paths[*b].list);
    let apart: Vec<DisjointPair> = pairs
        .map(|[first, second]| DisjointPair {
            first,
            second,
            disjointness: Disjointness::LINK,
        })
        .collect();
    let found = together(
        Context::new(
            &network.topology,
            Availability::of(&network.ledger),
            &effort.budget(),
        ),
        &members,
        &apart,
    )
    .map_err(code)?;
    out.push("result", |result| {
        result.set("id", view.integer::<u8>("id"));
        for (path, found) in paths.iter().zip(&found) {
            result.within_entry(path.list, &path.name, |out| {
                write_path(out, &network.topology, &found.connection.forward)
            });
        }
    });
    Ok(())
}

/// These hops know nodes and ports by their TE ids only.
fn write_path(out: &mut Builder, topology: &Topology, route: &Route) {
    for (leaf, metric) in METRICS.into_iter().filter(|(_, metric)| {
        route
            .links()
            .all(|link| topology.link(link).has_metric(*metric))
    }) {
        out.set(leaf, route.metric(topology, metric).min(u32::MAX.into()));
    }
    let hops = route
        .hops
        .iter()
        .flat_map(|hop| [(hop, Some(topology.edge(hop.link).from)), (hop, None)]);
    let last = route
        .hops
        .last()
        .map(|hop| (hop, Some(topology.edge(hop.link).to)));
    out.extend(
        "explicit-route-objects/explicit-route-object",
        (1u32..).zip(hops.chain(last)),
        |entry, (index, (hop, node))| {
            entry
                .set("index", index)
                .set("explicit-route-usage", "route-include-object");
            let Some(id) = node else {
                entry.within("label-hop/te-label", |out| route::label(out, &hop.label));
                return;
            };
            let (node, link, leaves) = (
                topology.node(id),
                topology.link(hop.link),
                topology.edge(hop.link).from == id,
            );
            let port = node.port(if leaves {
                link.from_port.as_ref()
            } else {
                link.to_port.as_ref()
            });
            entry.within("num-unnum-hop", |hop| {
                hop.set("node-id", node.te_id.as_ref())
                    .set("link-tp-id", port.and_then(|port| port.te_id.as_ref()));
                hop.set("hop-type", "STRICT")
                    .set("direction", if leaves { "OUTGOING" } else { "INCOMING" });
            });
        },
    );
}
