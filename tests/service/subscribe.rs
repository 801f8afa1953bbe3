//! Subscribe, in all its modes.

use gnmi::SubscriptionMode::{OnChange, Sample, TargetDefined};
use gnmi::subscribe_request::Request::{Poll, Subscribe};
use gnmi::subscription_list::Mode;

use crate::support::*;

const DESCRIPTION: &str = "/te/tunnels/tunnel[name=t]/description";
const TENTH: u64 = 100_000_000;

fn described() -> Server {
    let server = Server::start();
    server.update(DESCRIPTION, json!("first"));
    server
}

fn timed(
    mode: gnmi::SubscriptionMode,
    sample_interval: u64,
    heartbeat_interval: u64,
    suppress_redundant: bool,
) -> gnmi::SubscriptionList {
    let subscription = gnmi::Subscription {
        path: Some(path(DESCRIPTION)),
        mode: mode.into(),
        sample_interval,
        heartbeat_interval,
        suppress_redundant,
    };
    gnmi::SubscriptionList {
        subscription: vec![subscription],
        qos: Some(Default::default()),
        ..streaming(&[])
    }
}

fn values(notification: gnmi::Notification) -> Vec<Value> {
    leaves_of(&notification).into_values().collect()
}

#[test]
fn the_first_message_is_the_one_list() {
    let server = described();
    let mut bystander = server.watch(&[DESCRIPTION]);
    assert_refused(
        server.open(gnmi::SubscribeRequest {
            request: Some(Poll(Default::default())),
            extension: Vec::new(),
        }),
        Code::InvalidArgument,
        "first message",
    );
    assert_refused(
        server.subscribe(streaming(&[])),
        Code::InvalidArgument,
        "empty",
    );
    assert_refused(
        server.subscribe(streaming(&["/tee"])),
        Code::Unimplemented,
        "te",
    );
    assert_refused(
        server.subscribe(streaming(&["/te/tunnels/tunnel[id=1]"])),
        Code::InvalidArgument,
        "id",
    );
    let mut twice = server.watch(&["/te"]);
    twice.send(Subscribe(streaming(&["/te"])));
    assert_refused(twice.end(), Code::InvalidArgument, "one subscription list");
    server.update(DESCRIPTION, json!("second"));
    assert_eq!(values(bystander.notification()), ["second"]);
}

#[test]
fn once_sends_each_leaf_with_its_keys_and_closes() {
    let server = serving(fibered("A-B"));
    server.add("t", "A-B", []);
    for encoding in [
        gnmi::Encoding::Json,
        gnmi::Encoding::JsonIetf,
        gnmi::Encoding::Proto,
    ] {
        let mut subscriber = server
            .subscribe(gnmi::SubscriptionList {
                mode: Mode::Once.into(),
                encoding: encoding.into(),
                ..streaming(&["/"])
            })
            .unwrap();
        assert!(subscriber.until_sync().iter().all(|each| each.timestamp > 0
            && !each.atomic
            && leaves_of(each).len() == each.update.len()));
        assert!(subscriber.next().unwrap().is_none());
        assert!(subscriber.leaves.keys().eq(server.leaves("/").keys()));
        let leaves = subscriber.leaves.iter();
        let objects: Vec<_> = leaves.filter(|(_, value)| value.is_object()).collect();
        let [(marker, value)] = objects[..] else {
            panic!("{objects:?}");
        };
        assert!(marker.ends_with("flexi-grid-topology") && *value == json!({}));
    }
}

#[test]
fn absent_data_syncs_and_is_watched() {
    let server = Server::start();
    let mut subscriber = server.subscribe(streaming(&[DESCRIPTION])).unwrap();
    assert!(subscriber.until_sync().is_empty());
    subscriber.sender = None;
    server.update(DESCRIPTION, json!("new"));
    assert_eq!(
        values(subscriber.notification()),
        ["new"],
        "a half-closed stream goes on"
    );
}

#[test]
fn poll_sends_fresh_values_and_a_sync_each_time() {
    let server = described();
    let mut subscriber = server
        .subscribe(gnmi::SubscriptionList {
            mode: Mode::Poll.into(),
            ..streaming(&[DESCRIPTION])
        })
        .unwrap();
    assert_eq!(values(subscriber.until_sync().remove(0)), ["first"]);
    server.update(DESCRIPTION, json!("second"));
    for _ in 0..2 {
        subscriber.send(Poll(Default::default()));
        assert_eq!(values(subscriber.until_sync().remove(0)), ["second"]);
    }
}

