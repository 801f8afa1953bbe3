//! `lightpath what-if`.

use std::path::PathBuf;

use clap::{ArgGroup, Args};
use prost::Message;
use serde_json::json;
use tonic::Status;

use super::change::Change;
use super::direction::DirectionFlags;
use super::io::{Outcome, block_on, print, print_json};
use super::session::{Session, failure};
use super::subject::SubjectFlags;
use super::unserved::{self, Unserved};
use super::{demo, progress, what_if_text};
use crate::plan::LeftOut;
use crate::server::proto::v1::{Impact, Scenario, WhatIfRequest, WhatIfResponse};
use crate::tree::Container;
use crate::{server, store};

#[derive(Args)]
#[command(group(ArgGroup::new("scenario").required(true).multiple(true)))]
pub struct Flags {
    /// These links are cut together, each in both directions
    #[arg(long, value_name = "LINK-ID", num_args = 1.., group = "scenario")]
    cut: Vec<String>,
    /// These nodes fail with them
    #[arg(long, value_name = "NODE", num_args = 1.., group = "scenario")]
    node: Vec<String>,
    /// So do all the links of these risk groups
    #[arg(long, value_name = "N", num_args = 1.., group = "scenario")]
    srlg: Vec<u32>,
    /// Cut each cable in turn, and rank the cuts by the traffic that is lost
    #[arg(long, group = "scenario")]
    each_cut: bool,
    /// The same for each node
    #[arg(long, group = "scenario")]
    each_node: bool,
    /// The same for each risk group
    #[arg(long, group = "scenario")]
    each_srlg: bool,
    /// Apply these files first, as `apply` would
    #[arg(long, value_name = "FILE", num_args = 1.., group = "scenario")]
    change: Vec<PathBuf>,
    /// End with the status 3 if a tunnel would lose traffic, be blocked or retained, or lose its standby through the change, or if a service of the files never came up
    #[arg(long)]
    check: bool,
    /// Print JSON, not a table
    #[arg(long)]
    json: bool,
    /// With --network or --demo: its tunnels, or requests in any format that `plan` reads
    #[arg(long, value_name = "FILE", num_args = 1..)]
    services: Vec<PathBuf>,
    #[command(flatten)]
    direction: DirectionFlags,
    #[command(flatten)]
    subject: SubjectFlags,
}

/// A failure uses a standby up, as it is meant to. A change that takes one away does harm.
fn is_harmful(scenario: &Scenario) -> bool {
    let is_change = scenario.cut.is_empty() && scenario.nodes.is_empty();
    let fails_check = |impact: &Impact| {
        matches!(&*impact.outcome, "blocked" | "retained") || (is_change && impact.loses_standby)
    };
    scenario.lost_tunnels > 0
        || scenario
            .tunnels
            .iter()
            .chain(&scenario.others)
            .any(fails_check)
}

/// Returns false if it is to be checked, and a tunnel is unserved or would be harmed.
pub fn show(
    answer: &WhatIfResponse,
    unserved: &[Unserved],
    is_ranking: bool,
    as_json: bool,
    checks: bool,
) -> Outcome<bool> {
    if as_json {
        let mut json = json!({"scenarios": answer.scenarios, "vulnerable": answer.vulnerable});
        if !unserved.is_empty() {
            json["unserved"] = json!(unserved);
        }
        print_json(&json)?;
    } else {
        print(what_if_text::describe(answer, is_ranking) + &unserved::describe(unserved))?;
    }
    Ok(!checks || (unserved.is_empty() && !answer.scenarios.iter().any(is_harmful)))
}

pub async fn ask(server: &Session, request: WhatIfRequest) -> Result<WhatIfResponse, Status> {
    progress::stage("trying it on a copy");
    let parts = server.computation().what_if(request).await;
    let mut parts = parts?.into_inner();
    let mut answer = WhatIfResponse::default();
    while let Some(part) = parts.message().await? {
        if part.total > 0 {
            progress::count(part.done as usize, part.total as usize, "failures");
        }
        answer.absorb(part);
    }
    Ok(answer)
}

impl Flags {
    /// `base` has the networks and the tunnels that a change would be made on.
    fn request(&self, base: &Container) -> Outcome<WhatIfRequest> {
        let library = &self.subject.library;
        let mut set = None;
        if !self.change.is_empty() {
            let change = Change::read(&self.change, &[], library, self.direction, base)?;
            set = Some(change.as_set(false)?.encode_to_vec());
        }
        Ok(WhatIfRequest {
            set,
            cut_links: self.cut.clone(),
            cut_nodes: self.node.clone(),
            cut_srlgs: self.srlg.clone(),
            each_cable: self.each_cut,
            each_node: self.each_node,
            each_srlg: self.each_srlg,
            network_id: library.network_id().unwrap_or_default().into(),
            ..WhatIfRequest::default()
        })
    }

    /// The files' configuration, and the requests that are not in it. `None` where a server is to
    /// be asked.
    fn configuration(&self) -> Outcome<Option<(Container, Vec<LeftOut>)>> {
        let subject = &self.subject;
        let base = match (&subject.network, subject.demo) {
            (_, true) => demo::study()?.config,
            (Some(_), _) => Container::default(),
            (None, _) if self.services.is_empty() => return Ok(None),
            (None, _) => {
                let why = "--services needs --network or --demo; for a server, give --change";
                return Err(why.into());
            }
        };
        let (network, library) = (subject.network.as_slice(), &subject.library);
        let change = Change::read(network, &self.services, library, self.direction, &base)?;
        Ok(Some((change.applied_to(base), change.left_out)))
    }

    fn ask_files(
        &self,
        config: &Container,
        left_out: Vec<LeftOut>,
    ) -> Outcome<(WhatIfResponse, Vec<Unserved>)> {
        let request = self.request(config)?;
        progress::stage("routing the tunnels");
        let snapshot = store::snapshot_of(config)?;
        let mut report = |done, total| progress::count(done, total, "failures");
        let answer = server::what_if(&snapshot, request, &mut report).map_err(failure)?;
        let change = answer.scenarios.first().filter(|_| !self.change.is_empty());
        let unserved = unserved::find(&snapshot.state, left_out, change);
        Ok((answer, unserved))
    }

    async fn ask_server(&self) -> Outcome<WhatIfResponse> {
        let server = Session::open(&self.subject.client).await?;
        let base = match self.change[..] {
            [] => Container::default(),
            _ => server.networks_and_tunnel_names().await?,
        };
        ask(&server, self.request(&base)?).await.map_err(failure)
    }
}

/// Returns what [`show`] does.
pub fn run(flags: Flags) -> Outcome<bool> {
    let (answer, unserved) = match flags.configuration()? {
        Some((config, left_out)) => flags.ask_files(&config, left_out)?,
        None => (block_on(flags.ask_server())?, Vec::new()),
    };
    let is_ranking = flags.each_cut || flags.each_node || flags.each_srlg;
    show(&answer, &unserved, is_ranking, flags.json, flags.check)
}
