//! The connection to one device, which is made again whenever it is lost.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use futures_util::{StreamExt, stream};
use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};
use tonic::transport::{Channel, Endpoint};
use tonic::{Code, Request, Status, Streaming};

use super::credentials::{DeviceCredentials, Login};
use super::leaves::{Leaves, Update};
use crate::hints::root_cause;
use crate::model::Device;
use crate::server::proto::gnmi::g_nmi_client::GNmiClient;
use crate::server::proto::gnmi::subscribe_response::Response;
use crate::server::proto::gnmi::{
    CapabilityRequest, Encoding, Path, SubscribeRequest, SubscribeResponse, Subscription,
    SubscriptionList, SubscriptionMode, subscribe_request, subscription_list,
};

/// For a connection, and for the answer to a call.
const PATIENCE: Duration = Duration::from_secs(10);
const FIRST_BACK_OFF: Duration = Duration::from_millis(500);
/// A connection that has lasted this long starts the back-off afresh.
const MAX_BACK_OFF: Duration = Duration::from_secs(60);
/// After so many intervals without a message, the device is asked whether it is there.
const QUIET_INTERVALS: u32 = 3;
const LEAST_QUIET: Duration = Duration::from_secs(1);
const MAX_DETAIL_CHARS: usize = 300;

pub enum News {
    NotDialled(String),
    /// It has sent all that it has.
    Synchronised,
    Updates(Vec<Update>),
    Lost(String),
}

pub struct Message {
    pub session: u64,
    pub news: News,
}

pub struct Session {
    /// No other session of this process has had it.
    pub number: u64,
    pub device: Arc<Device>,
    pub credentials: Arc<DeviceCredentials>,
    pub collector: mpsc::Sender<Message>,
}

/// With a quarter of jitter either way, so that devices which failed together do not return so.
fn back_off(failures: u32) -> Duration {
    let doubled = FIRST_BACK_OFF.saturating_mul(2u32.saturating_pow(failures));
    doubled
        .min(MAX_BACK_OFF)
        .mul_f64(0.75 + fastrand::f64() / 2.0)
}

fn explain(status: &Status) -> String {
    match std::error::Error::source(status) {
        Some(source) => format!("the connection failed: {}", root_cause(source)),
        None => format!("it answered {:?}: {}", status.code(), status.message()),
    }
}

async fn in_time<T>(call: impl Future<Output = T>) -> Result<T, String> {
    let late = |_| format!("it did not answer within {} s", PATIENCE.as_secs());
    timeout(PATIENCE, call).await.map_err(late)
}

struct Client<'a> {
    gnmi: GNmiClient<Channel>,
    login: &'a Login,
}

impl Client<'_> {
    fn request<T>(&self, message: T) -> Request<T> {
        Request::from_parts(self.login.headers.clone(), Default::default(), message)
    }

    /// The encodings that it offers. A refusal of the call alone still shows that it is there.
    async fn encodings(&mut self) -> Result<Vec<i32>, String> {
        let request = self.request(CapabilityRequest::default());
        match in_time(self.gnmi.capabilities(request)).await? {
            Ok(response) => Ok(response.into_inner().supported_encodings),
            Err(status) => match status.code() {
                Code::Unimplemented | Code::PermissionDenied => Ok(Vec::new()),
                _ => Err(explain(&status)),
            },
        }
    }

    async fn subscribe(
        &mut self,
        list: SubscriptionList,
    ) -> Result<Streaming<SubscribeResponse>, String> {
        let first = SubscribeRequest {
            request: Some(subscribe_request::Request::Subscribe(list)),
            ..SubscribeRequest::default()
        };
        // Some devices end a subscription whose client has closed its side.
        let request = self.request(stream::iter([first]).chain(stream::pending()));
        let response = in_time(self.gnmi.subscribe(request)).await?;
        Ok(response.map_err(|status| explain(&status))?.into_inner())
    }
}

