//! A study: its files, read and designed into one configuration.

use std::path::{Path, PathBuf};

use super::design::{Designer, Unequipped};
use super::element_reader::Reader;
use super::elements::Element;
use super::emit::write_graph;
use super::emit_equipment::write_equipment;
use super::equipment::Equipment;
use super::faults::Faults;
use super::fields::Fields;
use super::files::{Content, File};
use super::graph::{self, Graph};
use super::network_sheets;
use super::services::{self, Demands};
use super::sheet::Workbook;
use super::spans::{Additions, finish_fibers, place_amplifiers};
use crate::network::Side;
use crate::physics::Dbm;
use crate::tree::{self, Builder, Container, Json, QualifiedName, View};

const BUILT_IN_LIBRARY: &str = include_str!("library.json");
const BUILT_IN_TITLE: &str = "the built-in library (give your own with --equipment)";

#[derive(Clone, Debug, Default)]
pub struct Sources {
    pub network: PathBuf,
    pub equipment: Option<PathBuf>,
    pub extra_equipment: Vec<PathBuf>,
    /// Amplifier profiles that are not beside their library.
    pub extra_configs: Vec<PathBuf>,
    /// GNPy's simulation parameters, of which only the Raman flag bears on the result.
    pub sim_params: Option<PathBuf>,
    /// The file's name, if not given.
    pub network_id: Option<String>,
    /// Split no fibre and place no amplifier.
    pub keeps_layout: bool,
}

pub struct Study {
    /// Each value fits its type. The rules that span nodes have not been checked yet.
    pub config: Container,
    /// What was assumed and what was added.
    pub notes: Vec<String>,
    /// The library's, by which GNPy's services are read.
    pub reference_power: Dbm,
    /// The same, if the library states one.
    pub tx_power: Option<Dbm>,
}

/// Whether a document is in the IETF's models and not in GNPy's.
fn is_native(json: &Json<'_>) -> bool {
    let Json::Object(members) = json else {
        return false;
    };
    members
        .iter()
        .any(|(name, _)| matches!(QualifiedName::local(name), "networks" | "te"))
}

fn is_csv(path: &Path, text: &str) -> bool {
    let extension = path.extension().unwrap_or_default();
    let is_named_so = ["csv", "tsv", "txt"]
        .iter()
        .any(|known| extension.eq_ignore_ascii_case(known));
    is_named_so && !text.trim_start().starts_with('{')
}

impl Study {
    /// `None` if `faults` has errors.
    pub fn read(sources: &Sources, faults: &Faults) -> Option<Self> {
        let mut file = File::read(&sources.network, faults)?;
        if let Content::Workbook(workbook) = &file.content {
            file.content = Content::Text(network_sheets::to_json(workbook, &file.name, faults));
        }
        let json = file.json(faults)?;
        if is_native(&json) {
            let config = faults.check(&file.name, tree::decode_root(&json))?;
            return Some(Self::of_native(config, sources));
        }

        let equipment = read_equipment(sources, faults)?;
        let stem = sources
            .network
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy();
        let id = sources.network_id.as_deref().unwrap_or(&stem);
        let mut study = Self::design(
            &Fields::of_file(&json, "topology", &file.name, faults),
            &equipment,
            id,
            sources,
        )?;
        if sources.equipment.is_none() {
            let note = "no --equipment was given, so the built-in library is used";
            study.notes.insert(0, note.into());
        }
        (!faults.has_errors()).then_some(study)
    }

    fn of_native(config: Container, sources: &Sources) -> Self {
        let mut notes = Vec::new();
        if sources.equipment.is_some() {
            notes.push("--equipment is not used: this network holds its own equipment".into());
        }
        Self {
            config,
            notes,
            reference_power: Dbm(0.0),
            tx_power: None,
        }
    }

    fn design(
        top: &Fields<'_>,
        equipment: &Equipment,
        id: &str,
        sources: &Sources,
    ) -> Option<Self> {
        let mut reader = Reader {
            equipment,
            fiber_types: Vec::new(),
        };
        let mut graph = graph::read(top, &mut reader)?;
        let mut added = Additions::default();
        for chain in &mut graph.chains {
            if !sources.keeps_layout {
                place_amplifiers(chain, &graph.nodes, &equipment.rules, &mut added);
            }
            finish_fibers(&mut chain.elements, &equipment.rules, &mut added);
        }
        check_degrees(top, &graph);

        let mut notes = Vec::new();
        let stated = sources
            .sim_params
            .as_ref()
            .and_then(|path| raman_flag(path, top.faults));
        let raman_scattering = stated.unwrap_or_else(|| needs_scattering(&graph));
        if raman_scattering && stated.is_none() {
            let note =
                "the network has several bands or Raman pumps, so Raman scattering is modelled";
            notes.push(note.into());
        }
        let designer = Designer {
            equipment,
            nodes: &graph.nodes,
            raman_scattering,
        };
        for chain in &mut graph.chains {
            if let Err(Unequipped { uid, cause }) = designer.design(chain, &mut added) {
                top.error(format_args!("element {uid:?}: {cause}"));
            }
        }
        notes.extend(added.report());

        let root = Builder::new(View::of_schema());
        root.out().networks().network().push(|network| {
            network.network_id().set(id);
            network
                .network_types()
                .te_topology()
                .flexi_grid_topology()
                .create();
            network
                .raman_scattering()
                .set(raman_scattering.then_some(true));
            write_equipment(network.equipment(), equipment, &reader.fiber_types, &graph);
            write_graph(network, &graph);
        });
        Some(Self {
            config: top.faults.check(top, root.check())?,
            notes,
            reference_power: equipment.reference.power,
            tx_power: equipment.reference.tx_power,
        })
    }

