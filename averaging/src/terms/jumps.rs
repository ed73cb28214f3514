//! What the jumps of f add to the derivative of its integral.
//!
//! Moving the state along d moves a jump at t*, where h = 0, by −∇h · d / ∂ₜh. The integral changes
//! by that shift times f(t*−) − f(t*+).

use crate::Error;
use crate::lexi_diff::eval::{Evaluator, Switching};
use crate::lexi_diff::{Pieces, Side, fsign};
use crate::quadrature::{RunningIntegral, Splitter, TieBreak};

/// A direction in the inputs before the time. The states move along `offsets + gain · F(t)`, and ε
/// and any parameters at the `uniform` rates.
#[derive(Debug, Clone, Copy)]
pub(super) struct Direction<'a> {
    pub offsets: &'a [f64],
    pub gain: f64,
    pub uniform: &'a [f64],
}

/// Flips closer than this fraction of the period are simultaneous.
const SIMULTANEOUS: f64 = 1e-11;
/// An error in the time of a flip, as a fraction of the period, that is more than rounding.
const NOTABLE_ERROR: f64 = 4.0 * f64::EPSILON;

#[derive(Debug, Clone)]
pub(super) struct Jumps {
    /// What the last [`find`](Self::find) found.
    pub terms: Vec<JumpTerm>,
    /// The switches across which f may jump.
    jumps: Vec<bool>,
    /// Whether any of them responds to the parameters.
    pub can_shift: bool,
    values: Evaluator,
    switching: Switching,
    first_side: usize,
}

/// What one jump adds to the integral.
#[derive(Debug, Clone)]
pub(super) struct JumpTerm {
    pub time: f64,
    pub change: Vec<f64>,
    pub relative_error: f64,
}

/// A switch at its zero, with the switches that flip because it makes their functions jump.
struct Trigger {
    switches: Vec<usize>,
    /// The gradient of the time of the flip in the parameters.
    shift: Vec<f64>,
    /// That of the shift, which grows near a tangency.
    relative_error: f64,
}

impl Jumps {
    pub fn new(pieces: &Pieces) -> Self {
        let first_side = pieces.switching().input_count() - pieces.switch_count();
        let responds = pieces.switching().depends_on(|input| input != first_side - 1);
        Self {
            terms: Vec::new(),
            jumps: pieces.jumps().to_vec(),
            can_shift: responds
                .iter()
                .zip(pieces.jumps())
                .any(|(&responds, &jumps)| responds && jumps),
            values: Evaluator::new(pieces.outputs()),
            switching: Switching::new(pieces.switching()),
            first_side,
        }
    }

    pub fn find(
        &mut self,
        splitter: &Splitter,
        running: &RunningIntegral,
        direction: Direction,
        ties: TieBreak,
    ) -> Result<(), Error> {
        self.terms.clear();
        let Some(period) =
            running.panels.last().map(|last| last.span[1]).filter(|_| self.can_shift)
        else {
            return Ok(());
        };
        let (window, time_index) = (SIMULTANEOUS * period, self.first_side - 1);
        // A jump on the boundary of the period is met once, coming from just before the start.
        let mut before = splitter.start.clone();
        before[time_index] = -window;
        self.switching.settle(&mut before, splitter.moving.iter().copied(), |_| Side::On);
        let mut after = splitter.start.clone();
        let (mut time, mut flips) = (0.0, splitter.flips.iter().peekable());
        while time < period - window {
            let mut time_error = 0.0_f64;
            while let Some(flip) = flips.next_if(|flip| flip.time <= time + window) {
                after[self.first_side + flip.switch] = flip.side.sign();
                time_error = time_error.max(flip.time_error);
            }
            before[time_index] = time;
            for trigger in self.triggers(&before, &after, period, time_error, ties) {
                let is_earlier = time == 0.0 && fsign(ties.slopes(&trigger.shift)) < 0.0;
                let when = if is_earlier { period } else { time };
                let state_rates = running
                    .at(when)
                    .zip(direction.offsets)
                    .map(|(f, offset)| offset + direction.gain * f);
                let rates = state_rates.chain(direction.uniform.iter().copied());
                self.cross(
                    &mut before,
                    &after,
                    &trigger,
                    rates.zip(&trigger.shift).map(|(d, s)| d * s).sum(),
                    when,
                )?;
            }
            before.copy_from_slice(&after);
            time = flips.peek().map_or(period, |flip| flip.time);
        }
        Ok(())
    }

    /// The switches that differ, in the order in which they flip once the directions part them.
    fn triggers(
        &mut self,
        before: &[f64],
        after: &[f64],
        period: f64,
        time_error: f64,
        ties: TieBreak,
    ) -> Vec<Trigger> {
        let (time_index, evaluator) = (self.first_side - 1, self.switching.evaluator());
        evaluator.run_on(before);
        let mut triggers: Vec<Trigger> = Vec::new();
        for switch in (0..self.jumps.len())
            .filter(|j| before[self.first_side + j] != after[self.first_side + j])
        {
            let (value, gradient) = (evaluator.output(switch), evaluator.gradient(switch));
            let is_at_zero =
                value.abs() < 100.0 * SIMULTANEOUS * period * gradient[time_index].abs();
            match triggers.last_mut() {
                Some(last) if !is_at_zero => last.switches.push(switch),
                _ => {
                    let shift = |&slope: &f64| {
                        if slope == 0.0 { 0.0 } else { -slope / gradient[time_index] }
                    };
                    triggers.push(Trigger {
                        switches: vec![switch],
                        shift: gradient[..time_index].iter().map(shift).collect(),
                        relative_error: 0.0,
                    });
                }
            }
        }
        // Only near a tangency does the rate of a switching function change within that error.
        if time_error > NOTABLE_ERROR * period {
            for trigger in &mut triggers {
                let [rate, later] = [0.0, time_error].map(|delay| {
                    evaluator.inputs_mut()[time_index] = before[time_index] + delay;
                    evaluator.run();
                    evaluator.gradient(trigger.switches[0])[time_index]
                });
                trigger.relative_error = (later / rate - 1.0).abs();
            }
        }
        triggers.sort_by(|a, b| {
            let gap = fsign(ties.slopes(&a.shift).zip(ties.slopes(&b.shift)).map(|(a, b)| a - b));
            gap.total_cmp(&0.0)
        });
        triggers
    }

    fn cross(
        &mut self,
        inputs: &mut [f64],
        after: &[f64],
        trigger: &Trigger,
        shift: f64,
        time: f64,
    ) -> Result<(), Error> {
        self.values.run_on(inputs);
        let mut term: Vec<f64> = self.values.outputs().collect();
        for &switch in &trigger.switches {
            inputs[self.first_side + switch] = after[self.first_side + switch];
        }
        if shift == 0.0 || !trigger.switches.iter().any(|&switch| self.jumps[switch]) {
            return Ok(());
        }
        self.values.run_on(inputs);
        term.iter_mut()
            .zip(self.values.outputs())
            .for_each(|(term, later)| *term = (*term - later) * shift);
        if term.iter().any(|component| !component.is_finite()) {
            return Err(Error::TangentJump { time });
        }
        self.terms.push(JumpTerm { time, change: term, relative_error: trigger.relative_error });
        Ok(())
    }
}
