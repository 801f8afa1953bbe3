//! A GNPy network after auto-design, kept so that it can be saved or designed for another load.

use super::design::{Designer, Unequipped};
use super::element_reader::Reader;
use super::elements::{Element, Kind, NamedFiberType};
use super::emit::write_graph;
use super::emit_equipment::write_equipment;
use super::equipment::Equipment;
use super::fiber_types::FiberParams;
use super::fields::Fields;
use super::graph::{self, Graph};
use super::inherit::{agrees_with, inherit_levelling, inherit_spans};
use super::installed::Installed;
use super::modes::format_of;
use super::parallel::number_chains;
use super::risk_groups;
use super::rules::Reference;
use super::spans::{Additions, finish_fibers, place_amplifiers};
use crate::physics::{Db, Dbm};
use crate::tree::{Builder, Container, View};

/// What the user, and not the library, says of a design.
pub struct Wishes<'a> {
    pub network_id: &'a str,
    /// Split no fibre and place no amplifier.
    pub keeps_layout: bool,
    /// `None` leaves it to what the network is like.
    pub raman_scattering: Option<bool>,
    pub installed: Installed<'a>,
}

/// The channels that amplifiers are set for, in place of the library's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Load {
    /// The reference power of each.
    pub power: Dbm,
    /// `None` keeps the library's count.
    pub channels: Option<u32>,
}

/// What the library says of a mode that the configuration does not hold.
#[derive(Clone, Copy)]
pub struct Listing {
    pub cost: Option<f64>,
    /// Its OSNR with the system margin, whatever its receiver needs.
    pub osnr_with_margin: Db,
}

pub struct Design {
    pub(super) equipment: Equipment,
    pub(super) graph: Graph,
    fiber_types: Vec<NamedFiberType>,
    pub(super) network_id: String,
    pub(super) raman_scattering: bool,
}

impl Design {
    /// `notes` is told what has been added.
    pub(super) fn new(
        top: &Fields<'_>,
        equipment: Equipment,
        wishes: &Wishes<'_>,
        notes: &mut Vec<String>,
    ) -> Option<Self> {
        let mut reader = Reader {
            equipment: &equipment,
            fiber_types: Vec::new(),
        };
        let mut graph = graph::read(top, &mut reader)?;
        let mut added = Additions::default();
        lay_out(&mut graph, &equipment, wishes, &mut added);
        check_degrees(top, &graph);

        let stated = wishes.raman_scattering;
        let raman_scattering = stated.unwrap_or_else(|| needs_scattering(&graph));
        if raman_scattering && stated.is_none() {
            let note =
                "the network has several bands or Raman pumps, so Raman scattering is modelled";
            notes.push(note.into());
        }
        let designer = Designer {
            equipment: &equipment,
            reference: &equipment.reference,
            nodes: &graph.nodes,
            raman_scattering,
        };
        let mut unreported = Additions::default();
        for chain in &mut graph.chains {
            let added = if chain.keeps_line {
                &mut unreported
            } else {
                &mut added
            };
            if let Err(Unequipped { uid, cause }) = designer.design(chain, added) {
                top.error(format_args!("element {uid:?}: {cause}"));
            }
        }
        let passed_over = equipment
            .defects
            .iter()
            .filter(|defect| defect.is_for_design);
        for defect in passed_over.filter(|_| added.chosen_types > 0) {
            top.error(format_args!(
                "auto-design has to choose amplifiers, and {defect}"
            ));
        }
        notes.extend(added.report());
        notes.extend(risk_groups::assign(&mut graph));

        Some(Self {
            fiber_types: reader.fiber_types,
            equipment,
            graph,
            network_id: wishes.network_id.into(),
            raman_scattering,
        })
    }

    pub fn has_risk_groups(&self) -> bool {
        self.graph
            .chains
            .iter()
            .any(|chain| !chain.srlgs.is_empty())
    }

    pub(super) fn config(&self) -> Result<Container, String> {
        self.config_of(&self.graph, &self.equipment.reference)
    }

    fn config_of(&self, graph: &Graph, reference: &Reference) -> Result<Container, String> {
        let root = Builder::new(View::of_schema());
        root.out().networks().network().push(|network| {
            network.network_id().set(self.network_id.as_str());
            network
                .network_types()
                .te_topology()
                .flexi_grid_topology()
                .create();
            network
                .raman_scattering()
                .set(self.raman_scattering.then_some(true));
            let library = network.equipment();
            write_equipment(
                library,
                &self.equipment,
                reference,
                &self.fiber_types,
                graph,
            );
            write_graph(network, graph);
        });
        root.check().map_err(|error| error.to_string())
    }

    /// Whether the file gives the fibres of this type figures of their own.
    pub(super) fn alters_fiber_type(&self, name: &str) -> bool {
        let elements = self.graph.chains.iter().flat_map(|chain| &chain.elements);
        let mut spans = elements.filter_map(Element::span);
        spans.any(|span| span.type_name == name && *span.own != FiberParams::default())
    }

