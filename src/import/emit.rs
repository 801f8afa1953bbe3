//! A designed graph as the nodes and links of a network's configuration.

use std::collections::HashMap;
use std::net::Ipv4Addr;

use super::elements::{Element, Kind, Setting, Span};
use super::emit_equipment::if_any;
use super::graph::{Chain, Graph, GraphNode};
use super::roadm::{RoadmParams, RoadmProfile};
use crate::network::{Location, PerEnd, Side};
use crate::physics::{Db, Levelling, PassageKind, PumpDirection};
use crate::tree::{Out, yang};

pub const FIRST_TE_ID: Ipv4Addr = Ipv4Addr::new(10, 0, 0, 1);

/// A chain with the names that it gets.
struct NamedLink<'a> {
    chain: &'a Chain,
    id: String,
    ports: PerEnd<String>,
}

/// One end of a link, at its node.
#[derive(Clone, Copy)]
struct LinkEnd<'a> {
    link: &'a NamedLink<'a>,
    side: Side,
}

impl<'a> LinkEnd<'a> {
    fn port(self) -> &'a str {
        &self.link.ports[self.side]
    }
}

fn named_links(graph: &Graph) -> Vec<NamedLink<'_>> {
    let mut chains: Vec<&Chain> = graph.chains.iter().collect();
    chains.sort_by_key(|chain| (chain.from, chain.to, chain.number));
    let links = chains.into_iter().map(|chain| {
        let port = |toward: usize| format!("to {}{}", graph.nodes[toward].uid, chain.suffix());
        NamedLink {
            chain,
            id: chain.link_id(&graph.nodes),
            ports: PerEnd {
                source: port(chain.to),
                destination: port(chain.from),
            },
        }
    });
    links.collect()
}

pub fn write_graph(out: Out<'_, yang::Network>, graph: &Graph) {
    let links = named_links(graph);
    let mut ends_at = vec![Vec::new(); graph.nodes.len()];
    for link in &links {
        for side in Side::BOTH {
            ends_at[link.chain.node(side)].push(LinkEnd { link, side });
        }
    }

    let nodes = NodeWriter::of(graph);
    for (at, node) in graph.nodes.iter().enumerate() {
        let te_id = Ipv4Addr::from(FIRST_TE_ID.to_bits() + at as u32);
        out.node()
            .push(|out| nodes.write(out, node, te_id, &ends_at[at]));
    }
    out.link()
        .extend(&links, |out, link| write_link(out, link, graph));
}

/// What must be known of all nodes to write one.
struct NodeWriter<'a> {
    /// How many nodes have each uid or city.
    bearers: HashMap<&'a str, usize>,
    has_map: bool,
}

impl<'a> NodeWriter<'a> {
    fn of(graph: &'a Graph) -> Self {
        let mut bearers = HashMap::new();
        for node in &graph.nodes {
            for name in node.site.city.iter().chain([&node.uid]) {
                *bearers.entry(name.as_str()).or_default() += 1;
            }
        }
        // GNPy writes zeros for a place that it does not know.
        let mut places = graph.nodes.iter().filter_map(|node| node.site.location);
        let has_map = places.any(|place| place != Location::default());
        Self { bearers, has_map }
    }

