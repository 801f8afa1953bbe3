//! Which network a request or a tunnel means.

use super::spec::NetworkRef;
use super::state::State;
use super::tunnel::{Network, Tunnel};
use crate::hints::{did_you_mean, excerpt};
use crate::network::Layer;
use crate::routing::{Failure, Reason, Request};

fn missing(detail: impl Into<String>) -> Failure {
    Failure::new(Reason::NoTopology, detail)
}

impl Network {
    fn has_node(&self, name: &str) -> bool {
        self.topology.find_node(name).is_some()
    }

    fn has_key_and_layer(&self, wanted: &NetworkRef, request: &Request) -> bool {
        let topology = &self.topology;
        wanted
            .key
            .as_ref()
            .is_none_or(|key| *key == topology.blueprint.key)
            && request.layer.is_none_or(|layer| layer == topology.layer())
    }
}

impl State {
    pub fn named_network(&self, name: &str) -> Result<&Network, Failure> {
        self.networks.get(name).ok_or_else(|| {
            let hint = did_you_mean(name, self.networks.keys().map(|name| &**name));
            missing(format!("there is no network {:?}{hint}", excerpt(name)))
        })
    }

    /// The network that is named, or else the one that has both end points.
    pub fn find_network(
        &self,
        wanted: &NetworkRef,
        request: &Request,
    ) -> Result<&Network, Failure> {
        if let Some(name) = &wanted.name {
            return self.named_network(name);
        }
        let mut found: Vec<&Network> = self.networks.values().collect();
        found.retain(|network| network.has_key_and_layer(wanted, request));
        let narrowings: [&dyn Fn(&Network) -> bool; 3] = [
            &|network| network.has_node(&request.source.node),
            &|network| network.has_node(&request.destination.node),
            &|network| network.topology.layer() == Layer::Wdm,
        ];
        for suits in narrowings {
            if found.len() > 1 && found.iter().any(|network| suits(network)) {
                found.retain(|network| suits(network));
            }
        }
        match found[..] {
            [only] => Ok(only),
            [] if wanted.key.is_some() => Err(missing(
                "no network of that layer has that te-topology-identifier",
            )),
            [] => Err(missing("there is no network of that layer")),
            [one, other, ..] => Err(missing(format!(
                "networks {} and {} both fit; name one with network-id",
                one.topology.name(),
                other.topology.name()
            ))),
        }
    }

    /// The network that a tunnel should be in. One that appears later never draws it away.
    pub(super) fn target_network(&self, tunnel: &Tunnel) -> Result<&Network, Failure> {
        let wanted = &tunnel.spec.network;
        let request = tunnel.spec.request();
        let still_fits = |own: &&Network| {
            wanted.name.is_none()
                && tunnel.status.holds_anything()
                && own.has_key_and_layer(wanted, request)
                && own.has_node(&request.source.node)
                && own.has_node(&request.destination.node)
        };
        match self.network_of(tunnel).filter(still_fits) {
            Some(own) => Ok(own),
            None => self.find_network(wanted, request),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::fixtures::{spec, triangle, with_network, with_tunnel};
    use crate::network::fixtures::link;
    use crate::routing::fixtures::request;

    fn found(state: &State, wanted: &NetworkRef, destination: &str) -> Result<String, String> {
        match state.find_network(wanted, &request("A", destination)) {
            Ok(network) => Ok(network.topology.name().to_string()),
            Err(failure) => Err(failure.detail),
        }
    }

    #[test]
    fn the_end_points_choose_a_network_and_a_tie_needs_a_name() {
        let state = with_network(&triangle(), "metro", vec![link("A", "B", 1)]);
        let any = NetworkRef::default();
        assert_eq!(found(&state, &any, "C").unwrap(), "net");
        assert_eq!(
            found(&state, &any, "B").unwrap_err(),
            "networks metro and net both fit; name one with network-id"
        );
        let named = NetworkRef::named(&"metro".into());
        assert_eq!(found(&state, &named, "B").unwrap(), "metro");
    }

    #[test]
    fn a_network_that_appears_later_leaves_a_tunnel_where_it_is() {
        let before = with_tunnel(&triangle(), "t", Some(spec(7)));
        let state = with_network(&before, "metro", vec![link("A", "B", 1)]);
        assert_eq!(state.tunnels["t"].status, before.tunnels["t"].status);
    }
}
