//! The names of a model's inputs.

use std::ops::Range;

/// Where each kind of input stands in the programs of a [`Model`](crate::Model): the states, then ε
/// if there is one, then the parameters, then the time. A locked program goes on with the sides.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[must_use]
pub struct Blocks {
    states: usize,
    has_eps: bool,
    parameters: usize,
}

/// The inputs of a [`Model`](crate::Model), by name.
#[derive(Debug, Clone, Copy)]
pub struct Inputs<'a, T> {
    /// The states.
    pub states: &'a [T],
    /// The small parameter of a perturbed system, or zero in a model without one.
    pub eps: T,
    /// The numbers that can be changed without tracing again.
    pub parameters: &'a [T],
    /// The time.
    pub time: T,
}

impl Blocks {
    /// This many states, and the time.
    pub fn new(states: usize) -> Self {
        Self { states, has_eps: false, parameters: 0 }
    }

    /// Adds ε.
    pub fn with_eps(self) -> Self {
        Self { has_eps: true, ..self }
    }

    /// Sets the number of parameters.
    pub fn with_parameters(self, parameters: usize) -> Self {
        Self { parameters, ..self }
    }

    /// The indices of the states.
    #[inline]
    pub fn states(self) -> Range<usize> {
        0..self.states
    }

    /// The index of ε.
    #[inline]
    pub fn eps(self) -> Option<usize> {
        self.has_eps.then_some(self.states)
    }

    /// The indices of the parameters.
    #[inline]
    pub fn parameters(self) -> Range<usize> {
        let first = self.states.saturating_add(self.has_eps.into());
        first..first.saturating_add(self.parameters)
    }

    /// The index of the time.
    #[inline]
    pub fn time(self) -> usize {
        self.parameters().end
    }

    /// The index of the side of a switch. That of switch 0 is the number of the other inputs.
    #[inline]
    pub fn side(self, switch: usize) -> usize {
        self.time().saturating_add(1 + switch)
    }

    /// Names the leading entries of `inputs`.
    ///
    /// # Panics
    /// If there are too few.
    pub fn split<T: Copy + From<f64>>(self, inputs: &[T]) -> Inputs<'_, T> {
        Inputs {
            states: &inputs[self.states()],
            eps: self.eps().map_or(T::from(0.0), |eps| inputs[eps]),
            parameters: &inputs[self.parameters()],
            time: inputs[self.time()],
        }
    }

    /// Lists `inputs` in the order that the programs take them.
    pub fn join<T: Copy>(self, inputs: Inputs<T>) -> Vec<T> {
        let eps = [inputs.eps];
        [inputs.states, &eps[..self.has_eps.into()], inputs.parameters, &[inputs.time]].concat()
    }
}
