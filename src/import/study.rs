//! A study: its files, read and designed into one configuration.

use std::path::{Path, PathBuf};

use super::design::Designer;
use super::elements::{Kind, Reader};
use super::emit::Emitter;
use super::equipment::Equipment;
use super::faults::Faults;
use super::fields::Fields;
use super::files::{Content, File};
use super::graph::{self, Graph};
use super::network_sheets;
use super::services::{self, Demands};
use super::sheet::Workbook;
use super::spans::{Additions, finish_fibers, place_amplifiers, span_of};
use crate::control::{Event, Pace, State, Time, step};
use crate::model::{changed_configuration, read_changes};
use crate::physics::Dbm;
use crate::tree::{self, Builder, Container, Json, ReferenceCounts, SchemaId};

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
    pub config: Container,
    /// What was assumed and what was added.
    pub notes: Vec<String>,
    /// The library's reference power and transmitter power, by which GNPy's services are read.
    pub powers: (Dbm, Option<Dbm>),
}

/// Whether a document is in the IETF's models and not in GNPy's.
fn is_native(json: &Json<'_>) -> bool {
    matches!(json, Json::Object(members) if members.iter().any(|(name, _)| matches!(name.rsplit(':').next(), Some("networks" | "te"))))
}

fn native(file: &File, json: &Json<'_>, faults: &Faults) -> Option<Container> {
    tree::decode_root(json)
        .map_err(|error| faults.error(&file.name, error))
        .ok()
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
            let notes = sources
                .equipment
                .iter()
                .map(|_| "--equipment is not used: this network holds its own equipment".into())
                .collect();
            return Some(Self {
                config: native(&file, &json, faults)?,
                notes,
                powers: (Dbm(0.0), None),
            });
        }
        let library = sources.equipment.as_ref().map_or_else(
            || Some(File::of_text(BUILT_IN_TITLE, BUILT_IN_LIBRARY.into())),
            |path| File::read(path, faults),
        )?;
        let equipment = read_equipment(&library, sources, faults)?;
        let id = sources
            .network_id
            .clone()
            .or_else(|| Some(sources.network.file_stem()?.to_string_lossy().into_owned()))
            .unwrap_or_default();
        let mut study = Self::design(
            &Fields::of_file(&json, "topology", &file.name, faults),
            &equipment,
            &id,
            sources,
        )?;
        study.notes.splice(
            ..0,
            sources
                .equipment
                .is_none()
                .then(|| "no --equipment was given, so the built-in library is used".into()),
        );
        Some(study).filter(|_| !faults.has_errors())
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
        let (mut graph, mut added, mut notes) = (
            graph::read(top, &mut reader)?,
            Additions::default(),
            Vec::new(),
        );
        for chain in &mut graph.chains {
            if !sources.keeps_layout {
                place_amplifiers(chain, &graph.nodes, &equipment.rules, &mut added);
            }
            finish_fibers(&mut chain.elements, &equipment.rules, &mut added);
        }
        check_degrees(top, &graph);
        let stated = sources
            .sim_params
            .as_ref()
            .and_then(|path| raman_flag(path, top.faults));
        let scatters = stated.unwrap_or_else(|| needs_scattering(&graph));
        notes.extend((scatters && stated.is_none()).then(|| {
            "the network has several bands or Raman pumps, so Raman scattering is modelled".into()
        }));
        let designer = Designer {
            equipment,
            nodes: &graph.nodes,
            scatters,
        };
        for (uid, cause) in graph
            .chains
            .iter_mut()
            .filter_map(|chain| designer.design(chain, &mut added).err())
        {
            top.error(format_args!("element {uid:?}: {cause}"));
        }
        notes.extend(report(&added));
        let mut out = Builder::new(SchemaId::ROOT);
        out.push("networks/network", |out| {
            Emitter {
                equipment,
                graph: &graph,
                fiber_types: &reader.fiber_types,
                scatters,
            }
            .network(out, id)
        });
        let config = out.check().map_err(|error| top.error(error)).ok()?;
        Some(Self {
            config,
            notes,
            powers: (equipment.reference.power, equipment.reference.tx_power),
        })
    }

    pub fn demands(path: &Path, faults: &Faults) -> Option<Demands> {
        let file = File::read(path, faults)?;
        let is_csv = path.extension().is_some_and(|extension| {
            ["csv", "tsv", "txt"]
                .iter()
                .any(|known| extension.eq_ignore_ascii_case(known))
        });
        match &file.content {
            Content::Workbook(workbook) => Some(services::from_sheet(workbook, &file.name, faults)),
            Content::Text(text) if is_csv && !text.trim_start().starts_with('{') => {
                Some(services::from_sheet(
                    &Workbook::of_csv("Service", text)
                        .map_err(|cause| faults.error(&file.name, cause))
                        .ok()?,
                    &file.name,
                    faults,
                ))
            }
            Content::Text(_) => match file.json(faults)? {
                json if is_native(&json) => native(&file, &json, faults).map(Demands::Tunnels),
                json => Some(services::from_json(&Fields::of_file(
                    &json, "services", &file.name, faults,
                ))),
            },
        }
    }

    /// Checks the configuration as a Set would, and sets up its tunnels.
    pub fn state(&self) -> Result<State, tree::Error> {
        let empty = Container::default();
        let state = State::default();
        tree::validate(&empty, &self.config, &mut ReferenceCounts::default())?;
        let changes = read_changes(
            &self.config,
            &changed_configuration(&empty, &self.config),
            &state,
        )?;
        let transition = step(
            &state,
            Event::Configure(changes),
            Time::default(),
            Pace::UNHURRIED,
        );
        Ok(transition
            .map_err(|refusal| tree::Error::invalid(refusal.to_string()))?
            .state)
    }
}

