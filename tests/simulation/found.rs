//! Sequences that only long runs reach. The rig checks the guarantees after each commit.

use crate::events::{Action, Edit, Event, Leaf, Trial};
use crate::model::{Mode, Odu, Protection, Scheme};
use crate::rig::Rig;

fn tunnel(tunnel: u8, source: char, destination: char, leaves: Vec<Leaf>) -> Edit {
    Edit::Put {
        tunnel,
        source,
        destination,
        leaves,
    }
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
    let mut rig = Rig::new(4000);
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
        Event::Set(vec![Edit::HasCable(5, false)]),
        Event::Act(0, Action::Command("action-lockout-of-protection")),
        put(2, 'B', 'D', preempting),
        Event::CommitAndCancel(vec![tunnel(0, 'A', 'B', Vec::new())]),
    ]);
    assert!(!rig.carries_traffic("t0"));
}
