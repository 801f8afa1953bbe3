//! The ways as shapes on a grid of rows and cells, which is all that the annealing knows of them.

use std::ops::Range;

use smallvec::SmallVec;

use super::commodity::Way;
use super::order::Problem;
use super::pools::{Draw, Pools};
use super::relaxation::{Bound, Relaxation, gcd};
use super::rows::Rows;
use crate::network::{Bitmap, Connection, Topology};
use crate::routing::{Disjointness, Movable};

/// What a stretch takes: the same cells on each of its rows.
pub struct Block {
    pub rows: SmallVec<[u32; 8]>,
    /// Counted from its start. Carriers that are not side by side have several.
    pub runs: SmallVec<[Range<i32>; 1]>,
    /// The cells at which it may start.
    pub starts: Bitmap,
    /// From its start to the centre of its first carrier, in slices.
    lead: i32,
}

/// What a route has that another may not share.
#[derive(Default)]
pub struct Exposure {
    fibers: Bitmap,
    nodes: Bitmap,
    transit_nodes: Bitmap,
    srlgs: Vec<u32>,
}

pub struct Shape {
    pub commodity: usize,
    /// Among those of the commodity.
    pub way: usize,
    /// Of `Lattice::blocks`, one for each stretch of each leg.
    pub blocks: Range<usize>,
    pub draws: Vec<Draw>,
    pub mbps: u64,
    pub slices: u64,
    /// Its rate, times what its priority is worth.
    pub value: f64,
    /// At the prices of the relaxation.
    pub cost: f64,
    /// Only for an order that has partners.
    pub exposure: Option<Box<Exposure>>,
}

pub struct Lattice {
    pub rows: usize,
    pub cells: i32,
    pub blocks: Vec<Block>,
    pub shapes: Vec<Shape>,
    /// By place of an order: its shapes, the most profitable first.
    pub choices: Vec<Range<usize>>,
    pub pool_sizes: Vec<u32>,
    /// What the annealing counts against one slice on one link, beside its price.
    pub cost_of_a_slice: f64,
    /// The slice at which cell 0 starts.
    origin: i32,
    slices_per_cell: i32,
}

impl Exposure {
    fn of(topology: &Topology, connection: &Connection) -> Self {
        let mut exposure = Self::default();
        for link in connection.links() {
            let reverse = topology.edge(link).reverse.unwrap_or(link);
            exposure.fibers.add(link.min(reverse).0);
            exposure.srlgs.extend(&topology.link(link).srlgs);
        }
        for (at, link) in connection.forward.links().enumerate() {
            let edge = topology.edge(link);
            exposure.nodes.add(edge.from.0);
            exposure.nodes.add(edge.to.0);
            if at > 0 {
                exposure.transit_nodes.add(edge.from.0);
            }
        }
        exposure
    }

    /// By the rules of `routing::shared_risk`.
    pub fn clashes_with(&self, other: &Self, disjointness: Disjointness) -> bool {
        let shares_node =
            || self.transit_nodes.meets(&other.nodes) || other.transit_nodes.meets(&self.nodes);
        let shares_srlg = || self.srlgs.iter().any(|srlg| other.srlgs.contains(srlg));
        (disjointness.is_any() && self.fibers.meets(&other.fibers))
            || (disjointness.node && shares_node())
            || (disjointness.srlg && shares_srlg())
    }
}

/// In slices for now. A block has the widest slots of all its links, and keeps its guard bands to
/// itself.
fn blocks_of(rows: &Rows, movable: &Movable) -> impl Iterator<Item = Block> {
    let optical = movable.connection.forward.optical();
    let guard = optical.map_or(0, |optical| optical.guard);
    movable.stretches.iter().map(move |stretch| {
        let mut own_rows: SmallVec<[u32; 8]> = SmallVec::new();
        let mut taken = Bitmap::default();
        for hop in movable.hops(stretch) {
            own_rows.push(rows.of_link(hop.link) as u32);
            let first = hop.label.first_centre().unwrap_or(0);
            for placed in hop.label.carriers() {
                let slices = placed.slot.padded(guard);
                taken.insert(slices.start - first..slices.end - first);
            }
        }
        own_rows.sort_unstable();
        own_rows.dedup();
        let lead = -taken.first().unwrap_or(0);
        Block {
            rows: own_rows,
            runs: taken.shifted(lead).runs().into(),
            starts: stretch.centres.shifted(-lead),
            lead,
        }
    })
}

