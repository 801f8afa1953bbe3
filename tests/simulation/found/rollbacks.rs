//! Rollbacks and restores.

use super::*;

/// The backup has no node B, so its nodes have other numbers. The rig checks what a subscriber is told.
#[test]
fn a_restore_that_frees_a_regenerator_tells_subscribers() {
    let groomed = vec![Leaf::Odu(Some(Odu::Two)), Leaf::Grooms(true)];
    let rig = after(&[
        Event::Set(vec![Edit::HasNode('B', false)]),
        Event::MeasureLoss {
            cable: 3,
            both_ways: false,
            db: Some(DEAD_SPAN_DB),
        },
        put(1, 'A', 'C', Vec::new()),
        put(2, 'A', 'C', Vec::new()),
        Event::Backup,
        put(0, 'A', 'D', groomed),
        Event::Restore,
    ]);
    assert!(!rig.carries_traffic("t0"));
}

#[test]
fn a_rollback_returns_the_standby_of_a_tunnel_without_traffic() {
    let recovering = vec![
        Leaf::Protection(Some(Protection::OneForOne)),
        Leaf::Restoration(Some(Scheme::OnFailure)),
    ];
    let preempting = vec![Leaf::Priorities { setup: 5, hold: 7 }];
    let rig = after(&[
        put(0, 'A', 'C', recovering),
        Event::Foreseen(Trial::Node('E')),
        put(1, 'B', 'C', protected_and_groomed()),
        Event::Act(0, Action::Command("action-lockout-of-protection")),
        Event::Set(vec![Edit::HasCable(5, false)]),
        put(2, 'B', 'D', preempting),
        Event::CommitAndCancel(vec![tunnel(0, 'A', 'B', Vec::new())]),
    ]);
    assert!(!rig.carries_traffic("t0"));
}

/// A deferred search has moved `t3` into the slot that `t1` gets back.
#[test]
fn a_rollback_returns_a_bystander_that_is_in_the_way_to_its_former_route() {
    let precomputed = vec![Leaf::Restoration(Some(Scheme::Precomputed))];
    let preempting = vec![
        Leaf::Priorities { setup: 5, hold: 7 },
        Leaf::GuardBand(true),
    ];
    let rig = at_pace(
        60,
        &[
            fragment_and_move(&[('A', 'C'), ('A', 'C'), ('A', 'C'), ('A', 'D')]),
            put(6, 'B', 'C', Vec::new()),
            Event::Defrag(
                vec![
                    plain(0, 'A', 'C'),
                    plain(1, 'B', 'C'),
                    plain(2, 'B', 'D'),
                    tunnel(3, 'B', 'D', precomputed),
                    plain(4, 'B', 'C'),
                    plain(5, 'B', 'C'),
                    Edit::Delete(0),
                    Edit::LetAllRetune,
                ],
                1,
            ),
            Event::Defrag(
                vec![
                    plain(0, 'A', 'C'),
                    tunnel(1, 'B', 'D', vec![Leaf::Mode(Some(Mode::Fast))]),
                    Edit::Delete(0),
                ],
                1,
            ),
            Event::CommitAndCancel(vec![
                tunnel(1, 'B', 'D', preempting),
                Edit::Link {
                    cable: 3,
                    both_ways: false,
                    leaf: LinkLeaf::ExtraLoss(3),
                },
            ]),
        ],
    );
    assert!(rig.carries_traffic("t3"));
}

#[test]
fn the_odus_on_a_wavelength_return_with_it_to_its_former_signal() {
    let rig = at_pace(
        0,
        &[
            put(3, 'A', 'B', Vec::new()),
            put(0, 'A', 'B', Vec::new()),
            put(2, 'A', 'B', Vec::new()),
            Event::ReportLink {
                cable: 6,
                both_ways: false,
                is_down: true,
            },
            fragment_and_move(&[('A', 'C'), ('B', 'C'), ('B', 'C'), ('B', 'C'), ('B', 'C')]),
            Event::ChangeRate(0, Leaf::Gbps(Some(200))),
            put(0, 'A', 'B', Vec::new()),
            Event::CommitAndCancel(vec![plain(1, 'A', 'B')]),
        ],
    );
    assert!(rig.carries_traffic("t6"));
}

