//! The period map as a series in ε.
//!
//! On a piece from a to b, both series in ε, put t = a + (b − a) u with u in [0, 1]. Then
//! dx/du = ε (b − a) f(x, t, ε) on one locked branch, and for k = 1, 2, … in turn:
//!
//! 1. xₖ(u) is xₖ(0) plus the running integral of the term of order k − 1 of (b − a) f;
//! 2. bₖ is −hₖ/∂ₜh, where hₖ is the term of order k of h(x(1), b, ε) with bₖ = 0.
//!
//! Kinks and jumps need no rule of their own. Since the whole piece is stretched, a root such as
//! max(h, 0)^(3/2) stays at its end, and keeps its series.
//!
//! The derivative of the map along a direction is a second *layer* of every state and time, which
//! the same two steps carry by the tangents of (b − a) f and of h. Its times move at order 0 already.

use super::itinerary::{Itinerary, Piece};
use crate::lexi_diff::eval::Series;
use crate::lexi_diff::{Model, Program, Switch, fsign};
use crate::nonsmooth_ode::Monitor;
use crate::quadrature::{NODES, PartialSums, RULE, Sums};
use crate::{Accuracy, Error, MAX_ORDER, Var};

/// The panels of a piece are all in memory at once, and may hold this many coefficients (1 GiB).
const MAX_COEFFICIENTS: usize = 1 << 27;

/// The coefficients of a time from order 0, in each layer.
type Time = [[f64; MAX_ORDER]; 2];

/// A state as a series in ε, followed by any tangent.
#[derive(Debug, Clone)]
pub(super) struct Motion {
    dimension: usize,
    /// Order by order, each component as the integral that it has come from.
    terms: Vec<Sums>,
}

impl Motion {
    pub fn at_rest(state: &[f64], order: usize) -> Self {
        let mut terms: Vec<Sums> =
            state.iter().map(|&integral| Sums { integral, ..Sums::default() }).collect();
        terms.resize((order + 1) * state.len(), Sums::default());
        Self { dimension: state.len(), terms }
    }

    pub fn dimension(&self) -> usize {
        self.dimension
    }

    fn order(&self) -> usize {
        self.terms.len() / self.dimension - 1
    }

    pub fn term(&self, order: usize) -> &[Sums] {
        &self.terms[order * self.dimension..][..self.dimension]
    }

    /// The size that the rounding of one component of a term is relative to. If the parts of the
    /// term cancel before they are integrated, the two terms below tell how large they were.
    pub fn mass(&self, order: usize, component: usize) -> f64 {
        let size = |order: usize| {
            let Sums { integral, mass, .. } = self.term(order)[component];
            mass.max(integral.abs())
        };
        match order {
            0 | 1 => size(order),
            _ => size(order).max(size(order - 1) * (size(order - 1) / size(order - 2)).min(1.0)),
        }
    }

    /// The largest error of a component of one term, as a fraction of its [`scales`](Self::scales).
    pub fn relative_error(&self, order: usize) -> f64 {
        self.term(order)
            .iter()
            .zip(self.scales(order))
            .map(|(sums, scale)| sums.error / scale)
            .fold(0.0, f64::max)
    }

    /// What the error of each component is held against: its mass, unless it is so much smaller than
    /// another that it may be the rounding of that.
    fn scales(&self, order: usize) -> impl Iterator<Item = f64> + Clone {
        let masses = (0..self.dimension).map(move |component| self.mass(order, component));
        let floor = masses.clone().map(|mass| 1e-3 * mass).fold(f64::MIN_POSITIVE, f64::max);
        masses.map(move |mass| mass.max(floor))
    }
}

