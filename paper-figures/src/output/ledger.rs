//! A folder's record of which study wrote each file, and with what contents.
//!
//! A name cannot tell: `a-run2.csv` may be from `a.toml`, from `a-run2.toml`, or the user's own.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::Path;

use serde::{Deserialize, Serialize};

use super::Saved;

pub const FILE: &str = ".paper-figures.json";

#[derive(Debug, PartialEq, Serialize, Deserialize)]
struct Entry {
    study: String,
    checksum: u32,
}

impl Entry {
    fn of(file: &Path, study: &OsStr) -> io::Result<Self> {
        Ok(Self { study: key(study), checksum: crc32fast::hash(&fs::read(file)?) })
    }
}

/// Records what the study has just written. If that is all of its results, removes the other files
/// that it once wrote and that nobody has changed since.
pub fn update(folder: &Path, study: &OsStr, saved: &mut Saved) -> io::Result<()> {
    let mut ledger = File::options()
        .read(true)
        .write(true)
        .create(true)
        .truncate(false)
        .open(folder.join(FILE))?;
    // Studies may run side by side into one folder.
    ledger.lock()?;
    let mut entries: BTreeMap<String, Entry> = match ledger.metadata()?.len() {
        0 => BTreeMap::new(),
        _ => serde_json::from_reader(io::BufReader::new(&ledger))?,
    };
    let earlier: BTreeMap<_, _> = entries
        .extract_if(.., |_, entry| saved.error.is_none() && entry.study == key(study))
        .collect();

    for path in &saved.written {
        let file = key(path.file_name().unwrap_or_default());
        let replaced = entries.insert(file, Entry::of(path, study)?);
        if let Some(other) = replaced.filter(|entry| entry.study != key(study)) {
            saved.notes.push(format!("{} was last written by {}", path.display(), other.study));
        }
    }
    for found in fs::read_dir(folder)? {
        let found = found?;
        let (file, path) = (key(&found.file_name()), found.path());
        if let Some(entry) = earlier.get(&file)
            && !entries.contains_key(&file)
            && found.file_type()?.is_file()
            && Entry::of(&path, study)? == *entry
        {
            fs::remove_file(&path)?;
            saved.removed.push(path);
        }
    }
    saved.removed.sort();

    let text = serde_json::to_vec(&entries)?;
    ledger.rewind()?;
    ledger.write_all(&text)?;
    ledger.set_len(text.len() as u64)
}

/// A file's name as text. Names that are not Unicode stay distinct.
fn key(name: &OsStr) -> String {
    name.to_str().map_or_else(|| format!("{name:?}"), str::to_owned)
}
