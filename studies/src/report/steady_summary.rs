//! The summary of the steady states, and of their branches.

use std::fmt::{self, Display};

use averaging::{Bifurcation, BranchPoint, Orbit, Stability, SteadyWarning};

use super::events::Warning;
use super::steady::{SteadyReport, Sweep, early_ends};
use super::summary::{COLUMNS, DIGITS, Grid, SHOWN, beside, digits, write_rest};
use super::{Reading, json};
use crate::diagnostic::counted;
use crate::file::SweepPlan;

/// The kinds of warning which say that something is missing. They come before the results.
const INCOMPLETE: [&str; 4] = ["cancelled", "unfinished", "search-failed", "branch-ends"];

impl SteadyReport {
    /// Gives these `warnings` too.
    pub(super) fn write_summary(
        &self,
        f: &mut fmt::Formatter<'_>,
        names: &[String],
        warnings: &[Warning],
    ) -> fmt::Result {
        let (gaps, others): (Vec<&Warning>, Vec<_>) =
            warnings.iter().partition(|own| INCOMPLETE.contains(&own.kind));
        gaps.iter().take(SHOWN).try_for_each(|warning| warning.write_summary(f))?;
        write_rest(f, gaps.len(), "such warnings")?;
        self.sweep.iter().try_for_each(|sweep| {
            sweep.write_summary(f, names, gaps.iter().all(|own| own.kind == "branch-ends"))
        })?;
        if let Some(Sweep { plan, levels, .. }) = &self.sweep {
            for ((name, _), (value, own)) in plan.levels.iter().cycle().zip(levels) {
                write!(f, "\nAt {name} = {}:", digits(*value, DIGITS))?;
                own.write_summary(f, names, gaps.is_empty())?;
            }
        }
        self.chart.iter().try_for_each(|chart| chart.write_summary(f))?;
        let place = self.sweep.as_ref().map(|Sweep { plan, .. }| {
            format!(" at {} = {}", plan.parameter, digits(plan.value, DIGITS))
        });
        let (orbits, equilibria) =
            (self.found.orbits(), self.found.equilibria().unwrap_or_default());
        let stabilities = orbits
            .iter()
            .map(|(own, _)| own.stability)
            .chain(equilibria.iter().map(|own| own.stability));
        let has_period = warnings.iter().all(|own| own.kind != SteadyWarning::NoPeriod.kind());
        let of_average = self.found.unconfirmed().filter(|_| !has_period).unwrap_or_default();
        let stabilities = stabilities.chain(of_average.iter().map(|own| own.stability));
        writeln!(
            f,
            "\nFound {}{}, {} stable. The search is no proof that there are no others.",
            counted(orbits.len() + equilibria.len() + of_average.len(), "steady state"),
            place.unwrap_or_default(),
            stabilities.filter(|&own| own == Stability::Attracting).count(),
        )?;
        if !equilibria.is_empty() {
            let mut grid = Grid::default();
            grid.row(&["equilibrium"], names);
            equilibria
                .iter()
                .take(SHOWN)
                .for_each(|own| grid.numbers(&[&verdict(own.stability, own.sticks)], &own.state));
            grid.fmt(f)?;
            write_rest(f, equilibria.len(), "equilibria")?;
        }
        if !orbits.is_empty() {
            f.write_str(if equilibria.is_empty() { "" } else { "\n" })?;
            self.orbits(&names[..self.described.min(COLUMNS)]).fmt(f)?;
        }
        for (number, readings) in (1..).zip(&self.readings[..orbits.len()]).take(COLUMNS) {
            Reading::write_summary(readings, f, &format!("Measures of orbit {number}"))?;
        }
        if let Some(unconfirmed @ [_, ..]) = self.found.unconfirmed() {
            let mut grid = Grid::default();
            grid.row(&[""], names);
            unconfirmed
                .iter()
                .take(SHOWN)
                .for_each(|own| grid.numbers(&[&verdict(own.stability, false)], &own.state));
            write!(f, "\nEquilibria of the average that no orbit confirms\n{grid}")?;
        }
        others.iter().take(SHOWN).try_for_each(|warning| warning.write_summary(f))
    }

