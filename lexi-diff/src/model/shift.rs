//! What a shift of the time by a period T does to each value of a program.
//!
//! The time gains T, a sum gains what its terms do, and a sine whose argument gains a whole number
//! of turns is unchanged. So every formula in sines of multiples of 2πt/T is proved to repeat,
//! whatever its kinks.

use std::f64::consts::{PI, TAU};

use super::Model;
use crate::elemental::{Binary, Unary};
use crate::error::check_size;
use crate::program::Op;
use crate::{Error, Program, Real, Var};

/// A period that is computed differs from the true one by this fraction.
pub(super) const ROUNDING: f64 = 8.0 * f64::EPSILON;
/// One that is typed to ten digits differs by this.
pub(super) const TYPED_PERIOD: f64 = 1e-9;

impl Model {
    /// The shift of each register, for a period that may be off by the fraction `slack`.
    pub(super) fn shifts(&self, period: f64, slack: f64) -> Vec<Shift> {
        let (program, blocks) = (self.program(), self.blocks());
        let inputs = (0..program.input_count()).map(|input| match input {
            _ if input == blocks.time() => Shift::Gains(period),
            _ if blocks.parameters().contains(&input) => {
                Shift::Constant(self.parameters()[input - blocks.parameters().start])
            }
            _ => Shift::REPEATS,
        });
        program.sweep(inputs, Shift::Constant, |op, known| Shift::of(op.fetch(known), slack))
    }

    pub(super) fn outputs_repeat(&self, shifts: &[Shift]) -> bool {
        self.program().outputs.iter().all(|&output| shifts[output as usize].repeats())
    }

    /// The program with the phase θ = 2πt/T in place of the time, for a `period` T that is a program
    /// of the parameters.
    ///
    /// A wave that makes k turns in a period at the present parameters gets the angle kθ, and a
    /// sinusoid is parted from its phase shift. So what is left of the waves is free of the
    /// parameters. The result holds wherever those give the same program.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use lexi_diff::{Blocks, Error, Model, Program, Real};
    ///
    /// let wave = Model::trace(Blocks::new(0).with_parameters(1), &[50.0], |at| {
    ///     Ok::<_, Error>(vec![(3.0 * at.parameters[0] * at.time).sin()])
    /// })?;
    /// let in_phase = wave.in_phase(&Program::trace(|[w]| [TAU / w])?)?;
    /// assert_eq!(in_phase, Program::trace(|[_w, phase]| [(3.0 * phase).sin()])?);
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// Unless `period` takes the parameters, and has one output.
    pub fn in_phase(&self, period: &Program) -> Result<Program, Error> {
        check_size("the output of the period", 1, period.output_count())?;
        let shifts = self.shifts(period.apply(self.parameters())?[0], TYPED_PERIOD);
        let (program, blocks) = (self.program(), self.blocks());
        Program::try_trace_dyn(program.input_count(), |inputs| {
            // Each value goes with its offset: what is left of it without its steady gain.
            let (phase, mut pairs) =
                (inputs[blocks.time()], Vec::from_iter(inputs.iter().map(|&x| [x; 2])));
            let pace = period.apply(&inputs[blocks.parameters()])?[0] / TAU;
            pairs[blocks.time()] = [pace * phase, 0.0.into()];
            let rule = |op: Op, known: &[[Var; 2]]| {
                let [value, offset] = [0, 1].map(|k| op.map(|at| known[at as usize][k]).compute());
                match (op, op.fetch(&shifts), shifts[known.len()]) {
                    (_, _, Shift::Unknown) => [value; 2],
                    (Op::Unary(Unary::Floor, x), _, Shift::Gains(steps)) => {
                        let ramp = steps / TAU * phase;
                        let stairs = (ramp + known[x as usize][1]).floor();
                        [stairs, stairs - ramp]
                    }
                    (
                        Op::Unary(wave @ (Unary::Sin | Unary::Cos | Unary::Tan), x),
                        Op::Unary(_, Shift::Gains(gain)),
                        _,
                    ) if gain != 0.0 => {
                        [shifted(wave, 0.5 * (gain / PI).round() * phase, known[x as usize][1]); 2]
                    }
                    (_, _, Shift::Gains(gain)) => {
                        [if gain == 0.0 { offset } else { value }, offset]
                    }
                    _ => [value; 2],
                }
            };
            let registers = program.sweep(pairs, |constant| [constant.into(); 2], rule);
            Ok(program.outputs_of(&registers).into_iter().map(|[value, _]| value).collect())
        })
    }
}

