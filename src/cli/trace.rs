//! `lightpath trace`.

use std::path::PathBuf;

use clap::Args;

use super::client::{ClientFlags, explain};
use super::io::{
    Outcome, block_on, check_extension, check_outputs, is_standard_stream, print, tell, write_file,
};
use super::subject::SubjectFlags;
use super::{study, trace_plot, trace_text};
use crate::import::{Design, Load, Sources, Study};
use crate::model::{Effort, LAUNCH_DBM, MAX_SWEEP, Redesign};
use crate::physics::{ChannelGroup, Dbm};
use crate::server::proto::v1::path_computation_client::PathComputationClient;
use crate::server::proto::v1::{self, TraceRequest, TraceResponse};
use crate::{plan, server, store};

#[derive(Args)]
pub struct Flags {
    /// A node's id, TE id or alias
    source: String,
    /// The same for the other end
    destination: String,
    /// Pass these nodes, in order
    #[arg(long, value_name = "NODE")]
    via: Vec<String>,
    /// The reference power of a channel in the spans [default: the design's]
    #[arg(long, value_name = "DBM", allow_negative_numbers = true, value_parser = dbm)]
    power: Option<f64>,
    /// Try these powers in dBm, such as -3:3:0.5, and name the best
    #[arg(long, value_name = "FROM:TO:STEP", allow_hyphen_values = true, value_parser = sweep)]
    sweep: Option<Powers>,
    /// Send the mixed load of a GNPy spectrum file [default: the design's comb]
    #[arg(long, value_name = "FILE")]
    spectrum: Option<PathBuf>,
    /// Send a full comb of this mode
    #[arg(long, value_name = "NAME", conflicts_with = "spectrum")]
    mode: Option<String>,
    /// Draw the result into an SVG file
    #[arg(long, value_name = "FILE")]
    plot: Option<PathBuf>,
    /// Print JSON, not tables
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    subject: SubjectFlags,
}

/// In dBm, rising.
#[derive(Clone, Debug, PartialEq)]
struct Powers(Vec<f64>);

fn dbm(text: &str) -> Result<f64, String> {
    let number = text.trim().trim_end_matches("dBm").trim().parse().ok();
    let number = number.filter(|dbm| LAUNCH_DBM.contains(dbm));
    number.ok_or("expected a power from -50 to 30 dBm".into())
}

/// Evenly from one end to the other, as near to `step` apart as that allows.
fn steps(from: f64, to: f64, step: f64) -> Result<Powers, String> {
    let (low, high) = (from.min(to), from.max(to));
    let intervals = if low == high {
        0.0
    } else {
        ((high - low) / step.abs()).round().max(1.0)
    };
    if intervals >= MAX_SWEEP as f64 {
        return Err(format!(
            "a sweep may have {MAX_SWEEP} powers; take a larger step"
        ));
    }
    let power = |index: usize| {
        let dbm = low + (high - low) * index as f64 / intervals.max(1.0);
        (dbm * 1e3).round() / 1e3 + 0.0
    };
    Ok(Powers((0..=intervals as usize).map(power).collect()))
}

fn sweep(text: &str) -> Result<Powers, String> {
    match text.split([':', ',']).collect::<Vec<&str>>()[..] {
        [from, to] => steps(dbm(from)?, dbm(to)?, 0.5),
        [from, to, step] => steps(dbm(from)?, dbm(to)?, dbm(step)?),
        _ => Err("expected FROM:TO:STEP in dBm, such as -3:3:0.5".into()),
    }
}

/// The one that the library asks for, as GNPy runs it.
fn library_sweep(design: &Design) -> Outcome<Vec<f64>> {
    let [from, to, step] = design.sweep();
    if from == to || step == 0.0 || !design.is_in_power_mode() {
        return Ok(Vec::new());
    }
    let reference = design.reference_power().0;
    let powers = steps(reference + from, reference + to, step);
    Ok(powers
        .map_err(|why| format!("the library's power_range_db: {why}"))?
        .0)
}

