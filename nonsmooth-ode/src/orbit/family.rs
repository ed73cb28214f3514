//! A family of [`Equations`] as a problem for the continuation.

use lexi_diff::nalgebra::DVector;

use super::bounds::Bounds;
use super::diagram::{Bifurcation, BifurcationKind, BranchPoint};
use super::equations::{Equations, LEAST_RADIUS};
use super::layout::{Layout, Seed};
use super::spectrum::Stability;
use crate::continuation::{self, End, LONGEST_STEP, Linearisation, Problem, Root, Test};

/// The step of a difference in the parameter, as a fraction of its range.
const DIFFERENCE: f64 = 1e-7;
/// The most that a step may change the state, relative to its size.
const MAX_CHANGE: f64 = 0.15;
/// The test functions announce every bifurcation of a smooth model, as nothing does a border. So its states may
/// move this many times as far in a step.
const SMOOTH_STRIDE: f64 = 2.5;
/// A cycle is taken to be on its way to a saddle when its period has grown by the first fraction, while the
/// parameter has moved by less than the second of its range.
const HOMOCLINIC: [f64; 2] = [0.1, 1e-7];

pub(super) type Point = continuation::Point<Layout>;

/// What a point of the continuation stands for.
#[derive(Debug, Clone)]
pub(super) struct Described {
    pub point: Point,
    /// None at a mere restatement, or at a zero that is no bifurcation.
    pub steady: Option<BranchPoint>,
    pub bifurcations: Vec<Bifurcation>,
    /// What it is called if a branch may split off here.
    pub parting: Option<BifurcationKind>,
}

pub(super) struct Family<'a, Q, E> {
    /// Its type is erased, or the continuation would be compiled anew for each closure.
    make: &'a dyn Fn(f64) -> Result<Q, E>,
    range: [f64; 2],
    bounds: &'a Bounds,
    /// The branch points of the branches that are known. One that comes to any of them ends there.
    pub junctions: Vec<Bifurcation>,
    /// The equations last made, with their value.
    current: Option<(f64, Q)>,
    layout: Layout,
    /// A difference in the parameter. It steers the steps and has no say in where the points are, so one
    /// serves a whole run of Newton's method.
    slope: Option<DVector<f64>>,
    heading: f64,
    /// The state and the period of the point last described.
    last: (Vec<f64>, f64),
    /// The radius of the first point of the branch, and its distance from the junctions. It may start near its end.
    first: Option<[f64; 2]>,
    /// The value and the period at which the parameter last moved.
    standstill: [f64; 2],
}

impl<'a, Q: Equations, E: From<Q::Error>> Family<'a, Q, E> {
    pub fn new(make: &'a dyn Fn(f64) -> Result<Q, E>, range: [f64; 2], bounds: &'a Bounds) -> Self {
        Self {
            make,
            range,
            bounds,
            junctions: Vec::new(),
            current: None,
            layout: Layout::default(),
            slope: None,
            heading: 1.0,
            last: (Vec::new(), 0.0),
            first: None,
            standstill: [f64::INFINITY; 2],
        }
    }

    pub fn at(&mut self, value: f64) -> Result<&mut Q, E> {
        let current = match self.current.take_if(|current| current.0 == value) {
            Some(current) => current,
            None => {
                let mut equations = (self.make)(value)?;
                self.current.take().into_iter().for_each(|(_, earlier)| equations.succeed(earlier));
                (value, equations)
            }
        };
        let (_, equations) = self.current.insert(current);
        equations.arrange(&self.layout);
        Ok(equations)
    }

    fn radius(&mut self, point: &Point) -> Option<f64> {
        self.at(point.value).ok()?.radius(point.solution.point.as_slice())
    }

    fn width(&self) -> f64 {
        (self.range[1] - self.range[0]).abs()
    }

    pub fn describe(&mut self, point: &Point) -> Result<Described, E> {
        let mut described = Described {
            point: point.clone(),
            steady: None,
            bifurcations: Vec::new(),
            parting: None,
        };
        if point.is_restated {
            return Ok(described);
        }
        let (&Point { ref solution, value, .. }, width) = (point, self.width());
        // A model that is traced at an end of the range may lack a term there, and with it some events.
        let is_inner =
            self.range.iter().all(|end| (value - end).abs() > 4.0 * Bounds::RESOLUTION * width);
        let (unknowns, equations) = (solution.point.as_slice(), self.at(value)?);
        let Some(zero) = &point.zero else {
            let stability = equations.stability(solution)?;
            let steady = described.steady.insert(equations.point(unknowns, value, stability)?);
            self.last = (steady.state.clone(), steady.cycle.span[1]);
            return Ok(described);
        };
        let spectrum = equations.spectrum(solution).ok();
        let mut kinds = BifurcationKind::at(zero, spectrum.as_ref(), equations.is_smooth());
        kinds.retain(|&kind| is_inner || kind != BifurcationKind::Grazing);
        if kinds.is_empty() {
            return Ok(described);
        }
        // On a switch the motion need not be unique, and the branch goes on all the same.
        described.steady = equations.point(unknowns, value, Stability::Undecided).ok();
        let (state, multiple) = described
            .steady
            .as_ref()
            .map_or((self.bounds.state(unknowns), 1), |own| (own.state.clone(), own.multiple));
        described.bifurcations = kinds
            .into_iter()
            .map(|kind| Bifurcation { kind, value, state: state.clone(), multiple })
            .collect();
        described.parting = BifurcationKind::of_spectrum(zero, spectrum.as_ref());
        Ok(described)
    }
}

