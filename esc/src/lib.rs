//! Extremum seeking control on objectives with kinks.
//!
//! An extremum-seeking loop shakes its state with fast dithers, and lets the measured cost J
//! modulate them. On average it then slides down the gradient, ż = −A ∇ᴸJ, without ever knowing
//! one. This crate designs such a loop, predicts what it will do, and runs it.
//!
//! ```
//! use esc::{Law, Real, Seeker};
//!
//! let seeker = Seeker::new(Law::Two, |[x]| (x + 1.0).abs() + (x - 2.0).abs() + (x - 5.0).abs())?;
//! let run = seeker.run(&[3.0], 5.0);
//!
//! // The average reaches the kink at t = 2, and stays.
//! let average = run.average()?;
//! assert!((average.events()[0].time - 2.0).abs() < 1e-9);
//! assert!((average.final_state()[0] - 2.0).abs() < 1e-12);
//!
//! // Dither fast enough for a ripple of 0.02, and the loop stays within a few times that.
//! let omega = seeker.omega_for_ripple(&[2.0], 0.02)?;
//! assert!(run.compare(omega)?.errors.z2 < 0.06);
//! # Ok::<(), esc::Error>(())
//! ```
//!
//! A [`Plant`] has dynamics of its own, and its lag can be checked before any simulation:
//!
//! ```
//! use esc::{Law, Plant, Real, Warning};
//!
//! // At its corner frequency a plant lags by 45°, which halves the descent.
//! let plant = Plant::new([2.0], |[x], [p], _t| [400.0 * (x - p)], |_, [p], _t| p.abs())?;
//! let warnings = plant.run(Law::Two, &[2.0], 1.0)?.frequency_warnings(400.0)?;
//! let [Warning::PlantLag { phase, .. }] = warnings[..] else { panic!() };
//! assert!((phase - 45.0).abs() < 1e-9);
//! # Ok::<(), esc::Error>(())
//! ```
//!
//! A [`Controller`] needs no model, only measurements:
//!
//! ```
//! use esc::{Controller, Design, Law};
//!
//! let design = Design::new(Law::Classic).amplitudes(&[0.1]).washout(5.0).maximise();
//! let mut controller = Controller::new(design, &[0.0], 100.0)?;
//! for _ in 0..4_000 {
//!     let power = 10.0 - (controller.set_point()[0] - 2.0).abs();
//!     controller.step(power, 1e-3)?;
//! }
//! assert!((controller.estimate()[0] - 2.0).abs() < 0.02);
//! # Ok::<(), esc::Error>(())
//! ```
//!
//! [`ControlAffine`] averages any system ẋ = b₀(x) + √ω Σ bᵢ(x) uᵢ(ωt):
//!
//! ```
//! use std::f64::consts::TAU;
//! use esc::{ControlAffine, Real};
//!
//! // Under cos and sin the average is [b₁, b₂]/2, which for x² and 1 is −x.
//! let shaken = ControlAffine::new(TAU, |t| [t.cos(), t.sin()], |[x]| [[x * x], [1.0.into()]])?;
//! assert!((shaken.averaged_flow()?.rate(&[3.0], 0.0)?[0] + 3.0).abs() < 1e-13);
//! # Ok::<(), esc::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Choose the law, the dither, the gains and the filters | [`Design`] |
//! | Get the closed loop, its canonical form, its average, its ripple and its rate of descent | [`Seeker`] |
//! | Solve the loop and its averages side by side | [`Seeker::run`] |
//! | Solve the average alone, at any ω, and estimate its error | [`Run::forecast`] |
//! | Follow an optimum that moves | [`Seeker::tracking`] |
//! | Seek a Nash equilibrium | [`Seeker::game`] |
//! | Predict where the loop itself settles, and whether that is stable | [`Run::steady_motion`] |
//! | Try the controller with noise and a delay | [`Run::sample`] |
//! | Run it on a microcontroller | [`esc_core`] |
//!
//! # The loop
//!
//! With a [`Law`] (b₁, b₂), a [`Dither`] (u₁, u₂), and the argument s = κ (J(x) − J\*),
//!
//! ```text
//! ẋᵢ = √(γᵢ kᵢ ω) · ( b₁(s) u₁(kᵢωt) + b₂(s) u₂(kᵢωt) ).
//! ```
//!
//! In τ = ωt this is the canonical form of [`averaging`], with ε = ω^(−1/2). Its average is
//! ż = −A ∇ᴸJ with A = κ a diag(γ), where the moment a = ⟨u₂ ∫u₁⟩ is ½ for sinusoids.
//!
//! The loop stays within O(ω^(−1/2)) of that average while the average crosses kinks
//! transversally. Where it slides along a valley in several states, the loop follows the
//! *resolved* average instead, at any ω. [`Run::compare`] gives both, and says when it matters.
//!
//! That average drifts along the valley's floor, so a minimiser there is missed by a distance that
//! does not shrink with ω. In one state, or at a smooth minimum, there is no such offset.
//!
//! The [classic](Law::Classic) scheme adds a dither of a fixed amplitude to the set-point instead,
//! and demodulates the cost. Its average is of first order in 1/ω, and descends J as the dither
//! smooths it, so it settles [beside](Seeker::bias) a kink whose slopes differ. The
//! [Newton](Law::Newton) scheme also learns the Hessian, and divides by it.
//!
//! # Features
//!
//! - `serde`: a [`Controller`] can be saved and restored. It carries a format version, and later
//!   releases will open it from JSON, MessagePack or postcard alike. A [`Design`], [`Law`] or
//!   [`Dither`] saved alone carries none: its names stay, but fields and variants may be added.

mod affine;
mod controller;
mod design;
mod error;
mod moments;
mod plant;
mod run;
mod seeker;
mod warning;

pub use affine::{ControlAffine, Drift};
pub use averaging::{self, Real, Solver, Var, lexi_diff, nalgebra, nonsmooth_ode};
pub use controller::Controller;
pub use design::{Combination, Design, Dither, Law, Pair, SafeHarmonics};
pub use error::Error;
pub use esc_core;
pub use plant::Plant;
pub use run::{
    Comparison, Distances, Forecast, Incomplete, Run, Sampled, Sampling, Simulation, SteadyMotion,
};
pub use seeker::{Bias, Seeker};
pub use warning::Warning;