impl Block {
    pub fn width(&self) -> i32 {
        self.runs.last().map_or(0, |run| run.end)
    }

    fn coarsen(&mut self, origin: i32, slices_per_cell: i32) {
        for run in &mut self.runs {
            *run = run.start / slices_per_cell..run.end / slices_per_cell;
        }
        let cell = |slice: i32| (slice - origin) / slices_per_cell;
        let mut starts = Bitmap::default();
        for run in self.starts.runs() {
            starts.insert(cell(run.start)..cell(run.end - 1) + 1);
        }
        self.starts = starts;
    }
}

impl Lattice {
    /// The ways are valued by the worths and the prices of `guide`.
    pub fn new(problem: &Problem<'_>, relaxation: &Relaxation<'_>, guide: &Bound) -> Self {
        let mut lattice = Self {
            rows: relaxation.rows.links.len(),
            cells: 0,
            blocks: Vec::new(),
            shapes: Vec::new(),
            choices: vec![0..0; problem.orders.len()],
            pool_sizes: Vec::new(),
            cost_of_a_slice: cost_of_a_slice(relaxation),
            origin: 0,
            slices_per_cell: 1,
        };
        let mut pools = Pools::default();
        for (at, commodity) in relaxation.commodities.iter().enumerate() {
            let order = commodity.order;
            let first = lattice.shapes.len();
            for (number, way) in commodity.ways.iter().enumerate() {
                let connections = way.legs.iter().map(|leg| &leg.movable.connection);
                let Some(draws) = pools.draws(problem, connections) else {
                    continue;
                };
                let exposure = || Exposure::of(&order.topology, &way.legs[0].movable.connection);
                let shape = Shape {
                    commodity: at,
                    way: number,
                    blocks: lattice.add_blocks(&relaxation.rows, way),
                    draws,
                    mbps: way.mbps,
                    slices: way.slices,
                    value: way.mbps as f64 * guide.worths[order.priority().index()],
                    cost: way.cost(&guide.prices),
                    exposure: (!order.partners.is_empty()).then(|| Box::new(exposure())),
                };
                lattice.shapes.push(shape);
            }
            let per_slice = lattice.cost_of_a_slice;
            let loss = |shape: &Shape| shape.cost + per_slice * shape.slices as f64 - shape.value;
            lattice.shapes[first..].sort_by(|a, b| loss(a).total_cmp(&loss(b)));
            for member in &commodity.members {
                lattice.choices[*member] = first..lattice.shapes.len();
            }
        }
        lattice.pool_sizes = pools.sizes;
        lattice.coarsen();
        lattice
    }

    fn add_blocks(&mut self, rows: &Rows, way: &Way) -> Range<usize> {
        let first = self.blocks.len();
        for leg in &way.legs {
            self.blocks.extend(blocks_of(rows, &leg.movable));
        }
        first..self.blocks.len()
    }

    /// Makes the cells as wide as they can be. Any plan can be pushed down until each block starts
    /// at the end of another or of what is closed to it, so no plan is lost.
    fn coarsen(&mut self) {
        let lowest = self.blocks.iter().filter_map(|block| block.starts.first());
        self.origin = lowest.min().unwrap_or(0);
        let mut unit = 0;
        for block in &self.blocks {
            let edges = block.runs.iter().flat_map(|run| [run.start, run.end]);
            let runs_of_starts = block.starts.runs().into_iter();
            let openings = runs_of_starts.map(|run| run.start - self.origin);
            let distances = edges.chain(openings).map(|slices| slices as u64);
            unit = distances.fold(unit, gcd);
        }
        self.slices_per_cell = unit.max(1) as i32;
        for block in &mut self.blocks {
            block.coarsen(self.origin, self.slices_per_cell);
            let end = block.starts.last().unwrap_or(0) + block.width();
            self.cells = self.cells.max(end);
        }
    }

    /// Of the first carrier of a block that starts at this cell.
    pub fn centre(&self, block: usize, start: i32) -> i32 {
        self.origin + start * self.slices_per_cell + self.blocks[block].lead
    }
}

fn cost_of_a_slice(relaxation: &Relaxation<'_>) -> f64 {
    let commodities = relaxation.commodities.iter();
    let shortest = commodities.filter_map(|own| own.ways.iter().min_by_key(|way| way.slices));
    let (mbps, slices) = shortest.fold((0, 0), |(mbps, slices), way| {
        (mbps + way.mbps, slices + way.slices)
    });
    super::knob("EPS", 0.05) * mbps as f64 / slices.max(1) as f64
}
