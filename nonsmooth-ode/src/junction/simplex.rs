//! Convex combinations that vanish, by the simplex method with Bland's rule.

use crate::linear::{add_scaled, largest};

/// In rows scaled to a largest entry of 1, anything below this is rounding.
const ROUNDING: f64 = 1e-12;
/// Bland's rule cannot cycle, but rounding might.
const MAX_PIVOTS: usize = 10_000;

/// Weights on `count` columns that are nonnegative, sum to 1 and make every row vanish, with as
/// much on the first column as can be. They are returned with their columns, one more of them than
/// there are rows.
pub(super) fn vanishing_mixture(rows: &[Vec<f64>], count: usize) -> Option<Vec<(usize, f64)>> {
    let scaled = |row: &Vec<f64>| {
        let scale = largest(row).max(f64::MIN_POSITIVE);
        row.iter().map(|entry| entry / scale).chain([0.0]).collect()
    };
    let rows: Vec<Vec<f64>> = rows.iter().map(scaled).chain([vec![1.0; count + 1]]).collect();
    let mut tableau = Tableau { basis: vec![None; rows.len()], rows, count };

    tableau.minimise(|column| f64::from(column.is_none()));
    for row in 0..tableau.rows.len() {
        if tableau.basis[row].is_none() {
            let (entries, unmet) = (&tableau.rows[row][..count], tableau.rows[row][count]);
            let column =
                (0..count).max_by(|&a, &b| entries[a].abs().total_cmp(&entries[b].abs()))?;
            if unmet > ROUNDING || entries[column].abs() <= ROUNDING {
                return None;
            }
            tableau.pivot(row, column);
        }
    }
    tableau.minimise(|column| -f64::from(column == Some(0)));
    tableau
        .basis
        .iter()
        .zip(&tableau.rows)
        .map(|(&column, row)| Some((column?, row[count])))
        .collect()
}

struct Tableau {
    /// Each ends in its right-hand side.
    rows: Vec<Vec<f64>>,
    /// The column that each row is solved for, or `None` while it has only its artificial one.
    basis: Vec<Option<usize>>,
    count: usize,
}

impl Tableau {
    fn minimise(&mut self, cost: impl Fn(Option<usize>) -> f64) {
        for _ in 0..MAX_PIVOTS {
            let pays = |&column: &usize| {
                let rows = self.rows.iter().zip(&self.basis);
                let displaced: f64 = rows.map(|(row, &basic)| cost(basic) * row[column]).sum();
                cost(Some(column)) < displaced - ROUNDING
            };
            let Some(column) = (0..self.count).find(pays) else { return };
            let room = |row: usize| self.rows[row][self.count].max(0.0) / self.rows[row][column];
            let blocking =
                (0..self.rows.len()).filter(|&row| self.rows[row][column] > ROUNDING).min_by(
                    |&a, &b| room(a).total_cmp(&room(b)).then(self.basis[a].cmp(&self.basis[b])),
                );
            let Some(row) = blocking else { return };
            self.pivot(row, column);
        }
    }

    fn pivot(&mut self, row: usize, column: usize) {
        let unit: Vec<f64> = self.rows[row].iter().map(|a| a / self.rows[row][column]).collect();
        for other in &mut self.rows {
            let factor = -other[column];
            add_scaled(other, factor, &unit);
        }
        (self.rows[row], self.basis[row]) = (unit, Some(column));
    }
}
