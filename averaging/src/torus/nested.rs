//! The mean over one, two or three angles, one within the other.
//!
//! The innermost is the quadrature over a period. As a function of the next angle its mean is smooth between
//! [cuts](super::cuts). It behaves like |θ − θ*|^(3/2) where two kinks are born, and like |θ − θ*|^(1/2) where two
//! jumps are. Both are smooth in u if θ − θ* grows like u², so each arc is graded so toward its ends.

use std::f64::consts::TAU;

use super::Mean;
use super::islands::Islands;
use crate::lexi_diff::eval::{Encloser, Interval};
use crate::lexi_diff::{Blocks, Model, Program};
use crate::nonsmooth_ode::Monitor;
use crate::quadrature::{Engine, NODES, RULE, States, USELESS, dot};
use crate::{Accuracy, Error};

/// Each angle runs over this. It begins where no simple function has a kink.
pub(super) const TURN: [f64; 2] = [0.137, 0.137 + TAU];
/// A panel may have the error that is allowed to this fraction of the heaviest.
const NEGLIGIBLE: f64 = 1.0 / 64.0;
/// A shorter panel, as a fraction of a turn, is not halved.
const SHORTEST: f64 = 1e-13;
/// Only a singularity takes a panel below this fraction of its arc.
const SINGULAR: f64 = 1e-3;
/// An outer angle may take this many times fewer panels than the innermost, and this many more for each arc.
const OUTER_PANELS: usize = 64;
/// The cuts are sought anew up to this many times. After that, halving finds the rest.
const MAX_RESTARTS: usize = 32;
/// This near a cut, rounding may give a node either signature.
const BLURRED: f64 = 1e-8;

#[derive(Debug, Clone)]
pub(super) struct Nested {
    pub engine: Engine,
    /// The parameters, and then the outer angles.
    pub point: Vec<f64>,
    /// The index there of the outermost.
    pub first: usize,
    /// For each angle, the highest multiple of it in a wave.
    pub harmonics: Vec<f64>,
    pub islands: Islands,
    pub accuracy: Accuracy,
    pub evaluations: u64,
    /// For each outer angle.
    pulses: Vec<Option<Encloser>>,
}

/// A stretch of an outer angle, as a function of u from 0 to 1.
#[derive(Clone, Copy)]
struct Arc {
    start: f64,
    length: f64,
    is_graded: bool,
    signature: u64,
}

impl Arc {
    /// The angle, and its slope in turns.
    fn at(self, u: f64) -> [f64; 2] {
        let [part, slope] =
            if self.is_graded { [u * u * (3.0 - 2.0 * u), 6.0 * u * (1.0 - u)] } else { [u, 1.0] };
        [self.start + self.length * part, self.length / TAU * slope]
    }
}

impl Nested {
    /// The last `count` inputs of the program are the angles.
    pub fn new(program: &Program, count: usize, accuracy: Accuracy) -> Result<Self, Error> {
        let (last, first) = (program.input_count() - 1, program.input_count() - count);
        let model = Model::new(program.clone(), Blocks::new(last), &[])?;

        let (mut engine, point) =
            (Engine::new(&model, States::Constant, accuracy), model.typical_state());
        engine.calibrate(&point, TURN);
        let highest =
            |angle| Ok(program.holding(angle, 0.0, 0.0)?.1.into_iter().fold(1.0, f64::max));
        let harmonics = (first..=last).map(highest).collect::<Result<Vec<_>, Error>>()?;
        Ok(Self {
            islands: Islands::new(&model, accuracy.simd)?,
            pulses: (first..last)
                .map(|own| Encloser::for_pulses(program, |at| at == own))
                .collect(),
            engine,
            point,
            first,
            harmonics,
            accuracy,
            evaluations: 0,
        })
    }

    /// The mean of each output, and the number of evaluations.
    pub fn means(&mut self, parameters: &[f64], tolerance: f64) -> Result<(Vec<Mean>, u64), Error> {
        self.accuracy.tolerance = tolerance / self.harmonics.len() as f64;
        self.engine.sum.accuracy = self.accuracy;
        self.point[..self.first].copy_from_slice(parameters);
        self.evaluations = 0;
        let mut means = vec![Mean::default(); self.engine.sum.totals.len()];
        self.over(self.first, &mut means)?;
        Ok((means, self.evaluations))
    }

    /// Averages over the input `angle` and those after it.
    fn over(&mut self, angle: usize, means: &mut [Mean]) -> Result<(), Error> {
        if angle < self.point.len() {
            let mut further = Vec::new();
            while let Some(place) = self.over_outer(angle, &further, means)? {
                further.push(place);
            }
            return Ok(());
        }
        self.engine.integrate(&self.point, TURN, None)?;
        self.evaluations += self.engine.evaluations();
        for (mean, total) in means.iter_mut().zip(&self.engine.sum.totals) {
            let [value, mass, error, noise] =
                [total.integral, total.mass, total.error + total.end_error, total.noise()]
                    .map(|integral| integral * (1.0 / TAU));
            *mean = Mean { value, mass, error, noise };
        }
        Ok(())
    }

