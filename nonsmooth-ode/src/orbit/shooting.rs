//! The equations of a periodic orbit: Φ(x) = x, where Φ is the flow over its period.
//!
//! The Jacobian M of Φ comes from the solver's sensitivities, with a saltation matrix at each event, so
//! it is exact where the orbit sticks too. Its eigenvalues are the multipliers.
//!
//! The unknowns are the states in their units, on one or more *sections*. Each segment must end where the next
//! begins, so the Jacobian is C − I, where C has the segments' own in a cycle of blocks. A limit cycle has its
//! period too, and a phase condition: each correction is orthogonal to the flow.

use std::sync::Arc;

use lexi_diff::nalgebra::{DMatrix, DVector};

use super::bounds::Bounds;
use super::flow::{Flow, Shot};
use super::itinerary::{Stretches, label};
use super::layout::{Kind, Layout, Seed};
use super::resets::{Mode, is_past_a_reset};
use super::spectrum::Spectrum;
use super::{offsets, splice};
use crate::continuation::{Linearisation, Root, boundary};
use crate::error::require;
use crate::{Cause, Error, Ode, Solution, Solver};

/// A multiplier is taken to be good to this many tolerances of the solver.
const TOLERANCES: f64 = 100.0;
/// The period of a limit cycle is sought within this factor of its first.
const PERIOD_RANGE: f64 = 1e4;
/// Less room than this many units for an offset is not resolved.
const LEAST_ROOM: f64 = 1e-9;
/// A neighbour is this many units away.
const BESIDE: f64 = 1e-9;
/// A fraction of the period at which no clock is likely to tick, and no symmetry to show.
pub(super) const ODD_PHASE: f64 = 2.0 - std::f64::consts::GOLDEN_RATIO;

/// The [`Equations`](super::Equations) of the periodic orbits and the equilibria of an [`Ode`].
#[derive(Debug, Clone)]
#[must_use]
pub struct Shooting {
    pub(super) flow: Flow,
    pub(super) period: f64,
    pub(super) bounds: Bounds,
    /// Of a multiplier.
    pub(super) tolerance: f64,
    pub(super) harmonics: Vec<Vec<u32>>,
    /// The rates at which the parameters and the period change along a sweep.
    pub(super) rates: Option<(Vec<f64>, f64)>,
    pub(super) is_autonomous: bool,
    pub(super) modes: Vec<Mode>,
    pub(super) layout: Layout,
    last_lap: Option<Arc<Lap>>,
    /// A point of a branch is asked for its multipliers three times.
    last_spectrum: Option<(Layout, Root, Spectrum)>,
    /// The offsets last found, with the label of their orbit. An orbit that had none gets none until its label
    /// changes, so that a branch point is not taken for one.
    pub(super) offsets: Option<(u64, DMatrix<f64>)>,
}

/// The motion that some unknowns stand for, from their first section.
#[derive(Debug)]
pub(super) struct Lap {
    of: Seed,
    pub period: f64,
    pub motion: Solution,
    /// The residual.
    pub gaps: DVector<f64>,
    pub label: u64,
}

impl Shooting {
    /// Takes the `period` of the forcing, which it does not check. For a model without the time, that is any time
    /// in which it moves. The solver is [fitted](Bounds::fit) to the bounds.
    ///
    /// # Errors
    /// For a bad period or solver, or bounds of another dimension.
    pub fn new(ode: Ode, period: f64, bounds: &Bounds, solver: Solver) -> Result<Self, Error> {
        require(period > 0.0 && period.is_finite(), "the period", "positive and finite")?;
        let fits = bounds.units().len() == ode.dimension();
        require(fits, "the box", "as long as the system has states")?;
        solver.check()?;
        Ok(Self {
            is_autonomous: ode.is_autonomous(),
            modes: Mode::all_of(&ode, bounds),
            flow: Flow::new(ode, bounds.fit(solver)),
            period,
            bounds: bounds.clone(),
            tolerance: TOLERANCES * solver.rtol,
            harmonics: Vec::new(),
            rates: None,
            layout: Layout::default(),
            last_lap: None,
            last_spectrum: None,
            offsets: None,
        })
    }

