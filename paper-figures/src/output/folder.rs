//! The output folder, and how a file in it is replaced.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use tempfile::NamedTempFile;

use super::OutputError;

/// Every temporary file that may still exist.
static TEMPORARY: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

/// A folder that takes new files.
#[derive(Debug)]
pub struct Folder {
    path: PathBuf,
    /// The real path of a file that must not be replaced.
    study: Option<PathBuf>,
}

impl Folder {
    /// Creates the folder if need be, and tries it. Call it before computing, so that a bad path
    /// fails early.
    pub fn create(path: &Path) -> Result<Self, OutputError> {
        fs::create_dir_all(path)
            .and_then(|()| temporary_file(path))
            .map_err(|cause| OutputError::Folder { path: path.to_owned(), cause })?;
        Ok(Self { path: path.to_owned(), study: None })
    }

    /// Refuses to write over the study, by whatever path or link it is reached.
    pub(super) fn sparing(self, study: &Path) -> Self {
        Self { study: fs::canonicalize(study).ok(), ..self }
    }

    pub(super) fn path(&self) -> &Path {
        &self.path
    }

    /// The path of a file that may be written.
    pub(super) fn place(&self, file: &OsStr) -> Result<PathBuf, OutputError> {
        let path = self.path.join(file);
        if fs::canonicalize(&path).is_ok_and(|real| Some(real) == self.study) {
            return Err(OutputError::IsTheStudy { path });
        }
        Ok(path)
    }

    pub(super) fn write(
        &self,
        file: &OsStr,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<PathBuf, OutputError> {
        let path = self.place(file)?;
        match replace(&path, fill) {
            Ok(()) => Ok(path),
            Err(cause) => Err(OutputError::Write { path, cause }),
        }
    }
}

/// Fills a temporary file and renames it, so that no reader ever sees half a result. A rename takes
/// the place of whatever has the name, so links are followed and the mode is carried over first.
fn replace(path: &Path, fill: impl FnOnce(&mut File) -> io::Result<()>) -> io::Result<()> {
    let permissions = match fs::metadata(path) {
        Ok(old) if old.is_file() => Some(old.permissions()),
        Ok(_) => return Err(io::Error::other("it is not a regular file")),
        Err(error) if error.kind() == io::ErrorKind::NotFound => None,
        // This includes a cycle of links.
        Err(error) => return Err(error),
    };
    let folder = path.parent().unwrap_or(path);
    if let Ok(target) = fs::read_link(path) {
        return replace(&folder.join(target), fill);
    }
    let mut file = temporary_file(folder)?;
    if let Some(permissions) = permissions
        && permissions != file.as_file().metadata()?.permissions()
    {
        file.as_file().set_permissions(permissions)?;
    }
    fill(file.as_file_mut())?;
    file.persist(path)?;
    Ok(())
}

fn temporary_file(folder: &Path) -> io::Result<NamedTempFile> {
    let mut paths = temporary_paths();
    paths.retain(|path| path.exists());
    // Unlike the default temporary file, `create_new` gets the user's usual permissions.
    let file = tempfile::Builder::new().make_in(folder, |path| File::create_new(path))?;
    paths.push(file.path().to_owned());
    Ok(file)
}

fn temporary_paths() -> MutexGuard<'static, Vec<PathBuf>> {
    TEMPORARY.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes the files that are half written, for an end that runs no destructor. No other is begun
/// while the result is held.
pub fn abandon_writes() -> impl Sized {
    let paths = temporary_paths();
    paths.iter().for_each(|path| drop(fs::remove_file(path)));
    paths
}

#[cfg(test)]
mod tests {
    use std::io::Write;

    use super::*;

    #[test]
    fn a_failed_or_abandoned_write_leaves_the_old_file_and_no_litter() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::create(scratch.path()).unwrap();
        let path = folder.write("a.csv".as_ref(), |file| file.write_all(b"old")).unwrap();
        let failed = folder.write("a.csv".as_ref(), |file| {
            file.write_all(b"half")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(matches!(failed, Err(OutputError::Write { .. })));
        assert_eq!(fs::read(path).unwrap(), b"old");
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);

        let abandoned = folder.write("a.csv".as_ref(), |_| {
            assert_eq!(fs::read_dir(scratch.path())?.count(), 2);
            drop(abandon_writes());
            assert_eq!(fs::read_dir(scratch.path())?.count(), 1);
            Ok(())
        });
        assert!(abandoned.is_err());
    }
}
