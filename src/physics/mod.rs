//! How light fares in fibres, amplifiers and ROADMs. `docs/physics.md` gives the model.

mod amplifier;
mod curve;
mod fiber;
mod gn;
mod light;
mod line;
mod mode;
mod raman;
mod roadm;
mod units;

pub use amplifier::{Amplifier, AmplifierType, Noise, Stage};
pub use curve::Curve;
pub use fiber::{Fiber, FiberType, Pump, RamanGain, effective_area_for};
#[cfg(feature = "internals")]
pub use gn::{Interference, plain_shares};
pub use light::{Carrier, Light, Plan};
pub use line::{Ageing, Element, Line, Part};
pub use mode::{Distortion, Mode};
pub use raman::transmission;
pub use roadm::{Impairment, Levelling, PassageKind, Profile, Roadm};
pub use units::{Band, Db, Dbm, Hz, Km, LIGHT_SPEED, REFERENCE_BANDWIDTH};
