//! A refusal, with its place in the file.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};

use unicode_width::UnicodeWidthStr;

use crate::diagnostic::{Fault, Span, printable};
use crate::text::typed_span;

/// A study was refused. It displays as the file, the place, the problem, a remedy and an excerpt.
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

impl InputError {
    /// The line and the column of the offending text, from 1, unless the whole study is at fault.
    pub fn position(&self) -> Option<[usize; 2]> {
        self.place.as_ref().map(|place| [place.line, place.column])
    }
}

impl Fault {
    /// `typed` is the text before it was tidied, which is what the user can recognise.
    pub fn locate(self, file: &Path, typed: &str) -> InputError {
        let place = self.span.map(|span| Box::new(Place::new(typed, typed_span(typed, span))));
        InputError { file: file.to_owned(), place, problem: self.problem, remedy: self.remedy }
    }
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
