//! The studies that `paper-figures new` writes. They are built in, so that it needs no checkout.

use std::fs::File;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

#[derive(Debug)]
pub struct Starter {
    pub name: &'static str,
    text: &'static str,
}

macro_rules! starters {
    ($($name:literal)*) => {
        &[$(Starter { name: $name, text: include_str!(concat!("../studies/", $name, ".toml")) }),*]
    };
}

/// One for each kind of study, and then the examples. The first is the default.
pub const STARTERS: &[Starter] = starters![
    "oscillator" "periodic" "ode" "esc" "function"
    "duffing-response" "clearance" "quartz" "boost-converter" "shaken-pendulum" "kinked-damping" "two-tones" "diverging"
    "bouncing-ball" "dry-friction" "stick-slip"
    "impact-oscillator" "friction-damper" "current-mode" "buck-chaos" "jump-chart"
    "drifting-peak" "newton" "shaded-panel" "unicycle"
    "valley" "law1-on-j1" "law2-on-j2" "law3-at-rest"
    "kinks-that-cancel" "objective-j2"
];

/// A study could not be written.
#[derive(Debug, thiserror::Error)]
pub enum StarterError {
    #[error("{} exists already, and is left as it is; choose another name", .0.display())]
    Exists(PathBuf),
    #[error("cannot write {}: {cause}", path.display())]
    Write { path: PathBuf, cause: io::Error },
}

impl Starter {
    /// The one that is asked for, or else the one that the file is named after, or else the first.
    pub fn choose(asked: Option<&str>, file: &Path) -> &'static Self {
        let wanted = asked.or_else(|| file.file_stem()?.to_str());
        STARTERS.iter().find(|own| Some(own.name) == wanted).unwrap_or(&STARTERS[0])
    }

    pub fn title(&self) -> &'static str {
        let title = self.text.lines().find_map(|line| line.strip_prefix("title = "));
        title.unwrap_or_default().trim_matches('"')
    }

    /// Never over a file that exists.
    pub fn write(&self, path: &Path) -> Result<(), StarterError> {
        let written =
            File::create_new(path).and_then(|mut file| file.write_all(self.text.as_bytes()));
        written.map_err(|cause| match cause.kind() {
            io::ErrorKind::AlreadyExists => StarterError::Exists(path.to_owned()),
            _ => StarterError::Write { path: path.to_owned(), cause },
        })
    }
}
