//! The numbers that tell parallel links apart, as in `A -> B #2`.
//!
//! New links are numbered by length, so that the two directions of a cable get the same ports. A
//! link that is already there keeps its number, since its risk groups, its status and its tunnels
//! belong to that cable, whichever is the longer one after an edit.

use std::collections::{BTreeMap, HashMap, HashSet};

use super::graph::{Chain, Graph};
use super::installed::{Installed, LineView, fibers, is_same_length, length_km, uid_in_file};

struct InstalledLink<'a> {
    number: usize,
    line: LineView<'a>,
}

/// The sets of parallel links, each under the id of its first.
fn installed_links(installed: Installed<'_>) -> HashMap<&str, Vec<InstalledLink<'_>>> {
    let mut links: HashMap<_, Vec<_>> = HashMap::new();
    for link in installed.network.link().entries() {
        let id = link.link_id().word().unwrap_or_default();
        let destination = link.destination().dest_node().word().unwrap_or_default();
        // The name of a node may itself end as a number does.
        let numbered = id
            .rsplit_once(" #")
            .filter(|(first, _)| first.ends_with(destination));
        let numbered = numbered.and_then(|(first, number)| Some((first, number.parse().ok()?)));
        let (first, number) = numbered.unwrap_or((id, 1));
        let line = link.line();
        links
            .entry(first)
            .or_default()
            .push(InstalledLink { number, line });
    }
    links
}

/// Lower is better: the same length comes first, then the same uid, then the nearest length.
fn mismatch(chain: &Chain, line: LineView<'_>) -> (bool, bool, u64) {
    let installed_km = length_km(&fibers(line));
    let first_fiber = chain
        .elements
        .iter()
        .find(|element| element.span().is_some());
    let uid = first_fiber.map(|element| element.uid.as_str());
    let mut elements = line.element().entries();
    (
        !is_same_length(chain.length_km(), installed_km),
        !elements.any(|element| uid_in_file(element) == uid),
        ((chain.length_km() - installed_km).abs() * 1e3) as u64,
    )
}

/// `chains` have the same ends, and the shortest is first.
fn number(chains: &mut [&mut Chain], links: &[InstalledLink<'_>]) {
    let mut pairs = Vec::new();
    for (at, chain) in chains.iter().enumerate() {
        pairs.extend(
            links
                .iter()
                .map(|link| (mismatch(chain, link.line), at, link.number)),
        );
    }
    pairs.sort_unstable();
    let mut matched = HashMap::new();
    let mut taken = HashSet::new();
    for (_, at, number) in pairs {
        if !matched.contains_key(&at) && taken.insert(number) {
            matched.insert(at, number);
        }
    }
    let mut unused = (1..).filter(|number| !taken.contains(number));
    for (at, chain) in chains.iter_mut().enumerate() {
        chain.number = matched.remove(&at).or_else(|| unused.next()).unwrap_or(1);
    }
}

/// Numbers the parallel links. Call it before fibres are split, since it matches them by their uids.
pub fn number_chains(graph: &mut Graph, installed: Installed<'_>) {
    let links = installed_links(installed);
    let mut by_ends: BTreeMap<_, Vec<&mut Chain>> = BTreeMap::new();
    for chain in &mut graph.chains {
        by_ends
            .entry((chain.from, chain.to))
            .or_default()
            .push(chain);
    }
    for mut chains in by_ends.into_values() {
        chains.sort_by(|a, b| a.length_km().total_cmp(&b.length_km()));
        let first_id = chains[0].link_id(&graph.nodes);
        let parallel = links.get(first_id.as_str());
        number(&mut chains, parallel.map_or(&[][..], Vec::as_slice));
    }
}
