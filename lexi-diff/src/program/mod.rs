//! Straight-line programs, and the rewrites that turn one into another.

mod code;
mod collect;
mod components;
mod factor;
mod formula;
mod hoist;
mod lock;
mod op;
mod oscillators;
mod pieces;
mod polynomial;
mod products;
mod radicals;
mod record;
mod recurrence;
mod separate;
mod sinusoids;
mod solve;
mod tangent;
mod waves;

pub use code::{MAX_SIZE, Program};
pub use factor::Factored;
pub use hoist::Hoisted;
pub(crate) use op::{Op, Register};
pub use oscillators::Oscillators;
pub use pieces::{Pieces, Side};
pub use products::Products;
pub use recurrence::Recurrence;
pub use separate::Separated;
pub use sinusoids::Sinusoid;
pub use solve::solve_linear;
pub(crate) use tangent::by_branch;
