//! A `WhatIf` without a server, as the command line asks it of files.

use tonic::Status;

use super::inquiry::{Bounds, Inquiry};
use crate::model::Effort;
use crate::server::limits::Limits;
use crate::server::proto::v1::{WhatIfRequest, WhatIfResponse};
use crate::store::{Settings, Snapshot, on_all_cores};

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
    let inquiry = Inquiry::begin(snapshot, request, bounds, Effort::UNHURRIED)?;
    let total = inquiry.size();
    let study = |index| inquiry.study(index, Effort::UNHURRIED);
    let studied = on_all_cores(total, study, &mut |done| report(done, total));
    Ok(inquiry.answer(studied.into_iter().collect::<Result<_, _>>()?))
}
