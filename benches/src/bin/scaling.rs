//! Prints how the cost grows with the dimension, the kinks, the horizon, the tangents and the threads.

use std::f64::consts::TAU;
use std::hint::black_box;

use averaging::{Accuracy, Horizon, Periodic, Quadrature, Real, Run, Solver, Var};
use benches::timing::{format_seconds, in_turn, three_digits};
use benches::{Result, models};
use lexi_diff::nalgebra::DMatrix;
use nonsmooth_ode::Ode;
use rayon::ThreadPool;

/// Runs the sections that are named on the command line, or all.
fn main() -> Result<()> {
    // The memory comes first, while the peak is still its own.
    let sections = [
        ("memory", memory as fn() -> _),
        ("dimension", dimension),
        ("order", order),
        ("kinks", kinks),
        ("horizon", horizon),
        ("tangents", tangents),
        ("threads", threads),
    ];
    let chosen: Vec<String> = std::env::args().skip(1).collect();
    let names = sections.map(|(name, _)| name);
    if let Some(unknown) = chosen.iter().find(|name| !names.contains(&name.as_str())) {
        return Err(format!("no section `{unknown}`; there are {}", names.join(", ")).into());
    }
    let is_chosen = |name: &str| chosen.is_empty() || chosen.iter().any(|own| own == name);
    sections.into_iter().filter(|(name, _)| is_chosen(name)).try_for_each(|(_, section)| section())
}

fn moving_kink() -> Result<Periodic> {
    Ok(Periodic::new(TAU, |[x], t, _| [models::moving_kink(x, t)])?)
}

fn stream(system: &Periodic, periods: f64) -> Result<()> {
    let ode = system.original(0.01)?;
    let mut integrator =
        Solver::new().max_steps(u64::MAX).start(&ode, &[-0.5], [0.0, periods * TAU])?;
    while integrator.next_step()?.is_some() {}
    Ok(())
}

fn memory() -> Result<()> {
    stream(&moving_kink()?, 1e6)?;
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let peak = status
        .lines()
        .find_map(|line| line.strip_prefix("VmHWM:"))
        .map_or("not known on this system", str::trim);
    println!("Peak memory after streaming a million periods: {peak}");
    Ok(())
}

/// A ring of states, each driven by the next.
fn ring(n: usize, link: fn(Var, Var, Var) -> Var) -> Result<Periodic> {
    Ok(Periodic::new_dyn(TAU, n, |x, t, _| {
        (0..n).map(|i| link(x[i], x[(i + 1) % n], t)).collect()
    })?)
}

fn dimension() -> Result<()> {
    println!("\nThe time of g₂ over that of g₁");
    for n in [2, 20, 200] {
        let affine = ring(n, |x, next, t| x.abs() * t.cos() + (x * next + 1.0) * t.sin() - x)?;
        let systems = [
            ("moving kinks", ring(n, |x, next, t| models::moving_kink(x, t) + next * t.sin())?),
            ("smooth", ring(n, |x, next, t| models::smooth(x * next, t))?),
            ("smooth, rational", ring(n, |x, next, t| x / (next * t.sin() + 3.0))?),
            ("fixed kinks, integrated", affine.with_accuracy(Accuracy::new().always_integrate())?),
            ("fixed kinks, closed form", affine),
        ];
        let state = models::spread(n as u32, [-0.9, 0.9]);
        for (name, system) in systems {
            system.g2(&state)?;
            let times = in_turn(&mut [&mut || drop(black_box(system.g1(&state))), &mut || {
                drop(black_box(system.g2(&state)))
            }]);
            println!(
                "  n = {n:<3} {name:<24} {}  (g₁ takes {})",
                three_digits(times[1] / times[0]),
                format_seconds(times[0])
            );
        }
    }
    Ok(())
}

fn order() -> Result<()> {
    println!("\nThe times of g₄ and g₈ over that of g₂");
    let fixed = Periodic::new(TAU, |[x], t, _| [models::fixed_kink(x, t)])?;
    let systems = [
        ("moving kink", moving_kink()?),
        ("smooth", Periodic::new(TAU, |[x], t, _| [models::smooth(x, t)])?),
        ("fixed kink, integrated", fixed.with_accuracy(Accuracy::new().always_integrate())?),
        ("fixed kink, closed form", fixed),
    ];
    let states = models::spread(16, [-0.9, 0.9]);
    for (name, system) in systems {
        states.iter().try_for_each(|&y| system.g(&[y], 8).map(drop))?;
        let up_to = |order| states.iter().for_each(|&y| drop(black_box(system.g(&[y], order))));
        let mut second = || states.iter().for_each(|&y| drop(black_box(system.g2(&[y]))));
        let times = in_turn(&mut [&mut second, &mut || up_to(4), &mut || up_to(8)]);
        let [g4, g8] = [1, 2].map(|k| three_digits(times[k] / times[0]));
        let g2 = format_seconds(times[0] / states.len() as f64);
        println!("  {name:<24} {g4} and {g8}  (g₂ takes {g2})");
    }
    Ok(())
}

