//! Edits of live tunnels and of what they name. The routes and slots are worked out by hand.

use crate::support::*;

fn to(node: &str) -> Value {
    json!({"destination": {"node-id": node}})
}

fn pinned(n: i32) -> Value {
    primary(hops([label_hop(json!({"flexi-n": n}))]))
}

fn delete_node_b(server: &Server) {
    let links = ["A-B", "B-A", "B-Z", "Z-B"].map(link);
    server.delete_all(links.into_iter().chain([node("B")]));
}

#[test]
fn an_exclusion_is_met_once_its_node_is_deleted() {
    let mut server = serving(flexi("A-B B-Z A-C:2 C-Z:2 A-Z:9"));
    let without_b = || primary(excluded([node_hop("B", "loose")]));
    server.add("hard", "A-Z", [without_b(), restored(json!({}))]);
    server.add("wish", "A-Z", [avoiding([node_hop("B", "loose")])]);
    delete_node_b(&server);
    server.update_cable("C-Z", json!({"te-default-metric": 3}));
    assert_eq!(server.show("hard"), "up: >A-C-Z n=4");
    assert_eq!(server.show("wish"), "up: >A-C-Z n=12");

    server.kill_and_restart();
    server.cut("C-Z");
    assert_eq!(server.show("hard"), "up: A-C-Z n=4 | >A-Z n=4");
    // For a new tunnel the name has never meant anything.
    assert_has(server.probe("A-Z", [without_b()]).error(), "\"B\"");
}

#[test]
fn a_new_destination_gets_a_route_that_is_checked_from_end_to_end() {
    let server = serving(flexi("A-B B-C A-D:3 D-C:3"));
    server.cut("B-C");
    server.add("t", "A-B", []);
    assert_eq!(server.edit("t", to("C")), "up: >A-D-C n=4");
    assert_eq!(server.occupancy("A-B"), 0.0);

    // Mode `fast` reaches three spans, so two and two more are too many.
    let server = serving(fibered("A-B:2 B-C:2"));
    server.add("t", "A-B", [mode("fast")]);
    assert_eq!(server.edit("t", to("C")), "retained: >A-B n=4");
    assert_eq!(server.occupancy("B-C"), 0.0);
}

#[test]
fn a_degraded_tunnel_survives_each_edit_that_makes_it_no_worse() {
    let server = serving(fibered("A-B"));
    server.add(
        "t",
        "A-B",
        [
            mode("fast"),
            wdm(json!({"gsnr-margin": 3})),
            primary(json!({})),
        ],
    );
    server.degrade("A-B", 5.0);
    let id = server.lsp("t", "lsp-id");
    let bound = json!([{"metric-type": "path-metric-hop", "upper-bound": 4}]);
    for harmless in [
        wdm(json!({"gsnr-margin": 2.9})),
        wdm(json!({"use-regen": true})),
        json!({"description": "the same tunnel"}),
        primary(nest("path-metric-bounds/path-metric-bound", bound)),
        priority(2),
        rate(200),
        restored(json!({})),
    ] {
        assert_eq!(
            server.edit("t", harmless.clone()),
            "up: >A-B n=4",
            "{harmless}"
        );
        assert_eq!(server.lsp("t", "lsp-id"), id, "{harmless}");
    }
    assert_eq!(
        server.edit("t", wdm(json!({"gsnr-margin": 4}))),
        "retained: >A-B n=4"
    );
}

#[test]
fn an_edit_that_cannot_be_met_retains_the_lsp_until_it_is_undone() {
    let mut server = serving(with_slots(1, fibered("A-B:10")));
    server.add("live", "A-B", [rate(100)]);
    server.add("waiting", "A-B", [rate(100)]);
    let id = server.lsp("live", "lsp-id");
    let gsnr = server.live_gsnr("live");

    assert_eq!(server.edit("live", rate(400)), "retained: >A-B n=4");
    server.kill_and_restart();
    assert_has(server.working("live").error(), "path-computation-error");
    assert_eq!(
        (server.lsp("live", "lsp-id"), server.live_gsnr("live")),
        (id.clone(), gsnr)
    );
    assert!(!server.is_up("waiting"));

    assert_eq!(server.edit("live", rate(100)), "up: >A-B n=4");
    assert_eq!(server.lsp("live", "lsp-id"), id);
}

