//! `lightpath compute`.

use std::fmt::Write;
use std::path::PathBuf;

use clap::Args;

use super::client::{ClientFlags, explain};
use super::plan::Policy;
use super::study::{self, LibraryFlags};
use super::table::{Table, decimal, printable, slots};
use super::{Outcome, block_on, demo, print};
use crate::model::Effort;
use crate::network::{SLICE, frequency_of};
use crate::routing::Budget;
use crate::server::{self, proto::v1};

#[derive(Args)]
pub struct Flags {
    /// A node's id, TE id or alias
    source: String,
    /// The same for the other end
    destination: String,
    /// Such as 400G or 1.2T [default: the fastest feasible mode]
    #[arg(long, value_parser = gbps)]
    rate: Option<f64>,
    /// Allow only these modes
    #[arg(long, value_name = "NAME")]
    mode: Vec<String>,
    /// Check both directions
    #[arg(long, alias = "bidirectional")]
    bidir: bool,
    /// Margin on top of the system's
    #[arg(long, value_name = "DB", default_value_t = 0.0)]
    margin: f64,
    /// Pass these nodes, in order
    #[arg(long, value_name = "NODE")]
    via: Vec<String>,
    /// Keep clear of these nodes
    #[arg(long, value_name = "NODE")]
    exclude_node: Vec<String>,
    /// Keep clear of these links
    #[arg(long, value_name = "LINK")]
    exclude_link: Vec<String>,
    /// Keep clear of these risk groups
    #[arg(long, value_name = "SRLG")]
    exclude_srlg: Vec<u32>,
    /// How many routes to show
    #[arg(short = 'k', long, default_value_t = 1, value_name = "K")]
    paths: u32,
    /// How the route and the slot are chosen
    #[arg(long, default_value = "shortest")]
    policy: Policy,
    /// Allow regenerators
    #[arg(long)]
    regenerate: bool,
    /// Allow regenerators, and let them change the frequency
    #[arg(long)]
    convert: bool,
    /// An OTN path of this type, such as ODU2e
    #[arg(long, value_name = "TYPE")]
    odu: Option<String>,
    /// An OTN path for this client signal, such as 10GbE-LAN
    #[arg(long, value_name = "SIGNAL")]
    client_signal: Option<String>,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    /// Ask this network file, not a server
    #[arg(long, value_name = "FILE")]
    network: Option<PathBuf>,
    /// Ask the built-in network, not a server
    #[arg(long, conflicts_with = "network")]
    demo: bool,
    #[command(flatten)]
    library: LibraryFlags,
    #[command(flatten)]
    client: ClientFlags,
}

fn gbps(text: &str) -> Result<f64, String> {
    let text = text.to_ascii_lowercase();
    let (number, unit) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && c != '.')
            .unwrap_or(text.len()),
    );
    let factor = match unit
        .trim()
        .trim_end_matches(['b', 'i', 't', 'p', 's', '/', 'e'])
    {
        "" if unit.trim().starts_with('t') => Some(1e3),
        "g" => Some(1.0),
        "" if unit.is_empty() => Some(1.0),
        "m" => Some(1e-3),
        _ => None,
    };
    number
        .parse::<f64>()
        .ok()
        .zip(factor)
        .map(|(number, factor)| number * factor)
        .filter(|gbps| *gbps > 0.0)
        .ok_or_else(|| "expected a rate such as 400G or 1.2T".into())
}

