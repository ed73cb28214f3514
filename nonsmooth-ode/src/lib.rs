//! A Filippov and Carathéodory ODE solver that finds its own switches.
//!
//! Write the right-hand side with `abs`, `min`, `max`, `sign`, `step`, `floor`, `modulo`, `select` or
//! a [`Table`]. The solver locates every switch, crosses or slides as the two sides dictate, and keeps
//! its order throughout.
//!
//! ```
//! use nonsmooth_ode::{EventKind, Ode, Real, Solver};
//!
//! // Dry friction brings an oscillator to rest after two periods.
//! let oscillator = Ode::new(|[x, v], _t| [v, -x - 0.4 * v.sign()])?;
//! let solution = Solver::new().solve(&oscillator, &[3.0, 0.0], [0.0, 20.0])?;
//!
//! let stop = solution.events().last().unwrap();
//! assert_eq!(stop.kind, EventKind::Slide);
//! assert!((stop.time - 4.0 * std::f64::consts::PI).abs() < 1e-8);
//! assert!((solution.final_state()[0] + 0.2).abs() < 1e-8);
//! # Ok::<(), nonsmooth_ode::Error>(())
//! ```
//!
//! A [reset](#resets) is an impact or a latch, and [sensitivities](#sensitivities) hold through it:
//!
//! ```
//! use nonsmooth_ode::{Ode, Real, Solver};
//!
//! // The ball lands at t = 1, and leaves with half its speed of 2.
//! let ball = Ode::new(|[_y, v], _t| [v, (-2.0).into()])?
//!     .with_reset(|[y, v], _t| (y.below(0.0), [y, -0.5 * v]))?;
//! let found = Solver::new().sensitivities(&ball, &[1.0, 0.0], [0.0, 1.5])?;
//!
//! // From the height h it has v = 3√h − 2t after that.
//! assert!((found.by_initial[(1, 0)] - 1.5).abs() < 1e-9);
//! # Ok::<(), nonsmooth_ode::Error>(())
//! ```
//!
//! A [`Meter`] finds the extremes, the mean and the RMS of any function of a solution:
//!
//! ```
//! use nonsmooth_ode::{Meter, Ode, Real, Solver};
//!
//! let ramp = Solver::new().solve(&Ode::new(|[_x], _t| [1.0.into()])?, &[-1.0], [0.0, 2.0])?;
//! let size = Meter::new(|[x], _t| x.abs())?.over(&ramp)?;
//! assert!((size.mean - 0.5).abs() < 1e-9 && (size.rms.powi(2) - 1.0 / 3.0).abs() < 1e-9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`orbit`] finds equilibria and periodic orbits with their stability, and follows them in a parameter:
//!
//! ```
//! use std::f64::consts::TAU;
//! use nonsmooth_ode::orbit::Search;
//! use nonsmooth_ode::{Ode, Real};
//!
//! // A lag under a square wave swings between ∓tanh(π/2), and forgets its start at the rate 1.
//! let lag = Ode::new(|[x], t| [t.sin().sign() - x])?;
//! let found = Search::new(&lag, &[[-2.0, 2.0]])?.period(|_| TAU.into())?.orbits()?;
//! assert!((found.orbits[0].state[0] + (TAU / 4.0).tanh()).abs() < 1e-8);
//! assert!((found.orbits[0].multipliers[0].re - (-TAU).exp()).abs() < 1e-8);
//!
//! // The equilibria of ẋ = p − x² meet in a fold at p = 0.
//! let fold = Ode::parametric([1.0], |[x], _t, [p]| [p - x * x])?;
//! let diagram = Search::new(&fold, &[[-2.0, 2.0]])?.follow(0, [-1.0, 2.0])?.equilibrium;
//! assert!(diagram.bifurcations[0].value.abs() < 1e-8);
//! # Ok::<(), nonsmooth_ode::Error>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Get the state at any time | [`Solution::at`] |
//! | Stream the steps without storing them, or stop on a condition | [`Solver::start`], and [`Sampler`] for given times |
//! | Restart a solution, or send it to another thread | [`Solver::integrator`] |
//! | Fix the stepper, which is otherwise Taylor's, or Radau IIA while that is cheaper | [`Solver::method`] |
//! | Solve a right-hand side that cannot be traced | [`Field`] |
//! | Follow bifurcations in two parameters, or find attractors and chaos | [`orbit::Search::chart`], [`orbit::Search::scan`] |
//! | Follow the solutions of any equations F(x, p) = 0 | [`continuation`] |
//! | Show progress, or cancel | [`Monitor`] |
//!
//! A large system may fall into parts that share nothing but the time and the parameters. If many of its
//! surfaces can hold the state, each part takes its own steps, and an event costs little in the others.
//!
//! # Tolerances
//!
//! A step keeps the error of each state below `atol + rtol · |x|`. Unless [`Solver::atol`] sets one for
//! all, each state has an `atol` of 10⁻¹² of its own size, so its digits do not depend on its unit or
//! on the other states. That size is its peak so far, and falls with it as it decays, down to 10⁻¹⁹ of
//! the peak. For a [`Field`] it falls only to about 1/300 of the peak.
//!
//! Digits that rounding has taken from a rate, as from 1 − cos t near 0, are not asked for. A state
//! that starts from zero is followed from its first digits. If it starts very flatly, as the end of a
//! long chain does, that costs some hundred more steps, which an `atol` saves. A [`Field`] has no formula
//! to show its rounding, so stairs in its rate that move a state by less than 10⁻¹³ in a step pass for that.
//!
//! # Which switches are found
//!
//! Each step is taken on one smooth piece, and every switching function is then followed along the
//! step's interpolant. Interval arithmetic clears most of them outright. The rest are resolved by
//! Chebyshev polynomials on as many subintervals as they need, and examined at every extremum. So
//! a visit to the other side is found however short it is, provided that it is deeper than the
//! uncertainty of the state, which is at most the tolerance. A touch is not an event,
//! and neither is a change of sign through a pole, although the solver follows that too.
//!
//! A switch sees the sign of a state however far below `atol` that is. So steps grow only as far
//! as keeps the leading digits of a small state, until that is set to zero at 10⁻²⁸⁰.
//!
//! A [`Field`] offers no interval bounds, so a pulse in its switching function that no sample
//! senses goes unseen. A traced switching function that becomes undefined is an error if it is so
//! at the end of a step, or if it comes near zero; a short spell elsewhere may pass unnoticed.
//!
//! # Which solution is returned
//!
//! On one surface, however many ways it is written, the motion is Filippov's convex combination.
//! On an intersection each surface has a multiplier in \[0, 1\]. Jumps that enter additively are
//! weighted by their multipliers, which leaves no choice in the velocity. Jumps that interact are
//! mixed over the chain of pieces met by switching the surfaces on in order of falling multiplier.
//! That is one choice among many, and [`Event::is_ambiguous`] says when it matters.
//!
//! Where more surfaces meet than their normals span, some combinations of sides hold no point. If
//! those would add velocities to Filippov's set, only the real pieces are mixed, with as much of
//! the formula's own value on the intersection as keeps the state there. This is done for up to 8
//! surfaces. Beyond that the multipliers count as independent, which gives Filippov's set for
//! friction and for gradient flows of convex functions, and may give more for other fields.
//! [`Ode::filippov_set`] lists the vertices of the set at a point.
//!
//! Which pieces are real is judged from first derivatives, at each event. So a piece that holds no
//! point can still be mixed in where a switching function with no gradient, such as x − tanh x,
//! doubles another, or where one that itself jumps meets several others at once.
//!
//! A surface along which both sides move, with nothing to hold the state on it, uses the formula's
//! own value there, such as sign(0) = 0.
//!
//! Where the solution can leave a surface in more than one way, the solver stops with
//! [`Cause::NotUnique`], unless [`Solver::leave_repelling`] picks a side. This is checked at every
//! event, and whenever a surface that holds the state stops attracting. The check seeks other
//! exits along straight lines; it does not find every spiral that leads out of an intersection,
//! nor the choices of a field that is continuous but not Lipschitz, such as √|x|.
//!
//! # The apex of a norm
//!
//! Where the field is affine in the direction u/‖u‖ of a `norm`, as friction in a plane and the
//! gradient of a cone are, Filippov's set at u = 0 has any vector of the unit ball for that
//! direction. The solution sticks while one of them balances the other forces, which is a
//! [`Slide`](EventKind::Slide), and then breaks free, which is an [`Exit`](EventKind::Exit). Several
//! apexes and surfaces may hold it together. An apex that repels is [`Cause::NotUnique`].
//!
//! # Roots
//!
//! A root can draw the state to its zero in finite time, as in ḣ = −√h and the flow sign(h) √|h|
//! through an orifice. Within the tolerance of that zero it is replaced by its chord. The state then
//! arrives and stays, or follows a fading inflow, with no event. A root that repels stays exact, and
//! a state that is driven out of a root's domain is [`Cause::NonFinite`].
//!
//! # Zeno points
//!
//! Switches that accumulate are followed, with the tolerance tightened in proportion, until the
//! motion between them is within the tolerance. The solution then slides on all their surfaces.
//! That includes sliding of second order, on h = ḣ = 0, as under the twisting and super-twisting
//! controllers. If rounding hides h first, ḣ is set to zero from about the square root of that
//! rounding, and the time of arrival is uncertain in proportion.
//!
//! # Resets
//!
//! [`Ode::with_reset`] adds a condition and a map of the state, which acts when the condition turns
//! true. One that holds at the start does not fire there, and nor does one that holds only for an
//! instant. Resets that are due together fire in the order in which they were added, and one may set
//! off another. At the time of a reset, [`Solution::at`] and the [`Event`] have the state before it.
//! Time must run forward.
//!
//! A reset is also reached at the end of a rise that is over in less than the rounding of the time, as
//! that of v̇ = eᵛ is from v = 35 on. The steps show only what the time resolves. A rate beyond 10¹⁵⁰ is
//! [`Cause::BlowUp`].
//!
//! Impacts that accumulate are a Zeno point. They are followed until the height of a flight is lost in
//! rounding, so its time is early by about the square root of that. From there the state stays on the
//! surface, held by a force along the direction of the jump, until that force would have to pull. So
//! it does after an impact that leaves no rebound. Resets that never end at one instant are
//! [`Cause::ResetLoop`], and so are accumulating ones whose states have no limit.
//!
//! # Sensitivities
//!
//! [`Solver::sensitivities`] differentiates the final state by the initial one and by the
//! parameters. It solves the variational equation in the same steps as the states, to `rtol` of each
//! entry's own size, and applies the saltation matrix at each event. So it holds through crossings,
//! sliding, resets, spikes, Zeno points, sticking at an apex and breaking free. In these cases it gives
//! [`Cause::NoSensitivity`], unless no direction that was asked for moves the state relative to the surface:
//!
//! | The solution | Derivative |
//! |---|---|
//! | Grazes a surface where the motion jumps, to within about a hundred tolerances | None |
//! | Starts on such a surface or an apex and leaves it, or runs along one that does not hold it | One-sided |
//! | Crosses two such surfaces at once | May depend on their order |
//! | Passes through the apex of a norm or the zero of a root such as √\|h\| | Not computed |
//!
//! Where the span ends just at an event, the derivative is that from before the event.
//!
//! # What ends in an error
//!
//! | Model | Cause | Remedy |
//! |---|---|---|
//! | Switching that speeds up for ever, as in ẍ = −ẋ − sign(x) | [`Cause::StepLimit`] | End earlier |
//! | Converging to sliding of third or higher order | [`Cause::StepLimit`] or [`Cause::StepTooSmall`] | Stop on a condition |
//! | Reaching a point where a quotient is 0/0, as under the quasi-continuous controller | [`Cause::StepLimit`] or [`Cause::NonFinite`] | Stop on a condition |
//! | A start where two surfaces are tangent (rarely) | [`Cause::NotUnique`] | Perturb the data |
//! | Sticking at an apex where the field is not affine in u/‖u‖ | [`Cause::StepLimit`] | Use a polygon |
//! | Surfaces that meet degenerately (rarely): a jump inside a switching function, dozens at one point, or a stack of resting bodies that breaks free from friction | [`Cause::Unresolved`] | Perturb the data |
//! | Sliding into a point where the switching function has an infinite gradient (not always) | [`Cause::NonFinite`] or [`Cause::Unresolved`] | Solve it for the other variable |
//!
//! # Features
//!
//! - `jit`, on by default: after about a hundred Taylor steps with a model, part of their work is
//!   compiled to machine code, which takes a few milliseconds. The results are the same to the bit
//!   without it, and the build is much shorter. It acts on Linux and Windows alone, and can be
//!   [switched off](lexi_diff::eval::allow_machine_code) at run time. The compiler
//!   [logs](lexi_diff::eval::Compiled::compile) each function.
//! - `serde`: [`Solution`] can be saved and restored. It carries a format version, and later
//!   releases will open it from JSON, MessagePack or postcard alike. [`Event`], [`EventKind`],
//!   [`Work`] and [`Ending`] carry none: their names stay, but fields and variants may be added.
//! - `ode_solvers`: [`Ode`] implements that crate's `System`. Use its `Dopri5`: its `Dop853`, as
//!   of 0.6.2, is wrong whenever the right-hand side depends on t.

pub mod continuation;
mod differences;
mod error;
mod event;
mod hull;
mod integrator;
mod interpolant;
mod junction;
mod linear;
mod measure;
mod monitor;
pub mod orbit;
mod parallel;
mod regime;
mod rounding;
mod sampler;
mod scales;
mod solution;
mod solver;
mod step;
mod stepper;
mod system;
mod time_scale;
mod tolerance;

pub use error::{Cause, Error, Failure};
pub use event::{Event, EventKind};
pub use integrator::{Decision, Integrator, OdeIntegrator, Sensitivities};
pub use lexi_diff::{self, Real, Side, Table, Var};
pub use measure::{Harmonic, Measure, Meter, MeterError};
pub use monitor::{Cancelled, Monitor, Progress, Stage};
pub use sampler::Sampler;
pub use solution::{Ending, Solution, Work};
pub use solver::{Method, Solver};
pub use step::Step;
pub use system::{Field, Ode, System};
pub use time_scale::TimeScale;
