//! How well an extremum-seeking loop did.

use std::fmt;

use serde::{Serialize, Serializer};

use super::summary::{DIGITS, Grid, digits};

/// A loop has settled within this fraction of the range of the means of J.
pub const BAND: f64 = 0.05;

/// What an extremum-seeking loop achieved.
#[derive(Debug, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// J at the end, or each J of a game.
    #[serde(serialize_with = "bare_if_one")]
    pub objective: Vec<f64>,
    /// The states of any plant at the end.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub plant: Vec<f64>,
    #[serde(skip)]
    pub(crate) plant_states: Vec<String>,
    /// From when the mean of J stays within 5% of its range from its last value, if it settles.
    pub settling_time: Option<f64>,
    /// Half the swing of each state over the last period, if the run has a whole one.
    pub ripple: Option<Vec<f64>>,
    /// How far from the optimum the mean of the loop's steady motion is.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<Vec<f64>>,
    /// The period of that motion. Without one, the offset is that of the average.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub steady_period: Option<f64>,
    /// The last H of the Newton scheme, by rows.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub hessian: Vec<Vec<f64>>,
}

fn bare_if_one<S: Serializer>(values: &[f64], out: S) -> Result<S::Ok, S::Error> {
    match values {
        [value] => value.serialize(out),
        _ => values.serialize(out),
    }
}

impl Performance {
    pub(super) fn write_verdict(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let costs = Vec::from_iter(self.objective.iter().map(|&cost| digits(cost, DIGITS)));
        write!(f, "The loop ends with J = {}", costs.join(", "))?;
        match self.settling_time {
            Some(time) => {
                writeln!(f, ", and settles within {}% by t = {}.", 100.0 * BAND, digits(time, 3))
            }
            None => writeln!(f, ", and has not settled."),
        }
    }

    /// In the columns of the states.
    pub(super) fn add_rows(&self, grid: &mut Grid) {
        if let Some(ripple) = &self.ripple {
            grid.row(&["last period", "ripple"], ripple.iter().map(|&x| digits(x, 3)));
        }
        if let Some(offset) = &self.offset {
            let whose =
                if self.steady_period.is_some() { "steady motion" } else { "average at rest" };
            grid.row(&[whose, "offset from the optimum"], offset.iter().map(|&x| digits(x, 3)));
        }
        for (index, row) in self.hessian.iter().enumerate() {
            grid.numbers(if index == 0 { &["at the end", "Hessian"] } else { &["", ""] }, row);
        }
    }

    pub(super) fn write_plant(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.plant.is_empty() {
            return Ok(());
        }
        let mut grid = Grid::default();
        grid.row(&[""], &self.plant_states);
        grid.numbers(&["plant at the end"], &self.plant);
        write!(f, "\n{grid}")
    }
}
