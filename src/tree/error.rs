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

/// The start of a user's text, short enough for a message.
pub fn excerpt(text: &str) -> String {
    match text.char_indices().nth(100) {
        Some((end, _)) => format!("{}...", &text[..end]),
        None => text.to_owned(),
    }
}

/// `; did you mean "x"?` for the nearest known name, or nothing if none is near.
pub fn did_you_mean<'a>(wanted: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let wanted = excerpt(wanted).to_lowercase();
    let likeness = |name: &str| {
        let name = excerpt(name).to_lowercase();
        let contains = wanted.len() > 2 && name.contains(&wanted);
        strsim::normalized_damerau_levenshtein(&wanted, &name) + if contains { 0.5 } else { 0.0 }
    };
    known
        .into_iter()
        .map(|name| (likeness(name), name))
        .filter(|(score, _)| *score >= 0.5)
        .reduce(|best, next| if next.0 > best.0 { next } else { best })
        .map_or_else(String::new, |(_, name)| {
            format!("; did you mean {:?}?", excerpt(name))
        })
}
