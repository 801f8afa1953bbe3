//! The values of `--policy`.

use clap::ValueEnum;
use clap::builder::PossibleValue;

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

/// A whole batch has one more.
#[derive(Clone, Copy)]
pub enum BatchPolicy {
    Greedy(Policy),
    Optimize,
}

impl ValueEnum for BatchPolicy {
    fn value_variants<'a>() -> &'a [Self] {
        &[
            Self::Greedy(Policy::Shortest),
            Self::Greedy(Policy::Hops),
            Self::Greedy(Policy::Delay),
            Self::Greedy(Policy::SaveCapacity),
            Self::Optimize,
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        let help = "Search for the plan that carries the most, and say how near the best it is";
        match self {
            Self::Greedy(policy) => policy.to_possible_value(),
            Self::Optimize => Some(PossibleValue::new("optimize").help(help)),
        }
    }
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
