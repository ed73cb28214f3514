use crate::lexi_diff::Program;
use crate::lexi_diff::eval::{Batch, Evaluator, Simd};

/// The most sets of times for which the work on time alone is kept.
const MAX_TABLES: usize = 128;

/// How often an input of a program changes during one integral.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Pace {
    /// Once.
    Uniform,
    /// It is the time.
    Time,
    /// From node to node, or from piece to piece.
    Varying,
    /// From piece to piece, while the nodes stay.
    Late,
}

/// A program evaluated at `N` times at once. The work on uniform inputs is done once for each
/// integral, and the work on time alone is tabulated for the times that every integral uses.
#[derive(Debug, Clone)]
pub(crate) struct Staged<const N: usize> {
    paces: Vec<Pace>,
    /// The place of each input among those of its pace.
    slots: Vec<usize>,
    uniform: Evaluator,
    clock: Batch<N>,
    /// Takes the varying inputs, the results of `uniform` and those of `clock`.
    batch: Batch<N>,
    first_uniform: usize,
    first_timed: usize,
    /// While this is set, the clock's results are kept.
    pub is_tabulating: bool,
    /// Spans, and the clock's results at their nodes.
    tables: Vec<([f64; 2], Vec<[f64; N]>)>,
    /// The table that `batch` holds already.
    loaded: Option<usize>,
}

impl<const N: usize> Staged<N> {
    pub fn new(program: &Program, paces: &[Pace], simd: Simd) -> Self {
        let by_parameters = program.hoist(|input| paces[input] == Pace::Uniform);
        let time = paces
            .iter()
            .filter(|&&pace| pace != Pace::Uniform)
            .position(|&pace| pace == Pace::Time);
        let by_time = by_parameters.inner.hoist(|input| Some(input) == time);
        let mut counts = [0; 3];
        let next_slot = |&pace: &Pace| {
            let count = &mut counts[pace.min(Pace::Varying) as usize];
            std::mem::replace(count, *count + 1)
        };
        let slots = paces.iter().map(next_slot).collect();
        let first_uniform = counts[Pace::Varying as usize];
        let varying = Vec::from_iter(paces.iter().filter(|&&pace| pace >= Pace::Varying));
        let is_late = |input: usize| varying.get(input) == Some(&&Pace::Late);
        Self {
            paces: paces.to_vec(),
            slots,
            uniform: Evaluator::new(&by_parameters.outer),
            clock: Batch::with_simd(&by_time.outer, simd),
            batch: Batch::with_late_inputs(&by_time.inner, simd, is_late),
            first_uniform,
            first_timed: first_uniform + by_parameters.outer.output_count(),
            is_tabulating: false,
            tables: Vec::new(),
            loaded: None,
        }
    }

    /// Sets the leading inputs at all nodes, and does the uniform work.
    pub fn load(&mut self, inputs: &[f64]) {
        for ((&value, &slot), pace) in inputs.iter().zip(&self.slots).zip(&self.paces) {
            match pace {
                Pace::Uniform => self.uniform.inputs_mut()[slot] = value,
                Pace::Varying | Pace::Late => self.batch.fill_input(slot, value),
                Pace::Time => {}
            }
        }
        self.uniform.run();
        for (index, value) in self.uniform.outputs().enumerate() {
            self.batch.fill_input(self.first_uniform + index, value);
        }
    }

    /// A varying input at each node.
    #[inline(always)]
    pub fn input_mut(&mut self, input: usize) -> &mut [f64; N] {
        self.batch.input_mut(self.slots[input])
    }

    /// Sets a varying input at all nodes.
    #[inline]
    pub fn fill_input(&mut self, input: usize, value: f64) {
        self.batch.fill_input(self.slots[input], value);
    }

    /// Evaluates at `times`, which must follow from `span` alone.
    #[inline]
    pub fn run(&mut self, span: [f64; 2], times: impl FnOnce() -> [f64; N]) {
        let index = self.tables.iter().position(|(known, _)| *known == span);
        let loaded = std::mem::replace(&mut self.loaded, index);
        if let Some(index) = index {
            if loaded != Some(index) {
                self.batch.set_inputs(self.first_timed, &self.tables[index].1);
            }
            return self.batch.run();
        }
        self.clock.run_after(0, [&times()]);
        let results =
            (0..self.clock.program().output_count()).map(|index| self.clock.output(index));
        if self.is_tabulating && self.tables.len() < MAX_TABLES {
            self.tables.push((span, results.clone().copied().collect()));
        }
        self.batch.run_after(self.first_timed, results);
    }

    /// Evaluates at the same times again, after a change in the late inputs.
    #[inline]
    pub fn run_again(&mut self) {
        self.batch.run_again();
    }

    #[inline(always)]
    pub fn output(&self, index: usize) -> &[f64; N] {
        self.batch.output(index)
    }
}
