//! The connection to one device, which is made again whenever it is lost.

use std::convert::Infallible;
use std::sync::Arc;
use std::time::Duration;

use tokio::sync::mpsc;
use tokio::time::{Instant, sleep, timeout};

use super::client::{Client, Event, Failure};
use super::credentials::{DeviceCredentials, Login};
use super::leaves::{Leaves, Part, Update};
use super::refusals::{Refusal, find_refusals};
use crate::model::Device;

const MIN_BACK_OFF: Duration = Duration::from_millis(500);
/// A connection that has lasted this long starts the back-off afresh.
const MAX_BACK_OFF: Duration = Duration::from_secs(60);
const MAX_DETAIL_CHARS: usize = 300;

pub enum News {
    NotDialled(String),
    /// A subscription begins, to all parts but these.
    Subscribing(Vec<Refusal>),
    /// The device has sent all that it has.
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
    let doubled = MIN_BACK_OFF.saturating_mul(2u32.saturating_pow(failures));
    doubled
        .min(MAX_BACK_OFF)
        .mul_f64(0.75 + fastrand::f64() / 2.0)
}

/// Every reader of the tree sees a device's words, so they lose any secret and are kept short.
fn for_detail(words: &str, login: &Login) -> String {
    let words = login.without_secrets(words);
    words.chars().take(MAX_DETAIL_CHARS).collect()
}

/// Probes the refused parts in turn, since a card may be plugged in later. Returns the first that
/// the device accepts.
async fn until_accepted(client: &Client<'_>, leaves: &Leaves, refusals: &[Refusal]) -> Part {
    if refusals.is_empty() {
        return std::future::pending().await;
    }
    let mut failures = 0;
    loop {
        for refusal in refusals {
            sleep(back_off(failures)).await;
            let paths = leaves.paths(&[refusal.part]);
            if client.probe(paths).await.is_ok() {
                return refusal.part;
            }
            failures = failures.saturating_add(1);
        }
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
                    News::Lost(for_detail(&why, &login))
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

    /// Keeps one subscription to all that the device accepts. `Err` says how the connection ended.
    async fn listen(&self, login: &Login, leaves: &Leaves) -> Result<Infallible, String> {
        let client = Client::connect(&self.device, login).await?;
        if leaves.parts().is_empty() {
            self.tell(News::Synchronised).await;
            loop {
                sleep(self.device.sample_timeout()).await;
                client.encodings().await?;
            }
        }

        let mut refusals: Vec<Refusal> = Vec::new();
        loop {
            let mut parts = leaves.parts();
            parts.retain(|part| refusals.iter().all(|refusal| refusal.part != *part));
            self.tell(News::Subscribing(refusals.clone())).await;
            let outcome = tokio::select! {
                ended = self.forward(&client, leaves, &parts) => ended.map(|never| match never {}),
                part = until_accepted(&client, leaves, &refusals) => Ok(part),
            };
            match outcome {
                Ok(accepted) => refusals.retain(|refusal| refusal.part != accepted),
                Err(Failure::Lost(why)) => return Err(why),
                Err(Failure::Refused(why)) => {
                    let probe = |group: Vec<Part>| client.probe(leaves.paths(&group));
                    let found = find_refusals(parts.clone(), why.clone(), probe).await?;
                    // Either no single path is the cause, or no path is left to subscribe to.
                    if found.is_empty() || found.len() == parts.len() {
                        return Err(why);
                    }
                    for Refusal { part, why } in found {
                        let why = for_detail(&why, login);
                        refusals.push(Refusal { part, why });
                    }
                }
            }
        }
    }

    /// Subscribes to `parts`, and passes their samples to the collector until that fails.
    async fn forward(
        &self,
        client: &Client<'_>,
        leaves: &Leaves,
        parts: &[Part],
    ) -> Result<Infallible, Failure> {
        let sample_timeout = self.device.sample_timeout();
        let mut events = client.subscribe(leaves.paths(parts)).await?;
        // Until then a dark port may yet turn out to be disabled.
        let mut sync_due = Some(Instant::now() + sample_timeout);
        loop {
            let event = match timeout(sample_timeout, events.receive()).await {
                Ok(event) => event?,
                // A call tells a dead peer from a silent one. Devices limit HTTP/2's own pings.
                Err(_) => {
                    client.encodings().await.map_err(Failure::Lost)?;
                    Event::Other
                }
            };
            let is_synchronised = matches!(event, Event::Synchronised)
                || sync_due.is_some_and(|due| due <= Instant::now());
            if let Event::Notification(notification) = event {
                self.tell(News::Updates(leaves.read(notification))).await;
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
