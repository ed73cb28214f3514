//! Whether a switch makes the outputs jump. One that a `sign`, `step` or `select` uses need not:
//! x · sign(x) has only a kink.

use super::Model;
use crate::elemental::Binary;
use crate::eval::{Encloser, Evaluator, Interval, Switching};
use crate::program::{Op, Register};
use crate::trace::Recording;
use crate::{Side, Var};

/// The far sample on each side is this many steps from the surface. Between the two samples even a
/// root as steep as |x|^(1/6) changes by as much as it does between the near one and the surface.
const FAR: f64 = 64.0;

impl Model {
    /// Whether the formula shows that the pieces on the two sides of a switch meet on its surface.
    ///
    /// # Panics
    /// If there is no such switch.
    pub fn proves_continuity(&self, switch: usize) -> bool {
        if !self.switches()[switch].may_jump {
            return true;
        }
        let (program, function) = (&self.pieces().locked, self.pieces().function_register(switch));
        let recording = Recording::start();
        let values = program.replay(&recording.inputs(program.input_count()));
        let value = |register: Register| values[register as usize];
        let varies = |register| program.constant_in(register).is_none();
        let mut known = vec![(function, Var::from(0.0))];
        // Where a − b vanishes, a is b in the other parts of the formula too.
        known.extend(match program.definition(function) {
            Some(Op::Binary(Binary::Sub, a, b) | Op::Binary(Binary::Sub, b, a)) if varies(a) => {
                Some((a, value(b)))
            }
            Some(Op::Binary(Binary::Add, a, b)) => Some((b, -value(a))),
            _ => None,
        });
        let [below, on, above] = [-1.0, 0.0, 1.0].map(|sign| {
            let side = (self.blocks().side(switch) as Register, Var::from(sign));
            let outputs = program.restricted(&values, &[&known[..], &[side]].concat())?;
            // Adding zero turns −0 into 0.
            Some(outputs.into_iter().map(|output| (output + 0.0).key()).collect::<Vec<_>>())
        });
        on.is_some() && below == on && above == on
    }

    /// The test of a jump at chosen points, for what the formula does not settle.
    pub fn jump_test(&self) -> JumpTest {
        JumpTest {
            values: Evaluator::new(self.program()),
            switching: Switching::new(self.pieces().switching()),
            pieces: Encloser::new(self.pieces().outputs()),
        }
    }
}

/// Tells a jump of a [`Model`] from a kink, by samples on both sides. From [`Model::jump_test`].
#[derive(Debug, Clone)]
pub struct JumpTest {
    values: Evaluator,
    switching: Switching,
    /// Rounding is bounded on the locked pieces, so that a jump cannot pass for it.
    pieces: Encloser,
}

impl JumpTest {
    /// Whether an output changes by more from `point − step` to `point + step` than rounding and
    /// its change over the next 63 steps on each side explain. `None` if no output is finite
    /// at all four samples.
    ///
    /// # Panics
    /// If `point` and `step` are longer than the model has inputs.
    pub fn across(&mut self, point: &[f64], step: &[f64]) -> Option<bool> {
        let samples = [-FAR, -1.0, 1.0, FAR].map(|count| -> Vec<f64> {
            point.iter().zip(step).map(|(x, step)| x + count * step).collect()
        });
        let values = samples.each_ref().map(|sample| -> Vec<f64> {
            self.values.run_on(sample);
            self.values.outputs().collect()
        });
        let excess = |output: usize| {
            let [before, below, above, after] = values.each_ref().map(|values| values[output]);
            (above - below).abs() - (below - before).abs() - (after - above).abs()
        };
        let mut excesses: Vec<f64> = (0..values[0].len()).map(excess).collect();
        if excesses.iter().any(|&excess| excess > 0.0) {
            self.subtract_rounding(&samples[1], &mut excesses);
            self.subtract_rounding(&samples[2], &mut excesses);
        }
        let finite = excesses.into_iter().filter(|excess| excess.is_finite());
        finite.reduce(f64::max).map(|excess| excess > 0.0)
    }

    fn subtract_rounding(&mut self, sample: &[f64], excesses: &mut [f64]) {
        let inputs = self.switching.settle_all(sample, Side::On);
        self.pieces.run_on(inputs.into_iter().map(Interval::point));
        for (output, excess) in excesses.iter_mut().enumerate() {
            let width = self.pieces.output(output).width();
            *excess -= if width.is_finite() { width } else { 0.0 };
        }
    }
}
