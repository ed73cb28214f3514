//! The operations of a program, rearranged for many points at a time.
//!
//! A batch has hundreds of bytes in each register, so it is bound by memory. Here arithmetic is
//! joined into chains whose partial results are never stored, and registers are reused so that
//! they stay in the first-level cache. Every operation keeps its operands, and so its rounding.

use rustc_hash::FxHashMap;

use crate::Program;
use crate::elemental::{Binary, Unary};
use crate::program::{Op, Register};

/// What to do to the partial result of a chain, with the contents of a register.
#[derive(Debug, Clone, Copy)]
pub(super) enum Link {
    Add,
    Multiply,
    Subtract,
    SubtractFrom,
    /// Adds their product with this register.
    AddProduct(Register),
}

#[derive(Debug)]
#[repr(u8)] // A plain tag, instead of one packed into that of `Op`.
pub(super) enum Step {
    /// Starts from the contents of a register, and applies each link in turn.
    Chain(Register, Vec<(Link, Register)>),
    /// The sine is the result, and the cosine of the same angle comes with it.
    SinCos {
        angle: Register,
        cosine: Register,
    },
    Single(Op),
}

/// Inputs and constants stay in the registers that the program gives them.
#[derive(Debug)]
pub(super) struct Schedule {
    /// Each step with the register of its result, which is never that of an operand.
    pub steps: Vec<(Register, Step)>,
    /// The first of the steps that may have to be repeated after a change in the late inputs.
    pub first_late: usize,
    pub outputs: Vec<Register>,
    pub register_count: Register,
}

impl Schedule {
    /// The work that uses no input which `is_late` accepts comes first, and its results are kept.
    pub fn new(program: &Program, is_late: impl Fn(usize) -> bool) -> Self {
        let is_late = program.dependence(is_late);
        let late_ops = program.steps().filter(|&(result, _)| is_late[result]);
        let early = late_ops.flat_map(|(_, op)| op.operands()).filter(|&at| !is_late[at as usize]);
        let early_outputs = program.outputs.iter().copied().filter(|&at| !is_late[at as usize]);
        let kept: Vec<Register> =
            early.chain(early_outputs).chain(program.outputs.iter().copied()).collect();
        let order = depth_first(program, kept.iter().copied());
        let mut reads = vec![0; program.register_count()];
        // One more read has a result stored, and never overwritten.
        for register in order.iter().flat_map(|(_, op)| op.operands()).chain(kept) {
            reads[register as usize] += 1;
        }
        let steps = paired(chained(order, &reads), &mut reads);
        let first_late = steps.partition_point(|&(result, _)| !is_late[result as usize]);
        Self::reusing_registers(program, steps, first_late, reads)
    }

    fn reusing_registers(
        program: &Program,
        mut steps: Vec<(Register, Step)>,
        first_late: usize,
        mut reads_left: Vec<usize>,
    ) -> Self {
        let mut homes: Vec<Register> = (0..).take(program.register_count()).collect();
        let (mut free, mut register_count) = (Vec::new(), program.first_result() as Register);
        for (result, step) in &mut steps {
            let second = if let Step::SinCos { cosine, .. } = step { Some(cosine) } else { None };
            for result in [result].into_iter().chain(second) {
                let home = free.pop().unwrap_or_else(|| {
                    register_count += 1;
                    register_count - 1
                });
                homes[*result as usize] = home;
                *result = home;
            }
            step.rename(|operand| {
                let operand = operand as usize;
                reads_left[operand] -= 1;
                if reads_left[operand] == 0 && operand >= program.first_result() {
                    free.push(homes[operand]);
                }
                homes[operand]
            });
        }
        Self { steps, first_late, outputs: program.outputs_of(&homes), register_count }
    }
}

impl Step {
    fn rename(&mut self, mut new_name: impl FnMut(Register) -> Register) {
        match self {
            Self::Chain(first, links) => {
                *first = new_name(*first);
                for (link, operand) in links {
                    *operand = new_name(*operand);
                    if let Link::AddProduct(factor) = link {
                        *factor = new_name(*factor);
                    }
                }
            }
            Self::SinCos { angle, .. } => *angle = new_name(*angle),
            Self::Single(op) => *op = op.map(new_name),
        }
    }
}

/// Each operation just before its first use, so that a derivative follows the value it needs.
pub(super) fn depth_first(
    program: &Program,
    outputs: impl DoubleEndedIterator<Item = Register>,
) -> Vec<(Register, Op)> {
    let mut is_known = vec![false; program.register_count()];
    is_known[..program.first_result()].fill(true);
    let mut order = Vec::with_capacity(program.operation_count());
    // A program can be far deeper than the call stack.
    let mut wanted: Vec<Register> = outputs.rev().collect();
    while let Some(result) = wanted.pop() {
        if is_known[result as usize] {
            continue;
        }
        let op = program.ops[result as usize - program.first_result()];
        if let Some(missing) = op.operands().find(|&operand| !is_known[operand as usize]) {
            wanted.extend([result, missing]);
        } else {
            is_known[result as usize] = true;
            order.push((result, op));
        }
    }
    order
}

/// Moves the later of the sine and the cosine of one angle to the earlier.
fn paired(steps: Vec<(Register, Step)>, reads: &mut [usize]) -> Vec<(Register, Step)> {
    let (mut kept, mut places) = (Vec::<(Register, Step)>::new(), FxHashMap::default());
    for (result, step) in steps {
        if let Step::Single(Op::Unary(wave @ (Unary::Sin | Unary::Cos), angle)) = step
            && let Some(place) = places.insert(angle, kept.len())
        {
            let earlier = kept[place].0;
            let [sine, cosine] =
                if wave == Unary::Sin { [result, earlier] } else { [earlier, result] };
            kept[place] = (sine, Step::SinCos { angle, cosine });
            reads[angle as usize] -= 1;
        } else {
            kept.push((result, step));
        }
    }
    kept
}

/// Joins each sum, difference or product to the one before it, if nothing else reads that.
fn chained(order: Vec<(Register, Op)>, reads: &[usize]) -> Vec<(Register, Step)> {
    let mut steps = Vec::new();
    for (result, op) in order {
        let (a, b, [onto_a, onto_b]) = match op {
            Op::Binary(Binary::Add, a, b) => (a, b, [Link::Add; 2]),
            Op::Binary(Binary::Mul, a, b) => (a, b, [Link::Multiply; 2]),
            Op::Binary(Binary::Sub, a, b) => (a, b, [Link::Subtract, Link::SubtractFrom]),
            _ => {
                steps.push((result, Step::Single(op)));
                continue;
            }
        };
        let is_private = |register: Register| reads[register as usize] == 1;
        match &mut steps[..] {
            [.., (sum, Step::Chain(_, links)), (product, Step::Chain(x, factors))]
                if let (Link::Add, [(Link::Multiply, y)]) = (onto_a, &factors[..])
                    && [*sum, *product] == [a, b]
                    && is_private(a)
                    && is_private(b) =>
            {
                links.push((Link::AddProduct(*x), *y));
                *sum = result;
                steps.pop();
            }
            [.., (last, Step::Chain(_, links))] if [a, b].contains(last) && is_private(*last) => {
                links.push(if *last == a { (onto_a, b) } else { (onto_b, a) });
                *last = result;
            }
            _ => steps.push((result, Step::Chain(a, vec![(onto_a, b)]))),
        }
    }
    steps
}
