//! What a state has of readings, as records. Each value is JSON.
//!
//! | Key | Value |
//! |---|---|
//! | `["measured","receivers",TUNNEL]` | its receivers |
//! | `["measured","losses",NETWORK,LINK]` | dB by span |
//! | `["measured","correction",NETWORK,LINK]` | dB on ASE and on interference |
//! | `["measured","soft-failure",NETWORK,LINK]` | the alarm that names the link |
//! | `["measured","contact",NETWORK,DEVICE]` | its connection |
//! | `["measured","spread",NETWORK]` | what the fit has learnt of the whole |
//! | `["measured","simulated",NETWORK]` | `true` |

use std::collections::BTreeMap;

use imbl::OrdMap;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::error::Error;
use crate::control::{Measurements, Observed, Receivers, Shared, differences};
use crate::hints::excerpt;
use crate::network::{Name, SpanLosses};
use crate::physics::{Correction, Db};

/// A key and its value. `None` deletes the key.
type Record = (String, Option<String>);

const PREFIX: &str = r#"["measured","#;

fn record(key: &[&str], value: Option<impl Serialize>) -> Record {
    let key = serde_json::to_string(&[&["measured"], key].concat());
    let value = value.and_then(|value| serde_json::to_string(&value).ok());
    (key.unwrap_or_default(), value)
}

fn in_db(losses: &SpanLosses) -> BTreeMap<&Name, f64> {
    losses.iter().map(|(span, loss)| (span, loss.0)).collect()
}

fn of_network(network: &str, old: &Observed, new: &Observed, records: &mut Vec<Record>) {
    for link in differences(&old.measured.losses, &new.measured.losses) {
        let losses = new.measured.losses.get(link).map(in_db);
        records.push(record(&["losses", network, link], losses));
    }
    for link in differences(&old.measured.corrections, &new.measured.corrections) {
        let correction = new.measured.corrections.get(link);
        let pair = correction.map(|own| [own.ase.0, own.interference.0]);
        records.push(record(&["correction", network, link], pair));
    }
    for link in differences(&old.soft_failures, &new.soft_failures) {
        let failure = new.soft_failures.get(link);
        records.push(record(&["soft-failure", network, link], failure));
    }
    for device in differences(&old.contacts, &new.contacts) {
        let contact = new.contacts.get(device);
        records.push(record(&["contact", network, device], contact));
    }
    if old.spread != new.spread {
        records.push(record(&["spread", network], new.spread.as_ref()));
    }
    if old.is_simulated != new.is_simulated {
        let label = new.is_simulated.then_some(true);
        records.push(record(&["simulated", network], label));
    }
}

/// What must be written to make a store that holds `old` hold `new`.
pub fn between(old: &Measurements, new: &Measurements) -> Vec<Record> {
    let mut records = Vec::new();
    for tunnel in differences(&old.kept, &new.kept) {
        let receivers = new.kept.get(tunnel).map(|own| &**own);
        records.push(record(&["receivers", tunnel], receivers));
    }
    let none = Observed::default();
    for network in differences(&old.networks, &new.networks) {
        let before = old.networks.get(network).unwrap_or(&none);
        let after = new.networks.get(network).unwrap_or(&none);
        of_network(network, before, after, &mut records);
    }
    records
}

pub fn is_measurement(key: &str) -> bool {
    key.starts_with(PREFIX)
}

fn parse<T: DeserializeOwned>(value: Option<&str>) -> Result<Option<T>, String> {
    let parsed = value.map(serde_json::from_str).transpose();
    parsed.map_err(|error| error.to_string())
}

fn put<V: Clone>(map: &mut OrdMap<Name, V>, name: &Name, value: Option<V>) {
    match value {
        Some(value) => map.insert(name.clone(), value),
        None => map.remove(name),
    };
}

fn apply_to_network(
    observed: &mut Observed,
    kind: &str,
    rest: &[Name],
    value: Option<&str>,
) -> Result<(), String> {
    match (kind, rest) {
        ("losses", [link]) => {
            let by_span = |own: BTreeMap<Name, f64>| {
                own.into_iter().map(|(span, db)| (span, Db(db))).collect()
            };
            let losses = parse(value)?.map(by_span);
            put(&mut observed.measured.losses, link, losses);
        }
        ("correction", [link]) => {
            let correction = parse(value)?.map(|[ase, interference]: [f64; 2]| Correction {
                ase: Db(ase),
                interference: Db(interference),
            });
            put(&mut observed.measured.corrections, link, correction);
        }
        ("soft-failure", [link]) => put(&mut observed.soft_failures, link, parse(value)?),
        ("contact", [device]) => put(&mut observed.contacts, device, parse(value)?),
        ("spread", []) => observed.spread = parse(value)?,
        ("simulated", []) => observed.is_simulated = parse(value)?.unwrap_or(false),
        _ => return Err("it is of no known kind".into()),
    }
    Ok(())
}

/// Writes one record into `measurements`.
pub fn apply(measurements: &mut Measurements, key: &str, value: Option<&str>) -> Result<(), Error> {
    let parts: Vec<Name> = serde_json::from_str(key).unwrap_or_default();
    let mut outcome = Err("its key is not whole".into());
    match &parts[..] {
        [_, kind, tunnel] if **kind == *"receivers" => {
            let receivers = parse::<Receivers>(value);
            outcome =
                receivers.map(|own| put(&mut measurements.kept, tunnel, own.map(Shared::new)));
        }
        [_, kind, network, rest @ ..] => measurements.update(network, |observed| {
            outcome = apply_to_network(observed, kind, rest, value);
        }),
        _ => {}
    }
    measurements.forget_posteriors();
    outcome.map_err(|why| Error::damaged(format_args!("record {}: {why}", excerpt(key))))
}
