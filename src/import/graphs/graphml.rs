//! GraphML: nodes and edges in XML, whose attributes are declared as keys.

use std::borrow::Cow;
use std::collections::HashMap;

use quick_xml::events::{BytesRef, BytesStart, Event};
use quick_xml::{Reader, XmlVersion};

use super::attributes::node_link;
use crate::hints::excerpt;
use crate::tree::Json;

const MAX_DEPTH: usize = 32;

/// An XML element, with local names only.
#[derive(Default)]
struct Tag {
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Self>,
}

impl Tag {
    fn of(start: &BytesStart<'_>) -> Result<Self, quick_xml::Error> {
        let mut attributes = Vec::new();
        for attribute in start.attributes() {
            let attribute = attribute?;
            let value = attribute.normalized_value(XmlVersion::Implicit1_0)?;
            attributes.push((attribute.key.as_ref().into(), value.into()));
        }
        Ok(Self {
            name: start.local_name().as_ref().into(),
            attributes,
            ..Self::default()
        })
    }

    fn attribute(&self, name: &str) -> Option<&str> {
        let found = self.attributes.iter().find(|(own, _)| own == name);
        found.map(|(_, value)| value.as_str())
    }

    fn all<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.name == name)
    }

    fn descendant(&self, name: &str) -> Option<&Self> {
        let mut children = self.children.iter();
        children.find_map(|child| {
            (child.name == name)
                .then_some(child)
                .or(child.descendant(name))
        })
    }
}

/// Only what XML itself defines is resolved, so that a file cannot have another one read.
fn resolve(reference: &BytesRef<'_>) -> Result<String, String> {
    let written = format!("&{};", &**reference);
    let resolved = quick_xml::escape::unescape(&written);
    resolved
        .map(Cow::into_owned)
        .map_err(|error| error.to_string())
}

/// `open` has the document, and below it the elements that are not closed yet.
fn take_event(open: &mut Vec<Tag>, event: Event<'_>) -> Result<(), String> {
    let text = match event {
        Event::Start(_) if open.len() > MAX_DEPTH => {
            return Err(format!("elements nest deeper than {MAX_DEPTH}"));
        }
        Event::Start(start) => {
            open.push(Tag::of(&start).map_err(|error| error.to_string())?);
            return Ok(());
        }
        Event::End(_) => {
            if let Some((closed, parent)) = open.pop().zip(open.last_mut()) {
                parent.children.push(closed);
            }
            return Ok(());
        }
        Event::Text(text) => text.to_string(),
        Event::CData(text) => text.to_string(),
        Event::GeneralRef(reference) => resolve(&reference)?,
        _ => return Ok(()),
    };
    if let Some(tag) = open.last_mut() {
        tag.text += &text;
    }
    Ok(())
}

/// An element that holds the root.
fn document(text: &str) -> Result<Tag, String> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let mut open = vec![Tag::default()];
    loop {
        let taken = match reader.read_event() {
            Ok(Event::Eof) if open.len() == 1 => return Ok(open.pop().unwrap_or_default()),
            Ok(Event::Eof) => Err("the file ends within an element".into()),
            Ok(event) => take_event(&mut open, event),
            Err(error) => Err(error.to_string()),
        };
        if let Err(cause) = taken {
            let read = text.bytes().take(reader.buffer_position() as usize);
            let line = read.filter(|byte| *byte == b'\n').count() + 1;
            return Err(format!("not valid XML: line {line}: {cause}"));
        }
    }
}

/// The attributes that a file declares.
struct Keys<'a> {
    names: HashMap<&'a str, &'a str>,
    /// What each is for, its name and its value.
    defaults: Vec<(&'a str, &'a str, &'a str)>,
}

impl<'a> Keys<'a> {
    /// Each default is repeated in every node or edge.
    const MAX_DEFAULTS: usize = 64;

