//! Declares names, and explains those that are unknown.

use std::path::Path;

use super::{Binding, Definition, Origin, Scope};
use crate::diagnostic::{Fault, Span, did_you_mean, quoted};
use crate::expression::{Expression, canonical_name, is_function, unknown_function};
use crate::file::document::Value;
use crate::file::tables::Curve;
use crate::limits;

const RENAME: &str = "choose another name";

impl<'a> Scope<'a> {
    /// Binds a name, and returns its canonical spelling.
    pub(super) fn declare(
        &mut self,
        written: &str,
        span: Span,
        binding: Binding,
    ) -> Result<String, Fault> {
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
        Err(refusal(written, &span, problem, RENAME))
    }

    pub(super) fn define_table(&mut self, value: Value<'a>, folder: &Path) -> Result<(), Fault> {
        let fault = |problem, remedy| refusal(value.key, &value.key_span, problem, remedy);
        let no_table = |_| fault("is no table", "put `x` and `y` under a line [tables.NAME]");
        let source = value.table().map_err(no_table)?;
        let plain = checked_name(value.key, &value.key_span)?;
        let (name, binding) = (format!("{plain}()"), Binding::Definition(self.definitions.len()));
        let is_built_in = is_function(&plain) || plain == "if";
        if is_built_in || self.bindings.insert(name.clone(), binding).is_some() {
            return Err(fault("is a function already", RENAME));
        }
        let curve = Curve::read(&plain, &source, folder)?;
        let (expression, origin) = (Expression::using(curve.entries()), Origin::Table(curve));
        self.definitions.push(Definition { name, value, expression, origin });
        Ok(())
    }

    pub(super) fn check_names(&self, expression: &Expression) -> Result<(), Fault> {
        let is_unknown = |(name, _): &(&str, _)| !self.bindings.contains_key(*name);
        if let Some((name, span)) = expression.names().find(is_unknown) {
            return Err(self.unknown(name, span.clone()));
        }
        let Some((_, span)) = expression.tables().find(|(count, _)| *count > 1) else {
            return Ok(());
        };
        let remedy = "write NAME(x), with a point for a decimal mark";
        Err(Fault::at(span.clone(), "a table takes one argument", remedy))
    }

    fn unknown(&self, name: &str, span: Span) -> Fault {
        let known = self.bindings.keys().map(String::as_str);
        if let Some(called) = name.strip_suffix("()") {
            let mut tables = Vec::from_iter(known.filter_map(|own| own.strip_suffix("()")));
            tables.sort_unstable();
            return unknown_function(called, span, tables.into_iter());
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
            _ => did_you_mean(name, known)
                .unwrap_or_else(|| "define it under [parameters] or [let]".to_owned()),
        };
        Fault::at(span, format!("unknown name {}", quoted(name)), remedy)
    }
}

fn checked_name(written: &str, span: &Span) -> Result<String, Fault> {
    let remedy =
        "start with a letter, go on with letters, digits or _, and quote each name by itself";
    let name = canonical_name(written);
    let name = name.ok_or_else(|| refusal(written, span, "is not a name", remedy))?;
    if name.chars().count() > limits::NAME_LENGTH {
        let problem = format!("is longer than {} characters", limits::NAME_LENGTH);
        return Err(refusal(written, span, &problem, "shorten it"));
    }
    Ok(name)
}

fn refusal(written: &str, span: &Span, problem: &str, remedy: &str) -> Fault {
    Fault::at(span.clone(), format!("{} {problem}", quoted(written)), remedy)
}
