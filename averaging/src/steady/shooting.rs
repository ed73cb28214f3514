//! The equations of a periodic orbit of the original system: Φ(x) = x.
//!
//! The Jacobian M of Φ comes from the solver's sensitivities, with a saltation matrix at each event, so
//! it is exact where the orbit sticks too. Its eigenvalues are the multipliers.
//!
//! The unknowns are the states in their units. A limit cycle has its period too, as a fraction of T,
//! and a phase condition: each correction is orthogonal to the flow.

use super::Steady;
use crate::error::require;
use crate::lengths::{distance, from_units, in_units, size};
use crate::lexi_diff::Newton;
use crate::lexi_diff::nalgebra::{Complex, DMatrix, DVector};
use crate::nonsmooth_ode::{EventKind, Ode, Solution};
use crate::quadrature::RULE;
use crate::root::{Linearisation, Root, SAME, root};
use crate::spectrum::{Spectrum, eigenvalues, without_zeros};
use crate::{Cycle, Error, Solver, Stability, Trajectory};

/// A multiplier is taken to be good to this many tolerances of the solver.
const TOLERANCES: f64 = 100.0;
/// The tolerance of the solver while an orbit is still far off.
pub(super) const ROUGH: f64 = 1e-4;
/// Newton's method is not followed further than this from a distant start.
const STRAY: f64 = 2.0;
/// A motion that grows by this factor within a period is no orbit.
const BLOWN_UP: f64 = 1e5;
/// The period of a limit cycle is sought within this factor of T.
const PERIOD_RANGE: f64 = 1e3;
/// A motion is left to settle for this many periods, if Newton's method cannot do without that.
const SETTLING: f64 = 32.0;

/// A periodic orbit of the original system.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Orbit {
    /// At t = 0.
    pub state: Vec<f64>,
    /// That of the system, unless it is a limit cycle.
    pub period: f64,
    /// Whether it is a cycle of a model without the time, with a period of its own. One multiplier is
    /// then 1, and has no say in its stability.
    pub is_limit_cycle: bool,
    /// The eigenvalues of the Jacobian of the period map, largest first.
    pub multipliers: Vec<Complex<f64>>,
    /// It is undecided if the largest modulus is 1 to within the tolerance.
    pub stability: Stability,
    /// Whether it slides on a switch for part of the period.
    pub sticks: bool,
    /// Its extremes, mean and harmonics.
    pub cycle: Cycle,
    /// The motion over one period.
    pub motion: Solution,
}

#[derive(Clone)]
pub(super) struct Shooting<'a> {
    steady: &'a Steady,
    ode: Ode,
    solver: Solver,
    units: DVector<f64>,
}

impl<'a> Shooting<'a> {
    pub fn new(steady: &'a Steady, units: &[f64]) -> Result<Self, Error> {
        let (ode, units) = (steady.system.original(steady.eps)?, DVector::from_column_slice(units));
        Ok(Self { steady, ode, solver: steady.fitted_solver(), units })
    }

    /// The unknowns of an orbit from this state, which for a limit cycle include its `period`.
    pub fn unknowns(&self, state: &[f64], period: Option<f64>) -> Vec<f64> {
        let period = period.map(|own| own / self.steady.system.period());
        in_units(state, self.units.as_slice()).into_iter().chain(period).collect()
    }

    fn state_and_period(&self, unknowns: &[f64]) -> Result<(Vec<f64>, f64), Error> {
        let ratio = unknowns.get(self.units.len()).copied().unwrap_or(1.0);
        require(
            ratio.ln().abs() < PERIOD_RANGE.ln(),
            "the period",
            "within a factor of 1000 of that stated",
        )?;
        Ok((from_units(unknowns, self.units.as_slice()), ratio * self.steady.system.period()))
    }

    /// The distance that the flow at a state would go in the time T.
    fn flow(&self, state: &[f64]) -> Result<DVector<f64>, Error> {
        let rate = self.ode.rate(state, 0.0).map_err(Error::solving(Trajectory::Original))?;
        Ok(DVector::from(rate).component_div(&self.units) * self.steady.system.period())
    }

    pub fn motion(&self, state: &[f64], duration: f64) -> Result<Solution, Error> {
        self.solver
            .solve(&self.ode, state, [0.0, duration])
            .map_err(Error::solving(Trajectory::Original))
    }

    pub fn cycle(&self, motion: &Solution) -> Cycle {
        Cycle::of(motion, self.steady.system.frame())
    }

