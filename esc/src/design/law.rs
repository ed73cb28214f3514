//! The generating functions of each law.

use super::Pair;
use crate::{Error, Real, Var};

/// Keeps ln s finite at s = 0. Its square is a normal number, and no cost that can be told from
/// the minimum is changed by it.
const FLOOR: f64 = 1e-150;

/// The two functions b₁ and b₂ of the cost s by which the dithers are multiplied.
///
/// Every named pair has b₁′b₂ − b₂′b₁ = 1, so all have the same average. They differ in their
/// ripple. The [classic](Self::Classic) scheme stands apart.
#[derive(Debug, Clone)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "kebab-case"))]
#[non_exhaustive]
pub enum Law {
    /// (s, 1). The ripple grows with the cost.
    One,
    /// (sin s, cos s). The ripple is the same everywhere.
    Two,
    /// (ρ sin ψ, ρ cos ψ) with ρ = √((1 − e⁻ˢ)/(1 + eˢ)) and ψ = eˢ + 2 ln(eˢ − 1). The ripple
    /// is bounded, and vanishes at the stated [`minimum`](crate::Design::minimum), below which the
    /// law is undefined. The ω that it needs grows like eˢ.
    Three,
    /// (cos s, −sin s): with sinusoids, Scheinker and Krstić's ẋ = √(γω) cos(ωt + κJ).
    Bounded,
    /// (√s sin ln s, √s cos ln s). The ripple vanishes at the stated
    /// [`minimum`](crate::Design::minimum), below which the law is undefined.
    SuttnerDashkovskiy,
    /// The classic scheme, which needs [`amplitudes`](crate::Design::amplitudes) aᵢ and sinusoids.
    /// The cost is measured at the set-point θᵢ = xᵢ + aᵢ sin(kᵢωt), and
    /// ẋᵢ = −γᵢ (2/aᵢ) sin(kᵢωt) s. It descends the cost as the dither smooths it, and so has a
    /// [bias](crate::Seeker::bias).
    Classic,
    /// Made by [`Law::custom`]. It cannot be saved.
    #[cfg_attr(feature = "serde", serde(skip))]
    Custom(Pair),
}

impl Law {
    /// Traces a pair of one's own. The average is scaled by b₁′b₂ − b₂′b₁, which must be positive.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn custom(functions: impl FnOnce(Var) -> [Var; 2]) -> Result<Self, Error> {
        Pair::trace(functions).map(Self::Custom)
    }

    /// Whether the fields vanish at s = 0, and are undefined below.
    pub(crate) fn vanishes(&self) -> bool {
        matches!(self, Self::Three | Self::SuttnerDashkovskiy)
    }

    pub(super) fn fields(&self, s: Var) -> Result<[Var; 2], Error> {
        // A trial step on a locked piece can pass the minimum. This mirrors it, and adds no switch.
        let positive = || (s * s + FLOOR * FLOOR).sqrt();
        let polar = |radius: Var, angle: Var| [radius * angle.sin(), radius * angle.cos()];
        Ok(match self {
            Self::One => [s, 1.0.into()],
            Self::Two => [s.sin(), s.cos()],
            Self::Three => {
                let excess = positive().exp_m1();
                let exponential = excess + 1.0;
                let radius = (excess / exponential / (excess + 2.0)).sqrt();
                polar(radius, exponential + 2.0 * excess.ln())
            }
            Self::Bounded => [s.cos(), -s.sin()],
            Self::SuttnerDashkovskiy => polar(positive().sqrt(), positive().ln()),
            Self::Classic => [s, 0.0.into()],
            Self::Custom(pair) => pair.apply(s)?,
        })
    }
}
