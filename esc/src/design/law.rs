//! The generating functions of each law.

use super::Pair;
use crate::error::require;
use crate::lexi_diff::Program;
use crate::{Error, Real, Var};

/// Keeps ln s finite at s = 0. Its square is a normal number, and no cost that can be told from
/// the minimum is changed by it.
const FLOOR: f64 = 1e-150;
/// A custom law is tried at each power of ten from 1 down to that.
const DECADES: i32 = 150;

/// The two functions b₁ and b₂ of the cost s by which the dithers are multiplied.
///
/// Every named pair has b₁′b₂ − b₂′b₁ = 1, so all have the same average. They differ in their
/// ripple. The [classic](Self::Classic) and the [Newton](Self::Newton) scheme stand apart.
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
    /// The classic scheme with a learnt Hessian H, so that each state converges at the rate γᵢ whatever
    /// the curvature of the cost is. It needs [`amplitudes`](crate::Design::amplitudes), a
    /// [`lowpass`](crate::Design::lowpass) filter, a [`riccati`](crate::Design::riccati) rate r and a first
    /// [`hessian`](crate::Design::hessian). Then ẋ = −diag(γ) Γξ, with Γ̇ = r (Γ − ΓHΓ).
    ///
    /// ```
    /// use esc::nalgebra::{self, dmatrix};
    /// use esc::{Design, Law, Real, Seeker};
    ///
    /// let design = Design::new(Law::Newton).amplitudes(&[0.2]).gains(&[0.2]).washout(2.0);
    /// let design = design.lowpass(1.0).riccati(0.5).hessian(&dmatrix![50.0]);
    /// let end = Seeker::new(design, |[x]| 15.0 * (x - 1.0).powi(2))?.run(&[0.0], 50.0).simulate(200.0, |_| {})?;
    /// assert!((end.final_state[0] - 1.0).abs() < 1e-3 && (end.hessian.unwrap()[0] - 30.0).abs() < 0.3);
    /// # Ok::<(), esc::Error>(())
    /// ```
    Newton,
    /// Made by [`Law::custom`]. It cannot be saved.
    #[cfg_attr(feature = "serde", serde(skip))]
    Custom(Pair),
}

impl Law {
    /// Traces a pair of one's own. The average is scaled by b₁′b₂ − b₂′b₁, which must be positive.
    ///
    /// A pair that tends to 0 with s and is not smooth there, as √s sin ln s is not, is taken to be 0 at
    /// s = 0 and undefined below. Like [`Law::Three`], it can then come to rest.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn custom(functions: impl FnOnce(Var) -> [Var; 2]) -> Result<Self, Error> {
        Pair::trace(functions).map(Self::Custom)
    }

    /// As [`custom`](Self::custom), from a program.
    ///
    /// # Errors
    /// Unless it takes s to b₁ and b₂.
    pub fn from_program(functions: Program) -> Result<Self, Error> {
        let fits = [functions.input_count(), functions.output_count()] == [1, 2];
        require(fits, "the law", "two functions of one variable")
            .map(|()| Self::Custom(Pair(functions)))
    }

    /// Whether it adds a dither to the set-point and demodulates the cost, as the classic and the Newton
    /// scheme do.
    pub fn demodulates(&self) -> bool {
        matches!(self, Self::Classic | Self::Newton)
    }

    /// The same law in the controller's core, if that has it by name.
    pub(crate) fn named(&self) -> Option<esc_core::Law> {
        Some(match self {
            Self::One => esc_core::Law::One,
            Self::Two => esc_core::Law::Two,
            Self::Three => esc_core::Law::Three,
            Self::Bounded => esc_core::Law::Bounded,
            Self::SuttnerDashkovskiy => esc_core::Law::SuttnerDashkovskiy,
            Self::Classic | Self::Newton | Self::Custom(_) => return None,
        })
    }

    /// If the fields vanish at s = 0 and are undefined below, the least s at which their formula holds.
    pub(super) fn floor(&self) -> Option<f64> {
        let Self::Custom(pair) = self else {
            return matches!(self, Self::Three | Self::SuttnerDashkovskiy).then_some(FLOOR);
        };
        let size =
            |s: f64| pair.apply(s).ok().map(|[a, b]| a.hypot(b)).filter(|size| size.is_finite());
        // A formula such as ln(eˢ − 1) gives out long before the numbers do, and its slope may too.
        let holds = |&s: &f64| size(s).is_some() && pair.0.at(&[s]).l_derivative().is_ok();
        let least = (1..=DECADES).map(|decade| 0.1_f64.powi(decade)).take_while(holds).last()?;
        let (small, ratio) = (least.sqrt(), size(least)? / size(least.sqrt())?);
        let is_smooth =
            size(0.0).and(size(-small)).is_some() && (ratio.is_nan() || ratio < 2.0 * small);
        // The ratio is 0/0 if the fields have underflowed.
        ((ratio < 0.5 || ratio.is_nan()) && !is_smooth).then_some(least)
    }

    /// b₁′b₂ − b₂′b₁.
    pub(super) fn bracket(&self, s: Var, floor: Option<f64>) -> Result<Var, Error> {
        let Self::Custom(pair) = self else { return Ok(1.0.into()) };
        let (b, slopes) = pair.0.apply_tangent(&[kept_above(s, floor)], &[1.0.into()])?;
        Ok(slopes[0] * b[1] - slopes[1] * b[0])
    }

    pub(super) fn fields(&self, s: Var, floor: Option<f64>) -> Result<[Var; 2], Error> {
        let s = kept_above(s, floor);
        let polar = |radius: Var, angle: Var| [radius * angle.sin(), radius * angle.cos()];
        Ok(match self {
            Self::One => [s, 1.0.into()],
            Self::Two => [s.sin(), s.cos()],
            Self::Three => {
                let excess = s.exp_m1();
                let exponential = excess + 1.0;
                let radius = (excess / exponential / (excess + 2.0)).sqrt();
                polar(radius, exponential + 2.0 * excess.ln())
            }
            Self::Bounded => [s.cos(), -s.sin()],
            Self::SuttnerDashkovskiy => polar(s.sqrt(), s.ln()),
            Self::Classic | Self::Newton => [s, 0.0.into()],
            Self::Custom(pair) => pair.apply(s)?,
        })
    }
}

/// A trial step on a locked piece can pass the minimum. This mirrors it, and adds no switch.
fn kept_above(s: Var, floor: Option<f64>) -> Var {
    floor.map_or(s, |floor| (s * s + floor * floor).sqrt())
}
