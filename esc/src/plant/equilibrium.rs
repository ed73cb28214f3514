//! The plant at its equilibrium, as a formula.
//!
//! Averaging needs J(θ, p\*(θ, t), t) as a program, so that it knows the kinks, but p\* is defined
//! only by g(θ, p\*, t) = 0. So Newton's method is traced: it starts on the tangent of p\* at the
//! start of the run, and takes a fixed number of steps, each on the piece of g that it is in.
//! One step is exact if g is affine in p, and a few if it is piecewise so. The residual tells
//! whether there were enough. Where it does not converge from the tangent, the set-point is moved
//! from the start in stages, with a step at each.

use super::Plant;
use crate::affine::ode;
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{Blocks, Model, Newton, Program, solve_linear};
use crate::{Error, Solver, Var};

/// The stages of the way from the start, and the steps at its end. Newton's method doubles its
/// digits with each step, so where eight fail it needs a better start and not more of them.
const PLANS: [(u32, u32); 6] = [(1, 0), (1, 1), (1, 2), (1, 8), (8, 6), (64, 6)];
/// An equilibrium may be off by this many of the solver's tolerances, as a whole solution is.
const TOLERANCES: f64 = 100.0;

/// One approximation of p\*(θ, t).
#[derive(Debug, Clone)]
pub(crate) struct Equilibrium {
    plant: Plant,
    /// From θ and t to the plant's inputs θ, p\* and t.
    inputs: Program,
    /// (∂g/∂p)⁻¹ at the start.
    inverse: DMatrix<f64>,
    solver: Solver,
    /// Whether it is exact at every set-point, because g is affine in p.
    pub is_exact: bool,
}

impl Equilibrium {
    /// Ever better approximations of the branch that the plant approaches if the set-point and the
    /// time are held at their first values for `duration`.
    pub fn approximations(
        plant: &Plant,
        set_point: &[f64],
        duration: f64,
        solver: Solver,
    ) -> Result<impl Iterator<Item = Result<Self, Error>>, Error> {
        let (n, m) = (set_point.len(), plant.initial.len());
        let none = || Error::NoEquilibrium { time: 0.0, set_point: set_point.to_vec() };
        let field = plant.model.program().retain_outputs(|output| output >= plant.players());
        let settled =
            settle(&field, set_point, &plant.initial, duration, solver).ok_or_else(none)?;
        let anchor = [set_point, &settled, &[0.0]].concat();
        let slopes = field.at(&anchor).l_derivative()?;
        let own = slopes.columns(n, m).into_owned();
        let inverse = attracts(&own).then(|| own.try_inverse()).flatten().ok_or_else(none)?;
        let tangent = -&inverse * slopes.remove_columns(n, m);

        let is_state = move |input: usize| (n..n + m).contains(&input);
        let jacobian = field.jacobian().retain_outputs(|entry| is_state(entry % (n + m + 1)));
        let is_exact = !jacobian.depends_on(is_state).contains(&true);
        let plans = if is_exact { &[(1, 1)][..] } else { &PLANS };
        Ok(plans.iter().map(move |&(stages, steps)| {
            let inputs = Program::try_trace_dyn(n + 1, |given| {
                let first = set_point.iter().chain(&[0.0]);
                let stride: Vec<Var> = given
                    .iter()
                    .zip(first)
                    .map(|(&end, &first)| (end - first) / f64::from(stages))
                    .collect();
                let mut p = product(&tangent, &stride);
                p.iter_mut().zip(&settled).for_each(|(p, &settled)| *p += settled);
                let inputs_at = |stages_left: u32, p: &[Var]| {
                    let back =
                        |(&end, &stride): (&Var, &Var)| end - f64::from(stages_left) * stride;
                    let at: Vec<Var> = match stages_left {
                        0 => given.to_vec(),
                        _ => given.iter().zip(&stride).map(back).collect(),
                    };
                    [&at[..n], p, &at[n..]].concat()
                };
                for stages_left in (1..stages).rev().chain((0..steps).map(|_| 0)) {
                    let inputs = inputs_at(stages_left, &p);
                    let step = solve_linear(&jacobian.apply(&inputs)?, &field.apply(&inputs)?)?;
                    p.iter_mut().zip(step).for_each(|(p, step)| *p -= step);
                }
                Ok::<_, Error>(inputs_at(0, &p))
            })?;
            Ok(Self { plant: plant.clone(), inputs, inverse: inverse.clone(), solver, is_exact })
        }))
    }