    /// Gives up at a node whose signature is not that of its arc, and returns that as a `further` place to sample. The
    /// error estimate would miss a cut that lies between the outermost node of a panel and its end.
    fn over_outer(
        &mut self,
        angle: usize,
        further: &[f64],
        means: &mut [Mean],
    ) -> Result<Option<f64>, Error> {
        let is_checked = angle + 1 == self.point.len()
            && further.len() < MAX_RESTARTS
            && !self.engine.model.switches().is_empty();
        let margin = self.resolution().max(BLURRED);
        let (count, monitor) = (means.len(), Monitor::current());
        let mut pending = self.first_panels(angle, further)?;
        let mut panels_left =
            self.accuracy.max_panels as usize / OUTER_PANELS + OUTER_PANELS * pending.len();
        let (mut inner, mut values) = (vec![Mean::default(); count], vec![[0.0; NODES]; count]);
        let (mut sums, mut heaviest) = (inner.clone(), vec![0.0_f64; count]);
        // The shortest panel, as a part of its arc, and where it is.
        let mut hardest = (f64::INFINITY, 0.0);
        means.fill(Mean::default());
        while let Some((arc, span @ [left, right])) = pending.pop() {
            monitor.check()?;
            let ([[low, _], [high, _]], half) = (span.map(|u| arc.at(u)), 0.5 * (right - left));
            panels_left = panels_left.checked_sub(1).ok_or(Error::NotConverged { time: low })?;
            if right - left < hardest.0 {
                hardest = (right - left, low);
            }
            let is_shortest = high - low < SHORTEST * TAU;
            let halves = [(arc, [left + half, right]), (arc, [left, left + half])];
            if !is_shortest && self.may_hide_pulse(angle, Interval { low, high }) {
                pending.extend(halves);
                continue;
            }
            sums.fill(Mean::default());
            for (node, u) in RULE.times(span).into_iter().enumerate() {
                let [place, slope] = arc.at(u);
                self.point[angle] = place;
                self.over(angle + 1, &mut inner)?;
                let is_inside =
                    (arc.start + margin..arc.start + arc.length - margin).contains(&place);
                if is_checked && is_inside && self.signature() != arc.signature {
                    return Ok(Some(place));
                }
                for ((sum, values), inner) in sums.iter_mut().zip(&mut values).zip(&inner) {
                    sum.add(half * slope * RULE.gauss.weights[node], inner);
                    values[node] = half * slope * inner.value;
                }
            }
            let mut is_accurate = true;
            for ((sum, values), heaviest) in sums.iter_mut().zip(&values).zip(&mut heaviest) {
                let moments = RULE.gauss.error_weights.iter().map(|own| dot(own, values).abs());
                let error: f64 = moments.sum();
                *heaviest = heaviest.max(sum.mass);
                let allowed = 0.5 * self.accuracy.tolerance * sum.mass.max(NEGLIGIBLE * *heaviest);
                is_accurate &= error <= allowed.max(4.0 * sum.noise);
                sum.error += error;
            }
            if is_accurate || is_shortest {
                means.iter_mut().zip(&sums).for_each(|(mean, sum)| mean.add(1.0, sum));
            } else {
                pending.extend(halves);
            }
        }
        let worst = USELESS.max(self.accuracy.tolerance * self.harmonics.len() as f64);
        // Rounding excuses an integrand that is nothing else, but not a pole.
        let excuse =
            if hardest.0 * self.harmonics[angle - self.first] > SINGULAR { 8.0 } else { 0.0 };
        let is_useful = |mean: &Mean| mean.error <= (worst * mean.mass).max(excuse * mean.noise);
        means.iter().all(is_useful).then_some(None).ok_or(Error::NotConverged { time: hardest.1 })
    }

    /// Each arc between two cuts, in parts of up to a third of a turn of the highest harmonic.
    fn first_panels(
        &mut self,
        angle: usize,
        further: &[f64],
    ) -> Result<Vec<(Arc, [f64; 2])>, Error> {
        let (mut ends, any) = self.cuts(angle, further)?;
        let is_graded = !ends.is_empty();
        ends.extend((!is_graded).then_some((TURN[0], any)));
        ends.push((ends[0].0 + TAU, any));
        let parts_per_turn = if is_graded { 3.0 } else { 1.0 } * self.harmonics[angle - self.first];
        let panels = ends.array_windows().flat_map(|&[(start, signature), (end, _)]| {
            let arc = Arc { start, length: end - start, is_graded, signature };
            let parts = (parts_per_turn * arc.length / TAU - 1e-9).ceil().max(1.0);
            (0..parts as u32).map(move |k| (arc, [k, k + 1].map(|k| f64::from(k) / parts)))
        });
        Ok(panels.collect())
    }

    /// Whether there may be a narrow ridge across this `range` of an angle, at some values of those after it.
    fn may_hide_pulse(&mut self, angle: usize, range: Interval) -> bool {
        let Some(encloser) = &mut self.pulses[angle - self.first] else { return false };
        let within = Model::scattered_phases().skip(1).map(|phase| Interval::point(TAU * phase));
        let outside = self.point[..angle].iter().map(|&x| Interval::point(x));
        encloser.run_on(outside.chain([range]).chain(within.take(self.point.len() - angle)));
        encloser.may_hide_pulse()
    }
}
