//! The laws and the waveforms of the Lie-bracket scheme.

use crate::Float;

/// The two fields b(s) of a Lie-bracket scheme, and the two dithers u that they multiply.
///
/// A pair of a [`Law`] and a [`Dither`] is one. Implement it for a law or a waveform of your own. The
/// loop descends if b₁′b₂ − b₂′b₁ is positive, the dithers have no mean, and u₂ lags u₁.
pub trait Bracket<T> {
    /// b₁ and b₂, or `None` if the signal is beyond the optimum and the law is undefined there.
    fn fields(&mut self, signal: T) -> Option<[T; 2]>;

    /// Antiderivatives of u₁ and u₂ in the angle, at a phase from 0 to 1 period.
    fn integrals(&self, phase: T) -> [T; 2];
}

/// The named fields b₁ and b₂. All have the same average, and they differ in their ripple.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Law {
    /// (s, 1). The ripple grows with the cost.
    One,
    /// (sin s, cos s). The ripple is the same everywhere.
    Two,
    /// (ρ sin ψ, ρ cos ψ) with ρ = √((1 − e⁻ˢ)/(1 + eˢ)) and ψ = eˢ + 2 ln(eˢ − 1). The ripple is
    /// bounded, and vanishes at the stated optimum.
    Three,
    /// (cos s, −sin s).
    Bounded,
    /// (√s sin ln s, √s cos ln s). The ripple vanishes at the stated optimum.
    SuttnerDashkovskiy,
}

impl Law {
    /// b₁ and b₂. The laws that vanish at 0 have none below it.
    pub fn fields<T: Float>(self, signal: T) -> Option<[T; 2]> {
        let polar = |radius: T, angle: T| {
            let (sin, cos) = angle.sin_cos();
            [radius * sin, radius * cos]
        };
        // The logarithm must be finite at the optimum too.
        let positive = || (signal >= T::ZERO).then(|| signal.within([T::LEAST, T::INFINITY]));
        Some(match self {
            Self::One => [signal, T::ONE],
            Self::Two => polar(T::ONE, signal),
            Self::Three => {
                let (excess, two) = (positive()?.exp_m1(), T::of(2.0));
                let exponential = excess + T::ONE;
                let radius = (excess / exponential / (excess + two)).sqrt();
                polar(radius, exponential + two * excess.ln())
            }
            Self::Bounded => {
                let [sin, cos] = polar(T::ONE, signal);
                [cos, -sin]
            }
            Self::SuttnerDashkovskiy => polar(positive()?.sqrt(), positive()?.ln()),
        })
    }
}

/// The named dithers u₁ and u₂, of unit height.
///
/// Square and triangle waves have odd overtones, which must not meet those of another axis. The
/// harmonics 1, 2, 4, … see to that.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Dither {
    /// cos and sin.
    Sine,
    /// Their signs.
    Square,
    /// Straight lines between their peaks.
    Triangle,
}

impl Dither {
    /// Antiderivatives of u₁ and u₂ in the angle, at a phase from 0 to 1 period.
    pub fn integrals<T: Float>(self, phase: T) -> [T; 2] {
        let quarter = T::of(0.25);
        // ∫u₂ is even, so it depends on the distance to a whole period. And u₁ is a quarter ahead.
        let distances = [phase + quarter, phase].map(|phase| {
            let signed = if phase > T::HALF { phase - T::ONE } else { phase };
            if signed < T::ZERO { -signed } else { signed }
        });
        let parabola = |distance: T| T::of(2.0) * distance * distance;
        match self {
            Self::Sine => {
                let (sin, cos) = (T::TAU * phase).sin_cos();
                [sin, -cos]
            }
            Self::Square => distances.map(|distance| T::TAU * distance),
            Self::Triangle => distances.map(|distance| match distance <= quarter {
                true => T::TAU * parabola(distance),
                false => T::TAU * (quarter - parabola(T::HALF - distance)),
            }),
        }
    }
}

impl<T: Float> Bracket<T> for (Law, Dither) {
    fn fields(&mut self, signal: T) -> Option<[T; 2]> {
        self.0.fields(signal)
    }

    fn integrals(&self, phase: T) -> [T; 2] {
        self.1.integrals(phase)
    }
}
