//! The embedded store and the life of the process.

use crate::random_sets::{assert_nothing_is_given_twice, assert_same, random_set, two_layers};
use crate::support::*;

fn serve_error(data: &std::path::Path) -> String {
    error_of(&[
        "serve",
        "--listen",
        "127.0.0.1:0",
        "--http",
        "off",
        "--data",
        text_of(data),
    ])
}

/// `KILL_ROUNDS=200` is the long form.
#[test]
fn no_acknowledged_set_is_lost_to_a_kill() {
    let mut server = serving(flexi("A-B B-C"));
    let mut random = fastrand::Rng::with_seed(1);
    let mut kept = Vec::new();
    for round in 0..std::env::var("KILL_ROUNDS").map_or(8, |count| count.parse().unwrap()) {
        let (acknowledge, acknowledged) = std::sync::mpsc::channel();
        for writer in 0..3 {
            let client = Client::new(&server.address);
            let acknowledge = acknowledge.clone();
            std::thread::spawn(move || {
                let names = (0..).map(|number| format!("{round}-{writer}-{number}"));
                for name in names {
                    if client
                        .try_add(&name, "A-C", [json!({"slot-width": 12.5})])
                        .is_err()
                    {
                        break;
                    }
                    acknowledge.send(name).unwrap();
                }
            });
        }
        drop(acknowledge);
        let mut names: Vec<String> = acknowledged.iter().take(random.usize(1..12)).collect();
        let seen: Vec<Routed> = names.iter().map(|name| server.working(name)).collect();
        server.kill_and_restart();
        assert_eq!(
            names
                .iter()
                .map(|name| server.working(name))
                .collect::<Vec<_>>(),
            seen
        );
        names.extend(acknowledged);
        kept.extend(names.pop());
        let stored: Vec<Value> = server
            .leaves("/te/tunnels/tunnel/name")
            .into_values()
            .collect();
        assert!(
            names
                .iter()
                .chain(&kept)
                .all(|name| stored.contains(&json!(name))),
            "round {round}"
        );
        assert_nothing_is_given_twice(&server);
        let keeps = |name: &&str| kept.iter().rev().take(5).any(|kept| kept == name);
        let delete = stored
            .iter()
            .filter_map(Value::as_str)
            .filter(|name| !keeps(name))
            .map(|name| path(&tunnel(name)))
            .collect();
        server
            .set(gnmi::SetRequest {
                delete,
                ..Default::default()
            })
            .unwrap();
        kept.drain(..kept.len().saturating_sub(5));
    }
}

#[test]
fn neither_a_restart_nor_the_same_configuration_moves_a_tunnel() {
    let mut server = serving(flexi("A-B B-C A-C:9"));
    server.cut("A-B");
    for name in ["gone", "t"] {
        server.add(name, "A-C", []);
    }
    server.delete(&tunnel("gone"));
    server.kill_and_restart();
    server
        .replace(
            "/",
            json!({
                "networks": {"network": [flexi("A-B B-C A-C:9")]},
                "te": {"tunnels": {"tunnel": [merged(json!({"name": "t"}), between("A-C"))]}},
            }),
        )
        .unwrap();
    assert_eq!(
        (server.working("t").route(), server.working("t").n()),
        ("A-C".into(), 12)
    );
}