#[test]
fn a_rollback_returns_no_odu_to_slots_of_a_former_server_signal() {
    let rig = after(&[
        Event::ReportLink {
            cable: 1,
            both_ways: false,
            is_down: true,
        },
        Event::ChangeRate(0, Leaf::Mode(Some(Mode::Fast))),
        Event::Foreseen(Trial::Set(vec![tunnel(
            6,
            'C',
            'D',
            vec![Leaf::Odu(Some(Odu::Two)), Leaf::Grooms(false)],
        )])),
        Event::Foreseen(Trial::Set(vec![plain(7, 'A', 'B')])),
        Event::Commit(vec![plain(6, 'A', 'D')]),
        cut_during_a_commit('C', 'D', 2, plain(0, 'A', 'B')),
    ]);
    assert!(rig.carries_traffic("t6"));
}

#[test]
fn a_rollback_leaves_a_tunnel_on_the_standby_that_a_cut_has_switched_it_to() {
    let rig = after(&[
        Event::ProposeMoves(vec![
            tunnel(0, 'A', 'C', protected()),
            plain(1, 'A', 'D'),
            plain(2, 'B', 'C'),
            Edit::Delete(0),
        ]),
        put(0, 'A', 'B', Vec::new()),
        Event::Set(vec![Edit::Link {
            cable: 4,
            both_ways: false,
            leaf: LinkLeaf::Shut(true),
        }]),
        put(2, 'C', 'B', vec![Leaf::Bidirectional(true)]),
        put(0, 'A', 'B', Vec::new()),
        Event::Set(vec![Edit::TradeSlots(0, 0)]),
        Event::Foreseen(Trial::Set(vec![tunnel(
            5,
            'A',
            'D',
            vec![Leaf::Odu(Some(Odu::Two)), Leaf::Grooms(true)],
        )])),
        cut_during_a_commit('C', 'D', 2, tunnel(5, 'D', 'C', protected())),
    ]);
    assert!(rig.carries_traffic("t5"));
}

#[test]
fn a_restore_leaves_the_traffic_on_a_retained_lsp_without_a_path() {
    let rig = after(&[
        put(1, 'D', 'B', protected()),
        cut(6),
        put(
            1,
            'A',
            'B',
            vec![Leaf::Odu(Some(Odu::Three)), Leaf::Grooms(false)],
        ),
        Event::Backup,
        Event::ReportLink {
            cable: 6,
            both_ways: true,
            is_down: false,
        },
        put(3, 'A', 'B', Vec::new()),
        Event::Foreseen(Trial::Cable(1)),
        put(2, 'A', 'B', Vec::new()),
        Event::Foreseen(Trial::Set(vec![plain(4, 'A', 'B')])),
        Event::Read {
            choice: 4,
            is_reverse: false,
            level: Level::BelowRequired,
            times: 1,
        },
        Event::Read {
            choice: 4,
            is_reverse: false,
            level: Level::BelowRequired,
            times: 1,
        },
        cut_during_a_commit('D', 'E', 3, plain(0, 'A', 'B')),
        Event::Restore,
    ]);
    assert!(rig.carries_traffic("t1"));
}

#[test]
fn a_wavelength_that_returns_for_nobody_displaces_nobody() {
    let rig = at_pace(
        0,
        &[
            put(
                3,
                'C',
                'E',
                vec![
                    Leaf::Protection(Some(Protection::OneForOne)),
                    Leaf::Priorities { setup: 5, hold: 7 },
                    Leaf::Bidirectional(true),
                    Leaf::Odu(Some(Odu::Two)),
                    Leaf::Grooms(true),
                ],
            ),
            Event::ReportLink {
                cable: 0,
                both_ways: false,
                is_down: false,
            },
            put(0, 'A', 'B', Vec::new()),
            put(0, 'B', 'C', Vec::new()),
            put(0, 'A', 'B', Vec::new()),
            Event::Set(vec![Edit::Change(3, Leaf::AvoidsSrlg(Some(1)))]),
            put(1, 'B', 'E', Vec::new()),
            cut_during_a_commit(
                'C',
                'D',
                2,
                Edit::Link {
                    cable: 5,
                    both_ways: false,
                    leaf: LinkLeaf::Srlg(Some(1)),
                },
            ),
        ],
    );
    assert!(rig.carries_traffic("t1"));
}

