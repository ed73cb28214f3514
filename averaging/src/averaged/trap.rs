//! Rest at a point where an averaged field jumps.
//!
//! g₁ jumps where dry friction stops an oscillator, and g₂ at the apex of a norm. A field that comes
//! from a quadrature has no formula in which the solver could see that point, so it would chatter
//! around it for ever. The point is an equilibrium in Filippov's sense if the field around it points
//! inward and does not fade.

use super::{Averaged, probe_directions};
use crate::Solver;
use crate::lengths::largest;
use crate::lexi_diff::nalgebra::DVector;

/// The two radii at which the field is tried, in tolerances. The solver chatters within about ten.
const RADII: [f64; 2] = [1e2, 1e4];

impl Averaged {
    /// Whether `state` is such a point, as nearly as `solver` can tell.
    pub(crate) fn traps(&self, state: &[f64], solver: &Solver) -> bool {
        let centre = DVector::from_column_slice(state);
        let tolerance = solver.tolerance_at(largest(state));
        // A barrier may draw solutions in as well, but they must not rest on it.
        let Ok(region) = self.system.with_terms(|terms| terms.barriers.region(state)) else {
            return false;
        };
        probe_directions(state.len()).all(|direction| {
            let [near, far] = RADII.map(|radius| {
                let probe = &centre + radius * tolerance * &direction;
                let probe = probe.as_slice();
                let confined =
                    self.system.with_terms(|terms| terms.barriers.confine(probe, &region));
                let rate = confined.and_then(|()| self.rate(probe));
                rate.map_or(f64::NAN, |rate| -DVector::from(rate).dot(&direction))
            });
            // Toward a rest point of a continuous field, the speed would fall with the distance.
            far > 0.0 && near > 0.5 * far
        })
    }
}
