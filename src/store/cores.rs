//! Independent searches on all cores, for a command that has them to itself.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;

/// Of each thread that searches.
pub const SEARCH_STACK_BYTES: usize = 16 << 20;

pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, usize::from)
}

/// The results of `work` for each index below `count`, in order. `report` is told how many are done.
///
/// These are not rayon's threads, since a search waits for tables that those fill.
pub fn on_all_cores<T: Send>(
    count: usize,
    work: impl Fn(usize) -> T + Sync,
    report: &mut dyn FnMut(usize),
) -> Vec<T> {
    let next = AtomicUsize::new(0);
    let take_one = || {
        let index = next.fetch_add(1, Ordering::Relaxed);
        (index < count).then(|| (index, work(index)))
    };

    let mut results = Vec::with_capacity(count);
    let (sender, finished) = mpsc::channel();
    std::thread::scope(|scope| {
        for sender in std::iter::repeat_n(sender, cores().min(count)) {
            let take_all = move || {
                for result in std::iter::from_fn(take_one) {
                    let _ = sender.send(result);
                }
            };
            let thread = std::thread::Builder::new().stack_size(SEARCH_STACK_BYTES);
            // If no thread can be started, this one does the work below.
            let _ = thread.spawn_scoped(scope, take_all);
        }
        for result in finished.into_iter().chain(std::iter::from_fn(take_one)) {
            results.push(result);
            report(results.len());
        }
    });
    results.sort_by_key(|(index, _)| *index);
    results.into_iter().map(|(_, result)| result).collect()
}

/// Runs `aside` on a thread of its own, while this one runs `main`.
pub fn side_by_side<A: Send, M>(aside: impl Fn() -> A + Sync, main: impl FnOnce() -> M) -> (A, M) {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(SEARCH_STACK_BYTES);
        let running = thread.spawn_scoped(scope, &aside);
        let of_main = main();
        match running.map(|running| running.join()) {
            Ok(Ok(of_aside)) => (of_aside, of_main),
            Ok(Err(panic)) => std::panic::resume_unwind(panic),
            Err(_) => (aside(), of_main),
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_index_is_worked_on_once_and_the_results_are_in_order() {
        for count in [0, 1, 100] {
            let mut reports = Vec::new();
            let squares =
                on_all_cores(count, |index| index * index, &mut |done| reports.push(done));
            assert!(
                squares
                    .into_iter()
                    .eq((0..count).map(|index| index * index))
            );
            assert!(reports.into_iter().eq(1..=count));
        }
    }
}
