//! The routes and the errors that a tunnel shows for paths that hold nothing.

use std::sync::Arc;

use super::{Deferred, Serving, Verdict};
use crate::control::needs::Purpose;
use crate::control::protection::Leg;
use crate::control::search::{Demand, Method, Solution};
use crate::control::spec::PathSpec;
use crate::control::tunnel::Tunnel;
use crate::network::Connection;
use crate::routing::{Disjointness, Failure, risks};

impl Serving<'_, '_> {
    pub(super) fn plan(&mut self) -> Result<Verdict, Deferred> {
        let Some(mut tunnel) = self.commit.tunnel(self.name) else {
            return Ok(Verdict::Done);
        };
        let spec = tunnel.spec.clone();
        let topology = self
            .commit
            .state
            .network_of(&tunnel)
            .map(|network| &*network.topology);
        let wanted = tunnel.to_plan(topology, self.commit.now).into_iter();
        let paths: Vec<(&PathSpec, Purpose)> = wanted
            .map(|(path, purpose)| (&spec.paths[spec.index_of(path)], purpose))
            .collect();
        let prepared = self.prepare(&mut tunnel);
        // Routes can be shown only in the network that its LSPs are in.
        let is_elsewhere = prepared
            .as_ref()
            .is_ok_and(|view| view.status.network != tunnel.status.network);
        for (path, purpose) in paths {
            let demand = prepared.clone().and_then(|_| self.demand(&tunnel, path));
            let outcome = match (demand, purpose) {
                _ if is_elsewhere => Ok(Vec::new()),
                (Err(failure), _) => Err(failure),
                (Ok(demand), Purpose::Explained) => self.test_again(&demand)?,
                (Ok(demand), _) => self.routes_to_show(&tunnel, &demand)?,
            };
            match outcome {
                Ok(connections) => self.show(&mut tunnel, path, connections),
                Err(_) if tunnel.status.lsp_of(path).is_some() => {
                    self.show(&mut tunnel, path, Vec::new())
                }
                Err(failure) => self.fail(&mut tunnel, path, failure),
            }
        }
        self.commit.settle(self.name, tunnel);
        Ok(Verdict::Waits)
    }

    /// A path that was passed over keeps its error only while it still has no route.
    fn test_again(
        &mut self,
        demand: &Demand,
    ) -> Result<Result<Vec<Connection>, Failure>, Deferred> {
        Ok(match self.ask(demand, Method::Route)? {
            Ok(_) => Ok(Vec::new()),
            Err(failure) => Err(self.explain(demand, failure)?),
        })
    }

    fn routes_to_show(
        &mut self,
        tunnel: &Tunnel,
        demand: &Demand,
    ) -> Result<Result<Vec<Connection>, Failure>, Deferred> {
        let path = demand.path();
        let count = usize::from(path.alternatives.max(1));
        let all_of = |solution: Solution| {
            std::iter::once(solution.connection)
                .chain(solution.others)
                .collect()
        };
        if !path.is_secondary()
            && count == 1
            && let Some(pair) = self.pair(tunnel, demand, None)?
        {
            return Ok(Ok(vec![pair.solution.connection]));
        }
        // A restoration route is worth more if it differs from the one that it is to replace.
        if path.leg() == Some(Leg::Restoring)
            && demand.avoid.is_empty()
            && let Some(working) = tunnel.working_connection()
            && let Some(network) = self.commit.state.network_of(tunnel)
        {
            let elsewhere = Demand {
                avoid: risks(&network.topology, working, Disjointness::LINK),
                ..demand.clone()
            };
            if let Ok(solution) = self.ask(&elsewhere, Method::Alternatives(count))? {
                return Ok(Ok(all_of(solution)));
            }
        }
        Ok(match self.ask(demand, Method::Alternatives(count))? {
            Ok(solution) => Ok(all_of(solution)),
            Err(failure) => Err(self.explain(demand, failure)?),
        })
    }

    fn show(&mut self, tunnel: &mut Tunnel, path: &PathSpec, mut connections: Vec<Connection>) {
        if let Some(lsp) = tunnel.status.lsp_of(path) {
            connections.retain(|other| !other.forward.links().eq(lsp.connection.forward.links()));
            connections.truncate(usize::from(path.alternatives.saturating_sub(1)));
        }
        if let Some(network) = &tunnel.status.network {
            let cited = &mut self.depend_on(network).cited_links;
            for link in connections.iter().flat_map(Connection::links) {
                cited.add(link.0);
            }
        }
        let entry = tunnel.status.entry(path);
        entry.planned = connections.into_iter().map(Arc::new).collect();
        entry.fault = None;
    }
}
