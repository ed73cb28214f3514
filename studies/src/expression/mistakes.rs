//! Explains where an expression departs from the grammar.

use super::functions::is_function;
use super::tokens::{Kind, Token};
use crate::diagnostic::{Fault, Span, quoted};
use crate::limits;
use crate::text::comma;

const IF_FORM: &str = "write if(a < b, p, q), and join comparisons with `and`, `or` and `not`";

/// What the grammar needed next. A span is that of the bracket still open.
#[derive(Debug, Clone)]
pub enum Wanted {
    Value,
    Comparison,
    End,
    Close(Span),
    PartOfIf(Span),
}

/// A place between two tokens.
pub struct Surroundings<'a> {
    source: &'a str,
    before: &'a [Token],
    next: &'a Token,
}

impl<'a> Surroundings<'a> {
    /// The place before `tokens[index]`, or before the end.
    pub fn new(source: &'a str, tokens: &'a [Token], index: usize) -> Self {
        let index = index.min(tokens.len() - 1);
        Self { source, before: &tokens[..index], next: &tokens[index] }
    }

    pub fn explain(&self, wanted: &Wanted) -> Fault {
        const A_VALUE: &str = "a number, a name or `(` belongs here";
        let span = &self.next.span;
        match (wanted, &self.next.kind) {
            (Wanted::Value, Kind::End) if self.before.is_empty() => {
                self.fault("the expression is empty", A_VALUE)
            }
            (Wanted::Value, Kind::End) => self.fault("the expression ends too early", A_VALUE),
            (Wanted::Value, _) => self.fault(
                &format!("something is missing before {}", quoted(self.text(self.next))),
                A_VALUE,
            ),
            (Wanted::Comparison, _) => {
                self.fault("this is not a condition", "compare two expressions, as in x < 0")
            }
            (_, Kind::Number(_) | Kind::Name(_) | Kind::Open) => self.missing_operator(),
            (_, Kind::Power | Kind::Superscript(_)) => {
                self.fault("this power follows another", "add brackets")
            }
            (Wanted::Close(open) | Wanted::PartOfIf(open), Kind::End) => {
                Fault::at(open.clone(), "this `(` is never closed", "add `)`")
            }
            (Wanted::PartOfIf(open), _) => comma::suspect(self.source, open.start..span.end)
                .filter(|_| self.next.kind == Kind::Comma)
                .unwrap_or_else(|| self.fault("`if` takes one condition and two values", IF_FORM)),
            (_, Kind::Comma) => comma::suspect(self.source, span.clone()).unwrap_or_else(|| {
                self.fault(
                    "this comma is outside a function's arguments",
                    "give each expression quotes of its own",
                )
            }),
            (_, Kind::Compare(_)) => self.fault("a comparison is not a number", IF_FORM),
            _ => self.fault("this `)` closes nothing", "remove it, or add `(`"),
        }
    }

    pub fn too_deep(&self) -> Fault {
        self.fault(
            &format!("the expression is nested more than {} deep", limits::NESTING),
            "name its inner parts under [let]",
        )
    }

    /// MATLAB groups `a.^b.^c` from the left, and `^` groups from the right, so it is refused.
    /// `self` is the place before `b`, and `after` the place after it.
    pub fn check_tower(&self, after: &Self) -> Result<(), Fault> {
        let earlier =
            self.before.iter().rfind(|token| !matches!(token.kind, Kind::Plus | Kind::Minus));
        let Some(operators) = earlier.map(|earlier| [earlier, after.next]) else { return Ok(()) };
        if operators.iter().all(|token| token.kind == Kind::Power)
            && operators.iter().any(|token| self.text(token) == ".^")
        {
            return Err(after
                .fault("a tower of `.^` can be read in two ways", "write (a.^b).^c or a.^(b.^c)"));
        }
        Ok(())
    }

    /// One value follows another, as in `2x`.
    fn missing_operator(&self) -> Fault {
        let previous = self.before.last().unwrap_or(self.next);
        let (left, right) = (self.text(previous), self.text(self.next));
        let remedy = match (&previous.kind, &self.next.kind) {
            (Kind::Name(name), _) if is_function(name) => {
                format!("write {}", quoted(&format!("{left}({right})")))
            }
            (Kind::Number(_), Kind::Number(_)) => {
                "write a number with one point and no spaces".to_owned()
            }
            _ => format!("to multiply, write {}", quoted(&format!("{left}*{right}"))),
        };
        let span = previous.span.start..self.next.span.end;
        Fault::at(span.clone(), format!("{} lacks an operator", quoted(&self.source[span])), remedy)
    }

    fn fault(&self, problem: &str, remedy: &str) -> Fault {
        Fault::at(self.next.span.clone(), problem, remedy)
    }

    fn text(&self, token: &Token) -> &'a str {
        &self.source[token.span.clone()]
    }
}