fn message(group: ChannelGroup) -> v1::ChannelGroup {
    v1::ChannelGroup {
        label: group.label,
        first_thz: group.centres.low.thz(),
        last_thz: group.centres.high.thz(),
        spacing_ghz: group.spacing.ghz(),
        symbol_rate_gbd: group.symbol_rate.ghz(),
        power_offset_db: group.offset.0,
        tx_power_dbm: group.tx_power.map(|power| power.0),
        tx_osnr_db: group.tx_osnr.map(|osnr| osnr.0),
    }
}

fn spectrum(flags: &Flags, sources: &Sources) -> Outcome<Vec<v1::ChannelGroup>> {
    let Some(path) = &flags.spectrum else {
        return Ok(Vec::new());
    };
    let groups = study::checked(|faults| Study::spectrum(sources, path, faults))?;
    Ok(groups.into_iter().map(message).collect())
}

/// Returns whether there is a path.
pub fn run(flags: Flags) -> Outcome<bool> {
    let sources = Sources {
        design_power: flags.power.map(Dbm),
        ..flags.subject.sources()
    };
    let outputs = flags.plot.iter().chain(flags.subject.library.outputs());
    check_outputs(sources.paths().chain(&flags.spectrum), outputs)?;
    let request = TraceRequest {
        source: flags.source.clone(),
        destination: flags.destination.clone(),
        network_id: sources.network_id.clone().unwrap_or_default(),
        include_nodes: flags.via.clone(),
        mode: flags.mode.clone().unwrap_or_default(),
        spectrum: spectrum(&flags, &sources)?,
        power_dbm: flags.power,
        sweep_dbm: flags.sweep.clone().map_or(Vec::new(), |powers| powers.0),
        ..TraceRequest::default()
    };
    if let Some(path) = &flags.plot {
        check_extension(path, "--plot", &["svg"])?;
    }
    let response = match flags.subject.study(&sources)? {
        Some(study) => ask_study(&study, request)?,
        None => block_on(ask_server(&flags.subject.client, request))?,
    };

    let has_path = response.failure.is_none();
    if let Some(path) = flags.plot.as_ref().filter(|_| has_path) {
        write_file(path, trace_plot::svg(&response).as_bytes())?;
        if is_standard_stream(path) {
            return Ok(true);
        }
    }
    if flags.json {
        print(serde_json::to_string_pretty(&response)? + "\n")?;
    } else {
        print(trace_text::describe(&response))?;
    }
    Ok(has_path)
}

fn ask_study(study: &Study, mut request: TraceRequest) -> Outcome<TraceResponse> {
    let state = store::state_of(&study.config)?;
    let Some(design) = &study.design else {
        return Ok(server::trace(&state, request, Effort::UNHURRIED, None).map_err(explain)?);
    };
    if request.sweep_dbm.is_empty() {
        request.sweep_dbm = library_sweep(design)?;
    }
    if request.power_dbm.is_some() && !design.is_in_power_mode() {
        tell(
            "warning: the library is in gain mode, so --power changes no gain that the network \
             states; --sweep does",
        );
    }
    let set_anew = |dbm: f64| {
        let load = Load {
            power: Dbm(dbm),
            channels: None,
        };
        plan::redesigned(design, load)
    };
    let redesign = design
        .is_in_power_mode()
        .then_some::<Redesign<'_>>(&set_anew);
    Ok(server::trace(&state, request, Effort::UNHURRIED, redesign).map_err(explain)?)
}

async fn ask_server(flags: &ClientFlags, request: TraceRequest) -> Outcome<TraceResponse> {
    let channel = flags.connect().await?;
    let mut client = PathComputationClient::new(channel).max_decoding_message_size(usize::MAX);
    Ok(client.trace(request).await.map_err(explain)?.into_inner())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_has_both_its_ends() {
        for text in ["-1:0.5:0.5", "-1:0.5", "0.5,-1,-0.5"] {
            assert_eq!(
                sweep(text),
                Ok(Powers(vec![-1.0, -0.5, 0.0, 0.5])),
                "{text}"
            );
        }
        assert_eq!(sweep("2:2:0"), Ok(Powers(vec![2.0])));
        for text in ["3", "0:1:0", "0:1:0.001", "0:99", "a:b", "0:nan"] {
            assert!(sweep(text).is_err(), "{text}");
        }
    }
}
