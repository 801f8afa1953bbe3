//! A value that is read from files, and read again when they change.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

/// What tells that a file has changed.
#[derive(PartialEq)]
struct Stamp {
    modified: SystemTime,
    bytes: u64,
}

struct Loaded<T> {
    /// `None` for a file that is not there.
    stamps: Vec<Option<Stamp>>,
    value: Arc<T>,
}

pub struct Reloading<T> {
    paths: Vec<PathBuf>,
    load: Box<dyn Fn() -> Result<T, String> + Send + Sync>,
    loaded: Mutex<Loaded<T>>,
}

fn stamps(paths: &[PathBuf]) -> Vec<Option<Stamp>> {
    let stamp = |path: &PathBuf| {
        let metadata = path.metadata().ok()?;
        Some(Stamp {
            modified: metadata.modified().ok()?,
            bytes: metadata.len(),
        })
    };
    paths.iter().map(stamp).collect()
}

impl<T> Reloading<T> {
    pub fn new(
        paths: Vec<PathBuf>,
        load: impl Fn() -> Result<T, String> + Send + Sync + 'static,
    ) -> Result<Self, String> {
        let loaded = Loaded {
            stamps: stamps(&paths),
            value: Arc::new(load()?),
        };
        Ok(Self {
            loaded: Mutex::new(loaded),
            paths,
            load: Box::new(load),
        })
    }

    /// Looks at the files on every use, so a change holds from the next call. Files that cannot
    /// be used, as in the middle of a rotation, leave the last good value in place.
    pub fn current(&self) -> Arc<T> {
        let now = stamps(&self.paths);
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if loaded.stamps != now {
            loaded.stamps = now;
            match (self.load)() {
                Ok(value) => {
                    loaded.value = Arc::new(value);
                    tracing::info!(files = ?self.paths, "reloaded");
                }
                Err(error) => {
                    tracing::error!(?error, "not reloaded; the last good version stays in use")
                }
            }
        }
        loaded.value.clone()
    }
}
