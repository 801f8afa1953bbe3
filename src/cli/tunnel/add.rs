//! `lightpath tunnel add`: from flags to a tunnel of the IETF's model.

use clap::{Args, ValueEnum};
use serde_json::{Value, json};

use super::{rows, show};
use crate::cli::exit::NotFound;
use crate::cli::io::{Outcome, tell};
use crate::cli::preview::{PreviewFlags, Proposal};
use crate::cli::session::{Session, SessionFlags, failure, path, text, update};
use crate::cli::table::printable;
use crate::cli::wishes::PathFlags;
use crate::import::Protection;
use crate::model::{client_signal_identity, odu_type_identity};
use crate::server::proto::gnmi::SetRequest;
use crate::server::proto::v1::Scenario;
use crate::server::proto::v1::{ComputeRequest, Objective};

#[derive(Clone, Copy, ValueEnum)]
enum Disjointness {
    Link,
    Node,
    Srlg,
}

#[derive(Args)]
pub struct Flags {
    /// The tunnel's name
    name: String,
    #[command(flatten)]
    path: PathFlags,
    /// Set up a second path that shares no link and no risk group with the first
    #[arg(long)]
    protect: bool,
    /// The kind of protection; implies --protect [default: 1+1]
    #[arg(long, value_name = "KIND")]
    protection: Option<Protection>,
    /// What the paths may not share, beside links [default: srlg]
    #[arg(long, value_name = "KIND", value_delimiter = ',')]
    disjoint: Vec<Disjointness>,
    /// After a failure, find a new route on any frequency
    #[arg(long)]
    restore: bool,
    /// Let `defrag` move it to another frequency or route; --restore implies this
    #[arg(long)]
    allow_retuning: bool,
    /// For set-up and for holding, from 0 (the strongest) to 7 [default: 7]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..=7))]
    priority: Option<u8>,
    /// Light a wavelength for this ODU if no OTN link has room
    #[arg(long)]
    groom: bool,
    /// A note that is kept with it
    #[arg(long, value_name = "TEXT")]
    description: Option<String>,
    /// The network [default: the one that has both nodes]
    #[arg(long, value_name = "ID")]
    network_id: Option<String>,
    /// If there is a tunnel of this name, put this one in its place, making before it breaks
    #[arg(long)]
    replace: bool,
    #[command(flatten)]
    preview: PreviewFlags,
    #[command(flatten)]
    session: SessionFlags,
}

fn indexed(objects: impl IntoIterator<Item = Value>) -> Vec<Value> {
    let with_index = |(mut object, index): (Value, u32)| {
        object["index"] = json!(index);
        object
    };
    objects.into_iter().zip(1..).map(with_index).collect()
}

fn node_hop(node: &String) -> Value {
    json!({"numbered-node-hop": {"node-id-uri": node, "hop-type": "loose"}})
}

/// The model knows a link by the port that it leaves, and one without ports by its own name.
async fn link_hop(server: &Session, network: Option<&str>, link: &str) -> Outcome<Value> {
    let template = "networks/network[network-id]/link[link-id]/source";
    let found = server.get(path(template, &[network, Some(link)])?).await?;
    let Some(source) = found.first().map(|node| &node.value) else {
        return Err(NotFound(format!("there is no link {link:?}")).into());
    };
    let port = text(&source["source-tp"]).unwrap_or_else(|| link.into());
    let hop = json!({"node-id-uri": source["source-node"], "link-tp-id-uri": port});
    Ok(json!({"unnumbered-link-hop": hop}))
}

fn optimizations(objective: Objective) -> Option<Value> {
    let by_metric = |metric: &str| json!({"optimization-metric": [{"metric-type": metric}]});
    match objective {
        Objective::TeMetric => None,
        Objective::Hops => Some(by_metric("path-metric-hop")),
        Objective::Delay => Some(by_metric("path-metric-delay-average")),
        Objective::SaveCapacity => {
            let function = "of-minimize-agg-bandwidth-consumption";
            Some(json!({"objective-function": {"objective-function-type": function}}))
        }
    }
}

