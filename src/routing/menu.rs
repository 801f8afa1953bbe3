//! The ways to serve one WDM request, for a caller that weighs the links and chooses among them.

use std::ops::Range;

use super::cheapest::{Usable, usable_candidates, with_signal};
use super::context::Context;
use super::failure::Failure;
use super::hazards::Hazards;
use super::label_rules::LabelRules;
use super::request::Request;
use super::rules::{Course, Rules};
use super::search::{Anything, Step, Weights, search};
use super::wdm::{Regeneration, Wdm};
use crate::network::{ALL_POSITIONS, Bitmap, Connection, Hop, Label, LinkId, position_of};
use crate::physics::Gbps;

/// How many signals `variety` offers, and how many routes it tries for each.
const VARIETY_OF_SIGNALS: usize = 3;
const VARIETY_OF_ROUTES: usize = 5;
/// A link counts for this many times more with each route of a signal that has taken it.
const PENALTY_OF_REUSE: f64 = 1.6;
/// The integer weight of a link that weighs 1.
const UNIT_WEIGHT: f64 = 1000.0;

/// What a signal takes and gives, on any route.
pub struct SignalSize {
    pub carriers: u16,
    /// The least that its carriers take of a link together.
    pub slices: u32,
    /// Those slices lie in here.
    pub band: Range<i32>,
    pub rate: Option<Gbps>,
}

/// Hops in a row that have one frequency.
#[derive(Clone)]
pub struct Leeway {
    /// Of the forward route.
    hops: Range<usize>,
    /// Where its first carrier may be.
    pub centres: Bitmap,
}

/// A connection whose frequencies are still to be chosen.
#[derive(Clone)]
pub struct Movable {
    pub connection: Connection,
    pub stretches: Vec<Leeway>,
}

fn retune(hop: &mut Hop, first_centre: i32) {
    let distance = first_centre - hop.label.first_centre().unwrap_or(first_centre);
    if let Label::Carriers(carriers) = &mut hop.label {
        for placed in carriers {
            placed.centre += distance;
            placed.slot.n += distance;
        }
    }
}

impl Leeway {
    /// The same hops in the reverse of a route that has this many.
    fn mirrored(&self, count: usize) -> Range<usize> {
        count - self.hops.end..count - self.hops.start
    }
}

impl Movable {
    /// Those of a stretch, in both directions.
    pub fn hops(&self, stretch: &Leeway) -> impl Iterator<Item = &Hop> + Clone {
        let forward = &self.connection.forward.hops;
        let mirrored = stretch.mirrored(forward.len());
        let reverse = self.connection.reverse.iter();
        let back = reverse.flat_map(move |route| &route.hops[mirrored.clone()]);
        forward[stretch.hops.clone()].iter().chain(back)
    }

    /// With the next of `centres` on each stretch. Its labels are true only after a `recheck`.
    pub fn tuned(&self, centres: &mut impl Iterator<Item = i32>) -> Connection {
        let mut connection = self.connection.clone();
        let count = connection.forward.hops.len();
        for (stretch, centre) in self.stretches.iter().zip(centres) {
            let reverse = connection.reverse.iter_mut();
            let back = reverse.flat_map(|route| &mut route.hops[stretch.mirrored(count)]);
            let there = connection.forward.hops[stretch.hops.clone()].iter_mut();
            there.chain(back).for_each(|hop| retune(hop, centre));
        }
        connection
    }
}

/// The signals of a request, each known by its rank. The two directions take the same fibres.
pub struct Menu<'a> {
    rules: Rules<'a>,
    labels: LabelRules<'a>,
    signals: Vec<Usable>,
}

impl<'a> Menu<'a> {
    pub fn new(context: Context<'a>, request: &'a Request) -> Result<Self, Failure> {
        let rules = Rules::new(context, request, &request.forward, Course::of(request))?;
        Ok(Self {
            labels: LabelRules::new(&rules)?,
            signals: usable_candidates(&rules)?,
            rules,
        })
    }

    /// By rank.
    pub fn sizes(&self) -> Vec<SignalSize> {
        let each = self.signals.iter();
        each.map(|signal| self.size_of(signal)).collect()
    }

    fn size_of(&self, Usable { candidate, .. }: &Usable) -> SignalSize {
        let topology = self.rules.topology;
        let mut m = candidate.width.m;
        if candidate.width.elastic {
            let links = topology.link_ids().map(|link| topology.link(link));
            let slots = links.filter_map(|link| link.spectrum()?.narrowest_slot(candidate.width));
            m = slots.fold(m, u16::min);
        }
        let band = match candidate.mode() {
            Some(mode) => {
                // A limit that misses a position by a rounding error counts as on it.
                let lowest = (position_of(mode.tuning.low) - 1e-3).ceil() as i32;
                let highest = (position_of(mode.tuning.high) + 1e-3).floor() as i32;
                lowest - i32::from(m)..highest + i32::from(m)
            }
            None => ALL_POSITIONS,
        };
        SignalSize {
            carriers: candidate.carriers(),
            slices: 2 * u32::from(m) * u32::from(candidate.carriers()),
            band,
            rate: candidate.rate(),
        }
    }

    /// The lightest route that meets the constraints, whatever its spectrum and margin.
    pub fn lightest_route(&self, weights: Weights<'_>) -> Option<Vec<LinkId>> {
        Some(search(&self.rules, &Anything, Some(weights))?.output)
    }

