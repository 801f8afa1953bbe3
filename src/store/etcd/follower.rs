//! Keeping this replica's snapshot in step with the log, and knowing whether it is.

use std::convert::Infallible;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use etcd_client::WatchOptions;
use tokio::sync::watch;

use super::cluster::Cluster;
use super::lease;
use super::log::{self, Head, Position};
use crate::store::backend::Extent;
use crate::store::error::Error;
use crate::store::feed::Feed;
use crate::store::inbox::Outbox;
use crate::store::records::Record;

pub const RETRY: Duration = Duration::from_millis(500);

struct Contact {
    /// When the snapshot was last known to be up to date.
    last: Option<Instant>,
    /// What has gone wrong since.
    trouble: Option<Error>,
}

/// The snapshot has exactly the commits of one history of the log, up to `applied`.
pub struct Follower {
    cluster: Arc<Cluster>,
    outbox: Outbox,
    feed: Arc<Feed>,
    /// Only the writer's thread changes it.
    pub applied: watch::Sender<Position>,
    contact: Mutex<Contact>,
    lease_seconds: AtomicU64,
}

/// Whether etcd lacks commits that a replica had before it read `head`.
fn has_gone_back(head: Head, known: Position) -> bool {
    head.commit <= known.commit && head.position() != known
}

impl Follower {
    pub fn new(cluster: Arc<Cluster>, outbox: Outbox, feed: Arc<Feed>) -> Self {
        let trouble = Error::Unavailable("the store is not loaded yet".into());
        Self {
            lease_seconds: lease::time_asked(&cluster).as_secs().into(),
            cluster,
            outbox,
            feed,
            applied: watch::Sender::default(),
            contact: Mutex::new(Contact {
                last: None,
                trouble: Some(trouble),
            }),
        }
    }

    pub fn lease_time(&self) -> Duration {
        Duration::from_secs(self.lease_seconds.load(Ordering::Relaxed))
    }

    pub fn note_lease_time(&self, time: Duration) {
        let seconds = time.as_secs();
        if self.lease_seconds.swap(seconds, Ordering::Relaxed) != seconds {
            tracing::warn!(
                seconds,
                "etcd grants another lease than --etcd-lease asks for"
            );
        }
    }

    fn contact(&self) -> MutexGuard<'_, Contact> {
        self.contact.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn note_up_to_date(&self, as_of: Instant) {
        let mut contact = self.contact();
        contact.last = contact.last.max(Some(as_of));
        contact.trouble = None;
    }

    fn note_trouble(&self, error: &Error) {
        let mut contact = self.contact();
        if contact.trouble.as_ref() != Some(error) {
            tracing::warn!(%error, "this replica cannot follow etcd");
        }
        contact.trouble = Some(error.clone());
    }

    /// A replica is ready for one lease after it was last up to date.
    pub fn readiness(&self) -> Result<(), Error> {
        let contact = self.contact();
        let is_recent = |last: Instant| last.elapsed() < self.lease_time();
        if contact.last.is_some_and(is_recent) {
            return Ok(());
        }
        let cut_off = || Error::Unavailable("this replica is cut off from etcd".into());
        Err(contact.trouble.clone().unwrap_or_else(cut_off))
    }

    fn position(&self) -> Position {
        *self.applied.borrow()
    }

    /// Waits until the snapshot has all that etcd had when this was called, and nothing that etcd
    /// had lost by then.
    pub async fn catch_up(&self) -> Result<(), Error> {
        let late = |_| {
            let why = "this replica is far behind etcd";
            let otherwise = || Error::Unavailable(why.into());
            self.readiness().err().unwrap_or_else(otherwise)
        };
        let wait = tokio::time::timeout(2 * self.lease_time(), self.until_caught_up());
        wait.await.map_err(late)?
    }

    async fn until_caught_up(&self) -> Result<(), Error> {
        let mut applied = self.applied.subscribe();
        loop {
            let known = *applied.borrow_and_update();
            let head = Head::read(&self.cluster).await?;
            if has_gone_back(head, known) {
                let _ = applied.changed().await;
                continue;
            }
            let has_moved = |own: &Position| own.commit >= head.commit || own.commit < known.commit;
            let reached = applied.wait_for(has_moved).await.map(|own| *own);
            if reached.is_ok_and(|own| own.includes(head.position())) {
                // The leader publishes a commit a little after it has written it.
                let mut versions = self.feed.versions();
                let _ = versions.wait_for(|own| *own >= head.version).await;
                return Ok(());
            }
        }
    }

