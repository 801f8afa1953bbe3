//! A snapshot as key-value records, which is what every backend and backup holds.
//!
//! A key is a JSON array such as `["link","net","A-B"]`. A value is the entry's configuration as
//! RFC 7951 JSON, and for a tunnel a second line with what it has been given. A link or a node that
//! is reported to be down has a record of its own, such as `["report","net","link","A-B"]`.
//! A link at which a device has lost its light has `dark-link` in place of `link`.
//! `measurement_records` has those of readings.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::sync::Arc;

use imbl::ordset::DiffItem;

use super::error::Error;
use super::measurement_records::{self, is_measurement};
use super::snapshot::{Meta, Snapshot};
use super::stored_tunnel::StoredTunnel;
use crate::control::{Element, Loaded, Reporter, Stored, differences};
use crate::hints::excerpt;
use crate::model::{Entry, changed_configuration, read_changes, read_tunnel};
use crate::network::{Name, Outages};
use crate::tree::{self, Container, Decoder, Dialect, Json, JsonLimits};

/// A key and its value, as backups and etcd hold them. `None` deletes the key.
pub type Record = (String, Option<String>);

pub const META: &str = r#"["meta"]"#;
const UNDO: &str = "undo";
const REPORTED_DOWN: &str = r#"{"status":"down"}"#;

enum Key {
    Entry(Entry),
    Report {
        network: Name,
        element: Element,
        reporter: Reporter,
    },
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
        Entry::Device(network, name) => encode_key(&["device", network, name]),
        Entry::Te => encode_key(&["te"]),
        Entry::System => encode_key(&["system"]),
        Entry::Tunnel(name) | Entry::Lsps(name) | Entry::Live(name) | Entry::Summary(name) => {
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
        ("device", [network, name]) => Entry::Device(network.clone(), name.clone()),
        ("te", []) => Entry::Te,
        ("tunnel", [name]) => Entry::Tunnel(name.clone()),
        ("report", [network, kind, name]) => {
            let (element, reporter) = match &**kind {
                "link" => (Element::Link(name.clone()), Reporter::Client),
                "dark-link" => (Element::Link(name.clone()), Reporter::Device),
                "node" => (Element::Node(name.clone()), Reporter::Client),
                _ => return None,
            };
            let network = network.clone();
            return Some(Key::Report {
                network,
                element,
                reporter,
            });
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
        let dark_links = before
            .dark_links
            .diff(&after.dark_links)
            .map(|item| ("dark-link", item));
        for (kind, item) in links.chain(nodes).chain(dark_links) {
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
    each_between(old, new).collect()
}

/// The same, where each entry is encoded only when it is asked for.
pub fn each_between<'a>(
    old: &Snapshot,
    new: &'a Snapshot,
) -> impl Iterator<Item = Record> + use<'a> {
    let entries = changed_entries(old, new).into_iter();
    let mut records = changed_reports(old, new);
    let measurements = &new.state.measurements;
    records.extend(measurement_records::between(
        &old.state.measurements,
        measurements,
    ));
    for key in differences(&old.undo, &new.undo) {
        records.push((
            format!("{UNDO}{key}"),
            new.undo.get(key).map(ToString::to_string),
        ));
    }
    records.push((META.to_owned(), serde_json::to_string(&new.meta).ok()));
    entries
        .map(|entry| (key_of(&entry), value_of(new, &entry)))
        .chain(records)
}

#[cfg(any(test, feature = "etcd"))]
pub fn all(snapshot: &Snapshot) -> Vec<Record> {
    between(&Snapshot::default(), snapshot)
}

fn read_meta(value: &str) -> Result<Meta, Error> {
    let damaged = |error| Error::damaged(format_args!("record {META}: {error}"));
    serde_json::from_str(value).map_err(damaged)
}

/// Of the store that has these records. Zero if it has never been written to.
pub fn version_in(records: &[Record]) -> Result<u64, Error> {
    match records.iter().find(|(key, _)| key == META) {
        Some((_, Some(value))) => Ok(read_meta(value)?.version),
        _ => Ok(0),
    }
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

/// The record of one entry. Its value is empty if it is deleted.
pub struct EntryRecord<'a> {
    pub entry: Entry,
    pub value: &'a str,
}

impl EntryRecord<'_> {
    fn config(&self) -> &str {
        self.value
            .split_once('\n')
            .map_or(self.value, |(config, _)| config)
    }

