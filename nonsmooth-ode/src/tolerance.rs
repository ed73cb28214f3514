//! How far a state may be from a surface and still count as on it.
//!
//! Three nested boxes surround the computed point: its rounding, the error that the steps have left,
//! and the user's tolerance. A function's variation over a box is its noise at that level.

use crate::interpolant::Interpolant;
use crate::linear::{abs_dot, larger, smaller};
use crate::scales::Tolerance;

/// The half-widths of a box around a point in (x, t).
#[derive(Debug, Clone)]
pub struct ErrorBox {
    pub time: f64,
    pub state: Vec<f64>,
}

impl ErrorBox {
    /// How much a function with this normal varies over the box.
    #[inline]
    pub(crate) fn across(&self, normal: &[f64]) -> f64 {
        abs_dot(normal, &self.state) + (normal[self.state.len()] * self.time).abs()
    }
}

/// Tracks three boxes around the computed state.
#[derive(Clone)]
pub(crate) struct Uncertainty {
    /// What rounding alone does to the state and the time.
    pub rounding: ErrorBox,
    /// What the state is really uncertain by. A switch that is passed by less is not passed. It is
    /// far below the tolerance for a component that is integrated exactly.
    pub error: ErrorBox,
    /// What the state may be moved by. Switches that keep firing inside it have accumulated.
    pub tolerance: ErrorBox,
    /// What the solver's own clock resolves, which is finer than the time itself in a steep rise.
    pub resolution: f64,
    /// The factor on the tolerance at which the last step was taken.
    tightening: f64,
    /// The largest error that one step has left in each component.
    worst_errors: Vec<f64>,
    /// The speed of each component over the last two steps, and over the last alone.
    pub speeds: Vec<f64>,
    last_speeds: Vec<f64>,
}

impl Uncertainty {
    pub fn new(dimension: usize) -> Self {
        let zeros = || vec![0.0; dimension];
        let empty = || ErrorBox { time: 0.0, state: zeros() };
        Self {
            rounding: empty(),
            error: empty(),
            tolerance: empty(),
            resolution: 0.0,
            tightening: 1.0,
            worst_errors: zeros(),
            speeds: zeros(),
            last_speeds: zeros(),
        }
    }

    /// Forgets all steps.
    pub fn forget(&mut self) {
        self.worst_errors.fill(0.0);
        self.last_speeds.fill(0.0);
    }

    /// As if the error were as large as the tolerance.
    pub fn widened(&self) -> Self {
        Self { error: self.tolerance.clone(), ..self.clone() }
    }

    /// What the tolerance of the last step, as it was tightened, can do to a function with this normal.
    pub fn allowed_across(&self, normal: &[f64]) -> f64 {
        (self.tightening * self.tolerance.across(normal)).max(self.rounding.across(normal))
    }

    /// The step was taken at `tightening` times the tolerance, and its times count from `origin`.
    pub fn record_step(
        &mut self,
        allowed: Tolerance,
        tightening: f64,
        (step, origin): (&Interpolant, f64),
        errors: &[f64],
    ) {
        let [start, end] = step.span;
        let resolution = 2.0 * f64::EPSILON * start.abs().max(end.abs());
        (self.tightening, self.resolution) = (tightening, resolution);
        self.rounding.time = resolution + 2.0 * f64::EPSILON * origin.abs();
        self.error.time = self.rounding.time;
        self.tolerance.time = 4.0 * self.rounding.time;
        let pace = 1.0 / (end - start).max(f64::MIN_POSITIVE);
        let n = errors.len();
        let (speeds, last_speeds) = (&mut self.speeds[..n], &mut self.last_speeds[..n]);
        let (roundings, worst_errors) =
            (&mut self.rounding.state[..n], &mut self.worst_errors[..n]);
        let (uncertainties, tolerances) =
            (&mut self.error.state[..n], &mut self.tolerance.state[..n]);
        for i in 0..n {
            let [from, change, bend] = step.outline(i);
            let travel = change.abs() + bend.abs();
            let speed = travel * pace;
            speeds[i] = larger(speed, std::mem::replace(&mut last_speeds[i], speed));
            let rounding = 4.0 * f64::EPSILON * (from.abs() + travel) + speed * resolution;
            let magnitude = smaller(from.abs(), (from + change).abs());
            // Noise that a long step allows for, and that did not show, does not widen the boxes.
            let noise = smaller(errors[i], allowed.noise[i] * (end - start));
            let tolerance = allowed.floor(i) + allowed.relative * magnitude + noise;
            worst_errors[i] = larger(larger(worst_errors[i], errors[i]), rounding);
            roundings[i] = rounding;
            uncertainties[i] = smaller(worst_errors[i], tightening * tolerance) + rounding;
            tolerances[i] = 4.0 * tolerance + 32.0 * rounding;
        }
    }
}
