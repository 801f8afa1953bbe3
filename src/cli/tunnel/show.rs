//! One tunnel in full.

use serde::Serialize;
use serde_json::Value;

use super::rows::{self, Row};
use crate::cli::io::{Outcome, print, print_json};
use crate::cli::preview::{describe_effects, print_with_effects};
use crate::cli::session::{Node, Session, if_allowed, items, number, path, text};
use crate::cli::table::{Facts, Table, amount, decimal, short_names};
use crate::hints::{short_name, short_route};
use crate::server::proto::v1::{Advice, AdviseRequest, Scenario};

/// A working, protecting or restoration path. Scripts rely on these names.
#[derive(Serialize)]
struct PathRow {
    name: String,
    /// One of `active`, `standby`, `down`, `computed` and `blocked`.
    state: &'static str,
    route: Vec<String>,
    /// The nodes at which the signal is regenerated.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    regenerators: Vec<String>,
    mode_name: Option<String>,
    length_km: Option<f64>,
    /// On the first link: such as `-97/4`, or the tributary slots.
    label: Option<String>,
    estimated_gsnr_db: Option<f64>,
    error: Option<String>,
}

#[derive(Serialize)]
struct Shown {
    #[serde(flatten)]
    row: Row,
    paths: Vec<PathRow>,
    advice: Vec<Advice>,
}

fn label_text(label: &Value) -> Option<String> {
    let slot = |own: &Value| Some(format!("{}/{}", number(&own["flexi-n"])?, own["flexi-m"]));
    let several = items(&label["frequency-slots"]["frequency-slot"]);
    let channels = items(&label["subcarrier-dwdm-n"]).iter();
    let channels = channels.chain([&label["dwdm-n"], &label["cwdm-n"]]);

    let mut parts: Vec<String> = several.iter().chain([label]).filter_map(slot).collect();
    parts.extend(channels.filter_map(number).map(|n| n.to_string()));
    parts.extend(text(&label["ts-list"]));
    (!parts.is_empty()).then(|| parts.join(" "))
}

impl PathRow {
    /// `down` has the ids of the LSPs that are down. `None` for a path that is not in use.
    fn of(path: &Value, is_active: bool, down: &[Value]) -> Option<Self> {
        let computed = &path["computed-paths-properties"]["computed-path-properties"];
        let properties = &computed[0]["path-properties"];
        let objects = items(&properties["path-route-objects"]["path-route-object"]);
        let node_of = |object: &Value| text(&object["numbered-node-hop"]["node-id-uri"]);
        let regenerates = |object: &&Value| !object["numbered-node-hop"]["regenerator"].is_null();
        let label_of = |object: &Value| label_text(&object["label-hop"]["te-label"]);
        let errors = &path["computed-path-error-infos"]["computed-path-error-info"];
        let error = text(&errors[0]["error-description"]);

        let state = match items(&path["lsps"]["lsp"]).first() {
            _ if is_active => "active",
            Some(lsp) if down.contains(&lsp["lsp-id"]) => "down",
            Some(_) => "standby",
            None if error.is_some() => "blocked",
            None if objects.is_empty() => return None,
            None => "computed",
        };
        Some(Self {
            name: text(&path["name"])?,
            state,
            route: objects.iter().filter_map(node_of).collect(),
            regenerators: objects
                .iter()
                .filter(regenerates)
                .filter_map(node_of)
                .collect(),
            mode_name: text(&properties["mode"]),
            length_km: number(&properties["length"]),
            label: objects.iter().find_map(label_of),
            estimated_gsnr_db: ["estimated-gsnr", "reverse-gsnr"]
                .into_iter()
                .filter_map(|leaf| number(&properties[leaf]))
                .reduce(f64::min),
            error,
        })
    }
}

/// `tunnel` is its part of the tree.
fn paths_of(tunnel: &Value, down: &[Value]) -> Vec<PathRow> {
    let primaries = items(&tunnel["primary-paths"]["primary-path"]);
    let is_active = |path: &Value| path["active"] == true;
    let candidates: Vec<&Value> = primaries
        .iter()
        .flat_map(|path| items(&path["candidate-secondary-paths"]["candidate-secondary-path"]))
        .collect();

    let mut rows = Vec::new();
    for path in primaries {
        rows.extend(PathRow::of(path, is_active(path), down));
    }
    for path in items(&tunnel["secondary-paths"]["secondary-path"]) {
        let is_it = |own: &&Value| own["secondary-path"] == path["name"] && is_active(own);
        rows.extend(PathRow::of(path, candidates.iter().any(is_it), down));
    }
    rows
}

