//! The calls that the everyday commands make, all to a server's public services.

use std::error::Error;

use clap::Args;
use serde_json::{Value, json};
use tonic::service::interceptor::InterceptedService;
use tonic::transport::Channel;
use tonic::{Code, Status};

use super::client::{Authorization, ClientFlags, explain};
use super::exit::NotFound;
use super::io::Outcome;
use crate::server::proto::gnmi::g_nmi_client::GNmiClient;
use crate::server::proto::gnmi::get_request::DataType;
use crate::server::proto::gnmi::typed_value::Value as Typed;
use crate::server::proto::gnmi::{
    Encoding, GetRequest, Path, PathElem, SetRequest, TypedValue, Update,
};
use crate::server::proto::v1::path_computation_client::PathComputationClient;
use crate::tree::{self, Container, Json, JsonLimits, Step};

type Transport = InterceptedService<Channel, Authorization>;

#[derive(Args)]
pub struct SessionFlags {
    /// Print JSON, not a table
    #[arg(long)]
    pub json: bool,
    #[command(flatten)]
    pub client: ClientFlags,
}

/// A gNMI path, spelt as in `te/tunnels/tunnel[name]/summary`. Each key takes the next of `names`,
/// and one that is `None` stands for all.
pub fn path(template: &str, names: &[Option<&str>]) -> Outcome<Path> {
    let mut names = names.iter();
    let mut path = Path::default();
    for step in template.split('/').filter(|step| !step.is_empty()) {
        let (name, key) = step.split_once('[').unwrap_or((step, ""));
        let mut element = PathElem {
            name: name.into(),
            ..PathElem::default()
        };
        if let Some(key) = key.strip_suffix(']')
            && let Some(value) = names.next().copied().flatten()
        {
            element.key.insert(key.into(), key_value(name, value)?);
        }
        path.elem.push(element);
    }
    Ok(path)
}

fn key_value(list: &str, value: &str) -> Outcome<String> {
    if value == "*" {
        return Err(format!("* cannot name a {list}: to gNMI it means all of them").into());
    }
    Ok(value.into())
}

/// The gNMI path of one node of a tree.
pub fn path_of_steps(steps: &[Step]) -> Outcome<Path> {
    let mut path = Path::default();
    for Step { schema, key } in steps {
        let mut element = PathElem {
            name: format!("{}:{}", schema.module_name(), schema.name),
            ..PathElem::default()
        };
        for (leaf, value) in schema.keys.iter().zip(key.iter().flatten()) {
            let value = key_value(schema.name, &value.to_string())?;
            element.key.insert(leaf.name.to_string(), value);
        }
        path.elem.push(element);
    }
    Ok(path)
}

pub fn update(path: Path, json: Vec<u8>) -> Update {
    Update {
        path: Some(path),
        val: Some(TypedValue {
            value: Some(Typed::JsonIetfVal(json)),
        }),
        ..Update::default()
    }
}

/// As [`explain`], and what is not found ends with its own status.
pub fn failure(status: Status) -> Box<dyn Error> {
    match status.code() {
        Code::NotFound => NotFound(explain(status)).into(),
        Code::Unimplemented => {
            let said = explain(status);
            format!("the server is too old for this command: {said}").into()
        }
        _ => explain(status).into(),
    }
}

/// For a call that only adds to an answer, and needs a role that the user may lack.
pub fn if_allowed<T>(answer: Result<T, Status>) -> Outcome<Option<T>> {
    match answer {
        Err(status) if status.code() == Code::PermissionDenied => Ok(None),
        answer => answer.map(Some).map_err(failure),
    }
}

/// A node of the tree, with the keys of its path in order.
pub struct Node {
    pub keys: Vec<String>,
    pub value: Value,
}

pub struct Session(Transport);

impl Session {
    pub async fn open(flags: &ClientFlags) -> Outcome<Self> {
        Ok(Self(flags.connect().await?))
    }

    pub fn computation(&self) -> PathComputationClient<Transport> {
        PathComputationClient::new(self.0.clone()).max_decoding_message_size(usize::MAX)
    }

    fn gnmi(&self) -> GNmiClient<Transport> {
        GNmiClient::new(self.0.clone()).max_decoding_message_size(usize::MAX)
    }

    /// None if there is nothing at the path.
    async fn updates(&self, path: Path, kind: DataType, form: Encoding) -> Outcome<Vec<Update>> {
        let request = GetRequest {
            path: vec![path],
            r#type: kind.into(),
            encoding: form.into(),
            ..GetRequest::default()
        };
        let notifications = match self.gnmi().get(request).await {
            Err(status) if status.code() == Code::NotFound => Vec::new(),
            answer => answer.map_err(failure)?.into_inner().notification,
        };
        let updates = notifications.into_iter().flat_map(|own| own.update);
        Ok(updates.collect())
    }

    /// Each node that the path matches, with its members under their bare names.
    pub async fn get(&self, path: Path) -> Outcome<Vec<Node>> {
        let mut nodes = Vec::new();
        for update in self.updates(path, DataType::All, Encoding::Json).await? {
            let value = serde_json::from_slice(json_of(&update))?;
            let elements = update.path.unwrap_or_default().elem.into_iter();
            let keys = elements.flat_map(|own| own.key.into_values()).collect();
            nodes.push(Node { keys, value });
        }
        Ok(nodes)
    }

    /// The configured networks, and the names of all tunnels.
    pub async fn networks_and_tunnel_names(&self) -> Outcome<Container> {
        let mut members = Vec::new();
        let networks = self.updates(path("networks", &[])?, DataType::Config, Encoding::JsonIetf);
        if let Some(update) = networks.await?.pop() {
            let content = String::from_utf8_lossy(json_of(&update));
            members.push(format!(r#""ietf-network:networks": {content}"#));
        }
        let names = self
            .get(path("te/tunnels/tunnel[name]/name", &[None])?)
            .await?;
        if !names.is_empty() {
            let tunnels: Vec<Value> = names
                .iter()
                .map(|name| json!({"name": name.value}))
                .collect();
            let te = json!({"tunnels": {"tunnel": tunnels}});
            members.push(format!(r#""ietf-te:te": {te}"#));
        }
        let text = format!("{{{}}}", members.join(","));
        let json = Json::parse(&text, JsonLimits::default())?;
        Ok(tree::decode_root(&json)?)
    }

    pub async fn set(&self, request: SetRequest) -> Outcome {
        self.gnmi().set(request).await.map_err(explain)?;
        Ok(())
    }
}

fn json_of(update: &Update) -> &[u8] {
    match update.val.as_ref().and_then(|typed| typed.value.as_ref()) {
        Some(Typed::JsonVal(json) | Typed::JsonIetfVal(json)) => json,
        _ => b"null",
    }
}

/// JSON may have a decimal or a wide integer in quotes.
pub fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.parse().ok())
}

pub fn text(value: &Value) -> Option<String> {
    value.as_str().map(String::from)
}

pub fn items(list: &Value) -> &[Value] {
    list.as_array().map_or(&[], Vec::as_slice)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_is_never_parsed_and_never_a_wildcard() {
        let of_tunnel = |name| path("te/tunnels/tunnel[name]/summary", &[name]);
        let odd = of_tunnel(Some("a]/b[c=d")).unwrap();
        assert_eq!(odd.elem.len(), 4);
        assert_eq!(odd.elem[2].key["name"], "a]/b[c=d");
        assert!(of_tunnel(None).unwrap().elem[2].key.is_empty());
        assert!(of_tunnel(Some("*")).is_err());
    }
}
