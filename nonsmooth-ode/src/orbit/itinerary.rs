//! The events of one period: which there are, and where a section is clear of them.

use std::collections::BTreeMap;
use std::hash::{DefaultHasher, Hash, Hasher};

use super::shooting::ODD_PHASE;
use crate::{Event, EventKind, Ode};

/// Three like events within this fraction of the period, on an orbit that slides, accumulate at a Zeno point.
const CHATTER: f64 = 1e-3;
/// A section is moved once its clearance is below this fraction of the best that there is.
const CLEARANCE: f64 = 0.4;

/// A label for how many events of each kind an orbit has on each surface. It changes where the orbit grazes.
///
/// It leaves out what depends on the section or on the tolerance: how often sliding seems to begin, and how many
/// of the events that accumulate were resolved. A switch of the time alone is no concern of the orbit's.
pub(super) fn label(ode: &Ode, events: &[Event], period: f64) -> u64 {
    let switches = ode.model_with_conditions().switches();
    let mut times = BTreeMap::<_, Vec<f64>>::new();
    for event in events {
        let is_timed = switches.get(event.surface).is_some_and(|switch| !switch.on_state);
        if event.kind == EventKind::Reset || !is_timed {
            times.entry((event.kind as u8, event.surface)).or_default().push(event.time);
        }
    }
    let (mut hasher, sticks) = (DefaultHasher::new(), sticks(events));
    for (key @ (kind, _), times) in times {
        let accumulate = sticks && times.array_windows().any(|[a, _, b]| b - a < CHATTER * period);
        let is_counted = !accumulate && kind != EventKind::Slide as u8;
        (key, is_counted.then_some(times.len())).hash(&mut hasher);
    }
    hasher.finish()
}

pub(super) fn sticks(events: &[Event]) -> bool {
    events.iter().any(|event| event.kind == EventKind::Slide)
}

/// The time from one event to the next.
#[derive(Debug, Clone, Copy)]
struct Stretch {
    from: f64,
    length: f64,
    /// How well it suits a section, for its length.
    weight: f64,
}

/// The stretches of a period, the last of which reaches into the next.
///
/// The period map jumps where a reset passes through its section, and has a kink where any other event does.
/// While the orbit slides, a neighbour that starts beside the surface may fall through a support, or never
/// come back from the side that does not push.
#[derive(Debug, Clone)]
pub(super) struct Stretches {
    all: Vec<Stretch>,
    start: f64,
    period: f64,
}

impl Stretches {
    pub fn new(events: &[Event], start: f64, period: f64) -> Self {
        let ends = |own: &Event| {
            events.iter().any(|exit| (exit.kind, exit.surface) == (EventKind::Exit, own.surface))
        };
        let counts =
            |own: &&Event| own.time < start + period && (own.kind != EventKind::Slide || ends(own));
        let events = Vec::from_iter(events.iter().filter(counts));
        let (mut held, mut all) = (BTreeMap::new(), Vec::new());
        // The first round only finds what holds the state at the start.
        for (index, event) in events.iter().chain(&events).enumerate() {
            match event.kind {
                EventKind::Slide => {
                    held.insert(event.surface, if event.margin < 0.0 { 0.25 } else { 1e-3 })
                }
                EventKind::Exit => held.remove(&event.surface),
                _ => None,
            };
            if let Some(index) = index.checked_sub(events.len()) {
                let to = events.get(index + 1).map_or(events[0].time + period, |next| next.time);
                let weight = held.values().copied().fold(1.0, f64::min);
                all.push(Stretch { from: event.time, length: to - event.time, weight });
            }
        }
        Self { all, start, period }
    }

    fn best(&self) -> Option<&Stretch> {
        self.all.iter().max_by(|a, b| (a.length * a.weight).total_cmp(&(b.length * b.weight)))
    }

    /// The stretch that holds a time, and how far into it that is.
    fn around(&self, time: f64) -> Option<(&Stretch, f64)> {
        let with_depth = |own| (own, (time - Stretch::clone(own).from).rem_euclid(self.period));
        self.all.iter().map(with_depth).find(|(own, depth)| *depth < own.length)
    }

    /// The times of sections that are about evenly spaced, in the period from the start.
    pub fn sections(&self, count: usize) -> Vec<f64> {
        // In the very middle, the condition of a clock often ceases to hold.
        let first = self
            .best()
            .map_or(self.start, |best| best.from + (0.5 - 0.1 * ODD_PHASE) * best.length);
        let spacing = self.period / count as f64;
        let section = |k: usize| {
            let time = first + k as f64 * spacing;
            let nudge = self.around(time).map_or(0.0, |(own, depth)| {
                let margin = 0.4 * own.length.min(spacing);
                depth.clamp(margin, own.length - margin) - depth
            });
            self.start + (time + nudge - self.start).rem_euclid(self.period)
        };
        (0..count).map(section).collect()
    }

    /// Whether sections at these times will do.
    pub fn are_clear(&self, times: &[f64]) -> bool {
        let Some(best) = self.best() else { return true };
        let spacing = self.period / times.len() as f64;
        times.iter().all(|&time| {
            self.around(time).is_some_and(|(own, depth)| {
                let room = depth.min(own.length - depth);
                match times.len() {
                    1 => room * own.weight >= CLEARANCE * 0.5 * best.length * best.weight,
                    _ => room >= CLEARANCE * 0.4 * own.length.min(spacing),
                }
            })
        })
    }
}
