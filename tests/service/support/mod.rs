//! A server process, a blocking client, and small networks.

pub mod client;
pub mod commits;
pub mod files;
pub mod networks;
pub mod readings;
pub mod server;
pub mod tunnels;

pub use client::*;
pub use commits::*;
pub use files::*;
pub use lightpath::internals::server::proto::{gnmi, gnmi_ext, v1};
pub use networks::*;
pub use readings::*;
pub use serde_json::{Value, json};
pub use server::*;
pub use tonic::Code;
pub use tunnels::*;

/// `base` with the members of `more` laid over it, at any depth.
pub fn merged(mut base: Value, more: Value) -> Value {
    match (base.as_object_mut(), more) {
        (Some(members), Value::Object(more)) => {
            for (name, value) in more {
                let old = members.remove(&name).unwrap_or_default();
                members.insert(name, merged(old, value));
            }
            base
        }
        (_, more) => more,
    }
}

/// `nest("a/b", 1)` is `{"a": {"b": 1}}`.
pub fn nest(path: &str, value: Value) -> Value {
    path.rsplit('/')
        .fold(value, |inner, name| json!({name: inner}))
}

pub fn number(value: &Value) -> f64 {
    value
        .as_f64()
        .or_else(|| value.as_str()?.parse().ok())
        .unwrap_or_else(|| panic!("{value} is no number"))
}

#[track_caller]
pub fn assert_has(text: impl AsRef<str>, part: &str) {
    assert!(
        text.as_ref().contains(part),
        "{:?} lacks {part:?}",
        text.as_ref()
    );
}

#[track_caller]
pub fn assert_refused<T: std::fmt::Debug>(
    result: Result<T, tonic::Status>,
    code: Code,
    part: &str,
) {
    let status = result.expect_err("it was accepted");
    assert_eq!(status.code(), code, "{}", status.message());
    assert_has(status.message(), part);
}
