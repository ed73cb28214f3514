//! Commas that may have been meant as decimal points.

use crate::diagnostic::{Fault, Span};

/// Whether the comma at this byte stands between two digits that could be one number.
fn may_be_decimal(text: &str, comma: usize) -> bool {
    let (before, after) = (&text[..comma], &text[comma + 1..]);
    let is_digit = |c: char| c.is_ascii_digit();
    let (head, tail) = (before.trim_end_matches(is_digit), after.trim_start_matches(is_digit));
    let in_name_or_fraction = head.ends_with(|c: char| c.is_alphabetic() || "._".contains(c));
    head.len() < before.len()
        && tail.len() < after.len()
        && !in_name_or_fraction
        && !tail.starts_with('.')
}

fn fault(text: &str, comma: usize) -> Fault {
    let is_digit = |c: char| c.is_ascii_digit();
    let start = text[..comma].trim_end_matches(is_digit).len();
    let end = text.len() - text[comma + 1..].trim_start_matches(is_digit).len();
    let (whole, fraction) = (&text[start..comma], &text[comma + 1..end]);
    Fault::at(
        start..end,
        format!("`{whole},{fraction}` looks like a number with a decimal comma"),
        format!("write `{whole}.{fraction}` for one number, or `{whole}, {fraction}` for two"),
    )
}

/// The first possible decimal comma in `span`, to explain why that text was refused.
pub fn suspect(text: &str, span: Span) -> Option<Fault> {
    let mut commas = text.get(span.clone())?.match_indices(',').map(|(at, _)| span.start + at);
    commas.find(|&comma| may_be_decimal(text, comma)).map(|comma| fault(text, comma))
}

/// Refuses a list such as `1,5, 2,5`, which is valid, but is spaced like one of half its length.
///
/// `gaps` are the stretches between the list's items.
pub fn check_spacing(text: &str, gaps: impl Iterator<Item = Span> + Clone) -> Result<(), Fault> {
    let spaced = gaps.clone().any(|gap| gap.len() > 1);
    let tight = gaps.filter(|gap| gap.len() == 1).find_map(|gap| suspect(text, gap));
    tight.filter(|_| spaced).map_or(Ok(()), Err)
}
