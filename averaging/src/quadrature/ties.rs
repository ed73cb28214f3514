use crate::lexi_diff::nalgebra::DMatrix;

/// The directions that decide a switch whose function is zero, as in an LD-derivative: the columns
/// of `lead`, if any, and then each of the first `axes` inputs in turn.
#[derive(Debug, Clone, Copy)]
pub(crate) struct TieBreak<'a> {
    pub lead: Option<&'a DMatrix<f64>>,
    pub axes: usize,
}

impl TieBreak<'_> {
    /// The derivatives of a function with this gradient, direction by direction.
    pub fn slopes(self, gradient: &[f64]) -> impl Iterator<Item = f64> {
        let columns = self.lead.into_iter().flat_map(|lead| lead.column_iter());
        let along_lead =
            columns.map(move |column| column.iter().zip(gradient).map(|(m, g)| m * g).sum());
        along_lead.chain(gradient[..self.axes].iter().copied())
    }
}
