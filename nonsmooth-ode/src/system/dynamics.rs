//! What the solver asks of a right-hand side.
//!
//! The field is given by smooth pieces. Every call names one by a side for each switch, and is
//! answered from the formulas of that piece, also past the surfaces that bound it.

use std::ops::Range;
use std::sync::Arc;

use lexi_diff::Model;
use lexi_diff::eval::Interval;
use lexi_diff::roots::{Reading, Samples};

use super::{ConstrainedJacobian, Leaving, Mixture, Resets, Subsystem, Support};
use crate::interpolant::Interpolant;
use crate::stepper::Expansion;
use crate::tolerance::ErrorBox;
use crate::{Cause, Error, Side};

/// A point in (x, t).
#[derive(Debug, Clone, Copy)]
pub struct Point<'a> {
    pub time: f64,
    pub state: &'a [f64],
}

impl Point<'_> {
    /// The same point, if its time counts from `origin`.
    #[inline(always)]
    pub fn after(self, origin: f64) -> Self {
        Self { time: origin + self.time, ..self }
    }
}

/// A box in (x, t).
#[derive(Debug, Clone, Copy)]
pub struct Region<'a> {
    pub times: Interval,
    pub states: &'a [Interval],
}

impl Region<'_> {
    /// As [`Point::after`].
    #[inline(always)]
    pub fn after(self, origin: f64) -> Self {
        let Interval { low, high } = self.times;
        Self { times: Interval { low: origin + low, high: origin + high }, ..self }
    }
}

pub trait Dynamics: Rates + Switching + Apexes + Roots {
    fn facts(&self) -> &Facts;

    /// Has all later times count from here.
    fn set_origin(&mut self, origin: f64);

    /// Becomes as it was before any solution, at these values of the parameters.
    fn restart(&mut self, parameters: &[f64]) -> Result<(), Error>;

    /// The formulas, unless the field is written by hand.
    fn model(&self) -> Option<&Model> {
        None
    }

    fn resets(&self) -> Option<Arc<Resets>> {
        None
    }

    /// The independent subsystems that are worth solving apart, if there are any.
    fn subsystems(&self) -> &[Subsystem] {
        &[]
    }

    /// Adds these forces to the rate, in place of any others. Returns false if it cannot.
    fn support(&mut self, _supports: Vec<Support>) -> bool {
        false
    }

    /// The sides that the switching functions give, or none for one that `errors` could make zero.
    fn sides_at(&mut self, at: Point, errors: &ErrorBox) -> Vec<Side> {
        let count = self.facts().switches.len();
        let (mut sides, mut readings) = (vec![Side::On; count], vec![Reading::default(); count]);
        // Each round settles one more level of nesting.
        for _ in 0..count {
            self.read(at, errors, &sides, &mut readings);
            let side = |reading: &Reading| {
                if reading.is_zero() { Side::On } else { Side::of(reading.value) }
            };
            if std::mem::replace(&mut sides, readings.iter().map(side).collect()) == sides {
                break;
            }
        }
        sides
    }
}

/// What is known of a field before any evaluation.
#[derive(Debug, Clone)]
pub struct Facts {
    pub dimension: usize,
    pub switches: Vec<SwitchFacts>,
    /// The switching functions use no other states.
    pub watched: Range<usize>,
    /// The number of entries of each norm whose apex makes the field jump.
    pub apex_sizes: Vec<usize>,
    /// How many of the switches, which come first, the field itself uses.
    pub field_switches: usize,
    /// The difference between any two pieces is the same everywhere.
    pub has_constant_jumps: bool,
    /// A piece holds a root of a switching function, such as √|h|.
    pub has_roots: bool,
    /// [`Rates::may_hide_pulse`] can be true.
    pub can_pulse: bool,
}

/// The part of a [`lexi_diff::Switch`] that the solver uses, which a hand-written field has too.
#[derive(Debug, Clone, Copy)]
pub struct SwitchFacts {
    pub jumps: bool,
    /// The rate depends on its side. That of a switch in a condition does only under a support.
    pub acts: bool,
    pub is_nested: bool,
    pub is_flat: bool,
    /// Its function is defined everywhere.
    pub is_total: bool,
    pub has_root: bool,
    pub makes_cusp: bool,
    pub coupling: usize,
}

