//! The two kinds of right-hand side, and the one view that the solver has of both.

#[cfg(feature = "ode_solvers")]
mod adapter;
mod affine_rate;
mod field;
mod filippov_set;
mod locked_rate;
mod ode;
mod structure;
mod traced;

pub use field::Field;
use lexi_diff::eval::Interval;
pub(crate) use locked_rate::LockedRate;
pub use ode::Ode;

use crate::tolerance::Blur;
use crate::{Error, Side};
use lexi_diff::roots::{Reading, Samples};

/// What can be solved: an [`Ode`], a reference to one, or any [`Field`].
pub trait System: IntoDynamics {}

/// An argument that no other crate can supply.
#[derive(Debug)]
pub struct Token;

/// Not exported, which seals [`System`].
pub trait IntoDynamics {
    /// The solver only runs forward, so a backward system is turned into ẋ = −f(x, −t).
    #[doc(hidden)]
    fn into_dynamics<'a>(
        self,
        is_backward: bool,
        _: Token,
    ) -> Result<Box<dyn Dynamics + 'a>, Error>
    where
        Self: 'a;
}

/// A point in (x, t).
#[derive(Debug, Clone, Copy)]
pub struct Place<'a> {
    pub time: f64,
    pub state: &'a [f64],
}

/// A box in (x, t).
#[derive(Debug, Clone, Copy)]
pub struct Region<'a> {
    pub times: Interval,
    pub states: &'a [Interval],
}

/// What is known of a switch before any evaluation.
#[derive(Debug, Clone, Copy)]
pub struct SwitchTraits {
    /// The field may jump across it.
    pub jumps: bool,
    /// Its function may depend on the sides of other switches.
    pub is_nested: bool,
    /// Its function is affine in (x, t) on each piece.
    pub is_flat: bool,
    /// Another switching function holds a root of this one, as v + √|x| sign(x) does of x.
    pub is_under_root: bool,
    /// Jumps with different labels enter the field additively.
    pub coupling: usize,
}

/// A field whose switches are locked on the `sides` given with each call.
pub trait Dynamics {
    fn dimension(&self) -> usize;
    fn switches(&self) -> &[SwitchTraits];
    /// How often `rate` has been called.
    fn evaluations(&self) -> u64;

    /// Announces the times of the next calls of `rate`, in order.
    fn expect_times(&mut self, _times: &Samples) {}
    /// The pieces, for a stepper to call directly. Unlike `rate`, it has nothing to stand in where
    /// a piece is undefined.
    fn locked_rate(&mut self) -> Option<&mut LockedRate> {
        None
    }
    fn rate(&mut self, at: Place, sides: &[Side], rate: &mut [f64]);
    /// What rounding and `blur` may do to each component of the rate, or zero if that is not known.
    fn rate_noise(&mut self, _at: Place, _blur: &Blur, _sides: &[Side], noise: &mut [f64]) {
        noise.fill(0.0);
    }
    /// Why `rate` or a switching function is not finite.
    fn explain(&mut self, at: Place) -> Option<String>;

    /// Every switching function.
    fn values(&mut self, at: Place, sides: &[Side], values: &mut [f64]);
    /// Every switching function, with the noise that `blur` causes in it.
    fn read(&mut self, at: Place, blur: &Blur, sides: &[Side], readings: &mut [Reading]);
    /// Every switching function at several points.
    fn sample(
        &mut self,
        times: &Samples,
        states: &[Samples],
        sides: &[Side],
        values: &mut [Samples],
    );
    /// The gradient in (x, t) of each of the `switches`, one after the other.
    fn normals(&mut self, at: Place, sides: &[Side], switches: &[usize], normals: &mut [f64]);
    /// Bounds every switching function. Returns false if samples could miss a pulse in one.
    fn enclose(&mut self, region: Region, sides: &[Side], bounds: &mut [Interval]) -> bool;

    /// Writes the exact gradient in (x, t) of the rate of one switching function, and returns that
    /// rate. `None` if it is not to be had.
    fn velocity_normal(
        &mut self,
        _at: Place,
        _sides: &[Side],
        _switch: usize,
        _gradient: &mut [f64],
    ) -> Option<f64> {
        None
    }

    /// Whether the difference between any two pieces is known to be the same everywhere.
    fn has_constant_jumps(&self) -> bool {
        false
    }

    /// Whether a piece may have a vertical tangent on its surface, and so no smooth extension.
    fn is_rough(&self) -> bool {
        false
    }

    /// Whether `may_hide_pulse` can ever be true.
    fn can_pulse(&self) -> bool {
        false
    }

    /// Whether the stages of a step over `region` could miss a pulse in the rate.
    fn may_hide_pulse(&mut self, _region: Region, _sides: &[Side]) -> bool {
        false
    }

    /// Marks the switches that the rate depends on.
    fn find_live(&mut self, _sides: &[Side], live: &mut [bool]) {
        live.fill(true);
    }
}
