//! The elements of a GNPy network, with their types resolved.

use std::sync::Arc;

use super::fiber_types::FiberParams;
use super::roadm::{OfDegree, RoadmParams};
use super::rules::{Connectors, DesignBand};
use crate::network::Location;
use crate::physics::{Db, Fiber, FiberType};

/// A ROADM or a transceiver.
#[derive(Clone, Default)]
pub struct Site {
    /// `None` for a transceiver.
    pub roadm: Option<RoadmParams>,
    pub bands: Vec<DesignBand>,
    pub degree_bands: Vec<OfDegree<Vec<DesignBand>>>,
    pub location: Option<Location>,
    pub city: Option<String>,
}

/// A fibre type, with the name that it gets in the configuration.
#[derive(Clone)]
pub struct NamedFiberType {
    pub name: String,
    pub kind: Arc<FiberType>,
}

#[derive(Clone)]
pub struct Span {
    /// That of its [`NamedFiberType`].
    pub type_name: String,
    /// The library's type, and what the fibre says in its place.
    pub variety: String,
    pub own: Arc<FiberParams>,
    /// Its loss by frequency is its own, and not its type's.
    pub has_own_loss_curve: bool,
    /// The file has no fibre type for it, so a default stands in.
    pub is_type_assumed: bool,
    /// The file has no loss coefficient for it, so a default stands in.
    pub is_loss_assumed: bool,
    /// Its input and output losses are filled in by the design.
    pub fiber: Fiber,
    pub attenuator: Db,
    /// The design has raised its attenuator.
    pub is_padded: bool,
    pub connectors: Connectors<Option<Db>>,
    /// For end of life. The design adds it to the output connector.
    pub allowance: Db,
    pub is_raman: bool,
    /// The numbers or names of the risk groups that the file gives it.
    pub srlgs: Arc<[String]>,
    pub cable_id: Option<Arc<str>>,
}

/// One amplifier. What is `None` is left to the design.
#[derive(Clone, Default)]
pub struct Setting {
    pub type_name: Option<String>,
    pub gain: Option<Db>,
    pub delta_power: Option<Db>,
    pub tilt: Option<Db>,
    pub input_loss: Db,
    pub output_loss: Option<Db>,
    /// The design has chosen the tilt.
    pub is_tilt_chosen: bool,
    /// In power mode, the `delta_power` that the design has come to.
    pub launch_offset: Option<Db>,
}

#[derive(Clone, Default)]
pub struct AmplifierSite {
    pub is_multiband: bool,
    /// The types that the design may choose from. Empty leaves that to the library.
    pub allowed: Vec<String>,
    pub settings: Vec<Setting>,
}

#[derive(Clone)]
pub enum Kind {
    Site(Box<Site>),
    Span(Box<Span>),
    Loss(Db),
    Amplifier(AmplifierSite),
}

#[derive(Clone)]
pub struct Element {
    pub uid: String,
    pub kind: Kind,
}

impl Element {
    pub fn site(&self) -> Option<&Site> {
        match &self.kind {
            Kind::Site(site) => Some(site),
            _ => None,
        }
    }

    pub fn span(&self) -> Option<&Span> {
        match &self.kind {
            Kind::Span(span) => Some(span),
            _ => None,
        }
    }

    pub fn amplifiers(&self) -> Option<&AmplifierSite> {
        match &self.kind {
            Kind::Amplifier(site) => Some(site),
            _ => None,
        }
    }
}
