//! The cells of xls and xlsx workbooks.

use std::collections::BTreeMap;
use std::io::{Cursor, Read};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use calamine::{Data, Dimensions, Reader, SheetType, Style, Xls, Xlsx};

use super::header::plain;
use super::number_format::ShownUnit;
use crate::hints::excerpt;
use crate::import::numbers::has_decimal_mark;

const MAX_UNPACKED_BYTES: u64 = 512 << 20;
const MAX_CELLS: usize = 10_000_000;
/// A workbook stores a text once, however many cells have it, so a small one can hold any amount.
const MAX_TEXT_BYTES: usize = 64 << 20;

#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    Number(f64),
    /// A number whose format shows a unit beside it.
    Quantity(f64, Arc<ShownUnit>),
    /// Without the spaces around it.
    Text(String),
    Date(String),
    /// Such as `#REF!`.
    Error(String),
    /// One that has never been calculated, so the file has no value for it.
    Formula(String),
}

impl Cell {
    /// `None` if it is blank.
    pub fn of_text(text: &str) -> Option<Self> {
        let text = text.trim_matches(|c: char| c.is_whitespace() || is_invisible(c));
        (!text.is_empty()).then(|| Self::Text(text.into()))
    }

    fn of(data: &Data) -> Option<Self> {
        Some(match data {
            Data::Int(number) => Self::Number(*number as f64),
            Data::Float(number) => Self::Number(*number),
            Data::DateTime(_) | Data::DateTimeIso(_) => Self::Date(data.to_string()),
            Data::Error(error) => Self::Error(error.to_string()),
            Data::String(text) => return Self::of_text(text),
            other => return Self::of_text(&other.to_string()),
        })
    }

    pub fn as_text(&self) -> Option<&str> {
        match self {
            Self::Text(text) => Some(text),
            _ => None,
        }
    }
}

/// Zero-width spaces and direction marks come with text that is pasted from the web.
fn is_invisible(c: char) -> bool {
    matches!(c, '\u{200b}'..='\u{200f}' | '\u{feff}')
}

impl std::fmt::Display for Cell {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Number(number) | Self::Quantity(number, _) => number.fmt(f),
            Self::Text(text) | Self::Date(text) | Self::Error(text) => f.write_str(text),
            Self::Formula(formula) => write!(f, "={formula}"),
        }
    }
}

/// By column, from zero. Empty cells are left out.
pub type Cells = BTreeMap<u32, Cell>;

#[derive(Default)]
pub struct Sheet {
    pub name: String,
    /// By number, from zero.
    pub rows: BTreeMap<u32, Cells>,
    /// Of a CSV file: how many fields each row has, the empty ones included.
    pub widths: BTreeMap<u32, u32>,
    /// Of a CSV file. Spreadsheets write semicolons where the decimal mark is the comma.
    pub is_parted_by_semicolons: bool,
    /// The first row of each merged range, by its first column and its last row.
    merged: BTreeMap<(u32, u32), u32>,
}

impl Sheet {
    /// Where a cell is merged with those above it: the row and the cell that hold their value.
    pub fn merged_into(&self, row: u32, column: u32) -> Option<(u32, &Cell)> {
        let (_, &first) = self
            .merged
            .range((column, row)..=(column, u32::MAX))
            .next()?;
        let cell = self.rows.get(&first)?.get(&column)?;
        (first < row).then_some((first, cell))
    }

    /// The mark that the numbers in these columns show, or else the one that the separator
    /// suggests. `None` if they show both.
    pub fn decimal_mark(&self, columns: &[u32]) -> Option<char> {
        let is_shown = |mark: char| {
            let rows = self.rows.values();
            let cells = rows.flat_map(|row| columns.iter().filter_map(|column| row.get(column)));
            cells
                .filter_map(Cell::as_text)
                .any(|text| has_decimal_mark(text, mark))
        };
        match (is_shown(','), is_shown('.')) {
            (true, true) => None,
            (true, false) => Some(','),
            (false, false) if self.is_parted_by_semicolons => Some(','),
            (false, _) => Some('.'),
        }
    }
}

/// Gathers the cells of one file, up to the limit.
#[derive(Default)]
pub struct Filler {
    sheets: Vec<Sheet>,
    cell_count: usize,
    text_bytes: usize,
}