#[derive(Debug, Clone)]
pub(super) struct PeriodMap {
    pub order: usize,
    pub evaluations: u64,
    /// The relative error at which refinement stops.
    pub tolerance: f64,
    /// The direction of the second layer, in the inputs up to the time, where that is the period.
    pub direction: Vec<f64>,
    pub period: f64,
    accuracy: Accuracy,
    switches: Vec<Switch>,
    /// The first input of each layer.
    layers: Vec<usize>,
    eps_index: usize,
    time_index: usize,
    /// One for each panel of a piece. From the inputs of the locked f, followed by b − a, to (b − a) f.
    rates: Vec<Series<NODES>>,
    max_panels: usize,
    switching: Series<1>,
    /// For each panel, the sums of each component at the current order.
    sums: Vec<Sums>,
}

impl PeriodMap {
    pub fn new(
        model: &Model,
        order: usize,
        accuracy: Accuracy,
        has_tangent: bool,
    ) -> Result<Self, Error> {
        let (locked, blocks) = (model.pieces().outputs(), model.blocks());
        let (eps_index, time_index, length_index) =
            (blocks.states().end, blocks.time(), locked.input_count());
        let layers = [0, length_index + 1][..1 + usize::from(has_tangent)].to_vec();
        let layered = |program: &Program, is_stretched: bool| {
            let one = Program::try_trace_dyn(length_index + 1, |inputs| {
                let factor = if is_stretched { inputs[length_index] } else { 1.0.into() };
                Ok::<_, Error>(
                    program
                        .apply(&inputs[..length_index])?
                        .into_iter()
                        .map(|own| factor * own)
                        .collect(),
                )
            })?;
            if !has_tangent {
                return Ok(one);
            }
            Program::try_trace_dyn(2 * one.input_count(), |inputs| {
                let (inputs, direction) = inputs.split_at(one.input_count());
                let moves = |i: usize| i != eps_index && (i <= time_index || i == length_index);
                let direction =
                    (0..inputs.len()).map(|i| if moves(i) { direction[i] } else { Var::from(0.0) });
                Ok::<_, Error>(
                    <[_; 2]>::from(one.apply_tangent(inputs, &Vec::from_iter(direction))?).concat(),
                )
            })
        };
        let stretched = layered(locked, true)?;
        let ends_move = model.switches().iter().any(|switch| switch.can_shift());
        let varies = |input: usize| {
            let input = input % (length_index + 1);
            input <= eps_index || (ends_move && (input == time_index || input == length_index))
        };
        let rates = Series::with_simd(&stretched, order - 1, varies, accuracy.simd);
        // Slopes add about as many operations again.
        let coefficients =
            (stretched.input_count() + 2 * stretched.operation_count()) * order * NODES;
        Ok(Self {
            order,
            evaluations: 0,
            tolerance: accuracy.tolerance,
            direction: Vec::new(),
            period: 0.0,
            accuracy,
            switches: model.switches().to_vec(),
            layers,
            eps_index,
            time_index,
            rates: vec![rates],
            max_panels: MAX_COEFFICIENTS / coefficients,
            switching: Series::with_simd(
                &layered(model.pieces().switching(), false)?,
                order - 1,
                varies,
                accuracy.simd,
            ),
            sums: Vec::new(),
        })
    }

    /// The motion one period later if `direction` is 1, or earlier if it is −1. The panels of the
    /// itinerary are refined on the way.
    pub fn advance(
        &mut self,
        itinerary: &mut Itinerary,
        from: &Motion,
        direction: i32,
    ) -> Result<Motion, Error> {
        let (mut motion, mut entry, is_forward) = (from.clone(), Time::default(), direction > 0);
        let (count, monitor) = (itinerary.pieces.len(), Monitor::current());
        entry[1][0] = self.shift_of(if is_forward { 0.0 } else { self.period });
        for index in (0..count).map(|k| if is_forward { k } else { count - 1 - k }) {
            let piece = &mut itinerary.pieces[index];
            entry[0][0] = piece.ends[usize::from(!is_forward)].time;
            (motion, entry) = loop {
                monitor.check()?;
                if let Some(passed) = self.pass(piece, is_forward, motion.clone(), &entry)? {
                    break passed;
                }
            };
        }
        Ok(motion)
    }

