//! What a search on a copy of the state has found.

use std::collections::BTreeMap;

use super::query::{Answer, Query};
use crate::control::agenda::JobKey;
use crate::control::tunnel::Network;
use crate::network::Name;
use crate::routing::Footprint;

/// The answer to one query.
pub struct Finding {
    pub query: Query,
    pub answer: Answer,
    pub footprint: Footprint,
    pub steps: u64,
    /// The network as it was when the query was answered.
    pub basis: Network,
}

/// All that one batch has found. It decides nothing until `Event::Searched` takes it up.
#[derive(Default)]
pub struct Findings {
    jobs: Vec<JobKey>,
    /// They needed more steps than their lane allows.
    hard_jobs: Vec<JobKey>,
    by_tunnel: BTreeMap<Name, Vec<Finding>>,
}

impl Findings {
    pub(in crate::control) fn jobs(&self) -> &[JobKey] {
        &self.jobs
    }

    pub(in crate::control) fn take_hard_jobs(&mut self) -> Vec<JobKey> {
        std::mem::take(&mut self.hard_jobs)
    }

    pub(super) fn note_job(&mut self, key: &JobKey) {
        self.jobs.push(key.clone());
    }

    pub(super) fn note_hard_job(&mut self, key: &JobKey) {
        self.jobs.retain(|known| known != key);
        self.hard_jobs.push(key.clone());
    }

    pub(super) fn add(&mut self, tunnel: &Name, finding: Finding) {
        self.by_tunnel
            .entry(tunnel.clone())
            .or_default()
            .push(finding);
    }

    pub(super) fn take(&mut self, tunnel: &Name, query: &Query) -> Option<Finding> {
        let findings = self.by_tunnel.get_mut(tunnel)?;
        let at = findings
            .iter()
            .position(|finding| finding.query == *query)?;
        Some(findings.remove(at))
    }
}
