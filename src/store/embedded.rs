//! The default backend: one redb file. Each value carries a checksum of itself and its key.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use redb::{Database, ReadableDatabase, ReadableTable, ReadableTableMetadata, TableDefinition};

use super::backend::Backend;
use super::error::Error;
use super::format::{FORMAT_VERSION, check_format};
use super::records::Record;
use super::snapshot::Snapshot;
use crate::hints::excerpt;

const FORMAT: TableDefinition<'_, &str, u64> = TableDefinition::new("format");
/// Each value comes after its checksum.
const RECORDS: TableDefinition<'_, &str, (u32, &str)> = TableDefinition::new("records");
/// The records are all in memory anyway, so the cache serves only the pages that commits rewrite.
const CACHE_BYTES: usize = 16 << 20;

pub struct Embedded {
    file: PathBuf,
    /// `None` after a failed write, which redb survives only by being opened again.
    database: Option<Database>,
    /// Whether the file is known to be marked with the present format, as the first write makes it.
    is_marked: bool,
    /// Keeps other processes out, also while the database is closed.
    _lock: fs::File,
}

fn checksum(key: &str, value: &str) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(key.as_bytes());
    hasher.update(value.as_bytes());
    hasher.finalize()
}

/// Tells a disk that fails from a file that is damaged.
fn unreadable(error: impl Into<redb::Error>) -> Error {
    use std::io::ErrorKind::{InvalidData, UnexpectedEof};
    match error.into() {
        redb::Error::Io(error) if !matches!(error.kind(), InvalidData | UnexpectedEof) => {
            Error::Storage(error.to_string())
        }
        other => Error::damaged(other),
    }
}

fn read_all(database: &Database) -> Result<Vec<Record>, Error> {
    let transaction = database.begin_read().map_err(unreadable)?;
    let format = transaction.open_table(FORMAT).map_err(unreadable)?;
    let version = format.get("version").map_err(unreadable)?;
    check_format(version.map_or(0, |version| version.value()))?;

    let table = transaction.open_table(RECORDS).map_err(unreadable)?;
    let mut records = Vec::new();
    for row in table.iter().map_err(unreadable)? {
        let (key, value) = row.map_err(unreadable)?;
        let key = key.value();
        let (sum, value) = value.value();
        if sum != checksum(key, value) {
            let key = excerpt(key);
            return Err(Error::damaged(format!("record {key} fails its checksum")));
        }
        records.push((key.to_owned(), Some(value.to_owned())));
    }
    if table.len().map_err(unreadable)? != records.len() as u64 {
        return Err(Error::damaged("records are missing"));
    }
    Ok(records)
}

impl Embedded {
    pub const FILE: &str = "lightpath.redb";

    /// Takes the folder for this process, and makes an empty store in it if it has none.
    pub fn lock(folder: &Path) -> Result<Self, Error> {
        let failed = |error: std::io::Error| {
            Error::Storage(format!(
                "cannot use the folder {}: {error}",
                folder.display()
            ))
        };
        fs::create_dir_all(folder).map_err(failed)?;
        let lock = fs::OpenOptions::new()
            .create(true)
            .append(true)
            .open(folder.join("lock"))
            .map_err(failed)?;
        lock.try_lock().map_err(|error| match error {
            fs::TryLockError::WouldBlock => Error::Storage(format!(
                "another lightpath process is using {}",
                folder.display()
            )),
            fs::TryLockError::Error(error) => failed(error),
        })?;
        let this = Self {
            file: folder.join(Self::FILE),
            database: None,
            is_marked: false,
            _lock: lock,
        };
        if !this.file.try_exists().map_err(failed)? {
            this.create(folder).map_err(|error| {
                Error::Storage(format!("cannot create {}: {error}", this.file.display()))
            })?;
        }
        Ok(this)
    }

