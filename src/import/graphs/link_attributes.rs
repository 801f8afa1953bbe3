//! The attributes of the links of node-link JSON. Their names are read as a table's titles are.

use std::collections::{BTreeMap, BTreeSet};

use crate::hints::excerpt;
use crate::import::fields::{is_absent, items_of, members_of};
use crate::import::numbers::{Range, check_range};
use crate::import::sheets::{
    CABLE_ID, FIBER_TYPE, Fit, Header, LINK_LENGTH, LOSS, Meaning, SRLG, TOTAL_LOSS, meanings,
    parse_quantity,
};
use crate::tree::Json;

pub const SOURCE: Header = Header::new("source").or(&["from"]);
pub const TARGET: Header = Header::new("target").or(&["to"]);
pub const DIRECTED: Header = Header::new("directed");
/// It may as well be a cost, so it is a length only where there is no other.
pub const WEIGHT: Header = Header::new("weight").measured_in(LINK_LENGTH.units);
const HEADERS: &[Header] = &[
    SOURCE,
    TARGET,
    Header::new("id"),
    DIRECTED,
    LINK_LENGTH,
    FIBER_TYPE,
    LOSS,
    TOTAL_LOSS,
    SRLG,
    CABLE_ID,
    WEIGHT,
];

/// A node's id as text. NetworkX writes one that is a tuple as an array.
pub fn id_text(json: &Json<'_>) -> Option<String> {
    let parts = items_of(json)
        .iter()
        .map(|part| Some(part.scalar_text()?.trim().to_owned()));
    Some(parts.collect::<Option<Vec<String>>>()?.join(", "))
}

/// What each name means that any link has.
pub struct LinkAttributes<'a> {
    meanings: BTreeMap<&'a str, Meaning>,
    /// The attributes of the graph that give a unit for all links, each with its header.
    units: Vec<(&'static str, &'a Json<'a>)>,
}

impl<'a> LinkAttributes<'a> {
    pub fn of(graph: Option<&'a Json<'a>>, links: &'a [Json<'a>]) -> Result<Self, String> {
        let members = links.iter().flat_map(members_of);
        let names: BTreeSet<&str> = members.map(|(name, _)| &**name).collect();
        let names: Vec<&str> = names.into_iter().collect();
        let mut units = Vec::new();
        for (name, value) in graph.into_iter().flat_map(members_of) {
            if let [Meaning::UnitOf(header)] = meanings(HEADERS, &[name])?[..] {
                units.push((header.name, value));
            }
        }
        Ok(Self {
            meanings: names
                .iter()
                .copied()
                .zip(meanings(HEADERS, &names)?)
                .collect(),
            units,
        })
    }

    /// Each name that is not used, or that is known only by its unit, with what it means.
    pub fn remarkable(&self) -> impl Iterator<Item = (&'a str, Option<&'static Header>)> {
        self.meanings
            .iter()
            .filter_map(|(name, meaning)| match meaning {
                Meaning::Unknown => Some((*name, None)),
                Meaning::Column(header, fit) if fit.is_by_unit() => Some((*name, Some(*header))),
                _ => None,
            })
    }

    /// The attributes of a link that stand for `header` and have a value.
    fn fitting(
        &self,
        link: &'a Json<'a>,
        header: &Header,
    ) -> impl Iterator<Item = (&'a str, &Fit, &'a Json<'a>)> {
        members_of(link).iter().filter_map(move |(name, value)| {
            match self.meanings.get(&**name)? {
                Meaning::Column(own, fit) if own.name == header.name && !is_absent(value) => {
                    Some((&**name, fit, value))
                }
                _ => None,
            }
        })
    }

    fn best(&self, link: &'a Json<'a>, header: &Header) -> Option<(&'a str, &Fit, &'a Json<'a>)> {
        self.fitting(link, header)
            .min_by_key(|(_, fit, _)| fit.rank)
    }

    pub fn text(&self, link: &'a Json<'a>, header: &Header) -> Option<String> {
        id_text(self.best(link, header)?.2)
    }

    /// GML has a list as one attribute that comes again.
    pub fn texts(&self, link: &'a Json<'a>, header: &Header) -> Vec<String> {
        self.fitting(link, header)
            .filter_map(|(.., value)| id_text(value))
            .collect()
    }

    /// The name of the unit that the link, or else the graph, gives in an attribute of its own.
    fn unit_name(&self, link: &'a Json<'a>, header: &Header) -> Option<String> {
        let wanted = if header.name == WEIGHT.name {
            LINK_LENGTH.name
        } else {
            header.name
        };
        let is_wanted = |name: &str| matches!(self.meanings.get(name), Some(Meaning::UnitOf(own)) if own.name == wanted);
        let of_link = members_of(link).iter().filter(|(name, _)| is_wanted(name));
        let of_graph = self.units.iter().filter(|(name, _)| *name == wanted);
        let mut values = of_link
            .map(|(_, value)| value)
            .chain(of_graph.map(|(_, value)| *value));
        id_text(values.find(|value| !is_absent(value))?)
    }

    /// In the first of the header's units.
    pub fn quantity(
        &self,
        link: &'a Json<'a>,
        header: &Header,
        range: &Range,
    ) -> Option<Result<f64, String>> {
        let (name, fit, value) = self.best(link, header)?;
        let read = || {
            let unit = match self.unit_name(link, header) {
                Some(name) => Some(header.unit_called(&name)?),
                None => header.unit_of(fit)?,
            };
            let text = value
                .scalar_text()
                .filter(|_| !matches!(value, Json::Bool(_)));
            let text = text.ok_or_else(|| format!("{} is not a number", value.describe()))?;
            check_range(parse_quantity(&text, header.units, unit, Some('.'))?, range)
        };
        Some(read().map_err(|cause: String| format!("{}: {cause}", excerpt(name))))
    }
}
