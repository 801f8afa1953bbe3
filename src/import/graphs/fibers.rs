//! A sketch as a GNPy network: a ROADM and a transceiver at each site, and bare fibres between.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::sketch::{Cable, Position, Sketch, SketchSite};
use crate::import::coordinates::{Axis, distance, distance_if_known};
use crate::import::equipment::Equipment;
use crate::import::faults::Faults;
use crate::import::lengths::{Assumptions, Coordinates};
use crate::import::sheets::{DEFAULT_DB_PER_KM, DEFAULT_TYPE, Strand};
use crate::network::Location;
use crate::physics::Km;

/// Weights that are mostly below this count hops or costs, and are no lengths.
const MIN_KM_OF_WEIGHTS: f64 = 10.0;

fn on_earth(position: Position) -> Option<Location> {
    let location = Location {
        latitude: position.y,
        longitude: position.x,
    };
    (Axis::Latitude.holds(position.y) && Axis::Longitude.holds(position.x)).then_some(location)
}

/// One mistyped coordinate does not make a plane of the earth, but most do.
fn is_on_plane(sites: &[SketchSite]) -> bool {
    let positions = sites.iter().filter_map(|site| site.position);
    let off_earth = positions.clone().filter(|at| on_earth(*at).is_none());
    2 * off_earth.count() > positions.count()
}

struct Writer<'a> {
    sites: &'a [SketchSite],
    is_on_plane: bool,
    are_weights_lengths: bool,
    assumptions: Assumptions,
    default_type: &'a str,
    file: &'a str,
    faults: &'a Faults,
    elements: Vec<Value>,
    connections: Vec<Value>,
    /// How many fibres lead from one site to another.
    parallels: HashMap<(usize, usize), usize>,
}

impl Writer<'_> {
    fn connect(&mut self, uids: [&str; 3]) {
        for pair in uids.windows(2) {
            self.connections
                .push(json!({"from_node": pair[0], "to_node": pair[1]}));
        }
    }

    fn add_site(&mut self, site: &SketchSite) {
        let name = &site.name;
        let position = site.position.filter(|_| !self.is_on_plane);
        let location = position.and_then(on_earth);
        if position.is_some() && location.is_none() {
            let place = format!("{}: site {name:?}", self.file);
            let cause = "its coordinates are out of range, and are not used";
            self.faults.warn(place, cause);
        }
        let location = json!({
            "latitude": location.map(|at| at.latitude),
            "longitude": location.map(|at| at.longitude),
        });
        let metadata = json!({"location": location});
        let transceiver = format!("trx {name}");
        self.elements.extend([
            json!({"uid": name, "cell": "site", "type": "Roadm", "metadata": metadata}),
            json!({"uid": transceiver, "cell": "site", "type": "Transceiver"}),
        ]);
        self.connect([&transceiver, name, &transceiver]);
    }

    /// The straight distance between the ends of a cable, unless their positions are a drawing's.
    fn air_distance(&self, cable: &Cable) -> Option<Km> {
        let start = self.sites[cable.from].position?;
        let end = self.sites[cable.to].position?;
        let are_geographic = start.is_geographic && end.is_geographic && !self.is_on_plane;
        match self.assumptions.coordinates {
            Some(Coordinates::Km) => Some(Km((end.x - start.x).hypot(end.y - start.y))),
            Some(Coordinates::Degrees) => Some(distance(on_earth(start)?, on_earth(end)?)),
            None if are_geographic => distance_if_known(on_earth(start)?, on_earth(end)?),
            None => None,
        }
    }

    /// The weights are lengths only if no link has another, and if they are large enough.
    fn judge_weights(&mut self, cables: &[Cable]) {
        let has_length =
            |cable: &Cable| cable.there.length.is_some() || self.air_distance(cable).is_some();
        if cables.iter().any(has_length) {
            return;
        }
        let weights = cables.iter().filter_map(|cable| cable.weight);
        let small = weights
            .clone()
            .filter(|weight| *weight < MIN_KM_OF_WEIGHTS)
            .count();
        self.are_weights_lengths = weights.count() >= (2 * small).max(1);
        if self.are_weights_lengths {
            let cause =
                "has neither lengths nor latitudes and longitudes, so each weight is taken as km";
            self.faults.warn(self.file, cause);
        } else if small > 0 {
            let cause = "its weights are too small for km; call them length, if they are";
            self.faults.warn(self.file, cause);
        }
    }

    fn length(&self, cable: &Cable, strand: &Strand) -> Option<Km> {
        let weight = cable.weight.filter(|_| self.are_weights_lengths).map(Km);
        strand.length.or(weight).or_else(|| {
            let place = format!("{}: {}", self.file, strand.address);
            let ends = [cable.from, cable.to].map(|site| &*self.sites[site].name);
            let air = self.air_distance(cable);
            let may_be_drawn = |site: usize| {
                let position = self.sites[site].position;
                position.is_some_and(|at| !at.is_geographic || self.is_on_plane)
            };
            if air.is_none() && may_be_drawn(cable.from) && may_be_drawn(cable.to) {
                let cause = "its positions may be those of a drawing, so they give no lengths; \
                             --coordinates says what they are";
                self.faults.warn(self.file, cause);
            }
            self.assumptions
                .derived_length(air, ends, &place, self.faults)
        })
    }

    /// One direction of `cable`. False if it has no length.
    fn add_fiber(&mut self, cable: &Cable, (from, to): (usize, usize), strand: &Strand) -> bool {
        let Some(length) = self.length(cable, strand) else {
            return false;
        };
        if strand.fiber_type.is_none() {
            let cause = format!("a link without a fibre type is of {}", self.default_type);
            self.faults.note(self.file, cause);
        }
        if !strand.has_loss() {
            let cause = format!("a link without a loss_coef has {DEFAULT_DB_PER_KM} dB/km");
            self.faults.note(self.file, cause);
        }
        let (start, end) = (&self.sites[from].name, &self.sites[to].name);
        let count = self.parallels.entry((from, to)).or_default();
        *count += 1;
        let uid = match count {
            1 => format!("fiber ({start} -> {end})"),
            _ => format!("fiber ({start} -> {end}) #{count}"),
        };
        self.elements
            .push(strand.element(&uid, length, self.default_type));
        self.connect([start, &uid, end]);
        true
    }
}

