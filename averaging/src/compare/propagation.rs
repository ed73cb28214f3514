//! The error of an average, from a sample of its periods.
//!
//! At whole periods the error e = x − z obeys eₖ₊₁ = Φ(zₖ + eₖ) − zₖ₊₁, with Φ the true period map. One
//! [simulated period](super::defect) linearises that, and a power of the linear map then carries e over any
//! number of periods, however stiff it is. A leap takes half of them by the period at its start and half by
//! that at its end, and is as long as the two agree. A leap of one period is exact.
//!
//! Without damping most of the error is a lag: the motion is where the average will be a little later. What the
//! leaps leaked of that into the amplitude would come back as a false lag, over and over. So the lag is taken
//! out of e, and the motion is held against the average at that later time.
//!
//! Nothing here uses the terms of the average. So it sees what they cannot: a fixed kink, a term of a much
//! higher order, and an ε that is not small.

use super::defect::{Defect, Prober, RTOL};
use super::measured::{Measured, PerState};
use super::{Bridged, Distances, Run, Warning};
use crate::lexi_diff::nalgebra::DVector;
use crate::nonsmooth_ode::Monitor;
use crate::{Error, Periodic};

/// The first guess of a leap may be off by these fractions of the largest error so far, and of its own change.
const TOLERANCES: [f64; 2] = [0.02, 0.1];
/// An error that grows faster than this fraction of the average's own speed is no lag.
const FASTEST_LAG: f64 = 0.1;
/// An error of this many tolerances of the solver is that of its interpolant, and is not followed.
const NOISE: f64 = 30.0;
/// A leap is at most this many times as long as the last, or as the way that it leaves to a corner.
const GRADING: f64 = 4.0;
/// A run has at least this many leaps, even if the average is a straight line.
const LEAPS: f64 = 64.0;
/// The limit on simulated periods: this many, and [`PROBES_PER_STEP`] for each step of the average.
const PROBES: usize = 4096;
const PROBES_PER_STEP: usize = 32;

/// The error of the lifted average of order K, as far as it was followed.
pub(super) struct Propagated {
    pub measured: Measured,
    /// Pairs of a time and the largest distance in the period that starts then.
    pub history: Vec<[f64; 2]>,
    /// When it was lost, if it was.
    pub lost_at: Option<f64>,
}

impl Run {
    /// Follows the error until the period after `last` whole ones.
    pub(super) fn propagate(
        &self,
        average: &Bridged,
        eps: f64,
        last: u64,
    ) -> Result<Propagated, Error> {
        let (period, end) = (self.system.period(), self.horizon.end(eps));
        let marks = Marks::new(average, &self.system, last);
        let mut tally = Tally::new(self, average);
        let mut prober = Prober::new(self, average, eps, end)?;
        let mut probes = PROBES + PROBES_PER_STEP * marks.knots.len();
        let stage = Monitor::current().stage("estimate");

        let (mut count, mut leap, mut error) = (0, 1.0, DVector::zeros(self.initial.len()));
        let mut here = prober.probe(0, 0.0, error.clone())?;
        tally.add(0.0, &here);
        while count < last && probes > 0 {
            stage.reach(count as f64 / last as f64)?;
            probes -= 1;
            // An odd number of periods has its two halves about its middle.
            let longest = marks.room(here.reference).min(leap).min((last - count) as f64);
            let length = (longest as u64).saturating_sub(1) | 1;
            let predicted = here.carry(&here.sum_of_powers(length), &error);
            // A period from a wild guess could take any time.
            let is_sane = length == 1 || tally.size(&(&predicted - &error)) < 1.0;
            let there = is_sane.then(|| {
                prober.probe(count + length, here.reference + length as f64, predicted).ok()
            });
            let leapt = there
                .flatten()
                .map(|there| (tally.correct([&here, &there], length, &error), there));
            match leapt {
                Some(((corrected, strain), there)) if length == 1 || strain <= 1.0 => {
                    let stretch = (0.8 / strain.sqrt()).min(GRADING);
                    leap = (leap.min(GRADING * length as f64) * stretch).max(3.0);
                    (count, error, here) = (count + length, corrected, there);
                    tally.add(count as f64 * period, &here);

                    let most =
                        if self.system.has_slow_time() { 0.0 } else { FASTEST_LAG * length as f64 };
                    let lag = tally.lag(&error, &here.drift).clamp(-most, most);
                    let reference = marks.reference(here.reference, lag, count);
                    error += prober.refer(&mut here, reference);
                }
                None if length == 1 => break,
                _ => leap = length as f64 / 3.0,
            }
        }
        // A cancelled period would have passed for a failure.
        stage.reach(1.0)?;
        Ok(tally.finish((count < last).then_some(count as f64 * period)))
    }
}

/// Where an average changes, in whole periods.
struct Marks<'a> {
    average: &'a Bridged,
    period: f64,
    knots: Vec<f64>,
    /// They begin with the start and end with the last period.
    corners: Vec<f64>,
}

impl<'a> Marks<'a> {
    fn new(average: &'a Bridged, system: &Periodic, last: u64) -> Self {
        let (period, last) = (system.period(), last as f64);
        let count = |time: f64| (time / period).round().min(last);
        let knots = Vec::from_iter(average.knots().map(count));
        // A fixed kink that the average passes without an event is a corner of its error all the same.
        let mut surfaces = system.own_surfaces();
        let mut sides = |count: f64| surfaces.visit(&average.at(count * period));
        let passages = knots.array_windows().filter_map(|&[mut from, mut to]| {
            let before = sides(from);
            (before != sides(to)).then_some(())?;
            while to - from > 1.0 {
                let middle = from.midpoint(to).round();
                *(if sides(middle) == before { &mut from } else { &mut to }) = middle;
            }
            Some(to)
        });
        let mut corners = Vec::from_iter(average.corners().map(count).chain(passages));
        corners.extend([0.0, last]);
        corners.sort_by(f64::total_cmp);
        Self { average, period, knots, corners }
    }

