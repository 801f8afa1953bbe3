//! `ietf-te`: a tunnel, its paths and its recovery.

use std::time::Duration;

use super::bandwidth_limits::layer_named;
use super::te_constraints::{self, Service};
use super::te_recovery::add_secondaries;
use super::te_topology::topology_key;
use super::{otn_tunnel, wdm_tunnel};
use crate::control::{Grooming, LinkSpec, NetworkRef, PathRole, PathSpec, TunnelSpec};
use crate::internals::network::Direction;
use crate::network::Layer;
use crate::physics::Gbps;
use crate::routing::{Constraints, End, LabelRule, OtnDemand, Request, WantedLabel, WdmDemand};
use crate::tree::{Error, View};

/// What all the paths of a tunnel, or of a path request, have in common.
#[derive(Clone)]
pub struct Common<'a> {
    pub network: NetworkRef,
    pub request: Request,
    pub service: Service<'a>,
    /// Has the client signals and the ODUflex rate.
    pub clients: View<'a>,
}

fn network_ref(view: View<'_>) -> NetworkRef {
    NetworkRef {
        name: view.text("network-id"),
        key: topology_key(view),
    }
}

/// Records that the leaf at `path` calls for `layer`.
fn call_for(request: &mut Request, layer: Layer, view: View<'_>, path: &str) -> Result<(), Error> {
    match request.layer.replace(layer) {
        Some(other) if other != layer => {
            view.refuse(path, "mixes WDM and OTN; a tunnel is of one layer")
        }
        _ => Ok(()),
    }
}

impl<'a> Common<'a> {
    /// An end without a node is left for routing to report, since a client may set one leaf at a time.
    pub fn read(view: View<'a>) -> Result<Self, Error> {
        let end = |view: View<'_>| End {
            node: view
                .text("node-id")
                .or(view.text("te-node-id"))
                .unwrap_or_default(),
            transponder: view.bytes("tunnel-tp-id"),
            client_port: view.text("client-port"),
        };
        let (source, destination) = (end(view.at("source")), end(view.at("destination")));
        let mut request = Request {
            source,
            destination,
            bidirectional: view.flag("bidirectional").unwrap_or(false),
            wdm: wdm_tunnel::demand(view)?,
            ..Request::default()
        };
        for (leaf, word) in ["encoding", "switching-type"]
            .into_iter()
            .filter_map(|leaf| Some((leaf, view.word(leaf)?)))
        {
            match layer_named(word) {
                Some(layer) => call_for(&mut request, layer, view, leaf)?,
                None => return view.refuse(leaf, format!("{word} is neither WDM nor OTN")),
            }
        }
        let mut service = Service::default();
        service.add(view)?;
        Ok(Self {
            network: network_ref(view),
            request,
            service,
            clients: view,
        })
    }

    /// The request for one path. `te` is the top container, for its globals.
    pub fn path(&self, view: View<'a>, te: View<'a>) -> Result<(Request, Service<'a>), Error> {
        let mut service = self.service.clone();
        let forward = te_constraints::read(view, te, &mut service)?;
        let mut request = Request {
            forward,
            rate: service.rate,
            setup_priority: Some(service.setup_priority),
            co_routed: view.flag("co-routed").unwrap_or(false),
            ..self.request.clone()
        };
        request.otn =
            otn_tunnel::demand(self.clients, service.odu_type).map_err(|error| Error {
                message: format!("the tunnel's {}", &error.to_string()[1..]),
                path: String::new(),
                ..error
            })?;
        let labels = &request.forward.labels;
        let is_odu = |rule: &LabelRule| matches!(rule.label, WantedLabel::Odu { .. });
        let has_port =
            request.source.client_port.is_some() || request.destination.client_port.is_some();
        let is_otn = request.otn != OtnDemand::default()
            || has_port
            || self.clients.has("grooming")
            || labels.iter().any(is_odu);
        let is_wdm = request.wdm != WdmDemand::default()
            || !request.forward.pins.is_empty()
            || !labels.iter().all(is_odu);
        if !request.bidirectional
            && labels
                .iter()
                .any(|rule| rule.direction == Direction::Reverse)
        {
            return view.refuse(
                "explicit-route-objects-always",
                "a label is for the reverse direction, and the tunnel is not bidirectional",
            );
        }
        for (layer, _) in [(Layer::Otn, is_otn), (Layer::Wdm, is_wdm)]
            .into_iter()
            .filter(|(_, is_called_for)| *is_called_for)
        {
            call_for(&mut request, layer, view, "te-bandwidth")?;
        }
        Ok((request, service))
    }
}

