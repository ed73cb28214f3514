//! The keys of `[plot]` that change how a figure looks, and nothing that is computed.

use super::document::{Table, Value};
use super::scope::Scope;
use crate::diagnostic::{Fault, choose_from, printable};
use crate::expression::canonical_name;
use crate::limits;

/// The systems that a figure may leave out. `average` stands for every average.
const SYSTEMS: [&str; 9] =
    ["average", "x", "z1", "z2", "zk", "resolved", "controller", "orbit", "equilibrium"];

const STATISTICS: [(&str, Statistic); 8] = [
    ("amplitude", Statistic::Amplitude),
    ("phase", Statistic::Phase),
    ("min", Statistic::Min),
    ("max", Statistic::Max),
    ("mean", Statistic::Mean),
    ("rms", Statistic::Rms),
    ("time_of_min", Statistic::TimeOfMin),
    ("time_of_max", Statistic::TimeOfMax),
];

/// One number of a measure.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Statistic {
    /// At the frequency of the forcing.
    Amplitude,
    /// Likewise.
    Phase,
    /// The least value.
    Min,
    /// The greatest.
    Max,
    /// The mean.
    Mean,
    /// The root of the mean square.
    Rms,
    /// When it is least.
    TimeOfMin,
    /// When it is greatest.
    TimeOfMax,
}

/// How the figures of a study look. A quantity goes by its name or its expression, as the study has it elsewhere.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub struct Style {
    /// Quantities, each with the text for its axes.
    pub labels: Vec<(String, String)>,
    /// Those whose axes are logarithmic.
    pub log: Vec<String>,
    /// The systems to leave out, by their keys in the report.
    pub(crate) hide: Vec<&'static str>,
    /// What a response curve shows of each expression of `[measure]`, if that was chosen.
    pub measures: Vec<Statistic>,
}

impl Style {
    /// `expressions` are those that the study draws or measures.
    pub(super) fn read(
        root: &Table<'_>,
        scope: &Scope<'_>,
        expressions: &[&String],
    ) -> Result<Self, Fault> {
        let Some(table) = root.optional("plot", Value::table)? else { return Ok(Self::default()) };
        let known = Vec::from_iter(
            expressions.iter().copied().chain(&scope.names).map(String::as_str).chain(["t", "J"]),
        );
        let quantity = |written: &str, value: &Value<'_>| {
            let bare = |text: &str| {
                canonical_name(text).unwrap_or_else(|| text.split_whitespace().collect())
            };
            let found =
                known.iter().find(|own| bare(own) == bare(written)).map(|&own| own.to_owned());
            let parameter = || Some(bare(written)).filter(|name| scope.parameter(name).is_some());
            found.or_else(parameter).ok_or_else(|| {
                value.fault(
                    "names no state, curve, measure or parameter",
                    choose_from(written, &known),
                )
            })
        };
        let label = |value: &Value<'_>| {
            let text = printable(value.string()?.chars().take(limits::LABEL_LENGTH));
            Ok((quantity(value.key, value)?, text))
        };
        let items = |key| match table.get(key) {
            Some(list) if !list.is_empty_list() => list.items(limits::DIMENSION),
            _ => Ok(Vec::new()),
        };
        if let Some(list) =
            table.get("measures").filter(|_| root.get("measure").and(root.get("sweep")).is_none())
        {
            return Err(
                list.fault("needs a [measure] and a [sweep] table", "add them, or remove it")
            );
        }
        let labels = table.optional("labels", Value::table)?;
        let labels = labels.iter().flat_map(Table::values).map(|value| label(&value));
        let log = |item: &Value<'_>| quantity(item.string()?, item);
        let system = |item: &Value<'_>| item.choice(&SYSTEMS.map(|name| (name, name)));
        let statistic = |item: &Value<'_>| item.choice(&STATISTICS);
        Ok(Self {
            labels: labels.collect::<Result<_, Fault>>()?,
            log: items("log")?.iter().map(log).collect::<Result<_, _>>()?,
            hide: items("hide")?.iter().map(system).collect::<Result<_, _>>()?,
            measures: (items("measures")?.iter().take(STATISTICS.len()).map(statistic))
                .collect::<Result<_, _>>()?,
        })
    }

    /// Whether a system with this key is left out.
    pub fn hides(&self, system: &str) -> bool {
        let is_average = matches!(system, "z1" | "z2" | "zk" | "resolved");
        self.hide.contains(&system) || is_average && self.hide.contains(&"average")
    }
}
