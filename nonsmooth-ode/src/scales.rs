//! The error that a step may leave in each component, whatever its unit.
//!
//! It is `rtol` of the component's size, and a floor for when that passes through zero. Unless the
//! user gives one, the floor is 10⁻¹² of a *scale* that the motion itself sets:
//!
//! scale = min(peak, |x| + |ẋ| · elapsed time).
//!
//! The peak so far suits an oscillation. The second term follows a decay, or the fall after a spike,
//! which so keep their digits. It does not follow a collapse in finite time, as at a Zeno point,
//! which must come within the tolerance at last. A component at rest keeps the scale that it had.
//!
//! Digits that rounding has taken from the rate are not asked for. That is the *noise*.

use crate::Solver;
use crate::interpolant::{Interpolant, LANES};
use crate::linear::{larger, smaller};
use crate::solver::{FLOOR, MIN_RTOL};

/// The floor of a component that has never left zero.
pub(crate) const NO_SCALE: f64 = 1e-290;
/// An error estimate magnifies the noise of the rates by up to about this.
const NOISE_GAIN: f64 = 16.0;

/// The states come first, and any tangents follow.
pub(crate) struct Scales {
    rtol: f64,
    /// The user's floor, and the number of components that have it.
    given: (f64, usize),
    /// The number of those that must meet it even in noise. A default unit asks for no such thing.
    strict: usize,
    /// The floor of any other component that starts from zero.
    first_floor: f64,
    /// The least floor, as a fraction of the peak.
    depth: f64,
    peaks: Vec<f64>,
    /// The same, without spikes.
    pub sizes: Vec<f64>,
    /// These two are filled up to whole groups of lanes.
    floors: Vec<f64>,
    noise: Vec<f64>,
    /// Some component's noise exceeds its floor.
    pub is_noisy: bool,
}

/// What one step must meet.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Tolerance<'a> {
    pub relative: f64,
    pub tightening: f64,
    pub floors: &'a [f64],
    pub peaks: &'a [f64],
    /// What rounding adds for each unit of time.
    pub noise: &'a [f64],
}

impl Tolerance<'_> {
    #[inline(always)]
    pub fn floor(&self, component: usize) -> f64 {
        larger(self.tightening * self.floors[component], f64::MIN_POSITIVE)
    }

    /// For a component of this magnitude, whose rate's noise acts for this long.
    #[inline(always)]
    pub fn at(&self, component: usize, magnitude: f64, duration: f64) -> f64 {
        self.floor(component) + self.relative * magnitude.abs() + self.noise[component] * duration
    }

    /// Whether a component at this value has yet to show its size.
    #[inline(always)]
    pub fn lacks_scale(&self, component: usize, value: f64) -> bool {
        (value == 0.0) & (self.floors[component] == NO_SCALE)
    }
}

impl Scales {
    /// For `length` components, of which `dimension` are states. The rounding in a field that has no
    /// formula cannot be bounded, so a decay is followed only to the rounding of its peak.
    pub fn new(solver: &Solver, length: usize, dimension: usize, has_formula: bool) -> Self {
        let padded = length.next_multiple_of(LANES);
        let covered = if solver.has_unit_tangents { length } else { dimension };
        let strict = if solver.is_atol_chosen { covered } else { 0 };
        Self {
            rtol: solver.rtol,
            given: solver.atol.map_or((0.0, 0), |atol| (atol, dimension.max(strict))),
            strict,
            first_floor: solver.atol.filter(|_| solver.has_unit_tangents).unwrap_or(NO_SCALE),
            depth: f64::EPSILON * if has_formula { f64::EPSILON } else { 16.0 },
            peaks: vec![0.0; length],
            sizes: vec![0.0; length],
            floors: vec![1.0; padded],
            noise: vec![0.0; padded],
            is_noisy: false,
        }
    }

    pub fn restart(&mut self, initial: &[f64]) {
        let (atol, given) = self.given;
        for (i, x) in initial.iter().enumerate() {
            (self.peaks[i], self.sizes[i]) = (x.abs(), x.abs());
            self.floors[i] =
                if i < given { atol } else { larger(FLOOR * x.abs(), self.first_floor) };
        }
        self.forget_noise();
    }

    /// The tolerance multiplied by `tightening`, as far as it can be.
    #[inline]
    pub fn tightened(&self, tightening: f64) -> Tolerance<'_> {
        let relative = larger(tightening * self.rtol, MIN_RTOL);
        Tolerance {
            relative,
            tightening,
            floors: &self.floors,
            peaks: &self.peaks,
            noise: &self.noise,
        }
    }

    #[inline]
    pub fn tolerance(&self) -> Tolerance<'_> {
        self.tightened(1.0)
    }

    /// Whether the user has set every floor.
    #[inline]
    pub fn is_given(&self) -> bool {
        self.strict == self.peaks.len()
    }

    /// The largest magnitude of each component at the end of a step.
    pub fn peaks(&self) -> &[f64] {
        &self.peaks
    }

    /// Takes in a step, which stands up to `state`. A spike is no measure of a component's size.
    #[inline]
    pub fn record(&mut self, step: &Interpolant, state: &[f64], elapsed: f64, is_spike: bool) {
        for ((peak, size), x) in self.peaks.iter_mut().zip(&mut self.sizes).zip(state) {
            *peak = larger(*peak, x.abs());
            *size = larger(*size, if is_spike { 0.0 } else { x.abs() });
        }
        let steps = elapsed / step.size();
        for (i, x) in state.iter().enumerate().skip(self.given.1) {
            let ([_, change, bend], peak) = (step.outline(i), larger(self.sizes[i], x.abs()));

            let travel = change.abs() + bend.abs();
            if larger(x.abs(), travel) > self.floors[i] {
                let scale = smaller(peak, x.abs() + travel * steps);
                self.floors[i] = larger(larger(FLOOR * scale, self.depth * peak), NO_SCALE);
            }
        }
    }

    /// Takes the noise of the rates, for steps of about this `size`. What does not matter is not
    /// kept, since it would outlast a decay.
    pub fn note_noise(&mut self, noise: &[f64], size: f64) {
        self.is_noisy = false;
        for (i, noise) in noise.iter().map(|noise| NOISE_GAIN * noise).enumerate().skip(self.strict)
        {
            // One measure may miss what the last one found.
            let noise =
                larger(noise, if self.noise[i].is_finite() { self.noise[i] / 8.0 } else { 0.0 });
            let matters = noise.is_finite() && noise * size > self.floors[i];
            self.noise[i] = if matters { noise } else { 0.0 };
            self.is_noisy |= matters;
        }
    }

    /// Whether this noise exceeds the whole tolerance of a component that is not zero.
    pub fn is_swamped(&self, noise: &[f64], state: &[f64], size: f64) -> bool {
        let allowed = |i: usize| self.floors[i] + self.rtol * state[i].abs();
        (0..state.len()).any(|i| state[i] != 0.0 && noise[i] * size > allowed(i))
    }

    pub fn forget_noise(&mut self) {
        self.noise.fill(0.0);
        self.is_noisy = false;
    }

    /// Asks nothing of the components that have no scale, until the noise is next noted. Returns
    /// whether there are any.
    pub fn excuse_unscaled(&mut self, state: &[f64]) -> bool {
        for (i, &x) in state.iter().enumerate() {
            if self.tolerance().lacks_scale(i, x) {
                self.noise[i] = f64::INFINITY;
            }
        }
        self.noise.contains(&f64::INFINITY)
    }
}
