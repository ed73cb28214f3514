//! How well an extremum-seeking loop did.

use std::fmt;

use serde::Serialize;

use super::summary::{DIGITS, Grid, digits};

/// A loop has settled within this fraction of the range of the means of J.
pub const BAND: f64 = 0.05;

/// What an extremum-seeking loop achieved.
#[derive(Debug, Serialize)]
pub struct Performance {
    /// J at the end.
    pub objective: f64,
    /// The states of any plant at the end.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub plant: Vec<f64>,
    #[serde(skip)]
    pub(crate) plant_states: Vec<String>,
    /// From when the mean of J stays within 5% of its range from its last value, if it settles.
    pub settling_time: Option<f64>,
    /// Half the swing of each state over the last period, if the run has a whole one.
    pub ripple: Option<Vec<f64>>,
    /// How far from the optimum the average of the classic scheme comes to rest.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub offset: Option<Vec<f64>>,
}

impl Performance {
    pub(super) fn write_verdict(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "The loop ends with J = {}", digits(self.objective, DIGITS))?;
        match self.settling_time {
            Some(time) => {
                writeln!(f, ", and settles within {}% by t = {}.", 100.0 * BAND, digits(time, 3))
            }
            None => writeln!(f, ", and has not settled."),
        }
    }

    /// In the columns of the states.
    pub(super) fn add_rows(&self, grid: &mut Grid) {
        let labels = [["last period", "ripple"], ["predicted", "offset from the optimum"]];
        for (labels, values) in labels.iter().zip([&self.ripple, &self.offset]) {
            values.iter().for_each(|values| grid.row(labels, values.iter().map(|&x| digits(x, 3))));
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
