//! Edits, preemptions and the rate that a tunnel keeps.

use super::*;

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

/// The pinned tunnel is preempted, and finds only a slower pair. The rig checks that it is not `ok`.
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

/// The rig checks that `t6` is not `ok` at a lower rate.
#[test]
fn a_restoration_lsp_that_is_the_first_to_carry_the_traffic_sets_the_rate() {
    let rig = after(&[
        Event::Defrag(
            vec![
                plain(0, 'B', 'C'),
                tunnel(1, 'B', 'C', protected()),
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

/// The rig checks that `t1` has the LSP that it had.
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

/// The rig checks that nothing is booked twice.
#[test]
fn a_swap_does_not_give_away_the_slot_of_a_restoration_lsp() {
    let rig = after(&[
        Event::Act(0, Action::Reoptimize),
        Event::ChangeRate(0, Leaf::Gbps(None)),
        put(1, 'B', 'C', Vec::new()),
        cut_during_a_commit('A', 'B', 0, plain(0, 'A', 'B')),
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

/// The rig checks that `t3` has its restoration LSP.
#[test]
fn a_locked_down_restoration_path_is_set_up_again_on_a_new_frequency() {
    let rig = after(&[
        put(2, 'A', 'D', protected()),
        cut_during_a_commit('B', 'D', 6, plain(3, 'B', 'E')),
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
        cut_during_a_commit('A', 'B', 0, plain(0, 'A', 'B')),
    ]);
    assert!(rig.carries_traffic("t3"));
}

/// The rig checks that the second edit, which the working LSP meets, does not move it.
#[test]
fn a_standby_sheds_its_carriers_with_the_rate_of_its_working_lsp() {
    let rig = after(&[
        put(0, 'A', 'B', Vec::new()),
        put(6, 'D', 'B', protected()),
        put(0, 'A', 'B', Vec::new()),
        Event::TryAndUndo(6, Leaf::Mode(Some(Mode::Slow))),
    ]);
    assert!(rig.carries_traffic("t6"));
}

/// No route is free when the rate falls. The rig checks that the last edit moves nothing.
#[test]
fn an_edit_of_anything_but_the_signal_sheds_no_carriers() {
    let rig = after(&[
        put(4, 'C', 'D', vec![Leaf::Gbps(Some(400))]),
        cut(2),
        cut(3),
        cut(6),
        Event::Set(vec![Edit::Change(4, Leaf::Gbps(Some(100)))]),
        Event::RepairAll,
        Event::Set(vec![Edit::LetAllRetune]),
    ]);
    assert!(rig.carries_traffic("t4"));
}

/// The standby is cut, so it keeps two carriers. The rig checks that the working LSP stays.
#[test]
fn a_standby_with_too_many_carriers_does_not_move_the_working_lsp() {
    let rig = after(&[
        put(6, 'C', 'D', protected()),
        cut(1),
        Event::TryAndUndo(6, Leaf::Mode(Some(Mode::Slow))),
    ]);
    assert!(rig.carries_traffic("t6"));
}

/// The working LSP changes its frequency at B, which no standby on the one link D-C can match.
#[test]
fn a_standby_is_not_set_up_for_ever_where_only_one_end_can_keep_its_frequency() {
    let two_way = vec![
        Leaf::Bidirectional(true),
        Leaf::Protection(Some(Protection::OneForOne)),
    ];
    let converted = vec![
        Leaf::TakesTerminal(true),
        Leaf::Regenerates {
            allowed: true,
            converts: true,
        },
        Leaf::Protection(Some(Protection::OnePlusOne)),
    ];
    let mut rig = after(&[
        put(0, 'A', 'B', two_way),
        Event::Read {
            choice: 1,
            is_reverse: true,
            level: Level::Noise,
            times: 2,
        },
        put(2, 'A', 'C', vec![Leaf::DeltaPower(-3)]),
        Event::Set(vec![Edit::Link {
            cable: 5,
            both_ways: false,
            leaf: LinkLeaf::ExtraLoss(15),
        }]),
        put(4, 'D', 'C', converted),
    ]);
    rig.finish();
    assert!(rig.carries_traffic("t4"));
}

/// A converter at C could get round the standby of `t0`, but the receiver at B would have to retune.
#[test]
fn a_restoration_that_may_not_retune_keeps_the_frequency_at_its_far_end_too() {
    let converted = vec![
        Leaf::Regenerates {
            allowed: true,
            converts: true,
        },
        Leaf::Restoration(Some(Scheme::OnFailure)),
    ];
    let mut rig = after(&[
        put(0, 'A', 'B', protected()),
        cut(0),
        put(1, 'D', 'B', converted),
        cut(6),
    ]);
    rig.finish();
    assert!(!rig.carries_traffic("t1"));
}

/// The last Set deletes the standby's path, and moves the wavelength under the working LSP away.
#[test]
fn traffic_does_not_leave_a_deleted_standby_for_an_lsp_that_the_same_edit_outdates() {
    let groomed = vec![Leaf::Odu(Some(Odu::Two)), Leaf::Grooms(true)];
    let switched = |destination| {
        Event::Sequence(vec![
            Event::RepairAll,
            put(0, 'A', destination, protected()),
            Event::Commit(vec![plain(0, 'A', 'B')]),
            Event::Act(0, Action::Command("action-forced-switch")),
            Event::Cancel,
        ])
    };
    let rig = after(&[
        Event::ChangeRate(0, Leaf::Gbps(None)),
        Event::Set(vec![Edit::TradeSlots(0, 0)]),
        put(0, 'A', 'B', Vec::new()),
        put(6, 'B', 'C', groomed),
        put(0, 'A', 'B', Vec::new()),
        switched('C'),
        Event::ReportLink {
            cable: 0,
            both_ways: false,
            is_down: false,
        },
        Event::ReportLink {
            cable: 1,
            both_ways: false,
            is_down: true,
        },
        Event::Set(vec![Edit::Change(5, Leaf::Mode(Some(Mode::Slow)))]),
        put(0, 'A', 'C', Vec::new()),
        Event::Set(vec![Edit::Change(
            6,
            Leaf::Protection(Some(Protection::OneForOne)),
        )]),
        Event::ReportNode {
            node: 'B',
            is_down: true,
        },
        Event::Read {
            choice: 0,
            is_reverse: false,
            level: Level::BelowRequired,
            times: 2,
        },
        switched('B'),
        Event::Set(vec![
            tunnel(6, 'B', 'D', vec![Leaf::Bidirectional(true)]),
            plain(5, 'A', 'C'),
        ]),
    ]);
    assert!(rig.carries_traffic("t6"));
}

/// The wavelength `t5` states 100 Gbit/s and has kept 200. The rig checks that its LSP returns.
#[test]
fn an_edit_that_is_not_met_and_is_undone_sheds_no_carriers() {
    let rig = after(&[
        Event::ChangeRate(0, Leaf::Gbps(Some(100))),
        put(0, 'C', 'A', protected_and_groomed()),
        Event::Set(vec![Edit::Change(5, Leaf::GuardBand(true))]),
        Event::TryAndUndo(5, Leaf::Mode(Some(Mode::Fast))),
    ]);
    assert!(rig.carries_traffic("t7"));
}

fn limit_on_d_e(gbps: u32) -> Edit {
    Edit::Link {
        cable: 3,
        both_ways: false,
        leaf: LinkLeaf::MaxGbps(Some(gbps)),
    }
}

const STRONG_SECONDARY: Leaf = Leaf::Secondary(Some(Secondary {
    via: None,
    priority: Some(2),
}));

/// `t2` has only B-D-E left. `t0` waits for D-E, with a priority between those of the two paths of
/// `t2`.
fn waiting_between_two_priorities(recovery: Leaf, pace: u64) -> Rig {
    let shut = Edit::Link {
        cable: 2,
        both_ways: true,
        leaf: LinkLeaf::Shut(true),
    };
    let waiting = vec![
        Leaf::Protection(Some(Protection::OneForOne)),
        Leaf::Priorities { setup: 5, hold: 7 },
    ];
    at_pace(
        pace,
        &[
            Event::Set(vec![limit_on_d_e(100), shut]),
            put(0, 'A', 'B', Vec::new()),
            put(2, 'B', 'E', vec![recovery, STRONG_SECONDARY]),
            cut(0),
            put(0, 'D', 'E', waiting),
            cut(1),
        ],
    )
}

#[test]
fn a_weak_primary_does_not_take_the_place_of_a_strong_standby_that_has_the_traffic() {
    for recovery in [
        Leaf::Restoration(Some(Scheme::OnFailure)),
        Leaf::Protection(Some(Protection::OneForOne)),
    ] {
        for pace in [0, 60, 4000] {
            let mut rig = waiting_between_two_priorities(recovery, pace);
            rig.play(&Event::Act(2, Action::Resetup));
            assert!(rig.carries_traffic("t2"));
        }
    }
}

/// `t2` has switched to B-D-E, and shares all the bandwidth of D-E with the weak `t3`.
fn on_a_strong_standby() -> Rig {
    let rate = Leaf::Gbps(Some(100));
    let priorities = Leaf::Priorities { setup: 5, hold: 5 };
    let leaves = [protected(), vec![rate, priorities, STRONG_SECONDARY]].concat();
    after(&[
        Event::Set(vec![limit_on_d_e(200)]),
        put(2, 'B', 'E', leaves),
        put(3, 'D', 'E', vec![rate]),
        cut(4),
    ])
}

#[test]
fn a_resetup_preempts_nobody_for_want_of_what_a_strong_standby_holds() {
    let mut rig = on_a_strong_standby();
    rig.play(&Event::Act(2, Action::Resetup));
    assert_eq!(rig.carrying_lsp_id("t3"), Some(1));
}

#[test]
fn a_resetup_reuses_what_a_strong_standby_holds_once_that_is_cut() {
    let mut rig = on_a_strong_standby();
    rig.play(&cut(6));
    assert!(!rig.carries_traffic("t2"));
    rig.play(&Event::Act(2, Action::Resetup));
    assert!(rig.carries_traffic("t2"));
}

#[test]
fn a_forced_switch_stands_through_a_resetup() {
    let mut rig = after(&[
        put(0, 'A', 'C', protected()),
        Event::Act(0, Action::Command("action-forced-switch")),
    ]);
    assert_eq!(rig.carrying_lsp_id("t0"), Some(3));
    rig.play(&Event::Act(0, Action::Resetup));
    // The new working LSP is 5, and the new protecting one is 7.
    assert_eq!(rig.carrying_lsp_id("t0"), Some(7));
}

#[test]
fn a_frozen_group_is_not_set_up_anew() {
    let rig = after(&[
        put(0, 'A', 'B', protected()),
        cut(0),
        Event::Act(0, Action::Command("action-freeze")),
        Event::RepairAll,
        Event::Act(0, Action::Resetup),
    ]);
    assert_eq!(rig.carrying_lsp_id("t0"), Some(3));
}

#[test]
fn a_resetup_that_is_refused_leaves_a_failure_by_readings_standing() {
    let rig = after(&[
        put(0, 'A', 'B', protected()),
        Event::Act(0, Action::Command("action-freeze")),
        Event::Read {
            choice: 0,
            is_reverse: false,
            level: Level::BelowRequired,
            times: 2,
        },
        Event::Act(0, Action::Resetup),
    ]);
    assert!(!rig.carries_traffic("t0"));
}

/// `t5` would preempt `t2` with the priority of `t6`, lose that ODU, and be preempted in turn.
#[test]
fn an_odu_lends_no_priority_for_ends_to_which_it_cannot_follow() {
    let priorities = |tunnel, setup| Edit::Change(tunnel, Leaf::Priorities { setup, hold: 7 });
    let rig = after(&[
        put(2, 'C', 'D', protected()),
        cut_during_a_commit('A', 'B', 0, plain(0, 'A', 'B')),
        Event::ChangeRate(0, Leaf::Gbps(None)),
        cut(2),
        Event::Set(vec![priorities(2, 5), priorities(6, 2)]),
        cut(3),
        Event::Set(vec![Edit::Change(5, Leaf::Destination('D'))]),
        Event::Act(5, Action::Resetup),
    ]);
    assert!(
        ["t2", "t5", "t6"]
            .iter()
            .all(|name| rig.carries_traffic(name))
    );
}

#[test]
fn a_retained_lsp_that_is_cut_gets_its_guard_band_when_the_neighbour_leaves() {
    let pinned = |slot| vec![Leaf::Mode(Some(Mode::Fast)), Leaf::PinnedSlot(Some(slot))];
    let mut rig = after(&[
        put(2, 'B', 'C', pinned(0)),
        put(3, 'B', 'C', pinned(1)),
        Event::Set(vec![Edit::Change(3, Leaf::GuardBand(true))]),
        Event::ReportNode {
            node: 'B',
            is_down: true,
        },
    ]);
    assert!(rig.has_errors("t3"));
    rig.play(&Event::Set(vec![Edit::Delete(2)]));
    assert!(!rig.has_errors("t3"));
}

/// The wavelengths that are lit for `t1` preempt `t0`, whose standby moves them in the same commit.
#[test]
fn an_odu_stays_on_wavelengths_that_are_moved_as_soon_as_they_are_lit() {
    let strongest = Leaf::Secondary(Some(Secondary {
        via: Some('D'),
        priority: Some(0),
    }));
    let priorities = vec![Leaf::Priorities { setup: 5, hold: 7 }];
    let rig = after(&[
        Event::Defrag(
            vec![
                plain(0, 'A', 'C'),
                plain(1, 'A', 'D'),
                plain(2, 'B', 'C'),
                plain(3, 'A', 'D'),
                tunnel(4, 'A', 'C', protected()),
                Edit::Delete(0),
                Edit::LetAllRetune,
            ],
            1,
        ),
        put(4, 'A', 'C', Vec::new()),
        Event::Set(vec![Edit::Delete(2)]),
        put(0, 'A', 'B', protected()),
        Event::Set(vec![Edit::Change(0, strongest)]),
        put(1, 'E', 'C', [priorities, protected_and_groomed()].concat()),
    ]);
    assert_eq!(rig.carrying_lsp_id("lightpath:wavelength-1"), Some(3));
    assert!(rig.carries_traffic("t1"));
}
