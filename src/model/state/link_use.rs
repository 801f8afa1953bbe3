//! How full a link is, and what of it is free.

use smallvec::smallvec;

use super::Scope;
use crate::control::Network;
use crate::model::entry::{AT, Entry};
use crate::model::label_ranges::DWDM_SPACINGS;
use crate::model::otn_tunnel::slot_list;
use crate::network::{
    Bitmap, Capacity, Granularity, Grid, Link, LinkUse, Name, Odu, OtnCapacity, PlacedOdu,
    Priority, SLICE, Spectrum,
};
use crate::tree::{Builder, Fragment, SchemaId, Step, Value};

/// In slices of spectrum, or in tributary slots. A guard band counts as used.
pub struct Occupancy {
    pub total: u32,
    pub free: Bitmap,
}

impl Occupancy {
    pub fn of(link: &Link, usage: &LinkUse) -> Option<Self> {
        let mut free = match &link.capacity {
            Capacity::None => return None,
            Capacity::Spectrum(spectrum) => spectrum.slices.clone(),
            Capacity::Slots(capacity) => capacity.slots.clone(),
        };
        let total = free.len();
        [&usage.taken.slots, &usage.taken.guards]
            .into_iter()
            .for_each(|taken| free.subtract(taken));
        if let Some(capacity) = link.otn() {
            usage
                .bookings
                .iter()
                .filter_map(|booking| booking.odu())
                .for_each(|PlacedOdu { label, .. }| free.subtract(&capacity.occupied_by(label)));
        }
        Some(Self { total, free })
    }

    pub fn used(&self) -> u32 {
        self.total - self.free.len()
    }

    pub fn percent(&self) -> f64 {
        100.0 * f64::from(self.used()) / f64::from(self.total.max(1))
    }

    pub fn largest_free(&self) -> u32 {
        self.free
            .runs()
            .iter()
            .map(|run| run.len() as u32)
            .max()
            .unwrap_or(0)
    }

    /// The percentage of what is free that lies outside the largest free block.
    pub fn fragmentation(&self) -> f64 {
        100.0 * f64::from(self.free.len() - self.largest_free()) / f64::from(self.free.len().max(1))
    }
}

pub fn render(network: &Network, name: &Name, entry: &Entry, scope: Scope<'_>) -> Vec<Fragment> {
    let Some(id) = network.topology.link_id(name) else {
        return Vec::new();
    };
    let (link, usage) = (network.topology.link(id), network.ledger.link(id));
    let Some(occupancy) = Occupancy::of(link, usage) else {
        return Vec::new();
    };
    let mut fragments = Vec::new();
    let mut add = |schema: SchemaId, steps: &dyn Fn() -> Vec<Step>, fill: &dyn Fn(&mut Builder)| {
        if scope.wants(schema) {
            let mut out = Builder::new(schema);
            fill(&mut out);
            fragments.push(Fragment {
                path: [entry.path(), steps()].concat(),
                data: out.finish(),
            });
        }
    };
    match link.otn() {
        Some(capacity) => add(
            AT.tributary_slots,
            &|| vec![Step::node(AT.tributary_slots)],
            &|out| slots(out, link, capacity, usage, &occupancy),
        ),
        None => add(AT.spectrum, &|| vec![Step::node(AT.spectrum)], &|out| {
            spectrum(out, usage, &occupancy, scope)
        }),
    }
    let source = || {
        vec![
            Step::node(AT.advertised.parent),
            Step::entry(
                AT.advertised,
                smallvec![
                    Value::Enum("system-processed"),
                    Value::Text("lightpath".into())
                ],
            ),
        ]
    };
    add(AT.advertised, &source, &|out| {
        out.set("information-source", "system-processed")
            .set("information-source-instance", "lightpath");
        match &link.capacity {
            Capacity::Spectrum(offered) => free_spectrum(out, offered, &occupancy.free),
            Capacity::Slots(capacity) => unreserved(out, capacity, usage, &occupancy.free),
            Capacity::None => {}
        }
    });
    fragments
}

fn spectrum(out: &mut Builder, usage: &LinkUse, occupancy: &Occupancy, scope: Scope<'_>) {
    let ghz = |slices: u32| f64::from(slices) * SLICE.ghz();
    out.set("occupancy", occupancy.percent())
        .set("used-width", ghz(occupancy.used()))
        .set("free-width", ghz(occupancy.free.len()));
    out.set("largest-free-block", ghz(occupancy.largest_free()))
        .set("fragmentation", occupancy.fragmentation());
    if scope.wants(out.schema().at("channel")) {
        let channels = usage.bookings.iter().flat_map(|booking| {
            booking
                .label
                .carriers()
                .iter()
                .map(|placed| (placed.slot, &booking.holder.tunnel))
        });
        out.extend("channel", channels, |channel, (slot, tunnel)| {
            _ = channel
                .set("flexi-n", slot.n)
                .set("flexi-m", slot.m)
                .set("tunnel", tunnel)
        });
    }
}

