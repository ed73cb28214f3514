//! The command line, and the exit status.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, Parser, Subcommand};
use rayon::prelude::*;

use crate::figures::{FIGURES, FigureError};
use crate::output::{Folder, OutputError};
use crate::run::{self, Failure};
use crate::study::{InputError, Study};

/// Draws the figures of the paper, or runs a study file.
#[derive(Debug, Parser)]
#[command(version, args_conflicts_with_subcommands = true, disable_help_subcommand = true)]
#[command(after_help = "Exit status: 0 done, 1 the computation cannot go on, 2 bad input.")]
struct Arguments {
    /// The figures to draw [default: all]
    #[arg(value_name = "NAME", value_parser = figure_names())]
    names: Vec<String>,
    /// List the figures, and draw none
    #[arg(long)]
    list: bool,
    #[command(flatten)]
    destination: Destination,
    #[command(subcommand)]
    command: Option<Command>,
}

#[derive(Debug, Subcommand)]
enum Command {
    /// Compute a study, write its figures and data, and print a summary
    Run {
        /// A TOML file with a function, ode, periodic or esc table
        study: PathBuf,
        /// Print the report as JSON, and nothing else
        #[arg(long)]
        json: bool,
        #[command(flatten)]
        destination: Destination,
    },
}

#[derive(Debug, Args)]
struct Destination {
    /// The folder for the SVG, PDF, PNG and CSV files
    #[arg(long, value_name = "DIR", default_value = "figures")]
    out: PathBuf,
}

fn figure_names() -> PossibleValuesParser {
    PossibleValuesParser::new(
        FIGURES.iter().map(|figure| PossibleValue::new(figure.name).help(figure.about)),
    )
}

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error("{}: {failure}", study.display())]
    Stopped { study: PathBuf, failure: Failure },
    #[error("the figure {name} cannot be computed: {cause}")]
    Figure { name: &'static str, cause: FigureError },
    #[error("cannot print the result: {0}")]
    Print(#[from] io::Error),
}

/// Runs the program on the arguments of this process.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    let result = match &arguments.command {
        Some(Command::Run { study, json, destination }) => {
            run_study(study, *json, &destination.out)
        }
        None if arguments.list => list_figures(),
        None => draw_figures(&arguments.names, &arguments.destination.out),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    // If even this cannot be printed, the status is all that is left.
    writeln!(io::stderr(), "error: {error}").ok();
    match error {
        Error::Input(_) | Error::Output(OutputError::Folder { .. }) => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    }
}

fn list_figures() -> Result<(), Error> {
    print(
        &FIGURES
            .iter()
            .map(|figure| format!("{:<13}{}\n", figure.name, figure.about))
            .collect::<String>(),
    )
}

fn draw_figures(names: &[String], out: &Path) -> Result<(), Error> {
    let folder = Folder::create(out)?;
    let wanted = FIGURES
        .par_iter()
        .filter(|figure| names.is_empty() || names.iter().any(|name| name == figure.name));
    let results: Vec<Result<_, Error>> = wanted
        .map(|figure| {
            let exhibit =
                (figure.compute)().map_err(|cause| Error::Figure { name: figure.name, cause })?;
            Ok(exhibit.save(&folder, figure.name)?)
        })
        .collect();
    results.into_iter().try_for_each(|paths| print(&wrote(&paths?)))
}

fn run_study(file: &Path, json: bool, out: &Path) -> Result<(), Error> {
    let study = Study::load(file)?;
    if let Some(caveat) = study.caveat {
        writeln!(io::stderr(), "note: {}: {caveat}", file.display()).ok();
    }
    let folder = Folder::create(out)?;
    let outcome = run::compute(&study)?;
    let paths =
        outcome.exhibit.save(&folder, &file.file_stem().unwrap_or_default().to_string_lossy())?;
    let report = &outcome.report;
    print(&if json {
        serde_json::to_string_pretty(report).map_err(io::Error::from)? + "\n"
    } else {
        format!("{report}{}", wrote(&paths))
    })?;
    outcome
        .report
        .failure
        .map_or(Ok(()), |failure| Err(Error::Stopped { study: file.to_owned(), failure }))
}

fn wrote(paths: &[PathBuf]) -> String {
    paths.iter().map(|path| format!("wrote {}\n", path.display())).collect()
}

fn print(text: &str) -> Result<(), Error> {
    match io::stdout().write_all(text.as_bytes()) {
        // A reader such as `head` has seen all it wants.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => Ok(result?),
    }
}
