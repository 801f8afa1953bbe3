//! The gNMI extensions, and `union_replace`.

use gnmi::subscription_list::Mode;
use gnmi_ext::commit::Action;
use gnmi_ext::extension::Ext;

use crate::support::*;

const DESCRIPTION: &str = "/te/tunnels/tunnel[name=t]/description";

fn retime(count: i32) -> Action {
    Action::SetRollbackDuration(gnmi_ext::CommitSetRollbackDuration {
        rollback_duration: milliseconds(count),
    })
}

#[test]
fn depth_opens_one_layer_at_a_time() {
    let server = serving(flexi("A-B"));
    let depth = |level| extension(Ext::Depth(gnmi_ext::Depth { level }));
    let paths = |at: &str, level| {
        leaves_of(
            &server
                .get(gnmi::GetRequest {
                    extension: depth(level),
                    ..getting(at, gnmi::Encoding::Proto)
                })
                .unwrap()[0],
        )
        .into_keys()
        .collect::<Vec<_>>()
    };
    assert_eq!(
        paths(&node("A"), 1),
        [node("A") + "/node-id", node("A") + "/te-node-id"]
    );
    assert!(paths(&node("A"), 2).contains(&(node("A") + "/termination-point[tp-id=to-B]/tp-id")));
    assert_eq!(paths(&format!("{NET}/node"), 1).len(), 4);
    let mut subscriber = server
        .subscribe_with(streaming(&[&node("A")]), depth(1))
        .unwrap();
    subscriber.until_sync();
    assert_eq!(subscriber.leaves.len(), 2);
    assert_refused(
        server.set(gnmi::SetRequest {
            extension: depth(1),
            ..Default::default()
        }),
        Code::InvalidArgument,
        "depth",
    );
}

#[test]
fn a_pending_commit_is_confirmed_or_cancelled_by_its_id() {
    let server = Server::start();
    let confirm = Action::Confirm(Default::default());
    let cancel = Action::Cancel(Default::default());
    let act = |id, action| server.set(commit(id, action, Default::default()));
    for action in [confirm, cancel, retime(1000)] {
        assert_refused(act("c", action), Code::FailedPrecondition, "no commit");
    }
    server
        .set(commit("c", start(0), updating(DESCRIPTION, json!("kept"))))
        .unwrap();
    assert_refused(
        server.try_update(DESCRIPTION, json!("x")),
        Code::FailedPrecondition,
        "c",
    );
    assert_refused(act("d", start(0)), Code::FailedPrecondition, "c");
    assert_refused(act("d", confirm), Code::InvalidArgument, "d");
    assert_refused(act("c", retime(0)), Code::InvalidArgument, "duration");
    act("c", confirm).unwrap();
    server
        .set(commit(
            "e",
            start(0),
            updating(DESCRIPTION, json!("dropped")),
        ))
        .unwrap();
    act("e", cancel).unwrap();
    assert_eq!(server.read(DESCRIPTION), "kept");
}

#[test]
fn a_rollback_survives_a_restart_and_returns_tunnels_to_their_slots() {
    let mut server = serving(flexi("A-B"));
    for name in ["gone", "t"] {
        server.add(name, "A-B", []);
    }
    server.delete(&tunnel("gone"));
    let before = server.leaves("/");
    let swap = gnmi::SetRequest {
        delete: vec![path(&tunnel("t"))],
        ..updating(
            &tunnel("wide"),
            merged(between("A-B"), json!({"slot-width": 200})),
        )
    };
    server.set(commit("c", start(600_000), swap)).unwrap();
    server.kill_and_restart();
    assert_eq!(server.working("wide").slot(), (16, 16));
    server
        .set(commit("c", retime(1500), Default::default()))
        .unwrap();
    server.kill_and_restart();
    server.watch(&["/"]).until(|leaves| *leaves == before);
    assert_eq!(server.working("t").n(), 12);
}

#[test]
fn the_highest_election_id_of_a_role_writes() {
    let mut server = Server::start();
    let set = |server: &Server, role: &str, id: Option<(u64, u64)>| {
        let arbitration = gnmi_ext::MasterArbitration {
            role: Some(gnmi_ext::Role { id: role.into() }),
            election_id: id.map(|(high, low)| gnmi_ext::Uint128 { high, low }),
        };
        server.set(gnmi::SetRequest {
            extension: extension(Ext::MasterArbitration(arbitration)),
            ..Default::default()
        })
    };
    set(&server, "", Some((1, 0))).unwrap();
    server.kill_and_restart();
    assert_refused(
        set(&server, "", Some((0, u64::MAX))),
        Code::PermissionDenied,
        "election",
    );
    assert_refused(set(&server, "", None), Code::InvalidArgument, "election");
    set(&server, "", Some((1, 0))).unwrap();
    set(&server, "other", Some((0, 1))).unwrap();
    server.update(DESCRIPTION, json!("without the extension"));
}

