//! When to try the file again after a write has failed.
//!
//! redb survives a failed write only by being opened again, which reads the whole file. That is too
//! dear to do for each Set that a full disk refuses.

use std::fs;
use std::io::Write;
use std::path::Path;
use std::time::{Duration, Instant};

use crate::store::error::Error;
use crate::store::permissions::private_file;

pub const PROBE: &str = "probe";
const PROBE_BYTES: usize = 64 << 10;
/// The file rests this many times as long as it takes to open.
const REST_PER_OPENING: u32 = 20;

pub struct Setback {
    pub error: Error,
    lacked_room: bool,
    rests_until: Instant,
}

/// The last time that the file was opened.
#[derive(Clone, Copy)]
pub struct Opening {
    pub took: Duration,
    /// When it ended, if it followed a failed write.
    pub after_failure: Option<Instant>,
}

fn has_room(folder: &Path) -> bool {
    let probe = folder.join(PROBE);
    let opened = private_file().truncate(true).open(&probe);
    let written = opened.and_then(|mut file| {
        file.write_all(&vec![1; PROBE_BYTES])?;
        file.sync_data()
    });
    let _ = fs::remove_file(probe);
    written.is_ok()
}

impl Setback {
    pub fn new(error: Error, folder: &Path, last: Opening) -> Self {
        let lacked_room = !has_room(folder);
        let rest = last.took * REST_PER_OPENING;
        let now = Instant::now();
        let rests_until = match last.after_failure {
            _ if lacked_room => now + rest,
            Some(ended) => ended + rest,
            None => now,
        };
        Self {
            error,
            lacked_room,
            rests_until,
        }
    }

    /// Room that has been made ends the rest at once.
    pub fn is_worth_a_try(&self, folder: &Path) -> bool {
        Instant::now() >= self.rests_until || (self.lacked_room && has_room(folder))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn setback(folder: &Path, after_failure: Option<Instant>) -> Setback {
        let last = Opening {
            took: Duration::from_secs(60),
            after_failure,
        };
        Setback::new(Error::Storage(String::new()), folder, last)
    }

    #[test]
    fn a_folder_without_room_is_left_alone_until_it_has_some() {
        let parent = tempfile::tempdir().unwrap();
        let folder = parent.path().join("not made yet");
        let setback = setback(&folder, None);
        assert!(!setback.is_worth_a_try(&folder));
        fs::create_dir(&folder).unwrap();
        assert!(setback.is_worth_a_try(&folder));
    }

    #[test]
    fn any_other_failure_gets_one_try_and_then_a_rest() {
        let folder = tempfile::tempdir().unwrap();
        let folder = folder.path();
        assert!(setback(folder, None).is_worth_a_try(folder));
        assert!(!setback(folder, Some(Instant::now())).is_worth_a_try(folder));
    }
}
