//! A locked program, evaluated and bounded along time.

use super::nodal::NODES;
use super::rule::RULE;
use super::running::Path;
use super::staged::{Pace, Staged};
use crate::lexi_diff::eval::{Encloser, Interval, Simd};
use crate::lexi_diff::{Program, Side};

/// Where the inputs of a locked program come from.
#[derive(Debug, Clone)]
pub(crate) struct Layout {
    pub paces: Vec<Pace>,
    /// The index of the time. The parameters come before it, and the sides after it.
    pub time: usize,
    /// The first of the inputs that follow a [`Path`], when there is one.
    pub first_on_path: usize,
}

impl Layout {
    /// For a program that is run on the same nodes with one set of sides after another.
    pub fn with_late_sides(&self) -> Self {
        let mut layout = self.clone();
        let moving = layout.paces[self.time..].iter_mut().filter(|pace| **pace == Pace::Varying);
        moving.for_each(|pace| *pace = Pace::Late);
        layout
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Locked<const N: usize> {
    pub staged: Staged<N>,
    /// The current value of each input that does not change from node to node.
    pub inputs: Vec<f64>,
    pub time: usize,
    pub first_on_path: usize,
    pulses: Option<Encloser>,
    noise: Encloser,
}

impl<const N: usize> Locked<N> {
    pub fn new(program: &Program, layout: &Layout, simd: Simd) -> Self {
        Self {
            staged: Staged::new(program, &layout.paces, simd),
            inputs: vec![0.0; layout.paces.len()],
            time: layout.time,
            first_on_path: layout.first_on_path,
            pulses: Encloser::for_pulses(program, |input| layout.paces[input] != Pace::Uniform),
            noise: Encloser::new(program),
        }
    }

    /// For a program that is only evaluated on panels which have been screened for pulses.
    pub fn unscreened(self) -> Self {
        Self { pulses: None, ..self }
    }

    /// Sets the leading inputs.
    pub fn load(&mut self, inputs: &[f64]) {
        self.inputs[..inputs.len()].copy_from_slice(inputs);
        self.staged.load(&self.inputs);
    }

    /// Sets the side of a moving switch.
    #[inline]
    pub fn set_side(&mut self, switch: usize, sign: f64) {
        let input = self.time + 1 + switch;
        self.inputs[input] = sign;
        self.staged.fill_input(input, sign);
    }

    pub fn side(&self, switch: usize) -> Side {
        Side::of(self.inputs[self.time + 1 + switch])
    }

    #[inline]
    pub fn may_hide_pulse(&mut self, times: Interval, path: Option<&Path>) -> bool {
        let Some(encloser) = &mut self.pulses else { return false };
        enclose(encloser, &self.inputs, (self.time, times), self.first_on_path, path);
        encloser.may_hide_pulse()
    }

    /// Bounds the outputs over the rounding of one evaluation, in which time is uncertain by
    /// `resolution`.
    pub fn rounding(&mut self, time: f64, resolution: f64, path: Option<&Path>) -> &Encloser {
        let times = Interval::around(time, resolution);
        enclose(&mut self.noise, &self.inputs, (self.time, times), self.first_on_path, path);
        &self.noise
    }
}

impl Locked<NODES> {
    /// Evaluates at the nodes of `span`.
    #[inline]
    pub fn evaluate(&mut self, span: [f64; 2], path: Option<&Path>) {
        if let Some(path) = path {
            path.at_nodes(span, &mut self.staged, self.first_on_path);
        }
        self.staged.run(span, || RULE.times(span));
    }

    /// As [`evaluate`](Self::evaluate), for a span that the program's own kinks have not cut. The
    /// work on time alone is then worth keeping.
    #[inline]
    pub fn evaluate_uncut(&mut self, span: [f64; 2], path: Option<&Path>) {
        let recurs = path.is_none_or(Path::recurs);
        let otherwise = std::mem::replace(&mut self.staged.is_tabulating, recurs);
        self.evaluate(span, path);
        self.staged.is_tabulating = otherwise;
    }
}

fn enclose(
    encloser: &mut Encloser,
    inputs: &[f64],
    (time, times): (usize, Interval),
    first_on_path: usize,
    path: Option<&Path>,
) {
    let slots = encloser.inputs_mut();
    slots.iter_mut().zip(inputs).for_each(|(slot, &value)| *slot = Interval::point(value));
    slots[time] = times;
    if let Some(path) = path {
        slots[first_on_path..].iter_mut().zip(path.bounds(times)).for_each(|(slot, x)| *slot = x);
    }
    encloser.run();
}
