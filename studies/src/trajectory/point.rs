//! Points, and the cells that they are thinned to.

/// An x and a y.
pub type Point = [f64; 2];

/// Lifts the pen between two points of a line. So does any point that is not finite.
pub const GAP: Point = [f64::NAN; 2];

/// The spacing, a power of two, that cuts `low..high` into between `cells / 2` and `cells` parts.
pub fn cell_size(low: f64, high: f64, cells: usize) -> f64 {
    let least = (high / 2.0 - low / 2.0).abs() / (cells / 2) as f64;
    least.max(f64::MIN_POSITIVE).log2().ceil().exp2()
}
