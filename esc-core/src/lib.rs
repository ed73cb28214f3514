//! An extremum-seeking controller with no `std` and no `alloc`, in `f32` or `f64`.
//!
//! Apply the set-point, measure the cost, and [`step`](Controller::step) for the next set-point.
//!
//! ```
//! use esc_core::{Axis, Controller, Design};
//!
//! let design = Design::classic(100.0_f32).washout(10.0).lowpass(20.0);
//! let axis = Axis::new(0.0).amplitude(0.05).gain(0.2).bounds(-5.0, 5.0);
//! let mut controller = Controller::new(design, [axis])?;
//! for _ in 0..20_000 {
//!     let [x] = *controller.set_point();
//!     controller.step(7.0 + (x - 1.5).abs(), 1e-3)?;
//! }
//! assert!((controller.estimate()[0] - 1.5).abs() < 0.005);
//! # Ok::<(), esc_core::Error>(())
//! ```
//!
//! The paper's laws need no amplitude and no filter, and a controller goes on from a state that was kept:
//!
//! ```
//! use esc_core::{Axis, Controller, Design, Dither, Law};
//!
//! let new = || Controller::new(Design::bracket(2500.0, (Law::Two, Dither::Sine)), [Axis::new(3.0_f64)]);
//! let mut controller = new()?;
//! for _ in 0..40_000 {
//!     let [x] = *controller.set_point();
//!     controller.step(x.abs(), 5e-5)?;
//! }
//! // It has descended at half the slope for a time of 2, and swings over 2/√ω.
//! assert!((controller.estimate()[0] - 2.0).abs() < 0.05);
//!
//! let mut restarted = new()?;
//! restarted.restore(controller.state())?;
//! assert_eq!(restarted.step(2.0, 5e-5)?, controller.step(2.0, 5e-5)?);
//! # Ok::<(), esc_core::Error>(())
//! ```
//!
//! With the signal s = ±κ (J − J\*) and the angles φᵢ = kᵢωt, it follows one of three schemes:
//!
//! | [`Design`] | Set-point | Motion |
//! |---|---|---|
//! | [`bracket`](Design::bracket) | xᵢ | ẋᵢ = √(γᵢkᵢω) (b₁(s) u₁(φᵢ) + b₂(s) u₂(φᵢ)) |
//! | [`classic`](Design::classic) | xᵢ + aᵢ sin φᵢ | ẋᵢ = −γᵢξᵢ, where ξᵢ is (2/aᵢ) sin(φᵢ) s or its low-pass |
//! | [`newton`](Design::newton) | The same | ẋ = −diag(γ) Γξ, where Γ is the inverse of a learnt Hessian |
//!
//! # Method
//!
//! A step integrates the dithers over its whole length, so no sampling rate gives them a mean. The
//! measurement is extrapolated from the last two to the middle of the step. Holding it instead would
//! delay it by half a step, which under [`Law::One`] can turn descent into ascent. For that value the
//! filters are integrated in closed form, so they are stable at any length of step. The error is of
//! second order in the step. Sample the fastest dither at least ten times a period.
//!
//! # In `f32`
//!
//! The [`Clock`] counts in `f64`, at a cost of a few additions and products in a step, and the
//! estimate keeps what each addition rounds away. So the phase holds over 10⁹ steps, and a slow descent
//! does not stall. The cost itself must resolve the dither's effect on it. All functions are those
//! of `libm`, so a desktop computes the same bits.

#![no_std]

mod axis;
mod bracket;
mod clock;
mod controller;
mod design;
mod error;
mod float;
mod held;
mod newton;
mod size;
mod state;

pub use axis::Axis;
pub use bracket::{Bracket, Dither, Law};
pub use clock::Clock;
pub use controller::Controller;
pub use design::{Design, Scheme};
pub use error::Error;
pub use float::Float;
pub use size::{Const, Matrix, Size};
pub use state::{AxisState, Signal, State};
