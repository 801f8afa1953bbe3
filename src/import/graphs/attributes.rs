//! Node-link JSON, as NetworkX and D3 write it: lists of nodes and of links, with attributes.

use std::borrow::Cow;
use std::collections::{BTreeSet, HashMap};

use super::names::{FIBER_TYPE, LATITUDE, LINK_LENGTH, LONGITUDE, LOSS};
use super::sketch::{Cable, Position, Sketch, SketchDemand, SketchSite, Strand};
use crate::hints::excerpt;
use crate::import::faults::Faults;
use crate::import::fields::{is_absent, items_of, members_of};
use crate::import::numbers::{DB_PER_KM, DEMAND, FIBER_KM, Range, check_range, oddity};
use crate::import::sheets::{Header, parse_quantity};
use crate::physics::Km;
use crate::tree::Json;

const NODES: Header = Header::new("nodes");
const LINKS: Header = Header::new("links").or(&["edges"]);
const ID: Header = Header::new("id");
const NAME: Header = Header::new("name").or(&["label"]);
const POSITION: Header = Header::new("pos");
const SOURCE: Header = Header::new("source").or(&["from"]);
const TARGET: Header = Header::new("target").or(&["to"]);
const DIRECTED: Header = Header::new("directed");
/// It is a length only where there is no other, since it may as well be a cost.
const WEIGHT: Header = Header::new("weight");
const OF_LINKS: [Header; 7] = [SOURCE, TARGET, ID, DIRECTED, LINK_LENGTH, FIBER_TYPE, LOSS];
const MAX_NAMED: usize = 12;

/// The members of a graph, a node or a link.
#[derive(Clone, Copy)]
struct Attributes<'a>(&'a [(Cow<'a, str>, Json<'a>)]);

impl<'a> Attributes<'a> {
    fn of(json: &'a Json<'a>) -> Self {
        Self(members_of(json))
    }

    /// The name and the value of the one that fits best.
    fn find(self, header: &Header) -> Option<(&'a str, &'a Json<'a>)> {
        let given = self.0.iter().filter(|(_, value)| !is_absent(value));
        let fitting = given.filter_map(|(name, value)| Some((header.fit(name)?.rank, name, value)));
        let (_, name, value) = fitting.min_by_key(|(rank, ..)| *rank)?;
        Some((name, value))
    }

    fn get(self, header: &Header) -> Option<&'a Json<'a>> {
        self.find(header).map(|(_, value)| value)
    }

    fn text(self, header: &Header) -> Option<String> {
        Some(self.get(header)?.scalar_text()?.trim().into())
    }

    fn flag(self, header: &Header) -> Option<bool> {
        let word = self.text(header)?.to_lowercase();
        Some(matches!(word.as_str(), "true" | "yes" | "1"))
    }

