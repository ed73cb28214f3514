//! Regions of a torus so small that they fit between the samples of an outer angle.
//!
//! Nothing outside such an *island* betrays it. But it holds an extremum of its switching function, so the
//! extremes near zero are sought on a grid, and each is followed until it changes sign or is clear of zero.
//! The same search finds the apex of a norm, about which the integrand is a cone.

use std::f64::consts::TAU;

use super::nested::TURN;
use crate::lengths::largest;
use crate::lexi_diff::eval::{Batch, Simd};
use crate::lexi_diff::{Model, Program};
use crate::quadrature::{Flip, NODES};
use crate::{Error, Var};

/// The points of the grid in a turn of the highest harmonic of an angle, and the most in all.
const POINTS: f64 = 16.0;
const MAX_POINTS: f64 = 262_144.0;
/// A search from one of them takes at most this many steps, and none that is shorter than this part of a cell.
const MAX_STEPS: u32 = 200;
const SHORTEST_STEP: f64 = 1e-9;

#[derive(Debug, Clone)]
pub(super) struct Islands {
    /// The switching functions, each on the natural sides of those within it, and then the square of each norm.
    functions: Batch<NODES>,
    /// The number of entries of each norm.
    entries: Vec<usize>,
    /// On the grid, for one function after another.
    values: Vec<f64>,
    /// The switches that hold others, each with its largest size there.
    nested: Vec<(usize, f64)>,
}

/// One angle of the grid.
#[derive(Clone, Copy)]
struct Axis {
    count: usize,
    stride: usize,
    spacing: f64,
}

impl Axis {
    fn place(self, point: usize) -> usize {
        point / self.stride % self.count
    }

    fn angle(self, point: usize) -> f64 {
        TURN[0] + self.spacing * self.place(point) as f64
    }

    /// The points before and after one that is at this `place`.
    fn neighbours(self, point: usize, place: usize) -> [usize; 2] {
        let wrap = (self.count - 1) * self.stride;
        [
            if place == 0 { point + wrap } else { point - self.stride },
            if place + 1 == self.count { point - wrap } else { point + self.stride },
        ]
    }
}

impl Islands {
    pub fn new(model: &Model, simd: Simd) -> Result<Self, Error> {
        let (locked, first_side) = (model.pieces().switching(), model.blocks().side(0));
        let is_used = locked.used_inputs();
        let functions = Program::try_trace_dyn(first_side, |point| {
            let mut inputs = point.to_vec();
            inputs.resize(locked.input_count(), 0.0.into());
            for side in (first_side..inputs.len()).filter(|&side| is_used[side]) {
                inputs[side] = locked.apply(&inputs)?[side - first_side].signum();
            }
            let mut functions = locked.apply(&inputs)?;
            for apex in model.apexes() {
                functions.push(
                    apex.entries
                        .apply(point)?
                        .into_iter()
                        .fold(0.0.into(), |sum: Var, x| sum + x * x),
                );
            }
            Ok::<_, Error>(functions)
        })?;
        let switches = model.switches().iter().enumerate();
        let nested =
            switches.filter(|(_, own)| own.is_nested).map(|(switch, _)| (switch, 0.0)).collect();
        let entries = model.apexes().iter().map(|apex| apex.entries.output_count()).collect();
        Ok(Self {
            functions: Batch::with_simd(&functions, simd),
            entries,
            values: Vec::new(),
            nested,
        })
    }

    /// Whether the integrand has neither switches nor apexes.
    pub fn is_smooth(&self) -> bool {
        self.functions.program().output_count() == 0
    }

