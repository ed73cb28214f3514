use std::io;
use std::path::PathBuf;

use crate::plot::RenderError;

/// A result could not be saved.
#[derive(Debug, thiserror::Error)]
pub enum OutputError {
    #[error(transparent)]
    Render(#[from] RenderError),
    #[error("cannot write in the folder {}: {cause}; choose another with --out", path.display())]
    Folder { path: PathBuf, cause: io::Error },
    #[error("{} is the study itself; rename it, or choose another folder with --out", path.display())]
    IsTheStudy { path: PathBuf },
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
}
