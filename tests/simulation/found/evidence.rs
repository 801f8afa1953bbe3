//! Readings, and what follows from them.

use super::*;

/// The readings of the first tunnel say that the link lacks power, and the edit gives too much.
#[test]
fn a_power_that_gains_calibrated_margin_and_loses_the_signal_is_retained() {
    let rig = after(&[
        put(
            0,
            'C',
            'D',
            vec![Leaf::Odu(Some(Odu::Two)), Leaf::Grooms(true)],
        ),
        cut(3),
        put(4, 'D', 'E', Vec::new()),
        Event::Read {
            choice: 2,
            is_reverse: true,
            level: Level::BelowRequired,
            times: 2,
        },
        Event::Set(vec![Edit::Change(4, Leaf::DeltaPower(6))]),
    ]);
    assert!(rig.carries_traffic("t4"));
}

/// The rig checks that the reason of `t1` is the same after the restart.
#[test]
fn a_span_that_is_measured_as_configured_is_not_blamed() {
    let rig = after(&[
        put(4, 'A', 'D', Vec::new()),
        put(0, 'B', 'C', protected()),
        Event::Commit(vec![plain(0, 'A', 'B')]),
        cut(1),
        Event::Cancel,
        put(1, 'C', 'D', Vec::new()),
        Event::Read {
            choice: 1,
            is_reverse: false,
            level: Level::JustAboveRequired,
            times: 1,
        },
        put(0, 'A', 'B', Vec::new()),
        Event::Backup,
        fragment_and_move(&[('A', 'C'), ('B', 'C')]),
        Event::Set(vec![Edit::Link {
            cable: 5,
            both_ways: false,
            leaf: LinkLeaf::ExtraLoss(15),
        }]),
        Event::MeasureLoss {
            cable: 0,
            both_ways: true,
            db: Some(20),
        },
        Event::Restart { downtime_ms: 0 },
    ]);
    assert!(!rig.carries_traffic("t1"));
}

#[test]
fn an_edit_does_not_trade_a_restoration_lsp_for_a_route_that_readings_have_failed() {
    let rig = after(&[
        put(5, 'C', 'D', Vec::new()),
        cut(0),
        Event::Foreseen(Trial::Cable(5)),
        Event::Defrag(
            vec![
                plain(0, 'A', 'C'),
                plain(1, 'A', 'C'),
                plain(2, 'B', 'C'),
                tunnel(
                    3,
                    'B',
                    'C',
                    vec![Leaf::Protection(Some(Protection::OnePlusOne))],
                ),
                plain(4, 'B', 'C'),
                Edit::Delete(0),
            ],
            1,
        ),
        cut_during_a_commit('D', 'E', 3, plain(0, 'C', 'E')),
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'D',
                'E',
                vec![
                    Leaf::Restoration(Some(Scheme::OnFailure)),
                    Leaf::MayRetune(true),
                ],
            )]),
            Event::Commit(vec![plain(0, 'A', 'B')]),
            Event::Act(0, Action::Command("action-forced-switch")),
            Event::Cancel,
        ]),
        Event::Read {
            choice: 21,
            is_reverse: false,
            level: Level::Noise,
            times: 2,
        },
        Event::Set(vec![Edit::Change(0, Leaf::Bidirectional(true))]),
    ]);
    assert!(rig.carries_traffic("t0"));
}

/// The rig checks that `t3` is not `ok` at a lower rate.
#[test]
fn a_reserved_restoration_that_takes_the_traffic_sets_the_rate() {
    let rig = after(&[
        fragment_and_move(&[('B', 'C'), ('A', 'D'), ('A', 'D'), ('A', 'C'), ('B', 'C')]),
        put(
            3,
            'A',
            'E',
            vec![
                Leaf::Secondary(Some(Secondary {
                    via: None,
                    priority: Some(5),
                })),
                Leaf::Restoration(Some(Scheme::Presignaled)),
                Leaf::PinnedSlot(Some(2)),
            ],
        ),
        Event::Foreseen(Trial::Cable(4)),
        put(0, 'A', 'B', Vec::new()),
        Event::Read {
            choice: 13,
            is_reverse: false,
            level: Level::BelowRequired,
            times: 2,
        },
    ]);
    assert!(rig.carries_traffic("t3"));
}

#[test]
fn two_lsps_on_one_route_cast_no_suspicion_on_the_transceiver() {
    let rig = after(&[
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'A',
                'E',
                vec![
                    Leaf::Restoration(Some(Scheme::OnFailure)),
                    Leaf::MayRetune(true),
                ],
            )]),
            Event::Commit(vec![plain(1, 'A', 'B')]),
            cut(4),
            Event::Cancel,
        ]),
        Event::Set(vec![Edit::HasMode(Mode::Fast, Some(1))]),
        Event::RepairAll,
        Event::Set(vec![Edit::HasNode('C', false)]),
        Event::Read {
            choice: 0,
            is_reverse: false,
            level: Level::BelowRequired,
            times: 2,
        },
        Event::Set(vec![Edit::TradeSlots(0, 0)]),
        Event::Foreseen(Trial::Cable(0)),
        Event::RepairAll,
    ]);
    assert!(rig.carries_traffic("t0"));
}

/// The rig checks that the rollback leaves the commands as they were.
#[test]
fn a_bad_reading_ends_a_manual_switch_at_once_and_not_in_a_later_commit() {
    let rig = after(&[
        put(1, 'B', 'C', protected()),
        Event::Read {
            choice: 0,
            is_reverse: false,
            level: Level::BelowRequired,
            times: 1,
        },
        Event::Act(1, Action::SwitchPath),
        Event::CommitAndCancel(vec![Edit::HasMode(Mode::Fast, None)]),
    ]);
    assert!(rig.carries_traffic("t1"));
}