    /// Values of the first angle after the `fixed` inputs that pass through each island, and those of the apexes.
    pub fn find(&mut self, fixed: &[f64], harmonics: &[f64]) -> [Vec<f64>; 2] {
        let wanted: f64 = harmonics.iter().map(|own| POINTS * own).product();
        let thinning = (MAX_POINTS / wanted).min(1.0).powf(1.0 / harmonics.len() as f64);
        let mut size = 1;
        let axes = Vec::from_iter(harmonics.iter().map(|own| {
            let count = (thinning * POINTS * own).ceil().max(4.0) as usize;
            size *= count;
            Axis { count, stride: size / count, spacing: TAU / count as f64 }
        }));
        fixed.iter().enumerate().for_each(|(input, &x)| self.functions.fill_input(input, x));
        let count = self.functions.program().output_count();
        self.values.resize(count * size, 0.0);
        for start in (0..size).step_by(NODES) {
            for (input, axis) in (fixed.len()..).zip(&axes) {
                *self.functions.input_mut(input) =
                    std::array::from_fn(|lane| axis.angle(start + lane));
            }
            self.functions.run();
            for (switch, values) in self.values.chunks_mut(size).enumerate() {
                values[start..]
                    .iter_mut()
                    .zip(self.functions.output(switch))
                    .for_each(|(to, from)| *to = *from);
            }
        }
        for (switch, largest_size) in &mut self.nested {
            *largest_size = largest(&self.values[*switch * size..][..size]);
        }
        let mut places = [Vec::new(), Vec::new()];
        for function in 0..count {
            let entries =
                (function + self.entries.len()).checked_sub(count).map(|apex| self.entries[apex]);
            // With fewer entries than angles, a norm vanishes along a curve.
            for point in (0..size).filter(|_| entries.is_none_or(|entries| entries >= axes.len())) {
                let sign = extremum(&self.values[function * size..][..size], &axes, point);
                if let Some(sign) = sign.filter(|&sign| sign > 0.0 || entries.is_none()) {
                    let found = self.descend(function, sign, fixed.len(), &axes, point);
                    places[usize::from(entries.is_some())].extend(found);
                }
            }
        }
        places
    }

    /// How near zero the nested functions are at these `flips` of an inner turn, as fractions of their sizes in the last
    /// search. An extremum that lies on a kink shows in that.
    pub fn clearances(&mut self, point: &[f64], flips: &[Flip], mut visit: impl FnMut(f64)) {
        for flips in flips.chunks(NODES).filter(|_| !self.nested.is_empty()) {
            point.iter().enumerate().for_each(|(input, &x)| self.functions.fill_input(input, x));
            self.functions
                .input_mut(point.len())
                .iter_mut()
                .zip(flips)
                .for_each(|(time, flip)| *time = flip.time);
            self.functions.run();
            for &(switch, size) in &self.nested {
                self.functions.output(switch)[..flips.len()]
                    .iter()
                    .for_each(|value| visit(value.abs() / size));
            }
        }
    }

    /// Lowers `sign` times a function from a point of the grid by a pattern search.
    /// Gives the first angle once it is negative, or where it touches zero.
    fn descend(
        &mut self,
        function: usize,
        sign: f64,
        first: usize,
        axes: &[Axis],
        point: usize,
    ) -> Option<f64> {
        let (mut centre, mut step) =
            (Vec::from_iter(axes.iter().map(|axis| axis.angle(point))), 0.5);
        for _ in 0..MAX_STEPS {
            // The lanes count in base 3, and the first is the centre.
            for (k, (axis, centre)) in axes.iter().zip(&centre).enumerate() {
                let offset = |lane: usize| [0.0, -1.0, 1.0][lane / 3_usize.pow(k as u32) % 3];
                *self.functions.input_mut(first + k) =
                    std::array::from_fn(|lane| centre + step * axis.spacing * offset(lane));
            }
            self.functions.run();
            let values = self.functions.output(function).map(|value| sign * value);
            let best = (0..NODES)
                .fold(0, |best, lane| if values[lane] < values[best] { lane } else { best });
            (first..)
                .zip(&mut centre)
                .for_each(|(input, own)| *own = self.functions.input_mut(input)[best]);
            let rise = values.into_iter().fold(values[best], f64::max) - values[best];
            if best == 0 && values[0] > 4.0 * rise {
                return None;
            } else if values[best] < 0.0 || step < SHORTEST_STEP {
                break;
            }
            step *= if best == 0 { 0.5 } else { 1.25 };
        }
        Some(centre[0])
    }
}

/// 1 at a least value and −1 at a greatest, if zero is no further from that than the neighbours are in all. Of
/// equal ones, the first counts.
fn extremum(values: &[f64], axes: &[Axis], point: usize) -> Option<f64> {
    let (value, mut rises, mut signs) = (values[point], 0.0, [true; 2]);
    for axis in axes {
        let place = axis.place(point);
        let [before, after] = axis.neighbours(point, place).map(|other| values[other] - value);
        signs =
            [signs[0] && before >= 0.0 && after >= 0.0, signs[1] && before <= 0.0 && after <= 0.0];
        if signs == [false; 2] || (before == 0.0 && place > 0) {
            return None;
        }
        rises += before + after;
    }
    (value.abs() < rises.abs()).then_some(rises.signum())
}
