//! Whether the zeros of a moving switch stand still.
//!
//! In max(x, min(y, sin t)) the outer switch is x − y for as long as the inner one picks y, and
//! tanh(x sin t) vanishes at x = 0 whatever the time. A function of the form b(x) u(t) is proved to
//! have the surface b = 0. Intervals prove that x − sin t and x cos t + y sin t have none.
//! Otherwise zeros are sought from scattered states, and tried at other times.

use nalgebra::{DMatrix, dvector};

use super::{Evidence, Model};
use crate::elemental::{Binary, Unary};
use crate::eval::{Encloser, Evaluator, Interval};
use crate::program::Op;
use crate::table::Column;
use crate::trace::Recording;
use crate::{Error, Newton, Program, Var, norm};

/// Zeros are found to this fraction of the size of the state, and may move by ten times that.
const FOUND: f64 = 1e-14;
/// The slopes in this many states are enough to find a pair that proves a motion.
pub(super) const MAX_AXES: usize = 8;

/// The function of a moving switch, with the moving switches within it locked.
pub(super) struct Piece<'a> {
    pub model: &'a Model,
    /// Takes the inputs of the model's locked programs.
    pub program: Program,
    pub period: f64,
}

pub(super) struct Zeros {
    /// A function, free of time, that vanishes where the piece does at all times.
    pub surface: Option<Program>,
    pub evidence: Evidence,
    /// It holds for all values of the parameters.
    pub is_general: bool,
}

