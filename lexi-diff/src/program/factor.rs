//! Writing many outputs as combinations of a few quantities.

use super::{Op, Program, Register};
use crate::Var;
use crate::elemental::{Binary, Unary};
use crate::trace::Recording;

/// A program cut in two by [`Program::factor`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Factored {
    /// From the inputs of the original to the factors. Only the leading ones use the marked inputs.
    pub factors: Program,
    /// How many those are.
    pub marked: usize,
    /// From all the factors to the original outputs. It is affine in the leading ones.
    pub combination: Program,
}

impl Program {
    /// Finds the quantities through which the inputs that `is_marked` accepts reach the outputs, as b
    /// in [b cos t, b sin t, 1 − b]. `None` unless they are fewer than the outputs.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let program = Program::trace(|[x, t]| [(x * t).exp() * t.cos(), t - (x * t).exp()])?;
    /// let factored = program.factor(|input| input == 0).unwrap();
    /// let factors = factored.factors.apply(&[0.5, 2.0])?;
    /// assert_eq!(factors[..factored.marked], [1.0_f64.exp()]);
    /// assert_eq!(factored.combination.apply(&factors)?, program.apply(&[0.5, 2.0])?);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    pub fn factor(&self, is_marked: impl Fn(usize) -> bool) -> Option<Factored> {
        let is_marked = self.dependence(is_marked);
        // How often each register is read by the combination, and whether it is computed there.
        let mut reads = vec![0; self.register_count()];
        let mut is_combined = vec![false; self.register_count()];
        self.outputs.iter().for_each(|&output| reads[output as usize] += 1);
        for (result, op) in self.steps().rev() {
            let is_affine = match op.fetch(&is_marked) {
                Op::Unary(Unary::Neg, _) | Op::Binary(Binary::Add | Binary::Sub, ..) => true,
                Op::Binary(Binary::Mul, a, b) => !(a && b),
                _ => false,
            };
            // What several outputs share is better kept whole.
            if reads[result] == 1 && is_marked[result] && is_affine {
                is_combined[result] = true;
                op.operands().for_each(|operand| reads[operand as usize] += 1);
            }
        }
        let (leading, rest): (Vec<Register>, Vec<Register>) = (0..self.register_count()
            as Register)
            .filter(|&register| reads[register as usize] > 0 && !is_combined[register as usize])
            .partition(|&register| is_marked[register as usize]);
        let (marked, factors) = (leading.len(), [leading, rest].concat());
        if marked >= self.output_count() {
            return None;
        }

        let recording = Recording::start();
        let mut values = vec![Var::from(f64::NAN); self.register_count()];
        factors.iter().for_each(|&register| values[register as usize] = recording.input());
        for (result, op) in self.steps().filter(|&(result, _)| is_combined[result]) {
            values[result] = op.fetch(&values).compute();
        }
        let combination = recording.finish_rewrite(&self.outputs_of(&values));
        Some(Factored { factors: self.with_outputs(&factors), marked, combination })
    }
}
