//! Why a path or a document was refused.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ErrorKind {
    /// A malformed path, a bad value or a broken rule.
    Invalid,
    /// A path that the schema does not have.
    UnknownPath,
    /// A configured limit was passed.
    Limit,
    /// A sound request that the present state does not allow.
    Precondition,
}

/// A refusal, with the path of the node at fault.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error {
    pub kind: ErrorKind,
    /// Where the fault is. It grows leftward as the error leaves each level.
    pub path: String,
    pub message: String,
}

impl Error {
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self {
            kind,
            path: String::new(),
            message: message.into(),
        }
    }

    pub fn invalid(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Invalid, message)
    }

    /// Puts `ancestors`, which starts with a slash, in front of the path.
    pub fn below(mut self, ancestors: impl fmt::Display) -> Self {
        self.path = format!("{ancestors}{}", self.path);
        self
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.path.is_empty() {
            f.write_str(&self.message)
        } else {
            write!(f, "{}: {}", self.path, self.message)
        }
    }
}

impl std::error::Error for Error {}