    /// Φ(x) − x from the two ends of a motion, and a zero for any phase condition.
    fn gaps(&self, [start, end]: [&[f64]; 2], size: usize) -> DVector<f64> {
        DVector::from_fn(size, |i, _| {
            self.units.get(i).map_or(0.0, |unit| (end[i] - start[i]) / unit)
        })
    }

    /// That of [`linearise`](Self::linearise), at a fraction of its cost.
    pub fn residual(&self, unknowns: &[f64]) -> Result<DVector<f64>, Error> {
        let (state, period) = self.state_and_period(unknowns)?;
        Ok(self.gaps([&state, self.motion(&state, period)?.final_state()], unknowns.len()))
    }

    pub fn linearise(&self, unknowns: &[f64]) -> Result<Linearisation, Error> {
        let ((state, period), n, count) =
            (self.state_and_period(unknowns)?, self.units.len(), unknowns.len());
        let solving = Error::solving(Trajectory::Original);
        let directions = DMatrix::from_diagonal(&self.units);
        let mut integrator = self
            .solver
            .start_with_sensitivities(&self.ode, &state, [0.0, period], &directions)
            .map_err(&solving)?;
        while integrator.next_step().map_err(&solving)?.is_some() {
            // Tangents are dear to follow all the way into a blow-up.
            let mut states = integrator.state().iter().zip(&self.units);
            states
                .all(|(x, unit)| x.abs() < BLOWN_UP * unit * size(unknowns))
                .then_some(())
                .ok_or(Error::NoOrbit)?;
        }
        let (end, slopes) = (integrator.state(), integrator.sensitivities());
        let residual = self.gaps([&state, end], count);
        let mut jacobian = DMatrix::zeros(count, count);
        jacobian.view_mut((0, 0), (n, n)).copy_from(&DMatrix::from_fn(n, n, |i, j| {
            slopes[(i, j)] / self.units[i] - f64::from(i == j)
        }));
        if count > n {
            jacobian.view_mut((0, n), (n, 1)).copy_from(&self.flow(end)?);
            jacobian.view_mut((n, 0), (1, n)).tr_copy_from(&self.flow(&state)?.normalize());
        }
        Ok(Linearisation { residual, jacobian })
    }

    pub fn solve(&self, start: &[f64], budget: usize) -> Option<Root> {
        root(start, SAME * SAME.sqrt(), budget, |point| self.linearise(point)).ok()
    }

    /// Where Newton's method leads from a distant start, with a solver that is loose and so is quick.
    pub fn approach(&self, start: &[f64], budget: usize) -> Option<Root> {
        let loose =
            Self { solver: self.solver.rtol(ROUGH).atol(ROUGH * self.units.min()), ..self.clone() };
        // Far away a nonlinear motion is fast, and dear to follow.
        let nearby = |point: &[f64]| {
            require(distance(point.iter().copied(), start) < STRAY, "the step", "short")
        };
        root(start, ROUGH.sqrt(), budget, |point| {
            nearby(point).and_then(|()| loose.linearise(point))
        })
        .ok()
    }

    /// How far the error of the solver can move an orbit. A multiplier near 1 magnifies that.
    pub fn uncertainty(&self, found: &Root) -> Option<f64> {
        let Spectrum { values, tolerance, .. } = self.spectrum(found)?;
        Some(tolerance / values.iter().map(|value| (value - 1.0).norm()).fold(1.0, f64::min))
    }

    /// A nearby orbit, whether or not it is isolated, as Newton's method needs it to be.
    pub fn project(&self, start: &[f64], budget: usize) -> Option<Root> {
        let (mut left, mut last) = (0..budget, None);
        let point = Newton::new().tolerance(SAME * SAME.sqrt()).project(start, |point| {
            left.next().ok_or(Error::NoOrbit)?;
            let Linearisation { residual, jacobian } = self.linearise(point)?;
            Ok::<_, Error>((residual, last.insert(jacobian).clone()))
        })?;
        Some(Root { point, jacobian: last? })
    }

    /// About the radius of a limit cycle, or `None` for another orbit.
    pub fn radius(&self, Root { point, jacobian }: &Root) -> Option<f64> {
        let n = self.units.len();
        Some(point.get(n)? * jacobian.view((0, n), (n, 1)).norm() / std::f64::consts::TAU)
    }

