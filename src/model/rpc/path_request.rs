//! The input of `tunnels-path-compute`: requests, and what ties them together.

use crate::control::NetworkRef;
use crate::model::te::{Common, add_reverse};
use crate::model::te_constraints::{self, Service, disjointness};
use crate::model::{route_objects, wdm_tunnel};
use crate::network::{Metric, Name};
use crate::routing::{Constraints, Disjointness, Request};
use crate::tree::{Error, View};

/// The path that a secondary or a reverse path goes with.
#[derive(Clone, Debug, PartialEq)]
pub enum Partner {
    Request(u32),
    /// A primary path of the configured tunnel.
    Configured(Name),
}

pub struct Question<'a> {
    pub id: u32,
    pub view: View<'a>,
    pub network: NetworkRef,
    pub request: Request,
    pub service: Service<'a>,
    /// The tunnel whose transponders it shares.
    pub tunnel: Name,
    pub is_of_configured_tunnel: bool,
    pub alternatives: usize,
    /// For a secondary: its primaries, and how far it must be from them.
    pub primaries: Vec<Partner>,
    pub disjointness: Disjointness,
    /// For a reverse path.
    pub forward: Option<Partner>,
    pub is_reverse: bool,
}

/// One `synchronization`.
pub struct Set {
    pub members: Vec<usize>,
    pub disjointness: Disjointness,
    pub is_relaxable: bool,
    pub bounds: Vec<(Metric, u64)>,
}

const ROLES: [&str; 3] = [
    "secondary-path",
    "primary-reverse-path",
    "secondary-reverse-path",
];

fn partner_of(view: View<'_>) -> Option<Partner> {
    view.integer("path-request-ref")
        .map(Partner::Request)
        .or(view.text("primary-path-ref").map(Partner::Configured))
}

pub fn questions<'a>(info: View<'a>, te: View<'a>) -> Result<Vec<Question<'a>>, Error> {
    let mut all = info.each("path-request", |view| question(view, info, te))?;
    all.sort_by_key(|question| (question.view.integer::<u8>("compute-priority"), question.id));
    for at in (0..all.len())
        .filter(|at| all[*at].is_reverse)
        .collect::<Vec<_>>()
    {
        let (view, forward) = (
            all[at].view,
            all.iter().position(|other| {
                all[at].forward == Some(Partner::Request(other.id)) && !other.is_reverse
            }),
        );
        match forward {
            Some(forward) => {
                let Question {
                    request, service, ..
                } = &mut all[forward];
                request.bidirectional = true;
                view.within(info, |view| add_reverse(request, service, view, te))?;
            }
            None => {
                let Question {
                    request, forward, ..
                } = &mut all[at];
                std::mem::swap(&mut request.source, &mut request.destination);
                (request.bidirectional, *forward) = (
                    false,
                    forward
                        .take()
                        .filter(|partner| matches!(partner, Partner::Configured(_))),
                );
            }
        }
    }
    Ok(all)
}

