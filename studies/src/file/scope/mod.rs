//! The names of a study: its inputs, `[parameters]`, `[let]` and `[tables]`.
//!
//! Definitions are sorted so that each follows those it uses, and each is evaluated once. So a
//! chain of them costs its length, however often one uses another, and nothing recurses.

mod names;
mod order;
mod trace;

use std::collections::HashMap;
use std::f64::consts::PI;
use std::path::Path;

pub use trace::not_compiled;

use super::document::{Table, Value};
use super::tables::Curve;
use crate::diagnostic::{Fault, Span, quoted};
use crate::expression::Expression;
use crate::limits;

/// What a kind of study gives its expressions, after its own states or variables.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Extras {
    None,
    Time,
    TimeAndEps,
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
    origin: Origin<'a>,
}

#[derive(Debug)]
enum Origin<'a> {
    Parameter,
    Let,
    /// Its `expression` only tells what its points use.
    Table(Curve<'a>),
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
            scope.definitions.push(Definition { name, value, expression, origin: Origin::Let });
        }
        for heading in ["parameters", "let"] {
            for value in root.optional(heading, Value::table)?.iter().flat_map(Table::values) {
                let binding = Binding::Definition(scope.definitions.len());
                let name = scope.declare(value.key, value.key_span.clone(), binding)?;
                let expression = value.expression()?;
                let origin = if heading == "let" { Origin::Let } else { Origin::Parameter };
                scope.definitions.push(Definition { name, value, expression, origin });
            }
        }
        let tables = root.optional("tables", Value::table)?;
        for (index, value) in tables.iter().flat_map(Table::values).enumerate() {
            if index == limits::TABLES {
                let problem = format!("is past the limit of {index} tables");
                return Err(value.fault(&problem, "split the study"));
            }
            scope.define_table(value, folder)?;
        }
        scope.definitions.iter().try_for_each(|own| scope.check_names(&own.expression))?;
        scope.order = scope.sorted()?;
        scope.fold_constants()?;
        Ok(scope)
    }

    /// A finite number, from a literal or a constant expression.
    pub fn number(&self, value: &Value<'_>) -> Result<f64, Fault> {
        self.constant(value, &self.expression(value)?)
    }

    /// An expression whose names are all known.
    pub fn expression(&self, value: &Value<'_>) -> Result<Expression, Fault> {
        let expression = value.expression()?;
        self.check_names(&expression).map(|()| expression)
    }

    /// A condition, as an expression that is positive where it holds.
    pub fn condition(&self, value: &Value<'_>) -> Result<Expression, Fault> {
        let condition = value.condition()?;
        self.check_names(&condition).map(|()| condition)
    }

    /// The value of this name, if it is one of the `[parameters]`.
    pub fn parameter(&self, name: &str) -> Option<f64> {
        self.parameters().find(|(own, _)| own.name == name).map(|(_, value)| value)
    }

    /// The first of the `[parameters]` that no other name of the study defines, with their values.
    pub fn independent_parameters(&self) -> Vec<(String, f64)> {
        let independent =
            self.parameters().filter(|(own, _)| own.expression.names().all(|own| own.0 == "pi"));
        independent.map(|(own, value)| (own.name.clone(), value)).take(limits::SYMBOLS).collect()
    }

    fn parameters(&self) -> impl Iterator<Item = (&Definition<'a>, f64)> {
        let parameters =
            self.definitions.iter().filter(|own| matches!(own.origin, Origin::Parameter));
        parameters.filter_map(|own| match self.bindings[&own.name] {
            Binding::Constant(value) => Some((own, value)),
            _ => None,
        })
    }

    fn fold_constants(&mut self) -> Result<(), Fault> {
        for &index in &self.order {
            let Definition { name, value, expression, origin } = &self.definitions[index];
            match origin {
                Origin::Table(curve) => {
                    let settled = curve.settled(|item, entry| self.constant(item, entry))?;
                    self.bindings.insert(name.clone(), Binding::Table(index));
                    if let Some(settled) = settled {
                        self.definitions[index].origin = Origin::Table(settled);
                    }
                }
                Origin::Let if self.first_variable(expression).is_some() => {}
                Origin::Let | Origin::Parameter => {
                    let number = self.constant(value, expression)?;
                    self.bindings.insert(name.clone(), Binding::Constant(number));
                }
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
            let remedy = "use numbers and parameters here; what varies belongs under [let]";
            return Err(Fault::at(span.clone(), problem, remedy));
        }
        let number =
            self.evaluate(expression, &[], &HashMap::new()).as_constant().unwrap_or(f64::NAN);
        if number.is_finite() {
            return Ok(number);
        }
        let remedy = "it must be finite: look for a division by zero, an overflow, or a root or \
                      logarithm of a negative number";
        Err(value.fault(&format!("comes to {number}"), remedy))
    }
}