#[test]
fn a_tunnel_that_becomes_an_odu_is_bound_to_no_frequency() {
    let rig = at_pace(
        0,
        &[
            put(0, 'A', 'B', Vec::new()),
            Event::ChangeRate(0, Leaf::Gbps(None)),
            put(0, 'A', 'B', Vec::new()),
            cut_during_a_commit('B', 'C', 1, plain(6, 'D', 'E')),
            put(
                1,
                'A',
                'E',
                vec![
                    Leaf::Priorities { setup: 5, hold: 7 },
                    Leaf::Bidirectional(true),
                    Leaf::Protection(Some(Protection::OneForOne)),
                ],
            ),
            cut_during_a_commit('A', 'B', 0, plain(0, 'A', 'B')),
        ],
    );
    assert!(rig.carries_traffic("t6"));
}

/// The rig tells by its id that `t2` has a new LSP, for which it may preempt.
#[test]
fn a_rollback_gives_no_lsp_id_out_again() {
    let rig = after(&[
        Event::ReportLink {
            cable: 0,
            both_ways: false,
            is_down: false,
        },
        put(0, 'A', 'B', Vec::new()),
        cut_during_a_commit('D', 'E', 3, Edit::Change(0, Leaf::Gbps(None))),
        Event::Foreseen(Trial::Cable(5)),
        Event::ReportLink {
            cable: 0,
            both_ways: false,
            is_down: true,
        },
        put(1, 'A', 'B', Vec::new()),
        Event::Foreseen(Trial::Set(vec![Edit::Link {
            cable: 0,
            both_ways: false,
            leaf: LinkLeaf::Shut(true),
        }])),
        put(0, 'A', 'B', Vec::new()),
        put(0, 'A', 'B', Vec::new()),
        put(2, 'E', 'B', vec![Leaf::Priorities { setup: 5, hold: 7 }]),
        Event::Set(vec![Edit::Link {
            cable: 5,
            both_ways: false,
            leaf: LinkLeaf::Shut(true),
        }]),
        Event::Commit(vec![plain(2, 'B', 'C')]),
        cut_during_a_commit('A', 'B', 0, plain(0, 'A', 'B')),
    ]);
    assert!(rig.carries_traffic("t2"));
}

#[test]
fn a_restore_puts_no_traffic_on_a_route_that_has_failed() {
    let rig = after(&[
        cut(2),
        put(2, 'C', 'E', protected()),
        Event::Set(vec![Edit::Change(
            2,
            Leaf::Timers {
                hold_off_ms: 500,
                wait_to_revert_s: 0,
            },
        )]),
        Event::Backup,
        Event::Act(2, Action::SwitchPath),
        cut_during_a_commit('B', 'C', 1, plain(3, 'A', 'B')),
        Event::Restore,
    ]);
    assert!(rig.carries_traffic("t2"));
}

#[test]
fn a_transceiver_is_still_suspect_after_other_ends_are_rolled_back() {
    let restored = vec![
        Leaf::Restoration(Some(Scheme::OnFailure)),
        Leaf::MayRetune(true),
    ];
    let fails = |choice| Event::Read {
        choice,
        is_reverse: false,
        level: Level::BelowRequired,
        times: 2,
    };
    let rig = after(&[
        put(0, 'A', 'C', restored),
        fails(0),
        fails(1),
        Event::CommitAndCancel(vec![plain(0, 'A', 'D')]),
    ]);
    assert!(!rig.carries_traffic("t0"));
}

#[test]
fn a_restore_leaves_a_frozen_group_on_its_route_although_that_is_cut() {
    let rig = after(&[
        put(0, 'C', 'D', protected()),
        Event::Act(0, Action::Command("action-freeze")),
        Event::Backup,
        Event::Set(vec![Edit::HasCable(2, false)]),
        cut(6),
        Event::Restore,
    ]);
    assert!(!rig.carries_traffic("t0"));
}

