//! All the zeros of the moving switches in one pass, provided that they are simple.
//!
//! On a cell of time, each locked switching function is interpolated at the nodes of the rule, and
//! the cell is halved until all the interpolants have converged. A bound on the curvature then
//! proves of each gap between two nodes that it has no zero, or that the function is monotone there;
//! a gap of which it proves neither is bisected. A flip changes only the functions that hold its
//! side, so the others keep the zeros that they have.

use super::barycentric::MAX_VALUE;
use super::bounds::Bounds;
use super::nodal::{NODES, Nodal};
use super::probe::{Flip, MAX_SCANS, Probe};
use super::rule::RULE;
use crate::lexi_diff::Switch;
use crate::lexi_diff::eval::{Interval, Simd};
use crate::lexi_diff::roots::{Bracket, Gap};

/// An interpolant has converged if its last terms are this fraction of its size.
const CONVERGED: f64 = 1e-12;
/// A zero is not simple if the slope there is below this fraction of the function's size.
const FLAT: f64 = 1e-3;
/// A function that has not converged after this many halvings is taken to be rough.
const MAX_HALVINGS: u32 = 12;
/// The largest d² of the two gaps at the ends of [−1, 1], and the largest d²/(1 − x²) in the others.
const WIDEST_GAPS: [f64; 2] = [7.5e-6, 0.025];

#[derive(Debug, Clone)]
pub(super) struct Workspace {
    /// The cells that are left, from the last, each with the number of its halvings.
    cells: Vec<([f64; 2], u32)>,
    /// The zeros that are left in the present cell, from the last.
    zeros: Vec<Zero>,
    brackets: Vec<Bracket>,
    /// For each nested switch, the samples that its zeros come from.
    samples: Vec<Nodal>,
    /// Whether the last flip has changed those.
    is_stale: Vec<bool>,
    simd: Simd,
}

impl Workspace {
    pub fn new(switch_count: usize, simd: Simd) -> Self {
        let (samples, is_stale) = (vec![[0.0; NODES]; switch_count], vec![false; switch_count]);
        Self { cells: Vec::new(), zeros: Vec::new(), brackets: Vec::new(), samples, is_stale, simd }
    }
}

#[derive(Debug, Clone, Copy)]
struct Zero {
    /// In [−1, 1].
    place: f64,
    switch: usize,
    /// The slope there, if the place needs a step of Newton's method on the function itself.
    slope: Option<f64>,
}

enum Stop {
    /// An interpolant has not converged from this time on.
    Coarse(f64),
    NotSimple,
}

pub(super) struct Sweep<'a> {
    pub probe: Probe<'a, NODES>,
    pub switches: &'a [Switch],
    pub moving: &'a [usize],
    /// The integrand is a derivative, and so jumps at a kink.
    pub is_derivative: bool,
    /// Two zeros of one switch that are closer than this are not simple.
    pub close: f64,
    pub flips: &'a mut Vec<Flip>,
    pub evaluations: &'a mut u64,
    pub work: &'a mut Workspace,
}

