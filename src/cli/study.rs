//! Reading a study's files, and `lightpath import`.

use std::path::PathBuf;

use clap::Args;

use super::{Outcome, print, tell};
use crate::import::{Faults, Sources, Study};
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
        let Self {
            equipment,
            extra_equipment,
            extra_config,
            sim_params,
            no_insert_edfas,
            network_id,
        } = self;
        Sources {
            network,
            equipment,
            extra_equipment,
            extra_configs: extra_config,
            sim_params,
            network_id,
            keeps_layout: no_insert_edfas,
        }
    }
}

/// Tells the warnings, and turns the faults into one error.
pub fn checked<T>(read: impl FnOnce(&Faults) -> Option<T>) -> Outcome<T> {
    let faults = Faults::default();
    let value = read(&faults);
    faults
        .warnings()
        .iter()
        .for_each(|warning| tell(format_args!("warning: {warning}")));
    Ok(value
        .filter(|_| !faults.has_errors())
        .ok_or_else(|| faults.to_string())?)
}

pub fn read(sources: &Sources, faults: &Faults) -> Option<Study> {
    Study::read(sources, faults).inspect(|study| {
        study
            .notes
            .iter()
            .for_each(|note| tell(format_args!("note: {note}")))
    })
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
    crate::store::state_of(&study.config)
        .map_err(|error| format!("{}: {error}", sources.network.display()))?;
    print(as_json(&study.config))
}
