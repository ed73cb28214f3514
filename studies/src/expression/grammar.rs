//! The grammar of expressions, one function a rule.
//!
//! ```text
//! sum     = product {("+" | "-") product}
//! product = signed {("*" | "/") signed}
//! signed  = ("+" | "-") signed | power
//! power   = atom ["^" signed | superscript]
//! atom    = number | name | name "(" sum {"," sum} ")" | "(" sum ")"
//!         | "if" "(" either "," sum "," sum ")"
//! either  = both {"or" both}
//! both    = test {"and" test}
//! test    = "not" test | "(" either ")" | sum comparison sum
//! ```
//!
//! No word is reserved. `and`, `or` and `not` are operators only where a name could not stand.

use winnow::Parser;
use winnow::combinator::{alt, opt, preceded, separated, separated_foldl1, terminated};
use winnow::error::ParserError;
use winnow::stream::{Location, Stateful, TokenSlice};
use winnow::token::any;

use super::functions::find;
use super::mistakes::{Surroundings, Wanted};
use super::step::Step;
use super::tokens::{Kind, Token, tokenize};
use crate::diagnostic::{Fault, Span};
use crate::limits;
use crate::text::comma;

type Input<'a> = Stateful<TokenSlice<'a, Token>, State<'a>>;
type Parsed<T = Vec<Step>> = Result<T, Stop>;

#[derive(Debug)]
struct State<'a> {
    source: &'a str,
    tokens: &'a [Token],
    depth: usize,
}

/// Why a rule did not match.
#[derive(Debug)]
enum Stop {
    /// Another rule may.
    Mismatch,
    Fault(Fault),
}

pub fn parse(source: &str) -> Result<Vec<Step>, Fault> {
    parse_as(source, sum)
}

pub fn parse_condition(source: &str) -> Result<Vec<Step>, Fault> {
    parse_as(source, |input| either(input, &Wanted::Comparison))
}

fn parse_as(source: &str, rule: fn(&mut Input<'_>) -> Parsed) -> Result<Vec<Step>, Fault> {
    let tokens = tokenize(source)?;
    let mut input = Input {
        input: TokenSlice::new(&tokens),
        state: State { source, tokens: &tokens, depth: 0 },
    };
    terminated(rule, expect(Kind::End, Wanted::End)).parse_next(&mut input).map_err(|stop| {
        match stop {
            Stop::Fault(fault) => fault,
            Stop::Mismatch => here(&input).explain(&Wanted::Value),
        }
    })
}

fn sum(input: &mut Input<'_>) -> Parsed {
    let operator = alt((Kind::Plus.value(Step::Add), Kind::Minus.value(Step::Subtract)));
    separated_foldl1(product, operator, postfix).parse_next(input)
}

fn product(input: &mut Input<'_>) -> Parsed {
    let operator = alt((Kind::Times.value(Step::Multiply), Kind::Over.value(Step::Divide)));
    separated_foldl1(signed, operator, postfix).parse_next(input)
}

fn postfix(mut left: Vec<Step>, operator: Step, right: Vec<Step>) -> Vec<Step> {
    left.extend(right);
    left.push(operator);
    left
}

/// Every recursion passes through here, so this is where its depth is bounded.
fn nested<'a>(input: &mut Input<'a>, mut rule: impl Parser<Input<'a>, Vec<Step>, Stop>) -> Parsed {
    if input.state.depth > limits::NESTING {
        return Err(here(input).too_deep().into());
    }
    input.state.depth += 1;
    let steps = rule.parse_next(input);
    input.state.depth -= 1;
    steps
}

fn signed(input: &mut Input<'_>) -> Parsed {
    let negated =
        preceded(Kind::Minus, signed).map(|steps| postfix(steps, Step::Negate, Vec::new()));
    nested(input, alt((negated, preceded(Kind::Plus, signed), power)))
}

fn power(input: &mut Input<'_>) -> Parsed {
    let at_base = here(input);
    let base = atom(input)?;
    at_base.check_tower(&here(input))?;
    let superscript = any.verify_map(|token: &Token| match token.kind {
        Kind::Superscript(exponent) => Some(vec![Step::Number(exponent)]),
        _ => None,
    });
    Ok(match opt(alt((preceded(Kind::Power, signed), superscript))).parse_next(input)? {
        Some(exponent) => postfix(base, Step::Power, exponent),
        None => base,
    })
}

fn atom(input: &mut Input<'_>) -> Parsed {
    let start = here(input);
    let Token { kind, span } = any::<_, Stop>.parse_next(input)?;
    match kind {
        Kind::Number(number) => Ok(vec![Step::Number(*number)]),
        Kind::Open => terminated(sum, close(span.clone())).parse_next(input),
        Kind::Name(name) => match opt(Kind::Open).parse_next(input)? {
            None => Ok(vec![Step::Name(name.clone(), span.clone())]),
            Some(open) if name == "if" => conditional(input, open),
            Some(open) => call(input, name, span, open),
        },
        _ => Err(start.explain(&Wanted::Value).into()),
    }
}

