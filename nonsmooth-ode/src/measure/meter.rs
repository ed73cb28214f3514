use std::array::from_fn;
use std::collections::BTreeSet;
use std::f64::consts::PI;

use lexi_diff::eval::Interval;
use lexi_diff::roots::{Chebyshev, Outcome, SAMPLES, Scanner};
use lexi_diff::{Blocks, Model, Var};

use super::along::{Along, places};
use super::error::MeterError;
use super::totals::{Measure, Totals};
use crate::error::require;
use crate::step::Coefficients;
use crate::{Error, EventKind, Monitor, Solution, Solver, Step};

/// The most scans and cells in one step. It allows for the longest table.
const MAX_WORK: u32 = 1 << 23;
/// The monitor is asked after this many.
const WORK_PER_CHECK: u32 = 1 << 10;
/// A fit is good to the tolerance of its own size, or of this share of the largest value so far.
const SMALL: f64 = 1e-3;

/// Finds the extremes, the mean and the RMS of a function of the states and the time along a solution.
///
/// It reads the steps' own polynomials, and locates the kinks and jumps of the function. So the results
/// are as accurate as the solution. It keeps no step, and may be fed from [`Solver::start`].
///
/// ```
/// use std::f64::consts::{PI, TAU};
/// use nonsmooth_ode::{Meter, Ode, Real, Solver};
///
/// let sine = Solver::new().solve(&Ode::new(|[x, v], _t| [v, -x])?, &[0.0, 2.0], [0.0, TAU])?;
/// let rectified = Meter::new(|[x, _v], _t| x.max(0.0))?.frequency(1.0)?.over(&sine)?;
/// assert!((rectified.mean - 2.0 / PI).abs() < 1e-9 && (rectified.rms - 1.0).abs() < 1e-9);
/// assert!((rectified.time_of_max - PI / 2.0).abs() < 1e-8);
/// assert!((rectified.harmonic.unwrap().phase + PI / 2.0).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Clone)]
pub struct Meter {
    along: Along,
    scanner: Scanner,
    window: Interval,
    rtol: f64,
    /// The surfaces on which the solution slides.
    held: BTreeSet<usize>,
    /// Those of one piece that are left, the next one last.
    cells: Vec<[f64; 2]>,
    work: u32,
    totals: Totals,
    fault: Option<MeterError>,
}

impl Meter {
    /// Traces a function of the states and the time.
    ///
    /// # Errors
    /// If it uses a [`Var`] of another trace.
    pub fn new<const N: usize>(function: impl FnOnce([Var; N], Var) -> Var) -> Result<Self, Error> {
        Self::from_model(&Model::trace(Blocks::new(N), &[], |at| {
            Ok::<_, Error>(vec![function(from_fn(|i| at.states[i]), at.time)])
        })?)
    }

    /// Takes a function that may have parameters, or a number of states known only at run time.
    ///
    /// # Errors
    /// Unless it has one output.
    pub fn from_model(model: &Model) -> Result<Self, Error> {
        require(model.program().output_count() == 1, "a measured function", "one number")?;
        Ok(Self {
            along: Along::new(model)?,
            scanner: Scanner::new(),
            window: Interval::ENTIRE,
            rtol: Solver::new().rtol,
            held: BTreeSet::new(),
            cells: Vec::new(),
            work: 0,
            totals: Totals::new(),
            fault: None,
        })
    }

    /// Measures only between these times, in either order.
    ///
    /// # Errors
    /// Unless they are two different numbers.
    pub fn window(self, [from, to]: [f64; 2]) -> Result<Self, Error> {
        require((to - from).abs() > 0.0, "the window", "two different times")?;
        Ok(Self { window: Interval::between(from, to), ..self })
    }

    /// Also finds the [`Harmonic`](crate::Harmonic) at this angular frequency. The time that is measured
    /// should be a whole number of its periods.
    ///
    /// # Errors
    /// Unless it is positive and finite.
    pub fn frequency(mut self, frequency: f64) -> Result<Self, Error> {
        require(frequency > 0.0 && frequency.is_finite(), "the frequency", "positive and finite")?;
        self.totals.frequency = Some(frequency);
        Ok(self)
    }

    /// Works to the tolerance of this solver, and not to the default one.
    #[must_use]
    pub fn solver(self, solver: &Solver) -> Self {
        Self { rtol: solver.rtol, ..self }
    }

    /// Measures a stored solution.
    ///
    /// # Errors
    /// As for [`measure`](Self::measure).
    pub fn over(mut self, solution: &Solution) -> Result<Measure, MeterError> {
        solution.steps().for_each(|step| self.record(&step));
        self.measure()
    }

    /// Takes in the next step.
    pub fn record(&mut self, step: &Step) {
        for event in step.events() {
            match event.kind {
                EventKind::Slide => self.held.insert(event.surface),
                EventKind::Exit => self.held.remove(&event.surface),
                _ => continue,
            };
        }
        if self.fault.is_none() {
            self.fault = self.follow(step).err();
        }
    }

