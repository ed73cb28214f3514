//! Whether the period map is smooth around a state, so that its series there stands for it.
//!
//! It is smooth as long as the motion over a period meets the same switches in the same order. That
//! changes in four ways: the motion reaches a fixed surface, a moving switch passes through t = 0, a
//! pair of crossings is born at a tangency, or one crossing overtakes another. The last costs an
//! error of O(ε²) between two jumps, and one power of ε less for each that is a mere kink.

use crate::lengths::{distance, largest};
use crate::lexi_diff::{Side, Switch, norm};
use crate::quadrature::{Flip, Splitter};
use crate::surfaces::Surfaces;
use crate::{Periodic, Solver};

/// The motion over a period is known to first order in ε, and is widened by this to cover the rest.
const MARGIN: f64 = 1.5;
/// It is tried at this many phases.
const PHASES: u32 = 16;
/// Crossings within this fraction of a period may be one root, found twice.
const SIMULTANEOUS: f64 = 1e-9;

/// The switches that the motion from a state meets in one period.
#[derive(Debug, Clone, Default)]
pub(crate) struct Cell {
    /// The side of each fixed surface.
    fixed: Vec<Side>,
    /// The side at t = 0 of each switch whose times can shift, unless the state is at rest.
    at_start: Vec<Side>,
    /// How many pairs of crossings each of those has.
    pairs: Vec<usize>,
    /// The crossings, switch by switch, unless the state is at rest.
    flips: Vec<Flip>,
}

/// Why a state is in no [`Cell`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Border {
    Surface,
    Tangency,
}

pub(crate) struct Regularity<'a> {
    system: &'a Periodic,
    solver: Solver,
    eps: f64,
    order: usize,
    surfaces: Surfaces,
    splitter: Splitter,
    shifting: Vec<usize>,
    /// The fixed switches whose surfaces move with ε.
    displaced: Vec<usize>,
}

impl<'a> Regularity<'a> {
    pub fn new(system: &'a Periodic, solver: Solver, eps: f64, order: usize) -> Self {
        let (switches, splitter) = (
            system.model().switches(),
            system.with_terms(|terms| terms.whole.first.splitter.clone()),
        );
        let those = |is_one: fn(Switch) -> bool| {
            (0..switches.len()).filter(|&j| is_one(switches[j])).collect()
        };
        Self {
            system,
            solver,
            eps,
            order,
            surfaces: system.own_surfaces(),
            splitter,
            shifting: those(Switch::can_shift),
            displaced: those(|switch| switch.on_state && switch.on_eps && !switch.on_time),
        }
    }

    /// The cell that the motion from `state` stays in for a period. The series is taken at the state
    /// and ε = 0, so that must lie in it too.
    pub fn cell(&mut self, state: &[f64]) -> Result<Cell, Border> {
        self.cell_within(state, MARGIN)
    }

