//! SNDlib's native format: the sections META, NODES, LINKS and DEMANDS, with an entry on each line.

use std::collections::HashMap;

use super::sketch::{Cable, Position, Sketch, SketchDemand, SketchSite, Strand};
use crate::hints::{did_you_mean, excerpt};
use crate::import::faults::Faults;
use crate::import::numbers::{DEMAND, check_range, check_whole, parse_number};
use crate::physics::Gbps;

const SECTIONS: [&str; 5] = ["META", "NODES", "LINKS", "DEMANDS", "ADMISSIBLE_PATHS"];
const UNITS: [(&str, Gbps); 4] = [
    ("KBITPERSEC", Gbps(1e-6)),
    ("MBITPERSEC", Gbps(1e-3)),
    ("GBITPERSEC", Gbps(1.0)),
    ("TBITPERSEC", Gbps(1e3)),
];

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
    parse_number(word, false, |_| true)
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

    /// The error is the cause of a warning.
    fn add_meta(&mut self, words: &[&str]) -> Result<(), String> {
        if let ["unit", "=", name] = words {
            let known = UNITS
                .iter()
                .find(|(known, _)| name.eq_ignore_ascii_case(known));
            let (_, unit) = known.ok_or(format!("the unit {:?} is unknown", excerpt(name)))?;
            self.sketch.demand_unit = Some(*unit);
        }
        Ok(())
    }

    /// The inner error is the cause of a warning.
    fn add_node(&mut self, words: &[&'a str]) -> Result<Result<(), String>, String> {
        let (name, position) = match *words {
            [name] | [name, "(", ")"] => (name, Ok(None)),
            [name, "(", x, y, ")"] => {
                let position = number(x).and_then(|x| Ok(Position { x, y: number(y)? }));
                (name, position.map(Some))
            }
            _ => return Err("a node is NAME, or NAME ( LONGITUDE LATITUDE )".into()),
        };
        if self.by_name.insert(name, self.sketch.sites.len()).is_some() {
            return Err(format!("the node {:?} is listed twice", excerpt(name)));
        }
        self.sketch.sites.push(SketchSite {
            name: name.into(),
            position: position.clone().unwrap_or_default(),
        });
        let unused = |cause| format!("{cause}, so the coordinates are not used");
        Ok(position.map(drop).map_err(unused))
    }

    /// Its capacities and costs are those of another design problem.
    fn add_link(&mut self, words: &[&str], address: String) -> Result<(), String> {
        let [_, "(", from, to, ")", ..] = words else {
            return Err("a link starts with ID ( SOURCE TARGET )".into());
        };
        let strand = Strand {
            address,
            ..Strand::default()
        };
        let cable = Cable::both_ways(self.site(from)?, self.site(to)?, strand);
        self.sketch.cables.push(cable);
        Ok(())
    }

    fn add_demand(&mut self, words: &[&str], address: String) -> Result<(), String> {
        let [id, "(", source, target, ")", _routing_unit, value, limit] = *words else {
            let form = "ID ( SOURCE TARGET ) ROUTING_UNIT VALUE MAX_PATH_LENGTH";
            return Err(format!("a demand is {form}"));
        };
        let max_links = if limit.eq_ignore_ascii_case("UNLIMITED") {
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
        let outcome = match section {
            "META" => Ok(self.add_meta(words)),
            "NODES" => self.add_node(words),
            "LINKS" => self.add_link(words, address).map(Ok),
            "DEMANDS" => {
                let fault = self.add_demand(words, address).err();
                let fault = fault.map(|cause| format!("{place}: {cause}"));
                return self.sketch.demand_faults.extend(fault);
            }
            other => {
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
        assert_eq!(sketch.sites[0].position, Some(Position { x: 1.5, y: 2.0 }));
        assert_eq!(sketch.demand_unit, Some(Gbps(1e-3)));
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
