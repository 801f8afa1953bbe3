//! The backup file: a header line, one line per record, and a line with their checksum.

use serde::{Deserialize, Serialize};

use super::error::Error;
use super::format::{FORMAT_VERSION, check_format};
use super::records::{self, Record};
use super::snapshot::Snapshot;

#[derive(Serialize, Deserialize)]
struct Header {
    #[serde(rename = "lightpath-backup")]
    format: u64,
}

#[derive(Serialize, Deserialize)]
struct Trailer {
    crc32: u32,
}

fn line(value: &impl Serialize) -> String {
    serde_json::to_string(value).unwrap_or_default() + "\n"
}

pub fn write_backup(snapshot: &Snapshot) -> String {
    let mut text = line(&Header {
        format: FORMAT_VERSION,
    });
    text.extend(records::all(snapshot).iter().map(line));
    let trailer = Trailer {
        crc32: crc32fast::hash(text.as_bytes()),
    };
    text + &line(&trailer)
}

fn unusable(why: impl std::fmt::Display) -> Error {
    Error::Invalid(format!("the backup cannot be used: {why}"))
}

pub fn read_backup(text: &str) -> Result<Snapshot, Error> {
    let first = text.lines().next().unwrap_or("");
    let header: Header =
        serde_json::from_str(first).map_err(|_| unusable("it is not a lightpath backup"))?;
    check_format(header.format).map_err(unusable)?;

    let (body, last) = text.split_at(text.trim_end().rfind('\n').map_or(0, |end| end + 1));
    let trailer = serde_json::from_str::<Trailer>(last);
    if !trailer.is_ok_and(|trailer| trailer.crc32 == crc32fast::hash(body.as_bytes())) {
        return Err(unusable("it is cut short, or has been altered"));
    }
    let mut all: Vec<Record> = Vec::new();
    for line in body.lines().skip(1) {
        all.push(serde_json::from_str(line).map_err(unusable)?);
    }
    records::apply(&Snapshot::default(), &all).map_err(unusable)
}
