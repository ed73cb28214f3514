//! Study files: from bytes to a checked, typed [`Study`] whose expressions are compiled.
//!
//! Nothing here computes a result. Whatever is refused comes back as an [`InputError`] with the
//! file, the line, the offending text and a remedy.

mod document;
mod family;
mod kinds;
mod measure;
mod numbers;
mod plot;
mod scan;
mod scope;
mod simulate;
mod solver;
mod steady;
mod style;
mod tables;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::str::FromStr;

pub(crate) use family::{Family, System, entries};
pub(crate) use kinds::{Equations, PeriodicRun};
pub use kinds::{EscStudy, Form, FunctionStudy, Kind, OdeStudy, PeriodicStudy};
pub use measure::Measures;
pub(crate) use simulate::Simulate;
pub(crate) use steady::ChartPlan;
pub use steady::{SteadyPlan, SweepPlan};
pub use style::{Statistic, Style};

use document::{Table, Value};
use kinds::{KINDS, Reader, Schema};
use scan::ScanPlan;
use scope::Scope;
use solver::SolverSettings;

use crate::diagnostic::{Fault, Span, printable};
use crate::text::{Decoded, decode, read_at_most, tidy};
use crate::trajectory::Selection;
use crate::{InputError, limits};

/// Those that a study of any kind may have at its top.
#[rustfmt::skip]
const SHARED_KEYS: [&str; 11] = [
    "title", "parameters", "let", "tables", "solver", "steady", "sweep", "chart", "scan", "measure",
    "plot",
];

/// A study that has passed every check that needs no computation.
#[derive(Debug)]
pub struct Study {
    /// The heading of its figures and its summary, on one line.
    pub title: Option<String>,
    /// What to compute.
    pub kind: Kind,
    /// Whether, and where, to seek its steady states.
    pub steady: Option<SteadyPlan>,
    /// Whether, and at which values, to let it settle.
    pub(crate) scan: Option<ScanPlan>,
    /// What to measure.
    pub measures: Measures,
    /// What its figures show.
    pub plot: Selection,
    /// How they look.
    pub style: Style,
    /// How to integrate.
    pub(crate) solver: SolverSettings,
    /// What had to be assumed to read the file, to be shown to the user.
    pub caveat: Option<String>,
    file: PathBuf,
    typed: String,
    /// Where each key of the study's own table has its value.
    places: BTreeMap<String, Span>,
}

impl Study {
    /// Reads and checks a study file.
    pub fn load(file: &Path) -> Result<Self, InputError> {
        let bytes = read_at_most(file, limits::FILE_BYTES).map_err(|cause| {
            Fault::of_file(format!("cannot be read: {cause}"), "check the path").locate(file, "")
        })?;
        Self::from_bytes(file, &bytes)
    }

    /// Checks the contents of a study file. `file` is named in messages, and the files of tables are sought
    /// beside it.
    pub fn from_bytes(file: &Path, bytes: &[u8]) -> Result<Self, InputError> {
        if bytes.len() > limits::FILE_BYTES {
            let problem =
                format!("the file is larger than the limit of {} bytes", limits::FILE_BYTES);
            let remedy = "name repeated expressions under [let], put long tables in CSV files, or \
                          split the study";
            return Err(Fault::of_file(problem, remedy).locate(file, ""));
        }
        let read = |decoded: Decoded| match Self::from_text(file, &decoded.text) {
            Ok(study) => Ok(Self { caveat: decoded.caveat(), ..study }),
            Err(mut fault) => {
                fault.remedy.extend(decoded.caveat().map(|caveat| format!(" ({caveat})")));
                Err(fault.locate(file, &decoded.text))
            }
        };
        decode(bytes).map_err(|fault| fault.locate(file, ""))?.read(read)
    }

    /// Whether the study's table gives this key.
    pub(crate) fn has(&self, key: &str) -> bool {
        self.places.contains_key(key)
    }

    /// Blames a key of the study's table for something that only a computation could find.
    pub(crate) fn reject(&self, key: &str, problem: &str, remedy: &str) -> InputError {
        let span = self.places.get(key).cloned();
        Fault { span, ..Fault::of_file(problem, remedy) }.locate(&self.file, &self.typed)
    }

