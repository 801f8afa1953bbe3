//! The one kind of thing that is planned: a tunnel, with the paths that it must have from the start.

use std::sync::Arc;

use crate::control::{PathRole, PathSpec, SharedSrlgs, TunnelSpec};
use crate::import::Service;
use crate::model::AdviceReport;
use crate::network::{Connection, Layer, Ledger, LinkId, Name, Priority, Side, Topology};
use crate::physics::Gbps;
use crate::routing::{
    Availability, Budget, Context, DisjointPair, Disjointness, Failure, Member, Partner, Reason,
    Request, attempt, compute, risks, shared_risk, shortest_route, tentative_holder, together,
};

/// A tunnel that is served whole or not at all. Requests know each other by their places in a list.
#[derive(Clone)]
pub struct Demand {
    pub name: Name,
    /// Its place among the requests as they were given.
    pub position: usize,
    pub spec: Arc<TunnelSpec>,
    /// The planner's request that the tunnel was made of.
    pub service: Option<Arc<Service>>,
    pub year: Option<u16>,
    /// The network, with its amplifiers as they are set for this demand.
    pub topology: Arc<Topology>,
    /// The places in `spec.paths` of the working path, and then of its standbys.
    pub path_indexes: Vec<usize>,
    /// What is searched for each of `held`.
    pub paths: Vec<Request>,
    /// The working path's shortest route that keeps clear of the rest of its disjoint set.
    pub route: Option<Vec<LinkId>>,
    /// The demands from whose working paths its own must be disjoint.
    pub partners: Vec<Partner>,
    /// All of its disjoint set that cannot be relaxed, itself included. Empty if it has none.
    pub all_or_nothing_set: Arc<[usize]>,
    /// Why it is blocked, whatever is free.
    pub failure: Option<Failure>,
    /// The slots that its request states hold fewer carriers than its rate needs in any mode.
    pub lacks_slots: bool,
    /// What keeps the planner from searching for it, so that a store routes it.
    pub obstacle: Option<&'static str>,
    /// What has been left out or assumed.
    pub notes: Vec<String>,
}

/// What became of one demand.
pub struct Decision {
    pub demand: Demand,
    /// A connection for each of `demand.path_indexes`.
    pub result: Result<Vec<Connection>, Failure>,
    /// What the shortest route of a blocked demand would give in an empty network.
    pub probe: Option<Connection>,
    pub advice: Vec<AdviceReport>,
}

impl Decision {
    pub fn pending(demand: Demand) -> Self {
        Self {
            demand,
            result: Err(Failure::cut_short()),
            probe: None,
            advice: Vec::new(),
        }
    }

    pub fn working(&self) -> Option<&Connection> {
        self.result.as_ref().ok()?.first()
    }

    pub fn standby(&self) -> Option<&Connection> {
        self.result.as_ref().ok()?.get(1)
    }

    pub fn shown(&self) -> Option<&Connection> {
        self.working().or(self.probe.as_ref())
    }
}

/// The places of the paths that are to have an LSP from the start, the working one first.
fn held_paths(spec: &TunnelSpec) -> Vec<usize> {
    let is_held = |path: &PathSpec| path.is_of_pair() && !path.compute_only;
    match spec.paths.iter().find(|path| is_held(path)) {
        Some(working) if !working.is_secondary() && !spec.is_disabled => {
            let usable = spec.secondaries_of(working);
            let is_usable = |path: &PathSpec| !path.is_secondary() || usable.contains(&path);
            let places = 0..spec.paths.len();
            let path_indexes =
                places.filter(|at| is_held(&spec.paths[*at]) && is_usable(&spec.paths[*at]));
            path_indexes.collect()
        }
        _ => Vec::new(),
    }
}

fn obstacle(
    spec: &TunnelSpec,
    path_indexes: &[usize],
    topology: &Topology,
) -> Option<&'static str> {
    let count = |role: PathRole| {
        path_indexes
            .iter()
            .filter(|at| spec.paths[**at].role == role)
            .count()
    };

    Some(if path_indexes.is_empty() {
        "asks for no LSP"
    } else if topology.layer() != Layer::Wdm {
        "is not a WDM tunnel"
    } else if !spec.depends_on.is_empty() {
        "depends on other tunnels"
    } else if count(PathRole::Primary) > 1 || count(PathRole::Protects) > 1 {
        "has several primary or several protecting paths"
    } else if spec.paths.iter().any(PathSpec::is_reserved_restoration) {
        "reserves a restoration path"
    } else if path_indexes
        .iter()
        .any(|at| spec.paths[*at].request.reverse.is_some())
    {
        "has a reverse path that is routed on its own"
    } else {
        return None;
    })
}