    /// For the leader, which has all that it has written, unless etcd has been restored.
    pub async fn check_nothing_is_lost(&self) -> Result<(), Error> {
        let asked = Instant::now();
        let known = self.position();
        if has_gone_back(Head::read(&self.cluster).await?, known) {
            let why = "etcd has lost commits that this leader has written";
            return Err(Error::Unavailable(why.into()));
        }
        self.note_up_to_date(asked);
        Ok(())
    }

    /// Applies the commits that are missing.
    pub async fn follow(&self) -> Result<Head, Error> {
        let asked = Instant::now();
        let outcome = self.follow_to_head().await;
        match &outcome {
            Ok(_) => self.note_up_to_date(asked),
            Err(error) => self.note_trouble(error),
        }
        outcome
    }

    async fn follow_to_head(&self) -> Result<Head, Error> {
        let known = self.position();
        let head = Head::read(&self.cluster).await?;
        if has_gone_back(head, known) {
            return self.load_whole(head).await;
        }
        while self.position().commit < head.commit {
            let from = self.position();
            let next = match from.commit {
                // A replica that starts is better served by the checkpoint.
                0 if head.commit > 1 => None,
                _ => log::read_next(&self.cluster, from).await?,
            };
            let Some((records, to)) = next else {
                return self.load_whole(head).await;
            };
            self.adopt(records, Extent::Changes, from, to).await?;
        }
        Ok(head)
    }

    /// For a replica that has nothing, is too far behind, or has another history than etcd.
    async fn load_whole(&self, head: Head) -> Result<Head, Error> {
        let from = self.position();
        let records = log::read_whole(&self.cluster, head).await?;
        if from.commit > 0 && (from.commit >= head.checkpoint || has_gone_back(head, from)) {
            tracing::error!(
                version = self.feed.latest().meta.version,
                version_in_etcd = head.version,
                "etcd has lost commits, as after a restore; this replica takes what etcd has"
            );
        }
        self.adopt(records, Extent::Whole, from, head.position())
            .await?;
        if self.position() != head.position() {
            return Err(Error::Unavailable("a write has overtaken the load".into()));
        }
        Ok(head)
    }

    /// Does nothing if the snapshot is no longer at `from`.
    async fn adopt(
        &self,
        records: Vec<Record>,
        extent: Extent,
        from: Position,
        to: Position,
    ) -> Result<(), Error> {
        let applied = self.applied.clone();
        let last_contact = self.contact().last.filter(|_| extent == Extent::Changes);
        let margin = self.lease_time();
        let adopted = self.outbox.control(move |writer| {
            if *applied.borrow() != from {
                return Ok(());
            }
            writer.adopt(&records, extent)?;
            // The commit was not there at the last contact, though it may have been under way.
            if let Some(last) = last_contact {
                writer.follow_clock(last.elapsed() + margin);
            }
            applied.send_replace(to);
            Ok(())
        });
        adopted.await
    }

    /// Follows the head until the leader changes, the watch breaks or it is time to look again.
    pub async fn watch(&self, revision: i64) -> Result<(), Error> {
        // No other key lies between these two.
        let head = self.cluster.key("head");
        let leader = self.cluster.key("leader");
        let options = WatchOptions::new()
            .with_range(format!("{leader}\0"))
            .with_start_revision(revision + 1);
        let until = tokio::time::Instant::now() + self.lease_time() / 4;
        let mut stream = self.cluster.watch(&head, options).await?;

        while let Ok(Ok(Some(response))) = tokio::time::timeout_at(until, stream.message()).await {
            let mut changed = response.events().iter().filter_map(|event| event.kv());
            if response.canceled() || changed.any(|stored| stored.key() == leader.as_bytes()) {
                break;
            }
            if !response.events().is_empty() {
                self.follow().await?;
            }
        }
        Ok(())
    }

    /// For as long as it is polled. It writes nothing to etcd.
    pub async fn keep_following(&self) -> Infallible {
        loop {
            let round = async {
                let revision = self.cluster.leader().await?.revision;
                self.follow().await?;
                self.watch(revision).await
            };
            if let Err(error) = round.await {
                self.note_trouble(&error);
                tokio::time::sleep(RETRY).await;
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_head_has_gone_back_if_it_is_earlier_or_is_another_commit_of_the_same_number() {
        let known = Position {
            commit: 100,
            epoch: 7,
        };
        let is_back = |commit, epoch| {
            let head = Head {
                commit,
                epoch,
                ..Head::default()
            };
            has_gone_back(head, known)
        };
        assert!(is_back(95, 7) && is_back(100, 8) && is_back(0, 0));
        assert!(!is_back(100, 7) && !is_back(101, 8));
    }
}
