//! The TOML of a study, read strictly and with the place of every value.

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostic::{Fault, Span, choose_from, quoted};
use crate::expression::Expression;
use crate::text::{comma, without_strings};

pub fn parse(text: &str) -> Result<DeTable<'_>, Fault> {
    DeTable::parse(text).map(Spanned::into_inner).map_err(|error| syntax_fault(text, &error))
}

fn syntax_fault(text: &str, error: &toml::de::Error) -> Fault {
    let problem = format!("this is not valid TOML: {}", error.message());
    let Some(span) = error.span() else {
        return Fault::of_file(problem, "write `key = value` lines under `[table]` headings");
    };
    let at = text.floor_char_boundary(span.start);
    let start = text[..at].rfind('\n').map_or(0, |newline| newline + 1);
    let line = text[start..].lines().next().unwrap_or_default();
    // Only a comma in the very number that was refused explains the refusal.
    let decimal_comma = comma::suspect(text, start..start + line.len());
    if let Some(fault) =
        decimal_comma.filter(|fault| fault.span.as_ref().is_some_and(|number| number.contains(&at)))
    {
        return fault;
    }
    let marks = without_strings(line);
    let remedy = if error.message().contains("duplicate") {
        "give each key and each table once"
    } else if line.starts_with("```") {
        "remove the Markdown fences around the study"
    } else if marks.contains('%') || marks.contains("//") {
        "start a comment with #"
    } else if marks.contains(';') {
        "separate items with commas, write a matrix as [[1, 2], [3, 4]], and end no line with `;`"
    } else if line.contains('=') {
        "put names and expressions in quotes and commas between items, as in [\"2*pi\", 0.5]"
    } else {
        "write `key = value` lines under `[table]` headings, and close every bracket and quote"
    };
    Fault::at(span, problem, remedy)
}

/// A table of the study.
#[derive(Debug, Clone)]
pub struct Table<'a> {
    text: &'a str,
    entries: &'a DeTable<'a>,
    /// How messages refer to the table.
    name: String,
    span: Span,
}

impl<'a> Table<'a> {
    pub fn root(text: &'a str, entries: &'a DeTable<'a>) -> Self {
        Self { text, entries, name: "the top of the file".to_owned(), span: 0..0 }
    }

    /// The entries in the order of the file, so that the first mistake is the one reported.
    pub fn values(&self) -> Vec<Value<'a>> {
        let mut values: Vec<_> = self.entries.iter().map(|entry| self.value(entry)).collect();
        values.sort_by_key(|value| value.key_span.start);
        values
    }

    /// Refuses any other key: a misspelt one would otherwise be ignored.
    pub fn allow_only(&self, keys: &[&str]) -> Result<(), Fault> {
        let Some(stray) = self.values().into_iter().find(|value| !keys.contains(&value.key)) else {
            return Ok(());
        };
        const RESETS: &str =
            "only [ode] takes resets, as [[ode.reset]]; averaging needs a state that does not jump";
        let remedy = match stray.key {
            "title" => "move it above the first table".to_owned(),
            "reset" | "resets" if !keys.contains(&"reset") => RESETS.to_owned(),
            key => choose_from(key, keys),
        };
        let problem = format!("unknown key {} in {}", quoted(stray.key), self.name);
        Err(Fault::at(stray.key_span, problem, remedy))
    }

    pub fn get(&self, key: &str) -> Option<Value<'a>> {
        self.entries.get_key_value(key).map(|entry| self.value(entry))
    }

    /// Reads the key's value if there is one.
    pub fn optional<T>(
        &self,
        key: &str,
        read: impl FnOnce(&Value<'a>) -> Result<T, Fault>,
    ) -> Result<Option<T>, Fault> {
        self.get(key).as_ref().map(read).transpose()
    }

    /// `example` is a value that shows the user what to add.
    pub fn require(&self, key: &str, example: &str) -> Result<Value<'a>, Fault> {
        let remedy = || format!("add a line such as `{key} = {example}`");
        self.get(key).ok_or_else(|| self.fault(&format!("has no `{key}`"), remedy()))
    }

    /// A fault of the table as a whole. `problem` follows the table's name.
    pub fn fault(&self, problem: &str, remedy: impl Into<String>) -> Fault {
        Fault::at(self.span.clone(), format!("{} {problem}", self.name), remedy)
    }

    fn value(
        &self,
        (key, value): (&'a Spanned<toml::de::DeString<'a>>, &'a Spanned<DeValue<'a>>),
    ) -> Value<'a> {
        Value { text: self.text, key: key.get_ref(), key_span: key.span(), value }
    }
}

/// The value of a key, or an item of that value.
#[derive(Debug, Clone)]
pub struct Value<'a> {
    text: &'a str,
    pub key: &'a str,
    pub key_span: Span,
    value: &'a Spanned<DeValue<'a>>,
}

impl<'a> Value<'a> {
    pub fn span(&self) -> Span {
        self.value.span()
    }

    /// A fault of this value. `problem` follows the key's name.
    pub fn fault(&self, problem: &str, remedy: impl Into<String>) -> Fault {
        Fault::at(self.span(), format!("{} {problem}", quoted(self.key)), remedy)
    }