/// Returns whether there is a path.
pub fn run(flags: Flags) -> Outcome<bool> {
    let objective = [
        v1::Objective::TeMetric,
        v1::Objective::Hops,
        v1::Objective::Delay,
        v1::Objective::SaveCapacity,
    ][flags.policy as usize];
    let request = v1::ComputeRequest {
        source: flags.source,
        destination: flags.destination,
        network_id: flags.library.network_id.clone().unwrap_or_default(),
        rate_gbps: flags.rate.unwrap_or(0.0),
        modes: flags.mode,
        bidirectional: flags.bidir,
        gsnr_margin_db: flags.margin,
        include_nodes: flags.via,
        exclude_nodes: flags.exclude_node,
        exclude_links: flags.exclude_link,
        exclude_srlgs: flags.exclude_srlg,
        k: flags.paths,
        objective: objective.into(),
        use_regenerators: flags.regenerate,
        wavelength_conversion: flags.convert,
        odu_type: flags.odu.unwrap_or_default(),
        client_signal: flags.client_signal.unwrap_or_default(),
    };
    let study = match flags.network {
        Some(network) => Some(study::checked(|faults| {
            study::read(&flags.library.sources(network), faults)
        })?),
        None => flags.demo.then(demo::study).transpose()?,
    };
    let response = match study {
        Some(study) => server::compute(
            &crate::store::state_of(&study.config)?,
            request,
            Effort {
                steps: Budget::USUAL_STEPS,
                is_unwanted: &|| false,
            },
        )
        .map_err(explain)?,
        None => block_on(async {
            let mut client = v1::path_computation_client::PathComputationClient::new(
                flags.client.connect().await?,
            )
            .max_decoding_message_size(usize::MAX);
            Ok(client.compute(request).await.map_err(explain)?.into_inner())
        })?,
    };
    print(if flags.json {
        serde_json::to_string_pretty(&response)? + "\n"
    } else {
        describe(&response)?
    })?;
    Ok(response.failure.is_none())
}

fn describe(response: &v1::ComputeResponse) -> Result<String, std::fmt::Error> {
    if let Some(failure) = &response.failure {
        return Ok(printable(&format!("no path ({}): {}", failure.reason, failure.detail)) + "\n");
    }
    let directions = response.paths.iter().flat_map(|path| {
        std::iter::once(("route", path)).chain(path.reverse.as_deref().map(|back| ("back", back)))
    });
    Ok(directions
        .map(|(title, path)| describe_path(title, path))
        .collect::<Result<Vec<_>, _>>()?
        .join("\n"))
}

fn describe_path(title: &str, path: &v1::Path) -> Result<String, std::fmt::Error> {
    let mut text = String::new();
    let mut line = |name: &str, value: Option<String>| {
        value.map_or(Ok(()), |value| {
            writeln!(text, "{name:<8}{}", printable(&value))
        })
    };
    line(
        title,
        Some(
            path.nodes.join(" - ")
                + &path
                    .length_km
                    .map_or_else(String::new, |km| format!(", {km:.0} km")),
        ),
    )?;
    let rate = path.rate_gbps.map_or_else(String::new, |gbps| {
        format!(", {} Gbit/s", (gbps * 1e3).round() / 1e3)
    });
    line(
        "mode",
        Some([&path.mode[..], &path.odu_type].concat())
            .filter(|name| !name.is_empty())
            .map(|name| name + &rate),
    )?;
    for slot in &path.slots {
        line(
            "slot",
            Some(format!(
                "n = {}, m = {} ({} THz, {} GHz wide)",
                slot.n,
                slot.m,
                frequency_of(slot.n).thz(),
                2.0 * f64::from(slot.m) * SLICE.ghz()
            )),
        )?;
    }
    line(
        "GSNR",
        path.gsnr_db.map(|gsnr| {
            format!(
                "{gsnr:.2} dB (lowest in the band {}, at end of life {})",
                decimal(path.lowest_gsnr_db, 2),
                decimal(path.eol_gsnr_db, 2)
            )
        }),
    )?;
    line(
        "margin",
        path.margin_db.map(|margin| {
            format!(
                "{margin:.2} dB, after the mode's {} dB, penalties and all margins",
                decimal(path.required_osnr_db, 2)
            )
        }),
    )?;
    let mut table = Table::new(&[
        "link",
        ">km",
        "n/m",
        ">TPN",
        "slots",
        ">GSNR alone",
        ">so far",
        "note",
    ]);
    for hop in &path.hops {
        table.add([
            &hop.link_id,
            &decimal(hop.length_km, 0),
            &slots(hop.slots.iter().map(|slot| (slot.n, slot.m))),
            &decimal((hop.tpn > 0).then_some(hop.tpn.into()), 0),
            &hop.ts_list,
            &decimal(hop.gsnr_db, 2),
            &decimal(hop.cumulative_gsnr_db, 2),
            if hop.regenerated {
                "after a regenerator"
            } else {
                ""
            },
        ]);
    }
    Ok(format!("{text}\n{table}"))
}
