//! The connected components of a program's outputs, by union and find.

use super::{Op, Program};

impl Program {
    /// Labels each output with the first one that it is connected to.
    ///
    /// An input may have an `owner` among the outputs, as a state has its rate. An output is connected
    /// to the owner of each input that it uses. Inputs without one, such as the time, connect nothing.
    ///
    /// ```
    /// use lexi_diff::Program;
    ///
    /// let rates = Program::trace(|[x, y, v, t]| [v * t, t - y, -x])?;
    /// assert_eq!(rates.components(|input| (input < 3).then_some(input)), [0, 1, 0]);
    /// # Ok::<(), lexi_diff::Error>(())
    /// ```
    pub fn components(&self, owner: impl Fn(usize) -> Option<usize>) -> Vec<usize> {
        let count = self.output_count();
        let mut forest = Forest(Vec::from_iter(0..count));
        let owners = (0..self.input_count).map(|input| owner(input).filter(|&own| own < count));
        let join = |op: Op, known: &[Option<usize>]| {
            op.fetch(known).operands().flatten().reduce(|a, b| forest.join(a, b))
        };
        let used = self.outputs_of(&self.sweep(owners, |_| None, join));
        for (output, other) in used.into_iter().enumerate() {
            forest.join(output, other.unwrap_or(output));
        }
        (0..count).map(|output| forest.root(output)).collect()
    }

    /// Whether an output is just the input with the same index.
    pub fn passes_on(&self, index: usize) -> bool {
        index < self.input_count && self.outputs.get(index).is_some_and(|&at| at as usize == index)
    }
}

/// The parent of each node, which never comes after it.
struct Forest(Vec<usize>);

impl Forest {
    fn root(&mut self, mut node: usize) -> usize {
        while self.0[node] != node {
            self.0[node] = self.0[self.0[node]];
            node = self.0[node];
        }
        node
    }

    fn join(&mut self, a: usize, b: usize) -> usize {
        let (a, b) = (self.root(a), self.root(b));
        self.0[a.max(b)] = a.min(b);
        a.min(b)
    }
}
