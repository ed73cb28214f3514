//! The names of a study: its inputs, `[parameters]`, `[let]` and `[tables]`.
//!
//! Definitions are sorted so that each follows those it uses, and each is evaluated once. So a
//! chain of them costs its length, however often one uses another, and nothing recurses.

use std::collections::HashMap;
use std::f64::consts::PI;
use std::path::Path;

use lexi_diff::{Blocks, Model, Program, Var};

use super::document::{Table, Value};
use super::tables::Curve;
use crate::diagnostic::{Fault, Span, did_you_mean, quoted};
use crate::expression::{Expression, canonical_name, is_function, unknown_function};
use crate::limits;

/// What a kind of study gives its expressions, after its own states or variables.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Extras {
    None,
    Time,
    TimeAndEps,
}

/// The table of one kind of study, and the names that it brings.
pub struct Schema {
    pub heading: &'static str,
    /// Every key of the table.
    pub keys: &'static [&'static str],
    /// How many of the first keys list states or variables.
    pub name_lists: usize,
    pub extras: Extras,
}

#[derive(Debug, Clone, Copy)]
enum Binding {
    Constant(f64),
    Input(usize),
    /// A definition that depends on an input, or that has not been evaluated yet.
    Definition(usize),
    /// The definition of a table whose points are known.
    Table(usize),
}

#[derive(Debug)]
struct Definition<'a> {
    name: String,
    value: Value<'a>,
    expression: Expression,
    is_parameter: bool,
    /// For a table, whose `expression` only tells what its points use.
    curve: Option<Curve<'a>>,
}

#[derive(Debug)]
pub struct Scope<'a> {
    /// The study's states or variables.
    pub names: Vec<String>,
    /// The name of τ, if it has one.
    pub slow_time: Option<String>,
    input_count: usize,
    bindings: HashMap<String, Binding>,
    definitions: Vec<Definition<'a>>,
    /// The indices of the definitions, each after those that it uses.
    order: Vec<usize>,
}

impl<'a> Scope<'a> {
    /// `names` are the states or variables, and `root` holds the definitions. A `slow_time` is one more of those.
    /// The files of tables are sought from `folder`.
    pub fn new(
        root: &Table<'a>,
        names: &[Value<'a>],
        slow_time: Option<Value<'a>>,
        extras: Extras,
        folder: &Path,
    ) -> Result<Self, Fault> {
        let count = names.len();
        let (time, eps) = (Binding::Input(count), Binding::Input(count + 1));
        let (input_count, given): (_, &[_]) = match extras {
            Extras::None => (count, &[]),
            Extras::Time => (count + 1, &[("t", time)]),
            Extras::TimeAndEps => (count + 2, &[("t", time), ("eps", eps), ("ε", eps)]),
        };
        let given = given.iter().chain(&[("pi", Binding::Constant(PI))]);
        let bindings = given.map(|&(name, binding)| (name.to_owned(), binding)).collect();
        let mut scope = Self {
            names: Vec::new(),
            slow_time: None,
            input_count,
            bindings,
            definitions: Vec::new(),
            order: Vec::new(),
        };

        for (index, value) in names.iter().enumerate() {
            let name = scope.declare(value.string()?, value.span(), Binding::Input(index))?;
            scope.names.push(name);
        }
        if let Some(value) = slow_time {
            let name = scope.declare(value.string()?, value.span(), Binding::Definition(0))?;
            let formula = if extras == Extras::TimeAndEps { "eps*t" } else { "t" };
            let expression = Expression::parse(formula, |_| value.span())?;
            scope.slow_time = Some(name.clone());
            scope.definitions.push(Definition {
                name,
                value,
                expression,
                is_parameter: false,
                curve: None,
            });
        }
        for heading in ["parameters", "let"] {
            for value in root.optional(heading, Value::table)?.iter().flat_map(Table::values) {
                let binding = Binding::Definition(scope.definitions.len());
                let name = scope.declare(value.key, value.key_span.clone(), binding)?;
                let expression = value.expression()?;
                let is_parameter = heading == "parameters";
                scope.definitions.push(Definition {
                    name,
                    value,
                    expression,
                    is_parameter,
                    curve: None,
                });
            }
        }
        let tables = root.optional("tables", Value::table)?;
        for (index, value) in tables.iter().flat_map(Table::values).enumerate() {
            if index == limits::TABLES {
                return Err(
                    value.fault(&format!("is past the limit of {index} tables"), "split the study")
                );
            }
            scope.define_table(value, folder)?;
        }
        scope
            .definitions
            .iter()
            .try_for_each(|definition| scope.check_names(&definition.expression))?;
        scope.order = scope.sorted()?;
        scope.fold_constants()?;
        Ok(scope)
    }

    /// A finite number, from a literal or a constant expression.
    pub fn number(&self, value: &Value<'_>) -> Result<f64, Fault> {
        self.constant(value, &self.expression(value)?)
    }

    /// Traces the expressions as the outputs of one program. Its inputs are the states or
    /// variables, then the [`Extras`].
    pub fn compile(&self, outputs: &[Value<'_>]) -> Result<Program, Fault> {
        let expressions: Vec<_> =
            outputs.iter().map(|value| self.expression(value)).collect::<Result<_, _>>()?;
        self.trace(&outputs[0], &expressions, &[])
    }

    /// Traces expressions in constants and one `argument`, which hides any other use of its name.
    pub fn function_of(&self, argument: &str, outputs: &[Value<'_>]) -> Result<Program, Fault> {
        let expressions = outputs.iter().map(Value::expression).collect::<Result<Vec<_>, _>>()?;
        let mut others =
            expressions.iter().flat_map(Expression::names).filter(|(name, _)| *name != argument);
        if let Some((name, span)) =
            others.find(|(name, _)| !matches!(self.bindings.get(*name), Some(Binding::Constant(_))))
        {
            let problem = format!("{} cannot use {}", quoted(outputs[0].key), quoted(name));
            return Err(Fault::at(
                span.clone(),
                problem,
                format!("write it in `{argument}` and parameters alone"),
            ));
        }
        let traced = Program::trace_dyn(1, |input| {
            let defined = HashMap::from([(argument, input[0])]);
            expressions.iter().map(|expression| self.evaluate(expression, &[], &defined)).collect()
        });
        traced.map_err(not_compiled(&outputs[0]))
    }

    /// As [`compile`](Self::compile), with the `free` parameters as further inputs after the states.
    /// What is defined by them varies with them.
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
            for Definition { name, expression, .. } in
                self.order.iter().map(|&index| &self.definitions[index])
            {
                let value = self.evaluate(expression, &inputs, &defined);
                defined.entry(name).or_insert(value);
            }
            outputs.iter().map(|expression| self.evaluate(expression, &inputs, &defined)).collect()
        });
        traced.map_err(not_compiled(source))
    }

