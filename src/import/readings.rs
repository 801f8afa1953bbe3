//! A CSV file of receivers' readings, of spans' losses, or of both.
//!
//! A value that is missing or not finite is passed on, for the server to count. Anything else that
//! cannot be read refuses the file.

use std::collections::BTreeMap;

use jiff::fmt::temporal::Pieces;
use jiff::tz::Offset;

use super::encoding::{CodePage, decode};
use super::numbers::parse_number;
use super::sheets::{Cells, Sheet, sheet_of_csv};
use crate::hints::{did_you_mean, excerpt};
use crate::network::Direction;

/// What exporters put where they have no value.
const NO_VALUES: [&str; 10] = [
    "", "-", "nan", "nil", "null", "none", "n/a", "#n/a", "na", "--",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Column {
    Tunnel,
    Path,
    Direction,
    Gsnr,
    Ber,
    Network,
    Link,
    Element,
    Loss,
    Time,
}

const TITLES: [(&str, Column); 12] = [
    ("tunnel", Column::Tunnel),
    ("path", Column::Path),
    ("direction", Column::Direction),
    ("gsnr_db", Column::Gsnr),
    ("pre_fec_ber", Column::Ber),
    ("network_id", Column::Network),
    ("link", Column::Link),
    ("link_id", Column::Link),
    ("element", Column::Element),
    ("loss_db", Column::Loss),
    ("time", Column::Time),
    ("timestamp", Column::Time),
];

#[derive(Clone, Debug, PartialEq)]
pub enum Measurement {
    Gsnr {
        tunnel: String,
        direction: Direction,
        db: f64,
    },
    Ber {
        tunnel: String,
        direction: Direction,
        ber: f64,
    },
    /// An empty name is one that is not given.
    Loss {
        network: String,
        link: String,
        element: String,
        db: f64,
    },
}

#[derive(Clone, Debug, PartialEq)]
pub struct ReadingRow {
    /// From 1.
    pub line: u32,
    pub measurement: Measurement,
    /// The tunnel's path that a receiver's reading is of. It is empty if it is not given.
    pub path: String,
    /// In nanoseconds since 1970.
    pub time: Option<i64>,
}

#[derive(Default)]
pub struct ReadingsFile {
    pub rows: Vec<ReadingRow>,
    pub warnings: Vec<String>,
}

/// Apart from letter case and punctuation, so that `GSNR (dB)` is `gsnr_db`.
fn letters(title: &str) -> String {
    let kept = title.chars().filter(|own| own.is_alphanumeric());
    kept.flat_map(char::to_lowercase).collect()
}

fn column_titled(title: &str) -> Option<Column> {
    let mut known = TITLES.iter();
    let found = known.find(|(own, _)| letters(own) == letters(title));
    found.map(|(_, column)| *column)
}

struct Header(BTreeMap<Column, u32>);

impl Header {
    /// `None` for a row that is not the header, such as a title above it.
    fn of(cells: &Cells) -> Option<Result<Self, String>> {
        let known = cells
            .iter()
            .filter_map(|(at, cell)| Some((column_titled(cell.as_text()?)?, *at, cell)));
        let is_subject = |column| matches!(column, Column::Tunnel | Column::Link);
        known.clone().find(|(column, ..)| is_subject(*column))?;

        let mut places = BTreeMap::new();
        for (column, at, title) in known {
            if places.insert(column, at).is_some() {
                return Some(Err(format!("the column {title} is there twice")));
            }
        }
        Some(Self(places).checked())
    }

    fn has(&self, column: Column) -> bool {
        self.0.contains_key(&column)
    }

    fn checked(self) -> Result<Self, String> {
        let has_level = self.has(Column::Gsnr) || self.has(Column::Ber);
        if self.has(Column::Link) && self.has(Column::Loss) && !has_level {
            return Ok(self);
        }
        let lacking = match self.has(Column::Tunnel) {
            true if !has_level => "gsnr_db or pre_fec_ber",
            true if !self.has(Column::Direction) => "direction",
            true => return Ok(self),
            false if has_level => "tunnel",
            false => "loss_db",
        };
        Err(format!("the header has no column {lacking}"))
    }
}

struct Row<'a> {
    header: &'a Header,
    cells: &'a Cells,
    decimal_mark: Option<char>,
}