impl Filler {
    pub fn begin_sheet(&mut self, name: String) {
        self.sheets.push(Sheet {
            name,
            ..Sheet::default()
        });
    }

    /// Into the last sheet.
    pub fn put(&mut self, row: u32, column: u32, cell: Option<Cell>) -> Result<(), String> {
        let Some(cell) = cell else { return Ok(()) };
        if let Cell::Text(text) | Cell::Formula(text) = &cell {
            self.text_bytes += text.len();
        }
        if self.text_bytes > MAX_TEXT_BYTES {
            let mebibytes = MAX_TEXT_BYTES >> 20;
            return Err(format!(
                "is past the limit of {mebibytes} MiB for the text of all cells"
            ));
        }
        self.cell_count += 1;
        if self.cell_count > MAX_CELLS {
            return Err(format!("is past the limit of {MAX_CELLS} cells"));
        }
        if let Some(sheet) = self.sheets.last_mut() {
            sheet.rows.entry(row).or_default().insert(column, cell);
        }
        Ok(())
    }

    pub fn finish(self) -> Vec<Sheet> {
        self.sheets
    }

    fn merge(&mut self, ranges: Vec<Dimensions>) {
        if let Some(sheet) = self.sheets.last_mut() {
            let entry = |Dimensions { start, end }| ((start.1, end.0), start.0);
            sheet.merged = ranges.into_iter().map(entry).collect();
        }
    }

    fn add_unit(&mut self, (row, column): (u32, u32), unit: &Arc<ShownUnit>) {
        let sheet = self.sheets.last_mut();
        if let Some(cell) = sheet.and_then(|sheet| sheet.rows.get_mut(&row)?.get_mut(&column))
            && let Cell::Number(number) = *cell
        {
            *cell = Cell::Quantity(number, unit.clone());
        }
    }

    fn fill_from_xls(&mut self, bytes: Vec<u8>) -> Result<(), String> {
        let mut xls = Xls::new(Cursor::new(bytes)).map_err(unreadable)?;
        for (name, range) in xls.worksheets() {
            let merged = xls.merge_cells_by_sheet_name(&name).map_err(unreadable)?;
            self.begin_sheet(name);
            self.merge(merged);
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                self.put(top + row as u32, left + column as u32, Cell::of(value))?;
            }
        }
        Ok(())
    }

    fn fill_from_xlsx(&mut self, bytes: Vec<u8>) -> Result<(), String> {
        check_unpacked_size(&bytes)?;
        let awaits_calculation = awaits_calculation(&bytes);
        let mut xlsx = Xlsx::new(Cursor::new(bytes)).map_err(unreadable)?;
        let mut sheets = xlsx.sheets_metadata().to_vec();
        sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
        let mut units_by_style: Option<Vec<Option<Arc<ShownUnit>>>> = None;
        for name in sheets.into_iter().map(|sheet| sheet.name) {
            // Cell by cell, since one far corner would make a whole range huge.
            let mut reader = xlsx.worksheet_cells_reader(&name).map_err(|error| {
                unreadable(format_args!("the sheet {:?}: {error}", excerpt(&name)))
            })?;
            self.begin_sheet(name.clone());
            while let Some(found) = reader.next_cell_with_formula().map_err(unreadable)? {
                let value = Data::from(found.value);
                // Some programs leave the value out, and others write a zero in its place.
                let is_stand_in = awaits_calculation
                    && Cell::of(&value).is_none_or(|cell| cell == Cell::Number(0.0));
                let cell = match found.formula {
                    Some(formula) if value == Data::Empty || is_stand_in => {
                        Some(Cell::Formula(formula))
                    }
                    _ => Cell::of(&value),
                };
                let (row, column) = found.pos;
                self.put(row, column, cell)?;
            }
            let units = units_by_style.get_or_insert_with(|| {
                let styles = reader.styles().iter();
                let unit =
                    |style: &Style| ShownUnit::of(&style.number_format.as_ref()?.format_code);
                styles.map(|style| unit(style).map(Arc::new)).collect()
            });
            drop(reader);
            if units.iter().any(Option::is_some) {
                // The reader gives a cell with its formula or with its style, so this is a second pass.
                let mut reader = xlsx.worksheet_cells_reader(&name).map_err(unreadable)?;
                while let Some((cell, style)) =
                    reader.next_cell_with_style_id().map_err(unreadable)?
                {
                    if let Some(Some(unit)) = units.get(style) {
                        self.add_unit(cell.get_position(), unit);
                    }
                }
            }
            self.merge(xlsx.merge_cells_by_sheet_name(&name).map_err(unreadable)?);
        }
        Ok(())
    }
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

