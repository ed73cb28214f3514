//! The period of a system, as a function of its parameters.

use std::f64::consts::TAU;

use crate::error::{require, require_positive};
use crate::lexi_diff::{Program, Real};
use crate::{Combination, Error};

/// A period T that may depend on the parameters of a system, so that one system serves for a whole
/// response curve.
///
/// Its program takes the parameters, or only the leading ones.
///
/// ```
/// use averaging::lexi_diff::{Blocks, Model, Program};
/// use averaging::{Error, Period, Periodic, Real};
///
/// let drive = Model::trace(Blocks::new(1).with_eps().with_parameters(1), &[1.0], |at| {
///     Ok::<_, Error>(vec![(at.parameters[0] * at.time).sin() - at.states[0]])
/// })?;
/// let system = Periodic::with_period(Period::of_frequency(&Program::trace(|[w]| [w])?)?, drive)?;
/// // g₂ = −2/ω.
/// assert!((system.with_parameters(&[8.0])?.g2(&[0.0])?.value[0] + 0.25).abs() < 1e-14);
/// # Ok::<(), Error>(())
/// ```
///
/// # Errors
/// The constructors fail unless their program has one output. A period that is not positive and
/// finite is refused by the system that takes it.
#[derive(Debug, Clone)]
#[must_use]
pub struct Period {
    /// From the leading parameters to T and to 2π/T.
    formula: Program,
    /// The time up to which a system is meant to run.
    pub(crate) end: f64,
    /// From the leading parameters to the frequencies that were stated in its place, and whether they share it.
    tones: Option<(Program, bool)>,
}

/// Frequencies without a common period are watched for this many periods of the slowest.
pub(crate) const WINDOW_PERIODS: f64 = 8.0;

impl Period {
    /// Frequencies share a period if they are in a ratio of whole numbers up to this.
    pub const MAX_HARMONIC: u32 = 10_000;

    /// One that is a number.
    pub fn constant(period: f64) -> Result<Self, Error> {
        Self::new(&Program::trace(|[]| [period.into()])?)
    }

    /// Takes a program from the parameters to T.
    pub fn new(period: &Program) -> Result<Self, Error> {
        Self::with_reciprocal(period, 1)
    }

    /// Takes a program from the parameters to the angular frequency 2π/T.
    pub fn of_frequency(frequency: &Program) -> Result<Self, Error> {
        Self::with_reciprocal(frequency, 0)
    }

    /// Takes a program from the parameters to several angular frequencies, and the present `values` of those.
    /// See [`Periodic::with_frequencies`](crate::Periodic::with_frequencies).
    ///
    /// # Errors
    /// Unless there is one or more, and each is positive and finite.
    pub fn of_frequencies(frequencies: &Program, values: &[f64]) -> Result<Self, Error> {
        let all = at_leading(frequencies, values)?;
        require(!all.is_empty(), "the frequencies", "one or more")?;
        all.iter().try_for_each(|&own| require_positive(own, "each frequency"))?;
        let fundamental = Self::fundamental(&all);
        let slowest = (0..all.len()).min_by(|&a, &b| all[a].total_cmp(&all[b])).unwrap_or(0);
        let turns = fundamental.map_or(WINDOW_PERIODS, |own| (all[slowest] / own).round());
        let common = Program::try_trace_dyn(frequencies.input_count(), |parameters| {
            Ok::<_, Error>(vec![frequencies.apply(parameters)?[slowest] / turns])
        })?;
        let tones = Some((frequencies.clone(), fundamental.is_some()));
        Ok(Self { tones, ..Self::of_frequency(&common)? })
    }

    /// The highest frequency of which each of these is a whole multiple, up to [`MAX_HARMONIC`](Self::MAX_HARMONIC).
    pub fn fundamental(frequencies: &[f64]) -> Option<f64> {
        let highest = frequencies.iter().copied().reduce(f64::max)?;
        (1..=Self::MAX_HARMONIC).map(|multiple| highest / f64::from(multiple)).find(|fundamental| {
            let mut ratios = frequencies.iter().map(|frequency| frequency / fundamental);
            ratios.all(|ratio| (ratio - ratio.round()).abs() <= Combination::ROUNDING * ratio)
        })
    }