impl Row<'_> {
    fn text(&self, column: Column) -> &str {
        let cell = self.header.0.get(&column).and_then(|at| self.cells.get(at));
        cell.and_then(|cell| cell.as_text()).unwrap_or_default()
    }

    /// No reading reaches a thousand, so `17,125` has a decimal comma.
    fn number(&self, column: Column) -> Result<f64, String> {
        let text = self.text(column);
        if NO_VALUES.iter().any(|own| text.eq_ignore_ascii_case(own)) {
            return Ok(f64::NAN);
        }
        let with_point = text.replacen(',', ".", 1).parse();
        with_point.or_else(|_| parse_number(text, self.decimal_mark))
    }

    fn measurement(&self) -> Result<Measurement, String> {
        let tunnel = self.text(Column::Tunnel).to_owned();
        let is_given = |column| !self.text(column).is_empty();
        let is_of_span =
            is_given(Column::Loss) || (tunnel.is_empty() && self.header.has(Column::Loss));
        if is_of_span {
            if is_given(Column::Gsnr) || is_given(Column::Ber) {
                return Err("it has a loss and a reading; give each a row".into());
            }
            if !is_given(Column::Link) {
                return Err("it names no link".into());
            }
            return Ok(Measurement::Loss {
                network: self.text(Column::Network).into(),
                link: self.text(Column::Link).into(),
                element: self.text(Column::Element).into(),
                db: self.number(Column::Loss)?,
            });
        }

        if tunnel.is_empty() {
            return Err("it names no tunnel".into());
        }
        let direction = direction_of(self.text(Column::Direction))?;
        match (is_given(Column::Gsnr), is_given(Column::Ber)) {
            (true, true) => Err("it has both gsnr_db and pre_fec_ber; give one".into()),
            (false, true) => Ok(Measurement::Ber {
                tunnel,
                direction,
                ber: self.number(Column::Ber)?,
            }),
            (_, false) => Ok(Measurement::Gsnr {
                tunnel,
                direction,
                db: self.number(Column::Gsnr)?,
            }),
        }
    }
}

fn direction_of(text: &str) -> Result<Direction, String> {
    match text.to_lowercase().as_str() {
        "forward" => Ok(Direction::Forward),
        "reverse" => Ok(Direction::Reverse),
        other => {
            let hint = did_you_mean(other, ["forward", "reverse"]);
            Err(format!(
                "the direction {:?} is not forward or reverse{hint}",
                excerpt(text)
            ))
        }
    }
}

/// The nanoseconds since 1970 of a date with a time. Sets `lacks_zone` if it has no offset.
fn nanoseconds_of(text: &str, lacks_zone: &mut bool) -> Option<i128> {
    let pieces = Pieces::parse(text).ok()?;
    let offset = pieces.to_numeric_offset();
    *lacks_zone |= offset.is_none();
    let civil = pieces.date().to_datetime(pieces.time()?);
    Some(
        offset
            .unwrap_or(Offset::UTC)
            .to_timestamp(civil)
            .ok()?
            .as_nanosecond(),
    )
}

/// Sets `lacks_zone` for a time that has no offset, which is read as UTC.
fn time_of(text: &str, lacks_zone: &mut bool) -> Result<Option<i64>, String> {
    if text.is_empty() {
        return Ok(None);
    }
    // A count of milliseconds would lie far beyond this.
    const SECONDS_TO_YEAR_5000: f64 = 9.6e10;
    let nanoseconds = match text.replacen(',', ".", 1).parse::<f64>() {
        Ok(seconds) => (seconds.abs() < SECONDS_TO_YEAR_5000).then_some((seconds * 1e9) as i128),
        Err(_) => nanoseconds_of(text, lacks_zone),
    };
    let nanoseconds = nanoseconds.ok_or_else(|| {
        format!(
            "the time {:?} is neither like 2026-03-01T14:30:00Z nor seconds since 1970",
            excerpt(text)
        )
    })?;
    Ok(Some(
        nanoseconds.clamp(i64::MIN.into(), i64::MAX.into()) as i64
    ))
}

