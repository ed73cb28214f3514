//! The terms g₁, g₂, … of the average, to any order.
//!
//! w vanishes at t = 0, so the averaging is stroboscopic: the flow of ż = Σ εᵏ/k! · gₖ(z) over the
//! time T is the period map Φ of the system, as a series in ε. The εᵏ term of Φⁿ(y) is a polynomial
//! of degree k in n, and T gₖ/k! is its slope at n = 0. So a few periods of a series in the one
//! variable ε give every term, and no Jacobian or tensor is formed.
//!
//! The polynomial is sampled at n = 1, −1, 2, −2, …. With periods run backward its slope loses a
//! thousand times less to rounding at order 8 than with n = 1, …, 8.
//!
//! It is assumed that each moving switch crosses zero with ∂ₜh ≠ 0. The fixed switches keep their
//! sides, so on a fixed kink these are the terms of one branch.

mod itinerary;
mod map;

use std::cmp::Ordering;

use itinerary::Itinerary;
use map::{Motion, PeriodMap};

use crate::lexi_diff::Model;
use crate::nonsmooth_ode::{Cancelled, Monitor};
use crate::quadrature::{Crossings, Engine, Fault, Panel, TieBreak, USELESS};
use crate::{Error, Estimate};

/// To see how the crossings respond to the rounding of the state, it is moved by this many
/// roundings. The search for roots takes a much smaller change for noise.
const ROUNDINGS: f64 = 256.0;

/// The working memory of the terms up to one order.
#[derive(Debug, Clone)]
pub(crate) struct Expansion {
    map: PeriodMap,
    crossings: Crossings,
}

/// One gₖ.
#[derive(Debug, Clone)]
pub(crate) struct Term {
    order: usize,
    value: Vec<f64>,
    /// For each component, the size of all that was added up to get it.
    mass: Vec<f64>,
    /// The error of each component, as a fraction of its mass.
    relative_error: f64,
    tolerance: f64,
    evaluations: u64,
}

impl Expansion {
    pub fn new(first: &Engine, order: usize, has_tangent: bool) -> Result<Self, Error> {
        let map = PeriodMap::new(&first.model, order, first.sum.accuracy, has_tangent)?;
        Ok(Self { map, crossings: Crossings::new(&first.model) })
    }

    pub fn order(&self) -> usize {
        self.map.order
    }

