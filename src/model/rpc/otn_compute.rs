//! `otn-te-tunnel-path-compute`, which reports its faults as return codes.

use crate::control::{Network, NetworkRef, State};
use crate::model::effort::Effort;
use crate::model::otn_tunnel;
use crate::model::route_objects::{self, Usage};
use crate::model::state::write_label;
use crate::model::te_types::{is_protected, metric};
use crate::network::{Layer, LinkId, Metric, Name, Route, Side, Topology, TopologyKey};
use crate::routing::{
    Availability, Context, DisjointPair, Disjointness, End, Failure, Member, Objective, Reason,
    Request, together,
};
use crate::tree::{Error, Leaf, ListOf, Out, View, yang};

const MAX_PATHS: usize = 16;
const INVALID: ReturnCode = "invalid-argument";

type ReturnCode = &'static str;
type RequestView<'a> = View<'a, yang::Request>;
type Output<'a> = Out<'a, yang::OtnTeTunnelPathComputeOutput>;

struct Path {
    name: Name,
    request: Request,
}

pub fn run(
    input: View<'_, yang::OtnTeTunnelPathComputeInput>,
    state: &State,
    effort: Effort<'_>,
    out: Output<'_>,
) {
    let mut first_fault = None;
    let mut has_results = false;
    for view in input.request().entries() {
        match answer(view, state, effort, out) {
            Ok(()) => has_results = true,
            Err(code) => first_fault = first_fault.or(Some(code)),
        }
    }
    out.return_code().set(match first_fault {
        None if has_results => "success",
        Some(_) if has_results => "some-path-not-found",
        fault => fault.unwrap_or(INVALID),
    });
}

fn code_of(failure: Failure) -> ReturnCode {
    match failure.reason {
        Reason::NoTopology => "topology-error",
        Reason::SourceUnknown => "source-not-found",
        Reason::DestinationUnknown => "destination-not-found",
        Reason::NoMode => INVALID,
        Reason::CutShort => "aborted",
        _ => "no-path-found",
    }
}

fn end(node: View<'_, Leaf>, transponder: View<'_, Leaf>) -> Result<End, Error> {
    let Some(name) = node.text() else {
        return node.refuse("is missing");
    };
    Ok(End {
        node: name,
        transponder: transponder.bytes(),
        client_port: None,
    })
}

/// What all the paths of one request have in common.
fn common_request(view: RequestView<'_>) -> Result<Request, Error> {
    let has_otn_switching = matches!(
        view.switching_layer().word(),
        None | Some("switching-otn" | "switching-tdm")
    );
    let has_otn_encoding = matches!(
        view.encoding().word(),
        None | Some("lsp-encoding-oduk" | "lsp-encoding-digital-wrapper")
    );
    if !has_otn_switching || !has_otn_encoding || view.r#type().word() == Some("te-tunnel-p2mp") {
        return view.refuse("not a point-to-point OTN request");
    }
    let mut request = Request {
        source: end(view.source(), view.src_tp_id())?,
        destination: end(view.destination(), view.dst_tp_id())?,
        layer: Some(Layer::Otn),
        otn: otn_tunnel::demand(view.widen(), view.odu_type().word())?,
        ..Request::default()
    };
    if let Some(leaf) = view.te_path_metric_type().given() {
        request.forward.objective = Objective::minimizing(metric(leaf)?);
    }
    Ok(request)
}

/// The paths that are listed, or else one with the name `implied`, if there is one.
fn paths(
    list: View<'_, ListOf<yang::AnyOtnPath>>,
    implied: Option<&str>,
    common: &Request,
) -> Result<Vec<Path>, Error> {
    if let Some(name) = implied
        && !list.exists()
    {
        return Ok(vec![Path {
            name: name.into(),
            request: common.clone(),
        }]);
    }
    list.each(|entry| {
        let mut request = common.clone();
        // A metric that is given for a path is an upper bound.
        let bound = |leaf: View<'_, Leaf>| leaf.integer().filter(|bound| *bound > 0);
        let bounds = &mut request.forward.bounds;
        bounds[Metric::Te] = bound(entry.te_default_metric());
        bounds[Metric::Delay] = bound(entry.te_delay_metric());
        bounds[Metric::Hops] = bound(entry.te_hop_metric());

        let hops = entry.explicit_route_objects().explicit_route_object();
        route_objects::add(hops.widen(), Usage::AsStated, &mut request.forward)?;
        Ok(Path {
            name: entry.name().text().unwrap_or_default(),
            request,
        })
    })
}

