//! The shared risk link groups (SRLGs) of a designed network.
//!
//! A link is in the groups that its file names. Links with one cable id share a group, and so do
//! parallel links of one length for which the file names neither.

use std::collections::{BTreeMap, BTreeSet};

use super::elements::Element;
use super::graph::{Chain, Graph};
use crate::hints::{excerpt, folded};

/// A group that the file does not number has these bits set. Operators often number groups like
/// IPv4 addresses, and none of those lies in 240.0.0.0/4.
const DERIVED: u32 = 0xf000_0000;

pub fn is_derived(srlg: u32) -> bool {
    srlg >= DERIVED
}

/// The derived numbers that are taken, each with the name of its group.
#[derive(Default)]
struct DerivedNumbers(BTreeMap<u32, String>);

impl DerivedNumbers {
    /// A hash of the name, so that the number stays when the file changes, or else the next one
    /// that no other name has.
    fn number_for(&mut self, name: &str) -> u32 {
        let name = folded(name);
        let mut number = crc32fast::hash(name.as_bytes()) | DERIVED;
        while *self.0.entry(number).or_insert_with(|| name.clone()) != name {
            number = number.wrapping_add(1) | DERIVED;
        }
        number
    }
}

/// The entries of a list as people and scripts write one, without those that stand for none.
fn entries_in(text: &str) -> impl Iterator<Item = &str> {
    const NONE: [&str; 7] = ["", "-", "n/a", "na", "nan", "none", "null"];
    let entries = text.split(['|', ',', ';', '\n']);
    entries
        .map(|entry| entry.trim_matches(|c: char| c.is_whitespace() || "[]'\"".contains(c)))
        .filter(|entry| !NONE.iter().any(|none| entry.eq_ignore_ascii_case(none)))
}

/// The names or numbers in a cell or an attribute. `7 8` and `D1/D2` are two groups, since each word
/// has a digit, and `duct 7` is one. Scripts write 7 as `7.0` in a column that has gaps.
pub fn names_in(text: &str) -> Vec<String> {
    let mut names = Vec::new();
    for entry in entries_in(text) {
        let words = entry.split([' ', '/', '+']).filter(|word| !word.is_empty());
        if words
            .clone()
            .all(|word| word.contains(|c: char| c.is_ascii_digit()))
        {
            names.extend(words.map(|word| word.strip_suffix(".0").unwrap_or(word).to_owned()));
        } else {
            names.push(entry.into());
        }
    }
    names
}

/// The two directions of a link, which are cut together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct CableKey {
    ends: [usize; 2],
    number: usize,
}

impl CableKey {
    fn of(chain: &Chain) -> Self {
        Self {
            ends: [chain.from.min(chain.to), chain.from.max(chain.to)],
            number: chain.number,
        }
    }
}

#[derive(Default)]
struct Cable<'a> {
    metres: u64,
    srlgs: BTreeSet<&'a str>,
    ids: BTreeSet<&'a str>,
}

/// The links of one group, and what a note calls it. A group that the file numbers needs no note.
#[derive(Default)]
struct Group {
    title: Option<String>,
    cables: BTreeSet<CableKey>,
    is_stated: bool,
}

fn groups_of(graph: &Graph) -> BTreeMap<u32, Group> {
    let mut cables: BTreeMap<CableKey, Cable<'_>> = BTreeMap::new();
    for chain in &graph.chains {
        let cable = cables.entry(CableKey::of(chain)).or_default();
        cable.metres = cable.metres.max((chain.length_km() * 1e3).round() as u64);
        for span in chain.elements.iter().filter_map(Element::span) {
            cable.srlgs.extend(span.srlgs.iter().map(String::as_str));
            cable
                .ids
                .extend(span.cable_id.iter().flat_map(|ids| entries_in(ids)));
        }
    }

    let mut groups: BTreeMap<u32, Group> = BTreeMap::new();
    let mut derived = DerivedNumbers::default();
    let mut number_for = |name: &str| derived.number_for(name);
    for (key, cable) in cables {
        let mut join = |number: u32, title: Option<String>, is_stated: bool| {
            let group = groups.entry(number).or_default();
            group.cables.insert(key);
            group.title = group.title.take().or(title);
            group.is_stated |= is_stated;
        };
        for name in &cable.srlgs {
            match name.parse() {
                Ok(number) => join(number, None, true),
                Err(_) => join(number_for(name), Some(format!("{:?}", excerpt(name))), true),
            }
        }
        for id in &cable.ids {
            join(
                number_for(id),
                Some(format!("the cable {:?}", excerpt(id))),
                false,
            );
        }
        if cable.srlgs.is_empty() && cable.ids.is_empty() && cable.metres > 0 {
            let [one, other] = key.ends.map(|node| &graph.nodes[node].uid);
            let km = cable.metres as f64 / 1e3;
            let title = format!("the parallel links of {km} km between {one} and {other}");
            join(number_for(&title), Some(title), false);
        }
    }
    groups.retain(|_, group| group.is_stated || group.cables.len() > 1);
    groups
}

/// Gives each chain its groups. Returns a note on the numbers that were derived, if any were.
pub fn assign(graph: &mut Graph) -> Option<String> {
    let mut by_cable: BTreeMap<CableKey, BTreeSet<u32>> = BTreeMap::new();
    let mut titles = Vec::new();
    for (number, group) in groups_of(graph) {
        let remark = match group.cables.len() {
            1 => " (on one link only)",
            _ => "",
        };
        titles.extend(
            group
                .title
                .map(|title| format!("{number} for {title}{remark}")),
        );
        for cable in group.cables {
            by_cable.entry(cable).or_default().insert(number);
        }
    }
    for chain in &mut graph.chains {
        chain.srlgs = by_cable
            .get(&CableKey::of(chain))
            .cloned()
            .unwrap_or_default();
    }
    (!titles.is_empty()).then(|| {
        format!(
            "links that share a risk have the SRLG {}",
            titles.join(", ")
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_may_list_numbers_and_names() {
        assert_eq!(names_in("7 8, duct 9 | 10;-"), ["7", "8", "duct 9", "10"]);
    }
}
