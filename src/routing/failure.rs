//! Why there is no path.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    NoTopology,
    SourceUnknown,
    DestinationUnknown,
    NoInclusionHop,
    NoRoute,
    NoMode,
    NoMargin,
    /// Spectrum, slots, transponders or regenerators are taken.
    NoResource,
    /// The paths exist one by one, but not together.
    NoJointSolution,
    /// The search ran out of steps or time. A path may exist.
    CutShort,
}

impl Reason {
    const ALL: [Self; 10] = [
        Self::NoTopology,
        Self::SourceUnknown,
        Self::DestinationUnknown,
        Self::NoInclusionHop,
        Self::NoRoute,
        Self::NoMode,
        Self::NoMargin,
        Self::NoResource,
        Self::NoJointSolution,
        Self::CutShort,
    ];

    /// As stored, printed and used in metrics, so these never change.
    pub fn name(self) -> &'static str {
        match self {
            Self::NoTopology => "no-topology",
            Self::SourceUnknown => "source-unknown",
            Self::DestinationUnknown => "destination-unknown",
            Self::NoInclusionHop => "no-inclusion-hop",
            Self::NoRoute => "no-route",
            Self::NoMode => "no-mode",
            Self::NoMargin => "no-margin",
            Self::NoResource => "no-resource",
            Self::NoJointSolution => "no-joint-solution",
            Self::CutShort => "cut-short",
        }
    }

    pub fn named(name: &str) -> Option<Self> {
        Self::ALL.into_iter().find(|reason| reason.name() == name)
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Failure {
    pub reason: Reason,
    /// The cause, and what came nearest.
    pub detail: String,
}

impl Failure {
    pub fn new(reason: Reason, detail: impl Into<String>) -> Self {
        Self {
            reason,
            detail: detail.into(),
        }
    }

    pub fn cut_short() -> Self {
        Self::new(
            Reason::CutShort,
            "the search was cut short by its step limit or deadline; a path may exist",
        )
    }
}

impl fmt::Display for Failure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.detail)
    }
}
