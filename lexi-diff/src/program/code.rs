//! The list of operations, and the one traversal that everything else is built on.

use std::ops::Range;
use std::sync::Arc;

use super::op::{Op, Register};
use crate::elemental::{Binary, Unary};
use crate::error::check_size;
use crate::table::{Knots, Lookup};
use crate::{Error, Real};

/// The most inputs that a [`Program`] may have. The solvers built on it count the time and ε among
/// them, and put the same cap on the states and switches of a hand-written field.
pub const MAX_SIZE: usize = 1_000_000;

/// A function from ℝⁿ to ℝᵐ, recorded as a list of elemental operations.
///
/// It is immutable, cheap to clone, and can be shared between threads. Common subexpressions are
/// merged, and tracing takes time linear in the number of operations. Two programs are equal if they
/// have the same operations in the same order, on the same [`Table`](crate::Table)s or their clones.
#[derive(Debug, Clone, PartialEq)]
pub struct Program {
    pub(super) input_count: usize,
    pub(crate) constants: Arc<[f64]>,
    /// Those that the operations read, in the order of their numbers.
    tables: Arc<[Arc<Knots>]>,
    pub(crate) ops: Arc<[Op]>,
    pub(crate) outputs: Arc<[Register]>,
}

impl Program {
    pub(crate) fn assemble(
        input_count: usize,
        constants: Vec<f64>,
        tables: &[Arc<Knots>],
        ops: Vec<Op>,
        outputs: Vec<Register>,
    ) -> Self {
        let reads = |op: &Op, id| matches!(op, Op::Lookup(lookup, _) if lookup.table == id);
        let mut tables = tables.to_vec();
        tables.retain(|knots| ops.iter().any(|op| reads(op, knots.id)));
        tables.sort_by_key(|knots| knots.id);
        let (constants, tables) = (constants.into(), tables.into());
        Self { input_count, constants, tables, ops: ops.into(), outputs: outputs.into() }
    }

    /// The table that one of its operations reads.
    #[inline]
    pub(crate) fn knots(&self, lookup: Lookup) -> &Arc<Knots> {
        &self.tables[self.tables.partition_point(|knots| knots.id < lookup.table)]
    }

    /// The number of inputs, n.
    #[inline]
    pub fn input_count(&self) -> usize {
        self.input_count
    }

    /// The number of outputs, m.
    #[inline]
    pub fn output_count(&self) -> usize {
        self.outputs.len()
    }

    /// The number of elemental operations in one evaluation.
    pub fn operation_count(&self) -> usize {
        self.ops.len()
    }

    /// Runs the program on any kind of number. On [`Var`](crate::Var) this inlines it into another trace.
    ///
    /// On `f64` the arithmetic is unchecked; [`AtPoint::value`](crate::AtPoint::value) explains a
    /// NaN instead of returning it.
    ///
    /// # Errors
    /// If the number of inputs is wrong.
    pub fn apply<T: Real>(&self, inputs: &[T]) -> Result<Vec<T>, Error> {
        check_size("the list of inputs", self.input_count, inputs.len())?;
        Ok(self.evaluate(inputs))
    }

    pub(crate) fn evaluate<T: Real>(&self, inputs: &[T]) -> Vec<T> {
        self.outputs_of(&self.replay(inputs))
    }

    /// For each input, whether any output contains it.
    pub fn used_inputs(&self) -> Vec<bool> {
        let mut is_used = vec![false; self.register_count()];
        let operands = self.ops.iter().flat_map(|op| op.operands());
        operands.chain(self.outputs.iter().copied()).for_each(|r| is_used[r as usize] = true);
        is_used.truncate(self.input_count);
        is_used
    }

