//! Running a request on this process's writer, and waiting for all that belongs to it.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio_util::sync::CancellationToken;

use super::clock::now;
use super::error::Error;
use super::feed::Feed;
use super::inbox::Outbox;
use super::input::Input;
use super::memory::Reservation;
use super::request::{Receipt, Request};
use super::searchers::Searchers;
use super::settings::Settings;

/// A Set up to this size is cheaper for the writer to decode than to hand to another thread.
const SMALL_SET_BYTES: usize = 32 << 10;

#[derive(Clone)]
pub struct Mailbox {
    pub outbox: Outbox,
    pub searchers: Arc<Searchers>,
    feed: Arc<Feed>,
    settings: Settings,
    /// One for each core: operations that search take turns, so that they leave time for the rest.
    turns: Arc<Semaphore>,
    places: Arc<Semaphore>,
    /// Apart from the others, so that a flood of Sets keeps no report out.
    places_of_reports: Arc<Semaphore>,
}

/// What a request holds until it is answered.
pub struct Ticket {
    /// Cancelled when the caller has gone.
    pub caller: CancellationToken,
    pub memory: Reservation,
    _place: OwnedSemaphorePermit,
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
            turns: Arc::new(Semaphore::new(cores)),
            places: Arc::new(Semaphore::new(settings.max_queue)),
            places_of_reports: Arc::new(Semaphore::new(settings.max_queue)),
            settings,
        }
    }

    /// Refuses at once what there is no room for.
    pub fn admit(&self, request: &Request, caller: CancellationToken) -> Result<Ticket, Error> {
        let places = if request.is_report() {
            &self.places_of_reports
        } else {
            &self.places
        };
        let place = places.clone().try_acquire_owned().map_err(|_| {
            let limit = self.settings.max_queue;
            Error::Limit(format!("past the limit max-queue of {limit}; try again"))
        })?;
        let memory = self.settings.memory.reservation();
        memory.grow(request.bytes())?;
        Ok(Ticket {
            caller,
            memory,
            _place: place,
        })
    }

    /// Returns once the request is durable, and the searches of its own tunnels have been made.
    pub async fn run(&self, request: Request, ticket: Ticket) -> Result<Receipt, Error> {
        let (input, ticket) = self.prepare(request, ticket).await?;
        let answer = self.outbox.submit(input, Some(ticket.caller.clone()));
        let done = answer.await.map_err(|_| Outbox::stopped())??;
        ticket.memory.shrink_to(0);

        let mut receipt = done.receipt;
        if let Some(claim) = done.claim
            && let Some(last) = self.searchers.search_claimed(claim, ticket.caller).await
        {
            receipt.version = last.version;
        }
        Ok(receipt)
    }

    /// Does what need not be done on the writer.
    async fn prepare(&self, request: Request, ticket: Ticket) -> Result<(Input, Ticket), Error> {
        let bytes = request.bytes();
        let is_small = bytes <= SMALL_SET_BYTES;
        let counted = is_small
            .then(|| request.check_values(&self.settings))
            .transpose()?;
        let _turn = match request {
            Request::Report(reports) => return Ok((Input::Report(reports), ticket)),
            Request::Set(set) if is_small => return Ok((Input::Set(set), ticket)),
            Request::Invoke { ref name, .. } if name.ends_with("path-compute") => {
                let turn = ticket.caller.run_until_cancelled(self.turns.acquire());
                Some(turn.await.ok_or(Error::Abandoned)?)
            }
            _ => None,
        };

        let this = self.clone();
        let decode = move || {
            let values = counted.map_or_else(|| request.check_values(&this.settings), Ok)?;
            ticket.memory.grow_to_decode(bytes, values)?;
            let prepare = || Input::prepare(request, &this.feed.latest(), now(), &this.settings);
            let input = this.settings.memory.watch(prepare)?;
            Ok((input, ticket))
        };
        let panicked = |_| Error::Storage("an internal error stopped this request".into());
        tokio::task::spawn_blocking(decode)
            .await
            .map_err(panicked)?
    }
}

impl Request {
    /// Returns how many values it has, if that is within the limit.
    pub(super) fn check_values(&self, settings: &Settings) -> Result<usize, Error> {
        let limit = match self {
            // Any store that there is memory for can be restored.
            Self::Restore { .. } => usize::MAX,
            _ => settings.max_values,
        };
        check_value_count(self.count_values(), limit)
    }
}

/// Returns the count if it is within the limit.
pub fn check_value_count(count: usize, limit: usize) -> Result<usize, Error> {
    if count > limit {
        return Err(Error::Limit(format!(
            "past the limit max-values of {limit}"
        )));
    }
    Ok(count)
}
