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
    a.into_iter().zip(b).fold(0.0, |length, (a, b)| (a - b).hypot(length))
}