    fn status(&self) -> Option<&str> {
        self.value.split_once('\n').map(|(_, status)| status)
    }

    fn read_config(&self) -> Result<Option<Container>, Error> {
        match self.config() {
            "" => Ok(None),
            text => decode(&self.entry, text)
                .map(Some)
                .map_err(|error| damaged_at(&self.entry, error)),
        }
    }

    /// `config` has this record's configuration already.
    fn read_tunnel(&self, name: &Name, config: &Container) -> Result<Option<Stored>, Error> {
        let entry = &self.entry;
        let Some(status) = self.status() else {
            return match self.config() {
                "" => Ok(None),
                _ => Err(damaged_at(entry, "it has no status")),
            };
        };
        let stored: StoredTunnel =
            serde_json::from_str(status).map_err(|error| damaged_at(entry, error))?;
        let spec = read_tunnel(config, name).map_err(|error| damaged_at(entry, error))?;
        Ok(Some(Stored {
            name: name.clone(),
            network: stored.network.clone(),
            read: Box::new(move |topology| stored.into_tunnel(spec, topology)),
        }))
    }
}

pub struct TunnelRecord {
    pub name: Name,
    /// `None` if the record is deleted.
    pub stored: Option<Stored>,
}

/// Writes the configuration of these records into `snapshot`, and leaves its state alone. Returns
/// the tunnels among them.
pub fn apply_configuration(
    snapshot: &mut Snapshot,
    records: &mut [EntryRecord<'_>],
) -> Result<Vec<TunnelRecord>, Error> {
    let before = snapshot.config.clone();
    records.sort_by(|a, b| a.entry.cmp(&b.entry));
    for record in &*records {
        record
            .entry
            .configure(&mut snapshot.config, record.read_config()?);
    }
    tree::validate(&before, &snapshot.config, &mut snapshot.references).map_err(Error::damaged)?;
    let entries = records.iter().map(|record| &record.entry);
    snapshot.weight.update(&before, &snapshot.config, entries);

    let mut tunnels = Vec::new();
    for record in &*records {
        if let Entry::Tunnel(name) = &record.entry {
            tunnels.push(TunnelRecord {
                name: name.clone(),
                stored: record.read_tunnel(name, &snapshot.config)?,
            });
        }
    }
    Ok(tunnels)
}

/// `base` with these records written. Nothing is routed: every tunnel gets what its record says.
pub fn apply(base: &Snapshot, records: &[Record]) -> Result<Snapshot, Error> {
    let mut new = base.clone();
    let mut entries = Vec::with_capacity(records.len());
    let mut outages = BTreeMap::<Name, Outages>::new();
    let mut measurements = None;
    for (key, value) in records {
        match (key.strip_prefix(UNDO), value) {
            (Some(key), Some(value)) => {
                new.undo.insert(key.into(), Arc::from(value.as_str()));
            }
            (Some(key), None) => {
                new.undo.remove(key);
            }
            (None, Some(value)) if key == META => new.meta = read_meta(value)?,
            (None, value) if is_measurement(key) => {
                let all = measurements.get_or_insert_with(|| base.state.measurements.clone());
                measurement_records::apply(all, key, value.as_deref())?;
            }
            (None, value) => match decode_key(key).ok_or_else(|| unknown_record(key))? {
                Key::Entry(entry) => entries.push(EntryRecord {
                    entry,
                    value: value.as_deref().unwrap_or_default(),
                }),
                Key::Report {
                    network,
                    element,
                    reporter,
                } => {
                    let standing = base
                        .state
                        .outages
                        .get(&network)
                        .cloned()
                        .unwrap_or_default();
                    element.mark(
                        outages.entry(network).or_insert(standing),
                        reporter,
                        value.is_some(),
                    );
                }
            },
        }
    }
    let tunnels = apply_configuration(&mut new, &mut entries)?;
    let of_networks: Vec<Entry> = entries
        .into_iter()
        .map(|record| record.entry)
        .filter(|entry| !matches!(entry, Entry::Te | Entry::Tunnel(_)))
        .collect();
    let changes = read_changes(&new.config, &of_networks, &base.state).map_err(Error::damaged)?;
    let mut loaded = Loaded {
        networks: changes.networks,
        outages: outages.into_iter().collect(),
        measurements,
        has_backlog: new.meta.has_backlog,
        ..Loaded::default()
    };
    for TunnelRecord { name, stored } in tunnels {
        match stored {
            Some(stored) => loaded.tunnels.push(stored),
            None => loaded.removed_tunnels.push(name),
        }
    }
    new.state.clock_offset = new.meta.clock_offset;
    new.state
        .load(loaded)
        .map_err(|(name, why)| damaged_at(&Entry::Tunnel(name), why))?;
    Ok(new)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::Priority;

    fn record(key: &str, value: &str) -> Record {
        (key.into(), Some(value.into()))
    }

    /// One link and one tunnel, as the format has them.
    fn stored(status: &str) -> Vec<Record> {
        let link =
            r#"{"link-id":"A-B","source":{"source-node":"A"},"destination":{"dest-node":"B"}}"#;
        let tunnel = r#"{"name":"t","source":{"node-id":"A"},"destination":{"node-id":"B"}}"#;
        vec![
            record(r#"["network","net"]"#, r#"{"network-id":"net"}"#),
            record(r#"["node","net","A"]"#, r#"{"node-id":"A"}"#),
            record(r#"["node","net","B"]"#, r#"{"node-id":"B"}"#),
            record(r#"["link","net","A-B"]"#, link),
            record(r#"["tunnel","t"]"#, &format!("{tunnel}\n{status}")),
            record(r#"["report","net","node","C"]"#, REPORTED_DOWN),
            record(
                META,
                r#"{"version":7,"timestamp":1,"pending":null,"elections":{"":[1,2]}}"#,
            ),
        ]
    }

    const STATUS: &str = concat!(
        r#"{"network":"net","active":3,"last_lsp_id":3,"paths":[{"name":"primary","#,
        r#""lsp":{"id":3,"hold_priority":2,"health":"good","lit":true,"connection":{"routes":[{"#,
        r#""signal":{"optical":{"mode":null,"m":4,"guard":0,"delta_power":0.0,"tx_power":null,"#,
        r#""full_load":null}},"stretches":[{"links":["A-B"],"#,
        r#""label":{"carriers":[[40,40,4,"flexi"]]}}]}]}}}]}"#,
    );

    #[test]
    fn a_tunnel_gets_what_its_record_says_and_is_written_back_the_same() {
        let snapshot = apply(&Snapshot::default(), &stored(STATUS)).unwrap();
        let lsp = snapshot.state.tunnels["t"].status.active_lsp().unwrap();
        assert_eq!(lsp.connection.forward.first_centre(), Some(40));
        assert_eq!(lsp.hold_priority, Priority::new(2));
        assert!(snapshot.state.outages["net"].nodes.contains("C"));
        assert_eq!(snapshot.meta.elections[""].0, (1 << 64) + 2);

        let written = value_of(&snapshot, &Entry::Tunnel("t".into())).unwrap();
        assert_eq!(written.lines().last(), Some(STATUS));
        let again = apply(&Snapshot::default(), &all(&snapshot)).unwrap();
        assert_eq!(all(&again), all(&snapshot));
    }

    #[test]
    fn a_record_that_makes_no_sense_is_named() {
        let damages = [
            (STATUS.replace("A-B", "A-C"), "its link A-C is missing"),
            (
                STATUS.replace("[40,40,", "[40,99999,"),
                "a label is out of range",
            ),
            (STATUS.replace(r#"["A-B"]"#, "[]"), "a route is empty"),
            (
                STATUS.replace(r#""net""#, r#""other""#),
                "its network is missing",
            ),
        ];
        for (status, cause) in damages {
            let error = apply(&Snapshot::default(), &stored(&status)).err().unwrap();
            let expected = format!(r#"record ["tunnel","t"]: {cause}"#);
            assert!(error.to_string().contains(&expected), "{error}");
        }
    }
}