    fn write(
        &self,
        out: Out<'_, yang::Node>,
        node: &GraphNode,
        te_id: Ipv4Addr,
        ends: &[LinkEnd<'_>],
    ) {
        out.node_id().set(node.uid.as_str());
        out.te_node_id().set(te_id.to_string());

        let is_unique =
            |city: &&String| self.bearers[city.as_str()] == 1 && !node.transceivers.contains(city);
        let aliases = node
            .transceivers
            .iter()
            .chain(node.site.city.as_ref().filter(is_unique));
        out.alias().set_all(aliases.map(String::as_str));
        if let Some(place) = node.site.location
            && self.has_map
        {
            out.location().latitude().set(place.latitude);
            out.location().longitude().set(place.longitude);
        }
        out.termination_point()
            .extend(ends, |port, end| port.tp_id().set(end.port()));
        if let Some(params) = &node.site.roadm {
            write_roadm(out.roadm(), params);
            write_passages(out.roadm(), node, params, ends);
        } else {
            // Light never passes through a transceiver.
            let attributes = out.te().te_node_attributes();
            attributes.connectivity_matrices().is_allowed().set(false);
        }
    }
}

fn write_levelling(out: Out<'_, yang::AnyLevelled>, levelling: Levelling) {
    match levelling {
        Levelling::Power(power) => out.target_power().set(power.0),
        Levelling::PerSymbolRate(density) => out.target_power_per_symbol_rate().set(density),
        Levelling::PerSlotWidth(density) => out.target_power_per_slot_width().set(density),
    }
}

fn write_roadm(out: Out<'_, yang::Roadm>, params: &RoadmParams) {
    out.create();
    if let Some(levelling) = params.levelling {
        write_levelling(out.widen(), levelling);
    }
    out.add_drop_osnr().set(params.add_drop_osnr);
    out.pmd().set(params.pmd_ps.and_then(if_any));
    out.pdl().set(params.pdl.and_then(if_any));
    out.profile().extend(&params.profiles, write_profile);
}

fn write_profile(out: Out<'_, yang::Profile>, profile: &RoadmProfile) {
    out.id().set(profile.id);
    out.kind().set(match profile.kind {
        PassageKind::Add => "add",
        PassageKind::Drop => "drop",
        PassageKind::Express => "express",
    });
    out.band().extend(&profile.bands, |out, own| {
        out.lower_frequency().set(own.band.low.thz());
        out.upper_frequency().set(own.band.high.thz());
        out.max_loss().set(own.max_loss);
        out.osnr().set(own.osnr);
        out.pmd().set(own.pmd_ps);
        out.pdl().set(own.pdl);
    });
}

/// A degree is the element next to the ROADM, or one of its transceivers, which has no port.
fn write_passages(
    out: Out<'_, yang::Roadm>,
    node: &GraphNode,
    params: &RoadmParams,
    ends: &[LinkEnd<'_>],
) {
    let port = |degree: &String, side: Side| {
        let is_it =
            |end: &&LinkEnd<'_>| end.side == side && end.link.chain.degree(side) == Some(degree);
        ends.iter().find(is_it).map(|end| end.port())
    };
    let mut index = 0u32;
    for passage in &params.passages {
        let from = port(&passage.from, Side::Destination);
        let to = port(&passage.to, Side::Source);
        let knows_from = from.is_some() || node.has_transceiver(&passage.from);
        let knows_to = to.is_some() || node.has_transceiver(&passage.to);
        if knows_from && knows_to {
            index += 1;
            out.passage().update(index, |out| {
                out.from_tp().set(from);
                out.to_tp().set(to);
                out.profile().set(passage.profile);
            });
        }
    }
}

fn write_link(out: Out<'_, yang::Link>, link: &NamedLink<'_>, graph: &Graph) {
    let nodes = &graph.nodes;
    let NamedLink { chain, id, ports } = link;
    let from = &nodes[chain.from];
    out.link_id().set(id.as_str());
    out.source().source_node().set(from.uid.as_str());
    out.source().source_tp().set(ports.source.as_str());
    out.destination()
        .dest_node()
        .set(nodes[chain.to].uid.as_str());
    out.destination().dest_tp().set(ports.destination.as_str());
    let metres = chain.length_km() * 1e3;
    let attributes = out.te().te_link_attributes();
    attributes.te_default_metric().set(metres);
    attributes
        .te_srlgs()
        .value()
        .set_all(chain.srlgs.iter().copied());

    out.line().create();
    out.line()
        .patch_cord()
        .set(graph.is_patch(chain).then_some(true));
    let of_roadm = from.site.roadm.as_ref().and_then(|roadm| roadm.levelling);
    if let Some(own) = chain.degree_levelling(from)
        && Some(own) != of_roadm
    {
        write_levelling(out.line().widen(), own);
    }
    for (index, element) in (1u32..).zip(&chain.elements) {
        out.line()
            .element()
            .update(index, |out| write_element(out, element));
    }
}

fn write_element(out: Out<'_, yang::Element>, element: &Element) {
    out.uid().set(element.uid.as_str());
    match &element.kind {
        Kind::Span(span) => write_fiber(out.fiber(), span),
        Kind::Amplifier(site) => {
            for setting in &site.settings {
                if site.is_multiband {
                    out.band_amplifier()
                        .push(|out| write_amplifier(out.widen(), setting));
                } else {
                    write_amplifier(out.amplifier().widen(), setting);
                }
            }
        }
        Kind::Loss(loss) => out.loss().set(loss.0),
        Kind::Site(_) => {}
    }
}

fn db_if_any(figure: Option<Db>) -> Option<f64> {
    if_any(figure?.0)
}

fn write_fiber(out: Out<'_, yang::Fiber>, span: &Span) {
    let fiber = &span.fiber;
    out.r#type().set(span.type_name.as_str());
    out.length().set(fiber.length.0);
    out.loss_coefficient().set(fiber.loss_db_per_km);
    out.input_attenuation().set(if_any(span.attenuator.0));
    out.input_connector_loss()
        .set(db_if_any(span.connectors.input));
    out.output_connector_loss()
        .set(db_if_any(span.connectors.output));
    out.loss_point()
        .extend(fiber.extra_loss.points(), |out, point| {
            out.frequency().set(point.x / 1e12);
            out.extra_loss().set(point.y);
        });

    // Losses at one position are one entry of the list.
    out.lumped_loss()
        .extend(&fiber.lumped_losses, |out, lumped| {
            let all = fiber.lumped_losses.iter();
            let here = all.filter(|other| other.position == lumped.position);
            out.position().set(lumped.position.0);
            out.loss().set(here.map(|other| other.loss.0).sum::<f64>());
        });

    out.raman_pump().extend(&fiber.pumps, |out, pump| {
        out.frequency().set(pump.frequency.thz());
        out.direction().set(match pump.direction {
            PumpDirection::Forward => "forward",
            PumpDirection::Backward => "backward",
        });
        out.power().set(pump.watts * 1e3);
    });
    if !fiber.pumps.is_empty() {
        out.temperature().set(fiber.kelvin);
    }
}

fn write_amplifier(out: Out<'_, yang::AnyAmplifier>, setting: &Setting) {
    out.r#type().set(setting.type_name.as_deref());
    out.gain().set(setting.gain.map(|gain| gain.0));
    out.tilt().set(db_if_any(setting.tilt));
    out.input_attenuation().set(if_any(setting.input_loss.0));
    out.output_attenuation().set(db_if_any(setting.output_loss));
}