    /// A column for each orbit.
    fn orbits(&self, names: &[String]) -> Grid {
        let (mut grid, orbits) = (Grid::default(), self.found.orbits());
        grid.row(&["orbit"], orbits.iter().map(|(own, _)| verdict(own.stability, own.sticks)));
        let mut row = |label: &str, value: &dyn Fn(&Orbit) -> f64| {
            grid.row(&[label], orbits.iter().map(|(own, _)| digits(value(own), DIGITS)));
        };
        for (i, name) in names.iter().enumerate() {
            let amplitude = |orbit: &Orbit| 0.5 * (orbit.cycle.max[i] - orbit.cycle.min[i]);
            row(&format!("amplitude of {name}"), &|own| {
                beside(amplitude(own), own.cycle.mean[i].abs())
            });
            row(&format!("mean of {name}"), &|own| beside(own.cycle.mean[i], amplitude(own)));
        }
        row("period", &|orbit| orbit.period);
        if orbits.iter().any(|(own, _)| own.multiple > 1) {
            row("periods of the forcing", &|orbit| orbit.multiple.into());
        }
        row("largest |multiplier|", &|own| {
            own.deciding_multipliers().first().map_or(0.0, |value| beside(value.norm(), 1.0))
        });
        if self.found.unconfirmed().is_some() {
            let verdicts = orbits
                .iter()
                .map(|(_, own)| own.map_or("none near", |own| json::stability(own.stability)));
            grid.row(&["equilibrium of the average"], verdicts);
        }
        grid
    }
}

fn verdict(stability: Stability, sticks: bool) -> String {
    let stability = match stability {
        Stability::Attracting => "stable",
        Stability::Undecided => "neutral",
        _ => "unstable",
    };
    format!("{stability}{}", if sticks { ", sticks" } else { "" })
}

impl Sweep {
    fn write_summary(
        &self,
        f: &mut fmt::Formatter<'_>,
        names: &[String],
        is_complete: bool,
    ) -> fmt::Result {
        let SweepPlan { parameter, range: [from, to], .. } = &self.plan;
        let alone = self
            .average
            .as_ref()
            .filter(|own| self.orbit.branches.is_empty() && !own.branches.is_empty());
        let last = alone
            .map_or(("orbits", Some(&self.orbit)), |own| ("equilibria of the average", Some(own)));
        let kinds = [("equilibria", self.equilibrium.as_ref()), last];
        let counts = kinds.into_iter().filter_map(|(name, own)| {
            let (branches, bifurcations) = (own?.branches.len(), own?.bifurcations.len());
            Some(format!(
                "the {name} form {} with {}",
                counted(branches, "branch"),
                counted(bifurcations, "bifurcation")
            ))
        });
        let counts = Vec::from_iter(counts).join(", and ");
        writeln!(
            f,
            "\nFrom {parameter} = {} to {}, {counts}.",
            digits(*from, DIGITS),
            digits(*to, DIGITS)
        )?;
        let amplitude = |own: &BranchPoint| 0.5 * (own.cycle.max[0] - own.cycle.min[0]);
        let drawn =
            self.average.as_ref().filter(|_| self.orbit.branches.is_empty()).unwrap_or(&self.orbit);
        let points = drawn.branches.iter().flat_map(|branch| &branch.points);
        if let Some(peak) = points
            .filter(|own| amplitude(own) > 0.0)
            .max_by(|a, b| amplitude(a).total_cmp(&amplitude(b)))
        {
            // The true peak lies between two points of the branch.
            let height = beside(amplitude(peak), peak.cycle.mean[0].abs());
            let ([height, place], name) = ([height, peak.value].map(|x| digits(x, 3)), &names[0]);
            let place = format!("{parameter} = {place}");
            if is_complete && early_ends(&self.orbit).next().is_none() {
                writeln!(f, "The largest amplitude of {name} is about {height}, near {place}.")?;
            } else {
                write!(f, "These are incomplete, so the amplitude of {name} may go beyond ")?;
                writeln!(f, "the {height} that it has at {place}.")?;
            }
        }
        let mut grid = Grid::default();
        grid.row(&["", "", parameter], names.iter().map(|name| format!("{name}(0)")));
        for (whose, branches) in self.diagrams() {
            for Bifurcation { kind, value, state, multiple, .. } in
                branches.bifurcations.iter().take(SHOWN)
            {
                let whose = if *multiple > 1 {
                    format!("{whose} of {multiple} periods")
                } else {
                    whose.to_owned()
                };
                grid.numbers(&[&whose, &kind.to_string(), &digits(*value, DIGITS)], state);
            }
        }
        let count =
            self.diagrams().map(|(_, own)| own.bifurcations.len()).max().unwrap_or_default();
        if count > 0 {
            grid.fmt(f)?;
        }
        write_rest(f, count, "bifurcations")
    }
}
