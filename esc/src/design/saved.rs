//! The stored forms of a design.
//!
//! Some encodings know a field only by its place, so none is ever left out for its value. A design
//! is stored either whole, or as the [`First`] six fields.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use super::{Design, Dither, Law};

#[rustfmt::skip]
const FIELDS: &[&str] = &[
    "law", "dither", "harmonics", "gains", "sensitivity", "minimum",
    "maximise", "amplitudes", "washout", "lowpass",
];

/// A design in format 1 of a controller.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Design")]
pub(crate) struct First {
    law: Law,
    dither: Dither,
    harmonics: Option<Vec<u32>>,
    gains: Option<Vec<f64>>,
    sensitivity: f64,
    minimum: f64,
}

impl From<Design> for First {
    fn from(Design { law, dither, harmonics, gains, sensitivity, optimum, .. }: Design) -> Self {
        Self { law, dither, harmonics, gains, sensitivity, minimum: optimum }
    }
}

impl From<First> for Design {
    fn from(First { law, dither, harmonics, gains, sensitivity, minimum }: First) -> Self {
        Self { dither, harmonics, gains, sensitivity, optimum: minimum, ..Self::new(law) }
    }
}

#[derive(Deserialize)]
#[serde(remote = "Design", deny_unknown_fields)]
struct ByName {
    law: Law,
    dither: Dither,
    harmonics: Option<Vec<u32>>,
    gains: Option<Vec<f64>>,
    sensitivity: f64,
    #[serde(rename = "minimum")]
    optimum: f64,
    #[serde(default)]
    maximise: bool,
    amplitudes: Option<Vec<f64>>,
    washout: Option<f64>,
    lowpass: Option<f64>,
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Design;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a design")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Design, A::Error> {
        ByName::deserialize(MapAccessDeserializer::new(fields))
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Design, A::Error> {
        let first = First::deserialize(SeqAccessDeserializer::new(&mut fields))?.into();
        // An encoding that does not count its fields, such as postcard, ends with an error.
        let is_counted = fields.size_hint().is_some_and(|left| left < FIELDS.len() - 6);
        let maximise = match fields.next_element() {
            Ok(Some(maximise)) => maximise,
            Err(error) if is_counted => return Err(error),
            _ => return Ok(first),
        };
        Ok(Design {
            maximise,
            amplitudes: fields.next_element()?.flatten(),
            washout: fields.next_element()?.flatten(),
            lowpass: fields.next_element()?.flatten(),
            ..first
        })
    }
}

impl<'de> Deserialize<'de> for Design {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("Design", FIELDS, Reader)
    }
}
