//! The Hessian of the Newton scheme.
//!
//! H is the low-pass of N s, where, with the demodulation's angles φᵢ,
//!
//! ```text
//! Nᵢᵢ = −(8/aᵢ²) cos 2φᵢ        Nᵢⱼ = (2/(aᵢaⱼ)) (cos(φᵢ − φⱼ) − cos(φᵢ + φⱼ)).
//! ```
//!
//! The Riccati equation Γ̇ = r (Γ − ΓHΓ) is linear in P = Γ⁻¹: Ṗ = r (H − P). So P is kept, which is
//! stable at any length of step and cannot blow up, and Γξ comes from a linear solve.

use crate::held::Tone;
use crate::{Float, Matrix, Size};

/// Nᵢⱼ, from the tones Mᵢ = (2/aᵢ) sin φᵢ and Mⱼ. On the diagonal it is the second tone alone.
pub(crate) fn tones<T: Float>(a: Tone<T>, b: Tone<T>, is_diagonal: bool) -> [Tone<T>; 2] {
    let weight = a.weight * b.weight * if is_diagonal { T::of(2.0) } else { T::HALF };
    [T::ONE, -T::ONE].map(|sign| Tone {
        weight: sign * weight,
        angle: a.angle - sign * b.angle + T::of(0.25) * T::TAU,
        frequency: a.frequency - sign * b.frequency,
    })
}

/// Solves a symmetric system in place, from its lower triangle. It fails unless that is positive definite.
pub(crate) fn solve<T: Float, S: Size>(matrix: &mut Matrix<T, S>, right: &mut [T]) -> Option<()> {
    let rows = matrix.as_mut();
    for k in 0..right.len() {
        let pivot = Some(rows[k].as_ref()[k]).filter(|pivot| pivot.is_positive())?;
        for i in k + 1..right.len() {
            let factor = rows[i].as_ref()[k] / pivot;
            for j in k + 1..=i {
                rows[i].as_mut()[j] = rows[i].as_ref()[j] - factor * rows[j].as_ref()[k];
            }
            right[i] = right[i] - factor * right[k];
        }
    }
    for k in (0..right.len()).rev() {
        let later = (k + 1..right.len()).map(|i| rows[i].as_ref()[k] * right[i]);
        right[k] = later.fold(right[k], |left, term| left - term) / rows[k].as_ref()[k];
    }
    Some(())
}
