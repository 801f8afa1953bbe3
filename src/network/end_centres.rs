//! The frequencies that a connection's transceivers are tuned to.

use super::pairs::{Direction, PerDirection, PerEnd, Side};
use super::route::{Connection, Route};

/// The centre of the first carrier at each end, in each direction. It names no link, so it can be
/// kept after the route has gone.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct EndCentres(pub PerDirection<PerEnd<i32>>);

impl EndCentres {
    pub fn at(self, direction: Direction, side: Side) -> i32 {
        self.0[direction][side]
    }
}

impl Connection {
    /// `None` for an ODU. A one-way connection counts as having the same centres on the way back.
    pub fn end_centres(&self) -> Option<EndCentres> {
        let first_and_last = |route: &Route| {
            Some(PerEnd {
                source: route.hops.first()?.label.first_centre()?,
                destination: route.hops.last()?.label.first_centre()?,
            })
        };
        let forward = first_and_last(&self.forward)?;
        let reverse = match &self.reverse {
            Some(back) => first_and_last(back)?.swapped(),
            None => forward,
        };
        Some(EndCentres(PerDirection { forward, reverse }))
    }
}
