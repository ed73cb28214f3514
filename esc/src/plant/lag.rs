//! What the plant's dynamics do to the descent.
//!
//! Near an equilibrium, the cost answers a dither of the frequency Ω in θᵢ with
//!
//! ```text
//! G(Ω) = ∂J/∂θᵢ + ∂J/∂p (jΩ − ∂g/∂p)⁻¹ ∂g/∂θᵢ,
//! ```
//!
//! where the averages take the slope G(0). With r = G(Ω)/G(0), the rate of descent is multiplied by
//! Re r − q Im r. The weight q = (b₁b₁′ + b₂b₂′)/(b₁′b₂ − b₂′b₁) of the quadrature part is s for
//! Law 1, and zero for Law 2 and the classic scheme. A washout filter multiplies r by jΩ/(jΩ + h),
//! and a phase β of the demodulation by e^(jβ).
//!
//! G(0) vanishes at an optimum, so r is fitted by least squares over the set-points of a run.

use crate::design::{Checked, Scheme};
use crate::lexi_diff::nalgebra::{Complex, DMatrix};
use crate::{Error, Warning};

/// A plant that changes the rate of descent by this fraction draws a warning. A first-order lag does
/// so at 30°.
const NOTICEABLE: f64 = 0.25;

/// A warning for each state whose descent the plant or the phase changes. Each of the `visits` has the
/// derivatives of each J and of g in θ, p and t, and the excess of each cost.
pub(crate) fn lag_warnings(
    design: &Checked,
    visits: impl Iterator<Item = Result<(DMatrix<f64>, Vec<f64>), Error>>,
    omega: f64,
) -> Result<Vec<Warning>, Error> {
    // For each state, the sums of G(0)², of G(0) G(Ω), and of that times 1 + jq.
    let mut sums = vec![[Complex::from(0.0); 3]; design.channels.len()];
    for visit in visits {
        let (slopes, excesses) = visit?;
        let slopes = slopes.map(Complex::from);
        for (i, (sums, channel)) in sums.iter_mut().zip(&design.channels).enumerate() {
            let responses =
                [0.0, channel.harmonic * omega].map(|at| response(design, &slopes, i, at));
            let [Some(slope), Some(response)] = responses else { continue };
            let (sin, cos) = channel.phase.sin_cos();
            let (response, q) = (
                response * Complex::new(cos, sin),
                quadrature(design, excesses[design.player(i)])?,
            );
            let terms = [slope, response, response * Complex::new(1.0, q)];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += slope * term);
        }
    }
    let warning = |(state, [weight, response, descent]): (usize, [Complex<f64>; 3])| {
        let frequency = design.channels[state].harmonic * omega;
        let washout = Complex::new(1.0, -design.design.washout.unwrap_or(0.0) / frequency);
        let phase = (90.0 - response.im.atan2(response.re).to_degrees()).rem_euclid(360.0) - 90.0;
        let rate = (descent / weight / washout).re;
        ((descent.re - weight.re).abs() > NOTICEABLE * weight.re).then_some(Warning::PlantLag {
            state,
            frequency,
            phase,
            rate,
        })
    };
    Ok(sums.into_iter().enumerate().filter_map(warning).collect())
}

/// G(Ω) for one state, unless the plant resonates without damping there.
fn response(
    design: &Checked,
    slopes: &DMatrix<Complex<f64>>,
    state: usize,
    frequency: f64,
) -> Option<Complex<f64>> {
    let (n, first, cost) = (design.channels.len(), design.players, design.player(state));
    let m = slopes.nrows() - first;
    if m == 0 {
        return Some(slopes[(cost, state)]);
    }
    let shifted =
        DMatrix::identity(m, m) * Complex::new(0.0, frequency) - slopes.view((first, n), (m, m));
    let motion = shifted.lu().solve(&slopes.view((first, state), (m, 1)))?;
    Some(slopes[(cost, state)] + (slopes.view((cost, n), (1, m)) * motion)[0])
}

/// q at this excess of the cost.
fn quadrature(design: &Checked, excess: f64) -> Result<f64, Error> {
    if let Scheme::Classic { .. } = design.scheme {
        return Ok(0.0);
    }
    let excess = [excess];
    let at = design.fields.at(&excess);
    let (b, slopes) = (at.value()?, at.l_derivative()?);
    Ok((b[0] * slopes[0] + b[1] * slopes[1]) / (slopes[0] * b[1] - slopes[1] * b[0]))
}
