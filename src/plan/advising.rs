//! Whether an optimized plan has time left to advise on a blocked request.

use std::sync::atomic::{AtomicUsize, Ordering};

use super::optimize::Search;
use super::options::Options;
use crate::import::Faults;

pub struct Advising<'a> {
    options: Options,
    search: Search<'a>,
    left_out: AtomicUsize,
}

impl<'a> Advising<'a> {
    pub fn new(options: Options, search: Search<'a>) -> Self {
        Self {
            options,
            search,
            left_out: AtomicUsize::new(0),
        }
    }

    /// It is asked once for each.
    pub fn takes_one_more(&self) -> bool {
        if self.options.skips_advice {
            return false;
        }
        let is_overdue = self.search.is_overdue();
        self.left_out
            .fetch_add(is_overdue.into(), Ordering::Relaxed);
        !is_overdue
    }

    pub fn finish(self, faults: &Faults) {
        let count = self.left_out.into_inner();
        if count > 0 {
            let cause = format!(
                "no time was left to advise on {count} of the blocked requests; a run with --steps \
                 advises on all"
            );
            faults.note("the plan", cause);
        }
    }
}
