//! Files for this layer's unit tests.

use serde_json::json;

/// A network in GNPy's format, with one fibre of 0.2 dB/km between two ROADMs.
pub fn one_fiber(km: f64) -> String {
    let params = json!({"length": km, "length_units": "km", "loss_coef": 0.2});
    let network = json!({
        "elements": [
            {"uid": "A", "type": "Roadm"},
            {"uid": "B", "type": "Roadm"},
            {"uid": "fibre", "type": "Fiber", "type_variety": "SSMF", "params": params},
        ],
        "connections": [
            {"from_node": "A", "to_node": "fibre"},
            {"from_node": "fibre", "to_node": "B"},
        ],
    });
    network.to_string()
}