/// `t5` leaves the wavelength during the commit, so that only the ODU of that commit is on it.
#[test]
fn a_groomed_wavelength_goes_when_its_last_odu_is_rolled_back() {
    let odu = Leaf::Odu(Some(Odu::Two));
    let rig = after(&[
        put(5, 'A', 'E', vec![odu, Leaf::Grooms(true)]),
        cut(0),
        cut(1),
        cut(6),
        put(5, 'B', 'C', Vec::new()),
        put(3, 'B', 'D', vec![odu]),
        Event::Commit(vec![tunnel(3, 'E', 'A', vec![odu])]),
        Event::RepairAll,
        Event::Cancel,
    ]);
    assert!(rig.carries_traffic("t5"));
    assert!(!rig.carries_traffic("lightpath:wavelength-1"));
}

/// `t4` is retained, since `t3` lies where its guard band would be.
#[test]
fn a_retained_lsp_does_not_widen_into_the_slot_that_a_rollback_returns() {
    let narrowed = Edit::Link {
        cable: 1,
        both_ways: false,
        leaf: LinkLeaf::Slots(1),
    };
    let slow = vec![Leaf::Bidirectional(true), Leaf::Mode(Some(Mode::Slow))];
    let mut rig = after(&[
        put(5, 'E', 'A', [protected(), slow].concat()),
        put(5, 'E', 'A', protected_and_groomed()),
        fragment_and_move(&[('A', 'D'), ('A', 'C'), ('A', 'C'), ('B', 'D'), ('B', 'D')]),
        Event::Set(vec![Edit::Change(4, Leaf::GuardBand(true))]),
        cut_during_a_commit('C', 'D', 2, plain(0, 'A', 'B')),
        Event::CommitAndCancel(vec![plain(3, 'A', 'B'), narrowed]),
    ]);
    rig.play(&Event::RepairAll);
    assert_eq!(rig.carrying_lsp_id("t3"), Some(1));
}

/// `t0` and `t1` have both regenerators of C. The Set frees that of `t0`, and `t2` is restored on it.
#[test]
fn a_tunnel_does_not_return_to_a_regenerator_that_another_still_holds() {
    let regenerated = vec![
        Leaf::Mode(Some(Mode::Fast)),
        Leaf::Regenerates {
            allowed: true,
            converts: true,
        },
    ];
    let restorable = vec![
        Leaf::Restoration(Some(Scheme::OnFailure)),
        Leaf::MayRetune(true),
        Leaf::TakesHighest(true),
    ];
    let mut rig = after(&[
        Event::Set(vec![
            Edit::Regenerators('B', 0),
            Edit::Regenerators('C', 2),
            Edit::Regenerators('D', 1),
            Edit::Link {
                cable: 2,
                both_ways: false,
                leaf: LinkLeaf::Slots(3),
            },
        ]),
        put(0, 'A', 'D', regenerated.clone()),
        put(1, 'A', 'D', regenerated.clone()),
        put(2, 'A', 'E', [regenerated, restorable].concat()),
        Event::Commit(vec![
            Edit::Change(0, Leaf::Destination('B')),
            Edit::Change(1, Leaf::Priorities { setup: 6, hold: 6 }),
        ]),
        cut(4),
    ]);
    assert!(rig.carries_traffic("t2"));
    rig.play(&Event::Cancel);
    let carrying = ["t0", "t1", "t2"].map(|name| rig.carrying_lsp_id(name));
    assert_eq!(carrying, [Some(3), Some(1), Some(3)]);
}