#[test]
fn a_backup_restores_every_leaf() {
    let mut server = two_layers();
    let mut random = fastrand::Rng::with_seed(7);
    for _ in 0..40 {
        server.set(random_set(&mut random)).unwrap();
    }
    let before = server.leaves("/");
    let file = server.folder.path().join("backup");
    let mut other = serving(flexi("X-Y"));
    output_of(&["backup", text_of(&file), "--server", &server.address]);
    assert_has(
        error_of(&["restore", text_of(&file), "--server", &other.address]),
        "--force",
    );
    assert_has(
        error_of(&[
            "restore",
            text_of(&file),
            "--server",
            &other.address,
            "--data",
            "x",
            "--force",
        ]),
        "either",
    );
    output_of(&[
        "restore",
        text_of(&file),
        "--server",
        &other.address,
        "--force",
    ]);
    assert_same(&other.leaves("/"), &before, "on a running server");
    server.kill();
    output_of(&["backup", text_of(&file), "--data", text_of(&server.data())]);
    other.kill();
    std::fs::remove_dir_all(other.data()).unwrap();
    output_of(&["restore", text_of(&file), "--data", text_of(&other.data())]);
    other.kill_and_restart();
    assert_same(&other.leaves("/"), &before, "between folders");
    let text = std::fs::read_to_string(&file).unwrap();
    for (content, cause) in [
        (text[..text.len() / 2].into(), "cut short"),
        (text.replacen(":4}", ":5}", 1), "format version 5"),
        (String::new(), "not a lightpath backup"),
    ] {
        std::fs::write(&file, content).unwrap();
        assert_has(
            error_of(&[
                "restore",
                text_of(&file),
                "--server",
                &other.address,
                "--force",
            ]),
            cause,
        );
    }
    assert_same(&other.leaves("/"), &before, "after bad backups");
}

#[test]
fn a_second_process_a_damaged_file_and_a_newer_format_are_told_apart() {
    let mut server = serving(flexi("A-B"));
    server.add("t", "A-B", [json!({"description": "a needle"})]);
    assert_has(serve_error(&server.data()), "another lightpath process");
    assert!(server.terminate().success());
    let file = server.data().join("lightpath.redb");
    let sound = std::fs::read(&file).unwrap();
    let mut flipped = sound.clone();
    for (at, _) in sound
        .windows(8)
        .enumerate()
        .filter(|(_, window)| window == b"a needle")
    {
        flipped[at] ^= 1;
    }
    for content in [
        flipped,
        sound[..sound.len() / 3].into(),
        b"not a store".repeat(1000),
    ] {
        std::fs::write(&file, content).unwrap();
        assert_has(serve_error(&server.data()), "damaged");
    }
    std::fs::write(&file, &sound).unwrap();
    let transaction = redb::Database::open(&file).unwrap().begin_write().unwrap();
    transaction
        .open_table(redb::TableDefinition::<&str, u64>::new("format"))
        .unwrap()
        .insert("version", 5)
        .unwrap();
    transaction.commit().unwrap();
    assert_has(serve_error(&server.data()), "format version 5");
}

/// A limit on the size of files stands in for the full disk.
#[test]
fn a_full_disk_refuses_sets_and_loses_nothing() {
    let limited = lightpath_after("trap '' XFSZ; ulimit -f 8192");
    let mut server = Server::in_folder(tempfile::tempdir().unwrap(), &[], limited);
    let add = |number: usize| {
        server.try_update(
            &tunnel(&number.to_string()),
            json!({"description": "x".repeat(100_000)}),
        )
    };
    let (count, refusal) = (0..200)
        .find_map(|number| Some((number, add(number).err()?)))
        .unwrap();
    assert_has(refusal.message(), "cannot write");
    assert!(count > 0 && server.leaves("/te/tunnels/tunnel/name").len() == count);
    server.delete(&tunnel("0"));
    server.kill_and_restart();
    assert_eq!(server.leaves("/te/tunnels/tunnel/name").len(), count - 1);
}

#[test]
fn sigterm_ends_streams_with_unavailable() {
    use tonic_health::pb::HealthCheckRequest;
    use tonic_health::pb::health_check_response::ServingStatus;
    use tonic_health::pb::health_client::HealthClient;
    let mut server = Server::start();
    assert_eq!(
        wait(HealthClient::new(server.channel.clone()).check(HealthCheckRequest::default()))
            .unwrap()
            .into_inner()
            .status(),
        ServingStatus::Serving
    );
    for route in ["/healthz", "/readyz"] {
        assert_has(server.fetch(route, ""), "200 OK");
    }
    let mut subscriber = server.watch(&["/"]);
    assert!(server.terminate().success());
    assert_refused(subscriber.end(), Code::Unavailable, "shutting down");
}

