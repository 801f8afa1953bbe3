//! Logs, on the standard error.

use std::io::IsTerminal;

use clap::{Args, ValueEnum};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::layer::SubscriberExt;
use tracing_subscriber::util::SubscriberInitExt;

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
        let filter = Targets::new()
            .with_default(LevelFilter::WARN)
            .with_target("lightpath", self.log_level.parse::<LevelFilter>()?)
            .with_target("audit", LevelFilter::INFO);
        let builder = tracing_subscriber::fmt()
            .with_max_level(LevelFilter::DEBUG)
            .with_writer(std::io::stderr)
            .log_internal_errors(false);
        match self.log_format {
            Format::Text => {
                let text = builder.with_ansi(std::io::stderr().is_terminal());
                text.finish().with(filter).try_init()?;
            }
            Format::Json => {
                let json = builder.json().flatten_event(true);
                json.finish().with(filter).try_init()?;
            }
        }
        Ok(())
    }
}
