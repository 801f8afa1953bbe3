//! A sketch as a GNPy network: a ROADM and a transceiver at each site, and bare fibres between.

use std::collections::{HashMap, HashSet};

use serde_json::{Value, json};

use super::sketch::{Position, Scales, Sketch, SketchSite, Strand};
use crate::import::coordinates::{Axis, distance};
use crate::import::equipment::Equipment;
use crate::import::faults::Faults;
use crate::import::numbers::{FIBER_KM, check_range, oddity};
use crate::network::Location;
use crate::physics::Km;

const USUAL_TYPE: &str = "SSMF";
const USUAL_DB_PER_KM: f64 = 0.2;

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
    scales: Scales,
    usual_type: &'a str,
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

    /// The way between two sites, and what it is along.
    fn beeline(&self, from: usize, to: usize) -> Option<(Km, &'static str)> {
        let start = self.sites[from].position?;
        let end = self.sites[to].position?;
        Some(if self.is_on_plane {
            let km = Km((end.x - start.x).hypot(end.y - start.y));
            (
                km,
                "the straight line, with coordinates that are no degrees taken as km",
            )
        } else {
            (
                distance(on_earth(start)?, on_earth(end)?),
                "the great circle",
            )
        })
    }

    fn length(&self, from: usize, to: usize, strand: &Strand) -> Option<f64> {
        let place = format!("{}: {}", self.file, strand.address);
        let km = if let Some(length) = strand.length {
            length.0
        } else if let Some((beeline, along)) = self.beeline(from, to) {
            let factor = self.scales.route_factor.unwrap_or(1.0);
            let cause = format!(
                "no length is given, so it is derived from the coordinates: {along}, times a \
                 --route-factor of {factor}"
            );
            self.faults.warn(&place, cause);
            beeline.0 * factor
        } else if let Some(Km(km)) = self.scales.default_length {
            let cause = format!("no length can be derived, so the default of {km} km is taken");
            self.faults.warn(&place, cause);
            km
        } else {
            let cause = format!(
                "the link from {:?} to {:?} has no length, and an end has no coordinates; add \
                 either, or give --default-length",
                self.sites[from].name, self.sites[to].name
            );
            self.faults.error(place, cause);
            return None;
        };
        if let Some(oddity) = oddity(km, &FIBER_KM).filter(|_| strand.length.is_none()) {
            self.faults
                .warn(&place, format_args!("the length {oddity}"));
        }
        self.faults.check(place, check_range(km, &FIBER_KM))
    }

    /// False if it has no length.
    fn add_fiber(&mut self, from: usize, to: usize, strand: &Strand) -> bool {
        let Some(km) = self.length(from, to, strand) else {
            return false;
        };
        if strand.fiber_type.is_none() {
            let cause = format!("a link without a fibre type is of {}", self.usual_type);
            self.faults.note(self.file, cause);
        }
        if strand.db_per_km.is_none() {
            let cause = format!("a link without a loss_coef has {USUAL_DB_PER_KM} dB/km");
            self.faults.note(self.file, cause);
        }
        let (start, end) = (&self.sites[from].name, &self.sites[to].name);
        let count = self.parallels.entry((from, to)).or_default();
        *count += 1;
        let uid = match count {
            1 => format!("fiber ({start} -> {end})"),
            _ => format!("fiber ({start} -> {end}) #{count}"),
        };
        self.elements.push(json!({
            "uid": uid,
            "cell": strand.address,
            "type": "Fiber",
            "type_variety": strand.fiber_type.as_deref().unwrap_or(self.usual_type),
            "is_type_assumed": strand.fiber_type.is_none(),
            "is_loss_assumed": strand.db_per_km.is_none(),
            "params": {
                "length": (km * 1e3).round() / 1e3,
                "loss_coef": strand.db_per_km.unwrap_or(USUAL_DB_PER_KM),
            },
        }));
        self.connect([start, &uid, end]);
        true
    }
}

/// `SSMF`, or else the library's first.
fn usual_type(equipment: &Equipment) -> &str {
    let mut names = equipment.fibers.iter().map(|entry| entry.name.as_str());
    let usual = names.clone().find(|name| *name == USUAL_TYPE);
    usual.or(names.next()).unwrap_or(USUAL_TYPE)
}

pub fn to_json(
    sketch: &Sketch,
    equipment: &Equipment,
    scales: Scales,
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
        is_on_plane: is_on_plane(&sketch.sites),
        scales,
        usual_type: usual_type(equipment),
        file,
        faults,
        elements: Vec::new(),
        connections: Vec::new(),
        parallels: HashMap::new(),
    };
    for site in &sketch.sites {
        writer.add_site(site);
    }
    let ways: HashSet<(usize, usize)> = sketch.cables.iter().map(|at| (at.from, at.to)).collect();
    for cable in &sketch.cables {
        let place = format!("{file}: {}", cable.there.address);
        if cable.from == cable.to {
            faults.warn(place, "a link from a site to itself is left out");
        } else if !writer.add_fiber(cable.from, cable.to, &cable.there) {
            // The way back would have the same fault.
            continue;
        } else if let Some(back) = &cable.back {
            writer.add_fiber(cable.to, cable.from, back);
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
