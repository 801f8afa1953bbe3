//! A blocking client of all the services, and short ways to write its requests.

use std::collections::BTreeMap;
use std::sync::LazyLock;
use std::time::Duration;

use gnmi::subscribe_request::Request as Ask;
use gnmi::subscribe_response::Response as Reply;
use gnmi::typed_value::Value as Typed;
use tokio::sync::mpsc;
use tonic::transport::{Channel, Endpoint};
use tonic::{Request, Status, Streaming};

use super::*;

pub type Answer<T> = Result<T, Status>;
pub type Leaves = BTreeMap<String, Value>;

pub static RUNTIME: LazyLock<tokio::runtime::Runtime> =
    LazyLock::new(|| tokio::runtime::Runtime::new().unwrap());

/// The time limit only keeps a broken test from hanging.
pub fn wait<T>(work: impl Future<Output = T>) -> T {
    RUNTIME
        .block_on(async { tokio::time::timeout(Duration::from_secs(60), work).await })
        .expect("nothing came for a minute")
}

/// `origin|/a/b[key=value]/c`, with `origin|` optional.
pub fn path(text: &str) -> gnmi::Path {
    let (origin, mut rest) = text.split_once('|').unwrap_or(("", text));
    let mut elem = Vec::new();
    while let Some(after) = rest.strip_prefix('/').filter(|after| !after.is_empty()) {
        let (name, mut key);
        ((name, rest), key) = (
            after.split_at(after.find(['/', '[']).unwrap_or(after.len())),
            std::collections::HashMap::new(),
        );
        while let Some((pair, after)) = rest
            .strip_prefix('[')
            .and_then(|inside| inside.split_once(']'))
        {
            key.extend(
                pair.split_once('=')
                    .map(|(name, value)| (name.to_owned(), value.to_owned())),
            );
            rest = after;
        }
        elem.push(gnmi::PathElem {
            name: name.into(),
            key,
        });
    }
    gnmi::Path {
        origin: origin.into(),
        elem,
        ..Default::default()
    }
}

pub fn shown(prefix: &Option<gnmi::Path>, path: &gnmi::Path) -> String {
    let element = |element: &gnmi::PathElem| {
        let keys: String = element
            .key
            .iter()
            .collect::<BTreeMap<_, _>>()
            .iter()
            .map(|(name, value)| format!("[{name}={value}]"))
            .collect();
        format!("/{}{keys}", element.name)
    };
    prefix
        .iter()
        .chain([path])
        .flat_map(|path| &path.elem)
        .map(element)
        .collect()
}

pub fn typed(at: &str, value: Typed) -> gnmi::Update {
    gnmi::Update {
        path: Some(path(at)),
        val: Some(gnmi::TypedValue { value: Some(value) }),
        ..Default::default()
    }
}

pub fn change(at: &str, value: Value) -> gnmi::Update {
    typed(at, Typed::JsonIetfVal(value.to_string().into()))
}

pub fn updating(at: &str, value: Value) -> gnmi::SetRequest {
    gnmi::SetRequest {
        update: vec![change(at, value)],
        ..Default::default()
    }
}

pub fn plain(value: &gnmi::TypedValue) -> Value {
    match value.value.as_ref().unwrap() {
        Typed::JsonVal(json) | Typed::JsonIetfVal(json) => serde_json::from_slice(json).unwrap(),
        Typed::StringVal(text) | Typed::AsciiVal(text) => json!(text),
        Typed::IntVal(number) => json!(number),
        Typed::UintVal(number) => json!(number),
        Typed::DoubleVal(number) => json!(number),
        Typed::BoolVal(flag) => json!(flag),
        Typed::BytesVal(bytes) => json!(bytes),
        Typed::LeaflistVal(list) => list.element.iter().map(plain).collect(),
        other => panic!("{other:?}"),
    }
}

pub fn leaves_of(notification: &gnmi::Notification) -> Leaves {
    let leaf = |update: &gnmi::Update| {
        (
            shown(&notification.prefix, update.path.as_ref().unwrap()),
            plain(update.val.as_ref().unwrap()),
        )
    };
    notification.update.iter().map(leaf).collect()
}

fn without_modules(value: Value) -> Value {
    match value {
        Value::Object(members) => members
            .into_iter()
            .map(|(name, value)| {
                (
                    name.rsplit(':').next().unwrap().to_owned(),
                    without_modules(value),
                )
            })
            .collect(),
        Value::Array(items) => items.into_iter().map(without_modules).collect(),
        Value::String(text) if text.starts_with("ietf-") => json!(text.rsplit(':').next()),
        other => other,
    }
}

pub fn getting(at: &str, encoding: gnmi::Encoding) -> gnmi::GetRequest {
    gnmi::GetRequest {
        path: vec![path(at)],
        encoding: encoding.into(),
        ..Default::default()
    }
}

pub fn streaming(paths: &[&str]) -> gnmi::SubscriptionList {
    let subscription = |at: &&str| gnmi::Subscription {
        path: Some(path(at)),
        mode: gnmi::SubscriptionMode::OnChange.into(),
        ..Default::default()
    };
    gnmi::SubscriptionList {
        subscription: paths.iter().map(subscription).collect(),
        encoding: gnmi::Encoding::Proto.into(),
        ..Default::default()
    }
}

