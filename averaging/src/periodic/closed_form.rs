//! The terms gₖ as programs, for a field that has them.

use super::{Periodic, words};
use crate::lexi_diff::{Model, Program};
use crate::terms::Separable;

impl Periodic {
    /// g₁ and g₂ as programs from the states and then the parameters, if f is a sum of products
    /// b(x) u(t) once it is [multiplied out](Program::multiplied_out). They hold off the fixed kinks.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use averaging::{Periodic, Real};
    ///
    /// let system = Periodic::parametric(TAU, [1.0], |[x], t, _eps, [a]| [(x + a * t.sin()).powi(3)])?;
    /// let [g1, _] = system.closed_forms().unwrap();
    /// assert_eq!(g1.expanded_formulas(&["x", "a"])?, [Some("3*x*a^2/2 + x^3".to_owned())]);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    pub fn closed_forms(&self) -> Option<[Program; 2]> {
        let (n, parameters) = (self.dimension(), self.model.parameters());
        let found = if self.has_period() {
            let expanded = self.model.program().multiplied_out()?;
            let model = Model::new(expanded, self.model.blocks(), parameters).ok()?;
            Separable::find(&model, self.period(), self.analysis.accuracy).ok()??
        } else {
            self.with_terms(|terms| terms.separable.clone()).filter(|_| !self.is_pinned())?
        };
        let [g1, g2] = [found.first, found.second].map(|term| {
            let program = Program::try_trace_dyn(n + parameters.len(), |inputs| {
                term.program().apply(&[&inputs[..n], &[0.0.into()], &inputs[n..]].concat())
            });
            Some(program.ok()?.retain_outputs(|output| output < n))
        });
        Some([g1?, g2?])
    }

    /// Likewise the term of any order from 1 to 8. The work grows like the number of distinct u to the power
    /// of the order, and there is no result where that is more than a few hundred.
    ///
    /// ```
    /// use std::f64::consts::TAU;
    /// use averaging::{Periodic, Real};
    ///
    /// let system = Periodic::new(TAU, |[x], t, _eps| [x * x * t.cos() + t.sin()])?;
    /// let g3 = system.closed_form(3).unwrap().apply(&[0.7])?;
    /// assert!((g3[0] - system.g(&[0.7], 3)?[2].value[0]).abs() < 1e-12);
    /// # Ok::<(), averaging::Error>(())
    /// ```
    pub fn closed_form(&self, order: usize) -> Option<Program> {
        match order {
            1 | 2 => self.closed_forms()?.into_iter().nth(order - 1),
            3..=8 if self.has_period() => words::term(self, order),
            _ => None,
        }
    }
}
