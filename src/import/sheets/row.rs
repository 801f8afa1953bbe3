//! The values in one row of a table.

use std::fmt::Display;

use super::columns::Column;
use super::sides::Heading;
use super::table::{Assumption, Gravity, Table};
use super::units::parse_quantity;
use super::workbook::{Cell, Cells};
use crate::hints::excerpt;
use crate::import::numbers::{Range, check_range, check_whole, oddity};

/// It is read on the east side, unless it is [`Row::facing`] west.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    table: &'a Table<'a>,
    number: u32,
    cells: &'a Cells,
    heading: Heading,
}

/// Why a cell has no value, if it has none.
fn check_value(cell: &Cell) -> Result<(), String> {
    match cell {
        Cell::Error(error) => Err(format!("{error} is an error, and no value")),
        Cell::Formula(formula) => Err(format!(
            "the formula ={} has no stored value; open the workbook in a spreadsheet program and \
             save it, or type the value",
            excerpt(formula)
        )),
        _ => Ok(()),
    }
}

impl<'a> Row<'a> {
    /// The rows of `table`, but for those that are about nothing, such as a row of sums.
    pub fn all(table: &'a Table<'a>) -> Vec<Self> {
        let row = |(number, cells)| Self {
            table,
            number,
            cells,
            heading: Heading::East,
        };
        table.check_titles_for_units();
        let mut rows: Vec<Self> = table.filled_rows().into_iter().map(row).collect();
        let names: Vec<&str> = table.required.iter().map(|header| header.name).collect();
        rows.retain(|row| {
            let is_about_something = names.iter().any(|name| row.has(name));
            if !is_about_something {
                table.check_for_units(row.number, row.cells);
                row.warn(
                    names[0],
                    format_args!("a row without {} is ignored", names.join(" and ")),
                );
            }
            is_about_something
        });
        rows
    }

    pub fn facing(self, heading: Heading) -> Self {
        Self { heading, ..self }
    }

    /// As a spreadsheet counts it.
    pub fn number_in_sheet(&self) -> u64 {
        u64::from(self.number) + 1
    }

