//! A whole study in one file, as gnpy-api takes it and as TransportPCE sends it.

use strum::VariantArray;

use super::fields::{is_same_name, items_of, members_of};
use crate::tree::Json;

/// What may stand around the parts.
const WRAPPERS: [&str; 4] = ["api", "gnpy-api", "request", "input"];

#[derive(Clone, Copy, PartialEq, Eq, VariantArray)]
pub enum Part {
    Topology,
    Services,
    Equipment,
    SimParams,
    Spectrum,
    ExtraEquipment,
    ExtraConfigs,
}

impl Part {
    /// They have changed from version to version. The first is that of GNPy's YANG style.
    fn names(self) -> &'static [&'static str] {
        match self {
            Self::Topology => &["topology", "topology-file"],
            Self::Services => &["services", "service", "service-file"],
            Self::Equipment => &["equipment"],
            Self::SimParams => &["sim-params"],
            Self::Spectrum => &["spectrum"],
            Self::ExtraEquipment => &["extra-eqpts"],
            Self::ExtraConfigs => &["extra-configs"],
        }
    }

    fn is_named(self, name: &str) -> bool {
        self.names().iter().any(|own| is_same_name(name, own))
    }
}

/// Any of GNPy's JSON files. One in the YANG style is a bundle of one part, and one in the legacy
/// style has none.
#[derive(Clone, Copy)]
pub struct Bundle<'a> {
    top: &'a Json<'a>,
}

fn members<'a>(json: &'a Json<'a>) -> impl Iterator<Item = (&'a str, &'a Json<'a>)> {
    members_of(json)
        .iter()
        .map(|(name, value)| (&**name, value))
}

impl<'a> Bundle<'a> {
    pub fn of(mut top: &'a Json<'a>) -> Self {
        let is_wrapper = |(name, value): &(&str, &Json<'_>)| {
            matches!(value, Json::Object(_)) && WRAPPERS.iter().any(|own| is_same_name(name, own))
        };
        while let Some((_, inner)) = members(top).find(is_wrapper) {
            top = inner;
        }
        Self { top }
    }

    pub fn part(self, part: Part) -> Option<&'a Json<'a>> {
        let found = members(self.top).find(|(name, _)| part.is_named(name));
        found.map(|(_, value)| value)
    }

    /// Without its wrappers.
    pub fn whole(self) -> &'a Json<'a> {
        self.top
    }

    /// The part, or else the whole file in its place.
    pub fn part_or_whole(self, part: Part) -> &'a Json<'a> {
        self.part(part).unwrap_or(self.top)
    }

    /// The `name` and the whole of each entry of a part that is a list.
    pub fn entries(self, part: Part) -> impl Iterator<Item = (String, &'a Json<'a>)> {
        let all = self.part(part).map_or(&[][..], items_of);
        all.iter().map(|entry| {
            let name = members(entry).find(|(name, _)| *name == "name");
            let name = name.and_then(|(_, value)| value.scalar_text());
            (name.unwrap_or_default().into_owned(), entry)
        })
    }

    /// The members beside a topology that are no part.
    pub fn strays(self) -> impl Iterator<Item = &'a str> {
        let names = members(self.top).map(|(name, _)| name);
        names.filter(move |name| {
            self.part(Part::Topology).is_some()
                && !Part::VARIANTS.iter().any(|part| part.is_named(name))
        })
    }
}
