//! Where the results of a study go, and under what name.

use std::ffi::OsStr;
use std::path::Path;

use super::{Exhibit, Folder, OutputError, Saved, file_name, ledger};

/// A folder that is ready for one study's results.
#[derive(Debug)]
pub struct Destination<'a> {
    folder: Folder,
    study: &'a Path,
}

impl<'a> Destination<'a> {
    /// Makes the checks that need no result. Call it before computing.
    pub fn prepare(out: &Path, study: &'a Path) -> Result<Self, OutputError> {
        let folder = Folder::create(out)?.sparing(study);
        for format in ["svg", "pdf", "png", "csv"] {
            folder.place(&file_name(name_of(study), "", format))?;
        }
        Ok(Self { folder, study })
    }

    /// Writes the results, and removes those of the study's earlier runs that are left over.
    pub fn save(&self, exhibit: &Exhibit) -> Saved {
        let mut saved = exhibit.save(&self.folder, name_of(self.study));
        let (folder, study) = (self.folder.path(), self.study.file_name().unwrap_or_default());
        if let Err(cause) = ledger::update(folder, study, &mut saved) {
            saved.notes.push(format!(
                "files of an earlier run may remain, because {} could not be kept up: {cause}; if \
                 it is damaged, delete it",
                folder.join(ledger::FILE).display()
            ));
        }
        saved
    }
}

/// The file's name without its extension. What follows a decimal point, as in `mu0.1`, is none.
fn name_of(study: &Path) -> &OsStr {
    let first = study.extension().and_then(|extension| extension.as_encoded_bytes().first());
    let is_number = first.is_some_and(u8::is_ascii_digit);
    if is_number { study.file_name() } else { study.file_stem() }.unwrap_or_default()
}
