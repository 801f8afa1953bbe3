//! Why there is no path.

use std::fmt;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::IntoStaticStr, strum::EnumString)]
#[strum(serialize_all = "kebab-case")]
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
    /// As stored, printed and used in metrics, so these never change.
    pub fn name(self) -> &'static str {
        self.into()
    }

    pub fn named(name: &str) -> Option<Self> {
        name.parse().ok()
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stored_name_of_each_reason_stays_as_it_is() {
        let stored = "no-topology source-unknown destination-unknown no-inclusion-hop no-route \
                      no-mode no-margin no-resource no-joint-solution cut-short";
        for name in stored.split(' ') {
            assert_eq!(Reason::named(name).map(Reason::name), Some(name));
        }
    }
}
