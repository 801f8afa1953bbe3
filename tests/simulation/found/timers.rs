//! Hold-off times that end during a restart, a restore or a what-if.

use super::*;

fn restored_after_500_ms() -> Vec<Leaf> {
    vec![
        Leaf::Restoration(Some(Scheme::OnFailure)),
        Leaf::Timers {
            hold_off_ms: 500,
            wait_to_revert_s: 0,
        },
    ]
}

fn cut_and_held_off() -> Event {
    Event::Sequence(vec![put(0, 'A', 'B', restored_after_500_ms()), cut(0)])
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

/// The rig checks the what-if against a wait without the deletion, which ends on another slot.
#[test]
fn a_what_if_compares_two_wavelengths_that_are_lit_after_a_hold_off() {
    let odu = vec![Leaf::Odu(Some(Odu::Two)), Leaf::Grooms(true)];
    let rig = after(&[
        put(3, 'C', 'D', Vec::new()),
        put(0, 'A', 'B', Vec::new()),
        put(0, 'D', 'A', [restored_after_500_ms(), odu].concat()),
        cut(6),
        Event::Foreseen(Trial::Set(vec![Edit::Delete(3)])),
    ]);
    assert!(rig.carries_traffic("t0"));
}
