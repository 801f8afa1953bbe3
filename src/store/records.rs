//! A snapshot as key-value records, which is what every backend and backup holds.
//!
//! A key is a JSON array such as `["link","net","A-B"]`. A value is the entry's configuration as
//! RFC 7951 JSON, and for a tunnel a second line with what it has been given.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::error::Error;
use super::snapshot::Snapshot;
use super::stored_tunnel::StoredTunnel;
use crate::control::{Restored, differences};
use crate::model::{Entry, changed_configuration, read_changes, read_tunnel};
use crate::network::Name;
use crate::tree::{self, Container, Decoder, Dialect, Json, JsonLimits};

/// `None` deletes the key.
pub type Record = (String, Option<String>);

const META: &str = r#"["meta"]"#;
const UNDO: &str = "undo";

pub fn key_of(entry: &Entry) -> String {
    let parts: &[&str] = match entry {
        Entry::Networks => &["networks"],
        Entry::Network(name) => &["network", name],
        Entry::Node(network, name) => &["node", network, name],
        Entry::Link(network, name) | Entry::LinkUse(network, name) => &["link", network, name],
        Entry::Te => &["te"],
        Entry::Tunnel(name) | Entry::Lsps(name) | Entry::Live(name) => &["tunnel", name],
    };
    serde_json::to_string(parts).unwrap_or_default()
}

fn entry_of(key: &str) -> Option<Entry> {
    let parts: Vec<Name> = serde_json::from_str(key).ok()?;
    Some(match (&**parts.first()?, &parts[1..]) {
        ("networks", []) => Entry::Networks,
        ("network", [name]) => Entry::Network(name.clone()),
        ("node", [network, name]) => Entry::Node(network.clone(), name.clone()),
        ("link", [network, name]) => Entry::Link(network.clone(), name.clone()),
        ("te", []) => Entry::Te,
        ("tunnel", [name]) => Entry::Tunnel(name.clone()),
        _ => return None,
    })
}

pub fn value_of(snapshot: &Snapshot, entry: &Entry) -> Option<String> {
    let tunnel = if let Entry::Tunnel(name) = entry {
        snapshot.state.tunnels.get(name)
    } else {
        None
    };
    let (config, mut out) = (
        entry.configuration(&snapshot.config),
        Vec::with_capacity(512),
    );
    config
        .iter()
        .for_each(|config| tree::encode_container(config, Dialect::Ietf, &mut out));
    if let Some(tunnel) = tunnel {
        out.push(b'\n');
        serde_json::to_writer(
            &mut out,
            &StoredTunnel::of(
                tunnel,
                snapshot
                    .state
                    .network_of(tunnel)
                    .map(|network| &*network.topology),
            ),
        )
        .ok()?;
    }
    String::from_utf8(out)
        .ok()
        .filter(|value| !value.is_empty())
}

/// The entries whose records differ.
pub fn changed_entries(old: &Snapshot, new: &Snapshot) -> BTreeSet<Entry> {
    let tunnels =
        differences(&old.state.tunnels, &new.state.tunnels).map(|name| Entry::Tunnel(name.clone()));
    changed_configuration(&old.config, &new.config)
        .into_iter()
        .chain(tunnels)
        .collect()
}

/// What must be written to make a store that holds `old` hold `new`.
pub fn between(old: &Snapshot, new: &Snapshot) -> Vec<Record> {
    let entries = changed_entries(old, new)
        .into_iter()
        .map(|entry| (key_of(&entry), value_of(new, &entry)));
    let undo = differences(&old.undo, &new.undo).map(|key| {
        (
            format!("{UNDO}{key}"),
            new.undo.get(key).map(ToString::to_string),
        )
    });
    entries
        .chain(undo)
        .chain([(META.to_owned(), serde_json::to_string(&new.meta).ok())])
        .collect()
}

pub fn all(snapshot: &Snapshot) -> Vec<Record> {
    between(&Snapshot::default(), snapshot)
}

fn decode(entry: &Entry, text: &str) -> Result<Container, tree::Error> {
    let key = entry.path().pop().and_then(|step| step.key);
    Decoder::default().object(
        entry.schema(),
        &Json::parse(
            text,
            JsonLimits {
                depth: 128,
                list_size: usize::MAX,
            },
        )?,
        None,
        key.as_ref(),
    )
}

/// `base` with these records written. Nothing is routed: every tunnel gets what its record says.
pub fn apply(base: &Snapshot, records: &[Record]) -> Result<Snapshot, Error> {
    let (mut new, mut entries) = (base.clone(), Vec::with_capacity(records.len()));
    for (key, value) in records {
        match (key.strip_prefix(UNDO), value) {
            (Some(key), Some(value)) => {
                drop(new.undo.insert(key.into(), Arc::from(value.as_str())))
            }
            (Some(key), None) => drop(new.undo.remove(key)),
            (None, Some(value)) if key == META => {
                new.meta = serde_json::from_str(value)
                    .map_err(|error| Error::damaged(format_args!("record {key}: {error}")))?
            }
            (None, value) => entries.push((
                entry_of(key).ok_or_else(|| {
                    Error::damaged(format_args!("unknown record {}", tree::excerpt(key)))
                })?,
                value.as_deref(),
            )),
        }
    }
    entries.sort();
    let at = |entry: &Entry, error: &dyn std::fmt::Display| {
        Error::damaged(format_args!("record {}: {error}", key_of(entry)))
    };
    let (mut removed, mut tunnels) = (Vec::new(), Vec::new());
    for (entry, value) in &entries {
        let (config, status) = value.map_or(("", None), |value| {
            value
                .split_once('\n')
                .map_or((value, None), |(config, status)| (config, Some(status)))
        });
        let own = (!config.is_empty())
            .then(|| decode(entry, config))
            .transpose()
            .map_err(|error| at(entry, &error))?;
        entry.configure(&mut new.config, own);
        match (entry, status) {
            (Entry::Tunnel(name), Some(status)) => tunnels.push((entry, name.clone(), status)),
            (Entry::Tunnel(name), None) if config.is_empty() => removed.push(name.clone()),
            (Entry::Tunnel(_), None) => return Err(at(entry, &"it has no status")),
            _ => {}
        }
    }
    tree::validate(&base.config, &new.config, &mut new.references).map_err(Error::damaged)?;
    let of_networks: Vec<Entry> = entries
        .iter()
        .map(|(entry, _)| entry.clone())
        .filter(|entry| !matches!(entry, Entry::Te | Entry::Tunnel(_)))
        .collect();
    let networks = read_changes(&new.config, &of_networks, &base.state)
        .map_err(Error::damaged)?
        .networks;
    let config = &new.config;
    let restored = |(entry, name, status): (_, Name, &str)| {
        let stored: StoredTunnel =
            serde_json::from_str(status).map_err(|error| at(entry, &error))?;
        let spec = read_tunnel(config, &name).map_err(|error| at(entry, &error))?;
        Ok(Restored {
            name,
            network: stored.network.clone(),
            read: Box::new(move |topology| {
                stored
                    .into_tunnel(spec, topology)
                    .map_err(|error| at(entry, &error))
            }),
        })
    };
    let tunnels = tunnels
        .into_iter()
        .map(restored)
        .collect::<Result<_, Error>>()?;
    new.state.restore(networks, &removed, tunnels)?;
    Ok(new)
}
