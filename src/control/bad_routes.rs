//! The routes on which a tunnel has read less than the required OSNR.
//!
//! A new LSP on the same links is no repair, whatever its frequency or mode, and nor is an LSP that
//! a rollback or a restore brings back. So a bad grade is kept with the route as well as the LSP.

use super::reception::{BadRoute, Grade, Reception, Thresholds};
use super::status::{Lsp, Status};
use crate::network::{Direction, Name, Route, Topology};
use crate::physics::Db;

/// Past this many for one tunnel, the oldest is forgotten.
const MAX_BAD_ROUTES: usize = 32;

impl BadRoute {
    fn has_links_of(&self, topology: &Topology, route: &Route) -> bool {
        self.network == *topology.name() && topology.link_names(route.links()).eq(&self.links)
    }

    pub(super) fn is_route_of(&self, topology: &Topology, lsp: &Lsp) -> bool {
        let route = lsp.connection.route(self.direction);
        route.is_some_and(|route| self.has_links_of(topology, route))
    }
}

impl Lsp {
    /// Takes the grades of its routes. A reading that is enough for its mode does not count.
    pub(super) fn take_bad_grades(&mut self, topology: &Topology, bad_routes: &[BadRoute]) {
        for bad in bad_routes {
            let needs = Thresholds::for_route(topology, &self.connection.forward, self.margin);
            let reading = bad.reception.gsnr_db.zip(needs);
            let is_enough = reading.is_some_and(|(db, needs)| Db(db) >= needs.with_margins);
            if bad.is_route_of(topology, self) && !is_enough {
                self.reception[bad.direction] = bad.reception;
            }
        }
    }
}

impl Status {
    pub(super) fn note_reception(
        &mut self,
        topology: &Topology,
        route: &Route,
        direction: Direction,
        reception: Reception,
    ) {
        self.bad_routes
            .retain(|bad| bad.direction != direction || !bad.has_links_of(topology, route));
        if reception.grade >= Grade::BelowRequired {
            let links: Vec<Name> = topology.link_names(route.links()).cloned().collect();
            self.bad_routes.push(BadRoute {
                network: topology.name().clone(),
                direction,
                links,
                reception,
            });
        }
        if self.bad_routes.len() > MAX_BAD_ROUTES {
            self.bad_routes.remove(0);
        }
    }

    /// Takes the bad routes of `later`, a later version of the tunnel, in place of its own.
    pub(super) fn take_bad_routes(&mut self, topology: Option<&Topology>, later: &Self) {
        self.bad_routes = later.bad_routes.clone();
        let Some(topology) = topology else {
            return;
        };
        for lsp in self.lsps_mut() {
            for direction in Direction::BOTH {
                if lsp.reception[direction].grade >= Grade::BelowRequired {
                    lsp.reception[direction] = Reception::default();
                }
            }
            lsp.take_bad_grades(topology, &later.bad_routes);
        }
    }
}
