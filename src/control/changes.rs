//! A change of configuration, in the terms of this layer.

use super::spec::TunnelSpec;
use crate::network::{Blueprint, Name};

/// What a Set did to the configuration, by name. `None` is a removal.
#[derive(Default)]
pub struct Changes {
    pub networks: Vec<(Name, Option<Blueprint>)>,
    pub tunnels: Vec<(Name, Option<TunnelSpec>)>,
}
