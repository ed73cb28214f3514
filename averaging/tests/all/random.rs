//! Random nonsmooth systems of period 2π that meet the hypotheses of the bounds by construction.
//!
//! A system is a sum of terms, each a scalar function times a vector of gains. A drift in the first
//! state outweighs them all, and carries that state through every fixed kink, so (A6) holds.

use std::f64::consts::TAU;

use averaging::lexi_diff::Program;
use averaging::{Periodic, Real, Var};
use proptest::array::uniform3;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use Shape::{FixedKink, Forcing, MixedKink, MovingKink, NestedKink, Relay, Slow, SquareWave};

/// It is in f₂/2, which keeps g₂ clear of zero, and also in f₁ unless g₁ = 0.
pub const DRIFT: f64 = 2.0;
/// The L of a horizon L/ε, or L/ε² if g₁ = 0, in which the first state passes every fixed kink.
pub const PASSAGE: f64 = 0.25;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kinks {
    Moving,
    Fixed,
    Both,
}

/// Of f₁, so that `Zero` is (A5).
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mean {
    Zero,
    Nonzero,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Shape {
    Forcing,
    /// Terms in ε and ε².
    Slow,
    FixedKink,
    /// Fixed for half of the period, and moving for the rest.
    MixedKink,
    MovingKink,
    /// A moving kink inside another. Pairs of these are born and merge as the state moves.
    NestedKink,
    /// Jumps at fixed times.
    SquareWave,
    /// Jumps at times that depend on the state and on ε. They never graze.
    Relay,
}

/// A system of fewer than three states uses the leading `gains` and `weights`.
#[derive(Debug, Clone)]
struct Term {
    shape: Shape,
    gains: [f64; 3],
    weights: [f64; 3],
    offset: f64,
    harmonic: u8,
    phase: f64,
    /// About where the first state meets a fixed kink.
    place: f64,
}

#[derive(Debug, Clone)]
pub struct RandomSystem {
    terms: Vec<Term>,
    mean: Mean,
    pub initial: Vec<f64>,
}

/// Continuous systems of `n` states.
pub fn systems(n: usize, kinks: Kinks, mean: Mean) -> impl Strategy<Value = RandomSystem> {
    let (first, second): (&[_], &[_]) = match kinks {
        Kinks::Moving => (&[MovingKink, NestedKink], &[MovingKink, NestedKink]),
        Kinks::Fixed => (&[FixedKink], &[FixedKink]),
        Kinks::Both => (&[FixedKink, MixedKink], &[MovingKink, NestedKink]),
    };
    systems_of(Just(n), vec![term(first), term(second)], mean)
}

/// Systems of one to three states with one or two fixed kinks, and up to two moving kinks or jumps.
/// About a third are sums of products b(x) u(t), whose averages have closed forms.
pub fn crossing_systems(mean: Mean) -> impl Strategy<Value = RandomSystem> {
    let second = vec(term(&[FixedKink, MixedKink]), 0..=1);
    let moving = vec(term(&[SquareWave, Relay, MovingKink, NestedKink]), 0..=2);
    let terms = (term(&[FixedKink]), second, moving).prop_map(|(first, mut second, moving)| {
        // Kinks that are passed within a period act as one, and only a finer ε would part them.
        second.iter_mut().for_each(|term| term.place = -first.place);
        [vec![first], second, moving].concat()
    });
    systems_of(1..=3_usize, terms, mean)
}

/// Adds a forcing and slow terms to at most four nonsmooth `terms`.
fn systems_of(
    dimension: impl Strategy<Value = usize>,
    terms: impl Strategy<Value = Vec<Term>>,
    mean: Mean,
) -> impl Strategy<Value = RandomSystem> {
    let smooth = [term(&[Forcing]), term(&[Slow])];
    (dimension, terms, smooth, uniform3(-0.2..-0.15)).prop_map(
        move |(n, terms, smooth, initial)| RandomSystem {
            terms: [&terms[..], &smooth].concat(),
            mean,
            initial: initial[..n].to_vec(),
        },
    )
}

fn term(shapes: &'static [Shape]) -> impl Strategy<Value = Term> {
    // No factor shrinks to zero, where an error would vanish and have no order.
    let signed = |low: f64, high: f64| uniform3(prop_oneof![low..high, -high..-low]);
    (select(shapes), signed(0.1, 0.25), signed(0.5, 1.5), 0.0..TAU, 1..=2_u8, 0.0..TAU).prop_map(
        |(shape, gains, weights, offset, harmonic, phase)| Term {
            shape,
            gains,
            weights,
            offset,
            harmonic,
            phase,
            place: -0.07,
        },
    )
}

impl Term {
    /// A smooth function of the states from `first` on, between −1 and 1.
    fn wave<T: Real>(&self, x: &[T], first: usize) -> T {
        let products = x.iter().zip(self.weights).skip(first).map(|(&x, weight)| x * weight);
        (products.sum::<T>() / x.len() as f64 + self.offset).sin()
    }

    /// How far the first state is past the fixed kink, which curves with the other states.
    fn height<T: Real>(&self, x: &[T]) -> T {
        x[0] - self.place - self.wave(x, 1) * 0.03
    }

    fn value(&self, x: &[Var], t: Var, eps: Var, mean: Mean) -> Var {
        let angle = f64::from(self.harmonic) * t + self.phase;
        let (sin, cos) = (angle.sin(), angle.cos());
        // The level stays well within the swing of the sine, so the two cross transversally.
        let (level, height) = (0.5 * self.wave(x, 0), self.height(x));
        // The part that changes sign after half a turn has no mean.
        let with_mean = |part: &dyn Fn(Var, Var) -> Var| match mean {
            Mean::Nonzero => part(sin, cos),
            Mean::Zero => 0.5 * (part(sin, cos) - part(-sin, -cos)),
        };
        match self.shape {
            Forcing => 4.0 * sin,
            Slow => (eps * level).sin() * sin * sin + eps * eps * (level + cos),
            FixedKink => with_mean(&|sin, _| (height.abs() + level).sin() * (sin + 0.3)),
            MixedKink => with_mean(&|sin, _| height.max(sin.min(0.0))),
            MovingKink => with_mean(&|sin, cos| (level + eps - sin).abs() * cos),
            NestedKink => with_mean(&|sin, _| (level + sin).abs().min(0.7)),
            SquareWave => with_mean(&|sin, _| level * (sin - 0.3).sign()),
            Relay => with_mean(&|sin, _| (level + eps - sin).sign()),
        }
    }
}

impl RandomSystem {
    /// From the states, the time and ε to f.
    pub fn program(&self) -> Program {
        let n = self.initial.len();
        Program::trace_dyn(n + 2, |inputs| self.field(&inputs[..n], inputs[n], inputs[n + 1]))
            .unwrap()
    }

    pub fn periodic(&self) -> Periodic {
        Periodic::from_program(TAU, self.program()).unwrap()
    }

    pub fn field(&self, x: &[Var], t: Var, eps: Var) -> Vec<Var> {
        let mut rates = vec![Var::from(0.0); x.len()];
        rates[0] = DRIFT * (eps + f64::from(self.mean == Mean::Nonzero));
        for term in &self.terms {
            let value = term.value(x, t, eps, self.mean);
            rates.iter_mut().zip(term.gains).for_each(|(rate, gain)| *rate += gain * value);
        }
        rates
    }

    pub fn has(&self, shape: Shape) -> bool {
        self.terms.iter().any(|term| term.shape == shape)
    }

    /// For each fixed kink, how far the first state is past it.
    pub fn heights(&self, state: &[f64]) -> Vec<f64> {
        let is_fixed = |term: &&Term| matches!(term.shape, FixedKink | MixedKink);
        self.terms.iter().filter(is_fixed).map(|term| term.height(state)).collect()
    }
}