#[test]
fn disabling_or_deleting_frees_a_retained_lsp() {
    let disable = |server: &Server| {
        server.update(
            &tunnel("live"),
            json!({"admin-state": "tunnel-admin-state-down"}),
        )
    };
    let delete = |server: &Server| server.delete(&tunnel("live"));
    for free in [disable, delete] {
        let server = serving(with_slots(1, flexi("A-B")));
        server.add("live", "A-B", []);
        server.add("waiting", "A-B", []);
        assert_eq!(server.edit("live", to("nowhere")), "retained: >A-B n=4");
        free(&server);
        assert_eq!(server.show("waiting"), "up: >A-B n=4");
    }
}

#[test]
fn a_retained_lsp_is_replaced_once_there_is_room() {
    let server = serving(with_slots(1, flexi("A-B A-C")));
    server.add("live", "A-B", []);
    server.add("in-the-way", "A-C", []);
    assert_eq!(server.edit("live", to("C")), "retained: >A-B n=4");
    server.delete(&tunnel("in-the-way"));
    assert_eq!(server.show("live"), "up: >A-C n=4");
    assert_eq!(server.occupancy("A-B"), 0.0);
}

#[test]
fn an_odu_is_retained_as_a_wavelength_is() {
    let server = serving(otn("A-B"));
    server.add("live", "A-B", [odu("ODU2")]);
    server.add("other", "A-B", [odu("ODU0")]);
    assert_eq!(server.edit("live", odu("ODU4")), "retained: >A-B");
    assert_eq!(server.edit("live", odu("ODU2")), "up: >A-B");
    assert_eq!(server.working("live").labels()[0]["ts-list"], "1-8");
}

#[test]
fn the_odus_on_a_retained_wavelength_stay_up() {
    let server = two_layers("A-B:10");
    server.add("wave", "A-B", carrier(json!({})));
    server.add("client", "A-B", [odu("ODU2")]);
    assert_eq!(server.edit("wave", mode("fast")), "retained: >A-B n=4");
    assert_eq!(server.show("client"), "up: >A-B");
}

#[test]
fn two_tunnels_trade_slots_in_one_set_and_nobody_slips_in() {
    let server = serving(with_slots(2, flexi("A-B")));
    server.add("one", "A-B", [pinned(4)]);
    server.add("two", "A-B", [pinned(12)]);
    server.add("a-waiter", "A-B", []);
    let update = vec![
        change(&tunnel("one"), pinned(12)),
        change(&tunnel("two"), pinned(4)),
    ];
    server
        .set(gnmi::SetRequest {
            update,
            ..Default::default()
        })
        .unwrap();
    assert_eq!(
        ["one", "two", "a-waiter"].map(|name| server.show(name)),
        ["up: >A-B n=12", "up: >A-B n=4", "down: "]
    );
}

#[test]
fn deleting_its_mode_retains_an_lsp_that_no_other_mode_can_replace() {
    let server = serving(fibered("A-B:10"));
    server.add("t", "A-B", [rate(100)]);
    let slow = format!("{NET}/equipment/mode[name=slow]");
    let definition = server.read(&slow);
    server.delete(&slow);
    assert_eq!(server.show("t"), "retained: >A-B n=4");
    server.update(&slow, definition);
    assert_eq!(server.show("t"), "up: >A-B n=4");
}

#[test]
fn when_a_standby_with_the_traffic_comes_to_share_a_risk_the_working_path_moves() {
    let server = serving(flexi("A-B A-C C-B A-D:2 D-B:2"));
    let apart = secondary(json!({"disjointness": "srlg"}));
    server.add("t", "A-B", [protected("1-for-1", json!({})), apart]);
    server.command("t", "action-forced-switch");
    for link in ["A-B", "A-C"] {
        server.update(&link_attributes(link), srlg(7));
    }
    assert_eq!(server.show("t"), "up: A-D-B n=4 | >A-C-B n=4");

    server.update(&link_attributes("A-D"), srlg(7));
    assert_eq!(server.show("t"), "up: A-D-B n=4 | >A-C-B n=4");
    assert_has(server.standby("t").error(), "it carries the traffic");
}
