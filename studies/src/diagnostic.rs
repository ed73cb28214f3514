//! What is wrong with a study, and the words to say it in.

use std::ops::Range;

use crate::limits;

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
}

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

/// "1 value" or "3 branches".
pub fn counted(count: usize, noun: &str) -> String {
    let ending = if noun.ends_with("ch") { "es" } else { "s" };
    format!("{count} {noun}{}", if count == 1 { "" } else { ending })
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