fn read_sheet(sheet: &Sheet) -> Result<ReadingsFile, String> {
    let mut rows = sheet.rows.iter();
    let found = rows.find_map(|(number, cells)| Some((number, cells, Header::of(cells)?)));
    let Some((header_number, titles, header)) = found else {
        return Err(
            "it has no header with the columns tunnel, direction and gsnr_db or \
                    pre_fec_ber, or with link, element and loss_db"
                .into(),
        );
    };
    let header = header?;
    let width = sheet.widths.get(header_number).copied().unwrap_or(u32::MAX);

    let mut file = ReadingsFile::default();
    let mut lacks_zone = false;
    let decimal_mark = sheet.decimal_mark(&Vec::from_iter(header.0.values().copied()));
    // Exports that have been joined repeat their header.
    for (number, cells) in rows.filter(|(_, cells)| *cells != titles) {
        let line = number + 1;
        let at_line = |why: String| format!("line {line}: {why}");
        if cells.keys().any(|at| *at >= width) {
            let why = "it has more fields than the header; is a decimal comma not quoted?";
            return Err(at_line(why.into()));
        }
        let row = Row {
            header: &header,
            cells,
            decimal_mark,
        };
        file.rows.push(ReadingRow {
            line,
            measurement: row.measurement().map_err(at_line)?,
            path: row.text(Column::Path).into(),
            time: time_of(row.text(Column::Time), &mut lacks_zone).map_err(at_line)?,
        });
    }

    if lacks_zone {
        file.warnings
            .push("times without an offset are read as UTC".into());
    }
    let unknown = titles.values().map(ToString::to_string);
    for title in unknown.filter(|title| column_titled(title).is_none()) {
        let hint = did_you_mean(&title, TITLES.map(|(own, _)| own));
        file.warnings.push(format!(
            "the column {:?} is not read{hint}",
            excerpt(&title)
        ));
    }
    Ok(file)
}

impl ReadingsFile {
    pub fn read(bytes: Vec<u8>, encoding: Option<CodePage>) -> Result<Self, String> {
        read_sheet(&sheet_of_csv("", &decode(&bytes, encoding)?)?)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn rows(text: &str) -> Result<Vec<ReadingRow>, String> {
        ReadingsFile::read(text.into(), None).map(|file| file.rows)
    }

    #[test]
    fn a_file_is_read_as_spreadsheets_save_it() {
        let expected = Measurement::Gsnr {
            tunnel: "t".into(),
            direction: Direction::Reverse,
            db: 17.125,
        };
        for text in [
            "tunnel,direction,gsnr_db\nt,reverse,17.125\n",
            "\u{feff}Export of May\r\n\r\nGSNR (dB);Tunnel;Direction\r\n17,125; t ;Reverse\r\n",
            "tunnel\tdirection\tpre_fec_ber\tgsnr_db\tnote\nt\treverse\t\t1.7125e1\tx",
        ] {
            assert_eq!(rows(text).unwrap()[0].measurement, expected, "{text}");
        }
    }

    #[test]
    fn one_instant_is_read_in_each_of_its_spellings() {
        for text in [
            "2026-03-01T14:30:00Z",
            "2026-03-01 15:30:00+01:00",
            "2026-03-01 14:30",
            "1772375400",
            "1772375400.000",
        ] {
            let seconds = time_of(text, &mut false).unwrap().unwrap() as f64 / 1e9;
            assert_eq!(seconds.round(), 1_772_375_400.0, "{text}");
        }
    }

    #[test]
    fn what_cannot_be_read_is_refused_by_its_line() {
        for (row, cause) in [
            ("t,forward,good,", "\"good\""),
            ("t,forwards,17,", "did you mean"),
            (",forward,17,", "names no tunnel"),
            ("t,forward,17,01/02/2026", "01/02/2026"),
            ("t,forward,17,1772375400000", "seconds since 1970"),
            ("t,forward,17,5,1772375400", "more fields"),
        ] {
            let error = rows(&format!("tunnel,direction,gsnr_db,time\n\n{row}")).unwrap_err();
            assert!(
                error.starts_with("line 3") && error.contains(cause),
                "{error}"
            );
        }
        assert!(
            rows("tunnel,gsnr_db\nt,17")
                .unwrap_err()
                .contains("no column direction")
        );
    }
}
