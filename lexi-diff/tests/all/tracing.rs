//! Recording closures as programs.

use std::panic::catch_unwind;
use std::thread;

use lexi_diff::{Error, Program, Real, Var};

use crate::scalar;

#[test]
fn a_sum_of_a_thousand_kinks_has_its_jacobian() {
    let chain = |x: &[Var]| vec![x.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum()];
    let f = Program::trace_dyn(1001, chain).unwrap();
    // Every term is tied and falls along the earlier of its variables, so the sum telescopes.
    let mut expected = [0.0; 1001];
    (expected[0], expected[1000]) = (1.0, -1.0);
    assert_eq!(f.at(&[0.5; 1001]).l_gradient().unwrap().as_slice(), expected);
    assert_eq!(f.pieces().switch_count(), 1000);

    let staircase: Vec<_> = (0..1001).map(|i| -f64::from(i)).collect();
    assert_eq!(f.jacobian().apply(&staircase).unwrap(), expected);
}

/// Written out as a tree, this formula would have 3^depth leaves and overflow any stack.
#[test]
fn programs_grow_linearly_with_the_closure() {
    let sizes = |depth| {
        let f = scalar(|[x]| (0..depth).fold(x, |x, _| x.max(x.sin()) - x.abs()));
        assert_eq!(f.operation_count(), 4 * depth);
        let pieces = f.pieces();
        [&f.jacobian(), pieces.outputs(), pieces.switching()].map(Program::operation_count)
    };
    let [small, medium, large] = [10, 10_010, 20_010].map(sizes);
    for i in 0..3 {
        assert_eq!(large[i] - medium[i], medium[i] - small[i]);
    }
}

#[test]
fn repeated_constant_and_unused_work_is_not_recorded() {
    let f = Program::trace(|[x, y]| {
        let _unused = x.exp();
        [(x + y).sin() * (Var::from(4.0).sqrt() - 1.0), (y + x).sin() + 0.0 * y.ln()]
    })
    .unwrap();
    assert_eq!(f.operation_count(), 2);
    assert_eq!(f.apply(&[2.0, -1.0]).unwrap(), [f64::sin(1.0); 2]);
}

#[test]
fn a_variable_of_another_trace_is_an_error() {
    let mut leaked = Var::from(0.0);
    scalar(|[x]| {
        leaked = x;
        assert_eq!(Program::trace(|[y]| [x * y]).err(), Some(Error::ForeignVariable));
        x
    });
    for stranger in [leaked, leaked.sin()] {
        assert_eq!(Program::trace(|[y]| [y + stranger]).err(), Some(Error::ForeignVariable));
        assert_eq!(Program::trace(|[_]| [stranger]).err(), Some(Error::ForeignVariable));
    }
    let from_another_thread =
        Program::trace(|[x]| [thread::spawn(move || x.sin()).join().unwrap()]);
    assert_eq!(from_another_thread.err(), Some(Error::ForeignVariable));
}

#[test]
fn a_trace_may_contain_another() {
    let f = scalar(|[x]| {
        let before = x + 1.0;
        let slope_of_cube = scalar(|[y]| y.powi(3)).jacobian();
        slope_of_cube.apply(&[before]).unwrap()[0] - x
    });
    assert_eq!(f.apply(&[1.0]).unwrap(), [3.0 * 4.0 - 1.0]);
}

#[test]
fn a_closure_that_fails_or_panics_leaves_the_outer_trace_intact() {
    let f = scalar(|[x]| {
        let before = x * x;
        assert!(catch_unwind(|| scalar(|[y]| panic!("gave up at {:?}", y.sin()))).is_err());
        assert_eq!(Program::try_trace_dyn(1, |_| Err(Error::Apex)).err(), Some(Error::Apex));
        before + x
    });
    assert_eq!(f.apply(&[3.0]).unwrap(), [12.0]);
}

#[test]
fn a_program_can_be_shared_between_threads() {
    let f = &scalar(|[x]| x.abs());
    thread::scope(|scope| {
        for x in [-1.0, 1.0] {
            scope.spawn(move || assert_eq!(f.at(&[x]).l_gradient().unwrap()[0], x));
        }
    });
}

#[test]
fn a_huge_number_of_inputs_is_refused() {
    for count in [lexi_diff::MAX_SIZE + 1, usize::MAX] {
        assert!(matches!(Program::trace_dyn(count, |_| vec![]), Err(Error::Argument { .. })));
    }
}
