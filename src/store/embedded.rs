//! The default backend: one redb file. Each value carries a checksum of itself and its key.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use redb::{Database, ReadableDatabase, ReadableTable, TableDefinition};

use super::FORMAT_VERSION;
use super::error::Error;
use super::records::Record;
use super::snapshot::Snapshot;
use super::writer::Backend;
use crate::hints::excerpt;

pub const FILE: &str = "lightpath.redb";
const FORMAT: TableDefinition<'_, &str, u64> = TableDefinition::new("format");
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
    [key, value]
        .iter()
        .for_each(|part| hasher.update(part.as_bytes()));
    hasher.finalize()
}

impl Embedded {
    pub fn open(folder: &Path) -> Result<(Self, Vec<Record>), Error> {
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
        let mut this = Self {
            file: folder.join(FILE),
            database: None,
            is_marked: false,
            _lock: lock,
        };
        if !this.file.try_exists().map_err(failed)? {
            this.create(folder).map_err(|error| {
                Error::Storage(format!("cannot create {}: {error}", this.file.display()))
            })?;
        }
        let records = this.load()?;
        Ok((this, records))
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

    fn load(&mut self) -> Result<Vec<Record>, Error> {
        self.database = None;
        // redb trusts its pages, and may panic on one that has been overwritten.
        let outcome = catch_unwind(AssertUnwindSafe(|| self.read()))
            .unwrap_or_else(|_| Ok(Err(Error::damaged("its pages cannot be read"))));
        let outcome = outcome.unwrap_or_else(|error| match error {
            redb::Error::Io(error)
                if !matches!(
                    error.kind(),
                    std::io::ErrorKind::InvalidData | std::io::ErrorKind::UnexpectedEof
                ) =>
            {
                Err(Error::Storage(error.to_string()))
            }
            other => Err(Error::damaged(other)),
        });
        let (database, records) = outcome.map_err(|error| {
            Error::Storage(format!("cannot open {}: {error}", self.file.display()))
        })?;
        self.database = Some(database);
        Ok(records)
    }

    fn read(&self) -> Result<Result<(Database, Vec<Record>), Error>, redb::Error> {
        let database = Database::builder()
            .set_cache_size(CACHE_BYTES)
            .open(&self.file)?;
        let (transaction, mut records) = (database.begin_read()?, Vec::new());
        let format = transaction.open_table(FORMAT)?;
        if let Err(error) =
            Error::check_format(format.get("version")?.map_or(0, |version| version.value()))
        {
            return Ok(Err(error));
        }
        let table = transaction.open_table(RECORDS)?;
        for row in table.iter()? {
            let (key, value) = row?;
            let (key, (sum, value)) = (key.value(), value.value());
            if sum != checksum(key, value) {
                return Ok(Err(Error::damaged(format_args!(
                    "record {} fails its checksum",
                    excerpt(key)
                ))));
            }
            records.push((key.to_owned(), Some(value.to_owned())));
        }
        if redb::ReadableTableMetadata::len(&table)? != records.len() as u64 {
            return Ok(Err(Error::damaged("records are missing")));
        }
        drop((format, table, transaction));
        Ok(Ok((database, records)))
    }
}

impl Backend for Embedded {
    fn write(&mut self, records: &[Record], _: &Snapshot) -> Result<(), Error> {
        let database = self
            .database
            .as_ref()
            .ok_or_else(|| Error::Storage("the store is closed".into()))?;
        let commit = || {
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
            Ok::<_, redb::Error>(transaction.commit()?)
        };
        commit().map_err(|error| {
            Error::Storage(format!(
                "cannot write to {}: {error}; all that was acknowledged before is kept",
                self.file.display()
            ))
        })?;
        self.is_marked = true;
        Ok(())
    }

    fn recover(&mut self) -> Result<Option<Vec<Record>>, Error> {
        self.load().map(Some)
    }
}
