//! Several pieces on the nodes of one panel.
//!
//! A locked branch extends smoothly past a kink. So each piece within a panel can be evaluated at
//! the nodes of the whole panel, and gets the share of each weight that integrates the interpolant
//! over that piece alone. The work on time and on the path is then done once, or tabulated, however
//! the kinks move.
//!
//! The integral is linear in the values, so the pieces are blended by their shares before the rule
//! is applied. If the sides reach many outputs through a few factors, as they reach the dithers of a
//! loop through its cost, only those are evaluated and blended for each piece.

use super::accuracy::Fault;
use super::flips::Flip;
use super::kinks::Splitter;
use super::locked::{Layout, Locked};
use super::nodal::{NODES, Nodal};
use super::panels::Accumulator;
use super::progress::Progress;
use super::rule::{PartialSums, RULE, Sums, Weights};
use super::running::Path;
use super::staged::Pace;
use crate::lexi_diff::eval::{Batch, Interval, Simd};
use crate::lexi_diff::{Model, Switch};

/// A panel that fails is halved if it has this many kinks, and otherwise left to its pieces.
const WORTH_HALVING: usize = 4;
/// The most panels in one span.
const MAX_PANELS: f64 = 1024.0;

#[derive(Debug, Clone)]
pub(super) struct SharedNodes {
    /// The longest panel that has not failed in this integral.
    pub length: f64,
    /// For each switch, whether both its branches extend past it.
    extends: Vec<bool>,
    factors: Locked<NODES>,
    /// From the factors to the outputs, unless they are the outputs.
    combination: Option<Batch<NODES>>,
    /// One for each factor that depends on the sides.
    blends: Vec<Blends>,
    parts: Vec<PartialSums>,
    sums: Vec<Sums>,
    simd: Simd,
}

/// Three means of the pieces at each node.
#[derive(Debug, Clone, Copy, Default)]
#[repr(C, align(64))]
struct Blends {
    /// By their shares of the weight, which gives the integral.
    by_share: Nodal,
    /// By scattered constants. It has converged only if every piece has.
    mixture: Nodal,
    /// Only the piece that holds the node, which gives the mass.
    own: Nodal,
}

impl SharedNodes {
    /// `None` if none of the `moving` switches is a plain kink.
    pub fn new(model: &Model, layout: &Layout, moving: &[usize], simd: Simd) -> Option<Self> {
        let extends = |own: &Switch| !own.may_jump && !own.has_root;
        let extends: Vec<bool> = model.switches().iter().map(extends).collect();
        moving.iter().find(|&&switch| extends[switch])?;
        let (outputs, count) = (model.pieces().outputs(), model.program().output_count());
        let layout = &layout.with_late_sides();
        let factored = outputs.factor(|input| layout.paces[input] == Pace::Late);
        let (factors, marked) =
            factored.as_ref().map_or((outputs, count), |found| (&found.factors, found.marked));
        Some(Self {
            length: f64::INFINITY,
            extends,
            factors: Locked::new(factors, layout, simd),
            combination: factored.as_ref().map(|found| Batch::with_simd(&found.combination, simd)),
            blends: vec![Blends::default(); marked],
            parts: vec![PartialSums::default(); count],
            sums: vec![Sums::default(); count],
            simd,
        })
    }

    /// Adds the integral over as much of the last split as it can, and returns the time it has reached.
    pub fn add(
        &mut self,
        sum: &mut Accumulator,
        splitter: &Splitter,
        [start, end]: [f64; 2],
        path: Option<&Path>,
        progress: &mut Progress,
    ) -> Result<f64, Fault> {
        let (mut left, mut from) = (&splitter.flips[..], start);
        if left.is_empty() || !left.iter().all(|flip| self.extends[flip.switch]) {
            return Ok(start);
        }
        self.factors.load(&splitter.start);
        let shortest = ((end - start) / MAX_PANELS).max(MAX_PANELS * f64::EPSILON * start.abs());
        while from < end {
            let length = self.length.max(shortest);
            let to = if end - from < 1.01 * length { end } else { from + length };
            let (flips, later) = left.split_at(left.partition_point(|flip| flip.time <= to));
            sum.evaluations += (NODES * (flips.len() + 1)) as u64;
            progress.add(NODES * (flips.len() + 1), from)?;
            if self.integrate([from, to], flips, sum.accuracy.tolerance, path)
                && sum.add_sums_if_accurate(&self.sums)
            {
                (from, left) = (to, later);
            } else if flips.len() >= WORTH_HALVING && length > shortest {
                for flip in flips.iter().rev() {
                    self.factors.set_side(flip.switch, -flip.side.sign());
                }
                self.length = 0.5 * (to - from);
            } else {
                break;
            }
        }
        Ok(from)
    }

