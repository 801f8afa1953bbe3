//! The values of `--policy`.

use clap::ValueEnum;

use crate::model::Preference;
use crate::server::proto::v1::Objective;

#[derive(Clone, Copy, ValueEnum)]
pub enum Policy {
    /// The lowest TE metric, which for an imported network is length
    Shortest,
    /// The fewest links
    Hops,
    /// The lowest delay
    Delay,
    /// Leave the most room for later requests
    SaveCapacity,
}

impl Policy {
    pub fn preference(self) -> Preference {
        match self {
            Self::Shortest => Preference::TeMetric,
            Self::Hops => Preference::Hops,
            Self::Delay => Preference::Delay,
            Self::SaveCapacity => Preference::SaveCapacity,
        }
    }

    pub fn objective(self) -> Objective {
        match self {
            Self::Shortest => Objective::TeMetric,
            Self::Hops => Objective::Hops,
            Self::Delay => Objective::Delay,
            Self::SaveCapacity => Objective::SaveCapacity,
        }
    }
}
