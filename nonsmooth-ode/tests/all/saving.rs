//! Solutions through serde.

use nonsmooth_ode::EventKind::{Exit, Slide};
use nonsmooth_ode::{Ending, Event, EventKind, Ode, Real, Solution, Solver, Var, Work};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::support::{assert_close, fail, solve, solve_with, times};

/// ẋ = t − 2 sign(x) from x = 1.5 over \[0, 3\]. Every later version must open this file.
const FORMAT_1: &str = include_str!("../fixtures/solution-format-1.json");
/// ẍ = −|x| from x = 1 at rest over \[0, 3\], by Taylor steps. So must this one.
const FORMAT_2: &str = include_str!("../fixtures/solution-format-2.json");
/// What earlier releases wrote and could open again: a type, an encoding and the data. Each value
/// comes first as JSON. "positional" and "named" are MessagePack. Lines are only ever added.
const STORED: &str = include_str!("../fixtures/stored.txt");

const ENCODINGS: [&str; 4] = ["json", "positional", "named", "postcard"];

fn encode(encoding: &str, value: &impl Serialize) -> Vec<u8> {
    match encoding {
        "json" => serde_json::to_vec(value).unwrap(),
        "positional" => rmp_serde::to_vec(value).unwrap(),
        "named" => rmp_serde::to_vec_named(value).unwrap(),
        _ => postcard::to_allocvec(value).unwrap(),
    }
}

fn decode<T: DeserializeOwned>(encoding: &str, bytes: &[u8]) -> Option<T> {
    match encoding {
        "json" => serde_json::from_slice(bytes).ok(),
        "postcard" => postcard::from_bytes(bytes).ok(),
        _ => rmp_serde::from_slice(bytes).ok(),
    }
}

/// Whether it has all that was stored, to the digits that text keeps.
fn holds(found: &Value, stored: &Value) -> bool {
    match (found, stored) {
        (_, Value::Object(fields)) => fields.iter().all(|(key, own)| holds(&found[key], own)),
        (Value::Array(a), Value::Array(b)) => {
            a.len() == b.len() && a.iter().zip(b).all(|(a, b)| holds(a, b))
        }
        _ => match found.as_f64().zip(stored.as_f64()) {
            Some((a, b)) => (a - b).abs() <= 1e-14 * b.abs(),
            None => found == stored,
        },
    }
}

/// Opens each stored value of this type. Then it saves two in a row, where one that is read too far
/// or not far enough spoils the next.
fn check_stored<T: Serialize + DeserializeOwned>(name: &str) {
    let (mut stored, mut seen) = (Value::Null, Vec::new());
    for line in STORED.lines().filter_map(|line| line.strip_prefix(name)?.strip_prefix(' ')) {
        let (encoding, data) = line.split_once(' ').unwrap();
        let bytes = if encoding == "json" {
            stored = data.parse().unwrap();
            data.into()
        } else {
            let byte = |at| u8::from_str_radix(&data[at..at + 2], 16).unwrap();
            Vec::from_iter((0..data.len()).step_by(2).map(byte))
        };
        let opened: T = decode(encoding, &bytes).expect(line);
        assert!(holds(&json!(opened), &stored), "{line}");
        for again in ENCODINGS.into_iter().filter(|_| encoding == "json") {
            let pair: [T; 2] = decode(again, &encode(again, &[&opened; 2])).expect(again);
            assert!(holds(&json!(pair), &json!([opened, opened])), "{again}: {line}");
        }
        seen.push(encoding);
    }
    assert!(ENCODINGS.iter().all(|encoding| seen.contains(encoding)), "{name}");
}

#[test]
fn all_that_was_ever_stored_opens_in_every_encoding() {
    check_stored::<Solution>("solution");
    check_stored::<Event>("event");
    check_stored::<EventKind>("kind");
    check_stored::<Work>("work");
    check_stored::<Ending>("ending");
}

#[test]
fn taylor_steps_that_are_cut_short_are_refused() {
    let bytes = encode("postcard", &serde_json::from_str::<Solution>(FORMAT_2).unwrap());
    assert!((0..bytes.len()).all(|n| decode::<Solution>("postcard", &bytes[..n]).is_none()));
}

#[test]
fn an_exact_round_trip_changes_nothing() {
    let backward = solve(|[x, v], _| [v, 0.4 * v.sign() - x], [3.0, 0.0], -20.0);
    let partial = fail(|[x], _| [x * x.abs()], [1.0], 2.0).partial.unwrap();
    let stillborn = fail(|[x], _| [x.sign()], [0.0], 2.0).partial.unwrap();
    for solution in [backward, partial, stillborn] {
        let saved = serde_json::to_value(&solution).unwrap();
        assert_eq!(serde_json::from_value::<Solution>(saved).unwrap(), solution);
    }
}

