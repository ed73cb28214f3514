//! Rest at a point where an averaged field jumps.
//!
//! g₂ does so at the apex of a norm, and g₁ where dry friction stops an oscillator. The solver has
//! no surface to slide on there, and chatters within its tolerance until its steps run out.

use super::{Averaged, probe_directions};
use crate::Solver;
use crate::lengths::{distance, largest};
use crate::lexi_diff::nalgebra::DVector;
use crate::nonsmooth_ode;

/// The radius of the chatter, and the two at which the field is probed, in tolerances.
const CHATTER: f64 = 10.0;
const PROBES: [f64; 2] = [1e2, 1e4];

/// A point at which the field jumps, and toward which it points from all sides.
#[derive(Debug)]
pub(crate) struct Apex {
    pub state: Vec<f64>,
    radius: f64,
}

impl Apex {
    /// Negative once a solution has arrived.
    pub fn gap(&self, state: &[f64]) -> f64 {
        distance(state.iter().copied(), &self.state) - self.radius
    }
}

impl Averaged {
    /// The apex at which `solver` was caught, if that is why it failed.
    pub(crate) fn apex_behind(
        &self,
        error: &nonsmooth_ode::Error,
        solver: &Solver,
    ) -> Option<Apex> {
        let nonsmooth_ode::Error::Failed(failure) = error else { return None };
        let centre = DVector::from_column_slice(&failure.state);
        let tolerance = solver.tolerance_at(largest(&failure.state));
        // A barrier may draw solutions in as well, but they must not rest on it.
        let terms = &self.system.0.terms;
        let region = terms.with(|terms| terms.region(&failure.state)).ok()?;
        let is_drawn_in = |direction: DVector<f64>| {
            let [near, far] = PROBES.map(|radius| {
                let probe = &centre + radius * tolerance * &direction;
                let confined = terms.with(|terms| terms.confine(probe.as_slice(), &region));
                let rate = confined.and_then(|()| self.rate(probe.as_slice()));
                rate.map_or(f64::NAN, |rate| -DVector::from(rate).dot(&direction))
            });
            // Toward a rest point of a continuous field, the speed would fall with the distance.
            far > 0.0 && near > 0.5 * far
        };
        probe_directions(centre.len())
            .all(is_drawn_in)
            .then(|| Apex { state: failure.state.clone(), radius: CHATTER * tolerance })
    }
}
