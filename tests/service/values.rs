//! The forms that a value may take in a Set, and requests that gNMI does not allow.
#![expect(deprecated, reason = "old clients still send these")]

use gnmi::typed_value::Value as Typed;
use gnmi_ext::commit::Action;
use gnmi_ext::extension::Ext;

use crate::support::*;

fn set(server: &Server, update: gnmi::Update) -> Answer<gnmi::SetResponse> {
    server.set(gnmi::SetRequest {
        update: vec![update],
        ..Default::default()
    })
}

fn decimal(digits: i64, precision: u32) -> Typed {
    Typed::DecimalVal(gnmi::Decimal64 { digits, precision })
}

fn array(items: impl IntoIterator<Item = Typed>) -> Typed {
    let element = items
        .into_iter()
        .map(|item| gnmi::TypedValue { value: Some(item) });
    Typed::LeaflistVal(gnmi::ScalarArray {
        element: element.collect(),
    })
}

#[test]
fn each_typed_value_reaches_its_leaf() {
    let server = serving(flexi("A-B"));
    server.add("t", "A-B", []);
    let length = link("A-B") + "/length";
    let cases = [
        (length.clone(), decimal(12_345, 2), json!("123.45")),
        (length.clone(), decimal(7, 0), json!("7.0")),
        (length.clone(), Typed::FloatVal(0.1), json!("0.1")),
        (length, Typed::JsonVal("\u{feff}80".into()), json!("80.0")),
        (
            link_attributes("A-B") + "/te-srlgs/value",
            array([3, 5].map(Typed::UintVal)),
            json!([3, 5]),
        ),
        (
            tunnel("t") + "/source/tunnel-tp-id",
            Typed::BytesVal(vec![1]),
            json!("AQ=="),
        ),
        (
            link_attributes("A-B") + "/is-abstract",
            Typed::BoolVal(true),
            json!([null]),
        ),
    ];
    for (at, value, expected) in cases {
        set(&server, typed(&at, value)).unwrap();
        assert_eq!(server.read(&at), expected, "{at}");
    }
}

#[test]
fn a_value_that_cannot_be_read_is_refused_with_its_path() {
    let server = serving(flexi("A-B"));
    let at = link("A-B") + "/length";
    let cases = [
        (
            Typed::DoubleVal(f64::NAN),
            Code::InvalidArgument,
            "not finite",
        ),
        (decimal(1, 19), Code::InvalidArgument, "18 digits"),
        (Typed::JsonVal(vec![0xff]), Code::InvalidArgument, "UTF-8"),
        (
            Typed::ProtoBytes(vec![8, 1]),
            Code::Unimplemented,
            "proto_bytes",
        ),
        (
            Typed::AnyVal(Default::default()),
            Code::Unimplemented,
            "any_val",
        ),
    ];
    for (value, code, part) in cases {
        let refusal = set(&server, typed(&at, value));
        assert_refused(refusal.clone(), code, part);
        assert_refused(refusal, code, &at);
    }

    let mut update = gnmi::Update {
        path: Some(path(&at)),
        ..Default::default()
    };
    assert_refused(
        set(&server, update.clone()),
        Code::InvalidArgument,
        "no value",
    );
    update.value = Some(Default::default());
    assert_refused(set(&server, update), Code::Unimplemented, "use val");
}

#[test]
fn arrays_are_counted_before_they_are_decoded() {
    let server = Server::with_flags(&["--max-list-size", "2", "--max-json-depth", "3"]);
    let long = array([1, 2, 3].map(Typed::UintVal));
    assert_refused(
        set(&server, typed("/", long)),
        Code::ResourceExhausted,
        "max-list-size",
    );

    let server = Server::with_flags(&["--max-json-depth", "3"]);
    let deep = (0..5).fold(Typed::UintVal(1), |inner, _| array([inner]));
    assert_refused(
        set(&server, typed("/", deep)),
        Code::ResourceExhausted,
        "max-json-depth",
    );
}