fn question<'a>(view: View<'a>, info: View<'a>, te: View<'a>) -> Result<Question<'a>, Error> {
    let (id, reference) = (
        view.integer("request-id").unwrap_or(0),
        view.given("tunnel-reference"),
    );
    let (role_name, role) = ROLES
        .into_iter()
        .find_map(|name| Some((name, reference.unwrap_or(view).given(name)?)))
        .unzip();
    // Without a reference, requests that give one tunnel-name are paths of one tunnel.
    let siblings = || {
        info.entries("path-request").filter(|other| {
            other.text("tunnel-name") == view.text("tunnel-name")
                && view.has("tunnel-name")
                && other.integer("request-id") != Some(id)
        })
    };
    let by_name = |is_secondary: bool| {
        let wanted = role
            .and_then(|role| role.text("primary-path-name"))
            .filter(|_| !is_secondary);
        siblings().find(|other| {
            other.has("secondary-path") == is_secondary
                && ROLES[1..].iter().all(|role| !other.has(role))
                && (wanted.is_none() || other.text("path-name") == wanted)
        })
    };
    let configured = view
        .text("tunnel-reference/tunnel-ref")
        .and_then(|name| te.entry("tunnels/tunnel", &name));
    let shared = view
        .text("tunnel-reference/tunnel-attributes-ref")
        .and_then(|name| info.entry("tunnel-attributes", &name));
    let owner = configured
        .or(shared)
        .or_else(|| {
            role.filter(|_| !view.has("source"))
                .and_then(|_| by_name(false))
        })
        .unwrap_or(view);
    if shared.is_some_and(|shared| shared.has("hierarchy")) {
        return view.refuse(
            "tunnel-reference",
            "hierarchy in tunnel-attributes is not supported; compute each layer in its own network",
        );
    }
    let mut common = Common::read(owner)?;
    common.network.name = view.text("network-id").or(common.network.name);
    common.clients = if view.has("oduflex-rate") {
        view
    } else {
        common.clients
    };
    wdm_tunnel::add_options(view, &mut common.request.wdm);
    if view.has("operational-modes") {
        common.request.wdm.modes = view.texts("operational-modes");
    }
    let (mut request, service) = common.path(view, te)?;
    request.co_routed =
        request.bidirectional && view.flag("tunnel-reference/primary-path/co-routed") == Some(true);
    view.each("requested-metrics", |entry| {
        te_constraints::metric(entry, "metric-type")
    })?;

    let id_of = |other: View<'_>| other.integer("request-id").map(Partner::Request);
    let claimant = || {
        info.entries("path-request").find(|other| {
            other.integer("tunnel-reference/secondary-path/secondary-reverse-path") == Some(id)
        })
    };
    let (primaries, forward) = match (role_name, role) {
        (Some("secondary-path"), Some(role)) => (
            role.entries("primary-path-ref")
                .filter_map(partner_of)
                .chain(by_name(false).and_then(id_of))
                .collect(),
            None,
        ),
        (Some("primary-reverse-path"), Some(role)) => (
            Vec::new(),
            partner_of(role).or(by_name(false).and_then(id_of)),
        ),
        (_, Some(role)) => (
            role.entries("primary-reverse-path")
                .filter_map(partner_of)
                .collect(),
            claimant().or(by_name(true)).and_then(id_of),
        ),
        _ => (Vec::new(), None),
    };
    let protects = role
        .into_iter()
        .chain(shared)
        .chain(configured.map(|tunnel| tunnel.at("protection")))
        .any(|view| {
            view.word("protection-type")
                .is_some_and(|word| !word.ends_with("unprotected"))
        });
    let named = configured.and_then(|tunnel| tunnel.text("name"));
    Ok(Question {
        id,
        view,
        network: common.network.clone(),
        is_of_configured_tunnel: named.is_some(),
        tunnel: named.unwrap_or_else(|| {
            format!(
                "{}{}",
                crate::control::TunnelSpec::SYSTEM_PREFIX,
                owner
                    .word("tunnel-name")
                    .map_or_else(|| id.to_string(), str::to_owned)
            )
            .into()
        }),
        alternatives: view
            .integer("k-requested-paths")
            .or(view.integer("tunnel-reference/primary-path/k-requested-paths"))
            .unwrap_or(1),
        disjointness: if protects {
            service.disjointness.and(Disjointness::LINK)
        } else {
            service.disjointness
        },
        is_reverse: role_name.is_some_and(|name| name.contains("reverse")),
        request,
        service,
        primaries,
        forward,
    })
}

/// Reads the synchronizations, and lays what each asks of all its members over their requests.
pub fn sets(
    info: View<'_>,
    te: View<'_>,
    questions: &mut [Question<'_>],
) -> Result<Vec<Set>, Error> {
    info.each("synchronization", |view| {
        let position = |id: u32| {
            questions
                .iter()
                .position(|question| question.id == id)
                .map_or_else(
                    || view.refuse("svec/request-id", format!("there is no path-request {id}")),
                    Ok,
                )
        };
        let members = view
            .integers("svec/request-id")
            .into_iter()
            .map(position)
            .collect::<Result<Vec<_>, _>>()?;
        let bounds = view.each("svec-constraints/path-metric-bound", |entry| {
            Ok((
                te_constraints::metric(entry, "metric-type")?,
                entry.integer("upper-bound").unwrap_or(0),
            ))
        })?;
        let bounds: Vec<(Metric, u64)> =
            bounds.into_iter().filter(|(_, bound)| *bound > 0).collect();
        let mut shared = Constraints::default();
        te_constraints::add_srlgs(view, te.at("globals"), &mut shared)?;
        route_objects::add(view, "exclude-objects/excludes", true, &mut shared)?;
        let objective = view
            .given("optimizations")
            .map(|optimizations| optimizations.within(view, te_constraints::objective))
            .transpose()?;
        for member in &members {
            let own = &mut questions[*member].request.forward;
            own.exclude.extend(shared.exclude.iter().cloned());
            own.cross.extend(shared.cross.iter().cloned());
            own.labels.extend(shared.labels.iter().cloned());
            own.objective = objective.clone().unwrap_or_else(|| own.objective.clone());
            te_constraints::check_size(own)?;
        }
        Ok(Set {
            members,
            disjointness: disjointness(view.at("svec")),
            is_relaxable: view.flag("svec/relaxable").unwrap_or(true),
            bounds,
        })
    })
}
