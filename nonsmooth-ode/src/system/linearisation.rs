//! The exact derivative of a motion that multipliers hold to constraints.
//!
//! The multipliers m are the weights of the surfaces and the directions at the apexes. With z for the
//! states and the parameters, the motion is ẋ = F(z, t, m), and m is what makes the rates
//! G(z, t, m) of the constraints c(z, t) vanish. By the implicit function theorem its derivative is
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
use crate::linear::Span;
use crate::{Side, Var};

/// The pieces that a motion mixes, and the surfaces whose weights mix them.
#[derive(Debug, Clone, PartialEq)]
pub struct Mixture {
    pub corners: Vec<Vec<Side>>,
    pub surfaces: Vec<Constraint>,
}

/// The function of a switch on one piece, or for second order its rate there.
#[derive(Debug, Clone, PartialEq)]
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

/// The derivatives at a point. Those in z have a column for each state and then each parameter.
#[derive(Debug)]
pub struct Linearisation {
    /// Of the velocity in z, with the multipliers following.
    pub rate: DMatrix<f64>,
    /// ∂F/∂m.
    forces: DMatrix<f64>,
    /// ∂c/∂z.
    normals: DMatrix<f64>,
    /// ∂u/∂z at each apex that is being left.
    entries: Vec<DMatrix<f64>>,
}

impl Linearisation {
    /// Whether these displacements of z change u at an apex that is being left.
    pub fn moves_off_apex(&self, displacements: &DMatrix<f64>) -> bool {
        self.entries.iter().any(|normals| (normals * displacements).amax() > 0.0)
    }

    /// Moves displacements of z along the forces until they keep to the constraints.
    pub fn project(&self, displacements: &mut DMatrix<f64>) {
        let (n, k) = self.forces.shape();
        if k > 0 {
            let responses = self.normals.columns(0, n) * &self.forces;
            let excess = self.force_for(&responses, &(&self.normals * &*displacements));
            displacements.rows_mut(0, n).zip_apply(&excess, |entry, excess| *entry -= excess);
        }
    }

    /// The combination of the forces that makes these `changes`, given the `responses` to each.
    fn force_for(&self, responses: &DMatrix<f64>, changes: &DMatrix<f64>) -> DMatrix<f64> {
        let k = responses.nrows();
        let (rows, mut span) = (responses.transpose(), Span::new(k, k));
        let mut multipliers = DMatrix::zeros(k, changes.ncols());
        for (mut column, change) in multipliers.column_iter_mut().zip(changes.column_iter()) {
            // Where a surface passes through an apex the forces are redundant, and any will do.
            span.clear();
            (0..k).for_each(|row| _ = span.add(rows.column(row).as_slice(), change[row]));
            column.copy_from_slice(&span.shortest);
        }
        &self.forces * multipliers
    }
}

/// The program from (z, t, m) to F, G and c.
#[derive(Debug, Clone)]
pub(super) struct Constrained(Evaluator);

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
        Ok(Self(Evaluator::new(&program)))
    }

    /// `None` unless it is finite.
    pub fn linearise(
        &mut self,
        model: &Model,
        at: Point,
        multipliers: &[f64],
        leaving: &[Leaving],
    ) -> Option<Linearisation> {
        let (n, k, time) = (at.state.len(), multipliers.len(), model.blocks().time());
        let inputs = at.state.iter().chain(model.parameters()).chain([&at.time]).chain(multipliers);
        self.0.inputs_mut().iter_mut().zip(inputs).for_each(|(slot, input)| *slot = *input);
        self.0.run();
        let mut all = DMatrix::zeros(n + 2 * k, time + 1 + k);
        (0..n + 2 * k).for_each(|row| all.row_mut(row).copy_from_slice(self.0.gradient(row)));
        let mut entries = Vec::new();
        for Leaving { rows, distance } in leaving {
            let (size, direction) =
                (rows.len(), DVector::from_column_slice(&multipliers[rows.clone()]));
            let across =
                (DMatrix::identity(size, size) - &direction * direction.transpose()) / *distance;
            let normals = all.rows(n + k + rows.start, size).into_owned();
            all.rows_mut(n + rows.start, size).copy_from(&(-across * &normals));
            all.view_mut((n + rows.start, time + 1 + rows.start), (size, size))
                .fill_with_identity();
            entries.push(normals.columns(0, time).into());
        }
        let [by_z, by_m] =
            [(0, time), (time + 1, k)].map(|(first, count)| all.columns(first, count));
        let mut found = Linearisation {
            rate: DMatrix::from_fn(n, time, |i, j| by_z[(i, j)]),
            forces: DMatrix::from_fn(n, k, |i, j| by_m[(i, j)]),
            normals: DMatrix::from_fn(k, time, |i, j| by_z[(n + k + i, j)]),
            entries,
        };
        if k > 0 {
            found.rate -= found.force_for(&by_m.rows(n, k).into(), &by_z.rows(n, k).into());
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
