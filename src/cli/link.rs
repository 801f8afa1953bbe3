//! `lightpath link`.

use std::collections::HashMap;

use clap::{Args, Subcommand};
use serde::Serialize;
use serde_json::{Value, json};
use tonic::Code;

use super::exit::NotFound;
use super::io::{Outcome, block_on, print, print_json};
use super::session::{Node, Session, SessionFlags, if_allowed, items, number, path, text};
use super::table::{Facts, Table, counted, decimal, printable};
use super::trace_text;
use crate::hints::{did_you_mean, excerpt, listed};
use crate::network::{frequency_of, width_of};
use crate::server::proto::v1::{TraceRequest, TracedElement};

const LINK: &str = "networks/network[network-id]/link[link-id]";

#[derive(Subcommand)]
pub enum Command {
    /// List the links with their status and occupancy
    List(Flags),
    /// Show a link, its channels, and the power along its line
    Show {
        link_id: String,
        #[command(flatten)]
        flags: Flags,
    },
}

#[derive(Args)]
pub struct Flags {
    /// The network [default: all, and for one link the WDM one]
    #[arg(long, value_name = "ID")]
    network_id: Option<String>,
    #[command(flatten)]
    session: SessionFlags,
}

/// A carrier, or an ODU.
#[derive(Serialize)]
struct Channel {
    tunnel: String,
    frequency_thz: Option<f64>,
    width_ghz: Option<f64>,
    ts_list: Option<String>,
}

/// Scripts rely on these names.
#[derive(Serialize)]
struct Row {
    network_id: String,
    link_id: String,
    source: Option<String>,
    destination: Option<String>,
    status: Option<String>,
    /// Why it is down, or takes no new paths.
    reason: Option<String>,
    occupancy_percent: Option<f64>,
    free_ghz: Option<f64>,
    largest_free_ghz: Option<f64>,
    fragmentation_percent: Option<f64>,
    free_slots: Option<f64>,
    /// The wavelength that makes an OTN link.
    carried_by: Option<String>,
    channels: Vec<Channel>,
}

impl Channel {
    fn of(entry: &Value) -> Self {
        let n = number(&entry["flexi-n"]).map(|n| frequency_of(n as i32).thz());
        Self {
            tunnel: text(&entry["tunnel"]).unwrap_or_default(),
            frequency_thz: n,
            width_ghz: number(&entry["flexi-m"]).map(|m| width_of(m as u16).ghz()),
            ts_list: text(&entry["ts-list"]),
        }
    }
}

/// One child of each link, by the network's id and the link's.
struct Children(HashMap<Vec<String>, Value>);

impl Children {
    fn of(nodes: Vec<Node>) -> Self {
        Self(nodes.into_iter().map(|own| (own.keys, own.value)).collect())
    }

    fn at(&self, keys: &[String]) -> &Value {
        self.0.get(keys).unwrap_or(&Value::Null)
    }
}

/// `None` reads all.
async fn read(server: &Session, network: Option<&str>, link: Option<&str>) -> Outcome<Vec<Row>> {
    let part = async |child: &str| {
        let path = path(&format!("{LINK}/{child}"), &[network, link])?;
        server.get(path).await
    };
    let statuses = part("te/oper-status").await?;
    let reasons = Children::of(part("status-reason").await?);
    let sources = Children::of(part("source/source-node").await?);
    let destinations = Children::of(part("destination/dest-node").await?);
    let spectra = Children::of(part("spectrum").await?);
    let slots = Children::of(part("tributary-slots").await?);

    let row = |Node { keys, value }| {
        let [network_id, link_id] = keys.clone().try_into().ok()?;
        let spectrum = spectra.at(&keys);
        let slots = slots.at(&keys);
        let entries = items(&spectrum["channel"])
            .iter()
            .chain(items(&slots["odu"]));
        Some(Row {
            network_id,
            link_id,
            source: text(sources.at(&keys)),
            destination: text(destinations.at(&keys)),
            status: text(&value),
            reason: text(reasons.at(&keys)),
            occupancy_percent: number(&spectrum["occupancy"]).or(number(&slots["occupancy"])),
            free_ghz: number(&spectrum["free-width"]),
            largest_free_ghz: number(&spectrum["largest-free-block"]),
            fragmentation_percent: number(&spectrum["fragmentation"]),
            free_slots: number(&slots["free"]),
            carried_by: text(&slots["carried-by"]),
            channels: entries.map(Channel::of).collect(),
        })
    };
    Ok(statuses.into_iter().filter_map(row).collect())
}