    /// Under another name first, so that a file by the real name is never half made.
    fn create(&self, folder: &Path) -> Result<(), redb::Error> {
        let draft = self.file.with_extension("new");
        fs::File::create(&draft)?;
        let database = Database::create(&draft)?;
        let transaction = database.begin_write()?;
        transaction
            .open_table(FORMAT)?
            .insert("version", FORMAT_VERSION)?;
        transaction.open_table(RECORDS)?;
        transaction.commit()?;
        drop(database);
        fs::rename(draft, &self.file)?;
        if cfg!(unix) {
            fs::File::open(folder)?.sync_all()?;
        }
        Ok(())
    }

    /// Opens the file anew, and returns all its records.
    pub fn load(&mut self) -> Result<Vec<Record>, Error> {
        self.database = None;
        // redb trusts its pages, and may panic on one that has been overwritten.
        let outcome = catch_unwind(AssertUnwindSafe(|| self.open_and_read()));
        let outcome = outcome.unwrap_or_else(|_| Err(Error::damaged("its pages cannot be read")));
        outcome.map_err(|error| {
            Error::Storage(format!("cannot open {}: {error}", self.file.display()))
        })
    }

    fn open_and_read(&mut self) -> Result<Vec<Record>, Error> {
        let database = Database::builder()
            .set_cache_size(CACHE_BYTES)
            .open(&self.file)
            .map_err(unreadable)?;
        let records = read_all(&database)?;
        self.database = Some(database);
        Ok(records)
    }

    fn commit(&self, database: &Database, records: &[Record]) -> Result<(), redb::Error> {
        let transaction = database.begin_write()?;
        if !self.is_marked {
            transaction
                .open_table(FORMAT)?
                .insert("version", FORMAT_VERSION)?;
        }
        let mut table = transaction.open_table(RECORDS)?;
        for (key, value) in records {
            match value {
                Some(value) => {
                    table.insert(key.as_str(), (checksum(key, value), value.as_str()))?
                }
                None => table.remove(key.as_str())?,
            };
        }
        drop(table);
        Ok(transaction.commit()?)
    }
}

impl Backend for Embedded {
    fn write(&mut self, records: &[Record], _: &Snapshot) -> Result<(), Error> {
        let Some(database) = &self.database else {
            return Err(Error::Storage("the store is closed".into()));
        };
        if let Err(error) = self.commit(database, records) {
            let file = self.file.display();
            return Err(Error::Storage(format!(
                "cannot write to {file}: {error}; all that was acknowledged before is kept"
            )));
        }
        self.is_marked = true;
        Ok(())
    }

    fn recover(&mut self) -> Result<Option<Vec<Record>>, Error> {
        self.load().map(Some)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(key: &str, value: Option<&str>) -> Record {
        (key.into(), value.map(Into::into))
    }

    fn open(folder: &Path) -> Embedded {
        let mut store = Embedded::lock(folder).unwrap();
        store.load().unwrap();
        store
    }

    #[test]
    fn what_is_written_and_deleted_is_so_after_reopening() {
        let folder = tempfile::tempdir().unwrap();
        let mut store = open(folder.path());
        let unused = Snapshot::default();
        let both = [record("a", Some("1")), record("b", Some("2"))];
        store.write(&both, &unused).unwrap();
        store.write(&[record("a", None)], &unused).unwrap();
        assert!(Embedded::lock(folder.path()).is_err());

        drop(store);
        let records = Embedded::lock(folder.path()).unwrap().load();
        assert_eq!(records, Ok(vec![record("b", Some("2"))]));
    }

    #[test]
    fn a_value_under_another_key_fails_its_checksum() {
        let folder = tempfile::tempdir().unwrap();
        let mut store = open(folder.path());
        let transaction = store.database.as_ref().unwrap().begin_write().unwrap();
        let mut table = transaction.open_table(RECORDS).unwrap();
        table.insert("b", (checksum("a", "1"), "1")).unwrap();
        drop(table);
        transaction.commit().unwrap();

        let error = store.load().unwrap_err().to_string();
        assert!(error.contains("record b fails its checksum"), "{error}");
    }

    #[test]
    fn the_checksum_is_the_crc_32_of_the_key_and_the_value() {
        // The check value of CRC-32/ISO-HDLC, which is that of "123456789".
        assert_eq!(checksum("1234", "56789"), 0xcbf4_3926);
    }
}
