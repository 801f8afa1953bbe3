//! Why an event is turned down.

/// Why an event was turned down whole.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Refusal {
    #[error("{0}")]
    Unknown(String),
    #[error("{0}")]
    Ambiguous(String),
    #[error("{0}")]
    Limit(String),
    /// It was worked out for a state that has changed since.
    #[error("{0}")]
    Outdated(String),
}
