//! More work than the server has time or memory for.

use tonic::Status;

use crate::backlog::{grid_and_triangle, impossible};
use crate::support::*;

#[test]
fn a_set_that_times_out_is_counted_and_leaves_its_search_to_the_background() {
    let server = serving(grid_and_triangle());
    let mut subscriber = server.watch(&[&tunnel("hard")]);
    let hurried = server.with_header("grpc-timeout", "500m");
    let timed_out = r#"rpc_duration_seconds_count{code="DeadlineExceeded",method="gnmi.gNMI/Set"}"#;
    // On a busy machine, the first try may time out before its turn.
    while server.read(&tunnel("hard")).is_null() {
        hurried
            .try_update(&tunnel("hard"), impossible())
            .unwrap_err();
    }
    until(|| server.metric(timed_out).is_some());

    let is_answered = |value: &Value| {
        value
            .as_str()
            .is_some_and(|text| text.contains("cut short"))
    };
    subscriber.until(|leaves| leaves.values().any(is_answered));
}

#[test]
fn searches_past_the_queue_are_refused() {
    let server = Server::with_flags(&["--max-queue", "1"]);
    server.update("/networks", json!({"network": [grid_and_triangle()]}));
    let hard = v1::ComputeRequest {
        source: "n00".into(),
        destination: "n05".into(),
        include_nodes: vec!["n55".into(), "n50".into()],
        ..Default::default()
    };
    let answers = std::thread::scope(|threads| {
        let calls = [(); 3].map(|()| threads.spawn(|| server.compute(hard.clone())));
        calls.map(|call| call.join().unwrap())
    });
    assert!(answers.iter().any(Result::is_ok));
    let refused = answers.into_iter().find(Result::is_err).unwrap();
    assert_refused(refused, Code::ResourceExhausted, "max-queue of 1");
}

/// Of 256 MiB, the store may take about 54, and requests what it leaves of 109.
fn with_little_memory() -> Server {
    Server::with_flags(&["--max-memory", &(256 << 20).to_string()])
}

#[track_caller]
fn assert_out_of_memory<T>(answer: Answer<T>) {
    assert_refused(
        answer.map(drop),
        Code::ResourceExhausted,
        "max-memory of 256 MiB",
    );
}

#[test]
fn a_store_that_has_filled_its_memory_can_still_be_read_edited_and_emptied() {
    let server = with_little_memory();
    let add = |number: usize| {
        let large = json!({"description": "x".repeat(4_000_000)});
        server.try_update(&tunnel(&number.to_string()), large)
    };
    let refusal: Status = (0..20).find_map(|number| add(number).err()).unwrap();
    assert_has(refusal.message(), "the store would be too large");
    assert!(server.metric("store_fill_percent") > Some(80.0));

    server.update(&(tunnel("0") + "/description"), json!("small"));
    assert_eq!(server.read(&(tunnel("1") + "/name")), "1");
    server.delete("/te/tunnels");
    add(0).unwrap();
}

#[test]
fn small_messages_that_would_grow_past_the_memory_are_refused() {
    let server = with_little_memory();
    let tunnels: Vec<Value> = (0..30_000).map(|number| json!({"name": number})).collect();
    assert_out_of_memory(server.try_update("/te/tunnels", json!({"tunnel": tunnels})));
    assert_out_of_memory(server.try_update("/te", json!({"x": vec![0; 900_000]})));
    let many = json!({"x": vec![0; 900_000]});
    assert_out_of_memory(server.invoke("ietf-te:tunnels-path-compute", many));
    assert_out_of_memory(server.compute(v1::ComputeRequest {
        exclude_nodes: vec![String::new(); 500_000],
        ..Default::default()
    }));
    assert_out_of_memory(server.set(gnmi::SetRequest {
        prefix: Some(path(&tunnel(&"x".repeat(4000)))),
        delete: vec![Default::default(); 20_000],
        ..Default::default()
    }));

    server.update(&tunnel("t"), json!({"description": "x".repeat(2_000_000)}));
    let mut repeated = getting(&tunnel("t"), gnmi::Encoding::Proto);
    repeated.path = vec![path(&tunnel("t")); 100];
    assert_out_of_memory(server.get(repeated.clone()));

    // All that they had reserved is free again.
    repeated.path.truncate(30);
    until(|| server.get(repeated.clone()).is_ok());
}

#[test]
fn too_many_values_and_too_long_a_name_are_refused_whatever_the_memory() {
    let server = Server::with_flags(&["--max-values", "100"]);
    let fifty = || change("/te", json!({"x": vec![0; 50]}));
    let request = gnmi::SetRequest {
        update: vec![fifty(), fifty()],
        ..Default::default()
    };
    assert_refused(
        server.set(request),
        Code::ResourceExhausted,
        "max-values of 100",
    );

    let named = json!({"tunnel": [{"name": "x".repeat(4097)}]});
    let refused = server.try_update("/te/tunnels", named);
    assert_refused(refused, Code::ResourceExhausted, "4096 bytes");
}

#[test]
fn many_routes_for_each_tunnel_count_before_they_are_searched() {
    let server = with_little_memory();
    let paths = primary(json!({"compute-only": [null], "k-requested-paths": 255}));
    let named = |number| merged(json!({"name": number}), paths.clone());
    let tunnels: Vec<Value> = (0..300).map(named).collect();
    assert_out_of_memory(server.try_update("/te/tunnels", json!({"tunnel": tunnels})));
}

/// No estimate foresees that each tunnel gets a copy of the named constraint.
#[cfg(target_os = "linux")]
#[test]
fn a_set_that_outgrows_its_estimate_is_stopped() {
    let server = with_little_memory();
    let hop = |number| node_hop(&format!("node-{number}"), "loose");
    let constraint = merged(json!({"name": "long"}), hops((0..4000).map(hop)));
    let constraints = "/te/globals/named-path-constraints";
    server.update(constraints, json!({"named-path-constraint": [constraint]}));

    let paths: Vec<Value> = (0..100)
        .map(|number| json!({"name": number, "named-path-constraint": "long"}))
        .collect();
    let named = |number| json!({"name": number, "primary-paths": {"primary-path": paths}});
    let tunnels: Vec<Value> = (0..80).map(named).collect();
    let refused = server.try_update("/te/tunnels", json!({"tunnel": tunnels}));
    assert_refused(refused, Code::ResourceExhausted, "outgrown");
    until(|| server.try_update(&tunnel("small"), json!({})).is_ok());
}

#[test]
fn a_message_that_does_not_fit_is_refused_while_it_arrives() {
    let server = Server::with_flags(&["--max-memory", &(128 << 20).to_string()]);
    let large = json!({"description": "x".repeat(60_000_000)});
    let refused = server.try_update(&tunnel("t"), large);
    assert_refused(refused, Code::ResourceExhausted, "max-memory of 128 MiB");
    assert!(
        !server.log().contains("audit"),
        "it has reached its service"
    );
}