/// `SSMF`, or else the library's first.
fn default_type(equipment: &Equipment) -> &str {
    let mut names = equipment.fibers.iter().map(|entry| entry.name.as_str());
    let usual = names.clone().find(|name| *name == DEFAULT_TYPE);
    usual.or(names.next()).unwrap_or(DEFAULT_TYPE)
}

pub fn to_json(
    sketch: &Sketch,
    equipment: &Equipment,
    assumptions: Assumptions,
    file: &str,
    faults: &Faults,
) -> Option<String> {
    if sketch.cables.is_empty() && !faults.has_errors() {
        faults.error(file, "is not a network: it has no links");
    }
    for fault in &sketch.demand_faults {
        faults.warn("the file's demands cannot be planned", fault);
    }
    // A misspelt site shows only as one too many.
    let (sites, links) = (sketch.sites.len(), sketch.cables.len());
    faults.note(file, format_args!("has {sites} sites and {links} links"));
    let mut writer = Writer {
        sites: &sketch.sites,
        is_on_plane: is_on_plane(&sketch.sites) || assumptions.coordinates == Some(Coordinates::Km),
        are_weights_lengths: false,
        assumptions,
        default_type: default_type(equipment),
        file,
        faults,
        elements: Vec::new(),
        connections: Vec::new(),
        parallels: HashMap::new(),
    };
    writer.judge_weights(&sketch.cables);
    for site in &sketch.sites {
        writer.add_site(site);
    }
    let ways: HashSet<(usize, usize)> = sketch.cables.iter().map(|at| (at.from, at.to)).collect();
    for cable in &sketch.cables {
        let place = format!("{file}: {}", cable.there.address);
        if cable.from == cable.to {
            faults.warn(place, "a link from a site to itself is left out");
        } else if !writer.add_fiber(cable, (cable.from, cable.to), &cable.there) {
            // The way back would have the same fault.
            continue;
        } else if let Some(back) = &cable.back {
            writer.add_fiber(cable, (cable.to, cable.from), back);
        } else if !ways.contains(&(cable.to, cable.from)) {
            faults.warn(
                place,
                "the graph is directed, and this link has no way back",
            );
        }
    }
    let json = json!({"elements": writer.elements, "connections": writer.connections});
    (!faults.has_errors()).then(|| json.to_string())
}