    /// T at these parameters, or eight periods of the slowest of some frequencies that share none.
    ///
    /// # Errors
    /// Unless that is positive and finite.
    pub fn length(&self, parameters: &[f64]) -> Result<f64, Error> {
        self.settled(parameters)?.0.at(parameters)
    }

    /// The same for the ratio that any stated frequencies have at these parameters, and those frequencies.
    pub(crate) fn settled(&self, parameters: &[f64]) -> Result<(Self, Option<Vec<f64>>), Error> {
        let Some((frequencies, _)) = &self.tones else { return Ok((self.clone(), None)) };
        let settled = Self::of_frequencies(frequencies, parameters)?.until(self.end);
        Ok((settled, Some(at_leading(frequencies, parameters)?)))
    }

    /// Whether it is a period, and no mere window.
    pub(crate) fn repeats(&self) -> bool {
        self.tones.as_ref().is_none_or(|&(_, repeats)| repeats)
    }

    /// As a period that was given outright, which a motion under f₀ needs.
    pub(crate) fn outright(self) -> Result<Self, Error> {
        let requirement = "in a ratio of whole numbers up to 10,000, if there is an f₀";
        require(self.repeats(), "the frequencies", requirement)
            .map(|()| Self { tones: None, ..self })
    }

    fn with_reciprocal(given: &Program, place: usize) -> Result<Self, Error> {
        require(given.output_count() == 1, "the period or frequency", "a single number")?;
        let formula = Program::try_trace_dyn(given.input_count(), |parameters| {
            let mut both = given.apply(parameters)?;
            both.insert(place, TAU / both[0]);
            Ok::<_, Error>(both)
        })?;
        Ok(Self { formula, end: f64::INFINITY, tones: None })
    }

    /// Says that the system will not be run beyond `end`, so that it is not refused for what it does
    /// later. Each run still [checks](crate::Periodic::check_period) its own span.
    pub fn until(self, end: f64) -> Self {
        Self { end, ..self }
    }

    /// T and 2π/T.
    pub(crate) fn apply<T: Real>(&self, parameters: &[T]) -> Result<[T; 2], Error> {
        let both = at_leading(&self.formula, parameters)?;
        Ok([both[0], both[1]])
    }

    pub(crate) fn at(&self, parameters: &[f64]) -> Result<f64, Error> {
        let [period, _] = self.apply(parameters)?;
        require_positive(period, "the period").map(|()| period)
    }

    /// The time less `count` periods, with no more than its own rounding.
    ///
    /// Of T and 2π/T only one is exact, and after 10⁹ periods the rounding of the other shows in the phase.
    /// It is T if that is a short number, such as 1 or 24.
    pub(crate) fn phase(&self, parameters: &[f64], time: f64, count: f64) -> Result<f64, Error> {
        const REST_OF_TAU: f64 = 2.449_293_598_294_706_4e-16;
        let [period, frequency] = self.apply(parameters)?;
        let is_exact = f64::from(period as f32) == period;
        let rest = if is_exact {
            0.0
        } else {
            ((-period).mul_add(frequency, TAU) + REST_OF_TAU) / frequency
        };
        Ok((-count).mul_add(period, time) - count * rest)
    }

    /// From `count` parameters to T.
    pub(crate) fn program(&self, count: usize) -> Result<Program, Error> {
        Program::try_trace_dyn(count, |parameters| Ok(self.apply(parameters)?[..1].to_vec()))
    }

    pub(crate) fn uses(&self, parameter: usize) -> bool {
        self.formula.depends_on(|input| input == parameter)[0]
    }

    pub(crate) fn is_constant(&self) -> bool {
        !self.formula.depends_on(|_| true)[0]
    }

    /// The derivative of T by each parameter.
    pub(crate) fn slopes(&self, parameters: &[f64]) -> Result<Vec<f64>, Error> {
        let mut slopes = Vec::new();
        if !self.is_constant() {
            let at = self.formula.at(&parameters[..self.formula.input_count()]);
            slopes.extend(&at.l_derivative()?.row(0));
        }
        slopes.resize(parameters.len(), 0.0);
        Ok(slopes)
    }
}

fn at_leading<T: Real>(formula: &Program, parameters: &[T]) -> Result<Vec<T>, Error> {
    let count = formula.input_count();
    require(count <= parameters.len(), "the period", "a function of the model's parameters")?;
    Ok(formula.apply(&parameters[..count])?)
}
