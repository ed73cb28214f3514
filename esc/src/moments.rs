//! The time integrals of dithers, read off the averages of a probe system.

use averaging::Periodic;

use crate::lexi_diff::Program;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::{Error, Var};

/// The matrix of ⟨uₖ ∫uₗ⟩, for a program from the time to the dithers.
///
/// The probe is ṗ = u, ċ = 0, q̇ = (c · p) u. Its g₁ in p is the mean of u, and at c = eₗ its g₂
/// in q is twice column l.
pub(crate) fn moments(dithers: &Program, period: f64) -> Result<DMatrix<f64>, Error> {
    let m = dithers.output_count();
    let field = Program::try_trace_dyn(3 * m + 2, |inputs| {
        let signals = dithers.apply(&[inputs[3 * m]])?;
        let chosen: Var = (0..m).map(|l| inputs[m + l] * inputs[l]).sum();
        let products = signals.iter().map(|&signal| chosen * signal).collect();
        Ok::<_, Error>([signals, vec![0.0.into(); m], products].concat())
    })?;
    let probe = Periodic::from_program(period, field)?;
    probe.check_period(&vec![0.0; 3 * m], 1.0, f64::INFINITY)?;

    let means = probe.g1(&vec![0.0; 3 * m])?;
    if let Some(index) = means.value.iter().position(|mean| mean.abs() > means.error) {
        return Err(Error::NonzeroMean { index, mean: means.value[index] });
    }
    let mut moments = DMatrix::zeros(m, m);
    for l in 0..m {
        let state: Vec<f64> = (0..3 * m).map(|i| f64::from(i == m + l)).collect();
        let g2 = probe.g2(&state)?;
        for (k, &twice) in g2.value[2 * m..].iter().enumerate() {
            moments[(k, l)] = if twice.abs() > g2.error { twice / 2.0 } else { 0.0 };
        }
    }
    Ok(moments)
}
