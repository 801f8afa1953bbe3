//! A snapshot as key-value records, which is what every backend and backup holds.
//!
//! A key is a JSON array such as `["link","net","A-B"]`. A value is the entry's configuration as
//! RFC 7951 JSON, and for a tunnel a second line with what it has been given. A link or a node that
//! is reported to be down has a record of its own, such as `["report","net","link","A-B"]`.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::sync::Arc;

use imbl::ordset::DiffItem;

use super::error::Error;
use super::snapshot::Snapshot;
use super::stored_tunnel::StoredTunnel;
use crate::control::{Element, Loaded, Stored, differences};
use crate::hints::excerpt;
use crate::model::{Entry, changed_configuration, read_changes, read_tunnel};
use crate::network::{Name, Outages};
use crate::tree::{self, Container, Decoder, Dialect, Json, JsonLimits};

/// `None` deletes the key.
pub type Record = (String, Option<String>);

const META: &str = r#"["meta"]"#;
const UNDO: &str = "undo";
const REPORTED_DOWN: &str = r#"{"status":"down"}"#;

enum Key {
    Entry(Entry),
    Report { network: Name, element: Element },
}

fn encode_key(parts: &[&str]) -> String {
    serde_json::to_string(parts).unwrap_or_default()
}

pub fn key_of(entry: &Entry) -> String {
    match entry {
        Entry::Networks => encode_key(&["networks"]),
        Entry::Network(name) => encode_key(&["network", name]),
        Entry::Node(network, name) => encode_key(&["node", network, name]),
        Entry::Link(network, name) | Entry::LinkUse(network, name) => {
            encode_key(&["link", network, name])
        }
        Entry::Te => encode_key(&["te"]),
        Entry::Tunnel(name) | Entry::Lsps(name) | Entry::Live(name) => {
            encode_key(&["tunnel", name])
        }
    }
}

fn decode_key(key: &str) -> Option<Key> {
    let parts: Vec<Name> = serde_json::from_str(key).ok()?;
    let entry = match (&**parts.first()?, &parts[1..]) {
        ("networks", []) => Entry::Networks,
        ("network", [name]) => Entry::Network(name.clone()),
        ("node", [network, name]) => Entry::Node(network.clone(), name.clone()),
        ("link", [network, name]) => Entry::Link(network.clone(), name.clone()),
        ("te", []) => Entry::Te,
        ("tunnel", [name]) => Entry::Tunnel(name.clone()),
        ("report", [network, kind, name]) => {
            let element = match &**kind {
                "link" => Element::Link(name.clone()),
                "node" => Element::Node(name.clone()),
                _ => return None,
            };
            let network = network.clone();
            return Some(Key::Report { network, element });
        }
        _ => return None,
    };
    Some(Key::Entry(entry))
}

fn unknown_record(key: &str) -> Error {
    Error::damaged(format_args!("unknown record {}", excerpt(key)))
}

pub fn entry_of(key: &str) -> Result<Entry, Error> {
    match decode_key(key) {
        Some(Key::Entry(entry)) => Ok(entry),
        _ => Err(unknown_record(key)),
    }
}

pub fn value_of(snapshot: &Snapshot, entry: &Entry) -> Option<String> {
    let mut out = Vec::with_capacity(512);
    if let Some(config) = entry.configuration(&snapshot.config) {
        tree::encode_container(&config, Dialect::Ietf, &mut out);
    }
    if let Entry::Tunnel(name) = entry
        && let Some(tunnel) = snapshot.state.tunnels.get(name)
    {
        let topology = snapshot
            .state
            .network_of(tunnel)
            .map(|network| &*network.topology);
        out.push(b'\n');
        serde_json::to_writer(&mut out, &StoredTunnel::of(tunnel, topology)).ok()?;
    }
    String::from_utf8(out)
        .ok()
        .filter(|value| !value.is_empty())
}

/// The entries whose records differ.
pub fn changed_entries(old: &Snapshot, new: &Snapshot) -> BTreeSet<Entry> {
    let tunnels = differences(&old.state.tunnels, &new.state.tunnels);
    let mut entries: BTreeSet<Entry> = tunnels.cloned().map(Entry::Tunnel).collect();
    entries.extend(changed_configuration(&old.config, &new.config));
    entries
}

fn changed_reports(old: &Snapshot, new: &Snapshot) -> Vec<Record> {
    let none = Outages::default();
    let mut records = Vec::new();
    for network in differences(&old.state.outages, &new.state.outages) {
        let before = old.state.outages.get(network).unwrap_or(&none);
        let after = new.state.outages.get(network).unwrap_or(&none);
        let links = before.links.diff(&after.links).map(|item| ("link", item));
        let nodes = before.nodes.diff(&after.nodes).map(|item| ("node", item));
        for (kind, item) in links.chain(nodes) {
            let (name, value) = match item {
                DiffItem::Add(name) => (name, Some(REPORTED_DOWN.to_owned())),
                DiffItem::Remove(name) => (name, None),
            };
            records.push((encode_key(&["report", network, kind, name]), value));
        }
    }
    records
}

