//! The waves of a forcing as the states of harmonic oscillators.

use rustc_hash::FxHashMap;

use super::{Op, Program};
use crate::elemental::{Binary, Unary};
use crate::trace::Recording;
use crate::{Real, Var};

/// A program whose waves are inputs, from [`Program::oscillators`].
#[derive(Debug, Clone)]
#[non_exhaustive]
pub struct Oscillators {
    /// From the inputs to the sine and the cosine of each angle.
    pub waves: Program,
    /// From the inputs and then the waves, to the rates of the waves and then the outputs.
    pub driven: Program,
}

impl Program {
    /// Takes out the sines and cosines of the angles that turn at a constant rate in the input `time`. That
    /// rate may depend on the inputs that `varies` rejects. The waves obey a linear equation, so their Taylor
    /// series need no convolution.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let forced = Program::trace(|[x, t]| [(3.0 * t).cos() - x.sin()])?.oscillators(1, |_| true);
    /// assert_eq!(forced.waves.apply(&[0.0, 0.0])?, [0.0, 1.0]);
    /// assert_eq!(forced.driven.apply(&[0.0, 0.0, 0.5, 0.25])?, [0.75, -1.5, 0.25]);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    pub fn oscillators(&self, time: usize, varies: impl Fn(usize) -> bool) -> Oscillators {
        let recording = Recording::start();
        // Each value comes with its rate, if that is constant.
        let input = |input: usize| {
            let rate =
                (input == time || !varies(input)).then(|| Var::from(f64::from(input == time)));
            (recording.input(), rate)
        };
        let inputs = Vec::from_iter((0..self.input_count).map(input));
        let (mut waves, mut angles, mut outputs) = (FxHashMap::default(), Vec::new(), Vec::new());
        let values = self.sweep(
            inputs,
            |c| (c.into(), Some(0.0.into())),
            |op, known| {
                let (operands, value) =
                    (op.fetch(known), |op: Op<(Var, _)>| op.map(|(value, _)| value).compute());
                if let Op::Unary(wave @ (Unary::Sin | Unary::Cos), angle) = op
                    && let Some(frequency) = known[angle as usize].1.filter(|rate| !rate.is(0.0))
                {
                    let both = waves.entry(angle).or_insert_with(|| {
                        let [sin, cos] = [(); 2].map(|()| recording.input());
                        angles.push(angle);
                        outputs.extend([frequency * cos, -frequency * sin]);
                        [sin, cos]
                    });
                    return (both[usize::from(wave == Unary::Cos)], None);
                }
                (value(operands), constant_rate(operands))
            },
        );
        outputs.extend(self.outputs_of(&values).into_iter().map(|(value, _)| value));
        let driven = recording.finish_rewrite(&outputs);

        let recording = Recording::start();
        let angles = self.with_outputs(&angles).evaluate(&recording.inputs(self.input_count));
        let waves = Vec::from_iter(angles.into_iter().flat_map(|angle| [angle.sin(), angle.cos()]));
        Oscillators { waves: recording.finish_rewrite(&waves), driven }
    }
}

/// That of a result, from the values and any constant rates of the operands.
fn constant_rate(op: Op<(Var, Option<Var>)>) -> Option<Var> {
    let is_still = |(_, rate): (Var, Option<Var>)| rate.is_some_and(|rate| rate.is(0.0));
    match op {
        _ if op.operands().all(is_still) => Some(0.0.into()),
        Op::Unary(Unary::Neg, (_, rate)) => Some(-rate?),
        Op::Binary(sum @ (Binary::Add | Binary::Sub), (_, a), (_, b)) => {
            Some(Op::Binary(sum, a?, b?).compute())
        }
        Op::Binary(by @ (Binary::Mul | Binary::Div), (_, rate), factor)
        | Op::Binary(by @ Binary::Mul, factor, (_, rate))
            if is_still(factor) =>
        {
            Some(Op::Binary(by, rate?, factor.0).compute())
        }
        _ => None,
    }
}
