//! The open connections of both listeners. One that is silent is closed, and when there are too
//! many, the least useful makes way.

use std::collections::HashMap;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering::Relaxed};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::Waker;
use std::time::{Duration, Instant};

use futures_util::task::AtomicWaker;
use tokio_util::sync::CancellationToken;

/// Beyond the limit, so that the probes get in however many calls are open.
const PLACES_FOR_PROBES: usize = 16;
const MAX_SWEEP_INTERVAL: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, PartialEq)]
pub enum Protocol {
    Grpc,
    Http,
}

/// What one connection has done.
pub struct Activity {
    protocol: Protocol,
    opened: Instant,
    /// In milliseconds since it was opened.
    last_sign_of_life: AtomicU64,
    has_spoken: AtomicBool,
    /// Only calls that were admitted count, so that a stranger cannot hold on to a place.
    has_called: AtomicBool,
    open_calls: AtomicUsize,
    is_closed: AtomicBool,
    task: AtomicWaker,
}

/// Keeps its connection open for as long as it lives.
pub struct OpenCall(Arc<Activity>);

/// A connection's place among the open ones.
pub struct Place {
    connections: Arc<Connections>,
    id: u64,
    pub activity: Arc<Activity>,
}

#[derive(Default)]
struct Open {
    last_id: u64,
    by_id: HashMap<u64, Arc<Activity>>,
}

pub struct Connections {
    pub limit: usize,
    idle_time: Duration,
    open: Mutex<Open>,
}

impl Activity {
    fn new(protocol: Protocol) -> Self {
        Self {
            protocol,
            opened: Instant::now(),
            last_sign_of_life: AtomicU64::new(0),
            has_spoken: AtomicBool::new(false),
            has_called: AtomicBool::new(false),
            open_calls: AtomicUsize::new(0),
            is_closed: AtomicBool::new(false),
            task: AtomicWaker::new(),
        }
    }

    fn note_life(&self) {
        let elapsed = self.opened.elapsed().as_millis() as u64;
        self.last_sign_of_life.store(elapsed, Relaxed);
    }

    /// A gRPC client shows life by its pings, and by its answers to ours.
    pub fn note_read(&self) {
        self.has_spoken.store(true, Relaxed);
        if self.protocol == Protocol::Grpc {
            self.note_life();
        }
    }

    /// An HTTP client shows life by taking a reply, and not by a request that it never finishes.
    pub fn note_written(&self) {
        if self.protocol == Protocol::Http {
            self.note_life();
        }
    }

    pub fn open_call(self: &Arc<Self>) -> OpenCall {
        self.has_called.store(true, Relaxed);
        self.open_calls.fetch_add(1, Relaxed);
        OpenCall(self.clone())
    }

    /// If it is not, `task` is woken when it is.
    pub fn is_closed(&self, task: &Waker) -> bool {
        self.task.register(task);
        self.is_closed.load(Relaxed)
    }

    fn close(&self) {
        self.is_closed.store(true, Relaxed);
        self.task.wake();
    }

    /// `None` while a call is open.
    fn silent_since(&self) -> Option<Instant> {
        let last = Duration::from_millis(self.last_sign_of_life.load(Relaxed));
        (self.open_calls.load(Relaxed) == 0).then(|| self.opened + last)
    }

    /// The least is the first to make way. `None` never does.
    fn worth(&self) -> Option<impl Ord + use<>> {
        let has_called = self.has_called.load(Relaxed);
        let has_spoken = self.has_spoken.load(Relaxed);
        Some((has_called, has_spoken, self.silent_since()?))
    }
}

impl Drop for OpenCall {
    fn drop(&mut self) {
        self.0.note_life();
        self.0.open_calls.fetch_sub(1, Relaxed);
    }
}

impl Drop for Place {
    fn drop(&mut self) {
        self.connections.open().by_id.remove(&self.id);
    }
}

impl Connections {
    pub fn new(limit: usize, idle_time: Duration) -> Arc<Self> {
        Arc::new(Self {
            limit,
            idle_time,
            open: Mutex::default(),
        })
    }

    fn open(&self) -> MutexGuard<'_, Open> {
        self.open.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn count(&self) -> usize {
        self.open().by_id.len()
    }

    /// `None` if there is no place, and every connection has a call open.
    pub fn admit(self: &Arc<Self>, protocol: Protocol) -> Option<Place> {
        let places = match protocol {
            Protocol::Grpc => self.limit,
            Protocol::Http => self.limit + PLACES_FOR_PROBES,
        };
        let mut open = self.open();
        if open.by_id.len() >= places {
            let all = open.by_id.iter();
            let candidates = all.filter_map(|(id, activity)| Some((activity.worth()?, *id)));
            let (_, least) = candidates.min()?;
            open.by_id.remove(&least)?.close();
        }

        open.last_id += 1;
        let id = open.last_id;
        let activity = Arc::new(Activity::new(protocol));
        open.by_id.insert(id, activity.clone());
        Some(Place {
            connections: self.clone(),
            id,
            activity,
        })
    }

    fn close_all(&self, is_to_go: impl Fn(&Activity) -> bool) {
        let open = self.open();
        for activity in open.by_id.values().filter(|activity| is_to_go(activity)) {
            activity.close();
        }
    }

    pub async fn close_silent_ones(self: Arc<Self>, stopping: CancellationToken) {
        let interval = (self.idle_time / 4).min(MAX_SWEEP_INTERVAL);
        let is_long_ago = |since: Instant| since.elapsed() >= self.idle_time;
        while !stopping.is_cancelled() {
            self.close_all(|activity| activity.silent_since().is_some_and(is_long_ago));
            let pause = tokio::time::sleep(interval);
            stopping.run_until_cancelled(pause).await;
        }
        // They would never answer the server's goodbye.
        self.close_all(|activity| !activity.has_spoken.load(Relaxed));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_silent_make_way_first_and_an_open_call_never_does() {
        let connections = Connections::new(3, Duration::MAX);
        let admit = || connections.admit(Protocol::Grpc);
        let is_closed = |place: &Place| place.activity.is_closed(Waker::noop());
        let [calling, pinging, silent] = [(); 3].map(|()| admit().unwrap());
        let _call = calling.activity.open_call();
        pinging.activity.note_read();

        let fourth = admit().unwrap();
        assert_eq!(
            [&calling, &pinging, &silent].map(is_closed),
            [false, false, true]
        );

        let _calls = [&pinging, &fourth].map(|place| place.activity.open_call());
        assert!(admit().is_none());
        assert!(connections.admit(Protocol::Http).is_some());
    }
}
