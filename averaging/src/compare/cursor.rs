use crate::nonsmooth_ode::{Solution, Step};

/// Reads a solution that rests once it has ended, at times that mostly fall in the same step as the
/// one before.
pub(super) struct Cursor<'a> {
    pub solution: &'a Solution,
    step: Option<Step<'a>>,
}

impl<'a> Cursor<'a> {
    pub fn new(solution: &'a Solution) -> Self {
        Self { solution, step: None }
    }

    pub fn write(&mut self, time: f64, state: &mut [f64]) {
        let time = time.max(self.solution.start());
        if !self.step.is_some_and(|step| step.start() < time && time <= step.end()) {
            self.step =
                (time <= self.solution.end()).then(|| self.solution.step_at(time)).flatten();
        }
        match self.step {
            Some(step) => state.iter_mut().zip(step.state_at(time)).for_each(|(slot, z)| *slot = z),
            None => state.copy_from_slice(self.solution.final_state()),
        }
    }
}