impl Sweep<'_> {
    /// Lists the flips over `span`, and says whether it could.
    pub fn over(mut self, span: [f64; 2]) -> bool {
        self.work.cells.clear();
        let mut first = Some((span, 0));
        while let Some((cell, halvings)) = first.take().or_else(|| self.work.cells.pop()) {
            match self.cross(cell) {
                Ok(()) => {}
                Err(Stop::Coarse(from)) if halvings < MAX_HALVINGS => {
                    let halves =
                        [[from.midpoint(cell[1]), cell[1]], [from, from.midpoint(cell[1])]];
                    self.work.cells.extend(halves.map(|half| (half, halvings + 1)));
                }
                Err(_) => return false,
            }
        }
        true
    }

    fn cross(&mut self, cell: [f64; 2]) -> Result<(), Stop> {
        let Self { switches, moving, .. } = *self;
        let has_nested = moving.iter().any(|&switch| switches[switch].is_nested);
        self.work.zeros.clear();
        self.screen(cell, cell[0])?;
        self.probe.locked.evaluate_uncut(cell, self.probe.path);
        *self.evaluations += NODES as u64;
        moving.iter().try_for_each(|&switch| self.isolate(switch, cell, -1.0))?;
        self.sort();
        while let Some(zero) = self.work.zeros.pop() {
            let time = self.flip(zero, cell)?;
            if has_nested {
                self.screen(cell, time)?;
                self.probe.locked.staged.run_again();
                let Workspace { zeros, samples, is_stale, .. } = &mut *self.work;
                for &switch in moving {
                    is_stale[switch] = switches[switch].is_nested
                        && samples[switch] != *self.probe.locked.staged.output(switch);
                }
                zeros.retain(|zero| !is_stale[zero.switch]);
                for &switch in moving {
                    if self.work.is_stale[switch] {
                        self.isolate(switch, cell, zero.place)?;
                    }
                }
                self.sort();
            }
        }
        Ok(())
    }

    fn screen(&mut self, [_, high]: [f64; 2], low: f64) -> Result<(), Stop> {
        let may_hide_pulse =
            self.probe.locked.may_hide_pulse(Interval { low, high }, self.probe.path);
        if may_hide_pulse { Err(Stop::Coarse(low)) } else { Ok(()) }
    }

    /// Of several switches at one place, the innermost flips first.
    fn sort(&mut self) {
        let order = |a: &Zero, b: &Zero| b.place.total_cmp(&a.place).then(b.switch.cmp(&a.switch));
        self.work.zeros.sort_unstable_by(order);
    }

    /// Takes a switch across its zero, and returns the time.
    fn flip(&mut self, zero: Zero, cell: [f64; 2]) -> Result<f64, Stop> {
        let Zero { place, switch, slope } = zero;
        let mut time = time_at(cell, place);
        if let Some(slope) = slope {
            time -= self.probe.run_at(time).output(switch) / slope * 0.5 * (cell[1] - cell[0]);
        }
        time = time.max(self.flips.last().map_or(cell[0], |last| last.time.max(cell[0])));
        time = time.min(cell[1]);
        let mut recent = self.flips.iter().rev().take_while(|last| time - last.time < self.close);
        if recent.any(|last| last.switch == switch) || self.flips.len() == MAX_SCANS {
            return Err(Stop::NotSimple);
        }
        let mut time_error = 0.0;
        if self.switches[switch].may_jump {
            let reading = self.probe.read(switch, time);
            time_error = self.probe.time_error(switch, reading);
        }
        let side = -self.probe.locked.side(switch);
        self.probe.locked.set_side(switch, side.sign());
        self.flips.push(Flip { time, switch, side, time_error });
        Ok(time)
    }

    /// Adds the zeros of one switch from the place `from` on.
    fn isolate(&mut self, switch: usize, cell: [f64; 2], from: f64) -> Result<(), Stop> {
        let (own, samples) = (self.switches[switch], *self.probe.locked.staged.output(switch));
        let bounds = self.work.simd.run(
            #[inline(always)]
            || Bounds::of(&samples),
        );
        if !(f64::MIN_POSITIVE..MAX_VALUE).contains(&bounds.size) {
            return Err(Stop::NotSimple);
        }
        if bounds.tail > CONVERGED * bounds.size {
            let last = self.flips.last().map_or(cell[0], |last| last.time);
            return Err(Stop::Coarse(last.max(cell[0])));
        }
        if own.is_nested {
            self.work.samples[switch] = samples;
        }
        let rounding = 4.0 * f64::EPSILON * bounds.size;
        self.work.brackets.clear();
        let mut walk = Walk {
            samples: &samples,
            simd: self.work.simd,
            bounds,
            margin: 16.0 * (bounds.tail + rounding),
            sign: self.probe.locked.side(switch).sign(),
            brackets: &mut self.work.brackets,
        };

        let mut left = if from == -1.0 { (from, bounds.ends[0]) } else { walk.point(from) };
        if walk.sign * left.1 < -walk.margin {
            // The flip of another switch has made this function jump.
            self.work.zeros.push(Zero { place: from, switch, slope: None });
            walk.sign = -walk.sign;
        }
        let deepest =
            (WIDEST_GAPS[0] * bounds.curvature).max(WIDEST_GAPS[1] * bounds.inner_curvature);
        let plainly_clear = deepest / 8.0 + walk.margin;
        for (&place, &value) in
            RULE.gauss.nodes.iter().zip(&samples).skip_while(|(x, _)| **x <= from)
        {
            if walk.sign * left.1 <= plainly_clear || walk.sign * value <= plainly_clear {
                walk.gap(left, (place, value))?;
            }
            left = (place, value);
        }
        let mut last = bounds.ends[1];
        if last.abs() <= walk.margin {
            // A function that ends at zero, as sin t does, has not flipped yet.
            let reading = self.probe.read(switch, cell[1]);
            last = if reading.is_zero() { 0.0 } else { reading.value };
        }
        if left.0 < 1.0 {
            walk.gap(left, (1.0, last))?;
        }

        walk.solve();
        // To first order, the integral of a continuous function does not depend on where its kink is.
        let is_felt = own.may_jump || own.has_root || self.is_derivative;
        let is_coarse = is_felt || (self.probe.path.is_none() && bounds.tail > 4.0 * rounding);
        for &Bracket { place, slope, .. } in &self.work.brackets {
            if slope.abs() <= FLAT * bounds.size {
                return Err(Stop::NotSimple);
            }
            self.work.zeros.push(Zero { place, switch, slope: is_coarse.then_some(slope) });
        }
        Ok(())
    }
}