    /// A list of expressions as a model with these `blocks`, whose parameters are the `free` ones and
    /// have these `values`. Its states have their names, and any slow time is the last. If it has no ε, that is 0.
    pub fn model(
        &self,
        list: &Value<'_>,
        blocks: Blocks,
        free: &[String],
        values: &[f64],
    ) -> Result<Model, Fault> {
        let free = Vec::from_iter(self.slow_time.iter().chain(free).cloned());
        let program = self.trace_list(list, &free)?;
        let model = Model::trace(blocks, values, |at| {
            let inputs = [at.states, at.parameters, &[at.time, at.eps]].concat();
            program.apply(&inputs[..program.input_count()])
        });
        let names = Vec::from_iter(self.names.iter().chain(&self.slow_time).cloned());
        model.and_then(|model| model.with_names(&names)).map_err(not_compiled(list))
    }

    /// Constant expressions, one or a list, as a program of the `free` parameters alone.
    pub fn of_parameters(&self, list: &Value<'_>, free: &[String]) -> Result<Program, Fault> {
        let (program, n) = (self.trace_list(list, free)?, self.names.len());
        let narrowed = Program::try_trace_dyn(free.len(), |parameters| {
            let mut inputs = vec![Var::from(0.0); program.input_count()];
            inputs[n..n + free.len()].copy_from_slice(parameters);
            program.apply(&inputs)
        });
        narrowed.map_err(not_compiled(list))
    }

    fn trace_list(&self, list: &Value<'_>, free: &[String]) -> Result<Program, Fault> {
        let items = list.items(usize::MAX)?;
        let outputs = items.iter().map(|item| self.expression(item)).collect::<Result<Vec<_>, _>>();
        self.trace(list, &outputs?, free)
    }

