//! The threads that search what commits have left in the backlog.
//!
//! Each takes the latest snapshot, searches on it, and hands its findings to the writer, which
//! checks them again. A request's own searches get a thread of their own, so that it waits for no
//! other's. All the rest is done by one background thread for each lane.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Once};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;
use tokio_util::sync::CancellationToken;

use super::board::{Board, Claim};
use super::error::Error;
use super::feed::Feed;
use super::inbox::Outbox;
use super::input::Input;
use super::request::Receipt;
use crate::control::{Lane, Selection, State, search_backlog};
use crate::network::Name;

pub const STACK_BYTES: usize = 16 << 20;

/// A request stops waiting after this many batches in a row that have settled none of its tunnels,
/// because others keep taking what they find. The background threads then go on with them.
const MAX_FRUITLESS_BATCHES: u32 = 16;
const REST_AFTER_ERROR: Duration = Duration::from_secs(1);

pub struct Searchers {
    feed: Arc<Feed>,
    outbox: Outbox,
    board: Arc<Board>,
}

fn spawn(work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    let thread = std::thread::Builder::new()
        .name("backlog".into())
        .stack_size(STACK_BYTES);
    thread.spawn(work)?;
    Ok(())
}

/// Lets the writer and the readers have the cores first, for the rest of this thread's life.
fn yield_to_others() {
    // Only on Linux is the priority that of the thread, and not of the whole process.
    #[cfg(target_os = "linux")]
    let _ = rustix::process::nice(10);
}

impl Searchers {
    pub fn start(feed: Arc<Feed>, outbox: Outbox) -> std::io::Result<Arc<Self>> {
        let searchers = Arc::new(Self {
            feed,
            outbox,
            board: Arc::default(),
        });
        for lane in [Lane::Ordinary, Lane::Hard] {
            let searchers = searchers.clone();
            spawn(move || searchers.serve_lane(lane))?;
        }
        Ok(searchers)
    }

    pub fn stop(&self) {
        self.board.stop();
    }

    pub fn board(&self) -> Arc<Board> {
        self.board.clone()
    }

    /// Searches one batch and has it committed. `None` if the selection has no job.
    fn search(&self, selection: Selection<'_>) -> Option<Result<Receipt, Error>> {
        let snapshot = self.feed.latest();
        let spec_of = |state: &State, name: &Name| {
            state
                .tunnels
                .get(name)
                .map(|tunnel| Arc::as_ptr(&tunnel.spec))
        };
        let is_unwanted = |first: &Name| {
            let is_edited =
                || spec_of(&self.feed.latest().state, first) != spec_of(&snapshot.state, first);
            self.board.is_stopping() || (selection.lane == Lane::Hard && is_edited())
        };
        let search = || {
            search_backlog(
                &snapshot.state,
                selection,
                snapshot.time_now(),
                &is_unwanted,
            )
        };
        let Ok(findings) = catch_unwind(AssertUnwindSafe(search)) else {
            return Some(Err(Error::Storage(
                "an internal error stopped a search".into(),
            )));
        };
        let done = self
            .outbox
            .submit(Input::Searched(findings?), None)
            .blocking_recv();
        Some(
            done.unwrap_or_else(|_| Err(Outbox::stopped()))
                .map(|done| done.receipt),
        )
    }

    fn serve_lane(&self, lane: Lane) {
        yield_to_others();
        while !self.board.is_stopping() {
            let glance = self.board.glance();
            let start = Instant::now();
            let selection = Selection {
                lane,
                is_awaited_only: false,
                has_tunnel: &|name| !glance.claimed.contains(name),
            };
            match self.search(selection) {
                None => self.board.wait_for_work(&glance),
                Some(Err(error)) => {
                    tracing::debug!(%error, "a deferred search could not be committed");
                    self.board.rest(REST_AFTER_ERROR);
                }
                // A hopeless search that every change wakes takes no more than half of a core.
                Some(Ok(_)) if lane == Lane::Hard => self.board.rest(start.elapsed()),
                Some(Ok(_)) => {}
            }
        }
    }

    /// Makes the searches of a request. Returns the receipt of the last commit that they lead to.
    /// Once the caller has gone, the rest is left to the background threads.
    pub async fn search_claimed(
        self: &Arc<Self>,
        claim: Claim,
        caller: CancellationToken,
    ) -> Option<Receipt> {
        let (reply, answer) = oneshot::channel();
        let searchers = self.clone();
        let search = move || {
            let _ = reply.send(searchers.search_until_settled(&claim, &caller));
        };
        spawn(search).ok()?;
        answer.await.ok()?
    }

    fn search_until_settled(&self, claim: &Claim, caller: &CancellationToken) -> Option<Receipt> {
        let has_tunnel = |name: &Name| claim.tunnels.contains(name);
        let selection = |lane: Lane| Selection {
            lane,
            is_awaited_only: true,
            has_tunnel: &has_tunnel,
        };
        let jobs_in = |lane: Lane| self.feed.latest().state.backlog_of(selection(lane));

        // A client is waiting, so its ordinary searches run at the usual priority.
        let turned_hard = Once::new();
        let mut last = None;
        let mut fewest = usize::MAX;
        let mut fruitless = 0;
        let is_wanted = || !self.board.is_stopping() && !caller.is_cancelled();
        while fruitless < MAX_FRUITLESS_BATCHES && is_wanted() {
            let ordinary = jobs_in(Lane::Ordinary);
            let hard = jobs_in(Lane::Hard);
            let outcome = if ordinary > 0 {
                self.search(selection(Lane::Ordinary))
            } else if hard > 0 {
                turned_hard.call_once(yield_to_others);
                self.board
                    .in_turn(|| is_wanted().then(|| self.search(selection(Lane::Hard)))?)
            } else {
                break;
            };
            match outcome {
                Some(Ok(receipt)) => last = Some(receipt),
                Some(Err(_)) => break,
                None => {}
            }
            // A job that turns out to be hard has come a step further too.
            let left = 2 * ordinary + hard;
            fruitless = if left < fewest { 0 } else { fruitless + 1 };
            fewest = left;
        }
        last
    }
}