pub fn extension(ext: gnmi_ext::extension::Ext) -> Vec<gnmi_ext::Extension> {
    vec![gnmi_ext::Extension { ext: Some(ext) }]
}

#[derive(Clone)]
pub struct Client {
    pub channel: Channel,
    headers: Vec<(&'static str, String)>,
}

impl Client {
    pub fn new(address: &str) -> Self {
        Self::over(Endpoint::from_shared(format!("http://{address}")).unwrap())
    }

    pub fn over(endpoint: Endpoint) -> Self {
        let _inside = RUNTIME.enter();
        Self {
            channel: endpoint.connect_lazy(),
            headers: Vec::new(),
        }
    }

    pub fn with_header(&self, name: &'static str, value: &str) -> Self {
        let mut client = self.clone();
        client.headers.push((name, value.into()));
        client
    }

    pub fn request<T>(&self, message: T) -> Request<T> {
        let mut request = Request::new(message);
        for (name, value) in self.headers.iter() {
            _ = request.metadata_mut().insert(*name, value.parse().unwrap())
        }
        request
    }

    pub fn gnmi(&self) -> gnmi::g_nmi_client::GNmiClient<Channel> {
        gnmi::g_nmi_client::GNmiClient::new(self.channel.clone())
            .max_decoding_message_size(usize::MAX)
    }

    pub fn capabilities(&self) -> Answer<gnmi::CapabilityResponse> {
        Ok(wait(self.gnmi().capabilities(self.request(Default::default())))?.into_inner())
    }

    pub fn set(&self, request: gnmi::SetRequest) -> Answer<gnmi::SetResponse> {
        Ok(wait(self.gnmi().set(self.request(request)))?.into_inner())
    }

    pub fn try_update(&self, at: &str, value: Value) -> Answer<gnmi::SetResponse> {
        self.set(updating(at, value))
    }

    #[track_caller]
    pub fn update(&self, at: &str, value: Value) {
        self.try_update(at, value).unwrap();
    }

    pub fn replace(&self, at: &str, value: Value) -> Answer<gnmi::SetResponse> {
        self.set(gnmi::SetRequest {
            replace: vec![change(at, value)],
            ..Default::default()
        })
    }

    #[track_caller]
    pub fn delete(&self, at: &str) {
        self.delete_all([at]);
    }

    /// In one Set.
    #[track_caller]
    pub fn delete_all(&self, paths: impl IntoIterator<Item = impl AsRef<str>>) {
        let delete = paths.into_iter().map(|at| path(at.as_ref())).collect();
        self.set(gnmi::SetRequest {
            delete,
            ..Default::default()
        })
        .unwrap();
    }

    /// What Get CONFIG returns for the root.
    pub fn configuration(&self) -> Value {
        let mut request = getting("/", gnmi::Encoding::JsonIetf);
        request.set_type(gnmi::get_request::DataType::Config);
        let notifications = self.get(request).unwrap();
        plain(notifications[0].update[0].val.as_ref().unwrap())
    }

    pub fn get(&self, request: gnmi::GetRequest) -> Answer<Vec<gnmi::Notification>> {
        Ok(wait(self.gnmi().get(self.request(request)))?
            .into_inner()
            .notification)
    }

    /// The first match, as strict RFC 7951.
    pub fn read_exactly(&self, at: &str) -> Answer<Value> {
        Ok(plain(
            self.get(getting(at, gnmi::Encoding::JsonIetf))?[0].update[0]
                .val
                .as_ref()
                .unwrap(),
        ))
    }

    /// The first match without its module names, or null.
    #[track_caller]
    pub fn read(&self, at: &str) -> Value {
        match self.read_exactly(at) {
            Err(status) if status.code() == Code::NotFound => Value::Null,
            other => without_modules(other.unwrap()),
        }
    }

    #[track_caller]
    pub fn leaves(&self, at: &str) -> Leaves {
        match self.get(getting(at, gnmi::Encoding::Proto)) {
            Err(status) if status.code() == Code::NotFound => Leaves::new(),
            other => leaves_of(&other.unwrap()[0]),
        }
    }

    pub fn open(&self, first: gnmi::SubscribeRequest) -> Answer<Subscriber> {
        let (sender, receiver) = mpsc::unbounded_channel();
        sender.send(first).unwrap();
        let replies = wait(self.gnmi().subscribe(self.request(
            tokio_stream::wrappers::UnboundedReceiverStream::new(receiver),
        )))?
        .into_inner();
        Ok(Subscriber {
            sender: Some(sender),
            replies,
            leaves: Leaves::new(),
        })
    }

    pub fn subscribe_with(
        &self,
        list: gnmi::SubscriptionList,
        extension: Vec<gnmi_ext::Extension>,
    ) -> Answer<Subscriber> {
        self.open(gnmi::SubscribeRequest {
            request: Some(Ask::Subscribe(list)),
            extension,
        })
    }

    pub fn subscribe(&self, list: gnmi::SubscriptionList) -> Answer<Subscriber> {
        self.subscribe_with(list, Vec::new())
    }

