//! Files in the IETF's models. A document may start at the root, at the tunnels, at their list, or
//! at one of them, and a YAML file may have several.

use std::borrow::Cow;
use std::collections::HashSet;

use super::faults::Faults;
use super::files::File;
use super::graphs::is_node_link;
use crate::hints::excerpt;
use crate::tree::{self, Container, Edit, Json, Node, QualifiedName, Step, View};

#[derive(Default)]
pub struct Configuration {
    pub config: Container,
    /// The paths of the leaf-lists that it gives as `[]`, which a tree cannot hold.
    pub emptied: Vec<Vec<Step>>,
}

pub fn has_member(json: &Json<'_>, wanted: &str) -> bool {
    let Json::Object(members) = json else {
        return false;
    };
    let mut names = members.iter().map(|(name, _)| QualifiedName::local(name));
    names.any(|name| name == wanted)
}

fn nested<'a>(name: &'static str, inner: Json<'a>) -> Json<'a> {
    Json::Object(vec![(Cow::Borrowed(name), inner)])
}

fn is_root(json: &Json<'_>) -> bool {
    has_member(json, "networks") || has_member(json, "te")
}

/// A whole tunnel has both its ends. An edit of one has its name and some other node of a tunnel.
fn is_one_tunnel(json: &Json<'_>) -> bool {
    let tunnel = View::of_schema().te().tunnels().tunnel().schema();
    let is_of_other_format =
        has_member(json, "elements") || has_member(json, "path-request") || is_node_link(json);
    let mut others = tunnel.children.iter().filter(|child| !child.is_key());
    (has_member(json, "source") && has_member(json, "destination"))
        || (has_member(json, "name")
            && !is_of_other_format
            && others.any(|child| has_member(json, child.name)))
}

/// Whether the documents are in the IETF's models, and not GNPy's or a graph.
pub fn is_configuration(documents: &[Json<'_>]) -> bool {
    documents.iter().all(|json| {
        is_root(json)
            || is_one_tunnel(json)
            || has_member(json, "tunnel")
            || has_member(json, "tunnels")
    })
}

/// A document that is one tunnel calls it `name`, unless it says otherwise.
fn from_the_root<'a>(mut json: Json<'a>, name: &str) -> Json<'a> {
    if is_root(&json) {
        return json;
    }
    if is_one_tunnel(&json) {
        let is_named = has_member(&json, "name");
        if let (Json::Object(members), false) = (&mut json, is_named) {
            members.push(("name".into(), Json::Text(name.to_owned().into())));
        }
        json = nested("tunnel", Json::Array(vec![json]));
    }
    if has_member(&json, "tunnel") {
        json = nested("tunnels", json);
    }
    nested("te", json)
}

impl Configuration {
    /// Merges the `documents` of `file`. The networks of `base` decide what a name means that two
    /// modules have. `None` if they have faults.
    pub fn read(
        file: &File,
        documents: Vec<Json<'_>>,
        base: &Container,
        faults: &Faults,
    ) -> Option<Self> {
        let mut all = Self::default();
        let mut tunnels = HashSet::new();
        let has_several = documents.len() > 1;
        for (number, json) in (1..).zip(documents) {
            let place = match has_several {
                true => format!("{}: document {number}", file.name),
                false => file.name.clone(),
            };
            let root = from_the_root(json, &file.stem());
            let edit = faults.check(&place, Edit::Update(&[], &root).decode(base))?;
            all.emptied.extend_from_slice(edit.emptied());
            let mut own = Container::default();
            faults.check(&place, edit.apply(&mut own))?;
            for tunnel in View::root(&own).te().tunnels().tunnel().entries() {
                let name = tunnel.name().text().unwrap_or_default();
                if !tunnels.insert(name.clone()) {
                    let name = excerpt(&name);
                    faults.error(
                        &place,
                        format_args!("the tunnel {name:?} is also defined above"),
                    );
                    return None;
                }
            }
            tree::graft(&mut all.config, &[], Node::Container(own));
        }
        Some(all)
    }
}
