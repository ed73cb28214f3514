//! The stored forms of a design.
//!
//! Some encodings know a field only by its place, so none is ever left out for its value. A design
//! is stored either as the [`Whole`] ten fields, or as the [`First`] six. Nothing counts those fields in
//! an encoding such as postcard, so no more can follow them. Later settings are therefore stored with the
//! law, whose variant announces them.

use std::fmt;

use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer, ser};

use super::{Amplitudes, Design, Dither, Law};

#[rustfmt::skip]
const FIELDS: &[&str] = &[
    "law", "dither", "harmonics", "gains", "sensitivity", "minimum",
    "maximise", "amplitudes", "washout", "lowpass",
];

/// The laws of the first two formats in their order, and then any law with the later settings.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Law", rename_all = "kebab-case")]
enum StoredLaw {
    One,
    Two,
    Three,
    Bounded,
    SuttnerDashkovskiy,
    Classic,
    #[serde(rename = "format-3")]
    Third(Third),
}

#[derive(Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Third {
    law: Law,
    harmonics: Option<Vec<f64>>,
    phases: Option<Vec<f64>>,
    riccati: Option<f64>,
    hessian: Option<Vec<Vec<f64>>>,
}

/// A design in format 1 of a controller.
#[derive(Serialize, Deserialize)]
#[serde(rename = "Design")]
pub(crate) struct First {
    law: StoredLaw,
    dither: Dither,
    harmonics: Option<Vec<u32>>,
    gains: Option<Vec<f64>>,
    sensitivity: f64,
    minimum: f64,
}

#[derive(Serialize, Deserialize)]
#[serde(rename = "Design", deny_unknown_fields)]
struct Whole {
    law: StoredLaw,
    dither: Dither,
    harmonics: Option<Vec<u32>>,
    gains: Option<Vec<f64>>,
    sensitivity: f64,
    minimum: f64,
    #[serde(default)]
    maximise: bool,
    amplitudes: Option<Vec<f64>>,
    washout: Option<f64>,
    lowpass: Option<f64>,
}

impl Design {
    /// The first format of a controller that holds this design.
    pub(crate) fn format(&self) -> u32 {
        match First::from(self).law {
            StoredLaw::Third(_) => 3,
            StoredLaw::Classic => 2,
            _ => 1 + u32::from(self.washout.is_some() || self.maximise),
        }
    }
}

impl From<&Design> for First {
    fn from(design: &Design) -> Self {
        let Design { law, dither, harmonics, gains, phases, riccati, hessian, .. } = design.clone();
        let is_whole = |k: &f64| {
            k.fract() == 0.0 && (0.0..=f64::from(averaging::Period::MAX_HARMONIC)).contains(k)
        };
        let (whole, harmonics) = match harmonics {
            Some(list) if list.iter().all(is_whole) => {
                (Some(list.iter().map(|&k| k as u32).collect()), None)
            }
            other => (None, other),
        };
        let is_later =
            harmonics.is_some() || phases.is_some() || riccati.is_some() || hessian.is_some();
        let law = match (law, is_later) {
            (Law::One, false) => StoredLaw::One,
            (Law::Two, false) => StoredLaw::Two,
            (Law::Three, false) => StoredLaw::Three,
            (Law::Bounded, false) => StoredLaw::Bounded,
            (Law::SuttnerDashkovskiy, false) => StoredLaw::SuttnerDashkovskiy,
            (Law::Classic, false) => StoredLaw::Classic,
            (law, _) => StoredLaw::Third(Third { law, harmonics, phases, riccati, hessian }),
        };
        let Design { sensitivity, optimum: minimum, .. } = *design;
        Self { law, dither, harmonics: whole, gains, sensitivity, minimum }
    }
}

impl From<First> for Design {
    fn from(First { law, dither, harmonics, gains, sensitivity, minimum }: First) -> Self {
        let design = match law {
            StoredLaw::One => Law::One.into(),
            StoredLaw::Two => Law::Two.into(),
            StoredLaw::Three => Law::Three.into(),
            StoredLaw::Bounded => Law::Bounded.into(),
            StoredLaw::SuttnerDashkovskiy => Law::SuttnerDashkovskiy.into(),
            StoredLaw::Classic => Law::Classic.into(),
            StoredLaw::Third(Third { law, harmonics, phases, riccati, hessian }) => {
                Self { harmonics, phases, riccati, hessian, ..law.into() }
            }
        };
        let design = Self { dither, gains, sensitivity, optimum: minimum, ..design };
        harmonics.iter().fold(design, |design, whole| design.harmonics(whole))
    }
}

impl Serialize for Design {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let First { law, dither, harmonics, gains, sensitivity, minimum } = self.into();
        let amplitudes = self.amplitudes.as_ref().map(|amplitudes| match amplitudes {
            Amplitudes::Fixed(list) => Ok(list.clone()),
            Amplitudes::Varying(_) => {
                Err(ser::Error::custom("amplitudes that vary are a formula, which cannot be saved"))
            }
        });
        Whole {
            law,
            dither,
            harmonics,
            gains,
            sensitivity,
            minimum,
            maximise: self.maximise,
            amplitudes: amplitudes.transpose()?,
            washout: self.washout,
            lowpass: self.lowpass,
        }
        .serialize(serializer)
    }
}

struct Reader;

impl<'de> Visitor<'de> for Reader {
    type Value = Design;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("a design")
    }

    fn visit_map<A: MapAccess<'de>>(self, fields: A) -> Result<Design, A::Error> {
        let whole = Whole::deserialize(MapAccessDeserializer::new(fields))?;
        let Whole { maximise, amplitudes, washout, lowpass, .. } = whole;
        let Whole { law, dither, harmonics, gains, sensitivity, minimum, .. } = whole;
        let first = First { law, dither, harmonics, gains, sensitivity, minimum }.into();
        let amplitudes = amplitudes.map(Amplitudes::Fixed);
        Ok(Design { maximise, amplitudes, washout, lowpass, ..first })
    }

    fn visit_seq<A: SeqAccess<'de>>(self, mut fields: A) -> Result<Design, A::Error> {
        let first = First::deserialize(SeqAccessDeserializer::new(&mut fields))?;
        // An encoding that does not count its fields, such as postcard, ends with an error.
        let has_more = fields.size_hint().is_some_and(|left| left < FIELDS.len() - 6)
            || matches!(first.law, StoredLaw::Third(_));
        let maximise = match fields.next_element() {
            Ok(Some(maximise)) => maximise,
            Err(error) if has_more => return Err(error),
            _ => return Ok(first.into()),
        };
        Ok(Design {
            maximise,
            amplitudes: fields.next_element::<Option<_>>()?.flatten().map(Amplitudes::Fixed),
            washout: fields.next_element()?.flatten(),
            lowpass: fields.next_element()?.flatten(),
            ..first.into()
        })
    }
}

impl<'de> Deserialize<'de> for Design {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_struct("Design", FIELDS, Reader)
    }
}
