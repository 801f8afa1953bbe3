//! What a tunnel is asked to be.

use std::time::Duration;

use super::time::Time;
use crate::network::{Layer, Name, PerEnd, Priority, Side, TopologyKey};
use crate::physics::Gbps;
use crate::routing::{Constraints, Disjointness, End, Pin, PinnedSide, Place, Request};

/// With neither part, it is the network that has the end points.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NetworkRef {
    pub name: Option<Name>,
    pub key: Option<TopologyKey>,
}

impl NetworkRef {
    pub fn named(name: &Name) -> Self {
        Self {
            name: Some(name.clone()),
            key: None,
        }
    }
}

/// Whether a standby may share risk groups with its working path, where neither states a disjointness.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SharedSrlgs {
    Avoided,
    Allowed,
}

/// How much is done for a restoration path before it is needed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Scheme {
    /// Routed when it is needed.
    #[default]
    OnFailure,
    /// The route that is shown is tried first.
    Precomputed,
    /// Its slot is held, dark.
    Reserved,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum PathRole {
    #[default]
    Primary,
    Protects,
    Restores(Scheme),
    /// A secondary path of a tunnel that has no recovery: it is shown and never set up.
    Idle,
}

#[derive(Clone, Debug, PartialEq)]
pub struct PathSpec {
    pub name: Name,
    pub role: PathRole,
    pub request: Request,
    /// Not in the configuration: the tunnel needs such a path and names none.
    pub is_implied: bool,
    pub compute_only: bool,
    pub lockdown: bool,
    pub alternatives: u8,
    pub setup_priority: Priority,
    pub hold_priority: Priority,
    /// Between a primary path and its secondaries. Either may ask for it.
    pub disjointness: Disjointness,
    /// A primary's secondaries, best first. Empty means all.
    pub candidates: Vec<Name>,
    /// The secondary reverse path that shows a secondary's way back.
    pub reverse_name: Option<Name>,
    /// It repeats the secondary path of its name, with the next candidate for the way back.
    pub is_fallback: bool,
}

impl PathSpec {
    pub fn is_reserved_restoration(&self) -> bool {
        self.role == PathRole::Restores(Scheme::Reserved)
    }
    pub fn new(name: Name, role: PathRole, request: Request) -> Self {
        Self {
            name,
            role,
            request,
            is_implied: false,
            compute_only: false,
            lockdown: false,
            alternatives: 1,
            setup_priority: Priority::WEAKEST,
            hold_priority: Priority::WEAKEST,
            disjointness: Disjointness::default(),
            candidates: Vec::new(),
            reverse_name: None,
            is_fallback: false,
        }
    }

    /// What tells a fallback from the other paths of its name.
    pub fn fallback(&self) -> Option<&Name> {
        self.reverse_name.as_ref().filter(|_| self.is_fallback)
    }

    /// A path holds at least as strongly as it sets up, so that preemption cannot go in circles.
    pub fn effective_hold_priority(&self) -> Priority {
        self.hold_priority.stronger(self.setup_priority)
    }

    /// Whether its LSP is the working or the protecting one, as opposed to a stand-in for them.
    pub fn is_of_pair(&self) -> bool {
        matches!(self.role, PathRole::Primary | PathRole::Protects)
    }

    pub fn is_secondary(&self) -> bool {
        self.role != PathRole::Primary
    }

    /// A path that stands by is no use on the links that it stands by for. Where no disjointness is
    /// stated, one that is set up in advance keeps clear of their risk groups too, unless sharing them
    /// is allowed.
    pub fn disjointness_from(&self, primary: &Self, shared_srlgs: SharedSrlgs) -> Disjointness {
        let stated = self.disjointness.and(primary.disjointness);
        match self.role {
            PathRole::Protects | PathRole::Restores(Scheme::Reserved)
                if !stated.is_any() && shared_srlgs == SharedSrlgs::Avoided =>
            {
                Disjointness::LINK.and(Disjointness::SRLG)
            }
            PathRole::Protects | PathRole::Restores(Scheme::Reserved | Scheme::Precomputed) => {
                stated.and(Disjointness::LINK)
            }
            _ => stated,
        }
    }

