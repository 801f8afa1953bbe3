//! Tunnels from JSON, for this layer's unit tests.

use serde_json::{Value, json};

use super::changes::read_tunnel;
use crate::control::TunnelSpec;
use crate::tree::fixtures::tree;

/// A tunnel from A to B with these further members. An error has its path from the tunnel on.
pub fn spec(mut tunnel: Value) -> Result<TunnelSpec, String> {
    tunnel["name"] = json!("t");
    tunnel["source"] = json!({"node-id": "A"});
    tunnel["destination"] = json!({"node-id": "B"});
    let config = tree(&json!({"te": {"tunnels": {"tunnel": [tunnel]}}}));
    match read_tunnel(&config, &"t".into()) {
        Ok(spec) => Ok(spec.unwrap()),
        Err(error) => {
            let to_tunnel = "/ietf-te:te/tunnels/tunnel[name=t]";
            Err(error.to_string().replacen(to_tunnel, "", 1))
        }
    }
}
