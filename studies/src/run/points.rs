//! Results at each of a list of points.

use nonsmooth_ode::Monitor;

/// Computes them in order, until one fails or the work is cancelled.
pub fn compute<T, E>(
    points: &[Vec<f64>],
    at: impl Fn(&[f64]) -> Result<T, E>,
) -> (Vec<T>, Option<(&[f64], E)>) {
    let (stage, mut results) = (Monitor::current().stage("points"), Vec::new());
    for point in points {
        if stage.reach(results.len() as f64 / points.len() as f64).is_err() {
            break;
        }
        match at(point) {
            Ok(result) => results.push(result),
            Err(error) => return (results, Some((point, error))),
        }
    }
    (results, None)
}
