//! The OTN medium: free tributary slots and a port number on each link, chosen link by link.

use std::sync::Arc;

use super::failure::{Failure, Reason};
use super::labels::LabelRules;
use super::request::{Request, WantedLabel};
use super::rules::Rules;
use super::search::{Medium, Step};
use crate::network::{
    Bitmap, FreeLabels, Hop, Label, LabelSet, LinkId, Odu, OduLabel, Route, Signal,
};

/// The type that is asked for, or else the smallest that has the rate.
pub fn odu_for(request: &Request) -> Result<Odu, Failure> {
    let by_rate = || {
        Odu::FIXED.into_iter().find(|odu| {
            request
                .rate
                .is_some_and(|rate| odu.rate().0 >= rate.0 * (1.0 - 1e-6))
        })
    };
    request.otn.odu.or_else(by_rate).ok_or_else(|| {
        Failure::new(
            Reason::NoMode,
            "an OTN path needs an odu-type, a client signal, or a rate of at most 100 Gbit/s",
        )
    })
}

pub struct Otn<'a> {
    pub rules: &'a Rules<'a>,
    pub labels: &'a LabelRules<'a>,
    pub odu: Odu,
}

/// The slots and port numbers that are open on one link, and the slots that must be taken.
struct Open {
    slots: Bitmap,
    tpns: Bitmap,
    exact: Option<Bitmap>,
}

impl Otn<'_> {
    fn open_on(&self, link: LinkId, direction: usize, sets: &[&LabelSet]) -> Option<Open> {
        let (rules, carrying) = (self.rules, self.rules.carrying(link, direction));
        let capacity = rules.topology.link(carrying).otn().filter(|capacity| {
            !rules.request.otn.straight || capacity.server.itself() == Some(self.odu)
        })?;
        let FreeLabels { slots, tpns, quota } = capacity.free(
            self.odu,
            rules
                .context
                .room
                .bookings(carrying)
                .filter_map(|booking| booking.odu()),
        );
        let mut open = (quota > 0).then_some(Open {
            slots,
            tpns,
            exact: None,
        })?;
        for set in sets {
            set.slots
                .iter()
                .for_each(|slots| open.slots.intersect(slots));
            set.tpns.iter().for_each(|tpns| open.tpns.intersect(tpns));
        }
        let only = |tpn: u16| i32::from(tpn)..i32::from(tpn) + 1;
        for rule in self.labels.on(rules, link, direction) {
            let WantedLabel::Odu {
                tpn,
                granularity,
                slots,
            } = &rule.label
            else {
                continue;
            };
            match (
                rule.excludes,
                granularity.is_none_or(|wanted| wanted == capacity.granularity),
            ) {
                (true, false) => {}
                (false, false) => return None,
                (true, true) => {
                    tpn.iter().for_each(|tpn| open.tpns.remove(only(*tpn)));
                    slots.iter().for_each(|slots| open.slots.subtract(slots));
                }
                (false, true) => {
                    tpn.iter().for_each(|tpn| open.tpns.clip(only(*tpn)));
                    slots.iter().for_each(|slots| open.slots.intersect(slots));
                    open.exact = slots.clone().or(open.exact);
                }
            }
        }
        if let Some(Label::Odu(held)) = rules.fixed_hop(link, direction).map(|hop| &hop.label) {
            open.tpns.clip(only(held.tpn));
            open.slots.intersect(&capacity.occupied_by(held));
        }
        Some(open)
    }

    fn fit(&self, link: LinkId, open: &Open) -> Option<OduLabel> {
        let capacity = self.rules.topology.link(link).otn()?;
        capacity
            .first_fit(self.odu, &open.slots, &open.tpns)
            .filter(|label| {
                open.exact
                    .as_ref()
                    .is_none_or(|exact| *exact == capacity.occupied_by(label))
            })
    }

    /// The label of each direction: the same one, if that can be had.
    pub fn labels_on<'s>(
        &self,
        link: LinkId,
        sets: impl Fn(usize) -> Option<super::rules::LabelSets<'s>>,
    ) -> Option<[Option<OduLabel>; 2]> {
        let forward = self.open_on(link, 0, &sets(0)?)?;
        if !self.rules.both_ways {
            return Some([Some(self.fit(link, &forward)?), None]);
        }
        let (back, reverse) = (
            self.rules.carrying(link, 1),
            self.open_on(link, 1, &sets(1)?)?,
        );
        let mut common = Open {
            slots: forward.slots.clone(),
            tpns: forward.tpns.clone(),
            exact: forward.exact.clone().or(reverse.exact.clone()),
        };
        common.slots.intersect(&reverse.slots);
        common.tpns.intersect(&reverse.tpns);
        let both = |there: &Open, home: &Open| {
            Some([Some(self.fit(link, there)?), Some(self.fit(back, home)?)])
        };
        both(&common, &common).or_else(|| both(&forward, &reverse))
    }
}

impl Medium for Otn<'_> {
    type State = ();
    type Output = (Route, Option<Route>);

    fn extend(&self, from: Option<(&(), LinkId)>, step: Step) -> Option<()> {
        let (rules, before) = (self.rules, from.map(|(_, link)| link));
        if !rules.has_bandwidth(step.link, self.odu.rate(), Some(self.odu)) {
            return None;
        }
        let side = |direction: usize, side: usize| {
            rules
                .crossing(before, Some(step.link), direction)
                .map(|sets| sets[side].clone())
        };
        if let Some(before) = before.filter(|before| {
            rules
                .topology
                .node(rules.topology.edge(*before).to)
                .matrix
                .is_some()
        }) {
            self.labels_on(before, |direction| side(direction, 0))?;
        }
        self.labels_on(step.link, |direction| side(direction, 1))
            .map(drop)
    }

    fn outdoes(&self, _: &(), _: &mut ()) -> bool {
        true
    }

    fn finish(&self, steps: &[Step]) -> Option<Self::Output> {
        let links: Vec<LinkId> = steps.iter().map(|step| step.link).collect();
        let mut hops = [Vec::new(), Vec::new()];
        for (at, link) in links.iter().enumerate() {
            let labels =
                self.labels_on(*link, |direction| self.rules.sets_on(&links, at, direction))?;
            for (direction, label) in labels.into_iter().enumerate() {
                hops[direction].extend(label.map(|label| Hop {
                    link: self.rules.carrying(*link, direction),
                    label: Label::Odu(Arc::new(label)),
                    regenerated: false,
                }));
            }
        }
        hops[1].reverse();
        let [forward, reverse] = hops.map(|hops| Route {
            signal: Signal::Odu(self.odu),
            hops,
        });
        Some((forward, self.rules.both_ways.then_some(reverse)))
    }
}
