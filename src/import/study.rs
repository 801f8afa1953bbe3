//! A study: its files, read and designed into one configuration, and its requests.

use std::path::Path;

use super::bundle::{Bundle, Part};
use super::configuration::{Configuration, is_configuration};
use super::designed::{Design, Wishes};
use super::equipment::Equipment;
use super::faults::Faults;
use super::fields::Fields;
use super::files::{Content, File};
use super::graphs::{self, Format, Sketch};
use super::installed::Installed;
use super::reconcile::reconcile;
use super::service_sheet;
use super::services::{self, Requests};
use super::sheets::{self, SERVICE, Source, Table, sheet_of_csv, warn_of_unknown_sheets};
use super::sources::{Enclosed, Sources};
use super::spectrum;
use crate::hints::excerpt;
use crate::physics::ChannelGroup;
use crate::tree::{Container, Json};

pub struct Study {
    /// Each value fits its type. The rules that span nodes have not been checked yet.
    pub config: Container,
    /// What was assumed and what was added.
    pub notes: Vec<String>,
    /// `None` for a network that came in the IETF's models, with every amplifier set.
    pub design: Option<Design>,
    /// The network's file holds requests too.
    pub(super) has_requests: bool,
    /// The network's file, kept for its requests, since a pipe can be read only once.
    file: Option<File>,
}

/// Reads one network file.
struct Reading<'a> {
    sources: &'a Sources,
    file: &'a str,
    installed: Installed<'a>,
    faults: &'a Faults,
}

impl Reading<'_> {
    fn equipment(&self, enclosed: Enclosed<'_>) -> Option<Equipment> {
        self.sources
            .read_equipment(enclosed, self.installed, self.faults)
    }

    fn of_file(&self, file: &File) -> Option<Study> {
        if let Content::Workbook(workbook) = &file.content {
            let requests = workbook.sheet(SERVICE.sheet);
            let has_requests = requests.is_some_and(|sheet| !sheet.rows.is_empty());
            let links = graphs::sheet_of_links(workbook);
            warn_of_unknown_sheets(workbook, links, self.file, self.faults);
            if let Some(sheet) = links {
                let sketch = graphs::of_link_list(Source {
                    file: self.file,
                    sheet,
                    faults: self.faults,
                });
                let study = self.of_sketch(&sketch?)?;
                return Some(Study {
                    has_requests,
                    ..study
                });
            }
            let assumptions = self.sources.assumptions;
            let network = sheets::network::to_json(workbook, assumptions, self.file, self.faults);
            let equipment = self.equipment(Enclosed::NOTHING);
            return self.of_derived(network?, equipment?, has_requests);
        }
        if let Some(format) = Format::of(file) {
            return self.of_sketch(&format.read(file, self.faults)?);
        }
        let documents = file.documents(self.faults)?;
        if is_configuration(&documents) {
            let read = Configuration::read(file, documents, &Container::default(), self.faults);
            return Some(self.of_configuration(read?.config));
        }
        let json = file.only_one(documents, self.faults)?;
        if graphs::is_node_link(&json) {
            self.of_sketch(&graphs::of_node_link(&json, self.file, self.faults)?)
        } else {
            self.of_bundle(Bundle::of(&json))
        }
    }

    fn of_configuration(&self, config: Container) -> Study {
        let mut study = Study::of_config(config);
        if self.sources.equipment.is_some() {
            let note = "--equipment is not used: this network holds its own equipment";
            study.notes.push(note.into());
        }
        if self.sources.sim_params.is_some() {
            let note =
                "--sim-params is not used: this network says whether it has Raman scattering";
            study.notes.push(note.into());
        }
        study
    }

    fn of_sketch(&self, sketch: &Sketch) -> Option<Study> {
        let equipment = self.equipment(Enclosed::NOTHING)?;
        let assumptions = self.sources.assumptions;
        let network = graphs::to_json(sketch, &equipment, assumptions, self.file, self.faults)?;
        self.of_derived(network, equipment, !sketch.demands.is_empty())
    }

    /// `network` is GNPy's JSON for what the file holds.
    fn of_derived(
        &self,
        network: String,
        equipment: Equipment,
        has_requests: bool,
    ) -> Option<Study> {
        let derived = File::of_text(self.file, network);
        let json = derived.json(self.faults)?;
        let study = self.design(&json, equipment, Enclosed::NOTHING)?;
        Some(Study {
            has_requests,
            ..study
        })
    }

    fn of_bundle(&self, bundle: Bundle<'_>) -> Option<Study> {
        for name in bundle.strays() {
            let cause = format!("{} is not modelled, and is ignored", excerpt(name));
            self.faults.warn(self.file, cause);
        }
        let enclosed = Enclosed {
            file: self.file,
            bundle: Some(bundle),
        };
        let equipment = self.equipment(enclosed)?;
        self.design(bundle.part_or_whole(Part::Topology), equipment, enclosed)
    }

    fn design(
        &self,
        network: &Json<'_>,
        equipment: Equipment,
        enclosed: Enclosed<'_>,
    ) -> Option<Study> {
        let Self {
            sources,
            file,
            installed,
            faults,
        } = *self;
        let mut notes = Vec::new();
        if equipment.installed_types.is_some() {
            let note = "no --equipment was given, so the network's own equipment is used, with the \
                        built-in rules of design";
            notes.push(note.into());
        } else if sources.equipment.is_none() && !enclosed.has(Part::Equipment) {
            notes.push("no --equipment was given, so the built-in library is used".into());
        }
        let installed_flag = installed.network.raman_scattering().flag();
        let installed_flag = installed_flag.filter(|_| !installed.is_replaced);
        let network_id = sources.id();
        let wishes = Wishes {
            network_id: &network_id,
            keeps_layout: sources.keeps_layout,
            raman_scattering: sources.raman_flag(enclosed, faults).or(installed_flag),
            installed,
        };
        let top = Fields::of_file(network, file, faults);
        let design = Design::new(&top, equipment, &wishes, &mut notes)?;
        if faults.has_errors() {
            return None;
        }
        let config = faults.check(file, design.config())?;
        Some(Study {
            config: reconcile(config, &design, &wishes, file, faults)?,
            notes,
            design: Some(design),
            has_requests: enclosed.has(Part::Services),
            file: None,
        })
    }
}

