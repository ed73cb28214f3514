//! Fits a line to measurements with an outlier, by least absolute deviations.
//!
//! The best such line passes through two of the measurements, so the minimum sits on two kinks and
//! no gradient is small near it. The least-norm subgradient both follows the valleys that lead
//! there and certifies the arrival.
//!
//! Run with `cargo run -p lexi-diff --example robust_fit`.

use lexi_diff::nalgebra::DVector;
use lexi_diff::{Error, Program, Real};

/// Made-up pairs of load and extension for a spring. The fifth was misread.
const MEASUREMENTS: [(f64, f64); 7] =
    [(0.0, 1.1), (1.0, 2.9), (2.0, 5.2), (3.0, 7.0), (4.0, 19.0), (5.0, 10.8), (6.0, 13.1)];

/// A line search lands on a kink only up to rounding.
const TIE_TOLERANCE: f64 = 1e-9;
const MAX_STEPS: usize = 50;

fn main() -> Result<(), Error> {
    let misfit = Program::trace(|[intercept, slope]| {
        [MEASUREMENTS.iter().map(|&(x, y)| (intercept + slope * x - y).abs()).sum()]
    })?;

    println!("step  intercept      slope     misfit  least-norm subgradient");
    let mut line = DVector::zeros(2);
    for step in 0..MAX_STEPS {
        let here = misfit.at(line.as_slice()).tie_tolerance(TIE_TOLERANCE);
        let (value, subgradient) = (here.value()?[0], here.least_norm_subgradient()?);
        let steepness = subgradient.norm();
        println!("{step:4} {:10.6} {:10.6} {value:10.6} {steepness:10.6}", line[0], line[1]);
        if steepness == 0.0 {
            println!("Zero is a subgradient and the misfit is convex, so this line is optimal.");
            return Ok(());
        }
        line = lowest_along(&misfit, &line, &(-subgradient / steepness))?;
    }
    println!("Not yet stationary after {MAX_STEPS} steps.");
    Ok(())
}

/// The minimiser of a convex function on a ray, by bisection on the sign of its one-sided slope.
fn lowest_along(
    function: &Program,
    start: &DVector<f64>,
    direction: &DVector<f64>,
) -> Result<DVector<f64>, Error> {
    let falls_at = |distance: f64| -> Result<bool, Error> {
        let point = start + distance * direction;
        Ok(function.at(point.as_slice()).directional_derivative(direction.as_slice())?[0] < 0.0)
    };
    let (mut near, mut far) = (0.0, 1.0);
    while falls_at(far)? {
        far *= 2.0;
    }
    for _ in 0..f64::MANTISSA_DIGITS {
        let middle = f64::midpoint(near, far);
        if falls_at(middle)? { near = middle } else { far = middle }
    }
    Ok(start + far * direction)
}