/// What must be written to make a store that holds `old` hold `new`.
pub fn between(old: &Snapshot, new: &Snapshot) -> Vec<Record> {
    let mut records: Vec<Record> = changed_entries(old, new)
        .iter()
        .map(|entry| (key_of(entry), value_of(new, entry)))
        .collect();
    records.extend(changed_reports(old, new));
    for key in differences(&old.undo, &new.undo) {
        records.push((
            format!("{UNDO}{key}"),
            new.undo.get(key).map(ToString::to_string),
        ));
    }
    records.push((META.to_owned(), serde_json::to_string(&new.meta).ok()));
    records
}

pub fn all(snapshot: &Snapshot) -> Vec<Record> {
    between(&Snapshot::default(), snapshot)
}

fn damaged_at(entry: &Entry, error: impl Display) -> Error {
    Error::damaged(format_args!("record {}: {error}", key_of(entry)))
}

fn decode(entry: &Entry, text: &str) -> Result<Container, tree::Error> {
    let limits = JsonLimits {
        depth: 128,
        list_size: usize::MAX,
    };
    let key = entry.path().pop().and_then(|step| step.key);
    Decoder::default().object(
        entry.schema(),
        &Json::parse(text, limits)?,
        None,
        key.as_ref(),
    )
}

/// Writes the configuration of these entries into `snapshot`, and leaves its state alone.
/// Returns each tunnel among them as it is stored, or `None` if its record is deleted.
pub fn apply_configuration(
    snapshot: &mut Snapshot,
    entries: &mut [(Entry, Option<&str>)],
) -> Result<Vec<(Name, Option<Stored>)>, Error> {
    let before = snapshot.config.clone();
    entries.sort();
    let mut statuses = Vec::new();
    for (entry, value) in entries.iter() {
        let value = value.unwrap_or_default();
        let (config, status) = match value.split_once('\n') {
            Some((config, status)) => (config, Some(status)),
            None => (value, None),
        };
        let own = (!config.is_empty())
            .then(|| decode(entry, config))
            .transpose();
        entry.configure(
            &mut snapshot.config,
            own.map_err(|error| damaged_at(entry, error))?,
        );
        if let Entry::Tunnel(name) = entry {
            if status.is_none() && !config.is_empty() {
                return Err(damaged_at(entry, "it has no status"));
            }
            statuses.push((entry, name, status));
        }
    }
    tree::validate(&before, &snapshot.config, &mut snapshot.references).map_err(Error::damaged)?;

    let stored = |entry: &Entry, name: &Name, status: &str| {
        let stored: StoredTunnel =
            serde_json::from_str(status).map_err(|error| damaged_at(entry, error))?;
        let spec = read_tunnel(&snapshot.config, name).map_err(|error| damaged_at(entry, error))?;
        Ok::<_, Error>(Stored {
            name: name.clone(),
            network: stored.network.clone(),
            read: Box::new(move |topology| stored.into_tunnel(spec, topology)),
        })
    };
    let mut tunnels = Vec::with_capacity(statuses.len());
    for (entry, name, status) in statuses {
        let stored = status
            .map(|status| stored(entry, name, status))
            .transpose()?;
        tunnels.push((name.clone(), stored));
    }
    Ok(tunnels)
}

/// `base` with these records written. Nothing is routed: every tunnel gets what its record says.
pub fn apply(base: &Snapshot, records: &[Record]) -> Result<Snapshot, Error> {
    let mut new = base.clone();
    let mut entries = Vec::with_capacity(records.len());
    let mut outages = BTreeMap::<Name, Outages>::new();
    for (key, value) in records {
        match (key.strip_prefix(UNDO), value) {
            (Some(key), Some(value)) => {
                new.undo.insert(key.into(), Arc::from(value.as_str()));
            }
            (Some(key), None) => {
                new.undo.remove(key);
            }
            (None, Some(value)) if key == META => {
                let damaged = |error| Error::damaged(format_args!("record {key}: {error}"));
                new.meta = serde_json::from_str(value).map_err(damaged)?;
            }
            (None, value) => match decode_key(key).ok_or_else(|| unknown_record(key))? {
                Key::Entry(entry) => entries.push((entry, value.as_deref())),
                Key::Report { network, element } => {
                    let standing = base
                        .state
                        .outages
                        .get(&network)
                        .cloned()
                        .unwrap_or_default();
                    element.mark(outages.entry(network).or_insert(standing), value.is_some());
                }
            },
        }
    }
    let tunnels = apply_configuration(&mut new, &mut entries)?;
    let of_networks: Vec<Entry> = entries
        .into_iter()
        .map(|(entry, _)| entry)
        .filter(|entry| !matches!(entry, Entry::Te | Entry::Tunnel(_)))
        .collect();
    let changes = read_changes(&new.config, &of_networks, &base.state).map_err(Error::damaged)?;
    let mut loaded = Loaded {
        networks: changes.networks,
        outages: outages.into_iter().collect(),
        has_backlog: new.meta.has_backlog,
        ..Loaded::default()
    };
    for (name, stored) in tunnels {
        match stored {
            Some(stored) => loaded.tunnels.push(stored),
            None => loaded.removed_tunnels.push(name),
        }
    }
    new.state
        .load(loaded)
        .map_err(|(name, why)| damaged_at(&Entry::Tunnel(name), why))?;
    Ok(new)
}
