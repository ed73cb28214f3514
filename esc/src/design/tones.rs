//! The common period of some frequencies.

/// Higher harmonics would take the checks too long, and a simulation far longer.
pub(crate) const MAX_HARMONIC: u32 = 10_000;
/// A ratio that is computed differs from the true one by less than this fraction.
pub(crate) const ROUNDING: f64 = 1e-13;

/// The highest frequency of which each of these is a whole multiple, up to [`MAX_HARMONIC`].
pub(crate) fn fundamental(frequencies: &[f64]) -> Option<f64> {
    let highest = frequencies.iter().copied().reduce(f64::max)?;
    (1..=MAX_HARMONIC).map(|multiple| highest / f64::from(multiple)).find(|fundamental| {
        let mut ratios = frequencies.iter().map(|frequency| frequency / fundamental);
        ratios.all(|ratio| (ratio - ratio.round()).abs() <= ROUNDING * ratio)
    })
}
