//! A position servo with dry friction under PI control: does the integrator remove the offset?
//!
//! Without it the load sticks beside its target for good. With it, the force winds up until the
//! load breaks free. A low gain then draws it in steadily, and a higher one leaves it stuck for
//! most of the time, between overshoots. The events give each stick and slip exactly, where a
//! smoothed `sign` would blur them into a slow drift.
//!
//! Run it with `cargo run -p nonsmooth-ode --example servo`.

use nonsmooth_ode::{Error, EventKind, Ode, Real, Solution, Solver};

const TARGET: f64 = 1.0;
const STIFFNESS: f64 = 4.0;
const DAMPING: f64 = 2.0;
const MAX_FORCE: f64 = 2.0;
/// Friction falls from its value at rest to its sliding value over about this speed.
const STRIBECK_SPEED: f64 = 0.05;
const STATIC_FRICTION: f64 = 0.6;
const SLIDING_FRICTION: f64 = 0.4;
const DURATION: f64 = 100.0;

fn servo(integral_gain: f64) -> Result<Ode, Error> {
    Ode::new(|[position, velocity, integral], _t| {
        let error = TARGET - position;
        let demand = STIFFNESS * error - DAMPING * velocity + integral_gain * integral;
        let stiction = (-(velocity / STRIBECK_SPEED).powi(2)).exp();
        let friction = SLIDING_FRICTION + (STATIC_FRICTION - SLIDING_FRICTION) * stiction;
        [velocity, demand.clamp(-MAX_FORCE, MAX_FORCE) - friction * velocity.sign(), error]
    })
}

/// Each stick lasts from a slide to the next exit, or to the end.
fn time_stuck(solution: &Solution) -> f64 {
    let share = |kind, time| match kind {
        EventKind::Slide => solution.end() - time,
        EventKind::Exit => time - solution.end(),
        _ => 0.0,
    };
    solution.events().iter().map(|event| share(event.kind, event.time)).sum()
}

fn main() -> Result<(), Error> {
    println!("integral gain   slips   time stuck   final error");
    for gain in [0.0, 0.5, 2.0, 3.0] {
        let solution = Solver::new().solve(&servo(gain)?, &[0.0; 3], [0.0, DURATION])?;
        let slips = solution.events().iter().filter(|event| event.kind == EventKind::Exit).count();
        let stuck = 100.0 * time_stuck(&solution) / DURATION;
        let error = TARGET - solution.final_state()[0];
        println!("{gain:>13.1} {slips:>7} {stuck:>10.1} % {error:>13.2e}");
    }
    Ok(())
}
