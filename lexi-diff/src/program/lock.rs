//! The rewrite that replaces every branch of a program by a choice made from outside.

use rustc_hash::FxHashMap;

use super::{Op, Program, Register};
use crate::elemental::{Binary, Unary};
use crate::table::{Column, Lookup};
use crate::trace::{Recording, VarKey};
use crate::{Real, Var};

/// Bounds the work of splitting a switching function into its factors.
const MAX_FACTOR_DEPTH: u32 = 6;

/// The program with one more input (a side) and one more output (a switching function) for each
/// switch, and for each switch the arguments of the operations that it can make jump.
pub(super) fn lock(program: &Program) -> (Program, Vec<Vec<Register>>) {
    let recording = Recording::start();
    let inputs = recording.inputs(program.input_count());
    let mut switches = Switches::new(&recording);
    let nonnegative = nonnegative_registers(program);
    let truth_values = truth_values(program);
    let values = program.sweep(inputs, Var::from, |op, values| {
        let Some(first) = op.operands().next() else { unreachable!("an operation has operands") };
        let (is_nonnegative, jump) = (nonnegative[first as usize], Some(first));
        match op.fetch(values) {
            Op::Unary(Unary::Abs, x) => switches.magnitude(x),
            Op::Unary(Unary::Sign, x) => switches.side(x, jump),
            Op::Unary(Unary::Step, x) => 0.5 + 0.5 * switches.side(x, jump),
            Op::Unary(Unary::Floor, x) => {
                let side = switches.side(Op::Unary(Unary::SinPi, x).compute(), jump);
                Op::Binary(Binary::Tread, x, side).compute()
            }
            Op::Lookup(lookup, x) if lookup.column == Column::Value => {
                let node = switches.segment(lookup, x, None);
                let read = |column| Op::Lookup(lookup.with(column), node).compute();
                let [level, slope] = [Column::AnchorY, Column::Incline].map(read);
                level + slope * (x - read(Column::AnchorX))
            }
            Op::Lookup(lookup, x) if lookup.column == Column::Slope => {
                Op::Lookup(lookup.with(Column::Incline), switches.segment(lookup, x, jump))
                    .compute()
            }
            // Its test is a function of the sides already.
            choice @ Op::Select(..) if truth_values[first as usize] => choice.compute(),
            choice if let Some((test, [a, b])) = choice.test().zip(choice.branches()) => {
                let jump = jump.filter(|_| matches!(choice, Op::Select(..)));
                switches.side(test, jump).above(0.0).select(a, b)
            }
            // Past its surface a locked |x| is negative, and √|x| would have no extension at all.
            Op::Unary(Unary::Sqrt, x) if is_nonnegative => x.abs().sqrt(),
            Op::Binary(Binary::Pow, x, power) if is_nonnegative && whole(power).is_none() => {
                x.abs().pow(power)
            }
            Op::Binary(Binary::Div, a, b) => switches.quotient(a, b, jump),
            Op::Unary(Unary::Atan, x) if let Some(ratio) = through_tangent(x) => {
                switches.sawtooth(ratio, jump)
            }
            smooth => smooth.compute(),
        }
    });
    let mut outputs = program.outputs_of(&values);
    outputs.extend(&switches.functions);
    (recording.finish_rewrite(&outputs), switches.jumps)
}

/// The argument of an operation that may jump, or `None` for one that has only a kink.
type Jump = Option<Register>;

struct Switches<'a> {
    recording: &'a Recording,
    functions: Vec<Var>,
    sides: Vec<Var>,
    jumps: Vec<Vec<Register>>,
    /// Maps both a switching function and its side to the switch.
    index: FxHashMap<VarKey, usize>,
    /// Maps each locked |x| to x.
    magnitudes: FxHashMap<VarKey, Var>,
}

impl<'a> Switches<'a> {
    fn new(recording: &'a Recording) -> Self {
        let (index, magnitudes) = Default::default();
        Self {
            recording,
            functions: Vec::new(),
            sides: Vec::new(),
            jumps: Vec::new(),
            index,
            magnitudes,
        }
    }