#[test]
fn updates_only_starts_with_the_sync() {
    let server = described();
    let list = gnmi::SubscriptionList {
        updates_only: true,
        ..streaming(&[DESCRIPTION])
    };
    let mut once = server
        .subscribe(gnmi::SubscriptionList {
            mode: Mode::Once.into(),
            ..list.clone()
        })
        .unwrap();
    assert!(once.until_sync().is_empty() && once.next().unwrap().is_none());
    let mut stream = server.subscribe(list).unwrap();
    assert!(stream.until_sync().is_empty());
    server.update(DESCRIPTION, json!("second"));
    assert_eq!(values(stream.notification()), ["second"]);
}

#[test]
fn samples_and_heartbeats_repeat_values() {
    let server = described();
    for list in [
        timed(OnChange, 0, TENTH, false),
        timed(Sample, TENTH, 0, false),
        timed(Sample, 0, 0, false),
        timed(Sample, TENTH, TENTH, true),
        timed(TargetDefined, TENTH, 0, false),
    ] {
        let mut subscriber = server.subscribe(list).unwrap();
        subscriber.until_sync();
        assert_eq!(
            [
                values(subscriber.notification()),
                values(subscriber.notification())
            ],
            [["first"]; 2]
        );
    }
    assert_refused(
        server.subscribe(timed(Sample, 1000, 0, false)),
        Code::InvalidArgument,
        "min-sample-interval",
    );
}

#[test]
fn unchanged_values_are_not_repeated_otherwise() {
    let server = described();
    let mut quiet = [
        timed(OnChange, 0, 0, false),
        timed(Sample, TENTH, 0, true),
        timed(TargetDefined, 0, 0, false),
    ]
    .map(|list| server.subscribe(list).unwrap());
    let mut clock = server.subscribe(timed(Sample, TENTH, 0, false)).unwrap();
    clock.until_sync();
    server.update(DESCRIPTION, json!("first"));
    for _ in 0..3 {
        clock.notification();
    }
    server.update(DESCRIPTION, json!("second"));
    for subscriber in &mut quiet {
        subscriber.until_sync();
        assert_eq!(values(subscriber.notification()), ["second"]);
    }
}

#[test]
fn a_removal_is_one_delete_and_a_default_is_an_update() {
    let server = described();
    server.update(&tunnel("t"), json!({"setup-priority": 3}));
    let mut subscriber = server.watch(&["/te/tunnels"]);
    let mut sampler = server.subscribe(timed(Sample, TENTH, 0, false)).unwrap();
    sampler.until_sync();
    server.delete(&(tunnel("t") + "/setup-priority"));
    let fallback = subscriber.notification();
    assert_eq!(
        (fallback.delete.len(), values(fallback)),
        (0, vec![json!(7)])
    );
    server.delete(&tunnel("t"));
    let removal = subscriber.notification();
    assert_eq!(
        (removal.delete, removal.update.len()),
        (vec![path(&tunnel("t"))], 0)
    );
    sampler.until(Leaves::is_empty);
}

#[test]
fn a_neighbour_lowers_the_live_gsnr_and_raises_the_occupancy() {
    let server = serving(fibered("A-B:3"));
    let mut subscriber = server.watch(&[
        "/te/lsps/lsp[tunnel-name=t]/*/wdm-path-state/gsnr",
        "/networks/network/link/spectrum/occupancy",
    ]);
    let gsnr = |leaves: &Leaves| {
        leaves
            .iter()
            .find(|(path, _)| path.ends_with("gsnr"))
            .map(|(_, value)| number(value))
    };
    let routed = server.add("t", "A-B", []);
    subscriber.until_leaf("A-B]/spectrum/occupancy", 12.5);
    subscriber.until(|leaves| gsnr(leaves).is_some());
    let alone = gsnr(&subscriber.leaves).unwrap();
    assert!(
        alone > routed.figure("estimated-gsnr")
            && routed.figure("estimated-gsnr") >= routed.figure("estimated-lowest-gsnr")
    );
    server.add("neighbour", "A-B", []);
    subscriber.until(|leaves| gsnr(leaves).is_some_and(|gsnr| gsnr < alone));
    subscriber.until_leaf("A-B]/spectrum/occupancy", 25.0);
    server.delete(&tunnel("neighbour"));
    subscriber.until(|leaves| gsnr(leaves) == Some(alone));
}