#[test]
fn a_path_may_be_all_prefix_or_in_the_old_form() {
    let server = serving(flexi("A-B"));
    let at = link("A-B") + "/link-id";
    let element = at.split('/').skip(1).map(String::from).collect();
    let old_form = gnmi::Path {
        element,
        ..Default::default()
    };
    let requests = [
        gnmi::GetRequest {
            prefix: Some(path(&at)),
            ..Default::default()
        },
        gnmi::GetRequest {
            path: vec![old_form],
            ..Default::default()
        },
    ];
    for request in requests {
        let leaves = leaves_of(&server.get(request).unwrap()[0]);
        assert_eq!(leaves[&at], "A-B");
    }
}

#[test]
fn a_get_names_what_is_not_served() {
    let server = Server::start();
    let root = || getting("/", gnmi::Encoding::Json);
    let model = gnmi::ModelData {
        name: "ietf-netwrok".into(),
        ..Default::default()
    };
    let registered = extension(Ext::RegisteredExt(Default::default()));
    let cases = [
        (
            gnmi::GetRequest {
                use_models: vec![model],
                ..root()
            },
            "ietf-network",
        ),
        (
            gnmi::GetRequest {
                encoding: 9,
                ..root()
            },
            "encoding 9",
        ),
        (
            gnmi::GetRequest {
                extension: registered,
                ..root()
            },
            "registered extension",
        ),
        (getting("cli|/te", gnmi::Encoding::Json), "origin \"cli\""),
    ];
    for (request, part) in cases {
        assert_refused(server.get(request), Code::Unimplemented, part);
    }
    assert_refused(
        server.read_exactly(&tunnel(&"x".repeat(5000))),
        Code::ResourceExhausted,
        "4096",
    );
}

#[test]
fn a_malformed_confirmed_commit_is_refused() {
    let server = Server::start();
    let edit = || updating(&tunnel("t"), between("A-B"));
    let refused = |request, part| assert_refused(server.set(request), Code::InvalidArgument, part);
    refused(commit("", start(1000), edit()), "needs an id");
    refused(commit("c", start(-1000), edit()), "negative");
    let without_action = extension(Ext::Commit(Default::default()));
    refused(
        gnmi::SetRequest {
            extension: without_action,
            ..edit()
        },
        "no action",
    );

    server.set(commit("c", start(600_000), edit())).unwrap();
    refused(
        commit("c", Action::Confirm(Default::default()), edit()),
        "carries no changes",
    );
}

#[test]
fn a_key_that_a_path_would_read_as_a_wildcard_is_refused_in_any_list() {
    let server = serving(flexi("A-B"));
    let cases = [
        (
            "/te/tunnels".to_owned(),
            json!({"tunnel": [{"name": "*"}]}),
            "tunnel[name=*]",
        ),
        (
            format!("{NET}/node"),
            json!([{"node-id": "*"}]),
            "node[node-id=*]",
        ),
        (
            node("A"),
            json!({"supporting-node": [{"network-ref": "net", "node-ref": "*"}]}),
            "[node-ref=*]",
        ),
    ];
    for (at, value, entry) in cases {
        let part = format!("{entry}: * cannot be a key");
        assert_refused(
            server.try_update(&at, value.clone()),
            Code::InvalidArgument,
            &part,
        );
        assert_refused(server.replace(&at, value), Code::InvalidArgument, &part);
    }
}

#[test]
fn a_stored_wildcard_key_opens_and_goes_when_its_list_is_replaced() {
    let mut server = serving(flexi("A-B"));
    server.add("asterisk", "A-B", []);
    server.add("t", "A-B", []);
    server.alter_store("asterisk", "*");
    let names = || {
        server
            .leaves("/te/tunnels/tunnel/name")
            .into_values()
            .collect::<Vec<_>>()
    };
    assert_eq!(names(), ["*", "t"]);

    let before = server.show("t");
    let mut tunnels = server.configuration()["ietf-te:te"]["tunnels"].take();
    server.replace("/te/tunnels", tunnels.clone()).unwrap();
    let entries = tunnels["tunnel"].as_array_mut().unwrap();
    entries.retain(|entry| entry["name"] != "*");
    server.replace("/te/tunnels", tunnels).unwrap();
    assert_eq!(names(), ["t"]);
    assert_eq!(server.show("t"), before);
}
