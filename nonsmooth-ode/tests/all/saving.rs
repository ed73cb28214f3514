//! Solutions through serde.

use nonsmooth_ode::EventKind::{Exit, Slide};
use nonsmooth_ode::{Ending, Real, Solution};
use serde_json::{Value, json};

use crate::support::{assert_close, fail, solve, times};

/// ẋ = t − 2 sign(x) from x = 1.5 over \[0, 3\]. Every later version must open this file.
const FORMAT_1: &str = include_str!("../fixtures/solution-format-1.json");

#[test]
fn a_round_trip_changes_nothing() {
    let backward = solve(|[x, v], _| [v, 0.4 * v.sign() - x], [3.0, 0.0], -20.0);
    let partial = fail(|[x], _| [x * x.abs()], [1.0], 2.0).partial.unwrap();
    let stillborn = fail(|[x], _| [x.sign()], [0.0], 2.0).partial.unwrap();
    for solution in [backward, partial, stillborn] {
        let saved = serde_json::to_string(&solution).unwrap();
        assert_eq!(serde_json::from_str::<Solution>(&saved).unwrap(), solution);
    }
}

#[test]
fn the_first_format_still_opens() {
    let solution: Solution = serde_json::from_str(FORMAT_1).unwrap();
    assert_eq!(solution.ending(), Ending::Completed);
    assert_close(&[times(&solution, Slide), times(&solution, Exit)].concat(), &[1.0, 2.0], 1e-13);
    for (time, x) in [(0.5, 0.625), (1.5, 0.0), (2.5, 0.125), (3.0, 0.5)] {
        assert_close(&solution.at(time).unwrap(), &[x], 1e-13);
    }
}

#[test]
fn an_inconsistent_solution_is_refused() {
    let damages = [
        ("/format", json!(2)),
        ("/times", json!([])),
        ("/times/1", json!(9.0)),
        ("/sizes/1", json!(0.0)),
        ("/sizes/1", json!(1e-12)),
        ("/coefficients", json!([])),
        ("/final_state", json!([0.5, 0.5])),
        ("/events/0/time", json!(2.5)),
        ("/events/1/time", json!(7.0)),
        ("/events/0/state", json!([])),
    ];
    for (pointer, damage) in damages {
        let mut saved: Value = serde_json::from_str(FORMAT_1).unwrap();
        *saved.pointer_mut(pointer).unwrap() = damage;
        assert!(serde_json::from_value::<Solution>(saved).is_err(), "{pointer}");
    }
}

#[test]
fn a_later_format_is_named_before_its_fields_are() {
    let error = serde_json::from_str::<Solution>(r#"{"format":2,"times":"new"}"#).unwrap_err();
    assert!(error.to_string().contains("format 2"), "{error}");
}
