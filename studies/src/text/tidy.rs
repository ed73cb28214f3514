//! Rewrites what TOML forbids but has only one meaning: `ω = −.5`, or “curly quotes”.
//!
//! Comments are dropped, and the insides of strings are left alone.

use std::iter;

use winnow::Parser;
use winnow::combinator::{alt, delimited, opt, peek, repeat};
use winnow::error::EmptyError;
use winnow::token::{any, none_of, one_of, take_till, take_until, take_while};

use crate::diagnostic::Span;

/// The hyphen, and what word processors and PDFs put in its place.
pub const MINUS_SIGNS: [char; 7] = ['-', '−', '–', '‐', '‑', '‒', '－'];

const DOUBLE_QUOTES: [char; 4] = ['"', '“', '”', '„'];
const SINGLE_QUOTES: [char; 3] = ['\'', '‘', '’'];

type Parsed<T> = Result<T, EmptyError>;

/// Zero-width spaces, direction marks and stray byte-order marks, which come along with a paste.
pub fn is_invisible(c: char) -> bool {
    matches!(c, '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{feff}')
}

pub fn tidy(typed: &str) -> String {
    pieces(typed).map(|(tidied, _)| tidied).collect()
}

pub fn without_comments(typed: &str) -> String {
    pieces(typed).map(|(_, piece)| piece).filter(|piece| !piece.starts_with('#')).collect()
}

pub fn without_strings(tidied: &str) -> String {
    pieces(tidied).map(|(_, piece)| piece).filter(|piece| !piece.starts_with(['"', '\''])).collect()
}

/// Where a span of the tidied text was typed.
pub fn typed_span(typed: &str, span: Span) -> Span {
    let offset = |mut rest: usize| {
        let mut start = 0;
        for (tidied, piece) in pieces(typed) {
            if rest == 0 {
                break;
            }
            if rest < tidied.len() {
                // Inside a piece, characters are matched one for one.
                let count = tidied.char_indices().take_while(|(at, _)| *at < rest).count();
                return start + piece.chars().take(count).map(char::len_utf8).sum::<usize>();
            }
            rest -= tidied.len();
            start += piece.len();
        }
        start
    };
    offset(span.start)..offset(span.end)
}

/// Each comment, string, word and separator: tidied, and as it was typed.
fn pieces(mut text: &str) -> impl Iterator<Item = (String, &str)> {
    let comment = ('#', take_till(0.., '\n')).default_value();
    let piece = alt((comment, string.map(str::to_owned), curly_string, word, any.map(separator)));
    let mut piece = piece.with_taken();
    iter::from_fn(move || piece.parse_next(&mut text).ok())
}

/// A string that is never closed is left for TOML to report.
fn string<'a>(text: &mut &'a str) -> Parsed<&'a str> {
    let escape = || ('\\', any).void();
    let long_character =
        alt((escape(), none_of('"').void(), ('"', winnow::combinator::not("\"\"")).void()));
    let short_character = alt((escape(), none_of(['"', '\n']).void()));
    alt((
        ("\"\"\"", repeat::<_, _, (), _, _>(0.., long_character), take_while(0..=5, '"')).void(),
        ("'''", take_until(0.., "'''"), take_while(3..=5, '\'')).void(),
        ('"', repeat::<_, _, (), _, _>(0.., short_character), opt('"')).void(),
        ('\'', take_till(0.., ['\'', '\n']), opt('\'')).void(),
    ))
    .take()
    .parse_next(text)
}

fn curly_string(text: &mut &str) -> Parsed<String> {
    let between = |quotes: &'static [char]| {
        let inside = take_till(0.., move |c| c == '\n' || quotes.contains(&c));
        delimited(one_of(quotes), inside, one_of(quotes))
    };
    alt((
        between(&DOUBLE_QUOTES).map(|inside| format!("\"{inside}\"")),
        between(&SINGLE_QUOTES).map(|inside| format!("'{inside}'")),
    ))
    .parse_next(text)
}

/// A bare key or a bare value.
fn word(text: &mut &str) -> Parsed<String> {
    let blank = |c: char| c != '\n' && (c.is_whitespace() || is_invisible(c));
    let ends_word = |c: char| c.is_whitespace() || is_invisible(c) || "=[]{},#\"'".contains(c);
    let word = take_till(1.., ends_word).parse_next(text)?;
    let is_key = opt(peek((take_while(0.., blank), '='))).parse_next(text)?.is_some();
    Ok(if is_key {
        quote_foreign_parts(word)
    } else {
        number(word).unwrap_or_else(|| word.to_owned())
    })
}

fn quote_foreign_parts(key: &str) -> String {
    let quote = |part: &str| if part.is_ascii() { part.to_owned() } else { format!("'{part}'") };
    key.split('.').map(quote).collect::<Vec<_>>().join(".")
}

/// The number with plain signs and a digit on each side of its point.
fn number(word: &str) -> Option<String> {
    let word = word.replace(MINUS_SIGNS, "-");
    word.parse::<f64>().ok()?;
    let Some((whole, fraction)) = word.split_once('.') else { return Some(word) };
    let zero_unless = |has_digit: bool| if has_digit { "" } else { "0" };
    let before = zero_unless(whole.ends_with(|c: char| c.is_ascii_digit()));
    let after = zero_unless(fraction.starts_with(|c: char| c.is_ascii_digit()));
    Some(format!("{whole}{before}.{after}{fraction}"))
}

fn separator(c: char) -> String {
    match c {
        '\n' | '\t' => c.into(),
        _ if c.is_whitespace() || is_invisible(c) => ' '.into(),
        _ => c.into(),
    }
}

#[cfg(test)]
mod tests {
    use super::tidy;

    #[test]
    fn keys_numbers_and_quotes_are_mended() {
        assert_eq!(tidy("ω\u{a0}= [−.5, 2., 1e−3]\nf = “x”"), "'ω' = [-0.5, 2.0, 1e-3]\nf = \"x\"");
    }

    #[test]
    fn comments_go_and_strings_are_untouched() {
        let text =
            "\na = \"\\\" “ω” = .5 #\"\nb = '''\nω = ' .5'''\nc = \"\"\"\n\" ω = .5\"\"\"\"\n";
        assert_eq!(tidy(&format!("# it's ω = −.5{text}d = .5")), format!("{text}d = 0.5"));
    }
}
