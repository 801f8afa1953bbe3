//! Seeded random Sets on two layers, and what must hold after each.

use std::collections::HashMap;

use crate::support::*;

const CABLES: &str = "A-B B-C C-D D-E E-A:2 A-C:2 B-D:3";

pub fn two_layers() -> Server {
    let server = serving(fibered(CABLES));
    server.load(merged(
        otn("A-B"),
        json!({"network-id": "top", "node": otn(CABLES)["node"]}),
    ));
    server.update(&node("C"), json!({"regenerators": 2}));
    server
}

pub fn random_set(random: &mut fastrand::Rng) -> gnmi::SetRequest {
    let name = tunnel(&format!("t{}", random.u8(..16)));
    let cable = &random
        .choice(CABLES.split(' ').collect::<Vec<_>>())
        .unwrap()[..3];
    let ends = random.choose_multiple("ABCDE".chars(), 2);
    let mut content = merged(
        between(&format!("{}-{}", ends[0], ends[1])),
        json!({"bidirectional": random.bool(), "setup-priority": random.u8(5..8)}),
    );
    let layer = match random.u8(..10) {
        0 => {
            return gnmi::SetRequest {
                delete: vec![path(&name)],
                ..Default::default()
            };
        }
        1 => {
            return updating(
                &link_attributes(cable),
                json!({"admin-status": if random.u8(..3) == 0 { "down" } else { "up" }}),
            );
        }
        2 => {
            return updating(
                &(link(cable) + "/line/element[index=1]/fiber/loss-coefficient"),
                json!(0.2 + 0.05 * f64::from(random.u8(..3))),
            );
        }
        3..6 => {
            let kind = random.choice(["ODU0", "ODU2", "ODU2e", "ODU3"]).unwrap();
            merged(
                json!({"network-id": "top", "te-bandwidth": {"odu-type": format!("prot-{kind}")}}),
                if random.bool() {
                    json!({"grooming": {}})
                } else {
                    json!({})
                },
            )
        }
        _ => [
            rate(100 * random.u64(1..4)),
            wdm(json!({"use-regen": random.bool(), "allow-retuning": random.bool()})),
            nest(
                "hierarchy/hierarchical-link",
                json!({"enable": random.bool(), "network-id": "top"}),
            ),
        ]
        .into_iter()
        .fold(json!({"network-id": "net"}), merged),
    };
    content = merged(content, layer);
    match random.u8(..4) {
        0 => content["protection"] = json!({"protection-type": "lsp-protection-1-for-1"}),
        1 => content["restoration"] = json!({"restoration-type": "lsp-restoration-restore-any"}),
        _ => {}
    }
    gnmi::SetRequest {
        replace: vec![change(&name, content)],
        ..Default::default()
    }
}

/// From the LSP list alone. TPNs are compared on ODU4s and ODUCns, which have one pool each.
pub fn assert_nothing_is_given_twice(server: &Client) -> usize {
    let mut holders = HashMap::new();
    for lsp in items(&server.read("/te/lsps")["lsp"]) {
        for pair in items(&lsp["lsp-actual-route-information"]["lsp-actual-route-information"])
            .windows(2)
            .filter(|pair| pair[1]["label-hop"].is_object())
        {
            let link = pair[0]["unnumbered-link-hop"].to_string();
            let label = &pair[1]["label-hop"]["te-label"];
            let slots = items(&label["frequency-slots"]["frequency-slot"])
                .iter()
                .chain([label])
                .filter_map(|slot| slot["flexi-n"].as_i64().zip(slot["flexi-m"].as_i64()));
            let runs = label["ts-list"]
                .as_str()
                .into_iter()
                .flat_map(|list| list.split(','))
                .map(|run| run.split_once('-').unwrap_or((run, run)));
            let units = slots
                .flat_map(|(n, m)| n - m..n + m)
                .map(|slice| ("slice", slice));
            let units = units.chain(
                runs.flat_map(|(first, last)| first.parse().unwrap()..=last.parse().unwrap())
                    .map(|slot| ("slot", slot)),
            );
            for unit in units.chain(label["tpn"].as_i64().map(|tpn| ("tpn", tpn))) {
                let other = holders.insert((link.clone(), unit), lsp["tunnel-name"].clone());
                assert!(
                    other
                        .as_ref()
                        .is_none_or(|other| *other == lsp["tunnel-name"]),
                    "{unit:?} of {link} is held by {other:?} and {}",
                    lsp["tunnel-name"]
                );
            }
        }
    }
    holders.len()
}

#[test]
fn nothing_overlaps_a_subscriber_mirrors_get_and_all_survives_a_kill() {
    for seed in 0..std::env::var("SEEDS").map_or(3, |count| count.parse().unwrap()) {
        let mut server = two_layers();
        let mut random = fastrand::Rng::with_seed(seed);
        let mut subscriber = server.watch(&["/"]);
        let mut most_held = 0;
        for round in 0..60 {
            server.set(random_set(&mut random)).unwrap();
            most_held = most_held.max(assert_nothing_is_given_twice(&server));
            if round % 10 == 9 {
                // Two marks, since the first may come before the rest of its own commit.
                for mark in [format!("{round}"), format!("{round} again")] {
                    server.update(
                        &(node("A") + "/te/te-node-attributes/name"),
                        json!(mark.replace(' ', "-")),
                    );
                    subscriber.until_leaf("te-node-attributes/name", mark.replace(' ', "-"));
                }
                assert_same(
                    &subscriber.leaves,
                    &server.leaves("/"),
                    &format!("seed {seed}, round {round}"),
                );
            }
        }
        assert!(most_held > 100);
        server.kill_and_restart();
        assert_same(
            &server.leaves("/"),
            &subscriber.leaves,
            &format!("seed {seed}, after the restart"),
        );
        server.delete("/te");
        assert!(
            server
                .leaves("/networks/network/link/*/occupancy")
                .values()
                .all(|occupancy| occupancy == 0.0)
        );
        assert_eq!(
            (
                server.leaves("/te/tunnels").len(),
                server.read(&(node("C") + "/regenerators-in-use"))
            ),
            (0, json!(0))
        );
    }
}

#[track_caller]
pub fn assert_same(left: &Leaves, right: &Leaves, when: &str) {
    let differing = left
        .keys()
        .chain(right.keys())
        .filter(|path| left.get(*path) != right.get(*path));
    let differences: Vec<_> = differing
        .take(5)
        .map(|path| format!("{path}: {:?} and {:?}", left.get(path), right.get(path)))
        .collect();
    assert!(differences.is_empty(), "{when}: {differences:#?}");
}
