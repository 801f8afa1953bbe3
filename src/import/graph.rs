//! From elements and connections to nodes and the chains of elements between them.

use std::collections::BTreeSet;

use super::element_reader::{Reader, identify};
use super::elements::{AmplifierSite, Element, Site};
use super::fields::Fields;
use super::wiring::{Usage, Wiring};
use crate::network::Side;
use crate::physics::Levelling;

pub const MAX_ELEMENTS: usize = 500_000;

#[derive(Clone)]
pub struct GraphNode {
    pub uid: String,
    pub site: Site,
    /// The transceivers that hang straight on this ROADM.
    pub transceivers: Vec<String>,
    /// Those that hang on something else too. Each is a node of its own.
    pub shared_transceivers: Vec<String>,
}

impl GraphNode {
    pub fn has_transceiver(&self, uid: &String) -> bool {
        self.transceivers.contains(uid) || self.shared_transceivers.contains(uid)
    }
}

/// What becomes a link.
#[derive(Clone)]
pub struct Chain {
    /// Both are places among the graph's nodes.
    pub from: usize,
    pub to: usize,
    pub elements: Vec<Element>,
    /// Tells the chains with the same ends apart. The first has 1.
    pub number: usize,
    /// Its link is already there, with a line that stays in place of this design.
    pub keeps_line: bool,
    pub srlgs: BTreeSet<u32>,
}

impl Chain {
    pub fn length_km(&self) -> f64 {
        let spans = self.elements.iter().filter_map(Element::span);
        spans.map(|span| span.fiber.length.0).sum()
    }

    /// The end of the names of its link and of its ports.
    pub fn suffix(&self) -> String {
        match self.number {
            1 => String::new(),
            number => format!(" #{number}"),
        }
    }

    pub fn link_id(&self, nodes: &[GraphNode]) -> String {
        let (from, to) = (&nodes[self.from].uid, &nodes[self.to].uid);
        format!("{from} -> {to}{}", self.suffix())
    }

    pub fn node(&self, side: Side) -> usize {
        match side {
            Side::Source => self.from,
            Side::Destination => self.to,
        }
    }

    /// The name by which the node at one end knows it: the uid of the element next to that node.
    pub fn degree(&self, side: Side) -> Option<&String> {
        let element = match side {
            Side::Source => self.elements.first(),
            Side::Destination => self.elements.last(),
        };
        element.map(|element| &element.uid)
    }

    pub fn amplifier_sites(&self) -> impl Iterator<Item = &AmplifierSite> {
        self.elements.iter().filter_map(Element::amplifiers)
    }

    /// The target of the degree that it leaves `from` by, if that has one of its own.
    pub fn degree_levelling(&self, from: &GraphNode) -> Option<Levelling> {
        let degree = self.degree(Side::Source)?;
        let mut targets = from.site.roadm.as_ref()?.degree_levelling.iter();
        Some(targets.find(|target| target.degree == *degree)?.setting)
    }
}

#[derive(Clone)]
pub struct Graph {
    /// By uid.
    pub nodes: Vec<GraphNode>,
    pub chains: Vec<Chain>,
}

impl Graph {
    /// By node, the names by which it knows its chains.
    pub fn degrees(&self) -> Vec<Vec<&String>> {
        let mut degrees = vec![Vec::new(); self.nodes.len()];
        for chain in &self.chains {
            for side in Side::BOTH {
                degrees[chain.node(side)].extend(chain.degree(side));
            }
        }
        degrees
    }

    /// Whether a chain is only a cord between a ROADM and a transceiver.
    pub fn is_patch(&self, chain: &Chain) -> bool {
        let [from, to] = Side::BOTH.map(|side| self.nodes[chain.node(side)].site.roadm.is_some());
        chain.elements.is_empty() && from != to
    }
}

