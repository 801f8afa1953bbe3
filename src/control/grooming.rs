//! Lighting a wavelength for an OTN tunnel that finds no room, and darkening it when it is empty.

use super::admit::Terms;
use super::layers::derived_link_names;
use super::session::Session;
use super::settle::Visit;
use super::spec::{Grooming, NetworkRef, Origin, PathSpec, TunnelSpec, Wavelength};
use crate::network::{Connection, Layer, Name};
use crate::routing::{End, Failure, Place, Reason, Request, Risk, attempt};

const USUAL_GBPS: f64 = 100.0;

impl Visit<'_, '_> {
    /// `failure` is why the existing links would not do.
    pub fn groom(
        &mut self,
        path: &PathSpec,
        terms: &Terms,
        failure: Failure,
    ) -> Result<Connection, Failure> {
        let Some(grooming) = self.spec.grooming.clone() else {
            return Err(failure);
        };
        let worse = |why: &dyn std::fmt::Display| {
            Failure::new(
                Reason::NoResource,
                format!("{failure}; and no wavelength can be lit: {why}"),
            )
        };
        let wavelength = self
            .wavelength_for(&grooming, path, terms)
            .map_err(|why| worse(&why))?;
        let (name, checkpoint) = (
            self.session.unused_name("wavelength"),
            self.session.checkpoint(),
        );
        self.session
            .configure(&name, TunnelSpec::of_wavelength(wavelength));
        self.session.visit(&name);
        let fault = self
            .session
            .state
            .tunnels
            .get(&name)
            .and_then(|tunnel| tunnel.status.faults().next().cloned());
        self.session.refresh_layers();
        match self.under(terms, None, |context| attempt(context, &path.request)) {
            Ok(Some(found)) if fault.is_none() => Ok(found.connection),
            _ => {
                self.session.roll_back(checkpoint);
                Err(fault.map_or_else(|| failure.clone(), |fault| worse(&fault)))
            }
        }
    }

    fn wavelength_for(
        &self,
        grooming: &Grooming,
        path: &PathSpec,
        terms: &Terms,
    ) -> Result<Wavelength, String> {
        let (state, request) = (&*self.session.state, &path.request);
        let upper = &self.network().ok_or("the network is gone")?.topology;
        let node = |end: &End| {
            upper
                .find_node(&end.node)
                .map(|id| upper.node(id))
                .ok_or("an end point is unknown")
        };
        let above = [node(&request.source)?, node(&request.destination)?];
        let is_wdm = |name: &&Name| {
            state
                .networks
                .get(*name)
                .is_some_and(|network| network.topology.layer() == Layer::Wdm)
        };
        let named = grooming
            .network
            .as_ref()
            .or_else(|| upper.blueprint.supported_by.iter().find(is_wdm))
            .cloned();
        let probe = Request {
            source: End::at(&above[0].name),
            destination: End::at(&above[1].name),
            layer: Some(Layer::Wdm),
            ..Request::default()
        };
        let network = state
            .find_network(
                &NetworkRef {
                    name: named,
                    key: None,
                },
                &probe,
            )
            .map_err(|failure| failure.detail)?
            .topology
            .name()
            .clone();
        let ends = above.map(|node| {
            node.supported_by
                .iter()
                .find(|(below, _)| *below == network)
                .map_or(&node.name, |(_, name)| name)
                .clone()
        });
        let fibers = terms.avoid.iter().filter_map(|risk| {
            if let Risk::Fiber(below, fiber) = risk {
                (*below == network).then(|| fiber.clone())
            } else {
                None
            }
        });
        let excluded = request.forward.exclude.iter().filter_map(|place| {
            if let Place::Srlg(srlg) = place {
                Some(*srlg)
            } else {
                None
            }
        });
        let srlgs = terms
            .avoid
            .iter()
            .filter_map(|risk| {
                if let Risk::Srlg(srlg) = risk {
                    Some(*srlg)
                } else {
                    None
                }
            })
            .chain(excluded);
        let least = request
            .otn
            .odu
            .map(|odu| odu.gbps())
            .or(request.gbps)
            .map_or(0.0, |gbps| {
                if gbps > USUAL_GBPS {
                    (gbps / USUAL_GBPS).ceil() * USUAL_GBPS
                } else {
                    gbps
                }
            });
        Ok(Wavelength {
            avoided_fibers: fibers.collect(),
            avoided_srlgs: srlgs.collect(),
            gbps: grooming.gbps.unwrap_or(USUAL_GBPS).max(least),
            client_network: upper.name().clone(),
            client_ends: above.map(|node| node.name.clone()),
            network,
            ends,
        })
    }
}

impl Session<'_> {
    pub(super) fn darken_empty_wavelengths(&mut self) {
        let is_empty = |name: &Name, wavelength: &Wavelength| {
            self.state
                .networks
                .get(&wavelength.client_network)
                .is_none_or(|upper| {
                    derived_link_names(name)
                        .iter()
                        .filter_map(|link| upper.topology.link_id(link))
                        .all(|link| upper.ledger.link(link).bookings.is_empty())
                })
        };
        let unused = self.state.system_tunnels().filter(
            |(name, tunnel)| matches!(&tunnel.spec.origin, Origin::Groomed(wavelength) if is_empty(name, wavelength)),
        );
        let names: Vec<Name> = unused.map(|(name, _)| name.clone()).collect();
        names.iter().for_each(|name| self.remove(name));
    }
}
