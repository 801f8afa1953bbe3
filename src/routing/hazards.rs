//! Finding a frequency and a route on which a signal harms no neighbour.
//!
//! Harm depends on the whole route, so it is checked when a route is complete. A frequency that
//! does harm is dropped, and the next is tried. A harmful route may have dominated a harmless one
//! on the way. So if nothing is found, the search runs again, and this time does not compare routes
//! that differ in the links on which there was harm.
//!
//! That is exact, and on a large network it would not end. So it has an allowance. When that is
//! spent, the search starts afresh with a detour: without the links on which others were harmed,
//! and with more margin if the signal itself was.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::Range;

use super::coexistence::{channels_along, harm_of};
use super::rules::Rules;
use crate::estimate::Harm;
use crate::network::{Bitmap, Connection, Direction, LinkId, PerDirection};
use crate::physics::Db;

/// For one signal, and again for each detour. A check costs the channels on the links of its route.
const ALLOWANCE: u64 = 2000;
const MAX_DETOURS: u32 = 3;
const MARGIN_PER_DETOUR: Db = Db(0.7);

/// Hops in a row that have one frequency.
pub struct Stretch {
    pub hops: Range<usize>,
    /// The first centres that are open. The reverse has its own only where it may differ.
    pub open: PerDirection<Bitmap>,
}

fn centre_on(connection: &Connection, link: LinkId) -> Option<i32> {
    let mut hops = connection.routes().flat_map(|route| &route.hops);
    let hop = hops.find(|hop| hop.link == link)?;
    hop.label.first_centre()
}

/// How many centres to skip after a harmful one, so that half the allowance covers the whole band.
fn spacing_of_tries(open: &Bitmap, cost: u64) -> i32 {
    let tries = (ALLOWANCE / 2 / cost.max(1)).max(2);
    match open.first().zip(open.last()) {
        Some((lowest, highest)) if u64::from(open.len()) > tries => {
            (highest - lowest) / tries as i32
        }
        _ => 0,
    }
}

/// The harm that has been met since the last detour.
#[derive(Default)]
struct Met {
    links: BTreeSet<LinkId>,
    /// Those of them on which another channel was the victim.
    links_with_victims: BTreeSet<LinkId>,
    is_own_victim: bool,
}

/// What the searches for one signal have learnt about harm.
#[derive(Default)]
pub struct Hazards {
    met: RefCell<Met>,
    /// `met.links` as they were when the present search began.
    known: RefCell<BTreeSet<LinkId>>,
    spent: Cell<u64>,
    closed: RefCell<BTreeSet<LinkId>>,
    extra_margin: Cell<Option<Db>>,
}

fn has_either_way(links: &BTreeSet<LinkId>, rules: &Rules<'_>, link: LinkId) -> bool {
    !links.is_empty() && rules.taken_with(link).any(|id| links.contains(&id))
}

impl Hazards {
    pub fn is_on(&self, rules: &Rules<'_>, link: LinkId) -> bool {
        has_either_way(&self.known.borrow(), rules, link)
    }

    /// Whether the search may go on over `link`.
    pub fn allow(&self, rules: &Rules<'_>, link: LinkId) -> bool {
        if !self.known.borrow().is_empty() {
            self.spend(1);
        }
        !self.is_exhausted() && !has_either_way(&self.closed.borrow(), rules, link)
    }

    pub fn extra_margin(&self) -> Option<Db> {
        self.extra_margin.get()
    }

    /// Repeats `search` for as long as it fails and learns something.
    pub fn search_around<T>(&self, search: impl Fn() -> Option<T>) -> Option<T> {
        let mut detours = 0;
        loop {
            if let Some(result) = search() {
                return Some(result);
            }
            if !self.is_exhausted() {
                let met = self.met.borrow().links.clone();
                if self.known.replace(met.clone()) == met {
                    return None;
                }
            } else if detours < MAX_DETOURS {
                detours += 1;
                self.begin_detour();
            } else {
                return None;
            }
        }
    }

    fn begin_detour(&self) {
        let met = self.met.take();
        self.known.take();
        self.spent.set(0);
        self.closed.borrow_mut().extend(met.links_with_victims);
        if met.is_own_victim {
            let so_far = self.extra_margin.get().unwrap_or_default();
            self.extra_margin.set(Some(so_far + MARGIN_PER_DETOUR));
        }
    }

    fn spend(&self, cost: u64) {
        self.spent.set(self.spent.get() + cost);
    }

    fn is_exhausted(&self) -> bool {
        self.spent.get() >= ALLOWANCE
    }

    fn note(&self, harm: &Harm) {
        let mut met = self.met.borrow_mut();
        met.links.extend(&harm.links);
        match harm.victim {
            Some(_) => met.links_with_victims.extend(&harm.links),
            None => met.is_own_victim = true,
        }
    }

    /// The first labelling of one route that does no harm. `label` chooses among the open centres.
    pub fn first_harmless(
        &self,
        rules: &Rules<'_>,
        links: &[LinkId],
        mut stretches: Vec<Stretch>,
        label: impl Fn(&[Stretch]) -> Option<Connection>,
    ) -> Option<Connection> {
        let mut connection = label(&stretches)?;
        if !rules.context.protects_neighbours {
            return Some(connection);
        }
        let mut spacing = None;
        while !self.is_exhausted() && !rules.context.budget.is_spent() {
            let Some(harm) = harm_of(rules.context, rules.request, &connection) else {
                return Some(connection);
            };
            let cost = channels_along(rules.context.availability, &connection);
            self.spend(cost);
            self.note(&harm);
            let culprit = *harm.links.first()?;
            let centre = centre_on(&connection, culprit)?;
            let open = Self::open_on(rules, links, &mut stretches, culprit)?;
            let reach = *spacing.get_or_insert_with(|| spacing_of_tries(open, cost));
            open.remove(centre - reach..centre + reach + 1);
            connection = label(&stretches)?;
        }
        None
    }

    /// The centres from which the one on `link` was chosen.
    fn open_on<'s>(
        rules: &Rules<'_>,
        links: &[LinkId],
        stretches: &'s mut [Stretch],
        link: LinkId,
    ) -> Option<&'s mut Bitmap> {
        let carries =
            |own: &LinkId| *own == link || rules.carrying(*own, Direction::Reverse) == link;
        let at = links.iter().position(carries)?;
        let stretch = stretches
            .iter_mut()
            .find(|stretch| stretch.hops.contains(&at))?;
        if links[at] != link && rules.request.wdm.unmatched {
            Some(&mut stretch.open.reverse)
        } else {
            Some(&mut stretch.open.forward)
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_search_that_spends_its_allowance_makes_three_detours_with_more_margin_each() {
        let hazards = Hazards::default();
        let margins = RefCell::new(Vec::new());
        let found: Option<()> = hazards.search_around(|| {
            let margin = hazards.extra_margin().unwrap_or_default();
            margins.borrow_mut().push((margin.0 * 10.0).round());
            hazards.met.borrow_mut().is_own_victim = true;
            hazards.spend(ALLOWANCE);
            None
        });
        assert_eq!(found, None);
        assert_eq!(margins.into_inner(), [0.0, 7.0, 14.0, 21.0]);
    }

    #[test]
    fn half_the_allowance_is_spread_over_the_band() {
        // At a cost of 100 that is ten tries, and at a cost of 1 enough for every centre.
        let open = Bitmap::of(0..701);
        assert_eq!(spacing_of_tries(&open, 100), 70);
        assert_eq!(spacing_of_tries(&open, 1), 0);
    }
}
