//! The envelope of a lifted average, and its peaks.

use super::lift::{Lift, MAX_PERIODS};
use crate::nonsmooth_ode::Monitor;
use crate::{Cycle, Error};

/// Each step of the average is sampled this often. A step spans no more than half a beat.
const SAMPLES_PER_STEP: u32 = 3;
/// A peak is refined by this many parabolas, each of which about doubles its digits.
const REFINEMENTS: usize = 4;

/// The extremes of a motion over a whole run, from [`Lift::peaks`].
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Peaks {
    /// The least value of each state.
    pub min: Vec<f64>,
    /// The greatest.
    pub max: Vec<f64>,
    /// When each state has its least value, and when its greatest.
    pub times: [Vec<f64>; 2],
}

/// How far one state goes to one side in one period.
#[derive(Debug, Clone, Copy)]
struct Swing {
    count: f64,
    height: f64,
    time: f64,
}

impl Swing {
    /// The sides alternate: the least of the first state, its greatest, the least of the second, and so on.
    fn of(cycle: &Cycle, count: f64, side: usize) -> Self {
        let (state, end) = (side / 2, side % 2);
        let height = [-cycle.min[state], cycle.max[state]][end];
        Self { count, height, time: cycle.extreme_times[end][state] }
    }
}

/// The count and the height of the top of a parabola, if the middle one of its points is the highest.
fn vertex([a, b, c]: [Swing; 3]) -> (f64, f64) {
    let slope = |from: Swing, to: Swing| (to.height - from.height) / (to.count - from.count);
    let bend = (slope(b, c) - slope(a, b)) / (c.count - a.count);
    let shift = -0.5 * (slope(a, b) / bend + b.count - a.count);
    if bend < 0.0 {
        (b.count + shift, b.height - bend * shift * shift)
    } else {
        (b.count, b.height)
    }
}

impl Lift {
    /// The periods up to the [last whole one](Self::last_cycle), or 512 evenly spaced ones. Their
    /// extremes trace the envelope of the motion, unless it beats faster: see [`resolving_times`](Self::resolving_times).
    pub fn envelope(&self) -> Result<Vec<Cycle>, Error> {
        self.cycles(&Vec::from_iter(self.even_counts().map(|count| self.middle(count))))
    }

    /// The middles of periods that resolve the envelope: those of [`envelope`](Self::envelope), and more
    /// where the average changes faster, as it does when it beats after a jump.
    pub fn resolving_times(&self) -> Vec<f64> {
        self.resolving_counts().into_iter().map(|count| self.middle(count)).collect()
    }

    /// The [`cycle`](Self::cycle) at each of these times.
    pub fn cycles(&self, times: &[f64]) -> Result<Vec<Cycle>, Error> {
        let stage = Monitor::current().stage("envelope");
        let cycle = |(index, &time): (usize, &f64)| {
            stage.reach(index as f64 / times.len() as f64)?;
            self.cycle(time)
        };
        times.iter().enumerate().map(cycle).collect()
    }

    /// The top and the bottom of the envelope of each state, and when they are reached.
    pub fn peaks(&self) -> Result<Peaks, Error> {
        let (counts, sides) = (self.resolving_counts(), 2 * self.run.system.dimension());
        let stage = Monitor::current().stage("envelope");
        let (mut recent, mut best) = (Vec::<[Swing; 3]>::new(), Vec::<[Swing; 3]>::new());
        // The last period comes twice, so that it has its turn in the middle.
        for (index, &count) in counts.iter().chain(counts.last()).enumerate() {
            stage.reach(index as f64 / counts.len() as f64)?;
            let cycle = self.cycle_after(count)?;
            let swings = (0..sides).map(|side| Swing::of(&cycle, count, side));
            if index == 0 {
                recent = swings.map(|swing| [swing; 3]).collect();
                best.clone_from(&recent);
                continue;
            }
            for ((recent, best), next) in recent.iter_mut().zip(&mut best).zip(swings) {
                *recent = [recent[1], recent[2], next];
                let is_top = recent.iter().all(|swing| swing.height <= recent[1].height);
                if is_top && vertex(*recent).1 > vertex(*best).1 {
                    *best = *recent;
                }
            }
        }
        let rest = self.rest()?;
        let tops = best.into_iter().enumerate().map(|(side, around)| {
            let last = Swing::of(&rest, f64::NAN, side);
            // In a run of less than a period, the first goes beyond the end.
            self.refine(side, around)
                .map(|top| if top.height < last.height || top.time > self.end { last } else { top })
        });
        let tops = tops.collect::<Result<Vec<_>, _>>()?;
        let of_end = |end: usize| tops.iter().skip(end).step_by(2);
        Ok(Peaks {
            min: of_end(0).map(|top| -top.height).collect(),
            max: of_end(1).map(|top| top.height).collect(),
            times: [0, 1].map(|end| of_end(end).map(|top| top.time).collect()),
        })
    }

    fn refine(&self, side: usize, mut around: [Swing; 3]) -> Result<Swing, Error> {
        for _ in 0..REFINEMENTS {
            let ([a, b, c], count) = (around, vertex(around).0.round());
            if count <= a.count || count == b.count || count >= c.count {
                break;
            }
            let new = Swing::of(&self.cycle_after(count)?, count, side);
            around = match (count < b.count, new.height > b.height) {
                (true, true) => [a, new, b],
                (true, false) => [new, b, c],
                (false, true) => [b, new, c],
                (false, false) => [a, b, new],
            };
        }
        Ok(around[1])
    }

    /// That of the period after `count` whole ones, as far as the run goes.
    fn middle(&self, count: f64) -> f64 {
        ((count + 0.5) * self.period()).min(self.end)
    }

    fn even_counts(&self) -> impl Iterator<Item = f64> {
        let (last, gaps) = (self.last_whole(), self.last_whole().min(MAX_PERIODS - 1.0));
        (0..=gaps as u32).map(move |k| (last * f64::from(k) / gaps.max(1.0)).round())
    }

    fn resolving_counts(&self) -> Vec<f64> {
        let period = self.run.system.period();
        let knots = Vec::from_iter(self.average().knots().map(|time| time / period));
        let spacing = self.last_whole() / MAX_PERIODS;
        let short = knots
            .array_windows()
            .filter(|[from, to]| to - from < f64::from(SAMPLES_PER_STEP) * spacing);
        let within = short.flat_map(|&[from, to]| {
            (0..SAMPLES_PER_STEP)
                .map(move |k| from + (to - from) * f64::from(k) / f64::from(SAMPLES_PER_STEP))
        });
        // A peak may sit on a corner, where no parabola finds it.
        let corners = self.average().corners().map(|time| time / period);
        let counts = within.chain(corners).map(|count| count.round().min(self.last_whole()));
        let mut counts = Vec::from_iter(counts.chain(self.even_counts()));
        counts.sort_by(f64::total_cmp);
        counts.dedup();
        counts
    }
}
