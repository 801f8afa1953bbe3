//! The requests of `tunnels-path-compute`, and which of them are paths of one tunnel.
//!
//! A request says so by reference, in `tunnel-reference`, or by value: requests that give the same
//! `tunnel-name` belong together.

use crate::control::{NetworkRef, TunnelSpec};
use crate::model::te_path::{Common, PathDemand};
use crate::model::te_types::{is_protected, metric};
use crate::model::wdm_tunnel;
use crate::network::Name;
use crate::routing::Disjointness;
use crate::tree::{Error, Leaf, View, yang};

type Info<'a> = View<'a, yang::PathComputeInfo>;
type RequestView<'a> = View<'a, yang::PathRequest>;

/// The path that a secondary or a reverse path goes with.
#[derive(Clone, Debug, PartialEq)]
pub enum Partner {
    Request(u32),
    /// A primary path of the configured tunnel.
    Configured(Name),
}

/// One `path-request`.
pub struct Question<'a> {
    pub id: u32,
    pub view: RequestView<'a>,
    pub network: NetworkRef,
    pub demand: PathDemand<'a>,
    /// The tunnel whose transponders it shares.
    pub tunnel: Name,
    pub is_of_configured_tunnel: bool,
    pub alternatives: usize,
    /// For a secondary path.
    pub primaries: Vec<Partner>,
    /// How far it must be from them.
    pub disjointness: Disjointness,
    /// For a reverse path.
    pub forward: Option<Partner>,
    is_reverse: bool,
}

/// Which path of its tunnel a request is for.
#[derive(Clone, Copy)]
enum Role<'a> {
    Primary,
    Secondary(View<'a, yang::SecondaryPath>),
    PrimaryReverse(View<'a, yang::PrimaryReversePath>),
    SecondaryReverse(View<'a, yang::SecondaryReversePath>),
}

impl<'a> Role<'a> {
    fn of(view: RequestView<'a>) -> Self {
        let Some(reference) = view.tunnel_reference().given() else {
            return Self::by_value(view);
        };
        Self::first_given(
            reference.secondary_path(),
            reference.primary_reverse_path(),
            reference.secondary_reverse_path(),
        )
    }

    fn by_value(view: RequestView<'a>) -> Self {
        Self::first_given(
            view.secondary_path(),
            view.primary_reverse_path(),
            view.secondary_reverse_path(),
        )
    }

    fn first_given(
        secondary: View<'a, yang::SecondaryPath>,
        primary_reverse: View<'a, yang::PrimaryReversePath>,
        secondary_reverse: View<'a, yang::SecondaryReversePath>,
    ) -> Self {
        if secondary.exists() {
            Self::Secondary(secondary)
        } else if primary_reverse.exists() {
            Self::PrimaryReverse(primary_reverse)
        } else if secondary_reverse.exists() {
            Self::SecondaryReverse(secondary_reverse)
        } else {
            Self::Primary
        }
    }

    fn view(self) -> Option<View<'a, yang::AnyPath>> {
        match self {
            Self::Primary => None,
            Self::Secondary(view) => Some(view.widen()),
            Self::PrimaryReverse(view) => Some(view.widen()),
            Self::SecondaryReverse(view) => Some(view.widen()),
        }
    }
}

fn partner_of(request: View<'_, Leaf>, configured: View<'_, Leaf>) -> Option<Partner> {
    match request.integer() {
        Some(id) => Some(Partner::Request(id)),
        None => configured.text().map(Partner::Configured),
    }
}

fn as_partner(request: RequestView<'_>) -> Option<Partner> {
    request.request_id().integer().map(Partner::Request)
}

/// In the order in which they are computed.
pub fn questions<'a>(info: Info<'a>, te: View<'a, yang::Te>) -> Result<Vec<Question<'a>>, Error> {
    let mut all = info
        .path_request()
        .each(|view| Reader::new(view, info, te).question())?;
    all.sort_by_key(|question| question.id);
    all.sort_by_key(|question| question.view.compute_priority().integer::<u8>());
    for at in 0..all.len() {
        if all[at].is_reverse {
            join_reverse(&mut all, at, info)?;
        }
    }
    Ok(all)
}

/// A reverse path becomes the way back of its forward path. Without one, it is a path of its own.
fn join_reverse(all: &mut [Question<'_>], at: usize, info: Info<'_>) -> Result<(), Error> {
    let is_its_forward = |other: &Question<'_>| {
        all[at].forward == Some(Partner::Request(other.id)) && !other.is_reverse
    };
    if let Some(forward) = all.iter().position(is_its_forward) {
        let view = all[at].view.seen_from(info);
        let demand = &mut all[forward].demand;
        demand.request.bidirectional = true;
        return view.within(|view| demand.add_reverse(view.widen()));
    }
    let question = &mut all[at];
    let request = &mut question.demand.request;
    std::mem::swap(&mut request.source, &mut request.destination);
    request.bidirectional = false;
    if let Some(Partner::Request(_)) = question.forward {
        question.forward = None;
    }
    Ok(())
}

/// One request, among the others.
struct Reader<'a> {
    view: RequestView<'a>,
    info: Info<'a>,
    te: View<'a, yang::Te>,
    id: u32,
    role: Role<'a>,
    /// The tunnel of the configuration that it refers to.
    configured: Option<View<'a, yang::Tunnel>>,
    /// The `tunnel-attributes` that it refers to.
    shared: Option<View<'a, yang::TunnelAttributes>>,
}

