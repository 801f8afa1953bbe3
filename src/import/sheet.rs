//! Tables in xls and xlsx workbooks and in CSV text, found by their headers wherever they are.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Reader, Xls, Xlsx};

use super::faults::Faults;
use super::fields::Range;
use super::files::{has_decimal_comma, parse_number};
use crate::hints::excerpt;

pub const MAX_UNPACKED_BYTES: u64 = 512 << 20;
const MAX_CELLS: usize = 10_000_000;

/// Cells by row and column, from zero. Empty ones are left out.
type Cells = BTreeMap<u32, BTreeMap<u32, Data>>;

pub struct Workbook {
    sheets: Vec<(String, Cells)>,
    has_decimal_commas: bool,
}

/// Without letter case, spaces or punctuation.
fn plain(text: &str) -> String {
    text.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

fn check_unpacked_size(bytes: &[u8]) -> Result<(), String> {
    let (mut archive, mut left) = (
        zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?,
        MAX_UNPACKED_BYTES,
    );
    for index in 0..archive.len() {
        // The sizes that an archive states may be false, so the bytes are counted.
        let size = std::io::copy(
            &mut archive.by_index(index).map_err(unreadable)?.take(left + 1),
            &mut std::io::sink(),
        )
        .map_err(unreadable)?;
        left = left.checked_sub(size).ok_or_else(|| {
            format!(
                "is past the limit of {} MiB for an unpacked workbook",
                MAX_UNPACKED_BYTES >> 20
            )
        })?;
    }
    Ok(())
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("is not a workbook that can be read: {error}")
}

impl Workbook {
    pub fn read(bytes: Vec<u8>) -> Result<Self, String> {
        let mut workbook = Self {
            sheets: Vec::new(),
            has_decimal_commas: false,
        };
        catch_unwind(AssertUnwindSafe(|| workbook.fill(bytes)))
            .unwrap_or_else(|_| Err(unreadable("it is damaged")))?;
        Ok(workbook)
    }

    fn fill(&mut self, bytes: Vec<u8>) -> Result<(), String> {
        let mut count = 0;
        if !bytes.starts_with(b"PK") {
            for (name, range) in Xls::new(Cursor::new(bytes))
                .map_err(unreadable)?
                .worksheets()
            {
                let (top, left) = range.start().unwrap_or_default();
                self.sheets.push((name, Cells::new()));
                range.used_cells().try_for_each(|(row, column, value)| {
                    self.put(
                        top + row as u32,
                        left + column as u32,
                        value.clone(),
                        &mut count,
                    )
                })?;
            }
            return Ok(());
        }
        check_unpacked_size(&bytes)?;
        let mut xlsx = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
        for name in xlsx.sheet_names() {
            // Cell by cell, since one far corner would make a whole range huge. A chart has none.
            let Ok(mut reader) = xlsx.worksheet_cells_reader(&name) else {
                continue;
            };
            self.sheets.push((name, Cells::new()));
            while let Some(cell) = reader.next_cell().map_err(unreadable)? {
                self.put(
                    cell.get_position().0,
                    cell.get_position().1,
                    cell.get_value().clone().into(),
                    &mut count,
                )?;
            }
        }
        Ok(())
    }

    /// One sheet, with whichever of comma, semicolon and tab is most frequent as the separator.
    pub fn of_csv(name: &str, text: &str) -> Result<Self, String> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let separator = [b',', b';', b'\t'].into_iter().max_by_key(|separator| {
            text.lines()
                .take(20)
                .map(|line| line.bytes().filter(|byte| byte == separator).count())
                .max()
        });
        let (mut workbook, mut count) = (
            Self {
                sheets: vec![(name.into(), Cells::new())],
                has_decimal_commas: separator == Some(b';'),
            },
            0,
        );
        for record in csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator.unwrap_or(b','))
            .from_reader(text.as_bytes())
            .into_records()
        {
            let record = record.map_err(|error| error.to_string())?;
            // A record's position is before the empty lines that the reader skips.
            let skipped = |from: u64| {
                text.as_bytes()[from as usize..]
                    .iter()
                    .take_while(|byte| **byte == b'\n')
                    .count()
            };
            let row = record.position().map_or(0, |position| {
                position.line() as u32 - 1 + skipped(position.byte()) as u32
            });
            (0..).zip(&record).try_for_each(|(column, text)| {
                workbook.put(row, column, Data::String(text.into()), &mut count)
            })?;
        }
        Ok(workbook)
    }

    fn put(&mut self, row: u32, column: u32, value: Data, count: &mut usize) -> Result<(), String> {
        if let Some((_, cells)) = self.sheets.last_mut().filter(|_| {
            !matches!(&value, Data::Empty)
                && !matches!(&value, Data::String(text) if text.trim().is_empty())
        }) {
            self.has_decimal_commas |=
                matches!(&value, Data::String(text) if has_decimal_comma(text));
            cells.entry(row).or_default().insert(column, value);
            *count += 1;
        }
        if *count > MAX_CELLS {
            Err(format!("is past the limit of {MAX_CELLS} cells"))
        } else {
            Ok(())
        }
    }

    pub fn has_sheet(&self, name: &str) -> bool {
        self.sheet(name).is_some()
    }

    fn sheet(&self, name: &str) -> Option<&(String, Cells)> {
        self.sheets.iter().find(|(given, _)| {
            plain(given).trim_end_matches('s') == plain(name).trim_end_matches('s')
        })
    }

    /// The rows below the one that has the first of `headers`. A header matches a cell that starts with it.
    pub fn rows<'a>(
        &'a self,
        sheet: &str,
        headers: &'a [&'a str],
        file: &'a str,
        faults: &'a Faults,
    ) -> Vec<Row<'a>> {
        let Some((name, cells)) = self.sheet(sheet) else {
            faults.error(file, format_args!("has no sheet named {sheet}"));
            return Vec::new();
        };
        let is_first = |cell: &Data| plain(&cell.to_string()) == plain(headers[0]);
        let Some((top, titles)) = cells.iter().find(|(_, row)| row.values().any(is_first)) else {
            faults.error(
                format_args!("{file}: sheet {name}"),
                format_args!("no row has the header {:?}", headers[0]),
            );
            return Vec::new();
        };
        // Columns that come twice are for east and for west. The row above says where west starts.
        let above = top.checked_sub(1).and_then(|row| cells.get(&row));
        let west = above.and_then(|row| {
            row.iter()
                .find(|(_, cell)| plain(&cell.to_string()).contains("west"))
                .map(|(column, _)| *column)
        });
        let mut columns: Vec<(usize, bool, u32)> = Vec::new();
        for (column, title) in titles {
            match (0..headers.len())
                .filter(|at| plain(&title.to_string()).starts_with(&plain(headers[*at])))
                .max_by_key(|at| headers[*at].len())
            {
                Some(header) => columns.push((
                    header,
                    columns.iter().any(|known| known.0 == header)
                        || west.is_some_and(|west| *column >= west && header > 1),
                    *column,
                )),
                None => faults.warn(
                    format_args!("{file}: sheet {name}"),
                    format_args!(
                        "the column {:?} is not modelled, and is ignored",
                        excerpt(&title.to_string())
                    ),
                ),
            }
        }
        let table = std::rc::Rc::new(Table {
            file,
            sheet: name,
            headers,
            columns,
            faults,
            has_decimal_commas: self.has_decimal_commas,
        });
        let rows = cells
            .range(top + 1..)
            .filter(|(_, row)| *row != titles)
            .map(|(number, cells)| Row {
                table: table.clone(),
                number: *number,
                cells,
            });
        rows.filter(|row| row.cell(headers[0], false).is_some() || row.lacks_first())
            .collect()
    }
}

