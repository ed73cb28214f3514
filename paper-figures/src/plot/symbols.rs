//! Sets the names and the expressions of a study as mathematics.

use super::Label;
use super::label::Level;

const GREEK: &str = "alpha α beta β gamma γ delta δ epsilon ε eps ε zeta ζ eta η theta θ iota ι \
    kappa κ lambda λ mu μ nu ν xi ξ pi π rho ρ sigma σ tau τ upsilon υ phi φ chi χ psi ψ omega ω \
    Gamma Γ Delta Δ Theta Θ Lambda Λ Xi Ξ Pi Π Sigma Σ Phi Φ Psi Ψ Omega Ω";
/// Endings of a name, and the combining marks that they stand for.
const ACCENTS: [(&str, char); 4] =
    [("ddot", '\u{308}'), ("dot", '\u{307}'), ("_hat", '\u{302}'), ("_bar", '\u{304}')];

impl Label {
    /// A name or an expression, such as `theta`, `omega1`, `x_dot` or `0.5*m*v^2`. A name that is a
    /// word stays upright.
    pub fn name(text: &str) -> Self {
        let text = text.replace("**", "^");
        let (mut label, mut rest) = (Self::default(), text.as_str());
        while let Some(first) = rest.chars().next() {
            let (token, after) = split_token(rest);
            let (next, beyond) = split_token(after);
            rest = after;
            label = label
                + match first {
                    '^' if next.starts_with(is_in_word) && !beyond.starts_with(['^', '(']) => {
                        rest = beyond;
                        Self::name(next).raised()
                    }
                    '*' if next.starts_with(char::is_numeric) => Self::plain("·"),
                    '*' => Self::plain("\u{2009}"),
                    '-' => Self::plain("−"),
                    _ => symbol(token).unwrap_or_else(|| Self::plain(token)),
                };
        }
        label
    }

    fn raised(mut self) -> Self {
        self.runs.iter_mut().for_each(|run| run.level = Level::Superscript);
        self
    }
}

fn is_in_word(c: char) -> bool {
    unicode_ident::is_xid_continue(c) || c == '.'
}

/// A leading name or number, or else one character.
fn split_token(text: &str) -> (&str, &str) {
    let word = text.find(|c| !is_in_word(c)).unwrap_or(text.len());
    text.split_at(word.max(text.ceil_char_boundary(1)))
}

/// A letter, or the name of a Greek one, with any index and accent.
fn symbol(name: &str) -> Option<Label> {
    let accented = ACCENTS.iter().find_map(|&(ending, mark)| {
        let stem = name.strip_suffix(ending).filter(|stem| !stem.is_empty())?;
        Some((stem.trim_end_matches('_'), Some(mark)))
    });
    let (stem, accent) = accented.unwrap_or((name, None));
    let (base, index) = stem.split_once('_').unwrap_or_else(|| {
        stem.split_at(stem.trim_end_matches(|c: char| c.is_ascii_digit()).len())
    });
    let greek = GREEK.split_whitespace().skip_while(|&word| word != base).nth(1);
    let letter = base.parse::<char>().ok().or_else(|| greek?.parse().ok())?;

    let mut label = Label::default();
    [letter].into_iter().chain(accent).for_each(|c| label.push(c, true, Level::Base));
    let is_variable = index.chars().count() == 1;
    index.chars().for_each(|c| label.push(c, is_variable && c.is_alphabetic(), Level::Subscript));
    letter.is_alphabetic().then_some(label)
}
