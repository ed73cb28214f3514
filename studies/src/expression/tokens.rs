//! Cuts an expression into tokens, and settles the different ways of typing each.

use unicode_normalization::UnicodeNormalization;
use winnow::Parser;
use winnow::ascii::{digit0, digit1};
use winnow::combinator::{alt, opt};
use winnow::error::EmptyError;
use winnow::token::{one_of, take_while};

use super::step::Comparison;
use crate::diagnostic::{Fault, Span, quoted};
use crate::text::{MINUS_SIGNS, is_invisible};

const SUPERSCRIPT_DIGITS: [char; 10] = ['⁰', '¹', '²', '³', '⁴', '⁵', '⁶', '⁷', '⁸', '⁹'];

type Parsed<T> = Result<T, EmptyError>;

#[derive(Debug, Clone, PartialEq)]
pub struct Token {
    pub kind: Kind,
    pub span: Span,
}

#[derive(Debug, Clone, PartialEq)]
pub enum Kind {
    Number(f64),
    Name(String),
    /// An exponent in raised digits, as in `x²`.
    Superscript(f64),
    Plus,
    Minus,
    Times,
    Over,
    Power,
    Open,
    Close,
    Comma,
    Compare(Comparison),
    End,
}

/// The tokens of `source`, the last of which is [`Kind::End`].
pub fn tokenize(source: &str) -> Result<Vec<Token>, Fault> {
    let mut tokens = Vec::new();
    let mut rest = source;
    loop {
        rest = rest.trim_start_matches(|c: char| c.is_whitespace() || is_invisible(c));
        let start = source.len() - rest.len();
        let Some(first) = rest.chars().next() else {
            tokens.push(Token { kind: Kind::End, span: start..start });
            return Ok(tokens);
        };
        let kind = alt((number, name.map(Kind::Name), superscript, operator, punctuation))
            .parse_next(&mut rest)
            .map_err(|EmptyError| stray_character(first, start))?;
        let span = start..source.len() - rest.len();
        if matches!(kind, Kind::Number(number) | Kind::Superscript(number) if !number.is_finite()) {
            let problem = format!("{} is too large", quoted(&source[span.clone()]));
            return Err(Fault::at(span, problem, "numbers end near 1.8e308"));
        }
        tokens.push(Token { kind, span });
    }
}

/// The one spelling shared by all the ways of writing a name, or `None` if it is not a name.
pub fn canonical_name(text: &str) -> Option<String> {
    name.parse(text.trim()).ok()
}

fn name(input: &mut &str) -> Parsed<String> {
    let starts = |c: char| c == '_' || unicode_ident::is_xid_start(c);
    // Unicode lets a name contain a middle dot, but here it multiplies.
    let continues = |c: char| {
        matches!(c, '₀'..='₉')
            || unicode_ident::is_xid_continue(c)
                && !matches!(c, '·' | '\u{387}')
                && !is_invisible(c)
    };
    let written = (one_of(starts), take_while(0.., continues)).take().parse_next(input)?;
    // This unites é with e + ´, the micro sign with μ, and x₁ with x1.
    let name: String = written.nfkc().collect();
    Ok(if name == "π" { "pi".to_owned() } else { name })
}

fn number(input: &mut &str) -> Parsed<Kind> {
    // In `2.^x` the point belongs to the operator.
    let point = ('.', winnow::combinator::not(one_of(['*', '/', '^'])));
    let mantissa = alt(((digit1, opt((point, digit0))).void(), ('.', digit1).void()));
    let exponent = (one_of(['e', 'E']), opt(alt(('+', one_of(MINUS_SIGNS)))), digit1);
    (mantissa, opt(exponent))
        .take()
        .verify_map(|text: &str| text.replace(MINUS_SIGNS, "-").parse().ok().map(Kind::Number))
        .parse_next(input)
}

fn superscript(input: &mut &str) -> Parsed<Kind> {
    (opt('⁻'), take_while(1.., SUPERSCRIPT_DIGITS))
        .take()
        .verify_map(|text: &str| {
            text.nfkc().collect::<String>().replace(MINUS_SIGNS, "-").parse().ok()
        })
        .map(Kind::Superscript)
        .parse_next(input)
}

fn operator(input: &mut &str) -> Parsed<Kind> {
    alt((
        alt(("**", "^", ".^")).value(Kind::Power),
        alt((".*".void(), one_of(['*', '×', '·', '⋅', '∙', '∗']).void())).value(Kind::Times),
        alt(("./".void(), one_of(['/', '÷', '∕', '⁄']).void())).value(Kind::Over),
        '+'.value(Kind::Plus),
        one_of(MINUS_SIGNS).value(Kind::Minus),
    ))
    .parse_next(input)
}

fn punctuation(input: &mut &str) -> Parsed<Kind> {
    let comparison = alt((
        alt(("<=", "≤", "⩽")).value(Comparison::LessOrEqual),
        alt((">=", "≥", "⩾")).value(Comparison::GreaterOrEqual),
        '<'.value(Comparison::Less),
        '>'.value(Comparison::Greater),
    ));
    alt((
        '('.value(Kind::Open),
        ')'.value(Kind::Close),
        ','.value(Kind::Comma),
        comparison.map(Kind::Compare),
    ))
    .parse_next(input)
}

fn stray_character(c: char, at: usize) -> Fault {
    let remedy = match c {
        '|' | '∣' => "write abs(x) for |x|",
        '&' => "join comparisons with `and`",
        '%' => "write mod(a, b) for a remainder",
        '‖' => "write norm(x, y) for a length",
        '√' => "write sqrt(x)",
        '[' | ']' | '{' | '}' => "group with round brackets, and give each state a name of its own",
        '=' | '!' | '~' => "write only the right-hand side, and compare with <, <=, > or >=",
        '.' => "a number has one point, and a function has no prefix: write sin(x), not np.sin(x)",
        ';' => "separate arguments with commas, and give each expression quotes of its own",
        '\'' | '′' => "give the derivative a state of its own",
        _ => "use numbers, names, functions, round brackets and + - * / ^",
    };
    let code =
        if c.is_ascii_graphic() { String::new() } else { format!(" (U+{:04X})", u32::from(c)) };
    Fault::at(at..at + c.len_utf8(), format!("`{c}`{code} has no meaning in an expression"), remedy)
}
