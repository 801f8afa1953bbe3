//! The next version of a topology after a small change, without joining all of its parts again.
//!
//! The result is the one that [`Topology::new`] would give, apart from the numbers of new links.

use std::collections::BTreeSet;
use std::sync::Arc;

use imbl::ordset::DiffItem;

use super::blueprint::Outages;
use super::edge::Edge;
use super::{Topology, unknown_distances};
use crate::network::ids::{LinkId, Name, NodeId};
use crate::network::ledger::Ledger;
use crate::network::link::Link;
use crate::network::memo::Memo;

impl Topology {
    /// With other reports. Distances and estimates ignore status, so they are kept.
    pub fn with_outages(&self, outages: Outages) -> Self {
        let name_of = |(DiffItem::Add(name) | DiffItem::Remove(name))| Name::clone(name);
        let links = self.outages.changed_links(&outages);
        let nodes = self.outages.nodes.diff(&outages.nodes).map(name_of);
        let mut touched: Vec<LinkId> = links.filter_map(|name| self.link_id(name)).collect();
        for node in nodes.filter_map(|name| self.node_id(&name)) {
            touched.extend(self.outgoing(node).iter().chain(self.incoming(node)));
        }
        let mut new = Self {
            outages,
            ..self.clone()
        };
        for id in touched {
            new.edges[id.index()].status =
                Edge::of(self.link(id), &self.nodes, &new.outages).status;
        }
        new
    }

    /// With these derived links put in, or for `None` taken out.
    pub fn with_derived(&self, changes: Vec<(Name, Option<Arc<Link>>)>, ledger: &Ledger) -> Self {
        let mut new = self.clone();
        let is_vacant =
            |id: &LinkId| !self.edge(*id).exists && ledger.link(*id).bookings.is_empty();
        let mut vacancies = (0..self.link_count() as u32).map(LinkId).filter(is_vacant);
        let mut node_pairs = BTreeSet::new();
        let mut is_reshaped = false;
        for (name, link) in changes {
            match &link {
                Some(link) => new.derived.insert(name.clone(), link.clone()),
                None => new.derived.remove(&name),
            };
            // A configured link hides a derived one of its name.
            if self.blueprint.links.contains_key(&name) {
                continue;
            }
            let known = self.link_id(&name);
            let before = known.map(|id| new.detach(id));
            let has_ends = |link: &Arc<Link>| {
                self.node_id(&link.from).is_some() && self.node_id(&link.to).is_some()
            };
            let after = link
                .filter(has_ends)
                .map(|link| new.attach(known.or_else(|| vacancies.next()), link));
            is_reshaped |= match (&before, &after) {
                (Some(before), Some(after)) => !before.has_shape_of(after),
                (None, None) => false,
                _ => true,
            };
            for edge in before.into_iter().chain(after) {
                node_pairs.insert((edge.from.min(edge.to), edge.from.max(edge.to)));
            }
        }
        for (one, other) in node_pairs {
            new.pair_up_between(one, other);
        }
        if is_reshaped {
            new.distances = unknown_distances(new.node_count());
            new.memo = Memo::default();
        }
        new
    }

    /// Leaves the link's place vacant, and returns its edge as it was.
    fn detach(&mut self, id: LinkId) -> Edge {
        let old = *self.edge(id);
        self.outgoing[old.from.index()].retain(|other| *other != id);
        self.incoming[old.to.index()].retain(|other| *other != id);
        self.links
            .numbers
            .remove(&self.links.items[id.index()].name);
        self.edges[id.index()] = Edge::vacant(self.link(id));
        old
    }

    /// Puts the link in a vacant place, or else in a new one.
    fn attach(&mut self, place: Option<LinkId>, link: Arc<Link>) -> Edge {
        let new = Edge::of(&link, &self.nodes, &self.outages);
        let place = place.map(|id| id.0);
        let id = LinkId(self.links.put(place, link.name.clone(), link.clone()));
        match self.edges.get_mut(id.index()) {
            Some(vacant) => *vacant = new,
            None => self.edges.push(new),
        }
        let items = &self.links.items;
        for list in [
            &mut self.outgoing[new.from.index()],
            &mut self.incoming[new.to.index()],
        ] {
            let at = list.partition_point(|other| items[other.index()].name < link.name);
            list.insert(at, id);
        }
        new
    }

    fn pair_up_between(&mut self, one: NodeId, other: NodeId) {
        let mut ids = Vec::new();
        for (from, to) in [(one, other), (other, one)] {
            let outgoing = self.outgoing(from).iter();
            ids.extend(outgoing.filter(|id| self.edge(**id).to == to));
        }
        ids.sort_by(|a: &LinkId, b: &LinkId| self.link(*a).name.cmp(&self.link(*b).name));
        for id in &ids {
            self.edges[id.index()].reverse = None;
        }
        self.pair_up(&ids);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::network::{Blueprint, Layer, Node, Status};

    const NODES: [&str; 3] = ["A", "B", "C"];

    /// Each node's links in order, with their ends, reverses and status, by name.
    fn outline(topology: &Topology) -> Vec<String> {
        let name = |id: LinkId| topology.link(id).name.clone();
        let describe = |id: &LinkId| {
            let edge = topology.edge(*id);
            let to = &topology.node(edge.to).name;
            format!(
                "{} {to} {:?} {:?}",
                name(*id),
                edge.reverse.map(name),
                edge.status
            )
        };
        let lists = topology
            .node_ids()
            .flat_map(|node| [topology.outgoing(node), topology.incoming(node)]);
        lists.flatten().map(describe).collect()
    }

    fn random_link(name: &Name, random: &mut fastrand::Rng) -> Arc<Link> {
        let ends = random.choose_multiple(NODES, 2);
        let forward = random.bool();
        let port = Some(Name::from(random.u8(..3).to_string()));
        Arc::new(Link {
            name: name.clone(),
            from: ends[usize::from(forward)].into(),
            to: ends[usize::from(!forward)].into(),
            from_port: port.clone(),
            to_port: port,
            status: if random.u8(..4) == 0 {
                Status::Down
            } else {
                Status::Up
            },
            ..Link::default()
        })
    }

    #[test]
    fn amending_gives_what_joining_anew_gives() {
        let mut blueprint = Blueprint {
            layer: Layer::Otn,
            ..Blueprint::default()
        };
        for name in NODES.map(Name::from) {
            let node = Node {
                name: name.clone(),
                ..Node::default()
            };
            blueprint.nodes.insert(name, Arc::new(node));
        }
        let ledger = Ledger::default();
        let join =
            |derived, outages| Topology::new(blueprint.clone(), derived, outages, None, &ledger);
        let mut topology = join(Default::default(), Outages::default());
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..2000 {
            let name = Name::from(format!("l{}", random.u8(..10)));
            topology = if random.u8(..5) == 0 {
                topology.with_outages(Outages {
                    dark_links: Default::default(),
                    links: [name].into_iter().collect(),
                    nodes: random
                        .choice(["A", "Z"])
                        .map(Name::from)
                        .into_iter()
                        .collect(),
                })
            } else {
                let link = (random.u8(..3) > 0).then(|| random_link(&name, &mut random));
                topology.with_derived(vec![(name, link)], &ledger)
            };
            let anew = join(topology.derived.clone(), topology.outages.clone());
            assert_eq!(outline(&topology), outline(&anew));
        }
        assert!(topology.link_count() <= 11, "vacant places are used again");
    }
}
