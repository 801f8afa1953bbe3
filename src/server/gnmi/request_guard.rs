//! Counts the parts of a request before it is decoded. Two bytes on the wire can be a hundred in
//! memory, so the size of the message alone bounds too little.

use bytes::Bytes;
use prost::encoding::{DecodeContext, WireType, decode_key, decode_varint, skip_field};
use tonic::Status;

use super::fields::{
    PREFIX, get_request, path, path_elem, scalar_array, set_request, subscribe_request,
    subscription, subscription_list, typed_value, update,
};
use crate::server::limits::{Limits, passed};
use crate::server::status::{self, malformed};
use crate::store::Reservation;

/// The fields of a message that has no list: a few, and some that a newer client may add.
const MAX_PLAIN_FIELDS: usize = 1024;
/// In all the paths of a request: this many for each that it may have.
const ELEMENTS_PER_PATH: usize = 16;
/// Arrays in arrays, whatever the limit on JSON. The scan recurses for each.
const MAX_ARRAY_DEPTH: usize = 32;

/// As it came, and decoded.
pub const COPIES_OF_MESSAGE: usize = 2;
/// What the parts of a message take as protobuf, as the store's request, in the log and in the
/// reply.
const BYTES_PER_PATH: usize = 768;
const BYTES_PER_ELEMENT: usize = 320;
const BYTES_PER_ITEM: usize = 128;
const COPIES_OF_PATH: usize = 4;

/// The kind of a message, as far as it tells which of its fields hold further messages.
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
    /// The message in a field, if it is one whose parts are counted.
    fn of_field(self, field: u32) -> Option<Self> {
        Some(match (self, field) {
            (Self::Get | Self::Set | Self::SubscriptionList, PREFIX)
            | (Self::Get, get_request::PATH)
            | (Self::Set, set_request::DELETE)
            | (Self::Subscription, subscription::PATH)
            | (Self::Update, update::PATH) => Self::Path,
            (
                Self::Set,
                set_request::REPLACE | set_request::UPDATE | set_request::UNION_REPLACE,
            ) => Self::Update,
            (Self::Subscribe, subscribe_request::SUBSCRIBE) => Self::SubscriptionList,
            (Self::SubscriptionList, subscription_list::SUBSCRIPTION) => Self::Subscription,
            (Self::Update, update::VAL) | (Self::Array, scalar_array::ELEMENT) => Self::Value,
            (Self::Value, typed_value::LEAFLIST) => Self::Array,
            (Self::Path, path::ELEM) => Self::Element,
            _ => return None,
        })
    }
}

/// The parts of the whole request that have been seen so far.
struct Count<'a> {
    limits: &'a Limits,
    paths: usize,
    /// Of all paths, with their keys.
    elements: usize,
    /// Of all arrays.
    items: usize,
    /// About the bytes that all the paths will take, and those of them that are the prefix's.
    of_paths: usize,
    of_prefix: usize,
}

/// The message is charged to `memory`, in place of its bytes.
pub fn decode<M: prost::Message + Default>(
    bytes: Bytes,
    shape: Shape,
    limits: &Limits,
    memory: &Reservation,
) -> Result<M, Status> {
    let mut count = Count {
        limits,
        paths: 0,
        elements: 0,
        items: 0,
        of_paths: 0,
        of_prefix: 0,
    };
    count.scan(&bytes, shape, 0)?;
    memory.release(bytes.len());
    let needed = COPIES_OF_MESSAGE * bytes.len() + count.memory();
    memory.grow(needed).map_err(status::of_store)?;
    M::decode(bytes).map_err(malformed)
}

