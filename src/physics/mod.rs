//! How light fares in fibres, amplifiers and ROADMs. `docs/physics.md` gives the model.
//!
//! A [`Line`] takes the carriers of a [`ChannelPlan`] from one node to the next, and returns their
//! [`Light`]. Nothing here knows of graphs, grids or tunnels, and every result is finite for any
//! input that the schema allows.

mod amplifier;
mod carrier;
mod channel_group;
mod channel_plan;
mod correction;
mod curve;
mod element;
mod fiber;
#[cfg(test)]
pub mod fixtures;
mod gn;
mod light;
mod line;
mod line_digest;
mod mode;
mod noise_figure;
mod raman;
mod roadm;
mod span;
mod units;

pub use amplifier::{Amplifier, AmplifierType, Operation};
pub use carrier::Carrier;
pub use channel_group::ChannelGroup;
pub use channel_plan::ChannelPlan;
pub use correction::Correction;
pub use curve::{Curve, Point};
pub use element::{Element, Part};
pub use fiber::{Fiber, FiberType, LumpedLoss, Pump, PumpDirection, RamanGain, effective_area_for};
#[cfg(feature = "internals")]
pub use gn::{Interference, plain_shares};
pub use light::Light;
pub use line::{Ageing, Line};
pub use mode::{Distortion, Mode, PerDistortion, PowerLimits, Receiver};
pub use noise_figure::{Cubic, NoiseModel, Stage};
pub use raman::transmission;
pub use roadm::{
    BandImpairment, Impairment, Levelling, PassageKind, Profile, ProfiledPassage, Roadm,
};
pub use units::{Band, Db, Dbm, Gbps, Hz, Km, LIGHT_SPEED, REFERENCE_BANDWIDTH, to_signal_band};