fn kinks() -> Result<()> {
    println!("\nThe time of a mean, per kink");
    for harmonic in [5.0, 50.0, 500.0] {
        let quadrature = Quadrature::new([0.0, TAU], |[y], t| [(y - (harmonic * t).sin()).abs()])?;
        let kinks = quadrature.kinks(&[0.3])?.len();
        let times = in_turn(&mut [&mut || drop(black_box(quadrature.mean(&[0.3])))]);
        println!("  {kinks:>6} kinks    {}", format_seconds(times[0] / kinks as f64));
    }
    Ok(())
}

fn horizon() -> Result<()> {
    println!("\nThe time of a simulation, per period");
    let system = moving_kink()?;
    for periods in [1e3, 1e4, 1e5] {
        let times = in_turn(&mut [&mut || drop(black_box(stream(&system, periods)))]);
        println!("  {periods:>6} periods  {}", format_seconds(times[0] / periods));
    }
    Ok(())
}

fn tangents() -> Result<()> {
    println!("\nThe time of a solution with k columns of tangents, over that without");
    let duffing = Ode::new(|[x, v], t| [v, 0.3 * (1.2 * t).cos() - 0.1 * v - x - x.powi(3)])?;
    let lorenz =
        Ode::new(|[x, y, z], _| [10.0 * (y - x), x * (28.0 - z) - y, x * y - 8.0 / 3.0 * z])?;
    let pendulums = Ode::new_dyn(16, |x, _| {
        let pull = |i: usize| (x[(i + 1) % 8] - x[i]).sin() - x[i].sin();
        x[8..].iter().copied().chain((0..8).map(pull)).collect()
    })?;
    for (name, ode) in [("Duffing", duffing), ("Lorenz", lorenz), ("eight pendulums", pendulums)] {
        let (n, span) = (ode.dimension(), [0.0, 50.0]);
        let start = &models::spread(n as u32, [0.3, 1.0]);
        let plain = || Solver::new().integrator(&ode, start, span);
        let timed = |mut integrator: nonsmooth_ode::OdeIntegrator<'static>| {
            move || {
                if integrator.restart(start, &[], span).is_ok() {
                    while let Ok(Some(_)) = integrator.next_step() {}
                }
            }
        };
        for k in [1, n] {
            let with_tangents = plain()?.with_sensitivities(&DMatrix::identity(n, k))?;
            let times = in_turn(&mut [&mut timed(plain()?), &mut timed(with_tangents)]);
            let [ratio, alone] = [three_digits(times[1] / times[0]), format_seconds(times[0])];
            println!("  {name:<16} k = {k:<3} {ratio}  (without them it takes {alone})");
        }
    }
    Ok(())
}

fn threads() -> Result<()> {
    let run = || moving_kink().map(|system| system.run(&[-0.5], Horizon::FirstOrder(3.0)));
    let eps: Vec<f64> = (0..8).map(|k| 0.01 * 0.7_f64.powi(k)).collect();
    let pool = |threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let (run, unrelated, one, other, two) = (run()?, run()?, pool(1)?, pool(1)?, pool(2)?);
    run.sweep(&eps)?;
    let sweep = |run: &Run, pool: &ThreadPool| drop(black_box(pool.install(|| run.sweep(&eps))));
    // Two threads that share nothing show how much of a second core the machine gives just now.
    let mut side_by_side = || {
        std::thread::scope(|scope| {
            scope.spawn(|| sweep(&unrelated, &other));
            sweep(&run, &one);
        });
    };
    let times =
        in_turn(&mut [&mut || sweep(&run, &one), &mut || sweep(&run, &two), &mut side_by_side]);
    println!(
        "\nA sweep of 8 values of ε is {} times as fast on two threads, and unrelated work {} times",
        three_digits(times[0] / times[1]),
        three_digits(2.0 * times[0] / times[2])
    );
    Ok(())
}
