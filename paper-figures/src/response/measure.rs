//! What a panel of a response curve shows.

use std::f64::consts::TAU;

use averaging::BranchPoint;
use studies::file::Statistic;
use studies::report::Reading;

use crate::plot::{Axis, Label};

/// A state, or an expression that was measured at each point, by its index.
#[derive(Debug, Clone, Copy)]
pub enum Quantity {
    State(usize),
    Reading(usize),
}

impl Quantity {
    /// Its least and greatest value, and its mean.
    pub fn swing(self, BranchPoint { cycle, .. }: &BranchPoint, readings: &[Reading]) -> [f64; 3] {
        match self {
            Self::State(i) => [cycle.min[i], cycle.max[i], cycle.mean[i]],
            Self::Reading(i) => {
                readings[i].outcome.map_or([f64::NAN; 3], |own| [own.min, own.max, own.mean])
            }
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub enum Measure {
    /// Half of its range over the period.
    Amplitude(Quantity),
    Mean(Quantity),
    /// Its least and its greatest value, which meet at an equilibrium.
    Extremes(Quantity),
    Period,
    /// One number of the reading with this index.
    Read(usize, Statistic),
    /// The state with this index where a scan samples it.
    Section(usize),
}

impl Measure {
    /// One for each line that a branch has. A bifurcation is marked on the first.
    pub(super) fn heights(
        self,
        point: &BranchPoint,
        readings: &[Reading],
        is_forced: bool,
    ) -> Vec<f64> {
        let BranchPoint { cycle, motion, state, multiple, .. } = point;
        let period = cycle.span[1] - cycle.span[0];
        match self {
            Self::Amplitude(own) => {
                let [min, max, _] = own.swing(point, readings);
                vec![0.5 * (max - min)]
            }
            Self::Mean(own) => vec![own.swing(point, readings)[2]],
            Self::Extremes(own) => {
                let [min, max, _] = own.swing(point, readings);
                [max].into_iter().chain(motion.as_ref().map(|_| min)).collect()
            }
            Self::Period => Vec::from_iter(motion.as_ref().map(|_| period)),
            Self::Read(index, statistic) => {
                vec![readings[index].get(statistic).unwrap_or(f64::NAN)]
            }
            Self::Section(i) => {
                let time = |k: u32| {
                    if is_forced {
                        period * f64::from(k + 1) / f64::from(*multiple)
                    } else {
                        cycle.extreme_times[1][0]
                    }
                };
                let at = |k| {
                    motion.as_ref().and_then(|own| own.at(time(k))).map_or(state[i], |own| own[i])
                };
                let mut heights = Vec::from_iter((0..*multiple).map(at));
                heights.sort_by(f64::total_cmp);
                heights
            }
        }
    }

    /// Takes the whole turns out of a phase along a branch, so that it does not jump.
    pub(super) fn unwrap(self, heights: &mut [f64]) {
        let mut last = f64::NAN;
        for height in heights.iter_mut().filter(|_| matches!(self, Self::Read(_, Statistic::Phase)))
        {
            if last.is_finite() {
                *height -= TAU * ((*height - last) / TAU).round();
            }
            last = if height.is_finite() { *height } else { last };
        }
    }

    /// The words before the name of what it measures, and that name.
    pub(super) fn title<'a>(
        self,
        states: &'a [String],
        readings: &'a [Reading],
    ) -> (&'static str, &'a str) {
        let name = |quantity| match quantity {
            Quantity::State(i) => states[i].as_str(),
            Quantity::Reading(i) => readings.get(i).map_or("", |own| own.of.as_str()),
        };
        match self {
            Self::Amplitude(own) => ("amplitude of ", name(own)),
            Self::Mean(own) => ("mean of ", name(own)),
            Self::Extremes(own) => ("", name(own)),
            Self::Period => ("period", ""),
            Self::Section(i) => ("", &states[i]),
            Self::Read(i, statistic) => {
                let words = match statistic {
                    Statistic::Amplitude => "fundamental of ",
                    Statistic::Phase => "phase (rad) of ",
                    Statistic::Min => "least ",
                    Statistic::Max => "greatest ",
                    Statistic::Mean => "mean of ",
                    Statistic::Rms => "RMS of ",
                    Statistic::TimeOfMin => "time of least ",
                    Statistic::TimeOfMax => "time of greatest ",
                    _ => "",
                };
                (words, name(Quantity::Reading(i)))
            }
        }
    }

    pub(super) fn axis(self, states: &[String], readings: &[Reading]) -> Axis {
        let (words, name) = self.title(states, readings);
        match self {
            // These are not in the unit of the quantity.
            Self::Period
            | Self::Read(_, Statistic::Phase | Statistic::TimeOfMin | Statistic::TimeOfMax) => {
                Axis::linear(Label::plain(words) + Label::name(name))
            }
            _ => Axis::of_measure(words, name),
        }
    }
}
