//! SNDlib's networks. The native format has the sections META, NODES, LINKS and DEMANDS, with an
//! entry on each line, and the XML has the same as elements.

use std::collections::HashMap;

use roxmltree::Node;

use super::sketch::{Cable, Position, Sketch, SketchDemand, SketchSite};
use super::xml::{children, text_of};
use crate::hints::{did_you_mean, excerpt};
use crate::import::faults::Faults;
use crate::import::numbers::{DEMAND, check_range, check_whole, parse_number};
use crate::import::sheets::Strand;
use crate::physics::Gbps;

const SECTIONS: [&str; 5] = ["META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS"];
const UNITS: [(&str, Gbps); 5] = [
    ("BITPERSEC", Gbps(1e-9)),
    ("KBITPERSEC", Gbps(1e-6)),
    ("MBITPERSEC", Gbps(1e-3)),
    ("GBITPERSEC", Gbps(1.0)),
    ("TBITPERSEC", Gbps(1e3)),
];

const UNLIMITED: &str = "UNLIMITED";

/// Each parenthesis is a word of its own, and a comment is none.
fn words(line: &str) -> Vec<&str> {
    let is_bracket = |c: char| matches!(c, '(' | ')' | '=');
    let mut words = Vec::new();
    for chunk in line.split_whitespace() {
        if chunk.starts_with('#') {
            break;
        }
        for part in chunk.split_inclusive(is_bracket) {
            let (word, bracket) = part.split_at(part.trim_end_matches(is_bracket).len());
            words.extend([word, bracket].into_iter().filter(|one| !one.is_empty()));
        }
    }
    words
}

/// With any line ends.
fn lines(text: &str) -> impl Iterator<Item = &str> {
    text.split(if text.contains('\n') { '\n' } else { '\r' })
}

pub fn is_sndlib(text: &str) -> bool {
    let first = lines(text).map(words).find(|words| !words.is_empty());
    match first.as_deref() {
        Some([section, "(", ..]) => SECTIONS.contains(section),
        Some([word, ..]) => word.eq_ignore_ascii_case("?SNDlib"),
        _ => false,
    }
}

fn number(word: &str) -> Result<f64, String> {
    parse_number(word, Some('.'))
}

#[derive(Default)]
struct Reader<'a> {
    sketch: Sketch,
    /// The place of each node among the sites.
    by_name: HashMap<&'a str, usize>,
}

impl<'a> Reader<'a> {
    fn site(&self, name: &str) -> Result<usize, String> {
        let site = self.by_name.get(name).copied();
        site.ok_or_else(|| format!("there is no node {:?} above", excerpt(name)))
    }

    fn set_unit(&mut self, name: &str) {
        let singular = name.to_ascii_uppercase().replace("BITS", "BIT");
        let known = UNITS.iter().find(|(known, _)| singular == *known);
        self.sketch.demand_unit = Some(known.map(|(_, unit)| *unit).ok_or_else(|| {
            let name = excerpt(name);
            format!("the unit {name:?} of its demands is unknown; give --demand-unit")
        }));
    }

    /// The inner error is the cause of a warning.
    fn add_node(
        &mut self,
        name: &'a str,
        at: Option<[&str; 2]>,
        is_geographic: bool,
    ) -> Result<Result<(), String>, String> {
        if self.by_name.insert(name, self.sketch.sites.len()).is_some() {
            return Err(format!("the node {:?} is listed twice", excerpt(name)));
        }
        let read = |[x, y]: [&str; 2]| {
            Ok(Position {
                x: number(x)?,
                y: number(y)?,
                is_geographic,
            })
        };
        let position: Result<Option<Position>, String> = at.map(read).transpose();
        self.sketch.sites.push(SketchSite {
            name: name.into(),
            position: position.clone().unwrap_or_default(),
        });
        let unused = |cause| format!("{cause}, so the coordinates are not used");
        Ok(position.map(drop).map_err(unused))
    }

