//! Keeping files private to their owner. A Get needs a role, and the store's files and its backups
//! hold the same data. Only Unix has these modes.

use std::fs::{self, DirBuilder, OpenOptions};
use std::io::{self, Write};
use std::path::Path;

/// Options for writing. A file that they create can be read only by its owner.
pub fn private_file() -> OpenOptions {
    let mut options = OpenOptions::new();
    options.write(true).create(true);
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, 0o600);
    options
}

/// Who may read a file that [`replace_file`] writes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Access {
    ByUmask,
    Private,
    AsBeforeOrPrivate,
}

/// Puts a whole new file in the place of any that is there. A symbolic link stays, and its target
/// is replaced.
pub fn replace_file(path: &Path, content: &[u8], access: Access) -> io::Result<()> {
    let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
    let mut builder = tempfile::Builder::new();
    #[cfg(unix)]
    if access == Access::ByUmask {
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    }
    let mut draft = builder.tempfile_in(target.parent().unwrap_or(&target))?;
    if let (Access::AsBeforeOrPrivate, Ok(old)) = (access, target.metadata()) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.write_all(content)?;
    draft.as_file().sync_all()?;
    draft.persist(&target)?;
    Ok(())
}

pub fn create_private_folder(folder: &Path) -> io::Result<()> {
    let mut builder = DirBuilder::new();
    #[cfg(unix)]
    std::os::unix::fs::DirBuilderExt::mode(&mut builder, 0o700);
    builder.recursive(true).create(folder)
}

/// Makes standard output private if it is a file, which a shell creates with its own umask.
pub fn restrict_standard_output() -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::{fd::AsFd, unix::fs::PermissionsExt};

        let output = fs::File::from(io::stdout().as_fd().try_clone_to_owned()?);
        if output.metadata()?.is_file() {
            output.set_permissions(fs::Permissions::from_mode(0o600))?;
        }
    }
    Ok(())
}

/// Takes the group's and the others' access from these files of a folder, and from the folder
/// unless it serves other purposes too. What belongs to another user cannot be changed, and stays
/// in use as it is.
#[cfg(unix)]
pub fn restrict_to_owner(folder: &Path, files: &[&str]) {
    use std::os::unix::fs::PermissionsExt;

    const GROUP_AND_OTHERS: u32 = 0o077;
    /// These bits mark a folder as shared, as `/tmp` and a Kubernetes volume with `fsGroup` are.
    const STICKY_OR_SETGID: u32 = 0o3000;

    let mode_of = |path: &Path| path.metadata().map_or(0, |file| file.permissions().mode());
    let restrict = |path: &Path| match mode_of(path) {
        mode if mode & GROUP_AND_OTHERS == 0 => Ok(()),
        mode => fs::set_permissions(path, fs::Permissions::from_mode(mode & !GROUP_AND_OTHERS)),
    };
    for path in files.iter().map(|name| folder.join(name)) {
        if let Err(error) = restrict(&path) {
            tracing::warn!(file = ?path, %error, "this file cannot be made private");
        }
    }

    let is_listed = |entry: fs::DirEntry| files.iter().any(|name| entry.file_name() == *name);
    let holds_nothing_else = fs::read_dir(folder)
        .is_ok_and(|mut entries| entries.all(|entry| entry.is_ok_and(is_listed)));
    if holds_nothing_else && mode_of(folder) & STICKY_OR_SETGID == 0 {
        // A failure exposes no data, since the files themselves are private.
        let _ = restrict(folder);
    }
}

#[cfg(not(unix))]
pub fn restrict_to_owner(_folder: &Path, _files: &[&str]) {}

#[cfg(all(test, unix))]
mod tests {
    use std::os::unix::fs::PermissionsExt;

    use super::*;

    /// The modes of a folder and then of its files, which all start as 664.
    fn modes_after(folder_mode: u32, files: &[&str]) -> Vec<u32> {
        let folder = tempfile::tempdir().unwrap();
        let mut paths = vec![folder.path().to_owned()];
        fs::set_permissions(&paths[0], fs::Permissions::from_mode(folder_mode)).unwrap();
        for path in files.iter().map(|name| folder.path().join(name)) {
            fs::write(&path, "").unwrap();
            fs::set_permissions(&path, fs::Permissions::from_mode(0o664)).unwrap();
            paths.push(path);
        }
        restrict_to_owner(folder.path(), &["store", "absent"]);
        let modes = paths.iter().map(|path| path.metadata().unwrap());
        modes
            .map(|file| file.permissions().mode() & 0o7777)
            .collect()
    }

    #[test]
    fn a_folder_becomes_private_only_if_it_is_the_stores_alone() {
        assert_eq!(modes_after(0o755, &["store"]), [0o700, 0o600]);
        assert_eq!(
            modes_after(0o755, &["store", "notes"]),
            [0o755, 0o600, 0o664]
        );
        assert_eq!(modes_after(0o2775, &["store"]), [0o2775, 0o600]);
        assert_eq!(modes_after(0o1777, &[]), [0o1777]);
    }
}
