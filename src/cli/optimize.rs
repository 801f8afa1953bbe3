//! `plan --policy optimize`: its flags, its progress, and what it says of its plan.

use std::time::{Duration, Instant};

use clap::Args;

use super::io::{Outcome, tell};
use super::table::{Table, decimal};
use super::{interrupt, progress};
use crate::plan::{Ending, Report, Search, Stage};

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(5);

#[derive(Args)]
#[group(id = "optimize")]
#[command(next_help_heading = "With --policy optimize")]
pub struct Flags {
    /// How long it may take, in seconds or such as 2m [default: 5, and none with --steps]
    #[arg(long, value_name = "TIME", value_parser = time_limit)]
    time_limit: Option<Duration>,
    /// The first core searches from this seed, and each other from the next [default: 1]
    #[arg(long)]
    seed: Option<u64>,
    /// Search from that one seed for this many steps, which gives the same plan every time
    #[arg(long)]
    steps: Option<u64>,
}

fn time_limit(text: &str) -> Result<Duration, String> {
    let time = match text.parse::<f64>() {
        Ok(seconds) => Duration::try_from_secs_f64(seconds).ok(),
        Err(_) => humantime::parse_duration(text).ok(),
    };
    let time = time.filter(|time| !time.is_zero());
    time.ok_or_else(|| "expected a time above 0, such as 5, 0.5, 90s or 2m".into())
}

fn show_stage(stage: Stage) {
    match stage {
        Stage::Pricing => progress::state("pricing the links"),
        Stage::Annealing { gbps, bound_gbps } => {
            progress::state(&format!(
                "{gbps:.0} Gbit/s served, of at most {bound_gbps:.0}"
            ));
        }
        Stage::Checking => progress::state("checking the plan"),
    }
}

impl Flags {
    pub fn are_given(&self) -> bool {
        self.time_limit.is_some() || self.seed.is_some() || self.steps.is_some()
    }

    /// Its time runs from now, and Ctrl-C ends it.
    pub fn start(&self) -> Outcome<Search<'static>> {
        interrupt::listen()?;
        let by_default = self.steps.is_none().then_some(DEFAULT_TIME_LIMIT);
        Ok(Search {
            seed: self.seed.unwrap_or(1),
            steps: self.steps,
            start: Instant::now(),
            time_limit: self.time_limit.or(by_default),
            may_give_up: self.time_limit.is_none(),
            is_interrupted: &interrupt::has_happened,
            report: &show_stage,
        })
    }
}

/// On the standard error, since it is all that differs when a plan is repeated.
pub fn tell_ending(report: &Report, time: Duration) {
    let why = match report.ending {
        Ending::Optimal if report.years > 1 => "its last year has reached its bound",
        Ending::Optimal => "no plan carries more",
        Ending::NoProgress => "it found nothing better for a long time",
        Ending::Steps => "it made its steps",
        Ending::TimeLimit => "it reached its time limit",
        Ending::Interrupted => "it was interrupted",
    };
    tell(format_args!(
        "note: the search ended after {:.1} s, since {why}",
        time.as_secs_f64()
    ));
}

fn priorities(report: &Report) -> Table {
    let mut table = Table::new(&[">priority", ">offered Gbit/s", ">served", ">upper bound"]);
    for level in &report.priorities {
        table.add([
            &level.priority.to_string(),
            &level.offered_gbps.to_string(),
            &level.served_gbps.to_string(),
            &level.upper_bound_gbps.to_string(),
        ]);
    }
    table
}

fn links(report: &Report) -> Table {
    let mut table = Table::new(&["links that are worth the most", ">Gbit/s per 50 GHz"]);
    for link in &report.links {
        table.add([
            &link.link_ids.join(", "),
            &decimal(Some(link.gbps_per_50_ghz), 1),
        ]);
    }
    table
}

/// It does not end in a line break.
pub fn describe(report: &Report) -> String {
    let Report {
        served_gbps,
        offered_gbps,
        upper_bound_gbps,
        seed,
        ..
    } = report;
    let percent = 100.0 * report.gap;
    let mut text = format!(
        "{served_gbps} of {offered_gbps} Gbit/s served; upper bound {upper_bound_gbps} Gbit/s, gap {percent:.2} %\n"
    );
    if report.years > 1 {
        text += "each year's bound holds beside the routes of the years before; with other routes \
                 there, a plan may carry more\n";
    }
    if !report.priorities.is_empty() {
        text += &format!("\n{}", priorities(report));
    }
    if !report.links.is_empty() {
        text += &format!("\n{}", links(report));
    }
    text + &match report.steps {
        Some(steps) => format!("\nto repeat this plan: --seed {seed} --steps {steps}"),
        None if report.years > 1 => "\nits years have taken different numbers of steps, so this plan cannot be repeated; one with --steps can".into(),
        None => "\nthe time has shaped this plan, so it cannot be repeated and its bound may be loose; one with --steps can".into(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_limit_is_in_seconds_unless_it_has_a_unit() {
        assert_eq!(time_limit("0.5"), Ok(Duration::from_millis(500)));
        assert_eq!(time_limit("2m"), Ok(Duration::from_secs(120)));
        for text in ["0", "-1", "NaN", "inf", "soon", ""] {
            assert!(time_limit(text).is_err(), "{text}");
        }
    }
}
