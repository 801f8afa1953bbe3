//! Reading a study's files, and `lightpath import`.

use std::path::PathBuf;

use clap::Args;

use super::gnpy_json;
use super::io::{
    Outcome, check_extension, check_outputs, is_standard_stream, print, tell, write_file,
};
use super::rate::gbps;
use super::table::printable;
use crate::import::{Assumptions, BUILT_IN_LIBRARY, CodePage, Coordinates, Faults, Sources, Study};
use crate::physics::{Gbps, Km};
use crate::store;
use crate::tree::{Container, Dialect, encode_container};

#[derive(Args)]
#[command(next_help_heading = "Files")]
pub struct LibraryFlags {
    /// GNPy equipment library [default: the network's own on the server, or else the built-in one]
    #[arg(short, long, value_name = "FILE")]
    equipment: Option<PathBuf>,
    /// More libraries
    #[arg(long, value_name = "FILE", num_args = 1..)]
    extra_equipment: Vec<PathBuf>,
    /// Amplifier profiles that do not lie beside their library
    #[arg(long, value_name = "FILE", num_args = 1..)]
    extra_config: Vec<PathBuf>,
    /// GNPy simulation parameters, for their Raman flag
    #[arg(long, value_name = "FILE")]
    sim_params: Option<PathBuf>,
    /// Split no fibre and add no amplifier
    #[arg(long)]
    no_insert_edfas: bool,
    /// The network's id [default: the name of its file]
    #[arg(long, value_name = "ID")]
    network_id: Option<String>,
    /// The code page of files that are not Unicode, such as windows-1250
    #[arg(long, value_name = "NAME")]
    encoding: Option<CodePage>,
    /// The km of fibre for each km between two sites, where lengths come from coordinates
    /// [default: 1.5, falling to 1.25 from 1,200 km]
    #[arg(long, value_name = "FACTOR", value_parser = positive)]
    route_factor: Option<f64>,
    /// What a graph's x, y and pos are, if lengths are to come from them [default: a drawing]
    #[arg(long, value_name = "UNIT")]
    coordinates: Option<Coordinates>,
    /// For a link that has neither a length nor coordinates
    #[arg(long, value_name = "KM", value_parser = positive)]
    default_length: Option<f64>,
    /// What a demand of 1 is in SNDlib or node-link JSON, such as 1M [default: the file's, or 1G]
    #[arg(long, value_name = "RATE", value_parser = gbps)]
    demand_unit: Option<f64>,
    /// Write the designed network as GNPy JSON
    #[arg(long, value_name = "FILE")]
    save_network: Option<PathBuf>,
    /// Write the built-in library, for GNPy or as a start for your own
    #[arg(long, value_name = "FILE", conflicts_with = "equipment")]
    save_equipment: Option<PathBuf>,
    /// `apply --replace` sets this, since a network that is replaced is designed from scratch.
    #[arg(skip)]
    pub replaces: bool,
}

fn positive(text: &str) -> Result<f64, String> {
    let number = text
        .parse()
        .ok()
        .filter(|number| (1e-9..=1e9).contains(number));
    number.ok_or("expected a number above zero".into())
}

impl LibraryFlags {
    pub fn sources(&self, network: PathBuf) -> Sources {
        Sources {
            holds_requests: false,
            network,
            equipment: self.equipment.clone(),
            extra_equipment: self.extra_equipment.clone(),
            extra_configs: self.extra_config.clone(),
            sim_params: self.sim_params.clone(),
            network_id: self.network_id.clone(),
            keeps_layout: self.no_insert_edfas,
            code_page: self.encoding,
            assumptions: Assumptions {
                route_factor: self.route_factor,
                coordinates: self.coordinates,
                default_length: self.default_length.map(Km),
                demand_unit: self.demand_unit.map(Gbps),
            },
            design_power: None,
            replaces: self.replaces,
        }
    }

    pub fn network_id(&self) -> Option<&str> {
        self.network_id.as_deref()
    }

    pub fn outputs(&self) -> impl Iterator<Item = &PathBuf> + Clone {
        self.save_network.iter().chain(&self.save_equipment)
    }

    /// Writes what the flags ask for. There is no `study` where a server is asked.
    pub fn save(&self, study: Option<&Study>) -> Outcome {
        for (path, flag) in [
            (&self.save_network, "--save-network"),
            (&self.save_equipment, "--save-equipment"),
        ] {
            path.iter()
                .try_for_each(|path| check_extension(path, flag, &["json"]))?;
        }
        if let Some(path) = &self.save_network {
            let design = study.and_then(|study| study.design.as_ref()).ok_or(
                "--save-network needs a network that is designed here, and not one from a server \
                 or in the IETF's models",
            )?;
            for uid in design.unsavable_roadms() {
                tell(format_args!(
                    "warning: {uid:?} is saved with the add_drop_osnr, pmd and pdl of its type, \
                     since GNPy does not let a ROADM have its own"
                ));
            }
            if design.has_risk_groups() {
                tell("warning: GNPy's JSON has no place for risk groups, so they are not saved");
            }
            write_file(path, &gnpy_json::to_bytes(&design.to_gnpy())?)?;
        }
        if let Some(path) = &self.save_equipment {
            write_file(path, BUILT_IN_LIBRARY.as_bytes())?;
        }
        Ok(())
    }
}

/// Tells the notes and the warnings, and turns the faults into one error.
pub fn checked<T>(read: impl FnOnce(&Faults) -> Option<T>) -> Outcome<T> {
    let faults = Faults::default();
    let value = read(&faults);
    for note in faults.notes() {
        tell(format_args!("note: {}", printable(&note)));
    }
    for warning in faults.warnings() {
        tell(format_args!("warning: {}", printable(&warning)));
    }
    match value {
        Some(value) if !faults.has_errors() => Ok(value),
        _ => Err(faults.to_string().into()),
    }
}

pub fn read(sources: &Sources, faults: &Faults) -> Option<Study> {
    let study = Study::read(sources, faults)?;
    tell_notes(&study);
    Some(study)
}

pub fn tell_notes(study: &Study) {
    for note in &study.notes {
        tell(format_args!("note: {note}"));
    }
}

/// RFC 7951, with a final newline.
pub fn as_json(document: &Container) -> Vec<u8> {
    let mut json = Vec::new();
    encode_container(document, Dialect::Ietf, &mut json);
    json.push(b'\n');
    json
}

#[derive(Args)]
pub struct ImportFlags {
    /// GNPy JSON, xls or xlsx; a CSV of links, GML, GraphML, node-link JSON or SNDlib
    network: PathBuf,
    #[command(flatten)]
    library: LibraryFlags,
}

pub fn import(flags: ImportFlags) -> Outcome {
    let sources = flags.library.sources(flags.network);
    check_outputs(sources.paths(), flags.library.outputs())?;
    let study = checked(|faults| read(&sources, faults))?;
    // What is printed is what a server will accept.
    store::state_of(&study.config)
        .map_err(|error| format!("{}: {error}", sources.network.display()))?;
    flags.library.save(Some(&study))?;
    if flags.library.outputs().any(|path| is_standard_stream(path)) {
        return Ok(());
    }
    print(as_json(&study.config))
}