impl Count<'_> {
    /// Each path gets a copy of the prefix.
    fn memory(&self) -> usize {
        let of_each_path = BYTES_PER_PATH + self.of_prefix;
        self.paths * of_each_path + self.of_paths + self.items * BYTES_PER_ITEM
    }

    /// `depth` is the number of arrays around this message.
    fn scan(&mut self, mut bytes: &[u8], shape: Shape, depth: usize) -> Result<(), Status> {
        let limits = self.limits;
        let mut plain = 0;
        let mut nested = 0;
        while !bytes.is_empty() {
            let (field, wire_type) = decode_key(&mut bytes).map_err(malformed)?;
            let is_message = wire_type == WireType::LengthDelimited;
            let inner = shape.of_field(field).filter(|_| is_message);
            self.count(shape, field, inner);
            let Some(inner) = inner else {
                let left = bytes.len();
                skip_field(wire_type, field, &mut bytes, DecodeContext::default())
                    .map_err(malformed)?;
                self.weigh_text(shape, field, left - bytes.len());
                plain += 1;
                if plain > MAX_PLAIN_FIELDS {
                    let name = "on the extensions, models or keys in one message";
                    return Err(passed(name, MAX_PLAIN_FIELDS));
                }
                continue;
            };

            let content = take_content(&mut bytes)?;
            nested += 1;
            self.check_totals()?;
            if shape == Shape::Path && nested > limits.max_path_length {
                return Err(passed("max-path-length", limits.max_path_length));
            }
            let is_array = inner == Shape::Array;
            if is_array && depth > limits.json.depth.min(MAX_ARRAY_DEPTH) {
                return Err(passed("max-json-depth", limits.json.depth));
            }
            let before = self.of_paths;
            self.scan(content, inner, depth + usize::from(is_array))?;
            if field == PREFIX && matches!(shape, Shape::Get | Shape::Set | Shape::SubscriptionList)
            {
                self.of_prefix += self.of_paths - before;
            }
        }
        Ok(())
    }

    fn weigh_text(&mut self, shape: Shape, field: u32, bytes: usize) {
        self.of_paths += match (shape, field) {
            // In the old form, one text may spell an element in every two bytes.
            (Shape::Path, path::ELEMENT) => {
                (bytes / 2).min(self.limits.max_path_length) * BYTES_PER_ELEMENT
                    + bytes * COPIES_OF_PATH
            }
            (Shape::Path | Shape::Element, _) => bytes * COPIES_OF_PATH,
            _ => 0,
        };
    }

    fn count(&mut self, shape: Shape, field: u32, inner: Option<Shape>) {
        match (shape, field, inner) {
            (Shape::Get | Shape::Set | Shape::SubscriptionList, _, Some(_)) if field != PREFIX => {
                self.paths += 1;
            }
            (_, _, Some(Shape::Element))
            | (Shape::Path, path::ELEMENT, _)
            | (Shape::Element, path_elem::KEY, _) => {
                self.elements += 1;
                self.of_paths += BYTES_PER_ELEMENT;
            }
            (Shape::Array, _, Some(_)) => self.items += 1,
            _ => {}
        }
    }

    fn check_totals(&self) -> Result<(), Status> {
        let limits = self.limits;
        let max_elements = limits.max_paths.saturating_mul(ELEMENTS_PER_PATH);
        if self.paths > limits.max_paths || self.elements > max_elements.max(MAX_PLAIN_FIELDS) {
            return Err(passed("max-paths", limits.max_paths));
        }
        if self.items > limits.json.list_size {
            return Err(passed("max-list-size", limits.json.list_size));
        }
        Ok(())
    }
}

/// Takes a length, and that many bytes, off the front.
fn take_content<'a>(bytes: &mut &'a [u8]) -> Result<&'a [u8], Status> {
    let length = decode_varint(bytes).map_err(malformed)?;
    let length = usize::try_from(length).unwrap_or(usize::MAX);
    bytes
        .split_off(..length)
        .ok_or_else(|| malformed("it is cut short"))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use prost::Message;
    use tonic::Code;

    use super::*;
    use crate::server::proto::gnmi::{GetRequest, Path, PathElem, SetRequest};
    use crate::store::Memory;

    fn unlimited() -> Reservation {
        Memory::limited_to(usize::MAX).reservation()
    }

    fn get(path_count: usize, path_length: usize) -> Result<GetRequest, Status> {
        let path = Path {
            elem: vec![PathElem::default(); path_length],
            ..Path::default()
        };
        let request = GetRequest {
            prefix: Some(Path::default()),
            path: vec![path; path_count],
            ..GetRequest::default()
        };
        decode(
            request.encode_to_vec().into(),
            Shape::Get,
            &Limits::of(4),
            &unlimited(),
        )
    }

    #[test]
    fn a_request_may_reach_each_limit_and_is_told_which_it_passes() {
        assert_eq!(get(4, 4).unwrap().path.len(), 4);
        let too_many = get(5, 4).unwrap_err();
        assert_eq!(too_many.code(), Code::ResourceExhausted);
        assert_eq!(too_many.message(), "past the limit max-paths of 4");
        let too_long = get(4, 5).unwrap_err();
        assert_eq!(too_long.message(), "past the limit max-path-length of 4");
    }

    proptest! {
        #![proptest_config(crate::laws::config())]

        #[test]
        fn within_its_limits_the_guard_takes_just_what_prost_takes(
            // Small bytes are the tags and lengths of real fields.
            bytes in prop::collection::vec(prop::sample::select(&[0u8, 2, 4, 10, 18, 26, 34]), 0..12),
        ) {
            let plain = SetRequest::decode(&bytes[..]).ok();
            let guarded = decode(bytes.into(), Shape::Set, &Limits::of(100), &unlimited()).ok();
            prop_assert_eq!(guarded, plain);
        }
    }
}
