//! Streaming reduction of long curves to what a page can show, in bounded memory.
//!
//! Both thinners keep every sample until there are too many, and after that keep only true
//! samples: nothing is averaged. Their grids have powers of two as spacings, so that each coarser
//! grid nests in the last and repeated thinning does not erode the curve.

mod plane;
mod time;

pub use plane::PlaneThinner;
pub use time::TimeThinner;

/// The spacing, a power of two, that cuts `low..high` into between `cells / 2` and `cells` parts.
fn cell_size(low: f64, high: f64, cells: usize) -> f64 {
    let least = (high / 2.0 - low / 2.0).abs() / (cells / 2) as f64;
    least.max(f64::MIN_POSITIVE).log2().ceil().exp2()
}
