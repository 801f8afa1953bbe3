//! The table in a sheet, found by its headers wherever they are.

use std::cell::{OnceCell, RefCell};
use std::collections::BTreeMap;

use super::columns::{Column, Layout, Source, column_name};
use super::header::Header;
use super::sides::Heading;
use super::units::unit_named;
use super::workbook::{Cell, Cells, Workbook};
use crate::hints::{excerpt, nearest};
use crate::import::faults::Faults;

/// Of the cells of one column that a remark names.
const MAX_RANGES: usize = 20;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Gravity {
    /// The file, or its library, says what holds instead.
    Note,
    /// The figure is made up.
    Warning,
}

/// What stands in for the empty cells of a column, or for a column that is not there.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
pub struct Assumption {
    pub column: Option<u32>,
    pub header: &'static str,
    pub instead: String,
    pub gravity: Gravity,
}

/// It tells what has been assumed when it is dropped, so that a column's cells make one remark.
pub struct Table<'a> {
    pub source: Source<'a>,
    columns: Vec<Column>,
    /// The headers that say what a row is about, such as the two ends of a link.
    pub required: &'static [Header],
    /// Its rows are those below this one, or else all.
    top: Option<u32>,
    /// How many fields a row of a CSV file may have.
    width: Option<u32>,
    /// Worked out when the first number is read.
    decimal_mark: OnceCell<Option<char>>,
    /// With the rows of each.
    assumptions: RefCell<BTreeMap<Assumption, Vec<u32>>>,
}

impl<'a> Table<'a> {
    /// Only columns of quantities show it, since `7,8` may also be a list.
    pub fn decimal_mark(&self) -> Option<char> {
        *self.decimal_mark.get_or_init(|| {
            let measured = self
                .columns
                .iter()
                .filter(|column| !column.header.units.is_empty());
            let numbers: Vec<u32> = measured.map(|column| column.number).collect();
            self.source.sheet.decimal_mark(&numbers)
        })
    }
    /// `None`, with the error recorded, if the sheet or its headers are missing.
    pub fn in_workbook(
        workbook: &'a Workbook,
        layout: &Layout,
        file: &'a str,
        faults: &'a Faults,
    ) -> Option<Self> {
        let Some(sheet) = workbook.sheet(layout.sheet) else {
            let names = workbook.sheets.iter().map(|sheet| sheet.name.as_str());
            let hint = nearest(layout.sheet, names)
                .map(|name| format!("; the nearest is {:?}", excerpt(name)))
                .unwrap_or_default();
            faults.error(
                file,
                format_args!("has no sheet named {}{hint}", layout.sheet),
            );
            return None;
        };
        let source = Source {
            file,
            sheet,
            faults,
        };
        Self::find(source, layout)
    }

    pub fn find(source: Source<'a>, layout: &Layout) -> Option<Self> {
        let Some((top, titles)) = layout.titles(source.sheet) else {
            let cause = layout.lack_of_headers(source.sheet);
            source.faults.error(source.sheet_place(), cause);
            return None;
        };
        let table = Self {
            source,
            columns: layout.columns(source, top, &titles)?,
            required: &layout.headers[..layout.required],
            top: Some(top),
            width: source.sheet.widths.get(&top).copied(),
            decimal_mark: OnceCell::new(),
            assumptions: RefCell::default(),
        };
        let mut required = table.required.iter();
        if let Some(lacking) = required.find(|header| !table.has_column(header.name)) {
            let row = u64::from(top) + 1;
            let cause = format!("row {row} has no header {:?}", lacking.name);
            source.faults.error(source.sheet_place(), cause);
            return None;
        }
        Some(table)
    }

    /// One whose columns are known by their place, and that has no others.
    pub fn by_position(
        source: Source<'a>,
        layout: &Layout,
        columns: Vec<Column>,
        top: Option<u32>,
    ) -> Self {
        Self {
            source,
            width: columns.iter().map(|column| column.number + 1).max(),
            columns,
            required: &layout.headers[..layout.required],
            top,
            decimal_mark: OnceCell::new(),
            assumptions: RefCell::default(),
        }
    }

    pub fn column(&self, header: &str, heading: Heading) -> Option<&Column> {
        let mut columns = self.columns.iter();
        columns.find(|column| column.header.name == header && column.heading == heading)
    }

    pub fn has_column(&self, header: &str) -> bool {
        self.column(header, Heading::East).is_some()
    }

    /// Whether a column has this very title, and not one of its other names.
    pub fn has_title(&self, header: &str) -> bool {
        self.column(header, Heading::East)
            .is_some_and(|column| column.has_first_name)
    }

