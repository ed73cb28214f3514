//! Result files: figures and tables, each written whole or not at all.

mod table;

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use rayon::prelude::*;
pub use table::{Cell, Table};

use crate::plot::{Figure, Label, RenderError};

/// A figure with the data behind it.
#[derive(Debug, Default)]
pub struct Exhibit {
    /// Figures, each with the suffix that its files add to the exhibit's name.
    figures: Vec<(String, Figure)>,
    /// Tables, likewise.
    tables: Vec<(String, Table)>,
}

/// A result could not be saved.
#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    #[error(transparent)]
    Render(#[from] RenderError),
    #[error("cannot use {} as a folder: {cause}; choose another with --out", path.display())]
    Folder { path: PathBuf, cause: io::Error },
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
}

impl Exhibit {
    /// Adds a figure, to be saved as NAME`suffix`.svg, .pdf and .png.
    pub fn figure(mut self, suffix: &str, figure: Figure) -> Self {
        self.figures.push((suffix.to_owned(), figure));
        self
    }

    /// Adds a table, to be saved as NAME`suffix`.csv.
    pub fn table(mut self, suffix: &str, table: Table) -> Self {
        self.tables.push((suffix.to_owned(), table));
        self
    }

    /// Heads every figure with the title.
    pub fn titled(self, title: Option<Label>) -> Self {
        let figures =
            self.figures.into_iter().map(|(suffix, figure)| (suffix, figure.title(title.clone())));
        Self { figures: figures.collect(), ..self }
    }

    /// Writes every file into `folder`, and returns their paths.
    pub fn save(&self, folder: &Folder, name: &str) -> Result<Vec<PathBuf>, OutputError> {
        let mut paths = Vec::new();
        let rendered: Vec<_> = self.figures.par_iter().map(|(_, figure)| figure.render()).collect();
        for ((suffix, _), files) in self.figures.iter().zip(rendered) {
            let files = files?;
            for (format, bytes) in
                [("svg", files.svg.as_bytes()), ("pdf", &files.pdf), ("png", &files.png)]
            {
                paths
                    .push(folder.write(&format!("{name}{suffix}.{format}"), |file| {
                        file.write_all(bytes)
                    })?);
            }
        }
        for (suffix, table) in &self.tables {
            paths.push(folder.write(&format!("{name}{suffix}.csv"), |file| table.write_csv(file))?);
        }
        Ok(paths)
    }
}

/// A folder that exists.
#[derive(Debug)]
pub struct Folder(PathBuf);

impl Folder {
    /// Creates the folder if need be. Call it before computing, so that a bad path fails early.
    pub fn create(path: &Path) -> Result<Self, OutputError> {
        fs::create_dir_all(path)
            .map_err(|cause| OutputError::Folder { path: path.to_owned(), cause })?;
        Ok(Self(path.to_owned()))
    }

    /// Fills a temporary file and renames it, so that no reader ever sees half a result.
    fn write(
        &self,
        name: &str,
        fill: impl FnOnce(&mut File) -> io::Result<()>,
    ) -> Result<PathBuf, OutputError> {
        let path = self.0.join(name);
        let attempt = || {
            // Unlike the default temporary file, `create_new` gets the user's usual permissions.
            let mut file =
                tempfile::Builder::new().make_in(&self.0, |path| File::create_new(path))?;
            fill(file.as_file_mut())?;
            file.persist(&path)?;
            Ok(())
        };
        match attempt() {
            Ok(()) => Ok(path),
            Err(cause) => Err(OutputError::Write { path, cause }),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_no_litter() {
        let scratch = tempfile::tempdir().unwrap();
        let folder = Folder::create(scratch.path()).unwrap();
        let path = folder.write("a.csv", |file| file.write_all(b"old")).unwrap();
        let failed = folder.write("a.csv", |file| {
            file.write_all(b"half")?;
            Err(io::ErrorKind::StorageFull.into())
        });
        assert!(matches!(failed, Err(OutputError::Write { .. })));
        assert_eq!(fs::read(path).unwrap(), b"old");
        assert_eq!(fs::read_dir(scratch.path()).unwrap().count(), 1);
    }
}
