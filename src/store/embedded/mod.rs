//! The default backend: a folder with one redb file. It opens whole, or says why it does not.

mod file;
mod setback;
mod witness;

use std::fs;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use self::file::File;
use self::setback::{Opening, Setback};
use self::witness::Witness;
use super::backend::Backend;
use super::error::Error;
use super::permissions::{create_private_folder, private_file, restrict_to_owner};
use super::records::{self, Record};
use super::snapshot::Snapshot;

/// A file is compacted when it is this many times the size of its records, and more than the least.
const MAX_FILE_PER_RECORDS: u64 = 6;
const MIN_BYTES_TO_COMPACT: u64 = 2 << 20;

const LOCK: &str = "lock";
/// Every file that a store may leave in its folder.
const FILES: [&str; 5] = [
    Embedded::FILE,
    file::DRAFT,
    witness::NAME,
    setback::PROBE,
    LOCK,
];

pub struct Embedded {
    folder: PathBuf,
    /// `None` after a failed write.
    file: Option<File>,
    setback: Option<Setback>,
    opening: Opening,
    witness: Option<Witness>,
    /// Keeps other processes out, also while the file is closed.
    _lock: fs::File,
}

fn lock(folder: &Path) -> Result<fs::File, Error> {
    let name = folder.display();
    let failed = |error| Error::Storage(format!("cannot use the folder {name}: {error}"));
    create_private_folder(folder).map_err(failed)?;
    // Older releases left the modes to the umask, and Kubernetes widens them at each mount.
    restrict_to_owner(folder, &FILES);
    let lock = private_file().open(folder.join(LOCK)).map_err(failed)?;
    lock.try_lock().map_err(|error| match error {
        fs::TryLockError::WouldBlock => {
            Error::Storage(format!("another lightpath process is using {name}"))
        }
        fs::TryLockError::Error(error) => failed(error),
    })?;
    Ok(lock)
}

impl Embedded {
    pub const FILE: &str = "lightpath.redb";

    /// Takes the folder for this process, and returns all its records. It makes an empty store in a
    /// folder that has never had one.
    pub fn open(folder: &Path) -> Result<(Self, Vec<Record>), Error> {
        let mut this = Self {
            _lock: lock(folder)?,
            folder: folder.into(),
            file: None,
            setback: None,
            opening: Opening {
                took: Duration::ZERO,
                after_failure: None,
            },
            witness: None,
        };
        let records = this.load().map_err(|error| this.cannot("open", error))?;
        Ok((this, records))
    }

    fn path(&self) -> PathBuf {
        self.folder.join(Self::FILE)
    }

    fn cannot(&self, verb: &str, error: Error) -> Error {
        Error::Storage(format!("cannot {verb} {}: {error}", self.path().display()))
    }

    fn load(&mut self) -> Result<Vec<Record>, Error> {
        let path = self.path();
        let acknowledged = witness::read(&self.folder);
        if path.try_exists().is_ok_and(|exists| !exists) {
            self.check_nothing_is_lost(0, acknowledged)?;
            File::create(&path).map_err(|error| Error::Storage(error.to_string()))?;
        }

        let start = Instant::now();
        let file = File::open(&path)?;
        self.opening.took = start.elapsed();
        let records = file.read_all()?;
        self.check_nothing_is_lost(records::version_in(&records)?, acknowledged)?;
        if file.has_fallen_back {
            tracing::warn!("the last write to the store is not whole, and is left out");
        }
        self.file = Some(file);
        Ok(records)
    }

    fn check_nothing_is_lost(&self, found: u64, acknowledged: u64) -> Result<(), Error> {
        if found >= acknowledged {
            return Ok(());
        }
        let lack = format!("it ends at version {found}, and {acknowledged} was acknowledged");
        Err(Error::Storage(format!(
            "{}, or delete {} to go on without what is lost",
            Error::damaged(lack),
            self.folder.join(witness::NAME).display()
        )))
    }

