//! Trying a change on a copy first, so that a command can say whom it harms, and stop.

use std::collections::HashSet;

use clap::Args;
use prost::Message;
use tonic::Code;

use super::client::explain;
use super::io::{Outcome, print_json, tell};
use super::session::{Session, failure};
use super::{what_if, what_if_text};
use crate::hints::listed;
use crate::server::proto::gnmi::SetRequest;
use crate::server::proto::v1::{Impact, InvokeRequest, Scenario, WhatIfRequest};

#[derive(Args)]
pub struct PreviewFlags {
    /// Show what it would do to each tunnel, and change nothing
    #[arg(long)]
    dry_run: bool,
    /// A dry run that ends with the status 3 if a tunnel would lose traffic or its standby, or be blocked or retained
    #[arg(long)]
    pub check: bool,
    /// Go ahead even if that stops the traffic of a tunnel that the command does not name
    #[arg(long)]
    force: bool,
}

/// What a command is about to send, as the question that tries it.
pub struct Proposal(WhatIfRequest);

impl From<&SetRequest> for Proposal {
    fn from(set: &SetRequest) -> Self {
        Self(WhatIfRequest {
            set: Some(set.encode_to_vec()),
            ..WhatIfRequest::default()
        })
    }
}

impl From<&InvokeRequest> for Proposal {
    fn from(invoke: &InvokeRequest) -> Self {
        Self(WhatIfRequest {
            invoke: Some(invoke.clone()),
            ..WhatIfRequest::default()
        })
    }
}

/// Preemption by priority is meant, so it stops no command.
fn loses_traffic_without_preemption(impact: &Impact) -> bool {
    impact.loses_traffic && impact.outcome != "preempted"
}

impl PreviewFlags {
    pub fn is_dry_run(&self) -> bool {
        self.dry_run || self.check
    }

    /// Calls `commit` with the effects of the proposal, unless it is a dry run or stops the traffic of
    /// a tunnel that is not `named`. Returns whether the news is good.
    pub async fn run(
        &self,
        server: &Session,
        Proposal(request): Proposal,
        named: &[&str],
        as_json: bool,
        commit: impl AsyncFnOnce(Scenario) -> Outcome<bool>,
    ) -> Outcome<bool> {
        let mut answer = match what_if::ask(server, request).await {
            Err(status)
                if status.code() == Code::DeadlineExceeded
                    || status.code() == Code::ResourceExhausted =>
            {
                let why = format!("it is not known whom this would harm: {}", explain(status));
                if self.is_dry_run() {
                    return Err(why.into());
                }
                if !self.force {
                    return Err(format!("{why}; --force makes the change without a trial").into());
                }
                tell(format_args!("warning: {why}"));
                return commit(Scenario::default()).await;
            }
            answer => answer.map_err(failure)?,
        };
        if self.is_dry_run() {
            return what_if::show(&answer, &[], false, as_json, self.check);
        }

        let named: HashSet<&str> = named.iter().copied().collect();
        let impacts = answer
            .scenarios
            .iter()
            .flat_map(|scenario| &scenario.tunnels);
        let harmed = impacts.filter(|impact| {
            loses_traffic_without_preemption(impact) && !named.contains(&*impact.name)
        });
        let victims: Vec<String> = harmed.map(|impact| format!("{:?}", impact.name)).collect();
        if victims.is_empty() || self.force {
            return commit(answer.scenarios.pop().unwrap_or_default()).await;
        }
        what_if::show(&answer, &[], false, as_json, false)?;
        tell(format_args!(
            "nothing is changed, since the traffic of {} would stop; give --force to go ahead",
            listed(&victims)
        ));
        Ok(false)
    }
}

/// What a change has done, without what befalls the `named` tunnels in the normal course.
pub fn describe_effects(effects: &Scenario, named: &[&str]) -> String {
    let named: HashSet<&str> = named.iter().copied().collect();
    let is_asked_for = |impact: &Impact| {
        let is_gone = impact.health.is_empty();
        named.contains(&*impact.name)
            && (is_gone || matches!(&*impact.outcome, "created" | "blocked"))
    };
    let all = effects.tunnels.iter().chain(&effects.others);
    let impacts: Vec<&Impact> = all.filter(|impact| !is_asked_for(impact)).collect();
    let mut text = String::new();
    if !impacts.is_empty() {
        text = format!(
            "\nEffects of the change:\n{}",
            what_if_text::impacts(impacts.into_iter())
        );
    }
    text + &what_if_text::erased(effects, "is erased")
}

/// Prints a command's own JSON, with the member `effects`.
pub fn print_with_effects(mut output: serde_json::Value, effects: &Scenario) -> Outcome {
    output["effects"] = serde_json::to_value(effects)?;
    print_json(&output)
}