impl Piece<'_> {
    pub fn stationary_zeros(&self) -> Zeros {
        let blocks = self.model.blocks();
        let on_state = |program: &Program| program.depends_on(|i| blocks.states().contains(&i));
        let core = self.core();
        let factors = core.separate(|input| input == blocks.time()).map(|sum| sum.coefficients);
        let surface = factors.filter(|factors| on_state(factors) == [true]);
        let is_proved = surface.is_some() || on_state(&core) == [false];
        let present = self.model.parameters().iter().map(|&value| Interval::point(value));
        let is_general = core.depends_on(|i| blocks.parameters().contains(&i)) == [false];
        if is_proved || self.always_moves(&core, present.clone().map(|_| Interval::ANY))[0] {
            Zeros { surface, evidence: Evidence::Proved, is_general: true }
        } else if !is_general && self.always_moves(&core, present)[0] {
            Zeros { surface, evidence: Evidence::Proved, is_general }
        } else {
            Zeros { surface: self.search(&core), evidence: Evidence::Sampled, is_general }
        }
    }

    /// For each output, whether intervals prove that no zeros stand still, whatever the parameters and the
    /// sides are.
    pub fn never_stands_still(&self) -> Vec<bool> {
        self.always_moves(&self.core(), self.model.parameters().iter().map(|_| Interval::ANY))
    }

    fn core(&self) -> Program {
        let recording = Recording::start();
        let values = self.program.evaluate(&recording.inputs(self.program.input_count()));
        recording.finish_rewrite(&Vec::from_iter(values.into_iter().map(same_zeros)))
    }

    /// Whether the piece is seen to take both signs within a period.
    pub fn changes_sign_in_time(&self) -> bool {
        let mut evaluator = Evaluator::new(&self.program);
        self.starts().any(|mut point| {
            let values = self.times().take(32).map(|time| {
                point[self.model.blocks().time()] = time;
                evaluator.run_on(&point);
                evaluator.output(0)
            });
            let (low, high) = values.fold((0.0, 0.0), |(low, high), h| (h.min(low), h.max(high)));
            low < 0.0 && 0.0 < high
        })
    }

    /// For each output, whether intervals show, over all states and these `parameters`, that no surface of zeros
    /// stands still. On one, the slope in time would vanish, and the gradients at two times would be parallel.
    fn always_moves(
        &self,
        function: &Program,
        parameters: impl Iterator<Item = Interval>,
    ) -> Vec<bool> {
        let (recording, time) = (Recording::start(), self.model.blocks().time());
        let inputs = recording.inputs(function.input_count());
        // Slopes along the axes compare alike in any units.
        let is_used = function.used_inputs();
        let states = self.model.blocks().states().filter(|&state| is_used[state]).take(MAX_AXES);
        let axes: Vec<usize> = [time].into_iter().chain(states).collect();
        let slopes_at = |at: f64| {
            let values =
                function.replay(&[&inputs[..time], &[at.into()], &inputs[time + 1..]].concat());
            let slope = |&axis: &usize| {
                let direction: Vec<Var> =
                    (0..inputs.len()).map(|i| f64::from(i == axis).into()).collect();
                function.tangents(&values, &direction)
            };
            axes.iter().map(slope).collect()
        };
        let slopes: Vec<Vec<Vec<Var>>> = self.times().take(4).map(slopes_at).collect();
        // On such a surface the two sides of each pair would be equal.
        let pairs_of = |k: usize| {
            let minors = slopes.array_windows().flat_map(move |[now, later]| {
                (2..now.len())
                    .map(move |i| [now[i - 1][k] * later[i][k], now[i][k] * later[i - 1][k]])
            });
            slopes.iter().map(move |all| [all[0][k], 0.0.into()]).chain(minors)
        };
        let pairs = Vec::from_iter((0..function.output_count()).flat_map(pairs_of));
        let mut bounds = Encloser::new(&recording.finish_rewrite(pairs.as_flattened()));
        let sides = std::iter::repeat(Interval::around(0.0, 1.0));
        let states = vec![Interval::ANY; self.model.blocks().parameters().start].into_iter();
        bounds.run_on(states.chain(parameters).chain([Interval::ANY]).chain(sides));
        // Folding constants has rounded them outside the intervals.
        let is_below =
            |a: Interval, b: Interval| b.low - a.high > f64::EPSILON.sqrt() * b.low.abs();
        let differ = Vec::from_iter((0..pairs.len()).map(|k| {
            let (left, right) = (bounds.output(2 * k), bounds.output(2 * k + 1));
            is_below(left, right) || is_below(right, left)
        }));
        differ
            .chunks(pairs.len() / function.output_count())
            .map(|own| own.contains(&true))
            .collect()
    }

    fn search(&self, function: &Program) -> Option<Program> {
        let (states, time) = (self.model.blocks().states(), self.model.blocks().time());
        let mut evaluator = Evaluator::new(function);
        let (mut still_zero, mut has_moving_zero) = (None, false);
        let mut is_normal = vec![false; states.end];
        for mut point in self.starts() {
            let zero = Newton::new().tolerance(FOUND).project(&point[states.clone()], |state| {
                evaluator.run_on(&[state, &point[states.end..]].concat());
                let value = dvector![evaluator.output(0)];
                let slopes = &evaluator.gradient(0)[states.clone()];
                Ok::<_, Error>((value, DMatrix::from_row_slice(1, slopes.len(), slopes)))
            });
            let Some(zero) = zero else { continue };
            point[states.clone()].copy_from_slice(zero.as_slice());
            let stands_still = self.times().skip(1).take(3).all(|later| {
                evaluator.run_on(&[&point[..time], &[later]].concat());
                let value = evaluator.output(0).abs();
                let slope = norm(evaluator.gradient(0)[states.clone()].iter().copied());
                value / slope <= 10.0 * FOUND * zero.amax().max(1.0)
            });
            has_moving_zero |= !stands_still;
            if stands_still {
                let normal = &evaluator.gradient(0)[states.clone()];
                let least = f64::EPSILON.sqrt() * norm(normal.iter().copied());
                is_normal.iter_mut().zip(normal).for_each(|(is, slope)| *is |= slope.abs() > least);
                still_zero.get_or_insert(point);
            }
        }
        // With only the time frozen, a sin(t + φ) would also vanish at some φ, where nothing happens.
        // So the states that run along the surface are frozen too.
        let is_frozen =
            |i: usize| i == time || (has_moving_zero && is_normal.get(i) == Some(&false));
        still_zero.map(|zero| function.with_fixed(|i| is_frozen(i).then_some(zero[i])))
    }

    fn times(&self) -> impl Iterator<Item = f64> {
        Model::scattered_phases().map(|phase| phase * self.period)
    }

    /// Inputs at the first of the times, with states of several sizes, on both sides of the rest.
    fn starts(&self) -> impl Iterator<Item = Vec<f64>> {
        let (typical, time) = (self.model.typical_state(), self.times().next().unwrap_or_default());
        let scales = [1.0, 0.01, 10.0, 1e-4].into_iter().flat_map(|size| [size, -size]);
        scales.flat_map(|scale| [(scale, 1.0), (scale, -1.0)]).map(move |(scale, side)| {
            let state: Vec<f64> = typical.iter().map(|x| scale * x).collect();
            let mut point = self.model.point(&state, 0.0, time);
            point.resize(self.program.input_count(), side);
            point
        })
    }
}

/// Strips the outer operations that neither make nor remove a zero.
pub(super) fn same_zeros(mut function: Var) -> Var {
    use Unary::{Asin, Atan, ExpM1, Ln1p, Neg, Sinh, Tanh};
    loop {
        function = match function.definition() {
            Some(Op::Unary(Neg | Sinh | Tanh | Asin | Atan | ExpM1 | Ln1p, inner)) => inner,
            Some(
                Op::Binary(Binary::Mul, factor, inner) | Op::Binary(Binary::Div, inner, factor),
            ) if factor.as_constant().is_some() => inner,
            Some(Op::Binary(Binary::Mul, sign, inner))
                if let Some(Op::Lookup(lookup, _)) = sign.definition()
                    && lookup.column == Column::Orientation =>
            {
                inner
            }
            _ => return function,
        }
    }
}
