//! What a loop is made of, apart from its objective and its frequency.

mod checked;
mod dither;
mod equations;
mod law;
mod newton;
mod pair;
mod resonance;
#[cfg(feature = "serde")]
pub(crate) mod saved;
mod scheme;

pub use averaging::Combination;
pub(crate) use checked::{Channel, Checked};
pub use dither::Dither;
pub(crate) use dither::Integrals;
pub(crate) use equations::{Form, Instant};
pub use law::Law;
pub(crate) use newton::{Newton, inverse_of, rows_of};
pub use pair::Pair;
pub use resonance::SafeHarmonics;
pub(crate) use scheme::Scheme;

use crate::lexi_diff::Program;
use crate::nalgebra::DMatrix;
use crate::{Error, Real, Var};

/// A law with its dither, its gains and its filters. It is checked when a [`Seeker`](crate::Seeker) or a
/// [`Controller`](crate::Controller) is made of it, and either also takes a bare [`Law`].
///
/// ```
/// use esc::{Design, Dither, Law, Real, Seeker};
///
/// let design = Design::new(Law::Bounded).dither(Dither::Square).gains(&[1.0, 4.0]);
/// let seeker = Seeker::new(design, |[x, y]| x.abs().max(y.abs()))?;
/// assert!((seeker.gain_matrix()[(1, 1)] - std::f64::consts::PI).abs() < 1e-13);
/// # Ok::<(), esc::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use]
pub struct Design {
    pub(crate) law: Law,
    pub(crate) dither: Dither,
    harmonics: Option<Vec<f64>>,
    gains: Option<Vec<f64>>,
    pub(crate) sensitivity: f64,
    /// J\*, which is a maximum if the design maximises.
    pub(crate) optimum: f64,
    pub(crate) maximise: bool,
    amplitudes: Option<Amplitudes>,
    pub(crate) washout: Option<f64>,
    pub(crate) lowpass: Option<f64>,
    phases: Option<Vec<f64>>,
    riccati: Option<f64>,
    /// By rows.
    hessian: Option<Vec<Vec<f64>>>,
}

#[derive(Debug, Clone)]
enum Amplitudes {
    Fixed(Vec<f64>),
    /// A program of the time.
    Varying(Program),
}

impl Design {
    /// The law with sinusoids, unit gains, no filter and a stated minimum of 0.
    pub fn new(law: Law) -> Self {
        Self {
            law,
            dither: Dither::Sine,
            harmonics: None,
            gains: None,
            sensitivity: 1.0,
            optimum: 0.0,
            maximise: false,
            amplitudes: None,
            washout: None,
            lowpass: None,
            phases: None,
            riccati: None,
            hessian: None,
        }
    }

    /// Sets the waveform.
    pub fn dither(self, dither: Dither) -> Self {
        Self { dither, ..self }
    }

    /// Gives each state its own multiple kᵢ of ω, in place of the [defaults](Dither::default_harmonics).
    /// Those resonate behind a filter or a plant, and the [safe](Self::safe_harmonics) ones do not.
    pub fn harmonics(self, harmonics: &[u32]) -> Self {
        Self { harmonics: Some(harmonics.iter().map(|&k| k.into()).collect()), ..self }
    }

    /// As [`harmonics`](Self::harmonics), for any distinct positive numbers. If they share no period, there is no
    /// resolved average and no orbit.
    pub fn real_harmonics(self, harmonics: &[f64]) -> Self {
        Self { harmonics: Some(harmonics.to_vec()), ..self }
    }

    /// Gives each state a positive gain γᵢ. It multiplies that state's rate of descent, and its
    /// square root multiplies the ripple. In the classic scheme it multiplies both.
    pub fn gains(self, gains: &[f64]) -> Self {
        Self { gains: Some(gains.to_vec()), ..self }
    }

    /// Sets the positive factor κ on the cost, which multiplies every rate of descent.
    pub fn sensitivity(self, sensitivity: f64) -> Self {
        Self { sensitivity, ..self }
    }

    /// States the minimum J\* of the cost, which every law subtracts from it.
    ///
    /// [`Law::Three`] and [`Law::SuttnerDashkovskiy`] need a lower bound here, and come to rest
    /// if it is exact. The other laws take any value.
    pub fn minimum(self, minimum: f64) -> Self {
        Self { optimum: minimum, ..self }
    }

    /// Seeks a maximum, by taking s = −κ (J − J\*). What is said of descent then holds for ascent.
    pub fn maximise(self) -> Self {
        Self { maximise: true, ..self }
    }

