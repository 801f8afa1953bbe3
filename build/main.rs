//! Generates the protobuf messages, and the typed accessors of the YANG tree.

mod accessors;
mod families;
mod protobuf;

use std::error::Error;
use std::path::PathBuf;
use std::process::ExitCode;
use std::{env, fs};

const SCHEMA: &str = "yang/schema.json";

fn generate() -> Result<(), Box<dyn Error>> {
    let out = PathBuf::from(env::var("OUT_DIR")?);
    protobuf::compile(&out)?;

    println!("cargo:rerun-if-changed={SCHEMA}");
    let code = accessors::code_for(&fs::read_to_string(SCHEMA)?)?;
    Ok(fs::write(out.join("yang.rs"), code)?)
}

fn main() -> ExitCode {
    if let Err(error) = generate() {
        eprintln!("error: {error}");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}
