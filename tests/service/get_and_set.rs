//! Capabilities, Get and Set. Section numbers are those of the gNMI specification, 0.10.0.

use gnmi::Encoding::{Ascii, Bytes, Json, JsonIetf, Proto};
use gnmi::typed_value::Value as Typed;
use gnmi::update_result::Operation;

use crate::support::*;

fn with_tunnel() -> Server {
    let server = serving(fibered("A-B B-C"));
    server.add("t", "A-C", [json!({"description": "first"})]);
    server
}

fn value_at(server: &Server, at: &str, encoding: gnmi::Encoding) -> Typed {
    server
        .get(getting(at, encoding))
        .unwrap()
        .remove(0)
        .update
        .remove(0)
        .val
        .unwrap()
        .value
        .unwrap()
}

#[test]
fn capabilities_list_models_encodings_and_version() {
    let capabilities = Server::start().capabilities().unwrap();
    assert_eq!(capabilities.g_nmi_version, "0.10.0");
    assert_eq!(
        capabilities
            .supported_encodings()
            .collect::<std::collections::BTreeSet<_>>(),
        [Json, Proto, Ascii, JsonIetf].into()
    );
    let model = capabilities
        .supported_models
        .iter()
        .find(|model| model.name == "ietf-wdm-tunnel")
        .unwrap();
    assert_eq!(
        (&*model.version, model.organization.is_empty()),
        ("2023-10-22", false)
    );
}

#[test]
fn reflection_lists_the_services() {
    use tonic_reflection::pb::v1::ServerReflectionRequest;
    use tonic_reflection::pb::v1::server_reflection_client::ServerReflectionClient;
    use tonic_reflection::pb::v1::server_reflection_request::MessageRequest;
    let server = Server::start();
    let request = ServerReflectionRequest {
        host: String::new(),
        message_request: Some(MessageRequest::ListServices(String::new())),
    };
    let mut replies = wait(
        ServerReflectionClient::new(server.channel.clone())
            .server_reflection_info(tokio_stream::once(request)),
    )
    .unwrap()
    .into_inner();
    let listed = format!("{:?}", wait(replies.message()).unwrap());
    for name in [
        "gnmi.gNMI",
        "lightpath.v1.PathComputation",
        "grpc.health.v1.Health",
    ] {
        assert_has(&listed, name);
    }
}

#[test]
fn a_path_is_its_prefix_and_then_its_elements() {
    let server = with_tunnel();
    let reply = server
        .get(gnmi::GetRequest {
            prefix: Some(path(&tunnel("t"))),
            ..getting("/description", Proto)
        })
        .unwrap();
    assert_eq!(
        leaves_of(&reply[0]),
        [(tunnel("t") + "/description", json!("first"))].into()
    );
    assert!(server.read("/")["networks"].is_object());
}

#[test]
fn keys_are_opaque() {
    let server = Server::start();
    let name = r"eth1/0 [a=b] \ é";
    let mut update = change(&(tunnel("x") + "/description"), json!("odd"));
    update.path.as_mut().unwrap().elem[2]
        .key
        .insert("name".into(), name.into());
    server
        .set(gnmi::SetRequest {
            update: vec![update.clone()],
            ..Default::default()
        })
        .unwrap();
    assert_eq!(
        server
            .get(getting("/te/tunnels/tunnel/description", JsonIetf))
            .unwrap()[0]
            .update,
        [update]
    );
}

#[test]
fn a_target_is_echoed_only_when_given() {
    let server = with_tunnel();
    let prefix = Some(gnmi::Path {
        target: "core".into(),
        ..Default::default()
    });
    let target = |prefix: Option<gnmi::Path>| {
        server
            .get(gnmi::GetRequest {
                prefix,
                ..getting("/te", Json)
            })
            .unwrap()
            .remove(0)
            .prefix
            .unwrap_or_default()
            .target
    };
    assert_eq!(
        [
            target(prefix.clone()),
            target(None),
            target(Some(Default::default()))
        ],
        ["core", "", ""]
    );
    assert_eq!(
        server
            .set(gnmi::SetRequest {
                prefix: prefix.clone(),
                ..Default::default()
            })
            .unwrap()
            .prefix,
        prefix
    );
    let first = server
        .subscribe(gnmi::SubscriptionList {
            prefix: prefix.clone(),
            ..streaming(&["/te"])
        })
        .unwrap()
        .notification();
    assert_eq!(first.prefix, prefix);
}

