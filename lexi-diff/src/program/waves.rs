//! Holding the slow changes of a program still, while its fast waves go on.
//!
//! Each value is split into what it is with the time held at t₀, and a ramp in t − t₀. Sums and constant
//! factors carry the ramp along. A fast sine or staircase takes it in, and any other operation drops it.

use std::f64::consts::TAU;

use super::{Op, Program};
use crate::elemental::{Binary, Unary};
use crate::{Error, Var};

impl Program {
    /// The program in which the input `time` is held at `instant`, except in its waves of at least the
    /// angular frequency `slowest`. Their frequencies come with it, each once and in rising order.
    ///
    /// A wave is a sine, cosine, tangent or staircase whose argument grows at a constant rate. If the
    /// frequencies have a common period, the result has it too.
    ///
    /// ```
    /// use lexi_diff::{Program, Real};
    ///
    /// let drifting = Program::trace(|[t]| [0.5 * t + (0.1 * t).cos() * (40.0 * t).sin()])?;
    /// let (held, frequencies) = drifting.holding(0, 2.0, 10.0)?;
    /// assert_eq!(frequencies, [40.0]);
    /// assert!((held.apply(&[7.0])?[0] - 1.0 - 0.2_f64.cos() * 280.0_f64.sin()).abs() < 1e-13);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    ///
    /// # Errors
    /// If the result is too large to trace.
    pub fn holding(
        &self,
        time: usize,
        instant: f64,
        slowest: f64,
    ) -> Result<(Self, Vec<f64>), Error> {
        let mut frequencies = Vec::new();
        let held = Self::trace_dyn(self.input_count, |inputs| {
            let now = inputs.get(time).copied().unwrap_or(instant.into());
            let split =
                |(index, &input)| if index == time { (instant.into(), 1.0) } else { (input, 0.0) };
            let rule = |op: Op, known: &[(Var, f64)]| {
                let (op, value) =
                    (op.fetch(known), op.fetch(known).map(|(value, _)| value).compute());
                let scaled = |by: Binary, rate, factor: Var| {
                    (value, factor.as_constant().map_or(0.0, |factor| by.value(rate, factor)))
                };
                let mut wave = |wave: Unary, (start, rate): (Var, f64), turn: f64| {
                    let frequency = (turn * rate).abs();
                    (frequency >= slowest).then(|| {
                        frequencies.push(frequency);
                        Op::Unary(wave, (start - rate * instant) + rate * now).compute()
                    })
                };
                match op {
                    _ if op.operands().all(|(_, rate)| rate == 0.0) => (value, 0.0),
                    Op::Unary(Unary::Neg, (_, rate)) => (value, -rate),
                    Op::Binary(sum @ (Binary::Add | Binary::Sub), (_, a), (_, b)) => {
                        (value, sum.value(a, b))
                    }
                    Op::Binary(by @ (Binary::Mul | Binary::Div), (_, rate), (factor, 0.0))
                    | Op::Binary(by @ Binary::Mul, (factor, 0.0), (_, rate)) => {
                        scaled(by, rate, factor)
                    }
                    Op::Unary(own @ (Unary::Sin | Unary::Cos | Unary::Tan), angle) => {
                        (wave(own, angle, 1.0).unwrap_or(value), 0.0)
                    }
                    // A staircase goes on rising, so that its sawtooth t − ⌊t⌋ has no ramp.
                    Op::Unary(Unary::Floor, ramp @ (_, rate)) => wave(Unary::Floor, ramp, TAU)
                        .map_or((value, 0.0), |stairs| (stairs - rate * (now - instant), rate)),
                    _ => (value, 0.0),
                }
            };
            let values =
                self.sweep(inputs.iter().enumerate().map(split), |c| (c.into(), 0.0), rule);
            self.outputs_of(&values).into_iter().map(|(value, _)| value).collect()
        })?;
        frequencies.sort_by(f64::total_cmp);
        frequencies.dedup();
        Ok((held, frequencies))
    }
}
