//! Several paths that must be disjoint and fit the spectrum together.
//!
//! This is conflict-based search (Sharon, Stern, Felner and Sturtevant, 2015). Each path is routed
//! alone. Where two share a risk, one or the other must give it up, and both choices are followed,
//! cheapest total first. So no trap topology can mislead it.

use std::borrow::Borrow;
use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};
use std::rc::Rc;

use super::attempt::{attempt, shortest_route};
use super::availability::Availability;
use super::coexistence::tentative_holder;
use super::context::Context;
use super::engine::compute;
use super::failure::{Failure, Reason};
use super::found::{Cost, Found};
use super::request::{Objective, Request};
use super::risk::{Disjointness, Risk, risks, shared_risk};
use super::yen::Routes;
use crate::network::{Bitmap, Connection, Ledger, LinkId, Metric, Name, Topology};

/// Routes of the first member on which a quick first answer is sought.
const QUICK_TRIES: usize = 8;
/// What one branch costs in steps, beside its search.
const BRANCH_STEPS: u64 = 64;

/// One of the paths. Members are known by their place in the list.
pub struct Member<'a> {
    pub request: &'a Request,
    /// Members of one tunnel share its transponders.
    pub tunnel: Name,
    /// False for a standby that would take over its own tunnel's spectrum.
    pub needs_own_resources: bool,
    /// True for a standby that must be on the frequency of the first member.
    pub keeps_frequency: bool,
    /// True for a standby that must be in the mode of the first member.
    pub keeps_mode: bool,
}

impl<'a> Member<'a> {
    pub fn new(request: &'a Request, tunnel: Name) -> Self {
        Self {
            request,
            tunnel,
            needs_own_resources: true,
            keeps_frequency: false,
            keeps_mode: false,
        }
    }
}

/// A bound on the sum of a metric over the routes of some members.
#[derive(Clone, Debug)]
pub struct SetBound {
    pub members: Vec<usize>,
    pub metric: Metric,
    pub upper_bound: u64,
}

impl SetBound {
    fn is_kept(&self, topology: &Topology, set: &[impl Borrow<Found>]) -> bool {
        let routes = self
            .members
            .iter()
            .map(|member| &set[*member].borrow().connection.forward);
        let total: u64 = routes
            .map(|route| route.metric(topology, self.metric))
            .sum();
        total <= self.upper_bound
    }
}

/// Two members, and what they must not share.
#[derive(Clone, Copy, Debug)]
pub struct DisjointPair {
    pub first: usize,
    pub second: usize,
    pub disjointness: Disjointness,
}

impl DisjointPair {
    /// The other one, if `member` is one of the two.
    pub fn partner_of(&self, member: usize) -> Option<usize> {
        if member == self.first {
            Some(self.second)
        } else {
            (member == self.second).then_some(self.first)
        }
    }
}

/// The set with the least total cost, and of those the one whose first member is cheapest. If the
/// steps run out, the best set found until then.
pub fn together(
    context: Context<'_>,
    members: &[Member<'_>],
    pairs: &[DisjointPair],
) -> Result<Vec<Found>, Failure> {
    together_within(context, members, pairs, &[])
}

/// The same among the sets that keep within `bounds`.
pub fn together_within(
    context: Context<'_>,
    members: &[Member<'_>],
    pairs: &[DisjointPair],
    bounds: &[SetBound],
) -> Result<Vec<Found>, Failure> {
    let problem = Problem {
        context,
        members,
        pairs,
        bounds,
    };
    let root = problem.root()?;
    problem
        .best_set(root.clone())
        .ok_or_else(|| problem.failure(&root))
}

/// Compared field by field.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct SetCost {
    total: Cost,
    of_first: Cost,
}

impl SetCost {
    fn of(set: &[impl Borrow<Found>]) -> Self {
        let mut costs = set.iter().map(|found| found.borrow().cost);
        let of_first = costs.next().unwrap_or_default();
        Self {
            total: costs.fold(of_first, |sum, cost| sum + cost),
            of_first,
        }
    }
}

/// A node of the search tree. Both lists are by member.
#[derive(Clone)]
struct Branch {
    avoid: Vec<Vec<Risk>>,
    /// The best connection that keeps clear of that, as if the member were alone.
    alone: Vec<Rc<Found>>,
}

/// Of two with the same bound, the older comes first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Queued {
    lower_bound: SetCost,
    branch: usize,
}

