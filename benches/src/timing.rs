//! Timing that stays fair on a busy machine.

use std::time::{Duration, Instant};

/// A batch of calls lasts about this long: enough for the clock, and often free of interruptions.
const BATCH: Duration = Duration::from_millis(1);
const MAX_ROUNDS: u32 = 200;
/// Rounds stop early once they have taken this long in all.
const BUDGET: Duration = Duration::from_millis(1200);

/// Runs `work` once, and returns its result and the seconds that it took.
pub fn once<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The seconds for one call of each kernel. They take turns, so that all meet the same machine,
/// and the best batch of each counts.
pub fn in_turn(kernels: &mut [&mut dyn FnMut()]) -> Vec<f64> {
    let start = Instant::now();
    let mut best: Vec<f64> = kernels.iter_mut().map(|kernel| once(kernel).1).collect();
    for _ in (0..MAX_ROUNDS).take_while(|_| start.elapsed() < BUDGET) {
        for (kernel, best) in kernels.iter_mut().zip(&mut best) {
            let calls = (BATCH.as_secs_f64() / best.max(1e-8)).ceil();
            let ((), seconds) = once(|| (0..calls as u32).for_each(|_| kernel()));
            *best = best.min(seconds / calls);
        }
    }
    best
}

/// A duration with three digits and a fitting unit.
pub fn format_seconds(seconds: f64) -> String {
    let units = [(1.0, "s"), (1e-3, "ms"), (1e-6, "µs")];
    let (scale, unit) =
        units.into_iter().find(|(scale, _)| seconds >= *scale).unwrap_or((1e-9, "ns"));
    format!("{} {unit}", three_digits(seconds / scale))
}

/// A positive number with at least three significant digits.
pub fn three_digits(number: f64) -> String {
    let decimals = usize::from(number < 100.0) + usize::from(number < 10.0);
    format!("{number:.decimals$}")
}