/// The wavelength under `t0` is retained, since its regenerator has been withdrawn.
#[test]
fn a_rollback_keeps_an_lsp_that_has_overdrawn_its_pool_all_along() {
    let groomed = vec![Leaf::Odu(Some(Odu::Two)), Leaf::Grooms(true)];
    let cut_one_way = |cable| Event::ReportLink {
        cable,
        both_ways: false,
        is_down: true,
    };
    let rig = at_pace(
        60,
        &[
            put(5, 'C', 'D', Vec::new()),
            put(0, 'A', 'B', Vec::new()),
            Event::Defrag(
                vec![
                    tunnel(0, 'A', 'C', protected()),
                    tunnel(1, 'A', 'C', vec![Leaf::Avoids(Some('A'))]),
                    plain(2, 'A', 'D'),
                    plain(3, 'B', 'D'),
                    Edit::Delete(0),
                ],
                1,
            ),
            put(4, 'A', 'B', vec![Leaf::Odu(Some(Odu::Two))]),
            cut_one_way(1),
            Event::ChangeRate(0, Leaf::Gbps(None)),
            put(0, 'B', 'D', Vec::new()),
            Event::RepairAll,
            cut(6),
            Event::Set(vec![
                tunnel(0, 'B', 'D', groomed),
                Edit::HasMode(Mode::Slow, None),
            ]),
            Event::Set(vec![Edit::Regenerators('C', 0)]),
            Event::Commit(vec![Edit::TradeSlots(0, 0)]),
            Event::RepairAll,
            cut(3),
            Event::Cancel,
        ],
    );
    assert!(rig.carries_traffic("t0"));
}

/// The standby of `t0` returns to where the Set has put `t5`, and is replaced by a faster one.
#[test]
fn a_standby_that_returns_takes_the_traffic_from_a_route_that_was_cut_meanwhile() {
    let priorities = |setup, hold| Leaf::Priorities { setup, hold };
    let reserved = vec![
        priorities(5, 2),
        Leaf::Restoration(Some(Scheme::Presignaled)),
    ];
    let two_way = |setup| vec![Leaf::Bidirectional(true), priorities(setup, 7)];
    let rig = after(&[
        Event::ChangeRate(0, Leaf::Mode(Some(Mode::Slow))),
        put(
            2,
            'B',
            'E',
            vec![Leaf::Odu(Some(Odu::Two)), Leaf::Grooms(true)],
        ),
        Event::Read {
            choice: 7,
            is_reverse: false,
            level: Level::JustAboveRequired,
            times: 1,
        },
        put(3, 'A', 'D', Vec::new()),
        cut_during_a_commit('D', 'E', 3, plain(1, 'A', 'B')),
        Event::Set(vec![
            plain(0, 'A', 'B'),
            tunnel(6, 'A', 'C', [protected(), reserved].concat()),
        ]),
        Event::ChangeRate(0, Leaf::Gbps(Some(400))),
        Event::RepairAll,
        put(0, 'C', 'D', protected()),
        Event::Commit(vec![
            tunnel(1, 'B', 'E', two_way(2)),
            tunnel(5, 'D', 'B', two_way(5)),
        ]),
        cut(2),
        Event::Cancel,
    ]);
    assert!(rig.carries_traffic("t0"));
}

#[test]
fn a_command_to_a_disabled_tunnel_stands_through_a_rollback() {
    let rig = after(&[
        put(
            1,
            'A',
            'C',
            [protected(), vec![Leaf::Disabled(true)]].concat(),
        ),
        Event::Act(1, Action::Command("action-lockout-of-protection")),
        Event::CommitAndCancel(vec![plain(1, 'A', 'B')]),
        Event::Set(vec![Edit::Change(1, Leaf::Disabled(false))]),
        cut(5),
    ]);
    assert!(!rig.carries_traffic("t1"));
}

/// In the backup, `t2` is still retained in the network that it is to leave.
#[test]
fn a_command_stands_when_a_restored_tunnel_moves_to_another_network() {
    let rig = after(&[
        put(2, 'A', 'C', Vec::new()),
        Event::ReportNode {
            node: 'A',
            is_down: true,
        },
        put(2, 'A', 'C', protected_and_groomed()),
        Event::Backup,
        Event::RepairAll,
        Event::Act(2, Action::Command("action-forced-switch")),
        Event::Restore,
    ]);
    assert_eq!(rig.carrying_lsp_id("t2"), Some(5));
}
