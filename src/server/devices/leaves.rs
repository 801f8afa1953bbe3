//! The OpenConfig paths that are subscribed to, and the leaves that are read below them.

use std::collections::HashMap;

use super::values::{Scalar, each_leaf, push_path};
use crate::model::{Device, LogicalChannel};
use crate::server::proto::gnmi::{Notification, Path, PathElem};

/// A part, by its place in the device's configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    Port(usize),
    Amplifier(usize),
    Channel(usize),
}

/// A leaf, by the place of its part in the device's configuration.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Leaf {
    PortInput(usize),
    PortEnabled(usize),
    AmplifierInput(usize),
    AmplifierOutput(usize),
    AmplifierEnabled(usize),
    Ber(usize),
}

pub struct Update {
    pub leaf: Leaf,
    /// `None` if the device has deleted it.
    pub value: Option<Scalar>,
    /// In milliseconds since 1970, by the device's clock.
    pub time: Option<i64>,
}

/// `before` ends with a list, and `after` follows the entry of it that has this key.
fn path(before: &str, key: (&str, &str), after: &str) -> Path {
    let element = |name: &str| PathElem {
        name: name.into(),
        ..PathElem::default()
    };
    let mut elem: Vec<PathElem> = before.split('/').map(element).collect();
    if let Some(list) = elem.last_mut() {
        list.key.insert(key.0.into(), key.1.into());
    }
    elem.extend(after.split('/').map(element));
    Path {
        elem,
        ..Path::default()
    }
}

fn component(name: &str, below: &str) -> Path {
    path("components/component", ("name", name), below)
}

fn logical_ber(LogicalChannel { index, layer }: &LogicalChannel) -> Path {
    let list = "terminal-device/logical-channels/channel";
    path(
        list,
        ("index", &index.to_string()),
        &format!("{layer}/state/pre-fec-ber"),
    )
}

#[derive(Default)]
pub struct Leaves {
    /// Containers, since a device may refuse a whole subscription for one leaf that it lacks.
    containers: Vec<(Part, Path)>,
    by_path: HashMap<String, Vec<Leaf>>,
}

impl Leaves {
    pub fn of(device: &Device) -> Self {
        let mut this = Self::default();
        for (at, port) in device.ports.iter().enumerate() {
            let leaves = [
                ("input-power/instant", Leaf::PortInput(at)),
                ("admin-state", Leaf::PortEnabled(at)),
            ];
            let container = component(&port.name, "port/optical-port/state");
            this.add(Part::Port(at), container, &leaves);
        }
        for (at, amplifier) in device.amplifiers.iter().enumerate() {
            let list = "optical-amplifier/amplifiers/amplifier";
            let leaves = [
                ("input-power-total/instant", Leaf::AmplifierInput(at)),
                ("output-power-total/instant", Leaf::AmplifierOutput(at)),
                ("enabled", Leaf::AmplifierEnabled(at)),
            ];
            let container = path(list, ("name", &amplifier.name), "state");
            this.add(Part::Amplifier(at), container, &leaves);
        }
        for (at, channel) in device.channels.iter().enumerate() {
            let container = match &channel.logical {
                Some(logical) => logical_ber(logical),
                None => component(&channel.name, "optical-channel/state/pre-fec-ber"),
            };
            this.add(Part::Channel(at), container, &[("instant", Leaf::Ber(at))]);
        }
        this
    }

    fn add(&mut self, part: Part, container: Path, leaves: &[(&str, Leaf)]) {
        let mut text = String::new();
        push_path(&mut text, Some(&container));
        let known = self.by_path.len();
        for (below, leaf) in leaves {
            let readers = self.by_path.entry(format!("{text}/{below}")).or_default();
            readers.push(*leaf);
        }
        if self.by_path.len() > known {
            self.containers.push((part, container));
        }
    }

    /// The parts that are subscribed to. Where several share a container, the first stands for all.
    pub fn parts(&self) -> Vec<Part> {
        self.containers.iter().map(|(part, _)| *part).collect()
    }

