//! The search for a change that comes late, or lasts so briefly that no sample meets it.
//!
//! Write the model as F(τ, σ). Every part that is proved to repeat takes the phase τ, and the rest
//! take the time σ itself. At one phase, intervals bound F over a whole range of σ, however many
//! periods that spans. A range is halved until F is seen to be constant on it, or a time is found at
//! which the model differs from its first period.

use super::shift::TYPED_PERIOD;
use super::{Aperiodic, Model};
use crate::eval::{Encloser, Interval};
use crate::trace::Recording;
use crate::{Program, Var};

/// The phases that are tried at each state.
const PHASES: usize = 32;
/// The most ranges that are halved at one phase, and in all. Finding a pulse takes a few dozen. A
/// formula that repeats only by an identity, as 3 sin(t/3) − 4 sin³(t/3) does, would take any number.
const MAX_HALVINGS: [usize; 2] = [256, 4096];

impl Model {
    /// Searches from t = 0 to `end`, which may be infinite or negative, for a time at which the model
    /// no longer has this period: a step, a window, a narrow pulse, or a slow change by more than
    /// 10⁻⁹ of its size. It is tried at these states, and at this ε.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use lexi_diff::{Blocks, Error, Model, Real};
    ///
    /// let drive = Model::trace(Blocks::new(0), &[], |at| {
    ///     Ok::<_, Error>(vec![at.time.cos() * (1e9 - at.time).step()])
    /// })?;
    /// assert!(drive.keeps_period(TAU, 1e9, 0.0, [vec![]]).is_ok());
    /// assert!(drive.keeps_period(TAU, f64::INFINITY, 0.0, [vec![]]).is_err());
    /// # Ok::<(), Error>(())
    /// ```
    ///
    /// # Errors
    /// If there is such a time.
    ///
    /// # Panics
    /// If a state has the wrong length.
    pub fn keeps_period(
        &self,
        period: f64,
        end: f64,
        eps: f64,
        states: impl IntoIterator<Item = Vec<f64>>,
    ) -> Result<(), Aperiodic> {
        // Over two periods, a wave that changes its sign in each repeats too.
        let period = 2.0 * period;
        let Some(program) = self.in_two_times(period) else { return Ok(()) };
        // A switch at the very end changes nothing before it.
        let end = (1.0 - TYPED_PERIOD) * end.clamp(-Interval::ANY.high, Interval::ANY.high);
        let (mut bounds, mut halvings) = (Encloser::new(&program), MAX_HALVINGS[1]);
        let mut phases = Self::scattered_phases().map(|fraction| fraction * period);
        for state in states {
            let phases = Vec::from_iter(phases.by_ref().take(PHASES));
            let mut tolerances = vec![0.0_f64; program.output_count()];
            for &phase in &phases {
                let values = self.program().evaluate(&self.point(&state, eps, phase));
                for (tolerance, value) in tolerances.iter_mut().zip(values) {
                    *tolerance = tolerance.max(TYPED_PERIOD * value.abs());
                }
            }
            bounds.run_on(self.point(&state, eps, 0.0).into_iter().map(Interval::point));
            let mut search = Search { bounds: &mut bounds, tolerances, period };
            for phase in phases {
                if let Some([time, later]) = search.at_phase(phase, end, &mut halvings) {
                    return Err(Aperiodic { state, time, later });
                }
            }
        }
        Ok(())
    }

    /// F, which takes σ after the model's own inputs. `None` if it has no use for that.
    fn in_two_times(&self, period: f64) -> Option<Program> {
        let (program, shifts) = (self.program(), self.shifts(period, TYPED_PERIOD));
        if self.outputs_repeat(&shifts) {
            return None;
        }
        let recording = Recording::start();
        let mut inputs = recording.inputs(program.input_count());
        let first = program.replay(&inputs);
        inputs[self.blocks().time()] = recording.input();
        let later = program.sweep(inputs, Var::from, |op, known| {
            let register = known.len();
            if shifts[register].repeats() { first[register] } else { op.fetch(known).compute() }
        });
        Some(recording.finish_rewrite(&program.outputs_of(&later)))
    }
}

/// The search at one state, which `bounds` holds.
struct Search<'a> {
    bounds: &'a mut Encloser,
    tolerances: Vec<f64>,
    period: f64,
}

impl Search<'_> {
    /// Two times, whole periods apart, at which the model differs. Early ranges are taken first.
    fn at_phase(&mut self, phase: f64, end: f64, halvings: &mut usize) -> Option<[f64; 2]> {
        let (mut pending, least) = (vec![[0.0, end]], halvings.saturating_sub(MAX_HALVINGS[0]));
        while let Some([near, far]) = pending.pop() {
            let is_within = |a: Interval, b: Interval| b.low <= a.low && a.high <= b.high;
            if self.all_outputs(is_within, [phase; 2], Interval::between(near, far)) {
                continue;
            }
            // A pulse may fall between two times that have this phase.
            let in_phase =
                far - end.signum() * (end.signum() * (far - phase)).rem_euclid(self.period);
            for later in [far, in_phase].into_iter().filter(|time| time * end > 0.0) {
                let own = later.rem_euclid(self.period);
                let other = if own == later { own + self.period } else { own };
                let overlaps = |a: Interval, b: Interval| a.low <= b.high && b.low <= a.high;
                if !self.all_outputs(overlaps, [own, other], Interval::point(later)) {
                    return Some([other.min(later), other.max(later)]);
                }
            }
            if *halvings == least {
                break;
            }
            let start = near.abs().max(self.period);
            if (far - near).abs() > TYPED_PERIOD * start {
                let geometric = (start * far.abs()).sqrt().copysign(end);
                let middle = if far.abs() > 4.0 * start { geometric } else { near.midpoint(far) };
                pending.extend([[middle, far], [near, middle]]);
                *halvings -= 1;
            }
        }
        None
    }

    /// Whether the bounds of each output over `times` agree with those at an `early` time.
    fn all_outputs(
        &mut self,
        agree: fn(Interval, Interval) -> bool,
        [phase, early]: [f64; 2],
        times: Interval,
    ) -> bool {
        let mut at = |times: Interval| {
            if let [.., own_phase, own_times] = self.bounds.inputs_mut() {
                (*own_phase, *own_times) = (Interval::point(phase), times);
            }
            self.bounds.run();
            Vec::from_iter((0..self.tolerances.len()).map(|output| self.bounds.output(output)))
        };
        // The error of the period adds up from one to the next.
        let drift = TYPED_PERIOD * times.low.abs().min(times.high.abs());
        let pairs = at(times).into_iter().zip(at(Interval::around(early, drift)));
        pairs.zip(&self.tolerances).all(|((later, Interval { low, high }), tolerance)| {
            agree(later, Interval { low: low - tolerance, high: high + tolerance })
        })
    }
}
