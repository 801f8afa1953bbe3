//! The common question, as `Compute`, the web view and `lightpath compute` ask it.

use std::sync::Arc;

use super::advice::Blockage;
use super::effort::Effort;
use super::otn_tunnel::{as_of_tunnel, odu_demand};
use super::report::PathReport;
use crate::control::{Network, NetworkRef, State};
use crate::network::{Layer, Ledger, LinkId, Metric, Name, PerEnd, Topology};
use crate::physics::{Db, Gbps};
use crate::routing::{
    Availability, Constraints, Context, End, Failure, Found, Goal, Objective, OtnDemand, Place,
    Request, Waypoint, WdmDemand, alternatives, compute, shortest_route,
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
            Self::Hops => Objective::minimizing(Metric::Hops),
            Self::Delay => Objective::minimizing(Metric::Delay),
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
    pub source: String,
    pub destination: String,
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
    pub with_advice: bool,
}

pub struct Answer {
    pub network: Name,
    pub paths: Result<Vec<PathReport>, Box<Blockage>>,
}

/// A network, and a route in it.
pub(super) type Itinerary = (Arc<Topology>, Vec<LinkId>);

const MAX_ITEMS: usize = 4096;

fn names(all: &[String]) -> impl Iterator<Item = Name> {
    all.iter().map(|name| name.as_str().into())
}

fn given(text: &str) -> Option<&str> {
    Some(text).filter(|text| !text.is_empty())
}

impl Question {
    fn check(&self) -> Result<(), Error> {
        let lengths = [
            self.modes.len(),
            self.include_nodes.len(),
            self.exclude_nodes.len(),
            self.exclude_links.len(),
            self.exclude_srlgs.len(),
        ];
        let why = if self.source.is_empty() || self.destination.is_empty() {
            "source and destination are both needed"
        } else if !(0.0..=1e6).contains(&self.gbps) {
            "the rate must be from 0 to 1000000 Gbit/s"
        } else if !(0.0..=100.0).contains(&self.margin_db) {
            "the GSNR margin must be from 0 to 100 dB"
        } else if self.count > 255 {
            "k is past the limit of 255"
        } else if lengths.iter().any(|length| *length > MAX_ITEMS) {
            "a list is past the limit of 4096 items"
        } else {
            return Ok(());
        };
        Err(Error::invalid(why))
    }

    fn rate(&self) -> Option<Gbps> {
        (self.gbps > 0.0).then_some(Gbps(self.gbps))
    }

    fn otn_demand(&self) -> Result<OtnDemand, Error> {
        let names_flex = |name: &str| name.to_ascii_lowercase().contains("flex");
        let is_flex = names_flex(&self.odu_type) || names_flex(&self.client_signal);
        let flex_rate = self.rate().filter(|_| is_flex);
        let clients = PerEnd::from_fn(|_| given(&self.client_signal));
        let demand = odu_demand(as_of_tunnel(), given(&self.odu_type), clients, flex_rate);
        demand.map_err(|error| Error::invalid(error.to_string().trim_start_matches('/')))
    }

    fn constraints(&self) -> Constraints {
        let mut constraints = Constraints {
            objective: self.preference.objective(),
            ..Constraints::default()
        };
        for name in names(&self.include_nodes) {
            constraints.include.push(Waypoint {
                place: Place::Node(name),
                strict: false,
            });
        }
        let exclude = &mut constraints.exclude;
        exclude.extend(names(&self.exclude_nodes).map(Place::Node));
        exclude.extend(names(&self.exclude_links).map(|name| Place::Links(vec![name])));
        exclude.extend(self.exclude_srlgs.iter().copied().map(Place::Srlg));
        constraints
    }

    fn request(&self) -> Result<Request, Error> {
        self.check()?;
        let otn = self.otn_demand()?;
        let wdm = WdmDemand {
            modes: names(&self.modes).collect(),
            margin: Db(self.margin_db),
            regeneration: self.regeneration || self.conversion,
            conversion: self.conversion,
            ..WdmDemand::default()
        };
        let is_otn = otn != OtnDemand::default();
        let is_wdm = wdm != WdmDemand::default();
        if is_otn && is_wdm {
            return Err(Error::invalid(
                "modes, margin and regenerators are for WDM, and cannot go with an ODU type or a \
                 client signal",
            ));
        }
        Ok(Request {
            source: End::at(&self.source),
            destination: End::at(&self.destination),
            layer: if is_otn {
                Some(Layer::Otn)
            } else {
                is_wdm.then_some(Layer::Wdm)
            },
            rate: self.rate(),
            bidirectional: self.bidirectional,
            wdm,
            otn,
            forward: self.constraints(),
            ..Request::default()
        })
    }

    fn network_in<'s>(&self, state: &'s State, request: &Request) -> Result<&'s Network, Failure> {
        let wanted = NetworkRef {
            name: given(&self.network).map(Name::from),
            key: None,
        };
        state.find_network(&wanted, request)
    }

    /// In the WDM layer, whatever its spectrum and its margin. The outer `Err` is as for `ask`.
    pub(super) fn shortest_route(
        &self,
        state: &State,
        effort: Effort<'_>,
    ) -> Result<Result<Itinerary, Failure>, Error> {
        let request = Request {
            layer: Some(Layer::Wdm),
            ..self.request()?
        };
        Ok(self.network_in(state, &request).and_then(|network| {
            let budget = effort.budget();
            let empty = Ledger::default();
            let context = Context::new(&network.topology, Availability::of(&empty), &budget);
            let links = shortest_route(context, &request).ok_or_else(|| {
                // The full search says why there is none.
                compute(context, &request)
                    .err()
                    .unwrap_or_else(Failure::cut_short)
            })?;
            Ok((network.topology.clone(), links))
        }))
    }

    /// `Err` is a question that makes no sense.
    pub fn ask(&self, state: &State, effort: Effort<'_>) -> Result<Answer, Error> {
        let request = self.request()?;
        let Network { topology, ledger } = match self.network_in(state, &request) {
            Ok(network) => network,
            Err(failure) => {
                return Ok(Answer {
                    network: Name::default(),
                    paths: Err(Box::new(failure.into())),
                });
            }
        };
        let budget = effort.budget();
        let context = Context::for_admission(topology, Availability::of(ledger), &budget);
        let found = alternatives(context, &request, self.count as usize);
        let report = |found: &Found| {
            let mut report = PathReport::of(topology, &found.connection, request.wdm.margin);
            if let Some(posterior) = state.posterior(topology.name()) {
                report.calibrate(posterior, topology, &found.connection);
            }
            report
        };
        let paths = match found {
            Ok(all) => Ok(all.iter().map(report).collect()),
            Err(failure) if self.with_advice => {
                Err(Box::new(Blockage::of_request(context, &request, failure)))
            }
            Err(failure) => Err(Box::new(failure.into())),
        };
        Ok(Answer {
            network: topology.name().clone(),
            paths,
        })
    }
}
