//! g₁ and g₂ as formulas.

use std::fmt;

use serde::{Serialize, Serializer};

use super::summary::{Grid, assignments};

/// A longer formula is left to the JSON report.
const MAX_CHARACTERS: usize = 160;

/// The closed forms of g₁ and g₂, in the states and the parameters.
#[derive(Debug, Serialize)]
pub struct Formulas {
    /// A formula for each state, unless it is too long.
    pub g1: Vec<Option<String>>,
    /// Likewise.
    pub g2: Vec<Option<String>>,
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

impl Formulas {
    pub(super) fn write_summary(
        &self,
        f: &mut fmt::Formatter<'_>,
        names: &[String],
    ) -> fmt::Result {
        let mut grid = Grid::default();
        for (term, formulas) in [("g1", &self.g1), ("g2", &self.g2)].into_iter().take(self.order) {
            for (name, formula) in names.iter().zip(formulas) {
                let text = match formula {
                    Some(text) if text.len() <= MAX_CHARACTERS => format!("= {text}"),
                    Some(_) => "is long; --json has it".to_owned(),
                    None => "is too long to write out".to_owned(),
                };
                grid.row(&[&format!("{term} of {name}")], [text]);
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
