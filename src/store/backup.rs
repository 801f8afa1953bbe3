//! The backup file: a header line, one line per record, and a line with their checksum.

use std::convert::Infallible;

use serde::{Deserialize, Serialize};

use super::error::Error;
use super::format::{FORMAT_VERSION, check_format};
use super::records::{self, Record};
use super::snapshot::Snapshot;
use crate::tree;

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

/// Hands the file to `write` a line at a time, so that it need not be held whole.
pub fn stream_backup<E>(
    snapshot: &Snapshot,
    mut write: impl FnMut(&str) -> Result<(), E>,
) -> Result<(), E> {
    let header = line(&Header {
        format: FORMAT_VERSION,
    });
    let records = records::each_between(&Snapshot::default(), snapshot);
    let mut checksum = crc32fast::Hasher::new();
    for line in std::iter::once(header).chain(records.map(|record| line(&record))) {
        checksum.update(line.as_bytes());
        write(&line)?;
    }
    write(&line(&Trailer {
        crc32: checksum.finalize(),
    }))
}

pub fn write_backup(snapshot: &Snapshot) -> String {
    let mut text = String::new();
    let Ok(()) = stream_backup::<Infallible>(snapshot, |line| {
        text.push_str(line);
        Ok(())
    });
    text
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
    let snapshot = records::apply(&Snapshot::default(), &all);
    // Want of memory shows as a record that cannot be read.
    tree::check_memory()?;
    snapshot.map_err(unusable)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::store::fixtures::{one_link, tunnel, update};

    fn backup() -> String {
        write_backup(&update(&one_link(), &tunnel("t")).unwrap())
    }

    #[test]
    fn a_backup_reads_back_as_the_store_that_it_was_made_of() {
        let text = backup();
        assert!(text.starts_with("{\"lightpath-backup\":4}\n"));
        let restored = read_backup(&text).unwrap();
        assert!(restored.state.tunnels["t"].status.is_in_service());
        assert_eq!(write_backup(&restored), text);
    }

    #[test]
    fn a_newer_format_is_refused_as_that_and_not_as_damage() {
        let newer = backup().replacen(":4}", ":5}", 1);
        let error = read_backup(&newer).err().unwrap();
        assert!(error.to_string().contains("format version 5"), "{error}");
    }

    proptest! {
        #![proptest_config(crate::laws::config())]

        #[test]
        fn a_backup_that_is_cut_or_has_a_flipped_bit_is_refused(
            place: prop::sample::Index,
            bit in 0..7u8,
        ) {
            let text = backup();
            // The last line break carries nothing.
            let at = place.index(text.trim_end().len());
            prop_assert!(read_backup(&text[..at]).is_err());

            let mut bytes = text.into_bytes();
            bytes[at] ^= 1u8 << bit;
            prop_assert!(read_backup(&String::from_utf8(bytes).unwrap()).is_err());
        }
    }
}
