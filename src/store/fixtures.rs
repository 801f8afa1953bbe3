//! A small store, and requests to it, for this layer's unit tests.

use serde_json::{Value, json};

use super::error::Error;
use super::input::Input;
use super::request::Set;
use super::settings::Settings;
use super::snapshot::Snapshot;
use super::transaction::Transaction;
use crate::control::Pace;

/// In nanoseconds.
pub const SECOND: i64 = 1_000_000_000;

pub fn run(old: &Snapshot, input: Input, timestamp: i64) -> Result<Snapshot, Error> {
    let settings = Settings::default();
    let transaction = Transaction::run(old, input, timestamp, &settings, Pace::UNHURRIED)?;
    Ok(transaction.new)
}

/// Merges a document, one second after 1970 began.
pub fn update(old: &Snapshot, document: &Value) -> Result<Snapshot, Error> {
    let set = Set::of_document(document.to_string());
    run(old, Input::Set(set), SECOND)
}

/// The network `net`, with the one link `A-B`.
pub fn one_link() -> Snapshot {
    let link = json!({
        "link-id": "A-B",
        "source": {"source-node": "A"},
        "destination": {"dest-node": "B"},
    });
    let network = json!({
        "network-id": "net",
        "node": [{"node-id": "A"}, {"node-id": "B"}],
        "link": [link],
    });
    let document = json!({"networks": {"network": [network]}});
    update(&Snapshot::default(), &document).unwrap()
}

/// A document with one tunnel from A to B.
pub fn tunnel(name: &str) -> Value {
    let tunnel = json!({"name": name, "source": {"node-id": "A"}, "destination": {"node-id": "B"}});
    json!({"te": {"tunnels": {"tunnel": [tunnel]}}})
}
