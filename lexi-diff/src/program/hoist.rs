//! Moving the work that depends on few inputs out of a loop.

use super::Program;
use crate::Var;
use crate::trace::Recording;

/// A program cut in two by [`Program::hoist`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Hoisted {
    /// From the outer inputs to the intermediate values that depend on them alone.
    pub outer: Program,
    /// From the other inputs, followed by those intermediate values, to the original outputs.
    pub inner: Program,
}

impl Program {
    /// Splits off everything that depends only on the inputs whose index `is_outer` accepts, so
    /// that it can be computed once, or tabulated, while the other inputs vary.
    ///
    /// Both parts keep their inputs in the original order.
    pub fn hoist(&self, is_outer: impl Fn(usize) -> bool) -> Hoisted {
        self.hoist_erased(&is_outer)
    }

    fn hoist_erased(&self, is_outer: &dyn Fn(usize) -> bool) -> Hoisted {
        let is_inner = self.dependence(|input| !is_outer(input));
        let mut crosses = vec![false; self.register_count()];
        let inner_ops = self.steps().filter(|&(result, _)| is_inner[result]);
        for used in inner_ops.flat_map(|(_, op)| op.operands()).chain(self.outputs.iter().copied())
        {
            crosses[used as usize] = !is_inner[used as usize] && self.constant_in(used).is_none();
        }
        let crossing = || (0..crosses.len()).filter(|&register| crosses[register]);
        let inputs_of = |recording: &Recording, inner: bool| -> Vec<Var> {
            let input = |i| if is_outer(i) == inner { f64::NAN.into() } else { recording.input() };
            (0..self.input_count).map(input).collect()
        };

        let recording = Recording::start();
        let values = self.replay(&inputs_of(&recording, false));
        let outer = recording.finish_rewrite(&crossing().map(|r| values[r]).collect::<Vec<_>>());

        let recording = Recording::start();
        let mut values = inputs_of(&recording, true);
        values.extend(self.constants.iter().map(|&constant| Var::from(constant)));
        values.resize(self.register_count(), f64::NAN.into());
        crossing().for_each(|register| values[register] = recording.input());
        for (result, op) in self.steps().filter(|&(result, _)| is_inner[result]) {
            values[result] = op.fetch(&values).compute();
        }
        Hoisted { outer, inner: recording.finish_rewrite(&self.outputs_of(&values)) }
    }
}
