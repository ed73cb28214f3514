//! The points at which a fact is tried when it cannot be proved. They are the same on every run.

use super::Model;

impl Model {
    /// A state of moderate size that is unlikely to be special.
    pub fn typical_state(&self) -> Vec<f64> {
        self.blocks().states().map(|i| 0.6 + 0.3 * (i as f64 + 1.0).sin()).collect()
    }

    /// Two dozen states of all signs, and of sizes from 0.1 to 10⁴.
    pub fn scattered_states(&self) -> impl Iterator<Item = Vec<f64>> + use<> {
        let states = self.blocks().states();
        let sizes = [1.0, 0.1, 3.0, 10.0, 100.0, 1e4];
        (0..4 * sizes.len()).map(move |index| {
            let size = sizes[index % sizes.len()];
            let entry = |i: usize| size * ((index * states.end + i + 1) as f64).powi(2).sin();
            // Some models are defined only where all states have one sign.
            let signed = |x: f64| [x.abs(), -x.abs(), x, x][index / sizes.len()];
            states.clone().map(entry).map(signed).collect()
        })
    }

    /// Fractions of a period, without end. They are steps of the golden ratio, so any run of them
    /// is evenly spread, and no harmonic vanishes at all of them.
    pub fn scattered_phases() -> impl Iterator<Item = f64> + Clone {
        (0_u32..).map(|k| (0.137 + std::f64::consts::GOLDEN_RATIO * f64::from(k)).fract())
    }
}