fn time_at([start, end]: [f64; 2], place: f64) -> f64 {
    if place == -1.0 { start } else { 0.5 * (start + end) + 0.5 * (end - start) * place }
}

/// A place, and the value there.
type Point = (f64, f64);

/// Follows one interpolant from left to right, and brackets its zeros.
struct Walk<'a> {
    samples: &'a Nodal,
    simd: Simd,
    bounds: Bounds,
    /// Well above the error of the interpolant.
    margin: f64,
    /// That of the side which the switch has come to.
    sign: f64,
    brackets: &'a mut Vec<Bracket>,
}

impl Walk<'_> {
    fn gap(&mut self, left: Point, right: Point) -> Result<(), Stop> {
        let ((low, a), (high, b)) = ((left.0, self.sign * left.1), (right.0, self.sign * right.1));
        let curvature = self.bounds.curvature_between(low, high);
        let bend = curvature * (high - low).powi(2);
        match Gap::between([a, b], bend, self.margin) {
            Gap::Monotone if b < 0.0 && a > b => {
                self.brackets.push(Bracket::new(left, right, curvature));
                self.sign = -self.sign;
            }
            Gap::Positive | Gap::Monotone => {}
            Gap::Undecided if bend <= self.margin => return Err(Stop::NotSimple),
            Gap::Undecided => {
                let middle = self.point(low.midpoint(high));
                self.gap(left, middle)?;
                self.gap(middle, right)?;
            }
        }
        Ok(())
    }

    fn point(&self, place: f64) -> Point {
        self.simd.run(
            #[inline(always)]
            || (place, RULE.interpolant.value(self.samples, place)),
        )
    }

    /// Finds the zeros in the brackets. They take turns, so that the processor overlaps their steps.
    fn solve(self) {
        self.simd.run(
            #[inline(always)]
            || {
                let mut is_exact = false;
                while !is_exact {
                    is_exact = true;
                    for bracket in self.brackets.iter_mut().filter(|bracket| !bracket.is_exact) {
                        bracket.step(RULE.interpolant.with_slope(self.samples, bracket.place));
                        is_exact &= bracket.is_exact;
                    }
                }
            },
        );
    }
}

#[cfg(test)]
#[test]
fn no_gap_is_wider_than_stated() {
    let nodes = &RULE.gauss.nodes;
    assert!((1.0 + nodes[0]).powi(2) <= WIDEST_GAPS[0]);
    for [a, b] in nodes.array_windows() {
        assert!((b - a).powi(2) / (1.0 - (a * a).max(b * b)) <= WIDEST_GAPS[1]);
    }
}
