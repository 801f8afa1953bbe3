//! The common question, as `Compute`, the web view and `lightpath compute` ask it.

use super::otn_tunnel::odu_demand;
use super::report::PathReport;
use super::rpc::Effort;
use crate::control::{NetworkRef, State};
use crate::network::{Layer, Metric, Name};
use crate::physics::{Db, Gbps};
use crate::routing::{
    Availability, Context, End, Failure, Goal, Objective, OtnDemand, Place, Request, Waypoint,
    alternatives,
};
use crate::tree::Error;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Preference {
    #[default]
    TeMetric,
    Hops,
    Delay,
    SaveCapacity,
}

impl Preference {
    pub fn objective(self) -> Objective {
        match self {
            Self::TeMetric => Objective::default(),
            Self::Hops => Objective::least(Metric::Hops),
            Self::Delay => Objective::least(Metric::Delay),
            Self::SaveCapacity => Objective {
                goal: Goal::SaveCapacity,
                ..Objective::default()
            },
        }
    }
}

/// Empty text and zero mean that something is not given.
#[derive(Clone, Debug, Default)]
pub struct Question {
    pub ends: [String; 2],
    pub network: String,
    pub gbps: f64,
    pub modes: Vec<String>,
    pub bidirectional: bool,
    pub margin_db: f64,
    pub include_nodes: Vec<String>,
    pub exclude_nodes: Vec<String>,
    pub exclude_links: Vec<String>,
    pub exclude_srlgs: Vec<u32>,
    pub count: u32,
    pub preference: Preference,
    pub regeneration: bool,
    pub conversion: bool,
    pub odu_type: String,
    pub client_signal: String,
}

pub struct Answer {
    pub network: Name,
    pub paths: Result<Vec<PathReport>, Failure>,
}

const MAX_ITEMS: usize = 4096;

fn given(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

impl Question {
    fn request(&self) -> Result<Request, Error> {
        let lists = [
            self.modes.len(),
            self.include_nodes.len(),
            self.exclude_nodes.len(),
            self.exclude_links.len(),
            self.exclude_srlgs.len(),
        ];
        let checks = [
            (
                self.ends.iter().all(|end| !end.is_empty()),
                "source and destination are both needed",
            ),
            (
                (0.0..=1e6).contains(&self.gbps),
                "the rate must be from 0 to 1000000 Gbit/s",
            ),
            (
                (0.0..=100.0).contains(&self.margin_db),
                "the GSNR margin must be from 0 to 100 dB",
            ),
            (self.count <= 255, "k is past the limit of 255"),
            (
                lists.into_iter().all(|length| length <= MAX_ITEMS),
                "a list is past the limit of 4096 items",
            ),
        ];
        if let Some((_, why)) = checks.into_iter().find(|(holds, _)| !holds) {
            return Err(Error::invalid(why));
        }
        let (gbps, [source, destination]) = (
            Some(self.gbps).filter(|gbps| *gbps > 0.0),
            self.ends.each_ref().map(|end| End::at(end)),
        );
        let mut request = Request {
            source,
            destination,
            rate: gbps.map(Gbps),
            bidirectional: self.bidirectional,
            ..Request::default()
        };
        let is_flex = [&self.odu_type, &self.client_signal]
            .iter()
            .any(|name| name.to_ascii_lowercase().contains("flex"));
        request.otn = odu_demand(
            given(&self.odu_type),
            [given(&self.client_signal); 2],
            gbps.filter(|_| is_flex),
        )
        .map_err(|(leaf, why)| Error::invalid(format!("{leaf}: {why}")))?;
        let names = |all: &[String]| {
            all.iter()
                .map(|name| Name::from(name.as_str()))
                .collect::<Vec<_>>()
        };
        (request.wdm.modes, request.wdm.margin) = (names(&self.modes), Db(self.margin_db));
        (request.wdm.regeneration, request.wdm.conversion) =
            (self.regeneration || self.conversion, self.conversion);
        request.layer = match (
            request.otn != OtnDemand::default(),
            request.wdm != Default::default(),
        ) {
            (true, true) => {
                return Err(Error::invalid(
                    "modes, margin and regenerators are for WDM, and cannot go with an ODU type or a client signal",
                ));
            }
            (is_otn, is_wdm) => is_otn
                .then_some(Layer::Otn)
                .or(is_wdm.then_some(Layer::Wdm)),
        };
        request.forward.include = names(&self.include_nodes)
            .into_iter()
            .map(|name| Waypoint {
                place: Place::Node(name),
                strict: false,
            })
            .collect();
        let links = names(&self.exclude_links)
            .into_iter()
            .map(|name| Place::Links(vec![name]));
        request.forward.exclude = names(&self.exclude_nodes)
            .into_iter()
            .map(Place::Node)
            .chain(links)
            .chain(self.exclude_srlgs.iter().copied().map(Place::Srlg))
            .collect();
        request.forward.objective = self.preference.objective();
        Ok(request)
    }

    /// `Err` is a question that makes no sense.
    pub fn ask(&self, state: &State, effort: Effort<'_>) -> Result<Answer, Error> {
        let request = self.request()?;
        let network = match state.find_network(
            &NetworkRef {
                name: given(&self.network).map(Name::from),
                key: None,
            },
            &request,
        ) {
            Ok(network) => network,
            Err(failure) => {
                return Ok(Answer {
                    network: Name::default(),
                    paths: Err(failure),
                });
            }
        };
        let found = alternatives(
            Context::for_admission(
                &network.topology,
                Availability::of(&network.ledger),
                &effort.budget(),
            ),
            &request,
            self.count as usize,
        );
        let paths = found.map(|all| {
            all.iter()
                .map(|found| {
                    PathReport::of(&network.topology, &found.connection, request.wdm.margin)
                })
                .collect()
        });
        Ok(Answer {
            network: network.topology.name().clone(),
            paths,
        })
    }
}
