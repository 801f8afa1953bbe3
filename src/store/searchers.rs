//! The threads that search what commits have left in the backlog.
//!
//! Each takes the latest snapshot, searches on it, and hands its findings to the writer, which
//! checks them again. A request's own searches get a thread of their own, so that it waits for no
//! other's. All the rest is done by one background thread for each lane.

use std::collections::{BTreeSet, HashMap};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, Once, PoisonError};
use std::time::{Duration, Instant};

use tokio::sync::oneshot;

use super::error::Error;
use super::feed::Feed;
use super::inbox::Outbox;
use super::request::Receipt;
use super::snapshot::{in_milliseconds, now};
use super::transaction::Input;
use crate::control::{Lane, Selection, State, search_backlog};
use crate::network::Name;

const STACK_BYTES: usize = 16 << 20;
/// A hard search can take hundreds of megabytes, so this many requests make one at a time.
const MAX_HARD_SEARCHES: usize = 4;
/// A request stops waiting after this many batches in a row that have settled none of its tunnels,
/// because others keep taking what they find. The background threads then go on with them.
const MAX_FRUITLESS_BATCHES: u32 = 16;
const REST_AFTER_ERROR: Duration = Duration::from_secs(1);

#[derive(Default)]
struct Board {
    /// Rises whenever there may be new work.
    round: u64,
    /// The tunnels whose searches some requests are making themselves, with the number of those.
    claims: HashMap<Name, usize>,
    hard_searches: usize,
}

pub struct Searchers {
    feed: Arc<Feed>,
    outbox: Outbox,
    board: Mutex<Board>,
    changed: Condvar,
    is_stopping: AtomicBool,
}

/// Keeps the background threads off these tunnels for as long as it lives.
pub struct Claim {
    searchers: Arc<Searchers>,
    tunnels: BTreeSet<Name>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut board = self.searchers.board();
        for name in &self.tunnels {
            match board.claims.get_mut(name) {
                Some(count) if *count > 1 => *count -= 1,
                _ => drop(board.claims.remove(name)),
            }
        }
        drop(board);
        self.searchers.announce_work();
    }
}

fn spawn(work: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    let thread = std::thread::Builder::new()
        .name("backlog".into())
        .stack_size(STACK_BYTES);
    thread.spawn(work).map(drop)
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
            board: Mutex::default(),
            changed: Condvar::new(),
            is_stopping: AtomicBool::new(false),
        });
        for lane in [Lane::Ordinary, Lane::Hard] {
            let searchers = searchers.clone();
            spawn(move || searchers.serve_lane(lane))?;
        }
        Ok(searchers)
    }

    fn board(&self) -> MutexGuard<'_, Board> {
        self.board.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn is_stopping(&self) -> bool {
        self.is_stopping.load(Ordering::Relaxed)
    }

    pub fn stop(&self) {
        self.is_stopping.store(true, Ordering::Relaxed);
        self.announce_work();
    }

    pub fn announce_work(&self) {
        self.board().round += 1;
        self.changed.notify_all();
    }

    pub fn claim(self: &Arc<Self>, tunnels: Vec<Name>) -> Option<Claim> {
        if tunnels.is_empty() {
            return None;
        }
        let tunnels: BTreeSet<Name> = tunnels.into_iter().collect();
        let mut board = self.board();
        for name in &tunnels {
            *board.claims.entry(name.clone()).or_default() += 1;
        }
        let searchers = self.clone();
        Some(Claim { searchers, tunnels })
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
            self.is_stopping() || (selection.lane == Lane::Hard && is_edited())
        };
        let search = || {
            search_backlog(
                &snapshot.state,
                selection,
                in_milliseconds(now()),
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
            .submit(Input::Searched(findings?))
            .blocking_recv();
        Some(
            done.unwrap_or_else(|_| Err(Outbox::stopped()))
                .map(|done| done.receipt),
        )
    }

    fn serve_lane(&self, lane: Lane) {
        yield_to_others();
        while !self.is_stopping() {
            let board = self.board();
            let round = board.round;
            let claimed: BTreeSet<Name> = board.claims.keys().cloned().collect();
            drop(board);
            let start = Instant::now();
            let selection = Selection {
                lane,
                is_awaited_only: false,
                has_tunnel: &|name| !claimed.contains(name),
            };
            match self.search(selection) {
                None => drop(
                    self.changed
                        .wait_while(self.board(), |board| board.round == round),
                ),
                Some(Err(error)) => {
                    tracing::debug!(%error, "a deferred search could not be committed");
                    self.rest(REST_AFTER_ERROR);
                }
                // A hopeless search that every change wakes takes no more than half of a core.
                Some(Ok(_)) if lane == Lane::Hard => self.rest(start.elapsed()),
                Some(Ok(_)) => {}
            }
        }
    }

    fn rest(&self, time: Duration) {
        drop(
            self.changed
                .wait_timeout_while(self.board(), time, |_| !self.is_stopping()),
        );
    }

    fn search_hard(&self, selection: Selection<'_>) -> Option<Result<Receipt, Error>> {
        let is_crowded =
            |board: &mut Board| board.hard_searches >= MAX_HARD_SEARCHES && !self.is_stopping();
        let board = self.changed.wait_while(self.board(), is_crowded);
        board.unwrap_or_else(PoisonError::into_inner).hard_searches += 1;
        let outcome = self.search(selection);
        self.board().hard_searches -= 1;
        self.changed.notify_all();
        outcome
    }
}

impl Claim {
    /// Makes the searches. Returns the receipt of the last commit that they have led to.
    pub async fn search(self) -> Option<Receipt> {
        let (reply, answer) = oneshot::channel();
        spawn(move || drop(reply.send(self.search_until_settled()))).ok()?;
        answer.await.ok()?
    }

    fn search_until_settled(&self) -> Option<Receipt> {
        let searchers = &self.searchers;
        let has_tunnel = |name: &Name| self.tunnels.contains(name);
        let selection = |lane: Lane| Selection {
            lane,
            is_awaited_only: true,
            has_tunnel: &has_tunnel,
        };
        let jobs_in = |lane: Lane| searchers.feed.latest().state.backlog_of(selection(lane));
        // A client is waiting, so its ordinary searches run at the usual priority.
        let turned_hard = Once::new();
        let mut last = None;
        let mut fewest = usize::MAX;
        let mut fruitless = 0;
        while fruitless < MAX_FRUITLESS_BATCHES && !searchers.is_stopping() {
            let ordinary = jobs_in(Lane::Ordinary);
            let hard = jobs_in(Lane::Hard);
            // A job that turns out to be hard has come a step further too.
            let left = 2 * ordinary + hard;
            let outcome = match (ordinary, hard) {
                (0, 0) => break,
                (0, _) => {
                    turned_hard.call_once(yield_to_others);
                    searchers.search_hard(selection(Lane::Hard))
                }
                _ => searchers.search(selection(Lane::Ordinary)),
            };
            match outcome {
                Some(Ok(receipt)) => last = Some(receipt),
                Some(Err(_)) => break,
                None => {}
            }
            fruitless = if left < fewest { 0 } else { fruitless + 1 };
            fewest = left;
        }
        last
    }
}
