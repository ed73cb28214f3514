//! The exact derivative of a motion that multipliers hold to constraints.
//!
//! The multipliers m are the weights of the surfaces and the directions at the apexes. With z for the
//! states, the parameters and the time, the motion is ẋ = F(z, m), and m is what makes the rates
//! G(z, m) of the constraints c(z) vanish. By the implicit function theorem its derivative is
//!
//! ∂F/∂z − ∂F/∂m (∂G/∂m)⁻¹ ∂G/∂z.
//!
//! Off an apex that is being left, the direction is no multiplier but u/‖u‖, and that equation takes
//! the place of its rows of G. F, G and c are traced as one program, so each term is a gradient.

use std::ops::Range;

use lexi_diff::eval::Evaluator;
use lexi_diff::nalgebra::{DMatrix, DVector};
use lexi_diff::{Blocks, Model, Program};

use super::Point;
use crate::linear::{Span, add_scaled};
use crate::{Side, Var};

/// The pieces that a motion mixes, and the surfaces whose weights mix them.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Mixture {
    pub corners: Vec<Vec<Side>>,
    pub surfaces: Vec<Constraint>,
}

/// The function of a switch on one piece, or for second order its rate there.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Constraint {
    pub switch: usize,
    pub sides: Vec<Side>,
    pub is_second_order: bool,
}

/// An apex that the motion is leaving.
#[derive(Debug, Clone)]
pub struct Leaving {
    /// Its direction among the multipliers.
    pub rows: Range<usize>,
    /// ‖u‖, but not less than can be told from zero.
    pub distance: f64,
}

/// The derivatives at a point. Those in z have a column for each state, each parameter and the time.
#[derive(Debug, Clone)]
pub struct ConstrainedJacobian {
    /// Of the velocity in z, with the multipliers following.
    pub rate: DMatrix<f64>,
    /// ∂F/∂m.
    forces: DMatrix<f64>,
    /// ∂c/∂z.
    normals: DMatrix<f64>,
    /// ∂u/∂z at each apex that is being left.
    entries: Vec<DMatrix<f64>>,
}

impl ConstrainedJacobian {
    /// Whether these displacements of z change u at an apex that is being left.
    pub fn moves_off_apex(&self, displacements: &DMatrix<f64>) -> bool {
        self.entries.iter().any(|normals| (normals * displacements).amax() > 0.0)
    }

    /// Moves displacements of z along the forces until they keep to the constraints.
    pub fn project(&self, displacements: &mut DMatrix<f64>) {
        let (n, k) = self.forces.shape();
        let responses = (self.normals.columns(0, n) * &self.forces).transpose();
        let (excess, mut span) = (&self.normals * &*displacements, Span::new(k, k));
        for (j, column) in
            displacements.as_mut_slice().chunks_exact_mut(self.rate.ncols()).enumerate()
        {
            let rows = responses
                .as_slice()
                .chunks_exact(k.max(1))
                .zip(excess.column(j).into_iter().copied());
            counteract(&self.forces, rows, &mut span, column);
        }
    }
}

/// Subtracts from `vector` the combination of the `forces` that makes each of some changes, given the
/// response of that quantity to each force.
fn counteract<'a>(
    forces: &DMatrix<f64>,
    changes: impl Iterator<Item = (&'a [f64], f64)>,
    span: &mut Span,
    vector: &mut [f64],
) {
    // Where a surface passes through an apex the forces are redundant, and any will do.
    span.clear();
    changes.for_each(|(responses, change)| _ = span.add(responses, change));
    for (force, multiplier) in forces.as_slice().chunks_exact(forces.nrows()).zip(&span.shortest) {
        add_scaled(vector, -multiplier, force);
    }
}

/// The program from (z, m) to F, G and c, with the memory for its derivatives.
#[derive(Debug, Clone)]
pub(super) struct Constrained {
    evaluator: Evaluator,
    /// A column for each output.
    gradients: DMatrix<f64>,
    span: Span,
    found: ConstrainedJacobian,
}

