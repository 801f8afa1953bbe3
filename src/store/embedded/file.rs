//! The redb file. Each value in it carries a checksum of itself and its key.

use std::fs;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use redb::{
    CompactionMode, Database, ReadableDatabase, ReadableTable, ReadableTableMetadata,
    TableDefinition,
};

use crate::hints::excerpt;
use crate::store::error::Error;
use crate::store::format::{FORMAT_VERSION, check_format};
use crate::store::permissions::private_file;
use crate::store::records::Record;

/// The name of a new file until it is whole.
pub const DRAFT: &str = "lightpath.new";
const FORMAT: TableDefinition<'_, &str, u64> = TableDefinition::new("format");
/// Each value comes after its checksum.
const RECORDS: TableDefinition<'_, &str, (u32, &str)> = TableDefinition::new("records");
/// The records are all in memory anyway, so the cache serves only the pages that commits rewrite.
const CACHE_BYTES: usize = 16 << 20;
/// A commit of more records frees the pages that it has replaced at once, so that the next commit
/// can use them and the file does not grow.
const MAX_RECORDS_OF_SMALL_COMMIT: usize = 16;
/// redb reports this share of a repair as done only when it gives up the last commit.
const PROGRESS_AT_FALLBACK: f64 = 0.3;

pub struct File {
    database: Database,
    /// Whether it is known to be marked with the present format, as the first write makes it.
    is_marked: bool,
    /// Whether its last commit was not whole, so that it has been opened at the one before.
    pub has_fallen_back: bool,
}

fn checksum(key: &str, value: &str) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(key.as_bytes());
    hasher.update(value.as_bytes());
    hasher.finalize()
}

/// Tells a disk that fails from a file that is damaged.
fn explain(error: impl Into<redb::Error>) -> Error {
    use std::io::ErrorKind::{InvalidData, UnexpectedEof};
    match error.into() {
        redb::Error::Io(error) if !matches!(error.kind(), InvalidData | UnexpectedEof) => {
            Error::Storage(error.to_string())
        }
        // redb reads its version before any checksum, so it cannot tell these two apart.
        redb::Error::Corrupted(why) if why.contains("file format version") => {
            Error::damaged(format_args!(
                "{why}, unless a newer lightpath has written it, and is needed to read it"
            ))
        }
        other => Error::damaged(other),
    }
}

/// redb may panic on a page that has been overwritten.
fn guarded<T>(work: impl FnOnce() -> Result<T, Error>) -> Result<T, Error> {
    let outcome = catch_unwind(AssertUnwindSafe(work));
    outcome.unwrap_or_else(|_| Err(Error::damaged("its pages cannot be read")))
}

fn checked<'v>(key: &str, (sum, value): (u32, &'v str)) -> Result<&'v str, Error> {
    if sum != checksum(key, value) {
        let key = excerpt(key);
        return Err(Error::damaged(format!("record {key} fails its checksum")));
    }
    Ok(value)
}

impl File {
    /// Under another name first, so that a file by the real name is never half made.
    pub fn create(path: &Path) -> Result<(), redb::Error> {
        let draft = path.with_file_name(DRAFT);
        private_file().truncate(true).open(&draft)?;
        let database = Database::create(&draft)?;
        let transaction = database.begin_write()?;
        transaction
            .open_table(FORMAT)?
            .insert("version", FORMAT_VERSION)?;
        transaction.open_table(RECORDS)?;
        transaction.commit()?;
        drop(database);
        fs::rename(draft, path)?;
        if let Some(folder) = path.parent().filter(|_| cfg!(unix)) {
            fs::File::open(folder)?.sync_all()?;
        }
        Ok(())
    }

