//! A rollback undoes what its own Set did, and nothing else.

use v1::OperStatus::Down;

use crate::support::*;

fn with_protected_tunnel() -> Server {
    let server = serving(flexi("A-B A-C C-B"));
    server.add("t", "A-B", [protected("1-for-1", json!({}))]);
    server
}

#[test]
fn a_command_outlasts_a_rollback() {
    // The Set is about another tunnel, and then about this very one.
    for (name, edit) in [("other", between("A-C")), ("t", priority(3))] {
        let server = with_protected_tunnel();
        server.update_on_trial(&tunnel(name), edit);
        server.command("t", "action-forced-switch");
        server.cancel_trial();
        assert_eq!(server.show("t"), "up: A-B n=4 | >A-C-B n=4");
        assert_eq!(server.leaves("/te/tunnels/tunnel/name").len(), 1);
    }
}

#[test]
fn a_report_passes_a_pending_commit_and_outlasts_its_rollback() {
    let mut server = with_protected_tunnel();
    server.update_on_trial(&tunnel("t"), priority(3));
    server.report("A-B", Down);
    assert_eq!(server.show("t"), "up: A-B n=4 | >A-C-B n=4");
    server.kill_and_restart();
    server.cancel_trial();
    assert_eq!(server.show("t"), "up: A-B n=4 | >A-C-B n=4");
    assert_eq!(server.read(&(link("A-B") + "/te/oper-status")), "down");
}

#[test]
fn a_preempted_tunnel_returns_to_its_very_slot() {
    let server = serving(with_slots(2, flexi("A-B")));
    server.add("gone", "A-B", []);
    server.add("weak", "A-B", []);
    server.delete(&tunnel("gone"));
    let before = server.leaves("/te");
    let pinned = primary(hops([label_hop(json!({"flexi-n": 12}))]));
    server.update_on_trial(
        &tunnel("strong"),
        merged(merged(between("A-B"), priority(0)), pinned),
    );
    assert_eq!(server.show("weak"), "up: >A-B n=4");
    server.cancel_trial();
    assert_eq!(server.leaves("/te"), before);
}

#[test]
fn a_tunnel_does_not_return_to_a_route_that_has_been_cut_since() {
    let server = serving(flexi("A-B A-C C-B"));
    server.add("t", "A-B", []);
    server.update_on_trial(&tunnel("t"), primary(hops([node_hop("C", "loose")])));
    server.report("A-B", Down);
    server.cancel_trial();
    assert_eq!(server.show("t"), "up: >A-C-B n=4");
}

#[test]
fn a_rollback_takes_nothing_from_a_tunnel_that_has_been_restored() {
    let server = serving(with_slots(1, flexi("A-B A-C C-B")));
    server.add("edited", "A-C", []);
    server.add("restored", "A-B", [restored(json!({}))]);
    server.update_on_trial(
        &tunnel("edited"),
        json!({"admin-state": "tunnel-admin-state-down"}),
    );
    server.report("A-B", Down);
    server.cancel_trial();
    assert_eq!(server.show("restored"), "up: A-B n=4 | >A-C-B n=4");
    assert_eq!(server.show("edited"), "down: ");
}

#[test]
fn a_retained_lsp_returns_although_its_pool_is_overdrawn() {
    let server = serving(fibered("A-B:3 B-C:3"));
    server.update(&node("B"), json!({"regenerators": 1}));
    server.add("t", "A-C", [mode("fast"), wdm(json!({"use-regen": true}))]);
    server.update(&node("B"), json!({"regenerators": 0}));
    server.update_on_trial(
        &tunnel("t"),
        json!({"admin-state": "tunnel-admin-state-down"}),
    );
    server.cancel_trial();
    assert_eq!(server.show("t"), "retained: >A-B*-C n=4");
}
