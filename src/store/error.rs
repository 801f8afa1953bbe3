//! Why the store turned a request down, or could not work.

use serde::{Deserialize, Serialize};

use crate::control::Refusal;
use crate::tree::{self, ErrorKind};

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize, thiserror::Error)]
pub enum Error {
    #[error("{0}")]
    Invalid(String),
    #[error("{0}")]
    NotFound(String),
    #[error("{0}")]
    Limit(String),
    /// The store is not in a state to take it.
    #[error("{0}")]
    Precondition(String),
    /// Another client has a higher election id.
    #[error("{0}")]
    NotMaster(String),
    /// It may work later, or on another replica.
    #[error("{0}")]
    Unavailable(String),
    /// Its caller had gone before its turn came.
    #[error("the caller has gone, and nothing was changed")]
    Abandoned,
    /// What is stored cannot be read, or nothing can be written.
    #[error("{0}")]
    Storage(String),
}

impl Error {
    pub(super) fn damaged(what: impl std::fmt::Display) -> Self {
        Self::Storage(format!(
            "the store is damaged: {what}; restore a backup into a new store with `lightpath \
             restore`"
        ))
    }
}

impl From<tree::Error> for Error {
    fn from(error: tree::Error) -> Self {
        let kind = match error.kind {
            ErrorKind::Invalid => Self::Invalid,
            ErrorKind::UnknownPath => Self::NotFound,
            ErrorKind::Limit => Self::Limit,
            ErrorKind::Precondition => Self::Precondition,
        };
        kind(error.to_string())
    }
}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::Unknown(why) => Self::NotFound(why),
            Refusal::Ambiguous(why) => Self::Invalid(why),
            Refusal::Limit(why) => Self::Limit(why),
            Refusal::Outdated(why) => Self::Precondition(why),
        }
    }
}
