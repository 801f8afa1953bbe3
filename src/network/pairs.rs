//! Things that come in twos: the directions of a connection, and the ends of a path.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

/// Forward is from a tunnel's source to its destination.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    #[default]
    Forward,
    Reverse,
}

impl Direction {
    pub const BOTH: [Self; 2] = [Self::Forward, Self::Reverse];

    pub fn opposite(self) -> Self {
        match self {
            Self::Forward => Self::Reverse,
            Self::Reverse => Self::Forward,
        }
    }

    /// The end at which traffic in this direction sets out.
    pub fn origin(self) -> Side {
        match self {
            Self::Forward => Side::Source,
            Self::Reverse => Side::Destination,
        }
    }
}

/// One end of a path, or the side of a node that faces that end.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Side {
    Source,
    Destination,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Source, Self::Destination];

    pub fn opposite(self) -> Self {
        match self {
            Self::Source => Self::Destination,
            Self::Destination => Self::Source,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PerDirection<T> {
    pub forward: T,
    pub reverse: T,
}

impl<T> PerDirection<T> {
    /// Forward is made first.
    pub fn from_fn(mut make: impl FnMut(Direction) -> T) -> Self {
        Self {
            forward: make(Direction::Forward),
            reverse: make(Direction::Reverse),
        }
    }
}

impl<T> Index<Direction> for PerDirection<T> {
    type Output = T;

    fn index(&self, direction: Direction) -> &T {
        match direction {
            Direction::Forward => &self.forward,
            Direction::Reverse => &self.reverse,
        }
    }
}

impl<T> IndexMut<Direction> for PerDirection<T> {
    fn index_mut(&mut self, direction: Direction) -> &mut T {
        match direction {
            Direction::Forward => &mut self.forward,
            Direction::Reverse => &mut self.reverse,
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct PerEnd<T> {
    pub source: T,
    pub destination: T,
}

impl<T> PerEnd<T> {
    /// The source is made first.
    pub fn from_fn(mut make: impl FnMut(Side) -> T) -> Self {
        Self {
            source: make(Side::Source),
            destination: make(Side::Destination),
        }
    }

    pub fn map<U>(self, mut convert: impl FnMut(T) -> U) -> PerEnd<U> {
        PerEnd {
            source: convert(self.source),
            destination: convert(self.destination),
        }
    }

    /// As a path the other way sees them.
    pub fn swapped(self) -> Self {
        Self {
            source: self.destination,
            destination: self.source,
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> + Clone {
        [&self.source, &self.destination].into_iter()
    }

    pub fn contains(&self, item: &T) -> bool
    where
        T: PartialEq,
    {
        self.source == *item || self.destination == *item
    }
}

impl<T> Index<Side> for PerEnd<T> {
    type Output = T;

    fn index(&self, side: Side) -> &T {
        match side {
            Side::Source => &self.source,
            Side::Destination => &self.destination,
        }
    }
}

impl<T> IndexMut<Side> for PerEnd<T> {
    fn index_mut(&mut self, side: Side) -> &mut T {
        match side {
            Side::Source => &mut self.source,
            Side::Destination => &mut self.destination,
        }
    }
}
