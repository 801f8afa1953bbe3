//! A network of which only the sites and the cables are known.

use std::collections::HashSet;

use crate::import::coordinates::Axis;
use crate::import::faults::Faults;
use crate::import::lengths::Assumptions;
use crate::import::services::{self, Requests, Service};
use crate::import::sheets::Strand;
use crate::physics::Gbps;

/// Degrees east and north, or else a point on a plane or in a drawing.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Position {
    pub x: f64,
    pub y: f64,
    /// The file calls the two a longitude and a latitude.
    pub is_geographic: bool,
}

impl Position {
    /// `None` unless both are there and can be read.
    pub fn parse(x: Option<&str>, y: Option<&str>, is_geographic: bool) -> Option<Self> {
        Some(Self {
            x: Axis::Longitude.parse(x?)?,
            y: Axis::Latitude.parse(y?)?,
            is_geographic,
        })
    }
}

pub struct SketchSite {
    pub name: String,
    pub position: Option<Position>,
}

pub struct Cable {
    /// Both are places among the sites.
    pub from: usize,
    pub to: usize,
    pub there: Strand,
    /// `None` for an edge of a directed graph.
    pub back: Option<Strand>,
    /// A figure that may be a cost or a length in km.
    pub weight: Option<f64>,
}

impl Cable {
    pub fn both_ways(from: usize, to: usize, strand: Strand) -> Self {
        Self {
            from,
            to,
            back: Some(strand.clone()),
            there: strand,
            weight: None,
        }
    }
}

pub struct SketchDemand {
    pub id: String,
    pub address: String,
    pub source: usize,
    pub destination: usize,
    pub amount: f64,
    pub max_links: Option<u64>,
}

#[derive(Default)]
pub struct Sketch {
    pub sites: Vec<SketchSite>,
    pub cables: Vec<Cable>,
    pub demands: Vec<SketchDemand>,
    /// They stop only a run that plans the demands.
    pub demand_faults: Vec<String>,
    /// The one that the file states, or why that is not understood.
    pub demand_unit: Option<Result<Gbps, String>>,
}

impl Sketch {
    /// Each demand is one request, for which any mode of the library will do. Where the file has a
    /// demand for each direction, the two are one-way.
    pub fn into_requests(
        self,
        assumptions: Assumptions,
        file: &str,
        faults: &Faults,
    ) -> Option<Requests> {
        if !self.demand_faults.is_empty() {
            faults.record(self.demand_faults);
            return None;
        }
        if self.demands.is_empty() {
            faults.error(file, "has no demands; give a list of requests after it");
            return None;
        }
        let stated = assumptions
            .demand_unit
            .map(Ok)
            .or(self.demand_unit)
            .transpose();
        let unit = faults.check(file, stated)?.unwrap_or_else(|| {
            let cause =
                "its demands have no unit, so Gbit/s is taken; --demand-unit says otherwise";
            faults.warn(file, cause);
            Gbps(1.0)
        });
        let ends = |demand: &SketchDemand| (demand.source, demand.destination);
        let directions: HashSet<(usize, usize)> = self.demands.iter().map(ends).collect();
        let mut all = Vec::new();
        for demand in self.demands {
            let place = format!("{file}: {}", demand.address);
            if demand.amount == 0.0 || demand.source == demand.destination {
                faults.warn(place, "a demand of zero, or within one site, is left out");
                continue;
            }
            let has_opposite = directions.contains(&(demand.destination, demand.source));
            if has_opposite {
                faults.note(
                    file,
                    "demands that are listed for both directions are one-way",
                );
            }
            all.push(Service {
                id: demand.id,
                is_one_way: has_opposite.then_some(true),
                place,
                source: self.sites[demand.source].name.clone(),
                destination: self.sites[demand.destination].name.clone(),
                rate: Some(Gbps(demand.amount * unit.0)),
                max_links: demand.max_links,
                ..Service::default()
            });
        }
        Some(services::checked(all, Vec::new(), file, faults))
    }
}
