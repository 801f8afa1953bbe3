//! A GNPy service as a routing request.

use std::sync::Arc;

use super::modes::{modes, tx_power};
use super::options::Options;
use super::places::{end, place};
use crate::control::{Network, NetworkRef, State};
use crate::import::{Design, Service, ServiceSlot};
use crate::network::{Direction, Layer, Metric, Name, Topology, m_for, width_of};
use crate::physics::{Hz, Mode};
use crate::routing::{
    Constraints, End, Failure, LabelRule, Place, Reason, Request, WantedLabel, Waypoint, WdmDemand,
};

#[derive(Clone)]
pub struct Demand<'a> {
    pub service: &'a Service,
    /// The network, with its amplifiers as they are set for this request.
    pub topology: Arc<Topology>,
    pub request: Request,
    /// Why it is blocked, if its slots hold fewer carriers than its rate needs in any mode.
    pub lack_of_slots: Option<Failure>,
    /// What has been left out or assumed.
    pub notes: Vec<String>,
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

impl<'a> Demand<'a> {
    pub fn read(
        topology: &Arc<Topology>,
        design: Option<&Design>,
        service: &'a Service,
        options: Options,
    ) -> Result<Self, String> {
        let source = end(topology, &service.source)?;
        let destination = end(topology, &service.destination)?;
        let modes = modes(topology, design, service)?;
        let m = service.spacing.map(m_for);
        // A slot is a multiple of 12.5 GHz wide, and a comb need not be.
        let is_off_grid = |spacing: &Hz| (width_of(1)..width_of(m_for(*spacing))).contains(spacing);
        let mut request = Request {
            source,
            destination,
            bidirectional: service.bidirectional || options.bidirectional,
            co_routed: true,
            rate: service.rate.filter(|rate| rate.0 > 0.0),
            setup_priority: service.priority,
            wdm: WdmDemand {
                modes: modes.iter().map(|mode| mode.name.clone()).collect(),
                modes_in_order: !modes.is_empty(),
                tx_power: tx_power(design, service, &modes),
                m,
                spacing: service.spacing.filter(is_off_grid),
                full_load: service.channels,
                ..WdmDemand::default()
            },
            ..Request::default()
        };
        request.forward.bounds[Metric::Hops] = service.max_links;

        let mut demand = Self {
            service,
            topology: topology.clone(),
            request,
            lack_of_slots: None,
            notes: Vec::new(),
        };
        demand.keep_modes_that_fit(&modes);
        if let Some(mode) = demand.first_mode().cloned() {
            demand.pin_slots(&mode)?;
        }
        demand.add_waypoints(topology)?;
        Ok(demand)
    }

    /// The request as far as the graph alone decides it.
    pub fn bare_request(&self) -> Request {
        let request = &self.request;
        let forward = Constraints {
            include: request.forward.include.clone(),
            bounds: request.forward.bounds,
            ..Constraints::default()
        };
        Request {
            source: request.source.clone(),
            destination: request.destination.clone(),
            bidirectional: request.bidirectional,
            co_routed: true,
            forward,
            ..Request::default()
        }
    }

    /// The one that it would like best, if it names any.
    pub fn first_mode(&self) -> Option<&Arc<Mode>> {
        self.topology
            .library()
            .mode(self.request.wdm.modes.first()?)
    }

    /// Whether it has hops to pass, all of which may be given up.
    pub fn can_drop_hops(&self) -> bool {
        let mut hops = self.service.includes.iter();
        !self.request.forward.include.is_empty() && hops.all(|hop| hop.is_loose)
    }

    pub fn has_fixed_centre(&self) -> bool {
        self.service.slots.iter().any(|slot| slot.n.is_some())
    }

    /// Where each of its slots has an M, those are all the spectrum that it may take.
    fn keep_modes_that_fit(&mut self, modes: &[Arc<Mode>]) {
        let widths: Option<Vec<u16>> = self.service.slots.iter().map(|slot| slot.m).collect();
        let (Some(widths @ [_, ..]), Some(rate)) = (widths.as_deref(), self.request.rate) else {
            return;
        };
        let fits = |mode: &&Arc<Mode>| {
            let own = self.request.wdm.m.unwrap_or(m_for(mode.slot_width)).max(1);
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
        let request = &mut self.request;
        let own = request.wdm.m.unwrap_or(m_for(mode.slot_width)).max(1);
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
        request.wdm.labels_override_tuning = true;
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
