//! Runs an expression on the traced numbers of `lexi_diff`, which also fold constants.

use lexi_diff::{Real, Var};

use super::{Comparison, Expression, Step};

impl Expression {
    pub fn evaluate(&self, value_of: impl Fn(&str) -> Var) -> Var {
        let mut stack = Vec::new();
        for step in &self.0 {
            let first = stack.len() - step.operand_count();
            let operands: &[Var] = &stack[first..];
            let result = match step {
                Step::Number(number) => Var::from(*number),
                Step::Name(name, _) => value_of(name),
                Step::Negate => -operands[0],
                Step::Add => operands[0] + operands[1],
                Step::Subtract => operands[0] - operands[1],
                Step::Multiply => operands[0] * operands[1],
                Step::Divide => operands[0] / operands[1],
                Step::Power => operands[0].pow(operands[1]),
                Step::Call(function, _) => function.apply(operands),
                Step::If(comparison) => {
                    let (left, right) = (operands[0], operands[1]);
                    let condition = match comparison {
                        Comparison::Less => left.below(right),
                        Comparison::LessOrEqual => left.at_most(right),
                        Comparison::Greater => left.above(right),
                        Comparison::GreaterOrEqual => left.at_least(right),
                    };
                    condition.select(operands[2], operands[3])
                }
            };
            stack.truncate(first);
            stack.push(result);
        }
        stack[0]
    }
}

impl Step {
    fn operand_count(&self) -> usize {
        match self {
            Self::Number(_) | Self::Name(..) => 0,
            Self::Negate => 1,
            Self::Add | Self::Subtract | Self::Multiply | Self::Divide | Self::Power => 2,
            Self::Call(_, count) => *count,
            Self::If(_) => 4,
        }
    }
}