#[test]
fn history_gives_a_snapshot_or_a_range_within_its_window() {
    use gnmi_ext::history::Request::{Range, SnapshotTime};
    let server = Server::with_flags(&["--history", "4"]);
    let times: Vec<i64> = (0..8)
        .map(|round| {
            server
                .try_update(DESCRIPTION, json!(round.to_string()))
                .unwrap()
                .timestamp
        })
        .collect();
    let ask = |mode: Mode, request| {
        server.subscribe_with(
            gnmi::SubscriptionList {
                mode: mode.into(),
                ..streaming(&[DESCRIPTION])
            },
            extension(Ext::History(gnmi_ext::History {
                request: Some(request),
            })),
        )
    };
    let range = |start, end| Range(gnmi_ext::TimeRange { start, end });
    let mut snapshot = ask(Mode::Once, SnapshotTime(times[5])).unwrap();
    snapshot.end().unwrap();
    assert_eq!(snapshot.leaves[DESCRIPTION], "5");
    let mut replay = ask(Mode::Stream, range(times[4] + 1, times[7])).unwrap();
    let mut seen = replay.until_sync();
    seen.extend([replay.notification(), replay.notification()]);
    assert_eq!(
        seen.iter()
            .flat_map(|each| leaves_of(each).into_values())
            .collect::<Vec<_>>(),
        ["4", "5", "6"]
    );
    assert!(replay.next().unwrap().is_none());
    assert_refused(
        ask(Mode::Stream, SnapshotTime(times[5])),
        Code::InvalidArgument,
        "ONCE",
    );
    assert_refused(
        ask(Mode::Stream, range(times[6], times[5])),
        Code::InvalidArgument,
        "start",
    );
    assert_refused(
        ask(Mode::Once, SnapshotTime(times[0])),
        Code::OutOfRange,
        "history",
    );
}

#[test]
fn a_config_subscription_ends_each_commit_with_sync_done() {
    use gnmi_ext::config_subscription::Action::{Start, SyncDone};
    let server = Server::start();
    let mut subscriber = server
        .subscribe_with(
            streaming(&["/te/tunnels"]),
            extension(Ext::ConfigSubscription(gnmi_ext::ConfigSubscription {
                action: Some(Start(Default::default())),
            })),
        )
        .unwrap();
    subscriber.until_sync();
    server
        .set(commit("c", start(0), updating(DESCRIPTION, json!("x"))))
        .unwrap();
    subscriber.notification();
    assert!(
        subscriber.leaves.contains_key(DESCRIPTION)
            && !subscriber
                .leaves
                .keys()
                .any(|path| path.ends_with("operational-state"))
    );
    let Some(Ext::ConfigSubscription(gnmi_ext::ConfigSubscription {
        action: Some(SyncDone(done)),
    })) = subscriber.next().unwrap().unwrap().extension.remove(0).ext
    else {
        panic!()
    };
    assert!(done.done && done.commit_confirm_id == "c" && !done.server_commit_id.is_empty());
}

#[test]
fn union_replace_installs_the_union() {
    let server = Server::start();
    server.update(DESCRIPTION, json!("old"));
    let union_replace = ["a", "b"]
        .map(|name| change("/te/tunnels", json!({"tunnel": [{"name": name}]})))
        .to_vec();
    assert_refused(
        server.set(gnmi::SetRequest {
            union_replace: union_replace.clone(),
            ..updating(DESCRIPTION, json!("x"))
        }),
        Code::InvalidArgument,
        "union_replace",
    );
    server
        .set(gnmi::SetRequest {
            union_replace,
            ..Default::default()
        })
        .unwrap();
    assert_eq!(
        server
            .leaves("/te/tunnels/tunnel/name")
            .into_values()
            .collect::<Vec<_>>(),
        ["a", "b"]
    );
}

#[test]
fn what_lies_wholly_below_the_depth_is_an_empty_object() {
    let server = serving(flexi("A-B"));
    let request = gnmi::GetRequest {
        extension: extension(Ext::Depth(gnmi_ext::Depth { level: 1 })),
        ..getting("/networks", gnmi::Encoding::JsonIetf)
    };
    assert_eq!(
        leaves_of(&server.get(request).unwrap()[0])["/networks"],
        json!({})
    );
}

#[test]
fn an_election_id_holds_even_if_its_set_is_refused() {
    let server = Server::start();
    let set = |id: u64, update: gnmi::Update| {
        let arbitration = gnmi_ext::MasterArbitration {
            role: None,
            election_id: Some(gnmi_ext::Uint128 { high: 0, low: id }),
        };
        server.set(gnmi::SetRequest {
            update: vec![update],
            extension: extension(Ext::MasterArbitration(arbitration)),
            ..Default::default()
        })
    };
    let valid = || change(DESCRIPTION, json!("valid"));
    let refused = [
        change("/te/no-such-leaf", json!(1)),
        change("/te", json!({"no-such-leaf": "x".repeat(100_000)})),
        typed(DESCRIPTION, gnmi::typed_value::Value::DoubleVal(f64::NAN)),
    ];
    for (master, update) in (1..).zip(refused) {
        set(master, valid()).unwrap();
        set(master + 1, update).unwrap_err();
        assert_refused(set(master, valid()), Code::PermissionDenied, "election");
    }
}