/// The cheapest route that meets a request's constraints, whatever its spectrum and margin.
pub fn shortest(topology: &Topology, request: &Request) -> Option<Vec<LinkId>> {
    let (empty, budget) = (Ledger::default(), Budget::default());
    shortest_route(
        Context::new(topology, Availability::of(&empty), &budget),
        request,
    )
}

impl Demand {
    pub fn new(name: Name, position: usize, spec: TunnelSpec, topology: Arc<Topology>) -> Self {
        let path_indexes = held_paths(&spec);
        let paths = path_indexes
            .iter()
            .map(|at| spec.paths[*at].request.clone());
        Self {
            name,
            position,
            service: None,
            year: None,
            paths: paths.collect(),
            route: shortest(&topology, spec.request()),
            partners: Vec::new(),
            all_or_nothing_set: Arc::default(),
            failure: None,
            lacks_slots: false,
            obstacle: obstacle(&spec, &path_indexes, &topology),
            notes: Vec::new(),
            path_indexes,
            topology,
            spec: Arc::new(spec),
        }
    }

    /// The request of the working path.
    pub fn request(&self) -> &Request {
        self.paths.first().unwrap_or(self.spec.request())
    }

    pub fn priority(&self) -> Priority {
        self.request().setup_priority.unwrap_or_default()
    }

    /// The working and the protecting path, if it has both.
    fn pair(&self) -> Option<(&PathSpec, &PathSpec)> {
        let path = |at: usize| Some(&self.spec.paths[*self.path_indexes.get(at)?]);
        path(0).zip(path(1))
    }

    pub fn is_protected(&self) -> bool {
        self.pair().is_some()
    }

    /// What its two paths must not share for the tunnel to be `ok`.
    pub fn disjointness(&self) -> Disjointness {
        self.pair()
            .map_or_else(Disjointness::default, |(working, standby)| {
                standby.disjointness_from(working, SharedSrlgs::Avoided)
            })
    }

    /// Whether one laser feeds both paths, which then have one mode.
    fn keeps_mode(&self) -> bool {
        let pair = self.pair();
        pair.is_some_and(|(working, standby)| self.spec.shares_transmitter(working, standby))
    }

    fn keeps_frequency(&self) -> bool {
        let has_fixed_laser = |side: Side| {
            let end = self.request().end(side);
            let node = self.topology.node(self.topology.find_node(&end.node)?);
            Some(!node.transponder(end.transponder.as_ref()?)?.tunable)
        };
        self.keeps_mode()
            || Side::BOTH
                .into_iter()
                .any(|side| has_fixed_laser(side) == Some(true))
    }

    /// What a standby must carry, beside any rate that the tunnel states.
    fn kept_rate(&self, working: &Connection) -> Option<Gbps> {
        let line_rate = working.forward.line_rate(&self.topology);
        line_rate.filter(|_| self.spec.keeps_rate())
    }

    pub fn is_as_fast(&self, working: &Connection, standby: &Connection) -> bool {
        standby.forward.line_rate(&self.topology) >= self.kept_rate(working)
    }

    /// Whether `standby` can take over all the traffic of `working`, whichever risk fails.
    pub fn protects(&self, working: &Connection, standby: &Connection) -> bool {
        shared_risk(&self.topology, working, standby, self.disjointness()).is_none()
            && self.is_as_fast(working, standby)
            && (!self.keeps_mode() || working.mode() == standby.mode())
            && (!self.keeps_frequency() || working.end_centres() == standby.end_centres())
    }

    pub fn book(&self, ledger: &mut Ledger, path: usize, connection: &Connection) {
        let request = &self.paths[path];
        ledger.book(tentative_holder(
            &self.topology,
            &self.name,
            request,
            connection.clone(),
        ));
    }

