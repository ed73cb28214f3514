//! The figures and the tables of a study.

pub mod chart;
mod field;
mod flow;
mod forecast;
mod function;
mod landscape;
mod ode;
mod portrait;
mod scan;
mod steady;

use rayon::prelude::*;
use steady::Subject;
use studies::file::{Kind, PeriodicStudy};
use studies::report::{Comparison, PeriodicReport, Results, RunReport, Terms};
use studies::{Report, Study};

use crate::convergence::Convergence;
use crate::output::{Exhibit, Table};
use crate::plot::{Figure, Label};

pub fn exhibit(file: &Study, report: &Report) -> Exhibit {
    let exhibit = match (&file.kind, &report.results) {
        (Kind::Function(study), Results::Function(found)) => {
            function::exhibit(study, &found.points)
        }
        (_, Results::Ode(found)) => {
            let run = found.end.map(|_| ode::exhibit(&file.plot, found));
            let (suffix, names) = (if run.is_some() { "-steady" } else { "" }, &found.states);
            let drawn = names.len();
            let subject = Subject { file, names, drawn, eps: 1.0, order: 0, has_means: true };
            let run = run.unwrap_or_default();
            found.steady.iter().fold(run, |to, report| subject.draw(to, suffix, report))
        }
        (Kind::Periodic(study), Results::Periodic(found)) => periodic(file, study, found),
        (_, Results::Esc(found)) => {
            let landscape = landscape::Landscape::new(&file.plot, found);
            let names = &found.comparison.states;
            runs(&found.comparison, |run, suffix| {
                portrait::exhibit(&file.plot, run, names, Some(&landscape), suffix)
            })
        }
        _ => Exhibit::default(),
    };
    scan::exhibit(exhibit, file, report)
        .titled(report.title.as_deref().map(Label::plain))
        .styled(&file.style)
}

fn periodic(file: &Study, study: &PeriodicStudy, found: &PeriodicReport) -> Exhibit {
    let (names, system) = (&study.states, &found.system);
    let mut exhibit = runs(&found.comparison, |run, suffix| {
        portrait::exhibit(&file.plot, run, names, None, suffix)
    });
    if !study.points.is_empty() {
        exhibit = exhibit.table("-points", table(names, study.order, &found.points));
    }
    let suffix = if study.has_run() { "-steady" } else { "" };
    match (&found.steady, &file.steady) {
        (Some(report), Some(plan)) => {
            let mut harmonics = system.frame().into_iter().flat_map(|frame| frame.harmonics());
            let (drawn, has_means) =
                (study.coordinates().len(), harmonics.all(|own| own.is_empty()));
            let (eps, order) = (study.first_eps, study.order);
            let subject = Subject { file, names, drawn, eps, order, has_means };
            let exhibit = subject.draw(exhibit, suffix, report);
            if report.sweep.is_some() {
                exhibit
            } else {
                steady::flow(exhibit, study, system, plan, &report.found)
            }
        }
        (_, None) if !study.has_run() && !study.points.is_empty() => {
            field::exhibit(exhibit, study, system)
        }
        _ => exhibit,
    }
}

/// The `portrait` of each run under a suffix of its own, and their errors against ε.
fn runs(found: &Comparison, portrait: impl Fn(&RunReport, &str) -> Exhibit + Sync) -> Exhibit {
    let Comparison { runs, orders, .. } = found;
    let drawn = runs.par_iter().enumerate().filter(|(_, run)| !run.curves.is_empty());
    let suffix = |index| if index == 0 { String::new() } else { format!("-run{}", index + 1) };
    let portraits = drawn.map(|(index, run)| portrait(run, &suffix(index)));
    let mut exhibit = portraits.reduce(Exhibit::default, Exhibit::followed_by);
    if orders.is_some() {
        let errors = Convergence::new(runs.iter().filter_map(|run| Some((run.eps, run.errors?))));
        let figure = Figure::row([errors.panel(runs[0].order)]).size(420.0, 280.0);
        exhibit = exhibit.figure("-errors", figure).table("-errors", errors.table());
    }
    let kept = Comparison::KEPT_RUNS;
    exhibit.noting((runs.len() > kept).then(|| format!("only the first {kept} runs have a figure")))
}

fn table(names: &[String], order: usize, points: &[Terms]) -> Table {
    let order = points.first().map_or(order.max(2), |at| at.terms.len());
    let prefixes = [String::new()].into_iter().chain((1..=order).map(|k| format!("g{k} ")));
    let mut table = Table::new(
        prefixes.flat_map(|prefix| names.iter().map(move |name| format!("{prefix}{name}"))),
    );
    for Terms { point, terms, .. } in points {
        table.push(point.iter().chain(terms.iter().flat_map(|term| &term.value)).copied());
    }
    table
}
