//! Traces expressions, with the definitions that they use, into programs.

use std::collections::HashMap;
use std::fmt::Display;

use lexi_diff::{Blocks, Model, Program, Var};

use super::{Binding, Definition, Origin, Scope};
use crate::diagnostic::{Fault, quoted};
use crate::expression::Expression;
use crate::file::document::Value;

impl Scope<'_> {
    /// The program from the states, the `free` parameters and the [`Extras`](super::Extras) to the
    /// `outputs`. What those parameters define varies with them. A fault is blamed on `source`.
    pub fn trace(
        &self,
        source: &Value<'_>,
        outputs: &[Expression],
        free: &[String],
    ) -> Result<Program, Fault> {
        let traced = Program::trace_dyn(self.input_count + free.len(), |inputs: &[Var]| {
            let (states, rest) = inputs.split_at(self.names.len());
            let inputs = [states, &rest[free.len()..]].concat();
            let mut defined: HashMap<&str, Var> =
                free.iter().map(String::as_str).zip(rest.iter().copied()).collect();
            for &index in &self.order {
                let Definition { name, expression, .. } = &self.definitions[index];
                let value = self.evaluate(expression, &inputs, &defined);
                defined.entry(name).or_insert(value);
            }
            outputs.iter().map(|expression| self.evaluate(expression, &inputs, &defined)).collect()
        });
        traced.map_err(not_compiled(source))
    }

    /// As [`trace`](Self::trace), for the items of a list, of which there is at least one.
    pub fn compile(&self, items: &[Value<'_>], free: &[String]) -> Result<Program, Fault> {
        let outputs: Result<Vec<_>, _> = items.iter().map(|item| self.expression(item)).collect();
        self.trace(&items[0], &outputs?, free)
    }

    /// Whether an expression, which `source` gives, depends on one of the `[parameters]`.
    pub fn varies_with(
        &self,
        source: &Value<'_>,
        expression: Expression,
        parameter: &str,
    ) -> Result<bool, Fault> {
        let program = self.trace(source, &[expression], &[parameter.to_owned()])?;
        Ok(program.used_inputs()[self.names.len()])
    }

    /// Traces expressions in constants and one `argument`, which hides any other use of its name.
    pub fn function_of(&self, argument: &str, outputs: &[Value<'_>]) -> Result<Program, Fault> {
        let expressions = outputs.iter().map(Value::expression).collect::<Result<Vec<_>, _>>()?;
        for (name, span) in expressions.iter().flat_map(Expression::names) {
            if name != argument && !matches!(self.bindings.get(name), Some(Binding::Constant(_))) {
                let problem = format!("{} cannot use {}", quoted(outputs[0].key), quoted(name));
                let remedy = format!("write it in `{argument}` and parameters alone");
                return Err(Fault::at(span.clone(), problem, remedy));
            }
        }
        let traced = Program::trace_dyn(1, |input| {
            let defined = HashMap::from([(argument, input[0])]);
            expressions.iter().map(|expression| self.evaluate(expression, &[], &defined)).collect()
        });
        traced.map_err(not_compiled(&outputs[0]))
    }

    /// A list of expressions as a model whose parameters are the `free` ones, at these `values`.
    /// Its states have their names, and any slow time is the last. If the `blocks` lack ε, it is 0.
    pub fn model(
        &self,
        list: &Value<'_>,
        blocks: Blocks,
        free: &[String],
        values: &[f64],
    ) -> Result<Model, Fault> {
        let free = Vec::from_iter(self.slow_time.iter().chain(free).cloned());
        let program = self.compile(&list.items(usize::MAX)?, &free)?;
        let model = Model::trace(blocks, values, |at| {
            let inputs = [at.states, at.parameters, &[at.time, at.eps]].concat();
            program.apply(&inputs[..program.input_count()])
        });
        let names = Vec::from_iter(self.names.iter().chain(&self.slow_time).cloned());
        model.and_then(|model| model.with_names(&names)).map_err(not_compiled(list))
    }

    /// Constant expressions, one or a list, as a program of the `free` parameters alone.
    pub fn of_parameters(&self, list: &Value<'_>, free: &[String]) -> Result<Program, Fault> {
        let (program, n) = (self.compile(&list.items(usize::MAX)?, free)?, self.names.len());
        let narrowed = Program::try_trace_dyn(free.len(), |parameters| {
            let mut inputs = vec![Var::from(0.0); program.input_count()];
            inputs[n..n + free.len()].copy_from_slice(parameters);
            program.apply(&inputs)
        });
        narrowed.map_err(not_compiled(list))
    }

    /// What is `defined` in this trace takes precedence over the constant that it was folded to.
    pub(super) fn evaluate(
        &self,
        expression: &Expression,
        inputs: &[Var],
        defined: &HashMap<&str, Var>,
    ) -> Var {
        let value_of = |name: &str| match (defined.get(name), self.bindings.get(name)) {
            (Some(&value), _) => value,
            (_, Some(&Binding::Constant(number))) => Var::from(number),
            (_, Some(&Binding::Input(index))) => inputs[index],
            _ => unreachable!("a definition is evaluated before what uses it"),
        };
        expression.evaluate(value_of, |name, argument| match self.bindings[name] {
            Binding::Table(index) if let Origin::Table(curve) = &self.definitions[index].origin => {
                curve.at(argument, |entry| self.evaluate(entry, inputs, defined))
            }
            _ => unreachable!("a table is settled before what calls it"),
        })
    }
}

pub fn not_compiled<E: Display>(source: &Value<'_>) -> impl Fn(E) -> Fault {
    |error| source.fault(&format!("cannot be compiled: {error}"), "simplify it")
}
