//! `ietf-te`: a tunnel, its paths and its recovery.

use std::time::Duration;

use super::bandwidth_limits::layer_named;
use super::te_constraints::{self, Service};
use super::te_topology::topology_key;
use super::{otn_tunnel, wdm_tunnel};
use crate::control::{
    Duty, Grooming, LinkSpec, NetworkRef, PathSpec, Protection, Restoration, Scheme, TunnelSpec,
};
use crate::network::Layer;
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
            gbps: service.gbps,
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
        if !request.bidirectional && labels.iter().any(|rule| rule.is_reverse) {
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
    let mut own = service.clone();
    let mut back = te_constraints::read(view, te, &mut own)?;
    if (
        own.gbps,
        own.odu_type,
        own.setup_priority,
        own.hold_priority,
        own.disjointness,
    ) != (
        service.gbps,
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
                is_reverse: true,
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
            .for_each(|rule| rule.is_reverse = false);
        back.labels.extend(request.forward.turned().labels);
        request.reverse = Some(Box::new(back));
    }
    Ok(())
}

fn timers(view: View<'_>, disables_reversion: &str) -> (Duration, Option<Duration>) {
    let seconds = |leaf: &str| Duration::from_secs(view.integer(leaf).unwrap_or(0));
    let hold_off = Duration::from_millis(view.integer("hold-off-time").unwrap_or(0))
        + seconds("wait-to-restore");
    (
        hold_off,
        (view.flag(disables_reversion) != Some(true)).then(|| seconds("wait-to-revert")),
    )
}

/// The protection and the restoration that a tunnel or a secondary path asks for.
#[derive(Clone, Copy, Default)]
struct Recovery {
    protection: Option<Protection>,
    restoration: Option<(Restoration, Scheme)>,
}

fn recovery(view: View<'_>, may_retune: bool) -> Result<Recovery, Error> {
    let (protection, restoration) = (view.at("protection"), view.at("restoration"));
    let restoring = |on_any_failure: bool, (hold_off, wait_to_revert), scheme| {
        Some((
            Restoration {
                on_any_failure,
                hold_off,
                wait_to_revert,
                may_retune,
            },
            scheme,
        ))
    };
    let scheme = match restoration.word("restoration-scheme") {
        Some("restoration-scheme-precomputed") => Scheme::Precomputed,
        Some("restoration-scheme-presignaled") => Scheme::Reserved,
        _ => Scheme::OnFailure,
    };
    let kind = restoration
        .word("restoration-type")
        .filter(|word| *word != "lsp-restoration-restore-none");
    let mut recovery = Recovery {
        protection: None,
        restoration: kind.and_then(|kind| {
            restoring(
                kind.ends_with("any"),
                timers(restoration, "restoration-reversion-disable"),
                scheme,
            )
        }),
    };
    let (hold_off, wait_to_revert) = timers(protection, "protection-reversion-disable");
    match protection
        .word("protection-type")
        .map(|word| word.trim_start_matches("lsp-protection-"))
    {
        None | Some("unprotected") => {}
        Some(kind @ ("1-for-1" | "bidir-1-plus-1" | "unidir-1-plus-1")) => {
            recovery.protection = Some(Protection {
                lights_both: kind != "1-for-1",
                hold_off,
                wait_to_revert,
            })
        }
        // RFC 4872 counts rerouting among the protection types.
        Some(kind @ ("reroute" | "reroute-extra")) => {
            let scheme = if kind == "reroute" {
                Scheme::OnFailure
            } else {
                Scheme::Reserved
            };
            recovery.restoration =
                recovery
                    .restoration
                    .or(restoring(true, (hold_off, wait_to_revert), scheme));
        }
        Some(other) => {
            return view.refuse(
                "protection/protection-type",
                format!(
                    "{other} shares a protecting path between tunnels, which is not supported; use 1-for-1 or 1-plus-1"
                ),
            );
        }
    }
    Ok(recovery)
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
    let (common, may_retune) = (
        Common::read(view)?,
        view.flag("wdm-constraint/allow-retuning").unwrap_or(false),
    );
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
            Duty::Primary,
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
                Duty::Primary,
                None,
            )?
        });
    }
    let mut all = recovery(view, may_retune)?;
    add_secondaries(&common, view, te, &mut all, &mut paths)?;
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
            gbps: grooming.number("wavelength-rate"),
        }),
        depends_on: view
            .entries("hierarchy/dependency-tunnels/dependency-tunnel")
            .filter_map(|other| other.text("name"))
            .collect(),
        ..TunnelSpec::default()
    })
}

