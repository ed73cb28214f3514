//! Restoring a saved solution.
//!
//! A reader need not return the numbers that were written: serde_json by default is off by up to
//! two units in the last place. So the times must agree only to within that, and are then made to
//! agree exactly. What was read exactly is left as it is.

use super::{Record, Solution};
use crate::Event;

/// How far apart two copies of a number of this size can be read.
fn reading_error(size: f64) -> f64 {
    8.0 * (size.abs().next_up() - size.abs())
}

impl From<Solution> for Record {
    fn from(solution: Solution) -> Self {
        solution.0
    }
}

impl TryFrom<Record> for Solution {
    type Error = &'static str;

    fn try_from(record: Record) -> Result<Self, Self::Error> {
        record.restored().map(Self).ok_or("the saved solution is inconsistent")
    }
}

impl Record {
    fn restored(mut self) -> Option<Self> {
        let (count, n) = (self.sizes.len(), self.final_state.len());
        if self.times.len() != count + 1 || self.coefficients.len() != count * n {
            return None;
        }
        let direction = self.sizes.first().map_or(1.0, |size| size.signum());
        let read: Vec<f64> = self.times.iter().map(|time| direction * time).collect();
        for (step, (ends, size)) in read.windows(2).zip(&mut self.sizes).enumerate() {
            let error = reading_error(ends[0]) + reading_error(ends[1]);
            let longest = direction * *size;
            if !(longest > 0.0 && (-error..=longest + error).contains(&(ends[1] - ends[0]))) {
                return None;
            }
            let start = direction * self.times[step];
            let end = ends[1].max(start.next_up());
            self.times[step + 1] = direction * end;
            *size = direction * longest.max(end - start);
        }

        let mut step = 0;
        for index in 0..self.events.len() {
            let event = &self.events[index];
            step = self.step_of(event, direction * event.time, &read, step)?;
            self.events[index].time = self.times[step];
        }
        Some(self)
    }

    /// The step, from `first` on, that starts with an event which was read at `time`. Where steps
    /// are too short for the times to tell, the state does.
    fn step_of(&self, event: &Event, time: f64, starts: &[f64], first: usize) -> Option<usize> {
        let (n, error) = (self.final_state.len(), reading_error(time));
        let mismatch = |step: usize| {
            let polynomials = self.coefficients.get(step * n..(step + 1) * n);
            let start = |i: usize| polynomials.map_or(self.final_state[i], |c| c[i][0]);
            let apart: f64 = (0..n).map(|i| (event.state[i] - start(i)).abs()).sum();
            [(starts[step] - time).abs(), apart].map(f64::to_bits)
        };
        (first..starts.len())
            .take_while(|&step| starts[step] <= time + error)
            .filter(|&step| starts[step] >= time - error && event.state.len() == n)
            .min_by_key(|&step| mismatch(step))
    }
}
