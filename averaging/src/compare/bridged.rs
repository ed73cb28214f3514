//! An average that is joined from solutions and from simulated periods.

use super::Warning;
use crate::nonsmooth_ode::Solution;

/// The average of order K over a run, from [`Run::bridged`](crate::Run::bridged).
#[derive(Debug, Clone, PartialEq)]
pub struct Bridged {
    /// Each stands from its start until the next begins.
    pub(super) legs: Vec<Leg>,
    end: f64,
    warnings: Vec<Warning>,
}

#[derive(Debug, Clone, PartialEq)]
pub(super) enum Leg {
    Averaged(Solution),
    /// One period of the original system, by its two ends, or all that are left if those are the same.
    Simulated([(f64, Vec<f64>); 2]),
}

impl Leg {
    fn start(&self) -> f64 {
        match self {
            Self::Averaged(solution) => solution.start(),
            Self::Simulated([(start, _), _]) => *start,
        }
    }

    pub fn at(&self, time: f64) -> Vec<f64> {
        match self {
            Self::Averaged(solution) => {
                solution.at(time).unwrap_or_else(|| solution.final_state().to_vec())
            }
            Self::Simulated([(start, from), (end, to)]) => {
                let fraction = (time - start) / (end - start);
                from.iter().zip(to).map(|(from, to)| from + fraction * (to - from)).collect()
            }
        }
    }
}

impl Bridged {
    pub(super) fn empty(end: f64) -> Self {
        Self { legs: Vec::new(), end, warnings: Vec::new() }
    }

    /// An average that needs no bridge, unless it could not start from `initial`.
    pub(super) fn plain(initial: &[f64], solution: Solution, end: f64) -> Self {
        let (start, average) = (solution.start(), Leg::Averaged(solution));
        let lead_in = (start > 0.0)
            .then(|| Leg::Simulated([(0.0, initial.to_vec()), (start, average.at(start))]));
        Self { legs: lead_in.into_iter().chain([average]).collect(), ..Self::empty(end) }
    }

    /// The state at a time, which is clamped to the run. Within a bridge only whole periods have a
    /// meaning, and straight lines join them.
    pub fn at(&self, time: f64) -> Vec<f64> {
        let time = time.clamp(0.0, self.end);
        self.leg_at(time).at(time)
    }

    fn leg_at(&self, time: f64) -> &Leg {
        &self.legs[self.legs.partition_point(|leg| leg.start() <= time).saturating_sub(1)]
    }

    fn with_ends(&self) -> impl Iterator<Item = (&Leg, f64)> {
        self.legs.iter().zip(self.legs[1..].iter().map(Leg::start).chain([self.end]))
    }

    /// Whether this time lies in a bridge.
    pub(super) fn is_simulated(&self, time: f64) -> bool {
        matches!(self.leg_at(time), Leg::Simulated(_))
    }

    /// The mean rate over a part of one period. In a long run the state changes by little more than its
    /// rounding there.
    pub(super) fn mean_rate(&self, span @ [from, to]: [f64; 2]) -> Vec<f64> {
        match self.leg_at(from.midpoint(to)) {
            Leg::Simulated([(start, first), (end, last)]) => {
                first.iter().zip(last).map(|(first, last)| (last - first) / (end - start)).collect()
            }
            Leg::Averaged(solution) => mean_rate(solution, span),
        }
    }

    /// The times, in order, at which the rate may jump: events, and the ends of bridges.
    pub(super) fn corners(&self) -> impl Iterator<Item = f64> {
        self.with_ends().flat_map(|(leg, end)| match leg {
            Leg::Simulated(_) => Vec::new(),
            Leg::Averaged(solution) => {
                let events = solution.events().iter().map(|event| event.time);
                let times = [solution.start()].into_iter().chain(events).chain([solution.end()]);
                times.map(|time| time.min(end)).filter(|&time| time < self.end).collect()
            }
        })
    }

    /// The state at the end.
    pub fn final_state(&self) -> Vec<f64> {
        self.at(self.end)
    }

    /// How many periods were simulated.
    pub fn bridged_periods(&self) -> usize {
        self.legs.iter().filter(|leg| matches!(leg, Leg::Simulated(_))).count()
    }

    /// The times, in order, between which [`at`](Self::at) is one polynomial.
    pub fn knots(&self) -> impl Iterator<Item = f64> {
        let knots = self.with_ends().flat_map(|(leg, end)| {
            let steps =
                if let Leg::Averaged(solution) = leg { Some(solution.steps()) } else { None };
            let inner = steps.into_iter().flatten().map(|step| step.end());
            [leg.start()].into_iter().chain(inner).take_while(move |&time| time < end)
        });
        knots.chain([self.end])
    }

    /// Where the order K is not promised: [`Warning::Tangency`], [`Warning::LowerOrder`] and
    /// [`Warning::Straddling`].
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    pub(super) fn warn(&mut self, warning: Warning) {
        if self.warnings.iter().all(|known| known.kind() != warning.kind()) {
            self.warnings.push(warning);
        }
    }
}

/// That of a solution that rests once it has ended.
fn mean_rate(solution: &Solution, [from, to]: [f64; 2]) -> Vec<f64> {
    let (mut rate, mut time) =
        (vec![0.0; solution.final_state().len()], from.max(solution.start()));
    while let Some(step) = solution.step_at(time.next_up()) {
        let until = step.end().min(to);
        let share = if from < to { (until - time) / (to - from) } else { 1.0 };
        rate.iter_mut()
            .zip(step.mean_rate([time, until]))
            .for_each(|(sum, own)| *sum += share * own);
        if until == to {
            break;
        }
        time = until;
    }
    rate
}
