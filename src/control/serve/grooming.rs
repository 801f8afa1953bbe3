//! Lighting a wavelength for an ODU that finds no room.
//!
//! The wavelength is searched first. Then the ODU is tried on a copy of its network that has the
//! wavelength's links. Only if both succeed is anything booked.

use std::sync::Arc;

use super::admission::{Admission, NewWavelength};
use super::{Deferred, Serving};
use crate::control::commit::Handover;
use crate::control::layers::links_of;
use crate::control::search::{Demand, Method, Solution};
use crate::control::spec::{Grooming, NetworkRef, SharedSrlgs, TunnelSpec, Wavelength};
use crate::control::state::State;
use crate::control::status::Status;
use crate::control::tunnel::{Network, Tunnel};
use crate::network::{Layer, Name, Node, PerEnd, Topology};
use crate::physics::Gbps;
use crate::routing::{End, Failure, Place, Reason, Request, Risk};

const DEFAULT_RATE: Gbps = Gbps(100.0);

/// Why grooming has not helped.
pub(super) enum Unlit {
    /// It is not asked for, or a new wavelength would not carry the ODU either.
    NoUse,
    Impossible(String),
    NoRoute(Box<Demand>, Option<Failure>),
}

impl Serving<'_, '_> {
    /// `method` is how the wavelength is searched.
    pub(super) fn groom(
        &mut self,
        view: &Tunnel,
        odu: &Demand,
        method: Method,
    ) -> Result<Result<Admission, Unlit>, Deferred> {
        let state = &self.commit.state;
        let upper = state
            .network_of(view)
            .filter(|network| network.topology.layer() == Layer::Otn);
        let Some((grooming, upper)) = view.spec.grooming.as_ref().zip(upper.cloned()) else {
            return Ok(Err(Unlit::NoUse));
        };
        let wavelength = match wavelength_for(state, &upper.topology, grooming, odu) {
            Ok(wavelength) => wavelength,
            Err(why) => return Ok(Err(Unlit::Impossible(why))),
        };
        // It must not be lit at the cost of a wavelength that the tunnel itself rides on.
        let own_links = view.status.lsps().flat_map(|lsp| lsp.connection.links());
        let carriers = own_links.filter_map(|link| upper.topology.link(link).underlay.as_ref());
        let demand = Demand {
            tunnel: TunnelSpec::SYSTEM_PREFIX.into(),
            path: 0,
            network: wavelength.network.clone(),
            setup_priority: odu.setup_priority,
            avoid: Vec::new(),
            avoids_suspect_links: false,
            shared_srlgs: SharedSrlgs::Avoided,
            keep_frequency: None,
            keep_mode: None,
            min_rate: None,
            tributaries: None,
            shares: Vec::new(),
            spares: carriers.map(|below| below.tunnel.clone()).collect(),
            spec: Arc::new(TunnelSpec::of_wavelength(wavelength)),
        };
        let solution = match self.ask(&demand, method)? {
            Ok(solution) => solution,
            Err(failure) => return Ok(Err(Unlit::NoRoute(Box::new(demand), failure))),
        };
        let admission = self.carry(&demand, solution, &upper, odu);
        if admission.is_none() {
            // Another route below may have the delay or the SRLGs that the ODU needs.
            self.depend_on(&demand.network).is_global = true;
        }
        Ok(admission.ok_or(Unlit::NoUse))
    }

    /// Tries the ODU on the links that the wavelength would make.
    fn carry(
        &self,
        demand: &Demand,
        solution: Solution,
        upper: &Network,
        odu: &Demand,
    ) -> Option<Admission> {
        let state = &self.commit.state;
        let name = state.unused_name(&demand.spec.origin);
        let status = Status {
            network: Some(demand.network.clone()),
            ..Status::default()
        };
        let spec = demand.spec.clone();
        let mut tunnel = Tunnel { spec, status };
        self.commit.set_up(
            &mut tunnel,
            demand.path(),
            solution.connection,
            Handover::AtOnce,
        );
        tunnel.status.active = Some(tunnel.status.last_lsp_id);

        let links = links_of(state, &name, &tunnel).ok()??.links.into_iter();
        let links = links.map(|link| (link.name.clone(), Some(Arc::new(link))));
        let trial = Network {
            topology: Arc::new(upper.topology.with_derived(links.collect(), &upper.ledger)),
            ledger: upper.ledger.clone(),
        };
        let connection = odu.route_over(&trial, trial.topology.link_id(&name)?)?;
        let wavelength = NewWavelength {
            name,
            tunnel,
            victims: solution.victims,
            upper: Arc::unwrap_or_clone(trial.topology),
        };
        Some(Admission {
            wavelength: Some(wavelength),
            ..Admission::of(Solution::of(connection))
        })
    }

