//! The `connections` of a GNPy network, and which elements they put to use.

use std::collections::{HashMap, HashSet};

use super::fields::{Fields, is_same_name};
use crate::hints::did_you_mean;
use crate::tree::Json;

/// Suggestions cost a pass over all names, so a file with many faults gets only so many.
const MAX_HINTS: usize = 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Usage {
    Connected,
    /// A ROADM or a transceiver that no line reaches.
    LoneSite,
    /// An element of a line that does not lead from a site to a site.
    Spare,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Site,
    Fiber,
    Other,
}

impl Role {
    fn of(element: &Fields<'_>) -> Self {
        let kind = element.get("type").and_then(Json::scalar_text);
        let is_one_of = |names: [&str; 2]| {
            let kind = kind.as_deref().unwrap_or_default();
            names.iter().any(|name| is_same_name(kind, name))
        };
        if is_one_of(["Roadm", "Transceiver"]) {
            Self::Site
        } else if is_one_of(["Fiber", "RamanFiber"]) {
            Self::Fiber
        } else {
            Self::Other
        }
    }
}

/// Elements are known by their place in the file.
pub struct Wiring {
    roles: Vec<Role>,
    next: Vec<Vec<usize>>,
    previous: Vec<Vec<usize>>,
    /// Another fault explains why this element's connections are wrong.
    is_excused: Vec<bool>,
    is_spare: Vec<bool>,
}

