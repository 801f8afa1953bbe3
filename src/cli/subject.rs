//! The network that a question is put to: a file, the demo, or else a server's.

use std::path::PathBuf;

use clap::Args;

use super::client::ClientFlags;
use super::demo;
use super::io::{Outcome, check_outputs};
use super::study::{self, LibraryFlags};
use crate::import::{Sources, Study};

#[derive(Args)]
pub struct SubjectFlags {
    /// Ask this network file, not a server
    #[arg(long, value_name = "FILE")]
    pub network: Option<PathBuf>,
    /// Ask the built-in network, not a server
    #[arg(long, conflicts_with = "network")]
    pub demo: bool,
    #[command(flatten)]
    pub library: LibraryFlags,
    #[command(flatten)]
    pub client: ClientFlags,
}

impl SubjectFlags {
    pub fn sources(&self) -> Sources {
        self.library
            .sources(self.network.clone().unwrap_or_default())
    }

    /// `None` where a server is to be asked. What the flags ask to be saved is saved.
    pub fn study(&self, sources: &Sources) -> Outcome<Option<Study>> {
        check_outputs(sources.paths(), self.library.outputs())?;
        let study = match self.network {
            Some(_) => Some(study::checked(|faults| study::read(sources, faults))?),
            None => self.demo.then(demo::study).transpose()?,
        };
        self.library.save(study.as_ref())?;
        Ok(study)
    }
}
