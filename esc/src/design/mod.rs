//! What a loop is made of, apart from its objective and its frequency.

mod checked;
mod dither;
mod law;
mod pair;

pub(crate) use checked::Checked;
pub use dither::Dither;
pub use law::Law;
pub use pair::Pair;

/// Higher harmonics would take the checks too long, and a simulation far longer.
const MAX_HARMONIC: u32 = 10_000;

/// A law with its dither and its gains. It is checked when a [`Seeker`](crate::Seeker) or a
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
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(deny_unknown_fields))]
#[must_use]
pub struct Design {
    pub(crate) law: Law,
    dither: Dither,
    harmonics: Option<Vec<u32>>,
    gains: Option<Vec<f64>>,
    pub(crate) sensitivity: f64,
    pub(crate) minimum: f64,
}

impl Design {
    /// The law with sinusoids, unit gains and a stated minimum of 0.
    pub fn new(law: Law) -> Self {
        let dither = Dither::Sine;
        Self { law, dither, harmonics: None, gains: None, sensitivity: 1.0, minimum: 0.0 }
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
    /// square root multiplies the ripple.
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
        Self { minimum, ..self }
    }
}

impl From<Law> for Design {
    fn from(law: Law) -> Self {
        Self::new(law)
    }
}