    /// Whether the two paths take the same transponder or transceiver at one of their nodes.
    pub(super) fn shares_transceiver_with(&self, other: &Self) -> bool {
        let (one, other) = (&self.request, &other.request);
        let has_same_transponder = |side: Side| {
            let transponder = &one.end(side).transponder;
            transponder.is_some() && *transponder == other.end(side).transponder
        };
        let is_one_unit = |a: &PinnedSide, b: &PinnedSide| {
            let is_named = a.transponder.is_some() || a.transceivers.iter().any(Option::is_some);
            is_named && a.transponder == b.transponder && a.transceivers == b.transceivers
        };
        let is_pinned_by_other = |pin: &Pin| {
            let twins = other
                .forward
                .pins
                .iter()
                .filter(|twin| twin.node == pin.node);
            let mut twin_sides = twins.flat_map(Pin::pinned_sides);
            twin_sides.any(|b| pin.pinned_sides().any(|a| is_one_unit(a, b)))
        };
        Side::BOTH.into_iter().any(has_same_transponder)
            || one.forward.pins.iter().any(is_pinned_by_other)
    }

    /// A stand-in for this path on another route: its limits, without its way.
    pub fn elsewhere(&self, name: &str, role: PathRole) -> Self {
        let mut request = Request {
            reverse: None,
            ..self.request.clone()
        };
        let ends = [&request.source.node, &request.destination.node];
        let constraints = &mut request.forward;
        constraints.include.clear();
        constraints.cross.clear();
        constraints.is_explicit = false;
        constraints.mode = None;
        constraints.regenerate_at.clear();
        constraints.labels.retain(|rule| rule.excludes);
        constraints.pins.retain(|pin| ends.contains(&&pin.node));
        Self {
            name: name.into(),
            role,
            request,
            is_implied: true,
            alternatives: 1,
            candidates: Vec::new(),
            ..self.clone()
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Protection {
    /// 1+1, as opposed to 1:1.
    pub lights_both: bool,
    pub hold_off: Duration,
    /// `None` where reversion is disabled.
    pub wait_to_revert: Option<Duration>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Restoration {
    /// Also when a protecting path still carries the traffic.
    pub on_any_failure: bool,
    pub hold_off: Duration,
    /// `None` where reversion is disabled.
    pub wait_to_revert: Option<Duration>,
}

/// The link that a WDM tunnel makes in an OTN network.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LinkSpec {
    pub network: NetworkRef,
    /// Where one is not given, it is the node that stands on that end of the tunnel.
    pub nodes: PerEnd<Option<Name>>,
    pub ports: PerEnd<Option<Name>>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Grooming {
    pub network: Option<Name>,
    pub rate: Option<Gbps>,
}

/// A WDM tunnel that grooming has lit.
#[derive(Clone, Debug, PartialEq)]
pub struct Wavelength {
    pub network: Name,
    pub ends: PerEnd<Name>,
    pub client_network: Name,
    pub client_ends: PerEnd<Name>,
    pub rate: Gbps,
    pub avoided_fibers: Vec<Name>,
    pub avoided_srlgs: Vec<u32>,
}

/// A result of path computation that a client asked to have kept for a while.
#[derive(Clone, Debug, PartialEq)]
pub struct Kept {
    pub ends: PerEnd<Name>,
    pub expires: Time,
    pub transaction: Option<Name>,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Origin {
    #[default]
    Configured,
    Groomed(Box<Wavelength>),
    Kept(Box<Kept>),
}

impl Origin {
    /// As in the names of the tunnels that the server makes.
    pub(super) fn kind(&self) -> &'static str {
        match self {
            Self::Configured => "configured",
            Self::Groomed(_) => "wavelength",
            Self::Kept(_) => "computed",
        }
    }
}

/// What a tunnel is asked to be. Two specs that are equal ask for the same, so an edit that
/// leaves it equal changes nothing.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct TunnelSpec {
    pub origin: Origin,
    pub network: NetworkRef,
    pub is_disabled: bool,
    /// Primaries by preference, then secondaries by preference. There is at least one primary.
    pub paths: Vec<PathSpec>,
    pub protection: Option<Protection>,
    pub restoration: Option<Restoration>,
    /// Restoration and defragmentation may change its frequency.
    pub may_retune: bool,
    pub reoptimize_every: Option<Duration>,
    pub link: Option<Box<LinkSpec>>,
    pub grooming: Option<Grooming>,
    /// One of these must be up before this one is set up.
    pub depends_on: Vec<Name>,
}

impl TunnelSpec {
    /// Tunnels that the server makes have names that start like this, and no others may.
    pub const SYSTEM_PREFIX: &str = "lightpath:";
    pub const IMPLIED_PRIMARY: &str = "primary";

    pub fn single(network: NetworkRef, request: Request) -> Self {
        Self {
            network,
            paths: vec![PathSpec {
                is_implied: true,
                ..PathSpec::new(Self::IMPLIED_PRIMARY.into(), PathRole::Primary, request)
            }],
            ..Self::default()
        }
    }

    pub fn of_wavelength(wavelength: Wavelength) -> Self {
        let mut request = Request {
            source: End::at(&wavelength.ends.source),
            destination: End::at(&wavelength.ends.destination),
            layer: Some(Layer::Wdm),
            bidirectional: true,
            rate: Some(wavelength.rate),
            ..Request::default()
        };
        request.wdm.regeneration = true;
        request.wdm.conversion = true;
        let srlgs = wavelength.avoided_srlgs.iter().copied().map(Place::Srlg);
        request.forward.exclude = wavelength
            .avoided_fibers
            .iter()
            .cloned()
            .map(Place::Fiber)
            .chain(srlgs)
            .collect();
        let link = LinkSpec {
            network: NetworkRef::named(&wavelength.client_network),
            nodes: wavelength.client_ends.clone().map(Some),
            ports: PerEnd::default(),
        };
        let single = Self::single(NetworkRef::named(&wavelength.network), request);
        Self {
            link: Some(Box::new(link)),
            origin: Origin::Groomed(Box::new(wavelength)),
            ..single
        }
    }

    pub fn of_kept(kept: Kept) -> Self {
        let request = Request {
            source: End::at(&kept.ends.source),
            destination: End::at(&kept.ends.destination),
            ..Request::default()
        };
        let single = Self::single(NetworkRef::default(), request);
        Self {
            origin: Origin::Kept(Box::new(kept)),
            ..single
        }
    }

    pub fn request(&self) -> &Request {
        &self.paths[0].request
    }

    pub fn path(&self, name: &str, is_secondary: bool) -> Option<&PathSpec> {
        self.paths
            .iter()
            .find(|path| *path.name == *name && path.is_secondary() == is_secondary)
    }

    /// The place in `paths` of a reference to one of them.
    pub(super) fn index_of(&self, path: &PathSpec) -> usize {
        self.paths
            .iter()
            .position(|own| std::ptr::eq(own, path))
            .unwrap_or(0)
    }

    /// The secondaries that `primary` may use, best first.
    pub fn secondaries_of<'a>(&'a self, primary: &'a PathSpec) -> Vec<&'a PathSpec> {
        let secondaries = || self.paths.iter().filter(|path| path.is_secondary());
        let listed = primary
            .candidates
            .iter()
            .flat_map(|name| secondaries().filter(move |path| path.name == *name));
        let unlisted =
            secondaries().filter(|path| path.is_implied || primary.candidates.is_empty());
        listed.chain(unlisted).collect()
    }

    /// The secondary that `primary` must leave room for.
    pub(super) fn partner_of<'a>(&'a self, primary: &'a PathSpec) -> Option<&'a PathSpec> {
        let secondaries = self.secondaries_of(primary).into_iter();
        secondaries
            .filter(|path| {
                path.disjointness_from(primary, SharedSrlgs::Allowed)
                    .is_any()
            })
            .min_by_key(|path| path.role != PathRole::Protects)
    }

    /// Whether one laser feeds both paths of a 1+1 pair, which then have one frequency and one mode.
    pub fn shares_transmitter(&self, primary: &PathSpec, standby: &PathSpec) -> bool {
        standby.role == PathRole::Protects
            && self
                .protection
                .is_some_and(|protection| protection.lights_both)
            && standby.shares_transceiver_with(primary)
    }

    /// The exclusions and wishes of all its paths.
    pub fn optional_places(&self) -> impl Iterator<Item = &Place> {
        let requests = self.paths.iter().map(|path| &path.request);
        requests
            .flat_map(|request| std::iter::once(&request.forward).chain(request.reverse.as_deref()))
            .flat_map(Constraints::optional_places)
            .filter(|place| !matches!(place, Place::Srlg(_) | Place::Fiber(_)))
    }
}