    /// The lightest route on which a signal needs no regenerator of a pool.
    pub fn transparent(&self, rank: usize, weights: Weights<'_>) -> Option<Movable> {
        self.search(rank, Regeneration::OnlyWherePinned, weights)
    }

    /// The lightest of the routes on which it needs the fewest.
    pub fn regenerated(&self, rank: usize, weights: Weights<'_>) -> Option<Movable> {
        self.search(rank, Regeneration::WhereverFree, weights)
    }

    /// The best signals that have a route, each on several. No link has a `weight` below 1.
    pub fn variety(&self, weight: &dyn Fn(LinkId) -> f64) -> Vec<Movable> {
        let with = |regeneration: Regeneration| -> Vec<Movable> {
            let by_signal =
                (0..self.signals.len()).map(|rank| self.routes(rank, regeneration, weight));
            let feasible = by_signal.filter(|routes| !routes.is_empty());
            feasible.take(VARIETY_OF_SIGNALS).flatten().collect()
        };
        let transparent = with(Regeneration::OnlyWherePinned);
        if transparent.is_empty() && self.rules.request.wdm.regeneration {
            return with(Regeneration::WhereverFree);
        }
        transparent
    }

    /// Each search shuns the links that those before it have taken.
    fn routes(
        &self,
        rank: usize,
        regeneration: Regeneration,
        weight: &dyn Fn(LinkId) -> f64,
    ) -> Vec<Movable> {
        let topology = self.rules.topology;
        let mut by_link = vec![0.0; topology.link_count()];
        for link in topology.link_ids() {
            by_link[link.index()] = UNIT_WEIGHT * weight(link);
        }
        let mut found: Vec<Movable> = Vec::new();
        for _ in 0..VARIETY_OF_ROUTES {
            let weights = Weights {
                link: &|link| by_link[link.index()] as u64,
                to_go: &|_| 0,
            };
            let Some(way) = self.search(rank, regeneration, weights) else {
                break;
            };
            let route = &way.connection.forward;
            route
                .links()
                .for_each(|link| by_link[link.index()] *= PENALTY_OF_REUSE);
            if !found
                .iter()
                .any(|known| known.connection.forward.links().eq(route.links()))
            {
                found.push(way);
            }
        }
        found
    }

    /// The frequencies that are free for `held` with its own route and mode.
    pub fn retuning(context: Context<'_>, request: &Request, held: &Connection) -> Option<Movable> {
        let route = held.forward.link_list();
        let context = Context {
            prefix: &route,
            ..context
        };
        let menu = Menu::new(context, request).ok()?;
        let mode = &held.forward.optical()?.mode;
        let rank = menu
            .signals
            .iter()
            .position(|own| own.candidate.optical.mode == *mode)?;
        let regeneration = match held.forward.regenerators() {
            0 => Regeneration::OnlyWherePinned,
            _ => Regeneration::WhereverFree,
        };
        let weights = Weights {
            link: &|_| 1,
            to_go: &|_| 0,
        };
        menu.search(rank, regeneration, weights)
    }

    fn search(
        &self,
        rank: usize,
        regeneration: Regeneration,
        weights: Weights<'_>,
    ) -> Option<Movable> {
        let Self { rules, labels, .. } = self;
        let signal = self.signals.get(rank)?;
        let connection =
            with_signal(rules, labels, signal, regeneration, Some(weights))?.connection;

        let step = |hop: &Hop| Step {
            link: hop.link,
            regenerates: hop.regenerated,
        };
        let steps: Vec<Step> = connection.forward.hops.iter().map(step).collect();
        let (candidate, hazards) = (&signal.candidate, Hazards::default());
        let medium = Wdm::new(rules, candidate, labels, None, regeneration, &hazards);
        let mut stretches = Vec::new();
        for stretch in medium.stretches(&steps, &connection.forward.link_list())? {
            let mut centres = stretch.open.forward;
            if rules.is_both_ways() && rules.request.wdm.unmatched {
                centres.intersect(&stretch.open.reverse);
            }
            let hops = stretch.hops;
            stretches.push(Leeway { hops, centres });
        }
        Some(Movable {
            connection,
            stretches,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Ledger;
    use crate::network::fixtures::{links_along, offering, topology};
    use crate::routing::fixtures::{nodes_of, request, with_context};

    #[test]
    fn the_lightest_route_comes_with_the_centres_that_all_its_links_offer() {
        let topology = topology([
            offering("A", "C", 1, 1..=99),
            offering("A", "B", 1, 1..=23),
            offering("B", "C", 1, 9..=99),
        ]);
        let direct = links_along(&topology, "A-C")[0];
        let weights = Weights {
            link: &|link| if link == direct { 3 } else { 1 },
            to_go: &|_| 0,
        };
        let request = request("A", "C");
        let movable = with_context(&topology, &Ledger::default(), |context| {
            Menu::new(context, &request)
                .unwrap()
                .transparent(0, weights)
        });
        let movable = movable.unwrap();
        assert_eq!(nodes_of(&topology, &movable.connection), "A-B-C");
        // The slices from 8 to 24 are on both links, and 50 GHz is 4 on each side.
        assert_eq!(movable.stretches[0].centres, Bitmap::of(12..21));
        let tuned = movable.tuned(&mut [17].into_iter());
        let centres = tuned
            .forward
            .hops
            .iter()
            .map(|hop| hop.label.first_centre());
        assert!(centres.eq([Some(17), Some(17)]));
    }
}
