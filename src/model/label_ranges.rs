//! `label-restrictions`, which the topology, tunnel and path-computation modules all augment alike.

use std::sync::Arc;

use crate::network::{Bitmap, Granularity, Grid, LabelRange, LabelSet, Layer, Spectrum};
use crate::tree::{Error, View};

/// No mask or bitmap needs more bits than the spectrum has slices.
pub const MAX_BITS: usize = 16_384;

#[derive(Clone, Debug)]
pub struct OtnRange {
    pub is_of_ports: bool,
    pub exclusive: bool,
    pub granularity: Option<Granularity>,
    pub members: Bitmap,
}

#[derive(Default)]
pub struct Ranges {
    pub wdm: Vec<LabelRange>,
    pub otn: Vec<OtnRange>,
}

/// The positions of the ones in a `hex-string`, counted from its right end (RFC 8776).
pub fn hex_bits(text: &str) -> Bitmap {
    let bytes = (0..)
        .zip(
            text.rsplit(':')
                .filter_map(|pair| u8::from_str_radix(pair, 16).ok()),
        )
        .take(MAX_BITS / 8);
    bytes
        .flat_map(|(index, byte)| {
            (0..8)
                .filter(move |bit| byte >> bit & 1 == 1)
                .map(move |bit| index * 8 + bit)
        })
        .collect()
}

pub fn granularity(view: View<'_>) -> Option<Granularity> {
    view.word("tsg").map(|word| match word {
        "tsg-2.5G" => Granularity::G2_5,
        "tsg-5G" => Granularity::G5,
        _ => Granularity::G1_25,
    })
}

pub const DWDM_SPACINGS: [(&str, u16); 4] = [
    ("dwdm-12p5ghz", 1),
    ("dwdm-25ghz", 2),
    ("dwdm-50ghz", 4),
    ("dwdm-100ghz", 8),
];

/// The restrictions in `parent`, for a network of `layer` if that is known, and for one direction if one is given.
pub fn read(
    parent: View<'_>,
    layer: Option<Layer>,
    is_reverse: Option<bool>,
) -> Result<Ranges, Error> {
    let mut ranges = Ranges::default();
    parent.each("label-restrictions/label-restriction", |entry| {
        let own_direction = entry.word("label-start/te-label/direction") == Some("reverse");
        if is_reverse.is_none_or(|is_reverse| is_reverse == own_direction) {
            add(entry, layer, &mut ranges)
        } else {
            Ok(())
        }
    })?;
    // An entry that gives only slot widths limits the ranges beside it.
    let is_flexi = |range: &LabelRange| range.grid == Grid::Flexi && !range.exclusive;
    if ranges
        .wdm
        .iter()
        .any(|range| is_flexi(range) && range.labels.is_some())
    {
        for limit in ranges
            .wdm
            .extract_if(.., |range| is_flexi(range) && range.labels.is_none())
            .collect::<Vec<_>>()
        {
            for range in ranges.wdm.iter_mut().filter(|range| is_flexi(range)) {
                range.widths = *range.widths.start().max(limit.widths.start())
                    ..=*range.widths.end().min(limit.widths.end());
            }
        }
    }
    Ok(ranges)
}

