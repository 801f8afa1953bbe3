//! Errors as gRPC statuses.

use tonic::{Code, Status};

use super::proto::v1;
use crate::routing::Failure;
use crate::store::Error;
use crate::tree::{self, ErrorKind};

/// A status travels in a header, which some clients cap at 8 KiB, and each byte may take three
/// there.
const MAX_MESSAGE_BYTES: usize = 2000;

pub fn new(code: Code, mut message: String) -> Status {
    if message.len() > MAX_MESSAGE_BYTES {
        message.truncate(message.floor_char_boundary(MAX_MESSAGE_BYTES));
        message.push_str("...");
    }
    Status::new(code, message)
}

pub fn of_store(error: Error) -> Status {
    let code = match error {
        Error::Invalid(_) => Code::InvalidArgument,
        Error::NotFound(_) => Code::NotFound,
        Error::Limit(_) => Code::ResourceExhausted,
        Error::Precondition(_) => Code::FailedPrecondition,
        Error::NotMaster(_) => Code::PermissionDenied,
        Error::Unavailable(_) => Code::Unavailable,
        Error::Abandoned => Code::Cancelled,
        Error::Storage(_) => Code::Internal,
    };
    new(code, error.to_string())
}

/// That there is no path is an answer, so it goes into the response and the call succeeds.
pub fn of_failure(failure: Failure) -> v1::Failure {
    v1::Failure {
        reason: failure.reason.name().into(),
        detail: failure.detail,
        ..v1::Failure::default()
    }
}

pub fn of_tree(error: tree::Error) -> Status {
    of_store(error.into())
}

/// To a reader, a path outside the schema is not implemented. Only missing data is not found.
pub fn of_read(error: tree::Error) -> Status {
    if error.kind == ErrorKind::UnknownPath {
        new(Code::Unimplemented, error.to_string())
    } else {
        of_tree(error)
    }
}

/// Gives tonic's refusals of a large message the name of the limit.
pub fn name_size_limit(status: Status, limit: usize) -> Status {
    let is_about_size = matches!(status.code(), Code::OutOfRange | Code::ResourceExhausted)
        && status.message().starts_with("Error");
    if is_about_size {
        super::limits::passed("max-message-size", format_args!("{limit} bytes"))
    } else {
        status
    }
}

pub fn malformed(error: impl std::fmt::Display) -> Status {
    Status::invalid_argument(format!("the request is not a valid message: {error}"))
}

/// For work that has panicked, or whose thread has gone.
pub fn internal_error() -> Status {
    Status::internal("an internal error stopped this request")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_message_is_cut_between_characters() {
        let status = new(Code::Internal, "€".repeat(1000));
        assert_eq!(status.message(), "€".repeat(666) + "...");
    }
}
