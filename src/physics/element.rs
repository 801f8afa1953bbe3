//! What a line is made of.

use std::sync::Arc;

use super::amplifier::Amplifier;
use super::fiber::Fiber;
use super::units::Db;

#[derive(Clone, Debug, PartialEq)]
pub enum Part {
    Fiber(Fiber),
    /// One per band, side by side.
    Amplifiers(Vec<Amplifier>),
    Loss(Db),
}

/// A part of a line, with the name by which routes can include or exclude it.
#[derive(Clone, Debug, PartialEq)]
pub struct Element {
    pub index: u32,
    pub uid: Option<Arc<str>>,
    pub part: Part,
}

impl Element {
    /// Its uid, or else its index.
    pub fn name(&self) -> Arc<str> {
        let of_index = || self.index.to_string().into();
        self.uid.clone().unwrap_or_else(of_index)
    }
}