impl<Q: Equations, E: From<Q::Error> + Clone> Problem for Family<'_, Q, E> {
    type Error = E;
    type Layout = Layout;

    fn prepare(&mut self, layout: &Layout, heading: f64) {
        self.layout.clone_from(layout);
        (self.slope, self.heading) = (None, heading);
    }

    fn linearise(&mut self, unknowns: &[f64], value: f64) -> Result<Linearisation, E> {
        let (Linearisation { residual, mut jacobian }, n) =
            (self.at(value)?.linearise(unknowns)?, unknowns.len());
        if jacobian.shape() == (n, n) {
            let slope = match self.slope.take() {
                Some(slope) => slope,
                None => {
                    // It looks back, so as not to reach past a corner ahead, but stays within the range.
                    let [from, to] = self.range;
                    let back = value - DIFFERENCE.copysign(self.heading) * (to - from);
                    let other = if (from.min(to)..=from.max(to)).contains(&back) {
                        back
                    } else {
                        2.0 * value - back
                    };
                    let mut beside = (self.make)(other)?;
                    beside.arrange(&self.layout);
                    (beside.residual(unknowns)? - self.at(value)?.residual(unknowns)?)
                        / (other - value)
                }
            };
            jacobian.extend([self.slope.insert(slope).clone()]);
        }
        Ok(Linearisation { residual, jacobian })
    }

    fn defect(&mut self, unknowns: &[f64], value: f64) -> Option<DVector<f64>> {
        self.at(value).ok()?.defect(unknowns)
    }

    fn tests(&mut self, solution: &Root, value: f64) -> Result<Vec<Test>, E> {
        Ok(self.at(value)?.spectrum(solution)?.tests())
    }

    fn piece(&mut self, unknowns: &[f64], value: f64) -> Result<u64, E> {
        Ok(self.at(value)?.piece(unknowns)?)
    }

    fn longest_step(&mut self, from: &Point) -> Option<f64> {
        let (n, sections) = (self.bounds.units().len(), from.layout.phases.len() as f64);
        let size = from.solution.point.rows(0, n).norm() + 0.5 * LONGEST_STEP;
        let change = MAX_CHANGE * self.radius(from).map_or(size, |radius| 2.0 * radius);
        let speed = from.tangent.rows(0, n * from.layout.phases.len()).norm() / sections.sqrt();
        let others = from.tangent.rows_range(n * from.layout.phases.len()..).norm();
        // The states on all the sections count as one.
        let stride =
            if self.at(from.value).is_ok_and(|own| own.is_smooth()) { SMOOTH_STRIDE } else { 1.0 };
        Some((LONGEST_STEP * size.max(1.0) / (speed / stride).hypot(others)).min(change / speed))
    }

    fn end(&mut self, at: &Point) -> Option<End<E>> {
        let ((state, period), width) = (self.last.clone(), self.width());
        let away = |own: &Bifurcation| {
            self.bounds.distance(&own.state, &state).max((own.value - at.value).abs() / width)
        };
        let junction = self.junctions.iter().map(away).fold(f64::INFINITY, f64::min);
        let distances = [self.radius(at).unwrap_or(f64::INFINITY), junction];
        let first = *self.first.get_or_insert(distances);
        let [has_shrunk, has_joined] =
            [0, 1].map(|k| distances[k] < LEAST_RADIUS.min(0.7 * first[k]));
        if (at.value - self.standstill[0]).abs() > HOMOCLINIC[1] * width {
            self.standstill = [at.value, period];
        }
        let ends = [
            (self.bounds.has_lost(&state), End::Escaped),
            (
                has_shrunk || self.at(at.value).ok()?.is_locked(at.solution.point.as_slice()),
                End::Shrunk,
            ),
            (has_joined, End::Joined),
            (
                at.layout.is_cycle() && period > (1.0 + HOMOCLINIC[0]) * self.standstill[1],
                End::InfinitePeriod,
            ),
        ];
        ends.into_iter().find_map(|(holds, end)| holds.then_some(end))
    }

    fn is_isolated(&self) -> bool {
        self.current.as_ref().is_none_or(|(_, equations)| equations.is_isolated())
    }

    fn restate(&mut self, point: &Point) -> Option<(Layout, Vec<f64>)> {
        let Seed { layout, unknowns } = self.at(point.value).ok()?.restate(&point.solution)?;
        Some((layout, unknowns))
    }

    fn invariants(&mut self, of: &Point) -> Option<DVector<f64>> {
        let (unknowns, n) = (of.solution.point.as_slice(), self.bounds.units().len());
        let own = self.at(of.value).ok().and_then(|equations| equations.invariants(unknowns));
        Some(own.unwrap_or_else(|| DVector::from_column_slice(&unknowns[..n])))
    }
}
