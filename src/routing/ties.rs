//! Requests that are tied to each other: which must be routed together, and what is given up when
//! they cannot be.
//!
//! A batch of `plan` and the `synchronization` of a path computation both come here. Requests are
//! known by their place in the caller's list.

use std::collections::{HashMap, HashSet};

use super::context::Context;
use super::failure::Failure;
use super::found::Found;
use super::risk::Disjointness;
use super::together::{DisjointPair, Member, SetBound, together_within};

/// Whether a tie may be given up (the `relaxable` of a synchronization vector).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Firmness {
    Firm,
    Relaxable,
}

impl Firmness {
    pub fn of(is_relaxable: bool) -> Self {
        if is_relaxable {
            Self::Relaxable
        } else {
            Self::Firm
        }
    }
}

/// What a group gives up in order to be routed at all.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Concession {
    /// Paths that were to share no node share no link.
    SharedNodes,
    /// The caller leaves out the hops that the requests only wish for.
    LooseHops,
    /// Relaxable disjointness and bounds are dropped.
    RelaxableTies,
}

/// A request that another must be disjoint from.
#[derive(Clone, Copy, Debug)]
pub struct Partner {
    pub request: usize,
    pub disjointness: Disjointness,
}

#[derive(Clone)]
struct Tie<T> {
    rule: T,
    firmness: Firmness,
}

/// Drops the ties that may be given up, and says whether there were any.
fn drop_relaxable<T>(ties: &mut Vec<Tie<T>>) -> bool {
    let before = ties.len();
    ties.retain(|tie| tie.firmness == Firmness::Firm);
    ties.len() < before
}

/// The ties among a list of requests.
#[derive(Clone, Default)]
pub struct Ties {
    pairs: Vec<Tie<DisjointPair>>,
    bounds: Vec<Tie<SetBound>>,
    conceded: Vec<Concession>,
}

impl Ties {
    /// Ties each of `requests` to each of the others. With no disjointness, they only have to fit
    /// the spectrum together.
    pub fn tie(&mut self, requests: &[usize], disjointness: Disjointness, firmness: Firmness) {
        for (at, &first) in requests.iter().enumerate() {
            for &second in &requests[at + 1..] {
                if first != second {
                    let rule = DisjointPair {
                        first,
                        second,
                        disjointness,
                    };
                    self.pairs.push(Tie { rule, firmness });
                }
            }
        }
    }

    pub fn bound(&mut self, rule: SetBound, firmness: Firmness) {
        if !rule.members.is_empty() {
            self.bounds.push(Tie { rule, firmness });
        }
    }

    pub fn has_pairs(&self) -> bool {
        !self.pairs.is_empty()
    }

    pub fn bounds(&self) -> impl Iterator<Item = &SetBound> {
        self.bounds.iter().map(|tie| &tie.rule)
    }

    /// What has been given up so far, in order.
    pub fn conceded(&self) -> &[Concession] {
        &self.conceded
    }

    pub fn partners(&self, request: usize) -> impl Iterator<Item = Partner> {
        self.pairs.iter().filter_map(move |Tie { rule, .. }| {
            Some(Partner {
                request: rule.partner_of(request)?,
                disjointness: rule.disjointness,
            })
        })
    }

    /// The connected components of the requests that `takes_part`. Each starts with the request
    /// that its ties name first, which is the one that gets the best route.
    pub fn groups(&self, takes_part: impl Fn(usize) -> bool) -> Vec<Vec<usize>> {
        let mut partners: HashMap<usize, Vec<usize>> = HashMap::new();
        for Tie { rule, .. } in &self.pairs {
            partners.entry(rule.first).or_default().push(rule.second);
            partners.entry(rule.second).or_default().push(rule.first);
        }

        let mut groups = Vec::new();
        let mut seen = HashSet::new();
        for Tie { rule, .. } in &self.pairs {
            for start in [rule.first, rule.second] {
                let mut group = Vec::new();
                let mut open = vec![start];
                while let Some(request) = open.pop() {
                    if takes_part(request) && seen.insert(request) {
                        group.push(request);
                        open.extend(partners.remove(&request).unwrap_or_default());
                    }
                }
                if group.len() > 1 {
                    groups.push(group);
                }
            }
        }
        groups
    }

