//! Finding a table's header row, and what each of its columns is.

use std::collections::HashSet;

use super::header::{Fit, Header, Meaning, best_fit, meanings, plain};
use super::sides::{Heading, Labels};
use super::units::{ANGLE, Unit};
use super::workbook::{Cell, Cells, Sheet};
use crate::hints::{did_you_mean, excerpt, nearest};
use crate::import::faults::Faults;

/// So many rows are looked through for a title that is nearly right.
const ROWS_FOR_HINTS: usize = 20;

/// The columns that one kind of table may have.
pub struct Layout {
    pub sheet: &'static str,
    /// The header row is found by the first.
    pub headers: &'static [Header],
    /// So many of the first headers must be there.
    pub required: usize,
}

pub struct Column {
    pub header: &'static Header,
    pub heading: Heading,
    pub number: u32,
    /// The one that its title names.
    pub unit: Option<&'static Unit>,
    /// The number of a column whose cells name the unit for each row.
    pub unit_column: Option<u32>,
    /// Its title is the header's own name, and not one of the others.
    pub has_first_name: bool,
}

impl Column {
    pub fn new(header: &'static Header, heading: Heading, number: u32) -> Self {
        Self {
            header,
            heading,
            number,
            unit: None,
            unit_column: None,
            has_first_name: false,
        }
    }
}

/// A title that fits a header. Another may fit it better.
struct Claim<'a> {
    header: &'static Header,
    fit: Fit,
    number: u32,
    title: &'a str,
    heading: Heading,
}

/// From A to Z, and on from AA.
pub fn column_name(column: u32) -> String {
    let letter = char::from(b'A' + (column % 26) as u8);
    match column / 26 {
        0 => letter.to_string(),
        rounds => format!("{}{letter}", column_name(rounds - 1)),
    }
}

/// A sheet, and where to tell of its faults.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub file: &'a str,
    pub sheet: &'a Sheet,
    pub faults: &'a Faults,
}

impl Source<'_> {
    /// As `Links!C7`.
    pub fn cell(&self, row: u32, column: u32) -> String {
        let row = u64::from(row) + 1;
        format!("{}!{}{row}", self.sheet.name, column_name(column))
    }

    /// The same with the file.
    pub fn place(&self, row: u32, column: u32) -> String {
        format!("{}: {}", self.file, self.cell(row, column))
    }

    pub fn sheet_place(&self) -> String {
        format!("{}: sheet {}", self.file, self.sheet.name)
    }
}