    fn column(&self, header: &str) -> Option<&'a Column> {
        self.table.column(header, self.heading)
    }

    pub fn has_column(&self, header: &str) -> bool {
        self.column(header).is_some()
    }

    fn cell(&self, header: &str) -> Option<&'a Cell> {
        self.cell_in(self.column(header)?.number)
    }

    fn cell_in(&self, column: u32) -> Option<&'a Cell> {
        let merged = || self.table.merged_cell(self.number, column);
        self.cells.get(&column).or_else(merged)
    }

    pub fn has(&self, header: &str) -> bool {
        self.cell(header).is_some()
    }

    /// As `Links!C7`.
    pub fn address(&self, header: &str) -> String {
        let own = self.column(header);
        let column = own.or(self.table.column(header, Heading::East));
        let number = column.map_or(0, |column| column.number);
        self.table.source.cell(self.number, number)
    }

    /// The same with the file.
    pub fn place(&self, header: &str) -> String {
        format!("{}: {}", self.table.source.file, self.address(header))
    }

    pub fn error(&self, header: &str, cause: impl Display) {
        let place = format!("{} ({header})", self.place(header));
        self.table.source.faults.error(place, cause);
    }

    pub fn warn(&self, header: &str, cause: impl Display) {
        self.table.source.faults.warn(self.place(header), cause);
    }

    pub fn note(&self, header: &str, cause: impl Display) {
        self.table.source.faults.note(self.place(header), cause);
    }

    /// Says what holds `instead`, if the cell is empty or its column is not there.
    pub fn if_empty(&self, header: &'static str, gravity: Gravity, instead: impl Display) {
        if !self.has(header) {
            let assumption = Assumption {
                column: self.column(header).map(|column| column.number),
                header,
                instead: instead.to_string(),
                gravity,
            };
            self.table.assume(assumption, self.number);
        }
    }

    /// Notes what holds `instead` for each of these cells that is empty, where its column is there.
    pub fn note_empty(&self, headers: &[&'static str], instead: &str) {
        for header in headers.iter().filter(|header| self.has_column(header)) {
            self.if_empty(header, Gravity::Note, instead);
        }
    }

    fn check<T>(&self, header: &str, outcome: Result<T, String>) -> Option<T> {
        if let Err(cause) = &outcome {
            self.error(header, cause);
        }
        outcome.ok()
    }

    /// Whatever the cell holds, even an error.
    pub fn as_written(&self, header: &str) -> Option<String> {
        self.cell(header).map(Cell::to_string)
    }

    pub fn text(&self, header: &str) -> Option<String> {
        let cell = self.cell(header)?;
        self.check(header, check_value(cell))?;
        if let Cell::Date(_) = cell {
            let cause = format!("the cell holds a date, and is read as {cell}");
            self.warn(header, cause);
        }
        Some(cell.to_string())
    }

    pub fn need_text(&self, header: &str) -> String {
        if !self.has(header) {
            self.error(header, "is empty");
        }
        self.text(header).unwrap_or_default()
    }

    /// How much text its cells hold.
    pub fn bytes(&self) -> usize {
        self.cells
            .values()
            .filter_map(Cell::as_text)
            .map(str::len)
            .sum()
    }

    /// A spreadsheet makes a time of day of what is typed as `1:1`, and this gives that back.
    pub fn typed_time(&self, header: &str) -> Option<String> {
        let Cell::Date(days) = self.cell(header)? else {
            return None;
        };
        let minutes = (days.parse::<f64>().ok()? * 24.0 * 60.0).round() as u64;
        Some(format!("{}:{}", minutes / 60, minutes % 60))
    }

    pub fn flag(&self, header: &str) -> Option<bool> {
        let word = self.text(header)?;
        let flag = match word.to_lowercase().as_str() {
            "yes" | "y" | "true" | "1" | "x" => Ok(true),
            "no" | "n" | "false" | "0" | "-" => Ok(false),
            _ => Err(format!("{:?} is neither yes nor no", excerpt(&word))),
        };
        self.check(header, flag)
    }

    /// Names with `|` between them.
    pub fn list(&self, header: &str) -> Vec<String> {
        let text = self.text(header).unwrap_or_default();
        let names = text.split('|').map(str::trim);
        names
            .filter(|name| !name.is_empty())
            .map(str::to_owned)
            .collect()
    }

    /// In the first of its header's units.
    fn quantity(&self, column: &Column, cell: &Cell, range: &Range) -> Result<f64, String> {
        check_value(cell)?;
        let header = column.header;
        let unit = match column.unit_column.and_then(|number| self.cell_in(number)) {
            Some(name) => Some(header.unit_called(&name.to_string())?),
            None => column.unit,
        };
        let number = match cell {
            Cell::Quantity(number, shown) if !header.units.is_empty() => {
                let unit = header.unit_called(&shown.name);
                let unit = unit.map_err(|cause| format!("in the cell's number format, {cause}"))?;
                (unit.convert)(number / shown.divisor)
            }
            Cell::Number(number) | Cell::Quantity(number, _) => {
                unit.map_or(*number, |unit| (unit.convert)(*number))
            }
            Cell::Text(text) => {
                parse_quantity(text, header.units, unit, self.table.decimal_mark())?
            }
            _ => {
                let cause = "the cell holds a date; a spreadsheet may have made one of a number";
                return Err(cause.into());
            }
        };
        check_range(number, range)
    }

    pub fn number(&self, header: &str, range: Range) -> Option<f64> {
        let quantity = self.quantity(self.column(header)?, self.cell(header)?, &range);
        let number = self.check(header, quantity)?;
        if let Some(oddity) = oddity(number, &range) {
            self.warn(header, format_args!("{header} {oddity}"));
        }
        Some(number)
    }

    pub fn whole_number(&self, header: &str, range: Range) -> Option<i64> {
        self.check(header, check_whole(self.number(header, range)?))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::import::faults::Faults;
    use crate::import::sheets::columns::Source;
    use crate::import::sheets::csv_text::sheet_of_csv;
    use crate::import::sheets::layouts::LINKS;

    /// The east and the west length of the first link, and all that was said.
    fn lengths(text: &str) -> ([Option<f64>; 2], String) {
        let sheet = sheet_of_csv("Links", text).unwrap();
        let faults = Faults::default();
        let source = Source {
            file: "f.csv",
            sheet: &sheet,
            faults: &faults,
        };
        let table = Table::find(source, &LINKS).unwrap();
        let row = Row::all(&table)[0];
        let length = |heading| row.facing(heading).number("Distance", 0.0..=1000.0);
        let lengths = [Heading::East, Heading::West].map(length);
        let errors = faults.has_errors().then(|| faults.to_string());
        let said = errors.into_iter().chain(faults.warnings());
        (lengths, said.collect::<Vec<_>>().join("\n"))
    }

    #[test]
    fn a_table_is_found_below_other_text_and_has_two_sides() {
        let (found, said) =
            lengths("Node A\n\nNode A;Node Z;Distance (km);Distance (km)\nA;B;80,5;far\n");
        assert_eq!(found, [Some(80.5), None]);
        assert_eq!(said, r#"f.csv: Links!D4 (Distance): "far" is not a number"#);
    }

    #[test]
    fn labels_say_which_side_is_which_and_titles_do_not() {
        let table = "Node A,Node Z,Distance,Distance\nA,B,1,2";
        for above in ["West,,east,west", "Western backbone,,,", ",,West ring,west"] {
            let found = lengths(&format!("{above}\n{table}")).0;
            assert_eq!(found, [Some(1.0), Some(2.0)], "{above}");
        }
        let found = lengths(&format!(",,west,east\n{table}")).0;
        assert_eq!(found, [Some(2.0), Some(1.0)]);
    }

    #[test]
    fn a_column_that_is_passed_over_is_named_with_the_nearest_known_one() {
        let titles = "Node A,Node Z,Distance by road,Distance (mi),Distance (km),Fiber typ";
        let (found, said) = lengths(&format!("{titles}\nA,B,1,2,3,SSMF"));
        assert_eq!(found, [Some(3.0), None]);
        for part in [
            r#"C1: the column "Distance by road" is not used; did you mean "Distance"?"#,
            r#"D1: the column "Distance (mi)" is not used, since column E is Distance"#,
            r#"F1: the column "Fiber typ" is not used; did you mean "Fiber type"?"#,
        ] {
            assert!(said.contains(part), "{said}");
        }
    }

    #[test]
    fn a_unit_counts_in_a_title_and_in_a_cell() {
        let length = |cell| lengths(&format!("Node A,Node Z,Distance (m)\nA,B,{cell}")).0[0];
        assert_eq!(["80000", "80 km"].map(length), [Some(80.0); 2]);
    }

    #[test]
    fn a_decimal_comma_that_splits_a_cell_is_an_error() {
        let (_, said) = lengths("Node A,Node Z,Distance\nA,B,80,5\nB,C,70");
        assert!(said.contains("D2: the row has more cells"), "{said}");
    }
}
