//! The backup file: a header line, one line per record, and a line with their checksum.

use serde::{Deserialize, Serialize};

use super::error::Error;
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
        format: super::FORMAT_VERSION,
    });
    text.extend(records::all(snapshot).iter().map(line));
    let trailer = Trailer {
        crc32: crc32fast::hash(text.as_bytes()),
    };
    text + &line(&trailer)
}

pub fn read_backup(text: &str) -> Result<Snapshot, Error> {
    let refuse =
        |why: &dyn std::fmt::Display| Error::Invalid(format!("the backup cannot be used: {why}"));
    let header: Header = serde_json::from_str(text.lines().next().unwrap_or(""))
        .map_err(|_| refuse(&"it is not a lightpath backup"))?;
    Error::check_format(header.format).map_err(|error| refuse(&error))?;
    let (body, last) = text.split_at(text.trim_end().rfind('\n').map_or(0, |end| end + 1));
    if !serde_json::from_str::<Trailer>(last)
        .is_ok_and(|trailer| trailer.crc32 == crc32fast::hash(body.as_bytes()))
    {
        return Err(refuse(&"it is cut short, or has been altered"));
    }
    let all = body
        .lines()
        .skip(1)
        .map(serde_json::from_str)
        .collect::<Result<Vec<Record>, _>>()
        .map_err(|error| refuse(&error))?;
    records::apply(&Snapshot::default(), &all).map_err(|error| refuse(&error))
}