#[test]
fn every_spelling_of_a_path_names_one_node_and_is_mirrored() {
    let server = with_tunnel();
    for top in [
        "/te",
        "/ietf-te:te",
        "ietf-te|/te",
        "openconfig|/te",
        "rfc7951|/te",
        "rfc7951|/ietf-te:te",
    ] {
        let asked = format!("{top}/tunnels/tunnel[name=t]/description");
        let reply = server.get(getting(&asked, Proto)).unwrap().remove(0);
        let origins = [&reply.prefix, &reply.update[0].path]
            .map(|path| path.clone().unwrap_or_default().origin)
            .concat();
        assert_eq!(
            (origins, leaves_of(&reply)),
            (
                path(&asked).origin,
                [(shown(&None, &path(&asked)), json!("first"))].into()
            )
        );
    }
    let with_both = server
        .subscribe(streaming(&["rfc7951|/ietf-te:te/tunnels"]))
        .unwrap()
        .notification();
    assert_eq!(
        with_both.prefix,
        Some(path("rfc7951|/ietf-te:te")),
        "Telegraf matches the module only in the prefix"
    );
    assert_refused(
        server.get(gnmi::GetRequest {
            prefix: Some(path("rfc7951|/")),
            ..getting("rfc7951|/te", Json)
        }),
        Code::InvalidArgument,
        "origin",
    );
}

#[test]
fn wildcards_give_concrete_paths() {
    let server = with_tunnel();
    server.add("u", "A-B", [json!({"description": "second"})]);
    let expected: Leaves = [
        (tunnel("t") + "/description", json!("first")),
        (tunnel("u") + "/description", json!("second")),
    ]
    .into();
    for at in [
        "/te/tunnels/tunnel[name=*]/description",
        "/te/tunnels/tunnel/description",
        "/te/*/*/description",
        "/te/.../description",
    ] {
        assert_eq!(server.leaves(at), expected, "{at}");
    }
}

#[test]
fn each_encoding_has_its_own_form_of_a_value() {
    let server = with_tunnel();
    let length = link("A-B") + "/line/element[index=1]/fiber/length";
    assert_eq!(value_at(&server, &length, Proto), Typed::DoubleVal(100.0));
    assert!(matches!(
        value_at(&server, &length, JsonIetf),
        Typed::JsonIetfVal(json) if json == b"\"100.0\"",
    ));
    assert!(matches!(value_at(&server, &length, Json), Typed::JsonVal(json) if json == b"100.0"));
    assert!(matches!(
        value_at(&server, &length, Ascii),
        Typed::AsciiVal(text) if text.starts_with("100"),
    ));
    assert_eq!(
        value_at(
            &server,
            &(link_attributes("A-B") + "/te-default-metric"),
            Proto
        ),
        Typed::UintVal(1)
    );
    assert_eq!(
        value_at(&server, &(link("A-B") + "/spectrum/channel/flexi-n"), Proto),
        Typed::IntVal(4)
    );
    assert_eq!(
        value_at(&server, &(tunnel("t") + "/bidirectional"), Proto),
        Typed::BoolVal(false)
    );
    server.update(
        &link_attributes("A-B"),
        json!({"te-srlgs": {"value": [7, 9]}}),
    );
    assert!(matches!(
        value_at(&server, &(link_attributes("A-B") + "/te-srlgs/value"), Proto),
        Typed::LeaflistVal(list) if list.element.len() == 2,
    ));
    server.update(
        &(node("A") + "/te/tunnel-termination-point[tunnel-tp-id=AQI=]"),
        json!({"name": "x"}),
    );
    assert_eq!(
        value_at(
            &server,
            &(node("A") + "/te/tunnel-termination-point/tunnel-tp-id"),
            Proto
        ),
        Typed::BytesVal(vec![1, 2])
    );
    assert_refused(
        server.get(getting("/te", Bytes)),
        Code::Unimplemented,
        "encoding",
    );
}

#[test]
fn a_container_is_an_object_of_its_children_and_a_list_is_one_update_per_entry() {
    let server = with_tunnel();
    assert_eq!(
        server.read_exactly(&(tunnel("t") + "/source")).unwrap(),
        json!({"node-id": "A"})
    );
    let nodes = leaves_of(&server.get(getting(&format!("{NET}/node"), Json)).unwrap()[0]);
    assert_eq!(
        nodes.keys().cloned().collect::<Vec<_>>(),
        ["A", "B", "C"].map(node)
    );
    assert!(nodes.values().all(Value::is_object));
}

#[test]
fn each_path_gets_its_own_notification_in_nanoseconds() {
    let server = with_tunnel();
    let now = || std::time::UNIX_EPOCH.elapsed().unwrap().as_nanos() as i64;
    let before = now();
    let reply = server
        .get(gnmi::GetRequest {
            path: vec![path("/te"), path("/te")],
            ..getting("/", Proto)
        })
        .unwrap();
    assert_eq!(reply.len(), 2);
    assert!(
        reply
            .iter()
            .all(|each| (before..=now()).contains(&each.timestamp)
                && !each.atomic
                && leaves_of(each).len() == each.update.len())
    );
}