    /// The tangent of a time that keeps its share of the period.
    fn shift_of(&self, time: f64) -> f64 {
        self.direction.last().map_or(0.0, |rate| rate * (time / self.period))
    }

    /// The motion and the time at the far end of a piece, or `None` if its panels had to be refined.
    fn pass(
        &mut self,
        piece: &mut Piece,
        is_forward: bool,
        mut motion: Motion,
        entry: &Time,
    ) -> Result<Option<(Motion, Time)>, Error> {
        let (n, order, count) = (motion.dimension, motion.order(), piece.panels.len());
        let far = piece.ends[usize::from(is_forward)];
        if count > self.max_panels {
            let requirement = "low enough for the series of this model to fit in memory";
            return Err(Error::Argument { what: "the order", requirement });
        }
        while self.rates.len() < count {
            self.rates.push(self.rates[0].clone());
        }
        self.sums.resize(count * n, Sums::default());
        let mut exit = Time::default();
        exit[0][0] = far.time;
        exit[1][0] = if far.switch.is_none() { self.shift_of(far.time) } else { 0.0 };
        let moving = far
            .switch
            .filter(|&(switch, _)| self.layers.len() > 1 || self.switches[switch].can_shift());
        for k in 0..=order {
            if k > 0 {
                self.integrate(piece, is_forward, &mut motion, k);
                if !motion.term(k).iter().all(|sums| sums.mass.is_finite()) {
                    return Err(Error::NoSeries { highest_order: k - 1, time: entry[0][0] });
                }
                if self.refine(piece, &motion, k) {
                    return Ok(None);
                }
            }
            // The last order of the motion needs the rates only to the order before.
            if k < order {
                if let Some(switch) = moving {
                    self.solve_for_exit(piece, switch, &motion, &mut exit, k);
                }
                self.evaluate(
                    piece,
                    &motion,
                    if is_forward { [entry, &exit] } else { [&exit, entry] },
                    k,
                );
            }
        }
        // Two formulas for one time differ by rounding.
        let lengths = exit[0]
            .iter()
            .zip(&entry[0])
            .filter(|(b, a)| (*b - *a).abs() > f64::EPSILON.sqrt() * (a.abs() + b.abs()));
        piece.orientation = fsign(lengths.map(|(b, a)| if is_forward { b - a } else { a - b }));
        Ok(Some((motion, exit)))
    }

