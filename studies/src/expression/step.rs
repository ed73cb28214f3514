//! The steps of an expression, and how they run on traced numbers, which also fold constants.

use lexi_diff::{Condition, Real, Var};

use super::functions::Function;
use crate::diagnostic::Span;

#[derive(Debug, Clone)]
pub enum Step {
    Number(f64),
    Name(String, Span),
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    /// A function of this many arguments.
    Call(Function, usize),
    /// A call of any other name, which is spelt `name()`, with this many arguments.
    Table(String, Span, usize),
    /// Makes a condition of two numbers.
    Compare(Comparison),
    And,
    Or,
    Not,
    /// Takes a condition and the two branches.
    If,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

pub fn evaluate(
    steps: &[Step],
    value_of: impl Fn(&str) -> Var,
    table: impl Fn(&str, Var) -> Var,
) -> Var {
    let (mut numbers, mut conditions) = (Vec::new(), Vec::<Condition<Var>>::new());
    for step in steps {
        let (number_count, condition_count) = step.operand_counts();
        let x: Vec<Var> = numbers.split_off(numbers.len() - number_count);
        let holds = conditions.split_off(conditions.len() - condition_count);
        match step {
            Step::Number(number) => numbers.push(Var::from(*number)),
            Step::Name(name, _) => numbers.push(value_of(name)),
            Step::Negate => numbers.push(-x[0]),
            Step::Add => numbers.push(x[0] + x[1]),
            Step::Subtract => numbers.push(x[0] - x[1]),
            Step::Multiply => numbers.push(x[0] * x[1]),
            Step::Divide => numbers.push(x[0] / x[1]),
            Step::Power => numbers.push(x[0].pow(x[1])),
            Step::Call(function, _) => numbers.push(function.apply(&x)),
            Step::Table(name, ..) => numbers.push(table(name, x[0])),
            Step::If => numbers.push(holds[0].select(x[0], x[1])),
            Step::Compare(comparison) => conditions.push(match comparison {
                Comparison::Less => x[0].below(x[1]),
                Comparison::LessOrEqual => x[0].at_most(x[1]),
                Comparison::Greater => x[0].above(x[1]),
                Comparison::GreaterOrEqual => x[0].at_least(x[1]),
            }),
            Step::And => conditions.push(holds[0].and(holds[1])),
            Step::Or => conditions.push(holds[0].or(holds[1])),
            Step::Not => conditions.push(!holds[0]),
        }
    }
    numbers[0]
}

impl Step {
    /// How many numbers it takes, and how many conditions.
    fn operand_counts(&self) -> (usize, usize) {
        match self {
            Self::Number(_) | Self::Name(..) => (0, 0),
            Self::Negate => (1, 0),
            Self::Add | Self::Subtract | Self::Multiply | Self::Divide | Self::Power => (2, 0),
            Self::Compare(_) => (2, 0),
            Self::Call(_, count) | Self::Table(.., count) => (*count, 0),
            Self::If => (2, 1),
            Self::And | Self::Or => (0, 2),
            Self::Not => (0, 1),
        }
    }
}
