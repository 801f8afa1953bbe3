//! The OTN medium: free tributary slots and a port number on each link, chosen link by link.
//!
//! An ODU may change its slots at every node, so a partial route has no state.

use std::ops::Range;
use std::sync::Arc;

use super::failure::{Failure, Reason};
use super::label_rules::LabelRules;
use super::request::{LabelRule, Request, WantedLabel};
use super::rules::{LabelSets, Rules};
use super::search::{Arrival, Medium, Step};
use crate::network::{
    Bitmap, Booking, Connection, Direction, FreeLabels, Granularity, Hop, Label, LabelSet, LinkId,
    Odu, OduLabel, Route, Signal,
};

/// The type that is asked for, or else the smallest that has the rate.
pub fn odu_for(request: &Request) -> Result<Odu, Failure> {
    let by_rate = || {
        let min_rate = request.rate?.0 * (1.0 - 1e-6);
        Odu::FIXED.into_iter().find(|odu| odu.rate().0 >= min_rate)
    };
    let detail = "an OTN path needs an odu-type, a client signal, or a rate of at most 100 Gbit/s";
    request
        .otn
        .odu
        .or_else(by_rate)
        .ok_or_else(|| Failure::new(Reason::NoMode, detail))
}

pub struct Otn<'a> {
    pub rules: &'a Rules<'a>,
    pub labels: &'a LabelRules<'a>,
    pub odu: Odu,
}

/// What an ODU takes on a link, and on its reverse if that is taken too.
pub struct LinkLabels {
    forward: OduLabel,
    reverse: Option<OduLabel>,
}

/// The slots and port numbers that are open on one link.
#[derive(Clone)]
struct Open {
    slots: Bitmap,
    tpns: Bitmap,
    /// The slots that must be taken.
    exact: Option<Bitmap>,
}

fn only(tpn: u16) -> Range<i32> {
    i32::from(tpn)..i32::from(tpn) + 1
}

impl Open {
    fn restrict(&mut self, set: &LabelSet) {
        if let Some(slots) = &set.slots {
            self.slots.intersect(slots);
        }
        if let Some(tpns) = &set.tpns {
            self.tpns.intersect(tpns);
        }
    }

    /// `None` if the rule wants slots of another size than the link has.
    fn obey(&mut self, rule: &LabelRule, of_link: Granularity) -> Option<()> {
        let WantedLabel::Odu {
            tpn,
            granularity,
            slots,
        } = &rule.label
        else {
            return Some(());
        };
        if granularity.is_some_and(|wanted| wanted != of_link) {
            return if rule.excludes { Some(()) } else { None };
        }
        match tpn {
            Some(tpn) if rule.excludes => self.tpns.remove(only(*tpn)),
            Some(tpn) => self.tpns.clip(only(*tpn)),
            None => {}
        }
        match slots {
            Some(slots) if rule.excludes => self.slots.subtract(slots),
            Some(slots) => {
                self.slots.intersect(slots);
                self.exact = Some(slots.clone());
            }
            None => {}
        }
        Some(())
    }

    fn in_common_with(&self, other: &Self) -> Self {
        let mut common = self.clone();
        common.slots.intersect(&other.slots);
        common.tpns.intersect(&other.tpns);
        common.exact = common.exact.or_else(|| other.exact.clone());
        common
    }
}

