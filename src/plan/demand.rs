//! A GNPy service as a routing request.

use std::sync::Arc;

use super::options::Options;
use crate::control::{Network, NetworkRef, State};
use crate::hints::did_you_mean;
use crate::import::{Faults, Service, Study};
use crate::internals::network::Direction;
use crate::network::{Layer, Name, Topology, m_for};
use crate::physics::{Gbps, Mode};
use crate::routing::{End, LabelRule, Place, Request, WantedLabel, Waypoint};

pub struct Demand<'a> {
    pub service: &'a Service,
    pub request: Request,
    pub notes: Vec<String>,
}

impl Demand<'_> {
    /// Whether it has hops to pass, all of which may be given up.
    pub fn can_drop_hops(&self) -> bool {
        let mut hops = self.service.includes.iter();
        !self.request.forward.include.is_empty() && hops.all(|(_, is_loose)| *is_loose)
    }

    pub fn has_fixed_centre(&self) -> bool {
        self.service.slots.iter().any(|(n, _)| n.is_some())
    }
}

pub fn read_all<'a>(
    state: &'a State,
    study: &Study,
    services: &'a [Service],
    options: Options,
    faults: &Faults,
) -> Option<(&'a Network, Vec<Demand<'a>>)> {
    let [source, destination] = services
        .first()
        .map(|first| first.ends.each_ref().map(|end| End::at(end)))
        .unwrap_or_default();
    let first = Request {
        source,
        destination,
        layer: Some(Layer::Wdm),
        ..Request::default()
    };
    let network = state
        .find_network(&NetworkRef::default(), &first)
        .map_err(|failure| faults.error("the network", failure))
        .ok()?;
    let read = |service: &'a Service| {
        read(&network.topology, study, service, options)
            .map_err(|cause| faults.error(&service.place, cause))
            .ok()
    };
    let demands: Vec<_> = services.iter().filter_map(read).collect();
    (!faults.has_errors()).then_some((network, demands))
}

fn read<'a>(
    topology: &Topology,
    study: &Study,
    service: &'a Service,
    options: Options,
) -> Result<Demand<'a>, String> {
    let end = |name: &String| {
        let known = || {
            topology
                .blueprint
                .nodes
                .values()
                .flat_map(|node| node.aliases.iter().chain([&node.name]))
                .map(|name| &**name)
        };
        let node = topology.find_node(name).ok_or_else(|| {
            format!(
                "the network has no node {name:?}{}",
                did_you_mean(name, known())
            )
        })?;
        Ok::<_, String>(End::at(&topology.node(node).name))
    };
    let (source, destination, modes) = (
        end(&service.ends[0])?,
        end(&service.ends[1])?,
        modes(topology, service)?,
    );
    let (bidirectional, gbps) = (
        service.bidirectional || options.bidirectional,
        service.gbps.filter(|gbps| *gbps > 0.0),
    );
    let mut demand = Demand {
        service,
        request: Request {
            source,
            destination,
            bidirectional,
            co_routed: true,
            rate: gbps.map(Gbps),
            ..Request::default()
        },
        notes: Vec::new(),
    };
    let (wdm, (reference, library_tx_power)) = (&mut demand.request.wdm, study.powers);
    let has_own_power = modes.iter().all(|mode| mode.tx_limits.max.is_some());
    let asked = match service.mode {
        Some(_) => service.tx_power.or(library_tx_power
            .or(service.power)
            .filter(|_| !has_own_power)),
        None => Some(service.power.unwrap_or(reference)).filter(|_| !has_own_power),
    };
    wdm.tx_power = asked.filter(|power| {
        modes
            .iter()
            .any(|mode| (mode.tx_power - *power).0.abs() > 1e-6)
    });
    (wdm.modes, wdm.modes_in_order) = (modes.iter().map(|mode| mode.name.clone()).collect(), true);
    wdm.m = service.spacing.map(m_for);
    wdm.full_load = service.channels;
    demand.request.forward.objective = options.preference.objective();
    pin_slots(&mut demand, &modes[0])?;
    add_waypoints(topology, &mut demand)?;
    Ok(demand)
}

/// The mode that is named, or else those that fit the spacing: by symbol rate, then by bit rate.
fn modes(topology: &Topology, service: &Service) -> Result<Vec<Arc<Mode>>, String> {
    let (all, kind) = (&topology.library().modes, &service.transceiver);
    let format_of = |mode: &'_ Mode| {
        mode.name
            .strip_prefix(kind.as_str())
            .and_then(|rest| rest.strip_prefix('/'))
            .map(str::to_owned)
    };
    let mut own: Vec<(String, &Arc<Mode>)> = all
        .iter()
        .filter_map(|mode| Some((format_of(mode)?, mode)))
        .collect();
    if own.is_empty() {
        return Err(format!(
            "the library has no transceiver {kind:?}{}",
            did_you_mean(
                kind,
                all.iter().filter_map(|mode| mode.name.split('/').next())
            )
        ));
    }
    if let Some(wanted) = &service.mode {
        let found = own
            .iter()
            .find(|(format, _)| format == wanted)
            .map(|(_, mode)| vec![Arc::clone(mode)]);
        return found.ok_or_else(|| {
            format!(
                "transceiver {kind:?} has no mode {wanted:?}{}",
                did_you_mean(wanted, own.iter().map(|(format, _)| format.as_str()))
            )
        });
    }
    // Where none fits, routing says by how much.
    let fits = |mode: &Mode| {
        service
            .spacing
            .is_none_or(|spacing| mode.slot_width.0 <= spacing.0 + 1.0)
    };
    if own.iter().any(|(_, mode)| fits(mode)) {
        own.retain(|(_, mode)| fits(mode));
    }
    own.sort_by(|(_, a), (_, b)| {
        b.symbol_rate
            .0
            .total_cmp(&a.symbol_rate.0)
            .then(b.rate.0.total_cmp(&a.rate.0))
    });
    Ok(own.into_iter().map(|(_, mode)| mode.clone()).collect())
}