/// Whether the workbook asks to be calculated when it is opened, as those that scripts write do
/// (ECMA-376, part 1, 18.2.2).
fn awaits_calculation(bytes: &[u8]) -> bool {
    let settings = || {
        let mut archive = zip::ZipArchive::new(Cursor::new(bytes)).ok()?;
        std::io::read_to_string(archive.by_name("xl/workbook.xml").ok()?).ok()
    };
    let flags = [r#"fullCalcOnLoad="1""#, r#"fullCalcOnLoad="true""#];
    settings().is_some_and(|xml| flags.iter().any(|flag| xml.contains(flag)))
}

pub struct Workbook {
    pub sheets: Vec<Sheet>,
}

impl Workbook {
    pub fn read(bytes: Vec<u8>) -> Result<Self, String> {
        let mut filler = Filler::default();
        let fill = || {
            if bytes.starts_with(b"PK") {
                filler.fill_from_xlsx(bytes)
            } else {
                filler.fill_from_xls(bytes)
            }
        };
        // The readers panic on some damaged files.
        catch_unwind(AssertUnwindSafe(fill))
            .unwrap_or_else(|_| Err(unreadable("it is damaged")))?;
        Ok(Self {
            sheets: filler.finish(),
        })
    }

    /// The sheet that has cells, if only one has.
    pub fn only_sheet(&self) -> Option<&Sheet> {
        let mut filled = self.sheets.iter().filter(|sheet| !sheet.rows.is_empty());
        filled.next().filter(|_| filled.next().is_none())
    }

    /// The one of exactly this name, or else the first that differs in letter case or spacing.
    pub fn sheet(&self, name: &str) -> Option<&Sheet> {
        let mut sheets = self.sheets.iter();
        let exact = sheets.clone().find(|sheet| sheet.name == name);
        exact.or_else(|| sheets.find(|sheet| plain(&sheet.name) == plain(name)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn workbook(names: &[&str], fill: impl Fn(&mut rust_xlsxwriter::Worksheet)) -> Workbook {
        let mut book = rust_xlsxwriter::Workbook::new();
        for name in names {
            fill(book.add_worksheet().set_name(*name).unwrap());
        }
        Workbook::read(book.save_to_buffer().unwrap()).unwrap()
    }

    #[test]
    fn a_sheet_is_found_whatever_its_case_and_spacing_and_the_exact_name_first() {
        let book = workbook(&["links ", "Links", " NODES", "Eqpt_", "Roadm"], |_| {});
        let found = |name| book.sheet(name).map(|sheet| sheet.name.as_str());
        assert_eq!(
            ["Links", "Nodes", "Eqpt", "Roadms"].map(found),
            [Some("Links"), Some(" NODES"), None, None]
        );
    }

    #[test]
    fn a_formula_has_its_stored_value_unless_that_only_stands_in() {
        let book = workbook(&["Links"], |sheet| {
            sheet.write_formula(0, 0, "=60*2").unwrap();
            sheet.write_formula(0, 1, "=60*2").unwrap();
            sheet.set_formula_result(0, 1, "120");
        });
        let cells = &book.sheets[0].rows[&0];
        assert_eq!(cells[&0], Cell::Formula("60*2".into()));
        assert_eq!(cells[&1], Cell::Number(120.0));
    }

    #[test]
    fn a_damaged_workbook_is_an_error() {
        for bytes in [&b"PK\x03\x04 and no more"[..], b"\xd0\xcf\x11\xe0"] {
            let error = Workbook::read(bytes.to_vec()).err().unwrap();
            assert!(error.starts_with("is not a workbook"), "{error}");
        }
    }
}
