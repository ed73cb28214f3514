//! The command line, and the exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, Parser, Subcommand};
use rayon::prelude::*;

use crate::figures::{FIGURES, FigureError};
use crate::output::{Destination, Folder, OutputError, Saved};
use crate::run::{self, Failure, Outcome, Report};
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
    output: Output,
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
        output: Output,
    },
}

#[derive(Debug, Args)]
struct Output {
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
    /// The output folder was refused before anything was computed.
    #[error(transparent)]
    Unusable(OutputError),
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
        Some(Command::Run { study, json, output }) => run_study(study, *json, &output.out),
        None if arguments.list => list_figures(),
        None => draw_figures(&arguments.names, &arguments.output.out),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    tell("error", &error);
    match error {
        Error::Input(_) | Error::Unusable(_) => ExitCode::from(2),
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
    let folder = Folder::create(out).map_err(Error::Unusable)?;
    let wanted = FIGURES
        .par_iter()
        .filter(|figure| names.is_empty() || names.iter().any(|name| name == figure.name));
    let results: Vec<Result<_, Error>> = wanted
        .map(|figure| {
            let exhibit =
                (figure.compute)().map_err(|cause| Error::Figure { name: figure.name, cause })?;
            Ok(exhibit.save(&folder, figure.name.as_ref()))
        })
        .collect();
    all(results.into_iter().map(|saved| announce(saved?, true)))
}

fn run_study(file: &Path, json: bool, out: &Path) -> Result<(), Error> {
    let study = Study::load(file)?;
    if let Some(caveat) = &study.caveat {
        tell("note", format_args!("{}: {caveat}", file.display()));
    }
    let destination = Destination::prepare(out, file).map_err(Error::Unusable)?;
    let Outcome { report, exhibit } = run::compute(&study)?;
    // Saving comes first, so that a reader of the report finds the files in place.
    let saved = destination.save(&exhibit);
    all([
        print_report(&report, json),
        announce(saved, !json),
        report
            .failure
            .map_or(Ok(()), |failure| Err(Error::Stopped { study: file.into(), failure })),
    ])
}

fn print_report(report: &Report, json: bool) -> Result<(), Error> {
    print(&if json {
        serde_json::to_string_pretty(report).map_err(io::Error::from)? + "\n"
    } else {
        report.to_string()
    })
}

fn announce(saved: Saved, list_files: bool) -> Result<(), Error> {
    let lines = |verb: &str, paths: &[PathBuf]| -> String {
        paths.iter().map(|path| format!("{verb} {}\n", path.display())).collect()
    };
    let list = lines("wrote", &saved.written) + &lines("removed", &saved.removed);
    let listed = if list_files { print(&list) } else { Ok(()) };
    saved.notes.iter().for_each(|note| tell("note", note));
    saved.error.map_or(listed, |error| Err(error.into()))
}

/// Lets no error hide another: the last is returned, and the earlier ones are told.
fn all(results: impl IntoIterator<Item = Result<(), Error>>) -> Result<(), Error> {
    let last = results.into_iter().filter_map(Result::err).reduce(|earlier, later| {
        tell("error", earlier);
        later
    });
    last.map_or(Ok(()), Err)
}

fn tell(kind: &str, message: impl Display) {
    // If even this cannot be printed, the status is all that is left.
    writeln!(io::stderr(), "{kind}: {message}").ok();
}

fn print(text: &str) -> Result<(), Error> {
    match io::stdout().write_all(text.as_bytes()) {
        // A reader such as `head` has seen all it wants.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => Ok(result?),
    }
}
