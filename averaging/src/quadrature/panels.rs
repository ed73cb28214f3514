//! Adaptive Gauss–Legendre integration of one smooth piece.
//!
//! A panel is halved until its error estimate is within the tolerance times its mass, or is no more
//! than the rounding of the integrand, which intervals measure. Halving also stops at the resolution
//! of time, where an integrable singularity leads it. Whatever stops it, the error that remains is
//! added to the estimate.

use super::accuracy::{Accuracy, Fault};
use super::locked::Locked;
use super::nodal::{NODES, Nodal};
use super::progress::Progress;
use super::rule::{PartialSums, RULE, Sums, Weights};
use super::running::{Panel, Path, Record, RunningIntegral};
use crate::Estimate;
use crate::lengths::largest;
use crate::lexi_diff::eval::Interval;
use crate::lexi_diff::roots::Reading;

/// A panel whose error is this fraction of the whole tolerance is not worth refining.
const NEGLIGIBLE: f64 = 1.0 / 1024.0;
/// After this many halvings, rounding is suspected and measured. Once it has been met, that is done at once.
const ROUNDING_DEPTH: u32 = 3;
/// A panel shorter than this fraction of its time may have an outer node round onto a singularity.
const SINGULAR_LENGTH: f64 = 1e-8;
/// A relative error above this is no result at all, whatever the tolerance.
pub(crate) const USELESS: f64 = 1e-6;
/// The rule underestimates its error on a panel that ends at a singularity.
const SINGULAR_SAFETY: f64 = 4.0;
/// The relative rounding of a sum over one panel.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// A smooth vector function of time.
pub(crate) trait Integrand {
    /// Evaluates at the nodes of `span`.
    fn evaluate(&mut self, span: [f64; 2]);
    fn values(&self, component: usize) -> &Nodal;
    fn may_hide_pulse(&mut self, span: [f64; 2]) -> bool;
    /// Writes the rounding error of each component near `time`.
    fn rounding(&mut self, time: f64, rounding: &mut [f64]);
}

/// A locked program, some of whose inputs may follow a path.
pub(crate) struct Along<'a>(pub &'a mut Locked<NODES>, pub Option<&'a Path<'a>>);

impl Integrand for Along<'_> {
    #[inline]
    fn evaluate(&mut self, span: [f64; 2]) {
        self.0.evaluate(span, self.1);
    }

    #[inline(always)]
    fn values(&self, component: usize) -> &Nodal {
        self.0.staged.output(component)
    }

    fn may_hide_pulse(&mut self, [low, high]: [f64; 2]) -> bool {
        self.0.may_hide_pulse(Interval { low, high }, self.1)
    }

    fn rounding(&mut self, time: f64, rounding: &mut [f64]) {
        let bounds = self.0.rounding(time, f64::EPSILON * time.abs(), self.1);
        for (component, slot) in rounding.iter_mut().enumerate() {
            *slot = Reading::within(0.0, bounds.output(component)).noise;
        }
    }
}

/// One component of an integral in progress.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Total {
    pub integral: f64,
    pub mass: f64,
    pub error: f64,
    /// The part of the error that no refinement can remove.
    rounding: f64,
    /// A further error, from the ends of the pieces: where a jump is, or what a singularity hides.
    pub end_error: f64,
    /// The most that any panel changes when it is shifted by the rounding of its times.
    time_rounding: f64,
    /// The largest mass of any panel tried, which tells what is negligible before the end.
    heaviest: f64,
}

impl Total {
    /// One that was found elsewhere.
    pub fn known(integral: f64, mass: f64, error: f64) -> Self {
        Self { integral, mass, end_error: error, ..Self::default() }
    }

    fn add(&mut self, sums: &Sums) {
        self.integral += sums.integral;
        self.mass += sums.mass;
        self.error += sums.error;
    }

    pub fn add_term(&mut self, term: f64, error: f64) {
        self.integral += term;
        self.mass += term.abs();
        self.end_error += error;
    }

    /// The mass, or zero if the integrand is only rounding.
    pub fn significant_mass(&self) -> f64 {
        if self.mass > self.error + self.rounding { self.mass } else { 0.0 }
    }

    /// What rounding may do to the integral.
    pub fn noise(&self) -> f64 {
        4.0 * ROUNDING * self.mass + self.rounding + self.end_error
    }