    pub(super) fn light_wavelength(&mut self, wavelength: NewWavelength) {
        self.evict(&wavelength.victims);
        self.commit.settle(&wavelength.name, wavelength.tunnel);
        let upper = wavelength.upper.name().clone();
        self.commit.replace_topology(&upper, Some(wavelength.upper));
    }

    /// `failure` is why the existing links would not do.
    pub(super) fn explain_grooming(
        &mut self,
        failure: Failure,
        unlit: Unlit,
    ) -> Result<Failure, Deferred> {
        let why = match unlit {
            _ if !matches!(failure.reason, Reason::NoResource | Reason::NoRoute) => {
                return Ok(failure);
            }
            Unlit::NoUse => return Ok(failure),
            Unlit::Impossible(why) => why,
            Unlit::NoRoute(demand, known) => self.explain(&demand, known)?.detail,
        };
        let detail = format!("{failure}; and no wavelength can be lit: {why}");
        Ok(Failure::new(Reason::NoResource, detail))
    }
}

/// The one that is named, or else the one that supports `upper`, or else the one that has the
/// nodes.
fn network_below(
    state: &State,
    upper: &Topology,
    grooming: &Grooming,
    ends: PerEnd<&Node>,
) -> Result<Name, String> {
    let is_wdm = |name: &&Name| {
        let network = state.networks.get(*name);
        network.is_some_and(|network| network.topology.layer() == Layer::Wdm)
    };
    let supporting = || upper.blueprint.supported_by.iter().find(is_wdm);
    let wanted = NetworkRef {
        name: grooming.network.as_ref().or_else(supporting).cloned(),
        key: None,
    };
    let probe = Request {
        source: End::at(&ends.source.name),
        destination: End::at(&ends.destination.name),
        layer: Some(Layer::Wdm),
        ..Request::default()
    };
    let network = state
        .find_network(&wanted, &probe)
        .map_err(|failure| failure.detail)?;
    Ok(network.topology.name().clone())
}

/// Past the usual rate, wavelengths come in multiples of it.
fn rate_for(grooming: &Grooming, request: &Request) -> Gbps {
    let min_rate = match request.otn.odu.map(|odu| odu.rate()).or(request.rate) {
        Some(rate) if rate > DEFAULT_RATE => {
            DEFAULT_RATE.times((rate.0 / DEFAULT_RATE.0).ceil() as usize)
        }
        rate => rate.unwrap_or_default(),
    };
    grooming.rate.unwrap_or(DEFAULT_RATE).max(min_rate)
}

fn wavelength_for(
    state: &State,
    upper: &Topology,
    grooming: &Grooming,
    odu: &Demand,
) -> Result<Wavelength, String> {
    let request = odu.request();
    let node = |end: &End| {
        let id = upper
            .find_node(&end.node)
            .ok_or("an end point is unknown")?;
        Ok::<&Node, &str>(upper.node(id))
    };
    let above = PerEnd {
        source: node(&request.source)?,
        destination: node(&request.destination)?,
    };
    let network = network_below(state, upper, grooming, above)?;
    let node_below = |node: &Node| {
        let support = node
            .supported_by
            .iter()
            .find(|below| below.network == network);
        support.map_or(&node.name, |below| &below.node).clone()
    };
    let mut avoided_fibers = Vec::new();
    let mut avoided_srlgs = Vec::new();
    for risk in &odu.avoid {
        match risk {
            Risk::Fiber {
                network: below,
                fiber,
            } if *below == network => avoided_fibers.push(fiber.clone()),
            Risk::Srlg(srlg) => avoided_srlgs.push(*srlg),
            _ => {}
        }
    }
    for place in &request.forward.exclude {
        if let Place::Srlg(srlg) = place {
            avoided_srlgs.push(*srlg);
        }
    }
    Ok(Wavelength {
        ends: above.map(node_below),
        client_network: upper.name().clone(),
        client_ends: above.map(|node| node.name.clone()),
        rate: rate_for(grooming, request),
        avoided_fibers,
        avoided_srlgs,
        network,
    })
}
