//! Result files: figures and tables, each written whole or not at all.

mod destination;
mod error;
mod folder;
mod ledger;
mod table;

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::Write;
use std::path::PathBuf;

pub use destination::Destination;
pub use error::OutputError;
pub use folder::{Folder, abandon_writes};
use rayon::prelude::*;
use studies::file::Style;
pub use table::{Cell, Table};

use crate::plot::{Figure, Label};

/// A figure with the data behind it.
#[derive(Debug, Default)]
pub struct Exhibit {
    /// Figures, each with the suffix that its files add to the exhibit's name.
    figures: Vec<(String, Figure)>,
    /// Tables, likewise.
    tables: Vec<(String, Table)>,
    /// What the figures leave out.
    notes: BTreeSet<String>,
}

/// What came of saving an exhibit.
#[derive(Debug, Default)]
pub struct Saved {
    pub written: Vec<PathBuf>,
    /// Results of an earlier run that this one no longer has.
    pub removed: Vec<PathBuf>,
    /// What the user should know about the files.
    pub notes: Vec<String>,
    /// Why the first file that is missing from `written` could not be saved.
    pub error: Option<OutputError>,
}

impl Saved {
    fn add(&mut self, file: Result<PathBuf, OutputError>) {
        match file {
            Ok(path) => self.written.push(path),
            Err(error) => self.error = self.error.take().or(Some(error)),
        }
    }
}

impl Exhibit {
    /// Adds a figure, to be saved as NAME`suffix`.svg, .pdf and .png.
    pub fn figure(mut self, suffix: &str, figure: Figure) -> Self {
        self.figures.push((suffix.to_owned(), figure));
        self
    }

    /// Adds a table, if there is one, to be saved as NAME`suffix`.csv.
    pub fn table(mut self, suffix: &str, table: impl Into<Option<Table>>) -> Self {
        self.tables.extend(table.into().map(|table| (suffix.to_owned(), table)));
        self
    }

    /// Tells the user, once, of anything that a figure leaves out.
    pub fn noting(mut self, omission: Option<String>) -> Self {
        self.notes.extend(omission);
        self
    }

    /// Adds all that another has.
    pub fn followed_by(mut self, other: Self) -> Self {
        self.figures.extend(other.figures);
        self.tables.extend(other.tables);
        self.notes.extend(other.notes);
        self
    }

    /// Heads every figure with the title.
    pub fn titled(self, title: Option<Label>) -> Self {
        let figures =
            self.figures.into_iter().map(|(suffix, figure)| (suffix, figure.title(title.clone())));
        Self { figures: figures.collect(), ..self }
    }

    /// Gives every figure a study's style.
    pub fn styled(mut self, style: &Style) -> Self {
        self.figures.iter_mut().for_each(|(_, figure)| figure.restyle(style));
        self
    }

    /// Writes every file that can be written into `folder`.
    pub fn save(&self, folder: &Folder, name: &OsStr) -> Saved {
        let mut saved = Saved { notes: self.notes.iter().cloned().collect(), ..Saved::default() };
        let mut missing = BTreeSet::new();
        let rendered: Vec<_> = self.figures.par_iter().map(|(_, figure)| figure.render()).collect();
        for ((suffix, _), files) in self.figures.iter().zip(rendered) {
            let Ok(files) = files.map_err(|error| saved.add(Err(error.into()))) else { continue };
            for (format, bytes) in
                [("svg", files.svg.as_bytes()), ("pdf", &files.pdf), ("png", &files.png)]
            {
                let name = file_name(name, suffix, format);
                saved.add(folder.write(&name, |file| file.write_all(bytes)));
            }
            missing.extend(files.missing);
        }
        for (suffix, table) in &self.tables {
            saved.add(folder.write(&file_name(name, suffix, "csv"), |file| table.write_csv(file)));
        }
        if !missing.is_empty() {
            saved.notes.push(format!(
                "the figures show a box for each of `{}`, which their font, DejaVu Sans, lacks",
                String::from_iter(missing)
            ));
        }
        saved
    }
}

fn file_name(name: &OsStr, suffix: &str, format: &str) -> OsString {
    let mut file = name.to_owned();
    file.push(format!("{suffix}.{format}"));
    file
}
