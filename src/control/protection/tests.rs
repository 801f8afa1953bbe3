//! The expected legs follow from the priorities of ITU-T G.808.1.

use std::time::Duration;

use super::Command::{Forced, LockoutOfProtection, ManualToProtecting, ManualToWorking};
use super::Condition::{Degraded, Down, Good, Retained, Unconfirmed};
use super::Leg::{Protecting, Restoring, Working};
use super::*;
use crate::control::spec::{Protection, Restoration};
use crate::control::time::Time;

const NOW: Time = Time(1000);

fn pair(working: Condition, protecting: Condition, active: Leg) -> Group {
    Group {
        working: Some(working),
        protecting: Some(protecting),
        active: Some(active),
        protection: Some(Protection {
            lights_both: false,
            hold_off: Duration::ZERO,
            wait_to_revert: Some(Duration::ZERO),
        }),
        ..Group::default()
    }
}

fn timed(mut group: Group, hold_off: u64, wait_to_revert: Option<u64>) -> Group {
    group.protection = Some(Protection {
        lights_both: false,
        hold_off: Duration::from_millis(hold_off),
        wait_to_revert: wait_to_revert.map(Duration::from_millis),
    });
    group
}

fn restoration(on_any_failure: bool, hold_off: u64) -> Option<Restoration> {
    Some(Restoration {
        on_any_failure,
        hold_off: Duration::from_millis(hold_off),
        wait_to_revert: Some(Duration::ZERO),
    })
}

#[test]
fn the_request_of_highest_priority_decides() {
    #[rustfmt::skip]
    let table = [
        // working protecting active      command                    then active  it stands
        (Good,     Good,     Working,    None,                      Working,     false),
        (Good,     Good,     Protecting, None,                      Working,     false),
        (Down,     Good,     Working,    None,                      Protecting,  false),
        (Degraded, Good,     Working,    None,                      Protecting,  false),
        (Degraded, Degraded, Working,    None,                      Working,     false),
        (Down,     Degraded, Working,    None,                      Protecting,  false),
        (Degraded, Down,     Protecting, None,                      Working,     false),
        (Down,     Down,     Working,    None,                      Working,     false),
        (Down,     Down,     Protecting, None,                      Protecting,  false),
        (Retained, Good,     Working,    None,                      Protecting,  false),
        (Retained, Retained, Working,    None,                      Working,     false),
        (Down,     Retained, Working,    None,                      Protecting,  false),
        (Good,     Good,     Working,    Some(ManualToProtecting),  Protecting,  true),
        (Good,     Good,     Protecting, Some(ManualToWorking),     Working,     true),
        (Good,     Degraded, Protecting, Some(ManualToProtecting),  Working,     false),
        (Down,     Good,     Working,    Some(ManualToWorking),     Protecting,  false),
        (Good,     Good,     Working,    Some(Forced),              Protecting,  true),
        (Good,     Degraded, Working,    Some(Forced),              Protecting,  true),
        (Good,     Down,     Protecting, Some(Forced),              Working,     true),
        (Good,     Good,     Protecting, Some(LockoutOfProtection), Working,     true),
        (Down,     Good,     Protecting, Some(LockoutOfProtection), Working,     true),
    ];
    for row in table {
        let (working, protecting, active, command, then_active, stands) = row;
        let mut group = pair(working, protecting, active);
        group.orders.command = command;
        let after = decide(group, NOW).group;
        assert_eq!(after.active, Some(then_active), "{row:?}");
        assert_eq!(after.orders.command, command.filter(|_| stands), "{row:?}");
    }
}

#[test]
fn one_bad_reading_neither_drives_the_traffic_away_nor_invites_it_back() {
    for active in [Working, Protecting] {
        let after = decide(pair(Unconfirmed, Good, active), NOW).group;
        assert_eq!(after.active, Some(active));
    }
}

#[test]
fn a_switch_waits_for_the_hold_off_and_a_passing_fault_causes_none() {
    let waiting = decide(timed(pair(Down, Good, Working), 50, Some(0)), NOW);
    assert_eq!(waiting.group.active, Some(Working));
    assert_eq!(waiting.wake_at, Some(Time(1050)));
    assert_eq!(
        decide(waiting.group, Time(1049)).group.active,
        Some(Working)
    );
    assert_eq!(
        decide(waiting.group, Time(1050)).group.active,
        Some(Protecting)
    );

    let mended = Group {
        working: Some(Good),
        ..waiting.group
    };
    let calm = decide(mended, Time(1020));
    assert_eq!((calm.group.troubled_since, calm.wake_at), (None, None));
}

