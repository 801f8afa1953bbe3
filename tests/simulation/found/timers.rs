//! Timers that end while no server runs them.

use super::*;

/// `t0` is cut, and its restoration waits for 500 ms.
fn cut_and_held_off() -> Event {
    let leaves = vec![
        Leaf::Restoration(Some(Scheme::OnFailure)),
        Leaf::Timers {
            hold_off_ms: 500,
            wait_to_revert_s: 0,
        },
    ];
    Event::Sequence(vec![put(0, 'A', 'B', leaves), cut(0)])
}

#[test]
fn a_tunnel_is_restored_if_its_hold_off_ends_while_the_server_is_down() {
    let mut rig = after(&[cut_and_held_off()]);
    assert!(!rig.carries_traffic("t0"));
    rig.play(&Event::Restart { downtime_ms: 700 });
    assert!(rig.carries_traffic("t0"));
}

#[test]
fn a_tunnel_is_restored_if_its_hold_off_has_ended_since_the_backup() {
    let rig = after(&[
        cut_and_held_off(),
        Event::Backup,
        Event::Wait { milliseconds: 700 },
        Event::Restore,
    ]);
    assert!(rig.carries_traffic("t0"));
}