    fn from_text(file: &Path, typed: &str) -> Result<Self, Fault> {
        let text = &tidy(typed);
        let entries = document::parse(text)?;
        let root = Table::root(text, &entries);
        let ((schema, read), table) = find_kind(&root)?;
        table.allow_only(schema.keys)?;
        let mut names = Vec::new();
        for (key, example) in schema.keys[..schema.name_lists].iter().zip([r#"["x"]"#, r#"["v"]"#])
        {
            names
                .extend(table.require(key, example)?.items(limits::DIMENSION / schema.name_lists)?);
        }
        // Definitions may use the states of a plant too.
        if let Some(plant) = table.optional("plant", Value::table)? {
            plant.allow_only(&["states", "rhs", "initial"])?;
            names.extend(plant.require("states", r#"["p"]"#)?.items(limits::PLANT_STATES)?);
        }
        // The slow states of an oscillator follow its velocities.
        if let Some(list) = table.get("states").filter(|_| schema.keys[0] != "states") {
            names.extend(list.items(limits::DIMENSION)?);
        }
        let folder = file.parent().unwrap_or(file);
        let scope = Scope::new(&root, &names, table.get("slow_time"), schema.extras, folder)?;
        let title =
            root.optional("title", Value::string)?.map(|title| printable(title.trim().chars()));
        let solver =
            root.optional("solver", |value| SolverSettings::read(&value.table()?, &scope))?;
        let (kind, steady) = (read(&table, &scope)?, SteadyPlan::read(&root, &table, &scope)?);
        let scan = ScanPlan::read(&root, &table, &scope)?;
        match (&kind, root.get("steady").or(root.get("scan"))) {
            (Kind::Periodic(study), None) => study.check_asks(&table)?,
            (Kind::Periodic(PeriodicStudy { slow_time: Some(_), .. }), Some(value)) => {
                let remedy = "remove it, or put a parameter in the place of `slow_time`";
                return Err(value.table()?.fault("needs a system that does not change", remedy));
            }
            (Kind::Ode(_), None) => _ = table.require("initial", "[1]")?,
            _ => {}
        }
        let (period, plot) =
            (Family::period(&root), plot::read(&root, &scope, &kind, steady.as_ref())?);
        let measures = Measures::read(&root, &scope, kind.extent().1, steady.as_ref())?;
        let shown = [plot.names(), measures.of.iter().collect()].concat();
        let places = table.values().into_iter().chain(period);
        Ok(Self {
            title: title.filter(|title| !title.is_empty()),
            style: Style::read(&root, &scope, &shown)?,
            plot,
            measures,
            scan,
            kind,
            steady,
            solver: solver.unwrap_or_default(),
            caveat: None,
            file: file.to_owned(),
            typed: typed.to_owned(),
            places: places.map(|value| (value.key.to_owned(), value.span())).collect(),
        })
    }
}

/// Checks the text of a study, which messages call `study`.
impl FromStr for Study {
    type Err = InputError;

    fn from_str(text: &str) -> Result<Self, InputError> {
        Self::from_bytes(Path::new("study"), text.as_bytes())
    }
}

fn find_kind<'a>(root: &Table<'a>) -> Result<(&'static (Schema, Reader), Table<'a>), Fault> {
    let headings = KINDS.map(|(schema, _)| schema.heading);
    root.allow_only(&[&SHARED_KEYS[..], &headings].concat())?;
    let values = root.values();
    let mut found = values.iter().filter_map(|value| {
        Some((KINDS.iter().find(|(schema, _)| schema.heading == value.key)?, value))
    });
    match (found.next(), found.next()) {
        (Some((kind, value)), None) => Ok((kind, value.table()?)),
        (Some(((first, _), _)), Some(((second, _), value))) => Err(Fault::at(
            value.key_span.clone(),
            format!("the study has both [{}] and [{}]", first.heading, second.heading),
            "give each a file of its own",
        )),
        (None, _) => Err(Fault::of_file(
            "the file holds no study",
            format!("add one of the tables [{}]", headings.join("], [")),
        )),
    }
}

#[cfg(test)]
mod tests;