    /// The locked sign of `function`.
    fn side(&mut self, function: Var, jump: Jump) -> Var {
        self.factored_side(function, jump, MAX_FACTOR_DEPTH)
    }

    /// Each factor gets its own switch. That makes x, −3x and x³ one surface with a proper normal,
    /// and separates the part of y·sin t that depends on t from the part that does not.
    fn factored_side(&mut self, function: Var, jump: Jump, depth: u32) -> Var {
        if function.as_constant().is_some() {
            return function.sign();
        }
        let mut side = |factor| self.factored_side(factor, jump, depth - 1);
        match function.definition().filter(|_| depth > 0) {
            Some(Op::Unary(Unary::Neg, x)) => -side(x),
            // A square makes no kink. A jump still tells where it vanishes, as max(x, 0)² does.
            Some(Op::Binary(Binary::Mul, a, b)) if a.key() == b.key() && jump.is_none() => {
                Var::from(1.0)
            }
            Some(Op::Binary(Binary::Mul | Binary::Div, a, b)) => side(a) * side(b),
            Some(Op::Binary(Binary::Pow, x, power)) if let Some(power) = whole(power) => {
                match (power % 2.0 == 0.0, jump.is_some()) {
                    (true, false) => Var::from(1.0),
                    (true, true) => side(x).powi(2),
                    (false, _) => side(x),
                }
            }
            Some(Op::Binary(Binary::Sub, a, b))
                if a.key() != b.key() && self.index.contains_key(&(b - a).key()) =>
            {
                -self.register(b - a, jump)
            }
            _ => self.register(function, jump),
        }
    }

    /// The node at which the search for x ends in a table. Each comparison on the way is a switch.
    fn segment(&mut self, lookup: Lookup, x: Var, jump: Jump) -> Var {
        let depth = lookup.knots().depth();
        let strides = (0..depth).rev().map(|left| f64::from(1 << left));
        strides.fold(f64::from(1 << depth).into(), |node, stride| {
            let read = |column| Op::Lookup(lookup.with(column), node).compute();
            let function = read(Column::Orientation) * (x - read(Column::Knot));
            let side = match function.as_constant() {
                Some(_) => function,
                None => self.register(function, jump),
            };
            node + side.above(0.0).select(stride, -stride)
        })
    }

    /// The locked |x|. That of a magnitude is the same, with no further switch.
    fn magnitude(&mut self, x: Var) -> Var {
        if self.magnitudes.contains_key(&x.key()) {
            return x;
        }
        let magnitude = self.side(x, None) * x;
        self.magnitudes.insert(magnitude.key(), x);
        magnitude
    }

    /// x/|x| and |x|/x are jumps, and x/√|x| is a root, which would all be 0/0 just where a solver has
    /// to look at them.
    fn quotient(&mut self, dividend: Var, divisor: Var, jump: Jump) -> Var {
        let (mut above, mut below) =
            (self.factors(dividend, MAX_FACTOR_DEPTH), self.factors(divisor, MAX_FACTOR_DEPTH));
        let is_magnitude_of =
            |a: Var, b: Var| self.magnitudes.get(&a.key()).is_some_and(|x| x.key() == b.key());
        // The x whose sign the pair comes to, and what is left beside that.
        let cancelled = |a: Var, b: Var| match b.definition() {
            _ if is_magnitude_of(a, b) => Some((b, Var::from(1.0))),
            _ if is_magnitude_of(b, a) => Some((a, Var::from(1.0))),
            Some(Op::Unary(Unary::Sqrt, radicand))
                if let Some(Op::Unary(Unary::Abs, magnitude)) = radicand.definition() =>
            {
                is_magnitude_of(magnitude, a).then_some((a, b))
            }
            _ => None,
        };
        let mut pairs = (0..above.len()).flat_map(|i| (0..below.len()).map(move |j| (i, j)));
        let pair = pairs.find_map(|(i, j)| Some((i, j, cancelled(above[i], below[j])?)));
        let Some((i, j, (x, rest))) = pair else { return dividend / divisor };
        (above[i], below[j]) = (self.side(x, jump) * rest, Var::from(1.0));
        above.into_iter().product::<Var>() / below.into_iter().product::<Var>()
    }

