//! GraphML: nodes and edges in XML, whose attributes are declared as keys.

use std::collections::HashMap;

use roxmltree::Node;

use super::attributes::node_link;
use super::xml::{children, text_of};
use crate::tree::Json;

/// The attributes that a file declares.
struct Keys<'a> {
    names: HashMap<&'a str, &'a str>,
    defaults: Vec<KeyDefault<'a>>,
}

struct KeyDefault<'a> {
    /// `node`, `edge`, `graph` or `all`.
    scope: &'a str,
    name: &'a str,
    value: &'a str,
}

impl<'a> Keys<'a> {
    fn of(root: Node<'a, '_>) -> Self {
        let mut names = HashMap::new();
        let mut defaults = Vec::new();
        for key in children(root, "key") {
            let id = key.attribute("id").unwrap_or_default();
            let name = key.attribute("attr.name").unwrap_or(id);
            names.insert(id, name);
            defaults.extend(text_of(key, "default").map(|value| KeyDefault {
                scope: key.attribute("for").unwrap_or("all"),
                name,
                value,
            }));
        }
        Self { names, defaults }
    }

    /// Each default is repeated in every node or edge, so a small file could fill the memory.
    fn check_size(&self, elements: usize) -> Result<(), String> {
        const MAX_MEBIBYTES: usize = 256;
        const BYTES_OF_A_MEMBER: usize = 64;

        let sizes = self
            .defaults
            .iter()
            .map(|default| BYTES_OF_A_MEMBER + default.value.len());
        if sizes.sum::<usize>().saturating_mul(elements) > MAX_MEBIBYTES << 20 {
            return Err(format!(
                "is past the limit of {MAX_MEBIBYTES} MiB for the defaults of all nodes and edges"
            ));
        }
        Ok(())
    }

    /// Of two members with one name, the first counts.
    fn object(&self, element: Node<'a, '_>) -> Json<'a> {
        let own = element
            .attributes()
            .map(|attribute| (attribute.name(), attribute.value()));
        let mut members: Vec<(&str, &str)> = own.collect();
        for data in children(element, "data") {
            let key = data.attribute("key").unwrap_or_default();
            members.push((
                self.names.get(key).unwrap_or(&key),
                data.text().unwrap_or_default(),
            ));
        }
        // Where yEd keeps a node's name.
        let label = element
            .descendants()
            .find(|node| node.has_tag_name("NodeLabel"));
        members.extend(label.and_then(|label| Some(("label", label.text()?))));
        for KeyDefault { scope, name, value } in &self.defaults {
            if *scope == element.tag_name().name() || *scope == "all" {
                members.push((name, value));
            }
        }
        let member =
            |(name, value): (&'a str, &'a str)| (name.into(), Json::Text(value.trim().into()));
        Json::Object(members.into_iter().map(member).collect())
    }
}

/// As node-link JSON.
pub fn parse<'a>(root: Node<'a, '_>) -> Result<Json<'a>, String> {
    let [graph] = children(root, "graph").collect::<Vec<Node<'_, '_>>>()[..] else {
        return Err("must have exactly one graph".into());
    };
    let mut inside = graph.descendants().skip(1);
    if inside.any(|node| node.has_tag_name("graph") || node.has_tag_name("hyperedge")) {
        return Err("has nested graphs or hyperedges, which are no links between two sites".into());
    }
    let keys = Keys::of(root);
    keys.check_size(graph.children().filter(Node::is_element).count())?;
    let objects = |name| {
        children(graph, name)
            .map(|element| keys.object(element))
            .collect()
    };
    let is_directed = graph.attribute("edgedefault") == Some("directed");
    Ok(node_link(
        is_directed,
        keys.object(graph),
        objects("node"),
        objects("edge"),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::graphs::xml::document;

    #[test]
    fn data_goes_by_the_name_of_its_key_and_before_the_default() {
        let text = r#"<graphml><key id="d0" for="edge" attr.name="km"><default>5</default></key>
            <graph><edge source="R&amp;D"><data key="d0">1&#50;</data></edge></graph></graphml>"#;
        let members = [("source", "R&D"), ("km", "12"), ("km", "5")];
        let members = members.map(|(name, value)| (name.into(), Json::Text(value.into())));
        let edge = Json::Object(members.into());
        let expected = node_link(false, Json::Object(Vec::new()), Vec::new(), vec![edge]);
        assert_eq!(parse(document(text).unwrap().root_element()), Ok(expected));
    }

    #[test]
    fn what_is_no_plain_graph_is_refused_with_its_cause() {
        let outside = r#"<!DOCTYPE g [<!ENTITY e SYSTEM "other.txt">]><graphml>&e;</graphml>"#;
        let swelling = format!(
            "<graphml><key id='k'><default>{}</default></key><graph>{}</graph></graphml>",
            "x".repeat(100_000),
            "<node/>".repeat(10_000)
        );
        for (text, cause) in [
            ("<graphml>\n<graph>", "not valid XML"),
            ("<graphml>\n</graph>", "at 2:"),
            (
                "<graphml><graph><node><graph/></node></graph></graphml>",
                "nested",
            ),
            (outside, "DTD"),
            (&"<a>".repeat(100_000), "not valid XML"),
            (&swelling, "past the limit"),
        ] {
            let parsed = document(text).and_then(|xml| parse(xml.root_element()).map(drop));
            let error = parsed.unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
