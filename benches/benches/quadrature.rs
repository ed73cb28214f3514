//! g₁, g₂, g₄ and g₈ of each kind of field, on each instruction set, and g₁ beside gkquad.

use std::f64::consts::TAU;
use std::hint::black_box;
use std::time::Duration;

use averaging::{Accuracy, Periodic, Var};
use benches::{Result, models};
use criterion::{BenchmarkId, Criterion};
use gkquad::Tolerance;
use gkquad::single::Integrator;
use lexi_diff::eval::Simd;

fn field(
    criterion: &mut Criterion,
    name: &str,
    traced: fn(Var, Var) -> Var,
    compiled: impl Fn(f64, f64) -> f64,
) -> Result<()> {
    let system = Periodic::new(TAU, |[y], t, _| [traced(y, t)])?;
    let mut variants = vec![("default", system.clone())];
    for simd in Simd::available() {
        variants.push((
            simd.name(),
            system.with_accuracy(Accuracy::new().always_integrate().simd(simd))?,
        ));
    }
    let mut points = models::spread(16, [-0.9, 0.9]).into_iter().cycle();
    let mut next = || black_box(points.next().unwrap_or_default());

    let mut group = criterion.benchmark_group(name);
    group.warm_up_time(Duration::from_millis(300)).measurement_time(Duration::from_secs(1));
    for (variant, system) in &variants {
        group.bench_function(BenchmarkId::new("g1", variant), |b| b.iter(|| system.g1(&[next()])));
        group.bench_function(BenchmarkId::new("g2", variant), |b| b.iter(|| system.g2(&[next()])));
        for order in [4, 8] {
            let id = BenchmarkId::new(format!("g{order}"), variant);
            group.bench_function(id, |b| b.iter(|| system.g(&[next()], order)));
        }
    }
    group.bench_function(BenchmarkId::new("g1", "scalar gkquad"), |bencher| {
        bencher.iter(|| {
            let y = next();
            let integrator =
                Integrator::new(|t| compiled(y, t)).tolerance(Tolerance::Absolute(1e-12));
            integrator.max_iters(1000).run(0.0..TAU).estimate()
        });
    });
    group.finish();
    Ok(())
}

fn main() -> Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    field(&mut criterion, "smooth", models::smooth, models::smooth)?;
    field(&mut criterion, "moving-kink", models::moving_kink, models::moving_kink)?;
    field(&mut criterion, "fixed-kink", models::fixed_kink, models::fixed_kink)?;
    criterion.final_summary();
    Ok(())
}
