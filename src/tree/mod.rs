//! A generic data tree, driven by the schema compiled from `yang/`: paths, types, defaults,
//! validation and JSON. Nothing here knows what a link or a tunnel is.
//!
//! A tree is immutable and shares structure with its earlier versions. Each value in it fits its
//! leaf's type, and it never holds an empty list or an empty container without presence. The rules
//! that span nodes hold once [`validate()`] has passed.
//!
//! | Step | Files |
//! |---|---|
//! | A client's path becomes steps, or templates if it has wildcards | `path`, `pattern` |
//! | A client's JSON becomes nodes | `json`, `decode`, `convert`, `emptied` |
//! | They are put into the tree, and checked | `edit`, `splice`, `unused_defaults`, `wildcard_keys`, `validate`, `xpath` |
//! | A reader gets JSON, or the leaves that changed | `defaults`, `filter`, `encode`, `diff` |
//! | The layers above read and write nodes by their types | `yang`, `typed`, `read`, `build` |

mod build;
mod convert;
mod data;
mod decode;
mod defaults;
mod diff;
mod edit;
mod emptied;
mod encode;
mod error;
mod filter;
#[cfg(test)]
pub mod fixtures;
mod into_value;
mod json;
mod path;
mod pattern;
mod read;
mod schema;
mod splice;
mod typed;
mod types;
mod unused_defaults;
mod validate;
mod value;
mod watch;
mod wildcard_keys;
mod xpath;
pub mod yang;

pub use build::{Builder, Out};
pub use data::{Container, EntryChange, Key, List, Node};
pub use decode::{Decoder, decode_root, marked_modules};
pub use defaults::with_defaults;
pub use diff::{Fragment, Sink, diff};
pub use edit::{Decoded, Edit};
pub use encode::{Dialect, encode, encode_container, pre_encoded};
pub use error::{Error, ErrorKind};
pub use filter::{DataKind, Filter};
pub use json::{Json, JsonLimits, count_values, yaml_options};
pub use path::{Element, Step, display, parse_path};
pub use pattern::{Pattern, Template};
pub use read::View;
pub use schema::{Kind, QualifiedName, SchemaId, modules};
pub use splice::{graft, lookup, merged, put};
pub use typed::{Leaf, ListOf};
pub use unused_defaults::remove_unused_defaults;
pub use validate::{ReferenceCounts, validate};
pub use value::Value;
pub use watch::{check_memory, watching};
pub use wildcard_keys::check_new_keys;
#[cfg(test)]
pub use {read::READ, types::Type};