impl<'a> Reader<'a> {
    fn new(view: RequestView<'a>, info: Info<'a>, te: View<'a, yang::Te>) -> Self {
        let reference = view.tunnel_reference();
        Self {
            view,
            info,
            te,
            id: view.request_id().integer().unwrap_or(0),
            role: Role::of(view),
            configured: te.tunnels().tunnel().named_by(reference.tunnel_ref()),
            shared: info
                .tunnel_attributes()
                .named_by(reference.tunnel_attributes_ref()),
        }
    }

    /// The other requests with the same `tunnel-name`.
    fn siblings(&self) -> impl Iterator<Item = RequestView<'a>> {
        let name = self.view.tunnel_name().word();
        self.info.path_request().entries().filter(move |other| {
            name.is_some()
                && other.tunnel_name().word() == name
                && other.request_id().integer() != Some(self.id)
        })
    }

    fn primary_sibling(&self) -> Option<RequestView<'a>> {
        let wanted = self
            .role
            .view()
            .and_then(|role| role.primary_path_name().word());
        self.siblings().find(|other| {
            matches!(Role::by_value(*other), Role::Primary)
                && (wanted.is_none() || other.path_name().word() == wanted)
        })
    }

    /// The secondary path that names this request as its reverse, or else one of the same tunnel.
    fn secondary_forward(&self) -> Option<RequestView<'a>> {
        let names_this = |other: &RequestView<'_>| {
            let secondary = other.tunnel_reference().secondary_path();
            secondary.secondary_reverse_path().integer() == Some(self.id)
        };
        let claimant = self.info.path_request().entries().find(names_this);
        claimant.or_else(|| {
            self.siblings()
                .find(|other| other.secondary_path().exists())
        })
    }

    /// Where the ends and the other attributes of the tunnel are given.
    fn owner(&self) -> View<'a, yang::AnyTunnel> {
        let owner = if let Some(tunnel) = self.configured {
            tunnel.widen()
        } else if let Some(attributes) = self.shared {
            attributes.widen()
        } else if self.role.view().is_some() && !self.view.source().exists() {
            self.primary_sibling().unwrap_or(self.view).widen()
        } else {
            self.view.widen()
        };
        owner.as_scope()
    }

    /// What the owner says, and what the request itself says over that.
    fn common(&self, owner: View<'a, yang::AnyTunnel>) -> Result<Common<'a>, Error> {
        let view = self.view;
        if self
            .shared
            .is_some_and(|shared| shared.hierarchy().exists())
        {
            return view.tunnel_reference().refuse(
                "hierarchy in tunnel-attributes is not supported; compute each layer in its own \
                 network",
            );
        }
        let mut common = Common::read(owner, self.te)?;
        if let Some(name) = view.network_id().text() {
            common.network.name = Some(name);
        }
        if view.oduflex_rate().exists() {
            common.clients = view.widen();
        }
        wdm_tunnel::add_options(view.widen(), &mut common.request.wdm);
        if let Some(modes) = view.operational_modes().given() {
            common.request.wdm.modes = modes.texts();
        }
        Ok(common)
    }

    fn primaries(&self) -> Vec<Partner> {
        let mut primaries = Vec::new();
        match self.role {
            Role::Secondary(role) => {
                for entry in role.primary_path_ref().entries() {
                    primaries.extend(partner_of(
                        entry.path_request_ref(),
                        entry.primary_path_ref(),
                    ));
                }
                primaries.extend(self.primary_sibling().and_then(as_partner));
            }
            Role::SecondaryReverse(role) => {
                for entry in role.primary_reverse_path().entries() {
                    primaries.extend(partner_of(
                        entry.path_request_ref(),
                        entry.primary_path_ref(),
                    ));
                }
            }
            Role::Primary | Role::PrimaryReverse(_) => {}
        }
        primaries
    }

    fn forward(&self) -> Option<Partner> {
        match self.role {
            Role::PrimaryReverse(role) => {
                let named = partner_of(role.path_request_ref(), role.primary_path_ref());
                named.or_else(|| as_partner(self.primary_sibling()?))
            }
            Role::SecondaryReverse(_) => as_partner(self.secondary_forward()?),
            Role::Primary | Role::Secondary(_) => None,
        }
    }

    fn asks_for_protection(&self) -> bool {
        let types = [
            self.role.view().map(|role| role.protection_type()),
            self.shared.map(|shared| shared.protection_type()),
            self.configured
                .map(|tunnel| tunnel.protection().protection_type()),
        ];
        types.into_iter().flatten().any(is_protected)
    }

    /// A tunnel that is not configured gets a name that no configured one can have.
    fn tunnel_name(&self, owner: View<'_, yang::AnyTunnel>) -> Name {
        if let Some(name) = self.configured.and_then(|tunnel| tunnel.name().text()) {
            return name;
        }
        let prefix = TunnelSpec::SYSTEM_PREFIX;
        match owner.tunnel_name().word() {
            Some(name) => format!("{prefix}{name}").into(),
            None => format!("{prefix}{}", self.id).into(),
        }
    }

    fn question(&self) -> Result<Question<'a>, Error> {
        let view = self.view;
        let owner = self.owner();
        let common = self.common(owner)?;
        let mut demand = common.demand(view.widen())?;
        let primary = view.tunnel_reference().primary_path();
        demand.request.co_routed = demand.request.bidirectional && primary.co_routed().is_true();
        view.requested_metrics()
            .each(|entry| metric(entry.metric_type()))?;

        let mut disjointness = demand.service.disjointness;
        disjointness.link |= self.asks_for_protection();
        let count = view.k_requested_paths().integer();
        Ok(Question {
            id: self.id,
            view,
            network: common.network,
            demand,
            tunnel: self.tunnel_name(owner),
            is_of_configured_tunnel: self.configured.is_some(),
            alternatives: count.or(primary.k_requested_paths().integer()).unwrap_or(1),
            primaries: self.primaries(),
            disjointness,
            forward: self.forward(),
            is_reverse: matches!(
                self.role,
                Role::PrimaryReverse(_) | Role::SecondaryReverse(_)
            ),
        })
    }
}
