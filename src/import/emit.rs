//! A designed graph as configuration.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use super::design::degree_levelling;
use super::elements::{Element, Kind, RoadmParams, Setting, Span};
use super::equipment::{AmplifierEntry, Equipment};
use super::graph::{Chain, Graph, GraphNode};
use super::spans::span_of;
use crate::physics::{
    Cubic, Db, FiberType, Levelling, LumpedLoss, NoiseModel, PassageKind, Point, PumpDirection,
};
use crate::tree::Builder;

pub struct Emitter<'a> {
    pub equipment: &'a Equipment,
    pub graph: &'a Graph,
    pub fiber_types: &'a [(String, Arc<FiberType>)],
    pub scatters: bool,
}

/// A chain with its names: the link's, and its ports' at the two ends.
struct Named<'a> {
    chain: &'a Chain,
    id: String,
    ports: [String; 2],
}

fn length_km(chain: &Chain) -> f64 {
    chain
        .elements
        .iter()
        .filter_map(span_of)
        .map(|span| span.fiber.length.0)
        .sum()
}

/// Zero is left out.
fn if_any(db: Db) -> Option<f64> {
    Some(db.0).filter(|db| *db != 0.0)
}

impl Emitter<'_> {
    /// Parallel chains are numbered by length, so that the two directions of a cable get the same ports.
    fn links(&self) -> Vec<Named<'_>> {
        let mut chains: Vec<(&Chain, f64)> = self
            .graph
            .chains
            .iter()
            .map(|chain| (chain, length_km(chain)))
            .collect();
        chains.sort_by(|a, b| a.0.ends.cmp(&b.0.ends).then(a.1.total_cmp(&b.1)));
        let name = |(index, (chain, _)): (usize, &(&'_ Chain, f64))| {
            let ([from, to], suffix) = (
                chain.ends.map(|end| &self.graph.nodes[end].uid),
                if index == 0 {
                    String::new()
                } else {
                    format!(" #{}", index + 1)
                },
            );
            (
                format!("{from} -> {to}{suffix}"),
                [format!("to {to}{suffix}"), format!("to {from}{suffix}")],
            )
        };
        let names: Vec<_> = chains
            .chunk_by(|a, b| a.0.ends == b.0.ends)
            .flat_map(|parallel| parallel.iter().enumerate().map(name))
            .collect();
        chains
            .into_iter()
            .zip(names)
            .map(|((chain, _), (id, ports))| Named { chain, id, ports })
            .collect()
    }

    pub fn network(&self, out: &mut Builder, id: &str) {
        let (links, nodes) = (self.links(), &self.graph.nodes);
        out.set("network-id", id)
            .within("network-types/te-topology/flexi-grid-topology", |_| {})
            .set("raman-scattering", self.scatters.then_some(true));
        out.within("equipment", |out| self.equipment(out));
        let (mut at_node, mut in_city) =
            (vec![Vec::new(); nodes.len()], HashMap::<&str, usize>::new());
        links.iter().for_each(|link| {
            [0, 1]
                .into_iter()
                .for_each(|side| at_node[link.chain.ends[side]].push((link, side)))
        });
        nodes
            .iter()
            .flat_map(|node| node.site.city.iter().chain([&node.uid]))
            .for_each(|name| *in_city.entry(name).or_default() += 1);
        // GNPy writes zeros for a place that it does not know.
        let has_map = nodes
            .iter()
            .any(|node| node.site.location.is_some_and(|place| place != (0.0, 0.0)));
        out.extend(
            "node",
            (1u32..).zip(nodes).zip(&at_node),
            |out, ((number, node), links)| {
                out.set("node-id", node.uid.as_str()).set(
                    "te-node-id",
                    std::net::Ipv4Addr::from(10 << 24 | number).to_string(),
                );
                let city = node.site.city.as_ref().filter(|city| {
                    in_city[city.as_str()] == 1 && !node.transceivers.contains(city)
                });
                out.set_all(
                    "alias",
                    node.transceivers.iter().chain(city).map(String::as_str),
                );
                if let Some((latitude, longitude)) = node.site.location.filter(|_| has_map) {
                    out.set("location/latitude", latitude)
                        .set("location/longitude", longitude);
                }
                out.extend("termination-point", links, |out, (link, side)| {
                    _ = out.set("tp-id", link.ports[*side].as_str())
                });
                node.site.roadm.iter().for_each(|params| {
                    _ = out.within("roadm", |out| roadm(out, node, params, links))
                });
            },
        );
        out.extend("link", &links, |out, Named { chain, id, ports }| {
            let [from, to] = chain.ends.map(|end| &nodes[end]);
            out.set("link-id", id.as_str()).set(
                "te/te-link-attributes/te-default-metric",
                length_km(chain) * 1e3,
            );
            out.within("source", |out| {
                _ = out
                    .set("source-node", from.uid.as_str())
                    .set("source-tp", ports[0].as_str())
            });
            out.within("destination", |out| {
                _ = out
                    .set("dest-node", to.uid.as_str())
                    .set("dest-tp", ports[1].as_str())
            });
            out.within("line", |out| {
                levelling(
                    out,
                    degree_levelling(chain, from).filter(|own| {
                        from.site
                            .roadm
                            .as_ref()
                            .is_some_and(|roadm| roadm.levelling != Some(*own))
                    }),
                );
                out.extend(
                    "element",
                    (1u32..).zip(&chain.elements),
                    |out, (index, own)| element(out.set("index", index), own),
                );
            });
        });
    }

    /// All the modes, and the fibre and amplifier types that are used.
    fn equipment(&self, out: &mut Builder) {
        let equipment = self.equipment;
        out.set("system-margin", equipment.reference.system_margin.0);
        out.extend("fiber-type", self.fiber_types, |out, (name, kind)| {
            fiber_type(out.set("name", name.as_str()), kind)
        });
        let sites = self
            .graph
            .chains
            .iter()
            .flat_map(|chain| &chain.elements)
            .filter_map(|element| {
                if let Kind::Amplifier(site) = &element.kind {
                    Some(site)
                } else {
                    None
                }
            });
        let used: BTreeSet<&String> = sites
            .flat_map(|site| &site.settings)
            .filter_map(|setting| setting.type_name.as_ref())
            .collect();
        let parts = used
            .iter()
            .filter_map(|name| equipment.amplifier(name)?.parts.as_ref())
            .flatten();
        out.extend(
            "amplifier-type",
            used.iter()
                .copied()
                .chain(parts)
                .filter_map(|name| equipment.amplifier(name)),
            amplifier_type,
        );
        out.extend("mode", &equipment.modes, |out, mode| {
            out.set("name", mode.name.as_str());
            mode.figures
                .iter()
                .for_each(|(leaf, figure)| _ = out.set(leaf, *figure));
            for (list, points) in ["cd-penalty", "pmd-penalty", "pdl-penalty"]
                .into_iter()
                .zip(&mode.penalties)
            {
                out.extend(list, points, |out, (amount, penalty)| {
                    _ = out.set("up-to", *amount).set("penalty", *penalty)
                });
            }
        });
    }
}