#[test]
fn the_demo_is_all_up_and_has_metrics() {
    let server = Server::with_flags(&["--demo"]);
    let states = server.leaves("/te/tunnels/tunnel/operational-state");
    assert!(
        states.len() == 19
            && states
                .values()
                .all(|state| state.as_str().unwrap().ends_with("-up")),
        "{states:#?}"
    );
    assert_has(server.fetch("/metrics", ""), "lightpath_tunnel_margin_db{");
    assert!(
        !Server::with_flags(&["--demo", "--no-object-metrics"])
            .fetch("/metrics", "")
            .contains("lightpath_tunnel_margin_db")
    );
}

fn serving_packed(packed: &[u8]) -> Server {
    let folder = tempfile::tempdir().unwrap();
    let data = folder.path().join("data");
    std::fs::create_dir(&data).unwrap();
    let mut file = std::fs::File::create(data.join("lightpath.redb")).unwrap();
    std::io::copy(&mut flate2::read::GzDecoder::new(packed), &mut file).unwrap();
    Server::in_folder(folder, &[], lightpath(&[]))
}

/// The demo with a tunnel that readings have failed, and a protected one that states no rate. It
/// must open in every later release.
#[test]
fn a_store_of_format_4_opens_whole() {
    let server = serving_packed(include_bytes!("../data/format-4.redb.gz"));
    assert_eq!(server.health("read"), "failed");
    assert_has(server.reason("read"), "has read 5.00 dB");
    assert_eq!(server.health("pair"), "ok");
    assert_eq!(server.leaves("/te/tunnels/tunnel/name").len(), 21);
}

/// The demo with a record of each kind of measurement, and a device. It must open in every later
/// release. Its readings have grown stale, and its measured loss does not.
#[test]
fn a_store_of_format_3_opens_whole() {
    let server = serving_packed(include_bytes!("../data/format-3.redb.gz"));
    let europe = "/networks/network[network-id=europe]";
    let loss = format!("{europe}/link/measurements/measured-span/measured-loss-db");
    assert_eq!(number(&server.read(&loss)), 22.5);
    let device = server.read(&format!("{europe}/device[name=madrid-1]"));
    assert_eq!(device["input-port"][0]["link-ref"], "Bordeaux -> Madrid");
    assert_eq!(server.leaves("/te/tunnels/tunnel/name").len(), 19);
}

/// The demo with node Prague reported down, and a tunnel from London that an edit has left
/// retained. It must open in every later release.
#[test]
fn a_store_of_format_2_opens_whole() {
    let server = serving_packed(include_bytes!("../data/format-2.redb.gz"));
    let prague = "/networks/network[network-id=europe]/node[node-id=Prague]/te/oper-status";
    assert_eq!(server.read(prague), "down");
    assert_has(server.show("edited"), "retained: >London-Paris");
    let undo = json!({"destination": {"node-id": "Paris"}});
    assert_has(server.edit("edited", undo), "up: >London-Paris");
    assert_eq!(server.lsp("edited", "lsp-id"), 1);
}

/// The demo with one link cut, as format version 1 wrote it. It must open in every later release.
#[test]
fn a_store_of_format_1_opens_whole() {
    let server = serving_packed(include_bytes!("../data/format-1.redb.gz"));
    let protected = server.working("london-frankfurt");
    let service = server.working("100gbe-amsterdam-zurich");
    assert_eq!(
        (
            protected.route(),
            server.standby("london-frankfurt").route()
        ),
        (
            "London-Amsterdam-Frankfurt".into(),
            "London-Paris-Frankfurt".into()
        )
    );
    assert_eq!(
        (
            protected.0["active"].clone(),
            service.labels()[0]["ts-list"].clone()
        ),
        (json!(false), json!("1-20"))
    );
    assert_eq!(
        (
            server.leaves("/te/tunnels/tunnel/name").len(),
            server.leaves("/networks/network/link/link-id").len()
        ),
        (19, 82)
    );
    server.delete("/networks/network/link/te/te-link-attributes/admin-status");
    assert_eq!(server.working("london-frankfurt").0["active"], true);
}
