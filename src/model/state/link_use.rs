//! How full a link is, and what of it is free.

use std::ops::Range;

use smallvec::smallvec;

use super::scope::Scope;
use crate::control::Network;
use crate::model::entry::Entry;
use crate::model::label_ranges::{granularity_name, spacing_name};
use crate::model::landmarks::AT;
use crate::model::otn_tunnel::{odu_identity, slot_list};
use crate::network::{
    Bitmap, Booking, Capacity, Granularity, Grid, Link, LinkUse, Name, Odu, OtnCapacity, Priority,
    SLICE, Spectrum,
};
use crate::tree::{Builder, Fragment, Out, Step, Value, View, yang};

/// The keys of the `information-source-entry` that has the free ranges.
const SOURCE: &str = "system-processed";
const INSTANCE: &str = "lightpath";

/// In slices of spectrum, or in tributary slots. A guard band counts as used.
#[derive(Default)]
pub struct Occupancy {
    pub total: u32,
    pub free: Bitmap,
}

impl Occupancy {
    /// `None` for a link that offers nothing.
    pub fn of(link: &Link, usage: &LinkUse) -> Option<Self> {
        let total = link.offered()?.len();
        let mut free = usage.free_slices(link)?;
        if let Some(capacity) = link.otn() {
            for odu in usage.bookings.iter().filter_map(Booking::odu) {
                free.subtract(&capacity.occupied_by(odu.label));
            }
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
        self.free.longest_run()
    }

    /// The percentage of what is free that lies outside the largest free block.
    pub fn fragmentation(&self) -> f64 {
        100.0 * f64::from(self.free.len() - self.largest_free()) / f64::from(self.free.len().max(1))
    }
}

/// `entry` is that of the link's use.
pub fn render(network: &Network, name: &Name, entry: &Entry, scope: Scope<'_>) -> Vec<Fragment> {
    let Some(id) = network.topology.link_id(name) else {
        return Vec::new();
    };
    let link = network.topology.link(id);
    let usage = network.ledger.link(id);
    let Some(occupancy) = Occupancy::of(link, usage) else {
        return Vec::new();
    };
    let place = View::of_schema()
        .networks()
        .network()
        .blank()
        .link()
        .blank();
    let below = |steps: &[Step]| [&entry.path()[..], steps].concat();

    let mut fragments = Vec::new();
    if link.spectrum().is_some() && scope.wants(AT.spectrum) {
        let builder = Builder::new(place.spectrum());
        write_spectrum(builder.out(), usage, &occupancy, scope);
        fragments.push(Fragment {
            path: below(&[Step::node(AT.spectrum)]),
            data: builder.finish(),
        });
    }
    if let Some(capacity) = link.otn()
        && scope.wants(AT.tributary_slots)
    {
        let builder = Builder::new(place.tributary_slots());
        write_slots(builder.out(), link, capacity, usage, &occupancy);
        fragments.push(Fragment {
            path: below(&[Step::node(AT.tributary_slots)]),
            data: builder.finish(),
        });
    }
    if scope.wants(AT.advertised) {
        let builder = Builder::new(place.te().information_source_entry().blank());
        write_advertised(builder.out(), link, usage, &occupancy.free);
        let key = smallvec![Value::Enum(SOURCE), Value::Text(INSTANCE.into())];
        let te = Step::node(AT.advertised.parent);
        fragments.push(Fragment {
            path: below(&[te, Step::entry(AT.advertised, key)]),
            data: builder.finish(),
        });
    }
    fragments
}

fn write_spectrum(
    out: Out<'_, yang::Spectrum>,
    usage: &LinkUse,
    occupancy: &Occupancy,
    scope: Scope<'_>,
) {
    let ghz = |slices: u32| f64::from(slices) * SLICE.ghz();
    out.occupancy().set(occupancy.percent());
    out.used_width().set(ghz(occupancy.used()));
    out.free_width().set(ghz(occupancy.free.len()));
    out.largest_free_block().set(ghz(occupancy.largest_free()));
    out.fragmentation().set(occupancy.fragmentation());
    if !scope.wants_node(out.channel()) {
        return;
    }
    for booking in &usage.bookings {
        out.channel()
            .extend(booking.label.carriers(), |channel, placed| {
                channel.flexi_n().set(placed.slot.n);
                channel.flexi_m().set(placed.slot.m);
                channel.tunnel().set(&booking.holder.tunnel);
            });
    }
}

fn write_slots(
    out: Out<'_, yang::TributarySlots>,
    link: &Link,
    capacity: &OtnCapacity,
    usage: &LinkUse,
    occupancy: &Occupancy,
) {
    out.occupancy().set(occupancy.percent());
    out.server().set(capacity.server.to_string());
    out.carried_by()
        .set(link.underlay.as_ref().map(|below| &below.tunnel));
    out.total().set(occupancy.total);
    out.used().set(occupancy.used());
    out.free().set(occupancy.free.len());
    for booking in &usage.bookings {
        let Some(placed) = booking.odu() else {
            continue;
        };
        out.odu().push(|entry| {
            entry.tunnel().set(&booking.holder.tunnel);
            entry.lsp_id().set(booking.holder.lsp);
            entry.odu_type().set(odu_identity(placed.odu));
            entry.tpn().set(placed.label.tpn);
            if !placed.label.slots.is_empty() {
                entry.ts_list().set(slot_list(&placed.label.slots));
            }
        });
    }
}

fn write_advertised(
    out: Out<'_, yang::InformationSourceEntry>,
    link: &Link,
    usage: &LinkUse,
    free: &Bitmap,
) {
    out.information_source().set(SOURCE);
    out.information_source_instance().set(INSTANCE);
    match &link.capacity {
        Capacity::Spectrum(offered) => write_free_spectrum(out.label_restrictions(), offered, free),
        Capacity::Slots(capacity) => {
            write_slot_ranges(out.label_restrictions(), free, capacity.granularity);
            write_unreserved(out, capacity, usage);
        }
        Capacity::None => {}
    }
}

/// The runs of labels that the `free` slices of one grid stand for.
fn free_labels(grid: Grid, free: &Bitmap) -> Vec<Range<i32>> {
    let mut labels = Vec::new();
    for run in free.runs() {
        if grid == Grid::Flexi {
            labels.push(run.start + 1..run.end);
            continue;
        }
        // CWDM channels count downward in frequency.
        let at_start = grid.label_at(run.start);
        let at_end = grid.label_at(run.end);
        let near = at_start.min(at_end) - 1..=at_start.max(at_end) + 1;
        let is_in_run = |label: &i32| {
            let channel = grid.channel(*label);
            free.covers(channel.slices()) && run.contains(&channel.n)
        };
        labels.extend(near.filter(is_in_run).collect::<Bitmap>().runs());
    }
    labels.retain(|run| !run.is_empty());
    labels
}

fn write_free_spectrum(out: Out<'_, yang::LabelRestrictions>, offered: &Spectrum, free: &Bitmap) {
    let mut index = 0u32;
    for (grid, slices) in offered.grids() {
        let mut own = slices.clone();
        own.intersect(free);
        for labels in free_labels(grid, &own) {
            out.label_restriction()
                .update(index, |entry| write_label_range(entry, grid, labels));
            index += 1;
        }
    }
}

fn write_label_range(out: Out<'_, yang::LabelRestriction>, grid: Grid, labels: Range<i32>) {
    let of_flexi_grid = out.grid_type().in_module("ietf-flexi-grid-topology");
    let of_wson = out.grid_type().in_module("ietf-wson-topology");
    match grid {
        Grid::Flexi => of_flexi_grid.set("flexi-grid-dwdm"),
        Grid::Dwdm { .. } => of_wson.set("wson-grid-dwdm"),
        Grid::Cwdm => of_wson.set("wson-grid-cwdm"),
    }
    let write = |label: Out<'_, yang::TeLabel>, number: i32| match grid {
        Grid::Flexi => label.flexi_n().set(number),
        Grid::Dwdm { .. } => label.dwdm_n().set(number),
        Grid::Cwdm => label.cwdm_n().set(number),
    };
    write(out.label_start().te_label(), labels.start);
    write(out.label_end().te_label(), labels.end - 1);
    out.label_step()
        .wson_dwdm_channel_spacing()
        .set(spacing_name(grid));
}