fn call(input: &mut Input<'_>, name: &str, name_span: &Span, open: Span) -> Parsed {
    let arguments: Vec<_> = terminated(
        separated::<_, _, Vec<_>, _, _, _, _>(1.., sum.with_span(), Kind::Comma),
        close(open),
    )
    .parse_next(input)?;
    let count = arguments.len();
    let with_arguments =
        |call| arguments.iter().flat_map(|(steps, _)| steps).cloned().chain([call]).collect();
    let Some(function) = find(name) else {
        return Ok(with_arguments(Step::Table(format!("{name}()"), name_span.clone(), count)));
    };
    let source = input.state.source;
    let gaps = arguments.array_windows().map(|[(_, before), (_, after)]| before.end..after.start);
    function.check_count(name, count, name_span.start..input.previous_token_end()).map_err(
        |fault| gaps.clone().find_map(|gap| comma::suspect(source, gap)).unwrap_or(fault),
    )?;
    if function.is_variadic() {
        comma::check_spacing(source, gaps)?;
    }
    Ok(with_arguments(Step::Call(function, count)))
}

fn conditional(input: &mut Input<'_>, open: Span) -> Parsed {
    let wanted = || Wanted::PartOfIf(open.clone());
    let branch = || preceded(expect(Kind::Comma, wanted()), sum);
    let condition = either(input, &wanted())?;
    let (then, otherwise, _) =
        (branch(), branch(), expect(Kind::Close, wanted())).parse_next(input)?;
    Ok(postfix(condition, Step::If, [then, otherwise].concat()))
}

/// `wanted` explains a missing comparison.
fn either<'a>(input: &mut Input<'a>, wanted: &Wanted) -> Parsed {
    let word = |word: &str, step: Step| Kind::Name(word.to_owned()).value(step);
    let test = |input: &mut Input<'a>| test(input, wanted);
    let both = separated_foldl1(test, word("and", Step::And), postfix);
    separated_foldl1(both, word("or", Step::Or), postfix).parse_next(input)
}

fn test<'a>(input: &mut Input<'a>, wanted: &Wanted) -> Parsed {
    let ahead = &input.state.tokens[input.state.tokens.len() - input.len()..];
    let kind = |index: usize| ahead.get(index).map_or(&Kind::End, |token| &token.kind);
    match (kind(0), kind(1)) {
        (Kind::Name(word), Kind::Name(_) | Kind::Number(_) | Kind::Open) if word == "not" => {
            let negated =
                nested(input, preceded(any, |input: &mut Input<'a>| test(input, wanted)))?;
            Ok(postfix(negated, Step::Not, Vec::new()))
        }
        (Kind::Open, _) if brackets_a_condition(ahead) => {
            let inner = preceded(any, |input: &mut Input<'a>| either(input, wanted));
            nested(input, terminated(inner, close(ahead[0].span.clone())))
        }
        _ => {
            let comparison = any.verify_map(|token: &Token| match token.kind {
                Kind::Compare(comparison) => Some(Step::Compare(comparison)),
                _ => None,
            });
            let (left, comparison, right) =
                (sum, expect(comparison, wanted.clone()), sum).parse_next(input)?;
            Ok(postfix(left, comparison, right))
        }
    }
}

/// A bracket that starts a test holds a number if an operator or a comparison follows it.
fn brackets_a_condition(tokens: &[Token]) -> bool {
    let mut depth = 0;
    let mut after = tokens.iter().map(|token| &token.kind).skip_while(|&kind| {
        depth += i32::from(*kind == Kind::Open) - i32::from(*kind == Kind::Close);
        depth > 0
    });
    matches!(after.nth(1), None | Some(Kind::Name(_) | Kind::Comma | Kind::Close | Kind::End))
}

fn close<'a>(open: Span) -> impl Parser<Input<'a>, Span, Stop> {
    expect(Kind::Close, Wanted::Close(open))
}

/// Makes a mismatch final, and explains it.
fn expect<'a, T>(
    parser: impl Parser<Input<'a>, T, Stop>,
    wanted: Wanted,
) -> impl Parser<Input<'a>, T, Stop> {
    let mut parser = opt(parser);
    move |input: &mut Input<'a>| {
        parser.parse_next(input)?.ok_or_else(|| here(input).explain(&wanted).into())
    }
}

fn here<'a>(input: &Input<'a>) -> Surroundings<'a> {
    let State { source, tokens, .. } = input.state;
    Surroundings::new(source, tokens, tokens.len() - input.len())
}

/// A kind of token matches itself, and yields its place.
impl<'a> Parser<Input<'a>, Span, Stop> for Kind {
    fn parse_next(&mut self, input: &mut Input<'a>) -> Parsed<Span> {
        any.verify_map(|token: &Token| (token.kind == *self).then(|| token.span.clone()))
            .parse_next(input)
    }
}

impl Location for Token {
    fn previous_token_end(&self) -> usize {
        self.span.end
    }

    fn current_token_start(&self) -> usize {
        self.span.start
    }
}

impl<'a> ParserError<Input<'a>> for Stop {
    type Inner = Self;

    fn from_input(_: &Input<'a>) -> Self {
        Self::Mismatch
    }

    fn is_backtrack(&self) -> bool {
        matches!(self, Self::Mismatch)
    }

    fn into_inner(self) -> Result<Self, Self> {
        Ok(self)
    }
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}