    /// The terms at the state of the `first` pass, which took these `panels`. With a tangent, they are
    /// their derivatives along a `direction` in the inputs, where the period stands for the time.
    pub fn terms(
        &mut self,
        first: &Engine,
        panels: &[Panel],
        ties: TieBreak,
        order: usize,
        direction: Option<&[f64]>,
    ) -> Result<Vec<Term>, Error> {
        self.map.period = panels.last().map_or(0.0, |last| last.span[1]);
        self.crossings.find(&first.splitter, self.map.period, ties);
        let (state, direction) =
            (&first.splitter.start[first.model.blocks().states()], direction.unwrap_or_default());
        // The rounding of a tangent that changes the period is then that of the motion.
        let stretch = direction.last().map_or(0.0, |rate| rate / self.map.period);
        let scale = if stretch == 0.0 { 1.0 } else { stretch };
        self.map.direction = direction.iter().map(|rate| rate / scale).collect();
        let tangent = self.map.direction.get(..state.len()).unwrap_or_default();
        let at_rest = Motion::at_rest(&[state, tangent].concat(), order);
        self.map.evaluations = first.evaluations();
        self.map.tolerance = first.sum.inherited_tolerance();

        let stage = Monitor::current().stage("series");
        // Where the directions leave crossings tied, the first period shows which comes first. Each
        // exchange removes one inversion of their order.
        let mut exchanges = self.crossings.list.len().pow(2);
        let (mut itinerary, once) = loop {
            let mut itinerary = Itinerary::new(&first.model, &self.crossings, panels, ties);
            let once = self.map.advance(&mut itinerary, &at_rest, 1)?;
            match itinerary.first_inverted().filter(|_| exchanges > 0) {
                Some(0) => self.crossings.move_first_to_end(self.map.period),
                Some(later) => self.crossings.list.swap(later - 1, later),
                None => break (itinerary, once),
            }
            exchanges -= 1;
        };
        let mut motions = vec![once];
        while motions.len() < order {
            stage.reach(motions.len() as f64 / order as f64)?;
            let from = motions.len().checked_sub(2).map_or(&at_rest, |same_way| &motions[same_way]);
            motions.push(self.map.advance(
                &mut itinerary,
                from,
                period_count(motions.len()).signum(),
            )?);
        }

        let mut relative_error = f64::EPSILON;
        let term = |k: usize| {
            let motions = &motions[..k];
            // The errors of the lower terms are carried into this one.
            relative_error +=
                motions.iter().map(|motion| motion.relative_error(k)).fold(0.0, f64::max)
                    + f64::EPSILON;
            if relative_error > USELESS.max(k as f64 * self.map.tolerance) {
                return Err(Error::NoSeries {
                    highest_order: k - 1,
                    time: itinerary.hardest_time(),
                });
            }
            let n = at_rest.dimension();
            let (mut value, mut mass) = (vec![0.0; n], vec![0.0; n]);
            let factor = (1..=k).product::<usize>() as f64 / self.map.period;
            for (index, motion) in motions.iter().enumerate() {
                let weight = factor * slope_weight(index, k);
                for (i, coefficient) in motion.term(k).iter().enumerate() {
                    value[i] += weight * coefficient.integral;
                    mass[i] += weight.abs() * motion.mass(k, i);
                }
            }
            if n > state.len() {
                // gₖ is the slope of the map over T.
                let (rates, masses) = (value.split_off(state.len()), mass.split_off(state.len()));
                value.iter_mut().zip(rates).for_each(|(g, rate)| *g = scale * rate - stretch * *g);
                mass.iter_mut()
                    .zip(masses)
                    .for_each(|(g, own)| *g = scale.abs() * own + stretch.abs() * *g);
            }
            let (tolerance, evaluations) = (first.sum.accuracy.tolerance, self.map.evaluations);
            Ok(Term {
                order: k,
                value,
                mass,
                relative_error,
                tolerance: k as f64 * tolerance,
                evaluations,
            })
        };
        (1..=order).map(term).collect()
    }

    /// After [`terms`](Self::terms), the relative change in the rate ∂ₜh of a crossing that the
    /// rounding of the state can cause. Fails if that is as good as a tangency, or if a pair of
    /// crossings is about to be born.
    pub fn conditioning(&mut self, first: &mut Engine, ties: TieBreak) -> Result<f64, Error> {
        let Engine { model, splitter, sum, .. } = first;
        let (point, own) = (splitter.start.clone(), rates(model, &self.crossings));
        let sizes =
            sum.totals.iter().zip(&point).map(|(total, x)| total.mass + x.abs()).chain([1.0]);
        let steps: Vec<f64> = sizes
            .zip(Model::scattered_phases())
            .map(|(size, phase)| (0.5 + phase) * size * ROUNDINGS * f64::EPSILON)
            .collect();
        let mut worst = 0.0_f64;
        for sign in [1.0, -1.0] {
            splitter
                .start
                .iter_mut()
                .zip(&point)
                .zip(&steps)
                .for_each(|((x, from), step)| *x = from + sign * step);
            let split = splitter.split([0.0, self.map.period], None, Some(ties));
            split.map_err(|fault| match fault {
                Fault::NonFinite(time) | Fault::NotConverged(time) => {
                    Error::NoSeries { highest_order: 1, time }
                }
                Fault::TooManyKinks(time) => Error::TooManyKinks { time },
                Fault::Cancelled => Cancelled.into(),
            })?;
            self.crossings.find(splitter, self.map.period, ties);
            let moved = rates(model, &self.crossings);
            for (crossing, others) in
                own.iter().map(|a| (a, &moved)).chain(moved.iter().map(|b| (b, &own)))
            {
                let &(switch, time, rate) = crossing;
                // Those of its switch with the nearest rates, on either side.
                let place = others.partition_point(|other| by_rate(other, crossing).is_lt());
                let nearest = others[place.saturating_sub(1)..].iter().take(2);
                let twins = nearest.filter(|other| other.0 == switch);
                let change =
                    twins.map(|other| (other.2 / rate - 1.0).abs()).fold(f64::INFINITY, f64::min);
                worst = worst.max(change / ROUNDINGS);
                if worst > USELESS {
                    // At a distance δ from a tangency gₖ grows like δ^(5/2 − k), or faster at a jump.
                    let highest_order = if model.switches()[switch].may_jump { 1 } else { 2 };
                    return Err(Error::NoSeries { highest_order, time });
                }
            }
        }
        Ok(worst)
    }
}

