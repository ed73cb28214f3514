//! Steps taken one at a time, stopping conditions, and memory.

use std::f64::consts::{FRAC_PI_3, PI};

use nonsmooth_ode::{Ending, Error, Ode, Real, Solver};

use crate::support::assert_close;

fn dry_friction() -> Ode {
    Ode::new(|[x, v], _| [v, -x - 0.4 * v.sign()]).unwrap()
}

#[test]
fn streamed_steps_are_the_stored_ones() {
    let ode = dry_friction();
    for span in [[0.0, 20.0], [1.0, -5.0]] {
        let stored = Solver::new().solve(&ode, &[3.0, 1.0], span).unwrap();
        let mut integrator = Solver::new().start(&ode, &[3.0, 1.0], span).unwrap();
        for expected in stored.steps() {
            let step = integrator.next_step().unwrap().unwrap();
            assert_eq!([step.start(), step.end()], [expected.start(), expected.end()]);
            assert_eq!(step.events(), expected.events());
            let middle = step.start().midpoint(step.end());
            assert_eq!(Some(step.state_at(middle).collect()), stored.at(middle));
        }
        assert!(integrator.next_step().unwrap().is_none());
        assert_eq!((integrator.state(), integrator.work()), (stored.final_state(), stored.work()));
        assert_eq!(integrator.ending(), Some(Ending::Completed));
    }
}

#[test]
fn a_failed_stream_keeps_failing() {
    let ode = Ode::new(|[x], _| [x.sign()]).unwrap();
    let mut integrator = Solver::new().start(&ode, &[0.0], [0.0, 1.0]).unwrap();
    let first = integrator.next_step().unwrap_err();
    assert!(matches!(&first, Error::Failed(failure) if failure.partial.is_none()));
    assert_eq!(integrator.next_step().unwrap_err(), first);
}

#[test]
fn dense_output_covers_the_span_and_no_more() {
    let solution = Solver::new().solve(dry_friction(), &[3.0, 0.0], [1.0, 2.0]).unwrap();
    assert_eq!(solution.at(1.0), Some(vec![3.0, 0.0]));
    assert_eq!([0.9, 2.1, f64::NAN].map(|time| solution.at(time)), [None, None, None]);

    let empty = Solver::new().solve(dry_friction(), &[3.0, 0.0], [1.0, 1.0]).unwrap();
    assert_eq!((empty.at(1.0), empty.steps().len()), (Some(vec![3.0, 0.0]), 0));
}

#[test]
fn a_condition_stops_the_solution() {
    let ode = dry_friction();
    let stop = |condition: fn(&[f64], f64) -> f64, end: f64| {
        let integrator = Solver::new().start(&ode, &[3.0, 0.0], [0.0, end]).unwrap();
        let solution = integrator.stop_when(condition).into_solution().unwrap();
        (solution.end(), solution.ending())
    };
    // Until t = π, x is 0.4 + 2.6 cos t.
    let (halfway, ending) = stop(|x, _| x[0] - 1.7, 20.0);
    assert_close(&[halfway], &[FRAC_PI_3], 1e-9);
    assert_eq!(ending, Ending::Stopped);
    assert_close(&[stop(|x, _| x[0] + 2.2 - 1.3e-6, 20.0).0], &[PI - 1e-3], 1e-6);
    assert_close(&[stop(|_, t| 15.0 - t, 20.0).0], &[15.0], 1e-13);
    assert_eq!(stop(|x, _| -x[0], 20.0), (0.0, Ending::Stopped));
    assert_eq!(stop(|x, _| x[0] + 5.0, 20.0), (20.0, Ending::Completed));
}

#[test]
fn a_notch_in_a_condition_is_found_wherever_the_steps_fall() {
    let ode = dry_friction();
    for level in (0..=40).map(|k| 1.7 - 0.06 * f64::from(k)) {
        let integrator = Solver::new().start(&ode, &[3.0, 0.0], [0.0, 20.0]).unwrap();
        let notch = |x: &[f64], _| (x[0] - level).abs().min(0.1) - 1e-3;
        let end = integrator.stop_when(notch).into_solution().unwrap().end();
        assert_close(&[end], &[((level + 1e-3 - 0.4) / 2.6).acos()], 1e-9);
    }
}

/// The allocations and the events in 200 steps, after as many to warm up.
fn allocations(ode: &Ode, initial: &[f64]) -> (u64, usize) {
    let solver = Solver::new().max_step_size(0.5);
    let mut integrator =
        solver.start(ode, initial, [0.0, 1e6]).unwrap().stop_when(|x, _| 9.0 - x[0]);
    let mut run =
        || (0..200).map(|_| integrator.next_step().unwrap().unwrap().events().len()).sum();
    let mut events = run();
    (allocation_counter::measure(|| events = run()).count_total, events)
}

#[test]
fn crossing_does_not_allocate() {
    let ode = Ode::new(|[x, v], t| [v, t.sin().abs() - x - x.sign()]).unwrap();
    let (allocations, events) = allocations(&ode, &[2.0, 0.0]);
    assert!(allocations == 0 && events > 20, "{allocations} allocations, {events} events");
}

#[test]
fn sliding_does_not_allocate() {
    let first_order = Ode::new(|[x, y, z], _| {
        let outside = (x * x + y * y - 1.0).sign();
        [-y - x * outside, x - y * outside, -2.0 * (z - x).sign()]
    });
    assert_eq!(allocations(&first_order.unwrap(), &[0.5, 0.0, 1.0]), (0, 0));
    let second_order = Ode::new(|[x, v], t| [v, 0.5 * t.sin() - x.sign()]);
    assert_eq!(allocations(&second_order.unwrap(), &[0.0; 2]), (0, 0));
}
