//! The fixed surfaces of a periodic system, across which g₂ jumps.
//!
//! The model lists them. That of a fixed switch is *locked*: a side can be imposed on it wherever the
//! state is. That of a moving switch cannot be, so the state is put on the wanted side instead.

mod barriers;

use std::sync::Arc;

pub(crate) use barriers::{Barriers, Region};

use crate::Error;
use crate::lengths::{from_units, in_units, size};
use crate::lexi_diff::eval::{Encloser, Interval, Switching};
use crate::lexi_diff::nalgebra::{DMatrix, DVector};
use crate::lexi_diff::{Blocks, FixedSurface, FixedSurfaces, Model, Newton, Side, fsign, norm};

/// A point this far from a surface, relative to the size of the state, is on a definite side of it:
/// the distance is thousands of roundings, and still below the solver's tolerance.
const CLEARANCE: f64 = 1e-12;

#[derive(Debug, Clone)]
pub(crate) struct Surfaces {
    pub list: Arc<[FixedSurface]>,
    /// The switches of the leading surfaces, which can be locked.
    pub lockable: Vec<usize>,
    /// Whether the terms heed a lock. A mean over a torus does not.
    pub locks: bool,
    /// The size of each state, in which distances from a surface are measured.
    pub units: Vec<f64>,
    blocks: Blocks,
    switching: Switching,
    /// A point of the model, followed by the sides of the surfaces.
    inputs: Vec<f64>,
}

impl Surfaces {
    pub fn new(model: &Model, found: &FixedSurfaces) -> Self {
        let switches = found.surfaces.iter().map(|surface| surface.switches[0]);
        let mut inputs = model.point(&model.typical_state(), 0.0, 0.0);
        inputs.resize(found.functions.input_count(), 0.0);
        Self {
            list: found.surfaces.clone().into(),
            lockable: switches.take_while(|&switch| !model.switches()[switch].on_time).collect(),
            locks: true,
            units: vec![1.0; model.blocks().states().len()],
            blocks: model.blocks(),
            switching: Switching::new(&found.functions),
            inputs,
        }
    }

    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.inputs[self.blocks.parameters()].copy_from_slice(parameters);
    }

    pub fn count(&self) -> usize {
        self.list.len()
    }

    /// Whether the function of any of the `outer` surfaces depends on the side of `inner`.
    fn is_within(&mut self, inner: usize, outer: &[usize]) -> bool {
        let side = self.blocks.side(inner);
        let depends = self.switching.evaluator().program().depends_on(|input| input == side);
        outer.iter().any(|&surface| depends[surface])
    }

    /// Whether intervals show that the function of a surface has no zero, as x² + 1 has none.
    fn is_nowhere(&mut self, surface: usize) -> bool {
        let mut encloser = Encloser::new(self.switching.evaluator().program());
        let sides = std::iter::repeat(Interval::around(0.0, 1.0));
        encloser.run_on(vec![Interval::ANY; self.blocks.side(0)].into_iter().chain(sides));
        encloser.output(surface).low > 0.0 || encloser.output(surface).high < 0.0
    }

    /// Moves to `state` on its natural sides, and returns those.
    pub fn visit(&mut self, state: &[f64]) -> Vec<Side> {
        self.inputs[..state.len()].copy_from_slice(state);
        let natural = |gradient: &[f64]| {
            Side::of(fsign(gradient[..state.len()].iter().copied().chain([1.0])))
        };
        self.switching.settle(&mut self.inputs, 0..self.list.len(), natural);
        self.inputs[self.blocks.side(0)..].iter().map(|&sign| Side::of(sign)).collect()
    }

    /// Moves to `state` on the given sides.
    pub fn visit_locked(&mut self, state: &[f64], sides: &[Side]) {
        self.inputs[..state.len()].copy_from_slice(state);
        let signs = self.inputs[self.blocks.side(0)..].iter_mut();
        signs.zip(sides).for_each(|(sign, side)| *sign = side.sign());
        self.switching.evaluator().run_on(&self.inputs);
    }

    /// The function of a surface at the last point visited.
    pub fn value(&self, surface: usize) -> f64 {
        self.switching.value(surface)
    }

    /// Its gradient there.
    pub fn gradient(&mut self, surface: usize) -> &[f64] {
        &self.switching.evaluator().gradient(surface)[self.blocks.states()]
    }

    /// Its gradient in the parameters.
    pub fn by_parameters(&mut self, surface: usize) -> &[f64] {
        &self.switching.evaluator().gradient(surface)[self.blocks.parameters()]
    }

    /// Its signed distance there, to first order, and its unit normal. Both are in the units.
    pub fn distance(&mut self, surface: usize) -> (f64, Vec<f64>) {
        let value = self.value(surface);
        let gradient = from_units(self.switching.evaluator().gradient(surface), &self.units);
        let length = norm(gradient.iter().copied());
        (value / length, gradient.iter().map(|slope| slope / length).collect())
    }

    /// A point of a surface near `start`, and the step along the normal that clears the surface.
    fn foot(&mut self, surface: usize, start: &[f64]) -> Option<(Vec<f64>, Vec<f64>)> {
        let foot = Newton::new().tolerance(0.1 * CLEARANCE).project(start, |state| {
            self.visit(state);
            let value = DVector::from(vec![self.value(surface)]);
            Ok::<_, Error>((value, DMatrix::from_row_slice(1, state.len(), self.gradient(surface))))
        })?;
        self.visit(foot.as_slice());
        let ((_, normal), clearance) = (self.distance(surface), CLEARANCE * size(foot.as_slice()));
        Some((foot.data.into(), normal.iter().map(|slope| clearance * slope).collect()))
    }

    /// Puts `state` on the given side of each surface that cannot be locked.
    pub fn move_onto_sides(&mut self, state: &mut [f64], sides: &[Side]) {
        // Moving off one surface can move the state onto another, so this takes a few sweeps.
        for _ in 0..8 {
            let mut has_moved = false;
            for surface in if self.locks { self.lockable.len() } else { 0 }..self.count() {
                self.visit_locked(state, sides);
                let ((distance, normal), sign) = (self.distance(surface), sides[surface].sign());
                // A state that the surface does not depend on, such as a slow time, may be huge.
                let across = from_units(&in_units(state, &self.units), &normal);
                let clearance = CLEARANCE * size(&across);
                if sign != 0.0 && sign * distance < 0.5 * clearance && distance.is_finite() {
                    let shift = sign * clearance - distance;
                    state
                        .iter_mut()
                        .zip(from_units(&normal, &self.units))
                        .for_each(|(x, normal)| *x += shift * normal);
                    has_moved = true;
                }
            }
            if !has_moved {
                return;
            }
        }
    }
}
