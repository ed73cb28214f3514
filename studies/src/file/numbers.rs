//! Numbers, lists and matrices, with their ranges and shapes checked.

use std::ops::RangeInclusive;

use lexi_diff::Program;
use nalgebra::DMatrix;

use super::document::Value;
use super::scope::Scope;
use super::simulate::Simulate;
use crate::diagnostic::{Fault, counted};
use crate::limits;

impl Scope<'_> {
    pub fn positive(&self, value: &Value<'_>) -> Result<f64, Fault> {
        match self.number(value)? {
            number if number > 0.0 => Ok(number),
            number => Err(value.fault(&format!("cannot be {number}"), "it must be positive")),
        }
    }

    pub fn whole(&self, value: &Value<'_>, range: RangeInclusive<u64>) -> Result<u64, Fault> {
        let (number, (least, most)) = (self.number(value)?, range.into_inner());
        if number.fract() == 0.0 && (least as f64..=most as f64).contains(&number) {
            return Ok(number as u64);
        }
        let remedy = format!("use a whole number from {least} to {most}");
        Err(value.fault(&format!("cannot be {number:?}"), remedy))
    }

    pub fn numbers(&self, items: &[Value<'_>]) -> Result<Vec<f64>, Fault> {
        items.iter().map(|item| self.number(item)).collect()
    }

    /// The positive values of a sweep. `periods` counts the fast periods in the run at one value.
    pub fn sweep(
        &self,
        list: &Value<'_>,
        simulate: Simulate,
        periods: impl Fn(f64) -> f64,
    ) -> Result<Vec<f64>, Fault> {
        let mut values = Vec::new();
        for item in list.unambiguous_items(limits::SWEEP)? {
            let value = self.positive(&item).map_err(|fault| list.blame_comma(fault))?;
            if values.contains(&value) {
                return Err(item.fault(&format!("has {value:?} twice"), "give each value once"));
            }
            simulate.check(&item, value, periods(value))?;
            values.push(value);
        }
        Ok(values)
    }

    /// The two ends of a range.
    pub fn pair(&self, list: &Value<'_>) -> Result<[f64; 2], Fault> {
        match self.numbers(&list.items(usize::MAX)?)?[..] {
            [a, b] if (0.5 * (b - a)).is_normal() => Ok([a, b]),
            _ => Err(list
                .blame_comma(list.fault("needs two different numbers here", "write [from, to]"))),
        }
    }

    /// A number for each state or variable.
    pub fn vector(&self, list: &Value<'_>) -> Result<Vec<f64>, Fault> {
        self.numbers(&one_for_each(&self.names, list)?)
    }

    /// A list of vectors. A flat list is one vector, unless vectors have only one entry.
    pub fn points(&self, list: &Value<'_>) -> Result<Vec<Vec<f64>>, Fault> {
        if self.names.len() > 1 && !list.is_nested()? {
            return Ok(vec![self.vector(list)?]);
        }
        list.unambiguous_items(limits::POINTS)?.iter().map(|point| self.vector(point)).collect()
    }

    /// A matrix with a row for each state or variable, whose columns span the space.
    pub fn directions(&self, list: &Value<'_>) -> Result<DMatrix<f64>, Fault> {
        let mut width = None;
        let mut read_row = |row: &Value<'_>| {
            let items = row.unambiguous_items(limits::DIMENSION)?;
            let width = *width.get_or_insert(items.len());
            if items.len() != width {
                let problem = format!("has a row of {} after one of {width}", items.len());
                return Err(row.blame_comma(row.fault(&problem, "make the rows equally long")));
            }
            self.numbers(&items)
        };
        let bare_row = self.names.len() == 1 && !list.is_nested()?;
        let rows =
            if bare_row { vec![read_row(list)?] } else { each(&self.names, list, read_row)? };
        let matrix = DMatrix::from_fn(rows.len(), rows[0].len(), |row, column| rows[row][column]);
        if !spans_the_space(&matrix) {
            let remedy = "append the columns of the identity, which leaves the earlier columns \
                          of the LD-derivative unchanged";
            return Err(list.fault("lacks full row rank, so it determines no L-derivative", remedy));
        }
        Ok(matrix)
    }
}

/// Reads a list that must have one item for each of these names.
pub fn each<'v, T>(
    names: &[String],
    list: &Value<'v>,
    read: impl FnMut(&Value<'v>) -> Result<T, Fault>,
) -> Result<Vec<T>, Fault> {
    one_for_each(names, list)?.iter().map(read).collect()
}

/// The items of a list that must have one for each of these names.
pub fn one_for_each<'v>(names: &[String], list: &Value<'v>) -> Result<Vec<Value<'v>>, Fault> {
    let items = list.items(usize::MAX)?;
    if items.len() == names.len() {
        return Ok(items);
    }
    let needed = match names.len() {
        1 => "1 is".to_owned(),
        count => format!("{count} are"),
    };
    let problem = format!("has {} where {needed} needed", counted(items.len(), "item"));
    let more = if names.len() > 6 { ", …" } else { "" };
    let remedy = format!("give one for each of: {}{more}", names[..names.len().min(6)].join(", "));
    Err(list.blame_comma(list.fault(&problem, remedy)))
}

/// Puts the question to `lexi_diff`, so that both agree on a matrix that is nearly singular.
fn spans_the_space(directions: &DMatrix<f64>) -> bool {
    let origin = vec![0.0; directions.nrows()];
    Program::trace_dyn(origin.len(), |_| Vec::new())
        .and_then(|nothing| nothing.at(&origin).along(directions).l_derivative())
        .is_ok()
}
