//! How the leader stands with a device.

use serde::{Deserialize, Serialize};

/// `connection` in `yang/lightpath-optical.yang` describes each. This is stored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum DeviceConnection {
    NotDialled,
    Connecting,
    Connected,
    Unreachable,
}

impl DeviceConnection {
    pub const ALL: [Self; 4] = [
        Self::NotDialled,
        Self::Connecting,
        Self::Connected,
        Self::Unreachable,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::NotDialled => "not-dialled",
            Self::Connecting => "connecting",
            Self::Connected => "connected",
            Self::Unreachable => "unreachable",
        }
    }
}

/// This is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    pub connection: DeviceConnection,
    /// Why it is not connected, or what is wrong though it is.
    pub detail: Option<String>,
}
