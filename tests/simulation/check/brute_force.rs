//! Every way in which one path could be set up: all routes, modes, regenerators and slots.
//!
//! It leaves out what it cannot be sure of, such as a margin that is nearly zero. After a converter
//! it tries only the lowest free slot. So a way that it finds proves that there is one, and finding
//! none proves nothing.

use std::collections::BTreeSet;
use std::sync::Arc;

use lightpath::internals::network::{
    self, Claim, Connection, Granularity, Grid, Label, LinkId, NodeClaim, OduLabel, Optical,
    Placed, Route, Signal, Slot, Topology,
};
use lightpath::internals::physics::Db;

use super::constraints::{Steering, could_be_set_up, reserved_gbps, size_of, slots_needed};
use super::exclusive::{clash, regenerators_in_use};
use super::neighbours::{lit, spare};
use super::scene::{Lsp, Scene, Way};
use crate::model::{Mode, OTN, Odu, SLOT, Tunnel, WDM};

pub struct Search<'a> {
    pub scene: &'a Scene,
    pub name: &'a str,
    pub spec: &'a Tunnel,
    pub path: &'a str,
    pub min_gbps: Option<u32>,
    /// The LSPs that are in the way.
    pub held: Vec<(&'a str, &'a Lsp)>,
    /// What else the way must satisfy.
    pub suits: &'a dyn Fn(&Way) -> bool,
}

/// Carriers of one mode, side by side.
#[derive(Clone, Copy)]
struct Light {
    mode: Mode,
    carriers: i32,
}