    /// The same amplifiers and attenuators, with their gains and tilts set anew.
    pub fn config_for(&self, load: Load) -> Result<Container, String> {
        let usual = &self.equipment.reference;
        let reference = Reference {
            power: load.power,
            channel_count: load.channels.map(f64::from).or(usual.channel_count),
            ..usual.clone()
        };
        let mut graph = self.graph.clone();
        let designer = Designer {
            equipment: &self.equipment,
            reference: &reference,
            nodes: &self.graph.nodes,
            raman_scattering: self.raman_scattering,
        };
        for chain in &mut graph.chains {
            for element in &mut chain.elements {
                if let Kind::Amplifier(site) = &mut element.kind {
                    let chosen = site.settings.iter_mut().filter(|own| own.is_tilt_chosen);
                    chosen.for_each(|setting| setting.tilt = None);
                }
            }
            let designed = designer.design(chain, &mut Additions::default());
            designed.map_err(|unequipped| unequipped.cause)?;
        }
        self.config_of(&graph, &reference)
    }

    /// The library's, by which GNPy's services are read.
    pub fn reference_power(&self) -> Dbm {
        self.equipment.reference.power
    }

    /// The same for transmitters, if the library states one.
    pub fn tx_power(&self) -> Option<Dbm> {
        self.equipment.reference.tx_power
    }

    /// Whether gains follow from the reference power. If not, those that are given stand.
    pub fn is_in_power_mode(&self) -> bool {
        self.equipment.rules.power_mode
    }

    /// The first, the last and the step of the offsets that the library has for a power sweep.
    pub fn sweep(&self) -> [f64; 3] {
        let range = self.equipment.reference.sweep;
        [range.min, range.max, range.step]
    }

    pub fn listing(&self, mode: &str) -> Option<Listing> {
        let entry = self
            .equipment
            .modes
            .iter()
            .find(|entry| entry.name == mode)?;
        Some(Listing {
            cost: entry.cost,
            osnr_with_margin: Db(entry.required_osnr) + self.equipment.reference.system_margin,
        })
    }

    /// Why the library has left out a mode that a request could take, if it has.
    pub fn defect_of(&self, transceiver: &str, mode: Option<&str>) -> Option<String> {
        let mut of_modes = self
            .equipment
            .defects
            .iter()
            .filter(|defect| defect.kind == "mode");
        let of_mode = of_modes.find(|defect| {
            let format = format_of(&defect.name, transceiver);
            format.is_some() && (mode.is_none() || format == mode)
        });
        let defect = self
            .equipment
            .defect("transceiver", transceiver)
            .or(of_mode)?;
        Some(defect.to_string())
    }

    /// The uid of the transceiver on a ROADM: the one that was `named`, or else its first.
    pub fn transceiver_at(&self, node: &str, named: &str) -> Option<&str> {
        let nodes = &self.graph.nodes;
        let at = nodes.binary_search_by_key(&node, |own| &own.uid).ok()?;
        let all = &nodes[at].transceivers;
        let uid = all.iter().find(|uid| *uid == named).or(all.first())?;
        Some(uid)
    }
}

/// The passive part of the design, which starts from the lines that are already there.
fn lay_out(graph: &mut Graph, equipment: &Equipment, wishes: &Wishes<'_>, added: &mut Additions) {
    let installed = wishes.installed;
    number_chains(graph, installed);
    let Graph { nodes, chains } = graph;
    let uses_installed_equipment = equipment.installed_types.is_some();
    let mut lines = Vec::new();
    for chain in chains.iter_mut() {
        let line = installed.line(&chain.link_id(nodes));
        let line = line.filter(|_| !installed.is_replaced);
        chain.keeps_line = uses_installed_equipment
            && line.is_some_and(|line| agrees_with(chain, nodes, equipment, line));
        lines.push(line);
    }

    let mut unreported = Additions::default();
    for (chain, line) in chains.iter_mut().zip(lines) {
        let added = if chain.keeps_line {
            &mut unreported
        } else {
            &mut *added
        };
        if !wishes.keeps_layout {
            place_amplifiers(chain, nodes, &equipment.rules, added);
        }
        if let Some(line) = line {
            inherit_spans(chain, line, uses_installed_equipment);
            inherit_levelling(chain, &mut nodes[chain.from], line);
        }
        finish_fibers(&mut chain.elements, &equipment.rules, added);
    }
}

fn needs_scattering(graph: &Graph) -> bool {
    let calls_for_it = |element: &Element| {
        element.amplifiers().is_some_and(|site| site.is_multiband)
            || element
                .span()
                .is_some_and(|span| !span.fiber.pumps.is_empty())
    };
    graph
        .chains
        .iter()
        .flat_map(|chain| &chain.elements)
        .any(calls_for_it)
}

/// Settings for a degree that is not there would be lost in silence.
fn check_degrees(top: &Fields<'_>, graph: &Graph) {
    for (node, known) in graph.nodes.iter().zip(graph.degrees()) {
        let mut named = Vec::new();
        if let Some(roadm) = &node.site.roadm {
            named.extend(roadm.degree_levelling.iter().map(|own| &own.degree));
            named.extend(roadm.passages.iter().flat_map(|way| [&way.from, &way.to]));
        }
        named.extend(node.site.degree_bands.iter().map(|own| &own.degree));
        named.retain(|degree| !known.contains(degree) && !node.has_transceiver(degree));
        for degree in named {
            top.faults.warn(
                format_args!("{top}: element {:?}", node.uid),
                format_args!(
                    "{degree:?} is not one of its degrees, so the setting for it is ignored"
                ),
            );
        }
    }
}
