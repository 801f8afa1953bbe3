//! A generic data tree, driven by the schema compiled from `yang/`: paths, types, defaults,
//! validation and JSON. Nothing here knows what a link or a tunnel is.

mod build;
mod data;
mod decode;
mod defaults;
mod diff;
mod edit;
mod encode;
mod error;
mod filter;
mod json;
mod path;
mod pattern;
mod read;
mod schema;
mod types;
mod validate;
mod value;
mod xpath;

pub use build::Builder;
pub use data::{Container, Key, List, Node};
pub use decode::{Decoder, decode_root};
pub use defaults::with_defaults;
pub use diff::{Fragment, Sink, diff};
pub use edit::{Edit, apply, graft, lookup, put};
pub use encode::{Dialect, encode, encode_container};
pub use error::{Error, ErrorKind, did_you_mean, excerpt};
pub use filter::{DataKind, Filter};
pub use json::{Json, JsonLimits};
pub use path::{Element, Step, display, parse_path};
pub use pattern::{Pattern, Template};
pub use read::View;
pub use schema::{Kind, SchemaId, modules};
pub use validate::{ReferenceCounts, validate};
pub use value::Value;
#[cfg(test)]
pub use {read::READ, types::Type};
