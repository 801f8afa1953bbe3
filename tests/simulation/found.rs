//! Sequences that only long runs reach. The rig checks the guarantees after each commit.

use crate::events::{Action, Edit, Event, Leaf, Level, LinkLeaf, Trial};
use crate::model::{DEAD_SPAN_DB, Mode, Odu, Protection, Scheme, Secondary};
use crate::rig::Rig;

fn tunnel(tunnel: u8, source: char, destination: char, leaves: Vec<Leaf>) -> Edit {
    Edit::Put {
        tunnel,
        source,
        destination,
        leaves,
    }
}

fn plain(number: u8, source: char, destination: char) -> Edit {
    tunnel(number, source, destination, Vec::new())
}

fn put(number: u8, source: char, destination: char, leaves: Vec<Leaf>) -> Event {
    Event::Set(vec![tunnel(number, source, destination, leaves)])
}

fn cut(cable: usize) -> Event {
    Event::ReportLink {
        cable,
        both_ways: true,
        is_down: true,
    }
}

fn protected_and_groomed() -> Vec<Leaf> {
    vec![
        Leaf::Protection(Some(Protection::OneForOne)),
        Leaf::Odu(Some(Odu::Two)),
        Leaf::Grooms(true),
    ]
}

fn after(events: &[Event]) -> Rig {
    at_pace(4000, events)
}

fn at_pace(pace: u64, events: &[Event]) -> Rig {
    let mut rig = Rig::new(pace);

    events.iter().for_each(|event| rig.play(event));
    rig
}

/// The ODU's retained working LSP is repaired, in the commit that takes its wavelength away.
#[test]
fn traffic_does_not_leave_one_retained_lsp_for_another() {
    let rig = after(&[
        cut(3),
        cut(0),
        put(5, 'D', 'A', protected_and_groomed()),
        cut(5),
        put(0, 'D', 'B', vec![Leaf::MakesLink(true)]),
        put(5, 'A', 'B', Vec::new()),
        put(5, 'C', 'E', Vec::new()),
        Event::Set(vec![Edit::HasMode(Mode::Slow, None)]),
        Event::RepairAll,
    ]);
    assert!(rig.carries_traffic("t5"));
}

/// The edit makes the wavelength's old LSP a link for a moment, just where the ODU wants one.
#[test]
fn traffic_does_not_move_onto_a_wavelength_that_is_about_to_leave() {
    let strong_odu = vec![
        Leaf::Odu(Some(Odu::Two)),
        Leaf::Priorities { setup: 5, hold: 5 },
    ];
    let rig = after(&[
        put(0, 'A', 'C', Vec::new()),
        put(0, 'B', 'D', strong_odu),
        put(1, 'B', 'D', Vec::new()),
        put(1, 'B', 'C', vec![Leaf::MakesLink(true)]),
    ]);
    assert!(rig.carries_traffic("t0"));
}

/// The pinned tunnel is preempted, and finds only a slower pair. The rig holds that it is not `ok`.
#[test]
fn a_slower_pair_does_not_lower_the_rate_that_a_tunnel_keeps() {
    let protected = Leaf::Protection(Some(Protection::OneForOne));
    let strong = Leaf::Priorities { setup: 5, hold: 7 };
    let rig = after(&[
        put(0, 'E', 'C', Vec::new()),
        put(1, 'E', 'D', vec![protected, Leaf::PinnedSlot(Some(1))]),
        put(2, 'E', 'A', vec![protected, strong]),
    ]);
    assert!(rig.carries_traffic("t1"));
}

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

/// The backup has no node B, so its nodes have other numbers. The rig holds what a subscriber is told.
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
            Event::Defrag(
                vec![
                    plain(0, 'A', 'C'),
                    plain(1, 'A', 'C'),
                    plain(2, 'A', 'C'),
                    plain(3, 'A', 'D'),
                    Edit::Delete(0),
                ],
                1,
            ),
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

