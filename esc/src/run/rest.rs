//! When a loop whose law vanishes at the minimum is put to rest. A solver alone never gets there.

use super::Run;
use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::{Program, norm};
use crate::{Error, Real, Seeker, Solver, Var};

/// A loop rests within this many tolerances of its minimiser. Nearer, the solver's own errors
/// would scramble the law's phase.
const REST_TOLERANCES: f64 = 10.0;
/// It also rests once J − J\* is within this many roundings, where the phase is mostly noise.
const REST_ROUNDINGS: f64 = 32.0;

impl Run {
    /// That of the loop itself, if it can come to rest.
    pub(super) fn arrival(&self) -> Result<Option<Arrival>, Error> {
        if !self.checked.vanishes || !self.plant.is_static() {
            return Ok(None);
        }
        // The loop may go on where its average cannot.
        let near = self.full_average().map_or(&self.initial[..], |average| average.final_state());
        Arrival::new(self.seeker()?, &self.solver_to(near), near)
    }
}

/// Tells whether a state is as near to the minimum as a motion can be followed.
///
/// Near a kink the loop locks onto the dither's phase, closes in at the rate ω and grows ever
/// stiffer. (J − J\*)/‖∇J‖ measures the distance that is left, also at a smooth minimum.
pub(super) struct Arrival(Evaluator);

impl Arrival {
    /// `None` unless the law vanishes and J stands still. At a smooth minimum J sinks into its own rounding first,
    /// which is measured at a state `near` the end.
    pub fn new(seeker: &Seeker, solver: &Solver, near: &[f64]) -> Result<Option<Self>, Error> {
        let design = &seeker.checked.design;
        if !seeker.checked.vanishes || !seeker.objective.is_static() {
            return Ok(None);
        }
        let gap = Program::try_trace_dyn(seeker.dimension(), |x: &[Var]| {
            let relative = solver.relative_tolerance() * norm(x.iter().copied());
            let distance = REST_TOLERANCES * (solver.tolerance_at(0.0) + relative);
            let (checked, gradient) = (&seeker.checked, seeker.gradient_of(x)?);
            let (excesses, spreads) = (
                checked.excesses(x, &seeker.costs_of(x)?),
                seeker.objective.spreads(near, 0.0, |_| 0.0),
            );
            let gap = |player: usize| {
                // Terms that cancel make the rounding of J larger than that of its value.
                let spread = Some(spreads[player]).filter(|spread| spread.is_finite());
                let noise = spread.unwrap_or(0.0) + f64::EPSILON * design.optimum.abs();
                let excess = excesses[player] - (REST_ROUNDINGS * noise + checked.least_excess);
                let slopes =
                    (0..x.len()).filter(|&i| checked.player(i) == player).map(|i| gradient[i]);
                // On the minimum itself the gradient may be undefined.
                excess - excess.above(0.0).select(distance * norm(slopes), 0.0)
            };
            Ok::<_, Error>((0..checked.players).map(gap).collect())
        })?;
        Ok(Some(Self(Evaluator::new(&gap))))
    }

    pub fn is_at(&mut self, state: &[f64]) -> bool {
        self.0.run_on(state);
        self.0.outputs().all(|gap| gap < 0.0)
    }
}
