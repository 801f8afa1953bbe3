//! How often each check has had something to hold, and how often each exemption has applied.

use std::cell::RefCell;
use std::collections::BTreeMap;

macro_rules! counted {
    ($(#[$doc:meta])* $kind:ident { $($name:ident),* $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub enum $kind { $($name),* }

        impl $kind {
            pub const ALL: &[Self] = &[$(Self::$name),*];
        }
    };
}

counted! {
    /// A check counts as reached only where all its preconditions hold.
    Check {
        NothingIsShared,
        RegeneratorsSuffice,
        CountersEqualARecount,
        LostTrafficHasAReason,
        TrafficOutlastsARollback,
        WorkingLspIsUsed,
        FittingLspStays,
        CurrentLspFits,
        RetainedLspDoesNotFit,
        UndoneEditReturnsItsLsp,
        OdusOutlastANewRate,
        NewLspIsCheckedWhole,
        NewLspIsCheckedInARollback,
        NewStandbyIsDisjoint,
        BandwidthSuffices,
        NeighbourIsSafe,
        StateIsTrue,
        PlanIsTrue,
        DisjointnessIsTrue,
        LinkFollowsItsWavelength,
        ErrorIsTrue,
        ProtectionErrorIsTrue,
        OneLaserHasOneSignal,
        MeasuredLossIsShown,
        BlockedTunnelHasNoWay,
        MissingStandbyHasNoWay,
        StrongestComesFirst,
        RollbackReturnsItsLsp,
        CommandsStand,
        CommandsOutlastARollback,
        CommandsOutlastARestore,
        RestartChangesNothing,
        OkIsEarned,
        OkHasAStandby,
        OkKeepsItsRate,
        ReadingDeniesOk,
        ReadingsFailAnLsp,
        MarginFollowsTheReading,
        DeadSpanCarriesNothing,
        DegradedHasACause,
        OduFollowsItsWavelength,
        WhatIfComesTrue,
        PartialLossIsNamed,
        NewFrequencyIsNamed,
        LostStandbyIsNamed,
        MarginChangeIsNamed,
        ViewsAgree,
        WorseDirectionIsShown,
        MoveMakesBeforeItBreaks,
        MoveGainsWhatWasShown,
    }
}

counted! {
    /// A stated reason for which a check does not apply.
    Exemption {
        TrafficIsGivenUp,
        PathHasFailed,
        Commanded,
        Preempted,
        TrafficCameWithTheSet,
        DisplacedByAReturningLsp,
        OduFindsNoRoomInAFallback,

        HeldOffOrFrozen,
        TransceiverIsSuspect,
        EditInvitesAMove,
        BandwidthLimitBinds,
        NamesAnAbsentNode,
        PoolIsOverdrawn,
        MakesWayForAStandby,
        NewSignalNeedsFewerCarriers,
        FailedLspIsGivenUp,
        WavelengthLeftInTheSameCommit,
        LspReturnsInARollback,
        RollbackHasBystanders,
        RetainedOduRidesANewWavelength,
    }
}

#[derive(Default)]
pub struct Counts {
    checks: BTreeMap<Check, u64>,
    exemptions: BTreeMap<Exemption, u64>,
}

thread_local! {
    static COUNTS: RefCell<Counts> = RefCell::default();
}

impl Check {
    pub fn count(self) {
        COUNTS.with_borrow_mut(|counts| *counts.checks.entry(self).or_default() += 1);
    }
}

impl Exemption {
    /// Returns `applies`.
    pub fn when(self, applies: bool) -> bool {
        if applies {
            COUNTS.with_borrow_mut(|counts| *counts.exemptions.entry(self).or_default() += 1);
        }
        applies
    }
}

impl Counts {
    pub fn of_this_thread() -> Self {
        COUNTS.take()
    }
}

/// Prints the sums, and fails if a check was never reached.
pub fn assert_every_check_is_reached(threads: &[Counts]) {
    let mut unreached: Vec<&Check> = Vec::new();
    for check in Check::ALL {
        let each = threads.iter().filter_map(|counts| counts.checks.get(check));
        let sum: u64 = each.sum();
        println!("{sum:>10} check {check:?}");
        unreached.extend((sum == 0).then_some(check));
    }
    for exemption in Exemption::ALL {
        let each = threads
            .iter()
            .filter_map(|counts| counts.exemptions.get(exemption));
        println!("{:>10} exemption {exemption:?}", each.sum::<u64>());
    }
    assert!(unreached.is_empty(), "never reached: {unreached:?}");
}