    pub fn paths(&self, parts: &[Part]) -> Vec<Path> {
        let containers = self.containers.iter();
        let wanted = containers.filter(|(part, _)| parts.contains(part));
        wanted.map(|(_, path)| path.clone()).collect()
    }

    fn delete_below(&self, path: &str, time: Option<i64>, updates: &mut Vec<Update>) {
        for (leaf_path, leaves) in &self.by_path {
            let rest = leaf_path.strip_prefix(path);
            if rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '['])) {
                updates.extend(leaves.iter().map(|leaf| Update {
                    leaf: *leaf,
                    value: None,
                    time,
                }));
            }
        }
    }

    /// What the notification says of these leaves. Deletes come first, as gNMI has it.
    pub fn read(&self, notification: Notification) -> Vec<Update> {
        let time = (notification.timestamp > 0).then_some(notification.timestamp / 1_000_000);
        let mut path = String::new();
        push_path(&mut path, notification.prefix.as_ref());
        let prefix_length = path.len();

        let mut updates = Vec::new();
        // An atomic notification replaces all that is below its prefix, but the flag does not widen
        // a plain delete (gNMI specification, 2.1.1).
        let only_deletes = notification.update.is_empty() && !notification.delete.is_empty();
        if notification.atomic && !only_deletes {
            self.delete_below(&path, time, &mut updates);
        }
        for deleted in &notification.delete {
            push_path(&mut path, Some(deleted));
            self.delete_below(&path, time, &mut updates);
            path.truncate(prefix_length);
        }
        for update in notification.update {
            push_path(&mut path, update.path.as_ref());
            each_leaf(
                &mut path,
                update.val.unwrap_or_default(),
                &mut |path, value| {
                    let leaves = self.by_path.get(path).into_iter().flatten();
                    updates.extend(leaves.map(|leaf| Update {
                        leaf: *leaf,
                        value: Some(value.clone()),
                        time,
                    }));
                },
            );
            path.truncate(prefix_length);
        }
        updates
    }
}

#[cfg(test)]
mod tests {
    use super::super::fixtures::device;
    use super::*;
    use crate::server::proto::gnmi::{self, TypedValue, typed_value};

    /// A notification with the input power of port `a`, below the prefix of that port's state.
    fn power_only(atomic: bool) -> Notification {
        let subtree = br#"{"input-power": {"instant": -5}}"#.to_vec();
        let value = Some(typed_value::Value::JsonIetfVal(subtree));
        Notification {
            prefix: Some(component("a", "port/optical-port/state")),
            update: vec![gnmi::Update {
                val: Some(TypedValue { value }),
                ..gnmi::Update::default()
            }],
            atomic,
            ..Notification::default()
        }
    }

    /// The last word on a leaf: `Some(None)` is a delete.
    fn last(updates: &[Update], leaf: Leaf) -> Option<Option<Scalar>> {
        let update = updates.iter().rfind(|update| update.leaf == leaf)?;
        Some(update.value.clone())
    }

    #[test]
    fn only_an_atomic_notification_deletes_what_it_omits_below_its_prefix() {
        let leaves = Leaves::of(&device());
        let updates = leaves.read(power_only(true));
        let power = Some(Scalar::Number(-5.0));
        assert_eq!(last(&updates, Leaf::PortInput(0)), Some(power));
        assert_eq!(last(&updates, Leaf::PortEnabled(0)), Some(None));
        assert_eq!(last(&updates, Leaf::PortEnabled(1)), None);

        let updates = leaves.read(power_only(false));
        assert_eq!(last(&updates, Leaf::PortEnabled(0)), None);
    }

    #[test]
    fn the_atomic_flag_does_not_widen_a_delete() {
        let updates = Leaves::of(&device()).read(Notification {
            delete: vec![component("a", "port")],
            atomic: true,
            ..Notification::default()
        });
        assert_eq!(last(&updates, Leaf::PortInput(0)), Some(None));
        assert_eq!(last(&updates, Leaf::PortInput(1)), None);
    }
}