    /// The ties that lie wholly within `group`, with each request known by its place there.
    pub fn within(&self, group: &[usize]) -> Self {
        let place = |request: &usize| group.iter().position(|member| member == request);
        let mut own = Self::default();
        for Tie { rule, firmness } in &self.pairs {
            if let Some(first) = place(&rule.first)
                && let Some(second) = place(&rule.second)
            {
                own.tie(&[first, second], rule.disjointness, *firmness);
            }
        }
        for Tie { rule, firmness } in &self.bounds {
            if let Some(members) = rule.members.iter().map(place).collect() {
                own.bound(SetBound { members, ..*rule }, *firmness);
            }
        }
        own
    }

    /// Routes `members`, one for each request, under the ties as they stand.
    pub fn route(
        &self,
        context: Context<'_>,
        members: &[Member<'_>],
    ) -> Result<Vec<Found>, Failure> {
        let pairs: Vec<DisjointPair> = self.pairs.iter().map(|tie| tie.rule).collect();
        let bounds: Vec<SetBound> = self.bounds().cloned().collect();
        together_within(context, members, &pairs, &bounds)
    }

    /// Calls `route` until it succeeds, with one more of `concessions` made after each failure. A
    /// concession that would change nothing is passed over.
    pub fn solve<T>(
        &mut self,
        concessions: &[Concession],
        route: impl Fn(&Self) -> Result<T, Failure>,
    ) -> Result<T, Failure> {
        let mut outcome = route(self);
        for &concession in concessions {
            if outcome.is_err() && self.concede(concession) {
                self.conceded.push(concession);
                outcome = route(self);
            }
        }
        outcome
    }

    /// Whether there was anything to give up.
    fn concede(&mut self, concession: Concession) -> bool {
        match concession {
            Concession::SharedNodes => {
                let mut has_changed = false;
                for Tie { rule, .. } in &mut self.pairs {
                    if rule.disjointness.node {
                        rule.disjointness.node = false;
                        rule.disjointness.link = true;
                        has_changed = true;
                    }
                }
                has_changed
            }
            Concession::LooseHops => true,
            Concession::RelaxableTies => {
                let had_pairs = drop_relaxable(&mut self.pairs);
                let had_bounds = drop_relaxable(&mut self.bounds);
                had_pairs || had_bounds
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Ledger;
    use crate::network::fixtures::{link, topology};
    use crate::routing::fixtures::{request, with_context};

    #[test]
    fn sets_with_a_request_in_common_make_one_group() {
        let mut ties = Ties::default();
        for set in [[3, 1], [5, 6], [1, 0]] {
            ties.tie(&set, Disjointness::LINK, Firmness::Firm);
        }
        assert_eq!(ties.groups(|_| true), [vec![3, 1, 0], vec![5, 6]]);
        assert_eq!(ties.groups(|request| request != 1), [vec![5, 6]]);
    }

    /// What two node-disjoint paths from A must give up. All routes pass C, and one link enters F.
    fn conceded(destination: &str, firmness: Firmness) -> Option<Vec<Concession>> {
        let ends = ["AB", "BC", "AC", "CD", "DE", "CE", "EF"];
        let topology = topology(ends.map(|ends| link(&ends[..1], &ends[1..], 1)));
        let request = request("A", destination);
        let members = ["first", "second"].map(|name| Member::new(&request, name.into()));
        let mut ties = Ties::default();
        ties.tie(&[0, 1], Disjointness::NODE, firmness);

        let route = |ties: &Ties| {
            with_context(&topology, &Ledger::default(), |context| {
                ties.route(context, &members)
            })
        };
        let concessions = [Concession::SharedNodes, Concession::RelaxableTies];
        ties.solve(&concessions, route).ok()?;
        Some(ties.conceded)
    }

    #[test]
    fn no_more_is_given_up_than_it_takes() {
        use Concession::{RelaxableTies, SharedNodes};
        assert_eq!(conceded("C", Firmness::Relaxable), Some(vec![]));
        assert_eq!(conceded("E", Firmness::Relaxable), Some(vec![SharedNodes]));
        assert_eq!(
            conceded("F", Firmness::Relaxable),
            Some(vec![SharedNodes, RelaxableTies])
        );
        assert_eq!(conceded("F", Firmness::Firm), None);
    }
}
