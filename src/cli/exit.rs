//! How a command ends, for scripts. A flag that makes no sense ends with 2, from clap.

use std::error::Error;
use std::process::ExitCode;

/// The request was sound, and its answer is bad news: no path, or a tunnel that is not up.
const NO_PATH: u8 = 3;
const NOT_FOUND: u8 = 4;

/// A tunnel, link, node or network that was named, and does not exist.
#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct NotFound(pub String);

pub fn of_answer(is_good: bool) -> ExitCode {
    if is_good {
        ExitCode::SUCCESS
    } else {
        NO_PATH.into()
    }
}

pub fn of_error(error: &(dyn Error + 'static)) -> ExitCode {
    if error.is::<NotFound>() {
        NOT_FOUND.into()
    } else {
        ExitCode::FAILURE
    }
}
