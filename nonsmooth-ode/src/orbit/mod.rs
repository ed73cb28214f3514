//! The equilibria and periodic orbits of an [`Ode`](crate::Ode), their stability, and their branches in a
//! parameter.
//!
//! ```
//! use std::f64::consts::TAU;
//! use nonsmooth_ode::orbit::{BifurcationKind, Search, Stability};
//! use nonsmooth_ode::{Ode, Real};
//!
//! // A forced Duffing oscillator has two stable responses, and an unstable one between them.
//! let duffing = Ode::parametric([1.25], |[x, v], t, [omega]| {
//!     [v, 0.3 * (omega * t).cos() - x - 0.1 * v - 0.2 * x.powi(3)]
//! })?;
//! let search = Search::new(&duffing, &[[-4.0, 4.0]; 2])?.period(|p| TAU / p[0])?;
//! let stabilities = search.orbits()?.orbits.into_iter().map(|orbit| orbit.stability);
//! assert!(stabilities.eq([Stability::Attracting, Stability::Unstable, Stability::Attracting]));
//!
//! // Its response curve leans over, and folds twice.
//! let diagram = search.follow(0, [0.8, 1.6])?.orbit;
//! assert!(diagram.bifurcations.iter().map(|found| found.kind).eq([BifurcationKind::Fold; 2]));
//! # Ok::<(), nonsmooth_ode::Error>(())
//! ```
//!
//! [`Search`] is the way in. It is made of parts that also serve other kinds of steady state:
//!
//! | Part | Job |
//! |---|---|
//! | [`Equations`] | One kind of steady state at one value of a parameter, with its [`Spectrum`] and its [`Cycle`] |
//! | [`Shooting`] | The equations of equilibria, forced orbits and limit cycles, and the search for them in some [`Bounds`] |
//! | [`Sweep`] | Hands a family of equations to the [`continuation`](crate::continuation), and names what that locates |
//! | [`Plane`] | Hands it the same equations with one more, to follow a bifurcation in two parameters |
//! | [`Scan`] | Lets a family settle at one value after another |
//!
//! Searches and sweeps use all cores, and give the same results on any number. They report to the current
//! [`Monitor`](crate::Monitor), and return what they have found if it is cancelled.
//!
//! # Limits
//!
//! - A search is no proof that there is nothing else. It seeks orbits of the [multiples](Search::multiples) that it
//!   is given, and cycles larger than a thousandth of the box.
//! - A sweep finds a branch that is apart from the others if it spans a twentieth of the range.
//! - An orbit on which two jumps coincide may have no multipliers, and is then not found.

mod bounds;
mod chart;
mod cycle;
mod diagram;
mod equations;
mod equilibrium;
mod family;
mod flow;
mod guesses;
mod itinerary;
mod kinds;
mod layout;
mod locus;
mod multistart;
mod offsets;
mod periodic;
mod polish;
mod polynomial;
mod resets;
mod scale;
mod scan;
mod search;
mod shooting;
mod spectrum;
mod splice;
mod sweep;
mod tally;
mod transient;

pub use bounds::{Bounds, Effort};
pub use chart::{Chart, Locus, Plane, Slice, Stripe};
pub use cycle::{Cycle, Oscillation};
pub use diagram::{Bifurcation, BifurcationKind, Branch, BranchPoint, Diagram};
pub use equations::Equations;
pub use equilibrium::Equilibrium;
pub use layout::{Layout, Seed};
pub use multistart::{Orbits, Starts};
pub use periodic::Orbit;
pub use scan::{Attractor, Scan};
pub use search::{Response, Search};
pub use shooting::Shooting;
pub use spectrum::{Spectrum, Stability, eigenvalues};
pub use sweep::Sweep;
