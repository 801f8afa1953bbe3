//! Writes notifications straight to protobuf. The path of the current node is kept encoded, so a
//! leaf costs one copy of it.

use std::io::Write;

use bytes::Bytes;
use prost::encoding::{WireType, encode_key, encode_varint, encoded_len_varint};
use tonic::Status;

use super::codec::Encoded;
use super::fields::{
    self, map_entry, notification, path, path_elem, scalar_array, typed_value, update,
};
use super::selection::Selection;
use crate::server::proto::gnmi::Encoding;
use crate::tree::{self, Dialect, Node, SchemaId, Sink, Step, Template, Value};

/// A piece ends with the update that takes it past this, which is well below the 4 MiB that most
/// clients take in one notification.
const PIECE_BYTES: usize = 504 << 10;
/// It has room for that last update too, unless that is unusually large.
const PIECE_CAPACITY: usize = 512 << 10;

/// The key and the length of a field whose content follows.
fn open(field: u32, length: usize, out: &mut Vec<u8>) {
    encode_key(field, WireType::LengthDelimited, out);
    encode_varint(length as u64, out);
}

fn put(field: u32, bytes: &[u8], out: &mut Vec<u8>) {
    open(field, bytes.len(), out);
    out.extend_from_slice(bytes);
}

fn put_number(field: u32, number: u64, out: &mut Vec<u8>) {
    encode_key(field, WireType::Varint, out);
    encode_varint(number, out);
}

/// Of a field below 16 that holds `length` bytes.
fn size(length: usize) -> usize {
    1 + encoded_len_varint(length as u64) + length
}

/// Writes a field whose length is known only once `fill` has written it.
fn nest(field: u32, out: &mut Vec<u8>, fill: impl FnOnce(&mut Vec<u8>)) {
    open(field, 0, out);
    let start = out.len();
    fill(out);
    // One byte was left for the length, which is enough below 128.
    match out.len() - start {
        length @ ..0x80 => out[start - 1] = length as u8,
        length => {
            let mut varint = Vec::new();
            encode_varint(length as u64, &mut varint);
            out.splice(start - 1..start, varint);
        }
    }
}

fn put_text(field: u32, value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Text(text) => put(field, text.as_bytes(), out),
        Value::Enum(name) | Value::Identity(name) => put(field, name.as_bytes(), out),
        other => nest(field, out, |out| {
            // Writing to a vector cannot fail.
            let _ = write!(out, "{other}");
        }),
    }
}

/// The start of a Get or Subscribe response with one notification, whose updates and deletes take
/// `length` bytes.
pub fn head(selection: &Selection, timestamp: i64, length: usize) -> Vec<u8> {
    let mut start = Vec::new();
    put_number(notification::TIMESTAMP, timestamp as u64, &mut start);
    if let Some(prefix) = &selection.prefix {
        put(notification::PREFIX, prefix, &mut start);
    }
    let mut head = Vec::new();
    open(fields::NOTIFICATION, start.len() + length, &mut head);
    head.append(&mut start);
    head
}

/// That response, around the updates and deletes in `body`.
pub fn wrap(selection: &Selection, timestamp: i64, body: Bytes) -> Encoded {
    let head = head(selection, timestamp, body.len());
    Encoded { head, body }
}

/// Is told of each so many bytes that a reply has come to take, and may refuse them.
pub type Charge<'a> = &'a dyn Fn(usize) -> Result<(), Status>;

/// Collects updates and deletes as a diff of the tree reports them, in pieces that each could be
/// the body of a notification.
pub struct Writer<'a> {
    selection: &'a Selection,
    /// Lends the client's spelling of the first steps.
    pub template: &'a Template,
    /// For the updates that follow: how many earlier values they stand for.
    pub duplicates: u32,
    pub skips_updates: bool,
    charge: Charge<'a>,
    /// After a charge that was refused, nothing more is written.
    pieces: Result<Vec<Bytes>, Status>,
    body: Vec<u8>,
    path: Vec<u8>,
    /// Where each step's element starts in `path`.
    starts: Vec<usize>,
    /// Steps that were entered and have not been needed yet. Most of those in a diff never are.
    waiting: Vec<Step>,
    value: Vec<u8>,
}

impl<'a> Writer<'a> {
    pub fn new(selection: &'a Selection, charge: Charge<'a>) -> Self {
        Self {
            selection,
            template: &selection.pattern.templates[0],
            duplicates: 0,
            skips_updates: false,
            charge,
            pieces: Ok(Vec::new()),
            body: Vec::new(),
            path: Vec::new(),
            starts: Vec::new(),
            waiting: Vec::new(),
            value: Vec::new(),
        }
    }

    pub fn has_written(&self, bytes: usize) -> bool {
        self.body.len() >= bytes || !self.pieces.as_ref().is_ok_and(Vec::is_empty)
    }

    pub fn check(&self) -> Result<(), Status> {
        self.pieces.as_ref().map(drop).map_err(Status::clone)
    }

    pub fn finish(self) -> Result<Vec<Bytes>, Status> {
        let mut pieces = self.pieces?;
        if !self.body.is_empty() {
            (self.charge)(self.body.len())?;
            pieces.push(self.body.into());
        }
        Ok(pieces)
    }

    fn cut_if_full(&mut self) {
        if self.body.len() < PIECE_BYTES {
            return;
        }
        let mut piece = std::mem::replace(&mut self.body, Vec::with_capacity(PIECE_CAPACITY));
        if piece.capacity() > PIECE_CAPACITY {
            piece.shrink_to_fit();
        }
        match ((self.charge)(piece.len()), &mut self.pieces) {
            (Ok(()), Ok(pieces)) => pieces.push(piece.into()),
            (Err(refusal), pieces) => *pieces = Err(refusal),
            (Ok(()), Err(_)) => {}
        }
    }

