//! Who may take what from whom.

use crate::support::*;

fn in_wdm() -> Value {
    json!({"network-id": "net"})
}

fn one_wavelength_wide() -> Server {
    let server = two_layers("A-B");
    server.update_cable("A-B", restrictions([range("flexi-n", 1, 7)]));
    server
}

#[test]
fn a_wavelength_is_as_strong_as_the_strongest_odu_on_it() {
    let server = one_wavelength_wide();
    server.add("tin", "A-B", [odu("ODU2"), groomed()]);
    server.add("gold", "A-B", [odu("ODU2"), groomed(), priority(0)]);
    server.add("bronze", "A-B", [rate(100), priority(6), in_wdm()]);
    assert_eq!(
        ["tin", "gold", "bronze"].map(|name| server.is_up(name)),
        [true, true, false]
    );
    server.delete(&tunnel("gold"));
    assert_eq!(
        ["tin", "bronze"].map(|name| server.is_up(name)),
        [false, true]
    );
}

#[test]
fn a_configured_wavelength_is_as_strong_as_its_odus_too() {
    let server = one_wavelength_wide();
    server.add("wave", "A-B", carrier(json!({})));
    server.add("gold", "A-B", [odu("ODU2"), priority(0)]);
    server.add("bronze", "A-B", [rate(100), priority(6), in_wdm()]);
    assert_eq!(
        ["gold", "bronze"].map(|name| server.is_up(name)),
        [true, false]
    );
}

#[test]
fn a_strong_odu_has_its_wavelength_preempt_a_weaker_one() {
    let server = one_wavelength_wide();
    server.add("bronze", "A-B", [rate(100), priority(6), in_wdm()]);
    server.add("gold", "A-B", [odu("ODU2"), groomed(), priority(0)]);
    assert_eq!(
        ["gold", "bronze"].map(|name| server.is_up(name)),
        [true, false]
    );
}

#[test]
fn a_secondary_path_inherits_a_priority_only_if_it_states_none() {
    for (stated, survivor) in [(priority(7), "five"), (json!({}), "t")] {
        let server = serving(with_slots(1, flexi("A-B A-C C-B")));
        server.add("five", "A-C", [priority(5)]);
        server.add(
            "t",
            "A-B",
            [priority(0), restored(json!({})), secondary(stated)],
        );
        server.cut("A-B");
        for name in ["five", "t"] {
            assert_eq!(server.is_up(name), name == survivor, "{name}");
        }
    }
}

#[test]
fn what_is_freed_goes_to_the_strongest_that_waits() {
    let server = serving(with_slots(1, flexi("A-B")));
    server.add("holder", "A-B", [priority(0)]);
    for (name, level) in [("a", 6), ("b", 2), ("c", 4)] {
        server.add(
            name,
            "A-B",
            [json!({"setup-priority": level, "hold-priority": 0})],
        );
    }
    for (leaves, next) in [("holder", "b"), ("b", "c"), ("c", "a")] {
        assert!(!server.is_up(next));
        server.delete(&tunnel(leaves));
        assert!(server.is_up(next));
    }
}