    /// Runs a search for the standby, with `working` booked.
    pub fn beside_working<T>(
        &self,
        context: Context<'_>,
        working: &Connection,
        search: impl FnOnce(Context<'_>) -> T,
    ) -> T {
        let mut ledger = context.availability.ledger.clone();
        self.book(&mut ledger, 0, working);
        search(Context {
            availability: Availability {
                ledger: &ledger,
                ..context.availability
            },
            avoid: &risks(&self.topology, working, self.disjointness()),
            prefix: &[],
            keep_frequency: working.end_centres().filter(|_| self.keeps_frequency()),
            keep_mode: working.mode().filter(|_| self.keeps_mode()),
            min_rate: self.kept_rate(working),
            ..context
        })
    }

    /// `working`, and the best standby for it if one is needed. `None` if there is none.
    pub fn completed(&self, context: Context<'_>, working: Connection) -> Option<Vec<Connection>> {
        let Some(request) = self.paths.get(1) else {
            return Some(vec![working]);
        };
        let found = self.beside_working(context, &working, |context| attempt(context, request));
        let standby = found.ok()??.connection;
        self.protects(&working, &standby)
            .then(|| vec![working, standby])
    }

    /// The best connection for each path. What `context` avoids or starts with binds only the
    /// working one.
    pub fn search(&self, context: Context<'_>) -> Option<Vec<Connection>> {
        let working = attempt(context, self.request()).ok()??.connection;
        if !self.is_protected() || !context.avoid.is_empty() || !context.prefix.is_empty() {
            return self.completed(context, working);
        }
        // A pair that cannot have the rate of the best working path may still agree on a lower one.
        let mut min_rate = self.kept_rate(&working);
        let mut pair = self.search_pair(
            Context {
                min_rate,
                ..context
            },
            &self.paths,
        );
        if pair.is_none() && min_rate.take().is_some() {
            pair = self.search_pair(context, &self.paths);
        }
        let pair = pair?;
        if self.is_as_fast(&pair[0], &pair[1]) {
            return Some(pair);
        }
        let slower_mode = pair[1].mode()?;
        let mut paths = self.paths.clone();
        paths[0].wdm.modes = vec![slower_mode.clone()];
        self.search_pair(context, &paths)
            .filter(|pair| self.is_as_fast(&pair[0], &pair[1]))
    }

    fn search_pair(&self, context: Context<'_>, paths: &[Request]) -> Option<Vec<Connection>> {
        let standby = Member {
            keeps_frequency: self.keeps_frequency(),
            keeps_mode: self.keeps_mode(),
            ..Member::new(&paths[1], self.name.clone())
        };
        let members = [Member::new(&paths[0], self.name.clone()), standby];
        let pair = DisjointPair {
            first: 0,
            second: 1,
            disjointness: self.disjointness(),
        };
        let found = together(context, &members, &[pair]).ok()?;
        Some(found.into_iter().map(|found| found.connection).collect())
    }

    /// Why [`Self::search`] finds nothing.
    pub fn explain(&self, context: Context<'_>) -> Failure {
        let working = match compute(context, self.request()) {
            Ok(found) => found.connection,
            Err(failure) => return failure,
        };
        let Some(request) = self.paths.get(1) else {
            return Failure::cut_short();
        };
        let route = self.topology.describe(&working.forward.link_list());
        let lead = format!("it has a working path on {route}, and no protecting one");
        match self.beside_working(context, &working, |context| compute(context, request)) {
            Err(failure) if failure.reason != Reason::NoRoute => {
                Failure::new(failure.reason, format!("{lead}: {failure}"))
            }
            Err(failure) => Failure::new(Reason::NoJointSolution, format!("{lead}: {failure}")),
            Ok(_) => Failure::new(Reason::NoJointSolution, lead),
        }
    }

    /// The request as far as the graph alone decides it.
    pub fn bare_request(&self) -> Request {
        let request = self.request();
        let mut bare = Request {
            source: request.source.clone(),
            destination: request.destination.clone(),
            bidirectional: request.bidirectional,
            co_routed: true,
            ..Request::default()
        };
        bare.forward.include.clone_from(&request.forward.include);
        bare.forward.bounds = request.forward.bounds;
        bare
    }

    /// Whether it has hops to pass, all of which may be given up.
    pub fn can_drop_hops(&self) -> bool {
        let are_loose = self
            .service
            .as_deref()
            .is_some_and(Service::has_only_loose_hops);
        are_loose && !self.request().forward.include.is_empty()
    }
}
