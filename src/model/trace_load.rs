//! The channels that a trace sends.

use crate::estimate::Sent;
use crate::hints::{did_you_mean, excerpt};
use crate::network::{Library, m_for, width_of};
use crate::physics::{Band, Carrier, ChannelGroup, Db, Dbm, Hz, Mode};
use crate::tree::Error;

/// A load costs the square of its size.
const MAX_CHANNELS: usize = 1024;
/// Frequencies are sums of decimals, so two slots overlap only by more than this.
const SLACK: Hz = Hz(1e6);

/// The fields are those of `ChannelGroup` in `proto/lightpath.proto`, which describes them.
#[derive(Clone, Debug, Default)]
pub struct GroupSpec {
    pub label: String,
    pub first_thz: f64,
    pub last_thz: f64,
    pub spacing_ghz: f64,
    pub symbol_rate_gbd: f64,
    pub power_offset_db: f64,
    pub tx_power_dbm: Option<f64>,
    pub tx_osnr_db: Option<f64>,
}

impl GroupSpec {
    fn read(&self) -> Result<ChannelGroup, &'static str> {
        let is_level = |figure: &f64| (-100.0..=100.0).contains(figure);
        let levels = [
            Some(self.power_offset_db),
            self.tx_power_dbm,
            self.tx_osnr_db,
        ];
        if !(150.0..=self.last_thz).contains(&self.first_thz) || self.last_thz > 250.0 {
            Err("its first and last frequency must rise, within 150 to 250 THz")
        } else if !(6.25..=1000.0).contains(&self.spacing_ghz) {
            Err("its spacing must be from 6.25 to 1000 GHz")
        } else if !(0.1..=self.spacing_ghz).contains(&self.symbol_rate_gbd) {
            Err("its symbol rate must be from 0.1 GBd up to its spacing")
        } else if !levels.iter().flatten().all(is_level) {
            Err("its powers and its OSNR must be from -100 to 100")
        } else if self.label.len() > 255 {
            Err("its label is past the limit of 255 bytes")
        } else {
            Ok(ChannelGroup {
                label: self.label.clone(),
                centres: Band {
                    low: Hz::from_thz(self.first_thz),
                    high: Hz::from_thz(self.last_thz),
                },
                spacing: Hz::from_ghz(self.spacing_ghz),
                symbol_rate: Hz::from_ghz(self.symbol_rate_gbd),
                offset: Db(self.power_offset_db),
                tx_power: self.tx_power_dbm.map(Dbm),
                tx_osnr: self.tx_osnr_db.map(Db),
            })
        }
    }
}

/// The comb by which tunnels of this mode are admitted.
fn comb_of(mode: &Mode) -> ChannelGroup {
    ChannelGroup {
        label: mode.name.to_string(),
        centres: mode.tuning,
        spacing: width_of(m_for(mode.slot_width)),
        symbol_rate: mode.symbol_rate,
        offset: mode.power_offset,
        tx_power: Some(mode.tx_power),
        tx_osnr: (mode.tx_noise > 0.0).then(|| -Db::of(mode.tx_noise)),
    }
}

/// The `spectrum`, else the `mode`, else the design's load, else the narrowest mode.
fn groups(
    library: &Library,
    mode: &str,
    spectrum: &[GroupSpec],
) -> Result<Vec<ChannelGroup>, String> {
    if !spectrum.is_empty() {
        if !mode.is_empty() {
            return Err("a mode and a spectrum cannot both be the load".into());
        }
        let read = |(number, spec): (usize, &GroupSpec)| {
            spec.read()
                .map_err(|why| format!("group {number} of the spectrum: {why}"))
        };
        return (1..).zip(spectrum).map(read).collect();
    }
    let group = if !mode.is_empty() {
        comb_of(library.mode(mode).ok_or_else(|| {
            let hint = did_you_mean(mode, library.modes.iter().map(|mode| &*mode.name));
            format!("the network has no mode {:?}{hint}", excerpt(mode))
        })?)
    } else if let Some(design) = &library.design_load {
        design.channels.clone()
    } else {
        let modes = library.modes.iter();
        let narrowest = modes.min_by(|a, b| a.slot_width.0.total_cmp(&b.slot_width.0));
        comb_of(narrowest.ok_or("the network has no mode to send; give a spectrum")?)
    };
    Ok(vec![group])
}

/// One channel of a load.
pub struct Channel {
    pub label: String,
    sent: Sent,
    /// It is sent at the launch power, whatever that is.
    pub follows_launch: bool,
}

impl Channel {
    pub fn sent(&self, launch_power: Dbm) -> Sent {
        Sent {
            power: if self.follows_launch {
                launch_power
            } else {
                self.sent.power
            },
            ..self.sent
        }
    }

    pub fn carrier(&self) -> &Carrier {
        &self.sent.carrier
    }
}

/// Lowest first.
pub fn channels(
    library: &Library,
    mode: &str,
    spectrum: &[GroupSpec],
) -> Result<Vec<Channel>, Error> {
    let mut all = Vec::new();
    for group in groups(library, mode, spectrum).map_err(Error::invalid)? {
        let carriers = group.carriers();
        if all.len() + carriers.len() > MAX_CHANNELS {
            let why = format!("the load is past the limit of {MAX_CHANNELS} channels");
            return Err(Error::invalid(why));
        }
        all.extend(carriers.into_iter().map(|carrier| Channel {
            label: group.label.clone(),
            sent: Sent {
                carrier,
                power: group.tx_power.unwrap_or_default(),
                noise: group.tx_osnr.map_or(0.0, |osnr| (-osnr).ratio()),
            },
            follows_launch: group.tx_power.is_none(),
        }));
    }
    all.sort_by(|a, b| a.carrier().frequency.0.total_cmp(&b.carrier().frequency.0));
    for pair in all.windows(2) {
        let (below, above) = (pair[0].carrier(), pair[1].carrier());
        let needed = Hz((below.slot_width + above.slot_width).0 / 2.0);
        if above.frequency - below.frequency < needed - SLACK {
            return Err(Error::invalid(format!(
                "the channels at {} and {} THz overlap",
                below.frequency.thz(),
                above.frequency.thz()
            )));
        }
    }
    Ok(all)
}
