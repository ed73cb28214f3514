//! What the jumps of f add to the derivative of its integral.
//!
//! The integral changes by the shift of each jump's time, times f(t*−) − f(t*+).

use crate::Error;
use crate::lexi_diff::Model;
use crate::lexi_diff::eval::Evaluator;
use crate::quadrature::{Crossings, RunningIntegral, Splitter, TieBreak};

/// A direction in the inputs before the time. The states move along `offsets + gain · F(t)`, and ε
/// and any parameters at the `uniform` rates.
#[derive(Debug, Clone, Copy)]
pub(super) struct Direction<'a> {
    pub offsets: &'a [f64],
    pub gain: f64,
    pub uniform: &'a [f64],
}

#[derive(Debug, Clone)]
pub(super) struct Jumps {
    /// What the last [`find`](Self::find) found.
    pub terms: Vec<JumpTerm>,
    /// Whether the time of any jump responds to the other inputs.
    pub can_shift: bool,
    /// The switches across which f may jump.
    jumps: Vec<bool>,
    values: Evaluator,
    crossings: Crossings,
}

/// What one jump adds to the integral.
#[derive(Debug, Clone)]
pub(super) struct JumpTerm {
    pub time: f64,
    pub change: Vec<f64>,
    /// That of each component.
    pub errors: Vec<f64>,
}

impl Jumps {
    pub fn new(model: &Model) -> Self {
        let pieces = model.pieces();
        let responds = pieces.switching().depends_on(|input| input != model.blocks().time());
        Self {
            terms: Vec::new(),
            can_shift: responds
                .iter()
                .zip(pieces.jumps())
                .any(|(&responds, &jumps)| responds && jumps),
            jumps: pieces.jumps().to_vec(),
            values: Evaluator::new(pieces.outputs()),
            crossings: Crossings::new(model),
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
        if !self.can_shift {
            return Ok(());
        }
        self.crossings.find(splitter, running.end(), ties);
        self.values.inputs_mut().copy_from_slice(&self.crossings.start);
        for crossing in &self.crossings.list {
            let time = crossing.time;
            let states = running.at(time).zip(direction.offsets);
            let rates = states
                .map(|(f, offset)| offset + direction.gain * f)
                .chain(direction.uniform.iter().copied());
            let slopes = crossing.shift.iter().zip(&crossing.shift_error);
            let [shift, error] =
                rates.zip(slopes).fold([0.0; 2], |[shift, doubt], (rate, (slope, error))| {
                    [shift + rate * slope, doubt + rate.abs() * error]
                });
            if shift == 0.0 || !crossing.flips.iter().any(|&(switch, _)| self.jumps[switch]) {
                crossing.apply(self.values.inputs_mut());
                continue;
            }
            self.values.inputs_mut()[crossing.shift.len()] = time;
            self.values.run();
            let before: Vec<f64> = self.values.outputs().collect();
            crossing.apply(self.values.inputs_mut());
            self.values.run();
            let jumps =
                before.iter().zip(self.values.outputs()).map(|(before, after)| before - after);
            let (change, errors): (Vec<f64>, _) =
                jumps.map(|jump| (jump * shift, jump.abs() * error.min(f64::MAX))).unzip();
            if change.iter().any(|component| !component.is_finite()) {
                return Err(Error::TangentJump { time });
            }
            self.terms.push(JumpTerm { time, change, errors });
        }
        Ok(())
    }
}
