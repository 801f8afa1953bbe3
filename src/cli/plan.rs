//! `lightpath plan`.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};

use super::study::{self, LibraryFlags};
use super::table::{Table, decimal, printable, slots};
use super::{Outcome, plan_files, print, tell, write_file};
use crate::import::Study;
use crate::model::Preference;
use crate::plan::{self, Options, Plan};

#[derive(Clone, Copy, ValueEnum)]
pub enum Policy {
    /// The lowest TE metric, which for an imported network is length
    Shortest,
    /// The fewest links
    Hops,
    /// The lowest delay
    Delay,
    /// Leave the most room for later requests
    SaveCapacity,
}

#[derive(Args)]
pub struct Flags {
    /// GNPy JSON, xls or xlsx; or RFC 7951 JSON or YAML
    network: PathBuf,
    /// GNPy JSON, xls, xlsx or CSV; or RFC 7951 tunnels [default: NETWORK, if it holds them too]
    services: Option<PathBuf>,
    /// Write the results to a .json or a .csv file, or as JSON to `-`
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// Write the served requests as tunnels, ready for `gnmic set`
    #[arg(long, value_name = "FILE")]
    tunnels: Option<PathBuf>,
    /// How routes and slots are chosen
    #[arg(long, default_value = "shortest")]
    policy: Policy,
    /// Take every request as bidirectional
    #[arg(long)]
    bidir: bool,
    /// List the GSNR of every channel of the comb in the JSON
    #[arg(long)]
    channels: bool,
    #[command(flatten)]
    library: LibraryFlags,
}

pub fn run(flags: Flags) -> Outcome {
    let preference = [
        Preference::TeMetric,
        Preference::Hops,
        Preference::Delay,
        Preference::SaveCapacity,
    ][flags.policy as usize];
    let (services, sources) = (
        flags.services.unwrap_or_else(|| flags.network.clone()),
        flags.library.sources(flags.network),
    );
    let outputs = || flags.output.iter().chain(&flags.tunnels);
    let inputs = [&sources.network, &services]
        .into_iter()
        .chain(&sources.equipment)
        .filter_map(|input| input.canonicalize().ok())
        .collect::<Vec<_>>();
    if let Some(clash) = outputs().find(|output| {
        output
            .canonicalize()
            .is_ok_and(|output| inputs.contains(&output))
    }) {
        return Err(format!("{} is an input, and would be overwritten", clash.display()).into());
    }
    let options = Options {
        bidirectional: flags.bidir,
        preference,
        lists_channels: flags.channels,
    };
    let plan = study::checked(|faults| {
        let (study, demands) = (
            study::read(&sources, faults),
            Study::demands(&services, faults),
        );
        plan::plan(study?, demands?, options, faults, &mut progress_meter())
    })?;
    if let Some(path) = &flags.output {
        let is_csv = path
            .extension()
            .is_some_and(|extension| extension.eq_ignore_ascii_case("csv"));
        write_file(
            path,
            &if is_csv {
                plan_files::csv(&plan)?
            } else {
                plan_files::json(&plan)?
            },
        )?;
    }
    if let Some(path) = &flags.tunnels {
        write_file(path, &study::as_json(&plan.as_tunnels()?))?;
    }
    match outputs().any(|path| path.as_os_str() == "-") {
        true => tell(summary(&plan)),
        false => print(format!(
            "{}\n{}{}\n",
            table(&plan),
            remarks(&plan),
            summary(&plan)
        ))?,
    }
    Ok(())
}

/// Silent on a short run. On a terminal it rewrites one line.
fn progress_meter() -> impl FnMut(plan::Progress) {
    let (is_terminal, mut last, mut has_spoken) =
        (std::io::stderr().is_terminal(), Instant::now(), false);
    move |plan::Progress { done, total }| {
        if last.elapsed() >= Duration::from_secs(1) || (has_spoken && done == total) {
            tell(format_args!(
                "{}{done} of {total} requests done",
                if is_terminal && has_spoken {
                    "\x1b[A"
                } else {
                    ""
                }
            ));
            (last, has_spoken) = (Instant::now(), true);
        }
    }
}

fn table(plan: &Plan) -> Table {
    let mut table = Table::new(&[
        "request",
        "source",
        "destination",
        ">Gbit/s",
        "mode",
        ">km",
        ">mean GSNR",
        ">lowest",
        ">margin",
        "n/m",
        "result",
    ]);
    for outcome in &plan.outcomes {
        let (path, comb) = (outcome.path.as_ref(), outcome.comb.as_ref());
        let margin = path.and_then(|path| {
            path.margin_db
                .into_iter()
                .chain(path.reverse.as_ref().and_then(|back| back.margin_db))
                .reduce(f64::min)
        });
        table.add([
            &outcome.id,
            &outcome.source,
            &outcome.destination,
            &decimal(
                outcome
                    .requested_gbps
                    .or(path.and_then(|path| path.rate_gbps)),
                0,
            ),
            path.and_then(|path| path.mode.as_deref().or(path.odu_type))
                .unwrap_or_default(),
            &decimal(path.and_then(|path| path.length_km), 0),
            &decimal(comb.and_then(|comb| comb.mean_gsnr_db), 2),
            &decimal(path.and_then(|path| path.lowest_gsnr_db), 2),
            &decimal(margin, 2),
            &slots(
                path.iter()
                    .flat_map(|path| &path.slots)
                    .map(|slot| (slot.n, slot.m.into())),
            ),
            outcome.reason.unwrap_or(if outcome.is_rerouted {
                "served by another route"
            } else {
                "served"
            }),
        ]);
    }
    table
}

fn remarks(plan: &Plan) -> String {
    let all = plan.outcomes.iter().flat_map(|outcome| {
        outcome
            .detail
            .iter()
            .chain(&outcome.notes)
            .map(|remark| printable(&format!("{}: {remark}", outcome.id)) + "\n")
    });
    Some(all.collect::<String>())
        .filter(|all| !all.is_empty())
        .map_or_else(String::new, |all| all + "\n")
}

fn summary(plan: &Plan) -> String {
    let summary = plan.summary();
    let reasons: Vec<String> = summary
        .blocked
        .iter()
        .map(|(reason, count)| format!("{count} {reason}"))
        .collect();
    let reasons = if reasons.is_empty() {
        String::new()
    } else {
        format!(" ({})", reasons.join(", "))
    };
    let (served, blocked) = (summary.served, summary.requests - summary.served);
    format!(
        "{} requests: {served} served ({} by another route than the shortest), {blocked} blocked{reasons}",
        summary.requests, summary.rerouted
    )
}
