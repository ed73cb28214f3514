//! Conditions that make the state jump when they turn true.
//!
//! The conditions are further outputs of the model that is solved. So their comparisons are
//! switches like any other, and their truth is a function of the sides.

use lexi_diff::eval::Switching;
use lexi_diff::{Inputs, Model, Program};

use super::Point;
use super::linearisation::function_and_rate;
use crate::{Error, Real, Side, Var};

#[derive(Debug)]
pub struct Resets {
    /// From the inputs of the model to the new state.
    maps: Vec<Program>,
    /// From the inputs of its pieces to 1 for each condition that holds, and else 0.
    conditions: Program,
}

/// One reset, as two programs on the inputs of the model.
#[derive(Debug, Clone)]
pub(super) struct Reset {
    pub condition: Program,
    pub map: Program,
}

impl Resets {
    /// Also gives the model whose outputs are the `rates` and then the conditions.
    pub(super) fn new(rates: &Model, resets: &[Reset]) -> Result<(Self, Model), Error> {
        let model = Model::trace(rates.blocks(), rates.parameters(), |inputs: Inputs<Var>| {
            let mut outputs = rates.apply(inputs)?;
            for reset in resets {
                outputs.extend(reset.condition.apply(&rates.blocks().join(inputs))?);
            }
            Ok::<_, Error>(outputs)
        })?;
        let n = rates.blocks().states().len();
        let resets = Self {
            maps: resets.iter().map(|reset| reset.map.clone()).collect(),
            conditions: model.pieces().outputs().retain_outputs(|output| output >= n),
        };
        Ok((resets, model))
    }

    pub fn maps(&self) -> &[Program] {
        &self.maps
    }

    /// Whether each condition holds on a piece.
    pub fn truths(&self, sides: &[Side]) -> Vec<bool> {
        let mut inputs = vec![0.0; self.conditions.input_count() - sides.len()];
        inputs.extend(sides.iter().map(|side| side.sign()));
        self.conditions.apply(&inputs).into_iter().flatten().map(|truth| truth > 0.0).collect()
    }

    /// The direction d in which ever weaker impacts on the surface h = 0 of a switch move the state,
    /// scaled so that ∇ḣ · d = 1, as a function of the model's inputs.
    ///
    /// Such an impact is the map R at a point that is off h = ḣ = 0 along some w with ∇h · w = 0. So
    /// d is parallel to (∂R/∂x − I) w. R is taken on the branch that it has at the `impact`.
    pub fn direction(
        &self,
        reset: usize,
        model: &Model,
        switch: usize,
        sides: &[Side],
        impact: Point,
    ) -> Result<Program, lexi_diff::Error> {
        let (n, count, map) =
            (impact.state.len(), model.blocks().side(0), self.maps[reset].pieces());
        let point = model.point(impact.state, 0.0, impact.time);
        let branch = Switching::new(map.switching()).settle_all(&point, Side::On).split_off(count);
        let surface = Program::try_trace_dyn(count, |point| {
            function_and_rate(model, point, sides, switch).map(Vec::from)
        })?;
        let gradients = surface.jacobian();
        Program::try_trace_dyn(count, |point| {
            let dot = |a: &[Var], b: &[Var]| a.iter().zip(b).map(|(&a, &b)| a * b).sum::<Var>();
            let gradients = gradients.apply(point)?;
            let (normal, inner) = (&gradients[..n], &gradients[count..][..n]);
            let share = dot(inner, normal) / dot(normal, normal);
            let mut off: Vec<Var> = (0..n).map(|i| inner[i] - share * normal[i]).collect();
            let inputs: Vec<Var> =
                point.iter().copied().chain(branch.iter().map(|&sign| sign.into())).collect();
            off.resize(inputs.len(), 0.0.into());
            let (_, mapped) = map.outputs().apply_tangent(&inputs, &off)?;
            let jump: Vec<Var> = (0..n).map(|i| mapped[i] - off[i]).collect();
            Ok(jump.iter().map(|&entry| entry / dot(inner, &jump)).collect())
        })
    }
}

/// A force that acts on one side of a switch, and pushes the state back to its surface.
#[derive(Debug, Clone)]
pub struct Support {
    pub switch: usize,
    pub side: Side,
    /// From [`Resets::direction`].
    pub direction: Program,
    /// The size of what it adds to ḧ.
    pub strength: f64,
}

impl Support {
    /// Adds it to the `rates` at these inputs of a locked program.
    pub(super) fn push(&self, inputs: &[Var], rates: &mut [Var]) -> Result<(), lexi_diff::Error> {
        let (point, sides) = inputs.split_at(self.direction.input_count());
        let acts = (sides[self.switch] * self.side.sign()).above(0.0);
        for (rate, entry) in rates.iter_mut().zip(self.direction.apply(point)?) {
            *rate -= acts.select(self.side.sign() * self.strength * entry, 0.0);
        }
        Ok(())
    }
}