    /// Whether it is no limit cycle after all, but an equilibrium, which has every period.
    pub fn has_shrunk(&self, found: &Root) -> bool {
        self.radius(found).is_some_and(|radius| radius < SAME.sqrt())
    }

    /// The multipliers, but for the 1 of a limit cycle.
    pub fn spectrum(&self, Root { point, jacobian }: &Root) -> Option<Spectrum> {
        let n = self.units.len();
        let (monodromy, phase) = (
            jacobian.view((0, 0), (n, n)) + DMatrix::identity(n, n),
            jacobian.view((n, 0), (point.len() - n, n)),
        );
        let values = without_zeros(
            eigenvalues(&(&monodromy - phase.transpose() * phase * &monodromy))?,
            phase.nrows(),
        );
        let test =
            |sign: f64| values.iter().map(|value| 1.0 - sign * value).product::<Complex<f64>>().re;
        Some(Spectrum {
            growths: values.iter().map(|value| value.norm() - 1.0).collect(),
            tolerance: TOLERANCES * (self.solver.tolerance_at(1.0) - self.solver.tolerance_at(0.0)),
            tests: [test(1.0), test(-1.0)],
            is_on_switch: false,
            values,
        })
    }

    pub fn orbit(&self, found: &Root) -> Result<Orbit, Error> {
        let (state, period) = self.state_and_period(found.point.as_slice())?;
        let (motion, spectrum) =
            (self.motion(&state, period)?, self.spectrum(found).ok_or(Error::NoOrbit)?);
        let (is_limit_cycle, stability) = (found.point.len() > state.len(), spectrum.stability());
        let trivial = is_limit_cycle.then_some(Complex::from(1.0));
        let multipliers = without_zeros(spectrum.values.into_iter().chain(trivial).collect(), 0);
        let sticks = motion.events().iter().any(|event| event.kind == EventKind::Slide);
        Ok(Orbit {
            state,
            period,
            is_limit_cycle,
            multipliers,
            stability,
            sticks,
            cycle: self.cycle(&motion),
            motion,
        })
    }

    /// The unknowns after the motion from `start` has had time to settle. For a limit cycle, the period
    /// is the time of its first close return from there.
    pub fn settled(&self, start: &[f64], has_cycles: bool) -> Option<Vec<f64>> {
        let duration = SETTLING * self.steady.system.period();
        let state = self.motion(start, duration).ok()?.final_state().to_vec();
        let period = has_cycles.then(|| self.first_return(&state, duration)).flatten();
        Some(self.unknowns(&state, period))
    }

    /// When the motion next passes through the plane across it at `state`, much nearer than it has been.
    pub fn first_return(&self, state: &[f64], within: f64) -> Option<f64> {
        let (origin, normal) = (self.unknowns(state, None), self.flow(state).ok()?);
        let (mut farthest, mut before, motion) =
            (0.0_f64, (0.0, 0.0), self.motion(state, within).ok()?);
        // One step may be half a turn, over which the height is far from linear.
        let mut samples = motion.steps().flat_map(|step| {
            RULE.times([step.start(), step.end()]).map(|time| (time, step.state_at(time)))
        });
        samples.find_map(|(time, state)| {
            let point = self.unknowns(&Vec::from_iter(state), None);
            let height: f64 = (0..point.len()).map(|i| normal[i] * (point[i] - origin[i])).sum();
            let (earlier, below) = std::mem::replace(&mut before, (time, height));
            if below < 0.0 && height >= 0.0 {
                let time = earlier + (time - earlier) * below / (below - height);
                if distance(self.unknowns(&motion.at(time)?, None), &origin) < 0.1 * farthest {
                    return Some(time);
                }
            }
            farthest = farthest.max(distance(point, &origin));
            None
        })
    }
}

impl Orbit {
    /// Whether two are one, to within `radius` of these `units`. Phase shifts of a limit cycle are.
    pub(super) fn is(&self, other: &Self, units: &[f64], radius: f64) -> bool {
        let agree =
            |a: &[f64], b: &[f64]| (0..a.len()).all(|i| (a[i] - b[i]).abs() <= radius * units[i]);
        let [a, b] = [&self.cycle, &other.cycle];
        self.is_limit_cycle == other.is_limit_cycle
            && (agree(&self.state, &other.state)
                || (self.is_limit_cycle
                    && agree(&a.min, &b.min)
                    && agree(&a.max, &b.max)
                    && agree(&a.mean, &b.mean)))
    }
}
