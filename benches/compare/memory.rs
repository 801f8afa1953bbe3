//! The largest requests, eight at once, beside the memory limit of the Helm chart.

use tonic::Status;

use crate::fixtures::*;
use crate::measure::*;
use crate::support::*;

const LIMIT_BYTES: usize = 2 << 30;
const AT_ONCE: usize = 8;
const TORUS: Torus = Torus::OF_1000_NODES;

/// Takes the number of the caller.
type Call = fn(&Client, usize) -> Result<(), Status>;

/// The client takes in no more than the length of the reply, which it then refuses as too large.
/// So the server has to build it all, and this process need not decode it.
fn get_root(client: &Client, encoding: gnmi::Encoding) -> Result<(), Status> {
    let mut gnmi = client.gnmi().max_decoding_message_size(1);
    match RUNTIME.block_on(gnmi.get(getting("/", encoding))) {
        Err(status) if status.code() == Code::OutOfRange => Ok(()),
        other => other.map(drop),
    }
}

fn set_json(client: &Client, at: &str, json: String) -> Result<(), Status> {
    let value = gnmi::typed_value::Value::JsonIetfVal(json.into());
    let request = gnmi::SetRequest {
        update: vec![typed(at, value)],
        ..Default::default()
    };
    client.set(request).map(drop)
}

fn array_of(count: usize, item: impl Fn(usize) -> String) -> String {
    let items: Vec<String> = (0..count).map(item).collect();
    format!("[{}]", items.join(","))
}

const CALLS: [(&str, Call); 7] = [
    ("PROTO Get of /", |client, _| {
        get_root(client, gnmi::Encoding::Proto)
    }),
    ("JSON Get of /", |client, _| {
        get_root(client, gnmi::Encoding::JsonIetf)
    }),
    ("Set of 57 MiB of arrays", |client, _| {
        let arrays = array_of(15, |_| array_of(999_999, |_| "[0]".into()));
        set_json(client, "/te", format!(r#"{{"x":{arrays}}}"#))
    }),
    ("Set of one text of 63 MiB", |client, caller| {
        let at = tunnel(&format!("large-{caller}")) + "/description";
        set_json(client, &at, format!("{:?}", "x".repeat(63 << 20)))
    }),
    ("Set of a million empty tunnels", |client, caller| {
        let named = |number| format!(r#"{{"name":"{caller}-{number}"}}"#);
        set_json(client, "/te/tunnels/tunnel", array_of(1_000_000, named))
    }),
    ("Set of 30,000 more tunnels", |client, caller| {
        let first = 20_000 + 30_000 * caller;
        client.set(TORUS.tunnels(first..first + 30_000)).map(drop)
    }),
    ("Invoke of 200,000 path requests", |client, _| {
        let request = |id: usize| {
            let (source, destination) = (json!({"node-id": "n0.0"}), json!({"node-id": "n5.5"}));
            json!({"request-id": id, "source": source, "destination": destination})
        };
        let requests: Value = (0..200_000).map(request).collect();
        let input = nest("path-compute-info/path-request", requests);
        client
            .invoke("ietf-te:tunnels-path-compute", input)
            .map(drop)
    }),
];

pub fn under_the_limit() {
    for (what, call) in CALLS {
        let server = Server::with_flags(&["--max-memory", &LIMIT_BYTES.to_string()]);
        server.update("/", TORUS.network());
        server.set(TORUS.tunnels(0..20_000)).unwrap();

        let address = &server.address;
        let served = std::thread::scope(|threads| {
            let start = |caller| threads.spawn(move || call(&Client::new(address), caller));
            let calls: Vec<_> = (0..AT_ONCE).map(start).collect();
            let outcomes = calls.into_iter().map(|call| call.join().unwrap());
            outcomes.filter(Result::is_ok).count()
        });
        assert!(server.is_up("t1"));
        report(
            &format!("{what}, {served} of {AT_ONCE} served: peak / limit"),
            peak_memory(server.process.id()),
            LIMIT_BYTES as f64 / 1e6,
            "MB",
            Target::AtMost(1.0),
        );
    }
}
