//! Arithmetic expressions.

mod functions;
mod grammar;
mod mistakes;
mod step;
mod tokens;

pub use functions::{is_function, unknown_function};
pub use tokens::canonical_name;

use crate::diagnostic::{Fault, Span};
use lexi_diff::Var;
use step::Step;

/// An expression in postfix order. Being flat, it is evaluated and dropped without recursion.
#[derive(Debug, Clone)]
pub struct Expression(Vec<Step>);

impl Expression {
    pub fn number(number: f64) -> Self {
        Self(vec![Step::Number(number)])
    }

    pub fn name(name: &str) -> Self {
        Self(vec![Step::Name(name.to_owned(), 0..0)])
    }

    /// `place` turns a span of `source` into a span of the file.
    pub fn parse(source: &str, place: impl Fn(Span) -> Span) -> Result<Self, Fault> {
        Self::placed(grammar::parse(source), place)
    }

    /// As [`parse`](Self::parse) for a condition, which becomes 1 where it holds and 0 elsewhere.
    pub fn parse_condition(source: &str, place: impl Fn(Span) -> Span) -> Result<Self, Fault> {
        let choice = vec![Step::Number(1.0), Step::Number(0.0), Step::If];
        Self::placed(grammar::parse_condition(source).map(|steps| [steps, choice].concat()), place)
    }

    fn placed(
        parsed: Result<Vec<Step>, Fault>,
        place: impl Fn(Span) -> Span,
    ) -> Result<Self, Fault> {
        let mut steps = parsed.map_err(|fault| Fault { span: fault.span.map(&place), ..fault })?;
        for step in &mut steps {
            if let Step::Name(_, span) | Step::Table(_, span, _) = step {
                *span = place(span.clone());
            }
        }
        Ok(Self(steps))
    }

    /// One that is zero, but uses all the names of these.
    pub fn using<'e>(others: impl Iterator<Item = &'e Self>) -> Self {
        let names = others
            .flat_map(Self::names)
            .map(|(name, span)| Step::Name(name.to_owned(), span.clone()));
        Self([Step::Number(0.0)].into_iter().chain(names).collect())
    }

    pub fn evaluate(
        &self,
        value_of: impl Fn(&str) -> Var,
        table: impl Fn(&str, Var) -> Var,
    ) -> Var {
        step::evaluate(&self.0, value_of, table)
    }

    /// Every call of a table, with the number of its arguments.
    pub fn tables(&self) -> impl Iterator<Item = (usize, &Span)> {
        self.0.iter().filter_map(|step| match step {
            Step::Table(_, span, count) => Some((*count, span)),
            _ => None,
        })
    }

    /// Every use of a name. That of a table is spelt `name()`, so a state may have the same.
    pub fn names(&self) -> impl Iterator<Item = (&str, &Span)> {
        self.0.iter().filter_map(|step| match step {
            Step::Name(name, span) | Step::Table(name, span, _) => Some((name.as_str(), span)),
            _ => None,
        })
    }
}

#[cfg(test)]
mod tests;