/// The workspace turns `float_roundtrip` on, so `.ci/packages` runs this module without it too.
#[test]
#[ignore = "holds only without serde_json's float_roundtrip"]
fn serde_json_reads_inexactly() {
    let is_exact = |x: f64| serde_json::from_str::<f64>(&x.to_string()).unwrap() == x;
    assert!(!(1..100).map(|k| f64::from(k).sqrt()).all(is_exact));
}

/// Forward and backward, with steps of a few roundings at a late Zeno point, and up to an overflow.
fn awkward_solutions() -> Vec<Solution> {
    let spiral = |[x, y]: [Var; 2], _| [y.sign() - 0.1 * x.sign(), -x.sign() - 0.1 * y.sign()];
    let ticks = |[_]: [Var; 1], t: Var| {
        [(0..9).map(|k| (t - (1.3 + f64::from(k) * 3e-15)).step()).sum::<Var>()]
    };
    let falling = Ode::new(|[_, v], _| [v, Var::from(-1.0)]).unwrap();
    let ball = falling.with_reset(|[y, v], _| (y.below(0.0), [y, -0.5 * v])).unwrap();
    vec![
        Solver::new().solve(ball, &[1.0, 0.0], [0.0, 9.0]).unwrap(),
        solve(|[x, v], _| [v, -x - 0.04 * v.sign()], [3.0, 0.0], 200.0),
        solve(|[x, v], _| [v, 0.4 * v.sign() - x], [3.0, 0.0], -20.0),
        solve_with(Solver::new(), spiral, [0.0, 1.0], [1e6, 1e6 + 10.0]),
        solve(ticks, [0.0], 2.0),
        fail(|[x], _| [x * x], [1.0], 2.0).partial.unwrap(),
        fail(|[x], _| [x], [1.0], 800.0).partial.unwrap(),
    ]
}

#[track_caller]
fn assert_is_whole(restored: &Solution, original: &Solution) {
    assert_eq!(restored.steps().len(), original.steps().len());
    assert_eq!(restored.events().len(), original.events().len());
    for (found, step) in restored.steps().zip(original.steps()) {
        assert_eq!(found.events().len(), step.events().len(), "at {}", step.start());
        assert_close(&[found.end()], &[step.end()], 1e-14 * step.end().abs());
        assert!((found.end() - found.start()) * (step.end() - step.start()) > 0.0);
        for (found, x) in found.state_at(found.start()).zip(step.state_at(step.start())) {
            assert_close(&[found], &[x], 1e-15 * x.abs());
        }
    }
}

#[test]
fn a_solution_opens_whole_from_every_encoding() {
    for solution in awkward_solutions() {
        for encoding in ENCODINGS {
            assert_is_whole(&decode(encoding, &encode(encoding, &solution)).unwrap(), &solution);
        }
    }
}

/// Moves each number by up to two units in its last place, as a function of its digits.
fn misread(value: &mut Value, salt: u64) {
    match value {
        Value::Array(items) => items.iter_mut().for_each(|item| misread(item, salt)),
        Value::Object(fields) => fields.values_mut().for_each(|field| misread(field, salt)),
        Value::Number(number) if number.is_f64() && number.as_f64() != Some(0.0) => {
            let bits = number.as_f64().unwrap().to_bits();
            let shift = (bits.wrapping_mul(0x9e37_79b9_7f4a_7c15 + 2 * salt) >> 32) % 5;
            *value = json!(f64::from_bits(bits + shift - 2));
        }
        _ => {}
    }
}

#[test]
fn a_solution_opens_whole_however_its_last_digits_are_read() {
    for solution in awkward_solutions() {
        for salt in 0..8 {
            let mut saved = serde_json::to_value(&solution).unwrap();
            misread(&mut saved, salt);
            assert_is_whole(&serde_json::from_value(saved).unwrap(), &solution);
        }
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
fn the_second_format_still_opens() {
    let solution: Solution = serde_json::from_str(FORMAT_2).unwrap();
    for time in (0..=30).map(|k| 0.1 * f64::from(k)) {
        let past = time - std::f64::consts::FRAC_PI_2;
        let exact =
            if past < 0.0 { [time.cos(), -time.sin()] } else { [-past.sinh(), -past.cosh()] };
        assert_close(&solution.at(time).unwrap(), &exact, 1e-10);
    }
    let damages =
        [("/format", json!(1)), ("/further", json!([])), ("/further/1", json!([0.0, 0.0]))];
    for (pointer, damage) in damages {
        let mut saved: Value = serde_json::from_str(FORMAT_2).unwrap();
        *saved.pointer_mut(pointer).unwrap() = damage;
        assert!(serde_json::from_value::<Solution>(saved).is_err(), "{pointer}");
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
    let error = serde_json::from_str::<Solution>(r#"{"format":3,"times":"new"}"#).unwrap_err();
    assert!(error.to_string().contains("format 3"), "{error}");
}
