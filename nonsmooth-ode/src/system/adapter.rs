use ode_solvers::{DVector, SVector, System};

use super::Ode;

impl Ode {
    /// That trait has no way to fail, so a state of the wrong length gets NaN rates.
    fn write_unchecked_rate(&self, state: &[f64], time: f64, rate: &mut [f64]) {
        match self.program().apply(&self.model().point(state, 0.0, time)) {
            Ok(values) if values.len() == rate.len() => rate.copy_from_slice(&values),
            _ => rate.fill(f64::NAN),
        }
    }
}

/// Use `Dopri5`: the `Dop853` of `ode_solvers` 0.6.2 is wrong whenever the rate depends on t.
impl System<f64, DVector<f64>> for Ode {
    fn system(&self, time: f64, state: &DVector<f64>, rate: &mut DVector<f64>) {
        self.write_unchecked_rate(state.as_slice(), time, rate.as_mut_slice());
    }
}

/// Use `Dopri5`: the `Dop853` of `ode_solvers` 0.6.2 is wrong whenever the rate depends on t.
impl<const N: usize> System<f64, SVector<f64, N>> for Ode {
    fn system(&self, time: f64, state: &SVector<f64, N>, rate: &mut SVector<f64, N>) {
        self.write_unchecked_rate(state.as_slice(), time, rate.as_mut_slice());
    }
}
