//! Running a request on this process's writer, and waiting for all that belongs to it.

use std::sync::Arc;

use tokio::sync::Semaphore;

use super::error::Error;
use super::feed::Feed;
use super::inbox::Outbox;
use super::request::{Receipt, Request};
use super::searchers::Searchers;
use super::settings::Settings;
use super::snapshot::now;
use super::transaction::Input;

#[derive(Clone)]
pub struct Mailbox {
    pub outbox: Outbox,
    pub searchers: Arc<Searchers>,
    feed: Arc<Feed>,
    settings: Settings,
    /// One for each core: operations that search take turns, so that they leave time for the rest.
    turns: Arc<Semaphore>,
}

impl Mailbox {
    pub fn new(
        outbox: Outbox,
        searchers: Arc<Searchers>,
        feed: Arc<Feed>,
        settings: Settings,
    ) -> Self {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        Self {
            outbox,
            searchers,
            feed,
            settings,
            turns: Arc::new(Semaphore::new(cores)),
        }
    }

    /// Returns once the request is durable, and the searches of its own tunnels have been made.
    pub async fn run(&self, request: Request) -> Result<Receipt, Error> {
        let input = self.prepare(request).await?;
        let done = self
            .outbox
            .submit(input)
            .await
            .map_err(|_| Outbox::stopped())??;
        let mut receipt = done.receipt;
        if let Some(claim) = done.claim
            && let Some(last) = self.searchers.search_claimed(claim).await
        {
            receipt.version = last.version;
        }
        Ok(receipt)
    }

    async fn prepare(&self, request: Request) -> Result<Input, Error> {
        let Request::Invoke { name, .. } = &request else {
            return Input::prepare(request, &self.feed.latest(), now(), &self.settings);
        };
        let _turn = if name.ends_with("path-compute") {
            self.turns.acquire().await.ok()
        } else {
            None
        };
        let this = self.clone();
        let prepare = move || Input::prepare(request, &this.feed.latest(), now(), &this.settings);
        let panicked = |_| Error::Storage("an internal error stopped this request".into());
        tokio::task::spawn_blocking(prepare)
            .await
            .map_err(panicked)?
    }
}
