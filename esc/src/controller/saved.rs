//! The stored form of a controller.
//!
//! Some encodings know a field only by its place, so the format number alone says which fields there
//! are, and none is left out for its value.
//!
//! A reader need not return the numbers that were written: serde_json by default is off by up to
//! two units in the last place. A number that is out of range by no more is put back on its limit.

use std::fmt;

use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Controller, Sample};
use crate::design::saved::First as FirstDesign;
use crate::error::{require, require_positive};
use crate::{Design, Error, Law};

const LATEST_FORMAT: u32 = 2;
#[rustfmt::skip]
const FIELDS: &[&str] = &[
    "format", "design", "omega", "bounds", "set_point", "filters", "turns", "previous", "longest_step",
];

/// The first format that holds a design, which is the one that it is saved in.
fn format_of(design: &Design) -> u32 {
    if matches!(design.law, Law::Classic) || design.washout.is_some() || design.maximise {
        2
    } else {
        1
    }
}

/// Format 2. Read by name, it serves format 1 too.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Saved {
    format: Format,
    design: Design,
    omega: f64,
    /// An open end is `None`, because JSON has no infinity.
    bounds: Vec<[Option<f64>; 2]>,
    /// The states x, which lack the dither of the classic scheme.
    set_point: Vec<f64>,
    #[serde(default)]
    filters: Vec<f64>,
    turns: f64,
    previous: Option<Sample>,
    longest_step: f64,
}

/// Format 1.
#[derive(Serialize)]
#[serde(rename = "Saved")]
struct First {
    format: Format,
    design: FirstDesign,
    omega: f64,
    bounds: Vec<[Option<f64>; 2]>,
    set_point: Vec<f64>,
    turns: f64,
    previous: Option<FirstSample>,
    longest_step: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Sample")]
struct FirstSample {
    fields: [f64; 2],
    duration: f64,
}

/// Checked as it is read, so that a later format is named as the fault before its new fields are.
#[derive(Serialize, Deserialize)]
#[serde(try_from = "u32")]
struct Format(u32);

impl TryFrom<u32> for Format {
    type Error = String;

    fn try_from(found: u32) -> Result<Self, String> {
        if (1..=LATEST_FORMAT).contains(&found) {
            Ok(Self(found))
        } else {
            Err(format!(
                "the controller was saved in format {found}, but only 1 to {LATEST_FORMAT} are known"
            ))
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
        if let Some(Sample { fields, duration, cost }) = previous {
            let fits = cost.is_some_and(f64::is_finite) == self.design.washout.is_some();
            require(fits, "the last cost", "finite, and given just with a washout filter")?;
            require(fields.iter().all(|b| b.is_finite()), "the last fields", "finite")?;
            require_positive(duration, "the last step")?;
        }
        let bounds: Vec<[f64; 2]> = (self.bounds.iter())
            .map(|[low, high]| [low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)])
            .collect();
        self.set_point.iter_mut().zip(&bounds).for_each(|(x, &range)| *x = read_within(*x, range));
        let fresh = Controller::new(self.design, &self.set_point, self.omega)?;
        let states = [self.set_point, self.filters].concat();
        let fits = states.len() == fresh.states.len() && states.iter().all(|x| x.is_finite());
        require(fits, "the filters' states", "finite, and as many as the design has")?;
        let mut restored = Controller { states, turns, previous, ..fresh.with_bounds(&bounds)? };
        restored.sampling.longest_step = longest_step;
        restored.place_set_point();
        Ok(restored)
    }
}

impl Serialize for Controller {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let finite = |range: &[f64; 2]| range.map(|end| end.is_finite().then_some(end));
        let saved = Saved {
            format: Format(format_of(&self.checked.design)),
            design: self.checked.design.clone(),
            omega: self.omega,
            bounds: self.bounds.iter().map(finite).collect(),
            set_point: self.estimate().to_vec(),
            filters: self.states[self.set_point.len()..].to_vec(),
            turns: self.turns,
            previous: self.previous,
            longest_step: self.sampling.longest_step,
        };
        if saved.format.0 > 1 {
            return saved.serialize(serializer);
        }
        let Saved { format, design, omega, bounds, set_point, turns, longest_step, .. } = saved;
        let previous =
            self.previous.map(|Sample { fields, duration, .. }| FirstSample { fields, duration });
        let design = design.into();
        First { format, design, omega, bounds, set_point, turns, previous, longest_step }
            .serialize(serializer)
    }
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Saved;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a saved controller")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Saved, A::Error> {
        Saved::deserialize(MapAccessDeserializer::new(fields))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Saved, A::Error> {
        let from = &mut fields;
        let format: Format = next(from)?;
        let is_first = format.0 == 1;
        let widen = |FirstSample { fields, duration }| Sample { fields, duration, cost: None };
        Ok(Saved {
            format,
            design: if is_first { next::<FirstDesign, _>(from)?.into() } else { next(from)? },
            omega: next(from)?,
            bounds: next(from)?,
            set_point: next(from)?,
            filters: if is_first { Vec::new() } else { next(from)? },
            turns: next(from)?,
            previous: if is_first { next::<Option<_>, _>(from)?.map(widen) } else { next(from)? },
            longest_step: next(from)?,
        })
    }
}

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(fields: &mut A) -> Result<T, A::Error> {
    fields.next_element()?.ok_or_else(|| de::Error::custom("the saved controller is cut short"))
}

impl<'de> Deserialize<'de> for Controller {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = deserializer.deserialize_struct("Saved", FIELDS, Reader)?;
        match (saved.format.0, format_of(&saved.design)) {
            (found, due) if found == due => saved.restore().map_err(de::Error::custom),
            (found, due) => Err(de::Error::custom(format_args!(
                "the controller is marked as format {found}, but its design is one of format {due}"
            ))),
        }
    }
}
