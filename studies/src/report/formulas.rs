//! The terms gₖ as formulas.

use std::fmt;

use serde::{Serialize, Serializer};

use super::summary::{Grid, assignments};

/// A longer formula is left to the JSON report.
const MAX_CHARACTERS: usize = 160;

/// The closed forms of g₁, g₂ and any short later terms, in the states and the parameters.
#[derive(Debug, Serialize)]
pub struct Formulas {
    /// A formula for each state, unless it is too long.
    pub g1: Vec<Option<String>>,
    /// Likewise.
    pub g2: Vec<Option<String>>,
    /// Those of g₃, g₄ and so on up to the study's order, for as long as they are short. The JSON report
    /// has them as `g3`, `g4`, ….
    #[serde(flatten, serialize_with = "by_order")]
    pub higher: Vec<Vec<Option<String>>>,
    /// The parameters that are numbers in them, because they set the timing of f.
    #[serde(serialize_with = "by_name")]
    pub fixed: Vec<(String, f64)>,
    #[serde(skip)]
    pub(crate) order: usize,
    /// How they make up the average.
    #[serde(skip)]
    pub(crate) series: &'static str,
}

fn by_name<S: Serializer>(values: &[(String, f64)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(values.iter().cloned())
}

fn by_order<S: Serializer>(terms: &[Vec<Option<String>>], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map((3..).map(|order| format!("g{order}")).zip(terms))
}

impl Formulas {
    pub(crate) fn are_short(formulas: &[Option<String>]) -> bool {
        formulas.iter().all(|text| text.as_ref().is_some_and(|text| text.len() <= MAX_CHARACTERS))
    }

    pub(super) fn write_summary(
        &self,
        f: &mut fmt::Formatter<'_>,
        names: &[String],
    ) -> fmt::Result {
        let mut grid = Grid::default();
        for (order, formulas) in
            (1..=self.order).zip([&self.g1, &self.g2].into_iter().chain(&self.higher))
        {
            for (name, formula) in names.iter().zip(formulas) {
                let text = match formula {
                    Some(text) if text.len() <= MAX_CHARACTERS => format!("= {text}"),
                    Some(_) => "is long; --json has it".to_owned(),
                    None => "is too long to write out".to_owned(),
                };
                grid.row(&[&format!("g{order} of {name}")], [text]);
            }
        }
        write!(f, "\nClosed forms for dz/dt = {}", self.series)?;
        if !self.fixed.is_empty() {
            let (names, values): (Vec<_>, Vec<_>) = self.fixed.iter().cloned().unzip();
            write!(f, ", with {}", assignments(&names, &values))?;
        }
        write!(f, "\n{grid}")
    }
}
