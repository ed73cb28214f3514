//! The contests of the `versus` table, as criterion sees them.

use std::time::Duration;

use criterion::{Criterion, SamplingMode, Throughput};

fn main() -> benches::Result<()> {
    let mut criterion = Criterion::default().configure_from_args();
    for (name, prepare) in benches::contests::ALL {
        let contest = prepare()?;
        let mut group = criterion.benchmark_group(name);
        group.throughput(Throughput::Elements(contest.points as u64));
        group.sample_size(10).sampling_mode(SamplingMode::Flat);
        group.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
        for mut entrant in [contest.ours].into_iter().chain(contest.peers) {
            group.bench_function(entrant.name, |bencher| bencher.iter(&mut entrant.pass));
        }
        group.finish();
    }
    criterion.final_summary();
    Ok(())
}