#[test]
fn large_output_comes_in_small_messages() {
    let server = Server::start();
    let tunnels: Value = (0..600)
        .map(|number| json!({"name": number.to_string(), "description": "x".repeat(10_000)}))
        .collect();
    server.update("/te/tunnels", json!({"tunnel": tunnels}));
    let sizes: Vec<usize> = server
        .subscribe(streaming(&["/te"]))
        .unwrap()
        .until_sync()
        .iter()
        .map(prost::Message::encoded_len)
        .collect();
    assert!(
        sizes.iter().sum::<usize>() > 6_000_000 && sizes.iter().all(|size| *size < 2 << 20),
        "{sizes:?}"
    );
}

#[test]
fn a_reader_that_stalls_delays_nobody_and_gets_coalesced_updates() {
    let server = Server::with_flags(&["--history", "8"]);
    let mut stalled = Client::new(&server.address).watch(&[DESCRIPTION]);
    let mut prompt = server.watch(&[DESCRIPTION]);
    let text = |round: usize| json!(format!("{round}{}", "x".repeat(200_000)));
    for round in 0..100 {
        server.update(DESCRIPTION, text(round));
        assert_eq!(values(prompt.notification()), [text(round)]);
    }
    let mut count = 0;
    let mut duplicates = 0;
    while stalled.leaves.get(DESCRIPTION) != Some(&text(99)) {
        (count, duplicates) = (
            count + 1,
            duplicates + stalled.notification().update[0].duplicates,
        );
    }
    assert!(
        count < 50 && duplicates > 0,
        "{count} messages, {duplicates} duplicates"
    );
}

#[test]
fn a_client_may_ping() {
    let server = described();
    let endpoint =
        tonic::transport::Endpoint::from_shared(format!("http://{}", server.address)).unwrap();
    let pinging = Client::over(
        endpoint
            .http2_keep_alive_interval(std::time::Duration::from_millis(10))
            .keep_alive_while_idle(true),
    );
    let mut subscriber = pinging
        .subscribe(timed(Sample, 3 * TENTH, 0, false))
        .unwrap();
    subscriber.until_sync();
    assert_eq!(values(subscriber.notification()), ["first"]);
}

#[test]
fn a_change_is_newer_than_the_heartbeats_that_were_sent_during_its_set() {
    let server = serving(flexi("A-B"));
    server.update(DESCRIPTION, json!("old"));
    let mut subscriber = server.subscribe(timed(OnChange, 0, TENTH, false)).unwrap();
    let mut last = subscriber.until_sync()[0].timestamp;

    let named = |number| merged(json!({"name": format!("other-{number}")}), between("A-B"));
    let mut tunnels: Vec<Value> = (0..3000).map(named).collect();
    tunnels.push(json!({"name": "t", "description": "new"}));
    server.update("/te/tunnels", json!({"tunnel": tunnels}));
    while subscriber.leaves[DESCRIPTION] != "new" {
        let timestamp = subscriber.notification().timestamp;
        assert!(timestamp > last, "{} ns back", last - timestamp);
        last = timestamp;
    }
}

#[test]
fn edits_that_leave_the_route_alone_reach_a_subscriber_whole() {
    let server = serving(flexi("A-B B-C A-C"));
    server.add("t", "A-C", [protected("1-for-1", json!({}))]);
    let mut subscriber = server.watch(&["/"]);
    let leaf = |name: &str| format!("{}/{name}", tunnel("t"));
    let edits = [
        updating(&leaf("description"), json!("one")),
        updating(&tunnel("t"), json!({"description": "two", "identifier": 5})),
        updating(&leaf("hold-priority"), json!(7)),
        updating(&leaf("hold-priority"), json!(3)),
        updating(&leaf("wdm-constraint/gsnr-margin"), json!(1)),
        gnmi::SetRequest {
            delete: vec![path(&leaf("description")), path(&leaf("hold-priority"))],
            ..Default::default()
        },
    ];
    for edit in edits {
        server.set(edit).unwrap();
        let expected = server.leaves("/");
        subscriber.until(|leaves| *leaves == expected);
    }
}