    /// As [`cell`](Self::cell), with the motion widened by this `margin`.
    pub fn cell_within(&mut self, state: &[f64], margin: f64) -> Result<Cell, Border> {
        if self.surfaces.count() == 0 && self.shifting.is_empty() {
            return Ok(Cell::default());
        }
        let (period, reach) = (self.system.period(), margin * self.eps);
        let ripple =
            self.system.compute(state, |terms| terms.ripple(state)).map_err(|_| Border::Surface)?;
        let along = |phase: f64| -> Vec<f64> {
            let mut point = ripple.lift(state, phase, reach);
            point.iter_mut().zip(&ripple.g1).for_each(|(x, g1)| *x += reach * phase * g1);
            point
        };
        let motion: Vec<Vec<f64>> =
            (1..=PHASES).map(|k| along(period * f64::from(k) / f64::from(PHASES))).collect();
        let (fixed, pairs) = (self.surfaces.visit(state), self.pairs(state, 0.0));
        let (flips, (displaced, at_start)) = (self.flips(), self.sides_at_start(state, 0.0));
        for point in motion.iter().map(Vec::as_slice).chain([state]) {
            if self.surfaces.visit(point) != fixed
                || self.sides_at_start(point, self.eps).0 != displaced
            {
                return Err(Border::Surface);
            }
        }
        // The terms are unbounded at a tangency, so one just behind the state counts too.
        let mirrored =
            |point: &Vec<f64>| point.iter().zip(state).map(|(x, z)| 2.0 * z - x).collect();
        let around =
            motion.iter().flat_map(|point| [(point.clone(), reach), (mirrored(point), 0.0)]);
        let (mut overtakes, can_shift) = (false, !self.shifting.is_empty());
        for (point, eps) in around.filter(|_| can_shift) {
            // Crossings are also born on a fixed surface, with no tangency.
            if self.pairs(&point, eps) != pairs && self.surfaces.visit(&point) == fixed {
                return Err(Border::Tangency);
            }
            overtakes |= eps > 0.0 && self.are_reordered(&flips, &self.flips());
        }
        // A drift within the solver's tolerance is rest, and passes nothing.
        let next = along(period);
        let solver = self.solver.usual_size(largest(&motion.concat()));
        let drifts = distance(next.iter().copied(), state)
            > solver.tolerance_at(norm(state.iter().copied()));
        let passes_start =
            [state, &next].iter().any(|point| self.sides_at_start(point, self.eps).1 != at_start);
        if drifts && (passes_start || overtakes) {
            return Err(Border::Surface);
        }
        let (at_start, flips) = if drifts { (at_start, flips) } else { Default::default() };
        pairs.map(|pairs| Cell { fixed, at_start, pairs, flips }).ok_or(Border::Tangency)
    }

    /// Whether `state` is in this cell too.
    pub fn is_in(&mut self, cell: &Cell, state: &[f64]) -> bool {
        self.cell(state).is_ok_and(|now| {
            (&cell.fixed, &cell.pairs) == (&now.fixed, &now.pairs)
                && cell.at_start.iter().zip(&now.at_start).all(|(a, b)| a == b)
                && !self.are_reordered(&cell.flips, &now.flips)
        })
    }

    /// Whether two crossings have changed places, where that would cost this average its order.
    fn are_reordered(&self, before: &[Flip], after: &[Flip]) -> bool {
        let switches = self.system.model().switches();
        let least = SIMULTANEOUS * self.system.period();
        let flips = || before.iter().zip(after);
        before.len() == after.len()
            && flips().any(|(a, moved_a)| {
                flips().any(|(b, moved_b)| {
                    let kinks =
                        [a, b].iter().filter(|flip| !switches[flip.switch].may_jump).count();
                    b.time - a.time > least
                        && moved_a.time - moved_b.time > least
                        && self.order > 2 + kinks
                })
            })
    }

    /// Those of the last split, in an order that does not depend on the state.
    fn flips(&self) -> Vec<Flip> {
        let mut flips = self.splitter.flips.clone();
        flips.sort_by_key(|flip| flip.switch);
        flips
    }

    /// Those of the displaced switches, and those of the shifting ones.
    fn sides_at_start(&mut self, state: &[f64], eps: f64) -> (Vec<Side>, Vec<Side>) {
        let switching = &mut self.splitter.switching;
        switching.settle_all(&self.system.model().point(state, eps, 0.0), Side::Positive);
        let side = |&switch: &usize| Side::of(switching.value(switch));
        (self.displaced.iter().map(side).collect(), self.shifting.iter().map(side).collect())
    }

    /// A crossing on the boundary of the period may go unseen, so they are counted in pairs.
    fn pairs(&mut self, state: &[f64], eps: f64) -> Option<Vec<usize>> {
        let point = self.system.model().point(state, eps, 0.0);
        self.splitter
            .split_period(&point, self.system.period())
            .then(|| self.shifting.iter().map(|&switch| self.splitter.pairs_of(switch)).collect())
    }
}
