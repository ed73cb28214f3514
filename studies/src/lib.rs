//! Studies of nonsmooth models: from the text of a study file to a typed report.
//!
//! A study states a function, an ODE, a periodic system, an oscillator or an extremum-seeking loop
//! in TOML, with its equations as expressions. Nothing here draws, prints or writes a file.
//!
//! ```
//! use studies::{Study, report::Results};
//!
//! let study: Study = r#"
//!     [ode]
//!     states = ["x"]
//!     rhs = ["-sign(x)"]
//!     initial = [1]
//!     end = 3
//! "#
//! .parse()?;
//! let report = study.run()?;
//! assert!(report.failure.is_none());
//!
//! // It reaches 0 at t = 1, and slides there.
//! let Results::Ode(ode) = &report.results else { panic!() };
//! assert!((ode.events[0].event.time - 1.0).abs() < 1e-12);
//! assert!(ode.final_state.as_ref().is_some_and(|x| x[0].abs() < 1e-12));
//! assert!(report.to_string().contains("slide"));
//! # Ok::<(), studies::InputError>(())
//! ```
//!
//! A report also serialises as JSON, and bad input is an [`InputError`] that has its place in the text:
//!
//! ```
//! use studies::Study;
//!
//! let text = "[periodic]\nstates = 'x'\nf = 'abs(x)*cos(t) + sin(t)'\nperiod = '2*pi'\npoints = 1";
//! let json = serde_json::to_value(text.parse::<Study>()?.run()?)?;
//! assert_eq!(json["formulas"]["g2"][0], "-sign(x)");
//!
//! let error = text.replace("abs(x)", "abs(y)").parse::<Study>().unwrap_err();
//! assert_eq!(error.position(), Some([3, 10]));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | To | Use |
//! |---|---|
//! | Read a study from text, bytes or a file | [`str::parse`], [`Study::from_bytes`], [`Study::load`] |
//! | See its kind, and what it would draw | [`file`](mod@file) |
//! | Compute it | [`Study::run`] |
//! | Watch its progress, or cancel it | [`nonsmooth_ode::Monitor`] |
//! | Read the results | [`Report`], and the types of [`report`] |
//! | Get the summary, or the JSON report | The `Display` and the `Serialize` of a [`Report`] |
//! | Get the curves of a solution | [`trajectory`] |
//!
//! A computation that cannot go on is no error: its report has a [`failure`](Report::failure), and
//! holds what was done until then.

mod diagnostic;
mod error;
mod expression;
pub mod file;
mod limits;
pub mod report;
mod run;
mod text;
pub mod trajectory;

pub use error::InputError;
pub use esc::{self, averaging, lexi_diff, nalgebra, nonsmooth_ode};
pub use file::Study;
pub use report::Report;
