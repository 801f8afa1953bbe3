//! Logs, on the standard error.

use std::io::IsTerminal;

use clap::{Args, ValueEnum};
use tracing_subscriber::EnvFilter;

use super::io::Outcome;

#[derive(Clone, Copy, ValueEnum)]
enum Format {
    Text,
    Json,
}

#[derive(Args)]
#[command(next_help_heading = "Logs")]
pub struct LogFlags {
    /// One line an event, either way
    #[arg(long, value_name = "FORMAT", default_value = "text")]
    log_format: Format,
    /// Of Lightpath's own events. The audit log is always on
    #[arg(
        long,
        value_name = "LEVEL",
        default_value = "info",
        value_parser = ["error", "warn", "info", "debug"]
    )]
    log_level: String,
}

impl LogFlags {
    /// Libraries stay at `warn`, since their debug output has the headers, and so the secrets.
    pub fn start(&self) -> Outcome {
        let filter = EnvFilter::try_new(format!("warn,lightpath={},audit=info", self.log_level))?;
        let builder = tracing_subscriber::fmt()
            .with_env_filter(filter)
            .with_writer(std::io::stderr)
            .log_internal_errors(false);
        let started = match self.log_format {
            Format::Text => builder
                .with_ansi(std::io::stderr().is_terminal())
                .try_init(),
            Format::Json => builder.json().flatten_event(true).try_init(),
        };
        Ok(started.map_err(|error| error.to_string())?)
    }
}