    /// One update for the whole of `node`.
    pub fn update_at(&mut self, path: &[Step], schema: SchemaId, node: &Node) {
        for step in path {
            self.enter(step);
        }
        self.update(schema, node);
        for _ in path {
            self.leave();
        }
    }

    /// Encodes the steps that are waiting.
    fn write_path(&mut self) {
        for Step { schema, key } in self.waiting.drain(..) {
            let depth = self.starts.len();
            self.starts.push(self.path.len());
            if self.selection.hoists_first && depth == 0 {
                continue;
            }
            let asked = self.template.steps.get(depth);
            let spelling = asked.and_then(|step| step.spelling.as_deref());
            nest(path::ELEM, &mut self.path, |out| {
                put_name(self.selection, schema, spelling, out);
                for (leaf, value) in schema.keys.iter().zip(key.iter().flatten()) {
                    nest(path_elem::KEY, out, |out| {
                        put(map_entry::KEY, leaf.name.as_bytes(), out);
                        put_text(map_entry::VALUE, value, out);
                    });
                }
            });
        }
    }

    fn write_value(&mut self, schema: SchemaId, node: &Node) {
        let out = &mut self.value;
        out.clear();
        let put_json = |field: u32, dialect: Dialect, out: &mut Vec<u8>| {
            nest(field, out, |out| tree::encode(schema, node, dialect, out));
        };
        match (self.selection.encoding, node) {
            (Encoding::Proto, Node::Leaf(value)) => put_scalar(value, out),
            // PROTO has no scalar for an empty presence container.
            (Encoding::Proto, Node::Container(_)) => {
                put_json(typed_value::JSON_IETF, Dialect::Ietf, out)
            }
            (Encoding::Proto, _) => nest(typed_value::LEAFLIST, out, |out| {
                for value in node.values() {
                    nest(scalar_array::ELEMENT, out, |out| put_scalar(value, out));
                }
            }),
            (Encoding::Ascii, Node::Leaf(value)) if *value != Value::Empty => {
                put_text(typed_value::ASCII, value, out)
            }
            (Encoding::Ascii, _) => put_json(typed_value::ASCII, Dialect::Plain, out),
            (Encoding::JsonIetf, _) => put_json(typed_value::JSON_IETF, Dialect::Ietf, out),
            _ => put_json(typed_value::JSON, Dialect::Plain, out),
        }
    }
}

/// The name of a path element: as the client spelled it, or else with its module where needed.
fn put_name(selection: &Selection, schema: SchemaId, spelling: Option<&str>, out: &mut Vec<u8>) {
    if let Some(spelling) = spelling {
        // A bare name that two modules have would name two nodes by one path.
        let is_ambiguous =
            schema.has_namesake && !spelling.contains(':') && selection.pattern.templates.len() > 1;
        if !is_ambiguous {
            return put(path_elem::NAME, spelling.as_bytes(), out);
        }
    }
    if schema.needs_qualifier() && (selection.qualifies || schema.has_namesake) {
        nest(path_elem::NAME, out, |out| {
            out.extend_from_slice(schema.module_name().as_bytes());
            out.push(b':');
            out.extend_from_slice(schema.name.as_bytes());
        });
    } else {
        put(path_elem::NAME, schema.name.as_bytes(), out);
    }
}

/// gNMI, section 2.2.3.
fn put_scalar(value: &Value, out: &mut Vec<u8>) {
    match value {
        Value::Int(number) => put_number(typed_value::INT, *number as u64, out),
        Value::Uint(number) => put_number(typed_value::UINT, *number, out),
        Value::Bool(flag) => put_number(typed_value::BOOL, (*flag).into(), out),
        Value::Empty => put_number(typed_value::BOOL, 1, out),
        Value::Binary(bytes) => put(typed_value::BYTES, bytes, out),
        Value::Decimal { .. } => match value.as_exact_f64() {
            Some(number) => prost::encoding::double::encode(typed_value::DOUBLE, &number, out),
            None => put_text(typed_value::STRING, value, out),
        },
        text => put_text(typed_value::STRING, text, out),
    }
}

impl Sink for Writer<'_> {
    fn enter(&mut self, step: &Step) {
        self.waiting.push(step.clone());
    }

    fn leave(&mut self) {
        if self.waiting.pop().is_none() {
            self.path.truncate(self.starts.pop().unwrap_or(0));
        }
    }

    /// In the JSON encodings, `node` may be a whole container, and in the others an empty one.
    fn update(&mut self, schema: SchemaId, node: &Node) {
        if self.skips_updates || self.pieces.is_err() {
            return;
        }
        self.write_path();
        self.write_value(schema, node);

        let mut length = size(self.path.len()) + size(self.value.len());
        if self.duplicates > 0 {
            length += 1 + encoded_len_varint(self.duplicates.into());
        }
        open(notification::UPDATE, length, &mut self.body);
        put(update::PATH, &self.path, &mut self.body);
        put(update::VAL, &self.value, &mut self.body);
        if self.duplicates > 0 {
            put_number(update::DUPLICATES, self.duplicates.into(), &mut self.body);
        }
        self.cut_if_full();
    }

    fn delete(&mut self) {
        self.write_path();
        put(notification::DELETE, &self.path, &mut self.body);
        self.cut_if_full();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nested_field_is_written_as_prost_writes_it() {
        for length in [0, 1, 127, 128, 16_383, 16_384] {
            let content = vec![7; length];
            let mut expected = Vec::new();
            prost::encoding::bytes::encode(3, &content, &mut expected);

            let mut written = Vec::new();
            nest(3, &mut written, |out| out.extend(&content));
            assert_eq!(written, expected);
            assert_eq!(size(length), expected.len());
        }
    }
}
