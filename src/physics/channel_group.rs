//! Like carriers side by side. A mixed load is made of such groups.

use super::carrier::Carrier;
use super::channel_plan::ChannelPlan;
use super::units::{Band, Db, Dbm, Hz};

#[derive(Clone, Debug, PartialEq)]
pub struct ChannelGroup {
    /// It may be empty.
    pub label: String,
    /// The first carrier is at its lower end.
    pub centres: Band,
    pub spacing: Hz,
    pub symbol_rate: Hz,
    /// Added to every ROADM's target power.
    pub offset: Db,
    /// `None` sends at the launch power.
    pub tx_power: Option<Dbm>,
    /// `None` is a noiseless transmitter.
    pub tx_osnr: Option<Db>,
}

impl ChannelGroup {
    pub fn carriers(&self) -> Vec<Carrier> {
        let first = Carrier {
            frequency: self.centres.low,
            symbol_rate: self.symbol_rate,
            slot_width: self.spacing,
            offset: self.offset,
        };
        ChannelPlan::comb(first, self.centres.high).carriers
    }
}
