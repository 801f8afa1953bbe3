//! The table in a sheet, found by its headers wherever they are.

use std::fmt::Display;
use std::rc::Rc;

use calamine::Data;

use super::faults::Faults;
use super::numbers::{Range, check_range, parse_number};
use super::sheet::{Cells, Workbook, plain};
use crate::hints::excerpt;

/// Some columns come twice: east is from Node A to Node Z, and west is the way back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Heading {
    East,
    West,
}

impl Heading {
    pub fn name(self) -> &'static str {
        match self {
            Self::East => "east",
            Self::West => "west",
        }
    }
}

struct Column<'a> {
    header: &'a str,
    heading: Heading,
    number: u32,
}

struct Table<'a> {
    file: &'a str,
    sheet: &'a str,
    columns: Vec<Column<'a>>,
    faults: &'a Faults,
    has_decimal_commas: bool,
}

/// One row, read on the east side unless it is [`Row::facing`] west.
#[derive(Clone)]
pub struct Row<'a> {
    table: Rc<Table<'a>>,
    number: u32,
    cells: &'a Cells,
    heading: Heading,
}

impl<'a> Table<'a> {
    /// A title has the longest header that it starts with. The row `above` says where west starts.
    fn find_columns(&mut self, headers: &[&'a str], titles: &Cells, above: Option<&Cells>) {
        let says_west = |cell: &Data| plain(&cell.to_string()).contains("west");
        let west = above.and_then(|row| row.keys().find(|column| says_west(&row[column])));
        for (&number, title) in titles {
            let title = title.to_string();
            let matching = headers
                .iter()
                .filter(|header| plain(&title).starts_with(&plain(header)));
            let Some(&header) = matching.max_by_key(|header| header.len()) else {
                let title = excerpt(&title);
                self.faults.warn(
                    format_args!("{}: sheet {}", self.file, self.sheet),
                    format_args!("the column {title:?} is not modelled, and is ignored"),
                );
                continue;
            };
            // The first two headers name the row's nodes, and have no side.
            let is_under_west =
                west.is_some_and(|west| number >= *west) && !headers[..2].contains(&header);
            let is_repeat = self.columns.iter().any(|known| known.header == header);
            let heading = if is_repeat || is_under_west {
                Heading::West
            } else {
                Heading::East
            };
            self.columns.push(Column {
                header,
                heading,
                number,
            });
        }
    }
}

/// The rows below the one that has the first of `headers`.
pub fn rows<'a>(
    workbook: &'a Workbook,
    sheet: &str,
    headers: &[&'a str],
    file: &'a str,
    faults: &'a Faults,
) -> Vec<Row<'a>> {
    let Some(sheet) = workbook.sheet(sheet) else {
        faults.error(file, format_args!("has no sheet named {sheet}"));
        return Vec::new();
    };
    let first = headers[0];
    let is_first = |cell: &Data| plain(&cell.to_string()) == plain(first);
    let Some((top, titles)) = sheet
        .rows
        .iter()
        .find(|(_, row)| row.values().any(is_first))
    else {
        faults.error(
            format_args!("{file}: sheet {}", sheet.name),
            format_args!("no row has the header {first:?}"),
        );
        return Vec::new();
    };
    let mut table = Table {
        file,
        sheet: &sheet.name,
        columns: Vec::new(),
        faults,
        has_decimal_commas: workbook.has_decimal_commas,
    };
    let above = top.checked_sub(1).and_then(|row| sheet.rows.get(&row));
    table.find_columns(headers, titles, above);
    let table = Rc::new(table);

    let mut rows = Vec::new();
    for (&number, cells) in sheet.rows.range(top + 1..) {
        // A long table may repeat its titles.
        if cells == titles {
            continue;
        }
        let row = Row {
            table: table.clone(),
            number,
            cells,
            heading: Heading::East,
        };
        if row.cell(first).is_some() {
            rows.push(row);
        } else if table
            .columns
            .iter()
            .any(|column| cells.contains_key(&column.number))
        {
            // GNPy leaves such a row out too, but in silence.
            row.warn(first, format_args!("a row without {first} is ignored"));
        }
    }
    rows
}

/// From A to Z, and on from AA.
fn column_name(column: u32) -> String {
    let letter = char::from(b'A' + (column % 26) as u8);
    match column / 26 {
        0 => letter.to_string(),
        rounds => format!("{}{letter}", column_name(rounds - 1)),
    }
}

impl Row<'_> {
    pub fn facing(&self, heading: Heading) -> Self {
        Self {
            heading,
            ..self.clone()
        }
    }

    fn column(&self, header: &str, heading: Heading) -> Option<u32> {
        let mut columns = self.table.columns.iter();
        let column = columns.find(|column| column.header == header && column.heading == heading)?;
        Some(column.number)
    }

    fn cell(&self, header: &str) -> Option<&Data> {
        self.cells.get(&self.column(header, self.heading)?)
    }

    /// As `Links!C7`.
    pub fn place(&self, header: &str) -> String {
        let own = self.column(header, self.heading);
        let column = own.or(self.column(header, Heading::East)).unwrap_or(0);
        format!(
            "{}!{}{}",
            self.table.sheet,
            column_name(column),
            self.number + 1
        )
    }

    pub fn error(&self, header: &str, cause: impl Display) {
        let place = format!("{}: {} ({header})", self.table.file, self.place(header));
        self.table.faults.error(place, cause);
    }

    pub fn warn(&self, header: &str, cause: impl Display) {
        let place = format!("{}: {}", self.table.file, self.place(header));
        self.table.faults.warn(place, cause);
    }

    pub fn text(&self, header: &str) -> Option<String> {
        match self.cell(header)? {
            Data::Error(error) => {
                self.error(header, format_args!("the cell holds the error {error}"));
                None
            }
            value => Some(value.to_string().trim().to_owned()),
        }
    }

    pub fn need_text(&self, header: &str) -> String {
        let text = self.text(header);
        if text.is_none() {
            self.error(header, "is empty");
        }
        text.unwrap_or_default()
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

    pub fn number(&self, header: &str, range: Range) -> Option<f64> {
        let is_plausible = |number| range.contains(&number);
        let number = match self.cell(header)? {
            Data::Int(number) => Ok(*number as f64),
            Data::Float(number) => Ok(*number),
            Data::String(text) => parse_number(text, self.table.has_decimal_commas, is_plausible),
            Data::DateTime(_) | Data::DateTimeIso(_) => {
                Err("the cell holds a date; a spreadsheet may have made one of a number".into())
            }
            other => Err(format!("{other} is not a number")),
        };
        let checked = number.and_then(|number| check_range(number, &range));
        if let Err(cause) = &checked {
            self.error(header, cause);
        }
        checked.ok()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_table_is_found_below_other_text_and_has_two_sides() {
        let text = "Our links\n\nNode A;Node Z;Distance (km);Distance (km)\nA;B;80,5;far\n";
        let workbook = Workbook::of_csv("Link", text).unwrap();
        let faults = Faults::default();
        let headers = ["Node A", "Node Z", "Distance"];
        let rows = rows(&workbook, "Links", &headers, "f.csv", &faults);

        assert_eq!(rows[0].number("Distance", 0.0..=100.0), Some(80.5));
        assert_eq!(
            rows[0]
                .facing(Heading::West)
                .number("Distance", 0.0..=100.0),
            None
        );
        assert_eq!(
            faults.to_string(),
            r#"f.csv: Link!D4 (Distance): "far" is not a number"#
        );
        assert_eq!([25, 26, 701].map(column_name), ["Z", "AA", "ZZ"]);
    }
}
