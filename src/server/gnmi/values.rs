//! From a `TypedValue` to what the store takes.

#![expect(
    deprecated,
    reason = "clients still send float_val, decimal_val and Update.value"
)]

use tonic::Status;

use crate::server::proto::gnmi::typed_value::Value;
use crate::server::proto::gnmi::{TypedValue, Update};
use crate::store::Payload;
use crate::tree::{Element, Kind, SchemaId};

/// A decimal64 has at most 18 digits.
const MAX_DECIMALS: u32 = 18;

fn json(bytes: Vec<u8>) -> Result<Payload, Status> {
    let mut text = String::from_utf8(bytes)
        .map_err(|_| Status::invalid_argument("a JSON value is not UTF-8"))?;
    // A file that was sent as it is may start with a byte-order mark.
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    Ok(Payload::Json(text))
}

/// pygnmi puts JSON in `proto_bytes` when it is told to use PROTO.
fn json_in_proto_bytes(bytes: Vec<u8>) -> Result<Payload, Status> {
    let is_binary = |c: char| c.is_control() && !c.is_whitespace();
    match json(bytes) {
        Ok(Payload::Json(text)) if !text.contains(is_binary) => Ok(Payload::Json(text)),
        _ => Err(Status::unimplemented(
            "the encoding of a protobuf message in proto_bytes is not supported; use JSON or \
             scalars",
        )),
    }
}

fn decimal(scaled: i64, precision: u32) -> Result<Payload, Status> {
    match precision {
        0 => Ok(Payload::Integer(scaled.into())),
        1..=MAX_DECIMALS => {
            let digits = precision as u8;
            let value = crate::tree::Value::Decimal { scaled, digits };
            Ok(Payload::Text(value.to_string()))
        }
        _ => Err(Status::invalid_argument(format!(
            "a decimal has more than {MAX_DECIMALS} digits after its point"
        ))),
    }
}

/// Whether `path` names a leaf, and `text` is a value of its type as it stands.
fn is_leaf_value(text: &str, path: &[Element]) -> bool {
    let child = |parent: SchemaId, element: &Element| parent.children_named(&element.name).next();
    let target = path.iter().try_fold(SchemaId::ROOT, child);
    target.is_some_and(|node| node.kind == Kind::Leaf && node.leaf_type().parse(text).is_ok())
}

/// `path` is that of `update`, with the request's prefix.
pub fn payload(update: Update, path: &[Element]) -> Result<Payload, Status> {
    if update.val.is_none() && update.value.is_some() {
        return Err(Status::unimplemented(
            "the deprecated encoding in Update.value is not supported; use val",
        ));
    }
    match update.val.unwrap_or_default().value {
        // Get returns an ASCII leaf without quotes, so text that looks like JSON is still text.
        Some(Value::AsciiVal(text)) if is_leaf_value(&text, path) => Ok(Payload::Text(text)),
        value => of_typed(TypedValue { value }),
    }
}

fn of_typed(typed: TypedValue) -> Result<Payload, Status> {
    let Some(value) = typed.value else {
        return Err(Status::invalid_argument("an update has no value"));
    };
    match value {
        Value::JsonVal(bytes) | Value::JsonIetfVal(bytes) => json(bytes),
        Value::ProtoBytes(bytes) => json_in_proto_bytes(bytes),
        Value::StringVal(text) => Ok(Payload::Text(text)),
        Value::AsciiVal(text) => Ok(Payload::Json(text)),
        Value::IntVal(number) => Ok(Payload::Integer(number.into())),
        Value::UintVal(number) => Ok(Payload::Integer(number.into())),
        Value::BoolVal(flag) => Ok(Payload::Bool(flag)),
        Value::BytesVal(bytes) => Ok(Payload::Bytes(bytes)),
        Value::DoubleVal(number) if number.is_finite() => Ok(Payload::Float(number)),
        Value::FloatVal(number) if number.is_finite() => Ok(Payload::Single(number)),
        Value::DoubleVal(_) | Value::FloatVal(_) => {
            Err(Status::invalid_argument("a number is not finite"))
        }
        Value::DecimalVal(number) => decimal(number.digits, number.precision),
        Value::LeaflistVal(array) => {
            let items = array.element.into_iter().map(of_typed);
            Ok(Payload::List(items.collect::<Result<_, _>>()?))
        }
        Value::AnyVal(_) => Err(Status::unimplemented(
            "the encoding any_val is not supported; use JSON or scalars",
        )),
    }
}
