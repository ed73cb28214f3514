//! The maximum of a function of time, from few samples.

use crate::Error;

/// Each stretch is sampled at this many intervals. It must span no more than about half a swing.
const INTERVALS: usize = 4;
/// A peak is refined only if its best sample reaches this fraction of the record.
const CONTENDER: f64 = 0.9;

/// The larger of `record` and the maximum of a slowly varying function over `span`.
pub(super) fn peak(
    [start, end]: [f64; 2],
    record: f64,
    mut function: impl FnMut(f64) -> Result<f64, Error>,
) -> Result<f64, Error> {
    let spacing = (end - start) / INTERVALS as f64;
    let mut samples = [0.0; INTERVALS + 1];
    // The ends and the middle show whether this stretch can matter at all.
    for stride in [2, 1] {
        for k in (0..=INTERVALS).filter(|k| (k % 2 == 0) == (stride == 2)) {
            samples[k] = function(if k == INTERVALS { end } else { start + k as f64 * spacing })?;
        }
        if samples.iter().all(|&sample| sample < CONTENDER.powi(stride * stride) * record) {
            return Ok(record);
        }
    }
    let best = (0..=INTERVALS).max_by(|&a, &b| samples[a].total_cmp(&samples[b])).unwrap_or(0);
    let middle = best.clamp(1, INTERVALS - 1);
    let [before, centre, after] = [samples[middle - 1], samples[middle], samples[middle + 1]];
    let (bend, record) = (2.0 * centre - before - after, record.max(samples[best]));
    let vertex = 0.5 * (after - before) / bend;
    if bend > 0.0 && vertex.abs() < 1.0 {
        Ok(record.max(function(start + (middle as f64 + vertex) * spacing)?))
    } else {
        Ok(record)
    }
}