impl Otn<'_> {
    fn open_on(&self, link: LinkId, direction: Direction, sets: &[&LabelSet]) -> Option<Open> {
        let rules = self.rules;
        let carrying = rules.carrying(link, direction);
        let capacity = rules.topology.link(carrying).otn()?;
        if rules.request.otn.straight && capacity.server.itself() != Some(self.odu) {
            return None;
        }
        let bookings = rules.context.availability.bookings(carrying);
        let FreeLabels { slots, tpns, quota } =
            capacity.free(self.odu, bookings.filter_map(Booking::odu));
        if quota == 0 {
            return None;
        }

        let mut open = Open {
            slots,
            tpns,
            exact: None,
        };
        for set in sets {
            open.restrict(set);
        }
        for rule in self.labels.on(rules, link, direction) {
            open.obey(rule, capacity.granularity)?;
        }
        if let Some(held) = rules
            .fixed_hop(link, direction)
            .and_then(|hop| hop.label.odu())
        {
            open.tpns.clip(only(held.tpn));
            open.slots.intersect(&capacity.occupied_by(held));
        }
        Some(open)
    }

    fn fit(&self, link: LinkId, open: &Open) -> Option<OduLabel> {
        let capacity = self.rules.topology.link(link).otn()?;
        let label = capacity.first_fit(self.odu, &open.slots, &open.tpns)?;
        match &open.exact {
            Some(exact) if *exact != capacity.occupied_by(&label) => None,
            _ => Some(label),
        }
    }

    /// The label of each direction: the same one, if that can be had.
    fn labels_on<'s>(
        &self,
        link: LinkId,
        sets: impl Fn(Direction) -> Option<LabelSets<'s>>,
    ) -> Option<LinkLabels> {
        let open = |direction| self.open_on(link, direction, &sets(direction)?);
        let forward = open(Direction::Forward)?;
        if !self.rules.is_both_ways() {
            return Some(LinkLabels {
                forward: self.fit(link, &forward)?,
                reverse: None,
            });
        }
        let reverse = open(Direction::Reverse)?;
        let way_back = self.rules.carrying(link, Direction::Reverse);
        let fit_both = |forward: &Open, reverse: &Open| {
            Some(LinkLabels {
                forward: self.fit(link, forward)?,
                reverse: Some(self.fit(way_back, reverse)?),
            })
        };
        let common = forward.in_common_with(&reverse);
        fit_both(&common, &common).or_else(|| fit_both(&forward, &reverse))
    }

    /// The labels of `links[at]`, within what the nodes at both of its ends allow.
    pub fn labels_at(&self, links: &[LinkId], at: usize) -> Option<LinkLabels> {
        self.labels_on(links[at], |direction| {
            self.rules.sets_on(links, at, direction)
        })
    }
}

impl Medium for Otn<'_> {
    type State = ();
    /// It has no claims yet.
    type Output = Connection;

    fn extend(&self, from: Option<&Arrival<'_, ()>>, step: Step) -> Option<()> {
        let rules = self.rules;
        if !rules.has_bandwidth(step.link, self.odu.rate(), Some(self.odu)) {
            return None;
        }
        let before = from.map(|from| from.link);
        let crossing = |direction| rules.crossing(before, step.link, direction);
        let node = rules.topology.node(rules.topology.edge(step.link).from);
        if let Some(before) = before
            && node.matrix.is_some()
        {
            self.labels_on(before, |direction| Some(crossing(direction)?.before))?;
        }
        self.labels_on(step.link, |direction| Some(crossing(direction)?.after))?;
        Some(())
    }

    fn dominates(&self, _: &(), _: &mut ()) -> bool {
        true
    }

    fn finish(&self, steps: &[Step]) -> Option<Connection> {
        let hop = |link, label| Hop {
            link,
            label: Label::Odu(Arc::new(label)),
            regenerated: false,
        };
        let links: Vec<LinkId> = steps.iter().map(|step| step.link).collect();
        let mut forward = Vec::new();
        let mut reverse = Vec::new();
        for (at, &link) in links.iter().enumerate() {
            let labels = self.labels_at(&links, at)?;
            forward.push(hop(link, labels.forward));
            if let Some(label) = labels.reverse {
                reverse.push(hop(self.rules.carrying(link, Direction::Reverse), label));
            }
        }
        reverse.reverse();

        let route = |hops| Route {
            signal: Signal::Odu(self.odu),
            hops,
        };
        Some(Connection {
            forward: route(forward),
            reverse: self.rules.is_both_ways().then(|| route(reverse)),
            claims: Vec::new(),
        })
    }
}
