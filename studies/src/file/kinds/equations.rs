//! The equations of a `[periodic]` or `[oscillator]` study, with some parameters left as inputs.

use averaging::{Combination, Period};
use lexi_diff::{Blocks, Error, Inputs, Model, Program, Var};

use crate::diagnostic::Fault;
use crate::file::document::{Table, Value};
use crate::file::scope::{Scope, not_compiled};

/// The fraction by which a parameter is moved to see what it changes.
const NUDGE: f64 = 1e-3;

/// All of them take the same parameters, through every definition that depends on those.
#[derive(Debug)]
pub(crate) struct Equations {
    /// The names of the parameters.
    pub parameters: Vec<String>,
    /// f, or the accelerations and the rates of any slow states. A slow time is the last state of this and of f₀.
    pub field: Model,
    /// f₀, if there is one.
    pub unperturbed: Option<Model>,
    /// From the parameters to the period or the frequencies, or to the frequency of an oscillator.
    pub timing: Program,
    /// Which key that is.
    timing_key: &'static str,
}

impl Equations {
    /// Reads a table whose keys have been checked, with these `[parameters]` and their values.
    pub fn read(
        table: &Table<'_>,
        scope: &Scope<'_>,
        free: &[(String, f64)],
    ) -> Result<Self, Fault> {
        let (parameters, values): (Vec<String>, Vec<f64>) = free.iter().cloned().unzip();
        let blocks = Blocks::new(scope.names.len() + scope.slow_time.iter().len())
            .with_parameters(free.len());
        let (field, layout, timing) = match table.get("f") {
            Some(field) if table.get("frequencies").is_some() => {
                (field, blocks.with_eps(), "frequencies")
            }
            Some(field) => (field, blocks.with_eps(), "period"),
            None => (table.require("accelerations", "")?, blocks, "frequency"),
        };
        // The expressions of `list` and of any further `rates`, and then the rate of a slow time.
        let model = |list: &Value<'_>, rates: Option<Value<'_>>, blocks, clock: f64| {
            let lists = [list].into_iter().chain(&rates);
            let parts = lists.map(|list| scope.model(list, blocks, &parameters, &values));
            let parts = parts.collect::<Result<Vec<_>, _>>()?;
            let whole = Model::trace(blocks, &values, |at| {
                let outputs =
                    parts.iter().map(|part| part.apply(at)).collect::<Result<Vec<_>, Error>>()?;
                let clock = scope.slow_time.iter().map(|_| Var::from(clock));
                Ok(outputs.into_iter().flatten().chain(clock).collect())
            });
            whole.and_then(|whole| whole.with_names(parts[0].names())).map_err(not_compiled(list))
        };
        Ok(Self {
            field: model(&field, table.get("rates"), layout, 1.0)?,
            unperturbed: table.optional("f0", |list| model(list, None, blocks, 0.0))?,
            timing: scope.of_parameters(&table.require(timing, "")?, &parameters)?,
            timing_key: timing,
            parameters,
        })
    }

    /// The period, for an oscillator that of its frequency.
    pub fn period(&self) -> Result<Period, averaging::Error> {
        match self.timing_key {
            "period" => Period::new(&self.timing),
            "frequency" => Period::of_frequency(&self.timing),
            _ => Period::of_frequencies(&self.timing, self.field.parameters()),
        }
    }

    /// Fails if a parameter moves one of several frequencies against another. They would share a period at
    /// scattered values, and no branch is smooth through those.
    pub fn keeping_ratios(self, table: &Table<'_>) -> Result<Self, Fault> {
        let (Some(list), values) = (table.get("frequencies"), self.field.parameters()) else {
            return Ok(self);
        };
        let own = self.timing.apply(values).unwrap_or_default();
        let moves = |&index: &usize| {
            let mut moved = values.to_vec();
            moved[index] += NUDGE * if values[index] == 0.0 { 1.0 } else { values[index] };
            let moved = self.timing.apply(&moved).unwrap_or_default();
            own.iter()
                .zip(&moved)
                .any(|(a, b)| (b / a * (own[0] / moved[0]) - 1.0).abs() > Combination::ROUNDING)
        };
        match (0..values.len()).find(moves) {
            Some(index) => Err(list.fault(
                &format!("change their ratio with `{}`", self.parameters[index]),
                "vary another parameter, or all the frequencies in proportion",
            )),
            None => Ok(self),
        }
    }

    /// Whether the period or f₀ depends on a parameter.
    pub fn is_timing(&self, parameter: usize) -> bool {
        let is_in =
            |model: &Model| model.program().used_inputs()[model.blocks().parameters()][parameter];
        self.timing.used_inputs()[parameter] || self.unperturbed.as_ref().is_some_and(is_in)
    }

    /// The same with only the parameters of these indices, and with numbers for the rest.
    pub fn keeping(&self, kept: &[usize]) -> Result<Self, Error> {
        let values = self.field.parameters();
        let all = |symbols: &[Var]| {
            let mut all = Vec::from_iter(values.iter().map(|&value| Var::from(value)));
            kept.iter().zip(symbols).for_each(|(&index, &symbol)| all[index] = symbol);
            all
        };
        let narrowed = |model: &Model| {
            let values = Vec::from_iter(kept.iter().map(|&index| values[index]));
            Model::trace(model.blocks().with_parameters(kept.len()), &values, |at| {
                model.apply(Inputs { parameters: &all(at.parameters), ..at })
            })
        };
        Ok(Self {
            parameters: kept.iter().map(|&index| self.parameters[index].clone()).collect(),
            field: narrowed(&self.field)?,
            unperturbed: self.unperturbed.as_ref().map(narrowed).transpose()?,
            timing: Program::try_trace_dyn(kept.len(), |symbols| self.timing.apply(&all(symbols)))?,
            timing_key: self.timing_key,
        })
    }
}
