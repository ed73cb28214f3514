//! The field at the apex of a norm, as a function of the direction from which it is reached.
//!
//! Write the entries as u = rλ with r = ‖u‖. A part of the formula is then r times something
//! regular, or something regular over r, or neither. Where the first two meet, r cancels.

use rustc_hash::{FxHashMap, FxHashSet};

use super::Model;
use super::apex::{entries_of, is_norm, used_outside_norms};
use crate::elemental::{Binary, Unary};
use crate::program::{Op, Register};
use crate::trace::{Recording, VarKey};
use crate::{Error, Program, Var};

/// An apex at which the pieces of a [`Model`] are affine in u/‖u‖ and otherwise regular, as friction
/// and the gradient of a norm are.
#[derive(Debug, Clone)]
pub struct DirectedApex {
    norm: Register,
    entries: Vec<Register>,
    program: Program,
}

impl DirectedApex {
    /// The number of entries.
    pub fn size(&self) -> usize {
        self.entries.len()
    }

    /// From the inputs of the locked pieces to the entries, followed by 1 if the piece depends on
    /// their direction and 0 if not.
    pub fn program(&self) -> &Program {
        &self.program
    }
}

impl Model {
    /// Those of the [`apexes`](Self::apexes) at which the outputs jump by a term affine in u/‖u‖.
    pub fn directed_apexes(&self) -> Vec<DirectedApex> {
        if !self.apexes().iter().any(|apex| apex.may_jump) {
            return Vec::new();
        }
        let locked = self.pieces().outputs();
        let is_whole = used_outside_norms(locked);
        let norms = locked.steps().filter(|&(result, op)| is_norm(op) && is_whole[result]);
        norms.filter_map(|(norm, _)| examine(self, norm as Register)).collect()
    }

    /// The [switching functions](crate::Pieces::formulas) as text, followed by each norm at whose apex the
    /// outputs jump by a term affine in u/‖u‖.
    ///
    /// # Errors
    /// Unless there is one name for each input.
    pub fn formulas(&self, names: &[impl AsRef<str>]) -> Result<Vec<String>, Error> {
        let mut formulas = self.pieces().formulas(names)?;
        for apex in self.directed_apexes() {
            let entries = apex.program.locked_formulas(names, self.switches().len())?;
            formulas.push(format!("norm({})", entries[..apex.size()].join(", ")));
        }
        Ok(formulas)
    }

    /// The outputs of the [`pieces`](Self::pieces), with a vector λ for u/‖u‖ at each of these
    /// apexes. The vectors are further inputs, after the sides. `None` if an apex is not this
    /// model's, or one norm divides by another.
    pub fn directed(&self, apexes: &[&DirectedApex]) -> Option<Program> {
        let (locked, recording) = (self.pieces().outputs(), Recording::start());
        let inputs = recording.inputs(locked.input_count());
        let directions: Vec<_> = apexes.iter().map(|apex| recording.inputs(apex.size())).collect();
        let parts = cancel(self, &inputs, apexes, &directions)?;
        let outputs: Vec<Var> = locked.outputs_of(&parts).iter().map(|part| part.value).collect();
        Some(recording.finish_rewrite(&outputs))
    }
}

fn examine(model: &Model, norm: Register) -> Option<DirectedApex> {
    let locked = model.pieces().outputs();
    let (entries, count) = (entries_of(locked, norm), locked.input_count());
    // An entry that is written twice would make the ball of λ an ellipsoid.
    let leaves = locked.sweep(
        vec![1_usize; count],
        |_| 1,
        |op, known| {
            if is_norm(op) { op.fetch(known).operands().fold(0, usize::saturating_add) } else { 1 }
        },
    );
    let is_constant = |&entry: &Register| locked.constant_in(entry).is_some();
    if leaves[norm as usize] != entries.len() || entries.iter().any(is_constant) {
        return None;
    }
    let apex = DirectedApex { norm, entries, program: locked.clone() };
    let recording = Recording::start();
    let inputs = recording.inputs(count);
    let direction = recording.inputs(apex.size());
    let parts = cancel(model, &inputs, &[&apex], std::slice::from_ref(&direction))?;
    let outputs = locked.outputs_of(&parts);
    let is_used =
        outputs.iter().map(|part| part.is_directed).reduce(either).filter(|x| !x.is(0.0))?;

    let values: Vec<Var> = outputs.iter().map(|part| part.value).collect();
    // In u³/r³ only one r has cancelled.
    if divides_by_first(
        &recording.finish_rewrite(&[&[parts[norm as usize].value], &values[..]].concat()),
        &[&inputs[..], &direction].concat(),
    ) {
        return None;
    }
    let directed = recording.finish_rewrite(&values);
    let described = apex.entries.iter().map(|&entry| parts[entry as usize].value).chain([is_used]);
    let described = recording.finish_rewrite(&described.collect::<Vec<_>>());
    let along = [vec![Var::from(0.0); count], recording.inputs(apex.size())].concat();
    let (_, slopes) = directed.apply_tangent(&[inputs, direction].concat(), &along).ok()?;
    let is_direction = |input| (count..count + apex.size()).contains(&input);
    if recording.finish_rewrite(&slopes).depends_on(is_direction).contains(&true) {
        return None;
    }
    let without_direction =
        |inputs: &[Var]| described.apply(&[inputs, &vec![Var::from(0.0); apex.size()]].concat());
    Some(DirectedApex { program: Program::try_trace_dyn(count, without_direction).ok()?, ..apex })
}

