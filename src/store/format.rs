//! The version of the stored format.

use super::error::Error;

/// Of the records, in every backend and in backups. `docs/operations.md` describes them.
pub const FORMAT_VERSION: u64 = 4;

/// Every older format can be read, and no newer one.
pub fn check_format(found: u64) -> Result<(), Error> {
    if found > FORMAT_VERSION {
        return Err(Error::Storage(format!(
            "it has format version {found}, and this lightpath reads up to {FORMAT_VERSION}; use a \
             newer lightpath"
        )));
    }
    Ok(())
}
