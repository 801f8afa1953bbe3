//! Configuration that is read, edited and written back.

use crate::support::*;

/// What Get CONFIG returns for `at`.
fn config_at(server: &Server, at: &str, encoding: gnmi::Encoding) -> Vec<gnmi::Update> {
    let mut request = getting(at, encoding);
    request.set_type(gnmi::get_request::DataType::Config);
    server.get(request).unwrap().remove(0).update
}

/// Reads the configuration at `at`, lays `edit` over it, and replaces `at` with the result.
#[track_caller]
fn rewrite(server: &Server, at: &str, edit: Value) {
    let update = config_at(server, at, gnmi::Encoding::Json).remove(0);
    let read = plain(&update.val.unwrap());
    server.replace(at, merged(read, edit)).unwrap();
}

#[test]
fn a_priority_that_is_edited_on_the_tunnel_reaches_its_paths() {
    let server = serving(with_slots(1, flexi("A-B")));
    server.add("t", "A-B", [both_ways(), primary(json!({}))]);
    rewrite(&server, &tunnel("t"), priority(0));
    server.add("weaker", "A-B", [priority(3)]);
    assert!(server.is_up("t") && !server.is_up("weaker"));

    rewrite(&server, &tunnel("t"), priority(5));
    assert!(!server.is_up("t") && server.is_up("weaker"));
}

#[test]
fn a_named_constraint_that_is_written_back_overrides_nothing() {
    let server = serving(with_slots(1, flexi("A-B")));
    let constraint = "/te/globals/named-path-constraints/named-path-constraint[name=c]";
    server.update(constraint, json!({"name": "c"}));
    let path = primary(json!({"named-path-constraint": "c"}));
    server.add("t", "A-B", [priority(0), path]);
    server.replace(constraint, server.read(constraint)).unwrap();
    server.add("weaker", "A-B", [priority(3)]);
    assert!(server.is_up("t") && !server.is_up("weaker"));
}

#[test]
fn an_inherited_value_is_returned_only_to_a_request_that_names_its_leaf() {
    let server = serving(flexi("A-B A-C C-B"));
    let more = [
        both_ways(),
        priority(2),
        primary(json!({"hold-priority": 1})),
        protected("1-for-1", json!({})),
    ];
    server.add("t", "A-B", more);
    let main = tunnel("t") + "/primary-paths/primary-path[name=main]";
    let implied = tunnel("t") + "/secondary-paths/secondary-path[name=protection]";
    for at in [
        main.clone(),
        format!("{main}/primary-reverse-path"),
        implied,
    ] {
        let leaf = |name: &str| server.read(&format!("{at}/{name}"));
        assert_eq!(leaf("setup-priority"), 2, "{at}");
        assert_eq!(leaf("hold-priority"), 1, "{at}");
        assert_eq!(leaf("link-protection"), "link-protection-unprotected");
    }
    for at in [main.clone(), format!("{main}/*")] {
        let leaves = server.leaves(&at);
        assert!(leaves.contains_key(&format!("{main}/hold-priority")));
        assert!(!leaves.keys().any(|leaf| leaf.ends_with("/setup-priority")));
    }

    let mut subscriber = server.watch(&[&format!("{main}/setup-priority")]);
    server.update(&tunnel("t"), priority(4));
    subscriber.until_leaf("setup-priority", 4);
}

#[test]
fn an_edit_is_not_refused_for_the_defaults_that_came_with_the_read() {
    let server = serving(flexi("A-B"));
    let regenerates = |flag: bool| wdm(json!({"use-regen": flag}));
    server.add(
        "t",
        "A-B",
        [both_ways(), regenerates(true), primary(json!({}))],
    );
    let edit = merged(json!({"bidirectional": false}), regenerates(false));
    rewrite(&server, &tunnel("t"), edit);
    assert!(server.is_up("t"));
    assert_eq!(server.occupancy("B-A"), 0.0);
}

#[test]
fn a_subscriber_learns_of_a_presence_container_as_it_fills_and_empties() {
    let server = serving(flexi("A-B"));
    let mut subscriber = server.watch(&[&node("A")]);
    let roadm = node("A") + "/roadm";
    for content in [json!({}), json!({"target-power": -18}), json!({})] {
        server.replace(&roadm, content.clone()).unwrap();
        let expected = server.leaves(&node("A"));
        assert_eq!(expected.contains_key(&roadm), content == json!({}));
        subscriber.until(|leaves| *leaves == expected);
    }
}

/// Presence containers, an entry with only a key, `empty` leaves, long decimals, and text that
/// looks like JSON.
fn with_awkward_values() -> Server {
    let server = serving(fibered("A-B"));
    server.replace(&(node("A") + "/roadm"), json!({})).unwrap();
    server.update(&node("C"), json!({"node-id": "C"}));
    let curve = json!([
        {"pre-fec-ber": "0.035", "gsnr": 20},
        {"pre-fec-ber": "0.012345678901234567", "gsnr": 22},
        {"pre-fec-ber": "0.123456789012345678", "gsnr": 15},
    ]);
    server.update(&format!("{NET}/equipment/mode[name=slow]/ber-curve"), curve);
    let path = primary(json!({"compute-only": [null], "path-in-segment": {}}));
    server.add("asked", "A-B", [path, wdm(json!({"delta-power": [null]}))]);
    let texts = ["[urgent] order", "\"quoted\"", "null", "1e5", " 7 ", ""];
    for (number, text) in texts.into_iter().enumerate() {
        server.update(&tunnel(&number.to_string()), json!({"description": text}));
    }
    server
}

#[test]
fn a_configuration_is_the_same_after_it_is_copied_in_any_encoding() {
    use gnmi::Encoding::{Ascii, Json, JsonIetf, Proto};
    let server = with_awkward_values();
    for encoding in [Json, JsonIetf, Proto, Ascii] {
        let copy = Server::start();
        let request = gnmi::SetRequest {
            update: config_at(&server, "/", encoding),
            ..Default::default()
        };
        copy.set(request).unwrap();
        assert_eq!(copy.configuration(), server.configuration(), "{encoding:?}");
    }
}

#[test]
fn a_leaf_list_that_is_edited_to_be_empty_is_removed_by_an_update() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", [mode("slow")]);
    let modes = "wdm-constraint/transceiver-constraint/operational-modes";
    let at = format!("{}/{modes}", tunnel("t"));
    assert_eq!(server.read(&at), json!(["slow"]));
    server.update(&tunnel("t"), nest(modes, json!([])));
    assert_eq!(server.read(&at), Value::Null);
}
