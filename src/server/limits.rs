//! What one client may ask of the server.

use std::fmt::Display;
use std::time::Duration;

use tonic::Status;

use crate::tree::JsonLimits;

/// Each is named as its flag is.
#[derive(Clone, Debug)]
pub struct Limits {
    pub max_message_size: usize,
    pub json: JsonLimits,
    pub max_values: usize,
    pub max_path_length: usize,
    pub max_wildcards: usize,
    pub max_paths: usize,
    pub max_subscriptions: usize,
    pub max_queue: usize,
    pub min_sample_interval: Duration,
    pub max_search_steps: u64,
    pub max_compute_time: Duration,
}

/// The error for a request that is past a limit.
pub fn passed(name: &str, limit: impl Display) -> Status {
    Status::resource_exhausted(format!("past the limit {name} of {limit}"))
}

impl Limits {
    /// Each count is limited to `count`, and nothing else is.
    pub fn of(count: usize) -> Self {
        Self {
            max_message_size: usize::MAX,
            json: JsonLimits::default(),
            max_values: usize::MAX,
            max_path_length: count,
            max_wildcards: count,
            max_paths: count,
            max_subscriptions: count,
            max_queue: count,
            min_sample_interval: Duration::ZERO,
            max_search_steps: u64::MAX,
            max_compute_time: Duration::MAX,
        }
    }
}
