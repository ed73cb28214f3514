//! The lexicographic order on rows, which breaks every tie in this crate.

/// The sign of the first nonzero entry: −1, 1, or 0 if there is none. NaN if that entry is NaN.
///
/// ```
/// assert_eq!(lexi_diff::fsign([0.0, -0.0, -3.0, 7.0]), -1.0);
/// ```
#[inline]
pub fn fsign(entries: impl IntoIterator<Item = f64>) -> f64 {
    entries.into_iter().find(|&entry| entry != 0.0).map_or(0.0, f64::signum)
}

/// The shifted lexicographic minimum: the smaller of two rows, without its first entry.
///
/// For the rows (u, u′) and (v, v′) this is the LD-derivative of min(u, v). It is `None` if the
/// rows are empty, differ in length, or first differ at a NaN.
///
/// ```
/// assert_eq!(lexi_diff::slmin(&[2.0, 1.0, 0.0], &[2.0, 0.0, 1.0]), Some(&[0.0, 1.0][..]));
/// ```
pub fn slmin<'a>(a: &'a [f64], b: &'a [f64]) -> Option<&'a [f64]> {
    if is_greater(a, b)? { b.get(1..) } else { a.get(1..) }
}

/// The shifted lexicographic maximum, the counterpart of [`slmin`].
pub fn slmax<'a>(a: &'a [f64], b: &'a [f64]) -> Option<&'a [f64]> {
    if is_greater(a, b)? { a.get(1..) } else { b.get(1..) }
}

fn is_greater(a: &[f64], b: &[f64]) -> Option<bool> {
    a.partial_cmp(b).filter(|_| a.len() == b.len()).map(|order| order.is_gt())
}
