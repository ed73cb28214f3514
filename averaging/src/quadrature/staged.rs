use crate::lexi_diff::Program;
use crate::lexi_diff::eval::{Batch, Evaluator, Simd};

/// How often an input of a program changes during one integral.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pace {
    /// Once.
    Uniform,
    /// It is the time.
    Time,
    /// From piece to piece, or from node to node.
    Varying,
}

/// A program evaluated at `N` times at once, with the work on uniform inputs done only once.
#[derive(Debug, Clone)]
pub(crate) struct Staged<const N: usize> {
    paces: Vec<Pace>,
    /// The place of each input among those of its stage.
    slots: Vec<usize>,
    time_slot: usize,
    uniform: Evaluator,
    batch: Batch<N>,
    first_hoisted: usize,
}

impl<const N: usize> Staged<N> {
    pub fn new(program: &Program, paces: &[Pace], simd: Simd) -> Self {
        let hoisted = program.hoist(|input| paces[input] == Pace::Uniform);
        let mut counts = [0, 0];
        let mut next_slot = |pace: &Pace| {
            let count = &mut counts[usize::from(*pace != Pace::Uniform)];
            std::mem::replace(count, *count + 1)
        };
        let slots: Vec<usize> = paces.iter().map(&mut next_slot).collect();
        let time_slot =
            paces.iter().position(|&pace| pace == Pace::Time).map_or(0, |input| slots[input]);
        Self {
            paces: paces.to_vec(),
            slots,
            time_slot,
            uniform: Evaluator::new(&hoisted.outer),
            batch: Batch::with_simd(&hoisted.inner, simd),
            first_hoisted: counts[1],
        }
    }

    /// Sets the leading inputs at all nodes, and does the uniform work.
    pub fn load(&mut self, inputs: &[f64]) {
        for ((&value, &slot), pace) in inputs.iter().zip(&self.slots).zip(&self.paces) {
            match pace {
                Pace::Uniform => self.uniform.inputs_mut()[slot] = value,
                Pace::Varying => *self.batch.input_mut(slot) = [value; N],
                Pace::Time => {}
            }
        }
        self.uniform.run();
        for (index, value) in self.uniform.outputs().enumerate() {
            *self.batch.input_mut(self.first_hoisted + index) = [value; N];
        }
    }

    /// A varying input at each node.
    #[inline(always)]
    pub fn input_mut(&mut self, input: usize) -> &mut [f64; N] {
        self.batch.input_mut(self.slots[input])
    }

    #[inline(always)]
    pub fn run(&mut self, times: &[f64; N]) {
        *self.batch.input_mut(self.time_slot) = *times;
        self.batch.run();
    }

    #[inline(always)]
    pub fn output(&self, index: usize) -> &[f64; N] {
        self.batch.output(index)
    }
}
