//! The command line, and the exit status.

use std::fmt::Display;
use std::io::{self, Write};
use std::mem::replace;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use clap::builder::{PossibleValue, PossibleValuesParser};
use clap::{Args, Parser, Subcommand};
use nonsmooth_ode::{Cancelled, Monitor};
use rayon::prelude::*;
use studies::report::Failure;
use studies::{InputError, Report, Study};

use crate::draw;
use crate::figures::{FIGURES, FigureError};
use crate::output::{Destination, Folder, OutputError, Saved};
use crate::starters::{STARTERS, Starter, StarterError};
use crate::watch::{clear_bar, if_simulation_is_long, watch};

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
    /// Write a commented study to start from
    New {
        /// Where to write it. `.toml` is added if it is missing
        #[arg(value_parser = study_path)]
        name: PathBuf,
        /// The kind of study, or an example [default: the one called NAME, or else oscillator]
        #[arg(long, visible_alias = "kind", value_name = "KIND", value_parser = starter_names())]
        from: Option<String>,
    },
    /// Compute a study, write its figures and data, and print a summary
    Run {
        /// A TOML file with a function, ode, periodic, oscillator or esc table
        study: PathBuf,
        /// Print the report as JSON, and nothing else
        #[arg(long)]
        json: bool,
        /// Only print: draw nothing, and write nothing
        #[arg(long)]
        no_files: bool,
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

fn starter_names() -> PossibleValuesParser {
    PossibleValuesParser::new(
        STARTERS.iter().map(|starter| PossibleValue::new(starter.name).help(starter.title())),
    )
}

fn study_path(name: &str) -> Result<PathBuf, &'static str> {
    let stem = name.strip_suffix(".toml").unwrap_or(name);
    let is_named = !stem.is_empty() && !stem.ends_with(std::path::is_separator);
    is_named.then(|| format!("{stem}.toml").into()).ok_or("it needs the name of a file")
}

