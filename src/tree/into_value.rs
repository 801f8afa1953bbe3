//! From the program's own numbers and strings to the values of leaves.

use std::sync::Arc;

use super::error::Error;
use super::types::Type;
use super::value::Value;

/// Something that becomes a value of a leaf's type. `Ok(None)` leaves the leaf out.
pub trait IntoValue {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error>;
}

fn or_out_of_range(
    value: Option<Value>,
    shown: impl std::fmt::Display,
    leaf: &'static Type,
) -> Result<Option<Value>, Error> {
    if value.is_none() {
        let expectation = leaf.expectation();
        return Err(Error::invalid(format!("{shown} is not {expectation}")));
    }
    Ok(value)
}

macro_rules! whole_numbers {
    ($($number:ty),*) => {$(
        impl IntoValue for $number {
            fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
                or_out_of_range(leaf.whole(self as i128), self, leaf)
            }
        }
    )*};
}
whole_numbers!(u8, u16, u32, u64, usize, i32);

impl IntoValue for f64 {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        or_out_of_range(leaf.round(self), self, leaf)
    }
}

impl IntoValue for bool {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        Ok(if matches!(leaf, Type::Empty) {
            self.then_some(Value::Empty)
        } else {
            Some(Value::Bool(self))
        })
    }
}

impl IntoValue for &str {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        leaf.parse(self).map(Some)
    }
}

impl IntoValue for String {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        self.as_str().into_value(leaf)
    }
}

/// A shared string came from a tree, so as a string it needs no second check.
impl IntoValue for &Arc<str> {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        if matches!(leaf, Type::String { .. }) {
            Ok(Some(Value::Text(self.clone())))
        } else {
            (**self).into_value(leaf)
        }
    }
}

impl IntoValue for &Arc<[u8]> {
    fn into_value(self, _: &'static Type) -> Result<Option<Value>, Error> {
        Ok(Some(Value::Binary(self.clone())))
    }
}

/// For a value that was read from a leaf of the same type.
impl IntoValue for &Value {
    fn into_value(self, _: &'static Type) -> Result<Option<Value>, Error> {
        Ok(Some(self.clone()))
    }
}

impl<T: IntoValue> IntoValue for Option<T> {
    fn into_value(self, leaf: &'static Type) -> Result<Option<Value>, Error> {
        self.map_or(Ok(None), |value| value.into_value(leaf))
    }
}
