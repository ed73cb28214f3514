//! Fields with several frequencies that share no period.
//!
//! Their [`waves`] are found from the formula, and g₁ is the mean over the torus of independent angles. With
//! w = ∫₀ᵗ (f₁ − g₁), and ⟨·⟩ the mean over all time,
//!
//! g₂ = ⟨f₂⟩ + 2 ⟨Jᴸf₁ · w⟩ − 2 ⟨Jᴸw⟩ g₁.
//!
//! In general w is a series with small divisors, and need not be bounded. So g₂ is given only for the products
//! b(x) u(t) whose [`signals`] make it a finite sum.

mod combination;
mod ripple;
mod signals;
mod waves;

use std::sync::Arc;

pub use combination::Combination;
pub(crate) use combination::{near, value_of};
pub(crate) use ripple::Stretch;
pub(crate) use waves::Waves;

use crate::lexi_diff::{Model, Program};
use crate::quadrature::Engine;
use crate::terms::Separable;
use crate::torus::Means;
use crate::{Accuracy, Error, Estimate, Var};

/// The working memory of g₁ and w where they have no closed form.
#[derive(Debug, Clone)]
pub(crate) struct Tones {
    pub means: Means,
    /// The closed forms hold only at the present parameters.
    pub is_pinned: bool,
    waves: Arc<Waves>,
    window: f64,
    line: Engine,
}

impl Tones {
    /// Any closed forms come with it.
    pub fn new(
        model: &Model,
        waves: &Arc<Waves>,
        window: f64,
        accuracy: Accuracy,
    ) -> Result<(Self, Option<Separable>), Error> {
        let (blocks, field) = (model.blocks(), &waves.angles.program);
        let closed_forms =
            |field: &Program| signals::closed_forms(field, blocks.states().len(), waves, accuracy);
        let has_expansion = model.switches().iter().all(|switch| !switch.on_eps);
        let mut separable = if has_expansion { closed_forms(field)? } else { None };
        // A parameter within a signal, such as a duty, is no obstacle once it is a number.
        let may_pin = has_expansion && separable.is_none() && !model.parameters().is_empty();
        if may_pin {
            let pinned = Program::try_trace_dyn(field.input_count(), |inputs| {
                let mut inputs = inputs.to_vec();
                let values = model.parameters().iter().map(|&value| Var::from(value));
                inputs.splice(blocks.parameters(), values);
                field.apply(&inputs)
            })?;
            separable = closed_forms(&pinned)?;
        }
        let tones = Self {
            means: Means::new(field, &waves.on_torus(), accuracy)?,
            is_pinned: may_pin && separable.is_some(),
            waves: Arc::clone(waves),
            window,
            line: ripple::engine(waves, blocks.time(), accuracy)?,
        };
        Ok((tones, separable))
    }

    /// At the inputs of the model before the time.
    fn g1(&mut self, inputs: &[f64], is_quick: bool) -> Result<Estimate, Error> {
        self.means.run(inputs, is_quick)?;
        Ok(self.means.estimate())
    }
}
