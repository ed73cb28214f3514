//! The first terms of f in powers of ε: f = f₁ + ε/2 · f₂ + ….

use super::Periodic;
use crate::error::{require, require_point};
use crate::lexi_diff::eval::{Encloser, Interval};
use crate::lexi_diff::{self, Inputs, Model, Program};
use crate::nonsmooth_ode::Ode;
use crate::{Error, Estimate, Trajectory, Var};

impl Periodic {
    /// f₁ = f(x, t, 0), with a bound on its rounding error from interval arithmetic.
    pub fn f1(&self, state: &[f64], time: f64) -> Result<Estimate, Error> {
        let point = self.inputs(state, time)?;
        let value = self.model.program().at(&point).value()?;
        with_rounding(value.as_slice(), self.model.program(), &point)
    }

    /// f₂ = 2 ∂f/∂ε (x, t, 0), taken toward positive ε, with a bound on its rounding error from
    /// interval arithmetic. On a kink, the bound may cover both branches.
    pub fn f2(&self, state: &[f64], time: f64) -> Result<Estimate, Error> {
        let (point, n) = (self.inputs(state, time)?, state.len());
        let value = self.model.program().at(&point).varying(&[n]).directional_derivative(&[2.0])?;
        let f2 = Program::try_trace_dyn(point.len(), |inputs| {
            self.change(self.model.program(), self.model.blocks().split(inputs), 2.0)
        })?;
        with_rounding(value.as_slice(), &f2, &point)
    }

    /// The expansion ẋ = ε f₁ + ε²/2 · f₂ of the system.
    pub fn expansion(&self, eps: f64) -> Result<Ode, Error> {
        self.ode(eps, Trajectory::Expansion, |at| {
            let field = self.perturbation().program();
            let first = field.apply(&self.model.blocks().join(Inputs { eps: 0.0.into(), ..at }))?;
            Ok(first
                .into_iter()
                .zip(self.change(field, at, eps)?)
                .map(|(f1, rest)| f1 + rest)
                .collect())
        })
    }

    /// `step` times ∂f/∂ε at ε = 0, from the right.
    fn change(
        &self,
        field: &Program,
        at: Inputs<Var>,
        step: f64,
    ) -> Result<Vec<Var>, lexi_diff::Error> {
        let point = self.model.blocks().join(Inputs { eps: Model::JUST_ABOVE_ZERO.into(), ..at });
        let mut direction = vec![Var::from(0.0); point.len()];
        direction[self.dimension()] = step.into();
        Ok(field.apply_tangent(&point, &direction)?.1)
    }

    fn inputs(&self, state: &[f64], time: f64) -> Result<Vec<f64>, Error> {
        require_point(state, self.dimension())?;
        require(time.is_finite(), "the time", "finite")?;
        Ok(self.model.point(state, 0.0, time))
    }
}

fn with_rounding(value: &[f64], program: &Program, inputs: &[f64]) -> Result<Estimate, Error> {
    let mut encloser = Encloser::new(program);
    encloser.run_on(inputs.iter().copied().map(Interval::point));
    let widths = (0..value.len()).map(|i| encloser.output(i).width());
    let error =
        widths.map(|width| if width.is_nan() { f64::INFINITY } else { width }).fold(0.0, f64::max);
    Estimate { value: value.to_vec(), error, meets_tolerance: true, evaluations: 1 }.finite()
}
