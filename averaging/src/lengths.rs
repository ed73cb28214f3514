//! Sizes of vectors.

/// The largest magnitude of any entry.
pub(crate) fn largest(vector: &[f64]) -> f64 {
    vector.iter().fold(0.0, |most, x| x.abs().max(most))
}

/// The length that small displacements of `state` are relative to.
pub(crate) fn size(state: &[f64]) -> f64 {
    largest(state).max(1.0)
}

/// The Euclidean distance.
pub(crate) fn distance(a: impl IntoIterator<Item = f64>, b: &[f64]) -> f64 {
    // `hypot` is slow, and needed only where a square would overflow or underflow.
    let extend = |length: f64, gap: f64| match length * length + gap * gap {
        square if (1e-290..1e290).contains(&square) => square.sqrt(),
        _ => gap.hypot(length),
    };
    a.into_iter().zip(b).fold(0.0, |length, (a, b)| extend(length, a - b))
}

/// Each entry as a multiple of its unit.
pub(crate) fn in_units(state: &[f64], units: &[f64]) -> Vec<f64> {
    state.iter().zip(units).map(|(x, unit)| x / unit).collect()
}

/// The inverse of [`in_units`]. Entries beyond the units are left out.
pub(crate) fn from_units(scaled: &[f64], units: &[f64]) -> Vec<f64> {
    scaled.iter().zip(units).map(|(x, unit)| x * unit).collect()
}