    /// ON_CHANGE, and past its sync.
    pub fn watch(&self, paths: &[&str]) -> Subscriber {
        let mut subscriber = self.subscribe(streaming(paths)).unwrap();
        subscriber.until_sync();
        subscriber
    }

    pub fn compute(&self, request: v1::ComputeRequest) -> Answer<v1::ComputeResponse> {
        Ok(wait(
            v1::path_computation_client::PathComputationClient::new(self.channel.clone())
                .compute(self.request(request)),
        )?
        .into_inner())
    }

    pub fn trace(&self, request: v1::TraceRequest) -> Answer<v1::TraceResponse> {
        Ok(wait(
            v1::path_computation_client::PathComputationClient::new(self.channel.clone())
                .trace(self.request(request)),
        )?
        .into_inner())
    }

    pub fn advise(&self, tunnel: &str) -> Answer<v1::AdviseResponse> {
        let mut client =
            v1::path_computation_client::PathComputationClient::new(self.channel.clone());
        let tunnel = tunnel.into();
        Ok(wait(client.advise(self.request(v1::AdviseRequest { tunnel })))?.into_inner())
    }

    pub fn defrag(&self, request: v1::DefragRequest) -> Answer<v1::DefragResponse> {
        let mut client =
            v1::path_computation_client::PathComputationClient::new(self.channel.clone());
        Ok(wait(client.defrag(self.request(request)))?.into_inner())
    }

    /// With its messages merged, as protobuf merges them.
    pub fn what_if(&self, request: v1::WhatIfRequest) -> Answer<v1::WhatIfResponse> {
        use prost::Message;
        let mut client =
            v1::path_computation_client::PathComputationClient::new(self.channel.clone());
        let mut parts = wait(client.what_if(self.request(request)))?.into_inner();
        let mut whole = v1::WhatIfResponse::default();
        while let Some(part) = wait(parts.message())? {
            whole.merge(&part.encode_to_vec()[..]).unwrap();
        }
        Ok(whole)
    }

    pub fn invoke(&self, rpc: &str, input: Value) -> Answer<Value> {
        let request = self.request(v1::InvokeRequest {
            rpc: rpc.into(),
            input_json: input.to_string(),
        });
        let response = wait(
            v1::path_computation_client::PathComputationClient::new(self.channel.clone())
                .invoke(request),
        )?;
        Ok(without_modules(
            serde_json::from_str(&response.into_inner().output_json).unwrap(),
        ))
    }
}

#[derive(Debug)]
pub struct Subscriber {
    pub sender: Option<mpsc::UnboundedSender<gnmi::SubscribeRequest>>,
    replies: Streaming<gnmi::SubscribeResponse>,
    /// All that has come, applied in order.
    pub leaves: Leaves,
}

impl Subscriber {
    pub fn send(&self, request: Ask) {
        self.sender
            .as_ref()
            .unwrap()
            .send(gnmi::SubscribeRequest {
                request: Some(request),
                extension: Vec::new(),
            })
            .unwrap();
    }

    pub fn next(&mut self) -> Answer<Option<gnmi::SubscribeResponse>> {
        let reply = wait(self.replies.message())?;
        if let Some(Reply::Update(notification)) =
            reply.as_ref().and_then(|reply| reply.response.as_ref())
        {
            for gone in notification
                .delete
                .iter()
                .map(|path| shown(&notification.prefix, path))
            {
                self.leaves.retain(|path, _| {
                    !path
                        .strip_prefix(&gone)
                        .is_some_and(|rest| rest.is_empty() || rest.starts_with(['/', '[']))
                });
            }
            self.leaves.extend(leaves_of(notification));
        }
        Ok(reply)
    }

    #[track_caller]
    pub fn notification(&mut self) -> gnmi::Notification {
        match self.next().unwrap().unwrap().response {
            Some(Reply::Update(notification)) => notification,
            other => panic!("{other:?} is no notification"),
        }
    }

    #[track_caller]
    pub fn until_sync(&mut self) -> Vec<gnmi::Notification> {
        std::iter::from_fn(|| match self.next().unwrap().unwrap().response {
            Some(Reply::Update(notification)) => Some(notification),
            Some(Reply::SyncResponse(true)) => None,
            other => panic!("{other:?}"),
        })
        .collect()
    }

    pub fn until(&mut self, holds: impl Fn(&Leaves) -> bool) {
        while !holds(&self.leaves) {
            self.next().unwrap().unwrap();
        }
    }

    /// Until a leaf whose path ends in `end` has this value.
    pub fn until_leaf(&mut self, end: &str, value: impl Into<Value>) {
        let value = value.into();
        let is_it = |own: &Value| {
            *own == value
                || own
                    .as_str()
                    .is_some_and(|own| own.rsplit(':').next() == value.as_str())
        };
        self.until(|leaves| {
            leaves
                .iter()
                .any(|(path, own)| path.ends_with(end) && is_it(own))
        });
    }

    /// The status with which the stream ends.
    pub fn end(&mut self) -> Answer<()> {
        while self.next()?.is_some() {}
        Ok(())
    }
}
