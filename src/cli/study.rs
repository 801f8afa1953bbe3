//! Reading a study's files, and `lightpath import`.

use std::path::PathBuf;

use clap::Args;

use super::io::{Outcome, print, tell};
use crate::import::{Faults, Sources, Study};
use crate::store;
use crate::tree::{Container, Dialect, encode_container};

#[derive(Args)]
#[command(next_help_heading = "Files")]
pub struct LibraryFlags {
    /// GNPy equipment library [default: the built-in one]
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
    pub network_id: Option<String>,
}

impl LibraryFlags {
    pub fn sources(self, network: PathBuf) -> Sources {
        Sources {
            network,
            equipment: self.equipment,
            extra_equipment: self.extra_equipment,
            extra_configs: self.extra_config,
            sim_params: self.sim_params,
            network_id: self.network_id,
            keeps_layout: self.no_insert_edfas,
        }
    }
}

/// Tells the warnings, and turns the faults into one error.
pub fn checked<T>(read: impl FnOnce(&Faults) -> Option<T>) -> Outcome<T> {
    let faults = Faults::default();
    let value = read(&faults);
    for warning in faults.warnings().iter() {
        tell(format_args!("warning: {warning}"));
    }
    match value {
        Some(value) if !faults.has_errors() => Ok(value),
        _ => Err(faults.to_string().into()),
    }
}

pub fn read(sources: &Sources, faults: &Faults) -> Option<Study> {
    let study = Study::read(sources, faults)?;
    for note in &study.notes {
        tell(format_args!("note: {note}"));
    }
    Some(study)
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
    /// GNPy JSON, xls or xlsx
    network: PathBuf,
    #[command(flatten)]
    library: LibraryFlags,
}

pub fn import(flags: ImportFlags) -> Outcome {
    let sources = flags.library.sources(flags.network);
    let study = checked(|faults| read(&sources, faults))?;
    // What is printed is what a server will accept.
    store::state_of(&study.config)
        .map_err(|error| format!("{}: {error}", sources.network.display()))?;
    print(as_json(&study.config))
}