    /// The integral, or zero if it is only the rounding of terms that cancel.
    pub fn significant(&self) -> f64 {
        if self.integral.abs() <= self.noise() { 0.0 } else { self.integral }
    }
}

#[derive(Debug, Clone, Copy)]
struct Pending {
    span: [f64; 2],
    depth: u32,
    is_screened: bool,
}

/// Sums the panels of an integral, piece by piece.
#[derive(Debug, Clone)]
pub(crate) struct Accumulator {
    pub totals: Vec<Total>,
    pub evaluations: u64,
    /// Pieces are first cut to this length, which spares attempts that are bound to fail.
    pub first_length: f64,
    pub longest_accepted: f64,
    pub accuracy: Accuracy,
    /// The length and the start of the shortest panel that was accepted.
    shortest: (f64, f64),
    pending: Vec<Pending>,
    partial_sums: Vec<PartialSums>,
    sums: Vec<Sums>,
    /// The rounding of each component on the last panel, if it was measured.
    rounding: Vec<f64>,
    has_rounding: bool,
}

impl Accumulator {
    pub fn new(components: usize, accuracy: Accuracy) -> Self {
        Self {
            totals: vec![Total::default(); components],
            evaluations: 0,
            first_length: f64::INFINITY,
            longest_accepted: 0.0,
            accuracy,
            shortest: (0.0, 0.0),
            pending: Vec::new(),
            partial_sums: vec![PartialSums::default(); components],
            sums: vec![Sums::default(); components],
            rounding: vec![0.0; components],
            has_rounding: false,
        }
    }

    pub fn reset(&mut self) {
        self.totals.fill(Total::default());
        (self.evaluations, self.longest_accepted, self.shortest) = (0, 0.0, (f64::INFINITY, 0.0));
    }

    /// Adds the integral over `piece`, and appends its panels to `keep`.
    pub fn add(
        &mut self,
        integrand: &mut impl Integrand,
        piece: Panel,
        mut keep: Option<&mut RunningIntegral>,
        progress: &mut Progress,
    ) -> Result<(), Fault> {
        let [start, end] = piece.span;
        let is_screened = !integrand.may_hide_pulse(piece.span);
        // Most pieces are one panel, and need not wait for a division.
        let is_short = end - start < 1.01 * self.first_length;
        let count = if is_short { 1 } else { ((end - start) / self.first_length + 0.99) as u32 };
        let cut = |k: u32| match k {
            0 => start,
            _ if k == count => end,
            _ => start + (end - start) / f64::from(count) * f64::from(k),
        };
        self.pending.clear();
        let mut begun = 0;
        loop {
            let mut panel = match self.pending.pop() {
                Some(half) => half,
                None if begun == count => return Ok(()),
                None => {
                    begun += 1;
                    Pending { span: [cut(begun - 1), cut(begun)], depth: 0, is_screened }
                }
            };
            let [left, right] = panel.span;
            let (middle, half) = (0.5 * (left + right), 0.5 * (right - left));
            // Any shorter, and the outer nodes would round onto the ends.
            let is_shortest =
                half < (1024.0 * f64::EPSILON * middle.abs()).max(1e-60 * (end - start));
            panel.is_screened =
                panel.is_screened || is_shortest || !integrand.may_hide_pulse(panel.span);
            self.evaluations += NODES as u64;
            let most = u64::from(self.accuracy.max_panels) + piece.flips as u64;
            if self.evaluations > most * NODES as u64 {
                return Err(Fault::NotConverged(middle));
            }
            progress.add(NODES, middle)?;
            if panel.is_screened && (self.is_accurate(integrand, panel)? || is_shortest) {
                self.accept(integrand, Panel { span: panel.span, ..piece }, keep.as_deref_mut());
                if is_shortest {
                    self.totals
                        .iter_mut()
                        .zip(&self.sums)
                        .for_each(|(total, sums)| total.end_error += SINGULAR_SAFETY * sums.error);
                }
            } else {
                let halves = [[middle, right], [left, middle]];
                self.pending.extend(halves.map(|span| Pending {
                    span,
                    depth: panel.depth + 1,
                    ..panel
                }));
            }
        }
    }