/// Whether a divisor is zero by its formula where the first output is.
fn divides_by_first(program: &Program, inputs: &[Var]) -> bool {
    let mut has_pole = false;
    program.sweep(inputs.iter().copied(), Var::from, |op, known| {
        has_pole |= program.operand_with_pole(op).is_some_and(|at| known[at as usize].is(0.0));
        if known.len() == program.outputs[0] as usize {
            0.0.into()
        } else {
            op.fetch(known).compute()
        }
    });
    has_pole
}

/// Each value that is an entry of the norm up to a `fixed` factor, with what multiplies r in it.
fn multiples(
    entries: impl Iterator<Item = (Var, Var)>,
    fixed: &FxHashSet<VarKey>,
) -> FxHashMap<VarKey, Var> {
    let (mut found, mut pending) = (FxHashMap::default(), Vec::from_iter(entries));
    while let Some((value, factor)) = pending.pop() {
        if found.contains_key(&value.key()) {
            continue;
        }
        found.insert(value.key(), factor);
        pending.extend(match value.definition() {
            Some(Op::Unary(Unary::Neg, x)) => Some((x, -factor)),
            Some(Op::Binary(Binary::Sub, a, b)) => Some((b - a, -factor)),
            Some(Op::Binary(Binary::Mul, c, x) | Op::Binary(Binary::Mul, x, c))
                if fixed.contains(&c.key()) =>
            {
                Some((x, factor / c))
            }
            Some(Op::Binary(Binary::Div, x, c)) if fixed.contains(&c.key()) => {
                Some((x, factor * c))
            }
            _ => None,
        });
    }
    found
}

/// How a value goes with the length r of one norm.
#[derive(Clone, Copy)]
enum Scaling {
    Regular,
    /// This times r.
    Times(Var),
    /// This over r.
    Over(Var),
    /// It has a pole that cannot cancel.
    Singular,
}

#[derive(Clone)]
struct Part {
    value: Var,
    /// One for each apex.
    scalings: Vec<Scaling>,
    /// 1 on the pieces where the value depends on a direction, and 0 on the others.
    is_directed: Var,
}

fn either(a: Var, b: Var) -> Var {
    if a.is(0.0) || b.is(0.0) { a + b } else { Op::Binary(Binary::Max, a, b).compute() }
}