    /// Takes in a time during which the state stands still.
    pub fn record_rest(&mut self, state: &[f64], [start, end]: [f64; 2]) {
        let pairs = Vec::from_iter(state.iter().flat_map(|&x| [x, 0.0]));
        let (dimension, coefficients) = (state.len(), Coefficients::Stored(&pairs));
        let size = end - start;
        self.record(&Step { start, end, size, dimension, width: 2, coefficients, events: &[] });
    }

    /// The result for the steps so far.
    ///
    /// # Errors
    /// If there were none within the window, or the function could not be followed through one.
    pub fn measure(&self) -> Result<Measure, MeterError> {
        self.fault.map_or_else(|| self.totals.measure().ok_or(MeterError::Empty), Err)
    }

    /// Adds each smooth piece of a step.
    fn follow(&mut self, step: &Step) -> Result<(), MeterError> {
        if step.dimension != self.along.model.blocks().states().len() {
            return Err(MeterError::Dimension);
        }
        let times = [step.start, step.end].map(|t| t.clamp(self.window.low, self.window.high));
        let is_sliding = !self.held.is_empty();
        self.along.load(step, self.rtol, is_sliding);
        let [first, last] = times.map(|time| (time - step.start) / step.size);
        // Two switches with one zero flip a rounding apart, and the piece between them is no real one.
        let sliver = 64.0 * f64::EPSILON * (1.0 + (step.start / step.size).abs());
        let (mut from, mut width, mut stalls) = (first, last - first, 0);
        self.work = 0;
        while from < last {
            self.spend(from)?;
            self.along.begin([from, last], is_sliding);
            let (to, flip) = match self.scanner.scan_in_cells(&mut self.along, from, last, width) {
                Outcome::Clear => (last, None),
                Outcome::Paused(place) => (place, None),
                Outcome::Violation(found) => (found.time, Some(found.guard)),
                Outcome::NonFinite(place) => return Err(self.non_finite(place)),
            };
            if to - from > sliver.min(SMALL * (last - first)) {
                self.add_piece([from, to], sliver)?;
                width = 4.0 * (to - from);
            }
            stalls = if to > from { 0 } else { stalls + 1 };
            if stalls > 4 * self.along.model.switches().len() {
                return Err(MeterError::Unresolved { time: self.along.time(from) });
            }
            flip.into_iter().for_each(|switch| self.along.flip(switch));
            from = to;
        }
        Ok(())
    }

    /// Halves a smooth piece until its interpolants converge, or its cells are the `shortest`.
    fn add_piece(&mut self, piece: [f64; 2], shortest: f64) -> Result<(), MeterError> {
        self.cells.push(piece);
        while let Some(cell @ [from, to]) = self.cells.pop() {
            self.spend(from)?;
            let (along, places) = (&mut self.along, places(cell));
            let values = along.samples(&places);
            if let Some(lane) = values.iter().position(|value| !value.is_finite()) {
                return Err(self.non_finite(places[lane]));
            }
            let scale =
                values.iter().fold(f64::MIN_POSITIVE, |scale, value| value.abs().max(scale));
            let fit = Chebyshev::through(&values.map(|value| value / scale));
            let duration = ((to - from) * along.size).abs();
            let allowed = (self.rtol + 16.0 * f64::EPSILON) * scale.max(SMALL * self.totals.size());
            let is_converged = fit.tail() * scale <= allowed;
            let is_coarse = self.totals.frequency.is_some_and(|own| own * duration > PI)
                || along.may_hide_pulse(cell)
                || !(is_converged || fit.tail() * scale <= 4.0 * along.noise(cell));
            if is_coarse && to - from > shortest {
                self.cells.extend([[from.midpoint(to), to], [from, from.midpoint(to)]]);
                continue;
            }
            if !is_converged && !along.is_bounded(cell) {
                return Err(self.non_finite(from));
            }
            let times = places.map(|place| along.time(place));
            self.totals.integrate(&fit, scale, &times, duration);
            [0, SAMPLES - 1]
                .into_iter()
                .for_each(|end| self.totals.include(times[end], values[end]));
            if self
                .totals
                .is_open_to([-1.0, 1.0].map(|side| scale * (fit.centre() + side * fit.swing())))
            {
                for place in fit.turning_points().map(|x| from + (to - from) * (0.5 + 0.5 * x)) {
                    self.totals.include(along.time(place), along.function(place));
                }
            }
        }
        Ok(())
    }

    fn non_finite(&self, place: f64) -> MeterError {
        MeterError::NonFinite { time: self.along.time(place) }
    }

    fn spend(&mut self, place: f64) -> Result<(), MeterError> {
        self.work += 1;
        if self.work.is_multiple_of(WORK_PER_CHECK) {
            Monitor::current().check().map_err(|_| MeterError::Cancelled)?;
        }
        let time = self.along.time(place);
        if self.work < MAX_WORK { Ok(()) } else { Err(MeterError::Unresolved { time }) }
    }
}
