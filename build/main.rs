//! Generates the protobuf messages, and the typed accessors of the YANG tree.

mod accessors;
mod families;
mod protobuf;

use std::path::PathBuf;

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let out = PathBuf::from(std::env::var("OUT_DIR")?);
    protobuf::compile(&out)?;
    accessors::generate(&out)
}
