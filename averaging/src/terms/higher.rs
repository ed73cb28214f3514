//! The terms of any order, from the [series](crate::series) of the period map.

use super::{Branch, Terms};
use crate::lexi_diff::nalgebra::DMatrix;
use crate::quadrature::TieBreak;
use crate::series::{Expansion, Term};
use crate::{Error, Estimate};

impl Terms {
    /// g₁ to g of this order, on one branch. Near a tangency their errors are understated.
    pub fn higher_terms(
        &mut self,
        state: &[f64],
        branch: Branch,
        order: usize,
    ) -> Result<Vec<Term>, Error> {
        self.whole.first_pass(state, Some(branch))?;
        self.series(branch.ties, order, None)
    }

    /// Their derivatives along each of some directions in the inputs of the model. In those, the
    /// period stands in the place of the time, and ε is ignored.
    pub fn higher_slopes(
        &mut self,
        state: &[f64],
        branch: Branch,
        order: usize,
        directions: &[Vec<f64>],
    ) -> Result<Vec<Vec<Term>>, Error> {
        self.whole.first_pass(state, Some(branch))?;
        directions
            .iter()
            .map(|direction| self.series(branch.ties, order, Some(direction)))
            .collect()
    }

    fn series(
        &mut self,
        ties: TieBreak,
        order: usize,
        direction: Option<&[f64]>,
    ) -> Result<Vec<Term>, Error> {
        let (first, slot) =
            (&self.whole.first, &mut self.expansions[usize::from(direction.is_some())]);
        let known = slot.take_if(|known| known.order() >= order);
        let expansion =
            known.map_or_else(|| Expansion::new(first, order, direction.is_some()), Ok)?;
        slot.insert(expansion).terms(first, &self.whole.running.panels, ties, order, direction)
    }

    /// As [`higher_terms`](Self::higher_terms), with errors that allow for any near tangency.
    pub fn g(
        &mut self,
        state: &[f64],
        lead: Option<&DMatrix<f64>>,
        order: usize,
    ) -> Result<Vec<Estimate>, Error> {
        let branch = self.whole.branch(lead);
        let terms = self.higher_terms(state, branch, order);
        let conditioning = match (&terms, &mut self.expansions[0]) {
            (Ok(_) | Err(Error::NoSeries { .. }), Some(expansion)) => {
                expansion.conditioning(&mut self.whole.first, branch.ties)?
            }
            _ => 0.0,
        };
        terms?.into_iter().map(|term| term.estimate(conditioning).finite()).collect()
    }
}
