//! Timing that stays fair on a busy machine.

use std::time::{Duration, Instant};

/// A batch of calls lasts about this long: enough for the clock, and often free of interruptions.
const BATCH: Duration = Duration::from_millis(1);
/// Time for the caches to fill, and for a model that is in use to be compiled.
const WARM_UP: Duration = Duration::from_millis(20);
const MIN_ROUNDS: usize = 3;
/// A peer that is this many times slower than the fastest is timed once. It would use up the budget, and
/// leave its freed memory for the next kernel to tidy.
const HOPELESS: f64 = 100.0;
const MAX_ROUNDS: usize = 200;
/// Rounds stop early once they have taken this long in all.
const BUDGET: Duration = Duration::from_millis(2000);

/// Runs `work` once, and returns its result and the seconds that it took.
pub fn once<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let start = Instant::now();
    (work(), start.elapsed().as_secs_f64())
}

/// The seconds for one call of each kernel.
///
/// They take turns, because a shared machine changes speed from one moment to the next. The first
/// kernel gets its median time, and each other one that times its median ratio to the first.
pub fn in_turn(kernels: &mut [&mut dyn FnMut()]) -> Vec<f64> {
    let mut rounds = vec![kernels.iter_mut().map(warm_up).collect::<Vec<f64>>()];
    let hopeless = HOPELESS * rounds[0].iter().skip(1).copied().fold(f64::INFINITY, f64::min);
    let start = Instant::now();
    while rounds.len() < MAX_ROUNDS && (rounds.len() < MIN_ROUNDS || start.elapsed() < BUDGET) {
        let batch = |(index, (kernel, &last)): (_, (&mut &mut dyn FnMut(), _))| {
            if index > 0 && last > hopeless {
                return last;
            }
            let calls = (BATCH.as_secs_f64() / f64::max(last, 1e-8)).ceil();
            once(|| (0..calls as u32).for_each(|_| kernel())).1 / calls
        };
        let lasts = kernels.iter_mut().zip(&rounds[rounds.len() - 1]);
        rounds.push(lasts.enumerate().map(batch).collect());
    }
    let median = |of: &dyn Fn(&Vec<f64>) -> f64| {
        let mut values: Vec<f64> = rounds.iter().map(of).collect();
        values.sort_by(f64::total_cmp);
        values[(values.len() - 1) / 2]
    };
    let first = median(&|round| round[0]);
    (0..kernels.len()).map(|k| first * median(&|round| round[k] / round[0])).collect()
}

/// The seconds of the last of as many calls as fit into the warm-up.
fn warm_up(kernel: &mut &mut dyn FnMut()) -> f64 {
    let start = Instant::now();
    loop {
        let seconds = once(&mut *kernel).1;
        if start.elapsed() >= WARM_UP {
            return seconds;
        }
    }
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