    /// For each output, the shortest range that holds all it uses of the first `count` inputs.
    pub fn input_ranges(&self, count: usize) -> Vec<Range<usize>> {
        let inputs = (0..self.input_count).map(|i| if i < count { [i, i + 1] } else { [count, 0] });
        let hull = |op: Op, known: &[[usize; 2]]| {
            op.fetch(known).operands().fold([count, 0], |a, b| [a[0].min(b[0]), a[1].max(b[1])])
        };
        let ends = self.outputs_of(&self.sweep(inputs, |_| [count, 0], hull));
        ends.into_iter().map(|[start, end]| start.min(end)..end).collect()
    }

    /// For each output, whether its formula has only operations that are defined everywhere.
    pub fn are_total(&self) -> Vec<bool> {
        let is_total = |op| match op {
            Op::Unary(Unary::Sqrt | Unary::Ln | Unary::Ln1p | Unary::Asin | Unary::Acos, _) => {
                false
            }
            Op::Binary(Binary::Div, _, b) => self.constant_in(b).is_some_and(|b| b != 0.0),
            Op::Binary(Binary::Pow, _, b) => {
                self.constant_in(b).is_some_and(|b| b > 0.0 && b.fract() == 0.0)
            }
            _ => true,
        };
        let rule = |op: Op, known: &[bool]| is_total(op) && op.fetch(known).operands().all(|is| is);
        self.outputs_of(&self.sweep(vec![true; self.input_count], f64::is_finite, rule))
    }

    /// For each output, whether its formula contains an input whose index `is_marked` accepts.
    pub fn depends_on(&self, is_marked: impl Fn(usize) -> bool) -> Vec<bool> {
        self.outputs_of(&self.dependence(is_marked))
    }

    /// [`depends_on`](Self::depends_on) for every register.
    pub(crate) fn dependence(&self, is_marked: impl Fn(usize) -> bool) -> Vec<bool> {
        self.dependence_erased(&is_marked)
    }

    fn dependence_erased(&self, is_marked: &dyn Fn(usize) -> bool) -> Vec<bool> {
        let inputs = (0..self.input_count).map(is_marked);
        self.sweep(inputs, |_| false, |op, marks| op.fetch(marks).operands().any(|mark| mark))
    }

    /// The contents of every register, given a meaning for inputs, constants and operations.
    pub(crate) fn sweep<T>(
        &self,
        inputs: impl IntoIterator<Item = T>,
        constant: impl Fn(f64) -> T,
        mut operation: impl FnMut(Op, &[T]) -> T,
    ) -> Vec<T> {
        let mut registers = Vec::with_capacity(self.register_count());
        registers.extend(inputs);
        registers.extend(self.constants.iter().copied().map(constant));
        for &op in self.ops.iter() {
            registers.push(operation(op, &registers));
        }
        registers
    }

    pub(crate) fn replay<T: Real>(&self, inputs: &[T]) -> Vec<T> {
        self.sweep(inputs.iter().copied(), T::from, |op, registers| op.fetch(registers).compute())
    }

    pub(crate) fn outputs_of<T: Clone>(&self, registers: &[T]) -> Vec<T> {
        self.outputs.iter().map(|&register| registers[register as usize].clone()).collect()
    }

    /// The register of the first operation's result.
    #[inline]
    pub(crate) fn first_result(&self) -> usize {
        self.input_count + self.constants.len()
    }

    #[inline]
    pub(crate) fn register_count(&self) -> usize {
        self.first_result() + self.ops.len()
    }

    /// Each operation with the register of its result.
    #[inline]
    pub(crate) fn steps(&self) -> impl DoubleEndedIterator<Item = (usize, Op)> {
        (self.first_result()..self.register_count()).zip(self.ops.iter().copied())
    }

    /// The operation whose result is in `register`, unless that is an input or a constant.
    pub(crate) fn definition(&self, register: Register) -> Option<Op> {
        self.ops.get((register as usize).checked_sub(self.first_result())?).copied()
    }

    #[inline]
    pub(crate) fn constant_in(&self, register: Register) -> Option<f64> {
        self.constants.get((register as usize).checked_sub(self.input_count)?).copied()
    }
}
