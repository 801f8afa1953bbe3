//! What every command does with the terminal and with files.

use std::fmt::Display;
use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use serde::Serialize;

use super::progress;
use crate::import::has_extension;
use crate::store::{Access, replace_file, restrict_standard_output};

/// An error is printed as it is, so its text is written for the user.
pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

/// One line on stderr. Unlike `eprintln!`, it does not panic when nobody reads.
pub fn tell(line: impl Display) {
    let _ = progress::beside(|| writeln!(io::stderr(), "{line}"));
}

/// A reader that has gone, such as `head`, is no error.
pub fn print(output: impl AsRef<[u8]>) -> Outcome {
    progress::finish();
    let mut stdout = io::stdout().lock();
    let written = stdout.write_all(output.as_ref());
    match written.and_then(|()| stdout.flush()) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(format!("cannot write the output: {error}").into())
        }
        _ => Ok(()),
    }
}

pub fn print_json(value: &impl Serialize) -> Outcome {
    print(serde_json::to_string_pretty(value)? + "\n")
}

/// `-` stands for the standard input or output.
pub fn is_standard_stream(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Refuses an output whose name promises a format that `flag` does not write. A name without an
/// ending promises none.
pub fn check_extension(path: &Path, flag: &str, known: &[&str]) -> Outcome {
    if path.extension().is_none() || has_extension(path, known) {
        return Ok(());
    }
    let (name, known) = (path.display(), known.join(" or ."));
    Err(format!("{flag} cannot write {name}: its name must end in .{known}").into())
}

pub fn read_file(path: &Path) -> Outcome<Vec<u8>> {
    fs::read(path).map_err(|error| format!("cannot read {}: {error}", path.display()).into())
}

/// A file that is there is replaced only by a whole new one.
pub fn write_file(path: &Path, content: &[u8]) -> Outcome {
    write_with(Access::ByUmask, path, content)
}

/// As [`write_file`], and only its owner can read the file.
pub fn write_private_file(path: &Path, content: &[u8]) -> Outcome {
    if is_standard_stream(path)
        && let Err(error) = restrict_standard_output()
    {
        tell(format_args!(
            "warning: the file cannot be made private: {error}"
        ));
    }
    write_with(Access::Private, path, content)
}

fn write_with(access: Access, path: &Path, content: &[u8]) -> Outcome {
    if is_standard_stream(path) {
        return print(content);
    }
    let is_device_or_pipe = path.metadata().is_ok_and(|metadata| !metadata.is_file());
    let written = if is_device_or_pipe {
        fs::write(path, content)
    } else {
        replace_file(path, content, access)
    };
    written.map_err(|error| format!("cannot write {}: {error}", path.display()).into())
}

/// The same for every name of a file, whether that is there yet or not.
fn identity(path: &Path) -> PathBuf {
    let in_folder = || {
        let path = std::path::absolute(path).ok()?;
        Some(path.parent()?.canonicalize().ok()?.join(path.file_name()?))
    };
    let known = path.canonicalize().ok().or_else(in_folder);
    known.unwrap_or_else(|| path.into())
}

/// No output may take the place of an input, or of another output.
pub fn check_outputs<'a>(
    inputs: impl Iterator<Item = &'a PathBuf>,
    outputs: impl Iterator<Item = &'a PathBuf>,
) -> Outcome {
    let inputs: Vec<PathBuf> = inputs.map(|path| identity(path)).collect();
    let mut earlier = Vec::new();
    for output in outputs {
        let own = identity(output);
        let is_device = own.metadata().is_ok_and(|metadata| !metadata.is_file());
        let name = output.display();
        if is_device || is_standard_stream(output) {
            continue;
        } else if inputs.contains(&own) {
            return Err(format!("{name} is an input, and would be overwritten").into());
        } else if earlier.contains(&own) {
            return Err(format!("{name} would be written twice").into());
        }
        earlier.push(own);
    }
    Ok(())
}

/// Runs the part of a command that uses the network.
pub fn block_on<T>(work: impl Future<Output = Outcome<T>>) -> Outcome<T> {
    crate::server::access::install_crypto();
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .enable_all()
        .build()?;
    let outcome = runtime.block_on(work);
    runtime.shutdown_background();
    outcome
}
