//! The gNMI calls of one connection to a device.

use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::time::{Instant, timeout, timeout_at};
use tokio_util::sync::{CancellationToken, DropGuard};
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status, Streaming};

use super::credentials::Login;
use crate::hints::root_cause;
use crate::model::Device;
use crate::server::proto::gnmi::g_nmi_client::GNmiClient;
use crate::server::proto::gnmi::subscribe_response::Response;
use crate::server::proto::gnmi::{
    CapabilityRequest, Encoding, Notification, Path, SubscribeRequest, SubscribeResponse,
    Subscription, SubscriptionList, SubscriptionMode, subscribe_request, subscription_list,
};

/// The limit on making a connection, and on the answer to a call.
const TIMEOUT: Duration = Duration::from_secs(10);
/// A probe waits this long after `sync_response`, since gNMI does not say when a refusal comes.
const REFUSAL_TIMEOUT: Duration = Duration::from_millis(250);

/// Why a subscription has ended, in words for an operator.
#[derive(Debug, PartialEq)]
pub enum Failure {
    /// The device may lack one of the paths, and accept the others.
    Refused(String),
    Lost(String),
}

fn explain(status: &Status) -> String {
    match std::error::Error::source(status) {
        Some(source) => format!("the connection failed: {}", root_cause(source)),
        None => format!("it answered {:?}: {}", status.code(), status.message()),
    }
}

impl From<Status> for Failure {
    /// The gNMI specification (3.5.2.4) has two of these codes, and devices also send NOT_FOUND.
    fn from(status: Status) -> Self {
        match status.code() {
            Code::Unimplemented | Code::InvalidArgument | Code::NotFound => {
                Self::Refused(explain(&status))
            }
            _ => Self::Lost(explain(&status)),
        }
    }
}

async fn in_time<T>(call: impl Future<Output = T>) -> Result<T, String> {
    let late = |_| format!("it did not answer within {} s", TIMEOUT.as_secs());
    timeout(TIMEOUT, call).await.map_err(late)
}

#[derive(Debug, PartialEq)]
pub enum Event {
    Notification(Notification),
    Synchronised,
    /// The response has only an extension.
    Other,
}

#[expect(deprecated, reason = "older devices send their errors in the stream")]
fn read_response(response: SubscribeResponse) -> Result<Event, Failure> {
    match response.response {
        Some(Response::Update(notification)) => Ok(Event::Notification(notification)),
        Some(Response::SyncResponse(_)) => Ok(Event::Synchronised),
        Some(Response::Error(error)) => {
            let code = match Code::from_i32(error.code.cast_signed()) {
                Code::Ok => Code::Unknown,
                code => code,
            };
            Err(Status::new(code, error.message).into())
        }
        None => Ok(Event::Other),
    }
}

/// An open Subscribe call, which is cancelled when this is dropped.
pub struct Events {
    responses: Streaming<SubscribeResponse>,
    /// HTTP/2 resets the stream only once the request's side has been dropped too.
    _end_of_requests: DropGuard,
}

impl Events {
    pub async fn receive(&mut self) -> Result<Event, Failure> {
        match self.responses.message().await? {
            Some(response) => read_response(response),
            None => Err(Failure::Lost("it has ended the subscription".into())),
        }
    }
}

pub struct Client<'a> {
    gnmi: GNmiClient<Channel>,
    device: &'a Device,
    login: &'a Login,
    encoding: i32,
}

impl<'a> Client<'a> {
    pub async fn connect(device: &'a Device, login: &'a Login) -> Result<Self, String> {
        let cannot =
            |error: tonic::transport::Error| format!("cannot connect: {}", root_cause(&error));
        let endpoint = Endpoint::from_shared(format!("https://{}", device.address));
        let endpoint = endpoint.and_then(|endpoint| endpoint.tls_config(login.tls.clone()));
        let channel = in_time(endpoint.map_err(cannot)?.connect()).await?;
        let mut client = Self {
            gnmi: GNmiClient::new(channel.map_err(cannot)?),
            device,
            login,
            encoding: Encoding::JsonIetf.into(),
        };

        let offered = client.encodings().await?;
        let preferred = [Encoding::Proto, Encoding::JsonIetf, Encoding::Json].map(i32::from);
        if let Some(encoding) = preferred.into_iter().find(|code| offered.contains(code)) {
            client.encoding = encoding;
        }
        Ok(client)
    }