/// `None` if the elements or their connections have faults.
pub fn read(top: &Fields<'_>, reader: &mut Reader<'_>) -> Option<Graph> {
    top.skip(&["network_name", "metadata"]);
    let count = top.items("elements").len();
    if count == 0 || count > MAX_ELEMENTS {
        match count {
            0 => top.error("is not a network: it has no elements"),
            _ => top.error(format_args!(
                "has {count} elements, past the limit of {MAX_ELEMENTS}"
            )),
        }
        top.skip_rest();
        return None;
    }
    let mut entries: Vec<Fields<'_>> = top.objects("elements").collect();
    entries.iter_mut().for_each(identify);
    let wiring = Wiring::read(top, &entries);
    let read = |(number, fields)| read_element(fields, wiring.usage(number), reader);
    let elements: Vec<Option<Element>> = entries.into_iter().enumerate().map(read).collect();
    if top.faults.has_errors() {
        return None;
    }
    let sites = Sites::find(&elements, &wiring);
    Some(Graph {
        chains: chains(elements, &wiring, &sites.node_of),
        nodes: sites.nodes,
    })
}

/// `None` for one that is left out. Only an element that light can reach may stop the run.
fn read_element(fields: Fields<'_>, usage: Usage, reader: &mut Reader<'_>) -> Option<Element> {
    let faults = fields.faults;
    match usage {
        Usage::Connected => Some(reader.element(fields)),
        Usage::LoneSite => {
            fields.warn("is on no link");
            let read = faults.set_aside(|| reader.element(fields));
            for cause in read.as_ref().err().into_iter().flatten() {
                faults.warn("a site without links is left out", cause);
            }
            read.ok()
        }
        Usage::Spare => {
            fields.skip_rest();
            fields.warn("is on no line between two sites, and is left out");
            None
        }
    }
}

/// Follows each way out of each site, up to the next site.
fn chains(
    mut unused: Vec<Option<Element>>,
    wiring: &Wiring,
    node_of: &[Option<usize>],
) -> Vec<Chain> {
    let mut chains = Vec::new();
    for (start, node) in node_of.iter().enumerate() {
        let Some(from) = *node else { continue };
        for (line, end) in wiring.lines_from(start) {
            let elements: Vec<Element> = line.iter().filter_map(|at| unused[*at].take()).collect();
            if let Some(to) = node_of[end]
                && (to != from || !elements.is_empty())
            {
                chains.push(Chain {
                    from,
                    to,
                    elements,
                    number: 1,
                    keeps_line: false,
                    srlgs: BTreeSet::new(),
                });
            }
        }
    }
    chains
}

struct Sites {
    nodes: Vec<GraphNode>,
    /// By element, the node that it is or hangs on.
    node_of: Vec<Option<usize>>,
}

impl Sites {
    fn find(elements: &[Option<Element>], wiring: &Wiring) -> Self {
        let site = |number: usize| {
            let element = elements[number].as_ref()?;
            Some((number, &element.uid, element.site()?))
        };
        let is_roadm = |number: usize| site(number).is_some_and(|(.., site)| site.roadm.is_some());
        // The ROADM that is a transceiver's only neighbour.
        let host = |number: usize| {
            let first = wiring.neighbours(number).next()?;
            let is_only = wiring.neighbours(number).all(|other| other == first);
            (!is_roadm(number) && is_roadm(first) && is_only).then_some(first)
        };
        let mut by_uid: Vec<(usize, &String, &Site)> =
            (0..elements.len()).filter_map(site).collect();
        by_uid.sort_by_key(|(_, uid, _)| *uid);

        let mut nodes = Vec::new();
        let mut node_of = vec![None; elements.len()];
        for &(number, uid, site) in &by_uid {
            if host(number).is_none() {
                node_of[number] = Some(nodes.len());
                nodes.push(GraphNode {
                    uid: uid.clone(),
                    site: site.clone(),
                    transceivers: Vec::new(),
                    shared_transceivers: Vec::new(),
                });
            }
        }
        for &(number, uid, _) in &by_uid {
            if let Some(node) = host(number).and_then(|host| node_of[host]) {
                node_of[number] = Some(node);
                nodes[node].transceivers.push(uid.clone());
            } else if !is_roadm(number) {
                let homes = wiring.neighbours(number).filter(|other| is_roadm(*other));
                for node in homes.filter_map(|home| node_of[home]) {
                    nodes[node].shared_transceivers.push(uid.clone());
                }
            }
        }
        Self { nodes, node_of }
    }
}