/// `Null` if the route is free. `links` are the hops of those that it excludes.
fn route_constraints(wishes: &ComputeRequest, links: Vec<Value>) -> Value {
    let mut path = Value::Null;
    let mut objects = indexed(wishes.include_nodes.iter().map(node_hop));
    for srlg in &wishes.exclude_srlgs {
        objects.push(json!({
            "index": objects.len() + 1,
            "explicit-route-usage": "route-exclude-srlg",
            "srlg": {"srlg": srlg},
        }));
    }
    if !objects.is_empty() {
        path["explicit-route-objects-always"]["route-object-include-exclude"] = json!(objects);
    }
    let excluded = indexed(wishes.exclude_nodes.iter().map(node_hop).chain(links));
    if !excluded.is_empty() {
        path["explicit-route-objects-always"]["route-object-exclude-always"] = json!(excluded);
    }
    if let Some(optimizations) = optimizations(wishes.objective()) {
        path["optimizations"] = optimizations;
    }
    path
}

fn is_otn(wishes: &ComputeRequest) -> bool {
    !wishes.odu_type.is_empty() || !wishes.client_signal.is_empty()
}

fn add_otn_signal(tunnel: &mut Value, wishes: &ComputeRequest) {
    if !wishes.odu_type.is_empty() {
        tunnel["te-bandwidth"]["odu-type"] = json!(odu_type_identity(&wishes.odu_type));
    }
    if !wishes.client_signal.is_empty() {
        let identity = client_signal_identity(&wishes.client_signal);
        tunnel["src-client-signal"] = json!(identity);
        tunnel["dst-client-signal"] = json!(identity);
    }
    if wishes.rate_gbps > 0.0 {
        tunnel["oduflex-rate"] = json!(wishes.rate_gbps);
    }
}

fn add_wdm_signal(tunnel: &mut Value, wishes: &ComputeRequest) {
    if wishes.rate_gbps > 0.0 {
        tunnel["rate-gbps"] = json!(format!("{:.6}", wishes.rate_gbps));
    }
    if !wishes.modes.is_empty() {
        let modes = json!({"operational-modes": wishes.modes});
        tunnel["wdm-constraint"]["transceiver-constraint"] = modes;
    }
    if wishes.gsnr_margin_db != 0.0 {
        tunnel["wdm-constraint"]["gsnr-margin"] = json!(wishes.gsnr_margin_db);
    }
    if wishes.use_regenerators || wishes.wavelength_conversion {
        tunnel["wdm-constraint"]["use-regen"] = json!(true);
    }
    if wishes.wavelength_conversion {
        tunnel["wdm-constraint"]["wavelength-conversion"] = json!(true);
    }
}

/// The network that the tunnel will be in. A server would keep a tunnel between misspelt nodes,
/// waiting for them to appear.
async fn check_names(server: &Session, wishes: &ComputeRequest) -> Outcome<String> {
    let answer = server.computation().compute(wishes.clone()).await;
    let answer = answer.map_err(failure)?.into_inner();
    let misspelt = ["no-topology", "source-unknown", "destination-unknown"];
    match answer.failure {
        Some(failure) if misspelt.contains(&failure.reason.as_str()) => {
            Err(NotFound(printable(&failure.detail)).into())
        }
        _ => Ok(answer.network_id),
    }
}

async fn is_wdm(server: &Session, network: &str) -> Outcome<bool> {
    let template = "networks/network[network-id]/network-types/te-topology/otn-topology";
    let found = server.get(path(template, &[Some(network)])?).await?;
    Ok(found.is_empty())
}

