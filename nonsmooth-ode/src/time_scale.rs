//! A change of the unit of time.

use crate::error::require;
use crate::solution::Record;
use crate::{Error, Event, Solution, Step};

/// A change of clock t ↦ t · to / from, under which `from` becomes exactly `to`.
///
/// The normal velocities and the margin of an [`Event`] change as speeds do. The normal keeps the
/// length that it had on the old clock, which matters only for a surface that moves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TimeScale {
    from: f64,
    to: f64,
}

impl TimeScale {
    /// The clock that reads `to` when the old one reads `from`.
    ///
    /// # Errors
    /// Unless both are positive, and their ratio neither overflows nor underflows.
    pub fn new(from: f64, to: f64) -> Result<Self, Error> {
        require(
            from > 0.0 && to > 0.0 && (to / from).is_normal(),
            "the time scale",
            "positive and finite",
        )?;
        Ok(Self { from, to })
    }

    /// A time on the new clock. One that would overflow becomes the largest finite time.
    pub fn apply(self, time: f64) -> f64 {
        (time / self.from * self.to).clamp(f64::MIN, f64::MAX)
    }

    fn event(self, event: &Event) -> Event {
        let pace = self.from / self.to;
        Event {
            time: self.apply(event.time),
            normal_velocities: event.normal_velocities.map(|velocity| pace * velocity),
            margin: pace * event.margin,
            ..event.clone()
        }
    }

    /// The step without its events.
    fn bare_step<'a>(self, step: &Step<'a>) -> Step<'a> {
        let [start, end, size] = [step.start, step.end, step.size].map(|time| self.apply(time));
        // Rounding must not leave a step longer than its interpolant.
        let size = size.abs().max((end - start).abs()).max(f64::MIN_POSITIVE).copysign(step.size);
        Step { start, end, size, events: &[], ..*step }
    }
}

impl Step<'_> {
    /// The same step on another clock. A step only borrows its events, so they are put in `events`,
    /// which can be used again for the next.
    pub fn rescaled<'b>(&'b self, scale: TimeScale, events: &'b mut Vec<Event>) -> Step<'b> {
        events.clear();
        events.extend(self.events.iter().map(|event| scale.event(event)));
        Step { events, ..scale.bare_step(self) }
    }
}

impl Solution {
    /// The same solution on another clock. A step too short for that clock to resolve is dropped.
    #[must_use]
    pub fn rescaled(&self, scale: TimeScale) -> Self {
        let mut record = Record::new(scale.apply(self.start()));
        for step in self.steps() {
            let step = scale.bare_step(&step);
            if step.start != step.end {
                record.push(&step);
            }
        }
        record.events = self.events().iter().map(|event| scale.event(event)).collect();
        record.final_state = self.final_state().to_vec();
        (record.work, record.ending) = (self.work(), self.ending());
        Self(record)
    }
}
