//! `label-restrictions`, which the topology, tunnel and path-computation modules all augment alike.

use std::ops::{Range, RangeInclusive};
use std::sync::Arc;

use super::te_types::hex_bits;
use crate::network::{Bitmap, Direction, Granularity, Grid, LabelRange, LabelSet, Layer, Spectrum};
use crate::tree::{Error, Leaf, View, yang};

/// What a tributary slot or a port number may be.
pub const OTN_LABELS: Range<i32> = 1..4096;
const STEPS: RangeInclusive<i32> = 1..=4096;

type Restriction<'a> = View<'a, yang::LabelRestriction>;

/// The leaf that a label is given in.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LabelKind {
    Flexi,
    Dwdm,
    Cwdm,
    Slot,
    Port,
}

#[derive(Clone, Debug)]
pub struct OtnRange {
    /// `Slot` or `Port`.
    pub kind: LabelKind,
    pub exclusive: bool,
    pub granularity: Option<Granularity>,
    pub members: Bitmap,
}

#[derive(Default)]
pub struct Ranges {
    pub wdm: Vec<LabelRange>,
    pub otn: Vec<OtnRange>,
}

pub fn granularity(tsg: View<'_, Leaf>) -> Option<Granularity> {
    tsg.word().map(|word| match word {
        "tsg-2.5G" => Granularity::G2_5,
        "tsg-5G" => Granularity::G5,
        _ => Granularity::G1_25,
    })
}

pub fn granularity_name(granularity: Granularity) -> &'static str {
    match granularity {
        Granularity::G1_25 => "tsg-1.25G",
        Granularity::G2_5 => "tsg-2.5G",
        Granularity::G5 => "lightpath-optical:tsg-5G",
    }
}

/// The identity of a fixed DWDM grid's channel spacing.
pub fn spacing_name(grid: Grid) -> Option<&'static str> {
    match grid {
        Grid::Dwdm { m: 1 } => Some("dwdm-12p5ghz"),
        Grid::Dwdm { m: 2 } => Some("dwdm-25ghz"),
        Grid::Dwdm { m: 4 } => Some("dwdm-50ghz"),
        Grid::Dwdm { m: 8 } => Some("dwdm-100ghz"),
        _ => None,
    }
}

/// The restrictions for a network of `layer` if that is known, and for one direction if one is
/// given.
pub fn read(
    view: View<'_, yang::LabelRestrictions>,
    layer: Option<Layer>,
    direction: Option<Direction>,
) -> Result<Ranges, Error> {
    let mut ranges = Ranges::default();
    for entry in view.label_restriction().entries() {
        let own_direction = match entry.label_start().te_label().direction().word() {
            Some("reverse") => Direction::Reverse,
            _ => Direction::Forward,
        };
        if direction.is_none_or(|wanted| wanted == own_direction) {
            entry.within(|entry| ranges.add(entry, layer))?;
        }
    }
    apply_width_limits(&mut ranges.wdm);
    Ok(ranges)
}

/// An entry that gives only slot widths limits the ranges beside it.
fn apply_width_limits(ranges: &mut Vec<LabelRange>) {
    let is_flexi = |range: &LabelRange| range.grid == Grid::Flexi && !range.exclusive;
    if !ranges
        .iter()
        .any(|range| is_flexi(range) && range.labels.is_some())
    {
        return;
    }
    let limits: Vec<LabelRange> = ranges
        .extract_if(.., |range| is_flexi(range) && range.labels.is_none())
        .collect();
    for range in ranges.iter_mut().filter(|range| is_flexi(range)) {
        for limit in &limits {
            let min_m = *range.widths.start().max(limit.widths.start());
            let max_m = *range.widths.end().min(limit.widths.end());
            range.widths = min_m..=max_m;
        }
    }
}

/// A `label-start` or a `label-end`.
struct Bound {
    kind: LabelKind,
    /// The name of its leaf.
    name: &'static str,
    number: i32,
}

impl Bound {
    fn read(label: View<'_, yang::TeLabel>) -> Result<Option<Self>, Error> {
        if label.generic().exists() {
            let why =
                "a generic label has no meaning here; give flexi-n, dwdm-n, cwdm-n, ts or tpn";
            return label.generic().refuse(why);
        }
        let given_in = |leaf: View<'_, Leaf>, kind| {
            Some(Self {
                kind,
                name: leaf.schema().node().name,
                number: leaf.integer()?,
            })
        };
        Ok(given_in(label.flexi_n(), LabelKind::Flexi)
            .or_else(|| given_in(label.dwdm_n(), LabelKind::Dwdm))
            .or_else(|| given_in(label.cwdm_n(), LabelKind::Cwdm))
            .or_else(|| given_in(label.ts(), LabelKind::Slot))
            .or_else(|| given_in(label.tpn(), LabelKind::Port)))
    }
}

/// What an entry says in either layer.
struct Listed {
    start: Option<Bound>,
    labels: Option<RangeInclusive<i32>>,
    step: i32,
    chosen: Option<Bitmap>,
    exclusive: bool,
}