    /// Adds to a fault's remedy that a decimal comma in this value could be its cause.
    pub fn blame_comma(&self, mut fault: Fault) -> Fault {
        if let Some(comma) = comma::suspect(self.text, self.span()) {
            let supposition = comma.problem.replace("looks like", "is");
            fault.remedy += &format!(". Or, if {supposition}, {}", comma.remedy);
        }
        fault
    }

    fn wrong_type(&self, wanted: &str, remedy: impl Into<String>) -> Fault {
        let found = match self.value.get_ref() {
            DeValue::String(_) => "text",
            DeValue::Integer(_) | DeValue::Float(_) => "a number",
            DeValue::Boolean(_) => "true or false",
            DeValue::Datetime(_) => "a date",
            DeValue::Array(_) => "a list",
            DeValue::Table(_) => "a table",
        };
        self.fault(&format!("needs {wanted} here, not {found}"), remedy)
    }

    pub fn table(&self) -> Result<Table<'a>, Fault> {
        let name = format!("[{}]", self.key);
        match self.value.get_ref().as_table() {
            Some(entries) => {
                Ok(Table { text: self.text, entries, name, span: self.key_span.clone() })
            }
            None => Err(self.wrong_type("a table", format!("put its keys under a line `{name}`"))),
        }
    }

    pub fn string(&self) -> Result<&'a str, Fault> {
        self.value.get_ref().as_str().ok_or_else(|| self.wrong_type("text", "write it in quotes"))
    }

    pub fn flag(&self) -> Result<bool, Fault> {
        let wrong = || self.wrong_type("true or false", "write it without quotes");
        self.value.get_ref().as_bool().ok_or_else(wrong)
    }

    /// One of a few named choices. Case, spaces, dashes and underscores do not matter.
    pub fn choice<T: Clone>(&self, choices: &[(&str, T)]) -> Result<T, Fault> {
        let letters = |word: &str| word.to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
        let names: Vec<_> = choices.iter().map(|(name, _)| *name).collect();
        let word = self.string().map_err(|_| self.wrong_type("text", choose_from("", &names)))?;
        let found = choices.iter().find(|(name, _)| letters(name) == letters(word));
        found.map(|(_, choice)| choice.clone()).ok_or_else(|| {
            self.fault(
                &format!("cannot be {}", quoted(word)),
                format!("use one of: {}", names.join(", ")),
            )
        })
    }

    /// The text of a string or a number, as the user wrote it.
    pub fn source(&self) -> &'a str {
        self.value.get_ref().as_str().unwrap_or(&self.text[self.span()])
    }

    /// Turns a span of this value's string into a span of the file.
    fn placing(&self, source: &str) -> impl Fn(Span) -> Span {
        // Escapes make the string differ from the file, and then only its place is known.
        let offset = self.text[self.span()].find(source).map(|at| self.span().start + at);
        move |span| offset.map_or(self.span(), |offset| offset + span.start..offset + span.end)
    }

    pub fn condition(&self) -> Result<Expression, Fault> {
        let source = self.string()?;
        Expression::parse_condition(source, self.placing(source))
    }

    /// A number, or an expression in a string.
    pub fn expression(&self) -> Result<Expression, Fault> {
        let number = match self.value.get_ref() {
            DeValue::String(source) => return Expression::parse(source, self.placing(source)),
            DeValue::Integer(integer) if integer.radix() != 10 => {
                i64::from_str_radix(integer.as_str(), integer.radix())
                    .ok()
                    .map(|whole| whole as f64)
            }
            DeValue::Integer(integer) => integer.as_str().parse().ok(),
            DeValue::Float(float) => float.as_str().parse().ok(),
            _ => {
                let fault = self
                    .wrong_type("a number or an expression", "write one such as 0.5 or \"2*pi\"");
                return Err(self.blame_comma(fault));
            }
        };
        let fault =
            || self.fault(&format!("cannot be {}", quoted(self.source())), "use a finite number");
        number.filter(|number: &f64| number.is_finite()).map(Expression::number).ok_or_else(fault)
    }

    /// Whether it is a list with a list among its items.
    pub fn is_nested(&self) -> Result<bool, Fault> {
        Ok(self.items(usize::MAX)?.iter().any(|item| item.value.get_ref().is_array()))
    }

    pub fn is_empty_list(&self) -> bool {
        self.value.get_ref().as_array().is_some_and(|items| items.is_empty())
    }

    /// From one to `limit` items. A list of one may be written bare.
    pub fn items(&self, limit: usize) -> Result<Vec<Self>, Fault> {
        let Some(items) = self.value.get_ref().as_array() else { return Ok(vec![self.clone()]) };
        match items.len() {
            0 => Err(self.fault("is empty", "give it at least one item")),
            count if count > limit => {
                Err(self
                    .fault(&format!("has {count} items, and the limit is {limit}"), "shorten it"))
            }
            _ => Ok(items.iter().map(|value| Self { value, ..self.clone() }).collect()),
        }
    }

    /// Like [`Self::items`], for a list whose length nothing else confirms.
    pub fn unambiguous_items(&self, limit: usize) -> Result<Vec<Self>, Fault> {
        let items = self.items(limit)?;
        comma::check_spacing(
            self.text,
            items.array_windows().map(|[a, b]| a.span().end..b.span().start),
        )?;
        Ok(items)
    }
}
