//! The updates for one path of a Get.
//!
//! The whole state would take ten times the memory of the store. So it is rendered a few entries at
//! a time, and each part is encoded before the next is made.

use std::collections::BTreeMap;

use bytes::Bytes;
use tonic::{Code, Status};

use super::notification::{Charge, Writer};
use super::selection::Selection;
use crate::model::{Entry, World};
use crate::server::proto::gnmi::Encoding;
use crate::server::status;
use crate::tree::{self, Container, Dialect, Filter, List, Node, SchemaId, Step};

pub const ENTRIES_PER_PART: usize = 32;
/// An encoded entry is copied into the whole value, in a buffer that grows by doubling.
const COPIES_OF_JSON: usize = 3;

/// What the filter leaves of a node. One that is there but all below the depth that was asked
/// for is `{}`, and so is the root of an empty store.
fn filtered(filter: &Filter, schema: SchemaId, node: &Node) -> Option<Node> {
    if let Some(node) = filter.apply(schema, node) {
        return Some(node);
    }
    let is_too_deep = filter.depth < u32::MAX && {
        let unlimited = Filter {
            depth: u32::MAX,
            ..filter.clone()
        };
        unlimited.apply(schema, node).is_some()
    };
    (is_too_deep || schema == SchemaId::ROOT).then(|| Node::Container(Container::default()))
}

fn schema_of(path: &[Step]) -> SchemaId {
    path.last().map_or(SchemaId::ROOT, |step| step.schema)
}

#[derive(Clone, Copy)]
pub struct Charges<'a> {
    /// For the bytes of the reply.
    pub written: Charge<'a>,
    /// For those that are needed only until it is made.
    pub held: Charge<'a>,
}

/// A selected node, by the number of its template and its path.
type Place = (usize, Vec<Step>);

struct Reading<'a> {
    selection: &'a Selection,
    charge: Charge<'a>,
    out: Writer<'a>,
    /// `None` in the encodings that have an update for each leaf.
    dialect: Option<Dialect>,
    /// The selected nodes to which later parts may add.
    unfinished: BTreeMap<Place, Node>,
    has_found: bool,
}

/// In JSON, one update for each node that the path matches. In the other encodings, one for each
/// leaf and each empty presence container.
pub fn updates<'a>(
    world: World<'_>,
    selection: &'a Selection,
    entries_per_part: usize,
    charges: Charges<'a>,
) -> Result<Vec<Bytes>, Status> {
    let mut reading = Reading {
        selection,
        charge: charges.held,
        out: Writer::new(selection, charges.written),
        dialect: match selection.encoding {
            Encoding::Proto | Encoding::Ascii => None,
            Encoding::JsonIetf => Some(Dialect::Ietf),
            _ => Some(Dialect::Plain),
        },
        unfinished: BTreeMap::new(),
        has_found: false,
    };
    for part in world.parts(selection.scope(), entries_per_part) {
        reading.add(&part)?;
    }
    reading.finish()
}

impl Reading<'_> {
    fn add(&mut self, part: &Container) -> Result<(), Status> {
        let selection = self.selection;
        for (number, template) in selection.pattern.templates.iter().enumerate() {
            self.out.template = template;
            for (mut path, node) in template.select(part) {
                let schema = schema_of(&path);
                let Some(mut node) = filtered(&selection.filter, schema, &node) else {
                    continue;
                };
                self.has_found = true;
                if path.iter().any(|step| Entry::are_in(step.schema)) {
                    self.write(&path, &node);
                    continue;
                }
                if let Node::Container(data) = &node {
                    node = Node::Container(self.condense(&mut path, data)?);
                }
                let place = (number, path);
                let known = self.unfinished.remove(&place);
                self.unfinished
                    .insert(place, tree::merged(schema, known, node));
            }
        }
        // It also finds out whether the caller is still there.
        (self.charge)(0)?;
        self.out.check()
    }

    fn write(&mut self, path: &[Step], node: &Node) {
        match node {
            Node::Container(data) if self.dialect.is_none() => {
                let everything = Filter::default();
                let template = self.out.template;
                tree::diff(template, &everything, path, None, Some(data), &mut self.out);
            }
            _ => self.out.update_at(path, schema_of(path), node),
        }
    }

    /// Writes the entries in `data` and leaves them out. In JSON they stay, but encoded.
    fn condense(&mut self, path: &mut Vec<Step>, data: &Container) -> Result<Container, Status> {
        let mut children = Vec::new();
        for (schema, node) in data.children() {
            let condensed = match node {
                Node::Container(inner) if Entry::are_below(*schema) => {
                    path.push(Step::node(*schema));
                    let inner = self.condense(path, inner)?;
                    path.pop();
                    Node::Container(inner)
                }
                Node::List(list) if Entry::are_below(*schema) => {
                    Node::List(self.condense_list(path, *schema, list)?)
                }
                other => other.clone(),
            };
            children.push((*schema, condensed));
        }
        Ok(Container::from_children(children))
    }

    fn condense_list(
        &mut self,
        path: &mut Vec<Step>,
        schema: SchemaId,
        list: &List,
    ) -> Result<List, Status> {
        let mut kept = Vec::new();
        for (key, entry) in list.iter() {
            path.push(Step::entry(schema, key.clone()));
            if !Entry::are_in(schema) {
                kept.push((key.clone(), self.condense(path, entry)?));
            } else if let Some(dialect) = self.dialect {
                let encoded = tree::pre_encoded(entry, dialect);
                (self.charge)(encoded.weight() * COPIES_OF_JSON)?;
                kept.push((key.clone(), encoded));
            } else {
                self.write(path, &Node::Container(entry.clone()));
            }
            path.pop();
        }
        Ok(List::from_entries(schema, kept))
    }

    fn finish(mut self) -> Result<Vec<Bytes>, Status> {
        if !self.has_found {
            let why = format!("{}: there is no data here", self.selection.shown);
            return Err(status::new(Code::NotFound, why));
        }
        for ((number, path), node) in std::mem::take(&mut self.unfinished) {
            self.out.template = &self.selection.pattern.templates[number];
            self.write(&path, &node);
        }
        self.out.finish()
    }
}

