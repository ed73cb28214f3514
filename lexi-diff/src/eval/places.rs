//! Where a compiled program reads and writes its numbers.

/// Where [`Compiled::run`](super::Compiled::run) finds an input: at this index of one of its two slices.
#[derive(Debug, Clone, Copy)]
pub enum Place {
    /// In the inputs.
    Inputs(usize),
    /// In the outputs.
    Outputs(usize),
}

/// Where each input is read, and at which index each output is written.
#[derive(Debug)]
pub(super) struct Places {
    pub inputs: Vec<Place>,
    pub outputs: Vec<usize>,
}
