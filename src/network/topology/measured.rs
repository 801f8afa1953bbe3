//! What measurements say of a network's lines.

use std::collections::{BTreeMap, BTreeSet};

use imbl::OrdMap;

use crate::network::differences::differences;
use crate::network::ids::Name;
use crate::physics::{Correction, Db};

/// By the name of the span's element.
pub type SpanLosses = BTreeMap<Name, Db>;

/// Each map is by link.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Measured {
    pub losses: OrdMap<Name, SpanLosses>,
    pub corrections: OrdMap<Name, Correction>,
    /// The part of each correction that adds noise, and that lies beyond its uncertainty.
    pub significant_parts: OrdMap<Name, Correction>,
}

impl Measured {
    /// `None` withdraws the measurement.
    pub fn set_loss(&mut self, link: &Name, span: &Name, loss: Option<Db>) {
        let mut spans = self.losses.get(link).cloned().unwrap_or_default();
        let former = match loss {
            Some(loss) => spans.insert(span.clone(), loss),
            None => spans.remove(span),
        };
        if spans.is_empty() && former.is_some() {
            self.losses.remove(link);
        } else if former != loss {
            self.losses.insert(link.clone(), spans);
        }
    }

    /// The links of which the two say something different.
    pub fn differences<'a>(&'a self, other: &'a Self) -> BTreeSet<&'a Name> {
        let of_losses = differences(&self.losses, &other.losses);
        let of_corrections = differences(&self.corrections, &other.corrections);
        let of_significant = differences(&self.significant_parts, &other.significant_parts);
        of_losses
            .chain(of_corrections)
            .chain(of_significant)
            .collect()
    }
}
