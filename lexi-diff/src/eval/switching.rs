use super::Evaluator;
use crate::{Program, Side};

/// Finds the sides of switches at a point.
///
/// A switching function may depend on the sides of earlier switches, so they are settled in order.
#[derive(Debug, Clone)]
pub struct Switching {
    evaluator: Evaluator,
    first_side: usize,
    is_nested: Vec<bool>,
}

impl Switching {
    /// For switching functions whose inputs end with the sides of those same switches, as those of
    /// [`Pieces::switching`](crate::Pieces::switching) do.
    ///
    /// # Panics
    /// If the program has more outputs than inputs.
    pub fn new(functions: &Program) -> Self {
        let first_side = functions.input_count().strict_sub(functions.output_count());
        let is_nested = functions.depends_on(|input| input >= first_side);
        Self { evaluator: Evaluator::new(functions), first_side, is_nested }
    }

    /// The evaluator of the functions, which is at the last point that was settled.
    #[inline]
    pub fn evaluator(&mut self) -> &mut Evaluator {
        &mut self.evaluator
    }

    /// The value of a function there.
    #[inline]
    pub fn value(&self, switch: usize) -> f64 {
        self.evaluator.output(switch)
    }

    /// [`settle`](Self::settle)s every switch at `point`, and returns that followed by the sides.
    pub fn settle_all(&mut self, point: &[f64], on_tie: Side) -> Vec<f64> {
        let mut inputs = point.to_vec();
        inputs.resize(self.first_side + self.is_nested.len(), 0.0);
        self.settle(&mut inputs, 0..self.is_nested.len(), |_| on_tie);
        inputs
    }

    /// Writes into `inputs` the side of each of `switches`, which must ascend. `on_tie` gets the
    /// gradient of a function that is exactly zero.
    #[inline]
    pub fn settle(
        &mut self,
        inputs: &mut [f64],
        switches: impl IntoIterator<Item = usize>,
        mut on_tie: impl FnMut(&[f64]) -> Side,
    ) {
        let mut is_stale = false;
        self.evaluator.run_on(inputs);
        for switch in switches {
            if is_stale && self.is_nested[switch] {
                self.evaluator.run_on(inputs);
                is_stale = false;
            }
            let sign = match self.evaluator.output(switch) {
                0.0 => on_tie(self.evaluator.gradient(switch)).sign(),
                value => Side::of(value).sign(),
            };
            is_stale |= std::mem::replace(&mut inputs[self.first_side + switch], sign) != sign;
        }
    }
}
