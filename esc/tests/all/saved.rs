//! Saving and restoring a controller.

use approx::assert_abs_diff_eq;
use esc::nalgebra::DMatrix;
use esc::{Controller, Design, Dither, Law};
use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use crate::controller::{drive, plant};

const FORMAT_1: &str = include_str!("controller-format-1.json");
const FORMAT_2: &str = include_str!("controller-format-2.json");
/// What earlier releases wrote and could open again: a type, an encoding and the data. Each value
/// comes first as JSON. "positional" and "named" are MessagePack. Lines are only ever added.
const STORED: &str = include_str!("stored.txt");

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
    check_stored::<Controller>("controller");
    check_stored::<Design>("design");
    check_stored::<Law>("law");
    check_stored::<Dither>("dither");
}

#[test]
fn every_design_is_saved_in_every_encoding_and_is_refused_if_cut_short() {
    for design in crate::filters::designs().into_iter().chain([Design::new(Law::Two).maximise()]) {
        let mut controller = Controller::new(design, &[0.0; 2], 700.0).unwrap();
        drive(&mut controller, 3);
        for encoding in ENCODINGS {
            let bytes = encode(encoding, &controller);
            let opened: Controller = decode(encoding, &bytes).unwrap();
            assert!(holds(&json!(opened), &json!(controller)), "{encoding}");
            assert!(
                (0..bytes.len()).all(|n| decode::<Controller>(encoding, &bytes[..n]).is_none())
            );
        }
    }
}

#[test]
fn a_field_that_is_out_of_its_place_is_not_dropped() {
    let none = None::<()>;
    let with_washout_alone = encode("positional", &("one", "sine", none, none, 1.0, 0.0, 0.5));
    assert!(decode::<Design>("positional", &with_washout_alone).is_none());
}

#[test]
fn a_restored_controller_goes_on_bit_for_bit() {
    let design = Design::new(Law::SuttnerDashkovskiy).dither(Dither::Triangle).gains(&[2.0, 0.3]);
    let bounds = [[f64::NEG_INFINITY, 0.1], [-1.0, f64::INFINITY]];
    let mut original =
        Controller::new(design, &[0.0; 2], 700.0).unwrap().with_bounds(&bounds).unwrap();
    for steps in [0, 1234] {
        drive(&mut original, steps);
        let saved = serde_json::to_value(&original).unwrap();
        let mut from_text: Controller = serde_json::from_str(&saved.to_string()).unwrap();
        let mut restored: Controller = serde_json::from_value(saved).unwrap();
        for controller in [&mut original, &mut restored, &mut from_text] {
            drive(controller, 500);
        }
        assert_eq!(restored.set_point(), original.set_point());
        // Text may be read with an error in the last digit.
        assert_abs_diff_eq!(from_text.set_point(), original.set_point(), epsilon = 1e-10);
    }
}

#[test]
fn filters_are_saved_in_format_2_and_go_on_bit_for_bit() {
    for design in crate::filters::designs().into_iter().chain([Design::new(Law::Two).maximise()]) {
        let fresh = Controller::new(design, &[0.0; 2], 700.0).unwrap();
        let mut original = fresh.with_bounds(&[[-0.1, 0.01], [-1.0, 1.0]]).unwrap();
        for steps in [0, 1234] {
            drive(&mut original, steps);
            let saved = serde_json::to_value(&original).unwrap();
            assert_eq!(saved["format"], 2);
            let mut restored: Controller = serde_json::from_value(saved).unwrap();
            drive(&mut original, 500);
            drive(&mut restored, 500);
            assert_eq!(restored.set_point(), original.set_point());
        }
    }
}

#[test]
fn format_2_is_read_and_written_and_checked() {
    let mut controller: Controller = serde_json::from_str(FORMAT_2).unwrap();
    assert_eq!(serde_json::to_value(&controller).unwrap(), FORMAT_2.parse::<Value>().unwrap());
    assert_eq!(controller.set_point(), [0.75]);
    // The cost equals its mean, so the low-pass filter only empties, from 2 and at the rate 4.
    controller.step(3.0, 0.25).unwrap();
    assert_abs_diff_eq!(controller.estimate()[0], 0.5 + 0.5 * (-1.0_f64).exp_m1(), epsilon = 1e-15);

    for (place, value, reason) in [
        ("/format", json!(1), "format 2"),
        ("/format", json!(3), "format 3"),
        ("/filters", json!([3.0]), "filters"),
        ("/previous/cost", json!(null), "last cost"),
        ("/design/lowpass", json!(0.0), "rate"),
    ] {
        let mut saved: Value = FORMAT_2.parse().unwrap();
        *saved.pointer_mut(place).unwrap() = value;
        let message = serde_json::from_value::<Controller>(saved).unwrap_err().to_string();
        assert!(message.contains(reason), "{place}: {message}");
    }
}

