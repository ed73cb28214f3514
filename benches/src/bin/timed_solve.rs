//! Our side of `versus_heyoka.py`. To each line "model tolerance" it answers with the seconds of the set-up
//! and of one solution, and the final state.

use benches::{Result, models, timing};
use nonsmooth_ode::{Ode, Real, Solver, Var};

const MASSES: usize = 10;

fn law_2([x]: [Var; 1], t: Var) -> [Var; 1] {
    let (cost, phase) = (models::j2(x), 300.0 * t);
    [300.0_f64.sqrt() * (cost.sin() * phase.cos() + cost.cos() * phase.sin())]
}

fn pendulum([x, v]: [Var; 2], t: Var) -> [Var; 2] {
    [v, 0.5 * (1.3 * t).cos() - x.sin() - 0.1 * v - 4.0 * (x - 0.5).max(0.0)]
}

fn relay([x, v, y]: [Var; 3], t: Var) -> [Var; 3] {
    let force = 0.5 * (1.1 * t).cos() - x - 0.25 * (x - 0.1).sign() - 0.15 * v - 0.1 * y;
    [v, force, (2.0 * x).tanh() - y * (-0.2 * y.abs()).exp()]
}

fn chain(state: &[Var], t: Var) -> Vec<Var> {
    let (positions, speeds) = state.split_at(MASSES);
    let row = [&[(1.1 * t).sin()], positions, &[0.0.into()]].concat();
    let forces = row.array_windows().zip(speeds).map(|(&[left, q, right], &v)| {
        left - 2.0 * q + right - 0.5 * q.sin() - 0.2 * v - 2.0 * (q - 0.1).max(0.0)
    });
    speeds.iter().copied().chain(forces).collect()
}

fn main() -> Result<()> {
    let problems = [
        ("law-2", timing::once(|| Ode::new(law_2)), vec![5.0], 8.0),
        ("pendulum", timing::once(|| Ode::new(pendulum)), vec![1.0, 0.0], 200.0),
        ("relay", timing::once(|| Ode::new(relay)), vec![0.8, 0.0, 0.1], 150.0),
        ("chain", timing::once(|| Ode::new_dyn(2 * MASSES, chain)), vec![0.0; 2 * MASSES], 100.0),
    ];
    for line in std::io::stdin().lines() {
        let line = line?;
        let (name, tolerance) = line.split_once(' ').ok_or("expected a model and a tolerance")?;
        let problem = problems.iter().find(|problem| problem.0 == name);
        let (_, (ode, setup), start, end) = problem.ok_or("no such model")?;
        let (ode, tolerance) = (ode.as_ref().map_err(ToString::to_string)?, tolerance.parse()?);
        let solver = Solver::new().rtol(tolerance).atol(tolerance);
        let (state, seconds) = timing::once(|| -> Result<_> {
            let mut integrator = solver.start(ode, start, [0.0, *end])?;
            while integrator.next_step()?.is_some() {}
            Ok(integrator.state().to_vec())
        });
        println!("{}", serde_json::json!([setup, seconds, state?]));
    }
    Ok(())
}