/// A wave of `angle` + `offset`.
pub(super) fn shifted(wave: Unary, angle: Var, offset: Var) -> Var {
    match (wave, offset.as_constant()) {
        (Unary::Sin, None) => angle.sin() * offset.cos() + angle.cos() * offset.sin(),
        (Unary::Cos, None) => angle.cos() * offset.cos() - angle.sin() * offset.sin(),
        _ => Op::Unary(wave, angle + offset).compute(),
    }
}

/// What a shift of the time by one period does to a value.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Shift {
    /// Nothing, and the value is known.
    Constant(f64),
    /// It adds this much.
    Gains(f64),
    /// It changes the sign, as it does that of sin t after π. Then |sin t| and sin² t repeat.
    Negates,
    Unknown,
}

impl Shift {
    const REPEATS: Self = Self::Gains(0.0);

    fn gain(self) -> Option<f64> {
        match self {
            Self::Constant(_) => Some(0.0),
            Self::Gains(gain) => Some(gain),
            Self::Negates | Self::Unknown => None,
        }
    }

    pub fn repeats(self) -> bool {
        self.gain() == Some(0.0)
    }

    fn of(op: Op<Self>, slack: f64) -> Self {
        use Binary::{Add, Div, Hypot, Mul, Pow, Sub};
        use Shift::{Constant, Gains, Negates, Unknown};
        use Unary::{Abs, Asin, Atan, Cos, Cosh, Floor, Neg, Sign, Sin, Sinh, Tan, Tanh};
        let negates_if = |is_odd: bool| if is_odd { Negates } else { Self::REPEATS };
        let whole = |count: f64| {
            Some(count.round()).filter(|whole| (count - whole).abs() <= slack * whole.abs())
        };
        let keeps_size = |shift: Self| shift == Negates || shift.repeats();
        match op {
            Op::Unary(operation, Constant(x)) => Constant(operation.value(x)),
            Op::Binary(operation, Constant(a), Constant(b)) => Constant(operation.value(a, b)),
            Op::Lookup(lookup, Constant(x)) => Constant(Op::Lookup(lookup, x).compute()),
            _ if op.operands().all(Self::repeats) => Self::REPEATS,

            Op::Unary(Neg, Gains(gain)) => Gains(-gain),
            Op::Binary(operation @ (Add | Sub), a, b)
                if let Some((a, b)) = a.gain().zip(b.gain()) =>
            {
                let gain = operation.value(a, b);
                Gains(if gain.abs() < slack * a.abs() { 0.0 } else { gain })
            }
            Op::Binary(operation @ (Mul | Div), Gains(gain), Constant(factor))
            | Op::Binary(operation @ Mul, Constant(factor), Gains(gain)) => {
                Gains(operation.value(gain, factor))
            }
            Op::Unary(wave @ (Sin | Cos | Tan), Gains(gain)) => whole(gain / PI)
                .map_or(Unknown, |half_turns| negates_if(wave != Tan && half_turns % 2.0 != 0.0)),
            Op::Unary(Floor, Gains(gain)) => whole(gain).map_or(Unknown, Gains),

            Op::Unary(Neg | Sin | Tan | Asin | Atan | Sinh | Tanh | Sign, Negates)
            | Op::Binary(Add | Sub, Negates, Negates) => Negates,
            Op::Unary(Abs | Cos | Cosh, Negates) => Self::REPEATS,
            Op::Binary(Pow, Negates, Constant(power)) if power.fract() == 0.0 => {
                negates_if(power % 2.0 != 0.0)
            }
            Op::Binary(operation @ (Mul | Div | Hypot), a, b) if keeps_size(a) && keeps_size(b) => {
                negates_if(operation != Hypot && (a == Negates) != (b == Negates))
            }
            _ => Unknown,
        }
    }
}