    /// Allows for the ends of the piece just added being off by `time_error`.
    #[inline]
    pub fn allow_for_ends(&mut self, integrand: &impl Integrand, time_error: f64) {
        if time_error > 0.0 {
            for (component, total) in self.totals.iter_mut().enumerate() {
                // The roundings of different ends are independent.
                total.end_error =
                    total.end_error.hypot(time_error * largest(integrand.values(component)));
            }
        }
    }

    /// Takes the whole integral from one `rule`, at whose nodes `integrand` has been evaluated, if
    /// that meets the tolerance.
    #[inline]
    pub fn add_if_accurate(
        &mut self,
        rule: &Weights,
        integrand: &impl Integrand,
        span: [f64; 2],
    ) -> bool {
        let panel = Panel { span, flips: 0 };
        self.evaluations += NODES as u64;
        self.apply(rule, integrand, panel.half_length());
        let tolerance = self.accuracy.tolerance;
        let is_accurate = self
            .sums
            .iter()
            .all(|sums| sums.mass.is_finite() && sums.error <= tolerance * sums.mass);
        if is_accurate {
            self.has_rounding = false;
            self.accept(integrand, panel, None);
        }
        is_accurate
    }

    /// Adds the `sums` over a stretch that was integrated elsewhere, if they meet the tolerance.
    #[inline]
    pub fn add_sums_if_accurate(&mut self, sums: &[Sums]) -> bool {
        let is_accurate = |sums: &Sums| {
            (sums.mass + sums.integral).is_finite()
                && sums.error <= 0.5 * self.accuracy.tolerance * sums.mass
        };
        let is_accurate = sums.iter().all(is_accurate);
        for (total, sums) in self.totals.iter_mut().zip(sums).filter(|_| is_accurate) {
            total.add(sums);
        }
        is_accurate
    }

    #[inline(always)]
    fn apply(&mut self, rule: &Weights, integrand: &impl Integrand, half: f64) {
        self.accuracy.simd.run(
            #[inline(always)]
            || {
                for (component, out) in self.partial_sums.iter_mut().enumerate() {
                    rule.partial_sums(integrand.values(component), out);
                }
            },
        );
        self.sums
            .iter_mut()
            .zip(&self.partial_sums)
            .for_each(|(sums, parts)| *sums = parts.finish(half));
    }

    /// An integrable singularity is infinite at one point, which has no weight in the integral. If
    /// it is not integrable, the error estimate still says so.
    #[cold]
    fn drop_singular_nodes(&mut self, integrand: &impl Integrand, half: f64) {
        for (component, sums) in self.sums.iter_mut().enumerate() {
            let values = integrand.values(component);
            if matches!(values.iter().filter(|value| !value.is_finite()).count(), 1 | 2) {
                let finite = values.map(|value| if value.is_finite() { value } else { 0.0 });
                RULE.gauss.partial_sums(&finite, &mut self.partial_sums[component]);
                *sums = self.partial_sums[component].finish(half);
            }
        }
    }

    fn is_accurate(
        &mut self,
        integrand: &mut impl Integrand,
        panel: Pending,
    ) -> Result<bool, Fault> {
        let (rule, tolerance) = (&*RULE, self.accuracy.tolerance);
        let half = 0.5 * (panel.span[1] - panel.span[0]);
        integrand.evaluate(panel.span);
        self.apply(&rule.gauss, integrand, half);
        if half < SINGULAR_LENGTH * panel.span[1].abs() {
            self.drop_singular_nodes(integrand, half);
        }

        let (mut is_accurate, mut has_rounding) = (true, false);
        for (component, (sums, total)) in self.sums.iter().zip(&mut self.totals).enumerate() {
            if !sums.mass.is_finite() {
                let node = integrand.values(component).iter().position(|value| !value.is_finite());
                return Err(Fault::NonFinite(rule.times(panel.span)[node.unwrap_or(0)]));
            }
            total.heaviest = total.heaviest.max(sums.mass);
            let allowed = tolerance * (0.5 * sums.mass).max(NEGLIGIBLE * total.heaviest);
            let is_suspect = panel.depth >= ROUNDING_DEPTH || total.rounding > 0.0;
            if sums.error > allowed && is_suspect && !has_rounding {
                integrand.rounding(rule.times(panel.span)[NODES / 2], &mut self.rounding);
                has_rounding = true;
            }
            is_accurate &= sums.error <= allowed
                || (has_rounding && sums.error <= 4.0 * half * self.rounding[component]);
        }
        self.has_rounding = has_rounding;
        Ok(is_accurate)
    }

