//! `[tables.NAME]`: curves through points that are listed, or are in a CSV file.

use std::path::Path;

use lexi_diff::{MAX_KNOTS, Real, Var};

use super::document::{Table, Value};
use crate::diagnostic::{Fault, counted, quoted};
use crate::expression::Expression;
use crate::limits;
use crate::text::sheet::{self, Columns};
use crate::text::{Decoded, Mark, decode, read_at_most};

#[derive(Debug)]
pub struct Curve<'a> {
    name: String,
    /// The x and the y that are listed, with the places of their lists. Once they are settled, they are
    /// kept only if they use parameters.
    listed: Vec<(Value<'a>, Vec<(Value<'a>, Expression)>)>,
    table: Option<lexi_diff::Table>,
}

impl<'a> Curve<'a> {
    /// The path of a file counts from `folder`.
    pub fn read(name: &str, source: &Table<'a>, folder: &Path) -> Result<Self, Fault> {
        let mut curve = Self { name: name.to_owned(), listed: Vec::new(), table: None };
        source.allow_only(&["x", "y", "file", "columns", "decimal"])?;
        let file = source.get("file");
        let others: &[_] = if file.is_some() { &["x", "y"] } else { &["columns", "decimal"] };
        if let Some(stray) = others.iter().find_map(|key| source.get(key)) {
            return Err(
                stray.fault("has no place here", "give `x` and `y`, or `file` and `columns`")
            );
        }
        if let Some(file) = file {
            return Ok(Self { table: Some(load(name, source, &file, folder)?), ..curve });
        }
        for key in ["x", "y"] {
            let list = source.require(key, "[0, 1, 2]")?;
            let items = list.unambiguous_items(MAX_KNOTS)?.into_iter();
            let entries = items.map(|item| item.expression().map(|own| (item, own)));
            curve.listed.push((list, entries.collect::<Result<_, _>>()?));
        }
        if let Some((_, span)) = curve.entries().find_map(|entry| entry.tables().next()) {
            let remedy = "name that number under [parameters]";
            let problem = "the points of a table cannot call a table";
            return Err(Fault::at(span.clone(), problem, remedy));
        }
        Ok(curve)
    }

    pub fn entries(&self) -> impl Iterator<Item = &Expression> {
        self.listed.iter().flat_map(|(_, entries)| entries.iter().map(|(_, entry)| entry))
    }

    /// The curve through the listed points, given the value of each `number`.
    pub fn settled(
        &self,
        number: impl Fn(&Value<'_>, &Expression) -> Result<f64, Fault>,
    ) -> Result<Option<Self>, Fault> {
        let [(x_list, x), (y_list, y)] = &self.listed[..] else { return Ok(None) };
        if x.len() != y.len() {
            let problem = format!("has {} and `x` has {}", counted(y.len(), "item"), x.len());
            return Err(x_list
                .blame_comma(y_list.blame_comma(y_list.fault(&problem, "give a y for each x"))));
        }
        let has_parameters =
            self.entries().flat_map(Expression::names).any(|(name, _)| name != "pi");
        if has_parameters && x.len() > limits::PARAMETRIC_POINTS {
            let problem = format!(
                "has more than {} points, so they cannot use parameters",
                limits::PARAMETRIC_POINTS
            );
            return Err(x_list
                .fault(&problem, format!("scale the call instead, as in a*{}(u/b)", self.name)));
        }
        let [xs, ys] = [x, y].map(|list| {
            list.iter().map(|(item, own)| number(item, own)).collect::<Result<Vec<_>, _>>()
        });
        let table = lexi_diff::Table::named(&self.name, xs?, ys?).map_err(|error| match error {
            lexi_diff::Error::Knot { index, fault, .. } => x_list.blame_comma(Fault::at(
                x[index].0.span(),
                format!("point {} {fault}", index + 1),
                SORT,
            )),
            _ => x_list.fault("has only one point", "give two or more"),
        })?;
        let listed = if has_parameters { self.listed.clone() } else { Vec::new() };
        Ok(Some(Self { name: self.name.clone(), listed, table: Some(table) }))
    }

    /// Its value, once it is settled. Points that move with a free parameter make it a sum of ramps,
    /// which is undefined if they pass one another.
    pub fn at(&self, argument: Var, evaluate: impl Fn(&Expression) -> Var) -> Var {
        let numbers = Vec::from_iter(self.entries().map(evaluate));
        if let Some(table) = &self.table
            && numbers.iter().all(|number| number.as_constant().is_some())
        {
            return table.at(argument);
        }
        let (x, y) = numbers.split_at(numbers.len() / 2);
        let slope = |k: usize| match x.get(k + 1) {
            Some(&next) => next.above(x[k]).select((y[k + 1] - y[k]) / (next - x[k]), f64::NAN),
            None => 0.0.into(),
        };
        let bend = |k: usize| slope(k) - k.checked_sub(1).map_or(0.0.into(), slope);
        y[0] + (0..x.len()).map(|k| bend(k) * (argument - x[k]).max(0.0)).sum::<Var>()
    }
}

const SORT: &str = "sort the points by x, and give each x once";

fn load(
    name: &str,
    source: &Table<'_>,
    file: &Value<'_>,
    folder: &Path,
) -> Result<lexi_diff::Table, Fault> {
    let (path, columns) = (file.string()?, source.optional("columns", read_columns)?);
    let mark = source.optional("decimal", |value| match value.string()? {
        "." => Ok(Mark::Point),
        "," => Ok(Mark::Comma),
        _ => Err(value.fault("is no decimal mark", r#"write "." or ",""#)),
    })?;
    let within = |fault: Fault| {
        Fault::at(file.span(), format!("in {}, {}", quoted(path), fault.problem), fault.remedy)
    };
    let bytes = read_at_most(&folder.join(path), limits::TABLE_BYTES).map_err(|cause| {
        let remedy = "give its path from the folder of the study";
        file.fault(&format!("cannot be read: {cause}"), remedy)
    })?;
    if bytes.len() > limits::TABLE_BYTES {
        let problem = format!("is larger than the limit of {} bytes", limits::TABLE_BYTES);
        return Err(file.fault(&problem, "save only the columns that are needed"));
    }
    let read =
        |own: Decoded| sheet::read(&own.text, columns.unwrap_or(Columns::Only), mark, MAX_KNOTS);
    let rows = decode(&bytes).and_then(|all| all.read(read)).map_err(within)?;
    let [x, y] = [0, 1].map(|k| Vec::from_iter(rows.iter().map(|row| row.numbers[k])));
    lexi_diff::Table::named(name, x, y).map_err(|error| {
        within(match error {
            lexi_diff::Error::Knot { index, fault, .. } => {
                sheet::at_row(rows[index].line, fault, SORT)
            }
            _ => sheet::at_row(rows[0].line, "is the only point", "give two or more"),
        })
    })
}

fn read_columns<'a>(list: &Value<'a>) -> Result<Columns<'a>, Fault> {
    let remedy = r#"write the names of x and y, as in ["time", "force"], or their numbers from 1, as in [1, 3]"#;
    let fault = || list.fault("needs two columns", remedy);
    let [x, y] = &list.items(usize::MAX)?[..] else { return Err(fault()) };
    let place = |item: &Value<'_>| item.source().parse::<usize>().ok()?.checked_sub(1);
    match (x.string(), y.string()) {
        (Ok(x), Ok(y)) => Ok(Columns::Named([x, y])),
        (Err(_), Err(_)) if let (Some(x), Some(y)) = (place(x), place(y)) => {
            Ok(Columns::Numbered([x, y]))
        }
        _ => Err(fault()),
    }
}
