//! Node-link JSON, as NetworkX and D3 write it: lists of nodes and of links, with attributes.

use std::borrow::Cow;
use std::collections::HashMap;

use super::link_attributes::{DIRECTED, LinkAttributes, SOURCE, TARGET, WEIGHT, id_text};
use super::sketch::{Cable, Position, Sketch, SketchDemand, SketchSite};
use crate::hints::excerpt;
use crate::import::faults::Faults;
use crate::import::fields::{is_absent, items_of, members_of};
use crate::import::numbers::{self, DB_PER_KM, DEMAND, FIBER_KM, Range, check_range, oddity};
use crate::import::risk_groups::names_in;
use crate::import::sheets::{
    ANGLE, CABLE_ID, FIBER_TYPE, Header, LINK_LENGTH, LOSS, SRLG, Strand, TOTAL_LOSS,
};
use crate::physics::Km;
use crate::tree::Json;

const GRAPH: Header = Header::new("graph");
const NODES: Header = Header::new("nodes");
const LINKS: Header = Header::new("links").or(&["edges"]);
const ID: Header = Header::new("id");
const NAME: Header = Header::new("name").or(&["label"]);
const POSITION: Header = Header::new("pos");
const LATITUDE: Header = Header::new("latitude").or(&["lat"]).measured_in(ANGLE);
const LONGITUDE: Header = Header::new("longitude")
    .or(&["lon", "lng", "long"])
    .measured_in(ANGLE);
const MAX_NAMED: usize = 12;
/// A link names its ends by short ids, and each of its elements repeats their names.
const MAX_NAME_BYTES: usize = 1000;

/// The members of a graph, a node or a link.
#[derive(Clone, Copy)]
struct Attributes<'a>(&'a [(Cow<'a, str>, Json<'a>)]);

impl<'a> Attributes<'a> {
    fn of(json: &'a Json<'a>) -> Self {
        Self(members_of(json))
    }

    /// The value of the one that fits best.
    fn get(self, header: &Header) -> Option<&'a Json<'a>> {
        let given = self.0.iter().filter(|(_, value)| !is_absent(value));
        let fitting = given.filter_map(|(name, value)| Some((header.fit(name)?.rank, value)));
        Some(fitting.min_by_key(|(rank, _)| *rank)?.1)
    }

    fn text(self, header: &Header) -> Option<String> {
        id_text(self.get(header)?)
    }

    fn items(self, header: &Header) -> &'a [Json<'a>] {
        self.get(header).map_or(&[], items_of)
    }

    /// East and north, and whether they are called a longitude and a latitude. GML has a list as
    /// one attribute that comes again.
    fn coordinates(self) -> Option<([Option<&'a Json<'a>>; 2], bool)> {
        let named = [self.get(&LONGITUDE), self.get(&LATITUDE)];
        let axes = ["x", "y"].map(|axis| self.get(&Header::new(axis)));
        let parts = self
            .0
            .iter()
            .filter(|(name, _)| POSITION.fit(name).is_some());
        let mut listed = parts.flat_map(|(_, value)| items_of(value));
        let mut ways = [
            (named, true),
            (axes, false),
            ([listed.next(), listed.next()], false),
        ]
        .into_iter();
        ways.find(|(pair, _)| pair.iter().flatten().any(|value| !is_absent(value)))
    }
}

fn is_true(word: &str) -> bool {
    matches!(word.to_lowercase().as_str(), "true" | "yes" | "1")
}

pub fn is_node_link(json: &Json<'_>) -> bool {
    let has = |header: &Header| {
        Attributes::of(json)
            .0
            .iter()
            .any(|(name, _)| header.fit(name).is_some())
    };
    has(&NODES) && has(&LINKS)
}

struct Reader<'a> {
    file: &'a str,
    faults: &'a Faults,
    sketch: Sketch,
    /// The place of each node among the sites.
    by_id: HashMap<String, usize>,
    /// No id is a number, so a number in a link counts the nodes.
    counts_nodes: bool,
}

