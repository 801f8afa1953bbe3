//! A planner's request, which GNPy calls a service, in the terms of the routing engine.

use std::sync::Arc;

use super::demand::{Demand, shortest};
use super::modes::{modes, tx_power};
use super::places::{end, place};
use crate::control::{Network, NetworkRef, State};
use crate::import::{Design, Service, ServiceSlot};
use crate::network::{Direction, Layer, LinkId, Metric, Name, Topology, m_for, width_of};
use crate::physics::{Gbps, Hz, Mode};
use crate::routing::{
    End, Failure, LabelRule, Place, Reason, Request, WantedLabel, Waypoint, WdmDemand,
};

/// What the leaf `rate-gbps` holds.
const MIN_RATE: Gbps = Gbps(0.001);
const MAX_RATE: Gbps = Gbps(100_000.0);

pub struct Translation {
    pub service: Arc<Service>,
    pub request: Request,
    /// The shortest that passes its hops. It is empty if there are none to pass.
    pub route: Vec<LinkId>,
    /// Why it is blocked, if its rate needs more carriers than its slots or any tunnel can hold.
    lack_of_slots: Option<Failure>,
    /// What has been left out or assumed.
    notes: Vec<String>,
}

/// The network that is `wanted`, or else the WDM one that has the ends of the first service.
pub fn network_for<'a>(
    state: &'a State,
    wanted: &NetworkRef,
    services: &[Service],
) -> Result<&'a Network, Failure> {
    let mut request = Request {
        layer: Some(Layer::Wdm),
        ..Request::default()
    };
    if let Some(first) = services.first() {
        request.source = End::at(&first.source);
        request.destination = End::at(&first.destination);
    }
    state.find_network(wanted, &request)
}

/// The carriers that a service's slots hold.
#[derive(Default)]
struct Carriers {
    /// Of those whose slot has an N, ascending.
    centres: Vec<i32>,
    unplaced: u16,
}

impl Carriers {
    /// A slot holds as many carriers of the width `m` as its M has room for. The first slot without
    /// an M holds all that are still `needed`.
    fn in_slots(slots: &[ServiceSlot], m: u16, needed: u16) -> Self {
        let stated = slots.iter().filter_map(|slot| Some(slot.m? / m));
        let mut missing = needed.saturating_sub(stated.fold(0, u16::saturating_add));
        let mut carriers = Self::default();
        for slot in slots {
            let count = match slot.m {
                Some(own) => own / m,
                None => std::mem::take(&mut missing),
            };
            let Some(n) = slot.n else {
                carriers.unplaced = carriers.unplaced.saturating_add(count);
                continue;
            };
            let count = i32::from(count);
            let centre = |index: i32| n + (2 * index + 1 - count) * i32::from(m);
            carriers.centres.extend((0..count).map(centre));
        }
        carriers.centres.sort_unstable();
        carriers
    }
}

impl Translation {
    /// `is_one_way` holds for a request that does not say which it is.
    pub fn of(
        topology: &Topology,
        design: Option<&Design>,
        service: Arc<Service>,
        is_one_way: bool,
    ) -> Result<Self, String> {
        let source = end(topology, &service.source)?;
        let destination = end(topology, &service.destination)?;
        let modes = modes(topology, design, &service)?;
        let m = service.spacing.map(m_for);
        // A slot is a multiple of 12.5 GHz wide, and a comb need not be.
        let is_off_grid = |spacing: &Hz| (width_of(1)..width_of(m_for(*spacing))).contains(spacing);
        let mut request = Request {
            source,
            destination,
            bidirectional: !service.is_one_way.unwrap_or(is_one_way),
            co_routed: true,
            rate: service.rate.filter(|rate| rate.0 > 0.0),
            setup_priority: service.priority,
            wdm: WdmDemand {
                modes: modes.iter().map(|mode| mode.name.clone()).collect(),
                tx_power: tx_power(design, &service, &modes),
                m,
                spacing: service.spacing.filter(is_off_grid),
                full_load: service.channels,
                ..WdmDemand::default()
            },
            ..Request::default()
        };
        request.forward.bounds[Metric::Hops] = service.max_links;

        let mut translation = Self {
            service,
            request,
            route: Vec::new(),
            lack_of_slots: None,
            notes: Vec::new(),
        };
        translation.keep_modes_that_fit(&modes);
        let first_mode = translation.request.wdm.modes.first();
        if let Some(mode) = first_mode.and_then(|name| topology.library().mode(name)) {
            translation.pin_slots(mode)?;
        }
        translation.keep_rate_in_range();
        translation.add_waypoints(topology)?;
        Ok(translation)
    }

    /// Gives the demand of its tunnel what the tunnel cannot say.
    pub fn complete(&self, demand: &mut Demand) {
        for path in &mut demand.paths {
            path.wdm.modes.clone_from(&self.request.wdm.modes);
            path.wdm.modes_in_order = !path.wdm.modes.is_empty();
        }
        demand.service = Some(self.service.clone());
        demand.year = self.service.year;
        demand.lacks_slots = self.lack_of_slots.is_some();
        demand.failure.clone_from(&self.lack_of_slots);
        demand.notes.clone_from(&self.notes);
        let one_way = || Request {
            bidirectional: false,
            ..self.request.clone()
        };
        if demand.route.is_none()
            && self.service.is_one_way.is_none()
            && shortest(&demand.topology, &one_way()).is_some()
        {
            let note = "its route has no way back, which a request needs unless --one-way is given";
            demand.notes.push(note.into());
        }
    }