fn add(entry: View<'_>, layer: Option<Layer>, ranges: &mut Ranges) -> Result<(), Error> {
    let label = |end: &str| {
        let label = entry.at(end).at("te-label");
        match label.has("generic") {
            true => entry.refuse(
                &format!("{end}/te-label/generic"),
                "a generic label has no meaning here; give flexi-n, dwdm-n, cwdm-n, ts or tpn",
            ),
            false => Ok(["flexi-n", "dwdm-n", "cwdm-n", "ts", "tpn"]
                .into_iter()
                .find_map(|kind| Some((kind, label.integer::<i32>(kind)?)))),
        }
    };
    let (kind, labels) = match (label("label-start")?, label("label-end")?) {
        (None, None) => (None, None),
        (None, Some(_)) => {
            return entry.refuse("label-start", "is missing, though label-end is given");
        }
        (Some((kind, first)), None) => (Some(kind), Some(first..=first)),
        (Some((kind, first)), Some((other, last))) if kind == other && first <= last => {
            (Some(kind), Some(first..=last))
        }
        (Some((kind, first)), Some((other, last))) => {
            return entry.refuse(
                "label-end",
                format!("{other} {last} does not follow {kind} {first}"),
            );
        }
    };
    let step = entry
        .integer::<i32>("label-step/generic")
        .or(entry.integer("label-step/flexi-n-step"))
        .unwrap_or(1);
    if !(1..=4096).contains(&step) {
        return entry.refuse("label-step", format!("{step} is not a step from 1 to 4096"));
    }
    let (exclusive, chosen) = (
        entry.word("restriction") == Some("exclusive"),
        entry
            .word("range-bitmap")
            .filter(|text| !text.is_empty())
            .map(hex_bits),
    );
    // A bitmap may stand in for the end of the range.
    let labels = match (labels, &chosen) {
        (Some(labels), Some(chosen)) if label("label-end")?.is_none() => {
            Some(*labels.start()..=labels.start() + step * chosen.last().unwrap_or(0))
        }
        (None, Some(_)) => {
            return entry.refuse("range-bitmap", "needs a label-start to count from");
        }
        (labels, _) => labels,
    };
    let is_otn = kind.map_or(
        entry.has("range-type") || entry.has("tsg") || layer == Some(Layer::Otn),
        |kind| matches!(kind, "ts" | "tpn"),
    );
    if layer.is_some_and(|layer| is_otn != (layer == Layer::Otn)) {
        return entry.refuse(
            "label-start",
            format!(
                "this is {} label, which the network's type does not have",
                if is_otn { "an OTN" } else { "a WDM" }
            ),
        );
    }
    if !is_otn {
        let widths = entry
            .integer("flexi-grid/min-slot-width-factor")
            .unwrap_or(1)
            ..=entry
                .integer("flexi-grid/max-slot-width-factor")
                .unwrap_or(u16::MAX);
        let range = LabelRange {
            grid: grid(entry, kind)?,
            exclusive,
            labels,
            step,
            chosen,
            widths,
        };
        ranges
            .wdm
            .extend(Some(range).filter(|range| range.labels.is_some() || !range.exclusive));
        return Ok(());
    }
    let is_of_ports = kind == Some("tpn");
    if kind.is_some()
        && entry
            .word("range-type")
            .is_some_and(|word| (word == "label-range-trib-port") != is_of_ports)
    {
        return entry.refuse("range-type", "does not agree with the kind of label-start");
    }
    let listed = |labels: std::ops::RangeInclusive<i32>| {
        (0..)
            .zip(labels.step_by(step as usize))
            .filter(|(index, label)| {
                *label <= 4095 && chosen.as_ref().is_none_or(|chosen| chosen.contains(*index))
            })
            .map(|(_, label)| label)
            .collect()
    };
    ranges.otn.extend(labels.map(|labels| OtnRange {
        is_of_ports,
        exclusive,
        granularity: granularity(entry),
        members: listed(labels),
    }));
    Ok(())
}

fn grid(entry: View<'_>, kind: Option<&str>) -> Result<Grid, Error> {
    match (entry.word("grid-type"), kind) {
        (None | Some("flexi-grid-dwdm"), None | Some("flexi-n")) => Ok(Grid::Flexi),
        (Some("wson-grid-cwdm"), None | Some("cwdm-n")) => Ok(Grid::Cwdm),
        (Some("wson-grid-dwdm"), None | Some("dwdm-n")) => match DWDM_SPACINGS
            .iter()
            .find(|(name, _)| entry.word("label-step/wson-dwdm-channel-spacing") == Some(name))
        {
            Some((_, m)) => Ok(Grid::Dwdm { m: *m }),
            None => entry.refuse(
                "label-step/wson-dwdm-channel-spacing",
                "is missing, and a fixed DWDM grid needs it",
            ),
        },
        (grid, kind) => entry.refuse(
            "grid-type",
            format!(
                "{} does not have the label {}",
                grid.unwrap_or_default(),
                kind.unwrap_or_default()
            ),
        ),
    }
}

/// What these ranges leave of `all`, of ports or of slots. `None` if none of them is about that.
pub fn otn_members<'a>(
    ranges: impl Iterator<Item = &'a OtnRange> + Clone,
    is_of_ports: bool,
    all: &Bitmap,
) -> Option<Bitmap> {
    let own = ranges.filter(|range| range.is_of_ports == is_of_ports);
    own.clone().next()?;
    let mut members = if own.clone().all(|range| range.exclusive) {
        all.clone()
    } else {
        Bitmap::default()
    };
    own.clone()
        .filter(|range| !range.exclusive)
        .for_each(|range| members.unite(&range.members));
    own.filter(|range| range.exclusive)
        .for_each(|range| members.subtract(&range.members));
    Some(members)
}

/// The restrictions in `parent`, as a limit on top of what links offer.
pub fn restriction(
    parent: View<'_>,
    layer: Option<Layer>,
    is_reverse: Option<bool>,
) -> Result<Option<Arc<LabelSet>>, Error> {
    let (ranges, all) = (read(parent, layer, is_reverse)?, || Bitmap::of(1..4096));
    if ranges.wdm.is_empty() && ranges.otn.is_empty() {
        return Ok(None);
    }
    let spectrum = (!ranges.wdm.is_empty()).then(|| Spectrum::of_restriction(&ranges.wdm));
    Ok(Some(Arc::new(LabelSet {
        spectrum,
        slots: otn_members(ranges.otn.iter(), false, &all()),
        tpns: otn_members(ranges.otn.iter(), true, &all()),
    })))
}
