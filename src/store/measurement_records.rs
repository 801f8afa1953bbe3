//! What a state has of readings, as records. Each value is JSON.
//!
//! | Key | Value |
//! |---|---|
//! | `["measured","receivers",TUNNEL]` | its receivers |
//! | `["measured","losses",NETWORK,LINK]` | dB by span |
//! | `["measured","correction",NETWORK,LINK]` | dB on ASE and on interference |
//! | `["measured","significant",NETWORK,LINK]` | the part of that which takes margin away |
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
    for (kind, old, new) in [
        (
            "correction",
            &old.measured.corrections,
            &new.measured.corrections,
        ),
        (
            "significant",
            &old.measured.significant_parts,
            &new.measured.significant_parts,
        ),
    ] {
        for link in differences(old, new) {
            let pair = new
                .get(link)
                .map(|correction| [correction.ase.0, correction.interference.0]);
            records.push(record(&[kind, network, link], pair));
        }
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
        ("correction" | "significant", [link]) => {
            let correction = parse(value)?.map(|[ase, interference]: [f64; 2]| Correction {
                ase: Db(ase),
                interference: Db(interference),
            });
            let by_link = match kind {
                "correction" => &mut observed.measured.corrections,
                _ => &mut observed.measured.significant_parts,
            };
            put(by_link, link, correction);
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

#[cfg(test)]
mod tests {
    use super::*;

    const RECEIVERS: &str = concat!(
        r#"{"all":[{"direction":"reverse","sight":{"network":"net","mode":"m","centre":-8,"#,
        r#""links":[["A-B",0.75,0.125]],"estimate_db":20.5,"configured":7,"measured":9},"#,
        r#""level":{"gsnr_db":19.5},"time":1000,"trend":{"deviation_db":-1.0,"readings":2,"#,
        r#""baseline_db":0.0,"baseline_readings":1,"last_db":-1.0,"jitter_db":0.1,"#,
        r#""changes":1,"fell_at":1000,"since":900}}]}"#,
    );

    /// One of each kind, as the format has them.
    const STORED: [(&str, &str); 7] = [
        (r#""receivers","t""#, RECEIVERS),
        (r#""losses","net","A-B""#, r#"{"span 1":21.5}"#),
        (r#""correction","net","A-B""#, "[1.25,-0.5]"),
        (
            r#""soft-failure","net","A-B""#,
            r#"{"links":["A-B"],"rise_db":2.0,"tunnels":["t","u"],"since":1000,"line_digest":7}"#,
        ),
        (
            r#""contact","net","roadm""#,
            r#"{"connection":"not-dialled","detail":"why"}"#,
        ),
        (
            r#""spread","net""#,
            r#"{"figure_db":0.5,"common_db":0.25,"scatter_db":{"m":0.1},"basis":3}"#,
        ),
        (r#""simulated","net""#, "true"),
    ];

    #[test]
    fn each_kind_of_record_is_read_written_back_the_same_and_deleted() {
        let record = |(key, value): (&str, &str)| (format!("{PREFIX}{key}]"), Some(value.into()));
        let records: [Record; 7] = STORED.map(record);
        let mut measurements = Measurements::default();
        for (key, value) in &records {
            apply(&mut measurements, key, value.as_deref()).unwrap();
        }
        assert_eq!(between(&Measurements::default(), &measurements), records);

        for (key, _) in &records {
            apply(&mut measurements, key, None).unwrap();
        }
        assert!(measurements.is_empty());
    }

    #[test]
    fn a_record_that_makes_no_sense_is_named() {
        let key = r#"["measured","correction","net","A-B"]"#;
        let error = apply(&mut Measurements::default(), key, Some("[1]")).unwrap_err();
        assert!(error.to_string().contains(key), "{error}");
    }
}
