//! One `WhatIf`, from its request to its scenarios. Whoever has the threads runs its single cuts.

use bytes::Bytes;
use tonic::Status;

use super::messages;
use crate::control::Pace;
use crate::model::Effort;
use crate::model::what_if::{self, Basis, Cut, Each, Scenario};
use crate::network::Name;
use crate::server::limits::{self, Limits};
use crate::server::proto::v1::{WhatIfRequest, WhatIfResponse};
use crate::server::{gnmi, status};
use crate::store::{self, Request, Reservation, Set, Settings, Snapshot};

/// What a request is held to.
#[derive(Clone, Copy)]
pub struct Bounds<'a> {
    pub limits: &'a Limits,
    pub settings: &'a Settings,
    pub memory: &'a Reservation,
}

pub struct Inquiry {
    /// The change and the cut that the request names.
    named: Vec<Scenario>,
    /// What they leave.
    basis: Basis,
    single_cuts: Vec<Cut>,
    totals_only: bool,
}

fn names(all: &[String]) -> Vec<Name> {
    all.iter().map(|name| name.as_str().into()).collect()
}

fn change_of(request: &mut WhatIfRequest, bounds: Bounds<'_>) -> Result<Option<Request>, Status> {
    let json = std::mem::take(&mut request.update_json);
    if let Some(invoke) = request.invoke.take() {
        if request.set.is_some() || !json.is_empty() {
            return Err(Status::invalid_argument(
                "give invoke or a Set, and not both",
            ));
        }
        let request = Request::Invoke {
            name: invoke.rpc,
            input: invoke.input_json,
            timeout: bounds.limits.max_compute_time,
        };
        request
            .admit_to_trial(bounds.settings, bounds.memory)
            .map_err(status::of_store)?;
        return Ok(Some(request));
    }
    let set = match request.set.take() {
        None if json.is_empty() => return Ok(None),
        None => Set::of_document(json),
        Some(bytes) if json.is_empty() => {
            gnmi::read_set(Bytes::from(bytes), bounds.limits, bounds.memory)?
        }
        Some(_) => {
            let why = "give set or update_json, and not both";
            return Err(Status::invalid_argument(why));
        }
    };
    let request = Request::Set(set);
    request
        .admit_to_trial(bounds.settings, bounds.memory)
        .map_err(status::of_store)?;
    Ok(Some(request))
}

fn cut_of(request: &WhatIfRequest, limits: &Limits) -> Result<Cut, Status> {
    let count = request.cut_links.len() + request.cut_nodes.len() + request.cut_srlgs.len();
    if count > limits.max_paths {
        return Err(limits::passed("max-paths", limits.max_paths));
    }
    let network = &request.network_id;
    Ok(Cut {
        network: (!network.is_empty()).then(|| network.as_str().into()),
        links: names(&request.cut_links),
        nodes: names(&request.cut_nodes),
        srlgs: request.cut_srlgs.clone(),
    })
}

impl Inquiry {
    /// Plays what the request names, each on top of the one before.
    pub fn begin(
        snapshot: &Snapshot,
        mut request: WhatIfRequest,
        bounds: Bounds<'_>,
        effort: Effort<'_>,
    ) -> Result<Self, Status> {
        let change = change_of(&mut request, bounds)?;
        let cut = cut_of(&request, bounds.limits)?;
        let each = Each {
            cable: request.each_cable,
            node: request.each_node,
            srlg: request.each_srlg,
        };
        if change.is_none() && cut.is_empty() && each == Each::default() {
            let why = "the request names no change and no cut";
            return Err(Status::invalid_argument(why));
        }

        let pace = Pace::of_writer(effort.is_unwanted);
        let play = || {
            let mut named = Vec::new();
            let mut note = |(scenario, next)| {
                named.push(scenario);
                next
            };
            let mut basis = match change {
                Some(change) => {
                    note(snapshot.try_change(change, store::now(), bounds.settings, pace)?)
                }
                None => snapshot.basis(store::now(), pace)?,
            };
            if !cut.is_empty() {
                basis = note(basis.cut(&cut, pace)?);
            }
            Ok(Self {
                named,
                single_cuts: each.cuts(basis.state(), cut.network.as_ref())?,
                basis,
                totals_only: request.totals_only,
            })
        };
        play().map_err(status::of_store)
    }

    /// How many single cuts are to be studied.
    pub fn size(&self) -> usize {
        self.single_cuts.len()
    }

    /// `index` is below the size.
    pub fn study(&self, index: usize, effort: Effort<'_>) -> Result<Scenario, Status> {
        let pace = Pace::of_writer(effort.is_unwanted);
        match self.basis.cut(&self.single_cuts[index], pace) {
            Ok((scenario, _)) => Ok(scenario),
            Err(refusal) => Err(status::of_store(refusal.into())),
        }
    }

    /// `studied` has the single cuts, in any order.
    pub fn answer(&self, mut studied: Vec<Scenario>) -> WhatIfResponse {
        what_if::rank(&mut studied);
        let vulnerable = what_if::vulnerable(&studied);
        let all = self.named.iter().cloned().chain(studied);
        WhatIfResponse {
            scenarios: all
                .map(|own| messages::scenario(own, self.totals_only))
                .collect(),
            vulnerable: vulnerable.into_iter().map(messages::vulnerable).collect(),
            ..messages::progress(self.size(), self.size())
        }
    }
}
