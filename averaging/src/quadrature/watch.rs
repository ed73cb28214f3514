//! The moving switches as guards for the search for roots.
//!
//! A switching function can be zero for a whole stretch of time, as x sin t is at x = 0. A value
//! does not care which branch is taken there, but a derivative does. The sign of the function's
//! first nonzero directional derivative then decides, as in an LD-derivative, and the search
//! follows that in place of the function.

use super::accuracy::Fault;
use super::flips::{Flip, Search};
use super::probe::{Probe, SHORTEST_TIE};
use super::ties::TieBreak;
use crate::lexi_diff::eval::Interval;
use crate::lexi_diff::roots::{Guards, Reading, SAMPLES, Samples};
use crate::lexi_diff::{Model, Pieces, Side};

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
pub(super) struct Watch<'a> {
    pub probe: Probe<'a, SAMPLES>,
    pub moving: &'a [usize],
    pub jumps: &'a [bool],
    pub can_stay_zero: &'a [bool],
    pub watched: &'a mut [Watched],
    pub ties: Option<TieBreak<'a>>,
    pub cell_width: f64,
    pub cells: u64,
    pub search: &'a mut Search,
    /// Once this is set, the guards say whatever ends the scan soonest.
    pub fault: Option<Fault>,
}

fn switch_and_sign(guard: usize) -> (usize, f64) {
    (guard / 2, if guard.is_multiple_of(2) { 1.0 } else { -1.0 })
}

impl Watch<'_> {
    /// Whether a guard cannot be told from zero over a stretch that ends at one.
    pub fn stays_zero(&mut self, guard: usize, [from, to]: [f64; 2]) -> bool {
        let mut shares = [0.0].into_iter().chain(Model::scattered_phases().take(2));
        shares.all(|share| self.read(guard, from + share * (to - from)).is_zero())
    }

    /// Takes a switch across the zero of this guard.
    pub fn flip(&mut self, guard: usize, time: f64, flips: &mut Vec<Flip>) -> Result<(), Fault> {
        let (switch, sign) = switch_and_sign(guard);
        let side = if self.watched[switch] == Watched::Zero { Side::On } else { Side::of(-sign) };
        self.probe.locked.set_side(switch, side.sign());
        self.watched.fill(Watched::Value);
        let flip = Flip { time, switch, side, time_error: 0.0 };
        self.search.add(flips, flip, self.jumps[switch], &mut self.probe)
    }

    /// Stops watching the switches that do not matter on this piece, and says if there were any.
    pub fn drop_unused(&mut self, pieces: &Pieces) -> bool {
        let sides: Vec<Side> =
            (0..self.watched.len()).map(|switch| self.probe.locked.side(switch)).collect();
        let live = pieces.live(&sides).unwrap_or_default();
        let unused = self
            .watched
            .iter_mut()
            .zip(live)
            .filter(|(watched, live)| !live && **watched != Watched::Unused);
        unused.map(|(watched, _)| *watched = Watched::Unused).count() > 0
    }

    /// Counts an evaluation of all the functions. One scan of a long chain can take thousands.
    fn gives_up(&mut self, time: f64) -> bool {
        self.fault = self.fault.or_else(|| self.search.count(self.moving.len(), time).err());
        self.fault.is_some()
    }

    fn slopes(&mut self, switch: usize, time: f64) -> Vec<f64> {
        let before_time = ..self.probe.locked.time;
        let gradient = &self.probe.run_at(time).gradient(switch)[before_time];
        self.ties.map(|ties| ties.slopes(gradient).collect()).unwrap_or_default()
    }

    /// Whether a switching function is zero but for rounding, as x + sin t − y − sin t is at x = y.
    fn is_rounding(&mut self, switch: usize, times: &Samples, samples: &Samples) -> bool {
        // Over a short enough time, so is any function near a root.
        self.cell_width > SHORTEST_TIE * self.probe.resolution
            && times.iter().zip(samples).all(|(&time, &value)| {
                let bounds = self.probe.locked.rounding(time, 0.0, self.probe.path);
                Reading::within(value, bounds.output(switch)).is_zero()
            })
    }

    /// Chooses and samples what is watched in place of a switching function that is zero at all of `times`.
    #[cold]
    fn break_tie(&mut self, switch: usize, sign: f64, times: &Samples) -> Samples {
        let slopes = times.map(|time| self.slopes(switch, time));
        let deciding = (0..slopes[0].len()).find(|&k| slopes.iter().any(|slopes| slopes[k] != 0.0));
        match deciding {
            Some(_) if self.jumps[switch] => self.fault = Some(Fault::NonFinite(times[0])),
            Some(direction) => {
                self.watched[switch] = Watched::Slope(direction);
                return slopes.map(|slopes| sign * slopes[direction]);
            }
            None if self.jumps[switch] && self.probe.locked.side(switch) != Side::On => {
                self.watched[switch] = Watched::Zero;
                return [-1.0; SAMPLES];
            }
            None => {}
        }
        [0.0; SAMPLES]
    }
}

impl Guards for Watch<'_> {
    fn screen(&mut self, times: Interval, suspects: &mut Vec<usize>) -> bool {
        (self.cell_width, self.cells) = (times.width(), self.cells + 1);
        if self.gives_up(times.low) {
            return true;
        }
        for &switch in self.moving.iter().filter(|&&switch| self.watched[switch] != Watched::Unused)
        {
            let side = self.probe.locked.side(switch);
            suspects.extend((side != Side::Negative).then_some(2 * switch));
            suspects.extend((side != Side::Positive).then_some(2 * switch + 1));
        }
        !self.probe.locked.may_hide_pulse(times, self.probe.path)
    }

    fn sample(&mut self, times: &Samples, suspects: &[usize], values: &mut [Samples]) {
        if let Some(path) = self.probe.path {
            path.at_times(times, &mut self.probe.locked.staged, 0);
        }
        self.probe.locked.staged.run([times[0], times[SAMPLES - 1]], || *times);
        for (&guard, samples) in suspects.iter().zip(values) {
            let (switch, sign) = switch_and_sign(guard);
            self.watched[switch] = Watched::Value;
            *samples = self.probe.locked.staged.output(switch).map(|value| sign * value);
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
        sign * self.probe.run_at(time).output(switch)
    }

    fn read(&mut self, guard: usize, time: f64) -> Reading {
        let (switch, sign) = switch_and_sign(guard);
        if self.gives_up(time) {
            return Reading::default();
        }
        match self.watched[switch] {
            Watched::Zero => Reading { value: -1.0, noise: 0.0 },
            Watched::Slope(direction) => {
                // The spread over the resolution of time stands in for an enclosure.
                let nearby = [-4.0, 0.0, 4.0].map(|steps| time + steps * self.probe.resolution);
                let [before, value, after] =
                    nearby.map(|time| self.slopes(switch, time)[direction]);
                Reading { value: sign * value, noise: (after - before).abs() }
            }
            Watched::Value | Watched::Unused => {
                let Reading { value, noise } = self.probe.read(switch, time);
                Reading { value: sign * value, noise }
            }
        }
    }
}