    fn keep_rate_in_range(&mut self) {
        let Some(rate) = &mut self.request.rate else {
            return;
        };
        if *rate > MAX_RATE {
            let detail = format!("no tunnel carries more than {} Gbit/s", MAX_RATE.0);
            self.lack_of_slots = Some(Failure::new(Reason::NoResource, detail));
        }
        *rate = rate.max(MIN_RATE).min(MAX_RATE);
    }

    /// The M of the slot that one carrier takes.
    fn carrier_m(&self, mode: &Mode) -> u16 {
        self.request.wdm.m.unwrap_or(m_for(mode.slot_width)).max(1)
    }

    /// Where each of its slots has an M, those are all the spectrum that it may take.
    fn keep_modes_that_fit(&mut self, modes: &[Arc<Mode>]) {
        let widths: Option<Vec<u16>> = self.service.slots.iter().map(|slot| slot.m).collect();
        let (Some(widths @ [_, ..]), Some(rate)) = (widths.as_deref(), self.request.rate) else {
            return;
        };
        let fits = |mode: &&Arc<Mode>| {
            let own = self.carrier_m(mode);
            let held: usize = widths.iter().map(|m| usize::from(m / own)).sum();
            held >= mode.carriers_for(rate)
        };
        let fitting = modes.iter().filter(fits).map(|mode| mode.name.clone());
        let fitting: Vec<Name> = fitting.collect();
        if fitting.is_empty() {
            let detail = format!("its slots have too small an M for {} Gbit/s", rate.0);
            self.lack_of_slots = Some(Failure::new(Reason::NoResource, detail));
        } else {
            self.request.wdm.modes = fitting.into_iter().collect();
        }
    }

    fn pin_slots(&mut self, mode: &Mode) -> Result<(), String> {
        let slots = &self.service.slots;
        let own = self.carrier_m(mode);
        let request = &mut self.request;
        if let Some(m) = slots.iter().filter_map(|slot| slot.m).find(|m| *m < own) {
            return Err(format!(
                "M = {m} is less than the {own} that one carrier needs"
            ));
        }
        let needed = request.rate.map_or(1, |rate| mode.carriers_for(rate));
        let needed = u16::try_from(needed).unwrap_or(u16::MAX);
        let Carriers {
            mut centres,
            unplaced,
        } = Carriers::in_slots(slots, own, needed);

        let Some(&last) = centres.last() else {
            // An M that is wider than the rate needs is filled.
            if unplaced > needed && self.service.mode.is_some() {
                request.rate = Some(mode.rate.times(unplaced.into()));
            }
            return Ok(());
        };
        if unplaced > 0 {
            centres
                .extend((1..=i32::from(unplaced)).map(|index| last + 2 * index * i32::from(own)));
            let note = "the slot without an N is put just above those that have one";
            self.notes.push(note.into());
        }
        let m = (centres.len() > 1 || needed == 1).then_some(own);
        request.forward.labels.push(LabelRule {
            at: None,
            label: WantedLabel::Flexi { centres, m },
            excludes: false,
            direction: Direction::Forward,
        });

        Ok(())
    }

    fn add_waypoints(&mut self, topology: &Topology) -> Result<(), String> {
        let request = &mut self.request;
        let ends = [&request.source, &request.destination].map(|end| Place::Node(end.node.clone()));
        let include = &mut request.forward.include;
        for hop in &self.service.includes {
            let name = &hop.name;
            match place(topology, name) {
                Some(place) if ends.contains(&place) => {}
                Some(place) if include.last().is_some_and(|last| last.place == place) => {}
                // GNPy's "strict" means that the hop cannot be given up, not that it comes next.
                Some(place) => include.push(Waypoint {
                    place,
                    strict: false,
                }),
                None if hop.is_loose => {
                    let note =
                        format!("the loose hop {name:?} is not in the network, and is left out");
                    self.notes.push(note);
                }
                None => return Err(format!("the strict hop {name:?} is not in the network")),
            }
        }
        if include.is_empty() {
            return Ok(());
        }
        match shortest(topology, request) {
            Some(route) => self.route = route,
            None if self.service.has_only_loose_hops() => {
                request.forward.include.clear();
                self.notes
                    .push("no route passes its loose hops, so they are left out".into());
            }
            None => {}
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wide_slot_holds_carriers_side_by_side_around_its_centre() {
        let slots = [
            ServiceSlot {
                n: Some(0),
                m: Some(12),
            },
            ServiceSlot { n: None, m: None },
        ];
        let carriers = Carriers::in_slots(&slots, 4, 5);
        assert_eq!(carriers.centres, [-8, 0, 8]);
        assert_eq!(carriers.unplaced, 2);
    }
}
