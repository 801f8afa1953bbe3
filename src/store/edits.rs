//! One change of a Set, applied to the configuration.

use super::request::{Change, Payload, Verb};
use crate::tree::{self, Container, Edit, Error, ErrorKind, Json, JsonLimits};

pub fn apply_change(
    config: &mut Container,
    Change { path, verb }: &Change,
    limits: JsonLimits,
) -> Result<(), Error> {
    let payload = match verb {
        Verb::Delete => return tree::apply(config, &Edit::Delete(path)),
        Verb::Clear => return tree::apply(config, &Edit::Clear(path)),
        Verb::Replace(payload) | Verb::Update(payload) => payload,
    };
    let mut write = |json: &Json<'_>| match verb {
        Verb::Replace(_) => tree::apply(config, &Edit::Replace(path, json)),
        _ => tree::apply(config, &Edit::Update(path, json)),
    };
    let Payload::Json(text) = payload else {
        return write(&payload.as_typed());
    };

    let looks_like_json = text.trim_start().starts_with(['{', '[', '"']);
    match Json::parse(text, limits) {
        // A bare 1.10 is that very text to a string leaf, and 5e10 is a number to any other.
        Ok(number @ (Json::Integer(_) | Json::Float(_))) if !text.contains(['e', 'E']) => {
            write(&Json::Text(text.trim().into())).or_else(|_| write(&number))
        }
        Ok(json) => write(&json),
        // pygnmi sends a string without its quotes.
        Err(error) if error.kind != ErrorKind::Limit && !looks_like_json => {
            write(&payload.as_typed())
        }
        Err(error) => Err(error.below(tree::display(path))),
    }
}