/// The paths of one request. The primary ones come first, and there is at least one.
struct Paths {
    all: Vec<Path>,
    primaries: usize,
}

impl Paths {
    fn read(view: RequestView<'_>) -> Result<Self, Error> {
        let common = common_request(view)?;
        let list = view.p2p_primary_paths().p2p_primary_path();
        let mut all = paths(list.widen(), Some("primary"), &common)?;
        let primaries = all.len();

        let list = view.p2p_secondary_paths().p2p_secondary_path();
        let implied = is_protected(view.protection_type()).then_some("secondary");
        all.extend(paths(list.widen(), implied, &common)?);
        if all.len() > MAX_PATHS {
            return view.refuse("has too many paths");
        }
        Ok(Self { all, primaries })
    }

    /// No secondary path shares a link with a primary one.
    fn pairs(&self) -> Vec<DisjointPair> {
        let mut pairs = Vec::new();
        for second in self.primaries..self.all.len() {
            for first in 0..self.primaries {
                pairs.push(DisjointPair {
                    first,
                    second,
                    disjointness: Disjointness::LINK,
                });
            }
        }
        pairs
    }
}

fn network_ref(view: RequestView<'_>) -> NetworkRef {
    let key = TopologyKey {
        provider: view.provider_id().integer().unwrap_or(0),
        client: view.client_id().integer().unwrap_or(0),
        name: view.te_topology_id().text().unwrap_or_default(),
    };
    NetworkRef {
        name: None,
        key: (key != TopologyKey::default()).then_some(key),
    }
}

fn answer(
    view: RequestView<'_>,
    state: &State,
    effort: Effort<'_>,
    out: Output<'_>,
) -> Result<(), ReturnCode> {
    let paths = Paths::read(view).map_err(|_| INVALID)?;
    let network = state.find_network(&network_ref(view), &paths.all[0].request);
    let Network { topology, ledger } = network.map_err(code_of)?;

    let requests = paths.all.iter().map(|path| &path.request);
    let members: Vec<Member<'_>> = requests
        .map(|request| Member::new(request, Name::default()))
        .collect();
    let budget = effort.budget();
    let context = Context::new(topology, Availability::of(ledger), &budget);
    let set = together(context, &members, &paths.pairs()).map_err(code_of)?;

    out.result().push(|result| {
        result.id().set(view.id().integer::<u8>());
        for (at, (path, found)) in paths.all.iter().zip(&set).enumerate() {
            let list: Out<'_, ListOf<yang::AnyOtnPath>> = if at < paths.primaries {
                result.p2p_primary_paths().p2p_primary_path().widen()
            } else {
                result.p2p_secondary_paths().p2p_secondary_path().widen()
            };
            list.update(&path.name, |out| {
                write_path(out, topology, &found.connection.forward)
            });
        }
    });
    Ok(())
}

fn write_path(out: Out<'_, yang::AnyOtnPath>, topology: &Topology, route: &Route) {
    let total = |metric| {
        let sum = route.metric(topology, metric).min(u32::MAX.into());
        route.has_metric(topology, metric).then_some(sum)
    };
    out.te_default_metric().set(total(Metric::Te));
    out.te_delay_metric().set(total(Metric::Delay));
    out.te_hop_metric().set(total(Metric::Hops));

    let objects = out.explicit_route_objects().explicit_route_object();
    let mut index = 0u32;
    let mut add = |fill: &dyn Fn(Out<'_, yang::ExplicitRouteObject>)| {
        index += 1;
        objects.update(index, |object| {
            object.explicit_route_usage().set("route-include-object");
            fill(object);
        });
    };
    for hop in &route.hops {
        add(&|object| write_hop(object.num_unnum_hop(), topology, hop.link, Side::Source));
        add(&|object| write_label(object.label_hop().te_label(), &hop.label));
    }
    if let Some(last) = route.links().next_back() {
        add(&|object| write_hop(object.num_unnum_hop(), topology, last, Side::Destination));
    }
}

/// One end of a link. These hops know nodes and ports by their TE ids only.
fn write_hop(out: Out<'_, yang::NumUnnumHop>, topology: &Topology, link: LinkId, side: Side) {
    let node = topology.node(topology.edge(link).node(side));
    let port = node.port(topology.link(link).port(side));
    out.node_id().set(node.te_id.as_ref());
    out.link_tp_id()
        .set(port.and_then(|port| port.te_id.as_ref()));
    out.hop_type().set("STRICT");
    out.direction().set(match side {
        Side::Source => "OUTGOING",
        Side::Destination => "INCOMING",
    });
}
