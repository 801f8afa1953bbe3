//! Which known column a title stands for.
//!
//! A title is a known name, apart from letter case and spacing, and then perhaps a unit. Nothing is
//! guessed from a part of it: `Distance by road` is not `Distance`.

use super::units::{Unit, Units, unit_named};

/// In lower case and without spaces.
pub fn plain(text: &str) -> String {
    text.chars()
        .filter(|c| !c.is_whitespace())
        .flat_map(char::to_lowercase)
        .collect()
}

/// A column that a table may have.
#[derive(Clone, Copy)]
pub struct Header {
    /// Rows are asked for their cells by this name.
    pub name: &'static str,
    /// With the empty name among them, a unit alone is a title too. Earlier ones count first.
    other_names: &'static [&'static str],
    /// Empty for text and counts.
    pub units: Units,
    /// It may come twice, for east and for west.
    pub has_sides: bool,
}

/// What a title says of its column's unit.
#[derive(Clone)]
pub enum StatedUnit {
    None,
    Known(&'static Unit),
    /// Something else stands in brackets.
    Unknown(String),
}

/// How well a title fits a header. The least is the best.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    has_unknown_unit: bool,
    /// The place of the name among its header's.
    name: usize,
    differs_in_case_or_spacing: bool,
    has_other_unit: bool,
    lacks_unit: bool,
}

#[derive(Clone)]
pub struct Fit {
    pub unit: StatedUnit,
    pub rank: Rank,
}

impl Header {
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            other_names: &[],
            units: &[],
            has_sides: false,
        }
    }

    pub const fn or(self, other_names: &'static [&'static str]) -> Self {
        Self {
            other_names,
            ..self
        }
    }

    pub const fn measured_in(self, units: Units) -> Self {
        Self { units, ..self }
    }

    pub const fn sided(self) -> Self {
        Self {
            has_sides: true,
            ..self
        }
    }

    /// What follows the name: nothing, `(km)`, `[km]`, `km`, `in km`, `_km`, `/km` or `, km`.
    fn unit_in(&self, rest: &str) -> Option<StatedUnit> {
        if rest.is_empty() {
            return Some(StatedUnit::None);
        }
        let between = |(open, close): (char, char)| rest.strip_prefix(open)?.strip_suffix(close);
        let pairs = [('(', ')'), ('[', ']'), ('（', '）')];
        let bracketed = pairs.into_iter().find_map(between);
        let name = bracketed.unwrap_or(rest.trim_start_matches(['_', '-', '/', ',']));
        let known = unit_named(self.units, name.strip_prefix("in").unwrap_or(name));
        match (known, bracketed) {
            (Some(unit), _) => Some(StatedUnit::Known(unit)),
            (None, Some(other)) if !self.units.is_empty() => {
                Some(StatedUnit::Unknown(other.into()))
            }
            _ => None,
        }
    }

    pub fn fit(&self, title: &str) -> Option<Fit> {
        let plain_title = plain(title);
        let fit_to = |(place, name): (usize, &&str)| {
            let unit = self.unit_in(plain_title.strip_prefix(&plain(name))?)?;
            let known = match unit {
                StatedUnit::Known(unit) => Some(unit),
                _ if name.is_empty() => return None,
                _ => None,
            };
            let rank = Rank {
                has_unknown_unit: matches!(unit, StatedUnit::Unknown(_)),
                name: place,
                differs_in_case_or_spacing: !title.starts_with(name),
                has_other_unit: known.is_some_and(|unit| unit.names != self.units[0].names),
                lacks_unit: known.is_none(),
            };
            Some(Fit { unit, rank })
        };
        let names = std::iter::once(&self.name).chain(self.other_names);
        names
            .enumerate()
            .filter_map(fit_to)
            .min_by_key(|fit| fit.rank)
    }

    /// The error is for a title with [`StatedUnit::Unknown`].
    pub fn unit_of(&self, fit: &Fit) -> Result<Option<&'static Unit>, String> {
        match &fit.unit {
            StatedUnit::None => Ok(None),
            StatedUnit::Known(unit) => Ok(Some(unit)),
            StatedUnit::Unknown(other) => {
                let known: Vec<&str> = self.units.iter().map(|unit| unit.names[0]).collect();
                Err(format!(
                    "{other:?} is not a unit of {}, which may be in {}",
                    self.name,
                    known.join(", ")
                ))
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::sheets::units::LENGTH;

    const DISTANCE: Header = Header::new("Distance").measured_in(LENGTH);

    /// What 1,000 in a column of this title are in km.
    fn thousand(title: &str) -> Option<Result<f64, String>> {
        let unit = DISTANCE.unit_of(&DISTANCE.fit(title)?);
        Some(unit.map(|unit| unit.map_or(1000.0, |unit| (unit.convert)(1000.0))))
    }

    #[test]
    fn a_unit_in_a_title_is_honoured_or_refused() {
        for title in ["Distance", "DISTANCE\n(KM)", "distance [km]", "Distance km"] {
            assert_eq!(thousand(title), Some(Ok(1000.0)), "{title}");
        }
        for title in ["Distance (m)", "Distance in metres", "distance_m"] {
            assert_eq!(thousand(title), Some(Ok(1.0)), "{title}");
        }
        assert_eq!(thousand("Distance (miles)"), Some(Ok(1609.344)));
        assert!(thousand("Distance (ft)").unwrap().is_err());
    }

    #[test]
    fn a_part_of_a_title_is_no_match() {
        for title in [
            "Distance by road",
            "Road distance",
            "Distances",
            "Dist",
            "km",
        ] {
            assert!(DISTANCE.fit(title).is_none(), "{title}");
        }
        assert!(Header::new("Type").fit("Type (old)").is_none());
    }

    #[test]
    fn an_exact_title_beats_a_near_one() {
        let titles = [
            "Distance (km)",
            "Distance",
            "Distance (m)",
            "distance (km)",
            "Distance (old)",
        ];
        let ranks = titles.map(|title| DISTANCE.fit(title).unwrap().rank);
        assert!(ranks.is_sorted_by(|a, b| a < b));
    }
}
