//! The `[scan]` table.

use nonsmooth_ode::orbit::Scan;

use super::document::{Table, Value};
use super::family::Family;
use super::scope::Scope;
use super::steady::{allow_in_search, read_parameter};
use crate::diagnostic::Fault;
use crate::limits;

/// The values of one of the `[parameters]` at which the system is left to settle.
#[derive(Debug)]
pub struct ScanPlan {
    /// Its name.
    pub parameter: String,
    /// The values, and the first state.
    pub scan: Scan,
    /// The system for all values of it.
    pub(crate) family: Family,
}

impl ScanPlan {
    /// Reads that of a study whose `system` is in this table.
    pub(super) fn read(
        root: &Table<'_>,
        system: &Table<'_>,
        scope: &Scope<'_>,
    ) -> Result<Option<Self>, Fault> {
        let Some(table) = root.optional("scan", Value::table)? else { return Ok(None) };
        let keys = ["parameter", "initial", "values", "range", "count", "samples"];
        allow_in_search(root, &table, &keys)?;
        if let Some((own, other)) = table.get("period").zip(Family::period(root))
            && own.source() != other.source()
        {
            return Err(own.fault("is given under [steady] already", "remove it here"));
        }
        let parameter = read_parameter(&table, scope)?;
        let initial = scope.vector(&table.require("initial", "[1, 0]")?)?;
        let scan = match (table.get("values"), table.get("range").or(table.get("count"))) {
            (Some(_), Some(other)) => {
                return Err(other.fault("cannot go with `values`", "remove one of them"));
            }
            (Some(list), None) => {
                Scan::new(&scope.numbers(&list.unambiguous_items(limits::SCAN_VALUES)?)?, &initial)
            }
            (None, _) => {
                let range = scope.pair(&table.require("range", "[0.5, 2]")?)?;
                let count =
                    scope.whole(&table.require("count", "200")?, 1..=limits::SCAN_VALUES as u64)?;
                Scan::there_and_back(range, count as usize, &initial)
            }
        };
        let most = limits::REPORTED_NUMBERS / (scan.values().len() * initial.len());
        let samples =
            table.optional("samples", |value| match scope.whole(value, 1..=most as u64)? {
                1 => Err(value.fault("cannot be 1", "take at least two")),
                count => Ok(count as usize),
            })?;
        let family = Family::read(root, system, scope, std::slice::from_ref(&parameter))?;
        let scan = samples.into_iter().fold(scan, Scan::samples);
        Ok(Some(Self { parameter: parameter.0, scan, family }))
    }
}
