//! Setup and holding priorities (RFC 3209, section 4.7.1).

/// From 0, the strongest, to 7. Priorities sort as their numbers do: the strongest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Priority(u8);

impl Priority {
    pub const STRONGEST: Self = Self(0);
    pub const WEAKEST: Self = Self(7);
    pub const LEVELS: usize = 8;

    /// A number past the weakest counts as the weakest.
    pub fn new(number: u8) -> Self {
        Self(number).min(Self::WEAKEST)
    }

    pub fn number(self) -> u8 {
        self.0
    }

    pub fn index(self) -> usize {
        self.0.into()
    }

    /// The strongest first.
    pub fn all() -> impl DoubleEndedIterator<Item = Self> {
        (Self::STRONGEST.0..=Self::WEAKEST.0).map(Self)
    }

    pub fn is_stronger_than(self, other: Self) -> bool {
        self.0 < other.0
    }

    pub fn stronger(self, other: Self) -> Self {
        self.min(other)
    }
}

impl Default for Priority {
    fn default() -> Self {
        Self::WEAKEST
    }
}
