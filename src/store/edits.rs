//! The changes of a Set, decoded and applied to the configuration.

use super::request::{Change, Payload, Verb};
use crate::model::has_same_network_types;
use crate::tree::{self, Container, Decoded, Edit, Error, ErrorKind, Json, JsonLimits};

fn decode(
    config: &Container,
    Change { path, verb }: &Change,
    limits: JsonLimits,
) -> Result<Decoded, Error> {
    let payload = match verb {
        Verb::Delete => return Edit::Delete(path).decode(config),
        Verb::Clear => return Edit::Clear(path).decode(config),
        Verb::Replace(payload) | Verb::Update(payload) => payload,
    };
    let decode = |json: &Json<'_>| match verb {
        Verb::Replace(_) => Edit::Replace(path, json).decode(config),
        _ => Edit::Update(path, json).decode(config),
    };
    let Payload::Json(text) = payload else {
        return decode(&payload.as_typed());
    };

    let looks_like_json = text.trim_start().starts_with(['{', '[', '"']);
    match Json::parse(text, limits) {
        // A bare 1.10 is that very text to a string leaf, and 5e10 is a number to any other.
        Ok(number @ (Json::Integer(_) | Json::Float(_))) if !text.contains(['e', 'E']) => {
            decode(&Json::Text(text.trim().into())).or_else(|_| decode(&number))
        }
        Ok(json) => decode(&json),
        // pygnmi sends a string without its quotes.
        Err(error) if error.kind != ErrorKind::Limit && !looks_like_json => {
            decode(&payload.as_typed())
        }
        Err(error) => Err(error.below(tree::display(path))),
    }
}

pub fn apply_changes(
    config: &mut Container,
    changes: &[Change],
    limits: JsonLimits,
) -> Result<(), Error> {
    for change in changes {
        decode(config, change, limits)?.apply(config)?;
    }
    Ok(())
}

/// The changes of a Set, tried on a snapshot so that the writer need not decode them.
pub struct Rehearsal {
    before: Container,
    outcome: Result<Rehearsed, Error>,
}

struct Rehearsed {
    after: Container,
    /// By change. `None` for a delete, whose wildcards may stand for too many paths to keep.
    edits: Vec<Option<Decoded>>,
}

impl Rehearsal {
    pub fn on(config: &Container, changes: &[Change], limits: JsonLimits) -> Self {
        let rehearse = || {
            let mut after = config.clone();
            let mut edits = Vec::with_capacity(changes.len());
            for change in changes {
                let edit = decode(&after, change, limits)?;
                let is_delete = matches!(change.verb, Verb::Delete);
                edits.push((!is_delete).then(|| edit.clone()));
                edit.apply(&mut after)?;
            }
            Ok(Rehearsed { after, edits })
        };
        Self {
            before: config.clone(),
            outcome: rehearse(),
        }
    }

    /// Does what [`apply_changes`] would. A refusal stands, since it was right while the caller
    /// waited.
    pub fn perform(
        self,
        config: &mut Container,
        changes: &[Change],
        limits: JsonLimits,
    ) -> Result<(), Error> {
        let Rehearsed { after, edits } = self.outcome?;
        if config.is_shared_with(&self.before) {
            *config = after;
            return Ok(());
        }
        drop(after);
        if !has_same_network_types(&self.before, config) {
            drop(edits);
            return apply_changes(config, changes, limits);
        }
        for (change, edit) in changes.iter().zip(edits) {
            let edit = edit.map_or_else(|| decode(config, change, limits), Ok)?;
            edit.apply(config)?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::tree;
    use crate::tree::{View, parse_path};

    /// What a leaf of a tunnel holds after it has been sent this JSON value.
    fn stored(leaf: &str, json: &str) -> Result<Container, Error> {
        let change = Change {
            path: parse_path(&format!("/te/tunnels/tunnel[name=t]/{leaf}"))?,
            verb: Verb::Update(Payload::Json(json.into())),
        };
        let mut config = Container::default();
        apply_changes(&mut config, &[change], JsonLimits::default())?;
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

    #[test]
    fn a_rehearsal_does_what_the_set_would_whatever_has_changed_since() {
        let config = |technology: &str, tunnel: &str| {
            let types = json!({"te-topology": {format!("{technology}-topology"): {}}});
            tree(&json!({
                "networks": {"network": [{"network-id": "n", "network-types": types}]},
                "te": {"tunnels": {"tunnel": [{"name": tunnel, "description": "old"}]}},
            }))
        };
        // Both technologies have a `priority` here.
        let priority = "/networks/network[network-id=n]/link[link-id=l]/te/te-link-attributes\
            /label-restrictions/label-restriction[index=1]/priority";
        let changes = [
            ("/te/tunnels/tunnel/description", Verb::Delete),
            (priority, Verb::Update(Payload::Integer(2))),
        ];
        let changes = changes.map(|(path, verb)| Change {
            path: parse_path(path).unwrap(),
            verb,
        });

        let limits = JsonLimits::default();
        let before = config("wson", "a");
        for present in [
            before.clone(),
            config("wson", "b"),
            config("flexi-grid", "a"),
        ] {
            let mut expected = present.clone();
            apply_changes(&mut expected, &changes, limits).unwrap();
            let mut performed = present;
            let rehearsal = Rehearsal::on(&before, &changes, limits);
            rehearsal.perform(&mut performed, &changes, limits).unwrap();
            assert_eq!(performed, expected);
        }
    }
}
