//! Sequences that only long runs reach. The rig checks the guarantees after each commit.

use crate::events::{Action, Edit, Event, Leaf, Level, LinkLeaf, Trial};
use crate::model::{DEAD_SPAN_DB, Mode, Odu, Protection, Scheme};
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