/// One way out of a conflict: a member keeps clear of a risk.
#[derive(Clone)]
struct Ban {
    member: usize,
    risk: Risk,
}

struct Problem<'a> {
    context: Context<'a>,
    members: &'a [Member<'a>],
    pairs: &'a [DisjointPair],
    bounds: &'a [SetBound],
}

impl Problem<'_> {
    /// What was booked before any of the members.
    fn ledger(&self) -> &Ledger {
        self.context.availability.ledger
    }

    fn context_alone<'c>(&'c self, member: usize, avoid: &'c [Risk]) -> Context<'c> {
        let availability = Availability {
            owner: Some(&self.members[member].tunnel),
            ..self.context.availability
        };
        Context {
            availability,
            avoid,
            keep_frequency: self.context.keep_frequency.filter(|_| member == 0),
            ..self.context
        }
    }

    /// `ledger` has the members before this one booked, and `first` is the first of those.
    fn context_among<'c>(
        &'c self,
        member: usize,
        avoid: &'c [Risk],
        ledger: &'c Ledger,
        first: Option<&'c Connection>,
    ) -> Context<'c> {
        let mut context = self.context_alone(member, avoid);
        let member = &self.members[member];
        if member.needs_own_resources {
            context.availability.ledger = ledger;
        }
        if let Some(first) = first {
            context.keep_frequency = first.end_centres().filter(|_| member.keeps_frequency);
            context.keep_mode = first.mode().filter(|_| member.keeps_mode);
        }
        context
    }

    fn booked(&self, ledger: &Ledger, member: usize, connection: &Connection) -> Ledger {
        let Member {
            request, tunnel, ..
        } = &self.members[member];
        let holder = tentative_holder(self.context.topology, tunnel, request, connection.clone());
        let mut ledger = ledger.clone();
        ledger.book(holder);
        ledger
    }

    fn root(&self) -> Result<Branch, Failure> {
        let avoid = self.context.avoid;
        let mut alone = Vec::new();
        for (at, member) in self.members.iter().enumerate() {
            let found = compute(self.context_alone(at, avoid), member.request)?;
            alone.push(Rc::new(found));
        }
        Ok(Branch {
            avoid: vec![avoid.into(); self.members.len()],
            alone,
        })
    }

    fn best_set(&self, root: Branch) -> Option<Vec<Found>> {
        let quick = self.quick_answer();
        let to_beat = quick.as_deref().map(SetCost::of);
        let mut queue = BinaryHeap::from([Reverse(Queued {
            lower_bound: SetCost::of(&root.alone),
            branch: 0,
        })]);
        let mut branches = vec![root];
        let mut seen = HashSet::new();

        while let Some(Reverse(queued)) = queue.pop() {
            let can_win = to_beat.is_none_or(|cost| queued.lower_bound < cost);
            if !can_win || !self.context.budget.spend(BRANCH_STEPS) {
                break;
            }
            let branch = &branches[queued.branch];
            let bans = match self.conflict(branch).or_else(|| self.excess(branch)) {
                Some(bans) => bans,
                None => match self.label_all(&branch.alone, self.ledger(), None) {
                    Some(set) if to_beat.is_none_or(|cost| SetCost::of(&set) < cost) => {
                        return Some(set);
                    }
                    Some(_) => break,
                    None => self.contested(branch),
                },
            };
            for ban in bans {
                if let Some(child) = self.child(&branches[queued.branch], ban, &mut seen) {
                    queue.push(Reverse(Queued {
                        lower_bound: SetCost::of(&child.alone),
                        branch: branches.len(),
                    }));
                    branches.push(child);
                }
            }
        }
        quick
    }

    /// `None` if the same bans have been tried before, or leave the member no route.
    fn child(
        &self,
        parent: &Branch,
        ban: Ban,
        seen: &mut HashSet<Vec<Vec<Risk>>>,
    ) -> Option<Branch> {
        let Ban { member, risk } = ban;
        let mut child = parent.clone();
        child.avoid[member].push(risk);
        child.avoid[member].sort_unstable();
        if !seen.insert(child.avoid.clone()) {
            return None;
        }
        let context = self.context_alone(member, &child.avoid[member]);
        let found = attempt(context, self.members[member].request).ok()??;
        child.alone[member] = Rc::new(found);
        Some(child)
    }

    fn failure(&self, root: &Branch) -> Failure {
        if self.context.budget.is_spent() {
            return Failure::cut_short();
        }
        let cite = |found: &Rc<Found>| self.context.cite(&found.connection.forward.link_list());
        let routes: Vec<String> = root.alone.iter().take(3).map(cite).collect();
        let routes = routes.join(" and ");
        let bounded = match self.bounds {
            [] => "",
            _ => ", keep within the cumulative bounds",
        };
        let detail = format!(
            "the paths cannot be disjoint as asked{bounded} and have room together; alone they \
             take {routes}"
        );
        Failure::new(Reason::NoJointSolution, detail)
    }

    /// A set that need not be the best. It bounds the search, and stands if the steps run out.
    fn quick_answer(&self) -> Option<Vec<Found>> {
        let request = self.members.first()?.request;
        let context = self.context_alone(0, self.context.avoid);
        let mut routes = Routes::new(context, |context| attempt(context, request));
        for _ in 0..QUICK_TRIES {
            let first = routes.next().ok()??;
            if let Some(set) = self.one_after_the_other(first) {
                return Some(set);
            }
        }
        None
    }

    fn one_after_the_other(&self, first: Found) -> Option<Vec<Found>> {
        let mut ledger = self.booked(self.ledger(), 0, &first.connection);
        let mut set = vec![first];
        while set.len() < self.members.len() {
            let found = self.next_after(&set, &ledger)?;
            ledger = self.booked(&ledger, set.len(), &found.connection);
            set.push(found);
        }
        let is_kept = |bound: &SetBound| bound.is_kept(self.context.topology, &set);
        self.bounds.iter().all(is_kept).then_some(set)
    }

    /// The next member's best connection that keeps clear of those before it.
    fn next_after(&self, earlier: &[Found], ledger: &Ledger) -> Option<Found> {
        let topology = self.context.topology;
        let member = earlier.len();
        let partner_in =
            |pair: &DisjointPair| Some(&earlier.get(pair.partner_of(member)?)?.connection);

        let mut avoid = self.context.avoid.to_vec();
        for pair in self.pairs {
            if let Some(partner) = partner_in(pair) {
                avoid.extend(risks(topology, partner, pair.disjointness));
            }
        }
        let context = self.context_among(member, &avoid, ledger, Some(&earlier[0].connection));
        let found = attempt(context, self.members[member].request).ok()??;

        // The new route may pass through the end of an earlier one, which is no risk of that one.
        let shared_in = |pair: &DisjointPair| {
            shared_risk(
                topology,
                partner_in(pair)?,
                &found.connection,
                pair.disjointness,
            )
        };
        self.pairs
            .iter()
            .find_map(shared_in)
            .is_none()
            .then_some(found)
    }

    /// When two members share a risk, one of them must give it up.
    fn conflict(&self, branch: &Branch) -> Option<Vec<Ban>> {
        self.pairs.iter().find_map(|pair| {
            let first = &branch.alone[pair.first].connection;
            let second = &branch.alone[pair.second].connection;
            let risk = shared_risk(self.context.topology, first, second, pair.disjointness)?;
            let ban = |member| Ban {
                member,
                risk: risk.clone(),
            };
            Some(vec![ban(pair.second), ban(pair.first)])
        })
    }

    /// When a set is past a bound, one of its members must leave one of its links.
    fn excess(&self, branch: &Branch) -> Option<Vec<Ban>> {
        let is_passed = |bound: &&SetBound| !bound.is_kept(self.context.topology, &branch.alone);
        let bound = self.bounds.iter().find(is_passed)?;
        let lower_bounds = bound
            .members
            .iter()
            .map(|member| self.lower_bound(branch, *member, bound.metric));
        if lower_bounds.fold(0, u64::saturating_add) > bound.upper_bound {
            return Some(Vec::new());
        }
        Some(detours(branch, bound.members.iter().copied()))
    }

    /// No route that the branch leaves to the member has less of the metric than this.
    fn lower_bound(&self, branch: &Branch, member: usize, metric: Metric) -> u64 {
        let mut request = self.members[member].request.clone();
        request.forward.objective = Objective::minimizing(metric);
        let context = self.context_alone(member, &branch.avoid[member]);
        let links = shortest_route(context, &request).unwrap_or_default();
        self.context.topology.metric_along(links, metric)
    }

    /// When the routes do not fit together, some member must leave a link or a regenerator site
    /// that it shares.
    fn contested(&self, branch: &Branch) -> Vec<Ban> {
        if self.members.iter().any(|member| member.keeps_frequency) {
            return detours(branch, 0..self.members.len());
        }
        let mut uses = Vec::new();
        for (member, found) in branch.alone.iter().enumerate() {
            let regenerated = found
                .connection
                .forward
                .hops
                .iter()
                .filter(|hop| hop.regenerated);
            let sites =
                regenerated.map(|hop| Risk::Node(self.context.topology.edge(hop.link).from));
            for risk in found.connection.links().map(Risk::OneWay).chain(sites) {
                uses.push(Ban { member, risk });
            }
        }
        let is_shared = |own: &&Ban| {
            uses.iter()
                .any(|other| other.member != own.member && other.risk == own.risk)
        };
        uses.iter().filter(is_shared).cloned().collect()
    }

    /// Labels the last members on their routes, backtracking over their frequencies. `first` is the
    /// first member, once it is labelled.
    fn label_all(
        &self,
        rest: &[Rc<Found>],
        ledger: &Ledger,
        first: Option<&Connection>,
    ) -> Option<Vec<Found>> {
        let Some((own, later)) = rest.split_first() else {
            return Some(Vec::new());
        };
        let at = self.members.len() - rest.len();
        let member = &self.members[at];
        let route = own.connection.forward.link_list();

        // The links of the later members that will have to take this one's frequency.
        let mut followed_on: Vec<LinkId> = Vec::new();
        for (found, follower) in later.iter().zip(&self.members[at + 1..]) {
            if first.is_none() && follower.keeps_frequency {
                followed_on.extend(found.connection.links());
            }
        }
        let mut later_links = later.iter().flat_map(|found| found.connection.links());
        let is_own = |link: LinkId| own.connection.links().any(|own| own == link);
        let matters_later = !followed_on.is_empty() || later_links.any(is_own);
        if member.request.wdm.conversion {
            followed_on.clear();
        }

        let mut tried = Bitmap::default();
        while self.context.budget.spend(BRANCH_STEPS) {
            let context = Context {
                prefix: &route,
                not_centres: Some(&tried),
                also_free_on: &followed_on,
                ..self.context_among(at, self.context.avoid, ledger, first)
            };
            let found = attempt(context, member.request).ok()??;
            let ledger = self.booked(ledger, at, &found.connection);
            if let Some(mut set) = self.label_all(later, &ledger, first.or(Some(&found.connection)))
            {
                set.insert(0, found);
                return Some(set);
            }
            if !matters_later {
                break;
            }
            let centre = found.connection.forward.first_centre()?;
            tried.insert(centre..centre + 1);
        }
        None
    }
}

