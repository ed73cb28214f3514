//! The sizes and the time scale of a model, where the user gave none.

use super::bounds::Bounds;
use super::shooting::Shooting;
use super::spectrum::eigenvalues;
use crate::error::require;
use crate::{Decision, Error, Ode, Solver};

/// A motion without a period is followed for this many steps to learn its size.
const STEPS: usize = 100;
/// A state's size is at least this much of what the others could drive it to.
const COUPLING: f64 = 0.01;

impl Bounds {
    /// A box that is not searched, with the units of the motions from some starts over any `period`.
    /// A state that stays at 0 tells no size, and gets the unit 1.
    ///
    /// # Errors
    /// Unless there are starts, and each is a finite state.
    pub fn around(
        ode: &Ode,
        starts: &[Vec<f64>],
        period: Option<f64>,
        solver: Solver,
    ) -> Result<Self, Error> {
        require(!starts.is_empty(), "a search without a box", "given some starts")?;
        let (n, mut sizes) = (ode.dimension(), vec![0.0_f64; ode.dimension()]);
        let model = ode.model();
        let slopes = model
            .program()
            .at(&model.point(&starts[0], 0.0, 0.0))
            .varying(&Vec::from_iter(0..n))
            .l_derivative();
        let slopes = slopes.unwrap_or_else(|_| lexi_diff::nalgebra::DMatrix::zeros(n, n));
        let fastest = eigenvalues(&slopes)
            .into_iter()
            .flatten()
            .map(|value| value.norm())
            .fold(0.0, f64::max);
        for start in starts {
            let (mut left, end) = (1..STEPS, period.unwrap_or((STEPS as f64 / fastest).min(1e30)));
            let decide = |_: &crate::Step| {
                if period.is_none() && left.next().is_none() {
                    Decision::Stop
                } else {
                    Decision::Continue
                }
            };
            // The search will meet any failure again, and report it.
            let peaks = solver
                .start(ode, start, [0.0, end])?
                .into_solution_with(decide)
                .map_or(start.clone(), |own| own.peaks());
            sizes.iter_mut().zip(peaks).for_each(|(size, peak)| *size = size.max(peak.abs()));
        }
        // At an equilibrium, a speed is no more than rounding.
        let time = (1.0 / fastest).min(period.unwrap_or(f64::INFINITY));
        let driven = |i: usize| {
            (0..n)
                .map(|j| COUPLING * time * slopes[(i, j)].abs() * sizes[j])
                .filter(|size| size.is_finite())
                .fold(sizes[i], f64::max)
        };
        Self::unsearched(&Vec::from_iter((0..n).map(driven)))
    }
}

/// A time in which a model without forcing moves across a part of the box, and turns by a radian at most.
pub(super) fn time_scale(ode: &Ode, bounds: &Bounds) -> Result<f64, Error> {
    let shooting = Shooting::new(ode.clone(), 1.0, bounds, Solver::new())?;
    let speed = |state: Vec<f64>| {
        let own = shooting.rate(&bounds.unknowns(&state), 0.0, false).ok()?;
        Some(own.residual.norm().max(own.jacobian.norm())).filter(|speed| speed.is_normal())
    };
    let mut speeds = Vec::from_iter(bounds.points(0..16).into_iter().filter_map(speed));
    speeds.sort_by(f64::total_cmp);
    Ok(speeds.get(speeds.len() / 2).map_or(1.0, |speed| 1.0 / speed))
}