/// Gives `request` the constraints of a reverse path. The two directions are one connection, so they share all else.
pub fn add_reverse<'a>(
    request: &mut Request,
    service: &Service<'a>,
    view: View<'a>,
    te: View<'a>,
) -> Result<(), Error> {
    // Get shows the defaults of a reverse path, so they cannot mean that it differs.
    let mut own = Service {
        ignores_defaults: true,
        ..service.clone()
    };
    let mut back = te_constraints::read(view, te, &mut own)?;
    if (
        own.rate,
        own.odu_type,
        own.setup_priority,
        own.hold_priority,
        own.disjointness,
    ) != (
        service.rate,
        service.odu_type,
        service.setup_priority,
        service.hold_priority,
        service.disjointness,
    ) {
        return Err(Error::invalid(
            "the bandwidth, priorities and disjointness of a reverse path are those of its forward path",
        ));
    }
    let blank = Constraints {
        least_protection: service.least_protection,
        ..Constraints::default()
    };
    if request.co_routed {
        request.forward.exclude.append(&mut back.exclude);
        request
            .forward
            .labels
            .extend(back.labels.drain(..).map(|rule| LabelRule {
                direction: Direction::Reverse,
                ..rule
            }));
        return if back == blank {
            Ok(())
        } else {
            Err(Error::invalid(
                "a co-routed reverse path takes only exclusions and labels; put the rest on the forward path",
            ))
        };
    }
    if back != blank {
        back.labels
            .iter_mut()
            .for_each(|rule| rule.direction = Direction::Forward);
        back.labels.extend(request.forward.turned().labels);
        request.reverse = Some(Box::new(back));
    }
    Ok(())
}

pub fn read<'a>(view: View<'a>, te: View<'a>) -> Result<TunnelSpec, Error> {
    if view
        .word("name")
        .is_some_and(|name| name.starts_with(TunnelSpec::SYSTEM_PREFIX))
    {
        return view.refuse(
            "name",
            format!(
                "names that start with {:?} are for tunnels that the server makes",
                TunnelSpec::SYSTEM_PREFIX
            ),
        );
    }
    let common = Common::read(view)?;
    // Faults of the tunnel's own leaves are reported there, not under its first path.
    if view.has("te-bandwidth")
        || view
            .entries("primary-paths/primary-path")
            .all(|path| !path.has("te-bandwidth") && !path.has("named-path-constraint"))
    {
        otn_tunnel::demand(view, common.service.odu_type)?;
    }
    let mut paths = by_preference(view.each("primary-paths/primary-path", |entry| {
        let mut path = path(
            &common,
            entry,
            te,
            PathRole::Primary,
            entry
                .given("primary-reverse-path")
                .map(|reverse| (reverse, entry)),
        )?;
        path.candidates = entry
            .entries("candidate-secondary-paths/candidate-secondary-path")
            .filter_map(|candidate| candidate.text("secondary-path"))
            .collect();
        Ok((entry.integer("preference"), path))
    })?);
    if paths.is_empty() {
        paths.push(PathSpec {
            name: TunnelSpec::IMPLIED_PRIMARY.into(),
            is_implied: true,
            ..path(
                &common,
                view.at("primary-paths/primary-path"),
                te,
                PathRole::Primary,
                None,
            )?
        });
    }
    let all = add_secondaries(&common, view, te, &mut paths)?;
    paths.shrink_to_fit();
    Ok(TunnelSpec {
        network: common.network.clone(),
        is_disabled: view.word("admin-state") == Some("tunnel-admin-state-down")
            || te.flag("enable") == Some(false),
        paths,
        protection: all.protection,
        restoration: all.restoration.map(|(restoration, _)| restoration),
        reoptimize_every: view
            .integer("reoptimize-timer")
            .filter(|seconds| *seconds > 0)
            .map(Duration::from_secs),
        link: link(view.at("hierarchy/hierarchical-link")).map(Box::new),
        grooming: view.given("grooming").map(|grooming| Grooming {
            network: grooming.text("network-id"),
            rate: grooming.number("wavelength-rate").map(Gbps),
        }),
        depends_on: view
            .entries("hierarchy/dependency-tunnels/dependency-tunnel")
            .filter_map(|other| other.text("name"))
            .collect(),
        ..TunnelSpec::default()
    })
}

pub fn by_preference<T>(mut paths: Vec<(Option<u8>, T)>) -> Vec<T> {
    paths.sort_by_key(|(preference, _)| preference.unwrap_or(1));
    paths.into_iter().map(|(_, path)| path).collect()
}

/// `reverse` comes with the node below which its faults are reported.
pub fn path<'a>(
    common: &Common<'a>,
    view: View<'a>,
    te: View<'a>,
    role: PathRole,
    reverse: Option<(View<'a>, View<'a>)>,
) -> Result<PathSpec, Error> {
    let (mut request, service) = common.path(view, te)?;
    if let Some((reverse, parent)) = reverse {
        reverse.within(parent, |reverse| {
            match reverse.has("compute-only") && !view.has("compute-only") {
                true => reverse.refuse(
                    "compute-only",
                    "the two directions are set up together; put it on the forward path",
                ),
                false => add_reverse(&mut request, &service, reverse, te),
            }
        })?;
    }
    Ok(PathSpec {
        compute_only: view.has("compute-only"),
        lockdown: view.has("lockdown")
            || reverse.is_some_and(|(reverse, _)| reverse.has("lockdown")),
        alternatives: view.integer("k-requested-paths").unwrap_or(1),
        setup_priority: service.setup_priority,
        hold_priority: service.hold_priority,
        disjointness: service.disjointness,
        ..PathSpec::new(view.text("name").unwrap_or_default(), role, request)
    })
}

fn link(view: View<'_>) -> Option<LinkSpec> {
    let nodes = [
        view.text("local-node-id").or(view.text("local-te-node-id")),
        view.text("remote-te-node-id"),
    ];
    let ports = [
        view.text("local-link-tp-id")
            .or(view.text("local-te-link-tp-id")),
        view.text("remote-link-tp-id"),
    ];
    view.flag("enable").unwrap_or(false).then(|| LinkSpec {
        network: network_ref(view),
        nodes,
        ports,
    })
}