/// Designs a network in GNPy's JSON with the built-in library.
pub fn design_built_in(network: &str, id: &str) -> Result<Container, String> {
    let (faults, sources) = (Faults::default(), Sources::default());
    let design = || {
        let (file, equipment) = (
            File::of_text(id, network.into()),
            read_equipment(
                &File::of_text(BUILT_IN_TITLE, BUILT_IN_LIBRARY.into()),
                &sources,
                &faults,
            )?,
        );
        Study::design(
            &Fields::of_file(&file.json(&faults)?, "topology", id, &faults),
            &equipment,
            id,
            &sources,
        )
    };
    design()
        .filter(|_| !faults.has_errors())
        .map(|study| study.config)
        .ok_or_else(|| faults.to_string())
}

fn read_equipment(library: &File, sources: &Sources, faults: &Faults) -> Option<Equipment> {
    // Only by its bare name, so that a library cannot have other files read.
    let profiles = |name: &str, read: &mut dyn FnMut(&Fields<'_>)| {
        let name = Path::new(name).file_name().unwrap_or_default();
        let beside = sources
            .equipment
            .iter()
            .chain(&sources.extra_equipment)
            .chain([&sources.network])
            .map(|path| path.with_file_name(name));
        let path = sources
            .extra_configs
            .iter()
            .filter(|path| path.file_name() == Some(name))
            .cloned()
            .chain(beside)
            .find(|path| path.is_file());
        let file = path.and_then(|path| File::read(&path, faults));
        file.as_ref()
            .and_then(|file| {
                read(&Fields::of_file(
                    &file.json(faults)?,
                    "edfa-config",
                    &file.name,
                    faults,
                ));
                Some(())
            })
            .is_some()
    };
    let mut equipment = Equipment::read(
        &Fields::of_file(&library.json(faults)?, "equipment", &library.name, faults),
        &profiles,
    );
    for file in sources
        .extra_equipment
        .iter()
        .filter_map(|path| File::read(path, faults))
    {
        file.json(faults).iter().for_each(|json| {
            equipment.add(
                &Fields::of_file(json, "equipment", &file.name, faults),
                &profiles,
            )
        });
    }
    Some(equipment)
}

fn raman_flag(path: &Path, faults: &Faults) -> Option<bool> {
    let file = File::read(path, faults)?;
    let json = file.json(faults)?;
    let top = Fields::of_file(&json, "sim-params", &file.name, faults);
    let raman = top.object("raman_params");
    // The rest tunes GNPy's numerical solvers.
    [&top, &raman].into_iter().for_each(Fields::skip_rest);
    Some(raman.flag("flag").unwrap_or(false))
}

fn needs_scattering(graph: &Graph) -> bool {
    let mut elements = graph.chains.iter().flat_map(|chain| &chain.elements);
    elements.any(|element| {
        matches!(&element.kind, Kind::Amplifier(site) if site.is_multiband)
            || span_of(element).is_some_and(|span| !span.fiber.pumps.is_empty())
    })
}

/// Settings for a degree that is not there would be lost in silence.
fn check_degrees(top: &Fields<'_>, graph: &Graph) {
    let mut degrees: Vec<Vec<&String>> = graph
        .nodes
        .iter()
        .map(|node| node.transceivers.iter().collect())
        .collect();
    for chain in &graph.chains {
        degrees[chain.ends[0]].extend(chain.elements.first().map(|first| &first.uid));
        degrees[chain.ends[1]].extend(chain.elements.last().map(|last| &last.uid));
    }
    for (node, known) in graph.nodes.iter().zip(degrees) {
        let of_roadm = node.site.roadm.iter().flat_map(|roadm| {
            roadm
                .degree_levelling
                .iter()
                .map(|(uid, _)| uid)
                .chain(roadm.degree_profiles.iter().flat_map(|(ends, _)| ends))
        });
        for degree in of_roadm
            .chain(node.site.degree_bands.iter().map(|(uid, _)| uid))
            .filter(|uid| !known.contains(uid))
        {
            top.faults.warn(
                format_args!("{top}: element {:?}", node.uid),
                format_args!(
                    "{degree:?} is not one of its degrees, so the setting for it is ignored"
                ),
            );
        }
    }
}

fn report(added: &Additions) -> Option<String> {
    let placed = added.boosters + added.inline + added.preamplifiers;
    let parts = [
        (
            added.split_fibers,
            format!(
                "split {} fibres into {} spans",
                added.split_fibers, added.spans
            ),
        ),
        (
            placed,
            format!(
                "added {placed} amplifiers ({} boosters, {} in line, {} pre-amplifiers)",
                added.boosters, added.inline, added.preamplifiers
            ),
        ),
        (
            added.chosen_types,
            format!("chose the type of {} amplifiers", added.chosen_types),
        ),
        (added.pads, format!("padded {} short spans", added.pads)),
    ];
    let done: Vec<String> = parts
        .into_iter()
        .filter(|(count, _)| *count > 0)
        .map(|(_, text)| text)
        .collect();
    (!done.is_empty()).then(|| format!("auto-design {}", done.join(", ")))
}
