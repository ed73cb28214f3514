//! What a loop is made of, apart from its objective and its frequency.

mod checked;
mod dither;
mod equations;
mod law;
mod pair;
#[cfg(feature = "serde")]
pub(crate) mod saved;
mod scheme;

pub(crate) use checked::{Channel, Checked};
pub use dither::Dither;
pub(crate) use dither::Integrals;
pub use law::Law;
pub use pair::Pair;
pub(crate) use scheme::Scheme;

use crate::Real;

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
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[must_use]
pub struct Design {
    pub(crate) law: Law,
    dither: Dither,
    harmonics: Option<Vec<u32>>,
    gains: Option<Vec<f64>>,
    pub(crate) sensitivity: f64,
    /// J\*, which is a maximum if the design maximises.
    #[cfg_attr(feature = "serde", serde(rename = "minimum"))]
    pub(crate) optimum: f64,
    pub(crate) maximise: bool,
    amplitudes: Option<Vec<f64>>,
    pub(crate) washout: Option<f64>,
    pub(crate) lowpass: Option<f64>,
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
        }
    }

    /// Sets the waveform.
    pub fn dither(self, dither: Dither) -> Self {
        Self { dither, ..self }
    }

    /// Gives each state its own multiple kᵢ of ω, from 1 to 10,000, in place of the
    /// [defaults](Dither::default_harmonics).
    pub fn harmonics(self, harmonics: &[u32]) -> Self {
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

    /// Gives each state of the [classic](Law::Classic) scheme the positive amplitude aᵢ of its dither.
    pub fn amplitudes(self, amplitudes: &[f64]) -> Self {
        Self { amplitudes: Some(amplitudes.to_vec()), ..self }
    }

    /// Adds a washout filter of the rate h. It puts the cost's own recent mean η in the place of
    /// J\*, with η̇ = h (J − η) and η(0) = J(0), so that a constant in J makes no ripple.
    ///
    /// The laws that vanish at J\* cannot take one.
    pub fn washout(self, rate: f64) -> Self {
        Self { washout: Some(rate), ..self }
    }

    /// Adds a low-pass filter of the rate l to the [classic](Law::Classic) scheme. Then
    /// ẋᵢ = −γᵢ ξᵢ, with ξ̇ᵢ = l ((2/aᵢ) sin(kᵢωt) s − ξᵢ) and ξ(0) = 0.
    pub fn lowpass(self, rate: f64) -> Self {
        Self { lowpass: Some(rate), ..self }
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
