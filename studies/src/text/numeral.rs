//! Numbers as the spreadsheets of many countries write them.

use super::tidy::{MINUS_SIGNS, is_invisible};

/// What stands before the fraction. The other may group the thousands.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Mark {
    Point,
    Comma,
}

impl Mark {
    pub fn symbol(self) -> char {
        if self == Self::Point { '.' } else { ',' }
    }
}

pub fn is_number(cell: &str) -> bool {
    [Mark::Point, Mark::Comma].into_iter().any(|mark| parse(cell, mark).is_some())
}

/// The finite number that a cell holds.
pub fn parse(cell: &str, mark: Mark) -> Option<f64> {
    let visible = cell.chars().filter(|&c| !is_invisible(c));
    let text = String::from_iter(visible.map(|c| if MINUS_SIGNS.contains(&c) { '-' } else { c }));
    let (sign, unsigned) = text.split_at(usize::from(text.starts_with(['-', '+'])));
    let (digits, exponent) = unsigned.split_at(unsigned.find(['e', 'E']).unwrap_or(unsigned.len()));
    let (whole, fraction) = digits.split_once(mark.symbol()).unwrap_or((digits, ""));
    let groups = Vec::from_iter(whole.split(|c: char| c.is_whitespace() || ".,'’".contains(c)));
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !whole.starts_with('0')
        && exponent.is_empty()
        && groups[1..].iter().all(|group| group.len() == 3);
    // In `1, 2` the comma parts two numbers.
    if (groups.len() > 1 && !is_grouped) || digits.ends_with(',') {
        return None;
    }
    let plain = format!("{sign}{}.{fraction}{exponent}", groups.concat());
    plain.parse().ok().filter(|number: &f64| number.is_finite())
}
