//! What a quadrature is asked for, and why it may fall short.

use crate::Error;
use crate::error::require;
use crate::lexi_diff::eval::Simd;
use crate::nonsmooth_ode::Cancelled;

/// The settings of a quadrature.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Accuracy {
    pub(crate) tolerance: f64,
    pub(crate) simd: Simd,
    pub(crate) separates: bool,
    pub(crate) max_panels: u32,
}

impl Default for Accuracy {
    fn default() -> Self {
        Self::new()
    }
}

impl Accuracy {
    /// A tolerance of 10⁻¹², on the widest instruction set available.
    pub fn new() -> Self {
        Self { tolerance: 1e-12, simd: Simd::best(), separates: true, max_panels: 200_000 }
    }

    /// Asks that the error of each component be at most `tolerance` times the integral of its
    /// absolute value. It may be from 10⁻¹⁴ to 10⁻².
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance, ..self }
    }

    /// Gives up on an integral after this many panels, in place of 200,000. That bounds the cost of a point
    /// at which the integrand is noise.
    pub fn max_panels(self, max_panels: u32) -> Self {
        Self { max_panels, ..self }
    }

    /// Evaluates the integrand on this instruction set. On one machine all give the same results.
    pub fn simd(self, simd: Simd) -> Self {
        Self { simd, ..self }
    }

    /// Makes a [`Periodic`](crate::Periodic) integrate at every point, even if its field is a sum
    /// of products b(x) u(t), whose time integrals it would otherwise take once.
    pub fn always_integrate(self) -> Self {
        Self { separates: false, ..self }
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        require((1e-14..=1e-2).contains(&self.tolerance), "the tolerance", "from 1e-14 to 1e-2")
    }
}

/// Why an integral failed, and at what time.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Fault {
    NonFinite(f64),
    NotConverged(f64),
    TooManyKinks(f64),
    Cancelled,
}

impl From<Cancelled> for Fault {
    fn from(_: Cancelled) -> Self {
        Self::Cancelled
    }
}