/// The rig holds that the reason of `t1` is the same after the restart.
#[test]
fn a_span_that_is_measured_as_configured_is_not_blamed() {
    let protected = vec![Leaf::Protection(Some(Protection::OneForOne))];
    let rig = after(&[
        put(4, 'A', 'D', Vec::new()),
        put(0, 'B', 'C', protected),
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
        Event::Defrag(
            vec![plain(0, 'A', 'C'), plain(1, 'B', 'C'), Edit::Delete(0)],
            1,
        ),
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
        Event::Restart,
    ]);
    assert!(!rig.carries_traffic("t1"));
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
            Event::Defrag(
                vec![
                    plain(0, 'A', 'C'),
                    plain(1, 'B', 'C'),
                    plain(2, 'B', 'C'),
                    plain(3, 'B', 'C'),
                    plain(4, 'B', 'C'),
                    Edit::Delete(0),
                ],
                1,
            ),
            Event::ChangeRate(0, Leaf::Gbps(Some(200))),
            put(0, 'A', 'B', Vec::new()),
            Event::CommitAndCancel(vec![plain(1, 'A', 'B')]),
        ],
    );
    assert!(rig.carries_traffic("t6"));
}

/// The rig holds that `t6` is not `ok` at a lower rate.
#[test]
fn a_restoration_lsp_that_is_the_first_to_carry_the_traffic_sets_the_rate() {
    let rig = after(&[
        Event::Defrag(
            vec![
                plain(0, 'B', 'C'),
                tunnel(
                    1,
                    'B',
                    'C',
                    vec![Leaf::Protection(Some(Protection::OneForOne))],
                ),
                Edit::Delete(0),
            ],
            1,
        ),
        Event::ChangeRate(0, Leaf::Gbps(None)),
        Event::ReportLink {
            cable: 1,
            both_ways: false,
            is_down: true,
        },
        Event::Set(vec![Edit::Change(0, Leaf::Gbps(None))]),
        put(
            6,
            'E',
            'A',
            vec![
                Leaf::Via(Some('B')),
                Leaf::Restoration(Some(Scheme::OnFailure)),
            ],
        ),
        Event::TryAndUndo(6, Leaf::Margin(1)),
    ]);
    assert!(rig.carries_traffic("t6"));
}

/// The rig holds that `t1` has the LSP that it had.
#[test]
fn an_edit_that_is_undone_leaves_a_tunnel_its_carriers() {
    let rig = after(&[
        Event::ProposeMoves(vec![
            plain(0, 'A', 'C'),
            plain(1, 'A', 'C'),
            plain(2, 'A', 'C'),
            plain(3, 'A', 'C'),
            plain(4, 'B', 'C'),
            Edit::Delete(0),
        ]),
        Event::Backup,
        Event::Set(vec![Edit::HasMode(Mode::Fast, None)]),
        Event::TryAndUndo(1, Leaf::Mode(Some(Mode::Fast))),
    ]);
    assert!(rig.carries_traffic("t1"));
}

/// The rig holds that nothing is booked twice.
#[test]
fn a_swap_does_not_give_away_the_slot_of_a_restoration_lsp() {
    let rig = after(&[
        Event::Act(0, Action::Reoptimize),
        Event::ChangeRate(0, Leaf::Gbps(None)),
        put(1, 'B', 'C', Vec::new()),
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'A',
                'B',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            )]),
            Event::Commit(vec![plain(0, 'A', 'B')]),
            cut(0),
            Event::Cancel,
        ]),
        put(5, 'A', 'B', Vec::new()),
        put(
            2,
            'B',
            'C',
            vec![
                Leaf::Restoration(Some(Scheme::Presignaled)),
                Leaf::Priorities { setup: 5, hold: 7 },
            ],
        ),
        Event::Set(vec![Edit::HasMode(Mode::Fast, None)]),
    ]);
    assert!(rig.carries_traffic("t1"));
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
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'C',
                'D',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            )]),
            Event::Commit(vec![plain(0, 'A', 'B')]),
            cut(2),
            Event::Cancel,
        ]),
    ]);
    assert!(rig.carries_traffic("t6"));
}

