//! The original system and its averages side by side.

mod assumptions;
mod bridge;
mod bridged;
mod cursor;
mod defect;
mod distances;
mod driver;
mod envelope;
mod extrapolation;
mod forecast;
mod gauge;
mod lift;
mod measured;
mod peak;
mod propagation;
mod regularity;
mod resonance;
mod ripple;
mod run;
mod singularities;
mod solve;
mod sweep;
mod systems;
mod warning;

pub use assumptions::Assumptions;
pub use bridged::Bridged;
pub use distances::{Distances, Orders};
pub use driver::{Comparison, Incomplete};
pub use envelope::Peaks;
pub use forecast::Forecast;
pub use lift::Lift;
pub(crate) use regularity::{Border, Regularity};
pub use run::{Horizon, Run};
pub use sweep::{Sweep, fitted_order};
pub use systems::{Simulation, Systems};
pub use warning::Warning;