    /// The value of a merged range that starts in an earlier row of the table.
    pub fn merged_cell(&self, row: u32, column: u32) -> Option<&'a Cell> {
        let (first, cell) = self.source.sheet.merged_into(row, column)?;
        (Some(first) > self.top).then_some(cell)
    }

    pub fn check_titles_for_units(&self) {
        for (row, cells) in self.source.sheet.rows.range(..self.top.unwrap_or(0)) {
            self.check_for_units(*row, cells);
        }
    }

    /// Refuses a title or a row of units which names another unit than a column would be read in.
    /// A single letter counts only as a whole cell of that column.
    pub fn check_for_units(&self, row: u32, cells: &Cells) {
        let lacks_unit = |column: &&Column| column.unit.is_none() && column.unit_column.is_none();
        for column in self.columns.iter().filter(lacks_unit) {
            let other_units = column.header.units.get(1..).unwrap_or_default();
            for (&number, cell) in cells {
                let text = cell.as_text().unwrap_or_default().to_lowercase();
                let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '/');
                let is_in_column = number == column.number && text.len() <= "(m)".len();
                let is_other_unit = |word: &&str| {
                    (word.len() > 1 || is_in_column) && unit_named(other_units, word).is_some()
                };
                if let Some(unit) = words.find(is_other_unit) {
                    let cause = format!(
                        "{unit:?} may be the unit of column {}; write its unit in its header, as \
                         in \"{} ({unit})\"",
                        column_name(column.number),
                        column.header.name
                    );
                    self.source
                        .faults
                        .error(self.source.place(row, number), cause);
                }
            }
        }
    }

    pub fn assume(&self, assumption: Assumption, row: u32) {
        let mut assumptions = self.assumptions.borrow_mut();
        assumptions.entry(assumption).or_default().push(row);
    }

    /// The number and the cells of each row that has something in a known column.
    pub fn filled_rows(&self) -> Vec<(u32, &'a Cells)> {
        let all = &self.source.sheet.rows;
        let titles = self.top.map(|top| &all[&top]);
        let mut rows = Vec::new();
        for (&number, cells) in all {
            // A long table may repeat its titles.
            if Some(number) <= self.top || Some(cells) == titles {
                continue;
            }
            self.check_width(number, cells, titles);
            let mut known = self.columns.iter();
            if known.any(|column| cells.contains_key(&column.number)) {
                rows.push((number, cells));
            }
        }
        rows
    }

    /// A separator too many has moved a CSV row's later cells into the wrong columns.
    fn check_width(&self, row: u32, cells: &Cells, titles: Option<&Cells>) {
        let faults = self.source.faults;
        for column in cells.keys() {
            if self.width.is_some_and(|width| *column >= width) {
                let cause = "the row has more cells than the table has columns; a cell with the \
                             separator in it needs quotes";
                return faults.error(self.source.place(row, *column), cause);
            }
            let is_known = self.columns.iter().any(|known| known.number == *column);
            if !is_known && titles.is_none_or(|titles| !titles.contains_key(column)) {
                let name = column_name(*column);
                let cause = format!("column {name} has no header, and is not used");
                faults.warn(self.source.sheet_place(), cause);
            }
        }
    }
}

/// Such as `C6:C9, C12`.
fn ranges(column: u32, rows: &mut Vec<u32>) -> String {
    rows.sort_unstable();
    rows.dedup();
    let cell = |row: u32| format!("{}{}", column_name(column), u64::from(row) + 1);
    let mut runs = rows.chunk_by(|row, next| row + 1 == *next);
    let shown = runs.by_ref().take(MAX_RANGES).map(|run| match run {
        [first, .., last] => format!("{}:{}", cell(*first), cell(*last)),
        _ => cell(run[0]),
    });
    let text = shown.collect::<Vec<String>>().join(", ");
    match runs.flatten().count() {
        0 => text,
        more => format!("{text} and {more} more"),
    }
}

/// Such as `A`, `A and B`, or `A, B and C`.
fn listed(names: &[&str]) -> String {
    match names {
        [others @ .., last] if !others.is_empty() => format!("{} and {last}", others.join(", ")),
        _ => names.concat(),
    }
}

impl Table<'_> {
    /// The place and the cause, for assumptions that differ only in their column.
    fn remark(&self, alike: &mut [(Assumption, Vec<u32>)]) -> (String, String) {
        let Source { file, sheet, .. } = self.source;
        let mut headers: Vec<&str> = Vec::new();
        let mut cells = Vec::new();
        for (assumption, rows) in alike.iter_mut() {
            cells.extend(assumption.column.map(|column| ranges(column, rows)));
            if !headers.contains(&assumption.header) {
                headers.push(assumption.header);
            }
        }
        let instead = &alike[0].0.instead;
        let verb = if headers.len() == 1 { "is" } else { "are" };
        let headers = listed(&headers);
        if cells.is_empty() {
            let cause = format!("there is no column {headers}, so {instead}");
            return (self.source.sheet_place(), cause);
        }
        let place = format!("{file}: {}!{}", sheet.name, cells.join(", "));
        (place, format!("{headers} {verb} empty, so {instead}"))
    }
}

impl Drop for Table<'_> {
    fn drop(&mut self) {
        let mut all: Vec<(Assumption, Vec<u32>)> = self.assumptions.take().into_iter().collect();
        let is_alike = |(one, _): &(Assumption, _), (next, _): &(Assumption, _)| {
            one.instead == next.instead && one.column.is_some() == next.column.is_some()
        };
        for alike in all.chunk_by_mut(is_alike) {
            let (place, cause) = self.remark(alike);
            match alike[0].0.gravity {
                Gravity::Note => self.source.faults.note(place, cause),
                Gravity::Warning => self.source.faults.warn(place, cause),
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_in_a_run_are_named_as_a_range() {
        assert_eq!(ranges(2, &mut vec![11, 5, 6, 7, 6]), "C6:C8, C12");
    }
}