    /// Asks for these harmonics of the forcing in every [`Cycle`](super::Cycle), for each state.
    pub fn harmonics(self, harmonics: &[Vec<u32>]) -> Self {
        Self { harmonics: harmonics.to_vec(), ..self }
    }

    /// Gives the Jacobian a column for a value with which the parameters and the period change at these rates.
    ///
    /// # Errors
    /// Unless there is one finite rate for each.
    pub fn varying(self, parameters: &[f64], period: f64) -> Result<Self, Error> {
        let fits = parameters.len() == self.flow.ode.model().parameters().len();
        require(
            fits && parameters.iter().chain([&period]).all(|rate| rate.is_finite()),
            "the rates",
            "finite, with one for each parameter",
        )?;
        Ok(Self { rates: Some((parameters.to_vec(), period)), ..self })
    }

    /// The same equations for another solver.
    pub(super) fn solved_by(&self, solver: Solver) -> Self {
        Self { flow: Flow::new(self.flow.ode.clone(), solver), last_lap: None, ..self.clone() }
    }

    pub(super) fn dimension(&self) -> usize {
        self.bounds.units().len()
    }

    pub(super) fn has_switches(&self) -> bool {
        let model = self.flow.ode.model_with_conditions();
        !model.switches().is_empty() || !model.apexes().is_empty()
    }

    /// The whole period that some unknowns stand for, if they fit the layout.
    fn duration(&self, unknowns: &[f64]) -> Result<f64, Error> {
        let states = self.layout.phases.len() * self.dimension();
        let fits = unknowns.len() == states + usize::from(self.layout.is_cycle());
        require(fits, "the unknowns", "the states on each section, and any period")?;
        if let Kind::Forced(multiple) = self.layout.kind {
            return Ok(f64::from(multiple) * self.period);
        }
        require(self.is_autonomous, "a model with cycles or equilibria", "free of the time")?;
        let Kind::Cycle(first) = self.layout.kind else { return Ok(self.period) };
        require(unknowns[states].abs() < PERIOD_RANGE.ln(), "the period", "near its first guess")?;
        Ok(first * unknowns[states].exp())
    }

    /// The state at which each segment starts, and its span.
    fn segments(&self, unknowns: &[f64], period: f64) -> Vec<(Vec<f64>, [f64; 2])> {
        let states = unknowns.chunks_exact(self.dimension()).map(|own| self.bounds.state(own));
        states.zip(self.layout.segments().map(|span| span.map(|phase| phase * period))).collect()
    }