#[derive(Debug, thiserror::Error)]
enum Error {
    #[error(transparent)]
    Input(#[from] InputError),
    #[error(transparent)]
    Starter(#[from] StarterError),
    /// The output folder was refused before anything was computed.
    #[error(transparent)]
    Unusable(OutputError),
    #[error(transparent)]
    Output(#[from] OutputError),
    #[error("{}: {failure}", study.display())]
    Stopped { study: PathBuf, failure: Failure },
    #[error("the figure {name} cannot be computed: {cause}")]
    Figure { name: &'static str, cause: FigureError },
    #[error("interrupted, so no file was changed")]
    Interrupted(#[from] Cancelled),
    #[error("cannot print the result: {0}")]
    Print(#[from] io::Error),
}

/// Runs the program on the arguments of this process.
pub fn main() -> ExitCode {
    let arguments = Arguments::parse();
    watch(|| obey(&arguments))
}

fn obey(arguments: &Arguments) -> ExitCode {
    let result = match &arguments.command {
        Some(Command::New { name, from }) => write_starter(name, from.as_deref()),
        Some(Command::Run { study, json, no_files, output }) => {
            run_study(study, *json, (!no_files).then_some(&output.out))
        }
        None if arguments.list => list_figures(),
        None => draw_figures(&arguments.names, &arguments.output.out),
    };
    let Err(error) = result else { return ExitCode::SUCCESS };
    tell("error", &error);
    match error {
        Error::Input(_) | Error::Starter(_) | Error::Unusable(_) => ExitCode::from(2),
        _ => ExitCode::FAILURE,
    }
}

fn write_starter(file: &Path, from: Option<&str>) -> Result<(), Error> {
    let starter = Starter::choose(from, file);
    starter.write(file)?;
    print(&format!(
        "Wrote {file}, from the study `{}`; `paper-figures new --help` lists the others.\n\
         Edit it, and then: paper-figures run {file}\n",
        starter.name,
        file = file.display()
    ))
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
    let exhibits: Vec<_> = wanted.map(|figure| (figure.name, (figure.compute)())).collect();
    Monitor::current().check()?;
    let results: Vec<Result<_, Error>> = (exhibits.into_par_iter())
        .map(|(name, exhibit)| {
            Ok(exhibit.map_err(|cause| Error::Figure { name, cause })?.save(&folder, name.as_ref()))
        })
        .collect();
    all(results.into_iter().map(|saved| {
        let saved = saved?;
        let list = saved.written.iter().map(|path| format!("wrote {}\n", path.display()));
        announce(&list.collect::<String>(), saved)
    }))
}

fn run_study(file: &Path, json: bool, out: Option<&Path>) -> Result<(), Error> {
    let study = Study::load(file)?;
    if let Some(caveat) = &study.caveat {
        tell("note", format_args!("{}: {caveat}", file.display()));
    }
    let destination = out.map(|out| Destination::prepare(out, file)).transpose();
    let destination = destination.map_err(Error::Unusable)?;
    if_simulation_is_long(|| {
        tell(
            "note",
            "this simulation will take a while; `simulate = false` solves only the averages, and estimates their error",
        );
    });
    let report = study.run()?;
    // The steady states that were found stand by themselves, and their report says what is missing.
    let monitor = if study.steady.is_some() { Monitor::new() } else { Monitor::current() };
    monitor.check()?;
    let exhibit = destination.as_ref().map(|_| monitor.run(|| draw::exhibit(&study, &report)));
    // Once saving has begun it is finished, so that the files are all of one run.
    monitor.check()?;
    // Saving comes first, so that a reader of the report finds the files in place.
    let saved = destination.zip(exhibit).map(|(to, exhibit)| to.save(&exhibit)).unwrap_or_default();
    all([
        print_report(&report, json),
        announce(&if json { String::new() } else { whereabouts(&saved) }, saved),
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

/// One line for the files of a study, and one for any that were removed.
fn whereabouts(Saved { written, removed, .. }: &Saved) -> String {
    let names = |paths: &[PathBuf], is_listed: &dyn Fn(&Path) -> bool| {
        let listed = paths.iter().filter(|path| is_listed(path));
        Vec::from_iter(listed.filter_map(|path| Some(path.file_name()?.display().to_string())))
            .join(", ")
    };
    let mut text = String::new();
    if let Some(folder) = written.first().and_then(|path| path.parent()) {
        let figures = names(written, &|path| path.extension().is_some_and(|end| end == "pdf"));
        text += &format!(
            "\nWrote {} files to {}: {figures}, the same as SVG and PNG, and the data as CSV.\n",
            written.len(),
            folder.join("").display()
        );
    }
    if !removed.is_empty() {
        text +=
            &format!("Removed what was left of an earlier run: {}.\n", names(removed, &|_| true));
    }
    text
}

/// Prints the `list` of the files, and tells what else there is to know of them.
fn announce(list: &str, saved: Saved) -> Result<(), Error> {
    let listed = print(list);
    saved.notes.iter().for_each(|note| tell("note", note));
    saved.error.map_or(listed, |error| Err(error.into()))
}

/// Lets no error hide another: the last is returned, and the earlier ones are told. Standard output
/// fails at every write, and that is told once.
fn all(results: impl IntoIterator<Item = Result<(), Error>>) -> Result<(), Error> {
    let mut has_failed = false;
    let is_new =
        |error: &Error| !matches!(error, Error::Print(_)) || !replace(&mut has_failed, true);
    let last =
        results.into_iter().filter_map(Result::err).filter(is_new).reduce(|earlier, later| {
            tell("error", earlier);
            later
        });
    last.map_or(Ok(()), Err)
}

fn tell(kind: &str, message: impl Display) {
    clear_bar();
    // If even this cannot be printed, the status is all that is left.
    writeln!(io::stderr(), "{kind}: {message}").ok();
}

fn print(text: &str) -> Result<(), Error> {
    clear_bar();
    match io::stdout().write_all(text.as_bytes()) {
        // A reader such as `head` has seen all it wants.
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        result => Ok(result?),
    }
}