impl Session {
    /// It ends only by being dropped.
    pub async fn run(self) {
        let leaves = Leaves::of(&self.device);
        let mut failures = 0;
        loop {
            let start = Instant::now();
            let device = &*self.device;
            let news = match self.credentials.login(&device.credentials, &device.address) {
                Ok(login) => {
                    let Err(why) = self.listen(&login, &leaves).await;
                    let why = login.without_secrets(&why);
                    News::Lost(why.chars().take(MAX_DETAIL_CHARS).collect())
                }
                Err(why) => News::NotDialled(why),
            };
            self.tell(news).await;

            if start.elapsed() >= MAX_BACK_OFF {
                failures = 0;
            }
            sleep(back_off(failures)).await;
            failures = failures.saturating_add(1);
        }
    }

    async fn tell(&self, news: News) {
        let session = self.number;
        // Without a collector this task is about to be dropped.
        let _ = self.collector.send(Message { session, news }).await;
    }

    async fn connect<'a>(&self, login: &'a Login) -> Result<Client<'a>, String> {
        let cannot =
            |error: tonic::transport::Error| format!("cannot connect: {}", root_cause(&error));
        let endpoint = Endpoint::from_shared(format!("https://{}", self.device.address));
        let endpoint = endpoint.and_then(|own| own.tls_config(login.tls.clone()));
        let channel = in_time(endpoint.map_err(cannot)?.connect()).await?;
        Ok(Client {
            gnmi: GNmiClient::new(channel.map_err(cannot)?),
            login,
        })
    }

    fn subscription(&self, leaves: &Leaves, offered: &[i32]) -> SubscriptionList {
        let sample = |path: &Path| Subscription {
            path: Some(path.clone()),
            mode: SubscriptionMode::Sample.into(),
            sample_interval: self.device.interval.as_nanos() as u64,
            ..Subscription::default()
        };
        let preferred = [Encoding::Proto, Encoding::JsonIetf, Encoding::Json].map(i32::from);
        let encoding = preferred.into_iter().find(|own| offered.contains(own));
        SubscriptionList {
            prefix: self.device.target.as_ref().map(|target| Path {
                target: target.to_string(),
                ..Path::default()
            }),
            subscription: leaves.subscribed.iter().map(sample).collect(),
            mode: subscription_list::Mode::Stream.into(),
            encoding: encoding.unwrap_or(Encoding::JsonIetf.into()),
            ..SubscriptionList::default()
        }
    }

    /// `Err` says how the connection has ended.
    async fn listen(&self, login: &Login, leaves: &Leaves) -> Result<Infallible, String> {
        let mut client = self.connect(login).await?;
        let offered = client.encodings().await?;
        let quiet = (self.device.interval * QUIET_INTERVALS).max(LEAST_QUIET);
        if leaves.subscribed.is_empty() {
            self.tell(News::Synchronised).await;
            loop {
                sleep(quiet).await;
                client.encodings().await?;
            }
        }

        let mut responses = client
            .subscribe(self.subscription(leaves, &offered))
            .await?;
        // Until then a dark port may yet turn out to be disabled.
        let mut sync_due = Some(Instant::now() + quiet);
        loop {
            let mut is_synchronised = sync_due.is_some_and(|due| due <= Instant::now());
            // One that sends only changes may be quiet for long. Devices limit HTTP/2's own pings.
            match timeout(quiet, responses.message()).await {
                Err(_) => drop(client.encodings().await?),
                Ok(Err(status)) => return Err(explain(&status)),
                Ok(Ok(None)) => return Err("it has ended the subscription".into()),
                Ok(Ok(Some(response))) => match response.response {
                    Some(Response::Update(notification)) => {
                        self.tell(News::Updates(leaves.read(notification))).await;
                    }
                    Some(Response::SyncResponse(_)) => is_synchronised = true,
                    _ => {}
                },
            }
            if is_synchronised && sync_due.take().is_some() {
                self.tell(News::Synchronised).await;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_back_off_doubles_from_half_a_second_to_a_minute() {
        for (failures, seconds) in [(0, 0.5), (3, 4.0), (7, 60.0), (u32::MAX, 60.0)] {
            let share = back_off(failures).as_secs_f64() / seconds;
            assert!((0.75..=1.25).contains(&share), "{failures}");
        }
    }
}
