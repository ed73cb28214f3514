//! Tables, saved as CSV.

use std::io;

use crate::plot::Point;

/// Rows under named columns.
#[derive(Debug)]
pub struct Table {
    rows: Vec<Vec<Cell>>,
}

/// One entry of a table.
#[derive(Debug, Clone)]
pub enum Cell {
    /// Written with the fewest digits that read back to the same double.
    Number(f64),
    /// Written so that a spreadsheet does not take it for a formula.
    Text(Box<str>),
}

impl From<f64> for Cell {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.into())
    }
}

impl Table {
    /// A table with a header and no data.
    pub fn new(columns: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        Self { rows: vec![columns.into_iter().map(|name| name.as_ref().into()).collect()] }
    }

    /// Adds a row. Saving fails unless it is as long as the header.
    pub fn push(&mut self, row: impl IntoIterator<Item = impl Into<Cell>>) {
        self.rows.push(row.into_iter().map(Into::into).collect());
    }

    /// Adds a row that starts with a name.
    pub fn push_named(&mut self, name: &str, numbers: impl IntoIterator<Item = f64>) {
        self.push([Cell::from(name)].into_iter().chain(numbers.into_iter().map(Cell::from)));
    }

    /// Adds a row (name, x, y) for each point. A gap is a row of NaN, at which plots lift the pen.
    pub fn push_curve(&mut self, name: &str, points: &[Point]) {
        points.iter().for_each(|&point| self.push_named(name, point));
    }

    pub(super) fn write_csv(&self, file: impl io::Write) -> io::Result<()> {
        let mut writer = csv::Writer::from_writer(file);
        for row in &self.rows {
            writer.write_record(row.iter().map(|cell| match cell {
                Cell::Number(number) => format!("{number:?}"),
                Cell::Text(text) if text.trim_start().starts_with(['=', '+', '-', '@']) => {
                    format!("'{text}")
                }
                Cell::Text(text) => text.to_string(),
            }))?;
        }
        writer.flush()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_round_trip_and_text_stays_text() {
        let mut table = Table::new(["=1+1", "say \"a, b\"", "ω"]);
        table.push([0.1 + 0.2, -1e-300, 3.0]);
        let mut csv = Vec::new();
        table.write_csv(&mut csv).unwrap();
        let expected = "'=1+1,\"say \"\"a, b\"\"\",ω\n0.30000000000000004,-1e-300,3.0\n";
        assert_eq!(String::from_utf8(csv).unwrap(), expected);
    }
}