    pub fn demands(path: &Path, faults: &Faults) -> Option<Demands> {
        let file = File::read(path, faults)?;
        let name = &file.name;
        match &file.content {
            Content::Workbook(workbook) => Some(services::from_sheet(workbook, name, faults)),
            Content::Text(text) if is_csv(path, text) => {
                let workbook = faults.check(name, Workbook::of_csv("Service", text))?;
                Some(services::from_sheet(&workbook, name, faults))
            }
            Content::Text(_) => {
                let json = file.json(faults)?;
                if is_native(&json) {
                    return faults
                        .check(name, tree::decode_root(&json))
                        .map(Demands::Tunnels);
                }
                let top = Fields::of_file(&json, "services", name, faults);
                Some(services::from_json(&top))
            }
        }
    }
}

/// Designs a network in GNPy's JSON with the built-in library.
pub fn design_built_in(network: &str, id: &str) -> Result<Container, String> {
    let faults = Faults::default();
    let sources = Sources::default();
    let file = File::of_text(id, network.into());
    let design = || {
        let equipment = read_equipment(&sources, &faults)?;
        let json = file.json(&faults)?;
        let top = Fields::of_file(&json, "topology", id, &faults);
        Study::design(&top, &equipment, id, &sources)
    };
    match design() {
        Some(study) if !faults.has_errors() => Ok(study.config),
        _ => Err(faults.to_string()),
    }
}

impl Sources {
    /// An amplifier profile is found only by its bare name, so that a library cannot have other
    /// files read.
    fn find_profile(&self, name: &str) -> Option<PathBuf> {
        let name = Path::new(name).file_name().unwrap_or_default();
        let given = self
            .extra_configs
            .iter()
            .filter(|path| path.file_name() == Some(name));
        let neighbours = self
            .equipment
            .iter()
            .chain(&self.extra_equipment)
            .chain([&self.network]);
        let beside = neighbours.map(|path| path.with_file_name(name));
        given.cloned().chain(beside).find(|path| path.is_file())
    }
}

/// Hands the top of a JSON file to `read`. `None` if the file has no such top.
fn with_fields<T>(
    file: &File,
    wrapper: &str,
    faults: &Faults,
    read: impl FnOnce(&Fields<'_>) -> T,
) -> Option<T> {
    let json = file.json(faults)?;
    Some(read(&Fields::of_file(&json, wrapper, &file.name, faults)))
}

fn read_equipment(sources: &Sources, faults: &Faults) -> Option<Equipment> {
    let library = match &sources.equipment {
        Some(path) => File::read(path, faults)?,
        None => File::of_text(BUILT_IN_TITLE, BUILT_IN_LIBRARY.into()),
    };
    let profiles = |name: &str, read: &mut dyn FnMut(&Fields<'_>)| {
        let file = sources
            .find_profile(name)
            .and_then(|path| File::read(&path, faults));
        file.is_some_and(|file| with_fields(&file, "edfa-config", faults, read).is_some())
    };
    let mut equipment = with_fields(&library, "equipment", faults, |top| {
        Equipment::read(top, &profiles)
    })?;
    for path in &sources.extra_equipment {
        if let Some(file) = File::read(path, faults) {
            with_fields(&file, "equipment", faults, |top| {
                equipment.add(top, &profiles)
            });
        }
    }
    Some(equipment)
}

fn raman_flag(path: &Path, faults: &Faults) -> Option<bool> {
    with_fields(&File::read(path, faults)?, "sim-params", faults, |top| {
        let raman = top.object("raman_params");
        // The rest tunes GNPy's numerical solvers.
        top.skip_rest();
        raman.skip_rest();
        raman.flag("flag").unwrap_or(false)
    })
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
    let mut degrees: Vec<Vec<&String>> = vec![Vec::new(); graph.nodes.len()];
    for chain in &graph.chains {
        for side in Side::BOTH {
            degrees[chain.node(side)].extend(chain.degree(side));
        }
    }
    for (node, known) in graph.nodes.iter().zip(degrees) {
        let mut named = Vec::new();
        if let Some(roadm) = &node.site.roadm {
            named.extend(roadm.degree_levelling.iter().map(|own| &own.degree));
            named.extend(roadm.passages.iter().flat_map(|way| [&way.from, &way.to]));
        }
        named.extend(node.site.degree_bands.iter().map(|own| &own.degree));
        named.retain(|degree| !known.contains(degree) && !node.transceivers.contains(degree));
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