    /// Its capacities and costs are those of another design problem.
    fn add_link(&mut self, [from, to]: [&str; 2], address: String) -> Result<(), String> {
        let strand = Strand {
            address,
            ..Strand::default()
        };
        let cable = Cable::both_ways(self.site(from)?, self.site(to)?, strand);
        self.sketch.cables.push(cable);
        Ok(())
    }

    fn add_demand(
        &mut self,
        [id, source, target, value, limit]: [&str; 5],
        address: String,
    ) -> Result<(), String> {
        let max_links = if limit.eq_ignore_ascii_case(UNLIMITED) {
            None
        } else {
            Some(check_whole(check_range(number(limit)?, &(1.0..=1e6))?)? as u64)
        };
        self.sketch.demands.push(SketchDemand {
            id: id.into(),
            address,
            source: self.site(source)?,
            destination: self.site(target)?,
            amount: check_range(number(value)?, &DEMAND)?,
            max_links,
        });
        Ok(())
    }

    /// A faulty demand stops only a run that plans the demands.
    fn note_demand(&mut self, outcome: Result<(), String>, place: &str) {
        let fault = outcome.err().map(|cause| format!("{place}: {cause}"));
        self.sketch.demand_faults.extend(fault);
    }

    fn add_entry(
        &mut self,
        section: &str,
        words: &[&'a str],
        line: usize,
        file: &str,
        faults: &Faults,
    ) {
        let address = format!("line {line}");
        let place = format!("{file}: {address}");
        let outcome = match (section, words) {
            ("META", ["unit", "=", name]) => return self.set_unit(name),
            ("META", _) => return,
            ("NODES", [name] | [name, "(", ")"]) => self.add_node(name, None, true),
            ("NODES", [name, "(", x, y, ")"]) => self.add_node(name, Some([x, y]), true),
            ("NODES", _) => Err("a node is NAME, or NAME ( LONGITUDE LATITUDE )".into()),
            ("LINKS", [_, "(", from, to, ")", ..]) => self.add_link([from, to], address).map(Ok),
            ("LINKS", _) => Err("a link starts with ID ( SOURCE TARGET )".into()),
            ("DEMANDS", [id, "(", source, target, ")", _routing_unit, value, limit]) => {
                let outcome = self.add_demand([id, source, target, value, limit], address);
                return self.note_demand(outcome, &place);
            }
            ("DEMANDS", _) => {
                let form = "ID ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH";
                return self.note_demand(Err(format!("a demand is {form}")), &place);
            }
            (other, _) => {
                let other = excerpt(other);
                let hint = did_you_mean(&other, SECTIONS.into_iter().filter(|name| *name != other));
                return faults.warn(file, format_args!("the section {other} is not used{hint}"));
            }
        };
        if let Some(Err(cause)) = faults.check(&place, outcome) {
            faults.warn(place, cause);
        }
    }
}

pub fn read(text: &str, file: &str, faults: &Faults) -> Option<Sketch> {
    faults.unless_faulty(|| {
        let mut reader = Reader::default();
        let mut section = "";
        // An entry of ADMISSIBLE_PATHS has several lines, so brackets are counted.
        let mut depth = 0;
        for (line, words) in (1..).zip(lines(text).map(words)) {
            let count = |bracket| words.iter().filter(|word| **word == bracket).count() as isize;
            match (depth, &words[..]) {
                (_, []) | (1, [")"]) => {}
                (0, [first, ..]) if first.starts_with('?') => continue,
                (0, [name, "("] | [name, "(", ")"]) => section = name,
                (0, _) => {
                    let cause = "stands outside of any section";
                    faults.error(format_args!("{file}: line {line}"), cause);
                    return reader.sketch;
                }
                _ => {
                    reader.add_entry(section, &words, line, file, faults);
                    if section != "ADMISSIBLE_PATHS" && SECTIONS.contains(&section) {
                        continue;
                    }
                }
            }
            depth = (depth + count("(") - count(")")).max(0);
        }
        if depth > 0 {
            let section = excerpt(section);
            faults.error(file, format_args!("the section {section} is never closed"));
        }
        reader.sketch
    })
}

/// `root` is the element `network`.
pub fn read_xml(root: Node<'_, '_>, file: &str, faults: &Faults) -> Option<Sketch> {
    let structure = || children(root, "networkStructure");
    let id_of = |element: Node<'_, '_>| element.attribute("id").unwrap_or_default().to_owned();
    let address_of = |element: Node<'_, '_>| {
        format!(
            "{} {:?}",
            element.tag_name().name(),
            excerpt(&id_of(element))
        )
    };
    let place_of = |element: Node<'_, '_>| format!("{file}: {}", address_of(element));
    faults.unless_faulty(|| {
        let mut reader = Reader::default();
        if let Some(name) = children(root, "meta").find_map(|meta| text_of(meta, "unit")) {
            reader.set_unit(name);
        }
        for nodes in structure().flat_map(|part| children(part, "nodes")) {
            let is_geographic = nodes.attribute("coordinatesType") == Some("geographical");
            for node in children(nodes, "node") {
                let at = children(node, "coordinates").next();
                let at = at.map(|at| ["x", "y"].map(|axis| text_of(at, axis).unwrap_or_default()));
                let name = node.attribute("id").ok_or("it has no id".to_owned());
                let outcome = name.and_then(|name| reader.add_node(name, at, is_geographic));
                if let Some(Err(cause)) = faults.check(place_of(node), outcome) {
                    faults.warn(place_of(node), cause);
                }
            }
        }
        let lists = structure().flat_map(|part| children(part, "links"));
        for link in lists.flat_map(|links| children(links, "link")) {
            let ends = ["source", "target"].map(|end| text_of(link, end).unwrap_or_default());
            faults.check(place_of(link), reader.add_link(ends, address_of(link)));
        }
        for demand in children(root, "demands").flat_map(|demands| children(demands, "demand")) {
            let [source, target, value] = ["source", "target", "demandValue"]
                .map(|name| text_of(demand, name).unwrap_or_default());
            let limit = text_of(demand, "maxPathLength").unwrap_or(UNLIMITED);
            let outcome = reader.add_demand(
                [&id_of(demand), source, target, value, limit],
                address_of(demand),
            );
            reader.note_demand(outcome, &place_of(demand));
        }
        reader.sketch
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: &str = "NODES (\n A ( 1.5 2 ) # west\n B(3 4)\n)\n";

    fn sketch(rest: &str) -> Result<Sketch, String> {
        let faults = Faults::default();
        read(&format!("{NODES}{rest}"), "f", &faults).ok_or(faults.to_string())
    }

    #[test]
    fn a_demand_has_the_unit_of_the_file_and_its_limit_of_links() {
        let rest = "META (\n unit = MBITPERSEC\n)\nADMISSIBLE_PATHS (\n d (\n p ( l )\n )\n)\n\
                    DEMANDS (\n d ( B A ) 1 2500.00 3\n)";
        let sketch = sketch(rest).unwrap();
        let position = sketch.sites[0].position.unwrap();
        assert_eq!((position.x, position.y), (1.5, 2.0));
        assert_eq!(sketch.demand_unit, Some(Ok(Gbps(1e-3))));
        let demand = &sketch.demands[0];
        assert_eq!(
            (demand.source, demand.amount, demand.max_links),
            (1, 2500.0, Some(3))
        );
    }

    #[test]
    fn a_faulty_demand_does_not_stop_the_network() {
        let sketch = sketch("DEMANDS (\n d ( A B ) 1 5\n)").unwrap();
        assert!(sketch.demand_faults[0].starts_with("f: line 6: a demand is"));
    }

    #[test]
    fn a_file_that_is_cut_short_or_out_of_form_is_refused_with_its_line() {
        for (rest, cause) in [
            ("LINKS (\n l ( A B ) 0 0 0 0 ( )\n", "LINKS is never closed"),
            (
                "LINKS (\n l ( A C ) 0 0 0 0 ( )\n)",
                "line 6: there is no node \"C\"",
            ),
            ("LINKS (\nDEMANDS (\n)", "line 6: a link starts with"),
            ("l ( A B )", "line 5: stands outside"),
        ] {
            let error = sketch(rest).err().unwrap();
            assert!(error.contains(cause), "{error}");
        }
    }
}