/// Every register with the lengths cancelled, or `None` if an output keeps a pole.
fn cancel(
    model: &Model,
    inputs: &[Var],
    apexes: &[&DirectedApex],
    directions: &[Vec<Var>],
) -> Option<Vec<Part>> {
    let locked = model.pieces().outputs();
    let plain = locked.replay(inputs);
    let lengths: Vec<Var> =
        apexes.iter().map(|apex| plain.get(apex.norm as usize).copied()).collect::<Option<_>>()?;
    let regular = |value: Var| Part {
        value,
        scalings: vec![Scaling::Regular; apexes.len()],
        is_directed: 0.0.into(),
    };
    let varies = locked.dependence(|input| !model.blocks().parameters().contains(&input));
    let fixed = plain
        .iter()
        .zip(varies)
        .filter(|(_, varies)| !varies)
        .map(|(value, _)| value.key())
        .collect();
    let factors = |((apex, direction), &length): ((&&DirectedApex, &Vec<Var>), &Var)| {
        let entries =
            apex.entries.iter().map(|&at| plain[at as usize]).zip(direction.iter().copied());
        multiples(entries.chain([(length, 1.0.into())]), &fixed)
    };
    let factors: Vec<_> = apexes.iter().zip(directions).zip(&lengths).map(factors).collect();
    let named = |register: usize, mut part: Part| {
        for (factors, scaling) in factors.iter().zip(&mut part.scalings) {
            *scaling = factors
                .get(&plain[register].key())
                .map_or(*scaling, |&factor| Scaling::Times(factor));
        }
        part
    };
    let inputs = inputs.iter().enumerate().map(|(register, &x)| named(register, regular(x)));
    let parts = locked.sweep(
        inputs,
        |constant| regular(constant.into()),
        |op, known: &[Part]| {
            let operands = op.map(|register| &known[register as usize]);
            let mut part = regular(operands.map(|part| part.value).compute());
            part.is_directed = match operands {
                Op::Select(test, a, b) => {
                    Op::Select(test.value, a.is_directed, b.is_directed).compute()
                }
                _ => operands.operands().map(|part| part.is_directed).fold(0.0.into(), either),
            };
            for (apex, &length) in lengths.iter().enumerate() {
                match scale(operands.map(|part| (part.value, part.scalings[apex])), length) {
                    Ok(scaling) => part.scalings[apex] = scaling,
                    Err(value) => {
                        return named(
                            known.len(),
                            Part { is_directed: 1.0.into(), ..regular(value) },
                        );
                    }
                }
            }
            named(known.len(), part)
        },
    );
    let is_bounded = |scaling: &Scaling| matches!(scaling, Scaling::Regular | Scaling::Times(_));
    locked
        .outputs_of(&parts)
        .iter()
        .all(|part| part.scalings.iter().all(is_bounded))
        .then_some(parts)
}

/// The scaling of one operation's result, or as `Err` its value where the length cancels.
fn scale(op: Op<(Var, Scaling)>, length: Var) -> Result<Scaling, Var> {
    use Binary::{Add, Div, Mul, Pow, Sub};
    use Scaling::{Over, Regular, Singular, Times};
    let times = |(value, scaling): (Var, Scaling)| match scaling {
        Times(factor) => Some(factor),
        _ => value.is(0.0).then_some(value),
    };
    let over = |(value, scaling): (Var, Scaling)| match scaling {
        Over(numerator) => numerator,
        _ => value * length,
    };
    let has = |test: fn(&Scaling) -> bool| op.operands().any(|(_, scaling)| test(&scaling));
    let has_pole = has(|scaling| matches!(scaling, Over(_)));
    Ok(match op {
        _ if has(|scaling| matches!(scaling, Singular)) => Singular,
        Op::Binary(Mul, (_, Times(a)), (_, Over(b)))
        | Op::Binary(Mul, (_, Over(b)), (_, Times(a))) => return Err(a * b),
        Op::Binary(Div, (_, Times(a)), (_, Times(b))) => return Err(a / b),
        Op::Binary(Mul, (_, Times(a)), (b, _)) | Op::Binary(Mul, (b, _), (_, Times(a))) => {
            Times(a * b)
        }
        Op::Binary(Mul, (_, Over(a)), (b, Regular))
        | Op::Binary(Mul, (b, Regular), (_, Over(a))) => Over(a * b),
        Op::Binary(Div, (_, Times(a)), (b, Regular)) => Times(a / b),
        Op::Binary(Div, (_, Over(a)), (b, Regular))
        | Op::Binary(Div, (a, Regular), (_, Times(b))) => Over(a / b),
        Op::Binary(Pow, (_, Times(a)), (power, _)) if power.is(-1.0) => Over(1.0 / a),
        Op::Binary(Pow, (_, Times(_)), (power, _))
            if power.as_constant().is_some_and(|p| p < 0.0) =>
        {
            Singular
        }
        Op::Unary(Unary::Neg, _) | Op::Binary(Add | Sub, ..) if has_pole => {
            Over(op.map(over).compute())
        }
        Op::Select((test, _), a, b) if has_pole => {
            Over(Op::Select(test, over(a), over(b)).compute())
        }
        _ if has_pole => Singular,
        Op::Unary(Unary::Neg, (_, Times(a))) => Times(-a),
        Op::Binary(sum @ (Add | Sub), a, b) if let (Some(a), Some(b)) = (times(a), times(b)) => {
            Times(Op::Binary(sum, a, b).compute())
        }
        Op::Select((test, _), a, b) if let (Some(a), Some(b)) = (times(a), times(b)) => {
            Times(Op::Select(test, a, b).compute())
        }
        _ => Regular,
    })
}