    /// Each input of order 0 that is the same all along a piece, with its index.
    fn constants<'a>(&'a self, piece: &'a Piece, motion: &'a Motion) -> Vec<(usize, f64)> {
        let states = motion.term(0).chunks(self.eps_index);
        let layers = self.layers.iter().zip(states).zip([&piece.inputs, &self.direction]);
        let of_layer = |((&first, states), others): ((_, &'a [Sums]), &'a Vec<f64>)| {
            let states = states.iter().map(|sums| sums.integral);
            (first..).zip(states.chain(others[self.eps_index..].iter().copied()))
        };
        layers.flat_map(of_layer).collect()
    }

    /// Completes the inputs of order `k` on each panel, given that of the piece's `ends`, and runs.
    fn evaluate(&mut self, piece: &Piece, motion: &Motion, ends: [&Time; 2], k: usize) {
        let constants = if k == 0 { self.constants(piece, motion) } else { Vec::new() };
        for (rates, part) in self.rates.iter_mut().zip(&piece.panels) {
            constants.iter().for_each(|&(input, value)| rates.input_mut(input)[0] = [value; NODES]);
            self.evaluations += if k == 0 { NODES as u64 } else { 0 };
            rates.input_mut(self.eps_index)[k] = [f64::from(k == 1); NODES];
            for (layer, first) in self.layers.iter().enumerate() {
                let [a, b] = ends.map(|end| end[layer][k]);
                rates.input_mut(first + self.time_index)[k] =
                    RULE.times(part.span.map(|u| a + (b - a) * u));
                rates.input_mut(first + piece.inputs.len())[k] = [b - a; NODES];
            }
            rates.run(k);
        }
    }

    /// The input that one component of a [`Motion`] is.
    #[inline(always)]
    fn input_of(&self, component: usize) -> usize {
        component.checked_sub(self.eps_index).map_or(component, |own| self.layers[1] + own)
    }

    /// Carries the term of order `k` across the panels, and leaves its values at their nodes.
    fn integrate(&mut self, piece: &Piece, is_forward: bool, motion: &mut Motion, k: usize) {
        let (n, count, is_last) = (motion.dimension, piece.panels.len(), k == motion.order());
        let (rule, mut parts) = (&*RULE, PartialSums::default());
        let term = &mut motion.terms[k * n..][..n];
        let simd = self.accuracy.simd;
        simd.run(
            #[inline(always)]
            || {
                for index in (0..count).map(|j| if is_forward { j } else { count - 1 - j }) {
                    let span = piece.panels[index].span;
                    let half = 0.5 * (span[1] - span[0]);
                    for (i, total) in term.iter_mut().enumerate() {
                        let (input, rates) = (self.input_of(i), &mut self.rates[index]);
                        let values = &rates.output(i)[k - 1];
                        rule.gauss.partial_sums(values, &mut parts);
                        let (sums, near) = (parts.finish(half), total.integral);
                        total.integral += if is_forward { sums.integral } else { -sums.integral };
                        total.mass += sums.mass;
                        total.error += sums.error;
                        self.sums[index * n + i] = sums;
                        if !is_last {
                            let ends = if is_forward {
                                [near, total.integral]
                            } else {
                                [total.integral, near]
                            };
                            rates.input_mut(input)[k] = rule.running(values, half, ends);
                        }
                    }
                }
            },
        );
    }

    /// Halves each panel that has more than its share of the tolerance, and says whether any did.
    fn refine(&self, piece: &mut Piece, motion: &Motion, k: usize) -> bool {
        let (n, count, scales) = (motion.dimension, piece.panels.len() as f64, motion.scales(k));
        piece.refine(|index| {
            let mut components = self.sums[index * n..][..n].iter().zip(scales.clone());
            components
                .any(|(own, scale)| own.error > 0.5 * self.tolerance * own.mass.max(scale / count))
        })
    }

    /// Sets the term of order `k` of the time at which a switch ends the piece.
    fn solve_for_exit(
        &mut self,
        piece: &Piece,
        (switch, rate): (usize, f64),
        motion: &Motion,
        exit: &mut Time,
        k: usize,
    ) {
        let constants = if k == 0 { self.constants(piece, motion) } else { Vec::new() };
        constants
            .into_iter()
            .for_each(|(input, value)| self.switching.input_mut(input)[0] = [value]);
        for (i, sums) in motion.term(k).iter().enumerate() {
            let input = self.input_of(i);
            self.switching.input_mut(input)[k] = [sums.integral];
        }
        let functions = &mut self.switching;
        functions.input_mut(self.eps_index)[k] = [f64::from(k == 1)];
        for (first, time) in self.layers.iter().zip(&*exit) {
            functions.input_mut(first + self.time_index)[k] = [time[k]];
        }
        functions.run(k);
        // A kink whose function is zero at all times has no slope, and its place is of no account.
        let is_idle = self.layers.len() > 1 && rate == 0.0 && !self.switches[switch].may_jump;
        for (layer, first) in
            self.layers.iter().enumerate().skip(usize::from(k == 0)).filter(|_| !is_idle)
        {
            let height = functions.output(layer * self.switches.len() + switch)[k][0];
            exit[layer][k] =
                if height == 0.0 && self.layers.len() > 1 { 0.0 } else { -height / rate };
            functions.input_mut(first + self.time_index)[k] = [exit[layer][k]];
            functions.run(k);
        }
    }
}