    /// atan(a/b), which jumps where b vanishes. The half-angle formula carries on through there.
    fn sawtooth(&mut self, (a, b): (Var, Var), jump: Jump) -> Var {
        let side = self.side(b, jump);
        2.0 * (side * a / (a.hypot(b) + side * b)).atan()
    }

    fn factors(&self, product: Var, depth: u32) -> Vec<Var> {
        let is_open = depth > 0 && !self.magnitudes.contains_key(&product.key());
        match product.definition().filter(|_| is_open) {
            Some(Op::Unary(Unary::Neg, a)) => {
                [vec![Var::from(-1.0)], self.factors(a, depth - 1)].concat()
            }
            Some(Op::Binary(Binary::Mul, a, b)) => {
                [a, b].map(|part| self.factors(part, depth - 1)).concat()
            }
            _ => vec![product],
        }
    }

    fn register(&mut self, function: Var, jump: Jump) -> Var {
        let next = self.functions.len();
        let switch = *self.index.entry(function.key()).or_insert(next);
        if switch == next {
            let side = self.recording.input();
            self.index.insert(side.key(), switch);
            self.functions.push(function);
            self.sides.push(side);
            self.jumps.push(Vec::new());
        }
        self.jumps[switch].extend(jump);
        self.sides[switch]
    }
}

/// A multiple of a tangent or a cotangent, as a ratio of two functions without poles.
fn through_tangent(x: Var) -> Option<(Var, Var)> {
    let tangent = |x: Var| match x.definition()? {
        Op::Unary(Unary::Tan, angle) => Some((angle.sin(), angle.cos())),
        _ => None,
    };
    match x.definition()? {
        Op::Unary(Unary::Neg, a) => tangent(a).map(|(sine, cosine)| (-sine, cosine)),
        Op::Binary(Binary::Mul, a, b) | Op::Binary(Binary::Mul, b, a)
            if let Some((sine, cosine)) = tangent(b) =>
        {
            Some((a * sine, cosine))
        }
        Op::Binary(Binary::Div, a, b) if let Some((sine, cosine)) = tangent(a) => {
            Some((sine / b, cosine))
        }
        Op::Binary(Binary::Div, a, b) => tangent(b).map(|(sine, cosine)| (a * cosine, sine)),
        _ => tangent(x),
    }
}

fn whole(exponent: Var) -> Option<f64> {
    exponent.as_constant().filter(|value| value.fract() == 0.0)
}

/// Which registers only choose between constants, as those of `and` and `or` do.
fn truth_values(program: &Program) -> Vec<bool> {
    let rule = |op: Op, known: &[bool]| matches!(op.fetch(known), Op::Select(_, true, true));
    program.sweep(vec![false; program.input_count()], |_| true, rule)
}

/// Which registers are at least zero by the shape of their formula.
fn nonnegative_registers(program: &Program) -> Vec<bool> {
    let rule = |op: Op, known: &[bool]| match (op, op.fetch(known)) {
        (Op::Binary(Binary::Mul, a, b), _) if a == b => true,
        (_, Op::Unary(operation, _)) => {
            matches!(operation, Unary::Abs | Unary::Step | Unary::Sqrt | Unary::Exp | Unary::Cosh)
        }
        (_, Op::Binary(operation, a, b)) => match operation {
            Binary::Add | Binary::Mul | Binary::Div | Binary::Min => a && b,
            Binary::Max => a || b,
            Binary::Pow => a,
            Binary::Hypot => true,
            Binary::Sub | Binary::Tread => false,
        },
        (_, Op::Select(_, a, b)) => a && b,
        (_, Op::Lookup(lookup, _)) => {
            lookup.column == Column::Value && program.knots(lookup).y.of_all()[0] >= 0.0
        }
    };
    program.sweep(vec![false; program.input_count()], |constant| constant >= 0.0, rule)
}
