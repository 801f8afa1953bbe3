//! `lightpath plan`.

use std::path::PathBuf;

use clap::{Args, ValueEnum};

use super::direction::DirectionFlags;
use super::io::{
    Outcome, check_extension, check_outputs, is_standard_stream, print, tell, write_file,
};
use super::policy::BatchPolicy;
use super::study::{self, LibraryFlags};
use super::table::{Table, amount, decimal, printable, short_names, slots};
use super::{gnpy_files, optimize, plan_files, progress};
use crate::hints::short_route;
use crate::import::{Study, has_extension};
use crate::model::{PathReport, Preference};
use crate::plan::{self, Options, Plan};

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
enum Format {
    /// Our own
    Lightpath,
    /// The JSON and the CSV of gnpy-path-request, side by side
    Gnpy,
}

/// Makes the content of a file.
type Layout = fn(&Plan) -> Outcome<Vec<u8>>;

#[derive(Args)]
pub struct Flags {
    /// GNPy JSON, xls or xlsx; a CSV of links, GML, GraphML, node-link JSON or SNDlib; or RFC 7951
    /// JSON or YAML
    network: PathBuf,
    /// GNPy JSON, xls, xlsx or CSV; SNDlib's demands; or RFC 7951 tunnels [default: NETWORK, if
    /// it holds them too]
    services: Option<PathBuf>,
    /// Write the results to a .json or a .csv file, or as JSON to `-`
    #[arg(short, long, value_name = "FILE")]
    output: Option<PathBuf>,
    /// The layout of the results
    #[arg(long, default_value = "lightpath")]
    format: Format,
    /// Write the served requests as pinned tunnels, in JSON for `apply` or `gnmic set`
    #[arg(long, value_name = "FILE")]
    tunnels: Option<PathBuf>,
    /// How routes and slots are chosen
    #[arg(long, default_value = "shortest")]
    policy: BatchPolicy,
    #[command(flatten)]
    direction: DirectionFlags,
    /// List the GSNR of every channel of the comb in the JSON
    #[arg(long)]
    channels: bool,
    /// Set the amplifiers anew for each request's power and number of channels
    #[arg(long, conflicts_with = "tunnels")]
    redesign_per_request: bool,
    /// Leave out what would serve each blocked request, which is most of the work in a full network
    #[arg(long)]
    no_advice: bool,
    #[command(flatten)]
    library: LibraryFlags,
    #[command(flatten)]
    optimize: optimize::Flags,
}

/// A plan touches a little of many regions, and huge pages would nearly double its memory.
fn use_small_pages() {
    #[cfg(target_os = "linux")]
    let _ = rustix::thread::disable_transparent_huge_pages(true);
}

impl Flags {
    /// The files that the results go to, each with its layout.
    fn results(&self) -> Outcome<Vec<(PathBuf, Layout)>> {
        let (json, csv): (Layout, Layout) = match self.format {
            Format::Lightpath => (plan_files::json, plan_files::csv),
            Format::Gnpy => (
                |plan| gnpy_files::json(&plan.responses),
                |plan| gnpy_files::csv(&plan.responses),
            ),
        };
        let is_gnpy = self.format == Format::Gnpy;
        let Some(path) = self.output.clone().or(is_gnpy.then(|| "-".into())) else {
            return Ok(Vec::new());
        };
        check_extension(&path, "-o", &["json", "csv"])?;
        let (own, other) = if has_extension(&path, &["csv"]) {
            (csv, (path.with_extension("json"), json))
        } else {
            (json, (path.with_extension("csv"), csv))
        };
        // GNPy writes both, whichever is named.
        let has_other = is_gnpy && has_extension(&path, &["csv", "json"]);
        Ok(std::iter::once((path, own))
            .chain(has_other.then_some(other))
            .collect())
    }
}

