//! `[steady]`, `[sweep]` and `[chart]`: the steady states of a system, and their branches in its parameters.

use averaging::{Attractor, BranchPoint, Diagram, SteadyWarning};
use nonsmooth_ode::Monitor;

use super::engine::{Engine, Searched, Stop};
use super::meters::Meters;
use crate::file::{ChartPlan, SteadyPlan, Study, SweepPlan};
use crate::report::summary::{DIGITS, digits};
use crate::report::{
    Branches, ChartReport, ScanReport, SteadyReport, Sweep, Warning, early_ends, is_early,
};

/// The summary describes the first `described` states.
pub fn compute(
    file: &Study,
    plan: &SteadyPlan,
    scan: Option<&ScanReport>,
    described: usize,
) -> Result<SteadyReport, Stop> {
    let (engine, values) = (Engine::new(file, &plan.family)?, &plan.family.values);
    let (mut own, mut sweep, mut chart, mut warnings) = (None, None, None, Vec::new());
    if let Some(swept) = &plan.sweep {
        let scanned = scan
            .filter(|own| own.parameter == swept.parameter)
            .map_or(&[][..], |own| &own.attractors);
        let found;
        (found, own, warnings) = follow(file, &engine, swept, values, scanned)?;
        let found = sweep.insert(found);
        if let Some((name, levels)) = &swept.levels {
            let at_level = |&level: &f64| {
                Ok::<_, Stop>((level, follow(file, &engine, swept, &[values[0], level], &[])?))
            };
            for outcome in Monitor::current().map("levels", levels, at_level) {
                let (level, (own, _, gaps)) = outcome?;
                warnings.extend(gaps.iter().map(|gap| {
                    Warning::new(gap.kind, format!("at {name} = {}, {gap}", digits(level, DIGITS)))
                }));
                found.levels.push((level, own));
            }
        }
        if let Some(second) = &plan.chart {
            warnings
                .extend(gaps_of_chart(chart.insert(self::chart(file, swept, second, scanned)?)));
        }
    }
    let (found, kinds, failure) = own.map_or_else(|| engine.find(), Ok)?;
    warnings.extend(kinds.iter().map(|own| match &failure {
        Some(cause) if *own == SteadyWarning::Failed => {
            Warning::new(own.kind(), format!("{own}: {cause}"))
        }
        _ => Warning::new(own.kind(), own),
    }));
    let orbits =
        found.orbits().into_iter().map(|(own, _)| (&own.state, Some((&own.motion, own.multiple))));
    let all =
        orbits.chain(found.equilibria().unwrap_or_default().iter().map(|own| (&own.state, None)));
    let readings = all
        .map(|(state, motion)| {
            Meters::read_period(file, file.measures.of.len(), values, state, motion)
        })
        .collect();
    Ok(SteadyReport { found, warnings, sweep, chart, readings, described })
}

/// One sweep with its measures, what it has at the parameter's own value, and what it may lack.
fn follow(
    file: &Study,
    engine: &Engine<'_>,
    plan: &SweepPlan,
    values: &[f64],
    scanned: &[Attractor],
) -> Result<(Sweep, Option<Searched>, Vec<Warning>), Stop> {
    let read = |BranchPoint { value, state, motion, multiple, .. }: &BranchPoint| {
        let motion = motion.as_deref().map(|own| (own, *multiple));
        Meters::read_period(file, usize::MAX, &[&[*value], &values[1..]].concat(), state, motion)
    };
    // A cancelled sweep is still reported, and then needs its measures too.
    let measured = |diagram: Diagram| Branches {
        readings: diagram
            .branches
            .iter()
            .map(|own| Monitor::new().map("measures", &own.points, read))
            .collect(),
        asked: file.measures.of.len(),
        diagram,
    };
    let found = engine.sweep(plan, values, scanned)?;
    let sweep = Sweep {
        plan: plan.clone(),
        orbit: measured(found.orbit),
        average: found.average.map(measured),
        equilibrium: found.equilibrium.map(measured),
        levels: Vec::new(),
    };
    let gaps = gaps_of(&sweep, found.failure);
    Ok((sweep, found.own, gaps))
}

fn chart(
    file: &Study,
    first: &SweepPlan,
    second: &ChartPlan,
    scanned: &[Attractor],
) -> Result<ChartReport, Stop> {
    let ranges = [first.range, second.range];
    let (system, average) =
        Engine::new(file, &second.family)?.chart(ranges, first.splits, scanned)?;
    Ok(ChartReport {
        parameters: [first.parameter.clone(), second.parameter.clone()],
        ranges,
        system,
        average,
    })
}

/// A warning for each curve of the system that had to be given up.
fn gaps_of_chart(chart: &ChartReport) -> Vec<Warning> {
    let cancelled = chart.system.is_cancelled.then(|| {
        Warning::new(
            SteadyWarning::Cancelled.kind(),
            "curves may be missing: the chart was cancelled",
        )
    });
    let ends = chart.system.curves.iter().flat_map(|own| {
        let ends = [own.points[0], own.points[own.points.len() - 1]]
            .into_iter()
            .zip(&own.ends)
            .take(own.points.len());
        ends.filter(|(_, end)| is_early(end)).map(|(point, end)| {
            Warning::new(
                "branch-ends",
                format!("a {} curve of the chart ends at {}: {end}", own.kind, chart.place(point)),
            )
        })
    });
    cancelled.into_iter().chain(ends).collect()
}

/// What a sweep may lack, and why.
fn gaps_of(sweep: &Sweep, failure: Option<String>) -> Vec<Warning> {
    let any = |holds: fn(&Diagram) -> bool| sweep.diagrams().any(|(_, diagram)| holds(diagram));
    let mut gaps = Vec::new();
    let mut note = |kind: SteadyWarning, cause: String| {
        gaps.push(Warning::new(kind.kind(), format!("branches may be missing: {cause}")))
    };
    if any(|own| own.is_cancelled) {
        note(SteadyWarning::Cancelled, "the sweep was cancelled".into());
    }
    if any(|own| own.is_unfinished) {
        note(SteadyWarning::Unfinished, "the sweep reached its limits while it was still finding new ones; make the box smaller".into());
    }
    failure.iter().for_each(|cause| note(SteadyWarning::Failed, cause.clone()));
    for (name, diagram) in sweep.diagrams() {
        let name = match name {
            "equilibrium" => "equilibria",
            "orbit" => "orbits",
            other => other,
        };
        for (value, end) in early_ends(diagram) {
            let (parameter, value) = (&sweep.plan.parameter, digits(value, DIGITS));
            gaps.push(Warning::new(
                "branch-ends",
                format!("a branch of the {name} ends at {parameter} = {value}: {end}"),
            ));
        }
    }
    gaps
}
