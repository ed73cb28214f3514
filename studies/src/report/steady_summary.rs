//! The summary of the steady states, and of their branches.

use std::fmt::{self, Display};

use averaging::{Bifurcation, BranchPoint, Orbit, Response, Stability, SteadyState};

use super::events::Warning;
use super::json;
use super::steady::{SteadyReport, Sweep};
use super::summary::{COLUMNS, DIGITS, Grid, SHOWN, beside, digits, write_rest};
use crate::diagnostic::counted;
use crate::file::SweepPlan;

/// The kinds of warning which say that something is missing. They come before the results.
const INCOMPLETE: [&str; 3] = ["cancelled", "search-failed", "branch-ends"];

impl SteadyReport {
    pub(super) fn write_summary(
        &self,
        f: &mut fmt::Formatter<'_>,
        names: &[String],
    ) -> fmt::Result {
        let (gaps, others): (Vec<&Warning>, Vec<_>) =
            self.warnings.iter().partition(|own| INCOMPLETE.contains(&own.kind));
        gaps.iter().take(SHOWN).try_for_each(|warning| warning.write_summary(f))?;
        self.sweep.iter().try_for_each(|sweep| sweep.write_summary(f, names))?;
        let place = self.sweep.as_ref().map(|Sweep { plan, .. }| {
            format!(" at {} = {}", plan.parameter, digits(plan.value, DIGITS))
        });
        let is_stable = |own: &&SteadyState| own.orbit.stability == Stability::Attracting;
        let stable = self.found.states.iter().filter(is_stable).count();
        writeln!(
            f,
            "\nFound {}{}, {stable} stable. The search is no proof that there are no others.",
            counted(self.found.states.len(), "steady state"),
            place.unwrap_or_default()
        )?;
        if !self.found.states.is_empty() {
            self.orbits(&names[..self.described.min(COLUMNS)]).fmt(f)?;
        }
        if !self.found.unconfirmed.is_empty() {
            let mut grid = Grid::default();
            grid.row(&[], names);
            let shown = self.found.unconfirmed.iter().take(SHOWN);
            shown.for_each(|own| grid.numbers(&[], &own.state));
            write!(f, "\nEquilibria of the average that no orbit confirms\n{grid}")?;
        }
        others.iter().take(SHOWN).try_for_each(|warning| warning.write_summary(f))
    }

    /// A column for each orbit.
    fn orbits(&self, names: &[String]) -> Grid {
        let mut grid = Grid::default();
        grid.row(&["orbit"], self.found.states.iter().map(|entry| verdict(&entry.orbit)));
        let mut row = |label: &str, value: &dyn Fn(&Orbit) -> f64| {
            grid.row(
                &[label],
                self.found.states.iter().map(|entry| digits(value(&entry.orbit), DIGITS)),
            );
        };
        for (i, name) in names.iter().enumerate() {
            let amplitude = |orbit: &Orbit| 0.5 * (orbit.cycle.max[i] - orbit.cycle.min[i]);
            row(&format!("amplitude of {name}"), &|own| {
                beside(amplitude(own), own.cycle.mean[i].abs())
            });
            row(&format!("mean of {name}"), &|own| beside(own.cycle.mean[i], amplitude(own)));
        }
        row("period", &|orbit| orbit.period);
        // That along a cycle has no say in its stability.
        row("largest |multiplier|", &|own| {
            let is_first_along = own.is_limit_cycle && own.stability == Stability::Attracting;
            own.multipliers[usize::from(is_first_along)].norm()
        });
        let verdict = |own: &SteadyState| own.average.as_ref().map_or("none near", json::stability);
        grid.row(&["equilibrium of the average"], self.found.states.iter().map(verdict));
        grid
    }
}

fn verdict(orbit: &Orbit) -> String {
    let stability = match orbit.stability {
        Stability::Attracting => "stable",
        Stability::Undecided => "neutral",
        _ => "unstable",
    };
    format!("{stability}{}", if orbit.sticks { ", sticks" } else { "" })
}

impl Sweep {
    fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        let SweepPlan { parameter, range: [from, to], .. } = &self.plan;
        let Response { orbit, average, .. } = &self.response;
        writeln!(
            f,
            "\nFrom {parameter} = {} to {}, the orbits form {} with {}.",
            digits(*from, DIGITS),
            digits(*to, DIGITS),
            counted(orbit.branches.len(), "branch"),
            counted(orbit.bifurcations.len(), "bifurcation")
        )?;
        let amplitude = |own: &BranchPoint| 0.5 * (own.cycle.max[0] - own.cycle.min[0]);
        let points = orbit.branches.iter().flat_map(|branch| &branch.points);
        if let Some(peak) = points.max_by(|a, b| amplitude(a).total_cmp(&amplitude(b))) {
            // The true peak lies between two points of the branch.
            let height = beside(amplitude(peak), peak.cycle.mean[0].abs());
            let [height, place] = [height, peak.value].map(|x| digits(x, 3));
            writeln!(
                f,
                "The largest amplitude of {} is about {height}, near {parameter} = {place}.",
                names[0]
            )?;
        }
        let mut grid = Grid::default();
        grid.row(&["", "", parameter], names.iter().map(|name| format!("{name}(0)")));
        for (whose, branches) in [("orbit", orbit), ("average", average)] {
            for Bifurcation { kind, value, state, .. } in branches.bifurcations.iter().take(SHOWN) {
                grid.numbers(&[whose, &kind.to_string(), &digits(*value, DIGITS)], state);
            }
        }
        let count = orbit.bifurcations.len().max(average.bifurcations.len());
        if count > 0 {
            grid.fmt(f)?;
        }
        write_rest(f, count, "bifurcations")
    }
}