#[test]
fn the_type_picks_configuration_or_state() {
    use gnmi::get_request::DataType::{All, Config, Operational, State};
    let server = with_tunnel();
    let has = |kind: gnmi::get_request::DataType| {
        let leaves = leaves_of(
            &server
                .get(gnmi::GetRequest {
                    r#type: kind.into(),
                    ..getting("/te", Proto)
                })
                .unwrap()[0],
        );
        ["description", "operational-state"]
            .map(|leaf| leaves.contains_key(&format!("{}/{leaf}", tunnel("t"))))
    };
    assert_eq!(
        [All, Config, State, Operational].map(has),
        [[true, true], [true, false], [false, true], [false, true]]
    );
}

#[test]
fn use_models_leaves_other_modules_out() {
    let server = with_tunnel();
    let model = |name: &str| gnmi::ModelData {
        name: name.into(),
        ..Default::default()
    };
    let reply = server
        .get(gnmi::GetRequest {
            use_models: vec![model("ietf-network")],
            ..getting("/", Proto)
        })
        .unwrap();
    let names: std::collections::BTreeSet<String> = leaves_of(&reply[0])
        .keys()
        .map(|path| path.rsplit('/').next().unwrap().into())
        .collect();
    assert_eq!(names, ["network-id".into(), "node-id".into()].into());
}

#[test]
fn get_tells_absent_from_unknown_from_malformed() {
    let server = with_tunnel();
    assert_eq!(server.read(&(tunnel("t") + "/setup-priority")), 7);
    assert_refused(
        server.read_exactly(&(tunnel("nope") + "/setup-priority")),
        Code::NotFound,
        "nope",
    );
    assert_refused(
        server.read_exactly("/te/tunels"),
        Code::Unimplemented,
        "tunnels",
    );
    assert_refused(
        server.read_exactly("/te/tunnels/tunnel[nom=t]"),
        Code::InvalidArgument,
        "nom",
    );
}

#[test]
fn set_runs_deletes_then_replaces_then_updates() {
    let server = with_tunnel();
    let at = tunnel("t") + "/description";
    let request = gnmi::SetRequest {
        update: vec![change(&at, json!("a")), change(&at, json!("b"))],
        replace: vec![change(&tunnel("t"), between("A-B"))],
        delete: vec![path("/te")],
        ..Default::default()
    };
    let reply = server.set(request).unwrap();
    assert_eq!(
        reply
            .response
            .iter()
            .map(|result| result.op())
            .collect::<Vec<_>>(),
        [
            Operation::Delete,
            Operation::Replace,
            Operation::Update,
            Operation::Update
        ]
    );
    assert_eq!(
        (reply.response[3].path.clone(), reply.timestamp > 0),
        (Some(path(&at)), true)
    );
    assert_eq!(
        (server.read(&at), server.working("t").route()),
        (json!("b"), "A-B".into())
    );
    assert!(server.set(Default::default()).unwrap().response.is_empty());
}

#[test]
fn set_is_all_or_nothing() {
    let server = with_tunnel();
    let before = server.leaves("/");
    let mut subscriber = server.watch(&["/te"]);
    let bad = gnmi::SetRequest {
        delete: vec![path(&tunnel("t"))],
        ..updating(&(tunnel("u") + "/setup-priority"), json!(8))
    };
    assert_refused(server.set(bad), Code::InvalidArgument, "setup-priority");
    assert_eq!(server.leaves("/"), before);
    server.update(&(tunnel("t") + "/description"), json!("next"));
    assert_eq!(
        leaves_of(&subscriber.notification())
            .into_values()
            .collect::<Vec<_>>(),
        ["next"]
    );
}

#[test]
fn update_merges_and_replace_drops() {
    let server = with_tunnel();
    server.update(&tunnel("t"), json!({"setup-priority": 3}));
    assert_eq!(server.read(&(tunnel("t") + "/description")), "first");
    server.replace(&tunnel("t"), between("A-C")).unwrap();
    assert_eq!(
        [
            server.read(&(tunnel("t") + "/description")),
            server.read(&(tunnel("t") + "/setup-priority"))
        ],
        [json!("None"), json!(7)]
    );
    server
        .replace("/te/tunnels", json!({"tunnel": [{"name": "other"}]}))
        .unwrap();
    assert_eq!(
        server
            .leaves("/te/tunnels/tunnel/name")
            .into_values()
            .collect::<Vec<_>>(),
        ["other"]
    );
}

