//! `ietf-te`: one path of a tunnel or of a path request, with its reverse.

use super::te_service::Service;
use super::te_types::{layer_named, topology_key};
use super::{otn_tunnel, te_constraints, wdm_tunnel};
use crate::control::{NetworkRef, PathRole, PathSpec};
use crate::network::{Direction, Layer};
use crate::routing::{Constraints, End, LabelRule, OtnDemand, Request, WantedLabel, WdmDemand};
use crate::tree::{Error, Leaf, View, check_memory, yang};

pub type PathView<'a> = View<'a, yang::AnyPath>;

/// What all the paths of a tunnel, or of a path request, have in common.
#[derive(Clone)]
pub struct Common<'a> {
    pub network: NetworkRef,
    pub request: Request,
    pub service: Service<'a>,
    /// Has the client signals and the ODUflex rate.
    pub clients: View<'a, yang::AnyTunnel>,
    /// The top container, for its globals.
    te: View<'a, yang::Te>,
}

/// What one path asks for.
pub struct PathDemand<'a> {
    pub request: Request,
    pub service: Service<'a>,
    te: View<'a, yang::Te>,
}

/// Records that `view` calls for `layer`.
fn call_for<S>(request: &mut Request, layer: Layer, view: View<'_, S>) -> Result<(), Error> {
    match request.layer.replace(layer) {
        Some(other) if other != layer => view.refuse("mixes WDM and OTN; a tunnel is of one layer"),
        _ => Ok(()),
    }
}

/// An end without a node is left for routing to report, since a client may set one leaf at a time.
fn end(view: View<'_, yang::AnyEnd>) -> End {
    let node = view.node_id().text().or(view.te_node_id().text());
    End {
        node: node.unwrap_or_default(),
        transponder: view.tunnel_tp_id().bytes(),
        client_port: view.client_port().text(),
    }
}

/// The lowest comes first.
pub fn preference(leaf: View<'_, Leaf>) -> u8 {
    leaf.integer().unwrap_or(1)
}

fn is_odu(rule: &LabelRule) -> bool {
    matches!(rule.label, WantedLabel::Odu { .. })
}

impl<'a> Common<'a> {
    pub fn read(view: View<'a, yang::AnyTunnel>, te: View<'a, yang::Te>) -> Result<Self, Error> {
        let mut request = Request {
            source: end(view.source().widen()),
            destination: end(view.destination().widen()),
            bidirectional: view.bidirectional().is_true(),
            wdm: wdm_tunnel::demand(view)?,
            ..Request::default()
        };
        for leaf in [view.encoding(), view.switching_type()] {
            let Some(word) = leaf.word() else { continue };
            let Some(layer) = layer_named(word) else {
                return leaf.refuse(format!("{word} is neither WDM nor OTN"));
            };
            call_for(&mut request, layer, leaf)?;
        }
        let mut service = Service::default();
        service.add(view.widen())?;
        let network = NetworkRef {
            name: view.network_id().text(),
            key: topology_key(view.te_topology_identifier()),
        };
        Ok(Self {
            network,
            request,
            service,
            clients: view,
            te,
        })
    }

