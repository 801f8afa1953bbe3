//! From elements and connections to nodes and the chains of elements between them.

use std::collections::HashMap;

use super::elements::{Element, Kind, Reader, Site};
use super::fields::Fields;
use crate::hints::did_you_mean;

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
    pub ends: [usize; 2],
    pub elements: Vec<Element>,
}

pub struct Graph {
    /// By uid.
    pub nodes: Vec<GraphNode>,
    pub chains: Vec<Chain>,
}

struct Wiring {
    next: Vec<Vec<usize>>,
    previous: Vec<Vec<usize>>,
}

pub fn read(top: &Fields<'_>, reader: &mut Reader<'_>) -> Option<Graph> {
    top.skip(&["network_name", "metadata"]);
    let count = top.items("elements").len();
    if count == 0 || count > MAX_ELEMENTS {
        top.error(if count == 0 {
            "is not a network: it has no elements".into()
        } else {
            format!("has {count} elements, past the limit of {MAX_ELEMENTS}")
        });
        top.skip_rest();
        return None;
    }
    let elements: Vec<Element> = top
        .objects("elements")
        .map(|fields| reader.element(fields))
        .collect();
    let wiring = wire(top, &elements);
    if top.faults.has_errors() {
        return None;
    }
    let (nodes, node_of) = nodes(top, &elements, &wiring);
    let mut left: Vec<Option<Element>> = elements.into_iter().map(Some).collect();
    let mut chains = Vec::new();
    for (start, from) in node_of
        .iter()
        .enumerate()
        .filter_map(|(element, node)| Some((element, (*node)?)))
    {
        for first in &wiring.next[start] {
            let (mut at, mut elements) = (*first, Vec::new());
            while node_of[at].is_none() {
                elements.extend(left[at].take());
                at = wiring.next[at][0];
            }
            let to = node_of[at].unwrap_or(from);
            chains.extend((to != from || !elements.is_empty()).then_some(Chain {
                ends: [from, to],
                elements,
            }));
        }
    }
    for element in left
        .iter()
        .flatten()
        .filter(|element| !matches!(element.kind, Kind::Site(_)))
    {
        top.error(format_args!(
            "element {:?}: is part of a ring without a ROADM or a transceiver",
            element.uid
        ));
    }
    Some(Graph { nodes, chains })
}

fn wire(top: &Fields<'_>, elements: &[Element]) -> Wiring {
    let mut numbers: HashMap<&str, usize> = HashMap::with_capacity(elements.len());
    let mut is_repeat = vec![false; elements.len()];
    for (number, element) in elements.iter().enumerate() {
        is_repeat[number] = *numbers.entry(&element.uid).or_insert(number) != number;
        if is_repeat[number] && !element.uid.is_empty() {
            top.error(format_args!(
                "element {:?}: the uid is used twice",
                element.uid
            ));
        }
    }
    let (mut wiring, mut hints) = (
        Wiring {
            next: vec![Vec::new(); elements.len()],
            previous: vec![Vec::new(); elements.len()],
        },
        0..MAX_HINTS,
    );
    let mut is_excused = is_repeat;
    for (number, mut connection) in (1..).zip(top.objects("connections")) {
        connection.subject = ("connection number", format!("{number}").into());
        let names = ["from_node", "to_node"].map(|end| connection.need_text(end));
        match names.each_ref().map(|name| numbers.get(&**name).copied()) {
            [Some(from), Some(to)] if !wiring.next[from].contains(&to) => {
                wiring.next[from].push(to);
                wiring.previous[to].push(from);
            }
            ends => {
                for name in names
                    .iter()
                    .zip(ends)
                    .filter(|(name, number)| number.is_none() && !name.is_empty())
                    .map(|(name, _)| name)
                {
                    let hint = hints.next().map_or_else(String::new, |_| {
                        did_you_mean(name, elements.iter().map(|element| &*element.uid))
                    });
                    top.error(format_args!(
                        "connection from {:?} to {:?}: there is no element {name:?}{hint}",
                        names[0], names[1]
                    ));
                    ends.into_iter()
                        .flatten()
                        .for_each(|known| is_excused[known] = true);
                }
            }
        }
    }
    for (number, element) in elements
        .iter()
        .enumerate()
        .filter(|(number, element)| !matches!(element.kind, Kind::Site(_)) && !is_excused[*number])
    {
        for (way, count) in [
            ("into", wiring.previous[number].len()),
            ("out of", wiring.next[number].len()),
        ]
        .into_iter()
        .filter(|(_, count)| *count != 1)
        {
            let cause = if count == 0 {
                format!("dangles: no connection leads {way} it")
            } else {
                format!("{count} connections lead {way} it, and only a ROADM can branch")
            };
            top.error(format_args!("element {:?}: {cause}", element.uid));
        }
    }
    wiring
}

/// The nodes, and for each element the node that it is or hangs on.
fn nodes(
    top: &Fields<'_>,
    elements: &[Element],
    wiring: &Wiring,
) -> (Vec<GraphNode>, Vec<Option<usize>>) {
    let site = |number: usize| {
        if let Kind::Site(site) = &elements[number].kind {
            Some(&**site)
        } else {
            None
        }
    };
    let is_roadm = |number: usize| site(number).is_some_and(|site| site.roadm.is_some());
    let neighbours = |number: usize| {
        wiring.next[number]
            .iter()
            .chain(&wiring.previous[number])
            .copied()
    };
    let host = |number: usize| {
        neighbours(number).next().filter(|first| {
            !is_roadm(number) && is_roadm(*first) && neighbours(number).all(|other| other == *first)
        })
    };
    let mut sites: Vec<usize> = (0..elements.len())
        .filter(|number| site(*number).is_some())
        .collect();
    sites.sort_by_key(|number| (host(*number).is_some(), &elements[*number].uid));
    let (mut nodes, mut node_of) = (Vec::<GraphNode>::new(), vec![None; elements.len()]);
    for number in sites {
        let uid = elements[number].uid.clone();
        node_of[number] = Some(
            host(number)
                .and_then(|host| node_of[host])
                .unwrap_or(nodes.len()),
        );
        match node_of[number].and_then(|node| nodes.get_mut(node)) {
            Some(roadm) => roadm.transceivers.push(uid),
            None => {
                if !is_roadm(number) && neighbours(number).any(is_roadm) {
                    top.faults.warn(format_args!("{top}: element {uid:?}"), "a transceiver with several attachments is a node of its own, and add/drop noise toward it is not modelled");
                }
                nodes.push(GraphNode {
                    uid,
                    site: site(number).cloned().unwrap_or_default(),
                    transceivers: Vec::new(),
                });
            }
        }
    }
    (nodes, node_of)
}