pub fn write_slot_ranges(
    out: Out<'_, yang::LabelRestrictions>,
    slots: &Bitmap,
    granularity: Granularity,
) {
    for (index, run) in slots.runs().into_iter().enumerate() {
        out.label_restriction().update(index, |entry| {
            entry.range_type().set("label-range-trib-slot");
            entry.tsg().set(granularity_name(granularity));
            entry.label_start().te_label().ts().set(run.start);
            entry.label_end().te_label().ts().set(run.end - 1);
        });
    }
}

/// At each priority, what is held at a weaker one counts as unreserved.
fn write_unreserved(
    out: Out<'_, yang::InformationSourceEntry>,
    capacity: &OtnCapacity,
    usage: &LinkUse,
) {
    let mut carried = Odu::FIXED.to_vec();
    carried.retain(|odu| capacity.count_fitting(*odu, std::iter::empty()) > 0);
    for priority in Priority::all() {
        let is_safe = |booking: &&Booking| !priority.is_stronger_than(booking.holder.hold_priority);
        let held = usage
            .bookings
            .iter()
            .filter(is_safe)
            .filter_map(Booking::odu);
        out.unreserved_bandwidth()
            .update(priority.number(), |entry| {
                entry
                    .te_bandwidth()
                    .odulist()
                    .extend(&carried, |count, odu| {
                        count.odu_type().set(odu_identity(*odu));
                        count
                            .number()
                            .set(capacity.count_fitting(*odu, held.clone()));
                    });
            });
    }
}
