//! The integral ∫₀ᵗ (u − ⟨u⟩) of a periodic waveform u, as a formula in t.
//!
//! That of a sum of sinusoids is exact. Any other is integrated by quadrature, and is then fitted to
//! the same accuracy by a Chebyshev series on each stretch between its kinks.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use super::change::harmonic_of;
use crate::lexi_diff::{Program, Sinusoid};
use crate::quadrature::{Accuracy, Engine};
use crate::{Error, Real, Var};

/// A fit interpolates at this degree, and is kept if the upper quarter of its terms is negligible.
const DEGREE: usize = 32;
/// Each stretch adds a switch to the model.
const MAX_STRETCHES: usize = 1000;

#[derive(Debug)]
pub(super) struct Antiderivative {
    /// ⟨u⟩.
    pub mean: f64,
    /// About ⟨|u|⟩.
    pub size: f64,
    period: f64,
    form: Form,
}

#[derive(Debug)]
enum Form {
    /// The oscillating terms of u, each with its harmonic.
    Sinusoids(Vec<(f64, Sinusoid)>),
    Stretches(Vec<Stretch>),
}

#[derive(Debug)]
struct Stretch {
    span: [f64; 2],
    coefficients: Vec<f64>,
}

impl Antiderivative {
    /// One for each output of a program in its last input, the time.
    pub fn of_each(signals: &Program, period: f64) -> Result<Vec<Self>, Error> {
        let sums = signals.sinusoids(signals.input_count() - 1).into_iter().enumerate();
        sums.map(|(signal, terms)| match terms.and_then(|terms| Self::exact(&terms, period)) {
            Some(exact) => Ok(exact),
            None => Self::fitted(signals.retain_outputs(|output| output == signal), period),
        })
        .collect()
    }

    fn exact(terms: &[Sinusoid], period: f64) -> Option<Self> {
        let numbered =
            terms.iter().map(|&term| Some((harmonic_of(term.frequency, TAU / period)?, term)));
        let (constant, waves): (Vec<_>, _) = numbered
            .collect::<Option<Vec<_>>>()?
            .into_iter()
            .partition(|&(harmonic, _)| harmonic == 0.0);
        let mean = constant.iter().map(|(_, term)| term.cos).sum();
        let size = terms.iter().map(|term| term.cos.hypot(term.sin)).sum();
        Some(Self { mean, size, period, form: Form::Sinusoids(waves) })
    }

    fn fitted(signal: Program, period: f64) -> Result<Self, Error> {
        let accuracy = Accuracy::new().tolerance(1e-14);
        let (engine, running) = Engine::of_signals(signal, period, f64::INFINITY, accuracy)?;
        let total = engine.sum.totals[0];
        let mean = total.integral / period;
        let integral = |time: f64| running.at(time).sum::<f64>() - mean * time;
        let tolerance = total.error.max(1e-14 * total.mass);

        let mut stretches: Vec<Stretch> = Vec::new();
        for [mut start, end] in engine.splitter.pieces([0.0, period]).map(|piece| piece.span) {
            while start < end {
                let stretch = Stretch::longest(&integral, [start, end], tolerance);
                let stretch = stretch.filter(|_| stretches.len() < MAX_STRETCHES);
                stretches.push(stretch.ok_or(Error::NotConverged { time: start })?);
                start = stretches[stretches.len() - 1].span[1];
            }
        }
        Ok(Self { mean, size: total.mass / period, period, form: Form::Stretches(stretches) })
    }

    pub fn at(&self, time: Var) -> Var {
        let (fundamental, zero) = (TAU / self.period, Var::from(0.0));
        let stretches = match &self.form {
            Form::Stretches(stretches) => stretches,
            Form::Sinusoids(terms) => {
                let integrals = terms.iter().map(|&(harmonic, Sinusoid { cos, sin, .. })| {
                    let angle = harmonic * (fundamental * time);
                    (cos * angle.sin() + sin * (1.0 - angle.cos())) / (harmonic * fundamental)
                });
                return integrals.sum();
            }
        };
        let phase = 0.5 * self.period
            + (0.5 * fundamental * time - FRAC_PI_2).tan().atan() * (2.0 / fundamental);
        // Choosing among numbers, and not among polynomials, leaves one polynomial to evaluate.
        let choose = |of: &dyn Fn(&Stretch) -> f64| {
            let later = stretches[1..].iter();
            later.fold(of(&stretches[0]).into(), |earlier: Var, own| {
                phase.above(own.span[0]).select(of(own), earlier)
            })
        };
        let position = (phase - choose(&|own| own.span[0].midpoint(own.span[1])))
            * choose(&|own| 2.0 / (own.span[1] - own.span[0]));
        let count = stretches.iter().map(|own| own.coefficients.len()).max().unwrap_or_default();
        let term = |k: usize| choose(&|own| own.coefficients.get(k).copied().unwrap_or_default());
        // Clenshaw's recurrence.
        let [last, before] = (1..count)
            .rev()
            .fold([zero; 2], |[last, before], k| [term(k) + 2.0 * position * last - before, last]);
        term(0) + position * last - before
    }
}

impl Stretch {
    /// The longest from the start of `span` that fits. It ends at any kink that the formula hides,
    /// as asin(sin t) does.
    fn longest(
        function: &impl Fn(f64) -> f64,
        [start, end]: [f64; 2],
        tolerance: f64,
    ) -> Option<Self> {
        let (mut found, mut fitting, mut failing, mut tried) = (None, start, end, end);
        loop {
            match Self::fit(function, [start, tried], tolerance) {
                Some(stretch) => (found, fitting) = (Some(stretch), tried),
                None => failing = tried,
            }
            tried = fitting.midpoint(failing);
            if tried <= fitting || tried >= failing {
                return found;
            }
        }
    }

    fn fit(function: &impl Fn(f64) -> f64, span: [f64; 2], tolerance: f64) -> Option<Self> {
        let cosine = |k: usize| (PI * (k % (2 * DEGREE)) as f64 / DEGREE as f64).cos();
        let halved = |k: usize| if k.is_multiple_of(DEGREE) { 0.5 } else { 1.0 };
        let time = |j: usize| span[0] + 0.5 * (1.0 + cosine(j)) * (span[1] - span[0]);
        let values: Vec<f64> = (0..=DEGREE).map(|j| halved(j) * function(time(j))).collect();
        let coefficient = |k: usize| {
            let sum: f64 = values.iter().enumerate().map(|(j, value)| value * cosine(j * k)).sum();
            2.0 * halved(k) * sum / DEGREE as f64
        };
        let mut coefficients: Vec<f64> = (0..=DEGREE).map(coefficient).collect();
        while coefficients.pop_if(|last| last.abs() <= tolerance).is_some() {}
        (coefficients.len() <= 3 * DEGREE / 4).then_some(Self { span, coefficients })
    }
}