#[cfg(test)]
mod tests {
    use prost::Message;
    use serde_json::json;

    use super::*;
    use crate::server::gnmi::selection::{Rpc, Selector};
    use crate::server::limits::Limits;
    use crate::server::proto::gnmi::typed_value::Value;
    use crate::server::proto::gnmi::{Notification, Path, Update};
    use crate::store::{Memory, state_of};
    use crate::tree::DataKind;
    use crate::tree::fixtures::tree;

    fn config() -> Container {
        let link = |id, from, to| json!({"link-id": id, "source": {"source-node": from}, "destination": {"dest-node": to}});
        let network = |id| {
            json!({
                "network-id": id,
                "node": [{"node-id": "A"}, {"node-id": "B"}],
                "link": [link("A-B", "A", "B"), link("B-A", "B", "A")],
            })
        };
        let tunnel = |name| {
            let (source, destination) = (json!({"node-id": "A"}), json!({"node-id": "B"}));
            json!({"name": name, "network-id": "one", "source": source, "destination": destination})
        };
        tree(&json!({
            "networks": {"network": [network("one"), network("two")]},
            "te": {"tunnels": {"tunnel": [tunnel("t"), tunnel("u")]}},
        }))
    }

    #[expect(deprecated, reason = "it is the short way to write a path")]
    fn selection(path: &str, encoding: Encoding, kind: DataKind, depth: u32) -> Selection {
        let limits = Limits::of(100);
        let memory = Memory::limited_to(usize::MAX).reservation();
        let mut selector =
            Selector::new(None, encoding.into(), &[], kind, &limits, &memory).unwrap();
        selector.limit_depth(depth);
        let path = Path {
            element: vec![path.into()],
            ..Path::default()
        };
        selector.select(Some(&path), Rpc::Get).unwrap()
    }

    fn read(world: World<'_>, selection: &Selection, entries_per_part: usize) -> Vec<Update> {
        let charges = Charges {
            written: &|_| Ok(()),
            held: &|_| Ok(()),
        };
        let pieces = updates(world, selection, entries_per_part, charges).unwrap_or_default();
        Notification::decode(&pieces.concat()[..]).unwrap().update
    }

    #[test]
    fn the_answer_is_the_same_however_the_tree_is_cut_into_parts() {
        let config = config();
        let state = state_of(&config).unwrap();
        let world = World {
            config: &config,
            state: &state,
            host_name: "host",
        };
        for path in [
            "/",
            "/networks/network",
            "/*/*",
            "/.../network-id",
            "/te/lsps",
        ] {
            for encoding in [Encoding::JsonIetf, Encoding::Proto] {
                for kind in [DataKind::All, DataKind::Config, DataKind::State] {
                    for depth in 0..6 {
                        let selection = selection(path, encoding, kind, depth);
                        let whole = read(world, &selection, usize::MAX);
                        let in_parts = read(world, &selection, 1);
                        assert_eq!(in_parts.len(), whole.len(), "{selection:?}");
                        assert!(whole.iter().all(|update| in_parts.contains(update)));
                    }
                }
            }
        }

        let root = selection("/", Encoding::JsonIetf, DataKind::All, 0);
        let whole_tree = world.parts(root.scope(), usize::MAX).next().unwrap();
        let mut expected = Vec::new();
        tree::encode_container(&whole_tree, Dialect::Ietf, &mut expected);
        let value = read(world, &root, 1).remove(0).val.unwrap().value;
        assert_eq!(value, Some(Value::JsonIetfVal(expected)));
    }
}