impl Listed {
    fn read(entry: Restriction<'_>) -> Result<Self, Error> {
        let start = Bound::read(entry.label_start().te_label())?;
        let end = Bound::read(entry.label_end().te_label())?;
        match (&start, &end) {
            (None, Some(_)) => {
                return entry
                    .label_start()
                    .refuse("is missing, though label-end is given");
            }
            (Some(start), Some(end)) if start.kind != end.kind || start.number > end.number => {
                return entry.label_end().refuse(format!(
                    "{} {} does not follow {} {}",
                    end.name, end.number, start.name, start.number
                ));
            }
            _ => {}
        }

        let steps = entry.label_step();
        let step = steps
            .generic()
            .integer()
            .or(steps.flexi_n_step().integer())
            .unwrap_or(1);
        if !STEPS.contains(&step) {
            return steps.refuse(format!("{step} is not a step from 1 to 4096"));
        }

        let chosen = entry
            .range_bitmap()
            .word()
            .filter(|text| !text.is_empty())
            .map(hex_bits);
        if start.is_none() && chosen.is_some() {
            return entry
                .range_bitmap()
                .refuse("needs a label-start to count from");
        }
        // A bitmap may stand in for the end of the range.
        let reach = step * chosen.as_ref().and_then(Bitmap::last).unwrap_or(0);
        let labels = start
            .as_ref()
            .map(|start| start.number..=end.map_or(start.number + reach, |end| end.number));
        Ok(Self {
            start,
            labels,
            step,
            chosen,
            exclusive: entry.restriction().word() == Some("exclusive"),
        })
    }

    fn kind(&self) -> Option<LabelKind> {
        self.start.as_ref().map(|start| start.kind)
    }
}

impl Ranges {
    fn add(&mut self, entry: Restriction<'_>, layer: Option<Layer>) -> Result<(), Error> {
        let listed = Listed::read(entry)?;
        let has_otn_leaves = entry.range_type().exists() || entry.tsg().exists();
        let is_otn = match listed.kind() {
            Some(kind) => matches!(kind, LabelKind::Slot | LabelKind::Port),
            None => has_otn_leaves || layer == Some(Layer::Otn),
        };
        if layer.is_some_and(|layer| is_otn != (layer == Layer::Otn)) {
            let which = if is_otn { "an OTN" } else { "a WDM" };
            return entry.label_start().refuse(format!(
                "this is {which} label, which the network's type does not have"
            ));
        }
        if is_otn {
            self.add_otn(entry, listed)
        } else {
            self.add_wdm(entry, listed)
        }
    }

    fn add_wdm(&mut self, entry: Restriction<'_>, listed: Listed) -> Result<(), Error> {
        let min_m = entry.flexi_grid().min_slot_width_factor().integer();
        let max_m = entry.flexi_grid().max_slot_width_factor().integer();
        let range = LabelRange {
            grid: grid(entry, &listed)?,
            exclusive: listed.exclusive,
            labels: listed.labels,
            step: listed.step,
            chosen: listed.chosen,
            widths: min_m.unwrap_or(1)..=max_m.unwrap_or(u16::MAX),
        };
        if range.labels.is_some() || !range.exclusive {
            self.wdm.push(range);
        }
        Ok(())
    }

    fn add_otn(&mut self, entry: Restriction<'_>, listed: Listed) -> Result<(), Error> {
        let (Some(kind), Some(labels)) = (listed.kind(), listed.labels) else {
            return Ok(());
        };
        if let Some(word) = entry.range_type().word()
            && (word == "label-range-trib-port") != (kind == LabelKind::Port)
        {
            return entry
                .range_type()
                .refuse("does not agree with the kind of label-start");
        }
        let mut members = Bitmap::default();
        for (index, label) in (0..).zip(labels.step_by(listed.step as usize)) {
            let is_chosen = listed
                .chosen
                .as_ref()
                .is_none_or(|chosen| chosen.contains(index));
            if is_chosen && label < OTN_LABELS.end {
                members.insert(label..label + 1);
            }
        }
        self.otn.push(OtnRange {
            kind,
            exclusive: listed.exclusive,
            granularity: granularity(entry.tsg()),
            members,
        });
        Ok(())
    }
}

fn grid(entry: Restriction<'_>, listed: &Listed) -> Result<Grid, Error> {
    match (entry.grid_type().word(), listed.kind()) {
        (None | Some("flexi-grid-dwdm"), None | Some(LabelKind::Flexi)) => Ok(Grid::Flexi),
        (Some("wson-grid-cwdm"), None | Some(LabelKind::Cwdm)) => Ok(Grid::Cwdm),
        (Some("wson-grid-dwdm"), None | Some(LabelKind::Dwdm)) => {
            let spacing = entry.label_step().wson_dwdm_channel_spacing();
            let mut grids = [1, 2, 4, 8].into_iter().map(|m| Grid::Dwdm { m });
            match grids.find(|grid| spacing_name(*grid) == spacing.word()) {
                Some(grid) => Ok(grid),
                None => spacing.refuse("is missing, and a fixed DWDM grid needs it"),
            }
        }
        (grid, _) => {
            let grid = grid.unwrap_or_default();
            let label = listed.start.as_ref().map_or("", |start| start.name);
            entry
                .grid_type()
                .refuse(format!("{grid} does not have the label {label}"))
        }
    }
}

