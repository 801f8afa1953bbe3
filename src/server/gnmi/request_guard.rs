//! Counts the parts of a request before it is decoded. Two bytes on the wire can be a hundred in
//! memory, so the size of the message alone bounds too little.

use bytes::Bytes;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use tonic::Status;

use crate::server::Limits;
use crate::server::limits::passed;

/// The fields of a message that has no list: a few, and some that a newer client may add.
const MAX_PLAIN_FIELDS: usize = 1024;
/// In all the paths of a request: this many for each that it may have.
const ELEMENTS_PER_PATH: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub enum Shape {
    Flat,
    Get,
    Set,
    Subscribe,
    SubscriptionList,
    Subscription,
    Update,
    Path,
    Element,
    Value,
    Array,
}

impl Shape {
    /// By the field numbers of `proto/gnmi.proto`.
    fn of_field(self, field: u32) -> Option<Self> {
        match (self, field) {
            (Self::Get | Self::Set, 1 | 2)
            | (Self::SubscriptionList | Self::Subscription | Self::Update, 1) => Some(Self::Path),
            (Self::Set, 3 | 4 | 6) => Some(Self::Update),
            (Self::Subscribe, 1) => Some(Self::SubscriptionList),
            (Self::SubscriptionList, 2) => Some(Self::Subscription),
            (Self::Update, 3) | (Self::Array, 1) => Some(Self::Value),
            (Self::Value, 8) => Some(Self::Array),
            (Self::Path, 3) => Some(Self::Element),
            _ => None,
        }
    }
}

struct Count<'a> {
    limits: &'a Limits,
    paths: usize,
    elements: usize,
    items: usize,
}

fn malformed(error: impl std::fmt::Display) -> Status {
    Status::invalid_argument(format!("the request is not a valid message: {error}"))
}

pub fn decode<M: prost::Message + Default>(
    bytes: Bytes,
    shape: Shape,
    limits: &Limits,
) -> Result<M, Status> {
    Count {
        limits,
        paths: 0,
        elements: 0,
        items: 0,
    }
    .scan(&bytes, shape, 0)?;
    M::decode(bytes).map_err(malformed)
}

impl Count<'_> {
    fn scan(&mut self, mut bytes: &[u8], shape: Shape, depth: usize) -> Result<(), Status> {
        let (limits, mut plain, mut nested) = (self.limits, 0, 0);
        while !bytes.is_empty() {
            let (field, wire_type) = decode_key(&mut bytes).map_err(malformed)?;
            let Some(inner) = shape
                .of_field(field)
                .filter(|_| wire_type == WireType::LengthDelimited)
            else {
                skip_field(wire_type, field, &mut bytes, DecodeContext::default())
                    .map_err(malformed)?;
                plain += 1;
                self.elements += usize::from(
                    matches!(shape, Shape::Path | Shape::Element)
                        && field == 1 + u32::from(shape == Shape::Element),
                );
                if plain > MAX_PLAIN_FIELDS {
                    return Err(passed(
                        "on the extensions, models or keys in one message",
                        MAX_PLAIN_FIELDS,
                    ));
                }
                continue;
            };
            let length = decode_varint(&mut bytes).map_err(malformed)?;
            let content = bytes
                .split_off(..length.try_into().unwrap_or(usize::MAX))
                .ok_or_else(|| malformed("it is cut short"))?;
            nested += 1;
            self.paths += usize::from(
                matches!(shape, Shape::Get | Shape::Set | Shape::SubscriptionList) && field != 1,
            );
            self.elements += usize::from(inner == Shape::Element);
            self.items += usize::from(shape == Shape::Array);
            let checks = [
                (
                    self.paths > limits.max_paths
                        || self.elements
                            > limits
                                .max_paths
                                .saturating_mul(ELEMENTS_PER_PATH)
                                .max(MAX_PLAIN_FIELDS),
                    "max-paths",
                    limits.max_paths,
                ),
                (
                    shape == Shape::Path && nested > limits.max_path_length,
                    "max-path-length",
                    limits.max_path_length,
                ),
                (
                    self.items > limits.json.list_size,
                    "max-list-size",
                    limits.json.list_size,
                ),
                (
                    inner == Shape::Array && depth > limits.json.depth.min(32),
                    "max-json-depth",
                    limits.json.depth,
                ),
            ];
            if let Some((_, name, limit)) = checks.into_iter().find(|(is_passed, ..)| *is_passed) {
                return Err(passed(name, limit));
            }
            self.scan(content, inner, depth + usize::from(inner == Shape::Array))?;
        }
        Ok(())
    }
}