/// A slot of GNPy holds as many carriers as its M has room for.
fn pin_slots(demand: &mut Demand<'_>, mode: &Mode) -> Result<(), String> {
    let (slots, request) = (&demand.service.slots, &mut demand.request);
    let own = request.wdm.m.unwrap_or(m_for(mode.slot_width)).max(1);
    let needed = request.rate.map_or(1, |gbps| {
        mode.carriers_for(gbps).try_into().unwrap_or(u16::MAX)
    });
    if let Some(m) = slots.iter().find_map(|(_, m)| m.filter(|m| *m < own)) {
        return Err(format!(
            "M = {m} is less than the {own} that one carrier needs"
        ));
    }
    let stated: u16 = slots
        .iter()
        .filter_map(|(_, m)| *m)
        .fold(0, |sum, m| sum.saturating_add(m / own));
    let (mut open, mut centres, mut unplaced) = (needed.saturating_sub(stated), Vec::new(), 0u16);
    for (n, m) in slots {
        let count = m.map_or_else(|| std::mem::take(&mut open), |m| m / own);
        match n {
            Some(n) => centres.extend(
                (0..i32::from(count))
                    .map(|index| n + (2 * index + 1 - i32::from(count)) * i32::from(own)),
            ),
            None => unplaced = unplaced.saturating_add(count),
        }
    }
    centres.sort_unstable();
    if let Some(last) = centres.last().copied() {
        centres.extend((1..=i32::from(unplaced)).map(|index| last + 2 * index * i32::from(own)));
        demand.notes.extend(
            (unplaced > 0)
                .then(|| "the slot without an N is put just above those that have one".into()),
        );
        let m = (centres.len() > 1 || needed == 1).then_some(own);
        request.forward.labels.push(LabelRule {
            at: None,
            label: WantedLabel::Flexi { centres, m },
            excludes: false,
            direction: Direction::Forward,
        });
        request.wdm.labels_override_tuning = true;
    } else if unplaced > needed && demand.service.mode.is_some() {
        request.rate = Some(mode.rate.times(unplaced.into()));
    }
    Ok(())
}

fn add_waypoints(topology: &Topology, demand: &mut Demand<'_>) -> Result<(), String> {
    let request = &mut demand.request;
    for (name, is_loose) in &demand.service.includes {
        let is_end = |place: &Place| matches!(place, Place::Node(node) if *node == request.source.node || *node == request.destination.node);
        match place(topology, name) {
            Some(place)
                if is_end(&place)
                    || request
                        .forward
                        .include
                        .last()
                        .is_some_and(|last| last.place == place) => {}
            // GNPy's "strict" means that the hop cannot be given up, not that it comes next.
            Some(place) => request.forward.include.push(Waypoint {
                place,
                strict: false,
            }),
            None if *is_loose => demand.notes.push(format!(
                "the loose hop {name:?} is not in the network, and is left out"
            )),
            None => return Err(format!("the strict hop {name:?} is not in the network")),
        }
    }
    Ok(())
}

/// A node, an element of a line, or a town that has only amplifiers or splices.
fn place(topology: &Topology, name: &str) -> Option<Place> {
    let links = |is_it: &dyn Fn(&str) -> bool| {
        let all = topology.link_ids().map(|id| topology.link(id));
        let with_it = all.filter(|link| {
            link.line
                .iter()
                .flat_map(|line| &line.elements)
                .any(|element| element.uid.as_deref().is_some_and(is_it))
        });
        Some(with_it.map(|link| link.name.clone()).collect::<Vec<Name>>())
            .filter(|names| !names.is_empty())
            .map(Place::Links)
    };
    let is_in_town = |uid: &str| {
        uid.split_once(" in ")
            .and_then(|(_, rest)| rest.strip_prefix(name))
            .is_some_and(|rest| rest.is_empty() || rest.starts_with(" to "))
    };
    let is_part = |uid: &str| {
        uid.strip_prefix(name)
            .is_some_and(|rest| rest.starts_with("_("))
    };
    let node = topology
        .find_node(name)
        .map(|node| Place::Node(topology.node(node).name.clone()));
    node.or_else(|| links(&|uid| uid == name || is_part(uid)))
        .or_else(|| links(&is_in_town))
}