    #[inline]
    fn accept(
        &mut self,
        integrand: &impl Integrand,
        panel: Panel,
        keep: Option<&mut RunningIntegral>,
    ) {
        let length = 2.0 * panel.half_length();
        if let Some(running) = keep {
            self.record(integrand, panel, running);
        }
        let resolution = 0.5 * f64::EPSILON * panel.span[1].abs();
        for (component, (total, sums)) in self.totals.iter_mut().zip(&self.sums).enumerate() {
            total.add(sums);
            if self.has_rounding {
                let rounding = length * self.rounding[component];
                total.error += (rounding - sums.error).max(0.0);
                total.rounding += 2.0 * rounding;
            }
            let values = integrand.values(component);
            total.time_rounding =
                total.time_rounding.max(resolution * (values[NODES - 1] - values[0]).abs());
        }
        self.longest_accepted = self.longest_accepted.max(length);
        if length < self.shortest.0 {
            self.shortest = (length, panel.span[0]);
        }
    }

    fn record(&self, integrand: &impl Integrand, panel: Panel, running: &mut RunningIntegral) {
        running.panels.push(panel);
        running.records.reserve(self.totals.len());
        self.accuracy.simd.run(
            #[inline(always)]
            || {
                for (i, (total, sums)) in self.totals.iter().zip(&self.sums).enumerate() {
                    let (start, end) = (total.integral, total.integral + sums.integral);
                    running.records.push(Record { values: *integrand.values(i), start, end });
                }
            },
        );
    }

    /// Fails if the error is too large for the result to be of use.
    pub fn check(&self) -> Result<(), Fault> {
        let worst = USELESS.max(self.accuracy.tolerance);
        // Rounding excuses an integrand that is nothing else, but not a pole.
        let is_useful = |total: &Total| {
            total.error <= worst * total.mass
                || (total.error <= total.rounding && self.shortest.0 > 1e-9 * self.longest_accepted)
        };
        if self.totals.iter().all(is_useful) {
            Ok(())
        } else {
            Err(Fault::NotConverged(self.shortest.1))
        }
    }

    pub fn meets_tolerance(&self) -> bool {
        self.totals
            .iter()
            .all(|total| total.error + total.end_error <= self.accuracy.tolerance * total.mass)
    }

    #[inline]
    pub fn estimate(&self) -> Estimate {
        // The roundings of the nodes and of the sum add up like a random walk.
        let walk = (self.evaluations as f64 / NODES as f64).sqrt();
        let errors = self.totals.iter().map(|total| {
            total.error + total.end_error + walk * (ROUNDING * total.mass + total.time_rounding)
        });
        Estimate {
            value: self.totals.iter().map(|total| total.integral).collect(),
            error: errors.fold(0.0, f64::max),
            meets_tolerance: self.meets_tolerance(),
            evaluations: self.evaluations,
        }
    }

    /// The largest integral of the absolute value of any component.
    pub fn largest_mass(&self) -> f64 {
        self.totals.iter().map(|total| total.mass).fold(0.0, f64::max)
    }

    /// The tolerance for what is computed from this integral. Where the terms of its integrand cancel, their
    /// rounding runs through all of that, and no panel resolves it.
    pub fn inherited_tolerance(&self) -> f64 {
        let noisy = self.totals.iter().filter(|total| total.rounding > 0.0);
        // A component that is little but rounding counts only beside the largest.
        let share = |total: &Total| {
            (total.rounding / total.mass).min(USELESS).max(total.rounding / self.largest_mass())
        };
        noisy.map(share).fold(self.accuracy.tolerance, f64::max)
    }

    /// The largest error of any component, relative to its mass.
    pub fn relative_error(&self) -> f64 {
        let heaviest = self.largest_mass().max(f64::MIN_POSITIVE);
        self.totals
            .iter()
            .map(|total| (total.error + total.end_error) / heaviest)
            .fold(ROUNDING, f64::max)
    }
}
