//! Finding a frequency and a route on which a signal harms no neighbour.
//!
//! Harm depends on the whole route, so it is checked when a route is complete. A frequency that
//! does harm is dropped, and the next is tried. A harmful route may have dominated a harmless one
//! on the way. So if nothing is found, the search runs again, and this time does not compare routes
//! that differ in the links on which there was harm.

use std::cell::{Cell, RefCell};
use std::collections::BTreeSet;
use std::ops::Range;

use super::candidates::Candidate;
use super::coexistence::harm_of;
use super::rules::Rules;
use crate::network::{Bitmap, Connection, LinkId};

/// A signal that does harm at every frequency of this many routes is given up.
const MAX_HARMFUL_ROUTES: u32 = 32;
/// While more centres than this are open, a harmful one rules out those that it overlaps too.
const MAX_CENTRES_TRIED_SINGLY: u32 = 64;

/// Hops in a row that have one frequency.
pub struct Stretch {
    pub hops: Range<usize>,
    /// The first centres that are open. The second is used only where the directions may differ.
    pub open: [Bitmap; 2],
}

fn centre_on(connection: &Connection, link: LinkId) -> Option<i32> {
    let mut hops = connection.routes().flat_map(|route| &route.hops);
    let hop = hops.find(|hop| hop.link == link)?;
    Some(hop.label.carriers().first()?.centre)
}

/// What the searches for one signal have learnt about harm.
#[derive(Default)]
pub struct Hazards {
    /// As they were when the present search began.
    known: RefCell<BTreeSet<LinkId>>,
    found: RefCell<BTreeSet<LinkId>>,
    harmful_routes: Cell<u32>,
}

impl Hazards {
    pub fn is_on(&self, rules: &Rules<'_>, link: LinkId) -> bool {
        let known = self.known.borrow();
        (0..rules.directions()).any(|direction| known.contains(&rules.carrying(link, direction)))
    }

    /// Repeats `search` for as long as it fails and finds harm on new links.
    pub fn search_around<T>(&self, search: impl Fn() -> Option<T>) -> Option<T> {
        loop {
            if let Some(result) = search() {
                return Some(result);
            }
            let found = self.found.take();
            if self.is_exhausted() || found.is_subset(&self.known.borrow()) {
                return None;
            }
            self.known.borrow_mut().extend(found);
        }
    }

    fn is_exhausted(&self) -> bool {
        self.harmful_routes.get() >= MAX_HARMFUL_ROUTES
    }

    /// The first labelling of one route that does no harm. `label` chooses among the open centres.
    pub fn first_harmless(
        &self,
        rules: &Rules<'_>,
        candidate: &Candidate,
        links: &[LinkId],
        mut stretches: Vec<Stretch>,
        label: impl Fn(&[Stretch]) -> Option<Connection>,
    ) -> Option<Connection> {
        let mut connection = label(&stretches)?;
        if !rules.context.protects_neighbours {
            return Some(connection);
        }
        while !self.is_exhausted() && !rules.context.budget.is_spent() {
            let Some(harm) = harm_of(rules.context, rules.request, &connection) else {
                return Some(connection);
            };
            self.found.borrow_mut().extend(&harm.links);
            let culprit = *harm.links.first()?;
            let centre = centre_on(&connection, culprit)?;
            let open = Self::open_on(rules, links, &mut stretches, culprit)?;
            let reach = match open.len() > MAX_CENTRES_TRIED_SINGLY {
                true => i32::from(candidate.width.m),
                false => 0,
            };
            open.remove(centre - reach..centre + reach + 1);
            match label(&stretches) {
                Some(next) => connection = next,
                None => break,
            }
        }
        self.harmful_routes.set(self.harmful_routes.get() + 1);
        None
    }

    /// The centres from which the one on `link` was chosen.
    fn open_on<'s>(
        rules: &Rules<'_>,
        links: &[LinkId],
        stretches: &'s mut [Stretch],
        link: LinkId,
    ) -> Option<&'s mut Bitmap> {
        let at = links
            .iter()
            .position(|own| *own == link || rules.carrying(*own, 1) == link)?;
        let has_own_lane = links[at] != link && rules.request.wdm.unmatched;
        let stretch = stretches
            .iter_mut()
            .find(|stretch| stretch.hops.contains(&at))?;
        Some(&mut stretch.open[usize::from(has_own_lane)])
    }
}
