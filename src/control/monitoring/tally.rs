//! What has become of the readings of one report. One that is flawed never holds up the others.

use serde::{Deserialize, Serialize};

/// Why a reading is left out. `LeftOut` in `proto/lightpath.proto` describes each.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    Serialize,
    Deserialize,
    strum::IntoStaticStr,
    strum::VariantArray,
)]
#[strum(serialize_all = "kebab-case")]
pub enum Flaw {
    Stale,
    NotFinite,
    OutOfRange,
    NotLit,
    NoCurve,
    Unknown,
}

impl Flaw {
    /// As sent to clients and in metrics, so these never change.
    pub fn name(self) -> &'static str {
        self.into()
    }
}

/// The readings that have one flaw.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct LeftOut {
    pub flaw: Flaw,
    pub count: usize,
    /// The place in the report of the one that `detail` is about.
    pub index: usize,
    pub detail: String,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tally {
    pub taken: usize,
    /// They are not among those taken.
    pub no_signal: usize,
    pub left_out: Vec<LeftOut>,
}

impl Tally {
    /// Only the first of a flaw is put in words, since a hint may search every name.
    pub(super) fn leave_out(&mut self, index: usize, flaw: Flaw, detail: impl FnOnce() -> String) {
        match self.left_out.iter_mut().find(|own| own.flaw == flaw) {
            Some(known) => known.count += 1,
            None => self.left_out.push(LeftOut {
                flaw,
                count: 1,
                index,
                detail: detail(),
            }),
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Tallies {
    pub readings: Tally,
    pub losses: Tally,
}
