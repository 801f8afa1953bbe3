//! The threads that search, one for each core. More would only take the cores from reads and
//! writes.
//!
//! They take from one queue, so under load none of them sleeps between two searches.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError, mpsc};

use tokio::sync::oneshot;
use tonic::Status;

use super::status;
use crate::store::{SEARCH_STACK_BYTES, cores};

type Job = Box<dyn FnOnce() + Send>;

pub struct Searchers(mpsc::Sender<Job>);

impl Searchers {
    pub fn start() -> std::io::Result<Self> {
        let (sender, receiver) = mpsc::channel::<Job>();
        let queue = Arc::new(Mutex::new(receiver));
        for _ in 0..cores() {
            let queue = queue.clone();
            std::thread::Builder::new()
                .name("search".into())
                .stack_size(SEARCH_STACK_BYTES)
                .spawn(move || work_off(&queue))?;
        }
        Ok(Self(sender))
    }

    /// `work` can ask whether the caller has gone.
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce(&dyn Fn() -> bool) -> Result<T, Status> + Send + 'static,
    ) -> Result<T, Status> {
        let (reply, answer) = oneshot::channel();
        let _ = self.0.send(Box::new(move || {
            if !reply.is_closed() {
                let result = work(&|| reply.is_closed());
                let _ = reply.send(result);
            }
        }));
        answer
            .await
            .unwrap_or_else(|_| Err(status::internal_error()))
    }
}

fn work_off(queue: &Mutex<mpsc::Receiver<Job>>) {
    loop {
        // The lock is released before the job runs.
        let next = queue.lock().unwrap_or_else(PoisonError::into_inner).recv();
        let Ok(job) = next else { return };
        // A job that panics drops its reply, which its caller sees as an error.
        let _ = catch_unwind(AssertUnwindSafe(job));
    }
}
