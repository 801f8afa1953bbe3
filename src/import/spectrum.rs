//! GNPy's spectrum files, which describe a mixed load.

use super::fields::Fields;
use super::numbers::{DECIBELS, FREQUENCY, POWER, SPACING, SYMBOL_RATE};
use crate::physics::{Band, ChannelGroup, Db, Dbm, Hz};

/// GNPy's defaults.
const TX_OSNR_DB: f64 = 40.0;
const TX_POWER_DBM: f64 = 0.0;

fn group(number: usize, mut entry: Fields<'_>) -> ChannelGroup {
    entry.identify("group number", number.to_string().into());
    // The GN model takes each spectrum as flat.
    entry.skip(&["roll_off"]);
    ChannelGroup {
        label: entry.text("label").unwrap_or_default().into_owned(),
        centres: Band {
            low: Hz(entry.need_number("f_min", FREQUENCY)),
            high: Hz(entry.need_number("f_max", FREQUENCY)),
        },
        spacing: Hz(entry.need_number("slot_width", SPACING)),
        symbol_rate: Hz(entry.need_number("baud_rate", SYMBOL_RATE)),
        offset: Db(entry.number("delta_pdb", DECIBELS).unwrap_or(0.0)),
        tx_power: Some(Dbm(entry.number_or("tx_power_dbm", POWER, TX_POWER_DBM))),
        tx_osnr: Some(Db(entry.number_or("tx_osnr", DECIBELS, TX_OSNR_DB))),
    }
}

pub fn read(top: Fields<'_>) -> Vec<ChannelGroup> {
    top.skip_rest();
    if top.get("spectrum").is_none() {
        top.error("is not a spectrum: it has no list of that name");
    }
    let entries = (1..).zip(top.objects("spectrum"));
    entries
        .map(|(number, entry)| group(number, entry))
        .collect()
}
