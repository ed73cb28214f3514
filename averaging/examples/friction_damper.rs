//! How much dry friction does a damper need to tame a machine that runs at resonance?
//!
//! The machine is q̈ + q = ε (cos t − c q̇ − μ sign q̇). In coordinates that turn with the free
//! motion it is a periodic system whose field jumps twice in each period. The first-order average
//! gives the steady amplitude, and the second its correction in ε.
//!
//! Run it with `cargo run --release -p averaging --example friction_damper`.

use std::f64::consts::{PI, TAU};

use averaging::{Average, Error, Horizon, Periodic, Real};

const VISCOUS: f64 = 0.5;
const EPS: f64 = 0.05;

fn machine(friction: f64) -> Result<Periodic, Error> {
    Periodic::new(TAU, |[u, v], t, _eps| {
        let speed = v * t.cos() - u * t.sin();
        let force = t.cos() - VISCOUS * speed - friction * speed.sign();
        [-force * t.sin(), force * t.cos()]
    })
}

fn main() -> Result<(), Error> {
    let start = [0.3, 1.5];
    println!("friction  amplitude  by energy balance  stability");
    for friction in [0.0, 0.2, 0.4, 0.6] {
        let rest = machine(friction)?.averaged(Average::FirstOrder, EPS)?.equilibrium(&start)?;
        let amplitude = rest.state[0].hypot(rest.state[1]);
        let balance = (1.0 - 4.0 * friction / PI) / VISCOUS;
        println!("{friction:8.1}  {amplitude:9.6}  {balance:17.6}  {:?}", rest.stability);
    }

    println!("\nThe largest error of each average during the transient, at a friction of 0.4:");
    println!("       ε  first order  second order");
    let run = machine(0.4)?.run(&start, Horizon::FirstOrder(10.0));
    let sweep = run.sweep(&[EPS, EPS / 2.0, EPS / 4.0])?;
    for comparison in &sweep.comparisons {
        let errors = comparison.errors;
        println!("{:8.4}  {:11.2e}  {:12.2e}", comparison.eps, errors.z1, errors.lifted);
        for warning in &comparison.assumptions.warnings {
            println!("warning: {warning}");
        }
    }
    if let (Some(first), Some(second)) = (sweep.orders.z1, sweep.orders.lifted) {
        println!("   order  {first:11.2}  {second:12.2}");
    }
    Ok(())
}
