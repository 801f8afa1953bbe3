//! CSV text as a sheet.

use std::collections::BTreeMap;

use super::workbook::{Cell, Filler, Sheet};

/// The later ones are rarer in text, and so win a tie.
const SEPARATORS: [u8; 4] = [b'|', b',', b';', b'\t'];
/// A last line, which only a quote that is never closed takes into a cell. No text file has it.
const END: &str = "\0";
/// So many rows show the separator.
const SAMPLE_ROWS: usize = 50;

fn reader(text: &str, separator: u8) -> csv::Reader<&[u8]> {
    csv::ReaderBuilder::new()
        .has_headers(false)
        .flexible(true)
        .delimiter(separator)
        .from_reader(text.as_bytes())
}

/// The one that cuts the most rows into the same, and the largest, number of fields.
fn separator_of(text: &str) -> u8 {
    let regularity = |separator: &u8| {
        let mut rows_by_width: BTreeMap<usize, usize> = BTreeMap::new();
        let records = reader(text, *separator).into_byte_records();
        for record in records.flatten().take(SAMPLE_ROWS) {
            *rows_by_width.entry(record.len()).or_default() += 1;
        }
        let cuts = |(width, rows): (usize, usize)| width.saturating_sub(1) * rows;
        rows_by_width.into_iter().map(cuts).max()
    };
    let best = SEPARATORS.into_iter().max_by_key(regularity);
    best.unwrap_or(b',')
}

/// The reader takes a quote that is left open for the start of one long cell, and the rows in that
/// cell would be lost in silence. A cell may have several lines, but none that is cut up like a row.
fn has_swallowed_rows(record: &csv::StringRecord, separator: char, width: usize) -> bool {
    record.iter().enumerate().any(|(column, cell)| {
        let cuts_of_a_row = column.max(2).min(width.saturating_sub(1)).max(1);
        let is_row = |line: &str| line == END || line.matches(separator).count() >= cuts_of_a_row;
        cell.lines().skip(1).any(is_row)
    })
}

/// A record's position is before the empty lines that the reader skips.
fn row_number(text: &str, position: &csv::Position) -> u32 {
    let rest = text.as_bytes()[position.byte() as usize..].iter();
    let skipped = rest.take_while(|byte| **byte == b'\n').count();
    position.line() as u32 - 1 + skipped as u32
}

pub fn sheet_of_csv(name: &str, text: &str) -> Result<Sheet, String> {
    let text = text.replace("\r\n", "\n").replace('\r', "\n") + "\n" + END;
    let separator = separator_of(&text);

    let mut filler = Filler::default();
    filler.begin_sheet(name.into());
    let mut widths = BTreeMap::new();
    let mut width = 0;
    for record in reader(&text, separator).into_records() {
        let record = record.map_err(|error| error.to_string())?;
        let row = record.position().map_or(0, |at| row_number(&text, at));
        width = record.len().max(width);
        if has_swallowed_rows(&record, separator.into(), width) {
            return Err(format!(
                "the quote that opens in row {} is not closed there, and takes lines that look \
                 like rows into its cell; close it, or put the cell on one line",
                row + 1
            ));
        } else if &record[0] == END {
            break;
        }
        widths.insert(row, record.len() as u32);
        for (column, field) in (0..).zip(&record) {
            filler.put(row, column, Cell::of_text(field))?;
        }
    }
    let mut sheet = filler.finish().pop().unwrap_or_default();
    sheet.is_parted_by_semicolons = separator == b';';
    sheet.widths = widths;
    Ok(sheet)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cell_keeps_its_row_whatever_the_separator_and_the_line_ends() {
        for text in [
            "a,b\n\n1,2\n",
            "a;b\r\n\r\n1;2\r\n",
            "a\tb\r\r1\t2",
            "Links, costs, and risks\na;b\n1;2\n3;4,5",
        ] {
            let rows = sheet_of_csv("Service", text).unwrap().rows;
            assert_eq!(rows[&2][&1], Cell::Text("2".into()), "{text:?}");
        }
    }

    #[test]
    fn a_quote_that_swallows_rows_is_an_error_with_its_row() {
        for rows in [
            "a,1,\"urgent\nb,2,\nc,3,",
            "a,1,\"urgent\nb,2,\"later\"\n",
            "a,1,\"urgent\nb,2,19\"\n",
            "a,1,\"",
        ] {
            let error = sheet_of_csv("Service", &format!("id,km,remark\n{rows}")).err();
            assert!(
                error.unwrap().contains("quote that opens in row 2"),
                "{rows}"
            );
        }
    }

    #[test]
    fn quotes_and_line_breaks_within_a_cell_are_text() {
        let text = "id,km,remark\na,1,\"say \"\"no\"\",\nthen go\"\nb,2,19\" rack\n";
        let rows = sheet_of_csv("Service", text).unwrap().rows;
        assert_eq!(rows[&1][&2].to_string(), "say \"no\",\nthen go");
        assert_eq!(rows[&3][&2].to_string(), "19\" rack");
    }
}