/// Every way to give one of these members another route.
fn detours(branch: &Branch, members: impl Iterator<Item = usize>) -> Vec<Ban> {
    let mut bans = Vec::new();
    for member in members {
        for link in branch.alone[member].connection.forward.links() {
            let risk = Risk::OneWay(link);
            bans.push(Ban { member, risk });
        }
    }
    bans
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::network::fixtures::topology;
    use crate::routing::fixtures::{all_routes, any_graph, request, with_context};

    proptest! {
        #![proptest_config(crate::laws::config())]

        #[test]
        fn the_best_disjoint_pair_is_that_of_brute_force(links in any_graph()) {
            let topology = topology(links);
            let request = request("A", "F");
            let members = ["first", "second"].map(|name| Member::new(&request, name.into()));
            let pair = DisjointPair { first: 0, second: 1, disjointness: Disjointness::LINK };
            let found = with_context(&topology, &Ledger::default(), |context| {
                together(context, &members, &[pair])
            });

            let routes = all_routes(&topology);
            let mut totals = Vec::new();
            for a in &routes {
                let fibers: Vec<_> = a.iter().map(|link| topology.fiber_name(*link)).collect();
                for b in &routes {
                    if !b.iter().any(|link| fibers.contains(&topology.fiber_name(*link))) {
                        totals.push(topology.metric_along([&a[..], b].concat(), Metric::Te));
                    }
                }
            }
            let total = found.ok().map(|set| SetCost::of(&set).total.metric);
            prop_assert_eq!(total, totals.into_iter().min());
        }
    }
}
