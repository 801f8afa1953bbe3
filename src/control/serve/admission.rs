//! What a job has found for a path, before any of it is booked.

use crate::control::search::{Solution, Victim};
use crate::control::tunnel::Tunnel;
use crate::network::{Name, Topology};
use crate::physics::Gbps;

/// A wavelength that is ready to be lit.
pub(super) struct NewWavelength {
    pub name: Name,
    pub tunnel: Tunnel,
    pub victims: Vec<Victim>,
    /// The OTN network with its links.
    pub upper: Topology,
}

/// All that it takes to give a path its LSP. None of it is booked yet.
pub(super) struct Admission {
    pub solution: Solution,
    /// The secondary path that the solution's second route is for, by its index.
    pub partner: Option<usize>,
    pub wavelength: Option<NewWavelength>,
    /// The rate that both routes of a pair were sought for.
    pub rate: Option<Gbps>,
}

impl Admission {
    pub fn of(solution: Solution) -> Self {
        Self {
            solution,
            partner: None,
            wavelength: None,
            rate: None,
        }
    }
}