/// What the ranges of one kind leave of `all`. `None` if there is none of that kind.
pub fn otn_members(ranges: &[OtnRange], kind: LabelKind, all: &Bitmap) -> Option<Bitmap> {
    let own = || ranges.iter().filter(|range| range.kind == kind);
    own().next()?;
    let mut members = Bitmap::default();
    if own().all(|range| range.exclusive) {
        members.unite(all);
    }
    for range in own().filter(|range| !range.exclusive) {
        members.unite(&range.members);
    }
    for range in own().filter(|range| range.exclusive) {
        members.subtract(&range.members);
    }
    Some(members)
}

/// The restrictions as a limit on top of what links offer. `None` if there are none.
pub fn restriction(
    view: View<'_, yang::LabelRestrictions>,
    layer: Option<Layer>,
    direction: Option<Direction>,
) -> Result<Option<Arc<LabelSet>>, Error> {
    let Ranges { wdm, otn } = read(view, layer, direction)?;
    if wdm.is_empty() && otn.is_empty() {
        return Ok(None);
    }
    let all = Bitmap::of(OTN_LABELS);
    Ok(Some(Arc::new(LabelSet {
        spectrum: (!wdm.is_empty()).then(|| Spectrum::of_restriction(&wdm)),
        slots: otn_members(&otn, LabelKind::Slot, &all),
        tpns: otn_members(&otn, LabelKind::Port, &all),
    })))
}

#[cfg(test)]
mod tests {
    use serde_json::{Value, json};

    use super::*;
    use crate::tree::fixtures::tree;

    /// The restrictions of a link in a network of this type.
    fn ranges(network_type: &str, restrictions: Value) -> Result<Ranges, Error> {
        let attributes = json!({"label-restrictions": {"label-restriction": restrictions}});
        let network = json!({
            "network-id": "net",
            "network-types": {"te-topology": {network_type: {}}},
            "link": [{"link-id": "A-B", "te": {"te-link-attributes": attributes}}],
        });
        let root = tree(&json!({"networks": {"network": [network]}}));
        let network = View::root(&root).networks().network().entries().next();
        let link = network.unwrap().link().entries().next().unwrap();
        let view = link.te().te_link_attributes().label_restrictions();
        read(view, None, None)
    }

    fn between(index: u32, leaf: &str, start: i32, end: i32) -> Value {
        json!({
            "index": index,
            "label-start": {"te-label": {leaf: start}},
            "label-end": {"te-label": {leaf: end}},
        })
    }

    fn slots(restrictions: Value) -> Vec<i32> {
        let ranges = ranges("otn-topology", restrictions).unwrap();
        let members = otn_members(&ranges.otn, LabelKind::Slot, &Bitmap::of(1..9));
        members.unwrap().iter().collect()
    }

    #[test]
    fn an_exclusive_range_takes_from_the_inclusive_ones_or_else_from_everything() {
        let mut excluded = between(1, "ts", 3, 6);
        excluded["restriction"] = json!("exclusive");
        assert_eq!(slots(json!([excluded])), [1, 2, 7, 8]);
        assert_eq!(slots(json!([excluded, between(2, "ts", 2, 7)])), [2, 7]);
    }

    #[test]
    fn a_bitmap_counts_from_the_start_and_needs_no_end() {
        let restriction = json!({
            "index": 1,
            "label-start": {"te-label": {"ts": 3}},
            // Binary 1101.
            "range-bitmap": "0d",
        });
        assert_eq!(slots(json!([restriction])), [3, 5, 6]);
    }

    #[test]
    fn an_entry_with_only_widths_limits_the_ranges_beside_it() {
        let widths = json!({"min-slot-width-factor": 4, "max-slot-width-factor": 6});
        let restrictions =
            json!([between(1, "flexi-n", -8, 8), {"index": 2, "flexi-grid": widths}]);
        let expected = LabelRange {
            widths: 4..=6,
            ..LabelRange::flexi(-8..=8)
        };
        let ranges = ranges("flexi-grid-topology", restrictions).unwrap();
        assert_eq!(ranges.wdm, [expected]);
    }

    #[test]
    fn a_range_that_runs_backwards_is_refused() {
        let outcome = ranges("flexi-grid-topology", json!([between(1, "flexi-n", 8, -8)]));
        let error = outcome.err().unwrap().to_string();
        let cause = "label-end: flexi-n -8 does not follow flexi-n 8";
        assert!(error.ends_with(cause), "{error}");
    }
}
