//! The summary of the steady states, and of their branches.

use std::fmt::{self, Display};

use super::steady_report::{Average, Bifurcation, BranchPoint, Entry, Orbit, SteadyReport, Sweep};
use super::summary::{COLUMNS, DIGITS, Grid, SHOWN, beside, counted, digits, write_rest};

impl SteadyReport {
    pub fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        self.sweep.iter().try_for_each(|sweep| sweep.write_summary(f, names))?;
        let place = self
            .sweep
            .as_ref()
            .map(|sweep| format!(" at {} = {}", sweep.parameter, digits(sweep.value, DIGITS)));
        let stable = self.steady.iter().filter(|entry| entry.orbit.stable).count();
        writeln!(
            f,
            "\nFound {}{}, {stable} stable. The search is no proof that there are no others.",
            counted(self.steady.len(), "steady state", "steady states"),
            place.unwrap_or_default()
        )?;
        if !self.steady.is_empty() {
            self.orbits(&names[..self.described.min(COLUMNS)]).fmt(f)?;
        }
        if !self.unconfirmed.is_empty() {
            let mut grid = Grid::default();
            grid.row(&[], names);
            let shown = self.unconfirmed.iter().take(SHOWN);
            shown.for_each(|Average { state, .. }| grid.numbers(&[], state));
            write!(f, "\nEquilibria of the average that no orbit confirms\n{grid}")?;
        }
        self.warnings.iter().take(SHOWN).try_for_each(|warning| warning.fmt(f))
    }

    /// A column for each orbit.
    fn orbits(&self, names: &[String]) -> Grid {
        let mut grid = Grid::default();
        grid.row(&["orbit"], self.steady.iter().map(|entry| entry.orbit.verdict()));
        let mut row = |label: &str, value: &dyn Fn(&Orbit) -> f64| {
            grid.row(&[label], self.steady.iter().map(|entry| digits(value(&entry.orbit), DIGITS)));
        };
        for (i, name) in names.iter().enumerate() {
            let amplitude = |orbit: &Orbit| 0.5 * (orbit.max[i] - orbit.min[i]);
            row(&format!("amplitude of {name}"), &|own| beside(amplitude(own), own.mean[i].abs()));
            row(&format!("mean of {name}"), &|own| beside(own.mean[i], amplitude(own)));
        }
        row("period", &|orbit| orbit.period);
        row("largest |multiplier|", &|orbit| orbit.leading);
        let verdict = |Entry { average, .. }: &Entry| {
            average.as_ref().map_or("none near", |own| own.stability)
        };
        grid.row(&["equilibrium of the average"], self.steady.iter().map(verdict));
        grid
    }
}

impl Orbit {
    fn verdict(&self) -> String {
        let stability = match (self.stable, self.neutral) {
            (true, _) => "stable",
            (_, true) => "neutral",
            _ => "unstable",
        };
        format!("{stability}{}", if self.sticks { ", sticks" } else { "" })
    }
}

impl Sweep {
    fn write_summary(&self, f: &mut fmt::Formatter<'_>, names: &[String]) -> fmt::Result {
        let Self { parameter, range: [from, to], orbit, average, .. } = self;
        writeln!(
            f,
            "\nFrom {parameter} = {} to {}, the orbits form {} with {}.",
            digits(*from, DIGITS),
            digits(*to, DIGITS),
            counted(orbit.branches.len(), "branch", "branches"),
            counted(orbit.bifurcations.len(), "bifurcation", "bifurcations")
        )?;
        let amplitude = |own: &BranchPoint| 0.5 * (own.max[0] - own.min[0]);
        let points = orbit.branches.iter().flat_map(|branch| &branch.points);
        if let Some(peak) = points.max_by(|a, b| amplitude(a).total_cmp(&amplitude(b))) {
            // The true peak lies between two points of the branch.
            let height = beside(amplitude(peak), peak.mean[0].abs());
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
            for Bifurcation { kind, value, state } in branches.bifurcations.iter().take(SHOWN) {
                grid.numbers(&[whose, kind, &digits(*value, DIGITS)], state);
            }
        }
        let count = orbit.bifurcations.len().max(average.bifurcations.len());
        if count > 0 {
            grid.fmt(f)?;
        }
        write_rest(f, count, "bifurcations")
    }
}
