use crate::Error;

/// A computed vector, how accurate it is, and what it cost. All its numbers are finite.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Estimate {
    /// The components.
    pub value: Vec<f64>,
    /// An estimate, not a bound, of the largest error in any component. It includes rounding, and
    /// the uncertainty of where each jump is.
    pub error: f64,
    /// Whether the tolerance was met. It can be missed because of rounding in the integrand, a
    /// nearly tangent jump or an integrable singularity;
    /// [`error`](Self::error) then says by how much.
    pub meets_tolerance: bool,
    /// The number of times at which the model, or its switching functions, were evaluated.
    pub evaluations: u64,
}

impl Estimate {
    /// Whether no component can be told from zero.
    pub fn is_zero(&self) -> bool {
        self.value.iter().all(|component| component.abs() <= self.error)
    }

    /// Every estimate passes through here on its way out of the crate.
    #[inline]
    pub(crate) fn finite(self) -> Result<Self, Error> {
        let is_finite = self.error.is_finite() && self.value.iter().all(|x| x.is_finite());
        if is_finite { Ok(self) } else { Err(Error::Overflow) }
    }

    pub(crate) fn plus(mut self, other: &Self) -> Self {
        self.value.iter_mut().zip(&other.value).for_each(|(sum, term)| *sum += term);
        self.error += other.error;
        self.meets_tolerance &= other.meets_tolerance;
        self.evaluations += other.evaluations;
        self
    }

    pub(crate) fn scaled(mut self, factor: f64) -> Self {
        self.value.iter_mut().for_each(|component| *component *= factor);
        self.error *= factor.abs();
        self
    }
}