/// The velocity on each piece.
pub trait Rates {
    fn rate(&mut self, at: Point, sides: &[Side], rate: &mut [f64]);
    /// How often a piece has been evaluated.
    fn evaluations(&self) -> u64;
    /// Why the rate or a switching function is not finite.
    fn explain(&mut self, at: Point) -> Option<String>;

    fn non_finite(&mut self, at: Point) -> Cause {
        let reason = self.explain(at).unwrap_or_else(|| "it gave NaN or an infinity".to_owned());
        Cause::NonFinite { reason }
    }

    /// Announces the times at which the rate will be asked for next.
    fn expect_times(&mut self, _times: &Samples) {}

    /// One piece on power series, if it has any.
    fn expansion(&mut self, _sides: &[Side]) -> Option<&mut Expansion> {
        None
    }

    /// The derivatives of a motion, if they are to be had.
    /// The multipliers are the weights and then the directions.
    fn linearise(
        &mut self,
        _at: Point,
        _mixture: &Mixture,
        _multipliers: &[f64],
        _leaving: &[Leaving],
    ) -> Option<&ConstrainedJacobian> {
        None
    }

    /// What rounding and `errors` may do to each component of the rate, or zero if that is not known.
    fn rate_noise(&mut self, _at: Point, _errors: &ErrorBox, _sides: &[Side], noise: &mut [f64]) {
        noise.fill(0.0);
    }

    /// Whether the stages of a step over `region` could miss a pulse in the rate.
    fn may_hide_pulse(&mut self, _region: Region, _sides: &[Side]) -> bool {
        false
    }
}

/// The switching functions on each piece.
pub trait Switching {
    fn values(&mut self, at: Point, sides: &[Side], values: &mut [f64]);
    /// The values, with the noise that `errors` cause in them.
    fn read(&mut self, at: Point, errors: &ErrorBox, sides: &[Side], readings: &mut [Reading]);
    /// The values of each of the `switches` at several times of a step.
    fn sample(
        &mut self,
        step: &Interpolant,
        times: &Samples,
        sides: &[Side],
        switches: &[usize],
        values: &mut [Samples],
    );
    /// The gradient in (x, t) of each of the `switches`, one after the other.
    fn normals(&mut self, at: Point, sides: &[Side], switches: &[usize], normals: &mut [f64]);

    /// Bounds the values. Returns false if samples could miss a pulse in one.
    fn enclose(&mut self, _region: Region, _sides: &[Side], bounds: &mut [Interval]) -> bool {
        bounds.fill(Interval::ENTIRE);
        true
    }

    /// Writes the exact gradient in (x, t) of the rate of one switching function, and returns that
    /// rate. `None` if it is not to be had.
    fn velocity_normal(
        &mut self,
        _at: Point,
        _sides: &[Side],
        _switch: usize,
        _gradient: &mut [f64],
    ) -> Option<f64> {
        None
    }

    /// Marks the switches that the rate depends on.
    fn find_live(&mut self, _sides: &[Side], live: &mut [bool]) {
        live.fill(true);
    }
}

/// The norms ‖u‖ on whose direction u/‖u‖ the field depends. A hand-written field names none.
pub trait Apexes {
    /// Writes the entries u of one norm and their normals. Returns whether this piece uses u/‖u‖.
    fn entries(
        &mut self,
        _apex: usize,
        _at: Point,
        _sides: &[Side],
        _values: &mut [f64],
        _normals: &mut [f64],
    ) -> bool {
        false
    }

    /// Makes the rate take given vectors for the directions of these apexes, and of no others.
    /// Returns false if it cannot.
    fn direct(&mut self, apexes: &[usize]) -> bool {
        apexes.is_empty()
    }

    /// Gives those vectors, one after the other.
    fn set_directions(&mut self, _directions: &[f64]) {}
}

/// The roots √u in the rate. A hand-written field names none.
pub trait Roots {
    /// For each, the width of the [chord](lexi_diff::Program::with_chords) that replaces it, or zero.
    fn chords(&self) -> &[f64] {
        &[]
    }

    fn lay_chord(&mut self, _root: usize, _width: f64) {}

    /// Writes every u.
    fn radicands(&mut self, _at: Point, _sides: &[Side], _values: &mut [f64]) {}

    /// Writes the normal of u, and returns u.
    fn radicand(&mut self, _root: usize, _at: Point, _sides: &[Side], _normal: &mut [f64]) -> f64 {
        f64::NAN
    }
}