/// The rig holds that `t3` has its restoration LSP.
#[test]
fn a_locked_down_restoration_path_is_set_up_again_on_a_new_frequency() {
    let rig = after(&[
        put(
            2,
            'A',
            'D',
            vec![Leaf::Protection(Some(Protection::OneForOne))],
        ),
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'B',
                'D',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            )]),
            Event::Commit(vec![plain(3, 'B', 'E')]),
            cut(6),
            Event::Cancel,
        ]),
        put(
            3,
            'B',
            'D',
            vec![
                Leaf::Priorities { setup: 5, hold: 7 },
                Leaf::Restoration(Some(Scheme::Presignaled)),
                Leaf::LockedDown(true),
            ],
        ),
        Event::Set(vec![Edit::HasCable(1, false)]),
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'A',
                'B',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            )]),
            Event::Commit(vec![plain(0, 'A', 'B')]),
            cut(0),
            Event::Cancel,
        ]),
    ]);
    assert!(rig.carries_traffic("t3"));
}

#[test]
fn a_rollback_leaves_a_tunnel_on_the_standby_that_a_cut_has_switched_it_to() {
    let rig = after(&[
        Event::ProposeMoves(vec![
            tunnel(
                0,
                'A',
                'C',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            ),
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
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'C',
                'D',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            )]),
            Event::Commit(vec![tunnel(
                5,
                'D',
                'C',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            )]),
            cut(2),
            Event::Cancel,
        ]),
    ]);
    assert!(rig.carries_traffic("t5"));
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
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'D',
                'E',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            )]),
            Event::Commit(vec![plain(0, 'C', 'E')]),
            cut(3),
            Event::Cancel,
        ]),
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

/// The rig holds that the second edit, which the working LSP meets, does not move it.
#[test]
fn a_standby_sheds_its_carriers_with_the_rate_of_its_working_lsp() {
    let rig = after(&[
        put(0, 'A', 'B', Vec::new()),
        put(
            6,
            'D',
            'B',
            vec![Leaf::Protection(Some(Protection::OneForOne))],
        ),
        put(0, 'A', 'B', Vec::new()),
        Event::TryAndUndo(6, Leaf::Mode(Some(Mode::Slow))),
    ]);
    assert!(rig.carries_traffic("t6"));
}

#[test]
fn a_restore_leaves_the_traffic_on_a_retained_lsp_without_a_path() {
    let rig = after(&[
        put(
            1,
            'D',
            'B',
            vec![Leaf::Protection(Some(Protection::OneForOne))],
        ),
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
        Event::Sequence(vec![
            Event::RepairAll,
            Event::Set(vec![tunnel(
                0,
                'D',
                'E',
                vec![Leaf::Protection(Some(Protection::OneForOne))],
            )]),
            Event::Commit(vec![plain(0, 'A', 'B')]),
            cut(3),
            Event::Cancel,
        ]),
        Event::Restore,
    ]);
    assert!(rig.carries_traffic("t1"));
}

/// The rig holds that `t3` is not `ok` at a lower rate.
#[test]
fn a_reserved_restoration_that_takes_the_traffic_sets_the_rate() {
    let rig = after(&[
        Event::Defrag(
            vec![
                plain(0, 'B', 'C'),
                plain(1, 'A', 'D'),
                plain(2, 'A', 'D'),
                plain(3, 'A', 'C'),
                plain(4, 'B', 'C'),
                Edit::Delete(0),
            ],
            1,
        ),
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
            Event::Sequence(vec![
                Event::RepairAll,
                Event::Set(vec![tunnel(
                    0,
                    'C',
                    'D',
                    vec![Leaf::Protection(Some(Protection::OneForOne))],
                )]),
                Event::Commit(vec![Edit::Link {
                    cable: 5,
                    both_ways: false,
                    leaf: LinkLeaf::Srlg(Some(1)),
                }]),
                cut(2),
                Event::Cancel,
            ]),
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
            Event::Sequence(vec![
                Event::RepairAll,
                Event::Set(vec![tunnel(
                    0,
                    'B',
                    'C',
                    vec![Leaf::Protection(Some(Protection::OneForOne))],
                )]),
                Event::Commit(vec![plain(6, 'D', 'E')]),
                cut(1),
                Event::Cancel,
            ]),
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
            Event::Sequence(vec![
                Event::RepairAll,
                Event::Set(vec![tunnel(
                    0,
                    'A',
                    'B',
                    vec![Leaf::Protection(Some(Protection::OneForOne))],
                )]),
                Event::Commit(vec![plain(0, 'A', 'B')]),
                cut(0),
                Event::Cancel,
            ]),
        ],
    );
    assert!(rig.carries_traffic("t6"));
}
