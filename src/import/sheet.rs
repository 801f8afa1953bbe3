//! The cells of xls and xlsx workbooks, and of CSV text.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};

use calamine::{Data, Reader, Xls, Xlsx};

use super::numbers::has_decimal_comma;

const MAX_UNPACKED_BYTES: u64 = 512 << 20;
const MAX_CELLS: usize = 10_000_000;

/// By column, from zero. Empty cells are left out.
pub type Cells = BTreeMap<u32, Data>;

pub struct Sheet {
    pub name: String,
    /// By number, from zero.
    pub rows: BTreeMap<u32, Cells>,
}

#[derive(Default)]
pub struct Workbook {
    sheets: Vec<Sheet>,
    /// Some cell has a comma that can only be a decimal mark.
    pub has_decimal_commas: bool,
    cell_count: usize,
}

/// Without letter case, spaces or punctuation.
pub fn plain(text: &str) -> String {
    text.chars()
        .filter(|c| c.is_alphanumeric())
        .flat_map(char::to_lowercase)
        .collect()
}

fn unreadable(error: impl std::fmt::Display) -> String {
    format!("is not a workbook that can be read: {error}")
}

fn check_unpacked_size(bytes: &[u8]) -> Result<(), String> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut left = MAX_UNPACKED_BYTES;
    for index in 0..archive.len() {
        // The sizes that an archive states may be false, so the bytes are counted.
        let mut member = archive.by_index(index).map_err(unreadable)?.take(left + 1);
        let size = std::io::copy(&mut member, &mut std::io::sink()).map_err(unreadable)?;
        if size > left {
            let mebibytes = MAX_UNPACKED_BYTES >> 20;
            return Err(format!(
                "is past the limit of {mebibytes} MiB for an unpacked workbook"
            ));
        }
        left -= size;
    }
    Ok(())
}

/// Whichever of comma, semicolon and tab is most frequent in one of the first lines.
fn separator_of(text: &str) -> u8 {
    let most_in_a_line = |separator: &u8| {
        let count = |line: &str| line.bytes().filter(|byte| byte == separator).count();
        text.lines().take(20).map(count).max()
    };
    [b',', b';', b'\t']
        .into_iter()
        .max_by_key(most_in_a_line)
        .unwrap_or(b',')
}

/// A record's position is before the empty lines that the reader skips.
fn row_number(text: &str, position: &csv::Position) -> u32 {
    let rest = text.as_bytes()[position.byte() as usize..].iter();
    let skipped = rest.take_while(|byte| **byte == b'\n').count();
    position.line() as u32 - 1 + skipped as u32
}

impl Workbook {
    pub fn read(bytes: Vec<u8>) -> Result<Self, String> {
        let mut workbook = Self::default();
        let fill = || {
            if bytes.starts_with(b"PK") {
                workbook.fill_from_xlsx(bytes)
            } else {
                workbook.fill_from_xls(bytes)
            }
        };
        // The readers panic on some damaged files.
        catch_unwind(AssertUnwindSafe(fill))
            .unwrap_or_else(|_| Err(unreadable("it is damaged")))?;
        Ok(workbook)
    }

    fn fill_from_xls(&mut self, bytes: Vec<u8>) -> Result<(), String> {
        let mut xls = Xls::new(Cursor::new(bytes)).map_err(unreadable)?;
        for (name, range) in xls.worksheets() {
            self.begin_sheet(name);
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                self.put(top + row as u32, left + column as u32, value.clone())?;
            }
        }
        Ok(())
    }

    fn fill_from_xlsx(&mut self, bytes: Vec<u8>) -> Result<(), String> {
        check_unpacked_size(&bytes)?;
        let mut xlsx = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
        for name in xlsx.sheet_names() {
            // Cell by cell, since one far corner would make a whole range huge. A chart has none.
            let Ok(mut reader) = xlsx.worksheet_cells_reader(&name) else {
                continue;
            };
            self.begin_sheet(name);
            while let Some(cell) = reader.next_cell().map_err(unreadable)? {
                let (row, column) = cell.get_position();
                self.put(row, column, cell.get_value().clone().into())?;
            }
        }
        Ok(())
    }

    /// A workbook of one sheet.
    pub fn of_csv(name: &str, text: &str) -> Result<Self, String> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        let separator = separator_of(&text);
        let mut workbook = Self {
            has_decimal_commas: separator == b';',
            ..Self::default()
        };
        workbook.begin_sheet(name.into());

        let reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .flexible(true)
            .delimiter(separator)
            .from_reader(text.as_bytes());
        for record in reader.into_records() {
            let record = record.map_err(|error| error.to_string())?;
            let row = record.position().map_or(0, |at| row_number(&text, at));
            for (column, cell) in (0..).zip(&record) {
                workbook.put(row, column, Data::String(cell.into()))?;
            }
        }
        Ok(workbook)
    }

    fn begin_sheet(&mut self, name: String) {
        let rows = BTreeMap::new();
        self.sheets.push(Sheet { name, rows });
    }

    /// Into the last sheet.
    fn put(&mut self, row: u32, column: u32, value: Data) -> Result<(), String> {
        match &value {
            Data::Empty => return Ok(()),
            Data::String(text) if text.trim().is_empty() => return Ok(()),
            Data::String(text) => self.has_decimal_commas |= has_decimal_comma(text),
            _ => {}
        }
        self.cell_count += 1;
        if self.cell_count > MAX_CELLS {
            return Err(format!("is past the limit of {MAX_CELLS} cells"));
        }
        if let Some(sheet) = self.sheets.last_mut() {
            sheet.rows.entry(row).or_default().insert(column, value);
        }
        Ok(())
    }

    /// Its name may be in the singular or in the plural.
    pub fn sheet(&self, name: &str) -> Option<&Sheet> {
        let stem = |name: &str| plain(name).trim_end_matches('s').to_owned();
        self.sheets
            .iter()
            .find(|sheet| stem(&sheet.name) == stem(name))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_csv_cell_keeps_its_row_whatever_the_separator_and_the_line_ends() {
        for text in ["a,b\n\n1,2\n", "a;b\r\n\r\n1;2\r\n", "a\tb\r\r1\t2"] {
            let workbook = Workbook::of_csv("Service", text).unwrap();
            let rows = &workbook.sheet("services").unwrap().rows;
            assert_eq!(rows[&2][&1], Data::String("2".into()), "{text:?}");
        }
    }

    #[test]
    fn a_damaged_workbook_is_an_error() {
        for bytes in [&b"PK\x03\x04 and no more"[..], b"\xd0\xcf\x11\xe0"] {
            let error = Workbook::read(bytes.to_vec()).err().unwrap();
            assert!(error.starts_with("is not a workbook"), "{error}");
        }
    }
}