    /// J at the equilibrium, as a function of the set-point and the time.
    pub fn objective(&self) -> Result<Model, Error> {
        let (n, names) = (self.plant.dimension(), self.plant.model.names());
        let model = Model::trace::<Error>(Blocks::new(n), &[], |at| {
            let inputs = self.inputs.apply(&[at.states, &[at.time]].concat())?;
            Ok(self.plant.model.program().apply(&inputs)?[..self.plant.players()].to_vec())
        })?;
        Ok(model.with_names(names.get(..n).unwrap_or_default())?)
    }

    /// p\*, unchecked.
    pub fn states(&self, set_point: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        let inputs = self.inputs.apply(&[set_point, &[time]].concat())?;
        Ok(inputs[set_point.len()..inputs.len() - 1].to_vec())
    }

    /// The derivatives of each J and g in θ, p and t at the equilibrium.
    ///
    /// It fails unless this is an equilibrium, with no fold between it and the one at the start.
    pub fn linearised(&self, set_point: &[f64], time: f64) -> Result<DMatrix<f64>, Error> {
        let (n, m, first) = (set_point.len(), self.plant.initial.len(), self.plant.players());
        let checked = || {
            let inputs = self.inputs.apply(&[set_point, &[time]].concat()).ok()?;
            let at = self.plant.model.program().at(&inputs);
            let (values, slopes) = (at.value().ok()?, at.l_derivative().ok()?);
            // Each state is judged by the terms that balance at it, so that no unit matters.
            let (states, weights) = (&inputs[..n + m], self.inverse.abs());
            let terms =
                slopes.view((first, 0), (m, n + m)).abs() * DVector::from_row_slice(states).abs();
            let rounding =
                DVector::from_row_slice(&self.plant.spreads(states, time, |_| 0.0)[first..]);
            let tolerances =
                (&weights * terms).map(|size| self.solver.usual_size(size).tolerance_at(size));
            let allowed = TOLERANCES * (tolerances + weights * rounding);
            let is_near = (&self.inverse * values.rows(first, m)).abs() <= allowed;
            let is_same_branch =
                (&self.inverse * slopes.view((first, n), (m, m))).determinant() > 0.0;
            (is_near && is_same_branch).then_some(slopes)
        };
        checked().ok_or_else(|| Error::NoEquilibrium { time, set_point: set_point.to_vec() })
    }
}

/// Lets the plant run, which picks the equilibrium that attracts it, and goes on by Newton's method.
fn settle(
    field: &Program,
    set_point: &[f64],
    initial: &[f64],
    duration: f64,
    solver: Solver,
) -> Option<Vec<f64>> {
    let held = ode(initial.len(), |p, _| {
        let set_point: Vec<Var> = set_point.iter().map(|&x| x.into()).collect();
        Ok(field.apply(&[&set_point, p, &[0.0.into()]].concat())?)
    });
    let held = held.ok()?;
    let mut integrator = solver.start(&held, initial, [0.0, duration]).ok()?;
    while integrator.next_step().ok()?.is_some() {}

    let states: Vec<usize> = (set_point.len()..).take(initial.len()).collect();
    let linearise = |p: &[f64]| {
        let inputs = [set_point, p, &[0.0]].concat();
        let at = field.at(&inputs);
        Ok::<_, Error>((at.value()?, at.varying(&states).l_derivative()?))
    };
    // It goes on until the residual is down to rounding, whatever the units of g are.
    let report = Newton::new().tolerance(0.0).solve_with(integrator.state(), linearise).ok()?;
    Some(report.point.as_slice().to_vec())
}

/// Whether every eigenvalue lies left of the imaginary axis, by more than rounding.
fn attracts(jacobian: &DMatrix<f64>) -> bool {
    let rounding = 8.0 * f64::EPSILON * jacobian.norm();
    crate::nonsmooth_ode::orbit::eigenvalues(jacobian)
        .is_some_and(|all| all.iter().all(|z| z.re < -rounding))
}

/// Zeros are left out, so that the result does not seem to depend on what they multiply.
fn product(matrix: &DMatrix<f64>, vector: &[Var]) -> Vec<Var> {
    let row = |i| {
        let terms = (0..vector.len()).filter(|&j| matrix[(i, j)] != 0.0);
        terms.map(|j| matrix[(i, j)] * vector[j]).sum()
    };
    (0..matrix.nrows()).map(row).collect()
}