    /// The value of this name, if it is one of the `[parameters]`.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        let is_parameter =
            self.definitions.iter().any(|known| known.is_parameter && known.name == name);
        match self.bindings.get(name) {
            Some(&Binding::Constant(value)) if is_parameter => Some(value),
            _ => None,
        }
    }

    /// The first of the `[parameters]` that are defined by no other name of the study, with their values.
    pub fn independent_parameters(&self) -> Vec<(String, f64)> {
        let is_independent = |own: &&Definition<'_>| {
            own.is_parameter && own.expression.names().all(|(name, _)| name == "pi")
        };
        let with_value = |own: &Definition<'_>| match self.bindings[&own.name] {
            Binding::Constant(value) => Some((own.name.clone(), value)),
            _ => None,
        };
        self.definitions
            .iter()
            .filter(is_independent)
            .filter_map(with_value)
            .take(limits::SYMBOLS)
            .collect()
    }

    /// A condition, as an expression that is positive where it holds.
    pub fn condition(&self, value: &Value<'_>) -> Result<Expression, Fault> {
        let condition = value.condition()?;
        self.check_names(&condition)?;
        Ok(condition)
    }

    fn evaluate(
        &self,
        expression: &Expression,
        inputs: &[Var],
        defined: &HashMap<&str, Var>,
    ) -> Var {
        let value_of =
            |name: &str| match self.bindings.get(name).filter(|_| !defined.contains_key(name)) {
                Some(&Binding::Constant(number)) => Var::from(number),
                Some(&Binding::Input(index)) => inputs[index],
                _ => defined[name],
            };
        expression.evaluate(value_of, |name, argument| match self.bindings[name] {
            Binding::Table(index) if let Some(curve) = &self.definitions[index].curve => {
                curve.at(argument, |entry| self.evaluate(entry, inputs, defined))
            }
            _ => unreachable!("a table is settled before what calls it"),
        })
    }

    fn define_table(&mut self, value: Value<'a>, folder: &Path) -> Result<(), Fault> {
        let fault = |problem: &str, remedy| {
            Fault::at(value.key_span.clone(), format!("{} {problem}", quoted(value.key)), remedy)
        };
        let source = value
            .table()
            .map_err(|_| fault("is no table", "put `x` and `y` under a line [tables.NAME]"))?;
        let plain = checked_name(value.key, &value.key_span)?;
        let (name, binding) = (format!("{plain}()"), Binding::Definition(self.definitions.len()));
        if is_function(&plain)
            || plain == "if"
            || self.bindings.insert(name.clone(), binding).is_some()
        {
            return Err(fault("is a function already", "choose another name"));
        }
        let curve = Curve::read(&plain, &source, folder)?;
        let expression = Expression::using(curve.entries());
        self.definitions.push(Definition {
            name,
            value,
            expression,
            is_parameter: false,
            curve: Some(curve),
        });
        Ok(())
    }

    fn declare(&mut self, written: &str, span: Span, binding: Binding) -> Result<String, Fault> {
        let name = checked_name(written, &span)?;
        let problem = match (name.as_str(), self.bindings.insert(name.clone(), binding)) {
            ("t", _) => "shadows the time `t`",
            ("pi", _) => "shadows the constant `pi`",
            (_, None) => return Ok(name),
            (_, Some(Binding::Input(index))) if index > self.names.len() => {
                "shadows the small parameter `eps`"
            }
            (_, Some(_)) => "is defined twice",
        };
        Err(Fault::at(span, format!("{} {problem}", quoted(written)), "choose another name"))
    }

    pub fn expression(&self, value: &Value<'_>) -> Result<Expression, Fault> {
        let expression = value.expression()?;
        self.check_names(&expression)?;
        Ok(expression)
    }

    fn check_names(&self, expression: &Expression) -> Result<(), Fault> {
        let Some((name, span)) =
            expression.names().find(|(name, _)| !self.bindings.contains_key(*name))
        else {
            return expression.tables().find(|(count, _)| *count > 1).map_or(
                Ok(()),
                |(_, span)| {
                    Err(Fault::at(
                        span.clone(),
                        "a table takes one argument",
                        "write NAME(x), with a point for a decimal mark",
                    ))
                },
            );
        };
        if let Some(called) = name.strip_suffix("()") {
            let mut tables =
                Vec::from_iter(self.bindings.keys().filter_map(|own| own.strip_suffix("()")));
            tables.sort_unstable();
            return Err(unknown_function(called, span.clone(), tables.into_iter()));
        }
        let remedy = match name {
            "t" => "only [ode], [periodic], [oscillator] and [esc] studies have a time".to_owned(),
            "e" => "write exp(x) for e^x".to_owned(),
            _ if ["nan", "inf"].contains(&name.to_lowercase().as_str()) => {
                "use a finite number".to_owned()
            }
            _ if is_function(name) || self.bindings.contains_key(&format!("{name}()")) => {
                format!("it is a function, so write `{name}(…)`")
            }
            _ => did_you_mean(name, self.bindings.keys().map(String::as_str))
                .unwrap_or_else(|| "define it under [parameters] or [let]".to_owned()),
        };
        Err(Fault::at(span.clone(), format!("unknown name {}", quoted(name)), remedy))
    }

    /// The definitions' indices in depth-first order, found with an explicit stack.
    fn sorted(&self) -> Result<Vec<usize>, Fault> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            Due,
            Open,
            Done,
        }
        let mut visits = vec![Visit::Due; self.definitions.len()];
        let mut order = Vec::new();
        let uses = |index: usize| (index, self.definitions[index].expression.names());
        for first in 0..self.definitions.len() {
            let mut path = if visits[first] == Visit::Due { vec![uses(first)] } else { continue };
            while let Some((index, names)) = path.last_mut() {
                visits[*index] = Visit::Open;
                let Some((name, span)) = names.next() else {
                    visits[*index] = Visit::Done;
                    order.push(*index);
                    path.pop();
                    continue;
                };
                let Binding::Definition(used) = self.bindings[name] else { continue };
                match visits[used] {
                    Visit::Due => path.push(uses(used)),
                    Visit::Done => {}
                    Visit::Open => {
                        let cycle =
                            path.iter().map(|(index, _)| *index).skip_while(|&index| index != used);
                        return Err(cycle_fault(
                            cycle.map(|index| self.definitions[index].name.as_str()).collect(),
                            span,
                        ));
                    }
                }
            }
        }
        Ok(order)
    }

    fn fold_constants(&mut self) -> Result<(), Fault> {
        for &index in &self.order {
            let Definition { name, value, expression, is_parameter, curve } =
                &self.definitions[index];
            if let Some(curve) = curve {
                let settled = curve.settled(|item, entry| self.constant(item, entry))?;
                self.bindings.insert(name.clone(), Binding::Table(index));
                let curve = &mut self.definitions[index].curve;
                *curve = settled.or(curve.take());
            } else if *is_parameter || self.first_variable(expression).is_none() {
                let number = self.constant(value, expression)?;
                self.bindings.insert(name.clone(), Binding::Constant(number));
            }
        }
        Ok(())
    }

    fn first_variable<'e>(&self, expression: &'e Expression) -> Option<(&'e str, &'e Span)> {
        expression.names().find(|(name, _)| {
            !matches!(self.bindings[*name], Binding::Constant(_) | Binding::Table(_))
        })
    }

    fn constant(&self, value: &Value<'_>, expression: &Expression) -> Result<f64, Fault> {
        if let Some((name, span)) = self.first_variable(expression) {
            let problem = format!("{} must be constant, but `{name}` varies", quoted(value.key));
            return Err(Fault::at(
                span.clone(),
                problem,
                "use numbers and parameters here; what varies belongs under [let]",
            ));
        }
        let number =
            self.evaluate(expression, &[], &HashMap::new()).as_constant().unwrap_or(f64::NAN);
        if number.is_finite() {
            return Ok(number);
        }
        let remedy = "it must be finite: look for a division by zero, an overflow, or a root or logarithm of a negative number";
        Err(value.fault(&format!("comes to {number}"), remedy))
    }
}

fn checked_name(written: &str, span: &Span) -> Result<String, Fault> {
    let fault = |problem: &str, remedy: &str| {
        Fault::at(span.clone(), format!("{} {problem}", quoted(written)), remedy)
    };
    let Some(name) = canonical_name(written) else {
        return Err(fault(
            "is not a name",
            "start with a letter, go on with letters, digits or _, and quote each name by itself",
        ));
    };
    if name.chars().count() > limits::NAME_LENGTH {
        return Err(fault(
            &format!("is longer than {} characters", limits::NAME_LENGTH),
            "shorten it",
        ));
    }
    Ok(name)
}

pub fn not_compiled(source: &Value<'_>) -> impl Fn(lexi_diff::Error) -> Fault {
    |error| source.fault(&format!("cannot be compiled: {error}"), "simplify it")
}

fn cycle_fault(mut cycle: Vec<&str>, span: &Span) -> Fault {
    const SHOWN: usize = 8;
    let first = cycle[0];
    if cycle.len() > SHOWN {
        cycle.splice(SHOWN - 1..cycle.len() - 1, ["…"]);
    }
    let problem = format!("the definitions are cyclic: {} → {first}", cycle.join(" → "));
    Fault::at(span.clone(), problem, "define one of them without the others")
}
