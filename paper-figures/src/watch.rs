//! The user's hold on a computation: a progress bar, and Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use nonsmooth_ode::{Monitor, Progress};
use signal_hook::consts::SIGINT;

use crate::output;

const TICK: Duration = Duration::from_millis(50);
/// A shorter stage is not shown.
const QUIET_START: Duration = Duration::from_millis(500);
/// A simulation with more than this to go is worth a hint.
const LONG_WAIT: Duration = Duration::from_secs(8);
const BAR_LENGTH: f64 = 1000.0;

/// It is on standard error, and shows only on a terminal.
static BAR: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// What to do, once, if a simulation is going to take long.
static IF_LONG: Mutex<Option<fn()>> = Mutex::new(None);

pub fn if_simulation_is_long(hint: fn()) {
    *IF_LONG.lock().unwrap_or_else(PoisonError::into_inner) = Some(hint);
}

/// Does the program's work under a [`Monitor`], which the first Ctrl-C cancels. A second does not wait.
pub fn watch<T>(work: impl FnOnce() -> T) -> T {
    let (monitor, is_pressed) = (Monitor::new(), Arc::new(AtomicBool::new(false)));
    // Without the handler, or with a pool that was made before, Ctrl-C is only less tidy.
    signal_hook::flag::register(SIGINT, Arc::clone(&is_pressed)).ok();
    let pool = rayon::ThreadPoolBuilder::new().spawn_handler(|worker| {
        let monitor = monitor.clone();
        thread::Builder::new().spawn(move || monitor.run(|| worker.run())).map(drop)
    });
    pool.build_global().ok();

    let watched = monitor.clone();
    thread::spawn(move || {
        loop {
            thread::sleep(TICK);
            if is_pressed.swap(false, Ordering::Relaxed) {
                watched.check().map_or_else(|_| end_as_interrupted(), |()| watched.cancel());
            }
            let stages = watched.progress().into_iter().filter(|own| own.elapsed > QUIET_START);
            let stages = Vec::from_iter(stages);
            if stages.iter().any(|own| own.name == "simulation" && time_left(own) > Some(LONG_WAIT))
            {
                let hint = IF_LONG.lock().unwrap_or_else(PoisonError::into_inner).take();
                hint.into_iter().for_each(|hint| hint());
            }
            show(&stages);
        }
    });
    let result = monitor.run(work);
    monitor.check().unwrap_or_else(|_| end_as_interrupted());
    result
}

/// Ends by the signal itself, which tells a shell to leave any loop that this runs in.
fn end_as_interrupted() {
    let _held = output::abandon_writes();
    clear_bar();
    signal_hook::low_level::emulate_default_handler(SIGINT).ok();
}

/// Makes way for other text.
pub fn clear_bar() {
    bar().take();
}

fn bar() -> MutexGuard<'static, Option<ProgressBar>> {
    BAR.lock().unwrap_or_else(PoisonError::into_inner)
}

fn time_left(&Progress { fraction, elapsed, .. }: &Progress) -> Option<Duration> {
    Duration::try_from_secs_f64(elapsed.as_secs_f64() * (1.0 - fraction) / fraction).ok()
}

/// The bar is that of the latest long stage, and the earliest is told beside it.
fn show(stages: &[Progress]) {
    let mut bar = bar();
    let Some((last, earlier)) = stages.split_last() else { return *bar = None };
    let bar = bar.get_or_insert_with(|| {
        let style = ProgressStyle::with_template("{prefix} {wide_bar} {percent:>3}%{msg}");
        ProgressBar::new(BAR_LENGTH as u64)
            .with_finish(ProgressFinish::AndClear)
            .with_style(style.expect("the template is valid"))
    });
    let outer = earlier.first().map(|own| format!("{} {:.0}%, ", own.name, 100.0 * own.fraction));
    let (Progress { name, fraction, .. }, left) = (*last, time_left(last));
    bar.set_prefix(outer.unwrap_or_default() + name);
    bar.set_message(
        left.map(|left| format!(", {:#} left", indicatif::HumanDuration(left))).unwrap_or_default(),
    );
    bar.set_position((fraction * BAR_LENGTH) as u64);
}
