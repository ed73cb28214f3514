//! Text with italics, subscripts and superscripts.

use std::fmt;
use std::ops::Add;

/// One line of styled text. Join labels with `+`.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Label {
    pub(super) runs: Vec<Run>,
}

/// A stretch of text in one style.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) struct Run {
    pub text: String,
    pub italic: bool,
    pub level: Level,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Level {
    Base,
    Subscript,
    Superscript,
}

impl Label {
    /// Upright text in which no character has a special meaning. Use it for what a user wrote.
    pub fn plain(text: &str) -> Self {
        let mut label = Self::default();
        text.chars().for_each(|c| label.push(c, false, Level::Base));
        label
    }

    /// Text in which letters between `$` signs are italic, and `_` and `^` lower and raise the
    /// next character or `{group}`: `"average $z_{2,1}$"`.
    pub fn math(markup: &str) -> Self {
        let mut label = Self::default();
        let (mut in_math, mut in_group, mut level) = (false, false, Level::Base);
        for c in markup.chars() {
            match c {
                '$' => in_math = !in_math,
                '_' => level = Level::Subscript,
                '^' => level = Level::Superscript,
                '{' => in_group = true,
                '}' => (in_group, level) = (false, Level::Base),
                _ => {
                    label.push(c, in_math && c.is_alphabetic(), level);
                    if !in_group {
                        level = Level::Base;
                    }
                }
            }
        }
        label
    }

    pub(super) fn push(&mut self, c: char, italic: bool, level: Level) {
        // XML cannot hold most control characters, even escaped, and a label is one line.
        let is_unfit = matches!(c, '\u{2028}' | '\u{2029}' | '\u{fffe}' | '\u{ffff}');
        let c = if c.is_control() || is_unfit { ' ' } else { c };
        match self.runs.last_mut() {
            Some(run) if (run.italic, run.level) == (italic, level) => run.text.push(c),
            _ => self.runs.push(Run { text: c.into(), italic, level }),
        }
    }

    pub(super) fn length(&self) -> usize {
        self.runs.iter().map(|run| run.text.chars().count()).sum()
    }

    /// The first `length` characters and an ellipsis.
    pub(super) fn shortened(&self, length: usize) -> Self {
        let mut label = Self::default();
        let styled = self.runs.iter().flat_map(|run| run.text.chars().map(move |c| (c, run)));
        styled.take(length).for_each(|(c, run)| label.push(c, run.italic, run.level));
        label.push('…', false, Level::Base);
        label
    }
}

/// Text is [plain](Label::plain) unless it is said to be mathematics.
impl<T: AsRef<str>> From<T> for Label {
    fn from(text: T) -> Self {
        Self::plain(text.as_ref())
    }
}

impl Add for Label {
    type Output = Self;

    fn add(mut self, other: Self) -> Self {
        for Run { text, italic, level } in other.runs {
            text.chars().for_each(|c| self.push(c, italic, level));
        }
        self
    }
}

/// The text on one line, with `^` before a superscript so that 10^2 is not read as 102.
impl fmt::Display for Label {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.runs.iter().try_for_each(|run| match run.level {
            Level::Superscript => write!(f, "^{}", run.text),
            _ => f.write_str(&run.text),
        })
    }
}
