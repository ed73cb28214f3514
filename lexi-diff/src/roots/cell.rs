//! The examination of one guard on one subinterval.

use crate::eval::Simd;

use super::chebyshev::{Chebyshev, POINTS};
use super::gap::Gap;
use super::guards::{Guards, SAMPLES, Samples, Violation};

/// An interpolant this accurate shows where the extrema are. The guard itself is read there.
const RESOLVED: f64 = 1e-10;
/// A root is ill-conditioned if the slope there is below this fraction of the guard's size.
const FLAT: f64 = 1e-3;
/// Where noise is measured. On a pole it is huge, so there are two points, neither of them a simple
/// fraction of the cell.
const NOISE_POINTS: [f64; 2] = [-0.236_067_977, 0.414_213_562];

#[derive(Debug, Clone, Copy)]
pub(super) struct Cell {
    pub left: f64,
    pub right: f64,
    pub is_indivisible: bool,
}

pub(super) enum Verdict {
    Clear,
    Unresolved,
    Violated(Violation),
}

/// A guard's interpolant, with the guard's size and the interpolant's error.
struct Fit {
    series: Chebyshev,
    scale: f64,
    error: f64,
}

impl Cell {
    #[inline]
    fn time(&self, x: f64) -> f64 {
        self.left + (self.right - self.left) * (0.5 + 0.5 * x)
    }

    pub fn times(&self) -> Samples {
        let mut times = POINTS.map(|x| self.time(x));
        times[SAMPLES - 1] = self.right;
        times
    }

    /// A violation that begins after `deadline` need not be reported.
    pub fn judge(
        &self,
        guards: &mut impl Guards,
        guard: usize,
        samples: &Samples,
        deadline: f64,
        simd: Simd,
    ) -> Verdict {
        let series = simd.run(
            #[inline(always)]
            || Chebyshev::through(samples),
        );
        let (swing, tail) = (series.swing(), series.tail());
        let scale = series.centre().abs() + swing;
        if !scale.is_finite() {
            return Verdict::Unresolved;
        }
        if series.centre() - swing >= 100.0 * tail {
            return Verdict::Clear;
        }
        if tail > RESOLVED * scale && !self.is_indivisible {
            let mut noise = f64::INFINITY;
            for x in NOISE_POINTS {
                noise = noise.min(guards.read(guard, self.time(x)).noise);
                if tail > 4.0 * noise {
                    return Verdict::Unresolved;
                }
            }
            // A guard that stays at zero is all noise, and has a dozen meaningless extrema.
            if scale + tail <= noise {
                return Verdict::Clear;
            }
        }
        let floor = f64::EPSILON * scale;
        let fit = Fit { series: series.chopped(floor), scale, error: tail + 4.0 * floor };
        self.search(guards, guard, samples, &fit, deadline)
            .map_or(Verdict::Clear, Verdict::Violated)
    }

    fn search(
        &self,
        guards: &mut impl Guards,
        guard: usize,
        samples: &Samples,
        fit: &Fit,
        deadline: f64,
    ) -> Option<Violation> {
        // Just after a switch the guard starts at zero up to rounding, and rises.
        let is_rising_from_zero = samples[0] >= -64.0 * fit.error && samples[1] > 0.0;
        if samples[0] < 0.0 && !is_rising_from_zero {
            let reading = guards.read(guard, self.left);
            if reading.value < -reading.noise {
                return Some(Violation { guard, time: self.left, witness: self.left });
            }
        }

        // Nearly always the samples tell all, since between two of them the guard has too little
        // curvature to turn, or to dip to zero.
        let (points, curvature, margin) = (&*POINTS, fit.series.curvature(), 16.0 * fit.error);
        let is_plain = |&k: &usize| {
            let bend = curvature * (points[k] - points[k - 1]).powi(2);
            Gap::between([samples[k - 1], samples[k]], bend, margin) != Gap::Undecided
        };
        let mut reached = 0;
        let plain = (1..SAMPLES).take_while(is_plain).inspect(|&k| reached = k);
        let corners = plain.map(|k| (points[k], samples[k]));
        let found = self.walk(guards, guard, fit, (samples[0], corners), deadline);
        if found.is_some() || reached == SAMPLES - 1 || self.time(points[reached]) > deadline {
            return found;
        }
        let value = |x: f64| if x == 1.0 { samples[SAMPLES - 1] } else { fit.series.at(x).0 };
        let extrema = fit.series.extrema();
        self.walk(
            guards,
            guard,
            fit,
            (samples[0], extrema.then_end().map(|x| (x, value(x)))),
            deadline,
        )
    }

    /// Follows the guard from its first value through points between which it changes sign at most
    /// once.
    fn walk(
        &self,
        guards: &mut impl Guards,
        guard: usize,
        fit: &Fit,
        (first, points): (f64, impl Iterator<Item = (f64, f64)>),
        deadline: f64,
    ) -> Option<Violation> {
        let (mut previous, mut descent) = ((-1.0, first), None);
        for (x, mut value) in points {
            if previous.1 > 0.0 && self.time(previous.0) > deadline {
                break;
            }
            let mut is_violated = false;
            if value < 16.0 * fit.error {
                let reading = guards.read(guard, self.time(x));
                (value, is_violated) = (reading.value, reading.value < -reading.noise);
            }
            if previous.1 >= 0.0 && value < 0.0 {
                descent = Some((previous, (x, value)));
            }
            if is_violated {
                let time = descent.map_or(self.left, |(from, to)| {
                    self.locate(guards, guard, fit, [from, to], deadline)
                });
                return Some(Violation { guard, time, witness: self.time(x) });
            }
            previous = (x, value);
        }
        None
    }

    /// The root of the guard itself, starting from that of its interpolant.
    fn locate(
        &self,
        guards: &mut impl Guards,
        guard: usize,
        fit: &Fit,
        [from, to]: [(f64, f64); 2],
        deadline: f64,
    ) -> f64 {
        let (mut low, mut high) = (self.time(from.0), self.time(to.0));
        if from.1 == 0.0 {
            return low;
        }
        let (root, slope) = fit.series.root_between(from, to);
        if slope.abs() > FLAT * fit.scale {
            let (time, time_per_value) = (self.time(root), 0.5 * (self.right - self.left) / slope);
            let doubt = (fit.error * time_per_value).abs();
            // A reading evaluates all the guards, so one for each late root would take quadratic time.
            if doubt <= 2.0 * f64::EPSILON * time.abs() || time - 16.0 * doubt > deadline {
                return time;
            }
            return (time - guards.value(guard, time) * time_per_value).max(low).min(high);
        }
        for _ in 0..100 {
            let middle = 0.5 * (low + high);
            if middle <= low || middle >= high {
                break;
            }
            *(if guards.value(guard, middle) < 0.0 { &mut high } else { &mut low }) = middle;
        }
        low
    }
}
