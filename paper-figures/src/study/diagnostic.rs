//! What is wrong with a study file, where, and what to do about it.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use unicode_width::UnicodeWidthStr;

use super::limits;
use super::text::typed_span;

/// A range of bytes in the study's tidied text.
pub type Span = Range<usize>;

/// A mistake that has not yet been matched with its file and line.
#[derive(Debug, Clone, PartialEq)]
pub struct Fault {
    pub span: Option<Span>,
    pub problem: String,
    pub remedy: String,
}

impl Fault {
    pub fn at(span: Span, problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { span: Some(span), ..Self::of_file(problem, remedy) }
    }

    pub fn of_file(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { span: None, problem: problem.into(), remedy: remedy.into() }
    }

    /// `typed` is the text before it was tidied, which is what the user can recognise.
    pub fn locate(self, file: &Path, typed: &str) -> InputError {
        let place = self.span.map(|span| Box::new(Place::new(typed, typed_span(typed, span))));
        InputError { file: file.to_owned(), place, problem: self.problem, remedy: self.remedy }
    }
}

/// A study file was refused.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct InputError {
    file: PathBuf,
    place: Option<Box<Place>>,
    problem: String,
    remedy: String,
}

#[derive(Debug, Clone, PartialEq, Eq)]
struct Place {
    line: usize,
    column: usize,
    excerpt: String,
    /// The terminal cells of the excerpt that hold the offending text. A character may take two.
    marked: Range<usize>,
}

impl Place {
    fn new(text: &str, span: Span) -> Self {
        // A very long line is shown only this far to either side of the fault's start.
        const CONTEXT: usize = 70;
        let (before, after) = text.split_at(text.floor_char_boundary(span.start));
        let head = before.rsplit('\n').next().unwrap_or_default();
        let tail = after.split('\n').next().unwrap_or_default();
        let column = head.chars().count();
        let length = tail.char_indices().take_while(|(at, _)| *at < span.len()).count();
        let lead = printable(head.chars().skip(column.saturating_sub(CONTEXT)));
        let shown = |count: usize| printable(tail.chars().take(count.min(CONTEXT)));
        Self {
            line: before.matches('\n').count() + 1,
            column: column + 1,
            marked: lead.width()..lead.width() + shown(length).width().max(1),
            excerpt: lead + &shown(CONTEXT),
        }
    }
}

impl fmt::Display for InputError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { file, place, problem, remedy } = self;
        let message = printable(format!("{problem}; {remedy}").chars());
        let Some(Place { line, column, excerpt, marked }) = place.as_deref() else {
            return write!(f, "{}: {message}", file.display());
        };
        writeln!(f, "{}:{line}:{column}: {message}", file.display())?;
        let gutter = format!("  line {line}");
        writeln!(f, "{gutter} | {excerpt}")?;
        let (blank, indent) = (" ".repeat(gutter.len()), " ".repeat(marked.start));
        write!(f, "{blank} | {indent}{}", "^".repeat(marked.len()))
    }
}

impl std::error::Error for InputError {}

/// Text from a file, without the control characters that a terminal would obey.
pub fn printable(text: impl Iterator<Item = char>) -> String {
    text.map(|c| if c.is_control() { ' ' } else { c }).collect()
}

/// A user's text in backticks, cut short if it is long.
pub fn quoted(text: &str) -> String {
    match text.char_indices().nth(40) {
        Some((end, _)) => format!("`{}…`", &text[..end]),
        None => format!("`{text}`"),
    }
}

/// "1 value" or "3 values".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// "did you mean …?", if one of the known words is a likely slip away from `word`.
pub fn did_you_mean<'a>(word: &str, known: impl IntoIterator<Item = &'a str>) -> Option<String> {
    let word = match word {
        "ω" => "omega".to_owned(),
        "ε" | "epsilon" => "eps".to_owned(),
        _ if word.chars().count() > limits::NAME_LENGTH => return None,
        _ => word.to_lowercase(),
    };
    let slips = |known: &str| strsim::osa_distance(&word, &known.to_lowercase());
    let (slips, nearest) = known.into_iter().map(|known| (slips(known), known)).min()?;
    (slips <= (word.chars().count() + 1) / 3).then(|| format!("did you mean `{nearest}`?"))
}

/// The likely word if there is one, and otherwise all of them.
pub fn choose_from(word: &str, known: &[&str]) -> String {
    did_you_mean(word, known.iter().copied())
        .unwrap_or_else(|| format!("use one of: {}", known.join(", ")))
}
