//! Whether a model repeats in time.
//!
//! The proof follows what a shift of the time by T does to each value of the program. The time
//! gains T, a sum gains what its terms do, and a sine whose argument gains a whole number of turns
//! is unchanged. So every formula in sines of multiples of 2πt/T is covered, whatever its kinks.

use std::f64::consts::PI;

use super::{Evidence, Model};
use crate::elemental::{Binary, Unary};
use crate::eval::{Batch, Encloser, Interval};
use crate::program::{Op, Register};

/// A period that is typed to ten digits differs from the true one by this fraction.
const TYPED_PERIOD: f64 = 1e-9;
/// The times that are tried at each state.
const TIMES: usize = 32;

/// Two times, whole periods apart, at which a [`Model`] has different values.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[error("at the state {state:?} the model differs between t = {time:?} and t = {later:?}")]
#[non_exhaustive]
pub struct Aperiodic {
    /// The state.
    pub state: Vec<f64>,
    /// A time in the first period.
    pub time: f64,
    /// The later one.
    pub later: f64,
}

impl Model {
    /// The evidence that the outputs have this period in time, at the present parameters.
    ///
    /// # Errors
    /// If they are seen not to, at one of the [scattered states](Self::scattered_states).
    pub fn period(&self, period: f64) -> Result<Evidence, Aperiodic> {
        self.period_among(period, self.scattered_states())
    }

    /// As [`period`](Self::period), but any samples are taken at these states.
    ///
    /// # Errors
    /// If the outputs are seen not to repeat.
    ///
    /// # Panics
    /// If a state is too long.
    pub fn period_among(
        &self,
        period: f64,
        states: impl IntoIterator<Item = Vec<f64>>,
    ) -> Result<Evidence, Aperiodic> {
        if self.proves_period(period) {
            return Ok(Evidence::Proved);
        }
        let (program, time) = (self.program(), self.blocks().time());
        let (mut batch, mut encloser) = (Batch::<TIMES>::new(program), Encloser::new(program));
        let (mut evidence, mut phases) = (Evidence::Unknown, Self::scattered_phases());
        for (state, eps) in states.into_iter().flat_map(|x| [(x.clone(), 0.0), (x, 0.01)]) {
            let point = self.point(&state, eps, 0.0);
            point.iter().enumerate().for_each(|(input, &x)| batch.fill_input(input, x));
            let mut values_at = |times: [f64; TIMES]| -> Vec<[f64; TIMES]> {
                batch.run_after(time, [&times]);
                (0..program.output_count()).map(|output| *batch.output(output)).collect()
            };
            let mut rounding = |output: usize, at: f64| {
                let at = Interval::around(at, 4.0 * f64::EPSILON * at);
                encloser.run_on(point[..time].iter().map(|&x| Interval::point(x)).chain([at]));
                encloser.output(output).width()
            };
            let times = [(); TIMES].map(|()| period * phases.next().unwrap_or_default());
            let first = values_at(times);
            if first.iter().flatten().all(|value| value.is_finite()) {
                evidence = Evidence::Sampled;
            }
            // Later periods show a term that is switched on after a while.
            for count in [1.0, 7.0, 1e2, 1e4] {
                let later = times.map(|time| time + count * period);
                for (output, (first, repeat)) in first.iter().zip(values_at(later)).enumerate() {
                    let size = first.iter().fold(0.0, |size, value| value.abs().max(size));
                    let mut mismatches = (0..TIMES).filter(|&k| {
                        let gap = (first[k] - repeat[k]).abs();
                        gap > TYPED_PERIOD * count * size && gap > 2.0 * rounding(output, later[k])
                    });
                    // Over many periods, the period's own rounding may carry one time across a jump.
                    if let Some(k) = mismatches.nth(usize::from(count > 1.0)) {
                        return Err(Aperiodic { state, time: times[k], later: later[k] });
                    }
                }
            }
        }
        Ok(evidence)
    }

    fn proves_period(&self, period: f64) -> bool {
        let (program, blocks) = (self.program(), self.blocks());
        let inputs = (0..program.input_count()).map(|input| match input {
            _ if input == blocks.time() => Shift::Gains(period),
            _ if blocks.parameters().contains(&input) => {
                Shift::Constant(self.parameters[input - blocks.parameters().start])
            }
            _ => Shift::REPEATS,
        });
        let shifts = program.sweep(inputs, Shift::Constant, |op, known| Shift::of(op.fetch(known)));
        program.outputs.iter().all(|&output: &Register| shifts[output as usize].repeats())
    }
}

/// What a shift of the time by one period does to a value.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Shift {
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

    fn repeats(self) -> bool {
        self.gain() == Some(0.0)
    }

    fn of(op: Op<Self>) -> Self {
        use Binary::{Add, Div, Hypot, Mul, Pow, Sub};
        use Shift::{Constant, Gains, Negates, Unknown};
        use Unary::{Abs, Asin, Atan, Cos, Cosh, Floor, Neg, Sign, Sin, Sinh, Tan, Tanh};
        let negates_if = |is_odd: bool| if is_odd { Negates } else { Self::REPEATS };
        let keeps_size = |shift: Self| shift == Negates || shift.repeats();
        match op {
            Op::Unary(operation, Constant(x)) => Constant(operation.value(x)),
            Op::Binary(operation, Constant(a), Constant(b)) => Constant(operation.value(a, b)),
            _ if op.operands().all(Self::repeats) => Self::REPEATS,

            Op::Unary(Neg, Gains(gain)) => Gains(-gain),
            Op::Binary(operation @ (Add | Sub), a, b)
                if let Some((a, b)) = a.gain().zip(b.gain()) =>
            {
                Gains(operation.value(a, b))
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

/// The whole number that this is, up to rounding.
fn whole(count: f64) -> Option<f64> {
    Some(count.round()).filter(|whole| (count - whole).abs() <= 8.0 * f64::EPSILON * whole.abs())
}
