//! The errors of the averages against ε: where the bounds hold, and where they stop.

use std::f64::consts::TAU;

use averaging::{Error, Horizon, Periodic, Real, Sweep, Var};

use super::FigureError;
use crate::convergence::Convergence;
use crate::output::Exhibit;
use crate::plot::Figure;

const EPS: [f64; 6] = [0.1, 0.05, 0.02, 0.01, 0.005, 0.002];

struct Case {
    suffix: &'static str,
    title: &'static str,
    field: fn(Var, Var, Var) -> Var,
    start: f64,
    horizon: f64,
}

const CASES: [Case; 2] = [
    Case {
        suffix: "-crossing",
        title: "Crossing a fixed kink",
        field: |x, t, eps| 1.0 + x.abs() * t.cos() + t.sin() + eps * x,
        start: -1.0,
        horizon: 2.0,
    },
    Case {
        suffix: "-resting",
        title: "Resting on a fixed kink",
        field: |x, t, _| -x + 0.5 * x.abs() + x.abs() * t.cos() + t.sin(),
        start: 0.0,
        horizon: 4.0,
    },
];

impl Case {
    fn sweep(&self) -> Result<Sweep, Error> {
        let system = Periodic::new(TAU, |[x], t, eps| [(self.field)(x, t, eps)])?;
        system.run(&[self.start], Horizon::FirstOrder(self.horizon)).sweep(&EPS)
    }
}

pub fn compute() -> Result<Exhibit, FigureError> {
    let (mut exhibit, mut panels) = (Exhibit::default(), Vec::new());
    for case in &CASES {
        let runs = case.sweep()?.comparisons;
        let convergence = Convergence::new(runs.iter().map(|run| (run.eps, run.errors)));
        panels.push(convergence.panel(2).title(case.title));
        exhibit = exhibit.table(case.suffix, convergence.table());
    }
    Ok(exhibit.figure("", Figure::row(panels)))
}

#[cfg(test)]
mod tests {
    use super::CASES;

    #[test]
    fn only_the_resolved_average_keeps_its_order_at_rest() {
        for (case, expected) in CASES.iter().zip([[1.0, 1.0, 2.0, 2.0], [1.0, 1.0, 1.0, 2.0]]) {
            let found = case.sweep().unwrap().orders;
            let orders = [found.z1, found.z2, found.lifted, found.resolved].map(Option::unwrap);
            assert_eq!(orders.map(f64::round), expected, "{orders:?}");
        }
    }
}