    fn request<T>(&self, message: T) -> Request<T> {
        Request::from_parts(self.login.headers.clone(), Default::default(), message)
    }

    /// The encodings that the device offers. A refusal of the call still shows that it is there.
    pub async fn encodings(&self) -> Result<Vec<i32>, String> {
        let request = self.request(CapabilityRequest::default());
        let mut gnmi = self.gnmi.clone();
        match in_time(gnmi.capabilities(request)).await? {
            Ok(response) => Ok(response.into_inner().supported_encodings),
            Err(status) => match status.code() {
                Code::Unimplemented | Code::PermissionDenied => Ok(Vec::new()),
                _ => Err(explain(&status)),
            },
        }
    }

    fn subscription_list(&self, paths: Vec<Path>) -> SubscriptionList {
        let sample = |path: Path| Subscription {
            path: Some(path),
            mode: SubscriptionMode::Sample.into(),
            sample_interval: self.device.interval.as_nanos() as u64,
            ..Subscription::default()
        };
        SubscriptionList {
            prefix: self.device.target.as_ref().map(|target| Path {
                target: target.to_string(),
                ..Path::default()
            }),
            subscription: paths.into_iter().map(sample).collect(),
            mode: subscription_list::Mode::Stream.into(),
            encoding: self.encoding,
            ..SubscriptionList::default()
        }
    }

    pub async fn subscribe(&self, paths: Vec<Path>) -> Result<Events, Failure> {
        let list = self.subscription_list(paths);
        let first = SubscribeRequest {
            request: Some(subscribe_request::Request::Subscribe(list)),
            ..SubscribeRequest::default()
        };
        // Some devices end a subscription whose client has closed its side.
        let end = CancellationToken::new();
        let requests = stream::iter([first]).chain(stream::pending());
        let request = self.request(requests.take_until(end.clone().cancelled_owned()));
        let end_of_requests = end.drop_guard();

        let mut gnmi = self.gnmi.clone();
        let answer = in_time(gnmi.subscribe(request)).await;
        Ok(Events {
            responses: answer.map_err(Failure::Lost)??.into_inner(),
            _end_of_requests: end_of_requests,
        })
    }

    /// Subscribes only to learn whether the device accepts these paths.
    pub async fn probe(&self, paths: Vec<Path>) -> Result<(), Failure> {
        let mut events = self.subscribe(paths).await?;
        let mut deadline = Instant::now() + TIMEOUT;
        while Instant::now() < deadline {
            match timeout_at(deadline, events.receive()).await {
                Ok(Ok(Event::Synchronised)) => {
                    deadline = deadline.min(Instant::now() + REFUSAL_TIMEOUT);
                }
                Ok(Err(failure)) => return Err(failure),
                Ok(Ok(_)) | Err(_) => {}
            }
        }
        Ok(())
    }
}

#[cfg(test)]
#[expect(deprecated)]
mod tests {
    use super::*;
    use crate::server::proto::gnmi::Error;

    fn read_error(code: u32) -> Result<Event, Failure> {
        let error = Error {
            code,
            message: "why".into(),
            ..Error::default()
        };
        read_response(SubscribeResponse {
            response: Some(Response::Error(error)),
            ..SubscribeResponse::default()
        })
    }

    #[test]
    fn an_error_in_the_stream_is_a_failure_with_the_words_of_the_device() {
        for code in [0, 2, u32::MAX] {
            let lost = Failure::Lost("it answered Unknown: why".into());
            assert_eq!(read_error(code), Err(lost));
        }
    }

    #[test]
    fn only_invalid_argument_not_found_and_unimplemented_may_concern_one_path() {
        let is_refusal = |code: &u32| matches!(read_error(*code), Err(Failure::Refused(_)));
        let codes: Vec<u32> = (0..=16).filter(is_refusal).collect();
        assert_eq!(codes, [3, 5, 12]);
    }
}