/// The switch, the time and the rate of a crossing.
type Rate = (usize, f64, f64);

fn by_rate(a: &Rate, b: &Rate) -> Ordering {
    a.0.cmp(&b.0).then(a.2.total_cmp(&b.2))
}

/// Those of each crossing that the state or ε can move, sorted [`by_rate`].
fn rates(model: &Model, crossings: &Crossings) -> Vec<Rate> {
    let shifting = crossings.list.iter().filter(|own| model.switches()[own.switch()].can_shift());
    let mut rates = Vec::from_iter(shifting.map(|own| (own.switch(), own.time, own.rate)));
    rates.sort_by(by_rate);
    rates
}

/// 1, −1, 2, −2, ….
fn period_count(index: usize) -> i32 {
    (index as i32 / 2 + 1) * if index.is_multiple_of(2) { 1 } else { -1 }
}

/// The weight of one sample in the slope at 0 of the polynomial that vanishes there and passes
/// through the first `count` samples, by Lagrange's formula.
fn slope_weight(index: usize, count: usize) -> f64 {
    let own = f64::from(period_count(index));
    let others =
        (0..count).filter(|&other| other != index).map(|other| f64::from(period_count(other)));
    others.map(|other| other / (other - own)).product::<f64>() / own
}

impl Term {
    /// Its components, with zero for those that are only rounding, lest their signs decide an event.
    pub fn significant(&self) -> impl Iterator<Item = f64> {
        let significant = |i| if self.is_rounding(i, self.value[i]) { 0.0 } else { self.value[i] };
        (0..self.value.len()).map(significant)
    }

    fn is_rounding(&self, component: usize, value: f64) -> bool {
        value.abs() <= 4.0 * self.order as f64 * f64::EPSILON * self.mass[component]
    }

    /// Clears the `slopes` of each component that has faded into its rounding, and changes by no more
    /// than that over this `step` in any direction. It would otherwise seem to have a root.
    pub fn clear_faded(&self, mut slopes: Vec<&mut Self>, step: f64) {
        for (i, value) in self.value.iter().enumerate() {
            let largest =
                slopes.iter().fold(value.abs(), |most, slope| most.max(slope.value[i].abs()));
            if self.is_rounding(i, step * largest) {
                slopes.iter_mut().for_each(|slope| slope.value[i] = 0.0);
            }
        }
    }

    /// Each order above the first divides by the rates of the crossings twice more.
    pub fn estimate(self, conditioning: f64) -> Estimate {
        let relative_error = self.relative_error + 2.0 * (self.order - 1) as f64 * conditioning;
        Estimate {
            error: relative_error * self.mass.iter().copied().fold(0.0, f64::max),
            meets_tolerance: relative_error <= self.tolerance,
            evaluations: self.evaluations,
            value: self.value,
        }
    }
}
