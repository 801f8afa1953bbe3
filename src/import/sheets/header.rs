//! Which known column a title stands for.
//!
//! A title is a known name, apart from letter case and spacing, and then perhaps a unit. Nothing is
//! guessed from a part of it: `Distance by road` is not `Distance`. But where a figure would
//! otherwise be made up, a title with its unit is that figure, as `Route (km)` is.

use std::collections::BTreeSet;

use super::units::{Unit, Units, check_not_in_bytes, unit_named};
use crate::hints::excerpt;

/// No known title is nearly this long.
const MAX_TITLE_BYTES: usize = 200;

/// What else a list of cables gives in units of length.
const OTHER_LENGTHS: [&str; 6] = [
    "depth",
    "height",
    "altitude",
    "elevation",
    "diameter",
    "slack",
];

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
    /// A default would stand in for it, so a title with its unit counts where none has its name.
    is_known_by_unit: bool,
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
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Rank {
    is_by_unit: bool,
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

impl Fit {
    pub fn is_by_unit(&self) -> bool {
        self.rank.is_by_unit
    }

    /// Whether the title has the header's own name, and not one of its others.
    pub fn has_first_name(&self) -> bool {
        !self.rank.is_by_unit && self.rank.name == 0
    }
}

/// What a title stands for.
#[derive(Clone)]
pub enum Meaning {
    Column(&'static Header, Fit),
    /// Its cells name the unit of that column, as `length_unit` does.
    UnitOf(&'static Header),
    Unknown,
}

pub fn best_fit(headers: &'static [Header], title: &str) -> Option<(&'static Header, Fit)> {
    let fits = headers
        .iter()
        .filter_map(|header| Some((header, header.fit(title)?)));
    fits.min_by_key(|(_, fit)| fit.rank)
}

/// A title that is only `unit` is about the first header that is known by its unit.
fn header_of_unit_column(headers: &'static [Header], title: &str) -> Option<&'static Header> {
    let title = plain(title);
    let rest = title.strip_suffix("unit").or(title.strip_suffix("units"))?;
    match rest.trim_end_matches(['_', '-']) {
        "" => headers.iter().find(|header| header.is_known_by_unit),
        name => Some(best_fit(headers, name)?.0).filter(|header| !header.units.is_empty()),
    }
}

/// What each of the titles of one table stands for. The error is for two titles that could each be
/// the same figure, or for a rate that may be in bytes.
pub fn meanings(headers: &'static [Header], titles: &[&str]) -> Result<Vec<Meaning>, String> {
    let by_name = |title: &&str| match best_fit(headers, title) {
        Some((header, fit)) => Meaning::Column(header, fit),
        None => header_of_unit_column(headers, title).map_or(Meaning::Unknown, Meaning::UnitOf),
    };
    let mut all: Vec<Meaning> = titles.iter().map(by_name).collect();
    for header in headers.iter().filter(|header| header.is_known_by_unit) {
        let is_it = |meaning: &Meaning| matches!(meaning, Meaning::Column(own, _) if own.name == header.name);
        if all.iter().any(is_it) {
            continue;
        }
        // A title may come twice, for east and for west.
        let mut fitting = BTreeSet::new();
        for (meaning, title) in all.iter_mut().zip(titles) {
            if let (Meaning::Unknown, Some(fit)) = (&meaning, header.fit_by_unit(title)) {
                fitting.insert(*title);
                *meaning = Meaning::Column(header, fit);
            }
        }
        if let [one, other, ..] = fitting.into_iter().collect::<Vec<&str>>()[..] {
            let (one, other, name) = (excerpt(one), excerpt(other), header.name);
            return Err(format!(
                "both {one:?} and {other:?} could be the {name}; call one of them that"
            ));
        }
    }
    for (meaning, title) in all.iter().zip(titles) {
        if let Meaning::Column(..) = meaning {
            check_not_in_bytes(title)?;
        }
    }
    Ok(all)
}

impl Header {
    pub const fn new(name: &'static str) -> Self {
        Self {
            name,
            other_names: &[],
            units: &[],
            has_sides: false,
            is_known_by_unit: false,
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

    pub const fn known_by_unit(self) -> Self {
        Self {
            is_known_by_unit: true,
            ..self
        }
    }

    /// For a title that ends in one of its units, in brackets or as a word. Most single letters say
    /// too little, and `cost per km` has another unit.
    fn fit_by_unit(&self, title: &str) -> Option<Fit> {
        let title = title.trim().to_lowercase();
        let bracketed = title
            .strip_suffix([')', ']'])
            .and_then(|rest| rest.rsplit_once(['(', '[']));
        let words: Vec<&str> = title.split([' ', '_', '-', ',', '\n']).collect();
        if OTHER_LENGTHS.iter().any(|other| title.contains(other)) {
            return None;
        }
        let ending = |count: usize| {
            let (before, last) = words.split_at(words.len().checked_sub(count)?);
            let is_a_ratio = matches!(before.last(), Some(&"per" | &"db" | &"/"));
            (!is_a_ratio).then(|| last.concat())
        };
        let names: Vec<String> = match bracketed {
            Some((_, inside)) => vec![plain(inside).trim_start_matches("in").into()],
            None => (1..=3).filter_map(ending).collect(),
        };
        let says_enough = |name: &&String| name.len() > 1 || self.other_names.contains(&"");
        let unit = names
            .iter()
            .filter(says_enough)
            .find_map(|name| unit_named(self.units, name))?;
        Some(Fit {
            unit: StatedUnit::Known(unit),
            rank: Rank {
                is_by_unit: true,
                ..Rank::default()
            },
        })
    }

    /// The cause of a warning.
    pub fn taken_by_unit(&self, title: &str) -> String {
        format!(
            "{:?} is taken as the {}, by its unit",
            excerpt(title),
            self.name
        )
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
        if title.len() > MAX_TITLE_BYTES {
            return None;
        }
        let plain_title = plain(title);
        let fit_to = |(place, name): (usize, &&str)| {
            let unit = self.unit_in(plain_title.strip_prefix(&plain(name))?)?;
            let known = match unit {
                StatedUnit::Known(unit) => Some(unit),
                _ if name.is_empty() => return None,
                _ => None,
            };
            let rank = Rank {
                is_by_unit: false,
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
            StatedUnit::Unknown(other) => self.unit_called(other).map(Some),
        }
    }

    pub fn unit_called(&self, name: &str) -> Result<&'static Unit, String> {
        check_not_in_bytes(name)?;
        unit_named(self.units, &plain(name)).ok_or_else(|| {
            let known: Vec<&str> = self.units.iter().map(|unit| unit.names[0]).collect();
            let (name, known) = (excerpt(name), known.join(", "));
            format!(
                "{name:?} is not a unit of {}, which may be in {known}",
                self.name
            )
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::sheets::names::{LINK_LENGTH, LOSS, TOTAL_LOSS};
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

    /// For each title: the header that it is, `unit` for a column of units, or `-`.
    fn read(titles: &[&str]) -> Result<String, String> {
        let describe = |meaning| match meaning {
            Meaning::Column(header, _) => header.name,
            Meaning::UnitOf(_) => "unit",
            Meaning::Unknown => "-",
        };
        let all = meanings(&[LINK_LENGTH, LOSS, TOTAL_LOSS], titles)?;
        Ok(all.into_iter().map(describe).collect::<Vec<_>>().join(", "))
    }

    #[test]
    fn a_title_with_the_unit_of_a_figure_that_no_title_names_is_that_figure() {
        for (titles, expected) in [
            (
                &["Strecke (km)", "Dämpfung in dB/km"][..],
                "length, loss_coef",
            ),
            (&["otdr_km", "otdr_db_per_km"], "length, loss_coef"),
            (
                &["Cost per km", "Cost (EUR/km)", "Distance by road"],
                "-, -, -",
            ),
            (
                &["Fibre length", "Air line (km)", "length_unit"],
                "length, -, unit",
            ),
            (
                &["Loss (dB)", "Loss", "Attenuation [dB/km]"],
                "total loss, loss_coef, loss_coef",
            ),
            (&["fibre loss", "span loss"], "loss_coef, total loss"),
        ] {
            assert_eq!(read(titles).unwrap(), expected, "{titles:?}");
        }
        let error = read(&["Air line (km)", "Route (km)"]).unwrap_err();
        assert!(error.contains("could be the length"), "{error}");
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
