//! The metrics that add up along a route.

use std::ops::{Index, IndexMut};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Metric {
    Te,
    Igp,
    Hops,
    /// In microseconds.
    Delay,
}

impl Metric {
    pub const ALL: [Self; 4] = [Self::Te, Self::Igp, Self::Hops, Self::Delay];
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct PerMetric<T>([T; Metric::ALL.len()]);

impl<T> PerMetric<T> {
    pub fn from_fn(make: impl FnMut(Metric) -> T) -> Self {
        Self(Metric::ALL.map(make))
    }
}

impl<T> Index<Metric> for PerMetric<T> {
    type Output = T;

    fn index(&self, metric: Metric) -> &T {
        &self.0[metric as usize]
    }
}

impl<T> IndexMut<Metric> for PerMetric<T> {
    fn index_mut(&mut self, metric: Metric) -> &mut T {
        &mut self.0[metric as usize]
    }
}