    /// Seeks a maximum, and states its value J\*, as [`minimum`](Self::minimum) does for a minimum.
    pub fn maximum(self, maximum: f64) -> Self {
        Self { optimum: maximum, ..self.maximise() }
    }

    /// Gives each state of the [classic](Law::Classic) or the [Newton](Law::Newton) scheme the positive
    /// amplitude aᵢ of its dither.
    pub fn amplitudes(self, amplitudes: &[f64]) -> Self {
        Self { amplitudes: Some(Amplitudes::Fixed(amplitudes.to_vec())), ..self }
    }

    /// Traces [`amplitudes`](Self::amplitudes) that change slowly with the time. They must stay positive.
    /// The bias shrinks with them, and the ripple of x grows unless there is a washout filter.
    ///
    /// ```
    /// use esc::{Design, Law, Real, Seeker};
    ///
    /// let design = Design::new(Law::Classic).varying_amplitudes(|t| [0.2 * (-0.5 * t).exp()])?;
    /// let seeker = Seeker::new(design, |[x]| (3.0 * x).max(-x))?;
    /// assert!(seeker.run(&[1.0], 10.0).average()?.final_state()[0].abs() < 1e-3);
    /// # Ok::<(), esc::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn varying_amplitudes<const N: usize>(
        self,
        amplitudes: impl FnOnce(Var) -> [Var; N],
    ) -> Result<Self, Error> {
        Ok(self.amplitude_program(Program::trace(|[t]| amplitudes(t))?))
    }

    /// As [`varying_amplitudes`](Self::varying_amplitudes), from a program of the time.
    pub fn amplitude_program(self, amplitudes: Program) -> Self {
        Self { amplitudes: Some(Amplitudes::Varying(amplitudes)), ..self }
    }

    /// Makes the demodulation of the classic or the Newton scheme lag each dither by an angle, in
    /// radians, to match the lag of a plant or a meter. The averages take the two to cancel.
    pub fn phases(self, phases: &[f64]) -> Self {
        Self { phases: Some(phases.to_vec()), ..self }
    }

    /// Gives the [Newton](Law::Newton) scheme the rate r at which Γ follows the inverse of H.
    pub fn riccati(self, rate: f64) -> Self {
        Self { riccati: Some(rate), ..self }
    }

    /// Gives the [Newton](Law::Newton) scheme its first H. That is a guess at the Hessian of s, so it is
    /// positive definite for a maximum too. One that is too high makes a slow start, and is the safe side.
    pub fn hessian(self, guess: &DMatrix<f64>) -> Self {
        Self { hessian: Some(rows_of(guess)), ..self }
    }

    /// Adds a washout filter of the rate h. It puts the cost's own recent mean η in the place of
    /// J\*, with η̇ = h (J − η) and η(0) = J(0), so that a constant in J makes no ripple.
    ///
    /// The laws that vanish at J\* cannot take one.
    pub fn washout(self, rate: f64) -> Self {
        Self { washout: Some(rate), ..self }
    }

    /// Adds a low-pass filter of the rate l to the classic or the Newton scheme. Then
    /// ẋᵢ = −γᵢ ξᵢ, with ξ̇ᵢ = l ((2/aᵢ) sin(kᵢωt) s − ξᵢ) and ξ(0) = 0.
    pub fn lowpass(self, rate: f64) -> Self {
        Self { lowpass: Some(rate), ..self }
    }

    /// A design whose average rests where this one's does at these amplitudes, or at the optimum if there
    /// are none. Its states are in these `units`.
    ///
    /// The filters pass a constant unchanged, or remove it, and Γ only turns the way, so it has none of them.
    pub(crate) fn resting(&self, amplitudes: &[f64], units: &[f64]) -> Self {
        let gain =
            |i: usize| self.gains.as_ref().map_or(1.0, |gains| gains[i]) / units[i] / units[i];
        let largest = (0..units.len()).map(gain).fold(0.0, f64::max);
        let gains = Some((0..units.len()).map(|i| gain(i) / largest).collect());
        let flow = Self { gains, maximise: self.maximise, ..Law::One.into() };
        if amplitudes.is_empty() {
            return flow;
        }
        let amplitudes = Vec::from_iter(amplitudes.iter().zip(units).map(|(a, unit)| a / unit));
        Self { law: Law::Classic, harmonics: self.harmonics.clone(), optimum: self.optimum, ..flow }
            .amplitudes(&amplitudes)
    }

    /// By how much `cost` is worse than `reference`.
    pub(crate) fn excess<T: Real>(&self, cost: T, reference: T) -> T {
        if self.maximise { reference - cost } else { cost - reference }
    }
}

impl From<Law> for Design {
    fn from(law: Law) -> Self {
        Self::new(law)
    }
}
