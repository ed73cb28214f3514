//! Arithmetic expressions.

mod evaluate;
mod functions;
mod grammar;
mod mistakes;
mod tokens;

pub use functions::is_function;
pub use tokens::canonical_name;

use super::diagnostic::{Fault, Span};
use functions::Function;

/// An expression in postfix order. Being flat, it is evaluated and dropped without recursion.
#[derive(Debug, Clone)]
pub struct Expression(Vec<Step>);

#[derive(Debug, Clone)]
enum Step {
    Number(f64),
    Name(String, Span),
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// A function of this many arguments.
    Call(Function, usize),
    /// Makes a condition of two numbers.
    Compare(Comparison),
    And,
    Or,
    Not,
    /// Takes a condition and the two branches.
    If,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

impl Expression {
    pub fn number(number: f64) -> Self {
        Self(vec![Step::Number(number)])
    }

    /// `place` turns a span of `source` into a span of the file.
    pub fn parse(source: &str, place: impl Fn(Span) -> Span) -> Result<Self, Fault> {
        let mut steps = grammar::parse(source)
            .map_err(|fault| Fault { span: fault.span.map(&place), ..fault })?;
        for step in &mut steps {
            if let Step::Name(_, span) = step {
                *span = place(span.clone());
            }
        }
        Ok(Self(steps))
    }

    /// Every use of a name.
    pub fn names(&self) -> impl Iterator<Item = (&str, &Span)> {
        self.0.iter().filter_map(|step| match step {
            Step::Name(name, span) => Some((name.as_str(), span)),
            _ => None,
        })
    }
}

#[cfg(test)]
mod tests;
