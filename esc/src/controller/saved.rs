//! The stored form of a controller.
//!
//! A reader need not return the numbers that were written: serde_json by default is off by up to
//! two units in the last place. A number that is out of range by no more is put back on its limit.

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use super::{Controller, Sample};
use crate::error::{require, require_positive};
use crate::{Design, Error};

const FORMAT: u32 = 1;

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    format: Format,
    design: Design,
    omega: f64,
    /// An open end is `None`, because JSON has no infinity.
    bounds: Vec<[Option<f64>; 2]>,
    set_point: Vec<f64>,
    turns: f64,
    previous: Option<Sample>,
    longest_step: f64,
}

/// Checked as it is read, so that a later format is named as the fault before its new fields are.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Format(u32);

impl TryFrom<u32> for Format {
    type Error = String;

    fn try_from(found: u32) -> Result<Self, String> {
        if found == FORMAT {
            Ok(Self(found))
        } else {
            Err(format!("the controller was saved in format {found}, but only {FORMAT} is known"))
        }
    }
}

/// The nearer limit if `value` may be a misreading of it, and otherwise `value`.
fn read_within(value: f64, [low, high]: [f64; 2]) -> f64 {
    let nearest = value.max(low).min(high);
    if (value - nearest).abs() <= 8.0 * f64::EPSILON * nearest.abs() { nearest } else { value }
}

impl Saved {
    fn restore(mut self) -> Result<Controller, Error> {
        let Self { previous, longest_step, .. } = self;
        let turns = read_within(self.turns, [0.0, 1.0_f64.next_down()]);
        require((0.0..1.0).contains(&turns), "the phase", "from 0 to below 1")?;
        let is_duration = longest_step >= 0.0 && longest_step.is_finite();
        require(is_duration, "the longest step", "finite and not negative")?;
        if let Some(Sample { fields, duration }) = previous {
            require(fields.iter().all(|b| b.is_finite()), "the last fields", "finite")?;
            require_positive(duration, "the last step")?;
        }
        let bounds: Vec<[f64; 2]> = (self.bounds.iter())
            .map(|[low, high]| [low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)])
            .collect();
        self.set_point.iter_mut().zip(&bounds).for_each(|(x, &range)| *x = read_within(*x, range));
        let fresh = Controller::new(self.design, &self.set_point, self.omega)?;
        Ok(Controller { turns, previous, longest_step, ..fresh.with_bounds(&bounds)? })
    }
}

impl Serialize for Controller {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let finite = |range: &[f64; 2]| range.map(|end| end.is_finite().then_some(end));
        let saved = Saved {
            format: Format(FORMAT),
            design: self.checked.design.clone(),
            omega: self.omega,
            bounds: self.bounds.iter().map(finite).collect(),
            set_point: self.set_point.clone(),
            turns: self.turns,
            previous: self.previous,
            longest_step: self.longest_step,
        };
        saved.serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for Controller {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        Saved::deserialize(deserializer)?.restore().map_err(de::Error::custom)
    }
}
