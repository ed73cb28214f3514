//! The multipliers of random oscillators with friction, a stop and a kick, against differences of the period map.

use std::cell::Cell;
use std::f64::consts::TAU;

use nonsmooth_ode::lexi_diff::nalgebra::{DMatrix, DVector};
use nonsmooth_ode::orbit::{Orbit, Search};
use nonsmooth_ode::{EventKind, Ode, Real, Solver};
use proptest::test_runner::TestRunner;

use crate::support::{assert_close, seeded};

/// A third state lags behind the position and pulls on it. Each number is from 0 to 1.
fn oscillator([stiffness, friction, belt, gap, restitution, kick, hour, lag]: [f64; 8]) -> Ode {
    let ode = Ode::new(|[x, v, z], t| {
        let force = t.cos() - (0.3 + 4.0 * stiffness) * x - 0.2 * x.powi(3) - 0.1 * v - 0.3 * z;
        [v, force - 0.6 * friction * (v - 0.2 * belt).sign(), (0.05 + 0.3 * lag) * (x - z)]
    });
    let ode = ode
        .unwrap()
        .with_reset(|[x, v, z], _| (x.above(0.1 + gap), [x, -(0.4 + 0.5 * restitution) * v, z]));
    ode.unwrap()
        .with_reset(|[x, v, z], t| {
            ((t - TAU * hour).sin().above(0.0), [x, v + 0.3 * kick, 0.9 * z + 0.1 * v])
        })
        .unwrap()
}

/// The Jacobian of the period map on a section in the longest step in which the orbit does not slide.
fn differences(ode: &Ode, orbit: &Orbit) -> DMatrix<f64> {
    let slides = |step: &nonsmooth_ode::Step| {
        let [a, b] = [step.start(), step.end()].map(|time| step.state_at(time).nth(1).unwrap());
        (a - b).abs() < 1e-9
    };
    let free =
        orbit.motion.steps().filter(|step| !slides(step)).map(|step| [step.start(), step.end()]);
    let [from, to] = free.max_by(|a, b| (a[1] - a[0]).total_cmp(&(b[1] - b[0]))).unwrap();
    let (time, solver) = (from.midpoint(to), Solver::new().rtol(1e-13));
    let map = |axis: usize, shift: f64| {
        let mut state = orbit.motion.at(time).unwrap();
        state[axis] += shift;
        DVector::from_column_slice(
            solver.solve(ode, &state, [time, time + orbit.period]).unwrap().final_state(),
        )
    };
    assert_close(map(0, 0.0).as_slice(), &orbit.motion.at(time).unwrap(), 1e-7);
    DMatrix::from_columns(&[0, 1, 2].map(|axis| (map(axis, 1e-6) - map(axis, -1e-6)) / 2e-6))
}

#[test]
fn multipliers_agree_with_differences_of_the_period_map() {
    let [sticking, striking] = [Cell::new(0), Cell::new(0)];
    let result = TestRunner::new(seeded(32)).run(&proptest::array::uniform8(0.0..1.0), |numbers| {
        let ode = oscillator(numbers);
        let search = Search::new(&ode, &[]).unwrap().starts(&[vec![0.0; 3]]).multiples(&[1, 2]);
        for orbit in search.period(|_| TAU.into()).unwrap().orbits().unwrap().orbits {
            // The traces of three powers fix three eigenvalues, and are well conditioned.
            let (jacobian, size) =
                (differences(&ode, &orbit), orbit.multipliers[0].norm().max(1.0));
            let sums = [1, 2, 3]
                .map(|k| orbit.multipliers.iter().map(|value| (value / size).powu(k).re).sum());
            assert_close(&sums, &[1, 2, 3].map(|k| (&jacobian / size).pow(k).trace()), 1e-5);
            let strikes = orbit
                .motion
                .events()
                .iter()
                .any(|own| (own.kind, own.surface) == (EventKind::Reset, 0));
            sticking.update(|count| count + usize::from(orbit.sticks));
            striking.update(|count| count + usize::from(strikes));
        }
        Ok(())
    });
    result.unwrap();
    assert!(
        sticking.get() >= 5 && striking.get() >= 5,
        "{sticking:?} stick, and {striking:?} strike"
    );
}
