//! Sequences that only long runs reach. The rig checks all the guarantees after each commit, so a
//! test's own assertion only confirms where its sequence ends.

mod edits;
mod evidence;
mod rollbacks;
mod timers;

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

/// Adds a tunnel between each pair of ends, deletes the first, and makes one defragmentation move.
fn fragment_and_move(ends: &[(char, char)]) -> Event {
    let numbered = (0..).zip(ends);
    let tunnels = numbered.map(|(number, ends)| plain(number, ends.0, ends.1));
    Event::Defrag(tunnels.chain([Edit::Delete(0)]).collect(), 1)
}

fn cut(cable: usize) -> Event {
    Event::ReportLink {
        cable,
        both_ways: true,
        is_down: true,
    }
}

fn protected() -> Vec<Leaf> {
    vec![Leaf::Protection(Some(Protection::OneForOne))]
}

/// Makes `t0` a protected tunnel, and cuts a cable before the commit of `edit` is cancelled.
fn cut_during_a_commit(source: char, destination: char, cable: usize, edit: Edit) -> Event {
    Event::Sequence(vec![
        Event::RepairAll,
        put(0, source, destination, protected()),
        Event::Commit(vec![edit]),
        cut(cable),
        Event::Cancel,
    ])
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
