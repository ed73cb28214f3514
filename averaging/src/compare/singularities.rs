//! The states at which g₂ is singular, but which lie on no surface.
//!
//! At such a state some functions of the model vanish at all times: the entries of a norm at its
//! *apex*, or the function of a moving jump at a *standstill*, as the velocity of an oscillator does
//! at zero amplitude. The nearest one is found by solving for a zero at several times at once.

use crate::lengths::{distance, from_units, in_units};
use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{JumpTest, Model, Newton, Side, norm};
use crate::quadrature::Splitter;
use crate::{Error, Periodic};

/// A function that vanishes at this many scattered times is taken to vanish at all.
const TIMES: usize = 8;
/// The step across a jump, as a fraction of the period. It is far above the error of the jump's time.
const ACROSS: f64 = 1e-10;

pub(super) struct Singularities<'a> {
    system: &'a Periodic,
    /// Distances count each state in its unit.
    units: Vec<f64>,
    apexes: Vec<Evaluator>,
    splitter: Splitter,
    jump_test: JumpTest,
}

impl<'a> Singularities<'a> {
    pub fn new(system: &'a Periodic, units: Vec<f64>) -> Self {
        let apexes = system.model().apexes().iter().map(|apex| Evaluator::new(&apex.entries));
        Self {
            system,
            units,
            apexes: apexes.collect(),
            splitter: system.with_terms(|terms| terms.whole.first.splitter.clone()),
            jump_test: system.model().jump_test(),
        }
    }

    /// How far a ripple with these `lifts` reaches from `state`.
    pub fn radius(&self, state: &[f64], lifts: &[Vec<f64>]) -> f64 {
        let reach =
            |lift: &Vec<f64>| norm((0..state.len()).map(|i| (lift[i] - state[i]) / self.units[i]));
        lifts.iter().map(reach).fold(0.0, f64::max)
    }

    /// Whether an apex lies within `radius` of `state`.
    pub fn has_apex(&mut self, state: &[f64], radius: f64) -> bool {
        self.apexes.iter_mut().any(|entries| {
            vanishes_near(self.system, &self.units, state, radius, |point, push| {
                entries.run_on(point);
                (0..entries.program().output_count())
                    .for_each(|i| push(entries.output(i), entries.gradient(i)));
            })
        })
    }

    /// Whether the standstill of a switch at which f jumps lies within `radius` of `state`.
    pub fn has_standstill(&mut self, state: &[f64], radius: f64) -> bool {
        let (model, period) = (self.system.model(), self.system.period());
        let Splitter { moving, switching, .. } = &mut self.splitter;
        let mut still: Vec<usize> = moving.clone();
        still.retain(|&switch| {
            model.switches()[switch].may_jump
                && vanishes_near(self.system, &self.units, state, radius, |point, push| {
                    switching.settle_all(point, Side::Positive);
                    push(switching.value(switch), switching.evaluator().gradient(switch));
                })
        });
        if still.is_empty() || !self.splitter.split_period(&model.point(state, 0.0, 0.0), period) {
            return false;
        }
        let mut step = vec![0.0; model.blocks().time()];
        step.push(ACROSS * period);
        let mut flips = self.splitter.flips.iter().filter(|flip| still.contains(&flip.switch));
        flips.any(|flip| {
            self.jump_test.across(&model.point(state, 0.0, flip.time), &step) == Some(true)
        })
    }
}

/// Whether some functions vanish at all times at a state within `radius` of `centre`. `linearise`
/// gets a point of the model, and pushes the value and the gradient of each.
fn vanishes_near(
    system: &Periodic,
    units: &[f64],
    centre: &[f64],
    radius: f64,
    mut linearise: impl FnMut(&[f64], &mut dyn FnMut(f64, &[f64])),
) -> bool {
    let n = centre.len();
    let centre = &in_units(centre, units);
    let mut at_all_times = |scaled: &[f64]| {
        let state = &from_units(scaled, units);
        let (mut values, mut slopes) = (Vec::new(), Vec::new());
        for phase in Model::scattered_phases().take(TIMES) {
            linearise(
                &system.model().point(state, 0.0, phase * system.period()),
                &mut |value, gradient| {
                    values.push(value);
                    slopes.extend(gradient.iter().zip(units).map(|(slope, unit)| slope * unit));
                },
            );
        }
        let slopes = DMatrix::from_row_slice(values.len(), n, &slopes);
        (DVector::from(values), slopes)
    };
    // Nearly always the first step alone would be too long.
    let (values, slopes) = at_all_times(centre);
    let mut rows = values.iter().zip(slopes.row_iter());
    // Functions that are zero by their formula, on the branch in force, mark no point.
    slopes.amax() > 0.0
        && rows.all(|(value, slopes)| value.abs() <= 2.0 * radius * norm(slopes.iter().copied()))
        && (Newton::new().project(centre, |state| Ok::<_, Error>(at_all_times(state))))
            .is_some_and(|foot| distance(foot.iter().copied(), centre) < radius)
}