    /// The last corner up to a place, and the next.
    fn around(&self, place: f64) -> [f64; 2] {
        let next = self
            .corners
            .partition_point(|&corner| corner <= place)
            .clamp(1, self.corners.len() - 1);
        [self.corners[next - 1], self.corners[next]]
    }

    /// The longest leap from a place. The whole error of a crossing may arise in the few periods around it.
    fn room(&self, place: f64) -> f64 {
        let ([behind, ahead], last) = (self.around(place), self.corners[self.corners.len() - 1]);
        let next = self.knots.partition_point(|&knot| knot <= place).clamp(1, self.knots.len() - 1);
        let step = (self.knots[next] - self.knots[next - 1])
            .min(self.knots[(next + 1).min(self.knots.len() - 1)] - place);
        let to_corner = (ahead - place - 1.0) * (1.0 - 1.0 / GRADING);
        step.min(to_corner).min(GRADING * (place - behind)).min(last / LEAPS)
    }

    /// The reference that takes up a `lag`, as far as it may. A bridge has a meaning only at whole periods, and
    /// the average ends with the run, where the true `count` takes over.
    fn reference(&self, place: f64, lag: f64, count: u64) -> f64 {
        let [behind, ahead] = self.around(place);
        let is_clear = |place: f64| behind + 2.0 <= place && place <= ahead - 2.0;
        if is_clear(place)
            && is_clear(place + lag)
            && !self.average.is_simulated(place * self.period)
        {
            return place + lag;
        }
        Some(place.round())
            .filter(|&whole| whole < self.corners[self.corners.len() - 1])
            .unwrap_or(count as f64)
    }
}

/// What the periods so far have shown.
struct Tally<'a> {
    run: &'a Run,
    /// The size of each state, in which its error is measured.
    units: Vec<f64>,
    /// The largest error of each state at whole periods.
    peaks: DVector<f64>,
    states: Vec<PerState>,
    history: Vec<[f64; 2]>,
    sticks_at: Option<f64>,
}

impl<'a> Tally<'a> {
    fn new(run: &'a Run, average: &Bridged) -> Self {
        let mut units = vec![f64::MIN_POSITIVE; run.initial.len()];
        for time in average.knots() {
            units.iter_mut().zip(average.at(time)).for_each(|(unit, z)| *unit = unit.max(z.abs()));
        }
        let states = PerState::at_start(&run.initial[..run.measured], false);
        Self {
            run,
            peaks: DVector::zeros(units.len()),
            units,
            states,
            history: Vec::new(),
            sticks_at: None,
        }
    }

    fn add(&mut self, time: f64, period: &Defect) {
        self.peaks = self.peaks.sup(&period.error.abs());
        self.units
            .iter_mut()
            .zip(&period.ripple)
            .for_each(|(unit, ripple)| *unit = unit.max(*ripple));
        for ((own, unit), seen) in self.states.iter_mut().zip(&mut self.units).zip(&period.states) {
            own.include(seen.range, 0, seen.errors[0]);
            *unit = unit.max(own.range.width());
        }
        self.history.push([time, period.distance]);
        self.sticks_at = self.sticks_at.or(period.sticks.then_some(time));
    }

    fn in_units(&self, vector: &DVector<f64>) -> DVector<f64> {
        vector.component_div(&DVector::from_column_slice(&self.units))
    }

    /// It is not a number unless every component is.
    fn size(&self, vector: &DVector<f64>) -> f64 {
        self.in_units(vector).norm()
    }

    /// By how many periods' `drift` an error is ahead.
    fn lag(&self, error: &DVector<f64>, drift: &DVector<f64>) -> f64 {
        let direction = self.in_units(drift);
        Some(self.in_units(error).dot(&direction) / direction.norm_squared())
            .filter(|lag| lag.is_finite())
            .unwrap_or(0.0)
    }

    /// The error after a leap between two periods, and how far the first guess was from that, in tolerances.
    fn correct(
        &self,
        [here, there]: [&Defect; 2],
        length: u64,
        error: &DVector<f64>,
    ) -> (DVector<f64>, f64) {
        let halves = [(here, length - length / 2), (there, length / 2)];
        let corrected = halves.iter().fold(error.clone(), |error, (half, count)| {
            half.carry(&half.sum_of_powers(*count), &error)
        });
        let rounding = length as f64 * RTOL * self.size(&here.ripple.clone().into());
        let noise = NOISE * (self.run.solver.relative_tolerance() + rounding);
        let allowed = TOLERANCES[0] * self.size(&self.peaks)
            + TOLERANCES[1] * self.size(&(&there.error - error));
        let strain = self.size(&(&corrected - &there.error)) / (allowed + noise);
        (corrected, if strain.is_nan() { f64::INFINITY } else { strain })
    }

    fn finish(self, lost_at: Option<f64>) -> Propagated {
        let largest = self.history.iter().fold(0.0, |most, [_, distance]| distance.max(most));
        let size = PerState::size(&self.states);
        // The lift is solved to a tolerance of its own.
        let tolerance = self.run.solver.usual_size(size).tolerance_at(size);
        let distances = Distances {
            lifted_k: largest.max(tolerance),
            noise: NOISE * tolerance,
            ..Distances::default()
        };
        let sticking = self.sticks_at.map(|time| Warning::Sticking { time });
        Propagated {
            measured: Measured { distances, states: self.states, sticking },
            history: self.history,
            lost_at,
        }
    }
}
