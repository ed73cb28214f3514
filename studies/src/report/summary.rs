//! The numbers, lists and aligned columns of a summary.

use std::fmt;

use unicode_width::UnicodeWidthStr;

/// A summary shows this many items of any list. The JSON report and the CSV files have them all.
pub const SHOWN: usize = 12;
/// And this many columns of numbers.
pub const COLUMNS: usize = 6;
/// The significant digits of a result.
pub const DIGITS: usize = 7;

/// A number to this many significant digits, without trailing zeros.
pub fn digits(value: f64, count: usize) -> String {
    let nearest = format!("{value:.*e}", count - 1).parse().ok();
    // Adding zero turns −0 into 0.
    match nearest.filter(|nearest: &f64| nearest.is_finite()).unwrap_or(value) + 0.0 {
        plain if plain == 0.0 || (1e-4..1e10).contains(&plain.abs()) => plain.to_string(),
        extreme => format!("{extreme:e}"),
    }
}

/// A number to ten digits, as suits one that the user typed or that locates a failure.
pub fn number(value: f64) -> String {
    digits(value, 10)
}

/// The value, or zero if it is too small beside a quantity of this size to be told from it.
pub fn beside(value: f64, size: f64) -> f64 {
    if value.abs() <= 1e-10 * size { 0.0 } else { value }
}

/// `x = 1, y = 2.5`.
pub fn assignments(names: &[String], values: &[f64]) -> String {
    let items =
        names.iter().zip(values).map(|(name, &value)| format!("{name} = {}", number(value)));
    abridged(items, SHOWN).join(", ")
}

/// The first items, and an ellipsis if there are more.
pub fn abridged(items: impl IntoIterator<Item = impl ToString>, room: usize) -> Vec<String> {
    let shown =
        |(index, item)| if index < room { ToString::to_string(&item) } else { "…".into() };
    items.into_iter().take(room + 1).enumerate().map(shown).collect()
}

/// Says how many of a list's `count` items a summary left out, if any.
pub fn write_rest(f: &mut fmt::Formatter<'_>, count: usize, plural: &str) -> fmt::Result {
    if count > SHOWN {
        writeln!(f, "  --json lists {count} {plural}")?;
    }
    Ok(())
}

/// Indented rows of aligned columns.
#[derive(Debug, Default)]
pub struct Grid(Vec<Vec<String>>);

impl Grid {
    /// Adds the labels, followed by as many of the cells as there is room for.
    pub fn row(&mut self, labels: &[&str], cells: impl IntoIterator<Item = impl ToString>) {
        let labels = labels.iter().map(|&label| label.to_owned());
        self.0.push(labels.chain(abridged(cells, COLUMNS)).collect());
    }

    pub fn numbers(&mut self, labels: &[&str], values: &[f64]) {
        self.row(labels, values.iter().map(|&value| digits(value, DIGITS)));
    }

    /// Adds a cell to the last row.
    pub fn append(&mut self, cell: &str) {
        self.0.last_mut().into_iter().for_each(|row| row.push(cell.to_owned()));
    }
}

impl fmt::Display for Grid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        // A minus sign hangs into the margin, so that first digits line up.
        let margin = |cell: &str| if cell.starts_with('-') { " " } else { "  " };
        let width = |cell: &String| margin(cell).len() + cell.width();
        let widest = |column| self.0.iter().filter_map(|row| row.get(column)).map(width).max();
        let widths = Vec::from_iter((0..).map_while(widest));
        for row in &self.0 {
            let padded = row.iter().zip(&widths).map(|(cell, room)| {
                format!("{}{cell}{}", margin(cell), " ".repeat(room + 1 - width(cell)))
            });
            writeln!(f, "{}", padded.collect::<String>().trim_end())?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_are_short_and_keep_their_size() {
        let values = [-0.0, 0.1 + 0.2, 100.0, 2.0 / 3.0, -1.25e-17, 7e13];
        assert_eq!(values.map(number), ["0", "0.3", "100", "0.6666666667", "-1.25e-17", "7e13"]);
    }

    #[test]
    fn columns_line_up_whatever_the_script_and_the_sign() {
        let mut grid = Grid::default();
        grid.row(&[""], ["速度", "θ"]);
        grid.numbers(&["mean"], &[-0.5, 2.0]);
        assert_eq!(grid.to_string(), "         速度   θ\n  mean  -0.5    2\n");
    }
}