async fn lsps_that_are_down(server: &Session, name: &str) -> Outcome<Vec<Value>> {
    let lsps = path("te/lsps/lsp[tunnel-name]", &[Some(name)])?;
    let mut ids = Vec::new();
    for Node { value, .. } in server.get(lsps).await? {
        let state = value["operational-state"].as_str().unwrap_or_default();
        if state.ends_with("lsp-state-down") {
            ids.push(value["lsp-id"].clone());
        }
    }
    Ok(ids)
}

async fn advice_for(server: &Session, name: &str) -> Outcome<Vec<Advice>> {
    let request = AdviseRequest {
        tunnel: name.into(),
    };
    let answer = if_allowed(server.computation().advise(request).await)?;
    let failure = answer.and_then(|answer| answer.into_inner().failure);
    Ok(failure.map(|own| own.advice).unwrap_or_default())
}

impl Shown {
    fn facts(&self) -> Facts {
        let row = &self.row;
        let mut facts = Facts::default();
        facts.add("tunnel", format!("{}, {}", row.name, row.ends()));
        facts.add("health", &row.health);
        facts.add_some("reason", row.reason.as_ref());
        for command in &row.standing_commands {
            facts.add("command", format!("a {command} stands until it is cleared"));
        }
        for advice in &self.advice {
            facts.add("advice", &advice.text);
        }
        if !row.route.is_empty() {
            let nodes: Vec<&str> = row.route.iter().map(|node| short_name(node)).collect();
            facts.add("route", nodes.join(" - "));
        }
        facts.add_some("mode", row.mode_name.as_ref());
        let traffic = row.traffic_gbps.map(|gbps| amount(Some(gbps)) + " Gbit/s");
        facts.add_some("traffic", traffic);
        let slot = row.frequency_thz.zip(row.width_ghz);
        let slot = slot.map(|(thz, ghz)| format!("{thz} THz, {ghz} GHz wide"));
        facts.add_some("slot", slot);
        let live = |db: f64| format!("{db:.2} dB, with the channels that are lit now");
        facts.add_some("GSNR", row.gsnr_db.map(live));
        let source = if row.simulated {
            "simulated"
        } else {
            "at the receiver"
        };
        let measured = |db: f64| format!("{db:.2} dB, {source}");
        facts.add_some("measured", row.measured_gsnr_db.map(measured));
        let basis = match row.measured_gsnr_db {
            Some(_) => "the lesser of the model's and the measured one",
            None if row.health == "failed" => "the lesser of the model's and the measured one",
            None => "with the band full and at end of life",
        };
        let margin = |db: f64| format!("{db:.2} dB, {basis}");
        facts.add_some("margin", row.margin_db.map(margin));
        facts
    }

    fn table(&self) -> Table {
        let mut table = Table::new(&[
            "path",
            "state",
            "mode",
            ">km",
            "label",
            ">GSNR when full",
            "route",
            "regenerated at",
        ]);
        for path in &self.paths {
            table.add([
                &path.name,
                path.state,
                path.mode_name.as_deref().unwrap_or_default(),
                &decimal(path.length_km, 0),
                path.label.as_deref().unwrap_or_default(),
                &decimal(path.estimated_gsnr_db, 2),
                &short_route(&path.route),
                &short_names(&path.regenerators),
            ]);
        }
        table
    }

    fn describe(&self) -> String {
        if self.paths.iter().all(|path| path.route.is_empty()) {
            return self.facts().to_string();
        }
        format!("{}\n{}", self.facts(), self.table())
    }
}

/// Prints the tunnel, with the `effects` of a change that has just been made. Returns its summary.
pub async fn show(
    server: &Session,
    name: &str,
    effects: Option<&Scenario>,
    as_json: bool,
) -> Outcome<Row> {
    let row = rows::one(server, name).await?;
    let tree = server.get(rows::path_of(name)?).await?;
    let down = lsps_that_are_down(server, name).await?;
    let paths = tree.first().map(|own| paths_of(&own.value, &down));
    let mut shown = Shown {
        row,
        paths: paths.unwrap_or_default(),
        advice: Vec::new(),
    };
    if shown.paths.iter().any(|path| path.error.is_some()) {
        shown.advice = advice_for(server, name).await?;
    }

    match effects {
        Some(effects) if as_json => print_with_effects(serde_json::to_value(&shown)?, effects)?,
        Some(effects) => print(shown.describe() + &describe_effects(effects, &[name]))?,
        None if as_json => print_json(&shown)?,
        None => print(shown.describe())?,
    }
    Ok(shown.row)
}