pub fn run(flags: Flags) -> Outcome {
    use_small_pages();
    let sources = flags.library.sources(flags.network.clone());
    let results = flags.results()?;
    if let Some(path) = &flags.tunnels {
        // JSON is YAML too.
        check_extension(path, "--tunnels", &["json", "yaml", "yml"])?;
    }
    let outputs = results.iter().map(|(path, _)| path).chain(&flags.tunnels);
    let mut outputs = outputs.chain(flags.library.outputs());
    check_outputs(sources.paths().chain(&flags.services), outputs.clone())?;

    let (preference, search) = match flags.policy {
        BatchPolicy::Optimize => (Preference::default(), Some(flags.optimize.start()?)),
        BatchPolicy::Greedy(_) if flags.optimize.are_given() => {
            return Err("--time-limit, --seed and --steps are for --policy optimize".into());
        }
        BatchPolicy::Greedy(policy) => (policy.preference(), None),
    };
    let options = Options {
        one_way: flags.direction.given(),
        preference,
        lists_channels: flags.channels,
        redesigns: flags.redesign_per_request,
        has_responses: flags.format == Format::Gnpy,
        skips_advice: flags.no_advice,
    };
    let (study, plan) = study::checked(|faults| {
        // Both are read before either is given up, so that one run names all the faults.
        let study = study::read(&sources, faults);
        let demands = Study::demands(study.as_ref(), &sources, flags.services.as_deref(), faults);
        let study = study?;
        let mut report = |own: plan::Progress| progress::count(own.done, own.total, own.things);
        let plan = plan::plan(&study, demands?, options, search, faults, &mut report)?;
        Some((study, plan))
    })?;

    flags.library.save(Some(&study))?;
    for (path, layout) in &results {
        write_file(path, &layout(&plan)?)?;
    }
    if let Some(path) = &flags.tunnels {
        write_file(path, &study::as_json(&plan.tunnels))?;
    }

    let mut summary = summary(&plan);
    if let Some((report, search)) = plan.optimization.as_ref().zip(search) {
        optimize::tell_ending(report, search.start.elapsed());
        summary += &format!("\n{}", optimize::describe(report));
    }
    if outputs.any(|path| is_standard_stream(path)) {
        tell(summary);
        return Ok(());
    }
    print(format!("{}\n{}{summary}\n", table(&plan), remarks(&plan)))
}

/// A long list is cut short, since every row would be as wide as it.
fn slot_list(path: &PathReport) -> String {
    const SHOWN: usize = 4;
    let first = path.slots.iter().take(SHOWN);
    let list = slots(first.map(|slot| (slot.n, slot.m.into())));
    match path.slots.len().saturating_sub(SHOWN) {
        0 => list,
        more => format!("{list} and {more} more"),
    }
}

fn table(plan: &Plan) -> Table {
    let mut table = Table::new(&[
        "request",
        "source",
        "destination",
        ">year",
        ">Gbit/s",
        "mode",
        ">km",
        ">mean GSNR",
        ">lowest",
        ">margin",
        "n/m",
        "regenerated at",
        "result",
    ]);
    for outcome in &plan.outcomes {
        let path = outcome.path.as_ref();
        let gbps = outcome
            .requested_gbps
            .or(path.and_then(|path| path.rate_gbps));
        let result = match outcome.reason {
            Some(reason) => reason,
            None if outcome.is_rerouted => "served by another route",
            None => "served",
        };
        let direction = if outcome.is_two_way { "" } else { ", one-way" };
        let year = decimal(outcome.year.map(f64::from), 0);
        let mut add = |[id, source, destination, year, gbps]: [&str; 5],
                       path: Option<&PathReport>,
                       mean_gsnr,
                       result: &str| {
            table.add([
                id,
                source,
                destination,
                year,
                gbps,
                path.and_then(PathReport::signal_name).unwrap_or_default(),
                &decimal(path.and_then(|path| path.length_km), 0),
                &decimal(mean_gsnr, 2),
                &decimal(path.and_then(|path| path.lowest_gsnr_db), 2),
                &decimal(path.and_then(PathReport::worse_margin_db), 2),
                &path.map(slot_list).unwrap_or_default(),
                &path
                    .map(|path| short_names(&path.regenerators))
                    .unwrap_or_default(),
                result,
            ]);
        };
        let request = [
            &outcome.id,
            &*outcome.source,
            &outcome.destination,
            &year,
            &amount(gbps),
        ];
        let mean_gsnr = outcome.comb.as_ref().and_then(|comb| comb.mean_gsnr_db);
        add(request, path, mean_gsnr, &format!("{result}{direction}"));
        for standby in outcome.standbys() {
            let result = format!("standby on {}", short_route(&standby.nodes));
            add([""; 5], Some(standby), None, &result);
        }
    }
    table
}

fn remarks(plan: &Plan) -> String {
    let mut text = String::new();
    for outcome in &plan.outcomes {
        for remark in outcome.remarks() {
            text += &printable(&format!("{}: {remark}", outcome.id));
            text += "\n";
        }
    }
    if !text.is_empty() {
        text += "\n";
    }
    text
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
    let plan::Summary {
        requests,
        served,
        rerouted,
        ..
    } = summary;
    let blocked = requests - served;
    format!(
        "{requests} requests: {served} served ({rerouted} by another route than the shortest), \
         {blocked} blocked{reasons}"
    )
}
