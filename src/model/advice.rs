//! What would serve a blocked request, in words and in figures.

use serde::Serialize;

use super::effort::Effort;
use super::report::{PathReport, figure};
use super::summary::signal_name;
use crate::control::{State, Tunnel};
use crate::hints::{listed, short_name};
use crate::network::{Connection, LinkId, Name, Odu, Topology};
use crate::routing::{Advice, Context, Failure, Prospects, Remedy, Request, advise};

/// The fields are those of `Advice` in `proto/lightpath.proto`, which describes them.
#[derive(Clone, Debug, Serialize)]
pub struct AdviceReport {
    pub kind: &'static str,
    pub text: String,
    pub route: Vec<Name>,
    pub mode: Option<Name>,
    pub rate_gbps: Option<f64>,
    pub nodes: Vec<Name>,
    pub links: Vec<Name>,
    pub missing_margin_db: Option<f64>,
}

/// Why a request has no path, and what would give it one.
pub struct Blockage {
    pub failure: Failure,
    pub advice: Vec<AdviceReport>,
    /// It has no labels.
    pub nearest: Option<PathReport>,
}

/// A link and its reverse are named once.
fn cable_names(topology: &Topology, links: &[LinkId]) -> Vec<String> {
    let mut names = Vec::new();
    for (place, link) in links.iter().enumerate() {
        let reverse = topology.edge(*link).reverse;
        let name = &topology.link(*link).name;
        match links.iter().position(|other| Some(*other) == reverse) {
            Some(other) if other < place => {}
            Some(_) => names.push(format!("{name} (both ways)")),
            None => names.push(name.to_string()),
        }
    }
    names
}

impl AdviceReport {
    pub fn of(topology: &Topology, Advice { remedy, connection }: &Advice) -> Self {
        let route = &connection.forward;
        let rate = route.line_rate(topology).or(route.odu().map(Odu::rate));
        let mut report = Self {
            kind: kind_of(remedy),
            text: String::new(),
            route: topology.nodes_along(route.links()),
            mode: signal_name(route),
            rate_gbps: rate.and_then(|rate| figure(rate.0)),
            nodes: Vec::new(),
            links: Vec::new(),
            missing_margin_db: None,
        };
        match remedy {
            Remedy::LowerRate
            | Remedy::OtherMode
            | Remedy::NoProtection
            | Remedy::NoDisjointness => {}
            Remedy::Regenerators { .. } => report.nodes = route.regenerator_sites(topology),
            Remedy::LessMargin(missing) => report.missing_margin_db = figure(missing.0),
            Remedy::Room(links) => {
                let names = topology.link_names(links.iter().copied()).cloned();
                report.links = names.collect();
            }
        }
        report.text = report.in_words(topology, remedy, connection);
        report
    }

    fn in_words(&self, topology: &Topology, remedy: &Remedy, connection: &Connection) -> String {
        let route = topology.describe(&connection.forward.link_list());
        let mode = self.mode.as_deref().unwrap_or_default();
        let carriers = connection.forward.carriers().len();
        let signal = match carriers {
            1 => format!("mode {mode}"),
            _ => format!("{carriers} carriers of mode {mode}"),
        };
        let gbps = self.rate_gbps.unwrap_or_default();
        match remedy {
            Remedy::LowerRate if connection.forward.odu().is_some() => {
                format!("the largest ODU that has room is an {mode}, on {route}")
            }
            Remedy::LowerRate => {
                format!("the fastest rate that works is {gbps}G, with {signal} on {route}")
            }
            Remedy::OtherMode => {
                format!("another mode works: {gbps}G with {signal} on {route}")
            }
            Remedy::Regenerators {
                are_installed,
                changes_frequency,
            } => {
                let means =
                    self.regenerators_in_words(carriers, *are_installed, *changes_frequency);
                format!("{means} would serve it on {route}")
            }
            Remedy::NoProtection => format!("without protection it would be served on {route}"),
            Remedy::NoDisjointness => {
                format!("without its disjoint set it would be served on {route}")
            }
            Remedy::LessMargin(missing) => {
                format!(
                    "{:.2} dB of margin is missing for {signal} on {route}",
                    missing.0
                )
            }
            Remedy::Room(links) => match &cable_names(topology, links)[..] {
                [only] => format!("link {only} is too full, and room there would serve it"),
                all => format!(
                    "links {} are too full, and room there would serve it",
                    listed(all)
                ),
            },
        }
    }

    fn regenerators_in_words(&self, each: usize, are_installed: bool, converts: bool) -> String {
        let sites: Vec<String> = self
            .nodes
            .iter()
            .map(|own| short_name(own).into())
            .collect();
        let state = if are_installed { "free" } else { "new" };
        let what = match (each, sites.len()) {
            (1, 1) => format!("a {state} regenerator at"),
            (1, _) => format!("a {state} regenerator at each of"),
            (_, 1) => format!("{each} {state} regenerators at"),
            _ => format!("{each} {state} regenerators at each of"),
        };
        let allowed = if converts {
            "regeneration and wavelength conversion"
        } else {
            "regeneration"
        };
        let sites = listed(&sites);
        format!("with {allowed}, {what} {sites}")
    }
}

fn kind_of(remedy: &Remedy) -> &'static str {
    match remedy {
        Remedy::LowerRate => "lower-rate",
        Remedy::OtherMode => "other-mode",
        Remedy::Regenerators { are_installed, .. } if *are_installed => "use-regenerators",
        Remedy::Regenerators { .. } => "add-regenerators",
        Remedy::LessMargin(_) => "less-margin",
        Remedy::Room(_) => "make-room",
        Remedy::NoProtection => "no-protection",
        Remedy::NoDisjointness => "no-disjointness",
    }
}

impl Blockage {
    /// `request` has failed in this context.
    pub fn of_request(context: Context<'_>, request: &Request, failure: Failure) -> Self {
        let prospects = advise(context, request, failure.reason);
        Self::of(context.topology, request, failure, &prospects)
    }

    /// With the name of its first path that has an error. `None` if none has.
    pub fn of_tunnel(
        state: &State,
        name: &Name,
        tunnel: &Tunnel,
        effort: Effort<'_>,
    ) -> Option<(Name, Self)> {
        let unserved = state.unserved(name, tunnel, &effort.budget())?;
        let failure = unserved.failure.clone();
        let request = &unserved.path.request;
        let blockage = match state.network_of(tunnel) {
            Some(network) => Self::of(&network.topology, request, failure, &unserved.prospects),
            None => failure.into(),
        };
        Some((unserved.path.name.clone(), blockage))
    }

    fn of(topology: &Topology, request: &Request, failure: Failure, found: &Prospects) -> Self {
        let advice = found.advice.iter();
        let mut nearest = found
            .nearest
            .as_ref()
            .map(|connection| PathReport::of(topology, connection, request.wdm.margin));
        nearest.iter_mut().for_each(PathReport::clear_labels);
        Self {
            failure,
            advice: advice.map(|own| AdviceReport::of(topology, own)).collect(),
            nearest,
        }
    }
}

/// With no advice.
impl From<Failure> for Blockage {
    fn from(failure: Failure) -> Self {
        Self {
            failure,
            advice: Vec::new(),
            nearest: None,
        }
    }
}
