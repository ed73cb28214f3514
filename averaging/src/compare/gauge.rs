//! Measuring the largest distances while the original system streams by.

use super::cursor::Cursor;
use super::lift::LiftCursor;
use super::measured::{Measured, PerState};
use super::peak::peak;
use super::ripple::RippleAlong;
use super::{Bridged, Distances, Run, Simulation};
use crate::frame::Coordinates;
use crate::lengths::{distance, largest};
use crate::lexi_diff::eval::Interval;
use crate::nonsmooth_ode::{Solution, Step};
use crate::surfaces::Region;
use crate::{Average, Error};

/// A step of the solver up to this fraction of a period resolves the ripple by itself.
const SHORT_STEP: f64 = 0.25;
/// A longer one is cut into this many parts for each panel that the quadrature of f₁ needs.
const PARTS_PER_PANEL: f64 = 8.0;
/// Of a step over many periods, this many are examined. The averages change slowly between them.
const WINDOWS: u32 = 16;
/// V(x) is iterated until a step is this fraction of its distances. What remains is O(ε) of that.
const INVERSE_ACCURACY: f64 = 1e-2;
/// The error allowed in ε w, as a fraction of the largest distance so far.
const RIPPLE_ACCURACY: f64 = 1e-3;
/// After this many, the map contracts too slowly, and Newton's method takes over.
const MAX_CONTRACTIONS: usize = 8;

