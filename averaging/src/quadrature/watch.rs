//! The moving switches as guards for the search for roots.
//!
//! A switching function can be zero for a whole stretch of time, as x sin t is at x = 0. A value
//! does not care which branch is taken there, but a derivative does. The sign of the function's
//! first nonzero directional derivative then decides, as in an LD-derivative, and the search
//! follows that in place of the function.

use super::kinks::Flip;
use super::locked::Locked;
use super::running::{Path, place};
use super::ties::TieBreak;
use crate::lexi_diff::eval::{Interval, Switching};
use crate::lexi_diff::roots::{Guards, Reading, SAMPLES, Samples};
use crate::lexi_diff::{Pieces, Side};

/// The shortest stretch on which rounding is taken for a tie, in units of the resolution of time.
const SHORTEST_TIE: f64 = 1e9;

/// What a guard on a moving switch watches.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Watched {
    /// The switching function itself.
    Value,
    /// It is identically zero on this piece, so its derivative in this direction decides.
    Slope(usize),
    /// It is identically zero, no direction decides, and the side should become [`Side::On`].
    Zero,
    /// It is undefined, in a branch that is not taken.
    Unused,
}

/// Guard 2j says that switching function j is not negative, and guard 2j + 1 that it is not
/// positive.
pub(super) struct Watch<'a, 'p> {
    pub locked: &'a mut Locked<SAMPLES>,
    pub switching: &'a mut Switching,
    pub moving: &'a [usize],
    pub jumps: &'a [bool],
    pub can_stay_zero: &'a [bool],
    pub watched: &'a mut [Watched],
    pub path: Option<&'a mut Path<'p>>,
    pub ties: Option<TieBreak<'a>>,
    pub resolution: f64,
    pub cell_width: f64,
    pub cells: u64,
    /// A time at which a derivative was needed on a jump.
    pub tied_jump: Option<f64>,
}

fn switch_and_sign(guard: usize) -> (usize, f64) {
    (guard / 2, if guard.is_multiple_of(2) { 1.0 } else { -1.0 })
}

impl Watch<'_, '_> {
    fn side(&self, switch: usize) -> Side {
        Side::of(self.locked.inputs[self.locked.time + 1 + switch])
    }

    pub fn flip(&mut self, guard: usize, time: f64) -> Flip {
        let (switch, sign) = switch_and_sign(guard);
        let side = if self.watched[switch] == Watched::Zero { Side::On } else { Side::of(-sign) };
        self.locked.set_side(switch, side.sign());
        self.watched.fill(Watched::Value);
        Flip { time, switch, side, time_error: 0.0 }
    }

    /// How far the true zero of a switching function may be from `time`.
    pub fn time_error(&mut self, switch: usize, time: f64) -> f64 {
        let reading = self.read(2 * switch, time);
        let slope = self.switching.evaluator().gradient(switch)[self.locked.time];
        let time_error = (reading.value.abs() + reading.noise) / slope.abs();
        // A switch can also flip because another makes its function jump. It is then not at a zero.
        if time_error < SHORTEST_TIE * self.resolution { time_error } else { 0.0 }
    }

    /// Stops watching the switches that do not matter on this piece, and says if there were any.
    pub fn drop_unused(&mut self, pieces: &Pieces) -> bool {
        let sides: Vec<Side> = (0..self.watched.len()).map(|switch| self.side(switch)).collect();
        let live = pieces.live(&sides).unwrap_or_default();
        let unused = self
            .watched
            .iter_mut()
            .zip(live)
            .filter(|(watched, live)| !live && **watched != Watched::Unused);
        unused.map(|(watched, _)| *watched = Watched::Unused).count() > 0
    }

    fn run_at(&mut self, time: f64) {
        let inputs = self.switching.evaluator().inputs_mut();
        inputs.copy_from_slice(&self.locked.inputs);
        place(inputs, self.locked.time, time, self.path.as_deref_mut());
        self.switching.evaluator().run();
    }

    fn slopes(&mut self, switch: usize, time: f64) -> Vec<f64> {
        self.run_at(time);
        let gradient = &self.switching.evaluator().gradient(switch)[..self.locked.time];
        self.ties.map(|ties| ties.slopes(gradient).collect()).unwrap_or_default()
    }