fn levelling(out: &mut Builder, levelling: Option<Levelling>) {
    match levelling {
        Some(Levelling::Power(power)) => out.set("target-power", power.0),
        Some(Levelling::PerSymbolRate(density)) => out.set("target-power-per-symbol-rate", density),
        Some(Levelling::PerSlotWidth(density)) => out.set("target-power-per-slot-width", density),
        None => out,
    };
}

fn roadm(out: &mut Builder, node: &GraphNode, params: &RoadmParams, links: &[(&Named<'_>, usize)]) {
    levelling(out, params.levelling);
    out.set("add-drop-osnr", params.add_drop_osnr)
        .set("pmd", params.pmd_ps.filter(|pmd| *pmd > 0.0))
        .set("pdl", params.pdl.filter(|pdl| *pdl > 0.0));
    out.extend("profile", &params.profiles, |out, (id, kind, bands)| {
        out.set("id", *id).set(
            "kind",
            match kind {
                PassageKind::Add => "add",
                PassageKind::Drop => "drop",
                PassageKind::Express => "express",
            },
        );
        out.extend("band", bands, |out, own| {
            out.set("lower-frequency", own.band.low.thz())
                .set("upper-frequency", own.band.high.thz());
            own.figures
                .iter()
                .for_each(|(leaf, figure)| _ = out.set(leaf, *figure));
        });
    });
    // A degree is the element next to the ROADM, or one of its transceivers, which has no port.
    let port = |degree: &String, side: usize| {
        let is_next_to = |link: &Named<'_>| {
            if side == 0 {
                link.chain.elements.first()
            } else {
                link.chain.elements.last()
            }
            .is_some_and(|element| element.uid == *degree)
        };
        let link = links
            .iter()
            .find(|(link, own)| *own == side && is_next_to(link));
        link.map(|(link, _)| Some(link.ports[side].as_str()))
            .or(node.transceivers.contains(degree).then_some(None))
    };
    let passages = params
        .degree_profiles
        .iter()
        .filter_map(|([from, to], id)| Some((port(from, 1)?, port(to, 0)?, *id)));
    out.extend(
        "passage",
        (1u32..).zip(passages),
        |out, (index, (from, to, id))| {
            _ = out
                .set("index", index)
                .set("from-tp", from)
                .set("to-tp", to)
                .set("profile", id)
        },
    );
}

fn element(out: &mut Builder, element: &Element) {
    out.set("uid", element.uid.as_str());
    match &element.kind {
        Kind::Span(span) => out.within("fiber", |out| fiber(out, span)),
        Kind::Amplifier(site) if site.is_multiband => {
            out.extend("band-amplifier", &site.settings, amplifier)
        }
        Kind::Amplifier(site) => out.within("amplifier", |out| {
            site.settings
                .iter()
                .for_each(|setting| amplifier(out, setting))
        }),
        Kind::Loss(loss) => out.set("loss", loss.0),
        Kind::Site(_) => out,
    };
}

fn fiber(
    out: &mut Builder,
    Span {
        type_name,
        fiber,
        attenuator,
        connectors,
        ..
    }: &Span,
) {
    out.set("type", type_name.as_str())
        .set("length", fiber.length.0)
        .set("loss-coefficient", fiber.loss_db_per_km)
        .set("input-attenuation", if_any(*attenuator));
    out.set("input-connector-loss", connectors[0].and_then(if_any))
        .set("output-connector-loss", connectors[1].and_then(if_any));
    out.extend(
        "loss-point",
        fiber.extra_loss.points(),
        |out,
         Point {
             x: frequency,
             y: loss,
         }| {
            _ = out
                .set("frequency", frequency / 1e12)
                .set("extra-loss", *loss)
        },
    );
    // Losses at one position are one entry of the list.
    let at = |position| {
        fiber
            .lumped_losses
            .iter()
            .filter(|lumped| lumped.position == position)
            .map(|lumped| lumped.loss.0)
            .sum::<f64>()
    };
    out.extend(
        "lumped-loss",
        &fiber.lumped_losses,
        |out, LumpedLoss { position, .. }| {
            _ = out.set("position", position.0).set("loss", at(*position))
        },
    );
    out.extend("raman-pump", &fiber.pumps, |out, pump| {
        out.set("frequency", pump.frequency.thz())
            .set(
                "direction",
                if pump.direction == PumpDirection::Backward {
                    "backward"
                } else {
                    "forward"
                },
            )
            .set("power", pump.watts * 1e3);
    });
    out.set(
        "temperature",
        Some(fiber.kelvin).filter(|_| !fiber.pumps.is_empty()),
    );
}

fn amplifier(out: &mut Builder, setting: &Setting) {
    out.set("type", setting.type_name.as_deref())
        .set("gain", setting.gain.map(|gain| gain.0))
        .set("tilt", setting.tilt.and_then(if_any));
    out.set("input-attenuation", if_any(setting.input_loss))
        .set("output-attenuation", setting.output_loss.and_then(if_any));
}

fn fiber_type(out: &mut Builder, kind: &FiberType) {
    out.set("dispersion", kind.dispersion)
        .set("dispersion-slope", kind.dispersion_slope)
        .set("effective-area", kind.effective_area * 1e12)
        .set("pmd-coefficient", kind.pmd_coefficient);
    out.set(
        "reference-frequency",
        Some(kind.reference.thz()).filter(|_| kind.reference != FiberType::USUAL_REFERENCE),
    );
    out.extend(
        "dispersion-point",
        kind.dispersion_curve.points(),
        |out,
         Point {
             x: frequency,
             y: dispersion,
         }| {
            _ = out
                .set("frequency", frequency / 1e12)
                .set("dispersion", *dispersion)
        },
    );
    if let Some(raman) = &kind.raman_gain {
        out.set("raman-gain/pump-frequency", raman.pump.thz());
        out.extend(
            "raman-gain/point",
            raman.gain.points(),
            |out, Point { x: offset, y: gain }| {
                _ = out.set("offset", offset / 1e12).set("gain", *gain)
            },
        );
    }
}

fn amplifier_type(out: &mut Builder, entry: &AmplifierEntry) {
    out.set("name", entry.name.as_str())
        .set("min-gain", entry.stage.min_gain.0)
        .set("max-gain", entry.stage.max_gain.0)
        .set("max-output-power", entry.max_output.0);
    out.set("lower-frequency", entry.band.low.thz())
        .set("upper-frequency", entry.band.high.thz())
        .set("pmd", if_any(Db(entry.pmd_ps)))
        .set("pdl", if_any(entry.pdl));
    let cubic = |out: &mut Builder, cubic: &Cubic| {
        ["c3", "c2", "c1", "c0"]
            .into_iter()
            .zip(&[cubic.c3, cubic.c2, cubic.c1, cubic.c0])
            .for_each(|(leaf, value)| _ = out.set(leaf, *value))
    };
    let part = |at: usize| entry.parts.as_ref().map(|parts| parts[at].as_str());
    match &entry.stage.noise {
        NoiseModel::VariableGain {
            at_max_gain,
            at_min_gain,
        } => out
            .set("variable-gain/min-noise-figure", at_max_gain.0)
            .set("variable-gain/max-noise-figure", at_min_gain.0),
        NoiseModel::Fixed(figure) => out.set("fixed-gain/noise-figure", figure.0),
        NoiseModel::Polynomial(coefficients) => {
            out.within("polynomial", |out| cubic(out, coefficients))
        }
        NoiseModel::OpenRoadm(coefficients) => {
            out.within("openroadm", |out| cubic(out, coefficients))
        }
        NoiseModel::OpenRoadmPreamp => out.within("openroadm-preamp", |_| {}),
        NoiseModel::OpenRoadmBooster => out.within("openroadm-booster", |_| {}),
        NoiseModel::DualStage { .. } => out
            .set("dual-stage/first-stage", part(0))
            .set("dual-stage/second-stage", part(1)),
    };
    for (list, values) in ["gain-ripple", "noise-figure-ripple", "dynamic-gain-tilt"]
        .into_iter()
        .zip(&entry.curves)
        .filter(|(_, values)| values.iter().any(|value| *value != 0.0))
    {
        out.extend(list, values.iter().enumerate(), |out, (index, value)| {
            _ = out.set("index", index).set("value", *value)
        });
    }
}