    pub fn demand(&self, view: PathView<'a>) -> Result<PathDemand<'a>, Error> {
        let te = self.te;
        let mut service = self.service.clone();
        let forward = te_constraints::read(view, te, &mut service)?;
        let otn = otn_tunnel::demand(self.clients.widen(), service.odu_type).map_err(|error| {
            let leaf = error.path.trim_start_matches('/');
            Error::invalid(format!("the tunnel's {leaf}: {}", error.message))
        })?;
        let mut request = Request {
            forward,
            otn,
            rate: service.rate,
            setup_priority: Some(service.setup_priority),
            co_routed: view.co_routed().is_true(),
            ..self.request.clone()
        };

        let mut labels = request.forward.labels.iter();
        if !request.bidirectional && labels.any(|rule| rule.direction == Direction::Reverse) {
            let why = "a label is for the reverse direction, and the tunnel is not bidirectional";
            return view.explicit_route_objects_always().refuse(why);
        }
        if self.speaks_of_otn(&request) {
            call_for(&mut request, Layer::Otn, view.te_bandwidth())?;
        }
        if speaks_of_wdm(&request) {
            call_for(&mut request, Layer::Wdm, view.te_bandwidth())?;
        }
        Ok(PathDemand {
            request,
            service,
            te,
        })
    }

    fn speaks_of_otn(&self, request: &Request) -> bool {
        request.otn != OtnDemand::default()
            || request.source.client_port.is_some()
            || request.destination.client_port.is_some()
            || self.clients.grooming().exists()
            || request.forward.labels.iter().any(is_odu)
    }

    pub fn path(
        &self,
        view: PathView<'a>,
        role: PathRole,
        reverse: Option<PathView<'a>>,
    ) -> Result<PathSpec, Error> {
        check_memory()?;
        let mut demand = self.demand(view)?;
        let compute_only = view.compute_only().exists();
        let mut lockdown = view.lockdown().exists();
        if let Some(reverse) = reverse {
            reverse.within(|reverse| {
                if reverse.compute_only().exists() && !compute_only {
                    let why = "the two directions are set up together; put it on the forward path";
                    return reverse.compute_only().refuse(why);
                }
                demand.add_reverse(reverse)
            })?;
            lockdown |= reverse.lockdown().exists();
        }
        let name = view.name().text().unwrap_or_default();
        Ok(PathSpec {
            compute_only,
            lockdown,
            alternatives: view.k_requested_paths().integer().unwrap_or(1),
            setup_priority: demand.service.setup_priority,
            hold_priority: demand.service.hold_priority,
            disjointness: demand.service.disjointness,
            ..PathSpec::new(name, role, demand.request)
        })
    }
}

fn speaks_of_wdm(request: &Request) -> bool {
    request.wdm != WdmDemand::default()
        || !request.forward.pins.is_empty()
        || request.forward.mode.is_some()
        || !request.forward.regenerate_at.is_empty()
        || !request.forward.labels.iter().all(is_odu)
}

impl<'a> PathDemand<'a> {
    /// The same service, for another request.
    pub fn with_request(&self, request: Request) -> Self {
        Self {
            request,
            service: self.service.clone(),
            te: self.te,
        }
    }

    /// Adds the constraints of a reverse path. The two directions are one connection, so they share
    /// all else.
    pub fn add_reverse(&mut self, view: PathView<'a>) -> Result<(), Error> {
        // Release 0.1 returned the standard's defaults on every reverse path, and stores hold what
        // clients wrote back. Those values therefore cannot mean that the reverse path differs.
        let mut own = Service {
            ignores_defaults: true,
            ..self.service.clone()
        };
        let mut back = te_constraints::read(view, self.te, &mut own)?;
        if !own.can_go_with(&self.service) {
            return view.refuse(
                "the bandwidth, priorities and disjointness of a reverse path are those of its \
                 forward path",
            );
        }
        let blank = Constraints {
            least_protection: self.service.least_protection,
            ..Constraints::default()
        };

        let forward = &mut self.request.forward;
        if self.request.co_routed {
            forward.exclude.append(&mut back.exclude);
            for mut rule in back.labels.drain(..) {
                rule.direction = Direction::Reverse;
                forward.labels.push(rule);
            }
            if back != blank {
                return view.refuse(
                    "a co-routed reverse path takes only exclusions and labels; put the rest on \
                     the forward path",
                );
            }
        } else if back != blank {
            for rule in &mut back.labels {
                rule.direction = Direction::Forward;
            }
            back.labels.extend(forward.turned().labels);
            back.mode.clone_from(&forward.mode);
            self.request.reverse = Some(Box::new(back));
        }
        Ok(())
    }
}