fn by_preference<T>(mut paths: Vec<(Option<u8>, T)>) -> Vec<T> {
    paths.sort_by_key(|(preference, _)| preference.unwrap_or(1));
    paths.into_iter().map(|(_, path)| path).collect()
}

/// `reverse` comes with the node below which its faults are reported.
fn path<'a>(
    common: &Common<'a>,
    view: View<'a>,
    te: View<'a>,
    duty: Duty,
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
        ..PathSpec::new(view.text("name").unwrap_or_default(), duty, request)
    })
}

/// Reads the secondary paths, gives each its duty, and adds those that the recovery needs and nobody named.
fn add_secondaries<'a>(
    common: &Common<'a>,
    view: View<'a>,
    te: View<'a>,
    all: &mut Recovery,
    paths: &mut Vec<PathSpec>,
) -> Result<(), Error> {
    const REVERSES: &str = "secondary-reverse-paths/secondary-reverse-path";
    let may_retune = view.flag("wdm-constraint/allow-retuning").unwrap_or(false);
    let named: Vec<_> = view
        .entries("secondary-paths/secondary-path")
        .filter_map(|entry| entry.text("secondary-reverse-path"))
        .collect();
    // A reverse path that no secondary names goes with the next secondary that names none.
    let mut spare = view.entries(REVERSES).filter(|reverse| {
        reverse
            .text("name")
            .is_some_and(|name| !named.contains(&name))
    });
    let secondaries = by_preference(view.each("secondary-paths/secondary-path", |entry| {
        let reverse = entry
            .text("secondary-reverse-path")
            .map_or_else(|| spare.next(), |name| view.entry(REVERSES, &name));
        if reverse.is_some() && !common.request.bidirectional {
            return entry.refuse("secondary-reverse-path", "the tunnel is not bidirectional");
        }
        let path = PathSpec {
            reverse_name: reverse.and_then(|reverse| reverse.text("name")),
            ..path(
                common,
                entry,
                te,
                Duty::Idle,
                reverse.map(|reverse| (reverse, view)),
            )?
        };
        Ok((
            entry.integer("preference"),
            (recovery(entry, may_retune)?, path),
        ))
    })?);
    if let Some(orphan) = spare.next() {
        return orphan.within(view, |_| {
            Err(Error::invalid(
                "no secondary path goes with this one; name it in a secondary-reverse-path leaf",
            ))
        });
    }
    let (tunnel, has) = (*all, |paths: &[PathSpec], is: fn(Duty) -> bool| {
        paths.iter().any(|path| is(path.duty))
    });
    for (own, mut path) in secondaries {
        let needs_protecting = tunnel.protection.is_some()
            && (tunnel.restoration.is_none() || !has(paths, |duty| duty == Duty::Protects));
        path.duty = match own
            .restoration
            .or(tunnel.restoration.filter(|_| !needs_protecting))
        {
            _ if own.protection.is_some() => Duty::Protects,
            Some((_, scheme)) => Duty::Restores(scheme),
            None if needs_protecting => Duty::Protects,
            None => Duty::Idle,
        };
        *all = Recovery {
            protection: all.protection.or(own.protection),
            restoration: all.restoration.or(own.restoration),
        };
        paths.push(path);
    }
    if all.protection.is_some() && !has(paths, |duty| duty == Duty::Protects) {
        paths.push(paths[0].elsewhere("protection", Duty::Protects));
    }
    if let Some((_, scheme)) = all
        .restoration
        .filter(|_| !has(paths, |duty| matches!(duty, Duty::Restores(_))))
    {
        paths.push(paths[0].elsewhere("restoration", Duty::Restores(scheme)));
    }
    match paths.iter().find(|path| {
        path.is_implied
            && path.is_secondary()
            && view
                .entry("secondary-paths/secondary-path", &path.name)
                .is_some()
    }) {
        Some(path) => view.refuse(
            "secondary-paths",
            format!(
                "the name {} is needed for the path that the tunnel's recovery implies",
                path.name
            ),
        ),
        None => Ok(()),
    }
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
