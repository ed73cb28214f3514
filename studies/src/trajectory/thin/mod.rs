//! Streaming reduction of long curves to what a page can show, in bounded memory.
//!
//! Both thinners keep every sample until there are too many, and after that keep only true
//! samples: nothing is averaged. Their grids have powers of two as spacings, so that each coarser
//! grid nests in the last and repeated thinning does not erode the curve.

mod plane;
mod time;

pub use plane::PlaneThinner;
pub use time::TimeThinner;