fn slots(
    out: &mut Builder,
    link: &Link,
    capacity: &OtnCapacity,
    usage: &LinkUse,
    occupancy: &Occupancy,
) {
    out.set("occupancy", occupancy.percent())
        .set("server", capacity.server.to_string())
        .set(
            "carried-by",
            link.underlay.as_ref().map(|below| &below.tunnel),
        );
    out.set("total", occupancy.total)
        .set("used", occupancy.used())
        .set("free", occupancy.free.len());
    out.extend(
        "odu",
        usage
            .bookings
            .iter()
            .filter_map(|booking| Some((&booking.holder, booking.odu()?))),
        |entry, (holder, PlacedOdu { odu, label })| {
            entry
                .set("tunnel", &holder.tunnel)
                .set("lsp-id", holder.lsp)
                .set("odu-type", format!("prot-{}", odu.name()))
                .set("tpn", label.tpn);
            entry.set(
                "ts-list",
                Some(slot_list(&label.slots)).filter(|list| !list.is_empty()),
            );
        },
    );
}

fn free_spectrum(out: &mut Builder, offered: &Spectrum, free: &Bitmap) {
    let mut ranges: Vec<(Grid, std::ops::Range<i32>)> = Vec::new();
    for (grid, slices) in offered.grids() {
        let mut own = slices.clone();
        own.intersect(free);
        let labels = |run: std::ops::Range<i32>| match grid {
            Grid::Flexi => std::iter::once(run.start + 1..run.end).collect(),
            _ => {
                let [a, b] = [run.start, run.end].map(|n| grid.label_at(n));
                (a.min(b) - 1..=a.max(b) + 1)
                    .filter(|label| {
                        own.covers(grid.channel(*label).slices())
                            && run.contains(&grid.channel(*label).n)
                    })
                    .collect::<Bitmap>()
                    .runs()
            }
        };
        ranges.extend(
            own.runs()
                .into_iter()
                .flat_map(labels)
                .filter(|labels| !labels.is_empty())
                .map(|labels| (grid, labels)),
        );
    }
    out.extend(
        "label-restrictions/label-restriction",
        ranges.into_iter().enumerate(),
        |entry, (index, (grid, labels))| {
            let (grid_leaf, grid_type, label) = match grid {
                Grid::Flexi => (
                    "ietf-flexi-grid-topology:grid-type",
                    "flexi-grid-dwdm",
                    "flexi-n",
                ),
                Grid::Dwdm { .. } => ("ietf-wson-topology:grid-type", "wson-grid-dwdm", "dwdm-n"),
                Grid::Cwdm => ("ietf-wson-topology:grid-type", "wson-grid-cwdm", "cwdm-n"),
            };
            entry.set("index", index).set(grid_leaf, grid_type);
            entry
                .within("label-start/te-label", |start| {
                    _ = start.set(label, labels.start)
                })
                .within("label-end/te-label", |end| {
                    _ = end.set(label, labels.end - 1)
                });
            entry.set(
                "label-step/wson-dwdm-channel-spacing",
                DWDM_SPACINGS
                    .iter()
                    .find(|(_, m)| grid == Grid::Dwdm { m: *m })
                    .map(|(name, _)| *name),
            );
        },
    );
}

pub fn granularity_name(granularity: Granularity) -> &'static str {
    match granularity {
        Granularity::G1_25 => "tsg-1.25G",
        Granularity::G2_5 => "tsg-2.5G",
        Granularity::G5 => "lightpath-optical:tsg-5G",
    }
}

pub fn slot_ranges(out: &mut Builder, slots: &Bitmap, granularity: Granularity) {
    out.extend(
        "label-restrictions/label-restriction",
        slots.runs().into_iter().enumerate(),
        |entry, (index, run)| {
            entry
                .set("index", index)
                .set("range-type", "label-range-trib-slot")
                .set("tsg", granularity_name(granularity));
            entry
                .set("label-start/te-label/ts", run.start)
                .set("label-end/te-label/ts", run.end - 1);
        },
    );
}

/// At each priority, what is held at a weaker one counts as unreserved.
fn unreserved(out: &mut Builder, capacity: &OtnCapacity, usage: &LinkUse, free: &Bitmap) {
    slot_ranges(out, free, capacity.granularity);
    let carried = Odu::FIXED
        .into_iter()
        .filter(|odu| capacity.room_for(*odu, std::iter::empty()) > 0);
    out.extend(
        "unreserved-bandwidth",
        Priority::all(),
        |entry, priority| {
            let held = usage
                .bookings
                .iter()
                .filter(|booking| booking.holder.hold_priority <= priority)
                .filter_map(|booking| booking.odu());
            entry.set("priority", priority.number()).extend(
                "te-bandwidth/odulist",
                carried.clone(),
                |count, odu| {
                    count
                        .set("odu-type", format!("prot-{}", odu.name()))
                        .set("number", capacity.room_for(odu, held.clone()));
                },
            );
        },
    );
}
