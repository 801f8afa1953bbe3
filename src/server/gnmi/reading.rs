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
/// leaf.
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