pub(super) struct Gauge<'a> {
    run: &'a Run,
    region: Region,
    states: Vec<PerState>,
    has_barriers: bool,
    /// The length of panel that resolves f₁.
    panel_length: f64,
    eps: f64,
    shortest_period: f64,
    /// z₁, z₂ and the resolved average.
    averages: [Cursor<'a>; 3],
    /// Along z₂ and the resolved average.
    ripples: [RippleAlong<'a>; 2],
    /// Along the average of order K, unless that is z₂.
    lift: Option<LiftCursor>,
    /// Takes an average to the user's coordinates, in which all is measured.
    frame: Coordinates,
    expansion: Option<Cursor<'a>>,
    records: [f64; Distance::ALL.len()],
    /// The distances already measured on this stretch, each with its time.
    known: Vec<(Distance, f64, f64)>,
    state: Vec<f64>,
    other: Vec<f64>,
}

#[derive(Clone, Copy, PartialEq)]
enum Distance {
    FirstOrder,
    SecondOrder,
    Lifted,
    Resolved,
    LiftedK,
    Ripple,
    Transformed,
    Expansion,
}

impl Distance {
    /// The last three are measured only in a thorough run.
    const ALL: [Self; 8] = [
        Self::FirstOrder,
        Self::SecondOrder,
        Self::Lifted,
        Self::Resolved,
        Self::LiftedK,
        Self::Ripple,
        Self::Transformed,
        Self::Expansion,
    ];
}

impl<'a> Gauge<'a> {
    pub fn new(
        run: &'a Run,
        eps: f64,
        averages: [&'a Solution; 3],
        zk: &Bridged,
        expansion: Option<&'a Solution>,
    ) -> Result<Self, Error> {
        let (system, state) = (&run.system, run.initial.clone());
        let ripples =
            [averages[1], averages[2]].map(|z| RippleAlong::new(z, system, run.horizon.end(eps)));
        Ok(Self {
            run,
            region: system.check_start(&state)?,
            states: PerState::at_start(&state[..run.measured], system.has_period()),
            has_barriers: system.with_terms(|terms| !terms.barriers.is_empty()),
            panel_length: system.with_terms(|terms| terms.panel_length()),
            eps,
            shortest_period: system.shortest_period(),
            averages: averages.map(Cursor::new),
            lift: (!run.is_lifted_by_w())
                .then(|| run.lift(zk.clone(), eps))
                .transpose()?
                .map(LiftCursor::new),
            frame: Coordinates::of(system.frame()),
            expansion: expansion.map(Cursor::new),
            records: Default::default(),
            ripples,
            known: Vec::new(),
            other: state.clone(),
            state,
        })
    }

    /// Takes in a step of the original system, which must not have met a barrier.
    pub fn measure_step(&mut self, step: &Step) -> Result<(), Error> {
        let write_state = |time: f64, state: &mut [f64]| {
            state.iter_mut().zip(step.state_at(time)).for_each(|(slot, x)| *slot = x);
        };
        if self.has_barriers {
            write_state(step.end(), &mut self.state);
            self.averages[2].write(step.end(), &mut self.other);
            let slow = self.slow(step.end())?;
            self.run.system.with_terms(|terms| terms.barriers.confine(&slow, &self.region))?;
        }
        self.measure([step.start(), step.end()], write_state)
    }

    /// Takes in a stretch on which `write_state` gives the original system, if all the averages have begun.
    fn measure(
        &mut self,
        [start, end]: [f64; 2],
        write_state: impl Fn(f64, &mut [f64]),
    ) -> Result<(), Error> {
        let period = self.run.system.period();
        if self.averages.iter().any(|average| start < average.solution.start()) {
            return Ok(());
        }
        if end - start <= SHORT_STEP * self.shortest_period {
            return self.measure_short([start, end], &write_state);
        }
        // Over a long step the ripple of an average swings.
        let longest_part = self.panel_length / PARTS_PER_PANEL;
        let (windows, window) = match end - start {
            length if length <= f64::from(WINDOWS) * period => (1, length),
            _ => (WINDOWS, period),
        };
        let parts = (window / longest_part).ceil();
        for k in 0..windows {
            let from = start + (end - start - window) * f64::from(k) / f64::from(WINDOWS - 1);
            let time = |part: u32| (from + window * f64::from(part) / parts).min(end);
            for part in 0..parts as u32 {
                self.measure_short([time(part), time(part + 1)], &write_state)?;
            }
        }
        Ok(())
    }

    fn measure_short(
        &mut self,
        span: [f64; 2],
        write_state: &impl Fn(f64, &mut [f64]),
    ) -> Result<(), Error> {
        self.known.retain(|&(_, time, _)| time == span[0]);
        let count = if self.expansion.is_some() { 8 } else { 4 + usize::from(self.lift.is_some()) };
        for (index, &which) in Distance::ALL[..count].iter().enumerate() {
            if which == Distance::Resolved && !self.run.system.has_period() {
                continue;
            }
            self.records[index] = peak(span, self.records[index], |time| {
                if let Some(known) =
                    self.known.iter().find(|known| (known.0, known.1) == (which, time))
                {
                    return Ok(known.2);
                }
                write_state(time, &mut self.state);
                let found = self.distance(which, time)?;
                self.known.push((which, time, found));
                Ok(found)
            })?;
        }
        Ok(())
    }

    fn distance(&mut self, which: Distance, time: f64) -> Result<f64, Error> {
        let [z1, z2, resolved] = &mut self.averages;
        let solution = match which {
            Distance::FirstOrder => z1,
            Distance::Resolved => resolved,
            Distance::Expansion => self.expansion.as_mut().unwrap_or(z2),
            _ => z2,
        };
        solution.write(time, &mut self.other);
        let measured = self.run.measured;
        let distance = |a: &[f64], b: &[f64]| distance(a.iter().copied(), &b[..measured]);
        Ok(match which {
            Distance::Expansion => distance(&self.other, &self.state),
            Distance::FirstOrder | Distance::SecondOrder => {
                self.frame.apply(time, &mut self.other);
                distance(&self.other, &self.state)
            }
            Distance::Lifted if self.ripples[0].skips(time) => 0.0,
            Distance::Lifted | Distance::Resolved => {
                let mut lifted = self.ripple(which, time)?;
                lifted.iter_mut().zip(&self.other).for_each(|(w, z)| *w = z + self.eps * *w);
                self.frame.apply(time, &mut lifted);
                if which == Distance::Resolved || self.lift.is_none() {
                    self.note(&lifted, usize::from(which == Distance::Resolved));
                }
                distance(&lifted, &self.state)
            }
            Distance::LiftedK => {
                let lifted = self.lift.as_mut().map_or(Ok(None), |lift| lift.at(time))?;
                lifted
                    .inspect(|lifted| self.note(lifted, 0))
                    .map_or(0.0, |lifted| distance(&lifted, &self.state))
            }
            Distance::Ripple | Distance::Transformed => {
                let mut unlifted = self.unlifted(time)?;
                self.frame.apply(time, &mut unlifted);
                self.frame.apply(time, &mut self.other);
                let [ripple, transformed] =
                    [&self.state, &self.other].map(|from| distance(&unlifted, from));
                self.known.push((Distance::Transformed, time, transformed));
                if which == Distance::Ripple { ripple } else { transformed }
            }
        })
    }

    /// Takes in the present state, and its error in one of the two lifted averages.
    fn note(&mut self, lifted: &[f64], average: usize) {
        for ((own, &x), lifted) in self.states.iter_mut().zip(&self.state).zip(lifted) {
            own.include(Interval::point(x), average, (lifted - x).abs());
        }
    }

    /// w along the average behind a lifted distance.
    fn ripple(&mut self, which: Distance, time: f64) -> Result<Vec<f64>, Error> {
        let tolerance = RIPPLE_ACCURACY * self.records[which as usize] / self.eps;
        let along = &mut self.ripples[usize::from(which == Distance::Resolved)];
        self.run.system.with_terms(|terms| along.at(terms, time, tolerance))
    }

    /// The present state in the slow coordinates, where `other` is near it.
    fn slow(&self, time: f64) -> Result<Vec<f64>, Error> {
        let frame = self.run.system.frame();
        frame.map_or_else(
            || Ok(self.state.clone()),
            |frame| frame.slow(&self.state, time, &self.other),
        )
    }

    /// V(x), by iterating y ← x − ε w(y) from z₂, which is close. That needs no Jacobian.
    fn unlifted(&mut self, time: f64) -> Result<Vec<f64>, Error> {
        let system = &self.run.system;
        let (mut y, slow) = (self.ripple(Distance::Lifted, time)?, self.slow(time)?);
        y.iter_mut().zip(&slow).for_each(|(w, x)| *w = x - self.eps * *w);
        for _ in 0..MAX_CONTRACTIONS {
            let mut next = system.with_terms(|terms| terms.w(&y, time))?.value;
            next.iter_mut().zip(&slow).for_each(|(w, x)| *w = x - self.eps * *w);
            let step = distance(std::mem::replace(&mut y, next), &y);
            let [ripple, transformed] =
                [(Distance::Ripple, &slow), (Distance::Transformed, &self.other)].map(
                    |(which, from)| {
                        distance(y.iter().copied(), from).max(self.records[which as usize])
                    },
                );
            if step <= INVERSE_ACCURACY * ripple.min(transformed) {
                return Ok(y);
            }
        }
        Ok(system.with_terms(|terms| system.invert(terms, &slow, time, self.eps))?.value)
    }

    /// The largest distance of the lifted average of order K since this was last asked for.
    pub fn take_lifted(&mut self) -> f64 {
        let which = if self.lift.is_some() { Distance::LiftedK } else { Distance::Lifted };
        std::mem::take(&mut self.records[which as usize])
    }

    /// Takes in the rest of the run, if the original system came to rest before its end.
    pub fn finish(mut self, original: &Simulation) -> Result<Measured, Error> {
        let Simulation { final_state, end, work, .. } = original;
        // The stretch on which the resolved average still moves may be a tiny part of what is left.
        let settled = self.averages[2].solution.end().max(*end);
        for span in [[*end, settled], [settled, self.run.horizon.end(self.eps)]] {
            if span[0] < span[1] {
                self.measure(span, |_, slot| {
                    slot[..final_state.len()].copy_from_slice(final_state)
                })?;
            }
        }
        let [z1, z2, lifted, resolved, lifted_k, rest @ ..] = self.records;
        let lifted_k = if self.lift.is_some() { lifted_k } else { lifted };
        let [ripple, transformed, expansion] =
            rest.map(|record| self.expansion.as_ref().map(|_| record));
        // The errors of the steps add up, although most are far below the tolerance.
        let tolerances = 100.0 + work.accepted_steps as f64 / 100.0;
        let solver = self.run.solver.usual_size(PerState::size(&self.states));
        let measured = &final_state[..self.run.measured.min(final_state.len())];
        let noise = tolerances * solver.tolerance_at(largest(measured));
        let [lacks_z2, lacks_resolved] =
            [Average::SecondOrder, Average::Resolved].map(|own| !self.run.system.has_average(own));
        let resolved = if lacks_resolved { lifted } else { resolved };
        let distances = Distances {
            z1,
            z2,
            lifted,
            resolved,
            lifted_k,
            ripple,
            transformed,
            expansion,
            noise,
            lacks_z2,
            lacks_resolved,
        };
        Ok(Measured { distances, states: self.states, sticking: original.sticking() })
    }
}
