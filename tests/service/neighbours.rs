//! What a new channel may do to those that are lit.

use crate::support::*;

/// What mode `fast` needs.
const NEED_DB: f64 = 25.0;

fn hot(db: i32) -> Value {
    merged(mode("slow"), wdm(json!({"delta-power": db})))
}

/// Three spans leave a `fast` channel about one decibel.
fn with_victim(network: Value) -> Server {
    let server = serving(network);
    server.add("victim", "A-B", [mode("fast")]);
    assert!(server.live_gsnr("victim") > NEED_DB);
    server
}

#[test]
fn no_power_takes_a_neighbour_below_its_need() {
    for db in [1, 3, 6, 9] {
        let server = with_victim(fibered("A-B:3"));
        for number in 0..7 {
            server.add(&format!("hot-{number}"), "A-B", [hot(db)]);
            assert!(server.live_gsnr("victim") >= NEED_DB, "at {db} dB");
        }
        assert_eq!(server.show("victim"), "up: >A-B n=4");
    }
}

#[test]
fn a_harmful_channel_names_its_victim_and_comes_up_when_that_goes() {
    let server = with_victim(with_slots(2, fibered("A-B:3")));
    assert_has(server.add("hot", "A-B", [hot(6)]).error(), "victim");
    server.delete(&tunnel("victim"));
    assert!(server.is_up("hot"));
}

#[test]
fn a_harmful_channel_takes_another_route() {
    let server = with_victim(with_slots(2, fibered("A-B:3 A-C:2 C-B:2")));
    assert_eq!(server.add("hot", "A-B", [hot(6)]).route(), "A-C-B");
}

#[test]
fn raising_the_power_of_a_live_channel_is_checked_too() {
    let server = with_victim(with_slots(2, fibered("A-B:3")));
    server.add("hot", "A-B", [hot(0)]);
    let before = server.live_gsnr("victim");
    assert_eq!(server.edit("hot", hot(6)), "retained: >A-B n=12");
    assert_eq!(server.live_gsnr("victim"), before);
}

#[test]
fn a_newcomer_is_not_lit_where_a_hot_channel_would_drown_it() {
    let server = serving(with_slots(2, fibered("A-B:3")));
    server.add("hot", "A-B", [hot(6)]);
    assert!(server.is_up("hot"));
    server.add("late", "A-B", [mode("fast")]);
    assert_eq!(server.show("late"), "down: ");
}

#[test]
fn a_restoration_spares_its_new_neighbours() {
    let server = with_victim(with_slots(2, fibered("A-B:3 A-C C-B")));
    server.edit("victim", primary(hops([node_hop("B", "strict")])));
    let retuning = wdm(json!({"allow-retuning": true}));
    server.add("hot", "A-B", [hot(6), retuning, restored(json!({}))]);
    assert_eq!(server.show("hot"), "up: >A-C-B n=4");
    server.cut("A-C");
    assert!(!server.is_up("hot"));
    assert!(server.live_gsnr("victim") >= NEED_DB);
}
