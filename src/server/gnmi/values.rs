//! From a `TypedValue` to what the store takes.

#![expect(
    deprecated,
    reason = "clients still send float_val, decimal_val and Update.value"
)]

use tonic::Status;

use crate::server::proto::gnmi::typed_value::Value;
use crate::server::proto::gnmi::{TypedValue, Update};
use crate::store::Payload;

/// A decimal64 has at most 18 digits.
const MAX_DECIMALS: u32 = 18;

fn json(bytes: Vec<u8>) -> Result<Payload, Status> {
    let text = String::from_utf8(bytes)
        .map_err(|_| Status::invalid_argument("a JSON value is not UTF-8"))?;
    // A file that was sent as it is may start with a byte-order mark.
    Ok(Payload::Json(
        text.strip_prefix('\u{feff}')
            .map(String::from)
            .unwrap_or(text),
    ))
}

pub fn payload(update: Update) -> Result<Payload, Status> {
    match (update.val, update.value) {
        (None, Some(_)) => Err(Status::unimplemented(
            "the deprecated encoding in Update.value is not supported; use val",
        )),
        (typed, _) => of_typed(typed.unwrap_or_default()),
    }
}

fn of_typed(typed: TypedValue) -> Result<Payload, Status> {
    Ok(
        match typed
            .value
            .ok_or_else(|| Status::invalid_argument("an update has no value"))?
        {
            // pygnmi puts JSON in proto_bytes when it is told to use PROTO.
            Value::JsonVal(bytes) | Value::JsonIetfVal(bytes) => json(bytes)?,
            Value::ProtoBytes(bytes) => match json(bytes) {
                Ok(Payload::Json(text))
                    if !text.contains(|c: char| c.is_control() && !c.is_whitespace()) =>
                {
                    Payload::Json(text)
                }
                _ => {
                    return Err(Status::unimplemented(
                        "the encoding of a protobuf message in proto_bytes is not supported; use JSON or scalars",
                    ));
                }
            },
            Value::StringVal(text) => Payload::Text(text),
            Value::AsciiVal(text) => Payload::Json(text),
            Value::IntVal(number) => Payload::Integer(number.into()),
            Value::UintVal(number) => Payload::Integer(number.into()),
            Value::BoolVal(flag) => Payload::Bool(flag),
            Value::BytesVal(bytes) => Payload::Bytes(bytes),
            Value::DoubleVal(number) if number.is_finite() => Payload::Float(number),
            Value::FloatVal(number) if number.is_finite() => Payload::Single(number),
            Value::DoubleVal(_) | Value::FloatVal(_) => {
                return Err(Status::invalid_argument("a number is not finite"));
            }
            Value::DecimalVal(decimal) if decimal.precision == 0 => {
                Payload::Integer(decimal.digits.into())
            }
            Value::DecimalVal(decimal) if decimal.precision <= MAX_DECIMALS => Payload::Text(
                crate::tree::Value::Decimal {
                    scaled: decimal.digits,
                    digits: decimal.precision as u8,
                }
                .to_string(),
            ),
            Value::DecimalVal(_) => {
                return Err(Status::invalid_argument(format!(
                    "a decimal has more than {MAX_DECIMALS} digits after its point"
                )));
            }
            Value::LeaflistVal(array) => Payload::List(
                array
                    .element
                    .into_iter()
                    .map(of_typed)
                    .collect::<Result<_, _>>()?,
            ),
            Value::AnyVal(_) => {
                return Err(Status::unimplemented(
                    "the encoding any_val is not supported; use JSON or scalars",
                ));
            }
        },
    )
}