struct Table<'a> {
    file: &'a str,
    sheet: &'a str,
    headers: &'a [&'a str],
    /// The header's number, whether it is of the west side, and the column.
    columns: Vec<(usize, bool, u32)>,
    faults: &'a Faults,
    has_decimal_commas: bool,
}

pub struct Row<'a> {
    table: std::rc::Rc<Table<'a>>,
    number: u32,
    cells: &'a BTreeMap<u32, Data>,
}

fn column_name(column: u32) -> String {
    let letter = char::from(b'A' + (column % 26) as u8);
    if column < 26 {
        letter.to_string()
    } else {
        format!("{}{letter}", column_name(column / 26 - 1))
    }
}

impl Row<'_> {
    fn column(&self, header: &str, is_west: bool) -> Option<u32> {
        self.table
            .columns
            .iter()
            .find(|(at, west, _)| self.table.headers[*at] == header && *west == is_west)
            .map(|(.., column)| *column)
    }

    fn cell(&self, header: &str, is_west: bool) -> Option<&Data> {
        self.cells.get(&self.column(header, is_west)?)
    }

    /// A row without its first cell is left out, as GNPy does, but not in silence.
    fn lacks_first(&self) -> bool {
        if self
            .table
            .columns
            .iter()
            .any(|(.., column)| self.cells.contains_key(column))
        {
            self.table.faults.warn(
                format_args!(
                    "{}: {}",
                    self.table.file,
                    self.place(self.table.headers[0], false)
                ),
                format_args!("a row without {} is ignored", self.table.headers[0]),
            );
        }
        false
    }

    /// As `Links!C7`.
    pub fn place(&self, header: &str, is_west: bool) -> String {
        format!(
            "{}!{}{}",
            self.table.sheet,
            column_name(
                self.column(header, is_west)
                    .or(self.column(header, false))
                    .unwrap_or(0)
            ),
            self.number + 1
        )
    }

    pub fn error(&self, header: &str, is_west: bool, cause: impl std::fmt::Display) {
        self.table.faults.error(
            format_args!(
                "{}: {} ({header})",
                self.table.file,
                self.place(header, is_west)
            ),
            cause,
        );
    }

    pub fn text(&self, header: &str, is_west: bool) -> Option<String> {
        match self.cell(header, is_west)? {
            Data::Error(error) => {
                self.error(
                    header,
                    is_west,
                    format_args!("the cell holds the error {error}"),
                );
                None
            }
            value => Some(value.to_string().trim().to_owned()),
        }
    }

    pub fn need_text(&self, header: &str) -> String {
        self.text(header, false).unwrap_or_else(|| {
            self.error(header, false, "is empty");
            String::new()
        })
    }

    /// Names with `|` between them.
    pub fn list(&self, header: &str) -> Vec<String> {
        self.text(header, false)
            .iter()
            .flat_map(|text| text.split('|'))
            .map(|name| name.trim().to_owned())
            .filter(|name| !name.is_empty())
            .collect()
    }

    pub fn number(&self, header: &str, is_west: bool, range: Range) -> Option<f64> {
        let number = match self.cell(header, is_west)? {
            Data::Int(number) => Ok(*number as f64),
            Data::Float(number) => Ok(*number),
            Data::String(text) => parse_number(text, self.table.has_decimal_commas, |number| {
                range.contains(&number)
            }),
            Data::DateTime(_) | Data::DateTimeIso(_) => {
                Err("the cell holds a date; a spreadsheet may have made one of a number".into())
            }
            other => Err(format!("{other} is not a number")),
        };
        let checked = number.and_then(|number| super::fields::check_range(number, &range));
        checked
            .map_err(|cause| self.error(header, is_west, cause))
            .ok()
    }
}