impl Constrained {
    /// `rate` takes the inputs of the model's pieces, and then the directions of the `apexes`. Those
    /// are programs for the entries of norms.
    pub fn new(
        model: &Model,
        rate: &Program,
        apexes: &[Program],
        mixture: &Mixture,
    ) -> Result<Self, lexi_diff::Error> {
        let (blocks, functions) = (model.blocks(), model.pieces().switching());
        let (count, k) = (blocks.side(0), mixture.surfaces.len());
        let direction_count = rate.input_count() - functions.input_count();
        let program = Program::try_trace_dyn(count + k + direction_count, |inputs| {
            let (point, weights, directions) =
                (&inputs[..count], &inputs[count..][..k], &inputs[count + k..]);
            let on = |sides: &[Side]| [&on_piece(point, sides), directions].concat();
            let corners = mixture.corners.iter().map(|sides| rate.apply(&on(sides)));
            let corners = corners.collect::<Result<Vec<_>, _>>()?;
            let mut velocity = corners[0].clone();
            for ([from, to], &weight) in corners.array_windows().zip(weights) {
                (0..velocity.len()).for_each(|i| velocity[i] += weight * (to[i] - from[i]));
            }
            let constraints = Program::try_trace_dyn(count, |point| {
                let mut values = Vec::new();
                for Constraint { switch, sides, is_second_order } in &mixture.surfaces {
                    values.push(
                        function_and_rate(model, point, sides, *switch)?
                            [usize::from(*is_second_order)],
                    );
                }
                for entries in apexes {
                    values.extend(entries.apply(&on_piece(point, &mixture.corners[0]))?);
                }
                Ok::<_, lexi_diff::Error>(values)
            })?;
            let (values, rates) =
                constraints.apply_tangent(point, &along(blocks, &velocity, count))?;
            Ok::<_, lexi_diff::Error>([velocity, rates, values].concat())
        })?;
        let (n, k) = (blocks.states().len(), k + direction_count);
        let found = ConstrainedJacobian {
            rate: DMatrix::zeros(n, count),
            forces: DMatrix::zeros(n, k),
            normals: DMatrix::zeros(k, count),
            entries: Vec::new(),
        };
        let gradients = DMatrix::zeros(count + k, n + 2 * k);
        Ok(Self { evaluator: Evaluator::new(&program), gradients, span: Span::new(k, k), found })
    }

    /// `None` unless it is finite.
    pub fn linearise(
        &mut self,
        model: &Model,
        at: Point,
        multipliers: &[f64],
        leaving: &[Leaving],
    ) -> Option<&ConstrainedJacobian> {
        let Self { evaluator, gradients, span, found } = self;
        let (n, k, count) = (at.state.len(), multipliers.len(), found.rate.ncols());
        let inputs = at.state.iter().chain(model.parameters()).chain([&at.time]).chain(multipliers);
        evaluator.inputs_mut().iter_mut().zip(inputs).for_each(|(slot, input)| *slot = *input);
        evaluator.run();
        for (output, column) in gradients.as_mut_slice().chunks_exact_mut(count + k).enumerate() {
            column.copy_from_slice(evaluator.gradient(output));
            // A vertical tangent in time, as in √t, lasts an instant, and few tangents move the time.
            if !column[count - 1].is_finite() {
                column[count - 1] = 0.0;
            }
        }
        found.entries.clear();
        for Leaving { rows, distance } in leaving {
            let (size, direction) =
                (rows.len(), DVector::from_column_slice(&multipliers[rows.clone()]));
            let across =
                (DMatrix::identity(size, size) - &direction * direction.transpose()) / *distance;
            let normals = gradients.columns(n + k + rows.start, size).into_owned();
            gradients.columns_mut(n + rows.start, size).copy_from(&(&normals * -across));
            gradients
                .view_mut((count + rows.start, n + rows.start), (size, size))
                .fill_with_identity();
            found.entries.push(normals.rows(0, count).transpose());
        }
        gradients.view((0, 0), (count, n)).transpose_to(&mut found.rate);
        gradients.view((count, 0), (k, n)).transpose_to(&mut found.forces);
        gradients.view((0, n + k), (count, k)).transpose_to(&mut found.normals);
        for (j, column) in found.rate.as_mut_slice().chunks_exact_mut(n).enumerate() {
            let rates = gradients.as_slice().chunks_exact(count + k).skip(n).take(k);
            counteract(&found.forces, rates.map(|rate| (&rate[count..], rate[j])), span, column);
        }
        for Leaving { rows, .. } in leaving {
            found.normals.rows_range_mut(rows.clone()).fill(0.0);
            found.forces.columns_range_mut(rows.clone()).fill(0.0);
        }
        found.rate.iter().all(|slope| slope.is_finite()).then_some(found)
    }
}

/// The inputs of a locked program. The sides are constants, so a term that a side of zero removes is
/// gone, with its vertical tangent.
pub(super) fn on_piece(point: &[Var], sides: &[Side]) -> Vec<Var> {
    point.iter().copied().chain(sides.iter().map(|side| Var::from(side.sign()))).collect()
}

/// The direction of a motion among `count` inputs.
fn along(blocks: Blocks, velocity: &[Var], count: usize) -> Vec<Var> {
    let mut direction = velocity[blocks.states()].to_vec();
    direction.resize(count, Var::from(0.0));
    direction[blocks.time()] = Var::from(1.0);
    direction
}

/// One switching function and its rate, on one piece.
pub(super) fn function_and_rate(
    model: &Model,
    point: &[Var],
    sides: &[Side],
    switch: usize,
) -> Result<[Var; 2], lexi_diff::Error> {
    let (pieces, inputs) = (model.pieces(), on_piece(point, sides));
    let direction = along(model.blocks(), &pieces.outputs().apply(&inputs)?, inputs.len());
    let (values, rates) = pieces.switching().apply_tangent(&inputs, &direction)?;
    Ok([values[switch], rates[switch]])
}
