//! Arithmetic on one number for each node.
//!
//! Sums are taken in a fixed order that vector registers can follow, so that they do not depend on
//! the instruction set.

pub(crate) const NODES: usize = 32;
pub(crate) type Nodal = [f64; NODES];
/// A sum over the nodes that is still in eight parts.
pub(super) type Parts = [f64; 8];

/// Takes a result through aligned memory. The compiler vectorises backwards from such stores, and
/// without them it follows the scalar work that comes next.
#[inline(always)]
pub(super) fn stored<T>(value: T) -> T {
    #[repr(align(64))]
    struct Aligned<T>(T);
    let mut aligned = Aligned(value);
    std::hint::black_box(&mut aligned);
    aligned.0
}

#[inline(always)]
pub(super) fn magnitudes(values: &Nodal) -> Nodal {
    let mut magnitudes = *values;
    magnitudes.iter_mut().for_each(|value| *value = value.abs());
    magnitudes
}

#[inline(always)]
pub(crate) fn product(a: &Nodal, b: &Nodal) -> Nodal {
    let mut product = [0.0; NODES];
    for j in 0..NODES {
        product[j] = a[j] * b[j];
    }
    product
}

#[inline(always)]
pub(crate) fn dot(a: &Nodal, b: &Nodal) -> f64 {
    add_up(&partial_dot(a, b))
}

#[inline(always)]
pub(super) fn partial_dot(a: &Nodal, b: &Nodal) -> Parts {
    let mut parts = [0.0; 8];
    for (k, part) in parts.iter_mut().enumerate() {
        *part =
            (a[k] * b[k] + a[k + 8] * b[k + 8]) + (a[k + 16] * b[k + 16] + a[k + 24] * b[k + 24]);
    }
    parts
}

#[inline(always)]
pub(super) fn add_up(parts: &Parts) -> f64 {
    ((parts[0] + parts[4]) + (parts[2] + parts[6]))
        + ((parts[1] + parts[5]) + (parts[3] + parts[7]))
}

#[inline(always)]
pub(super) fn add_up_each<const N: usize>(parts: [Parts; N]) -> [f64; N] {
    let (parts, mut sums) = (stored(parts), [0.0; N]);
    for i in 0..N {
        sums[i] = add_up(&parts[i]);
    }
    sums
}