    /// Where each segment ends less where the next begins, in the rows of the next, and a zero for a phase condition.
    fn gaps<'a>(&self, unknowns: &[f64], ends: impl Iterator<Item = &'a [f64]>) -> DVector<f64> {
        let (n, mut gaps) = (self.dimension(), DVector::zeros(unknowns.len()));
        for (segment, end) in ends.enumerate() {
            let row = (segment + 1) % self.layout.phases.len() * n;
            let start = self.bounds.state(&unknowns[row..]);
            let gap = Vec::from_iter(end.iter().zip(start).map(|(end, start)| end - start));
            gaps.rows_mut(row, n).copy_from(&self.bounds.scaled(&gap));
        }
        gaps
    }

    pub(super) fn lap(&mut self, unknowns: &[f64]) -> Result<Arc<Lap>, Error> {
        let is_asked =
            |lap: &&Arc<Lap>| lap.of.unknowns == unknowns && lap.of.layout == self.layout;
        if let Some(lap) = self.last_lap.as_ref().filter(is_asked) {
            return Ok(lap.clone());
        }
        let period = self.duration(unknowns)?;
        let segments = self.segments(unknowns, period).into_iter();
        let segments = segments.map(|(state, span)| self.flow.solve(&state, span));
        let segments = segments.collect::<Result<Vec<_>, _>>()?;
        let (gaps, motion) = (
            self.gaps(unknowns, segments.iter().map(Solution::final_state)),
            splice::joined(segments),
        );
        let of = Seed { layout: self.layout.clone(), unknowns: unknowns.to_vec() };
        let label = self.label(motion.events(), period);
        Ok(self.last_lap.insert(Arc::new(Lap { of, period, motion, gaps, label })).clone())
    }

    pub(super) fn is_past_a_reset(&mut self, unknowns: &[f64]) -> Result<bool, Error> {
        let lap = self.flow.ode.has_resets().then(|| self.lap(unknowns)).transpose()?;
        Ok(lap.is_some_and(|lap| is_past_a_reset(&self.flow.ode, &lap.motion, &self.bounds)))
    }

    fn label(&self, events: &[crate::Event], period: f64) -> u64 {
        match self.layout.kind {
            // The rounding of an equilibrium may cross a kink on which it lies.
            Kind::Equilibrium => u64::from(super::itinerary::sticks(events)),
            _ => label(&self.flow.ode, events, period),
        }
    }

    /// A unit step in each state that has neighbours, and some further columns of zeros.
    pub(super) fn directions(&self, further: usize) -> DMatrix<f64> {
        let mut directions =
            DMatrix::zeros(self.flow.ode.model().blocks().time(), self.dimension() + further);
        self.bounds.units().iter().enumerate().for_each(|(i, &unit)| directions[(i, i)] = unit);
        self.modes.iter().for_each(|mode| directions[(mode.state, mode.state)] = 0.0);
        directions
    }

    /// The residual and its Jacobian, which has a column for the rates if it `varies`.
    pub(super) fn shoot(&mut self, unknowns: &[f64], varies: bool) -> Result<Linearisation, Error> {
        self.shoot_from(unknowns, varies).or_else(|error| {
            let cause = error.failure().map(|own| &own.cause);
            if self.layout.kind != Kind::Equilibrium
                || !matches!(cause, Some(Cause::NoSensitivity { .. }))
            {
                return Err(error);
            }
            // A state that rests on a support has neighbours on one side only, and those give its slopes.
            let lap = self.lap(unknowns)?;
            if !super::itinerary::sticks(lap.motion.events()) {
                return Err(error);
            }
            let residual = lap.gaps.clone();
            let mut sides = [BESIDE, -BESIDE].into_iter().filter_map(|shift| {
                self.shoot_from(&Vec::from_iter(unknowns.iter().map(|x| x + shift)), varies).ok()
            });
            let beside = sides.find(|own| (&own.residual - &residual).amax() < Bounds::RESOLUTION);
            Ok(Linearisation { residual, ..beside.ok_or(error)? })
        })
    }

    fn shoot_from(&mut self, unknowns: &[f64], varies: bool) -> Result<Linearisation, Error> {
        let (n, size, period) = (self.dimension(), unknowns.len(), self.duration(unknowns)?);
        let rates = self.rates.clone().filter(|_| varies);
        let mut directions = self.directions(rates.iter().len());
        rates
            .iter()
            .for_each(|(rates, _)| directions.view_range_mut(n.., n).copy_from_slice(rates));

        let segments = self.segments(unknowns, period);
        let shots = segments
            .iter()
            .map(|(state, span)| self.flow.shoot(state, *span, &directions, &self.bounds, |_| {}));
        let mut shots = shots.collect::<Result<Vec<_>, _>>()?;
        self.deflate(&mut shots, period, &segments[0], &directions)?;

        let mut jacobian = -DMatrix::identity(size, size + rates.iter().len());
        for (k, (Shot { slopes, velocity, .. }, (_, [from, to]))) in
            shots.iter().zip(&segments).enumerate()
        {
            let mut rows = jacobian.rows_mut((k + 1) % shots.len() * n, n);
            let (monodromy, departure) =
                (slopes.columns(0, n), &shots[(k + shots.len() - 1) % shots.len()].velocity);
            rows.columns_mut(k * n, n).zip_apply(&monodromy, |entry, slope| *entry += slope);
            if self.layout.is_cycle() {
                rows.set_column(size - 1, &(velocity * (to - from)));
            }
            if let Some((_, period_rate)) = rates {
                // With a longer period of the forcing, a segment ends later and starts later too.
                let stretch = if let Kind::Forced(_) = self.layout.kind {
                    period_rate / self.period
                } else {
                    0.0
                };
                let delay = *to * velocity - *from * (monodromy * departure);
                rows.set_column(size, &(slopes.column(n) + stretch * delay));
            }
        }
        if self.layout.is_cycle() {
            jacobian[(size - 1, size - 1)] = 0.0;
            jacobian
                .view_mut((size - 1, 0), (1, n))
                .tr_copy_from(&shots[shots.len() - 1].velocity.normalize());
        }
        Ok(Linearisation {
            residual: self.gaps(unknowns, shots.iter().map(|shot| &shot.end[..])),
            jacobian,
        })
    }

    /// Finds any offsets, and takes their multipliers out of the last shot.
    fn deflate(
        &mut self,
        shots: &mut [Shot],
        period: f64,
        (state, [from, to]): &(Vec<f64>, [f64; 2]),
        directions: &DMatrix<f64>,
    ) -> Result<(), Error> {
        let events =
            Vec::from_iter(shots.iter_mut().flat_map(|shot| std::mem::take(&mut shot.events)));
        let (n, label, is_cycle) =
            (self.dimension(), self.label(&events, period), self.layout.is_cycle());
        if self.offsets.as_ref().is_some_and(|(own, offsets)| *own == label && offsets.is_empty()) {
            return Ok(());
        }
        let monodromy =
            shots.iter().fold(DMatrix::identity(n, n), |all, shot| shot.slopes.columns(0, n) * all);
        let mut offsets = offsets::find(&monodromy, is_cycle, || {
            let span = [*from, from + ODD_PHASE * (to - from)];
            Ok::<_, Error>(
                self.flow
                    .shoot(state, span, directions, &self.bounds, |_| {})?
                    .slopes
                    .columns(0, n)
                    .into(),
            )
        })?;
        let last = &mut shots[shots.len() - 1];
        let flow = is_cycle.then_some(&last.velocity);
        match (!offsets.is_empty())
            .then(|| offsets::projection(&monodromy, &offsets, flow))
            .flatten()
        {
            Some(projection) => {
                let along = projection * last.slopes.columns(0, n);
                last.slopes.columns_mut(0, n).zip_apply(&along, |slope, along| *slope -= along);
            }
            None => offsets = DMatrix::zeros(n, 0),
        }
        self.offsets = Some((label, offsets));
        Ok(())
    }

    /// The offsets of a solution, in units.
    pub(super) fn offsets_at(&mut self, unknowns: &[f64]) -> Result<DMatrix<f64>, Error> {
        let label = self.lap(unknowns)?.label;
        if self.offsets.as_ref().is_none_or(|(own, _)| *own != label) {
            self.shoot(unknowns, true).or_else(|_| self.shoot(unknowns, false))?;
        }
        Ok(self.offsets.clone().map(|(_, offsets)| offsets).unwrap_or_default())
    }

    /// The same orbit in the middle of the offsets that keep it one, and within the box, unless it is there
    /// already. So a damper that is stuck begins to slip only where no offset can prevent that.
    pub(super) fn centred(&mut self, unknowns: &[f64]) -> Option<Vec<f64>> {
        let (n, lap, mut centred) = (self.dimension(), self.lap(unknowns).ok()?, unknowns.to_vec());
        let (offsets, states) = (self.offsets_at(unknowns).ok()?, n * self.layout.phases.len());
        (!offsets.is_empty()).then_some(())?;
        let mean = self.bounds.eccentricity(&super::cycle::Cycle::of(&lap.motion, &[]).mean);
        for offset in offsets.column_iter() {
            let shifted = |by: f64| {
                let moved =
                    |(i, x): (usize, &f64)| if i < states { x + by * offset[i % n] } else { *x };
                Vec::from_iter(centred.iter().enumerate().map(moved))
            };
            // The room may be of any order of magnitude.
            let share = |place: f64| LEAST_ROOM.powf(1.0 - place);
            // The sides of the box are exact, and the end of an orbit's room is bisected.
            let mut slack = self.tolerance / TOLERANCES;
            let [low, high] = [-1.0, 1.0].map(|side: f64| {
                let limit = side * (offset.abs().sum() - side * offset.dot(&mean)).max(0.0);
                let mut is_orbit = |share: f64| {
                    let own = self.lap(&shifted(share * limit));
                    own.is_ok_and(|own| {
                        own.label == lap.label && (&own.gaps - &lap.gaps).amax() < self.tolerance
                    })
                };
                if is_orbit(1.0) {
                    return limit;
                }
                slack = 4e-3;
                limit * share(boundary(14, |place| is_orbit(share(place))))
            });
            if (low + high).abs() > slack * (high - low) {
                centred = shifted(low.midpoint(high));
            }
        }
        (centred != unknowns).then_some(centred)
    }

    /// The multipliers, but for the 1 of a limit cycle, which belongs to the direction of its flow.
    pub(super) fn multipliers(&mut self, solution: &Root) -> Result<Spectrum, Error> {
        if let Some((layout, root, known)) = &self.last_spectrum
            && (layout, root) == (&self.layout, solution)
        {
            return Ok(known.clone());
        }
        let Root { point, jacobian } = solution;
        self.duration(point.as_slice())?;
        let (n, count) = (self.dimension(), self.layout.phases.len());
        require(
            jacobian.shape() == (point.len(), point.len()),
            "the Jacobian",
            "that of the unknowns",
        )?;
        let mut cyclic =
            jacobian.view((0, 0), (n * count, n * count)) + DMatrix::identity(n * count, n * count);
        for row in (0..count).map(|k| k * n).filter(|_| self.layout.is_cycle()) {
            let flow = jacobian.view((row, n * count), (n, 1)).normalize();
            let along = &flow * (flow.transpose() * cyclic.rows(row, n));
            cyclic.rows_mut(row, n).zip_apply(&along, |entry, along| *entry -= along);
        }
        let found =
            Spectrum::of_map(&cyclic, count, self.layout.is_cycle().into(), self.tolerance)?;
        self.last_spectrum = Some((self.layout.clone(), solution.clone(), found.clone()));
        Ok(found)
    }

    /// The unknowns of one `period` of a motion, on this many sections that keep clear of its events. Without a
    /// `multiple` of the forcing's period, it is a limit cycle.
    pub(super) fn seed_on(
        &self,
        motion: &Solution,
        period: f64,
        multiple: Option<u32>,
        count: usize,
    ) -> Seed {
        let times = Stretches::new(motion.events(), motion.start(), period).sections(count);
        let origin = if multiple.is_some() { 0.0 } else { times[0] };
        let mut sections = Vec::from_iter(
            times.iter().map(|&time| (((time - origin) / period).rem_euclid(1.0), time)),
        );
        sections.sort_by(|a, b| a.0.total_cmp(&b.0));
        let state = |time| motion.at(time).unwrap_or_else(|| motion.final_state().to_vec());
        let states = sections.iter().flat_map(|&(_, time)| self.bounds.unknowns(&state(time)));
        Seed {
            unknowns: states.chain(multiple.is_none().then_some(0.0)).collect(),
            layout: Layout {
                kind: multiple.map_or(Kind::Cycle(period), Kind::Forced),
                phases: sections.iter().map(|&(phase, _)| phase).collect(),
            },
        }
    }
}
