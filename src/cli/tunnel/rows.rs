//! Tunnels by their summaries: reading them from a server, and the table of them.

use std::collections::HashMap;

use serde::Serialize;
use serde_json::Value;
use strum::VariantArray;

use crate::cli::exit::NotFound;
use crate::cli::io::Outcome;
use crate::cli::session::{Node, Session, items, number, path, text};
use crate::cli::table::{Table, amount, counted, decimal, printable};
use crate::control::TunnelSpec;
use crate::hints::{did_you_mean, excerpt, short_name, short_route};
use crate::model::TunnelHealth;
use crate::server::proto::gnmi::Path;

const TUNNEL: &str = "te/tunnels/tunnel[name]";

/// Scripts rely on these names.
#[derive(Clone, PartialEq, Serialize)]
pub struct Row {
    pub name: String,
    pub source: Option<String>,
    pub destination: Option<String>,
    pub health: String,
    pub reason: Option<String>,
    pub standing_commands: Vec<String>,
    pub route: Vec<String>,
    pub mode_name: Option<String>,
    pub traffic_gbps: Option<f64>,
    pub frequency_thz: Option<f64>,
    pub width_ghz: Option<f64>,
    pub gsnr_db: Option<f64>,
    pub measured_gsnr_db: Option<f64>,
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    pub simulated: bool,
    pub margin_db: Option<f64>,
}

impl Row {
    fn of(name: String, summary: &Value) -> Self {
        Self {
            name,
            source: None,
            destination: None,
            health: text(&summary["health"]).unwrap_or_default(),
            reason: text(&summary["reason"]),
            standing_commands: items(&summary["standing-command"])
                .iter()
                .filter_map(text)
                .collect(),
            route: items(&summary["route"]).iter().filter_map(text).collect(),
            mode_name: text(&summary["mode-name"]),
            traffic_gbps: number(&summary["traffic-gbps"]),
            frequency_thz: number(&summary["frequency-thz"]),
            width_ghz: number(&summary["width-ghz"]),
            gsnr_db: number(&summary["gsnr-db"]),
            measured_gsnr_db: number(&summary["measured-gsnr-db"]),
            simulated: summary["simulated"] == true,
            margin_db: number(&summary["margin-db"]),
        }
    }

    /// Whether it is meant to be up, and has no working LSP that meets its configuration.
    pub fn is_unserved(&self) -> bool {
        matches!(self.health.as_str(), "retained" | "failed" | "blocked")
    }

    /// Such as `A to B`.
    pub fn ends(&self) -> String {
        let [from, to] = [&self.source, &self.destination].map(|end| end.as_deref().unwrap_or("?"));
        format!("{} to {}", short_name(from), short_name(to))
    }
}

pub fn path_of(name: &str) -> Outcome<Path> {
    path(TUNNEL, &[Some(name)])
}

/// A tunnel that the server has made is in no configuration, so a Set cannot touch it.
pub fn check_is_configured(name: &str) -> Outcome {
    if name.starts_with(TunnelSpec::SYSTEM_PREFIX) {
        let why = "is a name for the server's own tunnels, which come and go by themselves";
        return Err(format!("{name:?} {why}").into());
    }
    Ok(())
}

/// The node of each end, by the tunnel's name.
fn ends(nodes: Vec<Node>) -> HashMap<String, String> {
    let of_node = |Node { mut keys, value }| {
        let node = text(&value["node-id"]).or(text(&value["te-node-id"]))?;
        Some((keys.pop()?, node))
    };
    nodes.into_iter().filter_map(of_node).collect()
}

/// `None` reads all.
async fn read(server: &Session, name: Option<&str>) -> Outcome<Vec<Row>> {
    let part = async |child: &str| {
        server
            .get(path(&format!("{TUNNEL}/{child}"), &[name])?)
            .await
    };
    let (summaries, sources, destinations) =
        tokio::try_join!(part("summary"), part("source"), part("destination"))?;
    let mut sources = ends(sources);
    let mut destinations = ends(destinations);

    let mut rows = Vec::new();
    for Node { mut keys, value } in summaries {
        let mut row = Row::of(keys.pop().unwrap_or_default(), &value);
        row.source = sources.remove(&row.name);
        row.destination = destinations.remove(&row.name);
        rows.push(row);
    }
    Ok(rows)
}

/// By name.
pub async fn all(server: &Session) -> Outcome<Vec<Row>> {
    read(server, None).await
}

pub async fn find(server: &Session, name: &str) -> Outcome<Option<Row>> {
    Ok(read(server, Some(name)).await?.pop())
}

/// One that must exist.
pub async fn one(server: &Session, name: &str) -> Outcome<Row> {
    if let Some(row) = find(server, name).await? {
        return Ok(row);
    }
    let known = all(server).await?;
    let hint = did_you_mean(name, known.iter().map(|row| row.name.as_str()));
    Err(NotFound(format!("there is no tunnel {:?}{hint}", excerpt(name))).into())
}

fn table(tunnels: &[Row]) -> Table {
    let mut table = Table::new(&[
        "tunnel", "health", ">Gbit/s", "mode", ">THz", ">GHz", ">GSNR", ">margin", "route",
    ]);
    for tunnel in tunnels {
        let route = match tunnel.route[..] {
            [] => format!("({})", tunnel.ends()),
            _ => short_route(&tunnel.route),
        };
        table.add([
            &tunnel.name,
            &tunnel.health,
            &amount(tunnel.traffic_gbps),
            tunnel.mode_name.as_deref().unwrap_or_default(),
            &decimal(tunnel.frequency_thz, 5),
            &decimal(tunnel.width_ghz, 1),
            &decimal(tunnel.gsnr_db, 2),
            &decimal(tunnel.margin_db, 2),
            &route,
        ]);
    }
    table
}

/// Such as `3 tunnels: 2 ok, 1 blocked`.
pub fn census(tunnels: &[Row]) -> String {
    let mut counts = Vec::new();
    for health in TunnelHealth::VARIANTS.iter().map(|health| health.name()) {
        let count = tunnels.iter().filter(|own| own.health == health).count();
        counts.extend((count > 0).then(|| format!("{count} {health}")));
    }
    let all = counted(tunnels.len(), "tunnel");
    format!("{all}: {}", counts.join(", "))
}

/// The table, and below it the reasons and the commands that stand.
fn with_reasons(tunnels: &[Row]) -> String {
    let mut reasons = String::new();
    for row in tunnels {
        let standing = row
            .standing_commands
            .iter()
            .map(|command| format!("a {command} stands"));
        let notes: Vec<String> = row.reason.iter().cloned().chain(standing).collect();
        if !notes.is_empty() {
            reasons += &printable(&format!("{}: {}", row.name, notes.join("; ")));
            reasons += "\n";
        }
    }
    match reasons.as_str() {
        "" => table(tunnels).to_string(),
        _ => format!("{}\n{reasons}", table(tunnels)),
    }
}

pub fn describe(tunnels: &[Row]) -> String {
    format!("{}\n{}\n", with_reasons(tunnels), census(tunnels))
}