#[test]
fn reversion_waits_and_starts_again_after_a_new_fault() {
    let waiting = decide(timed(pair(Good, Good, Protecting), 0, Some(300)), NOW);
    assert_eq!(waiting.group.revert_at, Some(Time(1300)));
    assert_eq!(
        decide(waiting.group, Time(1299)).group.active,
        Some(Protecting)
    );
    assert_eq!(
        decide(waiting.group, Time(1300)).group.active,
        Some(Working)
    );

    let failed_again = Group {
        working: Some(Down),
        ..waiting.group
    };
    assert_eq!(decide(failed_again, Time(1100)).group.revert_at, None);

    let cleared = obey(waiting.group, Order::Clear, Time(1100)).unwrap();
    assert_eq!(decide(cleared, Time(1100)).group.active, Some(Working));

    let for_good = decide(timed(pair(Good, Good, Protecting), 0, None), NOW);
    assert_eq!(
        (for_good.group.active, for_good.wake_at),
        (Some(Protecting), None)
    );
}

#[test]
fn restoration_is_called_for_by_any_failure_or_only_by_both() {
    #[rustfmt::skip]
    let table = [
        // working protecting on any failure  restores
        (Good,     Down,      true,           false),
        (Degraded, Down,      true,           false),
        (Retained, Down,      true,           false),
        (Down,     Good,      true,           true),
        (Down,     Good,      false,          false),
        (Down,     Down,      false,          true),
    ];
    for row in table {
        let (working, protecting, on_any_failure, restores) = row;
        let group = Group {
            restoration: restoration(on_any_failure, 0),
            ..pair(working, protecting, Working)
        };
        assert_eq!(decide(group, NOW).restores_now, restores, "{row:?}");
    }
    let held_off = Group {
        restoration: restoration(true, 70),
        ..pair(Down, Down, Working)
    };
    let waiting = decide(held_off, NOW);
    assert_eq!(
        (waiting.restores_now, waiting.wake_at),
        (false, Some(Time(1070)))
    );
    let restored = Group {
        restoring: Some(Good),
        ..waiting.group
    };
    assert_eq!(decide(restored, Time(1070)).group.active, Some(Restoring));
}

#[test]
fn orders_are_turned_down_by_stronger_ones_and_by_faults() {
    #[rustfmt::skip]
    let table = [
        // working protecting standing                  order                               accepted
        (Good,     Good,     None,                      Order::SwitchPath,                   true),
        (Good,     Good,     Some(ManualToProtecting),  Order::Command(ManualToWorking),     true),
        (Good,     Good,     Some(Forced),              Order::SwitchPath,                   false),
        (Good,     Good,     Some(Forced),              Order::Command(LockoutOfProtection), true),
        (Good,     Good,     Some(LockoutOfProtection), Order::Command(Forced),              false),
        (Degraded, Good,     None,                      Order::Exercise,                     false),
        (Good,     Degraded, None,                      Order::Command(Forced),              true),
        (Good,     Down,     None,                      Order::Command(Forced),              false),
        (Down,     Down,     Some(Forced),              Order::Clear,                        true),
    ];
    for row in table {
        let (working, protecting, standing, order, accepted) = row;
        let mut group = pair(working, protecting, Working);
        group.orders.command = standing;
        assert_eq!(obey(group, order, NOW).is_ok(), accepted, "{row:?}");
    }
}

#[test]
fn a_frozen_group_neither_switches_nor_takes_orders() {
    let frozen = obey(pair(Down, Good, Working), Order::Freeze(true), NOW).unwrap();
    assert_eq!(decide(frozen, NOW).group.active, Some(Working));
    assert!(obey(frozen, Order::Clear, NOW).is_err());
    let thawed = obey(frozen, Order::Freeze(false), NOW).unwrap();
    assert_eq!(decide(thawed, NOW).group.active, Some(Protecting));
}

#[test]
fn deciding_twice_is_deciding_once() {
    let conditions = [
        None,
        Some(Good),
        Some(Unconfirmed),
        Some(Degraded),
        Some(Retained),
        Some(Down),
    ];
    let commands = [
        None,
        Some(ManualToProtecting),
        Some(Forced),
        Some(LockoutOfProtection),
    ];
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..20_000 {
        let mut group = Group {
            working: random.choice(conditions).unwrap(),
            protecting: random.choice(conditions).unwrap(),
            restoring: random.choice(conditions).unwrap(),
            restoration: restoration(random.bool(), 50 * random.u64(..2)),
            active: random.choice(Leg::ALL).filter(|_| random.bool()),
            troubled_since: random.bool().then_some(Time(900)),
            ..Group::default()
        };
        group = timed(group, 50 * random.u64(..2), random.choice([0, 50]));
        group.orders.command = random.choice(commands).unwrap();
        group.orders.is_frozen = random.u8(..5) == 0;
        let once = decide(group, NOW);
        assert_eq!(decide(once.group, NOW), once, "{group:?}");
    }
}
