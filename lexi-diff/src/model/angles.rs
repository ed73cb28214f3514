//! A model in which every use of the time is a wave, written in the angles of those waves.
//!
//! Each value is split into a bounded part and a ramp in t. Sums and constant factors carry the ramp
//! along, and a sine or a staircase turns it into an angle. Any other use of it is *stray*.

use std::f64::consts::TAU;

use super::Model;
use super::shift::{ROUNDING, shifted};
use crate::elemental::{Binary, Unary};
use crate::program::{Op, Register};
use crate::trace::Recording;
use crate::{Program, Real, Var};

/// The result of [`Model::in_angles`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Angles {
    /// It takes the inputs of the model before the time, and then the angles. It has the period 2π in each.
    pub program: Program,
    /// Each angle is its positive frequency times the time.
    pub frequencies: Vec<f64>,
}

/// A use of the time that is no wave, or none of an accepted frequency.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct StrayTime {
    /// The part of the model, as text.
    pub formula: String,
    /// Its angular frequency, if it is a wave.
    pub frequency: Option<f64>,
}

/// `bounded` + `rate` · t.
#[derive(Clone, Copy)]
struct Ramp {
    bounded: Var,
    rate: f64,
    /// The value, if it depends on the parameters alone.
    known: Option<f64>,
}

impl Model {
    /// The model with an angle for each of its waves: the sines, cosines, tangents and staircases whose
    /// arguments grow at a constant rate. A parameter in such a rate counts with its present value.
    ///
    /// ```
    /// use lexi_diff::{Blocks, Error, Model, Program, Real};
    ///
    /// let model = Model::trace(Blocks::new(1), &[], |at| {
    ///     Ok::<_, Error>(vec![at.states[0] * (3.0 * at.time).sin() + (0.5 * at.time).cos()])
    /// })?;
    /// assert_eq!(model.in_angles(|_| true).unwrap().frequencies, [3.0, 0.5]);
    /// assert_eq!(model.in_angles(|frequency| frequency > 1.0).unwrap_err().formula, "cos(0.5*t)");
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// For the first other use of the time, or wave whose frequency `accepts` refuses.
    pub fn in_angles(&self, mut accepts: impl FnMut(f64) -> bool) -> Result<Angles, StrayTime> {
        let (program, blocks, recording) = (self.program(), self.blocks(), Recording::start());
        let steady = |bounded, known| Ramp { bounded, rate: 0.0, known };
        let leading =
            recording.inputs(blocks.time()).into_iter().enumerate().map(|(index, input)| {
                let parameter = index.checked_sub(blocks.parameters().start);
                steady(input, parameter.map(|index| self.parameters()[index]))
            });
        let time = Ramp { bounded: 0.0.into(), rate: 1.0, known: None };
        let constants = program.constants.iter().map(|&value| steady(value.into(), Some(value)));
        let mut values = Vec::from_iter(leading.chain([time]).chain(constants));

        let mut waves: Vec<(f64, Var)> = Vec::new();
        for (result, op) in program.steps() {
            let op = op.fetch(&values);
            let bounded = || op.map(|own| own.bounded).compute();
            let ramp = |bounded, rate| Ramp { bounded, rate, known: None };
            // The ramp of a wave that repeats when its argument has gained `cycle`.
            let mut turning = |rate: f64, cycle: f64| {
                let frequency = (rate * (TAU / cycle)).abs();
                let mut angle = waves.iter().find(|own| own.0 == frequency).map(|own| own.1);
                if angle.is_none() && frequency.is_finite() && accepts(frequency) {
                    waves.push((frequency, *angle.insert(recording.input())));
                }
                let angle = angle.ok_or_else(|| self.stray(result, Some(frequency)))?;
                Ok((cycle / TAU).copysign(rate) * angle)
            };
            values.push(match op {
                _ if op.operands().all(|own| own.rate == 0.0) => {
                    let is_known = op.operands().all(|own| own.known.is_some());
                    let known = || op.map(|own| own.known.unwrap_or_default()).compute();
                    steady(bounded(), is_known.then(known))
                }
                Op::Unary(Unary::Neg, a) => ramp(bounded(), -a.rate),
                Op::Binary(sum @ (Binary::Add | Binary::Sub), a, b) => {
                    let rate = sum.value(a.rate, b.rate);
                    ramp(bounded(), if rate.abs() < ROUNDING * a.rate.abs() { 0.0 } else { rate })
                }
                Op::Binary(
                    by @ (Binary::Mul | Binary::Div),
                    a,
                    Ramp { known: Some(factor), .. },
                )
                | Op::Binary(by @ Binary::Mul, Ramp { known: Some(factor), .. }, a) => {
                    ramp(bounded(), by.value(a.rate, factor))
                }
                Op::Unary(wave @ (Unary::Sin | Unary::Cos | Unary::Tan), a) => {
                    let cycle = if wave == Unary::Tan { 0.5 * TAU } else { TAU };
                    ramp(shifted(wave, turning(a.rate, cycle)?, a.bounded), 0.0)
                }
                // A staircase goes on rising, so that its sawtooth t − ⌊t⌋ has no ramp.
                Op::Unary(Unary::Floor, a) => {
                    let rise = turning(a.rate, 1.0)?;
                    ramp((rise + a.bounded).floor() - rise, a.rate)
                }
                _ => return Err(self.stray(result, None)),
            });
        }
        if let Some(&output) = program.outputs.iter().find(|&&at| values[at as usize].rate != 0.0) {
            return Err(self.stray(output as usize, None));
        }
        let outputs = Vec::from_iter(program.outputs_of(&values).iter().map(|own| own.bounded));
        let frequencies = waves.into_iter().map(|(frequency, _)| frequency).collect();
        Ok(Angles { program: recording.finish_rewrite(&outputs), frequencies })
    }

    fn stray(&self, register: usize, frequency: Option<f64>) -> StrayTime {
        let blocks = self.blocks();
        let name = |input: usize| match input.checked_sub(blocks.parameters().start) {
            _ if input == blocks.time() => "t".to_owned(),
            _ if Some(input) == blocks.eps() => "eps".to_owned(),
            Some(parameter) => format!("p{parameter}"),
            None => self.names().get(input).cloned().unwrap_or(format!("x{input}")),
        };
        let part = self.program().with_outputs(&[register as Register]);
        let texts = part.locked_formulas(&Vec::from_iter((0..=blocks.time()).map(name)), 0);
        StrayTime { formula: texts.unwrap_or_default().concat(), frequency }
    }
}
