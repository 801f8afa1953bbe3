//! Short ways to make and show trees in unit tests.

use serde_json::Value as Document;

use super::data::Container;
use super::decode::decode_root;
use super::encode::{Dialect, encode_container};
use super::error::Error;
use super::json::{Json, JsonLimits};
use super::schema::SchemaId;

pub fn try_tree(document: &Document) -> Result<Container, Error> {
    decode_root(&Json::parse(&document.to_string(), JsonLimits::default())?)
}

pub fn tree(document: &Document) -> Container {
    try_tree(document).unwrap()
}

pub fn document(tree: &Container, dialect: Dialect) -> Document {
    let mut text = Vec::new();
    encode_container(tree, dialect, &mut text);
    serde_json::from_slice(&text).unwrap()
}

/// The schema node at `a/b/c`.
pub fn schema_at(path: &str) -> SchemaId {
    let child = |parent: SchemaId, name| parent.children_named(name).next().unwrap();
    path.split('/').fold(SchemaId::ROOT, child)
}
