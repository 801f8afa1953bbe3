//! What the readers of GraphML and of SNDlib's XML share. Elements go by their local names.

use roxmltree::{Document, Node, ParsingOptions};

/// A file that declares entities is refused, since they can make a small file huge.
pub fn document(text: &str) -> Result<Document<'_>, String> {
    let options = ParsingOptions {
        allow_dtd: !text.contains("<!ENTITY"),
        ..ParsingOptions::default()
    };
    Document::parse_with_options(text.trim_start(), options)
        .map_err(|error| format!("not valid XML: {error}"))
}

pub fn children<'a, 'i>(
    parent: Node<'a, 'i>,
    name: &'static str,
) -> impl Iterator<Item = Node<'a, 'i>> {
    parent
        .children()
        .filter(move |child| child.has_tag_name(name))
}

/// The text of the first child of this name, without the spaces around it.
pub fn text_of<'a>(parent: Node<'a, '_>, name: &'static str) -> Option<&'a str> {
    Some(children(parent, name).next()?.text()?.trim())
}