impl Layout {
    fn claims<'a>(&self, titles: &'a Cells) -> Vec<Claim<'a>> {
        let claim = |(&number, cell): (&u32, &'a Cell)| {
            let title = cell.as_text()?;
            let (header, fit) = best_fit(self.headers, title)?;
            Some(Claim {
                header,
                fit,
                number,
                title,
                heading: Heading::East,
            })
        };
        titles.iter().filter_map(claim).collect()
    }

    /// The first row with the first header and another, since a title may be the first alone.
    fn header_row(&self, sheet: &Sheet) -> Option<u32> {
        let has_first = |titles: &Cells| {
            let mut texts = titles.values().filter_map(|cell| cell.as_text());
            texts.any(|title| self.headers[0].fit(title).is_some())
        };
        let mut rows = sheet.rows.iter().filter(|(_, titles)| has_first(titles));
        let full = rows.clone().find(|(_, row)| self.claims(row).len() > 1);
        full.or_else(|| rows.next()).map(|(number, _)| *number)
    }

    /// The number of the header row, and its titles.
    ///
    /// The titles that have no side may be merged with the cells above them, and then they stand in
    /// the row of the labels.
    pub fn titles(&self, sheet: &Sheet) -> Option<(u32, Cells)> {
        let top = self.header_row(sheet)?;
        let upper = &sheet.rows[&top];
        let claimed: Vec<u32> = self
            .claims(upper)
            .iter()
            .map(|claim| claim.number)
            .collect();
        let lower = sheet.rows.get(&top.checked_add(1)?).filter(|lower| {
            !claimed.iter().any(|column| lower.contains_key(column))
                && self
                    .claims(lower)
                    .iter()
                    .any(|claim| claim.header.has_sides)
        });
        let Some(lower) = lower else {
            return Some((top, upper.clone()));
        };
        let merged = claimed
            .iter()
            .map(|column| (*column, upper[column].clone()));
        Some((top + 1, merged.chain(lower.clone()).collect()))
    }

    /// Why the sheet has no header row.
    pub fn lack_of_headers(&self, sheet: &Sheet) -> String {
        let cells = sheet.rows.values().take(ROWS_FOR_HINTS).flatten();
        let name = self.headers[0].name;
        let nearest = nearest(name, cells.filter_map(|(_, cell)| cell.as_text()));
        match nearest {
            Some(title) => format!(
                "no row has the header {name:?}; the nearest is {:?}",
                excerpt(title)
            ),
            None => format!("no row has the header {name:?}"),
        }
    }

    /// Those of the header row `top`. Each title that is passed over gets a warning.
    pub fn columns(&self, source: Source<'_>, top: u32, titles: &Cells) -> Option<Vec<Column>> {
        let texts: Vec<String> = titles.values().map(Cell::to_string).collect();
        let texts: Vec<&str> = texts.iter().map(String::as_str).collect();
        let known = source
            .faults
            .check(source.sheet_place(), meanings(self.headers, &texts))?;
        let mut claims = Vec::new();
        let mut unit_columns = Vec::new();
        for ((&number, title), meaning) in titles.keys().zip(texts).zip(known) {
            let place = source.place(top, number);
            match meaning {
                Meaning::Column(header, fit) => {
                    if fit.is_by_unit() {
                        source.faults.warn(place, header.taken_by_unit(title));
                    }
                    claims.push(Claim {
                        header,
                        fit,
                        number,
                        title,
                        heading: Heading::East,
                    });
                }
                Meaning::UnitOf(header) => unit_columns.push((header.name, number)),
                Meaning::Unknown => self.warn_of_unknown(source, place, title),
            }
        }
        assign_sides(&mut claims, source, top);

        claims.sort_by_key(|claim| (claim.fit.rank, claim.number));
        let mut columns: Vec<Column> = Vec::new();
        for claim in claims {
            let place = source.place(top, claim.number);
            let is_same = |known: &&Column| {
                known.header.name == claim.header.name && known.heading == claim.heading
            };
            if let Some(better) = columns.iter().find(is_same) {
                let cause = format!(
                    "the column {:?} is not used, since column {} is {}",
                    excerpt(claim.title),
                    column_name(better.number),
                    claim.header.name
                );
                source.faults.warn(place, cause);
                continue;
            }
            let unit = claim.header.unit_of(&claim.fit);
            // No result depends on a coordinate.
            if let Err(cause) = &unit
                && claim.header.units[0].names == ANGLE[0].names
            {
                source
                    .faults
                    .warn(&place, format_args!("{cause}, so the column is not used"));
                continue;
            }
            let unit_column = unit_columns
                .iter()
                .find(|(name, _)| *name == claim.header.name);
            columns.push(Column {
                unit: source.faults.check(place, unit).flatten(),
                unit_column: unit_column.map(|(_, number)| *number),
                has_first_name: claim.fit.has_first_name(),
                ..Column::new(claim.header, claim.heading, claim.number)
            });
        }
        Some(columns)
    }

    fn warn_of_unknown(&self, source: Source<'_>, place: String, title: &str) {
        let title = excerpt(title);
        // A unit would make the title seem further from its header than it is.
        let name = title.split(['(', '[']).next().unwrap_or_default().trim();
        let hint = did_you_mean(name, self.headers.iter().map(|header| header.name));
        let cause = format!("the column {title:?} is not used{hint}");
        source.faults.warn(place, cause);
    }
}

/// By the labels above the headers. Without labels, a title that comes again is west.
fn assign_sides(claims: &mut [Claim<'_>], source: Source<'_>, top: u32) {
    let mut sided: Vec<&mut Claim<'_>> = claims
        .iter_mut()
        .filter(|claim| claim.header.has_sides)
        .collect();
    let Some(first_sided) = sided.first().map(|claim| claim.number) else {
        return;
    };
    let mut seen = HashSet::new();
    let repeats: Vec<u32> = sided
        .iter()
        .filter(|claim| !seen.insert(plain(claim.title)))
        .map(|claim| claim.number)
        .collect();

    let above = source.sheet.rows.range(..top).next_back();
    let labels = Labels::of(
        above.map(|(_, row)| row),
        first_sided,
        repeats.first().copied(),
    );
    for claim in &mut sided {
        if !labels.is_empty() {
            claim.heading = labels.heading_of(claim.number);
        } else if repeats.binary_search(&claim.number).is_ok() {
            claim.heading = Heading::West;
            let cause = "no label says east or west, so a column that comes again is taken as west";
            source.faults.note(source.place(top, claim.number), cause);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn columns_are_named_as_in_a_spreadsheet() {
        assert_eq!([0, 25, 26, 701].map(column_name), ["A", "Z", "AA", "ZZ"]);
    }
}
