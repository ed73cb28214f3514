//! Random nonsmooth systems of period 2π that meet the hypotheses of the bounds by construction.

use std::f64::consts::{PI, TAU};

use averaging::lexi_diff::Program;
use averaging::{Periodic, Real, Var};
use proptest::collection::vec;
use proptest::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Kinks {
    Moving,
    Fixed,
    Both,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mean {
    Zero,
    Nonzero,
}

#[derive(Debug, Clone)]
struct Term {
    gain: f64,
    weights: Vec<f64>,
    harmonic: u8,
    phase: f64,
    shape: u8,
}

/// Each component has a forcing, two kinked terms and a term in ε.
///
/// The fixed kinks are levels of the first state, which a drift carries through them. The drift
/// is in f₁ if g₁ ≠ 0 and in f₂ if g₁ = 0, and outweighs the other terms, so (A6) holds.
#[derive(Debug, Clone)]
pub struct RandomSystem {
    terms: Vec<[Term; 3]>,
    kinks: Kinks,
    mean: Mean,
    pub initial: Vec<f64>,
}

pub fn systems(n: usize, kinks: Kinks, mean: Mean) -> impl Strategy<Value = RandomSystem> {
    let gain = prop_oneof![-0.4..-0.2, 0.2..0.4];
    let term = (gain, vec(-1.0..1.0, n), 1..=2_u8, 0.0..TAU, 0..3_u8).prop_map(
        |(gain, weights, harmonic, phase, shape)| Term { gain, weights, harmonic, phase, shape },
    );
    (vec([term.clone(), term.clone(), term], n), vec(-0.6..-0.4, n))
        .prop_map(move |(terms, initial)| RandomSystem { terms, kinks, mean, initial })
}

impl Term {
    fn signal(&self, t: Var) -> Var {
        (f64::from(self.harmonic) * t + self.phase).sin()
    }

    fn projection(&self, x: &[Var]) -> Var {
        x.iter().zip(&self.weights).fold(0.0.into(), |sum, (&x, &weight)| sum + weight * x)
    }

    fn moving(&self, x: &[Var], t: Var) -> Var {
        let (level, signal) = (self.projection(x).sin(), self.signal(t));
        self.gain
            * match self.shape {
                0 => (level - signal).abs() * t.cos(),
                1 => level.max(signal),
                _ => ((level + signal).abs() - 0.5).min(0.3 * t.cos()),
            }
    }

    fn fixed(&self, x: &[Var], t: Var) -> Var {
        let height = x[0] - 0.1 * self.weights[0];
        let kink = if self.shape == 0 { height.max(0.0) } else { height.abs() };
        self.gain * (kink + self.projection(x).sin()).sin() * self.signal(t)
    }
}

impl RandomSystem {
    /// From the states, the time and ε to f.
    pub fn program(&self) -> Program {
        let n = self.initial.len();
        Program::trace_dyn(n + 2, |inputs| {
            (0..n).map(|i| self.component(i, &inputs[..n], inputs[n], inputs[n + 1])).collect()
        })
        .unwrap()
    }

    pub fn periodic(&self) -> Periodic {
        Periodic::from_program(TAU, self.program()).unwrap()
    }

    fn component(&self, i: usize, x: &[Var], t: Var, eps: Var) -> Var {
        let [forcing, first, second] = &self.terms[i];
        let moving = |term: &Term| match self.mean {
            Mean::Nonzero => term.moving(x, t),
            Mean::Zero => 0.5 * (term.moving(x, t) - term.moving(x, t + PI)),
        };
        let kinked = match self.kinks {
            Kinks::Moving => moving(first) + moving(second),
            Kinks::Fixed => first.fixed(x, t) + second.fixed(x, t),
            Kinks::Both => moving(first) + second.fixed(x, t),
        };
        let drift = f64::from(i == 0) * if self.mean == Mean::Zero { eps } else { 1.0.into() };
        let slow = forcing.gain * (eps * (forcing.projection(x) + t).sin().powi(2)).sin();
        drift + 2.0 * forcing.gain * forcing.signal(t) + kinked + slow
    }
}
