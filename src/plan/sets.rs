//! The disjoint sets of a batch: their routes, and what must be given up for them.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::demand::Demand;
use crate::import::Synchronization;
use crate::network::{Connection, Ledger, LinkId};
use crate::routing::{
    Availability, Budget, Concession, Context, Disjointness, Failure, Firmness, Member, Partner,
    Reason, Request, Ties, Turn, in_turn,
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

/// Why a demand is blocked that could be served without `missing`, which is of its set.
pub fn blocked_with(missing: &Demand) -> Failure {
    let name = &missing.name;
    let detail = format!("its disjoint set is served whole or not at all, and {name} is blocked");
    Failure::new(Reason::NoJointSolution, detail)
}

/// Each set with the places of those of its members that are among `demands`.
fn with_members<'s>(
    demands: &[Demand],
    sets: &'s [Synchronization],
) -> Vec<(&'s Synchronization, Vec<usize>)> {
    let names = demands.iter().map(|demand| &*demand.name);
    let places: HashMap<&str, usize> = names.zip(0..).collect();
    let members = |set: &Synchronization| {
        let known = set.ids.iter().filter_map(|id| places.get(id.as_str()));
        known.copied().collect()
    };
    sets.iter().map(|set| (set, members(set))).collect()
}

/// The demands that `sets` tie to each other, directly or through others.
fn components<'s>(sets: impl Iterator<Item = &'s Vec<usize>>) -> Vec<Vec<usize>> {
    let mut ties = Ties::default();
    for members in sets {
        ties.tie(members, Disjointness::default(), Firmness::Firm);
    }
    ties.groups(|_| true)
}

/// A set is routed as a whole, so all of it is planned in the year of its earliest member.
pub fn bring_years_forward(demands: &mut [Demand], sets: &[Synchronization]) {
    let sets = with_members(demands, sets);
    for members in components(sets.iter().map(|(_, members)| members)) {
        let earliest = members.iter().map(|at| demands[*at].year).min().flatten();
        for at in members {
            let demand = &mut demands[at];
            if demand.year != earliest {
                demand.year = earliest;
                let note = "it is planned ahead of its year, with the rest of its disjoint set";
                demand.notes.push(note.into());
            }
        }
    }
}

/// Gives the members of each set their partners and disjoint routes, or else their failure. Returns
/// the groups that have routes.
pub fn separate(demands: &mut [Demand], sets: &[Synchronization]) -> Vec<Group> {
    let sets = with_members(demands, sets);
    let is_open = |at: usize| demands[at].route.is_some() && demands[at].failure.is_none();
    let mut groups = groups(&sets, is_open);
    groups.retain_mut(|group| group.separate(demands));

    let firm = sets.iter().filter(|(set, _)| !set.is_relaxable);
    for mut members in components(firm.map(|(_, members)| members)) {
        members.sort_unstable();
        let members: Arc<[usize]> = members.into();
        let missing = members.iter().find(|at| demands[**at].failure.is_some());
        let failure = missing.map(|at| blocked_with(&demands[*at]));
        for at in members.iter() {
            let demand = &mut demands[*at];
            demand.all_or_nothing_set = members.clone();
            demand.failure = demand.failure.take().or(failure.clone());
        }
    }
    groups
}

/// As in GNPy, the sets take their turns in order, and within a set the last request goes first.
/// In a sheet, that is the one which another row is to be disjoint from.
fn groups(
    sets: &[(&Synchronization, Vec<usize>)],
    takes_part: impl Fn(usize) -> bool,
) -> Vec<Group> {
    let mut ties = Ties::default();
    let mut turns: HashMap<usize, usize> = HashMap::new();
    let mut sets_of: HashMap<usize, Vec<usize>> = HashMap::new();
    for (index, (set, members)) in sets.iter().enumerate() {
        ties.tie(members, set.disjointness, Firmness::of(set.is_relaxable));
        for &member in members.iter().rev() {
            let next = turns.len();
            turns.entry(member).or_insert(next);
            sets_of.entry(member).or_default().push(index);
        }
    }
    let group = |mut members: Vec<usize>| {
        members.sort_by_key(|member| turns.get(member));
        // Looking through the ties of all sets for each group would be quadratic.
        let indexes = members.iter().filter_map(|member| sets_of.get(member));
        let mut nearby = Ties::default();
        for index in indexes.flatten().collect::<BTreeSet<_>>() {
            let (set, members) = &sets[*index];
            nearby.tie(members, set.disjointness, Firmness::of(set.is_relaxable));
        }
        Group {
            ties: nearby.within(&members),
            members,
        }
    };
    ties.groups(takes_part).into_iter().map(group).collect()
}

/// As far as the graph alone decides them.
fn disjoint_routes(demands: &[&Demand], ties: &Ties) -> Result<Vec<Vec<LinkId>>, Failure> {
    let drops_hops = ties.conceded().contains(&Concession::LooseHops);
    let bare = |demand: &&Demand| {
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
    /// Gives the members disjoint routes, and notes what had to be given up for them. False if there
    /// are none, and the members are blocked.
    fn separate(&mut self, demands: &mut [Demand]) -> bool {
        let members: Vec<&Demand> = self.members.iter().map(|at| &demands[*at]).collect();
        // GNPy keeps only links apart, and what it serves is served here too.
        let mut concessions = vec![Concession::SharedNodes];
        if members.iter().any(|demand| demand.can_drop_hops()) {
            concessions.push(Concession::LooseHops);
        }
        concessions.push(Concession::RelaxableTies);
        let routes = self
            .ties
            .solve(&concessions, |ties| disjoint_routes(&members, ties));

        let conceded = self.ties.conceded();
        for (place, at) in self.members.iter().enumerate() {
            let demand = &mut demands[*at];
            if conceded.contains(&Concession::LooseHops) && demand.can_drop_hops() {
                demand.paths[0].forward.include.clear();
            }
            demand.partners = self.partners(place);
            match &routes {
                Ok(routes) => {
                    demand.route = Some(routes[place].clone());
                    demand.notes.extend(conceded.iter().map(note_for));
                }
                Err(failure) => demand.failure = Some(failure.clone()),
            }
        }
        routes.is_ok()
    }

    /// The partners of the member at `place`, by their places in the batch.
    fn partners(&self, place: usize) -> Vec<Partner> {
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
        demands: &[&Demand],
        ledger: &Ledger,
        protects_neighbours: bool,
    ) -> Option<Reassignment> {
        let mut turns = Vec::new();
        for demand in demands {
            turns.push(Turn {
                member: Member::new(demand.request(), demand.name.clone()),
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
