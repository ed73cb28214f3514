//! Programs that are traced, from a closure or from a part of another program.

use super::{MAX_SIZE, Program, Register};
use crate::trace::Recording;
use crate::{Error, Var};

type Traced<'a, E> = Box<dyn FnOnce(&[Var]) -> Result<Vec<Var>, E> + 'a>;

impl Program {
    /// Records a closure by running it once.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace.
    pub fn trace<const N: usize, const M: usize>(
        function: impl FnOnce([Var; N]) -> [Var; M],
    ) -> Result<Self, Error> {
        Self::trace_dyn(N, |inputs| function(inputs.try_into().expect("there are N")).to_vec())
    }

    /// As [`trace`](Self::trace), for sizes known only at run time.
    ///
    /// # Errors
    /// If the result depends on a [`Var`] of another trace, or there are more than [`MAX_SIZE`] inputs.
    pub fn trace_dyn(
        input_count: usize,
        function: impl FnOnce(&[Var]) -> Vec<Var>,
    ) -> Result<Self, Error> {
        Self::try_trace_dyn(input_count, |inputs| Ok(function(inputs)))
    }

    /// As [`trace_dyn`](Self::trace_dyn), for a closure that can fail.
    ///
    /// # Errors
    /// The closure's, or those of [`trace_dyn`](Self::trace_dyn).
    pub fn try_trace_dyn<E: From<Error>>(
        input_count: usize,
        function: impl FnOnce(&[Var]) -> Result<Vec<Var>, E>,
    ) -> Result<Self, E> {
        Self::trace_erased(input_count, Box::new(function))
    }

    /// A user's crate compiles this once, and not for each of its closures.
    fn trace_erased<E: From<Error>>(input_count: usize, function: Traced<E>) -> Result<Self, E> {
        if input_count > MAX_SIZE {
            let (what, requirement) = ("the number of variables", "at most 1,000,000");
            return Err(Error::Argument { what, requirement }.into());
        }
        let recording = Recording::start();
        let outputs = function(&recording.inputs(input_count))?;
        Ok(recording.finish(&outputs)?)
    }

    /// The program that computes only the outputs whose index `keep` accepts.
    #[must_use]
    pub fn retain_outputs(&self, keep: impl Fn(usize) -> bool) -> Self {
        let kept = (0..self.output_count()).filter(|&index| keep(index));
        self.with_outputs(&kept.map(|index| self.outputs[index]).collect::<Vec<_>>())
    }

    /// The program that computes only these registers.
    pub(crate) fn with_outputs(&self, registers: &[Register]) -> Self {
        let recording = Recording::start();
        let values = self.replay(&recording.inputs(self.input_count));
        recording.finish_rewrite(&registers.iter().map(|&r| values[r as usize]).collect::<Vec<_>>())
    }

    /// The program with the same inputs, in which those that `value` gives a number are that number.
    pub(crate) fn with_fixed(&self, value: impl Fn(usize) -> Option<f64>) -> Self {
        let recording = Recording::start();
        let inputs = recording.inputs(self.input_count).into_iter().enumerate();
        let inputs: Vec<Var> = inputs.map(|(i, input)| value(i).map_or(input, Var::from)).collect();
        recording.finish_rewrite(&self.evaluate(&inputs))
    }
}