#[test]
fn a_number_that_is_read_just_past_its_limit_is_put_back() {
    let mut saved: Value = FORMAT_1.parse().unwrap();
    saved["turns"] = json!(1.0);
    saved["bounds"] = json!([[null, 0.3], [0.7, null]]);
    saved["set_point"] = json!([0.3_f64.next_up().next_up(), 0.7_f64.next_down()]);
    let controller: Controller = serde_json::from_value(saved).unwrap();
    assert_eq!(controller.set_point(), [0.3, 0.7]);
    assert_eq!(serde_json::to_value(&controller).unwrap()["turns"], 1.0_f64.next_down());
}

#[test]
fn format_1_is_still_read_and_written() {
    let mut controller: Controller = serde_json::from_str(FORMAT_1).unwrap();
    assert_eq!(serde_json::to_value(&controller).unwrap(), FORMAT_1.parse::<Value>().unwrap());

    // The fields go from (1, 1) to (2, 1), so they are (2.5, 1) at the middle of this step. Over
    // it the first dither turns from π/2 to π, and the second from π to 2π.
    let set_point = controller.step(3.0, 0.25).unwrap();
    let reach = |gain: f64, harmonic: f64| (gain / harmonic / std::f64::consts::TAU).sqrt();
    let expected = [0.5 - 1.5 * reach(1.0, 1.0), 1.0 - 2.0 * reach(4.0, 2.0)];
    assert_abs_diff_eq!(set_point, &expected[..], epsilon = 1e-12);
}

#[test]
fn a_damaged_file_is_refused_with_the_reason() {
    for (place, value, reason) in [
        ("/format", json!(2), "format 2"),
        ("/omega", json!(-1.0), "ω"),
        ("/turns", json!(1.5), "phase"),
        ("/set_point", json!([0.5]), "one for each state"),
        ("/set_point/0", json!(9.0), "within the bounds"),
        ("/bounds", json!([]), "bounds"),
        ("/previous/duration", json!(0.0), "last step"),
        ("/longest_step", json!(-1.0), "longest step"),
        ("/design/harmonics", json!([3, 3]), "share"),
        ("/design/law", json!("custom"), "unknown variant"),
    ] {
        let mut saved: Value = FORMAT_1.parse().unwrap();
        *saved.pointer_mut(place).unwrap() = value;
        let message = serde_json::from_value::<Controller>(saved).unwrap_err().to_string();
        assert!(message.contains(reason), "{place}: {message}");
    }
}

#[test]
fn a_custom_law_is_not_saved_as_something_else() {
    let law = Law::custom(|s| [s, 2.0.into()]).unwrap();
    assert!(serde_json::to_string(&Controller::new(law, &[0.0], 1.0).unwrap()).is_err());
}

#[test]
fn what_is_new_is_saved_in_format_3_and_goes_on_bit_for_bit() {
    let [classic, ..] = crate::filters::designs();
    let controllers = [
        (
            Controller::new(
                crate::newton::newton().hessian(&(DMatrix::identity(2, 2) * 50.0)),
                &[0.0; 2],
                700.0,
            ),
            1,
        ),
        (Controller::new(classic.clone().phases(&[0.1, 0.2]), &[0.0; 2], 700.0), 1),
        (
            Controller::new(
                Design::new(Law::Two).real_harmonics(&[1.0, 2.0_f64.sqrt()]),
                &[0.0; 2],
                700.0,
            ),
            1,
        ),
        (Controller::game(classic.clone().washout(20.0), &[0.0; 2], 700.0), 2),
    ];
    for (original, players) in controllers {
        let mut original = original.unwrap();
        let play = |controller: &mut Controller, steps| {
            for _ in 0..steps {
                let costs = [plant(controller.set_point()), controller.set_point()[1].powi(2)];
                controller.play(&costs[..players], 1e-4).unwrap();
            }
        };
        for (encoding, steps) in ENCODINGS.into_iter().flat_map(|own| [(own, 0), (own, 321)]) {
            play(&mut original, steps);
            assert_eq!(json!(original)["format"], 3);
            let bytes = encode(encoding, &[&original; 2]);
            let [_, mut restored]: [Controller; 2] = decode(encoding, &bytes).unwrap();
            assert!(decode::<[Controller; 2]>(encoding, &bytes[..bytes.len() - 1]).is_none());
            let mut twin = original.clone();
            [&mut twin, &mut restored].into_iter().for_each(|controller| play(controller, 100));
            let slack = if encoding == "json" { 1e-10 } else { 0.0 };
            assert_abs_diff_eq!(restored.set_point(), twin.set_point(), epsilon = slack);
        }
    }
    let whole = Controller::new(Design::new(Law::Two).real_harmonics(&[2.0]), &[0.0], 1.0).unwrap();
    assert_eq!(json!(whole)["format"], 1);
    let varying = classic.varying_amplitudes(|t| [1.0 + t; 2]).unwrap();
    assert!(serde_json::to_string(&Controller::new(varying, &[0.0; 2], 1.0).unwrap()).is_err());
}
