//! The settings that all axes share.

use crate::error::{require, require_positive};
use crate::{Axis, Bracket, Dither, Error, Float, Law};

/// A scheme with its base frequency and its filters. It is checked when a
/// [`Controller`](crate::Controller) is made of it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[must_use]
pub struct Design<T, B = (Law, Dither)> {
    pub(crate) scheme: Scheme<T, B>,
    pub(crate) omega: T,
    pub(crate) sensitivity: T,
    pub(crate) optimum: T,
    pub(crate) maximises: bool,
    pub(crate) is_game: bool,
    pub(crate) washout: Option<T>,
    pub(crate) lowpass: Option<T>,
}

/// How the cost moves the set-point. The [crate's page](crate) has the equations.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Scheme<T, B> {
    /// As in [`Design::bracket`].
    Bracket(B),
    /// As in [`Design::classic`].
    Classic,
    /// As in [`Design::newton`].
    Newton {
        /// The rate r.
        riccati: T,
    },
}

impl<T: Float> Design<T> {
    /// The classic scheme at the base frequency ω, in radians per unit of time. Each axis needs an
    /// [`amplitude`](Axis::amplitude).
    pub fn classic(omega: T) -> Self {
        Self::new(Scheme::Classic, omega)
    }

    /// The classic scheme with a learnt Hessian H, so that each axis converges at the rate of its gain
    /// whatever the cost's curvature is. It needs a [`lowpass`](Self::lowpass) filter, and each axis
    /// a [`curvature`](Axis::curvature).
    ///
    /// Γ follows the inverse of H by Γ̇ = r (Γ − ΓHΓ), at the rate r = `riccati`.
    pub fn newton(omega: T, riccati: T) -> Self {
        Self::new(Scheme::Newton { riccati }, omega)
    }
}

impl<T: Float, B> Design<T, B> {
    /// A Lie-bracket scheme, such as `(Law::Two, Dither::Sine)`, at the base frequency ω.
    pub fn bracket(omega: T, bracket: B) -> Self {
        Self::new(Scheme::Bracket(bracket), omega)
    }

    /// Any scheme, for a program that chooses one at run time.
    pub fn new(scheme: Scheme<T, B>, omega: T) -> Self {
        Self {
            scheme,
            omega,
            sensitivity: T::ONE,
            optimum: T::ZERO,
            maximises: false,
            is_game: false,
            washout: None,
            lowpass: None,
        }
    }

    /// Sets the positive factor κ on the cost, which is 1 at first.
    pub fn sensitivity(self, sensitivity: T) -> Self {
        Self { sensitivity, ..self }
    }

    /// States the optimum J\* of the cost, which is 0 at first. The laws that vanish there need it.
    pub fn optimum(self, optimum: T) -> Self {
        Self { optimum, ..self }
    }

    /// Seeks a maximum, by taking s = −κ (J − J\*).
    pub fn maximise(self) -> Self {
        Self { maximises: true, ..self }
    }

    /// Gives each axis a cost of its own, so that they seek a Nash equilibrium. Such a controller takes
    /// [`play`](crate::Controller::play) for its step.
    pub fn game(self) -> Self {
        Self { is_game: true, ..self }
    }

    /// Adds a washout filter of the rate h. It puts the cost's recent mean η in the place of J\*, with
    /// η̇ = h (J − η), from the first measurement.
    pub fn washout(self, rate: T) -> Self {
        Self { washout: Some(rate), ..self }
    }

    /// Adds a low-pass filter of this rate after the demodulation of the classic or the Newton scheme.
    pub fn lowpass(self, rate: T) -> Self {
        Self { lowpass: Some(rate), ..self }
    }

    /// s, where η is `mean`.
    pub(crate) fn signal(&self, cost: T, mean: T) -> T {
        let reference = if self.washout.is_some() { mean } else { self.optimum };
        self.sensitivity * if self.maximises { reference - cost } else { cost - reference }
    }

    pub(crate) fn is_newton(&self) -> bool {
        matches!(self.scheme, Scheme::Newton { .. })
    }
}

impl<T: Float, B: Bracket<T>> Design<T, B> {
    pub(crate) fn check(&mut self, axes: &[Axis<T>]) -> Result<(), Error> {
        require(!axes.is_empty(), "the axes", "at least one")?;
        require_positive(self.omega, "ω")?;
        require_positive(self.sensitivity, "the sensitivity")?;
        require(self.optimum.is_finite(), "the optimum", "finite")?;
        let mut rates = self.washout.into_iter().chain(self.lowpass);
        rates.try_for_each(|rate| require_positive(rate, "a filter's rate"))?;
        for (index, axis) in axes.iter().enumerate() {
            axis.check()?;
            require_positive(axis.harmonic * self.omega, "each dither's frequency")?;
            let is_distinct = axes[..index].iter().all(|other| other.harmonic != axis.harmonic);
            require(is_distinct, "the harmonics", "distinct")?;
            if self.is_newton() {
                require_positive(axis.curvature, "each curvature of the Newton scheme")?;
            }
        }
        match &mut self.scheme {
            Scheme::Bracket(bracket) => {
                let is_plain = |axis: &Axis<T>| [axis.amplitude, axis.phase] == [T::ZERO; 2];
                let is_bare = self.lowpass.is_none() && axes.iter().all(is_plain);
                require(is_bare, "a bracket scheme", "without amplitudes, phases or a low-pass")?;
                let takes_washout = self.washout.is_none() || bracket.fields(-T::LEAST).is_some();
                let requirement = "one that does not vanish at the optimum";
                return require(takes_washout, "a law with a washout filter", requirement);
            }
            Scheme::Classic => {}
            Scheme::Newton { riccati } => {
                require_positive(*riccati, "the rate of the Riccati filter")?;
                let fits = self.lowpass.is_some() && !self.is_game;
                require(fits, "the Newton scheme", "given a low-pass filter and a single cost")?;
            }
        }
        axes.iter().try_for_each(|axis| require_positive(axis.amplitude, "each amplitude"))
    }
}
