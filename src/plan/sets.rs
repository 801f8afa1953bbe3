//! The disjoint sets of a batch: their routes, and what must be given up for them.

use std::collections::HashMap;

use super::demand::Demand;
use crate::import::Synchronization;
use crate::network::{Connection, Ledger, LinkId};
use crate::routing::{
    Availability, Budget, Concession, Context, Failure, Firmness, Member, Partner, Reason, Request,
    Ties, Turn, in_turn,
};

/// For giving out the routes of a set in turn. One that has none would take any number.
const IN_TURN_STEPS: u64 = Budget::DEFAULT_STEPS / 10;

/// Requests that are tied to each other, directly or through others.
#[derive(Clone)]
pub struct Group {
    /// Their places in the batch, in the order in which they are given routes.
    pub members: Vec<usize>,
    /// These know each request by its place among `members`.
    ties: Ties,
}

pub fn note_for(concession: &Concession) -> String {
    let note = match concession {
        Concession::SharedNodes => {
            "its set has no node-disjoint routes, so they are link-disjoint only"
        }
        Concession::LooseHops => {
            "the loose hops of its set allow no disjoint routes, so they are left out"
        }
        Concession::RelaxableTies => "its set has no disjoint routes, and is relaxable",
    };
    note.into()
}

/// As in GNPy, the sets take their turns in order, and within a set the last request goes first.
/// In a sheet, that is the one which another row is to be disjoint from.
pub fn groups(
    demands: &[&Demand<'_>],
    sets: &[Synchronization],
    takes_part: impl Fn(usize) -> bool,
) -> Vec<Group> {
    let ids = demands.iter().map(|demand| &demand.service.id);
    let places: HashMap<&String, usize> = ids.zip(0..).collect();
    let mut ties = Ties::default();
    let mut turns: HashMap<usize, usize> = HashMap::new();
    for set in sets {
        let known = set.ids.iter().filter_map(|id| places.get(id).copied());
        let members: Vec<usize> = known.collect();
        ties.tie(&members, set.disjointness, Firmness::of(set.is_relaxable));
        for &member in members.iter().rev() {
            let next = turns.len();
            turns.entry(member).or_insert(next);
        }
    }
    let group = |mut members: Vec<usize>| {
        members.sort_by_key(|member| turns.get(member));
        Group {
            ties: ties.within(&members),
            members,
        }
    };
    ties.groups(takes_part).into_iter().map(group).collect()
}

/// As far as the graph alone decides them.
fn disjoint_routes(demands: &[&Demand<'_>], ties: &Ties) -> Result<Vec<Vec<LinkId>>, Failure> {
    let drops_hops = ties.conceded().contains(&Concession::LooseHops);
    let bare = |demand: &&Demand<'_>| {
        let mut request = demand.bare_request();
        if drops_hops && demand.can_drop_hops() {
            request.forward.include.clear();
        }
        request
    };
    let requests: Vec<Request> = demands.iter().map(bare).collect();
    let member = |request| Member {
        needs_own_resources: false,
        ..Member::new(request, "".into())
    };
    let topology = &*demands[0].topology;
    let turn = |request| Turn {
        member: member(request),
        topology,
    };
    let empty = Ledger::default();
    let first_budget = Budget::new(IN_TURN_STEPS, None);
    let second_budget = Budget::default();
    let context = |budget| Context {
        ignores_margin: true,
        ..Context::new(topology, Availability::of(&empty), budget)
    };

    let turns: Vec<Turn<'_>> = requests.iter().map(turn).collect();
    if let Some(set) = in_turn(context(&first_budget), &turns, ties) {
        return Ok(set.iter().map(|own| own.forward.link_list()).collect());
    }
    // This search finds a set if there is one, and else says why not.
    let members: Vec<Member<'_>> = requests.iter().map(member).collect();
    let set = ties.route(context(&second_budget), &members)?;
    let routes = set.iter().map(|found| found.connection.forward.link_list());
    Ok(routes.collect())
}

/// New connections for some members of a group.
pub struct Reassignment {
    pub connections: Vec<Connection>,
    pub conceded: Vec<Concession>,
}

impl Group {
    /// A route for each member. `demands` are those of the members.
    pub fn separate(&mut self, demands: &[&Demand<'_>]) -> Result<Vec<Vec<LinkId>>, Failure> {
        // GNPy keeps only links apart, and what it serves is served here too.
        let mut concessions = vec![Concession::SharedNodes];
        if demands.iter().any(|demand| demand.can_drop_hops()) {
            concessions.push(Concession::LooseHops);
        }
        concessions.push(Concession::RelaxableTies);
        self.ties
            .solve(&concessions, |ties| disjoint_routes(demands, ties))
    }

    pub fn conceded(&self) -> &[Concession] {
        self.ties.conceded()
    }

    /// Those of the member at `place`, by their places in the batch.
    pub fn partners(&self, place: usize) -> Vec<Partner> {
        let in_batch = |partner: Partner| Partner {
            request: self.members[partner.request],
            ..partner
        };
        self.ties.partners(place).map(in_batch).collect()
    }

    /// Serves all the members at `places`, with spectrum and margin. `demands` are theirs, and
    /// `ledger` has none of them booked.
    pub fn reassign(
        &self,
        places: &[usize],
        demands: &[&Demand<'_>],
        ledger: &Ledger,
        protects_neighbours: bool,
    ) -> Option<Reassignment> {
        let mut turns = Vec::new();
        for demand in demands {
            turns.push(Turn {
                member: Member::new(&demand.request, demand.service.id.as_str().into()),
                topology: &demand.topology,
            });
        }
        let serve = |ties: &Ties| {
            let budget = Budget::default();
            let context = Context {
                protects_neighbours,
                ..Context::new(turns[0].topology, Availability::of(ledger), &budget)
            };
            in_turn(context, &turns, ties).ok_or(Failure::new(Reason::NoJointSolution, ""))
        };
        let mut ties = self.ties.within(places);
        let concessions = [Concession::SharedNodes, Concession::RelaxableTies];
        Some(Reassignment {
            connections: ties.solve(&concessions, serve).ok()?,
            conceded: ties.conceded().into(),
        })
    }
}