impl Flags {
    fn add_recovery(&self, tunnel: &mut Value, is_bidirectional: bool, is_wdm: bool) {
        let usual = self.protect.then_some(Protection::OnePlusOne);
        if let Some(protection) = self.protection.or(usual) {
            tunnel["protection"]["protection-type"] = json!(protection.identity(is_bidirectional));
        }
        if self.restore {
            tunnel["restoration"]["restoration-type"] = json!("lsp-restoration-restore-any");
        }
        if (self.restore || self.allow_retuning) && is_wdm {
            tunnel["wdm-constraint"]["allow-retuning"] = json!(true);
        }
        if let Some(priority) = self.priority {
            tunnel["setup-priority"] = json!(priority);
            tunnel["hold-priority"] = json!(priority);
        }
    }

    fn disjointness(&self) -> Outcome<Option<String>> {
        if self.disjoint.is_empty() {
            return Ok(None);
        }
        if !self.protect && self.protection.is_none() && !self.restore {
            return Err("--disjoint needs a second path; give --protect or --restore".into());
        }
        let kinds = self
            .disjoint
            .iter()
            .filter_map(ValueEnum::to_possible_value);
        let mut names: Vec<String> = kinds.map(|kind| kind.get_name().into()).collect();
        names.sort_unstable();
        names.dedup();
        Ok(Some(names.join(" ")))
    }

    async fn tunnel(&self, server: &Session) -> Outcome<Value> {
        let wishes = self.path.request(self.network_id.clone());
        let network = check_names(server, &wishes).await?;
        let mut tunnel = json!({
            "source": {"node-id": wishes.source},
            "destination": {"node-id": wishes.destination},
            "bidirectional": wishes.bidirectional,
            "network-id": network,
        });
        if is_otn(&wishes) {
            add_otn_signal(&mut tunnel, &wishes);
        } else {
            add_wdm_signal(&mut tunnel, &wishes);
        }
        let is_wdm = is_wdm(server, &network).await?;
        self.add_recovery(&mut tunnel, wishes.bidirectional, is_wdm);
        if self.allow_retuning && !is_wdm {
            return Err("--allow-retuning is for a WDM tunnel".into());
        }
        if self.groom && is_wdm {
            return Err("--groom is for an OTN tunnel; give --odu or --client-signal".into());
        } else if self.groom {
            tunnel["grooming"] = json!({});
        }
        if let Some(description) = &self.description {
            tunnel["description"] = json!(description);
        }

        let mut links = Vec::new();
        for link in &wishes.exclude_links {
            links.push(link_hop(server, Some(&network), link).await?);
        }
        let mut path = route_constraints(&wishes, links);
        if let Some(kinds) = self.disjointness()? {
            path["disjointness"] = json!(kinds);
        }
        if !path.is_null() {
            path["name"] = json!("primary");
            tunnel["primary-paths"] = json!({"primary-path": [path]});
        }
        Ok(tunnel)
    }
}

/// Returns whether the tunnel is all that was asked for.
pub async fn run(flags: Flags) -> Outcome<bool> {
    let name = &flags.name;
    if name.is_empty() {
        return Err("a tunnel needs a name".into());
    }
    rows::check_is_configured(name)?;
    let server = Session::open(&flags.session.client).await?;
    if !flags.replace && rows::find(&server, name).await?.is_some() {
        return Err(format!("there is a tunnel {name:?} already; --replace changes it").into());
    }
    let tunnel = serde_json::to_vec(&flags.tunnel(&server).await?)?;
    let request = SetRequest {
        replace: vec![update(rows::path_of(name)?, tunnel)],
        ..SetRequest::default()
    };
    let as_json = flags.session.json;
    let proposal = Proposal::from(&request);
    let commit = async |effects: Scenario| {
        server.set(request).await?;
        let row = show::show(&server, name, Some(&effects), as_json).await?;
        if row.health == "blocked" {
            tell("note: the tunnel is kept, and comes up by itself when it can");
        }
        Ok(row.health == "ok")
    };
    flags
        .preview
        .run(&server, proposal, &[name], as_json, commit)
        .await
}
