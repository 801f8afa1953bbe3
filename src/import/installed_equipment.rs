//! A library made of the equipment that a network has, for a design without `--equipment`.
//!
//! A server holds no design rules, so these remain the built-in library's. `rule_check` decides
//! whether they may be used.

use std::collections::BTreeMap;

use super::equipment::Equipment;
use super::installed::{Installed, fibers};
use super::roadm::{ProfileBand, RoadmParams, RoadmProfile};
use super::rules::{Connectors, DesignBand, Reference};
use crate::model::{LineTypes, read_roadm};
use crate::physics::{Band, Db, Dbm, Hz};
use crate::tree::{Error, Leaf, View, yang};

/// Changes the built-in `equipment` to the figures that the network has.
pub fn adopt(equipment: &mut Equipment, installed: Installed<'_>) -> Result<(), Error> {
    adopt_roadms(equipment, installed);
    if !installed.has_equipment() {
        return Ok(());
    }
    let types = LineTypes::read(installed.network)?;
    adopt_amplifiers(equipment, &types);
    adopt_connectors(equipment, installed);
    let stored = installed.network.equipment();
    if let Some(load) = stored.design_load().given() {
        adopt_design_load(&mut equipment.reference, load);
    }
    // A mode that the network lacks may have been retired.
    equipment.modes.clear();

    let amplifiers = equipment.amplifiers.iter().map(|entry| &entry.name);
    let amplifiers = amplifiers.filter(|name| types.amplifier_type(name).is_some());
    let fibers = equipment.fibers.iter().map(|entry| &entry.name);
    let fibers = fibers.filter(|name| stored.fiber_type().entry(&name.as_str().into()).is_some());
    let names = amplifiers.chain(fibers).cloned().collect();
    equipment.installed_types = Some(names);
    Ok(())
}

/// An item whose key is the most frequent.
fn most_common<T, K: Ord>(items: impl Iterator<Item = T>, key: impl Fn(&T) -> K) -> Option<T> {
    let mut tally = BTreeMap::new();
    for item in items {
        tally.entry(key(&item)).or_insert((0usize, item)).0 += 1;
    }
    let (_, item) = tally.into_values().max_by_key(|(count, _)| *count)?;
    Some(item)
}

/// A network holds only the types that its lines use. The built-in library's others belong with
/// them only as long as none of them has been edited.
fn adopt_amplifiers(equipment: &mut Equipment, types: &LineTypes) {
    let mut is_any_edited = false;
    for entry in &mut equipment.amplifiers {
        if let Some(kind) = types.amplifier_type(&entry.name) {
            is_any_edited |= entry.stage != kind.stage || entry.max_output != kind.max_output;
            entry.stage = kind.stage.clone();
            entry.max_output = kind.max_output;
            entry.band = kind.band;
        }
    }
    for entry in &mut equipment.amplifiers {
        entry.is_for_design &= !is_any_edited || types.amplifier_type(&entry.name).is_some();
    }
}

/// A new span gets the connectors that most of the network's spans have.
fn adopt_connectors(equipment: &mut Equipment, installed: Installed<'_>) {
    let usual = most_common(installed.lines().flat_map(fibers), |fiber| {
        let losses = [fiber.input_connector_loss(), fiber.output_connector_loss()];
        losses.map(|loss| loss.value().cloned())
    });
    if let Some(fiber) = usual {
        equipment.rules.connectors = Connectors {
            input: Db(fiber.input_connector_loss().number_or_default()),
            output: Db(fiber.output_connector_loss().number_or_default()),
        };
    }
}

fn band(low: View<'_, Leaf>, high: View<'_, Leaf>) -> Band {
    Band {
        low: Hz::from_thz(low.number_or_default()),
        high: Hz::from_thz(high.number_or_default()),
    }
}

fn adopt_design_load(reference: &mut Reference, load: View<'_, yang::DesignLoad>) {
    let band = band(load.min_central_frequency(), load.max_central_frequency());
    // A file of the same run may have given the load, and then no server has checked it yet.
    if let Some(ghz) = load.spacing().number()
        && band.low <= band.high
    {
        let spacing = Hz::from_ghz(ghz);
        reference.bands = vec![DesignBand { band, spacing }];
    }
    let symbol_rate = load.symbol_rate().number();
    reference.symbol_rate = symbol_rate.map_or(reference.symbol_rate, Hz::from_ghz);
    reference.power = load.launch_power().number().map_or(reference.power, Dbm);
    reference.tx_power = load.tx_power().number().map(Dbm);
}

/// Each ROADM keeps its own figures, and a new one gets those that most of the others have.
fn adopt_roadms(equipment: &mut Equipment, installed: Installed<'_>) {
    let nodes = || {
        let all = installed.network.node().entries();
        all.filter(|node| node.roadm().exists())
    };
    equipment.installed_roadms = nodes()
        .filter_map(|node| Some((node.node_id().text()?, roadm_params(node.roadm()))))
        .collect();
    let usual = most_common(nodes().map(|node| node.roadm()), |roadm| {
        let figures = [
            roadm.target_power(),
            roadm.target_power_per_symbol_rate(),
            roadm.target_power_per_slot_width(),
            roadm.add_drop_osnr(),
        ];
        figures.map(|figure| figure.value().cloned())
    });
    if let Some((roadm, default_type)) = usual.zip(equipment.roadms.first_mut()) {
        default_type.params = roadm_params(roadm);
    }
}

fn roadm_params(view: View<'_, yang::Roadm>) -> RoadmParams {
    let roadm = read_roadm(view);
    let profiles = roadm.profiles.iter().zip(view.profile().entries());
    let profiles = profiles.map(|(profile, entry)| RoadmProfile {
        id: profile.id,
        kind: profile.kind,
        bands: entry.band().entries().map(profile_band).collect(),
    });
    RoadmParams {
        levelling: Some(roadm.levelling),
        add_drop_osnr: view.add_drop_osnr().number(),
        pmd_ps: view.pmd().number(),
        pdl: view.pdl().number(),
        profiles: profiles.collect(),
        ..RoadmParams::default()
    }
}

fn profile_band(view: View<'_, yang::Band>) -> ProfileBand {
    ProfileBand {
        band: band(view.lower_frequency(), view.upper_frequency()),
        max_loss: view.max_loss().number(),
        osnr: view.osnr().number(),
        pmd_ps: view.pmd().number(),
        pdl: view.pdl().number(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_most_common_item_is_the_first_with_the_most_frequent_key() {
        let words = ["one", "three", "two", "four"].into_iter();
        assert_eq!(most_common(words, |word| word.len()), Some("one"));
    }
}