    /// Whether a switching function is zero but for rounding, as x + sin t − y − sin t is at x = y.
    fn is_rounding(&mut self, switch: usize, times: &Samples, samples: &Samples) -> bool {
        // Over a short enough time, so is any function near a root.
        self.cell_width > SHORTEST_TIE * self.resolution
            && times.iter().zip(samples).all(|(&time, &value)| {
                let bounds = self.locked.rounding(time, 0.0, self.path.as_deref_mut());
                Reading::within(value, bounds.output(switch)).is_zero()
            })
    }

    /// Chooses and samples what is watched in place of a switching function that is zero at all of `times`.
    #[cold]
    fn break_tie(&mut self, switch: usize, sign: f64, times: &Samples) -> Samples {
        let slopes = times.map(|time| self.slopes(switch, time));
        let deciding = (0..slopes[0].len()).find(|&k| slopes.iter().any(|slopes| slopes[k] != 0.0));
        match deciding {
            Some(_) if self.jumps[switch] => self.tied_jump = Some(times[0]),
            Some(direction) => {
                self.watched[switch] = Watched::Slope(direction);
                return slopes.map(|slopes| sign * slopes[direction]);
            }
            None if self.jumps[switch] && self.side(switch) != Side::On => {
                self.watched[switch] = Watched::Zero;
                return [-1.0; SAMPLES];
            }
            None => {}
        }
        [0.0; SAMPLES]
    }
}

impl Guards for Watch<'_, '_> {
    fn screen(&mut self, times: Interval, suspects: &mut Vec<usize>) -> bool {
        (self.cell_width, self.cells) = (times.width(), self.cells + 1);
        for &switch in self.moving.iter().filter(|&&switch| self.watched[switch] != Watched::Unused)
        {
            let side = self.side(switch);
            suspects.extend((side != Side::Negative).then_some(2 * switch));
            suspects.extend((side != Side::Positive).then_some(2 * switch + 1));
        }
        !self.locked.may_hide_pulse(times, self.path.as_deref_mut())
    }

    fn sample(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]) {
        if let Some(path) = &mut self.path {
            (0..path.dimension())
                .for_each(|i| path.at_times(i, times, self.locked.staged.input_mut(i)));
        }
        self.locked.staged.run([times[0], times[SAMPLES - 1]], || *times);
        for (&guard, samples) in suspects.iter().zip(values) {
            let (switch, sign) = switch_and_sign(guard);
            self.watched[switch] = Watched::Value;
            *samples = self.locked.staged.output(switch).map(|value| sign * value);
            if *samples == [0.0; SAMPLES]
                || (self.can_stay_zero[switch] && self.is_rounding(switch, times, samples))
            {
                *samples = self.break_tie(switch, sign, times);
            }
        }
    }

    fn value(&mut self, guard: usize, time: f64) -> f64 {
        let (switch, sign) = switch_and_sign(guard);
        if self.watched[switch] != Watched::Value {
            return self.read(guard, time).value;
        }
        self.run_at(time);
        sign * self.switching.evaluator().output(switch)
    }

    fn read(&mut self, guard: usize, time: f64) -> Reading {
        let (switch, sign) = switch_and_sign(guard);
        match self.watched[switch] {
            Watched::Zero => Reading { value: -1.0, noise: 0.0 },
            Watched::Slope(direction) => {
                // The spread over the resolution of time stands in for an enclosure.
                let nearby = [-4.0, 0.0, 4.0].map(|steps| time + steps * self.resolution);
                let [before, value, after] =
                    nearby.map(|time| self.slopes(switch, time)[direction]);
                Reading { value: sign * value, noise: (after - before).abs() }
            }
            Watched::Value | Watched::Unused => {
                self.run_at(time);
                let bounds = self.locked.rounding(time, self.resolution, self.path.as_deref_mut());
                Reading::within(
                    sign * self.switching.evaluator().output(switch),
                    bounds.output(switch),
                )
            }
        }
    }
}
