//! A system as it is written, ẋ = f₀ + ε f, and what that changes in a [`Periodic`].

use std::array::from_fn;

use super::Periodic;
use crate::error::require_positive;
use crate::lengths::largest;
use crate::lexi_diff::{self, Blocks, Inputs, Model};
use crate::nonsmooth_ode::Ode;
use crate::{Error, Frame, Solver, Trajectory, Var};

/// The phases at which the size of a motion is measured.
const PHASES: usize = 16;

impl Frame {
    /// The system ẋ = f₀(x, t) + ε f(x, t, ε), from a closure for f.
    ///
    /// # Errors
    /// As for [`Periodic::new`], or if f has another length than f₀.
    pub fn perturbed<const N: usize>(
        &self,
        field: impl FnOnce([Var; N], Var, Var) -> [Var; N],
    ) -> Result<Periodic, Error> {
        let values = self.unperturbed().parameters();
        let blocks = Blocks::new(N).with_eps().with_parameters(values.len());
        self.perturbed_by(&Model::trace(blocks, values, |at| {
            Ok::<_, Error>(field(from_fn(|i| at.states[i]), at.time, at.eps).to_vec())
        })?)
    }

    /// As [`perturbed`](Self::perturbed), for a model of f. That may have parameters. Any of the frame
    /// are its leading ones, and take its values.
    pub fn perturbed_by(&self, field: &Model) -> Result<Periodic, Error> {
        let frame = self.moved(field.parameters())?;
        let system = Periodic::with_period(frame.timing.clone(), frame.standard_form(field)?)?;
        Ok(Periodic { written: Some((frame, field.clone())), ..system })
    }
}

impl Periodic {
    /// The frame, if the system was written with an f₀.
    ///
    /// Its terms and averages are then in the slow coordinates. The [original](Self::original) system,
    /// lifts and distances are in the user's.
    pub fn frame(&self) -> Option<&Frame> {
        self.written.as_ref().map(|(frame, _)| frame)
    }

    /// Whether the system, as it was written, is free of the time.
    pub fn is_autonomous(&self) -> bool {
        self.as_written()
            .flat_map(|part| part.program().depends_on(|input| input == part.blocks().time()))
            .all(|has_time| !has_time)
    }

    /// f and any f₀, in the user's coordinates.
    pub(super) fn as_written(&self) -> impl Iterator<Item = &Model> {
        [self.perturbation()].into_iter().chain(self.frame().map(Frame::unperturbed))
    }

    /// f in the user's coordinates.
    pub(super) fn perturbation(&self) -> &Model {
        self.written.as_ref().map_or(&self.model, |(_, field)| field)
    }

    /// ẋ = f₀ + ε `field`, or an average. That gets ε and the parameters as constants, which makes it
    /// faster to run.
    pub(crate) fn ode(
        &self,
        eps: f64,
        trajectory: Trajectory,
        field: impl FnOnce(Inputs<Var>) -> Result<Vec<Var>, lexi_diff::Error>,
    ) -> Result<Ode, Error> {
        require_positive(eps, "ε")?;
        let parameters = &Vec::from_iter(self.model.parameters().iter().map(|&p| Var::from(p)));
        let model = Model::trace(Blocks::new(self.dimension()), &[], |at| {
            let at = Inputs { eps: eps.into(), parameters, ..at };
            self.rates(at, trajectory, field(at)?)
        })?;
        Ode::from_model(model.with_names(self.model.names())?).map_err(Error::solving(trajectory))
    }

    /// ε `field`, with f₀ unless it is that of an average.
    pub(super) fn rates(
        &self,
        at: Inputs<Var>,
        of: Trajectory,
        field: Vec<Var>,
    ) -> Result<Vec<Var>, Error> {
        let unperturbed = match (self.frame(), of) {
            (None, _) | (_, Trajectory::Averaged(_)) => vec![0.0.into(); field.len()],
            (Some(frame), _) => frame.unperturbed().program().apply(&frame.inputs(at))?,
        };
        Ok(unperturbed.into_iter().zip(field).map(|(f0, f)| f0 + at.eps * f).collect())
    }

    /// A unit for each state: the size of a motion from this start. With a frame, in which a position
    /// and its velocity can be many powers of ten apart, each has its own.
    pub(crate) fn units(&self, start: &[f64], eps: f64) -> Vec<f64> {
        let sizes = match self.frame() {
            Some(frame) => self.sizes(frame, start).ok(),
            None => self
                .reach(start)
                .ok()
                .map(|reach| vec![largest(start).max(eps * reach); start.len()]),
        };
        let sizes = sizes.unwrap_or_else(|| vec![1.0; self.dimension()]);
        let least = sizes.iter().copied().filter(|size| size.is_normal()).reduce(f64::min);
        sizes
            .into_iter()
            .map(|size| if size.is_normal() { size } else { least.unwrap_or(1.0) })
            .collect()
    }

    /// How far φ takes each state, with the start uncertain by its own size and by a period of f.
    fn sizes(&self, frame: &Frame, start: &[f64]) -> Result<Vec<f64>, Error> {
        let radii: Vec<f64> = self.compute(start, |terms| {
            let totals = terms.first_order(start, None)?.totals.iter().zip(start);
            Ok(totals.map(|(total, y)| total.significant_mass() + y.abs()).collect())
        })?;
        let mut sizes = vec![0.0_f64; start.len()];
        for time in Model::scattered_phases().take(PHASES).map(|phase| phase * self.period()) {
            let reaches =
                frame.state(start, time)?.into_iter().zip(frame.spread(start, &radii, time)?);
            sizes
                .iter_mut()
                .zip(reaches)
                .for_each(|(size, (x, spread))| *size = size.max(x.abs()).max(spread));
        }
        Ok(sizes)
    }

    /// The `solver`, with a default absolute tolerance that suits the smallest of the units.
    pub(crate) fn fitted(&self, solver: &Solver, start: &[f64]) -> Solver {
        match self.frame() {
            Some(_) => {
                solver.default_unit(self.units(start, 1.0).into_iter().fold(f64::MAX, f64::min))
            }
            None => *solver,
        }
    }
}
