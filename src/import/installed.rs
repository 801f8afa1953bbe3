//! The network that a file is applied to, as the server has it.

use crate::network::Name;
use crate::tree::{Container, View, yang};

/// Half a metre. Files give lengths to the metre, and the parts of a split fibre are rounded.
const LENGTH_TOLERANCE_KM: f64 = 5e-4;

pub type LineView<'a> = View<'a, yang::Line>;
pub type FiberView<'a> = View<'a, yang::Fiber>;

#[derive(Clone, Copy)]
pub struct Installed<'a> {
    /// Absent, with all that is below it, if the file makes a new network.
    pub network: View<'a, yang::Network>,
    /// With `--replace`, only the equipment and the names of what stays are taken over.
    pub is_replaced: bool,
}

impl<'a> Installed<'a> {
    pub fn find(base: &'a Container, id: &str, is_replaced: bool) -> Self {
        let networks = View::root(base).networks().network();
        Self {
            network: networks.entry(&Name::from(id)).unwrap_or(networks.blank()),
            is_replaced,
        }
    }

    pub fn has_equipment(self) -> bool {
        let equipment = self.network.equipment();
        equipment.fiber_type().exists()
            || equipment.amplifier_type().exists()
            || equipment.mode().exists()
    }

    pub fn lines(self) -> impl Iterator<Item = LineView<'a>> {
        let links = self.network.link().entries();
        links.filter_map(|link| link.line().given())
    }

    pub fn line(self, link: &str) -> Option<LineView<'a>> {
        self.network.link().entry(&Name::from(link))?.line().given()
    }
}

/// The spans of a line, from its source.
pub fn fibers(line: LineView<'_>) -> Vec<FiberView<'_>> {
    let elements = line.element().entries();
    elements
        .filter_map(|element| element.fiber().given())
        .collect()
}

pub fn length_km(fibers: &[FiberView<'_>]) -> f64 {
    let lengths = fibers.iter().filter_map(|fiber| fiber.length().number());
    lengths.sum()
}

pub fn is_same_length(one_km: f64, other_km: f64) -> bool {
    (one_km - other_km).abs() < LENGTH_TOLERANCE_KM
}

/// The uid that an element had in its file. Auto-design calls the parts of a fibre `uid_(1/3)`.
pub fn uid_in_file(element: View<'_, yang::Element>) -> Option<&str> {
    let uid = element.uid().word()?;
    let split = uid.rsplit_once("_(").filter(|(_, part)| part.contains('/'));
    Some(split.map_or(uid, |(whole, _)| whole))
}

/// The spans of a line, grouped by the fibre that auto-design has split into them.
pub fn spans_by_fiber(line: LineView<'_>) -> Vec<Vec<FiberView<'_>>> {
    let elements = line.element().entries();
    let spans: Vec<_> = elements
        .filter(|element| element.fiber().exists())
        .collect();
    spans
        .chunk_by(|a, b| uid_in_file(*a).is_some() && uid_in_file(*a) == uid_in_file(*b))
        .map(|parts| parts.iter().map(|part| part.fiber()).collect())
        .collect()
}

/// The amplifier types that a line uses.
pub fn amplifier_types(line: LineView<'_>) -> Vec<&str> {
    let mut names = Vec::new();
    for element in line.element().entries() {
        names.extend(element.amplifier().r#type().word());
        let bands = element.band_amplifier().entries();
        names.extend(bands.filter_map(|amplifier| amplifier.r#type().word()));
    }
    names
}