async fn check_network(server: &Session, wanted: Option<&str>) -> Outcome {
    let Some(wanted) = wanted else { return Ok(()) };
    let ids = server
        .get(path("networks/network/network-id", &[])?)
        .await?;
    let known = || ids.iter().filter_map(|id| id.value.as_str());
    if known().any(|id| id == wanted) {
        return Ok(());
    }
    let hint = did_you_mean(wanted, known());
    Err(NotFound(format!("there is no network {:?}{hint}", excerpt(wanted))).into())
}

fn table(links: &[Row]) -> Table {
    let mut table = Table::new(&[
        "network",
        "link",
        "status",
        ">channels",
        ">used %",
        ">free GHz",
        ">largest",
        ">free slots",
    ]);
    for link in links {
        table.add([
            &link.network_id,
            &link.link_id,
            link.status.as_deref().unwrap_or_default(),
            &link.channels.len().to_string(),
            &decimal(link.occupancy_percent, 1),
            &decimal(link.free_ghz, 1),
            &decimal(link.largest_free_ghz, 1),
            &decimal(link.free_slots, 0),
        ]);
    }
    table
}

async fn list(server: &Session, flags: &Flags) -> Outcome {
    let links = read(server, flags.network_id.as_deref(), None).await?;
    if flags.session.json {
        return print_json(&json!({"links": links}));
    }
    if links.is_empty() {
        return print("There are no links. Load a network: lightpath apply FILE\n");
    }
    let is_down = |link: &&Row| link.status.as_deref() == Some("down");
    let down = links.iter().filter(is_down).count();
    let all = counted(links.len(), "link");
    let reason_of = |link: &Row| {
        Some(printable(&format!("{}: {}", link.link_id, link.reason.as_ref()?)) + "\n")
    };
    let mut reasons: String = links.iter().filter_map(reason_of).collect();
    if !reasons.is_empty() {
        reasons += "\n";
    }
    print(format!("{}\n{reasons}{all}, {down} down\n", table(&links)))
}

/// As in a report, a name that a WDM and an OTN network both have means the WDM one.
async fn one(server: &Session, network: Option<&str>, name: &str) -> Outcome<Row> {
    let mut found = read(server, network, Some(name)).await?;
    if found.iter().any(|link| link.free_slots.is_none()) {
        found.retain(|link| link.free_slots.is_none());
    }
    if let [one, other, ..] = &found[..] {
        let networks = format!("networks {:?} and {:?}", one.network_id, other.network_id);
        return Err(format!("{networks} both have a link {name:?}; give --network-id").into());
    }
    if let Some(link) = found.pop() {
        return Ok(link);
    }
    let known = read(server, network, None).await?;
    let hint = did_you_mean(name, known.iter().map(|link| link.link_id.as_str()));
    Err(NotFound(format!("there is no link {:?}{hint}", excerpt(name))).into())
}

/// Under a full load. There are none for a link without physical data.
async fn line(server: &Session, link: &Row) -> Outcome<Vec<TracedElement>> {
    let request = TraceRequest {
        network_id: link.network_id.clone(),
        link_id: link.link_id.clone(),
        ..TraceRequest::default()
    };
    let trace = match server.computation().trace(request).await {
        Err(status) if status.code() == Code::InvalidArgument => None,
        answer => if_allowed(answer)?,
    };
    Ok(trace.map_or_else(Vec::new, |own| own.into_inner().elements))
}

