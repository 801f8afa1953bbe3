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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tree::{View, parse_path};

    /// What a leaf of a tunnel holds after it has been sent this JSON value.
    fn stored(leaf: &str, json: &str) -> Result<Container, Error> {
        let change = Change {
            path: parse_path(&format!("/te/tunnels/tunnel[name=t]/{leaf}"))?,
            verb: Verb::Update(Payload::Json(json.into())),
        };
        let mut config = Container::default();
        apply_change(&mut config, &change, JsonLimits::default())?;
        Ok(config)
    }

    #[test]
    fn a_string_leaf_keeps_a_bare_value_as_it_was_typed() {
        for text in ["1.10", "007", "main route"] {
            let config = stored("description", text).unwrap();
            let tunnels = View::root(&config).te().tunnels().tunnel();
            let tunnel = tunnels.entry(&"t".into()).unwrap();
            assert_eq!(tunnel.description().word(), Some(text));
        }
    }

    #[test]
    fn a_number_is_the_same_bare_quoted_or_with_an_exponent() {
        let margin = |json| stored("wdm-constraint/gsnr-margin", json).unwrap();
        assert_eq!(margin("1.5"), margin(r#""1.5""#));
        assert_eq!(margin("1.5"), margin("15e-1"));
    }

    #[test]
    fn broken_json_is_refused_and_not_taken_for_text() {
        let error = stored("description", r#""unclosed"#).unwrap_err();
        assert_eq!(error.path, "/te/tunnels/tunnel[name=t]/description");
    }
}
