//! Whole trajectories. We too get the loosest tolerance that reaches the error.

use std::f64::consts::TAU;

use averaging::{Average, Periodic};
use lexi_diff::Real;
use nonsmooth_ode::{Ode, Solution, Solver};

use super::largest_gap;
use crate::contest::{Contest, Entrant, Score, tolerances};
use crate::peers::{self, Peer, Steps};
use crate::{Result, models, timing};

/// A time, and the state then.
type Sample<const N: usize> = (f64, [f64; N]);

fn solver(tolerance: f64) -> Solver {
    Solver::new().rtol(tolerance).atol(tolerance)
}

fn law_1_on_j1<T: Real>([x]: [T; 1], t: T) -> [T; 1] {
    const OMEGA: f64 = 300.0;
    [(models::j1(x) * (t * OMEGA).cos() + (t * OMEGA).sin()) * OMEGA.sqrt()]
}

/// The largest error over the ends of the steps and, for us, over their middles too. The reference
/// is our solution at 10⁻¹⁴, which the peers confirm by converging to it.
fn error_throughout<const N: usize>(
    ode: &Ode,
    start: [f64; N],
    end: f64,
) -> Result<impl Fn(&[Sample<N>]) -> f64 + use<N>> {
    let reference = solver(1e-14).solve(ode, &start, [0.0, end])?;
    Ok(move |points: &[Sample<N>]| {
        let gap = |(time, state): &Sample<N>| {
            largest_gap(state, &reference.at(time.min(end)).unwrap_or_default())
        };
        points.iter().map(gap).max_by(f64::total_cmp).unwrap_or(f64::NAN)
    })
}

pub fn law_1() -> Result<Contest> {
    let (ode, setup) = timing::once(|| Ode::new(law_1_on_j1));
    let (ode, start, end) = (ode?, [3.0], 5.0);
    let error = error_throughout(&ode, start, end)?;
    let (ours, peers) = race(ode, peers::explicit::<1, 2>(law_1_on_j1), start, end, 1e-8, error)?;
    Ok(Contest { goal: 5.0, points: 1, setup, ours, peers })
}

/// Robertson's three reactions, whose rates span nine decades.
fn reactions<T: Real>([x, y, z]: [T; 3], _: T) -> [T; 3] {
    let (slow, fast) = (x * 0.04 - y * z * 1e4, y * y * 3e7);
    [-slow, slow - fast, fast]
}

pub fn robertson() -> Result<Contest> {
    let jacobian = |[_, y, z]: [f64; 3]| {
        [[-0.04, 1e4 * z, 1e4 * y], [0.04, -1e4 * z - 6e7 * y, -1e4 * y], [0.0, 6e7 * y, 0.0]]
    };
    let (ode, setup) = timing::once(|| Ode::new(reactions));
    let (ode, start, end) = (ode?, [1.0, 0.0, 0.0], 1e5);
    let error = error_throughout(&ode, start, end)?;
    // At 10⁻⁸ the fastest peer, ivp's RADAU, would drop out.
    let (ours, peers) = race(ode, peers::implicit(reactions, jacobian), start, end, 1e-7, error)?;
    Ok(Contest { goal: 2.0, points: 1, setup, ours, peers })
}

pub fn belt() -> Result<Contest> {
    /// From an independent integration of the stick and slip phases.
    const FINAL: [f64; 2] = [0.190_596_631_6, -1.135_390_730_9];
    let (ode, setup) = timing::once(|| Ode::new(models::belt));
    let error = |points: &[Sample<2>]| {
        points.last().map_or(f64::NAN, |(_, state)| largest_gap(state, &FINAL))
    };
    let (ours, peers) =
        race(ode?, peers::explicit::<2, 3>(models::belt), [3.0, 0.0], 30.0, 1e-6, error)?;
    Ok(Contest { goal: 600.0, points: 1, setup, ours, peers })
}

fn race<const N: usize>(
    ode: Ode,
    peers: Vec<Peer<N>>,
    start: [f64; N],
    end: f64,
    target: f64,
    error: impl Fn(&[Sample<N>]) -> f64,
) -> Result<(Entrant, Vec<Entrant>)> {
    let judge = |_: &_, steps: Steps<N>| Score {
        error: error(&steps.points),
        evaluations: steps.evaluations as f64,
    };
    // Looser ones have no chance.
    let tolerances = || tolerances().filter(|&tolerance| tolerance < 2e3 * target);
    let ours = Entrant::loosest(tolerances(), target, |tolerance| {
        let ode = ode.clone();
        let solve = move |start: &[f64; N]| solver(tolerance).solve(&ode, start, [0.0, end]);
        Entrant::new("Solver", vec![start], solve, |start, solution| {
            judge(start, solution.map(sample).unwrap_or_default())
        })
    });
    let peer = |Peer { name, solve }| {
        Entrant::loosest(tolerances(), target, |tolerance| {
            let solve = solve.clone();
            Entrant::new(name, vec![start], move |&start| solve(start, end, tolerance), judge)
        })
    };
    Ok((
        ours.ok_or("our solver does not reach the error")?,
        peers.into_iter().filter_map(peer).collect(),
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
        goal: 20_000.0,
        points: 1,
        setup,
        ours,
        peers: vec![Entrant::new("our direct simulation", vec![start], direct, judge)],
    })
}