fn facts(link: &Row, line: &[TracedElement]) -> Facts {
    let mut facts = Facts::default();
    facts.add("link", &link.link_id);
    facts.add("network", &link.network_id);
    facts.add_some("from", link.source.as_ref());
    facts.add_some("to", link.destination.as_ref());
    facts.add_some("status", link.status.as_ref());
    facts.add_some("reason", link.reason.as_ref());
    let length = line.last().map(|end| format!("{:.0} km", end.distance_km));
    facts.add_some("length", length);
    facts.add_some("tunnel", link.carried_by.as_ref());
    let used = link.occupancy_percent.map(|share| format!("{share} %"));
    facts.add_some("used", used);
    if let Some((free, largest)) = link.free_ghz.zip(link.largest_free_ghz) {
        facts.add("free", format!("{free} GHz, {largest} of it in one block"));
    }
    let slots = link.free_slots.map(|free| format!("{free} slots"));
    facts.add_some("free", slots);
    facts
}

fn channels(link: &Row) -> Table {
    let mut table = Table::new(&["tunnel", ">THz", ">GHz", "slots"]);
    for channel in &link.channels {
        table.add([
            &channel.tunnel,
            &decimal(channel.frequency_thz, 5),
            &decimal(channel.width_ghz, 1),
            channel.ts_list.as_deref().unwrap_or_default(),
        ]);
    }
    table
}

/// `Null` for a link of which nothing has been measured.
async fn measurements(server: &Session, link: &Row) -> Outcome<Value> {
    let keys = [Some(&*link.network_id), Some(&*link.link_id)];
    let mut found = server
        .get(path(&format!("{LINK}/measurements"), &keys)?)
        .await?;
    Ok(found.pop().map(|node| node.value).unwrap_or_default())
}

fn add_measurements(facts: &mut Facts, measured: &Value) {
    let label = if measured["simulated"] == true {
        " (simulated)"
    } else {
        ""
    };
    for span in items(&measured["measured-span"]) {
        let loss = decimal(number(&span["measured-loss-db"]), 2);
        let name = text(&span["element-name"]).unwrap_or_default();
        facts.add("measured", format!("{loss} dB of loss in span {name}"));
    }
    let noise = |db: f64| format!("{db:+.2} dB of amplifier noise{label}");
    facts.add_some(
        "calibrated",
        number(&measured["ase-correction-db"]).map(noise),
    );

    let alarm = &measured["soft-failure"];
    if let Some(rise) = number(&alarm["noise-rise-db"]) {
        let names =
            |list: &str| -> Vec<String> { items(&alarm[list]).iter().filter_map(text).collect() };
        let links = names("suspect-link").join(" or ");
        let tunnels = listed(&names("fallen-tunnel"));
        facts.add(
            "alarm",
            format!("{rise:.1} dB more noise on {links}; {tunnels} have fallen{label}"),
        );
    }
}

async fn show(server: &Session, name: &str, flags: &Flags) -> Outcome {
    let link = one(server, flags.network_id.as_deref(), name).await?;
    let line = line(server, &link).await?;
    let measured = measurements(server, &link).await?;
    if flags.session.json {
        let mut shown = serde_json::to_value(&link)?;
        shown["line"] = json!(line);
        shown["measurements"] = measured;
        return print_json(&shown);
    }
    let mut facts = facts(&link, &line);
    add_measurements(&mut facts, &measured);
    let mut blocks = vec![facts.to_string()];
    if !link.channels.is_empty() {
        blocks.push(channels(&link).to_string());
    }
    if !line.is_empty() {
        blocks.push(trace_text::elements(&line).to_string());
    }
    print(blocks.join("\n"))
}

pub fn run(command: Command) -> Outcome {
    let (Command::List(flags) | Command::Show { flags, .. }) = &command;
    block_on(async {
        let server = Session::open(&flags.session.client).await?;
        check_network(&server, flags.network_id.as_deref()).await?;
        match &command {
            Command::List(_) => list(&server, flags).await,
            Command::Show { link_id, .. } => show(&server, link_id, flags).await,
        }
    })
}
