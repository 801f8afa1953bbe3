//! A `WhatIf` without a server, as the command line asks it of files.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::mpsc;

use tonic::Status;

use super::inquiry::{Bounds, Inquiry};
use crate::model::Effort;
use crate::server::limits::Limits;
use crate::server::proto::v1::{WhatIfRequest, WhatIfResponse};
use crate::server::searchers::{STACK_BYTES, cores};
use crate::store::{Settings, Snapshot};

/// Uses all cores. `report` is told how many single cuts are done, and of how many.
pub fn what_if(
    snapshot: &Snapshot,
    request: WhatIfRequest,
    report: &mut dyn FnMut(usize, usize),
) -> Result<WhatIfResponse, Status> {
    let settings = Settings::default();
    let bounds = Bounds {
        limits: &Limits::of(u32::MAX as usize),
        settings: &settings,
        memory: &settings.memory.reservation(),
    };
    let inquiry = &Inquiry::begin(snapshot, request, bounds, Effort::UNHURRIED)?;

    // Not on rayon's threads: a search waits for tables that those fill.
    let next = &AtomicUsize::new(0);
    let (sender, results) = mpsc::channel();
    let studied = std::thread::scope(|scope| {
        for sender in std::iter::repeat_n(sender, cores()) {
            let work = move || {
                let indexes = std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed));
                for index in indexes.take_while(|index| *index < inquiry.size()) {
                    let _ = sender.send(inquiry.study(index, Effort::UNHURRIED));
                }
            };
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            thread.spawn_scoped(scope, work)?;
        }
        let mut studied = Vec::new();
        for scenario in results {
            studied.push(scenario?);
            report(studied.len(), inquiry.size());
        }
        Ok::<_, Status>(studied)
    })?;
    Ok(inquiry.answer(studied))
}
