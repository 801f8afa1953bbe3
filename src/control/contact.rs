//! How the leader stands with a device.

use serde::{Deserialize, Serialize};

/// `connection` in `yang/lightpath-optical.yang` describes each. This is stored.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[serde(rename_all = "kebab-case")]
#[strum(serialize_all = "kebab-case")]
pub enum DeviceConnection {
    NotDialled,
    Connecting,
    Connected,
    Silent,
    Unreachable,
}

impl DeviceConnection {
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// This is stored.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Contact {
    pub connection: DeviceConnection,
    /// Why it is not connected, or what is wrong though it is.
    pub detail: Option<String>,
    /// How many of a subscribed device's parts have sent no usable sample for three intervals.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub silent_parts: usize,
}

fn is_zero(count: &usize) -> bool {
    *count == 0
}
