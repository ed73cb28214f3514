//! The ripple w = ∫₀ᵗ (f₁ − g₁) of a field that has no period and no closed form.
//!
//! Early on it is that integral. Later it is V(t) − V(0), where V(t) = −∫₀ᴸ (f₁ − g₁)(t + s) cos²(πs/2L) ds, whose cost
//! does not grow with t. That has each frequency ν of f₁ right to about 5/(νL)², and lacks those below 1/L.

use std::f64::consts::FRAC_PI_2;

use super::{Tones, Waves};
use crate::lengths::largest;
use crate::lexi_diff::{Blocks, Model};
use crate::nonsmooth_ode::Monitor;
use crate::quadrature::{Engine, Fluctuation, RunningIntegral, States};
use crate::torus::MAX_NESTED;
use crate::{Accuracy, Error, Estimate, Real};

/// In turns of the fastest wave, the last time at which w is the integral itself, and L. The second pair is for
/// one w of many that are sampled.
const TURNS: [f64; 2] = [131_072.0, 65_536.0];
const SAMPLED_TURNS: [f64; 2] = [2048.0, 256.0];
/// The error of g₁ grows with the time in that integral, so from a lattice it serves only this long.
const LATTICE_TURNS: f64 = 512.0;

/// w at one state, over a stretch of time.
pub(crate) struct Stretch {
    start: Vec<f64>,
    /// Its mean rate there.
    rate: Vec<f64>,
    fluctuation: Fluctuation,
}

impl Stretch {
    /// At this time from the start.
    pub fn at(&self, time: f64) -> Vec<f64> {
        let mut w = Vec::new();
        self.fluctuation.append(time, &mut w);
        w.iter_mut()
            .zip(self.start.iter().zip(&self.rate))
            .for_each(|(w, (start, rate))| *w += start + rate * time);
        w
    }
}

/// Integrates f₁ times the taper. Its parameters are the inputs before the time, the phases of the waves, and the
/// phase and the frequency of the taper.
pub(super) fn engine(waves: &Waves, leading: usize, accuracy: Accuracy) -> Result<Engine, Error> {
    let taper = leading + waves.combinations.len();
    let model = Model::trace(Blocks::new(taper + 2), &[], |at| {
        // As a sine, it keeps its digits where it fades out.
        let weight = (at.states[taper] - at.states[taper + 1] * at.time).sin().powi(2);
        let field = waves.apply(&at.states[..leading], &at.states[leading..taper], at.time)?;
        Ok::<_, Error>(field.into_iter().map(|rate| weight * rate).collect())
    })?;
    Ok(Engine::new(&model, States::Constant, accuracy))
}

impl Tones {
    /// At the inputs of the model before the time.
    pub fn w(&mut self, inputs: &[f64], time: f64) -> Result<Estimate, Error> {
        let [last, length] = self.times(TURNS);
        if time.abs() <= last {
            return self.exact_w(inputs, time, false);
        }
        let w = self.tapered_w(inputs, time, length)?;
        let gap = self.tapered_w(inputs, time, 0.25 * length)?.scaled(-1.0).plus(&w);
        Ok(Estimate { error: w.error + largest(&gap.value), meets_tolerance: false, ..w })
    }

    /// The same to fewer digits at late times.
    pub fn sampled_w(&mut self, inputs: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        let w = match self.needs_taper(time) {
            true => self.tapered_w(inputs, time, self.times(SAMPLED_TURNS)[1]),
            false => self.exact_w(inputs, time, true),
        };
        Ok(w?.value)
    }

    /// Likewise from a time on, over a `length` of a few turns.
    pub fn stretch(&mut self, inputs: &[f64], time: f64, length: f64) -> Result<Stretch, Error> {
        let mut running = RunningIntegral::new(self.line.sum.accuracy.simd);
        self.line.integrate(
            &self.point(inputs, time, [FRAC_PI_2, 0.0]),
            [0.0, length],
            Some(&mut running),
        )?;
        let (over_stretch, start) = (self.line.sum.estimate().value, self.sampled_w(inputs, time)?);
        let rate = if self.needs_taper(time) {
            self.sampled_w(inputs, time + length)?
                .into_iter()
                .zip(&start)
                .map(|(end, start)| (end - start) / length)
                .collect()
        } else {
            over_stretch
                .into_iter()
                .zip(self.g1(inputs, true)?.value)
                .map(|(own, g1)| own / length - g1)
                .collect()
        };
        Ok(Stretch { start, rate, fluctuation: Fluctuation::new(&running) })
    }

    fn needs_taper(&self, time: f64) -> bool {
        time.abs() > self.times(SAMPLED_TURNS)[0]
    }

    fn times(&self, [last, length]: [f64; 2]) -> [f64; 2] {
        let last = if self.means.depth > MAX_NESTED { LATTICE_TURNS } else { last };
        [last, length].map(|turns| (turns * self.waves.shortest_period()).max(2.0 * self.window))
    }

    fn exact_w(&mut self, inputs: &[f64], time: f64, is_quick: bool) -> Result<Estimate, Error> {
        let whole = self.integral(inputs, time.min(0.0), time.abs(), 0.0)?.scaled(time.signum());
        Ok(if time == 0.0 { whole } else { whole.plus(&self.g1(inputs, is_quick)?.scaled(-time)) })
    }

    fn tapered_w(&mut self, inputs: &[f64], time: f64, length: f64) -> Result<Estimate, Error> {
        let later = self.integral(inputs, time, length, FRAC_PI_2 / length)?.scaled(-1.0);
        Ok(self.integral(inputs, 0.0, length, FRAC_PI_2 / length)?.plus(&later))
    }

    /// Turn by turn, so that the time stays small.
    fn integral(
        &mut self,
        inputs: &[f64],
        from: f64,
        length: f64,
        taper: f64,
    ) -> Result<Estimate, Error> {
        let (count, monitor) = ((length / self.waves.shortest_period()).ceil(), Monitor::current());
        let value = vec![0.0; self.line.sum.totals.len()];
        let mut sum = Estimate { value, error: 0.0, meets_tolerance: true, evaluations: 0 };
        let phases = Vec::from_iter(self.waves.phases(from));
        for done in (0..count as u64).map(|turn| length * (turn as f64 / count)) {
            monitor.check()?;
            let mut point = self.point(inputs, done, [FRAC_PI_2 - taper * done, taper]);
            point[inputs.len()..].iter_mut().zip(&phases).for_each(|(own, first)| *own += first);
            self.line.integrate(&point, [0.0, length / count], None)?;
            sum = sum.plus(&self.line.estimate());
        }
        Ok(sum)
    }

    fn point(&self, inputs: &[f64], time: f64, taper: [f64; 2]) -> Vec<f64> {
        inputs.iter().copied().chain(self.waves.phases(time)).chain(taper).collect()
    }
}
