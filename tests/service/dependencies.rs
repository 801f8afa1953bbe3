//! Dependency tunnels: a tunnel is set up once any of those that it names is up.

use crate::support::*;

fn depends_on(names: &[&str]) -> Value {
    let entries = names.iter().map(|name| json!({"name": name})).collect();
    nest("hierarchy/dependency-tunnels/dependency-tunnel", entries)
}

#[test]
fn a_tunnel_may_name_one_that_does_not_exist_yet() {
    let server = two_layers("A-B");
    let early = server.add("early", "A-B", [odu("ODU2"), depends_on(&["wave"])]);
    assert_has(early.error(), "waits for tunnel wave");
    server.add("wave", "A-B", carrier(json!({})));
    assert!(server.is_up("early"));
    server.delete(&tunnel("wave"));
    assert!(!server.is_up("early"));
}

#[test]
fn one_of_the_tunnels_that_it_names_is_enough() {
    let server = two_layers("A-B A-C C-B");
    server.add("direct", "A-B", carrier(json!({})));
    server.add("around", "A-B", carrier(hops([node_hop("C", "loose")])));
    server.cut("A-C");
    server.add(
        "either",
        "A-B",
        [odu("ODU2"), depends_on(&["around", "direct"])],
    );
    assert!(server.is_up("either"));
}

#[test]
fn a_long_chain_comes_up_in_the_set_that_makes_it() {
    let server = serving(with_slots(64, flexi("A-B")));
    let name = |number: usize| format!("c{number:02}");
    let entry = |number: usize| {
        let next = if number < 59 {
            depends_on(&[&name(number + 1)])
        } else {
            json!({})
        };
        change(&tunnel(&name(number)), merged(between("A-B"), next))
    };
    let update = (0..60).map(entry).collect();
    server
        .set(gnmi::SetRequest {
            update,
            ..Default::default()
        })
        .unwrap();
    assert!((0..60).all(|number| server.is_up(&name(number))));
}

#[test]
fn a_circle_waits_and_says_for_whom() {
    let server = serving(flexi("A-B"));
    server.add("hen", "A-B", [depends_on(&["egg"])]);
    assert_has(
        server.add("egg", "A-B", [depends_on(&["hen"])]).error(),
        "waits for tunnel hen",
    );
    server.delete(&format!("{}/hierarchy", tunnel("egg")));
    assert!(server.is_up("hen"));
}