    fn items(self, header: &Header) -> &'a [Json<'a>] {
        self.get(header).map_or(&[], items_of)
    }

    /// In the first of the header's units.
    fn quantity(self, header: &Header, range: &Range) -> Option<Result<f64, String>> {
        let (name, value) = self.find(header)?;
        let unit = header.unit_of(&header.fit(name)?);
        let number = unit.and_then(|unit| match value {
            Json::Text(text) => parse_quantity(text, header.units, unit, false, range),
            Json::Integer(_) | Json::Float(_) => {
                let number = value.scalar_text().and_then(|text| text.parse().ok());
                let number = number.unwrap_or(f64::NAN);
                Ok(unit.map_or(number, |unit| (unit.convert)(number)))
            }
            other => Err(format!("{} is not a number", other.describe())),
        });
        let checked = number.and_then(|number| check_range(number, range));
        Some(checked.map_err(|cause| format!("{}: {cause}", excerpt(name))))
    }

    /// East and north. GML has a list as one attribute that comes again.
    fn coordinates(self) -> Option<[Option<&'a Json<'a>>; 2]> {
        let named = [self.get(&LONGITUDE), self.get(&LATITUDE)];
        let parts = self
            .0
            .iter()
            .filter(|(name, _)| POSITION.fit(name).is_some());
        let mut listed = parts.flat_map(|(_, value)| items_of(value));
        let mut ways = [named, [listed.next(), listed.next()]].into_iter();
        ways.find(|pair| pair.iter().flatten().any(|value| !is_absent(value)))
    }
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
        let [x, y] = node.coordinates()?.map(|value| value?.scalar_text());
        let position = Position::parse(x.as_deref(), y.as_deref());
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
            let id = node.text(&ID).or(json.scalar_text().map(Into::into));
            let id = id.or(node.text(&NAME)).unwrap_or(index.to_string());
            let name = node.text(&NAME).unwrap_or(id.clone());
            *bearers.entry(name.clone()).or_default() += 1;
            named.push((node, id, name));
        }
        for (index, (node, id, mut name)) in named.into_iter().enumerate() {
            let address = format!("node {:?}", excerpt(&id));
            if bearers[&name] > 1 {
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

    fn end(&self, link: Attributes<'_>, header: &Header, address: &str) -> Option<usize> {
        let id = link
            .text(header)
            .ok_or(format!("{} is missing", header.name));
        self.site(&self.faults.check(self.place(address), id)?, address)
    }

    fn quantity(
        &self,
        link: Attributes<'_>,
        header: &Header,
        range: Range,
        address: &str,
    ) -> Option<f64> {
        let place = self.place(address);
        let number = self.faults.check(&place, link.quantity(header, &range)?)?;
        if let Some(oddity) = oddity(number, &range) {
            self.faults
                .warn(place, format_args!("{} {oddity}", header.name));
        }
        Some(number)
    }

    fn add_cable(
        &mut self,
        link: Attributes<'_>,
        address: String,
        length: &Header,
        is_directed: bool,
    ) {
        let from = self.end(link, &SOURCE, &address);
        let to = self.end(link, &TARGET, &address);
        let strand = Strand {
            length: self.quantity(link, length, FIBER_KM, &address).map(Km),
            fiber_type: link.text(&FIBER_TYPE),
            db_per_km: self.quantity(link, &LOSS, DB_PER_KM, &address),
            address,
        };
        let Some((from, to)) = from.zip(to) else {
            return;
        };
        let mut cable = Cable::both_ways(from, to, strand);
        if link.flag(&DIRECTED).unwrap_or(is_directed) {
            cable.back = None;
        }
        self.sketch.cables.push(cable);
    }

    fn add_cables(&mut self, links: &[Json<'_>], is_directed: bool) {
        let any_has = |header| {
            links
                .iter()
                .any(|link| Attributes::of(link).get(header).is_some())
        };
        let has_positions = self.sketch.sites.iter().any(|site| site.position.is_some());
        let mut length = &LINK_LENGTH;
        if !any_has(&LINK_LENGTH) && !has_positions && any_has(&WEIGHT) {
            length = &WEIGHT;
            let cause = "has neither lengths nor coordinates, so each weight is taken as km";
            self.faults.warn(self.file, cause);
        }

        let mut unused = BTreeSet::new();
        for (number, json) in (1..).zip(links) {
            let link = Attributes::of(json);
            self.add_cable(link, format!("link {number}"), length, is_directed);
            let used = OF_LINKS
                .iter()
                .chain([length])
                .filter_map(|header| link.find(header));
            let used: Vec<&str> = used.map(|(name, _)| name).collect();
            let names = link.0.iter().map(|(name, _)| &**name);
            unused.extend(names.filter(|name| !used.contains(name)));
        }
        if !unused.is_empty() {
            let names: Vec<String> = unused.into_iter().take(MAX_NAMED).map(excerpt).collect();
            let cause = format!(
                "attributes of links that are not used: {}",
                names.join(", ")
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
        reader.add_cables(top.items(&LINKS), top.flag(&DIRECTED) == Some(true));
        if let Some(graph) = top.get(&Header::new("graph")) {
            let read = faults.set_aside(|| reader.add_demands(Attributes::of(graph)));
            reader.sketch.demand_faults = read.err().unwrap_or_default();
        }
        reader.sketch
    };
    faults.unless_faulty(read)
}

/// Node-link JSON of these parts.
pub fn node_link<'a>(is_directed: bool, nodes: Vec<Json<'a>>, links: Vec<Json<'a>>) -> Json<'a> {
    Json::Object(vec![
        (DIRECTED.name.into(), Json::Bool(is_directed)),
        (NODES.name.into(), Json::Array(nodes)),
        (LINKS.name.into(), Json::Array(links)),
    ])
}