#[test]
fn set_refuses_each_fault_with_its_code() {
    let server = with_tunnel();
    assert_refused(
        server.replace(&tunnel("t"), json!({})),
        Code::InvalidArgument,
        "tunnel",
    );
    assert_refused(
        server.replace(&(tunnel("t") + "/description"), Value::Null),
        Code::InvalidArgument,
        "null",
    );
    assert_refused(
        server.try_update(&tunnel("t"), json!({"name": "u"})),
        Code::InvalidArgument,
        "name",
    );
    assert_refused(
        server.try_update(&(node("A") + "/supporting-node[node-ref=x]"), json!({})),
        Code::InvalidArgument,
        "network-ref",
    );
    assert_refused(
        server.try_update(&(tunnel("t") + "/descripton"), json!("x")),
        Code::NotFound,
        "description",
    );
    assert_refused(
        server.try_update(
            &tunnel("t"),
            json!({"operational-state": "tunnel-state-up"}),
        ),
        Code::InvalidArgument,
        "operational-state",
    );
    let sent = |value| {
        server.set(gnmi::SetRequest {
            update: vec![typed(&tunnel("t"), value)],
            ..Default::default()
        })
    };
    assert_refused(
        sent(Typed::AnyVal(Default::default())),
        Code::Unimplemented,
        "any_val",
    );
    assert_refused(
        sent(Typed::JsonVal(b"{\"a\":".into())),
        Code::InvalidArgument,
        "JSON",
    );
    assert_refused(
        server.set(gnmi::SetRequest {
            delete: vec![path(&node("B"))],
            ..Default::default()
        }),
        Code::InvalidArgument,
        "B",
    );
}

#[test]
fn delete_is_recursive_takes_wildcards_and_ignores_absence() {
    let server = with_tunnel();
    server.add("u", "A-B", [json!({"description": "second"})]);
    server.delete(&tunnel("nope"));
    server.delete("/te/tunnels/tunnel[name=*]/description");
    assert_eq!(
        server
            .leaves("/te/.../description")
            .into_values()
            .collect::<Vec<_>>(),
        ["None"; 2],
        "the default"
    );
    server.delete("/te/tunnels/tunnel");
    assert_eq!(
        (server.leaves("/te/tunnels").len(), server.occupancy("A-B")),
        (0, 0.0)
    );
    server.delete("/");
    assert!(server.leaves("/networks").is_empty());
}

#[test]
fn values_are_converted_by_the_type_of_their_leaf() {
    let server = with_tunnel();
    let text = tunnel("t") + "/description";
    let decimal = tunnel("t")
        + "/wdm-constraint/transceiver-constraint/tx-tune-constraints/min-central-frequency";
    let flag = tunnel("t") + "/bidirectional";
    #[expect(deprecated, reason = "gnmic sends it")]
    let single = Typed::FloatVal(193.1);
    let cases = [
        (&text, Typed::JsonVal(b"7".into()), json!("7")),
        (&text, Typed::JsonVal(b"up".into()), json!("up")),
        (&text, Typed::JsonIetfVal(Vec::new()), json!("")),
        (&text, Typed::ProtoBytes(b"raw".into()), json!("raw")),
        (&text, Typed::AsciiVal("plain".into()), json!("plain")),
        (&decimal, Typed::JsonVal(b"193.15".into()), json!("193.15")),
        (&decimal, single, json!("193.1")),
        (&decimal, Typed::UintVal(192), json!("192.0")),
        (&flag, Typed::StringVal("true".into()), json!(true)),
    ];
    for (at, value, expected) in cases {
        server
            .set(gnmi::SetRequest {
                update: vec![typed(at, value)],
                ..Default::default()
            })
            .unwrap();
        assert_eq!(server.read(at), expected);
    }
}

#[test]
fn a_configuration_can_be_written_leaf_by_leaf_and_is_stable() {
    let server = with_tunnel();
    let copy = Server::start();
    let config = |server: &Server, encoding| {
        server
            .get(gnmi::GetRequest {
                r#type: gnmi::get_request::DataType::Config.into(),
                ..getting("/", encoding)
            })
            .unwrap()
            .remove(0)
            .update
    };
    copy.set(gnmi::SetRequest {
        update: config(&server, Proto),
        ..Default::default()
    })
    .unwrap();
    assert_eq!(copy.leaves("/"), server.leaves("/"));
    server
        .set(gnmi::SetRequest {
            replace: config(&server, JsonIetf),
            ..Default::default()
        })
        .unwrap();
    assert_eq!(copy.leaves("/"), server.leaves("/"));
}

#[test]
fn gzip_and_empty_credentials_are_accepted() {
    let server = with_tunnel();
    let client = server
        .with_header("username", "")
        .with_header("password", "");
    wait(
        client
            .gnmi()
            .send_compressed(tonic::codec::CompressionEncoding::Gzip)
            .set(client.request(updating(&(tunnel("t") + "/description"), json!("zipped")))),
    )
    .unwrap();
    assert_eq!(server.read(&(tunnel("t") + "/description")), "zipped");
}
