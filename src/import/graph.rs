//! From elements and connections to nodes and the chains of elements between them.

use std::collections::HashMap;

use super::element_reader::Reader;
use super::elements::{AmplifierSite, Element, Site};
use super::fields::Fields;
use crate::hints::did_you_mean;
use crate::network::Side;
use crate::physics::Levelling;

pub const MAX_ELEMENTS: usize = 500_000;
/// Suggestions cost a pass over all names, so a file with many faults gets only so many.
const MAX_HINTS: usize = 20;

pub struct GraphNode {
    pub uid: String,
    pub site: Site,
    /// The transceivers that hang straight on this ROADM.
    pub transceivers: Vec<String>,
}

/// What becomes a link.
pub struct Chain {
    /// Both are places among the graph's nodes.
    pub from: usize,
    pub to: usize,
    pub elements: Vec<Element>,
}

impl Chain {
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

pub struct Graph {
    /// By uid.
    pub nodes: Vec<GraphNode>,
    pub chains: Vec<Chain>,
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
    let elements: Vec<Element> = top
        .objects("elements")
        .map(|fields| reader.element(fields))
        .collect();
    let wiring = Wiring::read(top, &elements);
    if top.faults.has_errors() {
        return None;
    }
    let sites = Sites::find(top, &elements, &wiring);
    Some(Graph {
        chains: chains(top, elements, &wiring, &sites.node_of),
        nodes: sites.nodes,
    })
}

/// Follows each way out of each site, up to the next site.
fn chains(
    top: &Fields<'_>,
    elements: Vec<Element>,
    wiring: &Wiring,
    node_of: &[Option<usize>],
) -> Vec<Chain> {
    let mut unused: Vec<Option<Element>> = elements.into_iter().map(Some).collect();
    let mut chains = Vec::new();
    for (start, node) in node_of.iter().enumerate() {
        let Some(from) = *node else { continue };
        for &first in &wiring.next[start] {
            let mut elements = Vec::new();
            let mut at = first;
            let to = loop {
                if let Some(node) = node_of[at] {
                    break node;
                }
                elements.extend(unused[at].take());
                at = wiring.next[at][0];
            };
            if to != from || !elements.is_empty() {
                chains.push(Chain { from, to, elements });
            }
        }
    }
    for element in unused
        .iter()
        .flatten()
        .filter(|element| element.site().is_none())
    {
        let uid = &element.uid;
        top.error(format_args!(
            "element {uid:?}: is part of a ring without a ROADM or a transceiver"
        ));
    }
    chains
}

/// The connections, by element. Once it has no faults, each element of a line has exactly one way
/// in and one way out.
struct Wiring {
    next: Vec<Vec<usize>>,
    previous: Vec<Vec<usize>>,
    /// Another fault explains why this element's connections are wrong.
    is_excused: Vec<bool>,
}

impl Wiring {
    fn read(top: &Fields<'_>, elements: &[Element]) -> Self {
        let mut wiring = Self {
            next: vec![Vec::new(); elements.len()],
            previous: vec![Vec::new(); elements.len()],
            is_excused: vec![false; elements.len()],
        };
        let numbers = wiring.number(top, elements);
        wiring.connect(top, elements, &numbers);
        wiring.check_lines(top, elements);
        wiring
    }

    fn number<'e>(&mut self, top: &Fields<'_>, elements: &'e [Element]) -> HashMap<&'e str, usize> {
        let mut numbers = HashMap::with_capacity(elements.len());
        for (number, Element { uid, .. }) in elements.iter().enumerate() {
            let first = *numbers.entry(uid.as_str()).or_insert(number);
            self.is_excused[number] = first != number;
            if first != number && !uid.is_empty() {
                top.error(format_args!("element {uid:?}: the uid is used twice"));
            }
        }
        numbers
    }

    fn connect(&mut self, top: &Fields<'_>, elements: &[Element], numbers: &HashMap<&str, usize>) {
        let mut hints_left = MAX_HINTS;
        for (count, mut connection) in (1..).zip(top.objects("connections")) {
            connection.identify("connection number", format!("{count}").into());
            let from = connection.need_text("from_node");
            let to = connection.need_text("to_node");
            let ends = [numbers.get(&*from), numbers.get(&*to)];
            if let [Some(&from), Some(&to)] = ends {
                if !self.next[from].contains(&to) {
                    self.next[from].push(to);
                    self.previous[to].push(from);
                }
                continue;
            }
            for name in [&from, &to] {
                if name.is_empty() || numbers.contains_key(&**name) {
                    continue;
                }
                let mut hint = String::new();
                if hints_left > 0 {
                    hints_left -= 1;
                    hint = did_you_mean(name, elements.iter().map(|element| &*element.uid));
                }
                top.error(format_args!(
                    "connection from {from:?} to {to:?}: there is no element {name:?}{hint}"
                ));
                for known in ends.into_iter().flatten() {
                    self.is_excused[*known] = true;
                }
            }
        }
    }

    fn check_lines(&self, top: &Fields<'_>, elements: &[Element]) {
        for (number, element) in elements.iter().enumerate() {
            if element.site().is_some() || self.is_excused[number] {
                continue;
            }
            let check = |way: &str, count: usize| {
                let cause = match count {
                    0 => format!("dangles: no connection leads {way} it"),
                    1 => return,
                    _ => format!("{count} connections lead {way} it, and only a ROADM can branch"),
                };
                top.error(format_args!("element {:?}: {cause}", element.uid));
            };
            check("into", self.previous[number].len());
            check("out of", self.next[number].len());
        }
    }

    fn neighbours(&self, element: usize) -> impl Iterator<Item = usize> {
        self.next[element]
            .iter()
            .chain(&self.previous[element])
            .copied()
    }
}

struct Sites {
    nodes: Vec<GraphNode>,
    /// By element, the node that it is or hangs on.
    node_of: Vec<Option<usize>>,
}

impl Sites {
    fn find(top: &Fields<'_>, elements: &[Element], wiring: &Wiring) -> Self {
        let is_roadm = |number: usize| {
            elements[number]
                .site()
                .is_some_and(|site| site.roadm.is_some())
        };
        // The ROADM that is a transceiver's only neighbour.
        let host = |number: usize| {
            let first = wiring.neighbours(number).next()?;
            let is_only = wiring.neighbours(number).all(|other| other == first);
            (!is_roadm(number) && is_roadm(first) && is_only).then_some(first)
        };
        let mut by_uid: Vec<usize> = (0..elements.len()).collect();
        by_uid.retain(|number| elements[*number].site().is_some());
        by_uid.sort_by_key(|number| &elements[*number].uid);

        let mut nodes = Vec::new();
        let mut node_of = vec![None; elements.len()];
        for &number in by_uid.iter().filter(|number| host(**number).is_none()) {
            let uid = elements[number].uid.clone();
            if !is_roadm(number) && wiring.neighbours(number).any(is_roadm) {
                top.faults.warn(
                    format_args!("{top}: element {uid:?}"),
                    "a transceiver with several attachments is a node of its own, and add/drop \
                     noise toward it is not modelled",
                );
            }
            node_of[number] = Some(nodes.len());
            nodes.push(GraphNode {
                uid,
                site: elements[number].site().cloned().unwrap_or_default(),
                transceivers: Vec::new(),
            });
        }
        for &number in &by_uid {
            if let Some(node) = host(number).and_then(|host| node_of[host]) {
                node_of[number] = Some(node);
                nodes[node].transceivers.push(elements[number].uid.clone());
            }
        }
        Self { nodes, node_of }
    }
}
