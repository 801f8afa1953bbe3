//! A value that is read from files, and read again when they change.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::SystemTime;

type Stamps = Vec<Option<(SystemTime, u64)>>;

pub struct Reloading<T> {
    paths: Vec<PathBuf>,
    load: Box<dyn Fn() -> Result<T, String> + Send + Sync>,
    loaded: Mutex<(Stamps, Arc<T>)>,
}

fn stamps(paths: &[PathBuf]) -> Stamps {
    paths
        .iter()
        .map(|path| {
            path.metadata()
                .ok()
                .and_then(|metadata| Some((metadata.modified().ok()?, metadata.len())))
        })
        .collect()
}

impl<T> Reloading<T> {
    pub fn new(
        paths: Vec<PathBuf>,
        load: impl Fn() -> Result<T, String> + Send + Sync + 'static,
    ) -> Result<Self, String> {
        Ok(Self {
            loaded: Mutex::new((stamps(&paths), Arc::new(load()?))),
            paths,
            load: Box::new(load),
        })
    }

    /// Looks at the files on every use, so a change holds from the next call. Files that cannot
    /// be used, as in the middle of a rotation, leave the last good value in place.
    pub fn current(&self) -> Arc<T> {
        let now = stamps(&self.paths);
        let mut loaded = self.loaded.lock().unwrap_or_else(PoisonError::into_inner);
        if loaded.0 != now {
            loaded.0 = now;
            match (self.load)() {
                Ok(value) => {
                    loaded.1 = Arc::new(value);
                    tracing::info!(files = ?self.paths, "reloaded");
                }
                Err(error) => {
                    tracing::error!(?error, "not reloaded; the last good version stays in use")
                }
            }
        }
        loaded.1.clone()
    }
}
