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
    let (mut squares, mut extreme) = (0.0_f64, 0.0_f64);
    for gap in a.into_iter().zip(b).map(|(a, b)| (a - b).abs()) {
        if gap == 0.0 || (1e-145..1e145).contains(&gap) {
            squares += gap * gap;
        } else {
            extreme = gap.hypot(extreme);
        }
    }
    if extreme == 0.0 { squares.sqrt() } else { extreme.hypot(squares.sqrt()) }
}

/// Each entry as a multiple of its unit.
pub(crate) fn in_units(state: &[f64], units: &[f64]) -> Vec<f64> {
    state.iter().zip(units).map(|(x, unit)| x / unit).collect()
}

/// The inverse of [`in_units`]. Entries beyond the units are left out.
pub(crate) fn from_units(scaled: &[f64], units: &[f64]) -> Vec<f64> {
    scaled.iter().zip(units).map(|(x, unit)| x * unit).collect()
}