impl Wiring {
    /// If it records no fault, each element of a line that is not spare has exactly one way in and
    /// one way out.
    pub fn read(top: &Fields<'_>, elements: &[Fields<'_>]) -> Self {
        let mut wiring = Self {
            roles: elements.iter().map(Role::of).collect(),
            next: vec![Vec::new(); elements.len()],
            previous: vec![Vec::new(); elements.len()],
            is_excused: vec![false; elements.len()],
            is_spare: vec![false; elements.len()],
        };
        let numbers = wiring.number(elements);
        wiring.connect(top, elements, &numbers);
        wiring.set_spares_apart();
        wiring.check_lines(elements);
        wiring
    }

    fn number<'e>(&mut self, elements: &'e [Fields<'_>]) -> HashMap<&'e str, usize> {
        let mut numbers = HashMap::with_capacity(elements.len());
        for (number, element) in elements.iter().enumerate() {
            let first = *numbers.entry(&*element.name).or_insert(number);
            self.is_excused[number] = first != number;
            if first != number && !element.name.is_empty() {
                element.error("the uid is used twice");
            }
        }
        numbers
    }

    fn connect(
        &mut self,
        top: &Fields<'_>,
        elements: &[Fields<'_>],
        numbers: &HashMap<&str, usize>,
    ) {
        let mut hints_left = MAX_HINTS;
        let mut known = HashSet::new();
        for (count, mut connection) in (1..).zip(top.objects("connections")) {
            connection.identify("connection number", format!("{count}").into());
            let from = connection.need_text("from_node");
            let to = connection.need_text("to_node");
            let ends = [numbers.get(&*from), numbers.get(&*to)];
            if let [Some(&from), Some(&to)] = ends {
                if known.insert((from, to)) {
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
                    hint = did_you_mean(name, elements.iter().map(|element| &*element.name));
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

    /// All that `starts` lead to along `ways`, without passing a site.
    fn reached(&self, starts: impl Iterator<Item = usize>, ways: &[&[Vec<usize>]]) -> Vec<bool> {
        let mut is_reached = vec![false; self.roles.len()];
        let mut open: Vec<usize> = starts.collect();
        while let Some(element) = open.pop() {
            for &next in ways.iter().flat_map(|way| &way[element]) {
                if self.roles[next] != Role::Site && !is_reached[next] {
                    is_reached[next] = true;
                    open.push(next);
                }
            }
        }
        is_reached
    }

    /// A fibre that hangs on a site by one end is not spare. It is a link with a connection
    /// missing, and routes depend on it.
    fn set_spares_apart(&mut self) {
        let all = 0..self.roles.len();
        let sites = all.clone().filter(|at| self.roles[*at] == Role::Site);
        let is_fed = self.reached(sites.clone(), &[&self.next]);
        let leads_on = self.reached(sites, &[&self.previous]);
        let is_broken_fiber =
            |at: &usize| self.roles[*at] == Role::Fiber && is_fed[*at] != leads_on[*at];
        let broken = all.clone().filter(is_broken_fiber);
        let is_on_broken_link = self.reached(broken, &[&self.next, &self.previous]);

        let is_spare = |at: usize| {
            self.roles[at] != Role::Site
                && !(is_fed[at] && leads_on[at])
                && !(is_broken_fiber(&at) || is_on_broken_link[at] || self.is_excused[at])
        };
        self.is_spare = all.map(is_spare).collect();
        for ways in self.next.iter_mut().chain(&mut self.previous) {
            ways.retain(|other| !self.is_spare[*other]);
        }
    }

    fn check_lines(&self, elements: &[Fields<'_>]) {
        for (at, element) in elements.iter().enumerate() {
            if self.roles[at] == Role::Site || self.is_excused[at] || self.is_spare[at] {
                continue;
            }
            let check = |way: &str, count: usize| match count {
                0 => element.error(format_args!("dangles: no connection leads {way} it")),
                1 => {}
                _ => element.error(format_args!(
                    "{count} connections lead {way} it, and only a ROADM can branch"
                )),
            };
            check("into", self.previous[at].len());
            check("out of", self.next[at].len());
        }
    }

    pub fn neighbours(&self, element: usize) -> impl Iterator<Item = usize> {
        self.next[element]
            .iter()
            .chain(&self.previous[element])
            .copied()
    }

    pub fn usage(&self, element: usize) -> Usage {
        if self.is_spare[element] {
            return Usage::Spare;
        }
        // A transceiver is as connected as its ROADM.
        let only_has = |site: usize, other: usize| self.neighbours(site).all(|next| next == other);
        let is_lone = self.roles[element] == Role::Site
            && self
                .neighbours(element)
                .all(|next| self.roles[next] == Role::Site && only_has(next, element));
        if is_lone {
            Usage::LoneSite
        } else {
            Usage::Connected
        }
    }

    /// The elements of each line that leaves a site, and the site at which it ends.
    pub fn lines_from(&self, site: usize) -> impl Iterator<Item = (Vec<usize>, usize)> {
        self.next[site].iter().map(|&first| {
            let mut line = Vec::new();
            let mut at = first;
            while self.roles[at] != Role::Site {
                line.push(at);
                at = self.next[at][0];
            }
            (line, at)
        })
    }
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;
    use crate::import::element_reader::identify;
    use crate::import::faults::Faults;
    use crate::tree::JsonLimits;

    /// Capitals are ROADMs, `f` and `g` fibres, and `a` and `b` amplifiers. Returns the spare ones.
    fn spares(lines: &[&str]) -> Result<String, String> {
        let element = |uid: char| match uid {
            'f' | 'g' => json!({"uid": uid, "type": "Fiber"}),
            'a' | 'b' => json!({"uid": uid, "type": "Edfa"}),
            _ => json!({"uid": uid, "type": "Roadm"}),
        };
        let pairs = lines
            .iter()
            .flat_map(|line| line.chars().zip(line.chars().skip(1)));
        let connections: Vec<_> = pairs
            .map(|(from, to)| json!({"from_node": from, "to_node": to}))
            .collect();
        let elements: Vec<_> = "ABfgab".chars().map(element).collect();
        let text = json!({"elements": elements, "connections": connections}).to_string();

        let json = Json::parse(&text, JsonLimits::default()).unwrap();
        let faults = Faults::default();
        let top = Fields::of_file(&json, "net", &faults);
        let mut entries: Vec<Fields<'_>> = top.objects("elements").collect();
        entries.iter_mut().for_each(identify);
        let wiring = Wiring::read(&top, &entries);
        if faults.has_errors() {
            return Err(faults.to_string());
        }
        let is_spare = |(at, _): &(usize, char)| wiring.usage(*at) == Usage::Spare;
        let spare = "ABfgab".chars().enumerate().filter(is_spare);
        Ok(spare.map(|(_, uid)| uid).collect())
    }

    #[test]
    fn what_no_light_can_pass_is_spare() {
        for rest in ["", "agb", "agba", "Aab", "abB", "af", "fb"] {
            assert_eq!(spares(&["AfB", rest]).unwrap(), "gab", "{rest}");
        }
    }

    #[test]
    fn a_fibre_that_hangs_on_one_site_is_a_broken_link() {
        for (line, loose_end) in [("Aag", "g"), ("Aga", "a"), ("bgB", "b")] {
            let error = spares(&["AfB", line]).unwrap_err();
            assert!(
                error.contains(&format!("{loose_end:?}: dangles")),
                "{error}"
            );
        }
    }
}
