//! Whole trajectories. We too get the loosest tolerance that reaches the error.

use std::f64::consts::TAU;

use averaging::{Average, Periodic};
use lexi_diff::Real;
use nonsmooth_ode::{Ode, Solution, Solver};

use super::largest_gap;
use crate::contest::{Contest, Entrant, Score, tolerances};
use crate::peers::{OdePeer, Steps};
use crate::{Result, models, timing};

fn solver(tolerance: f64) -> Solver {
    Solver::new().rtol(tolerance).atol(tolerance)
}

fn law_1_on_j1<T: Real>([x]: [T; 1], t: T) -> [T; 1] {
    const OMEGA: f64 = 300.0;
    [(models::j1(x) * (t * OMEGA).cos() + (t * OMEGA).sin()) * OMEGA.sqrt()]
}

/// The error is the largest over the ends of the steps and, for us, over their middles too. The
/// reference is our solution at 10⁻¹⁴, which the peers confirm by converging to it.
pub fn law_1() -> Result<Contest> {
    let (ode, setup) = timing::once(|| Ode::new(law_1_on_j1));
    let (ode, start, end) = (ode?, [3.0], 5.0);
    let reference = solver(1e-14).solve(&ode, &start, [0.0, end])?;
    let gap = |time: f64, state: &[f64]| {
        largest_gap(state, &reference.at(time.min(end)).unwrap_or_default())
    };
    let error = |points: &[(f64, [f64; 1])]| {
        points.iter().map(|(time, x)| gap(*time, x)).reduce(f64::max).unwrap_or(f64::NAN)
    };
    let (ours, peers) = race::<1, 2>(ode, law_1_on_j1, start, end, 1e-8, error)?;
    Ok(Contest { goal: 2.0, points: 1, setup, ours, peers })
}

pub fn belt() -> Result<Contest> {
    /// From an independent integration of the stick and slip phases.
    const FINAL: [f64; 2] = [0.190_596_631_6, -1.135_390_730_9];
    let (ode, setup) = timing::once(|| Ode::new(models::belt));
    let error = |points: &[(f64, [f64; 2])]| {
        points.last().map_or(f64::NAN, |(_, state)| largest_gap(state, &FINAL))
    };
    let (ours, peers) = race::<2, 3>(ode?, models::belt, [3.0, 0.0], 30.0, 1e-6, error)?;
    Ok(Contest { goal: 100.0, points: 1, setup, ours, peers })
}

fn race<const N: usize, const WITH_TIME: usize>(
    ode: Ode,
    compiled: impl Fn([f64; N], f64) -> [f64; N] + Copy + 'static,
    start: [f64; N],
    end: f64,
    target: f64,
    error: impl Fn(&[(f64, [f64; N])]) -> f64,
) -> Result<(Entrant, Vec<Entrant>)> {
    let judge = |_: &_, steps: Steps<N>| Score {
        error: error(&steps.points),
        evaluations: steps.evaluations as f64,
    };
    let ours = Entrant::loosest(tolerances(), target, |tolerance| {
        let ode = ode.clone();
        let solve = move |start: &[f64; N]| solver(tolerance).solve(&ode, start, [0.0, end]);
        Entrant::new("Solver", vec![start], solve, |start, solution| {
            judge(start, solution.map(sample).unwrap_or_default())
        })
    });
    let peer = |peer: OdePeer| {
        Entrant::loosest(tolerances(), target, |tolerance| {
            let solve = move |&start: &[f64; N]| {
                peer.solve::<N, WITH_TIME>(compiled, start, end, tolerance)
            };
            Entrant::new(peer.name(), vec![start], solve, judge)
        })
    };
    Ok((
        ours.ok_or("our solver does not reach the error")?,
        OdePeer::ALL.into_iter().filter_map(peer).collect(),
    ))
}

fn sample<const N: usize>(solution: Solution) -> Steps<N> {
    let points = solution.steps().flat_map(|step| {
        [0.5 * (step.start() + step.end()), step.end()].map(|time| {
            let mut state = step.state_at(time);
            (time, std::array::from_fn(|_| state.next().unwrap_or(f64::NAN)))
        })
    });
    Steps { points: points.collect(), evaluations: solution.work().evaluations }
}

/// Law 2 on J₂ at ω = 10⁶. The error is the final distance from the minimiser, which for the
/// direct simulation is its ripple. That runs at a tolerance of 10⁻⁷, and the average at 10⁻¹⁰.
pub fn average_against_direct() -> Result<Contest> {
    let omega = 1e6_f64;
    let (eps, span, start) = (1.0 / omega.sqrt(), [0.0, 8.0 * omega], [5.0]);
    let (built, setup) = timing::once(|| {
        let system = Periodic::new(TAU, |[x], t, _| {
            [models::j2(x).sin() * t.cos() + models::j2(x).cos() * t.sin()]
        })?;
        Ok::<_, averaging::Error>((
            system.averaged(Average::SecondOrder, eps)?,
            system.original(eps)?,
        ))
    });
    let (average, original) = built?;
    let judge = |_: &_, end: Option<(f64, u64)>| {
        let (x, evaluations) = end.unwrap_or((f64::NAN, 0));
        Score { error: (x - (2.0 - 0.1625_f64.cbrt())).abs(), evaluations: evaluations as f64 }
    };
    let averaged = move |start: &[f64; 1]| {
        let solution = average.solve(&Solver::new(), start, span).ok()?;
        Some((solution.final_state()[0], solution.work().evaluations))
    };
    let direct = move |start: &[f64; 1]| {
        let mut integrator = solver(1e-7).max_steps(u64::MAX).start(&original, start, span).ok()?;
        while integrator.next_step().ok()?.is_some() {}
        Some((integrator.state()[0], integrator.work().evaluations))
    };
    let ours = Entrant::new("Averaged::solve", vec![start], averaged, judge);
    Ok(Contest {
        goal: 1000.0,
        points: 1,
        setup,
        ours,
        peers: vec![Entrant::new("our direct simulation", vec![start], direct, judge)],
    })
}
