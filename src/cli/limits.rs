//! The flags of `serve` that limit what clients may ask for.

use std::time::Duration;

use clap::Args;
use clap::builder::RangedU64ValueParser;

use crate::routing::Budget;
use crate::server::Limits;
use crate::store::Settings;
use crate::tree::JsonLimits;

const MIN_MEMORY_BYTES: u64 = 128 << 20;

fn up_to(max: u64) -> RangedU64ValueParser<usize> {
    RangedU64ValueParser::new().range(1..=max)
}

fn idle_time(text: &str) -> Result<Duration, String> {
    let time = humantime::parse_duration(text).map_err(|error| error.to_string())?;
    if !(Duration::from_secs(1)..=Duration::from_hours(24)).contains(&time) {
        return Err("expected a time from 1s to 24h".into());
    }
    Ok(time)
}

#[derive(Args)]
#[command(next_help_heading = "Limits")]
pub struct LimitFlags {
    /// Of a request, also after gunzip
    #[arg(
        long,
        value_name = "BYTES",
        default_value_t = 64 << 20,
        value_parser = up_to(u32::MAX.into())
    )]
    max_message_size: usize,
    /// Levels of nesting in a value
    #[arg(
        long,
        value_name = "N",
        default_value_t = JsonLimits::default().depth,
        value_parser = up_to(120)
    )]
    max_json_depth: usize,
    /// Entries of one array in a value
    #[arg(
        long,
        value_name = "N",
        default_value_t = JsonLimits::default().list_size,
        value_parser = up_to(u32::MAX.into())
    )]
    max_list_size: usize,
    /// JSON values in a request
    #[arg(
        long,
        value_name = "N",
        default_value_t = Settings::default().max_values,
        value_parser = up_to(u32::MAX.into())
    )]
    max_values: usize,
    /// Elements of a path
    #[arg(long, value_name = "N", default_value_t = 64, value_parser = up_to(1024))]
    max_path_length: usize,
    /// Wildcards in a path
    #[arg(long, value_name = "N", default_value_t = 16, value_parser = up_to(1024))]
    max_wildcards: usize,
    /// Paths in a request
    #[arg(long, value_name = "N", default_value_t = 100_000, value_parser = up_to(u32::MAX.into()))]
    max_paths: usize,
    /// Open Subscribe calls and web views
    #[arg(long, value_name = "N", default_value_t = 4096, value_parser = up_to(1 << 24))]
    max_subscriptions: usize,
    /// Writes that have not been answered. As many reports, and as many searches, may wait too
    #[arg(
        long,
        value_name = "N",
        default_value_t = Settings::default().max_queue,
        value_parser = up_to(1 << 24)
    )]
    max_queue: usize,
    /// Of both listeners together. The limit on open files may lower it
    #[arg(long, value_name = "N", default_value_t = 8192, value_parser = up_to(1 << 24))]
    pub max_connections: usize,
    /// A connection with no call open is closed after this long without a sign of life
    #[arg(long, value_name = "TIME", default_value = "30s", value_parser = idle_time)]
    pub idle_time: Duration,
    /// Requests that would take the process past this are refused [default: the limit of its
    /// container, or else the machine's memory]
    #[arg(
        long,
        value_name = "BYTES",
        value_parser = RangedU64ValueParser::<usize>::new().range(MIN_MEMORY_BYTES..)
    )]
    pub max_memory: Option<usize>,
    /// Of samples and heartbeats
    #[arg(
        long,
        value_name = "TIME",
        default_value = "100ms",
        value_parser = humantime::parse_duration
    )]
    min_sample_interval: Duration,
    /// Of one path search
    #[arg(
        long,
        value_name = "N",
        default_value_t = Budget::DEFAULT_STEPS,
        value_parser = clap::value_parser!(u64).range(1..)
    )]
    max_search_steps: u64,
    /// Of one Compute or Invoke
    #[arg(
        long,
        value_name = "TIME",
        default_value = "30s",
        value_parser = humantime::parse_duration
    )]
    max_compute_time: Duration,
    /// Commits kept for the history extension and for slow subscribers
    #[arg(
        long,
        value_name = "N",
        default_value_t = Settings::default().history,
        value_parser = up_to(1 << 24)
    )]
    pub history: usize,
}

impl LimitFlags {
    pub fn limits(&self) -> Limits {
        Limits {
            max_message_size: self.max_message_size,
            json: JsonLimits {
                depth: self.max_json_depth,
                list_size: self.max_list_size,
            },
            max_values: self.max_values,
            max_queue: self.max_queue,
            max_path_length: self.max_path_length,
            max_wildcards: self.max_wildcards,
            max_paths: self.max_paths,
            max_subscriptions: self.max_subscriptions,
            min_sample_interval: self.min_sample_interval.max(Duration::from_millis(1)),
            max_search_steps: self.max_search_steps,
            max_compute_time: self.max_compute_time,
        }
    }
}