    /// For a store that is to be written to. `records` are those that it was opened with.
    pub fn prepare_to_write(&mut self, records: &[Record]) -> Result<(), Error> {
        self.testify(records::version_in(records)?);

        let size = |(key, value): &Record| key.len() + value.as_ref().map_or(0, String::len);
        let needed = records.iter().map(size).sum::<usize>() as u64;
        let taken = self.path().metadata().map_or(0, |metadata| metadata.len());
        if taken > MIN_BYTES_TO_COMPACT.max(needed * MAX_FILE_PER_RECORDS)
            && let Some(Err(error)) = self.file.as_mut().map(File::compact)
        {
            tracing::warn!(%error, "the store could not be compacted");
        }
        Ok(())
    }

    /// The commit stands even if this fails.
    fn testify(&mut self, version: u64) {
        let written = match self.witness.take() {
            Some(mut witness) => witness.write(version).map(|()| witness),
            None => Witness::start(&self.folder, version),
        };
        match written {
            Ok(witness) => self.witness = Some(witness),
            Err(error) => tracing::warn!(%error, "cannot write the file {:?}", witness::NAME),
        }
    }

    /// Closes the file, and returns what to tell the client.
    fn set_back(&mut self, cause: Error) -> Error {
        self.file = None;
        let error = self.cannot("write to", cause);
        self.setback = Some(Setback::new(error.clone(), &self.folder, self.opening));
        error
    }

    /// Returns all the records if they are not those of `latest`.
    fn reopen(&mut self, latest: &Snapshot) -> Result<Option<Vec<Record>>, Error> {
        let start = Instant::now();
        let file = File::open(&self.path());
        self.opening = Opening {
            took: start.elapsed(),
            after_failure: Some(Instant::now()),
        };
        let file = file?;

        let version = records::version_in(&[file.read(records::META)?])?;
        self.check_nothing_is_lost(version, latest.meta.version)?;
        let has_taken_effect = version > latest.meta.version;
        let records = has_taken_effect.then(|| file.read_all()).transpose()?;
        self.file = Some(file);
        Ok(records)
    }
}

impl Backend for Embedded {
    fn write(&mut self, records: &[Record], result: &Snapshot) -> Result<(), Error> {
        let Some(file) = &mut self.file else {
            return Err(Error::Storage("the store is closed".into()));
        };
        file.write(records).map_err(|cause| self.set_back(cause))?;
        self.testify(result.meta.version);
        Ok(())
    }

    fn recover(&mut self, latest: &Snapshot) -> Result<Option<Vec<Record>>, Error> {
        if self.file.is_some() {
            return Ok(None);
        }
        if let Some(setback) = &self.setback
            && !setback.is_worth_a_try(&self.folder)
        {
            return Err(setback.error.clone());
        }
        self.reopen(latest).map_err(|cause| self.set_back(cause))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::store::fixtures::{one_link, tunnel, update};

    fn record(key: &str, value: Option<&str>) -> Record {
        (key.into(), value.map(Into::into))
    }

    #[test]
    fn what_is_written_and_deleted_is_so_after_reopening() {
        let folder = tempfile::tempdir().unwrap();
        let (mut store, _) = Embedded::open(folder.path()).unwrap();
        let unused = Snapshot::default();
        let both = [record("a", Some("1")), record("b", Some("2"))];
        store.write(&both, &unused).unwrap();
        store.write(&[record("a", None)], &unused).unwrap();
        assert!(Embedded::open(folder.path()).is_err());

        drop(store);
        let (_, records) = Embedded::open(folder.path()).unwrap();
        assert_eq!(records, [record("b", Some("2"))]);
    }

    #[test]
    fn after_a_failed_write_the_records_are_read_only_if_it_has_taken_effect() {
        let folder = tempfile::tempdir().unwrap();
        let (mut store, _) = Embedded::open(folder.path()).unwrap();
        let old = one_link();
        let new = update(&old, &tunnel("t")).unwrap();
        store.write(&records::all(&old), &old).unwrap();
        assert_eq!(store.recover(&old), Ok(None));
        store.file = None;
        assert_eq!(store.recover(&old), Ok(None));

        store.write(&records::between(&old, &new), &new).unwrap();
        store.file = None;
        let read = store.recover(&old).unwrap().unwrap();
        assert_eq!(read.len(), records::all(&new).len());
    }
}