    fn of(root: &'a Tag) -> Result<Self, String> {
        let mut names = HashMap::new();
        let mut defaults = Vec::new();
        for key in root.all("key") {
            let id = key.attribute("id").unwrap_or_default();
            let name = key.attribute("attr.name").unwrap_or(id);
            names.insert(id, name);
            if let Some(default) = key.all("default").next() {
                defaults.push((key.attribute("for").unwrap_or("all"), name, &*default.text));
            }
        }
        if defaults.len() > Self::MAX_DEFAULTS {
            return Err(format!(
                "is past the limit of {} keys with a default",
                Self::MAX_DEFAULTS
            ));
        }
        Ok(Self { names, defaults })
    }

    /// Of two members with one name, the first counts.
    fn object(&self, tag: &Tag) -> Json<'static> {
        let own = tag.attributes.iter();
        let mut members: Vec<(&str, &str)> = own.map(|(name, value)| (&**name, &**value)).collect();
        for data in tag.all("data") {
            let key = data.attribute("key").unwrap_or_default();
            members.push((self.names.get(key).unwrap_or(&key), &data.text));
        }
        // Where yEd keeps a node's name.
        members.extend(
            tag.descendant("NodeLabel")
                .map(|label| ("label", &*label.text)),
        );
        for &(scope, name, value) in &self.defaults {
            if scope == tag.name || scope == "all" {
                members.push((name, value));
            }
        }
        let owned = |(name, value): (&str, &str)| {
            (
                name.to_owned().into(),
                Json::Text(value.trim().to_owned().into()),
            )
        };
        Json::Object(members.into_iter().map(owned).collect())
    }
}

/// As node-link JSON.
pub fn parse(text: &str) -> Result<Json<'static>, String> {
    let document = document(text)?;
    let Some(root) = document.all("graphml").next() else {
        let root = document.children.first().map_or("", |root| &root.name);
        return Err(format!(
            "is XML, but not GraphML: its root is {:?}",
            excerpt(root)
        ));
    };
    let [graph] = root.all("graph").collect::<Vec<&Tag>>()[..] else {
        return Err("must have exactly one graph".into());
    };
    if graph
        .descendant("graph")
        .or(graph.descendant("hyperedge"))
        .is_some()
    {
        return Err("has nested graphs or hyperedges, which are no links between two sites".into());
    }
    let keys = Keys::of(root)?;
    let objects = |name| graph.all(name).map(|tag| keys.object(tag)).collect();
    let is_directed = graph.attribute("edgedefault") == Some("directed");
    Ok(node_link(is_directed, objects("node"), objects("edge")))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn data_goes_by_the_name_of_its_key_and_before_the_default() {
        let text = r#"<graphml><key id="d0" for="edge" attr.name="km"><default>5</default></key>
            <graph><edge source="R&amp;D"><data key="d0">1&#50;</data></edge></graph></graphml>"#;
        let members = [("source", "R&D"), ("km", "12"), ("km", "5")];
        let members = members.map(|(name, value)| (name.into(), Json::Text(value.into())));
        let edge = Json::Object(members.into());
        assert_eq!(parse(text), Ok(node_link(false, Vec::new(), vec![edge])));
    }

    #[test]
    fn what_is_no_plain_graph_is_refused_with_its_cause() {
        let outside = r#"<!DOCTYPE g [<!ENTITY e SYSTEM "other.txt">]><graphml>&e;</graphml>"#;
        for (text, cause) in [
            ("<graphml>\n<graph>", "line 2: the file ends"),
            ("<graphml>\n</graph>", "line 2"),
            ("<network/>", "its root is \"network\""),
            (
                "<graphml><graph><node><graph/></node></graph></graphml>",
                "nested",
            ),
            (outside, "entity"),
            (&"<a>".repeat(10_000), "nest deeper"),
        ] {
            let error = parse(text).unwrap_err();
            assert!(error.contains(cause), "{error}");
        }
    }
}
