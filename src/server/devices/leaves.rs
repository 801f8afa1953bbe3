//! The OpenConfig paths that are subscribed to, and the leaves that are read below them.

use std::collections::HashMap;

use super::values::{Scalar, each_leaf, push_path};
use crate::model::{Device, LogicalChannel};
use crate::server::proto::gnmi::{Notification, Path, PathElem};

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
    pub subscribed: Vec<Path>,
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
            this.add(component(&port.name, "port/optical-port/state"), &leaves);
        }
        for (at, amplifier) in device.amplifiers.iter().enumerate() {
            let list = "optical-amplifier/amplifiers/amplifier";
            let leaves = [
                ("input-power-total/instant", Leaf::AmplifierInput(at)),
                ("output-power-total/instant", Leaf::AmplifierOutput(at)),
                ("enabled", Leaf::AmplifierEnabled(at)),
            ];
            this.add(path(list, ("name", &amplifier.name), "state"), &leaves);
        }
        for (at, channel) in device.channels.iter().enumerate() {
            let container = match &channel.logical {
                Some(logical) => logical_ber(logical),
                None => component(&channel.name, "optical-channel/state/pre-fec-ber"),
            };
            this.add(container, &[("instant", Leaf::Ber(at))]);
        }
        this
    }

    fn add(&mut self, container: Path, leaves: &[(&str, Leaf)]) {
        let mut text = String::new();
        push_path(&mut text, Some(&container));
        let known = self.by_path.len();
        for (below, leaf) in leaves {
            let readers = self.by_path.entry(format!("{text}/{below}")).or_default();
            readers.push(*leaf);
        }
        if self.by_path.len() > known {
            self.subscribed.push(container);
        }
    }

    /// What the notification says of these leaves. Deletes come first, as gNMI has it.
    pub fn read(&self, notification: Notification) -> Vec<Update> {
        let time = (notification.timestamp > 0).then_some(notification.timestamp / 1_000_000);
        let mut path = String::new();
        push_path(&mut path, notification.prefix.as_ref());
        let prefix_length = path.len();

        let mut updates = Vec::new();
        for deleted in &notification.delete {
            push_path(&mut path, Some(deleted));
            let is_below = |own: &str| {
                let rest = own.strip_prefix(&path);
                rest.is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '[']))
            };
            let gone = self.by_path.iter().filter(|(own, _)| is_below(own));
            updates.extend(gone.flat_map(|(_, leaves)| leaves).map(|leaf| Update {
                leaf: *leaf,
                value: None,
                time,
            }));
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
