//! A way to stop reading that grows out of bounds.
//!
//! A small configuration can mean much: each path gets a copy of the constraints that it inherits.
//! So the loops that decode and read call [`check_memory`], and whoever runs them may watch.

use std::cell::RefCell;

use super::error::{Error, ErrorKind};

/// `Err` says why the work must stop.
type Watch = Box<dyn FnMut() -> Result<(), String>>;

thread_local! {
    static WATCH: RefCell<Option<Watch>> = const { RefCell::new(None) };
}

/// Ends the watch, also in a panic.
struct Ending;

impl Drop for Ending {
    fn drop(&mut self) {
        WATCH.set(None);
    }
}

/// Runs `work` on this thread, and asks `watch` at each check that it makes.
pub fn watching<T>(
    watch: impl FnMut() -> Result<(), String> + 'static,
    work: impl FnOnce() -> T,
) -> T {
    WATCH.set(Some(Box::new(watch)));
    let _ending = Ending;
    work()
}

/// Always `Ok` where nobody watches, as when a store is loaded.
pub fn check_memory() -> Result<(), Error> {
    let verdict = WATCH.with_borrow_mut(|watch| watch.as_mut().map_or(Ok(()), |watch| watch()));
    verdict.map_err(|why| Error::new(ErrorKind::Limit, why))
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::tree::fixtures::try_tree;

    #[test]
    fn a_watch_stops_only_the_work_that_it_is_given() {
        let decode = || try_tree(&json!({"te": {"tunnels": {"tunnel": [{"name": "t"}]}}}));
        let refusal = watching(|| Err("no more".into()), decode).unwrap_err();
        assert_eq!(refusal.kind, ErrorKind::Limit);
        assert!(decode().is_ok());
    }
}
