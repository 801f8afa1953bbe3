//! What a tunnel shows is true of the present network: disjointness, planned routes and errors.

use crate::support::*;

fn srlg_disjoint() -> [Value; 2] {
    [
        protected("1-for-1", json!({})),
        primary(json!({"disjointness": "srlg"})),
    ]
}

fn claims(server: &Server) -> String {
    server.standby("t").properties()["disjointness-type"].to_string()
}

#[test]
fn a_standby_that_stops_being_disjoint_moves() {
    let server = serving(flexi("A-B B-Z A-C:2 C-Z:2 A-D:5 D-Z:5"));
    server.add("t", "A-Z", srlg_disjoint());
    server.update_cable("A-B", srlg(7));
    server.update_cable("A-C", srlg(7));
    assert_eq!(server.show("t"), "up: >A-B-Z n=4 | A-D-Z n=4");
    assert_has(claims(&server), "srlg");
    assert_eq!(server.occupancy("A-C"), 0.0);
}

#[test]
fn a_standby_that_cannot_move_says_that_the_tunnel_is_unprotected() {
    let server = serving(flexi("A-B B-Z A-C:2 C-Z:2"));
    server.add("t", "A-Z", srlg_disjoint());
    server.update_cable("A-B", srlg(7));
    server.update_cable("A-C", srlg(7));
    assert_eq!(server.show("t"), "up: >A-B-Z n=4 | A-C-Z n=4");
    assert!(!claims(&server).contains("srlg"));
    assert_has(server.standby("t").error(), "unprotected");
    assert_has(server.standby("t").error(), "SRLG 7");

    server.delete(&format!("{}/te-srlgs", link_attributes("A-B")));
    server.delete(&format!("{}/te-srlgs", link_attributes("B-A")));
    assert_has(claims(&server), "srlg");
    assert_has(server.standby("t").error(), "no error");
}

#[test]
fn an_odu_pair_notices_that_a_wavelength_has_moved_onto_the_other_fibre() {
    let server = two_layers("A-B A-C C-B");
    server.add("direct", "A-B", carrier(json!({})));
    server.add("around", "A-B", carrier(hops([node_hop("C", "loose")])));
    server.add("t", "A-B", [odu("ODU2"), protected("1-for-1", json!({}))]);
    assert_has(claims(&server), "link");
    server.edit("around", primary(hops([node_hop("B", "strict")])));
    assert!(server.is_up("t"));
    assert!(!claims(&server).contains("link"));
    assert_has(server.standby("t").error(), "unprotected");
}

#[test]
fn restoration_made_in_advance_shares_a_frequency_with_the_working_path() {
    for scheme in ["presignaled", "precomputed"] {
        let server = serving(flexi("A-B A-C C-B"));
        server.add("other", "A-C", []);
        server.add("t", "A-B", [restored_by(scheme)]);
        assert_eq!(server.show("t"), "up: >A-B n=12 | A-C-B n=12", "{scheme}");
        server.cut("A-B");
        assert_eq!(server.show("t"), "up: A-B n=12 | >A-C-B n=12", "{scheme}");
    }
}

#[test]
fn a_precomputed_route_follows_what_others_take_and_free() {
    let server = serving(flexi("A-B A-C C-B A-D:3 D-B:3"));
    server.add("t", "A-B", [restored_by("precomputed")]);
    assert_eq!(server.standby("t").route(), "A-C-B");
    server.add("takes-the-slot", "A-C", []);
    assert_eq!(server.standby("t").route(), "A-D-B");
    server.cut("D-B");
    assert!(server.standby("t").routes().is_empty());
    server.delete(&tunnel("takes-the-slot"));
    assert_eq!(server.standby("t").route(), "A-C-B");
}

#[test]
fn neither_a_restart_nor_the_same_configuration_changes_anything() {
    let mut server = serving(flexi("A-B A-C C-B A-D:3 D-B:3"));
    server.add("t", "A-B", [restored_by("precomputed")]);
    server.add("takes-the-slot", "A-C", []);
    server.add(
        "strong",
        "A-B",
        [
            priority(1),
            protected("1-for-1", json!({})),
            secondary(json!({})),
        ],
    );
    server.add(
        "blocked",
        "A-B",
        [primary(hops([label_hop(json!({"flexi-n": 400}))]))],
    );
    let before = server.leaves("/");

    let config = server.configuration();
    server.replace("/", config).unwrap();
    assert_eq!(server.leaves("/"), before);
    server.kill_and_restart();
    assert_eq!(server.leaves("/"), before);
}

#[test]
fn an_error_goes_with_its_cause_although_another_path_has_the_lsp() {
    let server = serving(flexi("A-B A-C C-B"));
    server.cut("A-B");
    let preferred = merged(json!({"name": "one"}), hops([node_hop("B", "strict")]));
    let paths = json!([preferred, {"name": "two", "preference": 2}]);
    assert_has(
        server
            .add("t", "A-B", [nest("primary-paths/primary-path", paths)])
            .error(),
        "not up",
    );
    server.repair("A-B");
    assert_has(server.working("t").error(), "no error");
    assert_eq!(server.show("t"), "up: >A-C-B n=4");
}

#[test]
fn an_error_follows_its_cause_from_one_to_the_next() {
    let server = serving(with_slots(1, flexi("A-B")));
    server.add("holder", "A-B", []);
    assert_has(server.add("t", "A-B", []).error(), "no-resource");
    server.cut("A-B");
    server.delete(&tunnel("holder"));
    assert_has(server.working("t").error(), "not up");
}

#[test]
fn the_web_view_learns_who_holds_a_slice() {
    let server = serving(flexi("A-B"));
    server.add("t", "A-B", []);
    let holder = |slice: i32| {
        server.fetch(
            &format!("/api/holder?network=net&link=A-B&position={slice}"),
            "",
        )
    };
    assert!(holder(7).ends_with("\"t\""));
    assert!(holder(8).ends_with("null"));
}
