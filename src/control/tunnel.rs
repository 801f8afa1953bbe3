//! The two things that a state is made of.

use std::sync::Arc;

use super::spec::TunnelSpec;
use super::status::Status;
use crate::network::{Ledger, Topology};

/// A graph, and who holds what of it.
#[derive(Clone)]
pub struct Network {
    pub topology: Arc<Topology>,
    pub ledger: Ledger,
}

/// What a tunnel is asked to be, and what it has.
#[derive(Clone, Debug)]
pub struct Tunnel {
    pub spec: Arc<TunnelSpec>,
    pub status: Status,
}
