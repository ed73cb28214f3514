//! Finding the sides of the switches at one point.

use crate::lexi_diff::eval::Evaluator;
use crate::lexi_diff::nalgebra::DMatrix;
use crate::lexi_diff::{Program, Side};

/// The order in which ties are broken: by the columns of `lead`, if any, and then by each
/// parameter in turn.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct TieBreak<'a> {
    pub lead: Option<&'a DMatrix<f64>>,
}

impl TieBreak<'_> {
    /// The derivatives of a function with this gradient in the parameters, direction by direction.
    pub fn slopes(self, gradient: &[f64]) -> impl Iterator<Item = f64> {
        let columns = self.lead.into_iter().flat_map(|lead| lead.column_iter());
        let along_lead =
            columns.map(move |column| column.iter().zip(gradient).map(|(m, g)| m * g).sum());
        along_lead.chain(gradient.iter().copied())
    }
}

/// Evaluates switching functions, whose inputs end with the sides of those same switches.
#[derive(Debug, Clone)]
pub(crate) struct Switching {
    pub evaluator: Evaluator,
    first_side: usize,
    is_nested: Vec<bool>,
}

impl Switching {
    pub fn new(program: &Program) -> Self {
        let first_side = program.input_count() - program.output_count();
        let is_nested = program.depends_on(|input| input >= first_side);
        Self { evaluator: Evaluator::new(program), first_side, is_nested }
    }

    /// [`settle`](Self::settle)s every switch at the inputs that begin with `leading` and go on with
    /// zeros, and returns those inputs with their sides.
    pub fn settle_all(&mut self, leading: &[f64], on_tie: Side) -> Vec<f64> {
        let switches: Vec<usize> = (0..self.is_nested.len()).collect();
        let mut inputs = leading.to_vec();
        inputs.resize(self.first_side + switches.len(), 0.0);
        self.settle(&mut inputs, &switches, |_| on_tie);
        inputs
    }

    /// Gives each of `switches`, which must ascend, the side that its function is on, and leaves
    /// the evaluator at the result. `on_tie` gets the gradient of a function that is exactly zero.
    pub fn settle(
        &mut self,
        inputs: &mut [f64],
        switches: &[usize],
        mut on_tie: impl FnMut(&[f64]) -> Side,
    ) {
        let mut is_stale = false;
        self.evaluator.run_on(inputs);
        for &switch in switches {
            if is_stale && self.is_nested[switch] {
                self.evaluator.run_on(inputs);
                is_stale = false;
            }
            let side = match self.evaluator.output(switch) {
                0.0 => on_tie(self.evaluator.gradient(switch)),
                value => Side::of(value),
            };
            is_stale |= std::mem::replace(&mut inputs[self.first_side + switch], side.sign())
                != side.sign();
        }
    }
}