impl Reader<'_> {
    fn place(&self, address: &str) -> String {
        format!("{}: {address}", self.file)
    }

    fn position(&self, node: Attributes<'_>, address: &str) -> Option<Position> {
        let (pair, is_geographic) = node.coordinates()?;
        let [x, y] = pair.map(|value| value?.scalar_text());
        let position = Position::parse(x.as_deref(), y.as_deref(), is_geographic);
        if position.is_none() {
            let cause = "its coordinates cannot be read, and are not used";
            self.faults.warn(self.place(address), cause);
        }
        position
    }

    /// A site has its node's name, with the id where that is not the only one of its name.
    fn add_sites(&mut self, nodes: &[Json<'_>]) {
        let mut bearers: HashMap<String, usize> = HashMap::new();
        let mut named = Vec::new();
        for (index, json) in nodes.iter().enumerate() {
            let node = Attributes::of(json);
            let id = node.text(&ID).or_else(|| id_text(json));
            let id = id.or(node.text(&NAME)).unwrap_or(index.to_string());
            let name = node.text(&NAME).unwrap_or(id.clone());
            *bearers.entry(name.clone()).or_default() += 1;
            named.push((node, id, name));
        }
        for (index, (node, id, mut name)) in named.into_iter().enumerate() {
            let address = format!("node {:?}", excerpt(&id));
            if name.len() + id.len() > MAX_NAME_BYTES {
                let cause = format!("its name and id are past the limit of {MAX_NAME_BYTES} bytes");
                self.faults.error(self.place(&address), cause);
                name = excerpt(&name);
            } else if bearers[&name] > 1 {
                name = format!("{name} ({id})");
                let cause = "another node has its name, so its id is added to that in brackets";
                self.faults.warn(self.place(&address), cause);
            }
            self.counts_nodes &= id.parse::<i64>().is_err();
            if self.by_id.insert(id, index).is_some() {
                self.faults
                    .error(self.place(&address), "the id is used twice");
            }
            let position = self.position(node, &address);
            self.sketch.sites.push(SketchSite { name, position });
        }
    }

    fn site(&self, id: &str, address: &str) -> Option<usize> {
        let counted = id
            .parse()
            .ok()
            .filter(|index| self.counts_nodes && *index < self.by_id.len());
        let site = self.by_id.get(id).copied().or(counted);
        if site.is_none() {
            let cause = format!("no node has the id {:?}", excerpt(id));
            self.faults.error(self.place(address), cause);
        }
        site
    }

    fn add_cable<'j>(
        &mut self,
        attributes: &LinkAttributes<'j>,
        link: &'j Json<'j>,
        address: String,
        is_directed: bool,
    ) {
        let place = self.place(&address);
        let end = |header: &Header| {
            let id = attributes
                .text(link, header)
                .ok_or(format!("{} is missing", header.name));
            self.site(&self.faults.check(&place, id)?, &address)
        };
        let quantity = |header: &Header, range: Range| {
            let number = self
                .faults
                .check(&place, attributes.quantity(link, header, &range)?)?;
            if let Some(oddity) = oddity(number, &range) {
                self.faults
                    .warn(&place, format_args!("{} {oddity}", header.name));
            }
            Some(number)
        };
        let ends = end(&SOURCE).zip(end(&TARGET));
        let strand = Strand {
            length: quantity(&LINK_LENGTH, FIBER_KM).map(Km),
            fiber_type: attributes.text(link, &FIBER_TYPE),
            db_per_km: quantity(&LOSS, DB_PER_KM),
            db: quantity(&TOTAL_LOSS, numbers::LOSS),
            srlgs: names_in(&attributes.texts(link, &SRLG).join("|")),
            cable_id: attributes.text(link, &CABLE_ID),
            address,
        };
        let Some((from, to)) = ends else {
            return;
        };
        let mut cable = Cable::both_ways(from, to, strand);
        cable.weight = attributes
            .quantity(link, &WEIGHT, &FIBER_KM)
            .and_then(Result::ok);
        if attributes
            .text(link, &DIRECTED)
            .map_or(is_directed, |word| is_true(&word))
        {
            cable.back = None;
        }
        self.sketch.cables.push(cable);
    }

    fn add_cables(&mut self, top: Attributes<'_>) {
        let links = top.items(&LINKS);
        let Some(attributes) = self
            .faults
            .check(self.file, LinkAttributes::of(top.get(&GRAPH), links))
        else {
            return;
        };
        let is_directed = top.text(&DIRECTED).is_some_and(|word| is_true(&word));
        for (number, link) in (1..).zip(links) {
            self.add_cable(&attributes, link, format!("link {number}"), is_directed);
        }
        let mut unused = Vec::new();
        for (name, header) in attributes.remarkable() {
            match header {
                Some(header) => self.faults.warn(self.file, header.taken_by_unit(name)),
                None => unused.push(excerpt(name)),
            }
        }
        if !unused.is_empty() {
            unused.truncate(MAX_NAMED);
            let cause = format!(
                "attributes of links that are not used: {}",
                unused.join(", ")
            );
            self.faults.note(self.file, cause);
        }
    }

    /// A map by source of maps by target, as TopoHub has them.
    fn add_demands(&mut self, graph: Attributes<'_>) {
        let Some(sources) = graph.get(&Header::new("demands")) else {
            return;
        };
        for (source, targets) in Attributes::of(sources).0 {
            for (target, amount) in Attributes::of(targets).0 {
                let address = format!("demand from {:?} to {:?}", excerpt(source), excerpt(target));
                let number = amount.scalar_text().and_then(|text| text.parse().ok());
                let number = number.ok_or(format!("{} is not a number", amount.describe()));
                let amount = number.and_then(|number| check_range(number, &DEMAND));
                if let Some(amount) = self.faults.check(self.place(&address), amount)
                    && let Some(source) = self.site(source, &address)
                    && let Some(destination) = self.site(target, &address)
                {
                    let sites = &self.sketch.sites;
                    self.sketch.demands.push(SketchDemand {
                        id: format!("{} to {}", sites[source].name, sites[destination].name),
                        address,
                        source,
                        destination,
                        amount,
                        max_links: None,
                    });
                }
            }
        }
    }
}

pub fn of_node_link(json: &Json<'_>, file: &str, faults: &Faults) -> Option<Sketch> {
    let top = Attributes::of(json);
    let read = || {
        let mut reader = Reader {
            file,
            faults,
            sketch: Sketch::default(),
            by_id: HashMap::new(),
            counts_nodes: true,
        };
        reader.add_sites(top.items(&NODES));
        reader.add_cables(top);
        if let Some(graph) = top.get(&GRAPH) {
            let read = faults.set_aside(|| reader.add_demands(Attributes::of(graph)));
            reader.sketch.demand_faults = read.err().unwrap_or_default();
        }
        reader.sketch
    };
    faults.unless_faulty(read)
}

/// Node-link JSON of these parts.
pub fn node_link<'a>(
    is_directed: bool,
    graph: Json<'a>,
    nodes: Vec<Json<'a>>,
    links: Vec<Json<'a>>,
) -> Json<'a> {
    Json::Object(vec![
        (DIRECTED.name.into(), Json::Bool(is_directed)),
        (GRAPH.name.into(), graph),
        (NODES.name.into(), Json::Array(nodes)),
        (LINKS.name.into(), Json::Array(links)),
    ])
}
