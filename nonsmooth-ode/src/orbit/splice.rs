//! Putting the motion of an orbit together from its segments, and starting it elsewhere.
//!
//! Solving it again from there would not do. An unstable orbit would be lost, and a reset at the new start
//! would not fire.

use crate::interpolant::restrict;
use crate::rounding::ROUNDING;
use crate::solution::Record;
use crate::step::Coefficients;
use crate::{Ending, Event, EventKind, Solution, Step};

/// The solution that runs through these, each of which starts when the one before ends.
pub(super) fn joined(mut segments: Vec<Solution>) -> Solution {
    if segments.len() == 1 && segments[0].events().is_empty() {
        return segments.remove(0);
    }
    let mut record = Record::new(segments[0].start());
    let events = || segments.iter().flat_map(Solution::events);
    for segment in &segments {
        // A segment that starts while the orbit slides only seems to begin that.
        let is_resumed = |own: &Event| {
            own.kind == EventKind::Slide
                && own.time - segment.start() <= 1e-6 * (segment.end() - segment.start())
                && events().any(|exit| (exit.kind, exit.surface) == (EventKind::Exit, own.surface))
        };
        segment.steps().for_each(|step| record.push(&Step { events: &[], ..step }));
        record.events.extend(segment.events().iter().filter(|own| !is_resumed(own)).cloned());
        record.final_state = segment.final_state().to_vec();
        record.work.evaluations += segment.work().evaluations;
        record.work.accepted_steps += segment.work().accepted_steps;
        record.work.rejected_steps += segment.work().rejected_steps;
    }
    record.ending = Ending::Completed;
    Solution(record)
}

/// The motion of an orbit from a `time` within it, which is then called 0, to its `period`. Its final state is
/// the one before any reset at that time.
pub(super) fn rotated(motion: &Solution, time: f64, period: f64) -> Solution {
    let event = motion.events().iter().find(|event| (event.time - time).abs() <= ROUNDING * period);
    let cut = event.map_or(time, |event| event.time).clamp(motion.start(), motion.end());
    let mut record = Record::new(0.0);
    for step in motion.steps().filter(|step| step.end > cut) {
        push_part(&mut record, &step, [step.start.max(cut), step.end], |time| time - cut);
    }
    let later =
        |time| if time == cut { period } else { time - motion.start() + (motion.end() - cut) };
    for step in motion.steps().filter(|step| step.start < cut) {
        push_part(&mut record, &step, [step.start, step.end.min(cut)], later);
    }
    record.final_state =
        event.map(|event| event.state.clone()).or_else(|| motion.at(cut)).unwrap_or_default();
    (record.work, record.ending) = (motion.work(), Ending::Completed);
    Solution(record)
}

/// The same orbit, with a `Slide` at its start for each surface that holds it there. A reader of its steps
/// could not know that otherwise, since the real one comes later in the period.
pub(super) fn with_holds(mut motion: Solution) -> Solution {
    let (start, events) = (motion.start(), motion.events());
    let is_on = |own: &Event, kind, surface| (own.kind, own.surface) == (kind, surface);
    let holds_on = |&(index, slide): &(usize, &Event)| {
        let is_undone = |later: &Event| {
            [EventKind::Exit, EventKind::Slide]
                .iter()
                .any(|&kind| is_on(later, kind, slide.surface))
        };
        slide.kind == EventKind::Slide
            && !events[index + 1..].iter().any(is_undone)
            && !events.iter().any(|own| own.time == start && is_on(own, slide.kind, slide.surface))
    };
    let at_start = |(_, slide): (usize, &Event)| {
        Some(Event { time: start, state: motion.at(start)?, ..slide.clone() })
    };
    let holds = Vec::from_iter(events.iter().enumerate().filter(holds_on).filter_map(at_start));
    motion.0.events.splice(..0, holds);
    motion
}

/// Adds a part of a step, at the times that `clock` makes of its own.
fn push_part(record: &mut Record, step: &Step, [from, to]: [f64; 2], clock: impl Fn(f64) -> f64) {
    let (start, end) = (clock(from), clock(to));
    let retimed = |event: &Event| Event { time: start, ..event.clone() };
    let events = Vec::from_iter(step.events.iter().filter(|_| from == step.start).map(retimed));
    let stretch = [(from - step.start) / step.size, (to - from) / step.size];
    let mut coefficients = vec![[[0.0]; 2]; step.dimension * step.width / 2];
    for (i, own) in coefficients.chunks_exact_mut(step.width / 2).enumerate() {
        restrict(step.pairs(i).map(|pair| pair.map(|c| [c])), stretch, own);
    }
    if start < end {
        let coefficients = Coefficients::Stored(coefficients.as_flattened().as_flattened());
        record.push(&Step { start, end, size: end - start, coefficients, events: &[], ..*step });
    }
    record.events.extend(events);
}
