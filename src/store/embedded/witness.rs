//! A small file beside the store, with the last version that was acknowledged.
//!
//! redb cannot tell a last commit that is damaged from one that a crash has cut short, and goes
//! back to the one before in both cases. The witness can. It is written after the commit is
//! durable, so it is never ahead of a sound store. It costs no disk sync, so a loss of power may
//! leave it behind.

use std::fs;
use std::io::{self, Seek, Write};
use std::path::Path;

use crate::store::permissions::private_file;

pub const NAME: &str = "acknowledged";

pub struct Witness(fs::File);

/// All lines have one length, so that each overwrites the last and needs no new room on the disk.
fn line(version: u64) -> String {
    let checksum = crc32fast::hash(&version.to_be_bytes());
    format!("{version:020} {checksum:08x}\n")
}

fn parse(bytes: &[u8]) -> Option<u64> {
    let text = str::from_utf8(bytes).ok()?;
    let version = text.split_once(' ')?.0.parse().ok()?;
    (text == line(version)).then_some(version)
}

/// Zero if there is no witness, or if it is damaged itself.
pub fn read(folder: &Path) -> u64 {
    let path = folder.join(NAME);
    let Ok(bytes) = fs::read(&path) else {
        return 0;
    };
    parse(&bytes).unwrap_or_else(|| {
        tracing::warn!(file = ?path, "this file is damaged, so the store is not checked against it");
        0
    })
}

impl Witness {
    pub fn start(folder: &Path, version: u64) -> io::Result<Self> {
        let mut witness = Self(private_file().open(folder.join(NAME))?);
        witness.write(version)?;
        witness.0.set_len(line(version).len() as u64)?;
        witness.0.sync_all()?;
        Ok(witness)
    }

    pub fn write(&mut self, version: u64) -> io::Result<()> {
        self.0.rewind()?;
        self.0.write_all(line(version).as_bytes())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_flipped_bit_makes_another_version() {
        let sound = line(4711).into_bytes();
        assert_eq!(parse(&sound), Some(4711));
        for bit in 0..8 * sound.len() {
            let mut flipped = sound.clone();
            flipped[bit / 8] ^= 1 << (bit % 8);
            assert_eq!(parse(&flipped), None);
        }
    }
}
