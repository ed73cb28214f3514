//! The order in which the moving switches flip over a period, as the state is displaced.
//!
//! Moving the inputs along d moves a zero of h at t* by −∇h · d / ∂ₜh. Flips at one time are ordered
//! by those shifts along the directions that break ties, and one at t = 0 that they move backward
//! belongs to the end of the period.

use super::kinks::Splitter;
use super::ties::TieBreak;
use crate::lexi_diff::eval::Switching;
use crate::lexi_diff::{Model, Side, fsign};

/// Flips closer than this fraction of the period are simultaneous.
const SIMULTANEOUS: f64 = 1e-11;

/// A switch at its zero, with the switches that flip because it makes their functions jump.
#[derive(Debug, Clone)]
pub(crate) struct Crossing {
    pub time: f64,
    /// That switch and then the others, each with its sign afterward.
    pub flips: Vec<(usize, f64)>,
    /// ∂ₜh.
    pub rate: f64,
    /// The gradient of the time in the inputs before it.
    pub shift: Vec<f64>,
    /// What the error of the time does to that. It grows near a tangency, and where h is small beside its gradient.
    pub shift_error: Vec<f64>,
}

#[derive(Debug, Clone)]
pub(crate) struct Crossings {
    /// The inputs of the locked model before the first crossing.
    pub start: Vec<f64>,
    pub list: Vec<Crossing>,
    switching: Switching,
    time_index: usize,
}

impl Crossing {
    pub fn switch(&self) -> usize {
        self.flips[0].0
    }

    /// Writes the sides that follow it into the inputs of the locked model.
    pub fn apply(&self, inputs: &mut [f64]) {
        self.flips.iter().for_each(|&(switch, sign)| inputs[self.shift.len() + 1 + switch] = sign);
    }

    /// 1 if the directions move it later than a time with this `shift`, −1 if earlier, and else 0.
    pub fn lag(&self, shift: &[f64], ties: TieBreak) -> f64 {
        fsign(ties.slopes(&self.shift).zip(ties.slopes(shift)).map(|(own, other)| own - other))
    }
}

impl Crossings {
    pub fn new(model: &Model) -> Self {
        let switching = Switching::new(model.pieces().switching());
        Self { start: Vec::new(), list: Vec::new(), switching, time_index: model.blocks().time() }
    }

    /// Lists them from the last split of a whole period.
    pub fn find(&mut self, splitter: &Splitter, period: f64, ties: TieBreak) {
        let (window, first_side) = (SIMULTANEOUS * period, self.time_index + 1);
        // A flip on the boundary of the period is met once, coming from just before the start.
        let mut before = splitter.start.clone();
        before[self.time_index] = -window;
        self.switching.settle(&mut before, splitter.moving.iter().copied(), |_| Side::On);
        self.start.clone_from(&before);
        self.list.clear();
        let mut after = splitter.start.clone();
        let (mut time, mut flips) = (0.0, splitter.flips.iter().peekable());
        while time < period - window {
            let mut time_error = 0.0_f64;
            while let Some(flip) = flips.next_if(|flip| flip.time <= time + window) {
                after[first_side + flip.switch] = flip.side.sign();
                time_error = time_error.max(flip.time_error);
            }
            before[self.time_index] = time;
            let known = self.list.len();
            self.push_simultaneous(&before, &after, period, time_error);
            self.list[known..].sort_by(|a, b| a.lag(&b.shift, ties).total_cmp(&0.0));
            before.copy_from_slice(&after);
            time = flips.peek().map_or(period, |flip| flip.time);
        }
        let moves_back =
            |first: &&Crossing| first.time == 0.0 && fsign(ties.slopes(&first.shift)) < 0.0;
        for _ in 0..self.list.iter().take_while(moves_back).count() {
            self.move_first_to_end(period);
        }
    }

    /// Takes the crossing at t = 0 for one at the end of the period.
    pub fn move_first_to_end(&mut self, period: f64) {
        self.list[0].apply(&mut self.start);
        self.list[0].time = period;
        self.list.rotate_left(1);
    }

    /// Adds the switches whose sides differ between `before` and `after`.
    fn push_simultaneous(&mut self, before: &[f64], after: &[f64], period: f64, time_error: f64) {
        let (at, known, functions) = (self.time_index, self.list.len(), self.switching.evaluator());
        let time = before[at];
        functions.run_on(before);
        let sides = before[at + 1..].iter().zip(&after[at + 1..]).enumerate();
        for (switch, (_, &sign)) in sides.filter(|(_, (old, new))| old != new) {
            let (value, gradient) = (functions.output(switch), functions.gradient(switch));
            let rate = gradient[at];
            let is_at_zero = value.abs() < 100.0 * SIMULTANEOUS * period * rate.abs();
            match self.list[known..].last_mut() {
                Some(last) if !is_at_zero => last.flips.push((switch, sign)),
                _ => {
                    let (flips, shift) = (vec![(switch, sign)], shift_from(gradient, at).collect());
                    self.list.push(Crossing { time, flips, rate, shift, shift_error: Vec::new() });
                }
            }
        }
        functions.inputs_mut()[at] = time + time_error.max(2.0 * f64::EPSILON * period);
        functions.run();
        for crossing in &mut self.list[known..] {
            let later = shift_from(functions.gradient(crossing.switch()), at);
            crossing.shift_error.extend(
                later.zip(&crossing.shift).map(|(later, own)| (later - own).abs().min(f64::MAX)),
            );
        }
    }
}

/// The shift of a zero, from the `gradient` of its function, which has the slope in the time at this index.
fn shift_from(gradient: &[f64], time: usize) -> impl Iterator<Item = f64> {
    gradient[..time]
        .iter()
        .map(move |&slope| if slope == 0.0 { 0.0 } else { -slope / gradient[time] })
}
