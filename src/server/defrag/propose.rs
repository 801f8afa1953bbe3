//! The moves that a request means: found anew, or those of its tickets. Nothing here makes any.

use std::collections::{BTreeMap, BTreeSet};

use tonic::{Code, Status};

use crate::control::{Anchor, Forecast, Limit, Pace, Proposal, Step, anchored, waiting};
use crate::hints::{did_you_mean, excerpt};
use crate::model::Effort;
use crate::network::{Layer, Name};
use crate::server::proto::v1::DefragRequest;
use crate::server::status;
use crate::store::{self, MoveTicket, Snapshot};

const DEFAULT_MOVES: usize = 20;
const MAX_MOVES: usize = 1000;

pub struct Question {
    network: Option<Name>,
    max_moves: usize,
    tickets: Vec<MoveTicket>,
}

/// Moves that are yet to be made.
pub struct List {
    pub network: Option<Name>,
    pub tickets: Vec<MoveTicket>,
    pub limit: Option<Limit>,
}

/// Moves that have been made, on the network or on a copy.
pub struct Outcome {
    pub steps: Vec<Step>,
    pub limit: Option<Limit>,
    /// Why the next was not.
    pub stop: Option<String>,
    pub waiting: BTreeSet<Name>,
    pub anchored: BTreeMap<Anchor, u32>,
}

impl Outcome {
    /// With no steps yet. `forecast` is the network after them.
    pub fn on(forecast: &Forecast, network: Option<&Name>) -> Self {
        Self {
            steps: Vec::new(),
            limit: None,
            stop: None,
            waiting: waiting(forecast, network),
            anchored: anchored(&forecast.state, network),
        }
    }
}

pub fn forecast(snapshot: &Snapshot, effort: Effort<'_>) -> Result<Forecast, Status> {
    let pace = Pace::of_writer(effort.is_unwanted);
    let forecast = Forecast::of(snapshot.state.clone(), snapshot.time_now(), pace);
    forecast.map_err(|refusal| status::of_store(refusal.into()))
}

/// Plays moves that were proposed for one purpose.
pub fn rehearse(
    forecast: &mut Forecast,
    tickets: &[MoveTicket],
    effort: Effort<'_>,
) -> Result<Vec<Step>, store::Error> {
    let read = |ticket: &MoveTicket| ticket.clone().read(&forecast.state);
    let moves: Vec<_> = tickets.iter().map(read).collect::<Result<_, _>>()?;
    Ok(forecast.rehearse(&moves, Pace::of_writer(effort.is_unwanted))?)
}

impl Question {
    pub fn read(request: DefragRequest) -> Result<Self, Status> {
        let max_moves = match request.max_moves as usize {
            0 if request.tickets.is_empty() => DEFAULT_MOVES,
            0 => request.tickets.len(),
            count => count,
        };
        if max_moves > MAX_MOVES {
            let why = format!("{max_moves} moves are past the limit of {MAX_MOVES}");
            return Err(Status::invalid_argument(why));
        }
        let decode = |(index, text): (usize, &String)| {
            let why = || format!("tickets[{index}] is not one that Defrag has given out");
            MoveTicket::decode(text).ok_or_else(|| Status::invalid_argument(why()))
        };
        let tickets = request.tickets.iter().take(MAX_MOVES).enumerate();
        let network = &request.network_id;
        Ok(Self {
            network: (!network.is_empty()).then(|| network.as_str().into()),
            max_moves,
            tickets: tickets.map(decode).collect::<Result<_, _>>()?,
        })
    }

    fn check_network(&self, snapshot: &Snapshot) -> Result<(), Status> {
        let Some(name) = &self.network else {
            return Ok(());
        };
        let networks = &snapshot.state.networks;
        let Some(network) = networks.get(name) else {
            let hint = did_you_mean(name, networks.keys().map(|own| &**own));
            let why = format!("there is no network {:?}{hint}", excerpt(name));
            return Err(status::new(Code::NotFound, why));
        };
        if network.topology.layer() != Layer::Wdm {
            let why = format!("network {name} is not of the WDM layer, so it has no spectrum");
            return Err(Status::invalid_argument(why));
        }
        Ok(())
    }

    fn propose(&self, snapshot: &Snapshot, effort: Effort<'_>) -> Result<Proposal, Status> {
        let (forecast, pace) = (
            forecast(snapshot, effort)?,
            Pace::of_writer(effort.is_unwanted),
        );
        Ok(Proposal::of(
            forecast,
            self.network.as_ref(),
            self.max_moves,
            pace,
        ))
    }

    /// Moves for one tunnel are of no use without the last of them, so `max_moves` does not part
    /// them.
    pub fn list(self, snapshot: &Snapshot, effort: Effort<'_>) -> Result<List, Status> {
        self.check_network(snapshot)?;
        let mut list = List {
            network: self.network.clone(),
            tickets: Vec::new(),
            limit: None,
        };
        if self.tickets.is_empty() {
            let proposal = self.propose(snapshot, effort)?;
            list.tickets = proposal.steps.iter().map(MoveTicket::of).collect();
            list.limit = proposal.limit;
        }
        for group in self.tickets.chunk_by(MoveTicket::goes_with) {
            if list.tickets.len() + group.len() > self.max_moves {
                list.limit = Some(Limit::Moves);
                break;
            }
            list.tickets.extend_from_slice(group);
        }
        Ok(list)
    }

    /// What the moves would do.
    pub fn answer(self, snapshot: &Snapshot, effort: Effort<'_>) -> Result<Outcome, Status> {
        self.check_network(snapshot)?;
        if self.tickets.is_empty() {
            let proposal = self.propose(snapshot, effort)?;
            return Ok(Outcome {
                steps: proposal.steps,
                limit: proposal.limit,
                ..Outcome::on(&proposal.forecast, self.network.as_ref())
            });
        }

        let list = self.list(snapshot, effort)?;
        let mut forecast = forecast(snapshot, effort)?;
        let mut steps = Vec::new();
        let mut groups = list.tickets.chunk_by(MoveTicket::goes_with);
        let played: Result<(), store::Error> = groups.try_for_each(|group| {
            steps.extend(rehearse(&mut forecast, group, effort)?);
            Ok(())
        });
        Ok(Outcome {
            steps,
            limit: list.limit,
            stop: played.err().map(|error| error.to_string()),
            ..Outcome::on(&forecast, list.network.as_ref())
        })
    }
}