impl Search<'_> {
    pub fn find(&self) -> Option<Way> {
        let topology = self
            .scene
            .topology(if self.spec.odu.is_some() { OTN } else { WDM });
        let steering = Steering::of(self.spec, self.path);
        let mut open = vec![Vec::<LinkId>::new()];
        while let Some(links) = open.pop() {
            let nodes: Vec<char> = links
                .iter()
                .map(|link| topology.link(*link).to.chars().next().unwrap())
                .collect();
            let here = nodes.last().copied().unwrap_or(self.spec.source);
            if here == self.spec.destination {
                let is_steered = !links.is_empty()
                    && steering
                        .via
                        .is_none_or(|via| via == self.spec.source || nodes.contains(&via));
                if let Some(way) = is_steered
                    .then(|| self.on_route(topology, &links))
                    .flatten()
                {
                    return Some(way);
                }
                continue;
            }
            for link in topology.link_ids() {
                let own = topology.link(link);
                let to = own.to.chars().next().unwrap();
                let is_up = self.scene.is_link_up(topology.name(), &own.name);
                if own.from.starts_with(here)
                    && to != self.spec.source
                    && !nodes.contains(&to)
                    && is_up
                {
                    open.push([&links[..], &[link]].concat());
                }
            }
        }
        None
    }

    fn on_route(&self, topology: &Topology, links: &[LinkId]) -> Option<Way> {
        let back = links
            .iter()
            .rev()
            .map(|link| topology.edge(*link).reverse)
            .collect::<Option<Vec<_>>>();
        let back = if self.spec.is_bidirectional {
            Some(back?)
        } else {
            None
        };
        let claims = |claim: Claim| {
            let source = topology.edge(links[0]).from;
            self.spec
                .takes_terminal
                .then_some(NodeClaim {
                    node: source,
                    claim,
                })
                .into_iter()
                .collect()
        };
        let accept = |connection: Connection| {
            let way = Way::of(self.name, &Arc::new(connection), topology);
            self.is_feasible(&way).then_some(way)
        };
        if let Some(odu) = self.spec.odu {
            let reverse = match &back {
                Some(back) => Some(self.odu_route(topology, back, odu)?),
                None => None,
            };
            return accept(Connection {
                forward: self.odu_route(topology, links, odu)?,
                reverse,
                claims: claims(Claim::ClientPort("client".into())),
            });
        }
        let site_sets = if self.spec.regenerates {
            1 << (links.len() - 1)
        } else {
            1
        };

        for mode in self
            .scene
            .model
            .config
            .modes
            .keys()
            .filter(|mode| self.spec.mode.is_none_or(|wanted| wanted == **mode))
        {
            let gbps = self.spec.gbps.max(self.min_gbps);
            let carriers = gbps.map_or(1, |gbps| gbps.div_ceil(mode.gbps())) as i32;
            for sites in 0..site_sets {
                let is_site = |at: usize| at > 0 && sites >> (at - 1) & 1 == 1;
                let signal = Light {
                    mode: *mode,
                    carriers,
                };
                for firsts in self.first_slices(topology, links, signal, &is_site) {
                    let found = accept(Connection {
                        claims: claims(Claim::Transponder {
                            id: [1].into(),
                            carriers: carriers as u16,
                        }),
                        ..self.connection(topology, links, signal, &firsts, &is_site)
                    });
                    if found.is_some() {
                        return found;
                    }
                }
            }
        }
        None
    }

    /// The choices of a first slice on each link: every slot from end to end, and with conversion
    /// every slot on the first segment, followed by the lowest that is free on each other one.
    fn first_slices(
        &self,
        topology: &Topology,
        links: &[LinkId],
        signal: Light,
        is_site: &dyn Fn(usize) -> bool,
    ) -> Vec<Vec<i32>> {
        let in_band = |links: &[LinkId]| {
            let config = &self.scene.model.config;
            let slots = |link: &LinkId| config.links[&*topology.link(*link).name].slots;
            0..=SLOT * (i32::from(links.iter().map(slots).min().unwrap()) - signal.carriers)
        };
        let unconverted = in_band(links).map(|first| vec![first; links.len()]);
        let mut choices: Vec<Vec<i32>> = unconverted.collect();
        let mut bounds: Vec<usize> = (0..links.len()).filter(|at| is_site(*at)).collect();
        if !self.spec.converts || bounds.is_empty() {
            return choices;
        }
        bounds.push(links.len());
        let lowest_free = |ends: &[usize]| {
            let segment = &links[ends[0]..ends[1]];
            let mut firsts = in_band(segment).map(|first| vec![first; segment.len()]);
            firsts.find(|firsts| {
                let connection = self.connection(topology, segment, signal, firsts, &|_| false);
                let way = Way::of(self.name, &Arc::new(connection), topology);
                !self.held.iter().any(|(_, lsp)| clash(&way, &lsp.way))
            })
        };
        let later: Option<Vec<Vec<i32>>> = bounds.windows(2).map(lowest_free).collect();
        if let Some(later) = later {
            let converted = |first| [vec![first; bounds[0]], later.concat()].concat();
            choices.extend(in_band(&links[..bounds[0]]).map(converted));
        }
        choices
    }

    /// It claims nothing.
    fn connection(
        &self,
        topology: &Topology,
        links: &[LinkId],
        signal: Light,
        firsts: &[i32],
        is_site: &dyn Fn(usize) -> bool,
    ) -> Connection {
        let reverse = || {
            let back = links.iter().rev().map(|link| topology.edge(*link).reverse);
            let back: Vec<LinkId> = back.flatten().collect();
            let firsts: Vec<i32> = firsts.iter().rev().copied().collect();
            self.light(&back, signal, &firsts, &|at| {
                at > 0 && is_site(links.len() - at)
            })
        };
        Connection {
            forward: self.light(links, signal, firsts, is_site),
            reverse: self.spec.is_bidirectional.then(reverse),
            claims: Vec::new(),
        }
    }

    fn light(
        &self,
        links: &[LinkId],
        Light { mode, carriers }: Light,
        firsts: &[i32],
        is_site: &dyn Fn(usize) -> bool,
    ) -> Route {
        let placed = |at: usize, carrier: i32| {
            let centre = firsts[at] + SLOT * carrier + SLOT / 2;
            Placed {
                centre,
                slot: Slot { n: centre, m: 4 },
                grid: Grid::Flexi,
            }
        };
        let hop = |(at, link): (usize, &LinkId)| network::Hop {
            link: *link,
            label: Label::Carriers((0..carriers).map(|carrier| placed(at, carrier)).collect()),
            regenerated: is_site(at),
        };
        let signal = Signal::Optical(Optical {
            mode: Some(mode.name().into()),
            m: 4,
            guard: 2 * u16::from(self.spec.has_guard_band),
            delta_power: Db(self.spec.delta_power_db.into()),
            ..Optical::default()
        });
        Route {
            signal,
            hops: links.iter().enumerate().map(hop).collect(),
        }
    }

    /// With the lowest free slots and port number on each link.
    fn odu_route(&self, topology: &Topology, links: &[LinkId], odu: Odu) -> Option<Route> {
        let hop = |link: &LinkId| {
            let name = &*topology.link(*link).name;
            let (total, is_oducn) = size_of(self.scene, name);
            let in_otn = self.held.iter().filter(|(_, lsp)| lsp.way.network == OTN);
            let others: Vec<_> = in_otn
                .flat_map(|(_, lsp)| lsp.way.hops())
                .filter(|hop| hop.link == name)
                .collect();
            let taken: BTreeSet<i32> = others
                .iter()
                .flat_map(|hop| hop.units.iter().copied())
                .collect();
            let needed = slots_needed(odu, total, is_oducn)? as usize;
            let slots: Vec<i32> = (1..=total as i32)
                .filter(|slot| !taken.contains(slot))
                .take(needed)
                .collect();
            let ports = if is_oducn { total / 2 } else { total } as u16;
            let tpn = (1..=ports).find(|tpn| others.iter().all(|hop| hop.tpn != Some(*tpn)))?;
            let granularity = if is_oducn {
                Granularity::G5
            } else {
                Granularity::G1_25
            };
            let label = OduLabel {
                tpn,
                granularity,
                slots: slots.iter().copied().collect(),
            };
            (slots.len() == needed).then(|| network::Hop {
                link: *link,
                label: Label::Odu(Arc::new(label)),
                regenerated: false,
            })
        };
        let signal = Signal::Odu(
            network::Odu::FIXED
                .into_iter()
                .find(|own| own.name() == odu.name())?,
        );
        Some(Route {
            signal,
            hops: links.iter().map(hop).collect::<Option<_>>()?,
        })
    }

    fn is_feasible(&self, way: &Way) -> bool {
        let is_in_the_way = |(name, lsp): &(&str, &Lsp)| {
            // The paths of one tunnel share its terminal.
            let mut own = lsp.way.clone();
            if *name == self.name {
                Arc::make_mut(&mut own.connection).claims.clear();
            }
            clash(way, &own)
        };
        !self.held.iter().any(|held| {
            if held.0 == self.name {
                is_in_the_way(held)
            } else {
                clash(way, &held.1.way)
            }
        }) && self.has_regenerators(way)
            && (self.suits)(way)
            && could_be_set_up(self.scene, self.spec, self.path, way).is_ok()
            && (way.network == OTN
                || (self.has_clear_margin(way) && self.has_bandwidth(way) && self.is_harmless(way)))
    }

    fn has_clear_margin(&self, way: &Way) -> bool {
        self.scene.margin(way) > f64::from(self.spec.margin_db) + 0.01
    }

    fn has_regenerators(&self, way: &Way) -> bool {
        self.scene.model.config.nodes.iter().all(|(name, node)| {
            let needed = way.regenerators_at(*name);
            needed == 0
                || regenerators_in_use(self.held.iter().copied(), *name) + needed
                    <= node.regenerators.into()
        })
    }

    fn has_bandwidth(&self, way: &Way) -> bool {
        way.hops().all(|hop| {
            let is_there = |lsp: &Lsp| {
                lsp.way.network == WDM && lsp.way.hops().any(|own| own.link == hop.link)
            };
            let others = self.held.iter().filter(|(_, lsp)| is_there(lsp));
            // No LSP is set up for more than it carries, whatever its configuration says now.
            let reserved: u32 = others
                .map(|(_, lsp)| reserved_gbps(&Tunnel::default(), &lsp.way))
                .sum();
            let most = self.scene.model.config.links[&hop.link].max_gbps;
            most.is_none_or(|most| reserved + reserved_gbps(self.spec, way) <= most)
        })
    }

    /// Whether it and all beside it would have what they need, even with every reservation lit.
    fn is_harmless(&self, way: &Way) -> bool {
        let on_its_links = |lsp: &Lsp| {
            lsp.way.network == WDM && lsp.way.hops().any(|a| way.hops().any(|b| a.link == b.link))
        };
        // Admission counts the calibration among channels of mixed powers, and the live GSNR does not.
        let power = |way: &Way| {
            way.connection
                .forward
                .optical()
                .map(|optical| optical.delta_power)
        };
        let mut others = self.scene.lsps().filter(|(_, lsp)| lsp.way.network == WDM);
        if self.scene.topology(WDM).ageing().is_calibrated
            && others.any(|(_, lsp)| power(&lsp.way) != power(way))
        {
            return false;
        }
        let is_held = |name: &str, lsp: &Lsp| {
            self.held
                .iter()
                .any(|(other, own)| *other == name && own.id == lsp.id)
        };
        // Those that are to leave are taken to stay on all but the newcomer's links.
        let elsewhere = self
            .scene
            .lsps()
            .filter(|(name, lsp)| is_held(name, lsp) || !clash(way, &lsp.way));
        let ledger = lit([(self.name, way)]
            .into_iter()
            .chain(elsewhere.map(|(name, lsp)| (name, &lsp.way))));
        let is_safe = |way: &Way, margin_db: u8| {
            spare(self.scene, &ledger, way, margin_db).is_none_or(|spare| spare > 0.05)
        };
        let margin_of = |name: &str, lsp: &Lsp| {
            let own = self.scene.tunnels[name]
                .status
                .lsps()
                .find(|own| own.id == lsp.id);
            own.unwrap().margin.0 as u8
        };
        let mut neighbours = self.held.iter().filter(|(_, lsp)| on_its_links(lsp));
        is_safe(way, self.spec.margin_db)
            && neighbours.all(|(name, lsp)| is_safe(&lsp.way, margin_of(name, lsp)))
    }
}
