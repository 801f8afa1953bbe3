//! The units that a header or a cell may name. The first of each kind is the one that is meant
//! where none is named.

use crate::import::numbers::parse_number;

pub struct Unit {
    /// In lower case and without spaces. Messages use the first.
    pub names: &'static [&'static str],
    /// To the first unit of its kind.
    pub convert: fn(f64) -> f64,
}

pub type Units = &'static [Unit];

const KM_PER_MILE: f64 = 1.609_344;

const fn unit(names: &'static [&'static str], convert: fn(f64) -> f64) -> Unit {
    Unit { names, convert }
}

pub const LENGTH: Units = &[
    unit(&["km", "kms", "kilometres", "kilometers"], |km| km),
    unit(&["m", "metres", "meters"], |metres| metres / 1e3),
    unit(&["mi", "mile", "miles"], |miles| miles * KM_PER_MILE),
];
pub const ATTENUATION_PER_KM: Units = &[
    unit(
        &["db/km", "dbperkm", "db_per_km", "db_km", "dbkm"],
        |per_km| per_km,
    ),
    unit(&["db/m"], |per_metre| per_metre * 1e3),
    unit(&["db/mi", "db/mile"], |per_mile| per_mile / KM_PER_MILE),
];
pub const GAIN: Units = &[unit(&["db"], |db| db)];
pub const DELAY: Units = &[unit(&["ps"], |ps| ps)];
pub const ANGLE: Units = &[unit(&["deg", "degrees", "°"], |degrees| degrees)];
pub const LEVEL: Units = &[
    unit(&["dbm"], |dbm| dbm),
    unit(&["mw"], |milliwatts| 10.0 * milliwatts.log10()),
];
pub const WIDTH: Units = &[
    unit(&["ghz"], |ghz| ghz),
    unit(&["thz"], |thz| thz * 1e3),
    unit(&["mhz"], |mhz| mhz / 1e3),
    unit(&["hz"], |hz| hz / 1e9),
];
pub const RATE: Units = &[
    unit(
        &["gbit/s", "gb/s", "gbps", "gbit", "gbe", "gb", "g"],
        |gbps| gbps,
    ),
    unit(
        &["tbit/s", "tb/s", "tbps", "tbit", "tbe", "tb", "t"],
        |tbps| tbps * 1e3,
    ),
    unit(&["mbit/s", "mb/s", "mbps", "mbit", "mb", "m"], |mbps| {
        mbps / 1e3
    }),
    unit(&["kbit/s", "kb/s", "kbps"], |kbps| kbps / 1e6),
    unit(&["bit/s", "b/s", "bps"], |bps| bps / 1e9),
];

/// `name` is in lower case and without spaces.
pub fn unit_named(units: Units, name: &str) -> Option<&'static Unit> {
    units.iter().find(|unit| unit.names.contains(&name))
}

/// Refuses `GB/s` and its like, since people write it both for bytes and for bits.
pub fn check_not_in_bytes(text: &str) -> Result<(), String> {
    let spellings = [
        "GB/s", "TB/s", "MB/s", "kB/s", "GBps", "TBps", "MBps", "kBps",
    ];
    match spellings.iter().find(|unit| text.contains(*unit)) {
        Some(unit) => Err(format!(
            "{unit:?} may mean bytes; write {}bit/s if it means bits",
            &unit[..1]
        )),
        None => Ok(()),
    }
}

/// A number that has a unit after it, such as `80 km`, as those two.
fn split_unit(units: Units, text: &str) -> Option<(&str, &'static Unit)> {
    let end = text.rfind(|c: char| c.is_ascii_digit())? + 1;
    let unit = unit_named(units, &text[end..].trim().to_lowercase())?;
    Some((&text[..end], unit))
}

/// A number typed as text, in the first of `units`. A unit after it counts before the `stated` one.
pub fn parse_quantity(
    text: &str,
    units: Units,
    stated: Option<&Unit>,
    decimal_mark: Option<char>,
) -> Result<f64, String> {
    check_not_in_bytes(text)?;
    let own = split_unit(units, text);
    let (digits, unit) = own.map_or((text, stated), |(digits, unit)| (digits, Some(unit)));
    let number = parse_number(digits, decimal_mark)?;
    Ok(unit.map_or(number, |unit| (unit.convert)(number)))
}