impl Study {
    pub fn of_config(config: Container) -> Self {
        Self {
            config,
            notes: Vec::new(),
            design: None,
            has_requests: false,
            file: None,
        }
    }

    /// `None` if `faults` has errors.
    pub fn read(sources: &Sources, faults: &Faults) -> Option<Self> {
        let file = sources.open(&sources.network, faults)?;
        let study = Self::of_file(&file, sources, &Container::default(), faults)?;
        Some(Self {
            file: Some(file),
            ..study
        })
    }

    /// A network that is designed is fitted to the one of its id in `base`.
    pub(super) fn of_file(
        file: &File,
        sources: &Sources,
        base: &Container,
        faults: &Faults,
    ) -> Option<Self> {
        let reading = Reading {
            sources,
            file: &file.name,
            installed: Installed::find(base, &sources.id(), sources.replaces),
            faults,
        };
        reading.of_file(file).filter(|_| !faults.has_errors())
    }

    /// Designs a network in GNPy's JSON with the built-in library.
    pub fn built_in(network: &str, id: &str) -> Result<Self, String> {
        let faults = Faults::default();
        let sources = Sources {
            network_id: Some(id.into()),
            ..Sources::default()
        };
        let file = File::of_text(id, network.into());
        let study = Self::of_file(&file, &sources, &Container::default(), &faults);
        study.ok_or_else(|| faults.to_string())
    }

    /// From `path`, or else from the network's file. `study` is `None` where that has faults.
    pub fn demands(
        study: Option<&Self>,
        sources: &Sources,
        path: Option<&Path>,
        faults: &Faults,
    ) -> Option<Requests> {
        let base = study.map(|study| study.config.clone()).unwrap_or_default();
        let Some(path) = path.filter(|path| *path != sources.network) else {
            // Without a study, the faults of its file would be listed twice.
            return read_requests(study?.file.as_ref()?, false, &base, sources, faults);
        };
        if study.is_some_and(|study| study.has_requests) {
            let cause = "its own requests are not used, since others are given";
            faults.note(sources.network.display(), cause);
        }
        read_requests(&sources.open(path, faults)?, true, &base, sources, faults)
    }

    /// The groups of carriers in one of GNPy's spectrum files.
    pub fn spectrum(sources: &Sources, path: &Path, faults: &Faults) -> Option<Vec<ChannelGroup>> {
        let file = sources.open(path, faults)?;
        let json = file.json(faults)?;
        let top = Fields::of_file(Bundle::of(&json).whole(), &file.name, faults);
        faults.unless_faulty(|| spectrum::read(top))
    }
}

/// `is_apart` for a file that holds no network. `base` has the networks that they are for.
pub(super) fn read_requests(
    file: &File,
    is_apart: bool,
    base: &Container,
    sources: &Sources,
    faults: &Faults,
) -> Option<Requests> {
    let name = &file.name;
    if let Content::Workbook(workbook) = &file.content {
        let table = match workbook.only_sheet().filter(|_| is_apart) {
            Some(sheet) => Table::find(
                Source {
                    file: name,
                    sheet,
                    faults,
                },
                &SERVICE,
            )?,
            None => {
                warn_of_unknown_sheets(workbook, graphs::sheet_of_links(workbook), name, faults);
                Table::in_workbook(workbook, &SERVICE, name, faults)?
            }
        };
        return Some(service_sheet::read(&table));
    }
    match Format::of(file) {
        Some(Format::LinkList) if is_apart => {
            let source = Source {
                file: name,
                sheet: &faults.check(name, sheet_of_csv(SERVICE.sheet, file.csv()?))?,
                faults,
            };
            return Some(service_sheet::read(&Table::find(source, &SERVICE)?));
        }
        Some(format) => {
            return format
                .read(file, faults)?
                .into_requests(sources.assumptions, name, faults);
        }
        None => {}
    }
    let documents = file.documents(faults)?;
    if is_configuration(&documents) {
        let read = Configuration::read(file, documents, base, faults)?;
        return Some(Requests::Tunnels(read.config));
    }
    let json = file.only_one(documents, faults)?;
    if graphs::is_node_link(&json) {
        graphs::of_node_link(&json, name, faults)?.into_requests(sources.assumptions, name, faults)
    } else {
        let requests = Bundle::of(&json).part_or_whole(Part::Services);
        Some(services::from_json(&Fields::of_file(
            requests, name, faults,
        )))
    }
}

/// The configuration of [`Study::built_in`].
#[cfg(any(test, feature = "internals"))]
pub fn design_built_in(network: &str, id: &str) -> Result<Container, String> {
    Ok(Study::built_in(network, id)?.config)
}
