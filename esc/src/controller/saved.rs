//! The stored form of a controller.
//!
//! Some encodings know a field only by its place, so the format number alone says which fields there
//! are, and none is left out for its value.
//!
//! A reader need not return the numbers that were written: serde_json by default is off by up to
//! two units in the last place. A number that is out of range by no more is put back on its limit.

use std::fmt;
use std::iter::zip;

use esc_core::Clock;
use serde::de::value::MapAccessDeserializer;
use serde::de::{self, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Controller;
use crate::design::rows_of;
use crate::design::saved::First as FirstDesign;
use crate::error::require;
use crate::{Design, Error};

const LATEST_FORMAT: u32 = 3;
#[rustfmt::skip]
const FIELDS: &[&str] = &[
    "format", "design", "omega", "bounds", "set_point", "filters", "turns", "previous", "longest_step",
    "third",
];

/// The first format that holds a controller, which is the one that it is saved in.
fn format_of(design: &Design, players: usize) -> u32 {
    if players > 1 { 3 } else { design.format() }
}

/// Formats 2 and 3. Read by name, it serves format 1 too.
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
    /// The design's own states after x, but with Γ⁻¹ for Γ.
    #[serde(default)]
    filters: Vec<f64>,
    turns: f64,
    /// Of the first cost.
    previous: Option<Sample>,
    longest_step: f64,
    /// Format 3 has it, and no other.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    third: Option<Third>,
}

/// What format 3 adds.
#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Third {
    /// The whole periods before `turns`.
    periods: f64,
    is_game: bool,
    /// The last sample of each further cost.
    others: Vec<Sample>,
}

/// The law's fields at a measurement, and the length of the step that followed.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Sample {
    fields: [f64; 2],
    duration: f64,
    /// The measurement itself, which a washout filter needs.
    cost: Option<f64>,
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
    fn players(&self) -> usize {
        if self.third.as_ref().is_some_and(|third| third.is_game) {
            self.set_point.len()
        } else {
            1
        }
    }

    fn restore(mut self) -> Result<Controller, Error> {
        let (longest_step, players) = (self.longest_step, self.players());
        let is_duration = longest_step >= 0.0 && longest_step.is_finite();
        require(is_duration, "the longest step", "finite and not negative")?;
        let bounds: Vec<[f64; 2]> = (self.bounds.iter())
            .map(|[low, high]| [low.unwrap_or(f64::NEG_INFINITY), high.unwrap_or(f64::INFINITY)])
            .collect();
        self.set_point.iter_mut().zip(&bounds).for_each(|(x, &range)| *x = read_within(*x, range));
        let new = if players > 1 { Controller::game } else { Controller::new };
        let mut restored = new(self.design, &self.set_point, self.omega)?.with_bounds(&bounds)?;

        let (checked, mut state) = (&restored.checked, restored.engine.state().clone());
        let (periods, others) =
            self.third.map_or((0.0, Vec::new()), |own| (own.periods, own.others));
        state.clock = Clock { periods, turns: read_within(self.turns, [0.0, 1.0_f64.next_down()]) };
        state.last_step = self.previous.map(|sample| sample.duration);
        let due = self.previous.map_or(0, |_| players - 1);
        require(others.len() == due, "the last samples", "one for each cost, or none")?;
        for (signal, Sample { fields, cost, .. }) in
            state.signals.iter_mut().zip(self.previous.into_iter().chain(others))
        {
            let fits = cost.is_some_and(f64::is_finite) == checked.design.washout.is_some();
            require(fits, "the last cost", "finite, and given just with a washout filter")?;
            require(fields.iter().all(|b| b.is_finite()), "the last fields", "finite")?;
            (signal.fields, signal.cost) = (fields, cost.unwrap_or_default());
        }
        let own = [self.set_point, self.filters].concat();
        let fits = own.len() == checked.own_count();
        require(fits, "the filters' states", "as many as the design has")?;
        zip(&mut state.signals, &own[checked.means()]).for_each(|(to, &mean)| to.mean = mean);
        zip(&mut state.axes, &own[checked.slopes()]).for_each(|(to, &slope)| to.slope = slope);
        if let Some(newton) = checked.scheme.newton() {
            [state.hessian, state.smoothed_hessian] =
                newton.unpack(&own[checked.matrices()]).each_ref().map(rows_of);
        }
        restored.engine.restore(&state)?;
        restored.record.longest_step = longest_step;
        Ok(restored)
    }
}

impl Serialize for Controller {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let (checked, state) = (&self.checked, self.engine.state());
        let finite = |range: &[f64; 2]| range.map(|end| end.is_finite().then_some(end));
        let means = state.signals[..checked.means().len()].iter().map(|signal| signal.mean);
        let slopes = state.axes[..checked.slopes().len()].iter().map(|axis| axis.slope);
        let rows = zip(0.., &state.hessian).chain(zip(0.., &state.smoothed_hessian));
        let triangles = rows.flat_map(|(i, row)| row[..=i].iter().copied());
        let mut samples = state.signals.iter().filter_map(|signal| {
            let cost = checked.design.washout.map(|_| signal.cost);
            Some(Sample { fields: signal.fields, duration: state.last_step?, cost })
        });
        let format = format_of(&checked.design, checked.players);
        let saved = Saved {
            format: Format(format),
            design: checked.design.clone(),
            omega: self.omega,
            bounds: self.bounds.iter().map(finite).collect(),
            set_point: self.estimate().to_vec(),
            filters: means.chain(slopes).chain(triangles).collect(),
            turns: state.clock.turns,
            previous: samples.next(),
            longest_step: self.record.longest_step,
            third: (format == 3).then(|| Third {
                periods: state.clock.periods,
                is_game: checked.players > 1,
                others: samples.collect(),
            }),
        };
        if saved.format.0 > 1 {
            return saved.serialize(serializer);
        }
        let Saved {
            format, design, omega, bounds, set_point, turns, previous, longest_step, ..
        } = saved;
        let previous =
            previous.map(|Sample { fields, duration, .. }| FirstSample { fields, duration });
        let design = (&design).into();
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
        let (is_first, is_third) = (format.0 == 1, format.0 == 3);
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
            third: if is_third { next(from)? } else { None },
        })
    }
}

fn next<'de, T: Deserialize<'de>, A: SeqAccess<'de>>(fields: &mut A) -> Result<T, A::Error> {
    fields.next_element()?.ok_or_else(|| de::Error::custom("the saved controller is cut short"))
}

impl<'de> Deserialize<'de> for Controller {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let saved = deserializer.deserialize_struct("Saved", FIELDS, Reader)?;
        match (saved.format.0, format_of(&saved.design, saved.players())) {
            (found, due) if found == due && (found == 3) != saved.third.is_some() => {
                Err(de::Error::custom("`third` must be given in format 3, and in no other"))
            }
            (found, due) if found == due => saved.restore().map_err(de::Error::custom),
            (found, due) => Err(de::Error::custom(format_args!(
                "the controller is marked as format {found}, but its design is one of format {due}"
            ))),
        }
    }
}