    /// Leaves the sums over one panel, unless that may hide a pulse or is plainly too long.
    fn integrate(
        &mut self,
        span: [f64; 2],
        flips: &[Flip],
        tolerance: f64,
        path: Option<&Path>,
    ) -> bool {
        let ([low, high], rule) = (span, &*RULE);
        let (middle, half, count) = (0.5 * (low + high), 0.5 * (high - low), flips.len() + 1);
        let (mut shares_before, mut mass_weights) = ([0.0; NODES], [0.0; NODES]);
        let mut left = -1.0;
        self.blends.fill(Blends::default());
        for (index, phase) in Model::scattered_phases().take(count).enumerate() {
            if self.factors.may_hide_pulse(Interval { low, high }, path) {
                return false;
            }
            if index == 0 {
                self.factors.evaluate_uncut(span, path);
                if flips.len() >= WORTH_HALVING && !self.has_converged(tolerance) {
                    return false;
                }
            } else {
                self.factors.staged.run_again();
            }
            let exit = flips.get(index);
            let right = exit.map_or(1.0, |flip| (flip.time - middle) / half);
            let constant = (0.5 + phase) / count as f64;
            self.blend([left, right], constant, &mut shares_before, &mut mass_weights);
            left = right;
            exit.iter().for_each(|flip| self.factors.set_side(flip.switch, flip.side.sign()));
        }

        if let Some(combination) = &mut self.combination {
            let unmarked = self.blends.len()..combination.program().input_count();
            let unmarked = unmarked.map(|factor| self.factors.staged.output(factor));
            combination.set_inputs(self.blends.len(), unmarked);
        }
        self.sum_up(
            |blends| &blends.mixture,
            #[inline(always)]
            |out, values| rule.gauss.partial_sums(values, out),
        );
        for (sums, parts) in self.sums.iter_mut().zip(&self.parts) {
            // The rounding of a share acts on a piece's whole extension, which may dwarf the piece.
            let Sums { mass, error, .. } = parts.finish(half);
            sums.error = count as f64 * (error + f64::EPSILON * mass);
        }
        self.sum_up(
            |blends| &blends.by_share,
            #[inline(always)]
            |out, values| out.set_integral(&rule.gauss, values),
        );
        self.sum_up(
            |blends| &blends.own,
            #[inline(always)]
            |out, values| out.set_mass(&mass_weights, values),
        );
        for (sums, parts) in self.sums.iter_mut().zip(&self.parts) {
            let Sums { integral, mass, .. } = parts.finish(half);
            (sums.integral, sums.mass) = (integral, mass.max(integral.abs()));
        }
        true
    }

    /// Whether the nodes resolve the factors on the piece just evaluated. If not, the other pieces
    /// need not be tried.
    fn has_converged(&mut self, tolerance: f64) -> bool {
        self.simd.run(
            #[inline(always)]
            || {
                self.parts.iter_mut().take(self.blends.len()).enumerate().all(|(factor, parts)| {
                    RULE.gauss.partial_sums(self.factors.staged.output(factor), parts);
                    let Sums { mass, error, .. } = parts.finish(1.0);
                    error <= tolerance * mass
                })
            },
        )
    }

    /// Takes in the piece just evaluated, which lies between two places of [−1, 1].
    fn blend(
        &mut self,
        [left, right]: [f64; 2],
        constant: f64,
        shares_before: &mut Nodal,
        mass_weights: &mut Nodal,
    ) {
        self.simd.run(
            #[inline(always)]
            || {
                let Weights { nodes, weights, .. } = &RULE.gauss;
                let mut shares = [1.0; NODES];
                if right < 1.0 {
                    shares = RULE.shares_up_to(right);
                }
                // Adding zero elsewhere avoids masked stores, which some processors are very slow at.
                let inside = |node: usize, value: f64| {
                    if (left <= nodes[node]) & (nodes[node] < right) { value } else { 0.0 }
                };
                for node in 0..NODES {
                    let weight =
                        if weights[node] < right - left { weights[node] } else { right - left };
                    mass_weights[node] += inside(node, weight);
                }
                for (share, before) in shares.iter_mut().zip(shares_before) {
                    (*share, *before) = (*share - *before, *share);
                }
                for (factor, blends) in self.blends.iter_mut().enumerate() {
                    let values = *self.factors.staged.output(factor);
                    for node in 0..NODES {
                        blends.by_share[node] += shares[node] * values[node];
                        blends.mixture[node] += constant * values[node];
                        blends.own[node] += inside(node, values[node]);
                    }
                }
            },
        );
    }

    /// Shows `sum` each output at one of the blends.
    #[inline(always)]
    fn sum_up(
        &mut self,
        blend: impl Fn(&Blends) -> &Nodal,
        sum: impl Fn(&mut PartialSums, &Nodal),
    ) {
        if let Some(combination) = &mut self.combination {
            combination.run_after(0, self.blends.iter().map(&blend));
        }
        self.simd.run(
            #[inline(always)]
            || {
                for (output, out) in self.parts.iter_mut().enumerate() {
                    match &self.combination {
                        Some(combination) => sum(out, combination.output(output)),
                        None => sum(out, blend(&self.blends[output])),
                    }
                }
            },
        );
    }
}