    /// Checks every page, so that damage shows now and not in some later write.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let has_fallen_back = Arc::new(AtomicBool::new(false));
        let fallback = has_fallen_back.clone();
        let mut builder = Database::builder();
        builder
            .set_cache_size(CACHE_BYTES)
            .set_check_integrity_on_open(true)
            .set_repair_callback(move |repair| {
                if repair.progress() == PROGRESS_AT_FALLBACK {
                    fallback.store(true, Ordering::Relaxed);
                }
            });
        Ok(Self {
            database: guarded(|| builder.open(path).map_err(explain))?,
            is_marked: false,
            has_fallen_back: has_fallen_back.load(Ordering::Relaxed),
        })
    }

    pub fn read_all(&self) -> Result<Vec<Record>, Error> {
        guarded(|| {
            let transaction = self.database.begin_read().map_err(explain)?;
            let format = transaction.open_table(FORMAT).map_err(explain)?;
            let version = format.get("version").map_err(explain)?;
            check_format(version.map_or(0, |version| version.value()))?;

            let table = transaction.open_table(RECORDS).map_err(explain)?;
            let mut records = Vec::new();
            for row in table.iter().map_err(explain)? {
                let (key, stored) = row.map_err(explain)?;
                let value = checked(key.value(), stored.value())?;
                records.push((key.value().to_owned(), Some(value.to_owned())));
            }
            if table.len().map_err(explain)? != records.len() as u64 {
                return Err(Error::damaged("records are missing"));
            }
            Ok(records)
        })
    }

    pub fn read(&self, key: &str) -> Result<Record, Error> {
        guarded(|| {
            let transaction = self.database.begin_read().map_err(explain)?;
            let table = transaction.open_table(RECORDS).map_err(explain)?;
            let value = match table.get(key).map_err(explain)? {
                Some(stored) => Some(checked(key, stored.value())?.to_owned()),
                None => None,
            };
            Ok((key.to_owned(), value))
        })
    }

    pub fn write(&mut self, records: &[Record]) -> Result<(), Error> {
        guarded(|| self.commit(records).map_err(explain))?;
        self.is_marked = true;
        Ok(())
    }

    fn commit(&self, records: &[Record]) -> Result<(), redb::Error> {
        // redb frees the replaced pages in a commit of its own after the disk sync, while the caller
        // waits. An open read transaction saves that commit, and the next one frees the pages.
        let is_small = records.len() <= MAX_RECORDS_OF_SMALL_COMMIT;
        let _reader = is_small.then(|| self.database.begin_read()).transpose()?;
        let transaction = self.database.begin_write()?;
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

    /// Gives the free pages back to the disk.
    pub fn compact(&mut self) -> Result<bool, Error> {
        guarded(|| {
            let outcome = self.database.compact(CompactionMode::Balanced);
            outcome.map_err(explain)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_under_another_key_fails_its_checksum() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store");
        File::create(&path).unwrap();
        let file = File::open(&path).unwrap();
        let transaction = file.database.begin_write().unwrap();
        let mut table = transaction.open_table(RECORDS).unwrap();
        table.insert("b", (checksum("a", "1"), "1")).unwrap();
        drop(table);
        transaction.commit().unwrap();

        let error = file.read_all().unwrap_err().to_string();
        assert!(error.contains("record b fails its checksum"), "{error}");
    }

    #[test]
    fn replaced_pages_are_freed_by_a_large_commit_itself_and_after_a_small_one_by_the_next() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store");
        File::create(&path).unwrap();
        let mut file = File::open(&path).unwrap();
        // Each record fills one page of 4 KiB.
        let mut pages_after_writing = |count: usize| {
            let record = |number: usize| (number.to_string(), Some("x".repeat(3000)));
            let records: Vec<Record> = (0..count).map(record).collect();
            file.write(&records).unwrap();
            let transaction = file.database.begin_write().unwrap();
            transaction.stats().unwrap().allocated_pages()
        };
        let needed = pages_after_writing(200);
        assert!(pages_after_writing(200) < needed + 10);
        for _ in 0..20 {
            let unfreed = pages_after_writing(16) - needed;
            assert!((12..32).contains(&unfreed), "{unfreed}");
        }
    }

    #[test]
    fn the_checksum_is_the_crc_32_of_the_key_and_the_value() {
        // The check value of CRC-32/ISO-HDLC, which is that of "123456789".
        assert_eq!(checksum("1234", "56789"), 0xcbf4_3926);
    }

    #[test]
    fn a_newer_file_format_of_redb_is_named_as_a_cause() {
        // The first byte of each of the two commit slots in redb's header.
        const VERSION_BYTES: [usize; 2] = [64, 192];
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("store");
        File::create(&path).unwrap();
        let mut bytes = fs::read(&path).unwrap();
        for at in VERSION_BYTES {
            bytes[at] += 1;
        }
        fs::write(&path, bytes).unwrap();

        let error = File::open(&path).err().unwrap().to_string();
        assert!(error.contains("a newer lightpath"), "{error}");
    }
}
